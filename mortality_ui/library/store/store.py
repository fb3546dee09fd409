"""The one store of all that users keep. Each item is a file in its owner's folder.

Listing, keeping, renaming, deleting, limits and ownership are the same for every kind of item.
What differs is in the kind's `StoredFormat`.
"""

import datetime
import re
import secrets
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from mortality_core import DataError, StandardTable
from mortality_core.readers.parsing.limits import MEGABYTE
from mortality_core.wording import brief
from mortality_ui.library.identity import EVERYONE, NOBODY
from mortality_ui.library.store.disk import Disk, remove, size_below
from mortality_ui.library.store.formats.data_sets import DATA_SET_FORMAT, DATA_SETS, NewDataSet
from mortality_ui.library.store.formats.records import RECORD_FORMATS, NewRecord, TableFormat
from mortality_ui.library.store.item import AnyItem, Item
from mortality_ui.library.store.passes import Passes, is_key_of
from mortality_ui.library.store.stored_format import Area, StoredFormat

FORMATS: dict[str, StoredFormat[Any, Any]] = {
    format.kind: format for format in (DATA_SET_FORMAT, *RECORD_FORMATS)
}
AREAS = tuple(dict.fromkeys(format.area for format in FORMATS.values()))
MAX_ITEMS = 1000
MAX_BYTES = 1024 * MEGABYTE
"""Both limits are for one library in one area."""
MAX_NAME = 100


class Store:
    """What each visitor may see and change. The caller of a change holds `disk.locked()`."""

    def __init__(self, disk: Disk) -> None:
        self.disk, self.passes = disk, Passes(disk)

    def visible_to(self, visitor: str, area: Area | None = None) -> dict[str, AnyItem]:
        """All that the visitor may see, or all of it in one area: by id, in order of name."""
        areas = [area] if area else AREAS
        return {item.id: item for each in areas for item in self._listing(visitor, each)}

    def owned_by(self, visitor: str) -> list[AnyItem]:
        """All that the visitor may change. Data sets shared with them are their owners'."""
        return [item for item in self.visible_to(visitor).values() if item.is_own]

    def get(self, visitor: str, id: str, area: Area | None = None) -> AnyItem:
        """The item of that id. Raises DataError unless the visitor may see it, in `area` if one is
        given."""
        format = format_of(id) or DATA_SET_FORMAT
        if not (item := self.visible_to(visitor, area or format.area).get(id)):
            raise DataError(
                f"That {format.noun} has been deleted, or is private to another browser. "
                f"{format.cure_if_missing}"
            )
        return item

    def add(
        self, visitor: str, contents: Iterable[NewDataSet | NewRecord], name: str = ""
    ) -> list[str]:
        """Keep all of `contents` or none, and give their new ids. Each keeps its own name unless
        `name` is given, and a name in use gets a number."""
        today = datetime.date.today().isoformat()
        taken = {area: names_in(area, self.visible_to(visitor, area).values()) for area in AREAS}
        files = {}
        for new in contents:
            format = next(each for each in FORMATS.values() if each.accepts(new))
            own_name = free_name(name or new.name, taken[format.area], format)
            taken[format.area].append(own_name)
            files[self.path_of(visitor, format, new_id(format))] = format.encode(
                new, own_name, today
            )
        self.write_new(visitor, files)
        return [path.stem for path in files]

    def write_new(self, visitor: str, files: dict[Path, bytes]) -> None:
        """Write all of these new items' files or, over a limit or on a full disk, none."""
        for area in AREAS:
            folder = self.disk.folder(area.folder, visitor)
            if sizes := [len(file) for path, file in files.items() if path.parent == folder]:
                count = len(self.visible_to(visitor, area)) + len(sizes)
                check_limits(area, count, size_below(folder) + sum(sizes))
        self.disk.write_all(files)

    def rename(self, visitor: str, id: str, name: str) -> None:
        """Change an item's name and nothing else. Its id stays, so links to it hold."""
        item = self._own(visitor, id)
        others = self.visible_to(visitor, item.format.area).values()
        name = free_name(name, [each.name for each in others if each.id != id], item.format)
        with item.named_in_errors():
            file = item.format.renamed(item.path, name)
        self.disk.write(item.path, file)

    def delete(self, visitor: str, id: str) -> None:
        """Delete an item for good or, if it is another's, only the visitor's pass to it."""
        item = self.get(visitor, id)
        if item.is_own:
            remove(item.path)
        else:
            self.passes.give_up(visitor, id)

    def replace_table(self, visitor: str, id: str, table: StandardTable) -> None:
        """Put `table` in place of a kept one, under the same id and name."""
        item = self._own(visitor, id)
        if not isinstance(item.format, TableFormat):
            raise DataError(f"{item.name} is not a table or a scale. Reload the page.")
        self.disk.write(item.path, item.format.with_table(item.path, table))

    def share(self, visitor: str, id: str) -> None:
        """Give a data set a sharing key, unless it has one."""
        item = self._own_data_set(visitor, id)
        if not (item.header and item.header.sharing_key):
            self._set_sharing_key(item, secrets.token_urlsafe(24))

    def stop_sharing(self, visitor: str, id: str) -> None:
        self._set_sharing_key(self._own_data_set(visitor, id), "")

    def follow_sharing_link(self, visitor: str, id: str, key: str) -> None:
        """Let the visitor see another's data set, if `key` is its sharing key."""
        pattern = f"{DATA_SETS.folder}/*/{id}{DATA_SETS.suffix}"
        paths = self.disk.root.glob(pattern) if format_of(id) is DATA_SET_FORMAT else ()
        shared = next((Item.at(path, DATA_SET_FORMAT, is_own=False) for path in paths), None)
        if not shared or not is_key_of(shared, key):
            raise DataError("This sharing link no longer works. Ask its owner for a new one.")
        if id not in self.visible_to(visitor, DATA_SETS):
            self.passes.grant(visitor, shared, key)

    def ids_in_use(self) -> set[str]:
        """The ids of all that is kept. Jobs and sharing links find an item by its id alone."""
        patterns = (f"{area.folder}/*/*{area.suffix}" for area in AREAS)
        return {path.stem for pattern in patterns for path in self.disk.root.glob(pattern)}

    def path_of(self, visitor: str, format: StoredFormat[Any, Any], id: str) -> Path:
        """Where the visitor's own item of that id lies, or would lie."""
        return self.disk.folder(format.area.folder, visitor) / f"{id}{format.area.suffix}"

    def _listing(self, visitor: str, area: Area) -> list[AnyItem]:
        if visitor == NOBODY:
            return []
        owners = "*" if visitor == EVERYONE else visitor
        items: list[AnyItem] = [
            Item.at(path, format)
            for path in (self.disk.root / area.folder).glob(f"{owners}/*{area.suffix}")
            if (format := format_of(path.stem)) and format.area == area
        ]
        if area == DATA_SETS:
            items += (each for each in self.passes.shared_with(visitor) if format_of(each.id))
        return sorted(items, key=lambda item: (item.name.casefold(), item.id))

    def _own(self, visitor: str, id: str) -> AnyItem:
        item = self.get(visitor, id)
        if not item.is_own:
            raise DataError(f"Only the owner of {item.name} can change it.")
        return item

    def _own_data_set(self, visitor: str, id: str) -> AnyItem:
        item = self._own(visitor, id)
        if item.format is not DATA_SET_FORMAT:
            raise DataError(f"{item.name} has no sharing link. Download it, and send the file.")
        return item

    def _set_sharing_key(self, item: AnyItem, key: str) -> None:
        with item.named_in_errors():
            file = DATA_SET_FORMAT.with_header(item.path, sharing_key=key)
        self.disk.write(item.path, file)


def format_of(id: str) -> StoredFormat[Any, Any] | None:
    """The format of the item with this id. None if no item could have it."""
    kind, _, digits = id.partition("-")
    return FORMATS.get(kind) if re.fullmatch("[0-9a-f]{12}", digits) else None


def new_id(format: StoredFormat[Any, Any]) -> str:
    return f"{format.kind}-{secrets.token_hex(6)}"


def names_in(area: Area, items: Iterable[AnyItem]) -> list[str]:
    """The names of those of the items that lie in the area."""
    return [item.name for item in items if item.format.area == area]


def free_name(wanted: str, taken: Sequence[str], format: StoredFormat[Any, Any]) -> str:
    """The wanted name on one line and cut to length, with a number if it is taken."""
    name = brief(wanted, MAX_NAME)
    if not name:
        raise DataError(f"A {format.noun} needs a name. Type one.")
    used = {each.casefold() for each in taken}
    tries = (name, *(f"{name} ({number})" for number in range(2, len(used) + 3)))
    return next(each for each in tries if each.casefold() not in used)


def check_limits(area: Area, count: int, size: int) -> None:
    """Raise DataError if one library may not hold that many items, or bytes, in the area."""
    if count > MAX_ITEMS or size > MAX_BYTES:
        raise DataError(
            f"One library may hold {MAX_ITEMS:,} {area.holds}, in {MAX_BYTES // MEGABYTE:,} MB. "
            "Nothing was added. Delete some, and try again."
        )
