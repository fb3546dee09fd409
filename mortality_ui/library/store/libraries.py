"""Whole libraries: all that one owner has, in data sets and on the shelf."""

import contextlib
import datetime
import re
from dataclasses import dataclass
from pathlib import Path

from mortality_core import DataError
from mortality_ui.library.store import data_sets, records, staging
from mortality_ui.library.store.data_sets import DataSet, DataSets, free_name
from mortality_ui.library.store.disk import Disk, remove
from mortality_ui.library.store.records import Item, RecordStore

Kept = DataSet | Item
AREAS = (data_sets.AREA, records.AREA)
_SUFFIXES = (".parquet", ".json", ".kept")


@dataclass(frozen=True)
class Summary:
    id: str
    names: list[str]
    size: int
    changed_on: datetime.date


class Libraries:
    def __init__(self, disk: Disk) -> None:
        self.disk, self._data_sets, self._shelf = disk, DataSets(disk), RecordStore(disk)

    def owned_by(self, visitor: str) -> list[Kept]:
        """All that the visitor may change. Data sets shared with them are their owners'."""
        own = [each for each in self._data_sets.of(visitor).values() if each.is_own]
        return [*own, *self._shelf.of(visitor).values()]

    def exists(self, id: str) -> bool:
        return bool(self._files(id))

    def ids_in_use(self) -> set[str]:
        """The ids of all that is kept. Jobs and sharing links find it by the id alone."""
        paths = (path for area in AREAS for path in (self.disk.root / area).glob("*/*"))
        return {path.stem for path in paths if path.suffix != ".json"}

    def summaries(self) -> list[Summary]:
        """The libraries that hold anything, the last changed first."""
        ids = {path.name for area in AREAS for path in (self.disk.root / area).glob("*")}
        with self.disk.locked():
            found = [self.summary(id) for id in sorted(ids) if self.exists(id)]
        return sorted(found, key=lambda each: each.changed_on, reverse=True)

    def summary(self, id: str) -> Summary:
        statuses = [path.stat() for path in self._files_of_existing(id)]
        return Summary(
            id,
            [each.name for each in self._kept_in(id)],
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
        with self.disk.locked():
            paths, moved = self._files_of_existing(source), self._kept_in(source)
            self._make_names_differ(moved, self._kept_in(target))
            try:
                for path in paths:
                    self.disk.move(
                        path, self.disk.folder(path.parent.parent.name, target) / path.name
                    )
            finally:
                self._data_sets.redirect_passes(target)
        return [each.name for each in moved]

    def delete(self, id: str) -> None:
        with self.disk.locked():
            for path in [
                *self._files_of_existing(id),
                *self.disk.folder(staging.AREA, id).glob("*"),
            ]:
                remove(path)

    def _make_names_differ(self, arriving: list[Kept], there: list[Kept]) -> None:
        for each in arriving:
            taken = [other.name for other in there if type(other) is type(each)]
            if each.name.casefold() not in map(str.casefold, taken):
                continue
            taken += [other.name for other in arriving if type(other) is type(each)]
            name = free_name(each.name, taken)
            # A damaged file moves as it is.
            with contextlib.suppress(DataError, OSError):
                if isinstance(each, DataSet):
                    self._data_sets.rename(each.path.parent.name, each.id, name)
                else:
                    content = records.renamed(each.path.read_bytes(), name)
                    with self.disk.writing(each.path) as file:
                        file.write(content)

    def _kept_in(self, id: str) -> list[Kept]:
        return [each for each in self.owned_by(id) if each.path.parent.name == id]

    def _files(self, id: str) -> list[Path]:
        folders = [self.disk.root / area / id for area in AREAS if re.fullmatch(r"\w+", id)]
        return [path for each in folders for path in each.glob("*") if path.suffix in _SUFFIXES]

    def _files_of_existing(self, id: str) -> list[Path]:
        if not (paths := self._files(id)):
            raise DataError(
                f"No library in {self.disk.root} has that id. See: mortality-explorer library list"
            )
        return paths
