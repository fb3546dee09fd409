"""Penalty forecasting: the P-spline is fitted with the years to come as cells of no weight."""

import math
from dataclasses import dataclass

import numpy as np

from mortality_core.arrays import Grid, Progress
from mortality_core.forecasting.fit_data import FitData
from mortality_core.forecasting.projection.dynamics import UncertaintySources
from mortality_core.smoothing.bases import cubic_splines, segments_for
from mortality_core.smoothing.penalised import ArrayModel, PenalisedFit, Penalties, fit_penalised
from mortality_core.smoothing.penalty_choice import ArraySearch
from mortality_core.smoothing.penalty_search import Criterion, search

EXTENSION = 50
"""Years fitted beyond the data. The age penalty acts on them too, so a number that followed the
horizon would let the horizon change the forecast."""


def spline_model(fit_data: FitData, horizon: int = 0) -> ArrayModel:
    ages, years = fit_data.weights.shape
    return ArrayModel(
        cubic_splines(ages, segments_for(ages), 2),
        cubic_splines(years, segments_for(years), 2, horizon),
    )


def fit_spline(fit_data: FitData, penalties: Penalties, horizon: int = 0) -> PenalisedFit:
    deaths, exposure = (
        np.pad(g, ((0, 0), (0, horizon))) for g in (fit_data.deaths, fit_data.exposure)
    )
    return fit_penalised(spline_model(fit_data, horizon), deaths, exposure, penalties)


def best_penalties(fit_data: FitData, progress: Progress | None) -> Penalties:
    """By BIC with overdispersion. Without it, the last few years alone would set the forecast."""
    both = np.ones(2, dtype=bool)
    model = ArraySearch(
        spline_model(fit_data), fit_data.deaths, fit_data.exposure, both, fit_data.used
    )
    criterion = Criterion("bic", int(fit_data.used.sum()), overdispersed=True)
    return model.penalties(search(model, criterion, model.start, progress))


@dataclass(frozen=True, eq=False)
class SplineProjection:
    """Its uncertainty is all in the coefficients, with the penalty taken as a prior."""

    fit: PenalisedFit
    dispersion: float

    def log_rates(self, steps: int) -> Grid:
        return self._future(self.fit.at.log_rates, steps)

    def deviations(
        self,
        random: np.random.Generator,
        count: int,
        steps: int,
        rows: slice,
        sources: UncertaintySources,
    ) -> Grid:
        model = self.fit.at.model
        drawn = self.fit.factor.correlated(random.standard_normal((count, model.size)))
        drawn *= math.sqrt(self.dispersion) * sources.parameters
        return self._future(model.log_rates(drawn)[:, rows], steps)[..., 1:]

    def _future(self, grid: Grid, steps: int) -> Grid:
        """Past the extension, each age keeps its last slope."""
        ahead = np.arange(steps + 1) - EXTENSION
        slope = grid[..., -1:] - grid[..., -2:-1]
        return grid[..., np.minimum(ahead, 0) - 1] + slope * np.maximum(ahead, 0)
