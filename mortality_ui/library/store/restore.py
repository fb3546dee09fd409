"""Add an archive's contents to a library. Nothing that is there is changed."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from mortality_core import DataError
from mortality_core.wording import brief, counted, listed
from mortality_ui.library.store import staging
from mortality_ui.library.store.archive import ManifestEntry, open_archive
from mortality_ui.library.store.disk import UNFINISHED, Disk, remove
from mortality_ui.library.store.item import AnyItem
from mortality_ui.library.store.store import AREAS, Store, check_limits, free_name, names_in, new_id
from mortality_ui.library.store.stored_format import TOO_NEW

_DAMAGED = "Its file in the archive is damaged. Use another copy, or load its data again."


@dataclass
class RestoreReport:
    """The names that were restored and that were already present, and what else is to be said."""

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
    """An archive's item that has been opened, and is fit to keep."""

    name: str
    """As the archive has it."""
    new_name: str
    content: bytes
    fingerprint: object


def restore(store: Store, visitor: str, path: Path) -> RestoreReport:
    """Restore all that is sound, or on a full disk none. The rest is named, with the reason.

    An item keeps its id, so that links and pins to it work, unless that id is in use.
    """
    report, own, in_use = RestoreReport(), store.owned_by(visitor), store.ids_in_use()
    taken = {area: names_in(area, own) for area in AREAS}
    unmatched = {item.id: _fingerprint(item) for item in own}
    arriving: dict[ManifestEntry, _Checked] = {}
    with open_archive(path) as archive:
        entries = archive.manifest.entries
        for area in AREAS:
            check_limits(area, sum(entry.format.area == area for entry in entries), 0)
        # Those with their own id here go first, so that no copy is taken for them.
        for entry in sorted(entries, key=lambda each: each.id not in unmatched):
            with _scratch_file(store.disk, visitor, entry) as scratch:
                try:
                    content = archive.content(entry)
                except DataError as error:
                    report.problems.append(f"{brief(entry.name)}: {error}")
                    continue
                # A full disk ends the whole restoring.
                store.disk.write(scratch, content)
                try:
                    checked = _checked(entry, scratch, taken[entry.format.area])
                except DataError as error:
                    report.problems.append(f"{brief(entry.name)}: {error}")
                    continue
            copies = [id for id, each in unmatched.items() if each == checked.fingerprint]
            if copies and entry.id in in_use:
                del unmatched[entry.id if entry.id in copies else copies[0]]
                report.present.append(checked.name)
            else:
                arriving[entry] = checked
                taken[entry.format.area].append(checked.new_name)
        if extra := archive.extra_files():
            report.notes.append(f"Left out, as no part of a library: {listed(extra)}.")
    if renumbered := _write(store, visitor, arriving):
        report.notes.append(
            f"Old links and pins do not lead to the restored {listed(renumbered)}, since the "
            "original is still on this server."
        )
    report.restored = [each.new_name for each in arriving.values()]
    return report


def _write(store: Store, visitor: str, arriving: dict[ManifestEntry, _Checked]) -> list[str]:
    """Write the arriving items, and give the names of those that needed a new id."""
    files, renumbered = {}, []
    with store.disk.locked():
        in_use = store.ids_in_use()
        for entry, checked in arriving.items():
            id = entry.id
            if id in in_use:
                id = new_id(entry.format)
                renumbered.append(checked.new_name)
            files[store.path_of(visitor, entry.format, id)] = checked.content
        if files:
            store.write_new(visitor, files)
    return renumbered


@contextlib.contextmanager
def _scratch_file(disk: Disk, visitor: str, entry: ManifestEntry) -> Iterator[Path]:
    """A path at which to try an item out. If this process dies, the sweep of staging deletes it."""
    path = disk.folder(staging.AREA, visitor) / f"{new_id(entry.format)}{UNFINISHED}"
    try:
        yield path
    finally:
        remove(path)


def _fingerprint(item: AnyItem) -> object:
    """The fingerprint of the item's contents. None if it does not open."""
    try:
        return item.format.fingerprint(item.path)
    except DataError:
        return None


def _checked(entry: ManifestEntry, scratch: Path, taken: list[str]) -> _Checked:
    """The item in `scratch`, under a name that is free. Raises DataError if it is unfit to keep."""
    format = entry.format
    try:
        name = format.header(scratch).name
        new_name = free_name(name, taken, format)
        content = format.restored(scratch, new_name)
        return _Checked(brief(name, 120), new_name, content, format.fingerprint(scratch))
    # Checksums catch accidents, but a file that was made by hand can fail in any way.
    except Exception as error:
        raise DataError(TOO_NEW if str(error) == TOO_NEW else _DAMAGED) from None
