"""Find the tables in a sheet: the titles above each, its headings, and its rows."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from mortality_core.errors import DataError
from mortality_core.readers.formats.delimited import SPACES
from mortality_core.readers.formats.sheet import Sheet
from mortality_core.readers.parsing import limits, vocabulary
from mortality_core.readers.parsing.array_types import Indices
from mortality_core.readers.parsing.labels import Age, Year, is_total, read_ages, read_year

_SEARCHED_ROWS = 150
_MAX_HEADER_ROWS = 4
_MAX_CELLS_EXAMINED = 300
_NUMBER = re.compile(
    r"[-+−]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?( [a-z]{1,3})?|\.+|:|-|n/?a|nan|suppressed", re.I
)
_AXES = vocabulary.AGE | vocabulary.YEAR


@dataclass(frozen=True, eq=False)
class SheetTable:
    """One table in a sheet: its titles, its headings and its rows."""

    sheet: Sheet
    label: str
    title_rows: tuple[int, ...]
    """The nearest first."""
    headings: tuple[tuple[str, ...], ...]
    """For each column, its cell in each header row, with merged cells spread out."""
    rows: Indices
    """All that is not blank below the header, footnotes too."""
    is_one_of_several: bool

    @cached_property
    def titles(self) -> tuple[str, ...]:
        return tuple(map(self.sheet.line, self.title_rows))

    @property
    def title_cells(self) -> list[tuple[str, ...]]:
        if self.sheet.separator == SPACES:
            return [(line,) for line in self.titles]
        return [tuple(filter(None, self.sheet.row(row))) for row in self.title_rows]


def find_tables(sheet: Sheet) -> list[SheetTable]:
    """The tables in a sheet. There are none if no row looks like data by age or year."""
    rows = np.flatnonzero(sheet.filled)
    first = _header(sheet, rows[:_SEARCHED_ROWS].tolist())
    if first is None:
        return []
    headers = [first]
    for anchor in _repeated_headers(sheet, rows, first):
        at = int(np.searchsorted(rows, anchor))
        nearest = [
            row for row in rows[max(at - 8, 0) : at][::-1].tolist() if row >= headers[-1].body
        ]
        above = itertools.takewhile(lambda row: not _is_data(sheet, row), nearest)
        found = _header(sheet, [*[*above][::-1], *rows[at : at + 12].tolist()])
        if found and found.body > headers[-1].body:
            headers.append(found)
    tables: list[SheetTable] = []
    titles: list[int] = []
    for header, following in zip(headers, [*headers[1:], None], strict=True):
        stop = len(sheet) if following is None else min(following.titles + following.rows)
        body = rows[slice(*np.searchsorted(rows, [header.body, stop]))]
        label = sheet.label if len(headers) == 1 else sheet.place(header.body)
        # "Females" holds for every table below it, until another sex is named.
        titles = [*dict.fromkeys([*header.titles[::-1], *titles[:8], *first.titles[::-1]])]
        headings = _headings(sheet, header.rows, body)
        tables.append(SheetTable(sheet, label, tuple(titles), headings, body, len(headers) > 1))
    return [table for table in tables if len(table.rows)]


@dataclass(frozen=True)
class _Header:
    """The rows at the top of a table, by number: its titles, its headings, and its first data."""

    titles: list[int]
    rows: list[int]
    anchor: int | None
    """The row that names the ages or the years."""
    body: int


def _header(sheet: Sheet, rows: list[int]) -> _Header | None:
    """The first header among these rows, or None if no data follow one."""
    anchor = None
    data: list[int] = []
    for at, row in enumerate(rows):
        if _is_header(sheet, row):
            anchor, data = at, []
        elif _is_data(sheet, row):
            data.append(at)
            # Without a header, a line or two with numbers may yet prove to be a title.
            if anchor is not None or len(data) > 3:
                break
    if not data:
        return None
    if anchor is None:
        top = data[0] - (data[0] > 0 and _is_heading(sheet, rows[data[0] - 1]))
        return _Header(rows[:top], rows[top : data[0]], None, rows[data[0]])
    top = bottom = anchor
    if sheet.separator != SPACES:
        while bottom + 1 < data[0] and bottom - top < 2 and _is_heading(sheet, rows[bottom + 1]):
            bottom += 1
        while (
            top
            and bottom - top < _MAX_HEADER_ROWS
            and _is_upper_heading(sheet, *rows[top - 1 : top + 1])
        ):
            top -= 1
    return _Header(rows[:top], rows[top : bottom + 1], rows[anchor], rows[bottom] + 1)


def _repeated_headers(sheet: Sheet, rows: Indices, first: _Header) -> list[int]:
    """Later header rows, which start as the first one does."""
    if first.anchor is None:
        return []
    cells = sheet.row(first.anchor)
    column = next((n for n, cell in enumerate(cells) if _names_an_axis(cell)), 0)
    later = rows[rows >= first.body]
    alike = np.asarray(pc.equal(sheet.column(later, column), cells[column]))
    found = later[alike & (sheet.filled[later] > 1)]
    if not cells[column]:
        found = found[sheet.filled[found - 1] <= 1][: limits.TABLES]
    if len(found) > min(limits.TABLES, 50 * limits.COLUMNS // len(cells)):
        raise DataError(
            f"{sheet.label} repeats its header {len(found):,} times, which is too many. "
            "Keep the first, and delete the others."
        )
    return [row for row in found.tolist() if _is_header(sheet, row)]


def _names_an_axis(cell: str) -> bool:
    found = vocabulary.words(cell)
    if any(word.isdigit() for word in found) and found[0] not in _AXES:
        return False
    return found == ("x",) or (len(found) <= 8 and not _AXES.isdisjoint(found))


def _is_label(cell: str) -> bool:
    """Whether a cell is an age or a year."""
    return any(map(str.isdigit, cell)) and (
        isinstance(read_ages([cell])[0], Age) or isinstance(read_year(cell), Year)
    )


def _is_header(sheet: Sheet, row: int) -> bool:
    if sheet.filled[row] < 2:
        return False
    cells = sheet.row(row, _MAX_CELLS_EXAMINED)
    if _runs_across(cells):
        return True
    return not any(map(_NUMBER.fullmatch, cells)) and (
        any(_names_an_axis(cell) and not _is_label(cell) for cell in cells)
    )


def _is_data(sheet: Sheet, row: int) -> bool:
    """Whether a row has several numbers, or one after an age or a year."""
    if sheet.filled[row] < 2:
        return False
    cells = [cell for cell in sheet.row(row, _MAX_CELLS_EXAMINED) if cell]
    numbers = [n for n, cell in enumerate(cells) if _NUMBER.fullmatch(cell)]
    # Split at its spaces, a title with a number in it has many cells too.
    if not numbers or (sheet.separator == SPACES and len(cells) - len(numbers) > 5):
        return False
    return len(numbers) > 1 or any(_is_label(cell) for cell in cells[: numbers[-1]][:30])


def _is_heading(sheet: Sheet, row: int) -> bool:
    cells = [cell for cell in sheet.row(row) if cell]
    if any(_NUMBER.fullmatch(cell) or _is_label(cell) for cell in cells):
        return False
    return len(cells) > 1 or _names_an_axis(cells[0])


def _is_upper_heading(sheet: Sheet, row: int, below: int) -> bool:
    """Whether a row is sexes, measures or years over the headings, and not a title with commas."""
    cells = sheet.row(row)
    if below - row > 1 or not any(cells[1:]):
        return False
    corner, meanings = set(vocabulary.words(cells[0])), [*map(vocabulary.meaning, cells)]
    are_plain = all(not meaning.rest for meaning in meanings[1:])
    if any(meaning.measure for meaning in meanings):
        lower = {vocabulary.meaning(cell).measure for cell in sheet.row(below, _MAX_CELLS_EXAMINED)}
        if len(lower - {None}) > 1:
            return False
    if _is_sex_or_measure(cells[0]):
        return all(_is_sex_or_measure(cell) for cell in cells if cell) and "" in cells[1:3]
    known = _AXES | vocabulary.SEX | vocabulary.INDICATOR | vocabulary.NAME
    if corner and (corner.isdisjoint(known) or len(corner) > 3):
        return False
    return not corner or are_plain or _runs_across(cells)


def _is_sex_or_measure(cell: str) -> bool:
    meaning = vocabulary.meaning(cell)
    return bool(meaning.measure or meaning.sex) and not meaning.rest


def _runs_across(cells: list[str]) -> bool:
    """Whether the row is a run of years or of ages, and not a row of counts that look like it."""
    cells = [cell for n, cell in enumerate(cells) if cell or not n]
    if is_total(cells[0]):
        return False
    years = [year.year for cell in cells if isinstance(year := read_year(cell), Year)]
    if years and not _has_other_numbers(cells):
        distinct = list(dict.fromkeys(years))
        steps = set(np.diff(distinct).tolist())
        if isinstance(read_year(cells[0]), Year):
            return steps in ({1}, {-1})
        if not steps:
            return len(years) > 1 or any(map(_names_an_axis, cells))
        return min(steps) > 0 or max(steps) < 0
    ages = read_ages(cells)
    if any(
        _NUMBER.fullmatch(c) and not isinstance(a, Age) for c, a in zip(cells, ages, strict=True)
    ):
        return False
    run = sorted({age for age in ages if isinstance(age, Age)})
    in_order = run == list(dict.fromkeys(age for age in ages if isinstance(age, Age)))
    joined = sum(b.first in (a.last + 1, a.first + 5) for a, b in itertools.pairwise(run))
    if any(map(_names_an_axis, cells[:5])) and not any(map(_is_label, cells[:1])):
        return bool(run) and (len(run) > 1 or len(cells) <= 3) and 2 * joined >= len(run) - 1
    min_ages = 6 if isinstance(ages[0], Age) else 2
    return len(run) >= min_ages and in_order and joined >= len(run) - 1 - (len(run) > 5)


def _has_other_numbers(cells: Sequence[str]) -> bool:
    return any(
        (_NUMBER.fullmatch(cell) or _is_label(cell)) and not isinstance(read_year(cell), Year)
        for cell in cells[:40]
    )


def _headings(sheet: Sheet, header: list[int], body: Indices) -> tuple[tuple[str, ...], ...]:
    """For each column, its cell in each header row."""
    sample = body[sheet.filled[body] > 1][:50]
    width = int(np.median(sheet.widths[sample])) if len(sample) else 0
    lines = [sheet.row(row) for row in header]
    if len(lines) == 1 and width == len(lines[0]) + 1 and _has_row_names(sheet, lines[0], sample):
        lines = [["", *lines[0]]]
    width = min(max(map(len, lines), default=width), limits.COLUMNS)
    lines = [(line + [""] * width)[:width] for line in lines] or [[""] * width]
    spread = [
        _fill_merged_cells(line, lines[number + 1 :]) for number, line in enumerate(lines[:-1])
    ]
    return tuple(zip(*spread, lines[-1], strict=True))


def _fill_merged_cells(line: list[str], below: list[list[str]]) -> list[str]:
    """A header row with each heading repeated over all the columns that it spans.

    Such a heading is written once: over the first of them, or over the middle.
    """
    under = [next((lower[n] for lower in below if lower[n]), "") for n in range(len(line))]
    own = [n for n, cell in enumerate(under) if cell and (_is_label(cell) or not _is_stub(cell))]
    # Where the headings below repeat, they show where each block starts.
    starts = [at for at, n in enumerate(own) if under[n] == under[own[0]]]
    blocks = [own[a:b] for a, b in itertools.pairwise([*starts, len(own)])]
    spread = list(line)
    if not all(sum(bool(line[n]) for n in block) == 1 for block in blocks):
        blocks, spanned = [], set(own)
        for n in range(1, len(line)):
            is_open = n - 1 in spanned or not _is_stub(spread[n - 1])
            if (
                not line[n]
                and under[n]
                and is_open
                and (n in spanned or _is_sex_or_measure(spread[n - 1]))
            ):
                spread[n] = spread[n - 1]
    for block in blocks:
        for n in block:
            spread[n] = max(line[each] for each in block)
    # Over a block of its own, "Deaths" starts above the block's ages.
    return [
        "" if _is_stub(lower) and not _is_label(lower) and _is_sex_or_measure(cell) else cell
        for cell, lower in zip(spread, under, strict=True)
    ]


def _is_stub(cell: str) -> bool:
    """Whether a heading is that of the rows' labels: age, year or sex."""
    is_named = _names_an_axis(cell) or not vocabulary.SEX.isdisjoint(vocabulary.words(cell))
    return is_named and not vocabulary.meaning(cell).measure


def _has_row_names(sheet: Sheet, header: list[str], sample: Indices) -> bool:
    """Whether the rows start with a column that has no heading.

    R writes none over its row names, and a line of spaces cannot show an empty corner.
    """
    if _is_label(header[0]):
        return True
    for n in (n for n, cell in enumerate(header) if set(vocabulary.words(cell)) & vocabulary.YEAR):
        own, beside = (
            all(isinstance(read_year(sheet.cell(row, column)), Year) for row in sample)
            for column in (n, n + 1)
        )
        if beside and not own:
            return True
    return [sheet.cell(row, 0) for row in sample] == [str(n + 1) for n in range(len(sample))]
