"""The store's folder: private, bounded, and written so that a file is whole or absent."""

import contextlib
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from mortality_core import DataError
from mortality_core.readers.parsing.limits import MEGABYTE
from mortality_ui.library.identity import NOBODY
from mortality_ui.library.store.lock import locked
from mortality_ui.library.store.open_files import retry_while_open

UNFINISHED = ".part"


@dataclass(frozen=True)
class Disk:
    """The store's root folder, which may hold `max_bytes` in all."""

    root: Path
    max_bytes: int

    def folder(self, area: str, visitor: str) -> Path:
        """The visitor's folder in an area. Raises DataError for a browser that has no cookie."""
        if visitor == NOBODY:
            raise DataError(
                "This browser does not keep the cookie by which its data are known. Allow cookies "
                "for this address, and reload the page."
            )
        return self.root / area / visitor

    def locked(self, name: str = "changes") -> contextlib.AbstractContextManager[None]:
        """A lock against all, in any process, who lock the same name. The default is for changing,
        moving or deleting what is kept."""
        return locked(self.root / f"{name}.lock")

    def check_room(self, size: int) -> None:
        """Raise DataError unless that many more bytes would fit."""
        if size_below(self.root) + size > self.max_bytes:
            raise DataError(
                f"The server’s store is at its limit of {self.max_bytes // MEGABYTE:,} MB. Delete "
                "some of what is kept, or have MORTALITY_EXPLORER_STORE_MB raised."
            )

    def check(self) -> None:
        """Raise DataError unless there is room, and the store can be written."""
        self.check_room(MEGABYTE // 2)
        with self.writing(probe := self.root / "health" / "probes" / secrets.token_hex(8)) as file:
            file.write(bytes(4096))
        remove(probe)

    def write_all(self, files: Mapping[Path, bytes]) -> None:
        """Write all of these new files, or none."""
        self.check_room(sum(map(len, files.values())))
        with contextlib.ExitStack() as undo:
            for path, content in files.items():
                self.write(path, content)
                undo.callback(remove, path)
            undo.pop_all()

    def write(self, path: Path, content: bytes) -> None:
        """Write or replace one file, whole or not at all."""
        with self.writing(path) as file:
            file.write(content)

    @contextlib.contextmanager
    def writing(self, path: Path) -> Iterator[IO[bytes]]:
        """Yield a file that takes the place of `path` once all of it has reached the disk."""
        draft = path.with_name(secrets.token_hex(8) + UNFINISHED)
        try:
            self._make_folder(path.parent)
            with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            retry_while_open(lambda: draft.replace(path))
        except OSError as error:
            raise _unwritable(error) from None
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()

    def move(self, path: Path, target: Path) -> None:
        try:
            self._make_folder(target.parent)
            retry_while_open(lambda: path.replace(target))
        except OSError as error:
            raise DataError(
                f"A file in the store cannot be moved ({error.strerror}). Nothing is lost: try "
                "again, to move the rest."
            ) from None

    def _make_folder(self, folder: Path) -> None:
        for each in (self.root, folder.parent, folder):
            each.mkdir(mode=0o700, parents=True, exist_ok=True)


def remove(path: Path) -> None:
    """Delete a file, if it is there. Raises DataError if the disk refuses."""
    try:
        retry_while_open(lambda: path.unlink(missing_ok=True))
    except OSError as error:
        raise _unwritable(error) from None


def stamp(path: Path) -> tuple[int, int, int] | None:
    """A value that changes with the file, so that nothing read from an earlier one is used."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def size_below(folder: Path) -> int:
    """The bytes in all files in and below the folder."""
    return size_of(Path(parent, name) for parent, _, names in os.walk(folder) for name in names)


def size_of(paths: Iterable[Path]) -> int:
    """The bytes in those of these files that exist."""
    total = 0
    for path in paths:
        with contextlib.suppress(OSError):
            total += path.stat().st_size
    return total


def _unwritable(error: OSError) -> DataError:
    if isinstance(error, PermissionError):
        return DataError(
            f"The store cannot be written ({error.strerror}), and nothing was changed. Close any "
            "program that has its files open and try again, or set MORTALITY_EXPLORER_STORE to a "
            "folder that can be written."
        )
    return DataError(
        f"The store cannot be written ({error.strerror or 'disk error'}), and nothing was changed. "
        "Free some disk space, or set MORTALITY_EXPLORER_STORE to a folder that can be written."
    )
