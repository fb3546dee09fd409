"""Actual against expected deaths, under a population, a standard table or a fitted model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Progress, ratio
from mortality_core.data.population import Population
from mortality_core.data.records import FACTOR
from mortality_core.data.standard_table import StandardTable
from mortality_core.data.surface import Surface, as_surface
from mortality_core.errors import DataError, SettingsError
from mortality_core.poisson import deviance_residuals, exact_limits, streams
from mortality_core.portfolio.lives import Portfolio, extent, levels_of, lives_of, weights_of
from mortality_core.portfolio.splitting import Pieces, pieces
from mortality_core.portfolio.survival import SurvivalFit
from mortality_core.smoothing.intervals import checked_level
from mortality_core.wording import runs

Basis = Population | Surface | StandardTable | SurvivalFit
Expected = Callable[[Pieces], Grid]
AXES = ("age", "year")
_TAIL = 0.025


@dataclass(frozen=True, eq=False)
class Experience:
    notes: tuple[str, ...]
    _sums: dict[str, pd.DataFrame] = field(repr=False)
    """By what they are grouped: deaths, exposure and expected, by lives and perhaps by amounts."""
    _by_life: pd.DataFrame = field(repr=False)

    def table(self, by: str | None = None, *, amounts: bool = False, band: int = 1) -> pd.DataFrame:
        """In total, or by "age" or "year" in bands of `band` years, or by a factor: actual,
        expected, their ratio, its 95% lower and upper limits, the residual, and the
        expected_rate by lives.

        By lives the limits are Poisson's, and exact. By amounts they are a scaled Poisson's with
        the same mean and variance.
        """
        weights_of(self._by_life.iloc[:0], amounts)
        sums = (
            self._sums["age"].sum().to_frame("All").T
            if by is None
            else self._sums[options.one_of("by", by, self._sums)]
        )
        if options.whole_number("band", band, 1, 50) > 1 and by in AXES:
            sums = sums.groupby(sums.index // band * band).sum()
        actual, expected = (
            sums[f"{name}_amount" if amounts else name].to_numpy()
            for name in ("deaths", "expected")
        )
        unit = ratio(sums["expected_squares"].to_numpy(), expected) if amounts else 1.0
        deaths, due = actual / unit, np.where(expected > 0, expected / unit, np.nan)
        lower, upper = exact_limits(deaths)
        columns = {
            "actual": actual,
            "expected": expected,
            "ratio": deaths / due,
            "lower": lower / due,
            "upper": upper / due,
            "residual": deviance_residuals(deaths, due),
            "expected_rate": ratio(sums["expected"].to_numpy(), sums["exposure"].to_numpy()),
        }
        return pd.DataFrame(columns, sums.index.rename(by))

    def bootstrap(
        self,
        *,
        samples: int = 10_000,
        size: int = 1000,
        seed: int = 0,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """Actual over expected in `samples` of `size` lives, drawn with replacement (the book's
        section 6.7). By lives and by amounts: the median, and the 95% lower and upper limits."""
        samples, size = (
            options.whole_number("samples", samples, 3, 100_000),
            options.whole_number("size", size, 1, 100_000),
        )
        checked_level(1 - 2 * _TAIL, samples)
        weights = {"lives": 1.0} | (
            {"amounts": self._by_life["amount"]} if "amount" in self._by_life else {}
        )
        columns = [
            (self._by_life[name] * w).to_numpy()
            for w in weights.values()
            for name in ("deaths", "expected")
        ]
        totals, done = [], 0
        for random, count in streams(options.random_seed(seed), samples):
            drawn = random.integers(len(self._by_life), size=(count, size))
            totals.append([column[drawn].sum(axis=1) for column in columns])
            done += count
            if progress:
                progress(done / samples)
        sums = np.hstack(totals)
        limits = np.nanquantile(ratio(sums[::2], sums[1::2]), [0.5, _TAIL, 1 - _TAIL], axis=1).T
        return pd.DataFrame(limits, pd.Index(weights, name="by"), ["median", "lower", "upper"])


def actual_to_expected(
    portfolio: Portfolio,
    basis: Basis,
    *,
    for_men: Basis | None = None,
    ages: Sequence[float] | None = None,
    progress: Progress | None = None,
) -> Experience:
    """Expected deaths are the basis's hazard, integrated over each life's own time.

    The `basis` is a population, a surface, a standard table or a fitted model. With `for_men`, it
    is the women's. A fitted model is taken on the ages that it was fitted to.
    """
    lives = lives_of(
        portfolio, basis.ages if ages is None and isinstance(basis, SurvivalFit) else ages
    )
    (span, years), notes = extent(portfolio.records, lives), list[str]()
    bases = [basis] if for_men is None else [basis, for_men]
    rules = [_rule(each, portfolio, lives, years, notes) for each in bases]
    men = None if for_men is None else np.asarray(levels_of(portfolio, lives, "sex") == "male")
    sexes = set(lives[f"{FACTOR}: sex"].unique()) if "sex" in portfolio.factors else set()
    users = [sexes] if for_men is None else [sexes - {"male"}, sexes & {"male"}]
    for table, own_sexes in zip(bases, users, strict=True):
        if isinstance(table, StandardTable):
            notes += table.notes_on_use(own_sexes)
    amounts = lives["amount"].to_numpy() if "amount" in lives else None

    by_life, lost = np.zeros((3, len(lives))), np.zeros((2, len(span)))
    grids = np.zeros((3 if amounts is None else 6, len(span) * len(years)))
    selects = any(isinstance(each, StandardTable) and each.select is not None for each in bases)
    for part in pieces(portfolio, lives, progress, selects):
        due = (
            rules[0](part)
            if men is None
            else np.where(men[part.lives], rules[1](part), rules[0](part))
        )
        known, time = ~np.isnan(due), part.stop - part.start
        for row, values in enumerate((part.died, time)):
            lost[row] += np.bincount(part.ages[~known] - span.start, values[~known], len(span))
        own = np.array([part.died, time, np.where(known, due, 0)]) * known
        by_life[:, part.lives] += own
        cells = (part.ages - span.start) * len(years) + part.years - years.start
        for row, values in enumerate(
            _weighted(own, None if amounts is None else amounts[part.lives])
        ):
            grids[row] += np.bincount(cells, values, grids.shape[1])
    if not by_life[2].any():
        raise DataError(
            f"The basis has no rates at ages {runs(span)} in these years. Choose another."
        )
    if lost[1].any():
        notes.append(
            f"The basis lacks rates at age {runs(np.array(span)[lost[1] > 0])}. Left out there: "
            f"{lost[0].sum():,.0f} deaths and {lost[1].sum():,.0f} years of exposure."
        )

    names = [
        "deaths",
        "exposure",
        "expected",
        "deaths_amount",
        "expected_amount",
        "expected_squares",
    ][: len(grids)]
    cube, sums = grids.reshape(len(grids), len(span), -1), {}
    for factor in portfolio.factors:
        levels = levels_of(portfolio, lives, factor)
        totals = [np.bincount(levels.codes, values) for values in _weighted(by_life, amounts)]
        sums[factor] = pd.DataFrame(np.transpose(totals), levels.categories, names)
    sums["age"] = pd.DataFrame(cube.sum(axis=2).T, span, names)
    if portfolio.has_years:
        sums["year"] = pd.DataFrame(cube.sum(axis=1).T, years, names)
    each = pd.DataFrame(
        {"deaths": by_life[0], "expected": by_life[2]}
        | ({} if amounts is None else {"amount": amounts})
    )
    return Experience(tuple(dict.fromkeys(notes)), sums, each)


def _weighted(counts: Grid, amounts: Grid | None) -> list[Grid]:
    deaths, _, expected = counts
    return (
        [*counts]
        if amounts is None
        else [*counts, deaths * amounts, expected * amounts, expected * amounts**2]
    )


def _rule(
    basis: object, portfolio: Portfolio, lives: pd.DataFrame, years: range, notes: list[str]
) -> Expected:
    if isinstance(basis, SurvivalFit):
        cells, combinations = basis._design.cells(portfolio, lives)
        if "year" in basis.parameters and not portfolio.has_years:
            raise DataError("The model has a trend, and these records have no calendar time.")
        hazards = basis.hazards_in(combinations)
        own = hazards.of_lives(basis._fitted, cells, np.nan_to_num(lives["born"].to_numpy()))
        return lambda part: hazards.integrated(own[:, part.lives], part.start, part.stop)
    if isinstance(basis, StandardTable):
        if basis.is_improved and not portfolio.has_years:
            raise DataError("Improvements need calendar time, and these records have none.")
        first = lives["first_age"].to_numpy()
        return lambda p: (
            basis.hazard(p.ages, p.years, first[p.lives], p.durations) * (p.stop - p.start)
        )
    if not isinstance(basis, Population | Surface):
        raise SettingsError(
            f"The basis is a {type(basis).__name__}. Give a population, a surface, a "
            "standard table or a fit."
        )
    surface = as_surface(basis)
    first_year, last_year = surface.years[0], surface.years[-1]
    if not portfolio.has_years:
        first_year = last_year
        notes.append(
            f"The records have no calendar time, so the basis’s rates of {last_year} are used."
        )
    elif beyond := runs(year for year in years if year not in surface.years):
        notes.append(f"The basis does not cover {beyond}, where its nearest year stands in.")
    grid = np.pad(surface.grid, ((1, 1), (0, 0)), constant_values=np.nan)

    def expected(part: Pieces) -> Grid:
        rows = np.clip(part.ages - surface.ages.start + 1, 0, len(grid) - 1)
        columns = np.clip(part.years, first_year, last_year) - surface.years.start
        return np.asarray(grid[rows, columns] * (part.stop - part.start))

    return expected
