"""A library as one zip: its stored files, and a manifest that has the archive's format.

Users' archives must open for ever. To change the format, raise VERSION and keep reading the old
one. Each file in it carries a format of its own.
"""

import contextlib
import datetime
import io
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import Any, Literal

from pydantic import BaseModel, field_validator

from mortality_core import DataError
from mortality_core.readers.formats.files import File, check_directory
from mortality_core.readers.parsing.limits import FILE_BYTES, MEGABYTE, UNPACKED_BYTES
from mortality_core.wording import brief
from mortality_ui.library.store.item import AnyItem
from mortality_ui.library.store.store import FORMATS, format_of
from mortality_ui.library.store.stored_format import StoredFormat, Versioned

VERSION = 1
MANIFEST = "mortality-explorer-library.json"
MAX_MANIFEST_BYTES = 4 * MEGABYTE
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError)
_DAMAGED = "The archive is damaged. Download it again, or use another copy."
_BAD_MANIFEST = f"The archive’s {MANIFEST} is damaged or was edited. Use an unchanged copy."


class ManifestEntry(BaseModel, frozen=True):
    """One item of an archive: its file, named as in the store, and its name."""

    file: str
    name: str

    @field_validator("file")
    @classmethod
    def _is_a_stored_file(cls, file: str) -> str:
        id = PurePosixPath(file).stem
        if not (format := format_of(id)) or file != _file_of(id, format):
            raise ValueError("No item of the store has such a file.")
        return file

    @property
    def id(self) -> str:
        return PurePosixPath(self.file).stem

    @property
    def format(self) -> StoredFormat[Any, Any]:
        return FORMATS[self.id.partition("-")[0]]


def _file_of(id: str, format: StoredFormat[Any, Any]) -> str:
    return f"{format.area.folder}/{id}{format.area.suffix}"


class Manifest(BaseModel, frozen=True):
    """The archive's list of its items."""

    kind: Literal["mortality-explorer-library"] = "mortality-explorer-library"
    format: int = VERSION
    made_on: datetime.date
    entries: list[ManifestEntry]


class _Buffer(io.RawIOBase):
    """A stream that holds only what was written since it was last emptied."""

    def __init__(self) -> None:
        self._written: list[bytes] = []

    def write(self, piece: Any) -> int:
        self._written.append(bytes(piece))
        return len(self._written[-1])

    def drain(self) -> bytes:
        """What was written since the last call."""
        written, self._written = self._written, []
        return b"".join(written)


def archive_pieces(library: Sequence[AnyItem]) -> Iterator[bytes]:
    """The archive's bytes, one stored file at a time. Damaged files go in as they are."""
    buffer, entries = _Buffer(), []
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for item in library:
            try:
                content = item.format.archived(item.path)
            except FileNotFoundError:
                continue  # deleted since the download began
            entries.append(ManifestEntry(file=_file_of(item.id, item.format), name=item.name))
            archive.writestr(entries[-1].file, content)
            yield buffer.drain()
        manifest = Manifest(made_on=datetime.date.today(), entries=entries)
        archive.writestr(MANIFEST, manifest.model_dump_json(indent=1))
    yield buffer.drain()


class Archive:
    """An archive that is being read. Nothing in it is trusted, and no name in it becomes a path."""

    def __init__(self, zipped: zipfile.ZipFile, size: int) -> None:
        self._zip = zipped
        found = _manifests_in(zipped)
        if len(found) != 1:
            raise DataError(
                "That is not one library’s archive. Give the zip that “Download all” saved."
            )
        # An archive that was unpacked and zipped again has gained a folder.
        self._folder = found[0].removesuffix(MANIFEST)
        if sum(each.file_size for each in zipped.infolist()) > size + UNPACKED_BYTES:
            raise DataError(f"The archive unpacks to far more than a library would. {_DAMAGED}")
        self.manifest = _manifest(self._read(MANIFEST, MAX_MANIFEST_BYTES))

    def content(self, entry: ManifestEntry) -> bytes:
        """The bytes of an entry's file. Raises DataError if they cannot be had."""
        return self._read(entry.file, FILE_BYTES)

    def extra_files(self) -> list[str]:
        """The names of files that someone has added, apart from those that systems add."""
        own = {self._folder + entry.file for entry in self.manifest.entries}
        names = (
            Path(name) for name in self._zip.namelist() if name not in own and name[-1:] != "/"
        )
        return [
            brief(path.name)
            for path in names
            if path.name not in (MANIFEST, "Thumbs.db") and not path.name.startswith(".")
        ]

    def _read(self, name: str, max_bytes: int) -> bytes:
        try:
            member = self._zip.getinfo(self._folder + name)
        except KeyError:
            raise DataError("Its file is missing from the archive. Use another copy.") from None
        # Python unpacks the other methods with no bound on the size of a piece.
        is_plain = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if member.flag_bits & 1 or not is_plain:
            raise DataError(
                "The archive has a password or an unusual compression. Unpack it, and zip it "
                "again without."
            )
        if member.file_size > max_bytes:
            raise DataError(f"A file in it is over {max_bytes // MEGABYTE} MB. {_DAMAGED}")
        try:
            with self._zip.open(member) as file:
                return file.read(member.file_size + 1)
        except _DAMAGE:
            raise DataError(_DAMAGED) from None


def _manifest(content: bytes) -> Manifest:
    """The manifest in these bytes. Raises DataError if it is damaged or of a later version."""
    content = content.removeprefix(b"\xef\xbb\xbf")
    try:
        is_too_new = Versioned.model_validate_json(content).format > VERSION
        manifest = None if is_too_new else Manifest.model_validate_json(content)
    except ValueError:
        raise DataError(_BAD_MANIFEST) from None
    if not manifest:
        raise DataError("The archive was made by a later version of this program. Upgrade it.")
    if len({entry.id for entry in manifest.entries}) < len(manifest.entries):
        raise DataError(_BAD_MANIFEST)
    return manifest


def _manifests_in(zipped: zipfile.ZipFile) -> list[str]:
    return [name for name in zipped.namelist() if name.rpartition("/")[2] == MANIFEST]


def _zip_at(path: Path) -> zipfile.ZipFile:
    try:
        size = path.stat().st_size
    except OSError as error:
        raise DataError(
            f"{path.name} cannot be opened ({error.strerror}). Check the path."
        ) from None
    try:
        check_directory(File(path, "The archive", "", lambda: path.open("rb"), size))
        return zipfile.ZipFile(path)
    except DataError:
        raise
    except _DAMAGE:
        raise DataError(_DAMAGED) from None


def is_archive(path: Path) -> bool:
    """Whether the file is a zip with a library's manifest in it."""
    with contextlib.suppress(DataError), _zip_at(path) as zipped:
        return bool(_manifests_in(zipped))
    return False


@contextlib.contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    """Open a library's archive. Raises DataError, with the cure, if it is not one."""
    with _zip_at(path) as zipped:
        yield Archive(zipped, path.stat().st_size)
