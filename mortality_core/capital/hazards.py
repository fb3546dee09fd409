"""The hazards that lives meet each year, under a surface, a standard table or a fitted model."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mortality_core.arrays import Grid
from mortality_core.capital.members import SEX
from mortality_core.data.records import FACTOR
from mortality_core.data.standard_table import IntArray, StandardTable
from mortality_core.data.surface import Surface
from mortality_core.errors import DataError
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.life_tables.infants import with_infant_rule
from mortality_core.life_tables.kannisto import FIRST_AGE, MIN_AGES
from mortality_core.life_tables.paths import CLOSING_AGE, END_OF_TABLE, hazard_paths
from mortality_core.life_tables.survival import chance_of_dying
from mortality_core.portfolio.likelihood import HazardModel
from mortality_core.portfolio.preparation import MAX_AGE
from mortality_core.portfolio.survival import SurvivalFit
from mortality_core.wording import Caution, Refusal, listed, quoted, runs

RateSource = Surface | StandardTable | SurvivalFit
_MAX_YEARS_OF_TREND = 3
CERTAIN_DEATH = 1e9
"""The hazard where q is 1."""


@dataclass(frozen=True, eq=False)
class LifePaths:
    """The ages and calendar years that lives pass through, from 1 January of `year`.

    On a cohort basis the calendar year advances with age. Otherwise one year's rates hold for good.
    """

    lives: pd.DataFrame
    year_count: int
    year: int
    is_cohort: bool
    to_age: int | None

    @property
    def ages(self) -> IntArray:
        return np.asarray(self.lives["age"].to_numpy()[:, None] + np.arange(self.year_count))

    @property
    def sexes(self) -> set[str]:
        return set(self.lives[SEX].unique()) if SEX in self.lives else set()

    @property
    def years(self) -> IntArray:
        return np.broadcast_to(self.year_after(np.arange(self.year_count)), self.ages.shape)

    def year_after(self, elapsed: IntArray) -> IntArray:
        """The calendar year whose rates apply after these numbers of years."""
        return self.year + elapsed if self.is_cohort else np.full_like(elapsed, self.year)


def with_q_scaled(hazard: Grid, factor: Grid | float) -> Grid:
    """The hazard with q times `factor`, as tables are stressed. Certain death stays certain."""
    chance = chance_of_dying(hazard)
    chance = np.where(hazard > CERTAIN_DEATH**0.5, 1.0, chance * factor)
    with np.errstate(divide="ignore", invalid="ignore"):
        changed = np.where(chance >= 1, CERTAIN_DEATH, -np.log1p(-chance))
    return np.where(np.equal(factor, 1), hazard, changed)


def hazards_of(source: RateSource, paths: LifePaths, notes: list[str]) -> Grid:
    """The hazards along the paths, of shape (lives, years). NaN where the source has no rate."""
    if isinstance(source, SurvivalFit):
        hazard = _of_fit(source, paths, notes)
    elif isinstance(source, StandardTable):
        hazard = _of_table(source, paths, notes)
    else:
        hazard = _of_surface(source, paths, notes)
    return np.where(paths.ages >= END_OF_TABLE, CERTAIN_DEATH, np.minimum(hazard, CERTAIN_DEATH))


def extended_to(surface: Surface, last_year: int) -> Surface:
    """A forecast carried on to `last_year`, past its horizon. Any other surface is unchanged."""
    if not isinstance(surface, Forecast):
        return surface
    if not surface.credible:
        raise DataError(Refusal(surface.notes[0], "model", "ages"))
    return surface.carried_to(last_year)


def _of_surface(surface: Surface, paths: LifePaths, notes: list[str]) -> Grid:
    """A surface's hazards. Each cohort is closed on its own experience, as in the life tables."""
    starts, places = np.unique(paths.lives["age"], return_inverse=True)
    last_year = int(paths.year_after(surface.ages.stop - starts[0]))
    if isinstance(surface, Forecast) and paths.year < surface.years.start:
        notes.append(
            f"Up to {surface.fitted_years[-1]} the rates are the data’s: each year’s own, smoothed "
            "across ages only."
        )
    surface = extended_to(surface, last_year)
    ages, years = surface.ages, surface.years
    when = paths.year_after(np.arange(ages.start, ages.stop + 1)[:, None] - starts)
    columns = np.clip(when - years.start, 0, len(years) - 1)

    def along_cohorts(grid: Grid) -> Grid:
        return np.take_along_axis(grid, columns[len(ages) - len(grid) : -1], axis=1)

    cohorts = Surface(
        along_cohorts(surface.grid),
        along_cohorts(surface.exposure_grid),
        ages,
        range(len(starts)),
        open_rates=None if surface.open_rates is None else surface.open_rates[columns[-1]],
        closing_grid=None if surface.closing_grid is None else along_cohorts(surface.closing_grid),
        closed=surface.closed,
    )
    stop = None if paths.to_age is None else max(paths.to_age, ages.start + 1)
    if surface.open_rates is None and ages.stop - max(ages.start, FIRST_AGE) < MIN_AGES:
        stop = min(stop or ages.stop, ages.stop)
    hazard = hazard_paths(cohorts, ages.start, stop).hazard
    hazard = with_infant_rule(hazard, surface.newborn_sex(ages.start))
    # How the table is closed is no concern of lives whose cover ends before that.
    if ages.start < (reached := int(paths.ages.max()) + 1) <= min(ages.stop, CLOSING_AGE):
        stop = reached
    first = min(max(paths.year, years.start), years[-1])
    notes += [
        *surface.notes,
        *hazard_paths(surface.select(years=(first, first)), ages.start, stop).notes,
    ]
    if paths.year < years.start:
        notes.append(Caution(f"The rates start in {first}, which stands in for earlier years."))
    if paths.is_cohort and last_year > years.stop:
        notes.append(f"After {years[-1]} the rates do not improve.")
    hazard = np.pad(hazard, ((ages.start, 1), (0, 0)), constant_values=np.nan)
    return np.asarray(hazard[np.minimum(paths.ages, len(hazard) - 1), places[:, None]])


def _of_table(table: StandardTable, paths: LifePaths, notes: list[str]) -> Grid:
    """A standard table's hazards. Nobody outlives one that reaches the oldest ages."""
    assert table.q is not None
    ages, durations = (
        paths.ages,
        paths.lives["duration"].to_numpy()[:, None] + np.arange(paths.year_count),
    )
    hazard = table.hazard(
        ages.ravel(),
        paths.years.ravel(),
        (ages - durations).ravel().astype(float),
        durations.ravel(),
    )
    last = int(table.q.index[-1])
    notes += table.notes_on_use(paths.sexes)
    if table.select is not None:
        notes.append("Select rates apply from each member’s entry, and to one life from today.")
    past_table = ages > last
    if table.q.iloc[-1] >= 1:
        past_table = ages >= table.q.index[table.q >= 1][0]
    elif last < MAX_AGE - 15:
        return hazard.reshape(ages.shape)
    elif past_table.any():
        notes.append(f"{table.name} ends at age {last}, and nobody is taken to outlive it.")
    return np.where(past_table, CERTAIN_DEATH, hazard.reshape(ages.shape))


@dataclass(frozen=True, eq=False)
class FittedRates:
    """A survival model's table in one year, to be read along life paths under any parameters."""

    hazards: HazardModel
    ages: IntArray
    year: int
    cells: IntArray
    columns: IntArray

    @classmethod
    def of(cls, fit: SurvivalFit, paths: LifePaths) -> "FittedRates":
        codes = pd.DataFrame(index=paths.lives.index)
        for factor, levels in fit._design.levels.items():
            column = paths.lives.get(f"{FACTOR}: {factor}")
            codes[factor] = 0 if column is None else pd.Index(levels).get_indexer(pd.Index(column))
            if column is not None and (codes[factor] < 0).any():
                unknown = str(column[codes[factor] < 0].iloc[0])
                raise DataError(
                    Refusal(
                        f"The model knows no {factor} {quoted(unknown)}. Fit it to these lives, "
                        "at all of their ages.",
                        "factors",
                        "basis",
                    )
                )
        combinations, cells = np.unique(codes.assign(_=0).to_numpy(), axis=0, return_inverse=True)
        ages = np.arange(min(paths.lives["age"].min(), MAX_AGE), MAX_AGE + 1)
        hazards = fit.hazard_model(pd.DataFrame(combinations[:, :-1], columns=codes.columns))
        return cls(
            hazards, ages, paths.year, cells[:, None], np.minimum(paths.ages, MAX_AGE) - ages[0]
        )

    def by_age(self, parameters: Grid) -> Grid:
        return self.hazards.by_age(parameters, self.ages, self.year)

    def along(self, by_age: Grid) -> Grid:
        """The entries of tables from `by_age` that the paths pass through."""
        return np.asarray(by_age[..., self.cells, self.columns])


def _of_fit(fit: SurvivalFit, paths: LifePaths, notes: list[str]) -> Grid:
    """A survival model's hazards. Its trend stops at the first year: improvements follow."""
    rates = FittedRates.of(fit, replace(paths, is_cohort=False))
    notes += fit.notes
    assumed = [
        f"{factor} {quoted(level)}"
        for factor, level in fit.reference_levels.items()
        if f"{FACTOR}: {factor}" not in paths.lives
    ]
    if assumed:
        who = "Spouses" if paths.lives["duration"].min() > MAX_AGE else "Lives"
        notes.append(f"{who} are taken to have {listed(assumed)}.")
    youngest, oldest = fit.ages
    notes.append(
        f"The law was fitted at ages {youngest:.0f}–{oldest:.0f}, and is extrapolated beyond them."
    )
    if fit.has_trend and fit._deaths_by_year:
        notes += _trend_notes(fit, paths.year)
    if paths.is_cohort:
        notes.append("The fitted rates do not improve after the valuation date.")
    return np.where(paths.ages >= MAX_AGE, CERTAIN_DEATH, rates.along(rates.by_age(fit._fitted)))


def _trend_notes(fit: SurvivalFit, year: int) -> list[str]:
    """Notes on a trend carried beyond its study, whose error grows with the distance."""
    studied = range(min(fit._deaths_by_year), max(fit._deaths_by_year) + 1)
    if year in studied:
        return []
    trend, error = (100 * each["year"] for each in (fit.estimates, fit.standard_errors))
    note = (
        f"The model’s own trend in {runs(studied)}, a {'fall' if trend < 0 else 'rise'} of "
        f"{abs(trend):.1f}% a year give or take {2 * error:.1f}, is carried to {year}."
    )
    if min(abs(year - studied[0]), abs(year - studied[-1])) <= _MAX_YEARS_OF_TREND:
        return [note]
    return [Caution(f"{note} Fit it without a trend to use the improvements instead.")]


def is_male(lives: pd.DataFrame) -> np.ndarray:
    if SEX not in lives:
        raise DataError("The basis differs by sex, and the lives have none. Give it, or one basis.")
    return np.asarray(lives[SEX] == "male")
