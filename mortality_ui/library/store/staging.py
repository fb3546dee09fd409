"""Where a browser's files, and its answers about them, wait to be kept: an hour at most."""

import contextlib
import hashlib
import json
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from mortality_core import DataError
from mortality_core.readers.parsing.limits import FILE_BYTES, MEGABYTE
from mortality_core.wording import brief
from mortality_ui.app.clock import seconds_from_now
from mortality_ui.library.store.disk import UNFINISHED, Disk, remove, stamp

AREA = "staging"
MAX_BYTES = FILE_BYTES
MAX_MEGABYTES = MAX_BYTES // MEGABYTE
MAX_FILES = 1000
_ANSWERS = "answers.json"
LIFE_SECONDS = 3600
TOO_MUCH = (
    f"One upload may hold {MAX_MEGABYTES} MB and {MAX_FILES:,} files. Zip the files, or "
    "load them in parts."
)


@dataclass(frozen=True)
class StagedFile:
    """An uploaded file that waits to be kept, with the name that the user gave it."""

    name: str
    path: Path
    size: int


class Staging:
    """Each visitor's waiting files, and their answers to the readers' questions."""

    def __init__(self, disk: Disk) -> None:
        self._disk = disk
        self._timer: threading.Timer | None = None
        self._lock = threading.Lock()
        self.sweep()

    def files(self, visitor: str) -> list[StagedFile]:
        """The visitor's waiting files, in order of name."""
        found = []
        for path in (self._disk.root / AREA / visitor).glob("*.file") if visitor else ():
            with contextlib.suppress(OSError, ValueError):
                status, name = path.stat(), path.with_suffix(".name").read_text(encoding="utf-8")
                if seconds_from_now(status.st_mtime) < LIFE_SECONDS:
                    found.append(StagedFile(name, path, status.st_size))
        return sorted(found, key=lambda each: each.name)

    def answers(self, visitor: str) -> dict[str, Any]:
        with contextlib.suppress(OSError, ValueError):
            return dict(json.loads((self._disk.root / AREA / visitor / _ANSWERS).read_bytes()))
        return {}

    def set_answers(self, visitor: str, answers: dict[str, Any]) -> None:
        path = self._disk.folder(AREA, visitor) / _ANSWERS
        if not answers:
            return remove(path)
        self._disk.write(path, json.dumps(answers).encode())
        return self.sweep()

    def digest(self, visitor: str) -> str:
        """A hash that changes with any file or answer, so that what is kept is what was shown."""
        stamps = [(each.name, stamp(each.path)) for each in self.files(visitor)]
        return hashlib.sha256(repr([stamps, self.answers(visitor)]).encode()).hexdigest()[:16]

    def add(self, visitor: str, name: str, content: IO[bytes], size: int) -> str:
        """Save an upload, and give what to tell the user. It replaces a file of the same name."""
        name = "/".join(brief(part, 120) for part in name.split("/")[-6:]).strip("/") or "file"
        # The user's name for a file never becomes a path.
        stem = hashlib.sha256(name.encode()).hexdigest()[:16]
        path = self._disk.folder(AREA, visitor) / f"{stem}.file"
        before = self.files(visitor)
        others = [each for each in before if each.path != path]
        if len(others) >= MAX_FILES or size + sum(each.size for each in others) > MAX_BYTES:
            raise DataError(f"{name} is over the limit. {TOO_MUCH}")
        self._disk.check_room(size)
        try:
            with self._disk.writing(path) as file:
                while piece := content.read(min(MEGABYTE, size - file.tell())):
                    file.write(piece)
                if file.tell() < size:
                    raise DataError(f"The upload of {name} was cut short. Drop it again.")
                self._disk.write(path.with_suffix(".name"), name.encode())
        finally:
            self.sweep()
        is_new = len(others) == len(before)
        cleared = self._forget_answers(visitor, keep_roles=is_new and bool(before))
        if not before:
            return ""
        return (
            cleared
            if is_new
            else f"{name} replaced the earlier file of that name. {cleared}".strip()
        )

    def discard(self, visitor: str, name: str | None = None) -> str:
        """Delete one waiting file or all, and give what to tell the user."""
        for each in self.files(visitor):
            if name in (None, each.name):
                remove(each.path.with_suffix(".name"))
                # Without its name it is no longer listed. On Windows, a reading that is under
                # way holds it open, and it is left to the sweep.
                with contextlib.suppress(OSError):
                    each.path.unlink()
        cleared = self._forget_answers(visitor, keep_roles=False)
        return cleared if self.files(visitor) else ""

    def _forget_answers(self, visitor: str, *, keep_roles: bool) -> str:
        """Clear the answers, and give what to tell the user.

        An answer was about the files then waiting, and must not pass to others. A role names its
        table, and so can outlive the arrival of another.
        """
        answers = self.answers(visitor)
        kept = {name: value for name, value in answers.items() if keep_roles and name == "columns"}
        if kept == answers:
            return ""
        self.set_answers(visitor, kept)
        return "The files have changed, so your earlier answers were cleared."

    def sweep(self) -> None:
        """Delete what has waited too long, and come back when the next file will have."""
        root, waits = self._disk.root, []
        # A process that was killed in mid-write leaves its draft behind.
        for path in [*root.glob(f"{AREA}/*/*"), *root.glob(f"*/*/*{UNFINISHED}")]:
            with contextlib.suppress(OSError):
                if (left := LIFE_SECONDS - seconds_from_now(path.stat().st_mtime)) > 0:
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
