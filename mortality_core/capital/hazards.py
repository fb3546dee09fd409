"""The hazards that lives meet each year, under a surface, a standard table or a fitted model."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mortality_core.arrays import Grid
from mortality_core.capital.members import SEX
from mortality_core.data.records import FACTOR
from mortality_core.data.standard_table import StandardTable, Whole
from mortality_core.data.surface import Surface
from mortality_core.errors import DataError
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.life_tables.infants import with_infant_rule
from mortality_core.life_tables.kannisto import FIRST_AGE, MIN_AGES
from mortality_core.life_tables.paths import CLOSING_AGE, END_OF_TABLE, hazard_paths
from mortality_core.life_tables.survival import chance_of_dying
from mortality_core.portfolio.likelihood import Hazards
from mortality_core.portfolio.preparation import OLDEST
from mortality_core.portfolio.survival import SurvivalFit
from mortality_core.wording import Caution, listed, quoted, runs

Source = Surface | StandardTable | SurvivalFit
_MAX_YEARS_OF_TREND = 3
CERTAIN = 1e9
"""The hazard where q is 1."""


@dataclass(frozen=True, eq=False)
class Route:
    """Lives followed from one 1 January, or through one year's rates if they do not `move`."""

    lives: pd.DataFrame
    width: int
    year: int
    move: bool
    to_age: int | None

    @property
    def ages(self) -> Whole:
        return np.asarray(self.lives["age"].to_numpy()[:, None] + np.arange(self.width))

    @property
    def sexes(self) -> set[str]:
        return set(self.lives[SEX].unique()) if SEX in self.lives else set()

    @property
    def years(self) -> Whole:
        return np.broadcast_to(self.year + np.arange(self.width) * self.move, self.ages.shape)


def scaled(hazard: Grid, factor: Grid | float) -> Grid:
    """With q times `factor`, as tables are quoted and stressed. Certain death stays certain."""
    chance = chance_of_dying(hazard)
    chance = np.where(hazard > CERTAIN**0.5, 1.0, chance * factor)
    with np.errstate(divide="ignore", invalid="ignore"):
        changed = np.where(chance >= 1, CERTAIN, -np.log1p(-chance))
    return np.where(np.equal(factor, 1), hazard, changed)


def hazards_of(source: Source, route: Route, notes: list[str]) -> Grid:
    """Shape (lives, width). NaN where the source has no rate."""
    if isinstance(source, SurvivalFit):
        hazard = _of_fit(source, route, notes)
    elif isinstance(source, StandardTable):
        hazard = _of_table(source, route, notes)
    else:
        hazard = _of_surface(source, route, notes)
    return np.where(route.ages >= END_OF_TABLE, CERTAIN, np.minimum(hazard, CERTAIN))


def reaching(surface: Surface, last_year: int) -> Surface:
    """A forecast is followed past its horizon."""
    if not isinstance(surface, Forecast):
        return surface
    if not surface.credible:
        raise DataError(surface.notes[0])
    return surface.carried_to(last_year)


def _of_surface(surface: Surface, route: Route, notes: list[str]) -> Grid:
    """Each cohort is closed on its own experience, as in the life tables."""
    starts, places = np.unique(route.lives["age"], return_inverse=True)
    last_year = route.year + (surface.ages.stop - starts[0]) * route.move
    if isinstance(surface, Forecast) and route.year < surface.years.start:
        notes.append(
            f"Up to {surface.fitted_years[-1]} the rates are the data’s: each year’s own, smoothed "
            "across ages only."
        )
    surface = reaching(surface, last_year)
    ages, years = surface.ages, surface.years
    when = route.year + (np.arange(ages.start, ages.stop + 1)[:, None] - starts) * route.move
    columns = np.clip(when - years.start, 0, len(years) - 1)

    def followed(grid: Grid) -> Grid:
        return np.take_along_axis(grid, columns[len(ages) - len(grid) : -1], axis=1)

    cohorts = Surface(
        followed(surface.grid),
        followed(surface.exposure_grid),
        ages,
        range(len(starts)),
        open_rates=None if surface.open_rates is None else surface.open_rates[columns[-1]],
        closing_grid=None if surface.closing_grid is None else followed(surface.closing_grid),
        closed=surface.closed,
    )
    stop = None if route.to_age is None else max(route.to_age, ages.start + 1)
    if surface.open_rates is None and ages.stop - max(ages.start, FIRST_AGE) < MIN_AGES:
        stop = min(stop or ages.stop, ages.stop)
    found = hazard_paths(cohorts, ages.start, stop).hazard
    found = with_infant_rule(found, surface.newborn_sex(ages.start))
    # How the table is closed is no concern of lives whose cover ends before that.
    if ages.start < (reached := int(route.ages.max()) + 1) <= min(ages.stop, CLOSING_AGE):
        stop = reached
    first = min(max(route.year, years.start), years[-1])
    notes += [
        *surface.notes,
        *hazard_paths(surface.select(years=(first, first)), ages.start, stop).notes,
    ]
    if route.year < years.start:
        notes.append(Caution(f"The rates start in {first}, which stands in for earlier years."))
    if route.move and last_year > years.stop:
        notes.append(f"After {years[-1]} the rates do not improve.")
    found = np.pad(found, ((ages.start, 1), (0, 0)), constant_values=np.nan)
    return np.asarray(found[np.minimum(route.ages, len(found) - 1), places[:, None]])


def _of_table(table: StandardTable, route: Route, notes: list[str]) -> Grid:
    assert table.q is not None
    ages, since = route.ages, route.lives["duration"].to_numpy()[:, None] + np.arange(route.width)
    hazard = table.hazard(
        ages.ravel(), route.years.ravel(), (ages - since).ravel().astype(float), since.ravel()
    )
    last = int(table.q.index[-1])
    notes += table.notes_on_use(route.sexes)
    if table.select is not None:
        notes.append("Select rates apply from each member’s entry, and to one life from today.")
    over = ages > last
    if table.q.iloc[-1] >= 1:
        over = ages >= table.q.index[table.q >= 1][0]
    elif last < OLDEST - 15:
        return hazard.reshape(ages.shape)
    elif over.any():
        notes.append(f"{table.name} ends at age {last}, and nobody is taken to outlive it.")
    return np.where(over, CERTAIN, hazard.reshape(ages.shape))


@dataclass(frozen=True, eq=False)
class FitRates:
    """A fitted model's table in one year, read along a route under any parameters."""

    hazards: Hazards
    ages: Whole
    year: int
    cells: Whole
    columns: Whole

    @classmethod
    def of(cls, fit: SurvivalFit, route: Route) -> "FitRates":
        codes = pd.DataFrame(index=route.lives.index)
        for factor, levels in fit._design.levels.items():
            own = route.lives.get(f"{FACTOR}: {factor}")
            codes[factor] = 0 if own is None else pd.Index(levels).get_indexer(pd.Index(own))
            if own is not None and (codes[factor] < 0).any():
                raise DataError(
                    f"The model knows no {factor} {quoted(str(own[codes[factor] < 0].iloc[0]))}. "
                    "Fit it to these lives, at all of their ages."
                )
        kinds, cells = np.unique(codes.assign(_=0).to_numpy(), axis=0, return_inverse=True)
        ages = np.arange(min(route.lives["age"].min(), OLDEST), OLDEST + 1)
        hazards = fit.hazards_in(pd.DataFrame(kinds[:, :-1], columns=codes.columns))
        return cls(
            hazards, ages, route.year, cells[:, None], np.minimum(route.ages, OLDEST) - ages[0]
        )

    def by_age(self, parameters: Grid) -> Grid:
        return self.hazards.by_age(parameters, self.ages, self.year)

    def along(self, by_age: Grid) -> Grid:
        return np.asarray(by_age[..., self.cells, self.columns])


def _of_fit(fit: SurvivalFit, route: Route, notes: list[str]) -> Grid:
    """Its trend stops at the route's first year: what follows is a matter for improvements."""
    rates = FitRates.of(fit, replace(route, move=False))
    notes += fit.notes
    usual = [
        f"{factor} {quoted(level)}"
        for factor, level in fit.reference_levels.items()
        if f"{FACTOR}: {factor}" not in route.lives
    ]
    if usual:
        who = "Spouses" if route.lives["duration"].min() > OLDEST else "Lives"
        notes.append(f"{who} are taken to have {listed(usual)}.")
    youngest, oldest = fit.ages
    notes.append(
        f"The law was fitted at ages {youngest:.0f}–{oldest:.0f}, and is extrapolated beyond them."
    )
    if "year" in fit.parameters and fit._deaths_by_year:
        notes += _trend_notes(fit, route.year)
    if route.move:
        notes.append("The fitted rates do not improve after the valuation date.")
    return np.where(route.ages >= OLDEST, CERTAIN, rates.along(rates.by_age(fit._fitted)))


def _trend_notes(fit: SurvivalFit, year: int) -> list[str]:
    """A trend from a few years of one scheme is rough, and its error grows with the distance."""
    studied = range(min(fit._deaths_by_year), max(fit._deaths_by_year) + 1)
    if year in studied:
        return []
    pace, error = (100 * each["year"] for each in (fit.parameters, fit.standard_errors))
    note = (
        f"The model’s own trend in {runs(studied)}, a {'fall' if pace < 0 else 'rise'} of "
        f"{abs(pace):.1f}% a year give or take {2 * error:.1f}, is carried to {year}."
    )
    if min(abs(year - studied[0]), abs(year - studied[-1])) <= _MAX_YEARS_OF_TREND:
        return [note]
    return [Caution(f"{note} Fit it without a trend to use the improvements instead.")]


def is_male(lives: pd.DataFrame) -> np.ndarray:
    if SEX not in lives:
        raise DataError("The basis differs by sex, and the lives have none. Give it, or one basis.")
    return np.asarray(lives[SEX] == "male")
