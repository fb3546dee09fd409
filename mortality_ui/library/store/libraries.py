"""Whole libraries: all that one owner has in the store, summarised, moved or deleted at once."""

import contextlib
import datetime
import re
from dataclasses import dataclass
from pathlib import Path

from mortality_core import DataError
from mortality_ui.library.store import staging
from mortality_ui.library.store.disk import remove
from mortality_ui.library.store.item import AnyItem
from mortality_ui.library.store.passes import PASS_SUFFIX
from mortality_ui.library.store.store import AREAS, Store, free_name, names_in

_SUFFIXES = (PASS_SUFFIX, *(area.suffix for area in AREAS))


@dataclass(frozen=True)
class LibrarySummary:
    """One library, as the administrator's list shows it."""

    id: str
    names: list[str]
    size: int
    changed_on: datetime.date


class Libraries:
    """The store's libraries, each known by the id that names its owner's folders."""

    def __init__(self, store: Store) -> None:
        self.store, self._disk = store, store.disk

    def exists(self, id: str) -> bool:
        """Whether that library holds any item or pass."""
        return bool(self._files(id))

    def summaries(self) -> list[LibrarySummary]:
        """The libraries that hold anything, the last changed first."""
        ids = {path.name for area in AREAS for path in (self._disk.root / area.folder).glob("*")}
        with self._disk.locked():
            found = [self.summary(id) for id in sorted(ids) if self.exists(id)]
        return sorted(found, key=lambda each: each.changed_on, reverse=True)

    def summary(self, id: str) -> LibrarySummary:
        statuses = [path.stat() for path in self._files_of_existing(id)]
        return LibrarySummary(
            id,
            [each.name for each in self._items_in(id)],
            sum(status.st_size for status in statuses),
            datetime.date.fromtimestamp(max(status.st_mtime for status in statuses)),
        )

    def reassign(self, source: str, target: str) -> list[str]:
        """Move all of one library into another, and give the names of what was moved.

        Ids and sharing links hold. Each file moves whole, so a second call finishes a first
        that was interrupted.
        """
        if source == target:
            raise DataError("Those are one library. Give two different ones.")
        with self._disk.locked():
            paths, moved = self._files_of_existing(source), self._items_in(source)
            self._make_names_differ(moved, self._items_in(target))
            try:
                for path in paths:
                    self._disk.move(
                        path, self._disk.folder(path.parent.parent.name, target) / path.name
                    )
            finally:
                self.store.passes.redirect_to(target)
        return [each.name for each in moved]

    def delete(self, id: str) -> None:
        """Delete a library for good, with any files that wait to be kept in it."""
        with self._disk.locked():
            for path in [
                *self._files_of_existing(id),
                *self._disk.folder(staging.AREA, id).glob("*"),
            ]:
                remove(path)

    def _make_names_differ(self, arriving: list[AnyItem], present: list[AnyItem]) -> None:
        for item in arriving:
            taken = names_in(item.format.area, present)
            if item.name.casefold() not in map(str.casefold, taken):
                continue
            name = free_name(item.name, taken + names_in(item.format.area, arriving), item.format)
            # A damaged file moves as it is.
            with contextlib.suppress(DataError):
                self.store.rename(item.library, item.id, name)

    def _items_in(self, id: str) -> list[AnyItem]:
        return [item for item in self.store.owned_by(id) if item.library == id]

    def _files(self, id: str) -> list[Path]:
        folders = [self._disk.root / area.folder / id for area in AREAS if re.fullmatch(r"\w+", id)]
        return [path for each in folders for path in each.glob("*") if path.suffix in _SUFFIXES]

    def _files_of_existing(self, id: str) -> list[Path]:
        if not (paths := self._files(id)):
            raise DataError(
                f"No library in {self._disk.root} has that id. See: mortality-explorer library list"
            )
        return paths
