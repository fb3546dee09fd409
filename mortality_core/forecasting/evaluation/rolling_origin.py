"""One way to forecast from a past year with any model, for what tries many of them in turn."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from mortality_core import options
from mortality_core.arrays import Grid, Progress, Span, span_of
from mortality_core.data.population import Population, checked_population
from mortality_core.errors import DataError, SettingsError
from mortality_core.forecasting.evaluation.window_limits import MAX_WINDOW
from mortality_core.forecasting.models.blend.forecast import blend
from mortality_core.forecasting.models.fit import fit
from mortality_core.forecasting.models.registry import BLEND, LABELS, LI_LEE, MODELS, SAINT
from mortality_core.forecasting.models.small.li_lee import fit_li_lee
from mortality_core.forecasting.models.small.reference import PUBLISHED
from mortality_core.forecasting.models.small.saint import fit_saint
from mortality_core.forecasting.models.small.trend import PUBLISHED_YEARS, Trend, fit_trend
from mortality_core.forecasting.projection.dynamics import MAX_HORIZON
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.life_tables.paths import END_OF_TABLE, hazard_paths
from mortality_core.wording import counted

FRAILTY_TREND = "frailty"


@dataclass
class Forecaster:
    """With each model's usual options. A reference population is cut at the origin too."""

    data: Population
    ages: Span
    reference: str | Population = PUBLISHED
    trend: str = FRAILTY_TREND
    _trends: dict[int, Trend | Forecast | DataError] = field(default_factory=dict)
    _refusals: Counter[str] = field(default_factory=Counter)
    _saw_future: bool = False

    def __post_init__(self) -> None:
        options.one_of("trend", self.trend, (FRAILTY_TREND, BLEND, *MODELS))
        if not isinstance(self.reference, Population):
            if not isinstance(self.reference, str) or self.reference != PUBLISHED:
                raise SettingsError(
                    'The trend is fitted again at each origin, so reference must be "published" '
                    "or a Population."
                )
            if self.trend != FRAILTY_TREND:
                raise SettingsError(f"A {self.trend} trend needs a Population as the reference.")

    def sees_future(self, model: str, origin: int) -> bool:
        return model == SAINT and isinstance(self.reference, str) and origin < PUBLISHED_YEARS[-1]

    def forecast(self, model: str, origin: int, window: int, horizon: int) -> Forecast:
        """On the `window` years to `origin`."""
        if origin - window + 1 < self.data.years.start:
            raise DataError("The window starts before the data. Choose a shorter one.")
        ages = self.ages[0], min(self.ages[1], self.data.ages[-1])
        seen = self.data.select(ages=ages, years=(origin - window + 1, origin))
        self._saw_future |= self.sees_future(model, origin)
        if model == BLEND:
            return blend(seen, horizon=horizon)
        if model == SAINT:
            return fit_saint(seen, reference=self._trend_in(origin)).forecast(horizon=horizon)
        if model == LI_LEE:
            return fit_li_lee(seen, reference=self._known_in(origin)).forecast(horizon=horizon)
        return fit(seen, model=model).forecast(horizon=horizon)

    def failed(self, model: str, refusal: Exception) -> None:
        self._refusals[f"{LABELS[model]}: {str(refusal).partition('. ')[0].rstrip('.')}"] += 1

    @property
    def notes(self) -> list[str]:
        notes = [f"{why} ({counted(n, 'fit')})." for why, n in self._refusals.most_common(5)]
        future = (
            "SAINT’s published trend was fitted up to 2004, so its forecasts from before then have "
            "seen the future. For a fair test, fit the trend to a pool."
        )
        return [future] * self._saw_future + notes

    def _known_in(self, origin: int) -> Population:
        """As many years as the paper's, at most."""
        if not isinstance(self.reference, Population):
            raise DataError("It needs a pool of populations as its reference. Choose one.")
        years = self.reference.years
        if origin < years.start:
            raise DataError("The reference starts after the origin.")
        last = min(origin, years[-1])
        return self.reference.select(
            years=(max(years.start, last - len(PUBLISHED_YEARS) + 1), last)
        )

    def _trend_in(self, origin: int) -> str | Trend | Forecast:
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
        if self.trend == FRAILTY_TREND:
            return fit_trend(known)
        first, last = max(self.ages[0], known.ages.start), min(self.ages[1], known.ages[-1])
        if first > last:
            raise DataError("The reference lacks these ages.")
        return Forecaster(known, (first, last)).forecast(
            self.trend, known.years[-1], len(known.years), 1
        )


def past_forecast(
    data: Population,
    *,
    model: str,
    origin: int,
    window: int,
    horizon: int,
    age: int = 65,
    to_age: int = 95,
    reference: str | Population = PUBLISHED,
    trend: str = FRAILTY_TREND,
) -> Forecast:
    """One forecast of a league or a backtest, as it was made at its `origin`."""
    age = options.whole_number("age", age, *span_of(checked_population(data).ages))
    ages = age, options.whole_number("to_age", to_age, age + 1, END_OF_TABLE) - 1
    return Forecaster(data, ages, reference, trend).forecast(
        options.one_of("model", model, LABELS),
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
        forecaster: Forecaster,
        model: str,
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
                forecaster.failed(model, refusal)
            if progress:
                progress((column + 1) / len(windows))
        return cls(grid)

    def rates(self, horizon: Grid) -> Grid:
        """`horizon` broadcasts against the ages."""
        _, ages, windows = self.grid.shape
        steps = horizon.astype(int) - 1
        return np.asarray(self.grid[steps, np.arange(ages)[:, None], np.arange(windows)])
