"""Flask-Caching on disk: shared by worker processes, bounded in bytes, and checked on reading."""

import contextlib
import logging
import os
import pickle
import zlib
from datetime import timedelta
from pathlib import Path
from typing import IO, Any

from cachelib.serializers import FileSystemSerializer
from flask import Flask
from flask_caching import Cache
from flask_caching.backends import FileSystemCache
from flask_caching.backends.base import BaseCache

from mortality_core import SettingsError

logger = logging.getLogger(__name__)
_MIN_FILE_BYTES = 4096


class _CheckedSerializer(FileSystemSerializer):
    """Pickles with a checksum: a flipped bit in an array would unpickle into a wrong number."""

    def dump(self, value: Any, f: IO[bytes], protocol: int = pickle.HIGHEST_PROTOCOL) -> None:
        body = pickle.dumps(value, protocol)
        f.write(zlib.crc32(body).to_bytes(4))
        f.write(body)

    def load(self, f: IO[bytes]) -> Any:
        checksum, body = f.read(4), f.read()
        if body and checksum == zlib.crc32(body).to_bytes(4):
            return pickle.loads(body)
        logger.warning("A cache entry was damaged, and will be computed again.")
        return None


class BoundedCache(FileSystemCache):
    """A cache in a folder, which drops the least recently used entries as it nears `max_bytes`.

    The library's own limit counts files, and results range from bytes to tens of megabytes.
    """

    serializer = _CheckedSerializer()

    def __init__(self, folder: Path, max_bytes: int) -> None:
        # Entries are pickles, so nobody else may write here.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        super().__init__(str(folder), threshold=0, default_timeout=0)
        self._max_bytes, self._written = max_bytes, 0
        self._trim()

    @classmethod
    def factory(
        cls, app: Flask, config: dict[str, Any], args: list[Any], kwargs: dict[str, Any]
    ) -> "BoundedCache":
        return cls(*args)

    def get(self, key: str) -> Any:
        value = super().get(key)
        if value is not None:
            with contextlib.suppress(OSError):
                os.utime(self._get_filename(key))
        return value

    def set(
        self,
        key: str,
        value: Any,
        timeout: int | timedelta | None = None,
        mgmt_element: bool = False,
    ) -> bool:
        with contextlib.suppress(OSError):
            # A user may clear the cache by deleting it while the app runs.
            Path(self._path).mkdir(mode=0o700, parents=True, exist_ok=True)
        stored = super().set(key, value, timeout, mgmt_element)
        with contextlib.suppress(OSError):
            self._written += max(Path(self._get_filename(key)).stat().st_size, _MIN_FILE_BYTES)
        # Listing the folder is slow, so it is done seldom, and leaves room for other workers.
        if self._written > self._max_bytes / 40:
            self._trim()
        return stored

    def _trim(self) -> None:
        """Delete the least recently used entries, down to four fifths of the bound."""
        self._written, entries = 0, []
        with contextlib.suppress(OSError), os.scandir(self._path) as listing:
            for entry in listing:
                with contextlib.suppress(OSError):
                    status = entry.stat()
                    size = max(status.st_size, _MIN_FILE_BYTES)
                    entries.append((status.st_mtime_ns, size, entry.path))
        total = 0
        for _, size, path in sorted(entries, reverse=True):
            total += size
            if total > 0.8 * self._max_bytes:
                with contextlib.suppress(OSError):
                    Path(path).unlink()


def open_cache(server: Flask, folder: Path, max_bytes: int) -> BaseCache:
    """The cache in that folder. Raises SettingsError if the folder cannot be made."""
    config = {"CACHE_TYPE": f"{__name__}.BoundedCache", "CACHE_ARGS": [folder, max_bytes]}
    try:
        cache = Cache(server, with_jinja2_ext=False, config=config)
    except OSError as error:
        raise SettingsError(
            f"The cache folder {folder} cannot be made ({error.strerror}). "
            "Set MORTALITY_EXPLORER_CACHE to a folder that you can write to."
        ) from None
    with server.app_context():
        return cache.cache
