"""Users' data sets. Each lies in its owner's folder, and only a sharing link shows it to another.

A visitor who follows such a link gets a pass: a small file that names the owner and the link's
key. It works for as long as the data set still holds that key.
"""

import contextlib
import datetime
import re
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel, Field

import mortality_core as mc
from mortality_core.readers.parsing.limits import MEGABYTE
from mortality_core.wording import brief
from mortality_ui.library.identity import EVERYONE, NOBODY
from mortality_ui.library.store import format
from mortality_ui.library.store.disk import Disk, remove, size_below

AREA = "data-sets"
MAX_SETS = 1000
MAX_BYTES = 1024 * MEGABYTE
MAX_NAME = 100
ID = re.compile(r"own-[0-9a-f]{12}")


@dataclass(frozen=True)
class DataSet:
    id: str
    path: Path
    is_own: bool
    about: format.About | None
    problem: str = ""

    @property
    def name(self) -> str:
        return self.about.name if self.about else "Unreadable data set"

    def populations(self) -> tuple[mc.Population, ...]:
        if self.problem:
            raise mc.DataError(f"That data set cannot be opened. {self.problem}")
        return format.read_populations(self.path)


class _Pass(BaseModel):
    format: int = 1
    owner: str = Field(pattern=r"^\w+$")
    key: str


class DataSets:
    def __init__(self, disk: Disk) -> None:
        self._disk = disk

    def of(self, visitor: str) -> dict[str, DataSet]:
        """All that the visitor may see, by id, in the order of their names."""
        if visitor == NOBODY:
            return {}
        area = self._disk.root / AREA
        found = [
            _opened(path, is_own=True)
            for path in area.glob(f"{'*' if visitor == EVERYONE else visitor}/*.parquet")
        ]
        for path in (area / visitor).glob("*.json"):
            with contextlib.suppress(OSError, ValueError):
                held = _Pass.model_validate_json(path.read_bytes())
                shared = _opened(area / held.owner / f"{path.stem}.parquet", is_own=False)
                found += [shared] * _fits(held.key, shared)
        found.sort(key=lambda each: (each.name.casefold(), each.id))
        return {each.id: each for each in found if ID.fullmatch(each.id)}

    def get(self, visitor: str, id: str, *, to_change: bool = False) -> DataSet:
        found = self.of(visitor).get(id)
        if not found:
            raise mc.DataError(
                "That data set has been deleted, or is private to another browser. Ask its owner "
                "for a sharing link."
            )
        if to_change and not found.is_own:
            raise mc.DataError(f"Only the owner of {found.name} can change it.")
        return found

    def add(
        self, visitor: str, named: Mapping[str, Sequence[mc.Population]], notes: Sequence[str] = ()
    ) -> list[str]:
        """The new ids. All are kept, or none. A name in use gets a number."""
        folder, today = self._disk.folder(AREA, visitor), datetime.date.today().isoformat()
        taken = [each.name for each in self.of(visitor).values()]
        files = {}
        for name, populations in named.items():
            taken.append(free_name(name, taken))
            parts = format.parts_of(populations)
            about = format.About(
                name=taken[-1], kept_on=today, parts=parts, reading_notes=tuple(notes)
            )
            files[folder / f"own-{secrets.token_hex(6)}.parquet"] = format.encoded(
                about, populations
            )
        size = sum(map(len, files.values()))
        if len(taken) > MAX_SETS or size_below(folder) + size > MAX_BYTES:
            raise mc.DataError(
                f"One library may hold {MAX_SETS:,} data sets and {MAX_BYTES // MEGABYTE:,} MB. "
                "Delete some, and try again."
            )
        self._disk.write_all(files)
        return [path.stem for path in files]

    def rename(self, visitor: str, id: str, name: str) -> None:
        taken = [each.name for each in self.of(visitor).values() if each.id != id]
        self._change(self.get(visitor, id, to_change=True), name=free_name(name, taken))

    def delete(self, visitor: str, id: str) -> None:
        """Of another's data set, only the visitor's own pass."""
        found = self.get(visitor, id)
        remove(found.path if found.is_own else self._pass(visitor, id))

    def share(self, visitor: str, id: str) -> None:
        found = self.get(visitor, id, to_change=True)
        if not (found.about and found.about.sharing_key):
            self._change(found, sharing_key=secrets.token_urlsafe(24))

    def stop_sharing(self, visitor: str, id: str) -> None:
        self._change(self.get(visitor, id, to_change=True), sharing_key="")

    def accept(self, visitor: str, id: str, key: str) -> None:
        """Follow a sharing link."""
        paths = (self._disk.root / AREA).glob(f"*/{id}.parquet") if ID.fullmatch(id) else ()
        shared = next((_opened(path, is_own=False) for path in paths), None)
        if not shared or not _fits(key, shared):
            raise mc.DataError("This sharing link no longer works. Ask its owner for a new one.")
        if id not in self.of(visitor):
            self._disk.check_room(0)
            with self._disk.writing(self._pass(visitor, id)) as file:
                file.write(_Pass(owner=shared.path.parent.name, key=key).model_dump_json().encode())

    def redirect_passes(self, owner: str) -> None:
        """Point others' passes at the data sets that have moved into this owner's folder."""
        ids = {path.stem for path in self._disk.folder(AREA, owner).glob("*.parquet")}
        for path in [*(self._disk.root / AREA).glob("*/*.json")]:
            if path.stem not in ids:
                continue
            if path.parent.name == owner:
                remove(path)
                continue
            try:
                held = _Pass.model_validate_json(path.read_bytes())
            except (OSError, ValueError):
                continue
            if held.owner != owner:
                with self._disk.writing(path) as file:
                    file.write(held.model_copy(update={"owner": owner}).model_dump_json().encode())

    def _pass(self, visitor: str, id: str) -> Path:
        return self._disk.folder(AREA, visitor) / f"{id}.json"

    def _change(self, found: DataSet, **changes: str) -> None:
        populations = found.populations()
        content = format.encoded(
            format.read_about(found.path).model_copy(update=changes), populations
        )
        with self._disk.writing(found.path) as file:
            file.write(content)


def _opened(path: Path, *, is_own: bool) -> DataSet:
    try:
        return DataSet(path.stem, path, is_own, format.read_about(path))
    except mc.DataError as error:
        return DataSet(path.stem, path, is_own, None, str(error))


def _fits(key: str, shared: DataSet) -> bool:
    own = shared.about.sharing_key if shared.about else ""
    return bool(own) and secrets.compare_digest(own.encode(), key.encode(errors="replace"))


def free_name(wanted: str, taken: Sequence[str]) -> str:
    name = brief(wanted, MAX_NAME)
    if not name:
        raise mc.DataError("A data set needs a name. Type one.")
    used = {each.casefold() for each in taken}
    tries = (name, *(f"{name} ({number})" for number in range(2, len(used) + 3)))
    return next(each for each in tries if each.casefold() not in used)
