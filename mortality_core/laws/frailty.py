"""Fit a frailty model to a population (Spreeuw, Nielsen and Jarner, 2013)."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Progress
from mortality_core.convergence import not_converged_caution
from mortality_core.data.cells import Cells
from mortality_core.data.population import Population, checked_population
from mortality_core.laws.counts import ERRORS, AgeCounts, data_notes, pooled_counts
from mortality_core.laws.curve import FittedCurve, Shape, exact_ages, shared_parts, to_the_end
from mortality_core.laws.frailty_law import BASELINES, FRAILTIES, PARAMETERS, FrailtyLaw
from mortality_core.laws.frailty_search import (
    MAX_VARIANCE,
    can_be_fitted,
    free_parameters,
    mid_ages,
    search,
)
from mortality_core.laws.selection import selection
from mortality_core.wording import runs

_YEARS_AT_ONCE = 24


@dataclass(frozen=True, eq=False, kw_only=True)
class FrailtyFit(FittedCurve):
    """Its parameters are a0, a1, a2 and variance, and those that the model lacks are 0. Its table
    also has the hazard of an `individual`, and the `mean_frailty`."""

    frailty: str
    baseline: str
    likelihood_ratio: float
    """Against the same baseline without frailty."""
    p_value: float
    _scaled: Grid = field(repr=False)

    def selection(self, variance: float) -> pd.DataFrame:
        """What gamma frailty of this `variance` would do to the lives at the first age fitted.

        By age, to 110: the hazard of a `frail`, an `average` and a `robust` life among them (at
        the 90th percentile, the mean and the 10th), and of the `survivors`. Each life ages as
        in the fit, and together they start at its hazard.
        """
        variance = options.number("variance", variance, 0, MAX_VARIANCE)
        return selection(self.frailty, self._scaled, self._shape.ages.start, variance)


def fit_frailty(
    data: Population,
    *,
    frailty: str = "gamma",
    baseline: str = "log_quadratic",
    errors: str = "poisson",
) -> FrailtyFit:
    """Maximum likelihood on all single ages of `data`, with its years pooled.

    One life has hazard Z · exp(a0 + a1 x + a2 x²) at exact age x, where its frailty Z has mean 1
    at birth. `frailty` is "none", "gamma" or "inverse_gaussian". A "gompertz" baseline has a2 = 0.
    `errors` are as in `fit_law`.
    """
    cells = _checked_cells(data, frailty, baseline)
    counts = pooled_counts(data, options.one_of("errors", errors, ERRORS) == "binomial")
    found = search(frailty, baseline, cells.ages, counts[np.newaxis])
    scaled, deviance = found.scaled[0], float(found.deviance[0])
    law, observed = FrailtyLaw(frailty, mid_ages(to_the_end(cells.ages))), slice(len(cells.ages))
    estimated = free_parameters(frailty, baseline)
    moving = estimated & np.array([True, True, True, scaled[3] > 0])
    with np.errstate(over="ignore", invalid="ignore"):
        hazard, individual = law.hazard(scaled), law.baseline(scaled)
        mean_frailty, gradient = law.mean_frailty(scaled), law.log_hazard(scaled)[1]
    spent = FrailtyLaw(frailty, exact_ages(cells.ages)).cumulative_hazard(scaled)
    shape = Shape(
        cells.ages, counts, hazard[observed], gradient[observed][:, moving], spent - spent[0]
    )

    statistic = max(float(found.deviance_without_frailty[0]) - deviance, 0.0) if scaled[3] else 0.0
    notes = data_notes(data)
    if not found.converged[0]:
        notes.append(not_converged_caution("Try the Gompertz baseline, more ages, or more years."))
    if frailty != "none" and scaled[3] == 0:
        notes.append("The variance is at its lower limit of 0, where standard errors are rough.")
    if scaled[3] == MAX_VARIANCE:
        notes.append(
            f"The variance ran to its upper limit of {MAX_VARIANCE:g}: these data do not "
            "identify it. Try gamma frailty, the other baseline, or other ages."
        )
    parts = shared_parts(cells, shape, hazard, int(estimated.sum()), notes)
    parts["table"] = parts["table"].assign(
        individual=individual[observed], mean_frailty=mean_frailty[observed]
    )
    return FrailtyFit(
        frailty=frailty,
        baseline=baseline,
        parameters=pd.Series(found.parameters[0], index=PARAMETERS),
        standard_errors=pd.Series(found.standard_errors[0], index=PARAMETERS),
        likelihood_ratio=np.nan if frailty == "none" else statistic,
        p_value=np.nan if frailty == "none" else _boundary_p_value(statistic),
        converged=bool(found.converged[0]),
        _scaled=scaled,
        **parts,
    )


@dataclass(frozen=True, eq=False)
class FrailtyVariance:
    table: pd.DataFrame
    """By year: estimate, lower, upper (95%, from the standard error)."""
    notes: tuple[str, ...]


def frailty_variance(
    data: Population,
    *,
    frailty: str = "gamma",
    baseline: str = "log_quadratic",
    progress: Progress | None = None,
) -> FrailtyVariance:
    """The frailty variance fitted to each year alone."""
    cells = _checked_cells(data, frailty, baseline)
    variance, error = np.full((2, len(cells.years)), np.nan)
    usable = np.flatnonzero(can_be_fitted(cells.deaths.T))
    for start in range(0, len(usable), _YEARS_AT_ONCE):
        years = usable[start : start + _YEARS_AT_ONCE]
        found = search(
            frailty, baseline, cells.ages, AgeCounts(cells.deaths.T, cells.exposure.T)[years]
        )
        sound = found.converged & (found.scaled[:, 3] < MAX_VARIANCE)
        variance[years[sound]] = found.scaled[sound, 3]
        error[years[sound]] = found.standard_errors[sound, 3]
        if progress:
            progress((start + len(years)) / len(usable))
    notes = data_notes(data)
    if failed := runs(np.array(cells.years)[np.isnan(variance) & ~cells.absent_years]):
        notes.append(f"The variance could not be identified in {failed}.")
    columns = {
        "estimate": variance,
        "lower": np.maximum(variance - 1.96 * error, 0),
        "upper": variance + 1.96 * error,
    }
    return FrailtyVariance(
        pd.DataFrame(columns, pd.RangeIndex(cells.years, name="year")), tuple(notes)
    )


def _checked_cells(data: Population, frailty: str, baseline: str) -> Cells:
    options.one_of("frailty", frailty, FRAILTIES)
    options.one_of("baseline", baseline, BASELINES)
    return checked_population(data).cells


def _boundary_p_value(statistic: float) -> float:
    """Half the chi-squared tail, since a variance cannot go below zero."""
    return math.erfc(math.sqrt(statistic / 2)) / 2
