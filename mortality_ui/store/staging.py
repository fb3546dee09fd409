"""Where a browser's files wait while their columns are confirmed, for an hour at most."""

import contextlib
import hashlib
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from mortality_core import DataError
from mortality_core.readers.limits import FILE_BYTES, MEGABYTE
from mortality_core.wording import brief
from mortality_ui.store.disk import UNFINISHED, Disk, remove
from mortality_ui.store.format import stamp

AREA = "staging"
MOST_BYTES = FILE_BYTES
MOST_FILES = 1000
LIFE_SECONDS = 3600
TOO_MUCH = (
    f"One upload may hold {MOST_BYTES // MEGABYTE} MB and {MOST_FILES:,} files. Zip the files, or "
    "load them in parts."
)


@dataclass(frozen=True)
class Staged:
    name: str
    path: Path
    size: int


class Staging:
    def __init__(self, disk: Disk) -> None:
        self._disk = disk
        self._timer: threading.Timer | None = None
        self._lock = threading.Lock()
        self.sweep()

    def files(self, visitor: str) -> list[Staged]:
        found = []
        for path in (self._disk.root / AREA / visitor).glob("*.file") if visitor else ():
            with contextlib.suppress(OSError, ValueError):
                status, name = path.stat(), path.with_suffix(".name").read_text(encoding="utf-8")
                if time.time() - status.st_mtime < LIFE_SECONDS:
                    found.append(Staged(name, path, status.st_size))
        return sorted(found, key=lambda each: each.name)

    def digest(self, visitor: str) -> str:
        """Changes with any file, so that what is kept is what was shown."""
        stamps = [(each.name, stamp(each.path)) for each in self.files(visitor)]
        return hashlib.sha256(repr(stamps).encode()).hexdigest()[:16]

    def add(self, visitor: str, name: str, content: IO[bytes], size: int) -> None:
        """A file of the same name is replaced: it is the corrected one."""
        name = "/".join(brief(part, 120) for part in name.split("/")[-6:]).strip("/") or "file"
        # The user's name for a file never becomes a path.
        own = hashlib.sha256(name.encode()).hexdigest()[:16]
        path = self._disk.folder(AREA, visitor) / f"{own}.file"
        others = [each for each in self.files(visitor) if each.path != path]
        if len(others) >= MOST_FILES or size + sum(each.size for each in others) > MOST_BYTES:
            raise DataError(f"{name} is over the limit. {TOO_MUCH}")
        self._disk.check_room(size)
        try:
            with self._disk.writing(path) as file:
                while piece := content.read(min(MEGABYTE, size - file.tell())):
                    file.write(piece)
                if file.tell() < size:
                    raise DataError(f"The upload of {name} was cut short. Drop it again.")
                with self._disk.writing(path.with_suffix(".name")) as label:
                    label.write(name.encode())
        finally:
            self.sweep()

    def discard(self, visitor: str, name: str | None = None) -> None:
        """One file, or all."""
        for each in self.files(visitor):
            if name in (None, each.name):
                remove(each.path)
                remove(each.path.with_suffix(".name"))

    def sweep(self) -> None:
        """Delete what has waited too long, and come back when the next file will have."""
        root, waits = self._disk.root, []
        # A process that was killed in mid-write leaves its draft behind.
        for path in [*root.glob(f"{AREA}/*/*"), *root.glob(f"*/*/*{UNFINISHED}")]:
            with contextlib.suppress(OSError):
                if (left := path.stat().st_mtime + LIFE_SECONDS - time.time()) > 0:
                    waits.append(left)
                else:
                    path.unlink()
        with self._lock:
            if self._timer:
                self._timer.cancel()
            if waits:
                self._timer = threading.Timer(min(min(waits), 60) + 0.01, self.sweep)
                self._timer.daemon = True
                self._timer.start()
