"""Where the app finds data and keeps its cache."""

import os
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_cache_path

from mortality_core import SettingsError

_SMALLEST_CACHE_MB = 128


@dataclass(frozen=True)
class Config:
    data_folders: tuple[Path, ...]
    cache_folder: Path
    cache_bytes: int = 512 * 2**20

    @classmethod
    def from_environment(cls) -> "Config":
        folders = os.environ.get("MORTALITY_EXPLORER_DATA", "").split(os.pathsep)
        cache = os.environ.get("MORTALITY_EXPLORER_CACHE")
        size = os.environ.get("MORTALITY_EXPLORER_CACHE_MB") or str(cls.cache_bytes >> 20)
        if not size.isdecimal() or int(size) < _SMALLEST_CACHE_MB:
            raise SettingsError(
                f"MORTALITY_EXPLORER_CACHE_MB cannot be {size!r}. "
                f"Give a whole number of megabytes, {_SMALLEST_CACHE_MB} or more."
            )
        return cls(
            tuple(Path(folder) for folder in folders if folder),
            Path(cache) if cache else user_cache_path("mortality-explorer", appauthor=False),
            int(size) << 20,
        )
