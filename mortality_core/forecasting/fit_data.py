"""The cells that a forecast learns from, and how much each counts."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mortality_core import options
from mortality_core.arrays import Grid, Mask, span_of
from mortality_core.data.cells import Cells
from mortality_core.data.population import Population, checked_population
from mortality_core.errors import DataError, SettingsError
from mortality_core.life_tables.kannisto import FIRST_AGE
from mortality_core.wording import Refusal, counted, named_runs, runs

YearWeights = Mapping[int, float] | Iterable[tuple[int, float]] | None
MIN_YEARS = MIN_AGES = 3
CORNER_COHORTS = 3


@dataclass(frozen=True, eq=False)
class FitData:
    """The cells that a model is fitted to, each with its weight."""

    cells: Cells
    year_weights: Grid
    weights: Grid
    """By cell: its year's weight, or 0 if it is empty or left out."""
    notes: tuple[str, ...]
    min_ages: int
    """The fewest ages with deaths for a year to count."""
    cohort_rule: tuple[Iterable[int], int, bool] = ((), 0, False)
    """The arguments of `without_cohorts`, for a longer series to apply again."""

    @cached_property
    def deaths(self) -> Grid:
        return self.cells.deaths * self.weights

    @cached_property
    def exposure(self) -> Grid:
        return self.cells.exposure * self.weights

    @cached_property
    def used(self) -> Mask:
        return self.weights > 0

    @property
    def births(self) -> range:
        """The year of birth, taken as year minus age, of every diagonal."""
        ages, years = self.cells.ages, self.cells.years
        return range(years.start - ages[-1], years.stop - ages.start)

    @cached_property
    def diagonals(self) -> NDArray[np.intp]:
        """Each cell's place among `births`."""
        ages, years = self.weights.shape
        return np.add.outer(np.arange(ages)[::-1], np.arange(years))

    def by_cohort(self, grid: Grid) -> Grid:
        """The sum of a grid along each diagonal."""
        return np.asarray(np.bincount(self.diagonals.ravel(), grid.ravel()), dtype=np.float64)

    def with_deaths(self, deaths: Grid) -> "FitData":
        return replace(self, cells=replace(self.cells, deaths=deaths))

    def with_year(self, deaths: Grid, exposure: Grid) -> "FitData":
        """The data with one more year of full weight, and cohorts left out by the same rule."""
        old = self.cells
        cells = Cells.of(
            np.column_stack([old.deaths, deaths]),
            np.column_stack([old.known_exposure, exposure]),
            old.ages,
            range(old.years.start, old.years.stop + 1),
            old.sex,
        )
        by_year = np.append(self.year_weights, 1.0)
        longer = _usable(cells, by_year, by_year * (cells.exposure > 0), [], self.min_ages)
        return longer.without_cohorts(*self.cohort_rule)

    def without_cohorts(
        self, listed: Iterable[int], corners: int = 0, deathless: bool = False
    ) -> "FitData":
        """The data without the `listed` cohorts and the `corners` oldest and youngest.

        If `deathless`, any cohort with no deaths goes too.
        """
        named = list(listed) if isinstance(listed, Iterable) else listed
        if named == [] and not corners and not deathless:
            return self
        births, notes = np.array(self.births), list(self.notes)
        out = np.zeros(len(births), dtype=bool)
        if named != []:
            out = np.isin(births, options.whole_numbers("without_cohorts", named, -5000, 5000))
            notes.append(
                f"Left out: those born in {runs(births[out])}."
                if out.any()
                else "The cohorts to leave out are not among these ages and years."
            )
        if corners:
            seen = np.unique(self.diagonals[self.used])
            out[seen[:corners]] = out[seen[-corners:]] = True
            notes.append(
                f"The {corners} oldest and {corners} youngest cohorts are seen in too few cells, "
                "and are left out."
            )
        if deathless:
            died, lived = self.by_cohort(self.deaths), self.by_cohort(self.exposure)
            if (none := (died == 0) & (lived > 0) & ~out).any():
                notes.append(f"Left out for having no deaths: those born in {runs(births[none])}.")
                out |= none
        weights = self.weights * ~out[self.diagonals]
        rest = _usable(self.cells, self.year_weights, weights, notes, self.min_ages)
        return replace(rest, cohort_rule=(named, corners, deathless))


def fit_data_of(
    data: Population, weights: YearWeights, *, thin_ages: bool = False, within: range | None = None
) -> FitData:
    """A population's single ages, weighted by year, with notes on what is left out.

    Unless `thin_ages` are wanted, it ends at the last age that has deaths in most years. Weights
    may name any of the years `within`, if the data were cut from those.
    """
    cells = checked_population(data).cells
    notes = [*data.notes, *cells.notes]
    if data.open_age is not None:
        notes.append(f"The open age group {data.open_age}+ is left out of the fit.")
    by_year = _checked_weights(weights, within or cells.years)[-len(cells.years) :]
    for weight in np.unique(by_year[by_year < 1]):
        years = runs(np.array(cells.years)[by_year == weight])
        notes.append(f"The weight of {years} is {weight:g}." if weight else f"Left out: {years}.")
    if not thin_ages and cells.ages[-1] > FIRST_AGE:
        died = cells.deaths[:, by_year > 0] > 0
        sound = np.flatnonzero(2 * died.sum(axis=1) >= died.any(axis=0).sum())
        last = max(cells.ages[sound[-1]] if len(sound) else cells.ages.start, FIRST_AGE)
        if last < cells.ages[-1]:
            notes.append(f"Ages above {last} have no deaths in most years, and are left out.")
            cells = cells.crop((cells.ages.start, last), span_of(cells.years))
    return _usable(
        cells, by_year, by_year * (cells.exposure > 0), notes, 0 if thin_ages else MIN_AGES
    )


def _usable(cells: Cells, by_year: Grid, weights: Grid, notes: list[str], min_ages: int) -> FitData:
    """The data without the years that have too few deaths. It raises if too little is left."""
    if len(cells.ages) < min_ages:
        raise DataError(
            Refusal(
                f"A model needs {min_ages} ages or more, and these data give only "
                f"{named_runs('age', cells.ages)}. Include more.",
                "more ages",
            )
        )
    seen = weights.any(axis=0)
    # With fewer, the year's own indices would run off to infinity.
    enough = seen & (np.count_nonzero(cells.deaths * weights, axis=0) >= min_ages)
    if (thin := seen & ~enough).any():
        notes.append(
            f"Left out for having deaths at fewer than {min_ages} ages: "
            f"{runs(np.array(cells.years)[thin])}."
        )
    if (count := int(enough.sum())) < MIN_YEARS or not (cells.deaths * weights).any():
        raise DataError(
            Refusal(
                f"A forecast needs {MIN_YEARS} years or more with deaths at several ages, and "
                f"these data give {counted(count if cells.deaths.any() else 0, 'year')}. Include "
                "more years or ages, or leave fewer out.",
                "more years",
                "more ages",
                "weights" if cells.deaths.any() else "population",
            )
        )
    return FitData(cells, by_year * enough, weights * enough, tuple(notes), min_ages)


def _checked_weights(weights: YearWeights, years: range) -> Grid:
    by_year = np.ones(len(years))
    try:
        given = dict(() if weights is None else weights)
    except (TypeError, ValueError):
        raise SettingsError(
            f"weights cannot be {weights!r}. Give them by year, such as {{2020: 0, 2021: 0.5}}."
        ) from None
    for year, weight in given.items():
        column = options.whole_number("A year in weights", year, *span_of(years)) - years.start
        by_year[column] = options.number(f"The weight of {year}", weight, 0, 1)
    return by_year


def layers(year_weights: Grid) -> Iterator[tuple[float, Mask]]:
    """Weights as a mixture of plain choices: shares that sum to 1, and the years in each.

    A year of weight ¼ is in for a quarter of the result, and out for the rest. So what depends on
    single years, such as a drift or a starting point, moves evenly with a weight.
    """
    capped = np.minimum(year_weights, np.sort(year_weights)[-MIN_YEARS])
    heights = np.unique(capped[capped > 0])
    for height, thickness in zip(heights, np.diff(heights, prepend=0), strict=True):
        yield float(thickness / heights[-1]), capped >= height
