"""Bootstrap bands for the hazard and for what is computed from it."""

from dataclasses import dataclass, field, replace
from typing import Unpack

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Progress, Span, positions, span_of
from mortality_core.data.population import Population
from mortality_core.data.surface import Surface
from mortality_core.errors import DataError, SettingsError
from mortality_core.life_tables.kannisto import FIRST_AGE
from mortality_core.life_tables.quantities import Quantity
from mortality_core.smoothing.bootstrap import DRAWS, SmoothedBootstrap, SurfaceBlock
from mortality_core.smoothing.intervals import (
    PLAIN,
    SCALES,
    checked_level,
    has_spread,
    intervals,
    recentred,
)
from mortality_core.smoothing.smoother import Smoother, SmootherOptions
from mortality_core.wording import runs

_MAX_REPLICATES = 100_000
_ROUGH = 0.45
"""A relative error this large is that of about five deaths."""


@dataclass(frozen=True)
class Difference:
    """`end` minus `start`, with its interval."""

    start: float
    end: float
    estimate: float
    lower: float
    upper: float

    @property
    def significant(self) -> bool:
        """The interval excludes zero: more than chance explains."""
        return self.lower > 0 or self.upper < 0


@dataclass(frozen=True, eq=False)
class Bands:
    """Bands describe sampling noise about the smoothed truth. They hold no smoothing bias."""

    table: pd.DataFrame
    """By year, or by age: estimate, lower, upper. Each row holds at `level`."""
    simultaneous: pd.DataFrame
    """The same columns, with all rows holding together at `level`."""
    quantity: str
    level: float
    notes: tuple[str, ...]
    _estimate: "pd.Series[float]" = field(repr=False)
    """Apart from `table`, which a user may rescale."""
    _replicates: Grid = field(repr=False)
    dispersion: float = 1.0
    """The variance of the redrawn deaths over Poisson's."""

    def at_level(self, level: float) -> "Bands":
        """The same replicates at another level."""
        level = checked_level(level, len(self._replicates))
        table, together = _tables(self._estimate, self._replicates, self.quantity, level)
        return replace(self, table=table, simultaneous=together, level=level)

    def replicates(self, count: int) -> pd.DataFrame:
        """The first `count`, one to a column, placed around the estimate as the bands are."""
        count = options.whole_number("count", count, 1, len(self._replicates))
        placed = recentred(
            np.asarray(self._estimate, dtype=np.float64), self._replicates, SCALES[self.quantity]
        )
        numbers = pd.RangeIndex(1, count + 1, name="replicate")
        return pd.DataFrame(placed[:count].T, self._estimate.index, numbers)

    def change(self, start: int, end: int) -> Difference:
        """From one row to another. Nearby rows share deaths, and the interval allows for it."""
        if start == end:
            raise SettingsError(f"Both ends of the change are {start}. Choose two that differ.")
        return self._difference(self._row(start), self._row(end))

    def versus(self, other: "Bands", *, at: int, other_at: int | None = None) -> Difference:
        """The row `at` minus the same row of `other`, or its row `other_at`. The two must share
        no deaths."""
        if (other.quantity, other._replicates.shape[0]) != (self.quantity, len(self._replicates)):
            raise SettingsError("The two bands differ in quantity or replicates. Make them alike.")
        estimate, replicates = other._row(at if other_at is None else other_at)
        # One seed drives both sets alike, so pair replicates from different streams.
        return self._difference(
            (estimate, np.roll(replicates, len(replicates) // 2)), self._row(at)
        )

    def _row(self, label: int) -> tuple[float, Grid]:
        labels = self._estimate.index
        row = options.whole_number(str(labels.name), label, labels[0], labels[-1]) - labels[0]
        estimate, replicates = float(self._estimate.iloc[row]), self._replicates[:, row]
        if np.isnan(estimate) or not has_spread(replicates):
            raise DataError(
                f"There is no band for {labels.name} {label}: its data are missing or too thin. "
                "Choose another."
            )
        return estimate, replicates

    def _difference(self, start: tuple[float, Grid], end: tuple[float, Grid]) -> Difference:
        gap = end[0] - start[0]
        lower, upper = intervals(np.array([gap]), (end[1] - start[1])[:, None], self.level, PLAIN)[
            0
        ]
        if np.isnan(lower[0]):
            raise DataError("The two rest on the very same deaths. Smooth less.")
        return Difference(start[0], end[0], gap, float(lower[0]), float(upper[0]))


def bands(
    data: Population,
    *,
    quantity: str = "hazard",
    age: int | None = None,
    year: int | None = None,
    to_age: int | None = None,
    interest: float | None = None,
    basis: str = "period",
    ages: Span | None = None,
    years: Span | None = None,
    level: float = 0.95,
    replicates: int = 1000,
    draw: str = "poisson",
    dispersion: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    **smoothing: Unpack[SmootherOptions],
) -> Bands:
    """Hold exposure fixed, redraw deaths from the smoothed surface, and smooth again.

    `quantity` is "hazard", "life_expectancy", "survival" or "annuity", at `age` and by year.
    For the hazard by age, give `year` in place of `age`. `years` or `ages` limit the rows; the
    smoother still draws on their neighbours. `draw` is "poisson", "binomial" or "overdispersed",
    whose `dispersion` is measured unless it is given. Other options are those of `smooth`: with
    both bandwidths 1, the bands are about each year's own rates.
    """
    bootstrap = SmoothedBootstrap(
        Smoother(**smoothing),
        options.one_of("draw", draw, DRAWS),
        options.whole_number("replicates", replicates, 3, _MAX_REPLICATES),
        options.random_seed(seed),
        None if dispersion is None else options.number("dispersion", dispersion, 1, 1e6),
    )
    if dispersion is not None and draw != "overdispersed":
        raise SettingsError('dispersion is for overdispersed draws. Give draw="overdispersed".')
    level = checked_level(level, bootstrap.replicates)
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
            f"The data give no {quantity.replace('_', ' ')} here: rates are missing, or no cohort "
            "is followed far enough. Choose other ages or years."
        )
    block = reading.block(surface)
    values, spread, drawn = bootstrap.run(data, surface, block, reading.read, progress)
    # With no death behind it an estimate has no noise to redraw, and would look certain.
    deathless = reading.read(replace(surface, grid=surface.grid * 0, closing_grid=None))
    deaths_effect = np.abs(estimate.to_numpy() - deathless)
    values[:, deaths_effect == 0] = np.nan
    if rough := runs(estimate.index[values.std(axis=0) > _ROUGH * deaths_effect]):
        drawn += (
            f"The band for {estimate.index.name} {rough} rests on very few deaths, and holds "
            "less often than its level says.",
        )
    if bare := runs(estimate.index[estimate.notna() & ~has_spread(values)]):
        drawn += (
            f"There is no band for {estimate.index.name} {bare}: too few deaths lie nearby to "
            "redraw. More smoothing would give one.",
        )
    table, together = _tables(estimate, values, quantity, level)
    return Bands(table, together, quantity, level, (*notes, *drawn), estimate, values, spread)


@dataclass(frozen=True)
class _ByYear:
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
    year: int
    ages: Span

    def estimate(self, surface: Surface) -> "pd.Series[float]":
        rates = surface.rates[self.year].loc[self.ages[0] : self.ages[1]]
        rates.attrs["notes"] = surface.notes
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
    values = np.asarray(estimate, dtype=np.float64)
    pointwise, together = (
        pd.DataFrame({"estimate": values, "lower": lower, "upper": upper}, index=estimate.index)
        for lower, upper in intervals(values, replicates, level, SCALES[quantity])
    )
    return pointwise, together
