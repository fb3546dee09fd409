"""Log rates in the years to come: a central path, and random deviations from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from mortality_core.arrays import Grid
from mortality_core.forecasting.fit_data import FitData
from mortality_core.forecasting.projection.dynamics import (
    CohortProcess,
    Dynamics,
    UncertaintySources,
    cohort_dynamics,
    filled_in,
)
from mortality_core.forecasting.terms import Terms


class Projection(Protocol):
    """What a model gives a forecast: its central log rates, and random deviations."""

    def log_rates(self, steps: int) -> Grid:
        """The central log rates from the last year of data, of shape (ages, steps + 1)."""

    def deviations(
        self,
        random: np.random.Generator,
        count: int,
        steps: int,
        rows: slice,
        sources: UncertaintySources,
    ) -> Grid:
        """Random deviations from the year after, as a new array (count, rows, steps)."""


@dataclass(frozen=True, eq=False)
class IndexProjection:
    """The projection of a model with period indices and perhaps a cohort term."""

    fit_data: FitData
    terms: Terms
    period: Dynamics
    cohort_process: CohortProcess | None

    @cached_property
    def cohort(self) -> Dynamics | None:
        if (effects := self.terms.cohorts) is None or self.cohort_process is None:
            return None
        deaths = self.fit_data.by_cohort(self.fit_data.deaths)
        return cohort_dynamics(effects, deaths, self.cohort_process)

    @cached_property
    def cohort_effects(self) -> tuple[Grid, int]:
        """g for every diagonal, past and to come, and the place of the last one estimated."""
        assert self.terms.cohorts is not None
        assert self.cohort is not None
        last = int(np.flatnonzero(~np.isnan(self.terms.cohorts))[-1])
        known = filled_in(self.terms.cohorts[: last + 1], self.cohort.drift[0])
        return np.append(known, self.cohort.path[0, 1:]), last

    def fitted(self) -> Grid:
        """The log rates in the years of the data. Those that were left out lie on the trend."""
        indices = np.array([*map(filled_in, self.terms.indices, self.period.drift)])
        by_period = self.terms.period_part(indices)
        if self.cohort is None:
            return by_period
        return np.asarray(by_period + self.cohort_effects[0][self.fit_data.diagonals])

    def log_rates(self, steps: int) -> Grid:
        by_period = self.terms.period_part(self.period.path[:, : steps + 1])
        if self.cohort is None:
            return by_period
        return np.asarray(by_period + self.cohort_effects[0].take(self._born(steps), mode="clip"))

    def deviations(
        self,
        random: np.random.Generator,
        count: int,
        steps: int,
        rows: slice,
        sources: UncertaintySources,
    ) -> Grid:
        for_periods, for_cohorts = random.spawn(2)
        moved = self.terms.loadings[rows] @ self.period.deviations(
            for_periods, count, steps, sources
        )
        if self.cohort is not None:
            ahead = np.maximum(self._born(steps)[rows, 1:] - self.cohort_effects[1], 0)
            drawn = self.cohort.deviations(for_cohorts, count, int(ahead.max()) + 1, sources)[:, 0]
            moved += np.pad(drawn, ((0, 0), (1, 0)))[:, ahead]
        return moved

    def _born(self, steps: int) -> np.ndarray:
        """Each future cell's place among the cohorts."""
        ages, years = len(self.terms.loadings), self.terms.indices.shape[1]
        return np.asarray(np.arange(ages)[::-1, None] + years - 1 + np.arange(steps + 1))
