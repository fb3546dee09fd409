"""Find the best frailty fit for each row of deaths, and its standard errors."""

from dataclasses import dataclass

import numpy as np

from mortality_core.arrays import Grid, Mask
from mortality_core.laws.counts import MIN_AGES, AgeCounts
from mortality_core.laws.frailty.law import TO_NATURAL, FrailtyLaw, rough_start
from mortality_core.laws.solver import maximise, standard_errors

MAX_VARIANCE = 5.0


@dataclass(frozen=True)
class FrailtyEstimates:
    """The best fit to each row of deaths."""

    scaled: Grid
    standard_errors: Grid
    """Of a0, a1, a2 and the variance; NaN for those that are fixed or not identified."""
    deviance: Grid
    deviance_without_frailty: Grid
    converged: Mask

    @property
    def parameters(self) -> Grid:
        """The estimates of a0, a1, a2 and the variance."""
        return np.asarray(self.scaled @ TO_NATURAL.T)


def free_parameters(frailty: str, baseline: str) -> Mask:
    """Mask of those of a0, a1, a2 and the variance that this model estimates."""
    return np.array([True, True, baseline == "log_quadratic", frailty != "none"])


def can_be_fitted(deaths: Grid) -> Mask:
    """Mask of the rows that have deaths at enough ages."""
    return np.asarray((deaths > 0).sum(axis=-1) >= MIN_AGES)


def mid_ages(ages: range) -> Grid:
    """The exact age at the middle of each year of age."""
    return np.arange(ages.start, ages.stop, dtype=np.float64) + 0.5


def best_fits(frailty: str, baseline: str, ages: range, counts: AgeCounts) -> FrailtyEstimates:
    """Fit the model to each row of counts, of shape (rows, ages), from several starts."""
    law, free = FrailtyLaw(frailty, mid_ages(ages)), free_parameters(frailty, baseline)
    lower = np.where(free, [-np.inf, -np.inf, -np.inf, 0.0], 0.0)
    upper = np.where(free, [np.inf, np.inf, np.inf, MAX_VARIANCE], 0.0)
    start = rough_start(mid_ages(ages), counts.deaths, counts.exposure)
    found = without_frailty = maximise(
        law.log_hazard, start, counts, lower, np.append(upper[:3], 0)
    )
    best = rows = np.arange(len(counts.deaths))
    if frailty != "none":
        starts = _starts(frailty, without_frailty.parameters)
        tries = len(starts) // len(rows)
        found = maximise(law.log_hazard, starts, counts[np.tile(rows, tries)], lower, upper)
        best = found.ranks().reshape(tries, -1).argmin(axis=0) * len(rows) + rows
    return FrailtyEstimates(
        found.parameters[best],
        np.where(free, standard_errors(found.information[best], free, TO_NATURAL), np.nan),
        found.deviance[best],
        without_frailty.deviance,
        found.converged[best],
    )


def _starts(frailty: str, without_frailty: Grid) -> Grid:
    """Several starts for each row, since the likelihood can peak at zero variance and inside."""
    starts = [without_frailty + np.array([0, 0, 0, variance]) for variance in (0.0, 0.1, 0.5)]
    if frailty == "inverse_gaussian":
        # With a large variance the population's hazard is near the root of the baseline.
        starts += [2 * without_frailty + np.array([np.log(10 * v), 0, 0, v]) for v in (1.5, 4.0)]
    return np.concatenate(starts)
