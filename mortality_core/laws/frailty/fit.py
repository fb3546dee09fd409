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
from mortality_core.laws.counts import ERRORS, AgeCounts, ErrorModel, data_notes, pooled_counts
from mortality_core.laws.curve import (
    FittedCurve,
    FittedHazard,
    exact_ages,
    shared_fields,
    to_the_end,
)
from mortality_core.laws.frailty.law import (
    BASELINES,
    FRAILTIES,
    PARAMETERS,
    Baseline,
    Frailty,
    FrailtyLaw,
)
from mortality_core.laws.frailty.search import (
    MAX_VARIANCE,
    best_fits,
    can_be_fitted,
    free_parameters,
    mid_ages,
)
from mortality_core.laws.frailty.selection import selection
from mortality_core.results import Result
from mortality_core.wording import Caution, counted, named_runs, runs

_YEARS_AT_ONCE = 24

_WORDS = {
    "none": "no",
    "gamma": "gamma",
    "inverse_gaussian": "inverse Gaussian",
    "gompertz": "Gompertz",
    "log_quadratic": "log-quadratic",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class FrailtyFit(FittedCurve):
    """A frailty model, fitted to a population.

    Its `estimates` are a0, a1, a2 and variance, and those that the model lacks are 0. Its `table`
    also has the hazard of an `individual` with frailty 1, and the survivors' `mean_frailty`.

    Attributes
    ----------
    frailty, baseline
        As they were given to `fit_frailty`.
    likelihood_ratio, p_value
        The test against the same baseline without frailty. NaN if this is that model. The
        chi-squared p-value is halved, since a variance of 0 is on a boundary.
    """

    frailty: Frailty
    baseline: Baseline
    likelihood_ratio: float
    p_value: float
    _scaled: Grid = field(repr=False)

    def selection(self, variance: float) -> pd.DataFrame:
        """What gamma frailty would do to the lives at the first age fitted.

        Each life ages as in the fit, and together they start at its hazard.

        Parameters
        ----------
        variance
            Of their frailty, from 0 to 5.

        Returns
        -------
        pandas.DataFrame
            By age, to 110: the hazard of a `frail`, an `average` and a `robust` life (at the 90th
            percentile, the mean and the 10th), and of the `survivors`.
        """
        variance = options.number("variance", variance, 0, MAX_VARIANCE)
        return selection(self.frailty, self._scaled, self._shape.ages.start, variance)

    def _subject(self) -> str:
        frailty = _WORDS[self.frailty]
        return f"{frailty} frailty, {_WORDS[self.baseline]} baseline, {super()._subject()}"


def fit_frailty(
    data: Population,
    *,
    frailty: Frailty = "gamma",
    baseline: Baseline = "log_quadratic",
    errors: ErrorModel = "poisson",
) -> FrailtyFit:
    """Fit a frailty model by maximum likelihood.

    One life has hazard Z · exp(a0 + a1 x + a2 x²) at exact age x, where its frailty Z has mean 1
    at birth, and a variance from 0 to 5.

    Parameters
    ----------
    data
        All its single ages are fitted, with its years pooled.
    frailty
        The distribution of Z: "none", "gamma" or "inverse_gaussian".
    baseline
        "log_quadratic", or "gompertz", which has a2 = 0.
    errors
        "poisson", or "binomial" among the exposure plus half the deaths.

    Returns
    -------
    FrailtyFit
        One that did not converge is returned too, with `converged` false and a warning.

    References
    ----------
    Spreeuw, Nielsen and Jarner (2013), *A nonparametric visual test of mixed hazard models*.

    Examples
    --------
    >>> old = mc.sample("denmark", sex="female").select(ages=(60, 98), years=(2010, 2012))
    >>> fit = mc.fit_frailty(old, frailty="gamma")
    >>> fit.estimates.index.tolist(), fit.converged
    (['a0', 'a1', 'a2', 'variance'], True)
    """
    cells = _checked_cells(data, frailty, baseline)
    counts = pooled_counts(data, options.one_of("errors", errors, ERRORS) == "binomial")
    found = best_fits(frailty, baseline, cells.ages, counts[np.newaxis])
    scaled, deviance = found.scaled[0], float(found.deviance[0])
    law, observed = FrailtyLaw(frailty, mid_ages(to_the_end(cells.ages))), slice(len(cells.ages))
    estimated = free_parameters(frailty, baseline)
    moving = estimated & np.array([True, True, True, scaled[3] > 0])
    with np.errstate(over="ignore", invalid="ignore"):
        hazard, individual = law.hazard(scaled), law.baseline(scaled)
        mean_frailty, gradient = law.mean_frailty(scaled), law.log_hazard(scaled)[1]
    cumulative = FrailtyLaw(frailty, exact_ages(cells.ages)).cumulative_hazard(scaled)
    shape = FittedHazard(
        cells.ages,
        counts,
        hazard[observed],
        gradient[observed][:, moving],
        cumulative - cumulative[0],
    )

    statistic = max(float(found.deviance_without_frailty[0]) - deviance, 0.0) if scaled[3] else 0.0
    notes = data_notes(data)
    if not found.converged[0]:
        notes.append(not_converged_caution("Try the Gompertz baseline, more ages, or more years."))
    if frailty != "none" and scaled[3] == 0:
        notes.append("The variance is at its lower limit of 0, where standard errors are rough.")
    if scaled[3] == MAX_VARIANCE:
        notes.append(
            Caution(
                f"The variance ran to its upper limit of {MAX_VARIANCE:g}: these data do not "
                "identify it. Try gamma frailty, the other baseline, or other ages."
            )
        )
    fields = shared_fields(cells, shape, hazard, int(estimated.sum()), notes)
    fields["table"] = fields["table"].assign(
        individual=individual[observed], mean_frailty=mean_frailty[observed]
    )
    return FrailtyFit(
        frailty=frailty,
        baseline=baseline,
        estimates=pd.Series(found.parameters[0], index=PARAMETERS),
        standard_errors=pd.Series(found.standard_errors[0], index=PARAMETERS),
        likelihood_ratio=np.nan if frailty == "none" else statistic,
        p_value=np.nan if frailty == "none" else _boundary_p_value(statistic),
        converged=bool(found.converged[0]),
        _scaled=scaled,
        **fields,
    )


@dataclass(frozen=True, eq=False)
class FrailtyVariance(Result):
    """The variance of frailty, year by year.

    Attributes
    ----------
    table
        By year: `estimate`, and 95% `lower` and `upper` limits from its standard error. NaN
        where it is not identified.
    notes
        Which years those are, and notes on the data.
    """

    table: pd.DataFrame
    notes: tuple[str, ...]

    def summary(self) -> pd.DataFrame:
        """The variance in each year, with its limits.

        Returns
        -------
        pandas.DataFrame
            A copy of `table`.
        """
        return self.table.copy()

    def _subject(self) -> str:
        identified = int(self.table["estimate"].count())
        return (
            f"{named_runs('year', self.table.index)}, identified in {counted(identified, 'year')}"
        )


def frailty_variance(
    data: Population,
    *,
    frailty: Frailty = "gamma",
    baseline: Baseline = "log_quadratic",
    progress: Progress | None = None,
) -> FrailtyVariance:
    """The variance of frailty, from the model of `fit_frailty` fitted to each year alone.

    Parameters
    ----------
    data
        All its single ages are fitted.
    frailty
        The distribution of Z: "none", "gamma" or "inverse_gaussian".
    baseline
        "log_quadratic", or "gompertz", which has a2 = 0.
    progress
        Called with the share of the work that is done.

    Returns
    -------
    FrailtyVariance
        The estimates by year, with limits.

    References
    ----------
    Spreeuw, Nielsen and Jarner (2013), *A nonparametric visual test of mixed hazard models*.
    """
    cells = _checked_cells(data, frailty, baseline)
    variance, error = np.full((2, len(cells.years)), np.nan)
    usable = np.flatnonzero(can_be_fitted(cells.deaths.T))
    for start in range(0, len(usable), _YEARS_AT_ONCE):
        years = usable[start : start + _YEARS_AT_ONCE]
        found = best_fits(
            frailty, baseline, cells.ages, AgeCounts(cells.deaths.T, cells.exposure.T)[years]
        )
        identified = found.converged & (found.scaled[:, 3] < MAX_VARIANCE)
        variance[years[identified]] = found.scaled[identified, 3]
        error[years[identified]] = found.standard_errors[identified, 3]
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
