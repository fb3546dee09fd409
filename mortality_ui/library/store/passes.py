"""Passes, by which a library sees a data set that another has shared.

A visitor who follows a sharing link gets a pass: a small file that names the owner and the link's
key. It works for as long as the data set still holds that key.
"""

import secrets
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel, Field

from mortality_ui.library.store.disk import Disk, remove
from mortality_ui.library.store.formats.data_sets import DATA_SET_FORMAT, DATA_SETS, DataSet
from mortality_ui.library.store.item import Item

PASS_SUFFIX = ".json"


class _Pass(BaseModel):
    """The contents of a pass's file: whose data set it is, and the key that was shown."""

    format: int = 1
    owner: str = Field(pattern=r"^\w+$")
    key: str


class Passes:
    """The passes of all libraries. Each lies in its holder's folder, under the data set's id."""

    def __init__(self, disk: Disk) -> None:
        self._disk, self._area = disk, disk.root / DATA_SETS.folder

    def shared_with(self, visitor: str) -> Iterator[DataSet]:
        """The data sets for which the visitor has a pass that still works."""
        for path in (self._area / visitor).glob(f"*{PASS_SUFFIX}"):
            if found := _read(path):
                file = self._area / found.owner / f"{path.stem}{DATA_SETS.suffix}"
                shared = Item.at(file, DATA_SET_FORMAT, is_own=False)
                if is_key_of(shared, found.key):
                    yield shared

    def grant(self, visitor: str, shared: DataSet, key: str) -> None:
        self._disk.check_room(0)
        self._write(self._path(visitor, shared.id), _Pass(owner=shared.library, key=key))

    def give_up(self, visitor: str, id: str) -> None:
        remove(self._path(visitor, id))

    def redirect_to(self, owner: str) -> None:
        """Point others' passes at the data sets that have moved into this owner's folder."""
        folder = self._disk.folder(DATA_SETS.folder, owner)
        ids = {path.stem for path in folder.glob(f"*{DATA_SETS.suffix}")}
        for path in [*self._area.glob(f"*/*{PASS_SUFFIX}")]:
            if path.stem not in ids:
                continue
            if path.parent.name == owner:
                remove(path)
            elif (found := _read(path)) and found.owner != owner:
                self._write(path, found.model_copy(update={"owner": owner}))

    def _path(self, visitor: str, id: str) -> Path:
        return self._disk.folder(DATA_SETS.folder, visitor) / f"{id}{PASS_SUFFIX}"

    def _write(self, path: Path, new: _Pass) -> None:
        self._disk.write(path, new.model_dump_json().encode())


def is_key_of(data_set: DataSet, key: str) -> bool:
    """Whether the data set is shared, and by this key."""
    own = data_set.header.sharing_key if data_set.header else ""
    return bool(own) and secrets.compare_digest(own.encode(), key.encode(errors="replace"))


def _read(path: Path) -> _Pass | None:
    try:
        return _Pass.model_validate_json(path.read_bytes())
    except (OSError, ValueError):
        return None
