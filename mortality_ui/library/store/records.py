"""Users' portfolios, life histories and standard tables, each one file in its owner's folder.

A file is a line of JSON, which has the format's version and a checksum, and then a body: Parquet
for records and histories, and XTbML for a table. To change any, raise its kind's version and keep
reading the old one. In format 2 a table's description states its age basis, base year and sex.
"""

import datetime
import io
import re
import secrets
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import pandas as pd
from pydantic import BaseModel

import mortality_core as mc
from mortality_core.data.histories import Histories
from mortality_core.data.records import FAULTS, Records
from mortality_core.data.standard_table import EXACT, LAST, NEAREST, StandardTable
from mortality_core.portfolio.lives import Portfolio, portfolio_of
from mortality_core.readers.formats.files import File
from mortality_core.readers.tables.xtbml import as_xtbml, tables_in_xml
from mortality_core.wording import counted
from mortality_ui.library.identity import EVERYONE, NOBODY
from mortality_ui.library.store.data_sets import MAX_BYTES, MAX_SETS, free_name
from mortality_ui.library.store.disk import Disk, remove, size_below
from mortality_ui.library.store.format import DAMAGED, TOO_NEW, stamp

AREA = "shelf"
LIVES, HISTORIES, TABLE, SCALE = "lives", "histories", "table", "scale"
VERSIONS = {LIVES: 1, HISTORIES: 1, TABLE: 2, SCALE: 2}
_NOUNS = {LIVES: "portfolio", HISTORIES: "life histories", TABLE: "table", SCALE: "scale"}
ID = re.compile(rf"({LIVES}|{HISTORIES}|{TABLE}|{SCALE})-[0-9a-f]{{12}}")
StoredRecord = Portfolio | Histories | StandardTable
AsRead = Records | Histories | StandardTable


class _Version(BaseModel):
    format: int


class _About(BaseModel, frozen=True):
    format: int = 1
    name: str
    kept_on: str
    size: str
    source: str = ""
    is_dated: bool = False
    notes: tuple[str, ...] = ()
    crc32: int = 0
    """Of this line with 0 here, and then the body."""

    def checksum(self, body: bytes) -> int:
        return zlib.crc32(
            body, zlib.crc32(self.model_copy(update={"crc32": 0}).model_dump_json().encode())
        )

    def before(self, body: bytes) -> bytes:
        """The whole file."""
        line = self.model_copy(update={"crc32": self.checksum(body)}).model_dump_json()
        return line.encode() + b"\n" + body


@dataclass(frozen=True)
class Item:
    id: str
    path: Path
    name: str
    facts: str

    @property
    def kind(self) -> str:
        return self.id.partition("-")[0]

    @property
    def is_table(self) -> bool:
        return self.kind in (TABLE, SCALE)

    def load(self) -> StoredRecord:
        try:
            return (_cached_table if self.is_table else _cached_rows)(self.path, stamp(self.path))
        except mc.DataError as error:
            raise mc.DataError(f"{self.name} cannot be opened. {error}") from None


def item_at(path: Path) -> Item:
    try:
        about = _about(path, stamp(path))
    except mc.DataError as error:
        kind = path.name.partition("-")[0]
        return Item(path.stem, path, f"Unreadable {_NOUNS.get(kind, 'file')}", str(error))
    return Item(path.stem, path, about.name, f"{about.size}. Kept on {about.kept_on}.")


def renamed(content: bytes, name: str) -> bytes:
    """A stored file under another name, in the same format. A damaged one is refused."""
    line, _, body = content.partition(b"\n")
    try:
        about = _About.model_validate_json(line)
    except ValueError:
        raise mc.DataError(DAMAGED) from None
    if about.checksum(body) != about.crc32:
        raise mc.DataError(DAMAGED)
    return about.model_copy(update={"name": name}).before(body)


class RecordStore:
    def __init__(self, disk: Disk) -> None:
        self._disk = disk

    def of(self, visitor: str) -> dict[str, Item]:
        pattern = f"{'*' if visitor == EVERYONE else visitor}/*.kept"
        paths = (self._disk.root / AREA).glob(pattern) if visitor != NOBODY else ()
        found = [item_at(path) for path in paths]
        found.sort(key=lambda item: (item.name.casefold(), item.id))
        return {item.id: item for item in found if ID.fullmatch(item.id)}

    def get(self, visitor: str, id: str) -> Item:
        if not (found := self.of(visitor).get(id)):
            raise mc.DataError(
                "That has been deleted, or is private to another browser. Load it again."
            )
        return found

    def add(self, visitor: str, things: Sequence[AsRead], name: str = "") -> list[str]:
        """The new ids. All are kept, or none."""
        folder, taken = (
            self._disk.folder(AREA, visitor),
            [item.name for item in self.of(visitor).values()],
        )
        files = {}
        for thing in things:
            taken.append(free_name(name or thing.name, taken))
            kind, content = _encoded(thing, taken[-1])
            files[folder / f"{kind}-{secrets.token_hex(6)}.kept"] = content
        size = sum(map(len, files.values()))
        if len(taken) > MAX_SETS or size_below(folder) + size > MAX_BYTES:
            raise mc.DataError(
                f"One library may hold {MAX_SETS:,} portfolios, histories and tables, and "
                f"{MAX_BYTES >> 20:,} MB "
                "of them. Delete some, and try again."
            )
        self._disk.write_all(files)
        return [path.stem for path in files]

    def replace_table(self, visitor: str, id: str, table: StandardTable) -> None:
        """Under the same id and name, so that links to it hold."""
        item = self.get(visitor, id)
        about = _about(item.path, stamp(item.path))
        content = about.model_copy(update={"format": VERSIONS[item.kind]}).before(as_xtbml(table))
        with self._disk.writing(item.path) as file:
            file.write(content)

    def delete(self, visitor: str, id: str) -> None:
        remove(self.get(visitor, id).path)


def _encoded(thing: AsRead, name: str) -> tuple[str, bytes]:
    about = _About(name=name, kept_on=datetime.date.today().isoformat(), size="", notes=thing.notes)
    facts: dict[str, object]
    if isinstance(thing, Records):
        kind, body = LIVES, thing.table.to_parquet(index=False, compression="zstd")
        facts = {
            "size": f"Members: {counted(len(thing.table), 'record')}",
            "source": thing.source,
            "is_dated": thing.is_dated,
        }
    elif isinstance(thing, Histories):
        kind, body = HISTORIES, thing._given.to_parquet(index=False, compression="zstd")
        size = f"Life histories: {counted(len(thing._given), 'row')}"
        facts = {"size": size, "source": thing.source}
    else:
        kind, body = SCALE if thing.is_scale else TABLE, as_xtbml(thing)
        facts = {"size": "A scale of improvement" if thing.is_scale else "A standard table"}
    return kind, about.model_copy(update={**facts, "format": VERSIONS[kind]}).before(body)


@lru_cache(maxsize=4096)
def _about(path: Path, stamp: object) -> _About:
    try:
        with path.open("rb") as file:
            line = file.readline(2**20)
        if _Version.model_validate_json(line).format <= VERSIONS.get(
            path.name.partition("-")[0], 1
        ):
            return _About.model_validate_json(line)
    except (OSError, ValueError):
        raise mc.DataError(DAMAGED) from None
    raise mc.DataError(TOO_NEW)


def _read(path: Path, stamp: object) -> StoredRecord:
    about = _about(path, stamp)
    try:
        body = path.read_bytes().partition(b"\n")[2]
    except OSError:
        body = b""
    if about.checksum(body) != about.crc32:
        raise mc.DataError(DAMAGED)
    if path.name.startswith((TABLE, SCALE)):
        table = tables_in_xml(File(path, about.name, "", lambda: io.BytesIO(body)))[0]
        return _with_first_age_basis(table, body) if about.format == 1 else table
    rows = pd.read_parquet(io.BytesIO(body))
    if path.name.startswith(HISTORIES):
        return Histories(rows, about.name, about.source, about.notes)
    rows["fault"] = rows["fault"].cat.set_categories(FAULTS)
    return portfolio_of(Records(rows, about.is_dated, about.name, about.source, about.notes))


# Tables are small, and the library opens them all to show their settings.
_cached_table, _cached_rows = lru_cache(maxsize=512)(_read), lru_cache(maxsize=6)(_read)


def _with_first_age_basis(table: StandardTable, body: bytes) -> StandardTable:
    """Format 1 knew one basis that moves the rates, by these words; no others may do so."""
    if table.is_scale:
        return table
    if re.search(r"(?i)Age Last Birthday|\bALB\b", body.decode()):
        return table.with_settings(age_basis=LAST)
    return table if table.age_basis == NEAREST else table.with_settings(age_basis=EXACT)
