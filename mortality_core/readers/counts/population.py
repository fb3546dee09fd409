"""Read populations from files."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

from mortality_core import options
from mortality_core.data.population import SEXES, Population, Sex
from mortality_core.errors import DataError, SettingsError
from mortality_core.readers.counts.reading import CountsReading, read_counts
from mortality_core.readers.formats.files import opened
from mortality_core.readers.parsing import vocabulary
from mortality_core.readers.parsing.questions import Answers, ReadPopulationOptions
from mortality_core.wording import listed, quoted


def read_population(
    *paths: str | os.PathLike[str],
    sex: Sex | None = None,
    population: str | None = None,
    **answers: Unpack[ReadPopulationOptions],
) -> Population:
    """Read one population's deaths and exposure from files, in any usual layout.

    Parameters
    ----------
    *paths
        Files, folders or zips, of CSV, text, Excel, OpenDocument or Parquet.
    sex
        By default both sexes together, or the only sex that there is.
    population
        The name of the one to read, if the files hold several.
    **answers
        What the files leave open. Nothing is guessed: a `DataError` names the keyword to
        answer with, such as `exposure="year_end"`.

    Returns
    -------
    Population
        Its `notes` say what was assumed or left out.

    References
    ----------
    The reader is the project's own: docs/data.md says what it reads and checks.
    Age groups are ungrouped as in Rizzi, Gampe and Eilers (2015).

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "scheme.csv")
    ...     _ = path.write_text("year,age,deaths,exposure\\n2020,64,12,1480\\n2020,65+,310,9205")
    ...     scheme = mc.read_population(path)
    >>> scheme.open_age, scheme.deaths[2020].tolist()
    (65, [12.0, 310.0])
    """
    if sex is not None:
        options.one_of("sex", sex, SEXES)
    reading = read_paths(paths, Answers.checked(answers))
    found = select_populations(reading.populations, population, sex)
    if len(names := {data.name: None for data in found}) > 1:
        raise DataError(
            f"There are several populations: {listed(map(quoted, names), 12)}. Choose one with "
            "population=, or read them all with read_populations."
        )
    return found[-1].replace(notes=(*found[-1].notes, *reading.notes))


def read_populations(
    *paths: str | os.PathLike[str], **answers: Unpack[ReadPopulationOptions]
) -> list[Population]:
    """Read every population and sex that the files hold.

    Parameters
    ----------
    *paths
        Files, folders or zips, of CSV, text, Excel, OpenDocument or Parquet.
    **answers
        What the files leave open. Nothing is guessed: a `DataError` names the keyword to
        answer with.

    Returns
    -------
    list of Population
        Where only women and men are given, their sum is there too, with the sex "total".

    References
    ----------
    The reader is the project's own: docs/data.md says what it reads and checks.
    Age groups are ungrouped as in Rizzi, Gampe and Eilers (2015).
    """
    reading = read_paths(paths, Answers.checked(answers))
    return [data.replace(notes=(*data.notes, *reading.notes)) for data in reading.populations]


def read_paths(paths: Sequence[str | os.PathLike[str]], answers: Answers) -> CountsReading:
    """Read the files at `paths`, and raise whatever error stopped the reading."""
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise DataError("Give each file as a path of its own: read_population(deaths, exposures).")
    with opened(list(dict.fromkeys(Path(path) for path in paths))) as files:
        reading = read_counts(files, answers)
    _check_roles(reading)
    if reading.error:
        raise reading.error
    return reading


def _check_roles(reading: CountsReading) -> None:
    """Refuse a key of `columns=` that matches nothing, as a misspelt heading would."""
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


def select_populations(
    found: list[Population], name: str | None, sex: str | None
) -> list[Population]:
    """The populations of that name and sex. Those of no stated sex are taken to be of `sex`."""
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
    notes = () if sex == "total" else (note,)
    return [
        data if data.sex else data.replace(sex=sex, notes=(*data.notes, *notes)) for data in of_sex
    ]
