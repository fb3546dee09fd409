"""Risks that move the rates of every life together: mis-estimation, and the trend."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Literal, Unpack

import numpy as np

from mortality_core import options
from mortality_core.arrays import Grid, Mask, Places, Progress, part_of
from mortality_core.capital.hazards import CERTAIN_DEATH, FittedRates, LifePaths, is_male
from mortality_core.capital.interest import Interest
from mortality_core.capital.measures import DEFAULT_LEVEL, Risk, checked_level
from mortality_core.capital.valuation import Valuation, ValuationTerms, checked_valuation, value
from mortality_core.data.population import Population
from mortality_core.errors import DataError, SettingsError
from mortality_core.forecasting.models.base import FittedModel
from mortality_core.forecasting.models.fit import fit
from mortality_core.forecasting.models.registry import ModelLike, model_of
from mortality_core.forecasting.models.small.reference import ReferenceLike
from mortality_core.forecasting.projection.dynamics import MAX_STEPS
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.forecasting.scenarios.trend_scenarios import (
    Scenarios,
    checked_runs,
    trend_scenarios,
)
from mortality_core.poisson import streams
from mortality_core.portfolio.survival import SurvivalFit
from mortality_core.spellings import earlier_keywords
from mortality_core.wording import Caution, Refusal

_CELLS_AT_ONCE = 200_000
_MAX_LOG_SHIFT = 20.0
FactorLookup = tuple[int, Mask, Callable[[Grid], Grid]]
"""A role (0 for members, 1 for spouses), a mask of its groups, and a function from a table of
factors to those along the groups' paths."""


def _revalued(valuation: Valuation, tables: list[Grid], lookups: list[FactorLookup]) -> Grid:
    """The value in each simulation, with the hazards times its factors: a table for each lookup."""
    central, totals = valuation._hazards, []
    size = max(_CELLS_AT_ONCE // central.size, 1)
    for start in range(0, len(tables[0]), size):
        parts = [table[start : start + size] for table in tables]
        hazards = np.ones((len(parts[0]), *central.shape))
        for part, (role, groups, read) in zip(parts, lookups, strict=True):
            hazards[:, role, groups] = read(part)
        np.minimum(np.multiply(hazards, central, out=hazards), CERTAIN_DEATH, out=hazards)
        totals.append(valuation._liability.totals(hazards, valuation._forces))
    return np.concatenate(totals)


@earlier_keywords(runs="simulations")
def misestimation_risk(
    valuation: Valuation,
    *,
    level: float = DEFAULT_LEVEL,
    simulations: int = 10_000,
    seed: int = 0,
    progress: Progress | None = None,
) -> Risk:
    """The capital for error in the rates that were estimated from a portfolio's own experience.

    Each simulation draws the fitted model's parameters from their covariance, and values again.

    Parameters
    ----------
    valuation
        The best estimate, from `value`. Its base rates must be a model from `fit_survival`.
    level
        The probability at which capital is measured, from 0.5 to 0.9999.
    simulations
        The number of simulations, from 20 to 100,000.
    seed
        Of the random numbers: a whole number, 0 or more. The same seed gives the same result.
    progress
        Called with the share of the work that is done.

    Returns
    -------
    Risk
        The simulated values, and the capital that they call for.

    References
    ----------
    Richards (2016); Macdonald, Richards and Currie (2018), chapter 9.

    Examples
    --------
    >>> lives = mc.sample_portfolio(members=1000)
    >>> reserve = mc.value(mc.fit_survival(lives), lives=lives, interest=0.02)
    >>> 0 < mc.misestimation_risk(reserve, level=0.9, simulations=200).capital < 0.1
    True
    """
    simulations, seed = checked_runs(simulations), options.random_seed(seed)
    level, lookups, fitted = checked_level(level, simulations), list[FactorLookup](), []
    for role, paths in enumerate(checked_valuation(valuation)._liability.path_sets):
        for part, groups, part_paths in valuation._basis.split(paths):
            if isinstance(model := part.source, SurvivalFit):
                rates = FittedRates.of(
                    model,
                    replace(part_paths, year=part.base_year_for(part_paths.year), is_cohort=False),
                )
                lookups.append((role, groups, rates.along))
                fitted.append((model, rates, rates.by_age(model._fitted)))
    if not lookups:
        raise DataError(
            Refusal(
                "Mis-estimation is measured on a portfolio’s own experience. Choose a fitted "
                "model as the base table.",
                "basis",
            )
        )
    # One model gives its draws to all of its lives. Two, one for each sex, are independent.
    models = {model._fitted.tobytes(): model for model, _, _ in fitted}
    values, done = [], 0
    size = max(10 * _CELLS_AT_ONCE // sum(central.size for _, _, central in fitted), 1)
    for random, count in streams(seed, simulations):
        draws = {key: model.draw_parameters(random, count) for key, model in models.items()}
        for start in range(0, count, size):
            tables = [
                np.array([*map(rates.by_age, draws[model._fitted.tobytes()][start : start + size])])
                / central
                for model, rates, central in fitted
            ]
            values.append(_revalued(valuation, tables, lookups))
            done += len(values[-1])
            if progress:
                progress(done / simulations)
    simulated = np.concatenate(values)
    if not np.isfinite(simulated).all():
        raise DataError(
            Refusal(
                "The law’s parameters are so loosely fixed that some draws give no valid hazard. "
                "Choose a simpler law.",
                "law",
            )
        )
    return Risk(valuation.value, level, simulated, _skew_notes(simulated, valuation.value))


def _skew_notes(values: Grid, best_estimate: float) -> tuple[str, ...]:
    """A note if the simulated values are off centre, or have a very long tail."""
    note = Caution(
        "The draws are not centred on the best estimate, a sign that the data barely fix "
        "one of the law’s parameters. Trust a simpler law’s figure more."
    )
    lower, middle, upper = np.quantile(values, [0.16, 0.5, 0.84])
    is_off = abs(middle - best_estimate) > (0.15 + 2 / len(values) ** 0.5) * (upper - lower)
    return (note,) if is_off or values.std() > upper - lower else ()


def trend_risk(
    valuation: Valuation,
    scenarios: Scenarios,
    *,
    for_men: Scenarios | None = None,
    level: float = DEFAULT_LEVEL,
    progress: Progress | None = None,
) -> Risk:
    """The capital for the risk that mortality improves otherwise than forecast.

    Each scenario moves the basis's hazards in proportion as it moves its own forecast, and the
    benefit is valued again. So the model of trend risk may be chosen apart from the basis.

    Parameters
    ----------
    valuation
        The best estimate, from `value`.
    scenarios
        From `trend_scenarios`.
    for_men
        Scenarios for men, which leaves the first for women. Make both with the same `over`,
        `simulations` and `seed`, so that they move together.
    level
        The probability at which capital is measured, from 0.5 to 0.9999.
    progress
        Called with the share of the work that is done.

    Returns
    -------
    Risk
        A value for each scenario, and the capital that they call for.

    References
    ----------
    Macdonald, Richards and Currie (2018), chapter 9.

    Examples
    --------
    >>> men = mc.sample("denmark", sex="male").select(ages=(60, 94))
    >>> forecast = mc.fit(men, model="cbd").forecast(horizon=1)
    >>> reserve = mc.value(forecast, age=70, interest=0.02)
    >>> scenarios = mc.trend_scenarios(forecast, over="run_off", simulations=200)
    >>> 0 < mc.trend_risk(reserve, scenarios, level=0.9).capital < 0.1
    True
    """
    by_sex = [scenarios] if for_men is None else [scenarios, for_men]
    if not all(isinstance(each, Scenarios) for each in by_sex):
        raise SettingsError("Trend risk needs scenarios. Make them with trend_scenarios.")
    if len({(each.over, each._seed, len(each._kept)) for each in by_sex}) > 1:
        raise SettingsError("Give both sexes’ scenarios the same over, simulations and seed.")
    path_sets = checked_valuation(valuation)._liability.path_sets
    kept = np.logical_and.reduce([each._kept for each in by_sex])
    level, notes = checked_level(level, int(kept.sum())), [n for each in by_sex for n in each.notes]
    lookups, blocks = list[FactorLookup](), list[Iterator[Grid]]()
    for role, paths in enumerate(path_sets):
        men = np.zeros(len(paths.lives), bool) if for_men is None else is_male(paths.lives)
        for each, groups in zip(by_sex, (~men, men), strict=False):
            if groups.any():
                year = valuation.year or each.forecast.years.start
                sex_paths = replace(paths, lives=paths.lives[groups], year=year)
                read, rows, ahead = _scenario_lookup(each.forecast, sex_paths, notes)
                lookups.append((role, groups, read))
                blocks.append(each.shifts(rows, ahead))
    values, done = [], 0
    for tables in zip(*blocks, strict=True):
        values.append(_revalued(valuation, list(tables), lookups))
        done += len(values[-1])
        if progress:
            progress(done / len(kept))
    return Risk(valuation.value, level, np.concatenate(values)[kept], tuple(dict.fromkeys(notes)))


def _scenario_lookup(
    forecast: Forecast, paths: LifePaths, notes: list[str]
) -> tuple[Callable[[Grid], Grid], Places, Places]:
    """A function from scenarios' shifts to factors along the paths, and the cells that it reads.

    The cells are given as rows of the forecast, and years after its first.
    """
    first, ages = forecast.years.start, forecast.ages
    rows = np.clip(paths.ages - ages.start, 0, len(ages) - 1)
    ahead = np.minimum(paths.years - first, MAX_STEPS - 1)
    if ahead.max() < 0:
        raise DataError(
            Refusal(
                f"The benefit ends before {first}, where the forecast starts. Value it later.",
                "year",
                "to_age",
            )
        )
    if paths.year < first:
        notes.append(f"The years before {first} are known to the forecast, and carry no risk.")
    if paths.year > first:
        notes.append(
            f"Trend risk counts from {first}, where the forecast starts, and so includes the "
            f"unseen years before {paths.year}. Load later data to leave them out."
        )
    if paths.lives["age"].min() < ages.start:
        notes.append(f"Below age {ages.start}, the trend is taken to move as it does there.")
    wanted = rows * MAX_STEPS + np.maximum(ahead, 0)
    cells = np.unique(wanted)
    places = np.searchsorted(cells, wanted)

    def read(shifts: Grid) -> Grid:
        moved = shifts[:, places] * (ahead >= 0)
        return np.exp(np.clip(moved, -_MAX_LOG_SHIFT, _MAX_LOG_SHIFT, out=moved), out=moved)

    return read, *np.divmod(cells, MAX_STEPS)


@earlier_keywords(runs="simulations")
def value_at_risk(
    data: Population | Forecast,
    *,
    age: float,
    interest: Interest,
    model: ModelLike | None = None,
    reference: ReferenceLike | None = None,
    to_age: int | None = None,
    over: Literal["one_year", "run_off"] = "one_year",
    level: float = DEFAULT_LEVEL,
    simulations: int = 10_000,
    seed: int = 0,
    progress: Progress | None = None,
    **terms: Unpack[ValuationTerms],
) -> Risk:
    """The trend risk of an annuity of 1 a year, from the start of the year after the data.

    It fits the model, forecasts, and calls `value`, `trend_scenarios` and `trend_risk`.

    Parameters
    ----------
    data
        A population; or any forecast, which has its model already.
    age
        The life's exact age.
    interest
        An effective yearly rate as a fraction, or spot rates by term in years, such as {1: 0.03,
        10: 0.035}.
    model
        A name in `MODELS` or a `Model`, as for `fit`. By default Lee–Carter.
    reference
        The larger population or its trend, for a model that takes one, as for `fit`. It is not
        refitted, so the one-year risk is then understated, and a note says so.
    to_age
        The age at which payments end. By default they are for life.
    over
        "one_year" simulates next year's deaths and refits the model. "run_off" draws whole futures.
    level
        The probability at which capital is measured, from 0.5 to 0.9999.
    simulations
        The number of simulations, from 20 to 100,000.
    seed
        Of the random numbers: a whole number, 0 or more. The same seed gives the same result.
    progress
        Called with the share of the work that is done.
    **terms
        Other options of `value`: `sex`, `amount`, `year`, `benefit`, `paid`, `timing`, `from_age`,
        `term`, `escalation`, `reversion`, `married` and `age_gap`.

    Returns
    -------
    Risk
        The best estimate, a value for each scenario, and the capital that they call for.

    References
    ----------
    Macdonald, Richards and Currie (2018), chapter 9 and table 9.3.

    Examples
    --------
    >>> men = mc.sample("denmark", sex="male").select(ages=(60, 94))
    >>> risk = mc.value_at_risk(men, model="cbd", age=70, interest=0.01, simulations=200)
    >>> round(risk.value, 1), risk.too_few_simulations
    (13.3, True)
    """
    checked_level(level, checked_runs(simulations))
    if unknown := sorted(terms.keys() - ValuationTerms.__annotations__.keys()):
        raise TypeError(f"value_at_risk() got an unexpected keyword argument {unknown[0]!r}")
    forecast = _forecast_of(data, model, reference)
    best_estimate = value(forecast, age=age, to_age=to_age, interest=interest, **terms)
    scenarios = trend_scenarios(
        forecast, over=over, simulations=simulations, seed=seed, progress=part_of(progress, 0, 0.9)
    )
    risk = trend_risk(best_estimate, scenarios, level=level, progress=part_of(progress, 0.9, 0.1))
    return replace(risk, _notes=(*risk._notes, *best_estimate.notes))


def _forecast_of(
    data: Population | Forecast, model: ModelLike | None, reference: ReferenceLike | None
) -> Forecast:
    """The forecast that was given, or the model's of the population."""
    if isinstance(data, FittedModel):
        raise DataError("The data are a fit. Give its forecast, as in fit.forecast(horizon=1).")
    if not isinstance(data, Forecast):
        return fit(data, model=model or "lee_carter", reference=reference).forecast(horizon=1)
    name = model if model is None or isinstance(model, str) else model_of(model).name
    if name not in (None, data.model):
        raise SettingsError("A forecast has its model already. Leave model out.")
    if reference is not None:
        raise SettingsError("A forecast is fitted already. Leave reference out.")
    return data
