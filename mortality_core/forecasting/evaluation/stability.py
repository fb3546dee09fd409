"""How far a forecast of one fixed year moves as each new year of data arrives."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Progress, Span, span_of
from mortality_core.data.population import Population, checked_population
from mortality_core.errors import DataError, SettingsError
from mortality_core.forecasting.evaluation.rolling_origin import (
    FRAILTY_TREND,
    RollingForecaster,
    RollingReference,
    TrendModel,
)
from mortality_core.forecasting.evaluation.window_limits import MAX_WINDOW
from mortality_core.forecasting.fit_data import MIN_YEARS
from mortality_core.forecasting.models.registry import ModelLike, models_of
from mortality_core.forecasting.models.small.reference import PUBLISHED
from mortality_core.forecasting.projection.dynamics import MAX_HORIZON
from mortality_core.life_tables.paths import END_OF_TABLE
from mortality_core.results import Result
from mortality_core.wording import Refusal, runs

_DEFAULT_ORIGINS, _MIN_SEEN = 12, 7


@dataclass(frozen=True, eq=False)
class Stability(Result):
    """How far each model's forecast of one year moved as each new year of data arrived.

    Attributes
    ----------
    forecasts
        Origin down and model across. NaN where a fit failed.
    table
        By model: the mean size of a year's `movement`, the `largest`, and how many fits `failed`.
    not_credible
        The models whose latest forecast is not credible, however steady.
    year
        The year that was forecast.
    labels
        Each model's label, by its name.
    """

    forecasts: pd.DataFrame
    table: pd.DataFrame
    not_credible: tuple[str, ...]
    notes: tuple[str, ...]
    year: int
    labels: dict[str, str]
    _ages: Span

    def summary(self) -> pd.DataFrame:
        return self.table.copy()

    def _subject(self) -> str:
        target = f"life expectancy at {self._ages[0]} up to {self._ages[1]} in {self.year}"
        return f"{target}, forecast from {runs(self.forecasts.index)}"


def stability(
    data: Population,
    *,
    year: int,
    models: Iterable[ModelLike] = ("lee_carter", "saint"),
    origins: Iterable[int] | None = None,
    window: int = 35,
    age: int = 65,
    to_age: int = 95,
    reference: RollingReference = PUBLISHED,
    trend: TrendModel = FRAILTY_TREND,
    progress: Progress | None = None,
) -> Stability:
    """Forecast period life expectancy in one year from each of several origins.

    Parameters
    ----------
    data
        The population.
    year
        The year to forecast.
    models
        Names in `MODELS`, or models from `define_model`.
    origins
        The last years seen. By default the last twelve.
    window
        The most years that a model sees.
    age, to_age
        The ages between which life expectancy runs, which are those that a model sees.
    reference, trend
        As for `league`.
    progress
        Called with the share of the work done.

    Returns
    -------
    Stability
        The forecasts, and how far each model's moved.

    References
    ----------
    Jarner and Kryger, "The SAINT mortality model: theory and application" (2008).
    """
    cells = checked_population(data).cells
    chosen = models_of(models)
    names = [model.name for model in chosen]
    age = options.whole_number("age", age, *span_of(cells.ages))
    to_age = options.whole_number("to_age", to_age, age + 1, END_OF_TABLE)
    window = options.whole_number("window", window, MIN_YEARS, MAX_WINDOW)
    starts = list(data.years[_MIN_SEEN - 1 :][-_DEFAULT_ORIGINS:])
    if origins is not None:
        starts = options.whole_numbers("origins", origins, *span_of(data.years))
    if len(starts) < 2:
        raise DataError(
            Refusal(
                "To watch a forecast move, it must be made twice. Use eight years or more.",
                "more years",
            )
        )
    year = options.whole_number("year", year, starts[-1] + 1, starts[0] + MAX_HORIZON)

    forecaster = RollingForecaster(data, (age, to_age - 1), reference, trend)
    values = np.full((len(starts), len(names)), np.nan)
    warnings = {}
    for done, (origin, model) in enumerate(itertools.product(starts, chosen)):
        try:
            seen = min(window, origin - data.years.start + 1)
            found = forecaster.forecast(model, origin, seen, year - origin)
            values.flat[done] = found.values(age=age, to_age=to_age)[year]
            if origin == starts[-1] and not found.credible:
                warnings[model.name] = f"{model.label} in {origin}. {found.notes[0]}"
        except (DataError, SettingsError) as refusal:
            forecaster.record_failure(model, refusal)
        if progress:
            progress((done + 1) / values.size)
    forecasts = pd.DataFrame(values, pd.Index(starts, name="origin"), pd.Index(names, name="model"))
    moves = forecasts.diff().abs()
    if moves.isna().all(axis=None):
        raise DataError(
            Refusal(
                f"No two forecasts in a row could be made. {forecaster.notes[-1]} Try other "
                "years, ages or data.",
                "years",
                "ages",
                "population",
            )
        )
    columns = {"movement": moves.mean(), "largest": moves.max(), "failed": forecasts.isna().sum()}
    notes = (*warnings.values(), *data.notes, *forecaster.notes)
    labels = {model.name: model.label for model in chosen}
    return Stability(
        forecasts, pd.DataFrame(columns), tuple(warnings), notes, year, labels, (age, to_age)
    )
