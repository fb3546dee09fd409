"""The built-in populations."""

from functools import cache
from importlib import resources
from typing import Literal

import pandas as pd

from mortality_core import options
from mortality_core.data.population import SEXES, Population, Sex
from mortality_core.data.simulated import simulated_population

SampleName = Literal["denmark", "simulated"]


def sample(name: SampleName = "denmark", *, sex: Sex = "total") -> Population:
    """A built-in population, for trying things out.

    Parameters
    ----------
    name
        "denmark" has the years 1974–2012, at ages 0–98 and 99+. "simulated" is made up, for
        1900–2020 at ages 0–104, and has its `true_rates`.
    sex
        "total" is both sexes together.

    Returns
    -------
    Population
        Its deaths and exposure.

    References
    ----------
    The Danish counts are from Statistics Denmark. The simulated hazard is the project's own.

    Examples
    --------
    >>> mc.sample("denmark", sex="female")
    Population: Denmark, female, ages 0–99+, years 1974–2012
      deaths=1,089,275, exposure=103,659,840
    """
    return _load(options.one_of("name", name, _SAMPLES), options.one_of("sex", sex, SEXES))


def _denmark(sex: Sex) -> Population:
    with resources.files(__package__).joinpath("denmark.csv").open(encoding="utf-8") as file:
        rows = pd.read_csv(file, comment="#")
    if sex != "total":
        rows = rows[rows["sex"] == sex]
    counts = rows.groupby(["age", "year"])[["deaths", "exposure"]].sum()
    return Population(
        counts["deaths"].unstack(),
        counts["exposure"].unstack(),
        name="Denmark",
        sex=sex,
        open_age=99,
        source="Statistics Denmark",
    )


_SAMPLES = {"denmark": _denmark, "simulated": simulated_population}


@cache
def _load(name: str, sex: Sex) -> Population:
    return _SAMPLES[name](sex)
