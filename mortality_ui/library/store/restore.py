"""Add an archive's contents to a library. Nothing that is there is changed."""

import contextlib
import hashlib
import secrets
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mortality_core import DataError
from mortality_core.data.long_table import COLUMNS
from mortality_core.data.population import SEXES
from mortality_core.readers.parsing import limits
from mortality_core.wording import brief, counted, listed
from mortality_ui.library.store import data_sets, format, records, staging
from mortality_ui.library.store.archive import ManifestEntry, open_archive
from mortality_ui.library.store.data_sets import MAX_BYTES, MAX_SETS, DataSet, free_name
from mortality_ui.library.store.disk import UNFINISHED, Disk, remove, size_below
from mortality_ui.library.store.libraries import AREAS, Kept, Libraries

MAX_POPULATION_ROWS = len(SEXES) * 131 * (limits.LAST_YEAR - limits.FIRST_YEAR + 1)
MAX_RECORD_CELLS = 4 * limits.CELLS
"""Stored records have more columns than the file that they were read from."""
MAX_UNPACKED_BYTES = 2 * limits.UNPACKED_BYTES
_DAMAGED = "Its file in the archive is damaged. Use another copy, or load its data again."


@dataclass
class Report:
    restored: list[str] = field(default_factory=list)
    present: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def sentence(self) -> str:
        said = [f"Restored {listed(self.restored)}." if self.restored else "Nothing was added."]
        if self.present:
            said.append(f"Already in the library: {listed(self.present)}.")
        if self.problems:
            said.append(f"{counted(len(self.problems), 'item')} could not be restored.")
        return " ".join(said)


@dataclass(frozen=True)
class _Checked:
    name: str
    """As the archive has it."""
    new_name: str
    content: bytes
    fingerprint: object


def restore(libraries: Libraries, visitor: str, path: Path) -> Report:
    """All that is sound is restored, or on a full disk none. The rest is named, with the reason.

    An item keeps its id, so that links and pins to it work, unless that id is in use.
    """
    disk, report = libraries.disk, Report()
    own, in_use = libraries.owned_by(visitor), libraries.ids_in_use()
    taken = {area: [each.name for each in own if _area(each) == area] for area in AREAS}
    there = {each.id: _fingerprint(each) for each in own}
    arriving: dict[ManifestEntry, _Checked] = {}
    with open_archive(path) as archive:
        entries = archive.manifest.entries
        for area in AREAS:
            _check_limits(sum(entry.area == area for entry in entries), 0)
        # Those with their own id here go first, so that no copy is taken for them.
        for entry in sorted(entries, key=lambda each: each.id not in there):
            with _scratch_file(disk, visitor, entry) as scratch:
                try:
                    content = archive.content(entry)
                except DataError as refusal:
                    report.problems.append(f"{brief(entry.name)}: {refusal}")
                    continue
                with disk.writing(scratch) as file:
                    file.write(content)
                try:
                    found = _checked(entry, content, scratch, taken[entry.area])
                except DataError as refusal:
                    report.problems.append(f"{brief(entry.name)}: {refusal}")
                    continue
            twins = [id for id, fingerprint in there.items() if fingerprint == found.fingerprint]
            if twins and entry.id in in_use:
                del there[entry.id if entry.id in twins else twins[0]]
                report.present.append(found.name)
            else:
                arriving[entry] = found
                taken[entry.area].append(found.new_name)
        if strays := archive.strays():
            report.notes.append(f"Left out, as no part of a library: {listed(strays)}.")
    for area in AREAS:
        sizes = [len(each.content) for entry, each in arriving.items() if entry.area == area]
        if sizes:
            _check_limits(len(taken[area]), size_below(disk.folder(area, visitor)) + sum(sizes))
    if renumbered := _write(libraries, visitor, arriving):
        report.notes.append(
            f"Old links and pins do not lead to the restored {listed(renumbered)}, since the "
            "original is still on this server."
        )
    report.restored = [each.new_name for each in arriving.values()]
    return report


def _write(
    libraries: Libraries, visitor: str, arriving: dict[ManifestEntry, _Checked]
) -> list[str]:
    """Gives the names of those that needed a new id."""
    files, renumbered = {}, []
    with libraries.disk.locked():
        in_use = libraries.ids_in_use()
        for entry, each in arriving.items():
            path = libraries.disk.folder(entry.area, visitor) / Path(entry.file).name
            if entry.id in in_use:
                path = path.with_stem(_new_id(entry))
                renumbered.append(each.new_name)
            files[path] = each.content
        if files:
            libraries.disk.write_all(files)
    return renumbered


def _new_id(entry: ManifestEntry) -> str:
    return f"{entry.id.partition('-')[0]}-{secrets.token_hex(6)}"


def _area(kept: Kept) -> str:
    return data_sets.AREA if isinstance(kept, DataSet) else records.AREA


def _check_limits(count: int, size: int) -> None:
    if count > MAX_SETS or size > MAX_BYTES:
        raise DataError(
            f"One library may hold {MAX_SETS:,} data sets in {MAX_BYTES >> 20:,} MB, and as much "
            "again of portfolios, histories and tables. Nothing was restored. Delete some, and try "
            "again."
        )


@contextlib.contextmanager
def _scratch_file(disk: Disk, visitor: str, entry: ManifestEntry) -> Iterator[Path]:
    """Where an item is tried out. If this process dies, the sweep of staging deletes it."""
    path = disk.folder(staging.AREA, visitor) / f"{_new_id(entry)}{UNFINISHED}"
    try:
        yield path
    finally:
        remove(path)


def _fingerprint(kept: Kept) -> object:
    """What is equal for the same data under any name. None for an item that does not open."""
    try:
        if isinstance(kept, DataSet):
            return format.parts_of(kept.populations())
        return _shelf_fingerprint(records.renamed(kept.path.read_bytes(), ""))
    except (DataError, OSError):
        return None


def _shelf_fingerprint(content: bytes) -> bytes:
    return hashlib.sha256(content.partition(b"\n")[2]).digest()


def _checked(entry: ManifestEntry, content: bytes, scratch: Path, taken: list[str]) -> _Checked:
    """The item, opened in full as a page would open it, under a name that is free."""
    try:
        if entry.area == data_sets.AREA:
            return _checked_data_set(content, scratch, taken)
        return _checked_shelf_item(content, scratch, taken)
    # Checksums catch accidents, but a file that was made by hand can fail in any way.
    except Exception as error:
        raise DataError(format.TOO_NEW if format.TOO_NEW in str(error) else _DAMAGED) from None


def _checked_data_set(content: bytes, scratch: Path, taken: list[str]) -> _Checked:
    about = format.read_about(scratch)
    schema = _bounded_parquet(content, MAX_POPULATION_ROWS * len(COLUMNS))
    sexes = {part.sex or "total" for part in about.parts}
    is_numeric = all(schema.field(name).type == pa.float64() for name in COLUMNS[-2:])
    if len(sexes) < len(about.parts) or not is_numeric:
        raise ValueError
    populations, name = format.read_populations(scratch), free_name(about.name, taken)
    parts = format.parts_of(populations)
    # A link that its owner has since withdrawn must not come back to life.
    stored = about.model_copy(update={"name": name, "sharing_key": "", "parts": parts})
    return _Checked(brief(about.name, 120), name, format.encoded(stored, populations), parts)


def _checked_shelf_item(content: bytes, scratch: Path, taken: list[str]) -> _Checked:
    item, body = records.item_at(scratch), content.partition(b"\n")[2]
    if not item.is_table and item.facts != format.TOO_NEW:
        _bounded_parquet(body, MAX_RECORD_CELLS)
    item.load()
    name = free_name(item.name, taken)
    return _Checked(
        brief(item.name, 120), name, records.renamed(content, name), _shelf_fingerprint(content)
    )


def _bounded_parquet(content: bytes, max_cells: int) -> pa.Schema:
    """The file's schema. Raises ValueError if a small file would unpack into a vast table."""
    about = pq.read_metadata(pa.BufferReader(content))
    schema = about.schema.to_arrow_schema()
    groups = [about.row_group(number) for number in range(about.num_row_groups)]
    rows = max(about.num_rows, sum(group.num_rows for group in groups))
    size = sum(group.total_byte_size for group in groups)
    if rows * len(schema) > max_cells or size > MAX_UNPACKED_BYTES:
        raise ValueError
    if any(
        pa.types.is_nested(kind) or pa.types.is_fixed_size_binary(kind) for kind in schema.types
    ):
        raise ValueError
    # As dictionaries, so that one long text in every row is measured before it is repeated.
    source = pq.ParquetFile(pa.BufferReader(content), read_dictionary=schema.names)
    for batch in source.iter_batches():
        for column in batch.columns:
            if pa.types.is_dictionary(column.type):
                lengths = pc.binary_length(column.dictionary.cast(pa.string())).take(column.indices)
                size += pc.sum(lengths).as_py() or 0
        if size > MAX_UNPACKED_BYTES:
            raise ValueError
    return schema
