"""The populations in the menu, each loaded on first use."""

import logging
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import mortality_core as mc
from mortality_core.arrays import Span, positions, span_of
from mortality_core.readers.hmd import identify
from mortality_core.readers.population import FileSet, find_file_sets

_SAMPLES = {"denmark": "Denmark", "simulated": "Simulated population"}
logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Source:
    """Names data without holding them: a population, cut to the part of the spans that it has."""

    population: str
    sex: str
    ages: Span | None = None
    years: Span | None = None

    def but(self, population: str = "", sex: str = "") -> "Source":
        """The same ages and years of another population or sex."""
        return Source(population or self.population, sex or self.sex, self.ages, self.years)


class Catalogue:
    def __init__(self, folders: Iterable[Path] = ()) -> None:
        self._files = _find(folders)
        found = {key: f"{_title(paths[0])} ({key})" for key, paths in self._files.items()}
        self.labels = _SAMPLES | dict(sorted(found.items(), key=lambda entry: entry[1]))

    def load(self, source: Source) -> mc.Population:
        paths = self._files.get(source.population, ())
        return _selected(source, paths, tuple(_stamp(path) for path in paths))


def _find(folders: Iterable[Path]) -> dict[str, tuple[Path, ...]]:
    """By id. An id is the files' own code, so a link works whichever folder above is served."""
    sets: dict[tuple[Path, ...], FileSet] = {}
    for folder in folders:
        if not folder.is_dir():
            raise mc.DataError(f"The data folder {folder} does not exist. Check the path.")
        if not (below := find_file_sets(folder)):
            raise mc.DataError(
                f"There is no Deaths_1x1.txt or Exposures_1x1.txt in or below {folder}. "
                "Give a folder of Human Mortality Database files."
            )
        sets |= {found.paths: found for found in below}
    uses = Counter([*_SAMPLES, *(found.code for found in sets.values())])
    files: dict[str, tuple[Path, ...]] = {}
    for paths, found in sets.items():
        key = found.code
        if uses[key] > 1:
            parents = [part for part in paths[0].parent.parts if part != found.code]
            key = f"{parents[-1]}/{key}"
        if key in files:
            raise mc.DataError(f"Two data folders are both called {key}. Rename one of them.")
        files[key] = paths
    return files


def _title(path: Path) -> str:
    try:
        return identify(path).population
    except mc.DataError as error:
        # It stays in the menu, where choosing it gives the reason.
        logger.warning("%s: %s", path.parent, error)
        return "Unreadable"


def _stamp(path: Path) -> tuple[int, int] | None:
    """Changes with the file, so that a new download is read without a restart."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


@lru_cache(maxsize=32)
def _whole(population: str, sex: str, paths: tuple[Path, ...], stamps: object) -> mc.Population:
    return mc.read_population(*paths, sex=sex) if paths else mc.sample(population, sex=sex)


@lru_cache(maxsize=32)
def _selected(source: Source, paths: tuple[Path, ...], stamps: object) -> mc.Population:
    data = _whole(source.population, source.sex, paths, stamps)
    ages = data.ages[positions(data.ages, source.ages or span_of(data.ages))]
    years = data.years[positions(data.years, source.years or span_of(data.years))]
    if not ages or not years:
        raise mc.DataError(f"{data.name} has none of the chosen ages and years. Choose others.")
    return data.select(ages=span_of(ages), years=span_of(years))
