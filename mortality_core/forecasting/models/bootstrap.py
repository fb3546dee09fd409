"""Bootstrap refits: deaths drawn from the fitted rates, and the model fitted to each set."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mortality_core.arrays import Grid, Progress, zero_filled
from mortality_core.errors import DataError
from mortality_core.forecasting.fit_data import FitData
from mortality_core.forecasting.models.lee_carter import poisson_refits
from mortality_core.forecasting.models.registry import MODELS
from mortality_core.forecasting.projection.dynamics import random_walk
from mortality_core.forecasting.projection.log_rates import IndexProjection, Projection
from mortality_core.forecasting.terms import Terms
from mortality_core.poisson import streams

MAX_REFITS = 10_000


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Standard errors, in tables shaped like the fit's."""

    by_age: pd.DataFrame
    by_year: pd.DataFrame
    by_cohort: pd.DataFrame
    failed: int
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Refitter:
    model: str
    fit_data: FitData
    terms: Terms
    rates: Grid = field(repr=False)

    def refits(
        self, count: int, seed: int, progress: Progress | None
    ) -> tuple[list[Terms], tuple[str, ...]]:
        expected = zero_filled(self.rates) * self.fit_data.cells.exposure
        found: list[Terms | None] = []
        for stream, size in streams(seed, count):
            # A stream apart from those of the paths, which share the seed.
            deaths = (
                stream.spawn(3)[2].poisson(expected, (size, *expected.shape)).astype(np.float64)
            )
            if self.model == "lee_carter":
                found += poisson_refits(self.fit_data, deaths, self.terms)
            else:
                found += [None] * size
            for number, own in enumerate(deaths, start=len(found) - size):
                if found[number] is None:
                    found[number] = self._alone(own)
                    if progress:
                        progress((number + 1) / count)
            if progress:
                progress(len(found) / count)
        kept = [terms for terms in found if terms is not None]
        if 2 * len(kept) < count:
            raise DataError(
                f"Only {len(kept):,} of {count:,} refits converged, too few to measure anything. "
                "Leave out ages with few deaths, or choose a simpler model."
            )
        note = (
            f"{count - len(kept):,} of {count:,} refits did not converge and are left out, which "
            "understates the uncertainty."
        )
        return kept, (note,) * (len(kept) < count)

    def __call__(
        self, count: int, seed: int, progress: Progress | None
    ) -> tuple[list[Projection], Projection, tuple[str, ...]]:
        refits, notes = self.refits(min(count, MAX_REFITS), seed, progress)
        return [*map(self._projection, refits)], self._projection(self.terms), notes

    def _projection(self, terms: Terms) -> IndexProjection:
        walk = random_walk(terms.indices, self.fit_data.year_weights)
        return IndexProjection(self.fit_data, terms, walk, MODELS[self.model].cohorts)

    def _alone(self, deaths: Grid) -> Terms | None:
        estimate = MODELS[self.model].estimate
        assert estimate is not None
        try:
            return estimate(self.fit_data.with_deaths(deaths), None)
        except DataError:
            return None
