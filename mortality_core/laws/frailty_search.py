"""Find the best frailty fit for each row of deaths, and its standard errors."""

from dataclasses import dataclass

import numpy as np

from mortality_core.arrays import Grid, Mask
from mortality_core.laws.counts import MIN_AGES, AgeCounts
from mortality_core.laws.frailty_law import TO_NATURAL, FrailtyLaw, rough_start
from mortality_core.laws.solver import maximise, standard_errors

MAX_VARIANCE = 5.0


@dataclass(frozen=True)
class Search:
    """One entry per row of deaths."""

    scaled: Grid
    standard_errors: Grid
    """Of a0, a1, a2 and the variance; NaN for those that are fixed or not identified."""
    deviance: Grid
    deviance_without_frailty: Grid
    converged: Mask

    @property
    def parameters(self) -> Grid:
        return np.asarray(self.scaled @ TO_NATURAL.T)


def free_parameters(frailty: str, baseline: str) -> Mask:
    return np.array([True, True, baseline == "log_quadratic", frailty != "none"])


def can_be_fitted(deaths: Grid) -> Mask:
    return np.asarray((deaths > 0).sum(axis=-1) >= MIN_AGES)


def mid_ages(ages: range) -> Grid:
    return np.arange(ages.start, ages.stop, dtype=np.float64) + 0.5


def search(frailty: str, baseline: str, ages: range, counts: AgeCounts) -> Search:
    """The counts have shape (rows, ages)."""
    law, free = FrailtyLaw(frailty, mid_ages(ages)), free_parameters(frailty, baseline)
    lower = np.where(free, [-np.inf, -np.inf, -np.inf, 0.0], 0.0)
    upper = np.where(free, [np.inf, np.inf, np.inf, MAX_VARIANCE], 0.0)
    start = rough_start(mid_ages(ages), counts.deaths, counts.exposure)
    found = plain = maximise(law.log_hazard, start, counts, lower, np.append(upper[:3], 0))
    best = rows = np.arange(len(counts.deaths))
    if frailty != "none":
        starts = _starts(frailty, plain.parameters)
        tries = len(starts) // len(rows)
        found = maximise(law.log_hazard, starts, counts[np.tile(rows, tries)], lower, upper)
        best = found.ranks().reshape(tries, -1).argmin(axis=0) * len(rows) + rows
    return Search(
        found.parameters[best],
        np.where(free, standard_errors(found.information[best], free, TO_NATURAL), np.nan),
        found.deviance[best],
        plain.deviance,
        found.converged[best],
    )


def _starts(frailty: str, plain: Grid) -> Grid:
    """The likelihood can peak at zero variance and also inside, so start from several."""
    starts = [plain + np.array([0, 0, 0, variance]) for variance in (0.0, 0.1, 0.5)]
    if frailty == "inverse_gaussian":
        # With a large variance the population's hazard is near the root of the baseline.
        starts += [2 * plain + np.array([np.log(10 * v), 0, 0, v]) for v in (1.5, 4.0)]
    return np.concatenate(starts)
