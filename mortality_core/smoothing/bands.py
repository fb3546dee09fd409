"""Bootstrap bands for the hazard and for what is computed from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Unpack

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Progress, Span, SpanLike, positions, span_of
from mortality_core.data.population import Population
from mortality_core.data.surface import Surface
from mortality_core.errors import DataError, SettingsError
from mortality_core.life_tables.kannisto import FIRST_AGE
from mortality_core.life_tables.paths import Basis
from mortality_core.life_tables.quantities import Quantity, QuantityName
from mortality_core.results import Result
from mortality_core.smoothing.bootstrap import DRAWS, Draw, SmoothedBootstrap, SurfaceBlock
from mortality_core.smoothing.intervals import (
    PLAIN,
    SCALES,
    checked_level,
    has_spread,
    intervals,
    recentred,
)
from mortality_core.smoothing.smoother import Smoother, SmootherOptions
from mortality_core.spellings import earlier_keywords
from mortality_core.wording import Refusal, named_runs

_MAX_SIMULATIONS = 100_000
_ROUGH = 0.45
"""A relative error this large is that of about five deaths."""


@dataclass(frozen=True)
class Difference(Result):
    """The difference between two estimates, with its bootstrap interval.

    Attributes
    ----------
    start, end
        The two estimates.
    estimate
        `end` minus `start`.
    lower, upper
        Its limits, at the level of the bands.
    quantity, notes
        Those of the bands that it is from.
    """

    start: float
    end: float
    estimate: float
    lower: float
    upper: float
    quantity: str = field(default="hazard", compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)

    @property
    def significant(self) -> bool:
        """Whether the interval excludes zero, so that chance does not explain the difference."""
        return self.lower > 0 or self.upper < 0

    def summary(self) -> pd.DataFrame:
        """The two estimates and their difference.

        Returns
        -------
        pandas.DataFrame
            One row: `start`, `end`, `estimate`, `lower`, `upper` and `significant`.
        """
        ends = {"start": self.start, "end": self.end}
        return pd.DataFrame([{**ends, **self._key_figures()}], index=["difference"])

    def _subject(self) -> str:
        return f"from {self.start:.5g} to {self.end:.5g}"

    def _key_figures(self) -> Mapping[str, object]:
        return {name: getattr(self, name) for name in ("estimate", "lower", "upper", "significant")}


@dataclass(frozen=True, eq=False)
class Bands(Result):
    """Bootstrap bands for a quantity, by year or by age.

    They describe sampling noise about the smoothed truth, and hold no smoothing bias.

    Attributes
    ----------
    table
        By year, or by age: `estimate`, `lower` and `upper`. Each row holds at `level`.
    simultaneous
        The same columns, with all rows holding together at `level`.
    quantity, level
        As they were asked for.
    dispersion
        The variance of the redrawn deaths over Poisson's.
    notes
        Which rows have no band or a rough one, and how the life table was closed.
    """

    table: pd.DataFrame
    simultaneous: pd.DataFrame
    quantity: str
    level: float
    notes: tuple[str, ...]
    _estimate: "pd.Series[float]" = field(repr=False)
    """Apart from `table`, which a user may rescale."""
    _replicates: Grid = field(repr=False)
    dispersion: float = 1.0

    @property
    def simulations(self) -> int:
        """The number of bootstrap replicates."""
        return len(self._replicates)

    def summary(self) -> pd.DataFrame:
        """The estimates, with their pointwise limits.

        Returns
        -------
        pandas.DataFrame
            A copy of `table`.
        """
        return self.table.copy()

    def _subject(self) -> str:
        rows = self._estimate.index
        return f"{self._estimate.attrs['subject']}, {named_runs(str(rows.name), rows)}"

    def _key_figures(self) -> Mapping[str, object]:
        return {"level": self.level, "simulations": self.simulations}

    def at_level(self, level: float) -> "Bands":
        """The same replicates at another level.

        Parameters
        ----------
        level
            From 0.5 to 0.999.

        Returns
        -------
        Bands
            With new limits. Nothing is drawn again.
        """
        level = checked_level(level, len(self._replicates))
        table, together = _tables(self._estimate, self._replicates, self.quantity, level)
        return replace(self, table=table, simultaneous=together, level=level)

    def replicates(self, count: int) -> pd.DataFrame:
        """The first replicates, placed around the estimate as the bands are.

        Parameters
        ----------
        count
            How many, up to `simulations`.

        Returns
        -------
        pandas.DataFrame
            With the rows of `table`, and one replicate to a column.
        """
        count = options.whole_number("count", count, 1, len(self._replicates))
        placed = recentred(
            np.asarray(self._estimate, dtype=np.float64), self._replicates, SCALES[self.quantity]
        )
        numbers = pd.RangeIndex(1, count + 1, name="replicate")
        return pd.DataFrame(placed[:count].T, self._estimate.index, numbers)

    def change(self, start: int, end: int) -> Difference:
        """The change from one row to another.

        Parameters
        ----------
        start, end
            Two years of `table`, or two ages.

        Returns
        -------
        Difference
            Nearby rows share deaths, and its interval allows for that.
        """
        if start == end:
            raise SettingsError(
                Refusal(f"Both ends of the change are {start}. Choose two that differ.", "year")
            )
        return self._difference(self._row(start), self._row(end))

    def versus(self, other: "Bands", *, at: int, other_at: int | None = None) -> Difference:
        """The gap between a row of these bands and one of another population's.

        Parameters
        ----------
        other
            Bands of the same quantity and simulations, which share no deaths with these.
        at
            A year of `table`, or an age.
        other_at
            The row of `other`, if it is not the same one.

        Returns
        -------
        Difference
            This row minus the other.
        """
        if (other.quantity, other._replicates.shape[0]) != (self.quantity, len(self._replicates)):
            raise SettingsError("The two bands differ in quantity or replicates. Make them alike.")
        estimate, replicates = other._row(at if other_at is None else other_at)
        # One seed drives both sets alike, so pair replicates from different streams.
        start = estimate, np.roll(replicates, len(replicates) // 2)
        notes = tuple(dict.fromkeys([*self.notes, *other.notes]))
        return replace(self._difference(start, self._row(at)), notes=notes)

    def _row(self, label: int) -> tuple[float, Grid]:
        labels = self._estimate.index
        row = options.whole_number(str(labels.name), label, labels[0], labels[-1]) - labels[0]
        estimate, replicates = float(self._estimate.iloc[row]), self._replicates[:, row]
        if np.isnan(estimate) or not has_spread(replicates):
            raise DataError(
                Refusal(
                    f"There is no band for {labels.name} {label}: its data are missing or too "
                    "thin. Choose another.",
                    "year",
                )
            )
        return estimate, replicates

    def _difference(self, start: tuple[float, Grid], end: tuple[float, Grid]) -> Difference:
        gap = end[0] - start[0]
        lower, upper = intervals(np.array([gap]), (end[1] - start[1])[:, None], self.level, PLAIN)[
            0
        ]
        if np.isnan(lower[0]):
            raise DataError(
                Refusal("The two rest on the very same deaths. Smooth less.", "smoothing")
            )
        limits = float(lower[0]), float(upper[0])
        return Difference(start[0], end[0], gap, *limits, self.quantity, self.notes)


@earlier_keywords(replicates="simulations")
def bands(
    data: Population,
    *,
    quantity: QuantityName = "hazard",
    age: int | None = None,
    year: int | None = None,
    to_age: int | None = None,
    interest: float | None = None,
    basis: Basis = "period",
    ages: SpanLike | None = None,
    years: SpanLike | None = None,
    level: float = 0.95,
    simulations: int = 1000,
    draw: Draw = "poisson",
    dispersion: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    **smoothing: Unpack[SmootherOptions],
) -> Bands:
    """Bootstrap bands for the hazard, or for a quantity that is read off it.

    Exposure is held fixed. Deaths are redrawn from the smoothed surface, and smoothed again.

    Parameters
    ----------
    data
        The population.
    quantity
        "hazard", "life_expectancy", "survival" or "annuity".
    age
        For a band by year: the age at which the quantity is taken.
    year
        For a band of the hazard by age, in place of `age`.
    to_age, interest, basis
        As for `life_expectancy`, `survival_probability` and `annuity`.
    ages, years
        The rows to give: the first and the last, or a range. The smoother still draws on their
        neighbours.
    level
        From 0.5 to 0.999.
    simulations
        The number of bootstrap replicates, up to 100,000.
    draw
        The distribution of the deaths: "poisson", "binomial" or "overdispersed".
    dispersion
        The variance of overdispersed draws over Poisson's, 1 or more. By default it is measured.
    seed
        The same seed and options give the same bands.
    progress
        Called with the share of the work that is done.
    **smoothing
        The options of `smooth`. With both bandwidths 1, each year's band is about its own rates.

    Returns
    -------
    Bands
        Pointwise and simultaneous limits.

    References
    ----------
    Fledelius, Guillen, Nielsen and Vogelius. Placing the replicates' spread around the estimate
    is the project's own.

    Examples
    --------
    >>> women = mc.sample("denmark", sex="female")
    >>> bands = mc.bands(women, quantity="life_expectancy", age=60, simulations=100)
    >>> bands.change(1974, 2012).significant
    True
    """
    bootstrap = SmoothedBootstrap(
        Smoother(**smoothing),
        options.one_of("draw", draw, DRAWS),
        options.whole_number("simulations", simulations, 3, _MAX_SIMULATIONS),
        options.random_seed(seed),
        None if dispersion is None else options.number("dispersion", dispersion, 1, 1e6),
    )
    if dispersion is not None and draw != "overdispersed":
        raise SettingsError('dispersion is for overdispersed draws. Give draw="overdispersed".')
    level = checked_level(level, bootstrap.simulations)
    surface = bootstrap.smoother.surface(data)
    reading: _ByAge | _ByYear
    if year is not None and age is None and years is None and quantity == "hazard":
        reading = _ByAge(
            options.whole_number("year", year, *span_of(surface.years)),
            options.span_within("ages", ages, data.ages),
        )
    elif age is not None and year is None and ages is None:
        if interest is None and quantity == "annuity":
            raise SettingsError("An annuity needs a rate of interest. Give interest, such as 0.02.")
        reading = _ByYear(
            Quantity.checked(surface.ages, quantity, age, to_age, interest or 0.0, basis),
            options.span_within("years", years, surface.years),
        )
    else:
        raise SettingsError(
            "Give age (and years, if not all) for a band by year, or, for the hazard only, "
            "year (and ages, if not all) for a band by age."
        )

    estimate = reading.estimate(surface)
    notes = estimate.attrs["notes"]
    if estimate.isna().all():
        raise DataError(
            Refusal(
                f"The data give no {quantity.replace('_', ' ')} here: rates are missing, or no "
                "cohort is followed far enough. Choose other ages or years.",
                "age",
                "years",
                "population",
            )
        )
    block = reading.block(surface)
    values, variance_ratio, band_notes = bootstrap.run(data, surface, block, reading.read, progress)
    # With no death behind it an estimate has no noise to redraw, and would look certain.
    without_deaths = reading.read(replace(surface, grid=surface.grid * 0, closing_grid=None))
    deaths_effect = np.abs(estimate.to_numpy() - without_deaths)
    values[:, deaths_effect == 0] = np.nan
    axis = str(estimate.index.name)
    if len(rough := estimate.index[values.std(axis=0) > _ROUGH * deaths_effect]):
        band_notes += (
            f"The band for {named_runs(axis, rough)} rests on very few deaths, and holds "
            "less often than its level says.",
        )
    if len(unbanded := estimate.index[estimate.notna() & ~has_spread(values)]):
        band_notes += (
            f"There is no band for {named_runs(axis, unbanded)}: too few deaths lie nearby to "
            "redraw. More smoothing would give one.",
        )
    table, together = _tables(estimate, values, quantity, level)
    return Bands(
        table, together, quantity, level, (*notes, *band_notes), estimate, values, variance_ratio
    )


@dataclass(frozen=True)
class _ByYear:
    """Reads a quantity at one age, for each year."""

    quantity: Quantity
    years: Span

    def estimate(self, surface: Surface) -> "pd.Series[float]":
        shown = self.quantity.by_year(surface.select(years=self._years_read(surface)))
        return shown.loc[self.years[0] : self.years[1]]

    def block(self, surface: Surface) -> SurfaceBlock:
        quantity, years = self.quantity, self._years_read(surface)
        if quantity.closes(surface.select(years=years)):
            return SurfaceBlock(
                (min(quantity.age, FIRST_AGE), surface.ages[-1]), years, closes=True
            )
        stop = None if quantity.kind == "hazard" else quantity.to_age
        return SurfaceBlock((quantity.age, quantity.age if stop is None else stop - 1), years)

    def read(self, surface: Surface) -> Grid:
        years = self._years_read(surface)
        part = surface.select(years=years)
        return self.quantity.values(part)[0][..., positions(part.years, self.years)]

    def _years_read(self, surface: Surface) -> Span:
        return self.years if self.quantity.basis == "period" else span_of(surface.years)


@dataclass(frozen=True)
class _ByAge:
    """Reads the hazard in one year, for each age."""

    year: int
    ages: Span

    def estimate(self, surface: Surface) -> "pd.Series[float]":
        rates = surface.rates[self.year].loc[self.ages[0] : self.ages[1]]
        rates.attrs = {"notes": surface.notes, "subject": f"death rate in {self.year}"}
        return rates

    def block(self, surface: Surface) -> SurfaceBlock:
        return SurfaceBlock(self.ages, (self.year, self.year))

    def read(self, surface: Surface) -> Grid:
        return surface.grid[
            ..., positions(surface.ages, self.ages), self.year - surface.years.start
        ]


def _tables(
    estimate: "pd.Series[float]", replicates: Grid, quantity: str, level: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The pointwise and the simultaneous table."""
    values = np.asarray(estimate, dtype=np.float64)
    pointwise, together = (
        pd.DataFrame({"estimate": values, "lower": lower, "upper": upper}, index=estimate.index)
        for lower, upper in intervals(values, replicates, level, SCALES[quantity])
    )
    return pointwise, together
