"""The formats of portfolios, life histories, standard tables and scales.

A file is a line of JSON, which is its header, and then a body: Parquet for members and histories,
and XTbML for a table or a scale. The header's name is the item's name. The name in a table's body
is the one that it was read with: format 1 takes the age basis, base year and sex from it, so a
renaming leaves the body alone. In format 2 the body's description states those three.
"""

import hashlib
import io
import re
import zlib
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import pandas as pd

import mortality_core as mc
from mortality_core.data.histories import Histories
from mortality_core.data.records import FAULTS, Records
from mortality_core.data.standard_table import EXACT, LAST, NEAREST, StandardTable
from mortality_core.portfolio.lives import Portfolio, portfolio_of
from mortality_core.readers.formats.files import File
from mortality_core.readers.parsing import limits
from mortality_core.readers.tables.xtbml import as_xtbml, tables_in_xml
from mortality_core.wording import counted
from mortality_ui.library.store.formats.parquet_bounds import bounded_schema
from mortality_ui.library.store.item import Item
from mortality_ui.library.store.stored_format import (
    DAMAGED,
    Area,
    C,
    Header,
    StoredFormat,
    reporting_damage,
)

RECORDS = Area("shelf", ".kept", "portfolios, histories and tables")
LIVES, HISTORIES, TABLE, SCALE = "lives", "histories", "table", "scale"
MAX_RECORD_CELLS = 4 * limits.CELLS
"""Stored records have more columns than the file that they were read from."""
_MAX_HEADER_BYTES = 2**20
StoredRecord = Portfolio | Histories | StandardTable
NewRecord = Records | Histories | StandardTable


class RecordHeader(Header, frozen=True):
    """A file's first line. The checksum covers it, so its fields and their order are fixed."""

    size: str
    """What the file holds, in words."""
    source: str = ""
    is_dated: bool = False
    notes: tuple[str, ...] = ()
    crc32: int = 0
    """Of this line with 0 here, and then the body."""

    def checksum(self, body: bytes) -> int:
        line = self.model_copy(update={"crc32": 0}).model_dump_json()
        return zlib.crc32(body, zlib.crc32(line.encode()))

    def file_with(self, body: bytes) -> bytes:
        """The whole file: this header, with its checksum, and then the body."""
        line = self.model_copy(update={"crc32": self.checksum(body)}).model_dump_json()
        return line.encode() + b"\n" + body


class _RecordFormat(StoredFormat[RecordHeader, C]):
    """A line of JSON and a body."""

    area = RECORDS
    header_type = RecordHeader

    def renamed(self, path: Path, name: str) -> bytes:
        return self.header(path).model_copy(update={"name": name}).file_with(self._body(path))

    def fingerprint(self, path: Path) -> object:
        return hashlib.sha256(self._body(path)).digest()

    def _header_json(self, path: Path) -> bytes:
        with path.open("rb") as file:
            return file.readline(_MAX_HEADER_BYTES)

    def _body(self, path: Path) -> bytes:
        """The file's body, once the checksum has been verified."""
        header = self.header(path)
        with reporting_damage():
            body = path.read_bytes().partition(b"\n")[2]
        if header.checksum(body) != header.crc32:
            raise mc.DataError(DAMAGED)
        return body


class _RowsFormat(_RecordFormat[C]):
    """A body of Parquet."""

    cache_size = 4

    def restored(self, path: Path, name: str) -> bytes:
        bounded_schema(self._body(path), MAX_RECORD_CELLS)
        return super().restored(path, name)

    def _rows(self, path: Path) -> pd.DataFrame:
        return pd.read_parquet(io.BytesIO(self._body(path)))


class PortfolioFormat(_RowsFormat[Portfolio]):
    """The records of a member extract."""

    kind = LIVES
    noun = "portfolio"
    cache_size = 6

    def accepts(self, new: object) -> bool:
        return isinstance(new, Records)

    def encode(self, new: Records, name: str, kept_on: str) -> bytes:
        header = RecordHeader(
            format=self.version,
            name=name,
            kept_on=kept_on,
            size=f"Members: {counted(len(new.table), 'record')}",
            source=new.source,
            is_dated=new.is_dated,
            notes=new.notes,
        )
        return header.file_with(new.table.to_parquet(index=False, compression="zstd"))

    def _decode(self, path: Path, header: RecordHeader) -> Portfolio:
        rows = self._rows(path)
        rows["fault"] = rows["fault"].cat.set_categories(FAULTS)
        records = Records(rows, header.is_dated, header.name, header.source, header.notes)
        return portfolio_of(records)


class HistoriesFormat(_RowsFormat[Histories]):
    """Stays in states, as they were given."""

    kind = HISTORIES
    noun = "set of life histories"

    def accepts(self, new: object) -> bool:
        return isinstance(new, Histories)

    def encode(self, new: Histories, name: str, kept_on: str) -> bytes:
        header = RecordHeader(
            format=self.version,
            name=name,
            kept_on=kept_on,
            size=f"Life histories: {counted(len(new._given), 'row')}",
            source=new.source,
            notes=new.notes,
        )
        return header.file_with(new._given.to_parquet(index=False, compression="zstd"))

    def _decode(self, path: Path, header: RecordHeader) -> Histories:
        return Histories(self._rows(path), header.name, header.source, header.notes)


class TableFormat(_RecordFormat[StandardTable]):
    """A standard table of mortality, as XTbML."""

    kind = TABLE
    noun = "table"
    version = 2
    # Tables are small, and the Data page opens them all to show their settings.
    cache_size = 512
    description: ClassVar[str] = "A standard table"

    def accepts(self, new: object) -> bool:
        return isinstance(new, StandardTable) and not new.is_scale

    def encode(self, new: StandardTable, name: str, kept_on: str) -> bytes:
        header = RecordHeader(
            format=self.version, name=name, kept_on=kept_on, size=self.description, notes=new.notes
        )
        return header.file_with(as_xtbml(new))

    def with_table(self, path: Path, table: StandardTable) -> bytes:
        """The file with another table in it, under the same name and in the latest version."""
        header = self.header(path).model_copy(update={"format": self.version})
        return header.file_with(as_xtbml(table))

    def _decode(self, path: Path, header: RecordHeader) -> StandardTable:
        body = self._body(path)
        table = tables_in_xml(File(path, header.name, "", lambda: io.BytesIO(body)))[0]
        if header.format == 1:
            table = _with_format_1_age_basis(table, body)
        # The reader's notes open with the name in the body.
        notes = tuple(note.replace(table.name, header.name, 1) for note in table.notes)
        return replace(table, name=header.name, notes=notes)


class ScaleFormat(TableFormat):
    """A scale of improvement, as XTbML."""

    kind = SCALE
    noun = "scale"
    description = "A scale of improvement"

    def accepts(self, new: object) -> bool:
        return isinstance(new, StandardTable) and new.is_scale


RECORD_FORMATS = (PortfolioFormat(), HistoriesFormat(), TableFormat(), ScaleFormat())
RecordItem = Item[RecordHeader, StoredRecord]


def _with_format_1_age_basis(table: StandardTable, body: bytes) -> StandardTable:
    """The table with the age basis that format 1 gave it. That knew one basis that moves the
    rates, by these words; no others may do so."""
    if table.is_scale:
        return table
    if re.search(r"(?i)Age Last Birthday|\bALB\b", body.decode()):
        return table.with_settings(age_basis=LAST)
    return table if table.age_basis == NEAREST else table.with_settings(age_basis=EXACT)
