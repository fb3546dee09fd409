"""Actual against expected deaths, under a population, a standard table or a fitted model."""

from collections.abc import Callable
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
from mortality_core.portfolio.preparation import ExactAges
from mortality_core.portfolio.splitting import Episodes, split_episodes
from mortality_core.portfolio.survival import SurvivalFit
from mortality_core.results import Result
from mortality_core.smoothing.intervals import checked_level
from mortality_core.spellings import earlier_keywords
from mortality_core.wording import Caution, Refusal, counted, named_runs, runs

Basis = Population | Surface | StandardTable | SurvivalFit
Expected = Callable[[Episodes], Grid]
AXES = ("age", "year")
_TAIL = 0.025


@dataclass(frozen=True, eq=False)
class Experience(Result):
    """A portfolio's actual deaths against those that a basis expects.

    Attributes
    ----------
    notes
        They say which ages and years the basis lacks, and what was done about them.
    """

    notes: tuple[str, ...]
    _sums: dict[str, pd.DataFrame] = field(repr=False)
    """By what they are grouped: deaths, exposure and expected, by lives and perhaps by amounts."""
    _by_life: pd.DataFrame = field(repr=False)

    def table(self, by: str | None = None, *, amounts: bool = False, band: int = 1) -> pd.DataFrame:
        """Actual against expected deaths, in total or in groups.

        By lives the limits are Poisson's, and exact. By amounts they are a scaled Poisson's with
        the same mean and variance.

        Parameters
        ----------
        by
            "age", "year" or a factor. By default there is one row, for all.
        amounts
            Whether each life counts for its amount.
        band
            The years in each band of age or year, from 1 to 50.

        Returns
        -------
        pandas.DataFrame
            `actual`, `expected`, their `ratio`, its 95% `lower` and `upper` limits, the deviance
            `residual`, and the `expected_rate` by lives.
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
        scaled_deaths, scaled_expected = (
            actual / unit,
            np.where(expected > 0, expected / unit, np.nan),
        )
        lower, upper = exact_limits(scaled_deaths)
        columns = {
            "actual": actual,
            "expected": expected,
            "ratio": scaled_deaths / scaled_expected,
            "lower": lower / scaled_expected,
            "upper": upper / scaled_expected,
            "residual": deviance_residuals(scaled_deaths, scaled_expected),
            "expected_rate": ratio(sums["expected"].to_numpy(), sums["exposure"].to_numpy()),
        }
        return pd.DataFrame(columns, sums.index.rename(by))

    def summary(self) -> pd.DataFrame:
        """Actual against expected deaths by lives, in five-year bands of age, as from `table`.

        Returns
        -------
        pandas.DataFrame
            A copy, which may be changed freely.
        """
        return self.table("age", band=5)

    @earlier_keywords(samples="simulations")
    def bootstrap(
        self,
        *,
        simulations: int = 10_000,
        size: int = 1000,
        seed: int = 0,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """Actual over expected in samples of lives that are drawn with replacement.

        Parameters
        ----------
        simulations
            The number of samples, up to 100,000.
        size
            The lives in each sample, from 1 to 100,000.
        seed
            Of the random numbers: a whole number, 0 or more. The same seed gives the same result.
        progress
            Called with the share of the work that is done.

        Returns
        -------
        pandas.DataFrame
            By lives and by amounts: the `median`, and the 95% `lower` and `upper` limits.

        References
        ----------
        Macdonald, Richards and Currie (2018), section 6.7.
        """
        simulations = options.whole_number("simulations", simulations, 3, 100_000)
        size = options.whole_number("size", size, 1, 100_000)
        checked_level(1 - 2 * _TAIL, simulations)
        weights = {"lives": 1.0} | (
            {"amounts": self._by_life["amount"]} if "amount" in self._by_life else {}
        )
        columns = [
            (self._by_life[name] * w).to_numpy()
            for w in weights.values()
            for name in ("deaths", "expected")
        ]
        totals, done = [], 0
        for random, count in streams(options.random_seed(seed), simulations):
            drawn = random.integers(len(self._by_life), size=(count, size))
            totals.append([column[drawn].sum(axis=1) for column in columns])
            done += count
            if progress:
                progress(done / simulations)
        sums = np.hstack(totals)
        limits = np.nanquantile(ratio(sums[::2], sums[1::2]), [0.5, _TAIL, 1 - _TAIL], axis=1).T
        return pd.DataFrame(limits, pd.Index(weights, name="by"), ["median", "lower", "upper"])

    def _subject(self) -> str:
        total = self.table().iloc[0]
        return (
            f"{counted(round(total['actual']), 'death')}, {total['ratio']:.1%} of those expected "
            f"(95% limits {total['lower']:.1%} to {total['upper']:.1%})"
        )


def actual_to_expected(
    portfolio: Portfolio,
    basis: Basis,
    *,
    for_men: Basis | None = None,
    ages: ExactAges | None = None,
    progress: Progress | None = None,
) -> Experience:
    """Set a portfolio's deaths against those that a basis expects.

    Expected deaths are the basis's hazard, integrated over each life's own time. Ages that the
    basis lacks are left out on both sides, with a note.

    Parameters
    ----------
    portfolio
        The lives, as from `read_portfolio` or `Portfolio.prepare`.
    basis
        A population, a surface, a standard table, or a model from `fit_survival`.
    for_men
        A second basis for men, which leaves the first for women.
    ages
        Two exact ages, between which time and deaths count. By default all, or for a fitted model
        those that it was fitted to.
    progress
        Called with the share of the work that is done.

    Returns
    -------
    Experience
        Read it with `table`.

    References
    ----------
    Macdonald, Richards and Currie (2018), chapters 4 to 8.

    Examples
    --------
    >>> lives = mc.sample_portfolio(members=2000)
    >>> experience = mc.actual_to_expected(lives, mc.fit_survival(lives))
    >>> experience.table()["ratio"].round(3).tolist()
    [1.0]
    """
    lives = lives_of(
        portfolio, basis.ages if ages is None and isinstance(basis, SurvivalFit) else ages
    )
    (span, years), notes = extent(portfolio.records, lives), list[str]()
    bases = [basis] if for_men is None else [basis, for_men]
    rules = [_expected_deaths_rule(each, portfolio, lives, years, notes) for each in bases]
    men = None if for_men is None else np.asarray(levels_of(portfolio, lives, "sex") == "male")
    sexes = set(lives[f"{FACTOR}: sex"].unique()) if "sex" in portfolio.factors else set()
    sexes_by_basis = [sexes] if for_men is None else [sexes - {"male"}, sexes & {"male"}]
    for table, own_sexes in zip(bases, sexes_by_basis, strict=True):
        if isinstance(table, StandardTable):
            notes += table.notes_on_use(own_sexes)
    amounts = lives["amount"].to_numpy() if "amount" in lives else None

    by_life, left_out = np.zeros((3, len(lives))), np.zeros((2, len(span)))
    grids = np.zeros((3 if amounts is None else 6, len(span) * len(years)))
    selects = any(isinstance(each, StandardTable) and each.select is not None for each in bases)
    for episodes in split_episodes(portfolio, lives, progress, selects):
        expected = (
            rules[0](episodes)
            if men is None
            else np.where(men[episodes.lives], rules[1](episodes), rules[0](episodes))
        )
        known, time = ~np.isnan(expected), episodes.stop - episodes.start
        for row, values in enumerate((episodes.died, time)):
            left_out[row] += np.bincount(
                episodes.ages[~known] - span.start, values[~known], len(span)
            )
        counts = np.array([episodes.died, time, np.where(known, expected, 0)]) * known
        by_life[:, episodes.lives] += counts
        cells = (episodes.ages - span.start) * len(years) + episodes.years - years.start
        for row, values in enumerate(
            _weighted(counts, None if amounts is None else amounts[episodes.lives])
        ):
            grids[row] += np.bincount(cells, values, grids.shape[1])
    if not by_life[2].any():
        raise DataError(
            Refusal(
                f"The basis has no rates at {named_runs('age', span)} in these years. Choose "
                "another.",
                "basis",
            )
        )
    if left_out[1].any():
        notes.append(
            Caution(
                "The basis lacks rates at "
                f"{named_runs('age', np.array(span)[left_out[1] > 0])}. Left out there: "
                f"{counted(round(left_out[0].sum()), 'death')} and "
                f"{counted(round(left_out[1].sum()), 'year')} of exposure."
            )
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
    """Deaths, exposure and expected deaths; then, with amounts, the sums weighted by them."""
    deaths, _, expected = counts
    return (
        [*counts]
        if amounts is None
        else [*counts, deaths * amounts, expected * amounts, expected * amounts**2]
    )


def _expected_deaths_rule(
    basis: object, portfolio: Portfolio, lives: pd.DataFrame, years: range, notes: list[str]
) -> Expected:
    """A function from episodes to their expected deaths, or NaN where the basis has no rate."""
    if isinstance(basis, SurvivalFit):
        cells, combinations = basis._design.cells(portfolio, lives)
        if basis.has_trend and not portfolio.has_years:
            raise DataError("The model has a trend, and these records have no calendar time.")
        hazards = basis.hazard_model(combinations)
        parameters = hazards.of_lives(basis._fitted, cells, np.nan_to_num(lives["born"].to_numpy()))
        return lambda episodes: hazards.integrated(
            parameters[:, episodes.lives], episodes.start, episodes.stop
        )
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
            Caution(
                f"The records have no calendar time, so the basis’s rates of {last_year} are used."
            )
        )
    elif beyond := runs(year for year in years if year not in surface.years):
        notes.append(
            Caution(f"The basis does not cover {beyond}, where its nearest year stands in.")
        )
    grid = np.pad(surface.grid, ((1, 1), (0, 0)), constant_values=np.nan)

    def expected(episodes: Episodes) -> Grid:
        rows = np.clip(episodes.ages - surface.ages.start + 1, 0, len(grid) - 1)
        columns = np.clip(episodes.years, first_year, last_year) - surface.years.start
        return np.asarray(grid[rows, columns] * (episodes.stop - episodes.start))

    return expected
