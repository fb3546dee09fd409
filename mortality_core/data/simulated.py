"""A made-up population whose true hazard is known, for seeing what each method recovers."""

import numpy as np

from mortality_core.arrays import Grid, labelled, ratio
from mortality_core.data.population import Population, Sex

AGES = range(105)
YEARS = range(1900, 2021)
TREND_CHANGE = 1970
EPIDEMIC_YEAR = 1918
FAVOURED_COHORT = 1930
_BIRTHS = 40_000
_SEEDS = {"female": 1, "male": 2}


def simulated_population(sex: Sex) -> Population:
    draws = [_draw(each) for each in _SEEDS if sex in (each, "total")]
    deaths, exposure, expected = np.sum(draws, axis=0)
    return Population(
        labelled(deaths, AGES, YEARS),
        labelled(exposure, AGES, YEARS),
        name="Simulated population",
        sex=sex,
        source="Simulated data, not real people",
        true_rates=labelled(ratio(expected, exposure), AGES, YEARS),
        notes=[
            f"These data are simulated, with an epidemic in {EPIDEMIC_YEAR}, faster improvement "
            f"from {TREND_CHANGE} and lighter mortality for those born around {FAVOURED_COHORT}."
        ],
    )


def _draw(sex: str) -> tuple[Grid, Grid, Grid]:
    """The deaths, the exposure and the expected deaths of one sex."""
    hazard = _hazard(sex)
    alive = np.empty_like(hazard)
    alive[0] = _BIRTHS
    alive[1:, 0] = _BIRTHS * np.exp(-np.cumsum(hazard[:-1, 0]))
    for year in range(1, len(YEARS)):
        alive[1:, year] = alive[:-1, year - 1] * np.exp(-hazard[:-1, year - 1])
    exposure = alive * -np.expm1(-hazard) / hazard
    # numpy freezes the legacy generator's stream, so saved links keep their data.
    deaths = np.random.RandomState(_SEEDS[sex]).poisson(hazard * exposure)
    return deaths.astype(np.float64), exposure, hazard * exposure


def _hazard(sex: str) -> Grid:
    age, year = np.meshgrid(np.array(AGES) + 0.5, np.array(YEARS), indexing="ij")
    male = sex == "male"
    childhood = 0.16 * np.exp(-1.4 * age)
    background = 0.002 + (0.002 if male else 0.0006) * np.exp(-(((age - 23) / 7) ** 2))
    senescent = 1 / (1 + np.exp(-0.098 * (age - (98 if male else 101))))

    elapsed, since_change = year - YEARS.start, np.maximum(year - TREND_CHANGE, 0)
    old_age_taper = np.clip((110 - age) / 45, 0, 1)
    hazard = (childhood + background) * np.exp(-0.025 * elapsed) + senescent * np.exp(
        -(0.003 * elapsed + 0.014 * since_change) * old_age_taper
    )
    cohort = 1 - 0.15 * np.exp(-(((year - age + 0.5 - FAVOURED_COHORT) / 4) ** 2))
    epidemic = 1 + (year == EPIDEMIC_YEAR) * (0.2 + 1.5 * np.exp(-(((age - 28) / 12) ** 2)))
    return np.asarray(hazard * cohort * epidemic, dtype=np.float64)
