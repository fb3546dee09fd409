"""Rows of text, as every format is first read. Rows may differ in length, and are not padded."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mortality_core.arrays import Mask
from mortality_core.errors import DataError
from mortality_core.readers.formats.files import File
from mortality_core.readers.parsing import limits
from mortality_core.readers.parsing.array_types import Indices, Texts
from mortality_core.wording import brief


class NoTableError(DataError):
    """The file is no table at all. In a folder or a zip, it is passed over."""


@dataclass
class Budget:
    """What one load has used of its limits."""

    size: int = 0
    cells: int = 0
    grid: int = 0

    def spend(self, name: str, *, size: int = 0, cells: int = 0, grid: int = 0) -> None:
        """Count bytes, cells of text and cells of age by year, and refuse any past its limit."""
        self.size, self.cells, self.grid = self.size + size, self.cells + cells, self.grid + grid
        for spent, limit, words in (
            (self.size / limits.MEGABYTE, limits.UNPACKED_BYTES // limits.MEGABYTE, "MB unpacked"),
            (self.cells, limits.CELLS, "cells"),
            (self.grid, limits.GRID_CELLS, "cells of age by year"),
        ):
            if spent > limit:
                raise DataError(
                    f"{name} takes this load past the limit of {limit:,} {words}. Load less at "
                    "once, and check for ages or years far from the rest."
                )


@dataclass(frozen=True, eq=False)
class Sheet:
    """The cells of a text file, a Parquet file or one sheet of a workbook, as text."""

    file: File
    name: str
    """Empty unless the file is a workbook."""
    cells: Texts
    """Row after row, trimmed, and then one empty cell to stand for those beyond a row's end."""
    starts: Indices
    """Where in `cells` each row starts, and then where the last one ends."""
    separator: str = ""
    """Empty if the cells were never one line of text."""
    typed: Mask | None = None
    """Cells that were stored as numbers, whose point is certainly a decimal point."""
    first_row: int = 1

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def label(self) -> str:
        return self.file.name + (f", sheet {brief(self.name)}" if self.name else "")

    @cached_property
    def widths(self) -> Indices:
        return np.diff(self.starts)

    @cached_property
    def filled(self) -> Indices:
        """How many cells of each row are not empty."""
        ends = np.frombuffer(self.cells.buffers()[1], np.int32, len(self.cells) + 1)
        empty = np.flatnonzero(ends[1:] == ends[:-1])
        return self.widths - np.diff(np.searchsorted(empty, self.starts))

    def row(self, row: int, max_cells: int = limits.COLUMNS) -> list[str]:
        cells: list[str] = self.cells.slice(
            self.starts[row], min(self.widths[row], max_cells)
        ).to_pylist()
        return cells

    def cell(self, row: int, column: int) -> str:
        return str(self.cells[self.starts[row] + column]) if column < self.widths[row] else ""

    def line(self, row: int) -> str:
        """A row as one line of text again, as a title or a footnote was written."""
        return ("," if self.separator == "," else " ").join(filter(None, self.row(row)))

    def places(self, rows: Indices, column: int) -> Indices:
        """The positions in `cells` of one column's cells in these rows."""
        return np.where(column < self.widths[rows], self.starts[rows] + column, self.starts[-1])

    def column(self, rows: Indices, column: int) -> Texts:
        return self.cells.take(self.places(rows, column))

    def place(self, row: int) -> str:
        """Where a row is, as the user would look for it."""
        return f"{self.label}, row {row + self.first_row:,}"


def sheet_of(file: File, name: str, pieces: Iterable[tuple[Texts, Any]], **more: Any) -> Sheet:
    """A sheet from pieces of some rows each: their trimmed cells, and how many each row has."""
    cells, widths = [], [np.zeros(1, np.intp)]
    for piece, counts in pieces:
        cells.append(piece)
        widths.append(np.asarray(counts, np.intp))
    starts = np.cumsum(np.concatenate(widths))
    sheet = Sheet(file, name, pa.concat_arrays([*cells, pa.array([""])]), starts, **more)
    if sheet.widths.max(initial=0) > limits.COLUMNS and sheet.filled.max() > limits.COLUMNS:
        raise NoTableError(
            f"{sheet.label} has a row of over {limits.COLUMNS:,} cells, the limit. Give one row "
            "for each year and age."
        )
    return sheet


def trimmed(cells: Texts | Sequence[str]) -> Texts:
    return pc.utf8_trim_whitespace(
        pa.array(cells, pa.string()) if isinstance(cells, list) else cells
    )
