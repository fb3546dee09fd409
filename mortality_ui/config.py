"""Where the app finds data, and where it keeps its cache and its users' data."""

import os
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_cache_path, user_data_path

from mortality_core import SettingsError

_PREFIX = "MORTALITY_EXPLORER_"


@dataclass(frozen=True)
class Config:
    data_folders: tuple[Path, ...]
    cache_folder: Path
    store_folder: Path
    cache_bytes: int = 512 * 2**20
    store_bytes: int = 10_240 * 2**20
    single_user: bool = False

    @classmethod
    def from_environment(cls) -> "Config":
        folders = os.environ.get(f"{_PREFIX}DATA", "").split(os.pathsep)
        cache, store = (os.environ.get(_PREFIX + name) for name in ("CACHE", "STORE"))
        return cls(
            tuple(Path(folder) for folder in folders if folder),
            Path(cache) if cache else user_cache_path("mortality-explorer", appauthor=False),
            Path(store)
            if store
            else user_data_path("mortality-explorer", appauthor=False) / "store",
            _bytes("CACHE_MB", cls.cache_bytes, 128),
            _bytes("STORE_MB", cls.store_bytes, 1),
        )


def _bytes(name: str, default: int, fewest_megabytes: int) -> int:
    size = os.environ.get(_PREFIX + name) or str(default >> 20)
    if not size.isdecimal() or int(size) < fewest_megabytes:
        raise SettingsError(
            f"{_PREFIX}{name} cannot be {size!r}. "
            f"Give a whole number of megabytes, {fewest_megabytes} or more."
        )
    return int(size) << 20
