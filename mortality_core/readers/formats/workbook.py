"""Excel and OpenDocument workbooks."""

import io
import itertools
import json
import os
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from mortality_core.errors import DataError
from mortality_core.readers.formats import workbook_process
from mortality_core.readers.formats.files import File
from mortality_core.readers.formats.sheet import Budget, NoTableError, Sheet, sheet_of, trimmed
from mortality_core.readers.parsing import limits
from mortality_core.readers.parsing.array_types import Texts

_MAX_BYTES = 1536 * limits.MEGABYTE
_MAX_SECONDS = 90


def workbook_sheets(file: File, raw: bytes, budget: Budget) -> list[Sheet]:
    if raw.startswith(b"PK"):
        budget.spend(file.name, size=_unpacked_size(file, raw))
    sheets, name = [], ""
    lines = io.BytesIO(_as_json_lines(file, raw))
    for are_rows, group in itertools.groupby(lines, lambda line: line.startswith(b"[")):
        if are_rows:
            sheets.append(_sheet(file, name, group, budget))
        else:
            name = _printable(json.loads([*group][-1]))
    return sheets


def _unpacked_size(file: File, raw: bytes) -> int:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            entries = archive.infolist()
    except (zipfile.BadZipFile, ValueError, RuntimeError):
        raise DataError(f"{file.name} is damaged or cut short. Save it again.") from None
    if not any(each.filename.startswith(("xl/", "content.xml")) for each in entries):
        raise NoTableError(f"{file.name} is a zip within a zip. Unpack the outer one first.")
    return sum(entry.file_size for entry in entries)


def _as_json_lines(file: File, raw: bytes) -> bytes:
    # -P keeps this folder off the child's path, where its modules could hide Python's own.
    command = [sys.executable, "-P", workbook_process.__file__]
    try:
        ended = subprocess.run(
            [*command, str(limits.WORKBOOK_CELLS), str(_MAX_BYTES)],
            input=raw,
            capture_output=True,
            timeout=_MAX_SECONDS,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise DataError(f"{file.name} takes too long to open. Save its data as CSV.") from None
    if ended.returncode == workbook_process.LOCKED:
        raise DataError(f"{file.name} has a password. Save a copy without one.")
    if ended.returncode == workbook_process.TOO_LARGE or re.search(
        rb"(?i)memory|cell limit", ended.stderr
    ):
        raise DataError(
            f"The sheets of {file.name} span over {limits.WORKBOOK_CELLS:,} cells, the limit. "
            "Delete any stray cells far from the data, or save the data as CSV."
        )
    if ended.returncode:
        raise DataError(f"{file.name} is damaged, or is no workbook. Save it again, or as CSV.")
    return ended.stdout


def _sheet(file: File, name: str, lines: Iterable[bytes], budget: Budget) -> Sheet:
    typed = []

    def pieces() -> Iterator[tuple[Texts, Any]]:
        while rows := [json.loads(line) for line in itertools.islice(lines, 2000)]:
            cells = [cell for row in rows for cell in row]
            budget.spend(file.name, cells=len(cells))
            typed.append(np.array([not isinstance(cell, str) for cell in cells], bool))
            texts = [
                _printable(cell) if isinstance(cell, str) else repr(cell).removesuffix(".0")
                for cell in cells
            ]
            yield trimmed(texts), [len(row) for row in rows]

    every = list(pieces())
    return sheet_of(file, name, every, typed=np.concatenate([*typed, [False]]))


def _printable(text: str) -> str:
    return text if text.isascii() else text.encode(errors="replace").decode()
