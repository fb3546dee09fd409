"""Risks that move the rates of every life together: mis-estimation, and the trend."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mortality_core import options
from mortality_core.arrays import Grid, Mask, Places, Progress, part_of
from mortality_core.capital.hazards import CERTAIN, FitRates, Route, is_male
from mortality_core.capital.interest import Interest
from mortality_core.capital.measures import DEFAULT_LEVEL, Risk, checked_level
from mortality_core.capital.valuation import Valuation, checked_valuation, value
from mortality_core.data.population import Population
from mortality_core.errors import DataError, SettingsError
from mortality_core.forecasting.models.blend.forecast import blend
from mortality_core.forecasting.models.fit import fit
from mortality_core.forecasting.models.registry import BLEND, MODELS
from mortality_core.forecasting.projection.dynamics import MAX_STEPS
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.forecasting.scenarios.trend_scenarios import (
    ONE_YEAR,
    Scenarios,
    checked_runs,
    trend_scenarios,
)
from mortality_core.poisson import streams
from mortality_core.portfolio.survival import SurvivalFit

_CELLS_AT_ONCE = 200_000
_WILDEST = 20.0
Reader = tuple[int, Mask, Callable[[Grid], Grid]]
"""For some groups of the members or of the spouses, the way from a table of factors to theirs."""


def _revalued(valuation: Valuation, tables: list[Grid], readers: list[Reader]) -> Grid:
    """With the hazards multiplied by each run's factors. There is a table for each reader."""
    central, totals = valuation._hazards, []
    size = max(_CELLS_AT_ONCE // central.size, 1)
    for start in range(0, len(tables[0]), size):
        parts = [table[start : start + size] for table in tables]
        hazards = np.ones((len(parts[0]), *central.shape))
        for part, (side, groups, read) in zip(parts, readers, strict=True):
            hazards[:, side, groups] = read(part)
        np.minimum(np.multiply(hazards, central, out=hazards), CERTAIN, out=hazards)
        totals.append(valuation._liability.totals(hazards, valuation._forces))
    return np.concatenate(totals)


def misestimation_risk(
    valuation: Valuation,
    *,
    level: float = DEFAULT_LEVEL,
    runs: int = 10_000,
    seed: int = 0,
    progress: Progress | None = None,
) -> Risk:
    """Each run draws the fitted model's parameters from their covariance, and values again
    (Richards, 2016). The basis's rates must be from `fit_survival`."""
    runs, seed = checked_runs(runs), options.random_seed(seed)
    level, readers, drawn = checked_level(level, runs), list[Reader](), []
    for side, route in enumerate(checked_valuation(valuation)._liability.routes):
        for part, groups, own in valuation._basis.split(route):
            if isinstance(model := part.source, SurvivalFit):
                rates = FitRates.of(model, replace(own, year=part.held_in(own.year), move=False))
                readers.append((side, groups, rates.along))
                drawn.append((model, rates, rates.by_age(model._fitted)))
    if not readers:
        raise DataError(
            "Mis-estimation is measured on a portfolio’s own experience. Choose a fitted model as "
            "the base table."
        )
    # One model gives its draws to all of its lives. Two, one for each sex, are independent.
    models = {model._fitted.tobytes(): model for model, _, _ in drawn}
    values, done = [], 0
    size = max(10 * _CELLS_AT_ONCE // sum(central.size for _, _, central in drawn), 1)
    for random, count in streams(seed, runs):
        draws = {key: model.drawn(random, count) for key, model in models.items()}
        for start in range(0, count, size):
            tables = [
                np.array([*map(rates.by_age, draws[model._fitted.tobytes()][start : start + size])])
                / central
                for model, rates, central in drawn
            ]
            values.append(_revalued(valuation, tables, readers))
            done += len(values[-1])
            if progress:
                progress(done / runs)
    found = np.concatenate(values)
    if not np.isfinite(found).all():
        raise DataError(
            "The law’s parameters are so loosely fixed that some draws give no valid hazard. "
            "Choose a simpler law."
        )
    return Risk(valuation.value, level, found, _lopsided(found, valuation.value))


def _lopsided(values: Grid, best: float) -> tuple[str, ...]:
    note = (
        "The draws are not centred on the best estimate, a sign that the data barely fix one of "
        "the law’s parameters. Trust a simpler law’s figure more."
    )
    lower, middle, upper = np.quantile(values, [0.16, 0.5, 0.84])
    is_off = abs(middle - best) > (0.15 + 2 / len(values) ** 0.5) * (upper - lower)
    return (note,) * bool(is_off or values.std() > upper - lower)


def trend_risk(
    valuation: Valuation,
    scenarios: Scenarios,
    *,
    for_men: Scenarios | None = None,
    level: float = DEFAULT_LEVEL,
    progress: Progress | None = None,
) -> Risk:
    """Each run moves the basis's hazards as its scenario moves the forecast's, and values again.
    With `for_men`, the first scenarios are for women; make both with one seed, so that they move
    together."""
    every = [scenarios] if for_men is None else [scenarios, for_men]
    if not all(isinstance(each, Scenarios) for each in every):
        raise SettingsError("Trend risk needs scenarios. Make them with trend_scenarios.")
    if len({(each.over, each._seed, len(each._kept)) for each in every}) > 1:
        raise SettingsError("Give both sexes’ scenarios the same over, runs and seed.")
    routes = checked_valuation(valuation)._liability.routes
    kept = np.logical_and.reduce([each._kept for each in every])
    level, notes = checked_level(level, int(kept.sum())), [n for each in every for n in each.notes]
    readers, blocks = list[Reader](), list[Iterator[Grid]]()
    for side, route in enumerate(routes):
        men = np.zeros(len(route.lives), bool) if for_men is None else is_male(route.lives)
        for each, groups in zip(every, (~men, men), strict=False):
            if groups.any():
                year = valuation.year or each.forecast.years.start
                own = replace(route, lives=route.lives[groups], year=year)
                read, rows, ahead = _reader(each.forecast, own, notes)
                readers.append((side, groups, read))
                blocks.append(each.shifts(rows, ahead))
    values, done = [], 0
    for tables in zip(*blocks, strict=True):
        values.append(_revalued(valuation, list(tables), readers))
        done += len(values[-1])
        if progress:
            progress(done / len(kept))
    return Risk(valuation.value, level, np.concatenate(values)[kept], tuple(dict.fromkeys(notes)))


def _reader(
    forecast: Forecast, route: Route, notes: list[str]
) -> tuple[Callable[[Grid], Grid], Places, Places]:
    """With the row and the year of each cell of the scenarios that it reads."""
    first, ages = forecast.years.start, forecast.ages
    rows = np.clip(route.ages - ages.start, 0, len(ages) - 1)
    ahead = np.minimum(route.years - first, MAX_STEPS - 1)
    if ahead.max() < 0:
        raise DataError(
            f"The benefit ends before {first}, where the forecast starts. Value it later."
        )
    if route.year < first:
        notes.append(f"The years before {first} are known to the forecast, and carry no risk.")
    if route.year > first:
        notes.append(
            f"Trend risk counts from {first}, where the forecast starts, and so includes the "
            f"unseen years before {route.year}. Load later data to leave them out."
        )
    if route.lives["age"].min() < ages.start:
        notes.append(f"Below age {ages.start}, the trend is taken to move as it does there.")
    wanted = rows * MAX_STEPS + np.maximum(ahead, 0)
    cells = np.unique(wanted)
    places = np.searchsorted(cells, wanted)

    def read(shifts: Grid) -> Grid:
        moved = shifts[:, places] * (ahead >= 0)
        return np.exp(np.clip(moved, -_WILDEST, _WILDEST, out=moved), out=moved)

    return read, *np.divmod(cells, MAX_STEPS)


def value_at_risk(
    data: Population | Forecast,
    *,
    age: float,
    interest: Interest,
    model: str | None = None,
    to_age: int | None = None,
    over: str = ONE_YEAR,
    level: float = DEFAULT_LEVEL,
    runs: int = 10_000,
    seed: int = 0,
    progress: Progress | None = None,
    **terms: Any,
) -> Risk:
    """The trend risk of an annuity of 1 a year from the start of the year after the data.

    `model` is "blend" or one of `fit`, and Lee–Carter by default; or pass any forecast as `data`.
    `over` is "one_year" or "run_off". Other `terms` are those of `value`.
    """
    checked_level(level, checked_runs(runs))
    if isinstance(data, Forecast):
        if model not in (None, data.model):
            raise SettingsError("A forecast has its model already. Leave model out.")
        forecast = data
    elif options.one_of("model", model or "lee_carter", (BLEND, *MODELS)) == BLEND:
        forecast = blend(data, horizon=1)
    else:
        forecast = fit(data, model=MODELS[model or "lee_carter"]).forecast(horizon=1)
    best = value(forecast, age=age, to_age=to_age, interest=interest, **terms)
    scenarios = trend_scenarios(
        forecast,
        over=options.one_of("over", over, (ONE_YEAR, "run_off")),
        simulations=runs,
        seed=seed,
        progress=part_of(progress, 0, 0.9),
    )
    risk = trend_risk(best, scenarios, level=level, progress=part_of(progress, 0.9, 0.1))
    return replace(risk, _notes=(*risk._notes, *best.notes))
