"""Split text into cells, by the separator that leaves its numbers whole."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mortality_core.errors import DataError
from mortality_core.readers.formats.files import File
from mortality_core.readers.formats.sheet import Budget, NoTableError, Sheet, sheet_of, trimmed
from mortality_core.readers.parsing.array_types import Texts

SPACES, WIDE_SPACES = " ", "  "
_PIECE_BYTES = 2**22
_NUMBER = re.compile(r"""[ "]*[-+Y]?\d[\d.,'’ \u00a0\u202f]*\+?( [a-z]{1,3})?[ "]*""")
_DATE = re.compile(r'[ "]*(\d{1,4}[-/]\w+[-/]|\w+ \d+, |\d\d? [A-Za-z]{3,9} )\d+( [\d:]+)?[ "]*')
_GAP = re.compile(r" {2,}")
_PACKED_HEADER = re.compile(rb"\w+(,\w+)+\\\w+ *\t")
_LAST_LINE = "\x1e"


def delimited_sheet(file: File, text: bytes, budget: Budget) -> Sheet:
    if _PACKED_HEADER.match(text[:2000]):
        # Eurostat packs its dimensions into the first column, with commas between them.
        text = text.replace(b",", b"\t")
    separator = _separator(text)
    split = _split_quoted if b'"' in text and separator != WIDE_SPACES else _split_unquoted
    return sheet_of(file, "", split(file, text, separator, budget), separator=separator)


def _separator(text: bytes) -> str:
    """The mark between cells: the one under which a sample of lines has the most numbers."""
    lines = [line for line in text[:60_000].decode(errors="ignore").splitlines() if line.strip()]
    lines = [line[:400] for line in [*lines[:12], *lines[12 :: max(len(lines) // 24, 1)]]]
    scores = {mark: _digits_in_numbers(lines, mark) for mark in "\t;|,"}
    best = max(scores, key=lambda mark: scores[mark])
    # Spaces also lie within labels and numbers, so they must do far better to be chosen.
    if scores[best] and 2 * scores[best] >= _digits_in_numbers(lines, SPACES):
        return best
    # With no number anywhere, as in a table of postcodes, a mark that is on every line.
    common = [mark for mark in scores if all(mark in line for line in lines)]
    if common and not _digits_in_numbers(lines, SPACES):
        return common[0]
    if '"' in "".join(lines):
        return SPACES
    narrow, wide = (
        Counter(len(split(line.strip())) for line in lines) for split in (str.split, _GAP.split)
    )
    # Columns set out in spaces, with single spaces inside labels such as "65 years".
    width, count = max(wide.items(), key=lambda each: each[1], default=(0, 0))
    return WIDE_SPACES if width > 1 and count > max(narrow.values()) else SPACES


def _digits_in_numbers(lines: list[str], mark: str) -> int:
    """How many digits lie in cells that are numbers or dates, and nothing else."""
    total = 0
    for line in lines:
        if mark not in line:
            continue
        cells = line.split() if mark == SPACES else re.findall(f'"[^"]*"|[^{mark}]+', line)
        numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
        if mark == ",":
            # Such as "5 100" out of "12,5 100,25".
            numbers = [cell for cell in numbers if '"' in cell or " " not in cell.strip()]
        if mark != SPACES:
            numbers += filter(_DATE.fullmatch, cells)
        if len(cells) > 1 and (mark != SPACES or 3 * len(numbers) >= len(cells)):
            total += sum(len(cell.strip(' "')) for cell in numbers)
    return total


def _split_unquoted(
    file: File, text: bytes, separator: str, budget: Budget
) -> Iterator[tuple[Texts, Any]]:
    """The cells and the rows' widths, piece by piece. Arrow does this fast where nothing is
    quoted."""
    start = 0
    while start < len(text):
        stop = text.find(b"\n", start + _PIECE_BYTES) + 1 or len(text)
        _check_line(file, stop - start - _PIECE_BYTES)
        piece = pa.py_buffer(text).slice(start, stop - start)
        ends = np.flatnonzero(np.frombuffer(piece, np.uint8)[:-1] == ord("\n")) + 1
        offsets = pa.py_buffer(np.concatenate([[0], ends, [len(piece)]], dtype=np.int32))
        lines = pa.StringArray.from_buffers(len(ends) + 1, offsets, piece)
        if separator == SPACES:
            rows = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))
        elif separator == WIDE_SPACES:
            rows = pc.split_pattern_regex(pc.ascii_trim_whitespace(lines), r"\s{2,}|\t")
        else:
            rows = pc.split_pattern(lines, separator)
        cells = rows.flatten()
        budget.spend(file.name, cells=len(cells))
        yield cells if separator == SPACES else trimmed(cells), np.diff(rows.offsets)
        start = stop


def _split_quoted(
    file: File, text: bytes, separator: str, budget: Budget
) -> Iterator[tuple[Texts, Any]]:
    """The cells and the rows' widths, piece by piece, by the rules of CSV for quotation marks."""
    stream = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8")
    reader = csv.reader(
        itertools.chain(_lines(file, stream, separator), [_LAST_LINE]),
        delimiter=separator,
        skipinitialspace=True,
    )
    cells: list[str] = []
    widths: list[int] = []
    count = 0
    try:
        for row in reader:
            if row and row[-1].endswith(_LAST_LINE):
                if row != [_LAST_LINE]:
                    raise csv.Error
                continue
            cells += row
            widths.append(len(row))
            count += 1
            if len(cells) + len(widths) > 200_000:
                budget.spend(file.name, cells=len(cells) + len(widths))
                yield trimmed(cells), widths
                cells, widths = [], []
    except csv.Error:
        raise DataError(
            f"{file.name}, row {count + 1:,}, opens a quotation mark that is never closed. "
            "Remove it, or close it."
        ) from None
    budget.spend(file.name, cells=len(cells))
    yield trimmed(cells), widths


def _lines(file: File, stream: io.TextIOWrapper, separator: str) -> Iterable[str]:
    while line := stream.readline(_PIECE_BYTES + 1):
        _check_line(file, len(line))
        yield line.replace("\t", " ").strip() + "\n" if separator == SPACES else line


def _check_line(file: File, length: int) -> None:
    if length > _PIECE_BYTES:
        raise NoTableError(
            f"{file.name} has a line of over {_PIECE_BYTES >> 20} MB, so it is not a table. "
            "Save the data as CSV."
        )
