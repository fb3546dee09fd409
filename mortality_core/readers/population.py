"""Find and read a population's files."""

import os
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from mortality_core import options
from mortality_core.data.population import SEXES, Population
from mortality_core.errors import DataError
from mortality_core.readers.hmd import identify, read_counts

_FILE_NAME = re.compile(r"(?:(.+)[._-])?(?:deaths|exposures)_1x1\.txt", re.I)


@dataclass(frozen=True)
class FileSet:
    """Files in one folder whose names say that they belong together."""

    code: str
    """The prefix of their names, as in SWE.Deaths_1x1.txt, or else the folder's name."""
    paths: tuple[Path, ...]


def find_file_sets(folder: Path) -> list[FileSet]:
    """Every set at or below `folder`, going by names alone. Nothing is opened."""
    found: dict[tuple[Path, str], list[Path]] = defaultdict(list)
    for parent, _, names in os.walk(folder.resolve()):
        for name in sorted(names):
            if not name.startswith(".") and (match := _FILE_NAME.fullmatch(name)):
                found[Path(parent), match[1] or Path(parent).name].append(Path(parent, name))
    return [FileSet(code, tuple(paths)) for (_, code), paths in sorted(found.items())]


def read_population(*paths: str | os.PathLike[str], sex: str = "total") -> Population:
    """Read the Human Mortality Database's Deaths_1x1.txt and Exposures_1x1.txt.

    Give the two files, in either order, or a folder that holds them. `sex` is "female", "male"
    or "total".
    """
    options.one_of("sex", sex, SEXES)
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise DataError("Give each file as a path of its own: read_population(deaths, exposures).")
    files = [Path(path) for path in paths]
    if len(files) == 1 and files[0].is_dir():
        files = _files_in(files[0])
    found = [identify(path) for path in files]
    if sorted(file.kind for file in found) != ["deaths", "exposure"]:
        given = ", ".join(f"{file.path.name} ({file.kind})" for file in found) or "no file"
        raise DataError(
            f"A population needs one file of deaths and one of exposures, but was given {given}. "
            "Give Deaths_1x1.txt and Exposures_1x1.txt."
        )
    deaths, exposure = sorted(found, key=lambda file: file.kind)
    if deaths.population.casefold() != exposure.population.casefold():
        raise DataError(
            f"The deaths are for {deaths.population} and the exposures for "
            f"{exposure.population}. Give both files for one population."
        )
    return Population(
        read_counts(deaths.path, sex),
        read_counts(exposure.path, sex),
        name=deaths.population,
        sex=sex,
        source="Human Mortality Database",
    )


def _files_in(folder: Path) -> list[Path]:
    sets = find_file_sets(folder)
    if not sets:
        raise DataError(
            f"The folder {folder.name} holds no Deaths_1x1.txt or Exposures_1x1.txt. "
            "Give the folder that does, or the two files."
        )
    if len(sets) > 1:
        raise DataError(
            f"The folder {folder.name} holds several populations "
            f"({', '.join(found.code for found in sets)}). Give the folder or files of one."
        )
    return list(sets[0].paths)
