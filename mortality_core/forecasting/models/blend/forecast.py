"""The blend: fifteen simple forecasts, each weighted by how well it had done by the last year."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd

from mortality_core.arrays import Grid, Progress, ratio, zero_filled
from mortality_core.data.population import Population
from mortality_core.forecasting.fit_data import FitData, YearWeights, fit_data_of
from mortality_core.forecasting.models.base import FitOptions, FittedModel, Model
from mortality_core.forecasting.models.blend import members
from mortality_core.forecasting.models.blend.past_errors import ErrorFactors, PastErrors, growth
from mortality_core.forecasting.projection.assumptions import JumpOff, ProjectionAssumptions
from mortality_core.forecasting.projection.dynamics import UncertaintySources
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.smoothing.smoother import Smoother
from mortality_core.wording import counted

_RECORD_YEARS = 40
_MIN_YEARS_SEEN = 5
_FEW_YEARS = 20
_JUMP_OFF_SMOOTHER = Smoother(estimator="whittaker", along="age", age_penalty=1000)


@dataclass(frozen=True, eq=False, kw_only=True)
class BlendModel(Model):
    """The declaration of the blend."""

    fits_past: ClassVar[bool] = False

    def _fit(
        self,
        data: Population,
        weights: YearWeights,
        without_cohorts: Iterable[int],
        given: FitOptions,
        progress: Progress | None,
    ) -> "BlendFit":
        return _fit_to(fit_data_of(data, weights, thin_ages=True).without_cohorts(without_cohorts))


BLEND = BlendModel(name="blend", label="Blend", formula="a weighted mean of fifteen recent trends")


@dataclass(frozen=True, eq=False, kw_only=True)
class Blend(Forecast):
    """The blend's forecast.

    Attributes
    ----------
    members
        By reading and window: the yearly `error` of its past forecasts, and its `weight`.
    """

    members: pd.DataFrame = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class BlendFit(FittedModel):
    """The crude rates, with the members' trends and weights that carry them on."""

    _projection: "_BlendProjection" = field(repr=False)
    _trend_rates: Grid = field(repr=False)
    """The past along the members' mean trend, which stands in for fitted rates."""
    _members: pd.DataFrame = field(repr=False)

    def summary(self) -> pd.DataFrame:
        return self._members.copy()

    def _heading(self) -> str:
        return super()._heading().replace(type(self).__name__, FittedModel.__name__, 1)

    def _past_rates(self) -> Grid:
        return self._trend_rates

    def _project(self, assumptions: ProjectionAssumptions, progress: Progress | None) -> Blend:
        fields = self._forecast_fields(self._projection, assumptions)
        return Blend(members=self.summary(), **fields)

    def _refit(self, fit_data: FitData) -> "BlendFit":
        return _fit_to(fit_data)


@dataclass(frozen=True, eq=False)
class _BlendProjection:
    """The members' trends from a common start, weighted by their `shares`."""

    ages: range
    start: Grid
    slopes: Grid
    """Shape (2, windows, ages)."""
    shares: Grid
    factors: ErrorFactors
    lag: int
    """The years at the end of the data that have no weight."""

    def _members(self, steps: int) -> Grid:
        return members.changes(self.slopes, self.ages, self.lag + steps)[..., self.lag :]

    def log_rates(self, steps: int) -> Grid:
        return self.start[:, None] + np.tensordot(self.shares, self._members(steps), 1)

    def deviations(
        self,
        random: np.random.Generator,
        count: int,
        steps: int,
        rows: slice,
        sources: UncertaintySources,
    ) -> Grid:
        factors, years = self.factors, self.lag + steps
        trend = random.standard_normal((count, factors.trend.shape[1], 1))
        member = random.choice(len(self.shares), count, p=self.shares)
        # The start holds a part of the last years' swings: a third, with weights that halve.
        start = random.standard_normal((count, factors.passing.shape[1], 1)) / np.sqrt(3)
        draws = random.standard_normal((years, 2, count, factors.passing.shape[1]))
        passing, lasting = draws.transpose(1, 2, 3, 0)
        parts = [
            sources.if_volatility(passing) + sources.if_parameters(start),
            sources.if_volatility(lasting.cumsum(axis=-1)),
            sources.if_parameters(trend * growth(np.arange(1, years + 1))),
        ]
        loadings = np.hstack([factors.passing, factors.lasting, factors.trend])[rows]
        moved = np.asarray(loadings @ np.concatenate(parts, axis=1)[..., self.lag :])
        if sources.parameters:
            members = self._members(steps)[:, rows, 1:]
            moved += (members - np.tensordot(self.shares, members, 1))[member]
        return moved


def blend(
    data: Population,
    *,
    horizon: int,
    weights: YearWeights = None,
    without_cohorts: Iterable[int] = (),
    jump_off: JumpOff = "fitted",
    long_term_rate: float | None = None,
    convergence_years: int = 20,
) -> Blend:
    """The recommended forecast, for every single age of `data`.

    Trends over five windows are each carried on in three ways. Half of the weight is shared
    equally, and half by the inverse mean squared errors of the forecasts that they would have made
    in the last 40 years. The same errors set the width of the intervals. It is the same as
    `fit(data, model="blend").forecast(...)`.

    Parameters
    ----------
    data
        The population, cut to the ages and years to learn from.
    horizon, jump_off, long_term_rate, convergence_years
        As for `FittedModel.forecast`.
    weights, without_cohorts
        As for `fit`.

    Returns
    -------
    Blend
        A forecast, with the weights of its `members`.

    References
    ----------
    The method is this project's own. The manual's page on forecasting gives its record.

    Examples
    --------
    >>> older = mc.sample("denmark", sex="female").select(ages=(60, 98))
    >>> forecast = mc.blend(older, horizon=30)
    >>> len(forecast.members), round(float(forecast.members["weight"].sum()), 6)
    (15, 1.0)
    """
    assumptions = ProjectionAssumptions.checked(
        horizon, jump_off, long_term_rate, convergence_years
    )
    return BLEND._fit(data, weights, without_cohorts, {}, None)._project(assumptions, None)


def _fit_to(fit_data: FitData) -> BlendFit:
    """Score each member on its earlier forecasts, and weight it accordingly."""
    cells, counted_years = fit_data.cells, np.flatnonzero(fit_data.year_weights)
    last = int(counted_years[-1])
    earlier = counted_years[_MIN_YEARS_SEEN - 1 : -1]
    origins = np.append(earlier[earlier >= last - _RECORD_YEARS], last)
    deaths, exposure = fit_data.deaths, fit_data.exposure
    whole_deaths, whole_exposure = cells.deaths * fit_data.used, cells.exposure * fit_data.used

    slopes = np.stack([members.slopes(deaths, exposure, origins, w) for w in members.WINDOWS], 1)
    died, lived = members.recent_counts(deaths, exposure, origins, slopes[0].mean(axis=0))
    changes = members.changes(slopes, cells.ages, members.MAX_LOOK_AHEAD)
    record = PastErrors.of(
        whole_deaths,
        whole_exposure,
        fit_data.year_weights[: last + 1],
        origins,
        zero_filled(ratio(died, lived)),
        changes,
    )
    recent = slice(max(last - _RECORD_YEARS, 0), last + 1)
    squares = record.mean_squares(deaths[:, recent].sum(axis=1) / (deaths[:, recent].sum() or 1))
    shares = 1 / (squares + 1e-12)
    # Forty years hold few independent forecasts, so the record earns only half of the weight.
    shares = (shares / shares.sum() + 1 / len(shares)) / 2
    factors = ErrorFactors.of(
        whole_deaths[:, recent],
        whole_exposure[:, recent],
        fit_data.year_weights[recent],
        record,
        shares,
    )
    graduated = _JUMP_OFF_SMOOTHER.fits(cells.ages, died[-1, :, None], lived[-1, :, None])
    start = np.concatenate([part.at.log_rates[:, 0] for part in graduated])
    lag = len(cells.years) - 1 - last
    projection = _BlendProjection(cells.ages, start, slopes[:, :, -1], shares, factors, lag)

    notes = list(fit_data.notes)
    if len(counted_years) < _FEW_YEARS:
        notes.append(
            f"With only {counted(len(counted_years), 'year')} of data, the blend has little record "
            "to learn from, and its intervals are rough."
        )
    fitted = np.exp(
        start[:, None]
        + slopes[0, :, -1].mean(axis=0)[:, None] * (np.arange(len(cells.years)) - last)
    )
    names = pd.MultiIndex.from_product(
        [members.READINGS, members.WINDOWS], names=["reading", "window"]
    )
    errors = np.sqrt(squares) if len(record.horizons) else np.nan
    return BlendFit(
        grid=ratio(cells.deaths, cells.exposure),
        exposure_grid=cells.known_exposure,
        ages=cells.ages,
        years=cells.years,
        notes=tuple(notes),
        sex=cells.sex,
        _model=BLEND,
        _fit_data=fit_data,
        _projection=projection,
        _trend_rates=fitted,
        _members=pd.DataFrame({"error": errors, "weight": shares}, names),
    )
