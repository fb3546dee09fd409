"""Fit a frailty model to a population (Spreeuw, Nielsen and Jarner, 2013)."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Progress, ratio
from mortality_core.data.cells import Cells
from mortality_core.data.population import Population, checked_population
from mortality_core.data.surface import Surface
from mortality_core.errors import DataError
from mortality_core.laws.frailty_law import BASELINES, FRAILTIES, PARAMETERS, FrailtyLaw
from mortality_core.laws.frailty_search import (
    FEWEST_AGES,
    LARGEST_VARIANCE,
    can_be_fitted,
    free_parameters,
    mid_ages,
    search,
)
from mortality_core.laws.selection import selection
from mortality_core.life_tables.paths import END_OF_TABLE
from mortality_core.poisson import deviance_residuals
from mortality_core.wording import counted, runs

POOR_FIT = 2
_ADULT_AGE = 30
_YEARS_AT_ONCE = 24


@dataclass(frozen=True, eq=False)
class FrailtyFit:
    frailty: str
    baseline: str
    parameters: "pd.Series[float]"
    """a0, a1, a2 and variance. Those that the model lacks are 0."""
    standard_errors: "pd.Series[float]"
    deviance: float
    dispersion: float
    """The deviance over its degrees of freedom: near 1 if the law is right."""
    aic: float
    likelihood_ratio: float
    """Against the same baseline without frailty."""
    p_value: float
    converged: bool
    table: pd.DataFrame
    """By age: deaths, exposure, crude, hazard, individual, mean_frailty, residual."""
    surface: Surface
    """The fitted hazard to the end of life, the same in each year that was pooled."""
    notes: tuple[str, ...]
    _scaled: Grid = field(repr=False)
    _counts: tuple[range, Grid, Grid] = field(repr=False)
    """Ages, deaths and exposure, apart from `table`, which a user may change."""

    def selection(self, variance: float) -> pd.DataFrame:
        """What gamma frailty of this `variance` would do to the lives at the first age fitted.

        By age, to 110: the hazard of a `frail`, an `average` and a `robust` life among them (at
        the 90th percentile, the mean and the 10th), and of the `survivors`. Each life ages as
        in the fit, and together they start at its hazard.
        """
        variance = options.number("variance", variance, 0, LARGEST_VARIANCE)
        return selection(self.frailty, self._scaled, self._counts[0].start, variance)


def fit_frailty(
    data: Population, *, frailty: str = "gamma", baseline: str = "log_quadratic"
) -> FrailtyFit:
    """Poisson maximum likelihood on all single ages of `data`, with its years pooled.

    One life has hazard Z · exp(a0 + a1 x + a2 x²) at exact age x, where its frailty Z has mean 1
    at birth. `frailty` is "none", "gamma" or "inverse_gaussian". A "gompertz" baseline has a2 = 0.
    """
    cells = _checked_cells(data, frailty, baseline)
    deaths, exposure = cells.deaths.sum(axis=1), cells.exposure.sum(axis=1)
    if not can_be_fitted(deaths):
        raise DataError(
            f"A law needs deaths at {FEWEST_AGES} ages or more, and in {runs(cells.years)} they "
            f"fall at {counted(int((deaths > 0).sum()), 'age')}. Include more ages or years."
        )
    found = search(frailty, baseline, cells.ages, deaths[None], exposure[None])
    scaled, deviance = found.scaled[0], float(found.deviance[0])
    to_the_end = range(cells.ages.start, END_OF_TABLE)
    law, observed = FrailtyLaw(frailty, mid_ages(to_the_end)), slice(len(cells.ages))
    with np.errstate(over="ignore", invalid="ignore"):
        hazard, individual = law.hazard(scaled), law.baseline(scaled)
        mean_frailty = law.mean_frailty(scaled)
    expected = hazard[observed] * np.where(exposure > 0, exposure, np.nan)
    columns = {
        "deaths": deaths,
        "exposure": exposure,
        "crude": ratio(deaths, exposure),
        "hazard": hazard[observed],
        "individual": individual[observed],
        "mean_frailty": mean_frailty[observed],
        "residual": deviance_residuals(deaths, expected),
    }

    estimated = int(free_parameters(frailty, baseline).sum())
    saturated = sum(d * math.log(d) - d - math.lgamma(d + 1) for d in deaths if d > 0)
    statistic = max(float(found.deviance_without_frailty[0]) - deviance, 0.0) if scaled[3] else 0.0
    notes = _data_notes(data)
    if not found.converged[0]:
        notes.append(
            "The fit did not converge, so its figures cannot be relied on. Try the Gompertz "
            "baseline, more ages, or more years."
        )
    if frailty != "none" and scaled[3] == 0:
        notes.append("The variance is at its lower limit of 0, where standard errors are rough.")
    if scaled[3] == LARGEST_VARIANCE:
        notes.append(
            f"The variance ran to its upper limit of {LARGEST_VARIANCE:g}: these data do not "
            "identify it. Try gamma frailty, the other baseline, or other ages."
        )
    if hazard[-1] < 0.9 * np.nanmax(hazard[max(80 - cells.ages.start, 0) :]):
        notes.append("The fitted hazard falls at the oldest ages. Do not extrapolate it.")
    dispersion = deviance / (int((exposure > 0).sum()) - estimated)
    if dispersion > POOR_FIT:
        notes.append(
            "The deviance is over twice its degrees of freedom. Standard errors and the test "
            "assume that the law is exact, so they overstate the certainty."
        )
    beyond = f"Above age {cells.ages[-1]} the law is extrapolated, with no data behind it."
    grid = np.repeat(hazard[:, None], len(cells.years), axis=1)
    weights = np.pad(cells.known_exposure, ((0, len(to_the_end) - len(cells.ages)), (0, 0)))
    return FrailtyFit(
        frailty=frailty,
        baseline=baseline,
        parameters=pd.Series(found.parameters[0], index=PARAMETERS),
        standard_errors=pd.Series(found.standard_errors[0], index=PARAMETERS),
        deviance=deviance,
        dispersion=dispersion,
        aic=deviance - 2 * saturated + 2 * estimated,
        likelihood_ratio=np.nan if frailty == "none" else statistic,
        p_value=np.nan if frailty == "none" else _boundary_p_value(statistic),
        converged=bool(found.converged[0]),
        table=pd.DataFrame(columns, index=pd.RangeIndex(cells.ages, name="age")),
        surface=Surface(
            grid, weights, to_the_end, cells.years, closed=True, notes=(*notes, beyond)
        ),
        notes=tuple(notes),
        _scaled=scaled,
        _counts=(cells.ages, deaths, exposure),
    )


@dataclass(frozen=True, eq=False)
class VarianceByYear:
    table: pd.DataFrame
    """By year: estimate, lower, upper (95%, from the standard error)."""
    notes: tuple[str, ...]


def frailty_variance(
    data: Population,
    *,
    frailty: str = "gamma",
    baseline: str = "log_quadratic",
    progress: Progress | None = None,
) -> VarianceByYear:
    """The frailty variance fitted to each year alone."""
    cells = _checked_cells(data, frailty, baseline)
    variance, error = np.full((2, len(cells.years)), np.nan)
    usable = np.flatnonzero(can_be_fitted(cells.deaths.T))
    for start in range(0, len(usable), _YEARS_AT_ONCE):
        years = usable[start : start + _YEARS_AT_ONCE]
        found = search(
            frailty, baseline, cells.ages, cells.deaths.T[years], cells.exposure.T[years]
        )
        sound = found.converged & (found.scaled[:, 3] < LARGEST_VARIANCE)
        variance[years[sound]] = found.scaled[sound, 3]
        error[years[sound]] = found.standard_errors[sound, 3]
        if progress:
            progress((start + len(years)) / len(usable))
    notes = _data_notes(data)
    if failed := runs(np.array(cells.years)[np.isnan(variance) & ~cells.absent_years]):
        notes.append(f"The variance could not be identified in {failed}.")
    columns = {
        "estimate": variance,
        "lower": np.maximum(variance - 1.96 * error, 0),
        "upper": variance + 1.96 * error,
    }
    return VarianceByYear(
        pd.DataFrame(columns, pd.RangeIndex(cells.years, name="year")), tuple(notes)
    )


def _checked_cells(data: Population, frailty: str, baseline: str) -> Cells:
    options.one_of("frailty", frailty, FRAILTIES)
    options.one_of("baseline", baseline, BASELINES)
    return checked_population(data).cells


def _data_notes(data: Population) -> list[str]:
    notes = [*data.notes, *data.cells.notes]
    if data.open_age is not None:
        notes.append(f"The open age group {data.open_age}+ is left out of the fit.")
    if data.ages.start < _ADULT_AGE:
        notes.append(f"These laws describe adults. Ages below {_ADULT_AGE} distort the fit.")
    return notes


def _boundary_p_value(statistic: float) -> float:
    """Half the chi-squared tail, since a variance cannot go below zero."""
    return math.erfc(math.sqrt(statistic / 2)) / 2
