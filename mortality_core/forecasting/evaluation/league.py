"""A league table: every model and window forecasts from past years, and is scored on what came."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Progress, span_of
from mortality_core.data.population import Population, checked_population
from mortality_core.data.surface import crude_surface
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
from mortality_core.forecasting.projection.simulation import MAX_PATHS
from mortality_core.life_tables.quantities import Quantity
from mortality_core.results import Result
from mortality_core.smoothing.intervals import checked_level
from mortality_core.spellings import earlier_keywords
from mortality_core.wording import Refusal, counted, runs

DEFAULT_MODELS: tuple[ModelLike, ...] = ("blend", "lee_carter", "cbd", "apc")
_DEFAULT_ORIGINS, _ORIGIN_SPACING = 10, 3
_FEW_CASES = 5


@dataclass(frozen=True, eq=False)
class League(Result):
    """How well each model and window forecast from past years.

    Attributes
    ----------
    table
        By horizon, model and window, the best first: the mean absolute error `mae`, the `bias`, the
        `coverage` of the intervals, the `cases` scored, the fits that `failed`, and whether the
        model `saw_future`. Rows that saw the future come last, after those that failed more and so
        skipped hard cases.
    cases
        Each forecast: `horizon`, `model`, `window`, `origin`, `estimate`, `lower`, `upper` and
        `outcome`.
    quantity
        What was forecast.
    labels
        Each model's label, by its name.
    """

    table: pd.DataFrame
    cases: pd.DataFrame
    notes: tuple[str, ...]
    quantity: Literal["life_expectancy", "annuity"]
    labels: dict[str, str]
    _target: str
    """What was forecast, in words."""

    def summary(self) -> pd.DataFrame:
        return self.table.copy()

    def _subject(self) -> str:
        return f"{self._target}, forecast from {counted(self.cases['origin'].nunique(), 'origin')}"


@earlier_keywords(paths="simulations")
def league(
    data: Population,
    *,
    models: Iterable[ModelLike] = DEFAULT_MODELS,
    windows: Iterable[int] = range(10, 31, 10),
    horizons: Iterable[int] = range(5, 11, 5),
    origins: Iterable[int] | None = None,
    age: int = 65,
    to_age: int = 95,
    interest: float = 0.0,
    reference: RollingReference = PUBLISHED,
    trend: TrendModel = FRAILTY_TREND,
    level: float = 0.9,
    simulations: int = 200,
    seed: int = 0,
    progress: Progress | None = None,
) -> League:
    """Score models by the forecasts that they would have made in past years.

    Each forecasts period life expectancy, or an annuity, which is held against the crude rates that
    came. It sees only the ages of that quantity, and no year after its origin.

    Parameters
    ----------
    data
        The population.
    models
        Names in `MODELS`, or models from `define_model`.
    windows
        The numbers of years that the models see.
    horizons
        The numbers of years ahead at which they are scored.
    origins
        The last years seen. By default the last ten, three years apart, that every window fits
        before.
    age, to_age
        The ages between which the quantity runs.
    interest
        If it is not 0, the quantity is an annuity at this rate.
    reference
        For the models that need one: "published", or a population, which is cut at each origin.
    trend
        What SAINT follows if the reference is a population, fitted to it afresh at each origin: the
        paper's "frailty" law, or the forecast of any model that needs no reference.
    level
        That of the intervals whose coverage is scored.
    simulations
        The number of paths behind each interval.
    seed
        The same seed gives the same result.
    progress
        Called with the share of the work done.

    Returns
    -------
    League
        The scores, and each forecast behind them.

    References
    ----------
    Rolling-origin evaluation, as in Wohlfart's backtests, widened here to any model and to
    intervals.

    Examples
    --------
    >>> women = mc.sample("denmark", sex="female")
    >>> found = mc.league(women, models=["cbd"], windows=[15], horizons=[5], origins=[2000, 2005])
    >>> int(found.table["cases"].iloc[0])
    2
    """
    crude = crude_surface(checked_population(data))
    chosen = models_of(models)
    lengths = options.whole_numbers("windows", windows, MIN_YEARS, MAX_WINDOW)
    ahead = options.whole_numbers("horizons", horizons, 1, MAX_HORIZON)
    asked = Quantity.checked(crude.ages, "annuity", age, to_age, interest, "period")
    if asked.to_age is None:
        raise SettingsError("A league needs an age to stop at. Give to_age, such as 95.")
    paths = options.whole_number("simulations", simulations, 3, MAX_PATHS)
    level, seed = checked_level(level, paths), options.random_seed(seed)
    outcomes = asked.by_year(crude).dropna()
    if origins is None:
        possible = range(data.years[-1] - ahead[0], data.years.start + lengths[-1] - 2, -1)
        starts = sorted(
            possible[:: _ORIGIN_SPACING if len(possible) > _DEFAULT_ORIGINS else 1][
                :_DEFAULT_ORIGINS
            ]
        )
    else:
        starts = options.whole_numbers("origins", origins, *span_of(data.years))
    starts = [origin for origin in starts if any(origin + h in outcomes.index for h in ahead)]
    if not starts:
        raise DataError(
            Refusal(
                f"No forecast can be both made and checked: a window of {lengths[-1]} years and a "
                f"horizon of {ahead[0]} do not fit into the known years of {runs(data.years)}. "
                "Use shorter windows or more years.",
                "window",
                "more years",
            )
        )

    rows, forecaster = [], RollingForecaster(data, (asked.age, asked.to_age - 1), reference, trend)
    trials = list(itertools.product(starts, chosen, lengths))
    for done, (origin, model, window) in enumerate(trials, start=1):
        try:
            found = forecaster.forecast(model, origin, window, ahead[-1])
            bounds = found.simulate(
                "annuity",
                age=age,
                to_age=to_age,
                interest=interest,
                level=level,
                simulations=paths,
                seed=seed,
            ).table.to_numpy()
        except (DataError, SettingsError) as refusal:
            bounds = np.full((ahead[-1], 3), np.nan)
            forecaster.record_failure(model, refusal)
        rows += [
            (h, model.name, window, origin, *bounds[h - 1], outcomes[origin + h])
            for h in ahead
            if origin + h in outcomes.index
        ]
        if progress:
            progress(done / len(trials))
    keys = ["horizon", "model", "window"]
    cases = pd.DataFrame(rows, columns=[*keys, "origin", "estimate", "lower", "upper", "outcome"])
    if cases["estimate"].isna().all():
        raise DataError(
            Refusal(
                f"Every fit failed. {forecaster.notes[-1]} Try other ages or longer windows.",
                "ages",
                "to_age",
                "window",
            )
        )

    by_name = {model.name: model for model in chosen}
    miss = cases["estimate"] - cases["outcome"]
    is_covered = cases["outcome"].between(cases["lower"], cases["upper"]).astype(float)
    scores = cases[keys].assign(
        mae=miss.abs(),
        bias=miss,
        coverage=is_covered.where(miss.notna()),
        cases=miss.notna(),
        failed=miss.isna(),
        saw_future=[*map(forecaster.sees_future, cases["model"].map(by_name), cases["origin"])],
    )
    how = dict.fromkeys(("mae", "bias", "coverage"), "mean") | {"cases": "sum", "failed": "sum"}
    table = scores.groupby(keys).agg(how | {"saw_future": "any"})
    table = table.sort_values(["horizon", "saw_future", "failed", "mae"])
    notes = [*crude.notes, "The winner is known only with hindsight, and may not win again."]
    notes += forecaster.notes
    if table["cases"].groupby("horizon").max().min() < _FEW_CASES:
        notes.append("Some scores rest on fewer than five forecasts, so the order may be luck.")
    quantity: Literal["life_expectancy", "annuity"] = "annuity" if interest else "life_expectancy"
    labels = {model.name: model.label for model in chosen}
    return League(
        table, cases, tuple(notes), quantity, labels, replace(asked, kind=quantity).subject
    )
