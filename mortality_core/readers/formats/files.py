"""Paths, folders and archives as a flat list of files. Nothing is ever unpacked to disk."""

import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from mortality_core.errors import DataError
from mortality_core.readers.parsing import limits
from mortality_core.wording import brief

_TABLES = {".csv", ".tsv", ".txt", ".tab", ".dat", ".prn", ".parquet", ".pq"}
_WORKBOOKS = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_ERRORS_OF_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    ValueError,
    RuntimeError,
)
_ENTRY_BYTES = 250
"""A generous size for one entry of a zip's directory."""


@dataclass(frozen=True, eq=False)
class File:
    """One file that can be opened, whether on disk, compressed or within a zip."""

    path: Path
    """Of the file itself, or of the zip that holds it."""
    name: str
    """For messages only: it may come from a user, and is never used as a path."""
    folder: str
    open: Callable[[], IO[bytes] | BufferedIOBase]
    size: int = 0
    found: bool = False
    """It lay in a folder or a zip, and so may be no table at all."""

    def head(self, count: int) -> bytes:
        """The first `count` bytes."""
        with _as_data_errors(self.name), self.open() as stream:
            # In pieces, since one read would reserve all of `count` for the smallest file.
            pieces = []
            while count and (piece := stream.read(min(count, 4 * limits.MEGABYTE))):
                pieces.append(piece)
                count -= len(piece)
            return b"".join(pieces)

    def read(self) -> bytes:
        content = b"" if self.size > limits.FILE_BYTES else self.head(limits.FILE_BYTES + 1)
        if max(self.size, len(content)) > limits.FILE_BYTES:
            raise DataError(
                f"{self.name} holds over {limits.FILE_BYTES // limits.MEGABYTE} MB, the limit for "
                "one file. Split it, or leave out the populations that you do not need."
            )
        return content


def folder_names(folder: str) -> list[str]:
    """The parts of a folder's path, outermost first. A zip counts, without its extension."""
    return [name.removesuffix(".zip") for name in re.split(r"[/\\]", folder)]


def may_hold_data(name: str) -> bool:
    """Whether a file's name is that of a table. Hidden files and Excel's lock files are not."""
    suffix = PurePosixPath(name.lower().removesuffix(".gz")).suffix
    return suffix in {*_TABLES, *_WORKBOOKS, ".zip"} and not name.startswith((".", "~$"))


def files_below(folder: Path) -> list[Path]:
    """The paths that may hold data in a folder and its subfolders, in order."""
    found: list[Path] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(n for n in folders if not n.startswith((".", "__MACOSX")))
        found += [Path(parent, name) for name in sorted(names) if may_hold_data(name)]
        _check_count(len(found), folder.name)
    return found


@contextmanager
def opened(paths: Sequence[Path], names: Sequence[str] = ()) -> Iterator[list[File]]:
    """The files at these paths, with folders and zips expanded, to be read within the block.

    `names` stand in for the paths' own, and may hold a folder before a slash.
    """
    with ExitStack() as archives:
        files: list[File] = []
        for path, name in zip(paths, names or [""] * len(paths), strict=True):
            if path.is_dir():
                below = files_below(path)
                if not below:
                    raise DataError(
                        f"The folder {path.name} holds no table. Give CSV, text, Excel or "
                        "Parquet files, or a zip of them."
                    )
                for each in below:
                    files += _files_in(each, each.name, str(each.parent), True, archives)
            elif name:
                folder, _, own = name.rpartition("/")
                files += _files_in(path, own, folder, bool(folder), archives)
            else:
                files += _files_in(path, path.name, str(path.absolute().parent), False, archives)
            _check_count(len(files), path.name)
        yield files


def _files_in(path: Path, name: str, folder: str, found: bool, archives: ExitStack) -> list[File]:
    """The tables in a zip, or else the one file at `path`."""
    name = brief(name, 120)
    with _as_data_errors(name):
        file = File(path, name, folder, lambda: path.open("rb"), path.stat().st_size, found)
        mark = file.head(4)
        if mark.startswith(b"\x1f\x8b"):
            return [File(path, name, folder, partial(gzip.GzipFile, path), 0, found)]
        if mark not in (b"PK\x03\x04", b"PK\x05\x06"):
            return [file]
        check_directory(file)
        archive = archives.enter_context(zipfile.ZipFile(path))
        if _WORKBOOK_PARTS & set(archive.namelist()):
            return [file]
        members = [_member(archive, entry, f"{folder}/{name}") for entry in archive.infolist()]
    if tables := [member for member in members if member]:
        return sorted(tables, key=lambda member: (member.folder, member.name))
    if found:
        return []
    raise DataError(f"{name} holds no table. Zip the CSV, text, Excel or Parquet files themselves.")


def _member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, within: str) -> File | None:
    folder, _, name = entry.filename.replace("\\", "/").rpartition("/")
    if not may_hold_data(name) or "__MACOSX" in folder:
        return None

    def open_member() -> IO[bytes] | BufferedIOBase:
        # Python unpacks the other methods with no bound on the size of a piece.
        if entry.flag_bits & 1 or entry.compress_type not in (0, zipfile.ZIP_DEFLATED):
            raise DataError(
                f"{brief(name)} has a password or an unusual compression. Unpack the zip, and "
                "give its files."
            )
        return archive.open(entry)

    folder = f"{within}/{folder}".rstrip("/")
    return File(
        Path(archive.filename or ""),
        brief(name, 120),
        folder,
        open_member,
        entry.file_size,
        found=True,
    )


def check_directory(file: File) -> None:
    """Refuse a zip of too many files before opening it, which builds an object for each."""
    with file.open() as stream:
        stream.seek(max(file.size - 2**16 - 22, 0))
        _, mark, record = stream.read().rpartition(b"PK\x05\x06")
    if mark:
        _check_count(int.from_bytes(record[8:12], "little") // _ENTRY_BYTES, file.name)


def _check_count(count: int, name: str) -> None:
    if count > limits.FILES:
        raise DataError(
            f"{name} holds over {limits.FILES:,} files, the limit. Give only those that you need."
        )


@contextmanager
def _as_data_errors(name: str) -> Iterator[None]:
    """Turn a failure to open or unpack the file into a DataError that names it."""
    try:
        yield
    except DataError:
        raise
    except (*_ERRORS_OF_DAMAGE, OSError) as error:
        if isinstance(error, FileNotFoundError | PermissionError):
            raise DataError(
                f"{name} cannot be opened ({error.strerror}). Check the path."
            ) from None
        raise DataError(f"{name} is damaged or cut short. Download or save it again.") from None
