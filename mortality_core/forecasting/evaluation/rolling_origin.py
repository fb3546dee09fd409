"""Rolling-origin forecasts: any model's forecast from a past year, on the data known by then."""

from collections import Counter
from dataclasses import dataclass
from typing import Final, Literal

import numpy as np

from mortality_core import options
from mortality_core.arrays import Grid, Progress, Span, span_of
from mortality_core.data.population import Population, checked_population
from mortality_core.errors import DataError, SettingsError
from mortality_core.forecasting.evaluation.window_limits import MAX_WINDOW
from mortality_core.forecasting.models.base import REGISTERED, Model
from mortality_core.forecasting.models.fit import fit
from mortality_core.forecasting.models.registry import ModelLike, model_of
from mortality_core.forecasting.models.small.reference import PUBLISHED, ReferenceLike
from mortality_core.forecasting.models.small.trend import PUBLISHED_YEARS, Trend, fit_trend
from mortality_core.forecasting.projection.dynamics import MAX_HORIZON
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.life_tables.paths import END_OF_TABLE, hazard_paths
from mortality_core.wording import Caution, Refusal, counted

FRAILTY_TREND: Final = "frailty"
RollingReference = Literal["published"] | Population
TrendModel = Literal["frailty"] | ModelLike
_SEEN_FUTURE = Caution(
    "SAINT’s published trend was fitted up to 2004, so its forecasts from before then "
    "have seen the future. For a fair test, fit the trend to a pool."
)


class RollingForecaster:
    """Forecasts from past origins, with each model's default options and a record of failures.

    A reference population is cut at the origin too, and its trend is fitted afresh there.
    """

    def __init__(
        self,
        data: Population,
        ages: Span,
        reference: RollingReference = PUBLISHED,
        trend: TrendModel = FRAILTY_TREND,
    ) -> None:
        self.data, self.ages, self.reference = data, ages, reference
        self._trend_model = _checked_trend_model(trend)
        self._trends: dict[int, Trend | Forecast | DataError] = {}
        self._refusals: Counter[str] = Counter()
        self._saw_future = False
        if not isinstance(reference, Population):
            if not isinstance(reference, str) or reference != PUBLISHED:
                raise SettingsError(
                    'The trend is fitted again at each origin, so reference must be "published" '
                    "or a Population."
                )
            if self._trend_model:
                raise SettingsError(
                    f"A {self._trend_model.name} trend needs a Population as the reference."
                )

    def sees_future(self, model: Model, origin: int) -> bool:
        """Whether the forecast rests on the published trend, fitted to years after `origin`."""
        is_published = model.reference == "trend" and isinstance(self.reference, str)
        return is_published and origin < PUBLISHED_YEARS[-1]

    def forecast(self, model: Model, origin: int, window: int, horizon: int) -> Forecast:
        """The forecast from the `window` years that end at `origin`."""
        if origin - window + 1 < self.data.years.start:
            raise DataError(
                Refusal("The window starts before the data. Choose a shorter one.", "window")
            )
        ages = self.ages[0], min(self.ages[1], self.data.ages[-1])
        seen = self.data.select(ages=ages, years=(origin - window + 1, origin))
        self._saw_future |= self.sees_future(model, origin)
        reference: ReferenceLike | None = None
        if model.reference == "trend":
            reference = self._trend_in(origin)
        elif model.reference == "population":
            reference = self._known_in(origin)
        return fit(seen, model=model, reference=reference).forecast(horizon=horizon)

    def record_failure(self, model: Model, refusal: Exception) -> None:
        self._refusals[f"{model.label}: {str(refusal).partition('. ')[0].rstrip('.')}"] += 1

    @property
    def notes(self) -> list[str]:
        """A warning if any forecast saw the future, and then the commonest reasons for failing."""
        notes = [f"{why} ({counted(n, 'fit')})." for why, n in self._refusals.most_common(5)]
        return [_SEEN_FUTURE, *notes] if self._saw_future else notes

    def _known_in(self, origin: int) -> Population:
        """The reference up to `origin`, for at most as many years as SAINT's paper used."""
        if not isinstance(self.reference, Population):
            raise DataError(
                Refusal("It needs a pool of populations as its reference. Choose one.", "reference")
            )
        years = self.reference.years
        if origin < years.start:
            raise DataError("The reference starts after the origin.")
        last = min(origin, years[-1])
        return self.reference.select(
            years=(max(years.start, last - len(PUBLISHED_YEARS) + 1), last)
        )

    def _trend_in(self, origin: int) -> ReferenceLike:
        if isinstance(self.reference, str):
            return self.reference
        if origin not in self._trends:
            try:
                self._trends[origin] = self._fitted_trend(self._known_in(origin))
            except DataError as refusal:
                self._trends[origin] = refusal
        if isinstance(found := self._trends[origin], DataError):
            raise found
        return found

    def _fitted_trend(self, known: Population) -> Trend | Forecast:
        if self._trend_model is None:
            return fit_trend(known)
        first, last = max(self.ages[0], known.ages.start), min(self.ages[1], known.ages[-1])
        if first > last:
            raise DataError("The reference lacks these ages.")
        return RollingForecaster(known, (first, last)).forecast(
            self._trend_model, known.years[-1], len(known.years), 1
        )


def _checked_trend_model(trend: object) -> Model | None:
    """The model whose forecast of the reference is the trend, or None for SAINT's own law."""
    if isinstance(trend, Model) and not trend.needs_reference:
        return trend
    names = [name for name, model in REGISTERED.items() if not model.needs_reference]
    return REGISTERED.get(options.one_of("trend", trend, (FRAILTY_TREND, *names)))


def past_forecast(
    data: Population,
    *,
    model: ModelLike,
    origin: int,
    window: int,
    horizon: int,
    age: int = 65,
    to_age: int = 95,
    reference: RollingReference = PUBLISHED,
    trend: TrendModel = FRAILTY_TREND,
) -> Forecast:
    """One forecast of a league or a backtest, as it was made at its origin.

    Parameters
    ----------
    data
        The population.
    model
        A name in `MODELS`, or a model from `define_model`.
    origin
        The last year that the model sees.
    window
        The number of years that it sees.
    horizon
        The number of years to forecast.
    age, to_age
        It sees the ages from `age` up to, but not including, `to_age`.
    reference, trend
        As for `league`.

    Returns
    -------
    Forecast
        Of the years after `origin`.

    References
    ----------
    Rolling-origin evaluation, as in Wohlfart's backtests.
    """
    age = options.whole_number("age", age, *span_of(checked_population(data).ages))
    ages = age, options.whole_number("to_age", to_age, age + 1, END_OF_TABLE) - 1
    return RollingForecaster(data, ages, reference, trend).forecast(
        model_of(model),
        options.whole_number("origin", origin, *span_of(data.years)),
        options.whole_number("window", window, 1, MAX_WINDOW),
        horizon,
    )


@dataclass(frozen=True)
class WindowForecasts:
    """Forecasts from one origin, by window, with NaN where there is none."""

    grid: Grid
    """Shape (steps, ages, windows)."""

    @classmethod
    def of(
        cls,
        forecaster: RollingForecaster,
        model: Model,
        origin: int,
        windows: list[int],
        steps: int,
        progress: Progress | None,
    ) -> "WindowForecasts":
        age, last = forecaster.ages
        grid = np.full((steps, last - age + 1, len(windows)), np.nan)
        for column, window in enumerate(windows):
            try:
                horizon = min(steps, MAX_HORIZON)
                found = forecaster.forecast(model, origin, window, horizon)
                if age not in found.ages:
                    raise DataError(f"It does not cover age {age}.")
                grid[:horizon, :, column] = hazard_paths(found, age, last + 1).hazard.T
            except DataError as refusal:
                forecaster.record_failure(model, refusal)
            if progress:
                progress((column + 1) / len(windows))
        return cls(grid)

    def rates(self, horizon: Grid) -> Grid:
        """The rates so many years on, by age and window. `horizon` broadcasts against the ages."""
        _, ages, windows = self.grid.shape
        steps = horizon.astype(int) - 1
        return np.asarray(self.grid[steps, np.arange(ages)[:, None], np.arange(windows)])
