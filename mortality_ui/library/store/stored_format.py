"""What the store needs of a kind of item: its file format, and the area in which it is kept.

Users' files must open for ever. To change a format, raise its `version` and keep reading the old.
"""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

import pyarrow as pa
from pydantic import BaseModel

from mortality_core import DataError
from mortality_ui.library.store.disk import stamp

TOO_NEW = "It was stored by a later version of this program. Upgrade to open it."
DAMAGED = "Its stored file is damaged. Restore it from a backup, or delete it and load it again."


@dataclass(frozen=True)
class Area:
    """A folder of the store, with a folder in it for each library. Within one library's part of
    an area names differ, and the limits on count and size apply."""

    folder: str
    suffix: str
    holds: str
    """What is kept there, as a user would say it."""


class Versioned(BaseModel, frozen=True):
    """The one field that every version of a stored JSON document has."""

    format: int


class Header(Versioned, frozen=True):
    """What a stored file says of itself, which can be read without its contents."""

    name: str
    kept_on: str


H = TypeVar("H", bound=Header)
C = TypeVar("C")


class StoredFormat(ABC, Generic[H, C]):
    """The file format of one kind of item, which has a header `H` and opens as contents `C`."""

    kind: ClassVar[str]
    """What its items' ids start with."""
    noun: ClassVar[str]
    area: ClassVar[Area]
    version: ClassVar[int] = 1
    cure_if_missing: ClassVar[str] = "Load it again."
    cache_size: ClassVar[int]
    """How many files' contents are kept in memory."""
    header_type: type[H]

    def __init__(self) -> None:
        self._cached_header = lru_cache(maxsize=4096)(self._read_header)
        self._cached_contents = lru_cache(maxsize=self.cache_size)(self._read_contents)

    def header(self, path: Path) -> H:
        """The file's header. Raises DataError if it is damaged or of a later version."""
        return self._cached_header(path, stamp(path))

    def load(self, path: Path) -> C:
        """The file's contents. Raises DataError if it is damaged or of a later version."""
        return self._cached_contents(path, stamp(path))

    @abstractmethod
    def accepts(self, new: object) -> bool:
        """Whether `new` is of the kind that this format keeps."""

    @abstractmethod
    def encode(self, new: Any, name: str, kept_on: str) -> bytes:
        """The file for something that it accepts."""

    @abstractmethod
    def renamed(self, path: Path, name: str) -> bytes:
        """The file under another name, with nothing else changed. A damaged one is refused."""

    @abstractmethod
    def fingerprint(self, path: Path) -> object:
        """A value that is equal for files with the same contents, whatever their names."""

    def archived(self, path: Path) -> bytes:
        """The file as it goes into an archive."""
        return path.read_bytes()

    def restored(self, path: Path, name: str) -> bytes:
        """The file to keep for an untrusted one from an archive, which is opened in full as a
        page would open it. Any exception means that it is unfit."""
        self.load(path)
        return self.renamed(path, name)

    @abstractmethod
    def _header_json(self, path: Path) -> bytes: ...

    @abstractmethod
    def _decode(self, path: Path, header: H) -> C: ...

    def _read_header(self, path: Path, _stamp: object) -> H:
        with reporting_damage():
            text = self._header_json(path)
            if Versioned.model_validate_json(text).format > self.version:
                raise DataError(TOO_NEW)
            return self.header_type.model_validate_json(text)

    def _read_contents(self, path: Path, _stamp: object) -> C:
        with reporting_damage():
            return self._decode(path, self.header(path))


@contextlib.contextmanager
def reporting_damage() -> Iterator[None]:
    """Turn the errors that reading a damaged file gives into the DataError that says so."""
    try:
        yield
    except DataError:
        raise
    except (pa.ArrowException, OSError, KeyError, ValueError):
        raise DataError(DAMAGED) from None
