"""The built-in populations."""

from functools import cache
from importlib import resources

import pandas as pd

from mortality_core import options
from mortality_core.data.population import SEXES, Population
from mortality_core.data.simulated import simulated_population


def sample(name: str = "denmark", *, sex: str = "total") -> Population:
    """A built-in population. `sex` is "female", "male" or "total".

    "denmark": 1974–2012, ages 0–98 and 99+, from Statistics Denmark.
    "simulated": made-up data for 1900–2020, ages 0–104, with their `true_rates`.
    """
    return _load(options.one_of("name", name, _SAMPLES), options.one_of("sex", sex, SEXES))


def _denmark(sex: str) -> Population:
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
def _load(name: str, sex: str) -> Population:
    return _SAMPLES[name](sex)
