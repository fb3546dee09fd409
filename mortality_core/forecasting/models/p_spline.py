"""The P-spline model, which forecasts by fitting the years to come as cells of no weight."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mortality_core import options
from mortality_core.arrays import Grid, Progress
from mortality_core.errors import SettingsError
from mortality_core.forecasting.fit_data import FitData
from mortality_core.forecasting.models.base import FitOptions
from mortality_core.forecasting.models.bootstrap import Refitter
from mortality_core.forecasting.models.likelihood import Fit, LikelihoodModel, ModelEstimate
from mortality_core.forecasting.projection.assumptions import ProjectionAssumptions
from mortality_core.forecasting.projection.dynamics import UncertaintySources
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.smoothing.bases import cubic_splines, segments_for
from mortality_core.smoothing.penalised import ArrayModel, PenalisedFit, Penalties, fit_penalised
from mortality_core.smoothing.penalty_choice import ArraySearch
from mortality_core.smoothing.penalty_search import Criterion, search
from mortality_core.smoothing.smoother import MAX_PENALTY
from mortality_core.wording import Refusal

EXTENSION = 50
"""Years fitted beyond the data. The age penalty acts on them too, so a number that followed the
horizon would let the horizon change the forecast."""
_TREND_ONLY = (
    "A P-spline has no volatility. Its fan is for the smooth trend alone, and single years often "
    "fall outside it."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class SplineModel(LikelihoodModel):
    """The declaration of the P-spline, which has no indices: its penalty forecasts."""

    options: ClassVar[tuple[str, ...]] = (*LikelihoodModel.options, "penalties")

    def estimate(
        self, fit_data: FitData, given: FitOptions, progress: Progress | None
    ) -> ModelEstimate:
        if "penalties" in given:
            penalties = _checked_penalties(given["penalties"])
        else:
            penalties = best_penalties(fit_data, progress)
        spline = fit_spline(fit_data, penalties)
        return ModelEstimate(spline.at.log_rates, float(spline.leverage.sum()), penalties=penalties)

    def project(
        self, fit: Fit, assumptions: ProjectionAssumptions, progress: Progress | None
    ) -> Forecast:
        assert fit.penalties is not None
        longer = fit_spline(fit._fit_data, fit.penalties, EXTENSION)
        projection = SplineProjection(longer, float(np.fmax(fit.dispersion, 1)))
        fields = fit._forecast_fields(projection, assumptions, _TREND_ONLY)
        return Forecast(**fields)

    def refitter(self, fit: Fit) -> Refitter:
        raise SettingsError(
            Refusal("A P-spline has no parameters to refit. Use bands for its noise.", "refits")
        )


def _checked_penalties(penalties: object) -> Penalties:
    if len(pair := options.as_list(penalties)) != 2:
        raise SettingsError(f"penalties cannot be {penalties!r}. Give those for (age, year).")
    age, year = (options.number("A penalty", each, 0.001, MAX_PENALTY) for each in pair)
    return age, year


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
    """The penalties with the least BIC, allowing for overdispersion.

    Without that allowance, the last few years alone would set the forecast.
    """
    both = np.ones(2, dtype=bool)
    model = ArraySearch(
        spline_model(fit_data), fit_data.deaths, fit_data.exposure, both, fit_data.used
    )
    criterion = Criterion("bic", int(fit_data.used.sum()), overdispersed=True)
    return model.penalties(search(model, criterion, model.start, progress))


@dataclass(frozen=True, eq=False)
class SplineProjection:
    """A P-spline's future. Its uncertainty is in the coefficients, with the penalty as prior."""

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
        drawn = sources.if_parameters(drawn * math.sqrt(self.dispersion))
        return self._future(model.log_rates(drawn)[:, rows], steps)[..., 1:]

    def _future(self, grid: Grid, steps: int) -> Grid:
        """The years from the last of the data on. Past the extension, each age keeps its slope."""
        ahead = np.arange(steps + 1) - EXTENSION
        slope = grid[..., -1:] - grid[..., -2:-1]
        return grid[..., np.minimum(ahead, 0) - 1] + slope * np.maximum(ahead, 0)
