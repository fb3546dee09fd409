"""Read populations from files."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mortality_core import options
from mortality_core.data.population import SEXES, Population
from mortality_core.errors import DataError, SettingsError
from mortality_core.readers.counts.reading import CountsReading, read
from mortality_core.readers.formats.files import opened
from mortality_core.readers.parsing import vocabulary
from mortality_core.readers.parsing.questions import Answers
from mortality_core.wording import listed, quoted


def read_population(
    *paths: str | os.PathLike[str],
    sex: str | None = None,
    population: str | None = None,
    **answers: Any,
) -> Population:
    """Read deaths and exposure from files, folders or zips, in any usual layout.

    `sex` is "female", "male" or "total"; left out, it is the total, or the only sex that there
    is. `population` chooses by name among several. What a file leaves open raises a DataError that
    names the keyword to answer with: `exposure`, `decimal`, `dash`, `rates_per`, `sex_codes`,
    `duplicates`, `age_steps`, `last_age`, `year`, `encoding` or `columns`.
    """
    if sex is not None:
        options.one_of("sex", sex, SEXES)
    reading = read_paths(paths, Answers.checked(answers))
    found = chosen(reading.populations, population, sex)
    if len(names := {data.name: None for data in found}) > 1:
        raise DataError(
            f"There are several populations: {listed(map(quoted, names), 12)}. Choose one with "
            "population=, or read them all with read_populations."
        )
    return found[-1].replace(notes=(*found[-1].notes, *reading.notes))


def read_populations(*paths: str | os.PathLike[str], **answers: Any) -> list[Population]:
    """Every population and sex in the files. The keywords are the answers of `read_population`."""
    reading = read_paths(paths, Answers.checked(answers))
    return [data.replace(notes=(*data.notes, *reading.notes)) for data in reading.populations]


def read_paths(paths: Sequence[str | os.PathLike[str]], answers: Answers) -> CountsReading:
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise DataError("Give each file as a path of its own: read_population(deaths, exposures).")
    with opened(list(dict.fromkeys(Path(path) for path in paths))) as files:
        reading = read(files, answers)
    _check_roles(reading)
    if reading.error:
        raise reading.error
    return reading


def _check_roles(reading: CountsReading) -> None:
    """A misspelt heading must not leave a column in the role that the user meant to change."""
    used = {key for layout in reading.layouts for key in layout.keys}
    if reading.layouts and (unknown := sorted((reading.answers.columns or {}).keys() - used)):
        known = [
            name
            for layout in reading.layouts
            for name in (layout.label, *(c.name for c in layout.columns if not c.is_across))
        ]
        raise SettingsError(
            f"There is no column or table {listed(map(quoted, unknown))}. "
            f"Choose among {listed(map(quoted, known), 12)}."
        )


def chosen(found: list[Population], name: str | None, sex: str | None) -> list[Population]:
    if name is not None:
        wanted = {str(name).casefold(), vocabulary.spelled_out(str(name)).casefold()}
        if not (named := [data for data in found if data.name.casefold() in wanted]):
            names = listed((quoted(data.name) for data in found), 12)
            raise DataError(f"There is no population {quoted(str(name))}. Choose among {names}.")
        found = named
    if sex is None:
        return found
    if not (of_sex := [data for data in found if data.sex in (sex, None)]):
        sexes = listed(repr(data.sex) for data in found)
        raise DataError(f"There are no data for the sex {sex!r}, only for {sexes}. Choose that.")
    note = f"The data do not state a sex, and were taken as {sex}, as you asked."
    return [
        data if data.sex else data.replace(sex=sex, notes=(*data.notes, *[note] * (sex != "total")))
        for data in of_sex
    ]
