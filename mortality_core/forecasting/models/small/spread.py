"""The spread of a population around its trend, and the autoregression that it follows."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from mortality_core.arrays import Grid
from mortality_core.forecasting.fit_data import layers
from mortality_core.forecasting.projection.dynamics import root_of
from mortality_core.laws.counts import AgeCounts
from mortality_core.laws.solver import maximise, standard_errors

SpreadTerm = Literal["level", "slope", "curvature"]
TERMS: tuple[SpreadTerm, ...] = get_args(SpreadTerm)
AutoregressionMethod = Literal["yule_walker", "least_squares"]
LongRun = Literal["trend", "usual_gap"]
NEVER_CLOSES = 0.995
"""A root from which half of a gap would outlast any life."""


def regressors(ages: int, terms: int) -> Grid:
    """The level, slope and curvature in age, of shape (ages, terms).

    They are orthogonal on these ages. On 20 to 100 they are the paper's.
    """
    x = np.linspace(-1, 1, ages)
    return np.column_stack([x**0, x, 1.6 * (x**2 - (x**2).mean())][:terms])


def yearly_spread(deaths: Grid, expected: Grid, design: Grid) -> tuple[Grid, Grid]:
    """A Poisson fit to each column: estimates and standard errors, of shape (years, terms). NaN
    where the deaths do not fix them."""
    size = design.shape[1]
    start, free = np.zeros((deaths.shape[1], size)), np.full(size, np.inf)
    start[:, 0] = np.log(deaths.sum(axis=0) / expected.sum(axis=0))

    def log_ratio(spread: Grid) -> tuple[Grid, Grid]:
        return spread @ design.T, np.broadcast_to(design, (len(spread), *design.shape))

    found = maximise(log_ratio, start, AgeCounts(deaths.T, expected.T), -free, free)
    errors = standard_errors(found.information, free > 0, np.eye(size))
    # Beyond a factor of e either way, an estimate is no more than a guess.
    sound = (found.converged & (errors <= 1).all(axis=1))[:, None]
    return np.where(sound, found.parameters, np.nan), np.where(sound, errors, np.nan)


@dataclass(frozen=True, eq=False)
class Autoregression:
    """s(t) − centre = A (s(t − 1) − centre) + e, from the last year of data."""

    matrix: Grid
    covariance: Grid
    centre: Grid
    start: Grid
    """The last year's spread, less the centre."""
    start_covariance: Grid
    """Not zero if the last years were left out."""

    @classmethod
    def fitted(
        cls, spread: Grid, weights: Grid, method: AutoregressionMethod, long_run: LongRun
    ) -> "Autoregression":
        """Fit the autoregression to the spreads of the years that have weight.

        Yule–Walker is always stable, and needs no mean to be removed. Years left out between others
        are bridged, since a zero there would look like a gap that closed and opened.
        """
        parts = []
        for share, counted in layers(weights):
            years = np.flatnonzero(counted)
            every = np.arange(years[0], years[-1] + 1)
            gaps = np.column_stack([np.interp(every, years, term[years]) for term in spread.T])
            centre = gaps.mean(axis=0) if long_run == "usual_gap" else np.zeros(gaps.shape[1])
            gaps -= centre
            if method == "yule_walker":
                now, lagged = gaps.T @ gaps / len(gaps), gaps[1:].T @ gaps[:-1] / len(gaps)
                matrix = lagged @ np.linalg.pinv(now, hermitian=True)
                covariance = now - matrix @ lagged.T
            else:
                matrix = np.linalg.lstsq(gaps[:-1], gaps[1:])[0].T
                misses = gaps[1:] - gaps[:-1] @ matrix.T
                covariance = misses.T @ misses / max(len(misses) - len(centre), 1)
            powers = _powers(matrix, len(counted) - 1 - int(years[-1]))
            start_covariance = (powers[:-1] @ covariance @ powers[:-1].mT).sum(axis=0)
            own = matrix, covariance, centre, powers[-1] @ gaps[-1], start_covariance
            parts.append([share * part for part in own])
        return cls(*(np.sum(part, axis=0) for part in zip(*parts, strict=True)))

    @property
    def roots(self) -> Grid:
        """The sizes of the eigenvalues, the largest first."""
        return np.asarray(np.sort(np.abs(np.linalg.eigvals(self.matrix)))[::-1], dtype=np.float64)

    @property
    def half_life(self) -> float:
        root = max(float(self.roots[0]), 1e-9)
        return math.inf if root >= NEVER_CLOSES else math.log(0.5) / math.log(root)

    def path(self, steps: int) -> Grid:
        """The central forecast, of shape (terms, steps + 1)."""
        return np.asarray((_powers(self.matrix, steps) @ self.start + self.centre).T)

    def deviations(self, normals: Grid) -> Grid:
        """From independent normals (steps + 1, count, terms), deviations (count, terms, steps)."""
        state = normals[0] @ root_of(self.start_covariance)
        states = normals[1:] @ root_of(self.covariance)
        for step in states:
            step += state @ self.matrix.T
            state = step
        return states.transpose(1, 2, 0)

    def responses(self, steps: int) -> Grid:
        """The response to each normal in turn, so that their squares sum to the variance."""
        size = len(self.start)
        each = np.eye((steps + 1) * size).reshape(-1, steps + 1, size)
        return self.deviations(each.swapaxes(0, 1))


def _powers(matrix: Grid, highest: int) -> Grid:
    powers = [np.eye(len(matrix))]
    for _ in range(highest):
        powers.append(matrix @ powers[-1])
    return np.array(powers)
