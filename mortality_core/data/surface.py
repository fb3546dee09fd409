"""The surface of rates that every estimator, law and model yields."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, SpanLike, labelled, positions, ratio, span_of
from mortality_core.data.cells import Cells
from mortality_core.data.population import Population, checked_population
from mortality_core.errors import DataError
from mortality_core.poisson import deviance_residuals
from mortality_core.results import Result
from mortality_core.wording import Refusal, named_runs, runs

_SUMMARY_AGES, _SUMMARY_YEARS = 12, 6
_ROUND_STEPS = (1, 2, 5, 10, 20, 25, 50, 100, 500)


@dataclass(frozen=True, eq=False)
class Surface(Result):
    """Rates of mortality by single age and calendar year.

    Each rate is the hazard at the centre of its cell. Every smoother, law and model yields a
    surface, and every life table and valuation takes one.

    Attributes
    ----------
    ages, years
        The single ages and the calendar years that it covers.
    notes
        What was left out, assumed or not converged.
    """

    grid: Grid = field(repr=False)
    """Shape (..., ages, years). Only simulations have leading axes."""
    exposure_grid: Grid = field(repr=False)
    """The weight behind each rate: NaN where the data are missing, 0 where nobody lived."""
    ages: range
    years: range
    open_rates: Grid | None = field(default=None, repr=False)
    """By year, the crude rate of the open group that follows the last age."""
    leverage: Grid | None = field(default=None, repr=False)
    """For a smoother, how far each cell's fitted deaths follow its own deaths."""
    closing_grid: Grid | None = field(default=None, repr=False)
    """Rates of the last ages to fit a closing curve to, if those of `grid` would mislead it."""
    closed: bool = field(default=False, repr=False)
    """A law runs to the end of life, and needs no Kannisto curve."""
    notes: tuple[str, ...] = ()
    sex: str = field(default="total", repr=False)
    """Chooses the rule by which the rate at age 0 becomes a chance of dying."""

    @property
    def rates(self) -> pd.DataFrame:
        """The hazard, per person-year, with age down and year across. NaN where there is none."""
        return labelled(self.grid, self.ages, self.years)

    @property
    def effective_parameters(self) -> float:
        """A smoother's degrees of freedom: the trace of its hat matrix. NaN for other surfaces."""
        return np.nan if self.leverage is None else float(np.nansum(self.leverage))

    def summary(self) -> pd.DataFrame:
        """The rates at a few evenly spaced ages and years, from the first to the last.

        Returns
        -------
        pandas.DataFrame
            Part of `rates`, with age down and year across.
        """
        ages = _evenly_spaced(self.ages, _SUMMARY_AGES)
        return self.rates.loc[ages, _evenly_spaced(self.years, _SUMMARY_YEARS)]

    def _subject(self) -> str:
        return f"{named_runs('age', self.ages)}, {named_runs('year', self.years)}"

    def _key_figures(self) -> Mapping[str, object]:
        return {} if self.leverage is None else {"effective_parameters": self.effective_parameters}

    def newborn_sex(self, age: int) -> str | None:
        """The sex whose rule for infants applies to lives who start at `age`; None above 0.

        :meta private:
        """
        return self.sex if age == 0 else None

    def select(self, *, ages: SpanLike | None = None, years: SpanLike | None = None) -> "Surface":
        """The part of the surface at some ages and years.

        Parameters
        ----------
        ages, years
            The first and the last to keep, both included, or the whole run, such as a range.
            All of them by default.

        Returns
        -------
        Surface
            A plain surface, without a fit's or a forecast's other parts.
        """
        rows = positions(self.ages, options.span_within("ages", ages, self.ages))
        columns = positions(self.years, options.span_within("years", years, self.years))
        to_the_end = self.ages[rows][-1] == self.ages[-1]
        open_rates = self.open_rates if to_the_end else None
        closing = self.closing_grid
        if closing is not None:
            kept = span_of(self.ages[rows])
            closing = closing[
                ..., positions(self.ages[len(self.ages) - closing.shape[-2] :], kept), columns
            ]
        # A plain surface, since a fit's or a forecast's other parts describe the whole.
        return Surface(
            notes=self.notes,
            sex=self.sex,
            closing_grid=closing,
            grid=self.grid[..., rows, columns],
            exposure_grid=self.exposure_grid[rows, columns],
            ages=self.ages[rows],
            years=self.years[columns],
            open_rates=None if open_rates is None else open_rates[..., columns],
            leverage=None if self.leverage is None else self.leverage[rows, columns],
            closed=self.closed and to_the_end,
        )

    def expected_deaths(self) -> pd.DataFrame:
        """The deaths that these rates give on the exposure behind them.

        Returns
        -------
        pandas.DataFrame
            Rate × exposure, with age down and year across.
        """
        return labelled(self.grid * self.exposure_grid, self.ages, self.years)

    def cells_in(self, data: Population) -> Cells:
        """The counts of `data` at the surface's ages and years.

        :meta private:
        """
        cells = checked_population(data).cells.crop(span_of(self.ages), span_of(self.years))
        if (cells.ages, cells.years) != (self.ages, self.years):
            raise DataError(
                f"The data do not cover {named_runs('age', self.ages)} in {runs(self.years)}. "
                "Select the part of the surface that they do cover."
            )
        return cells

    def residuals(self, data: Population) -> pd.DataFrame:
        """The Poisson deviance residuals of a population's deaths against these rates.

        Parameters
        ----------
        data
            A population that covers all the surface's ages and years.

        Returns
        -------
        pandas.DataFrame
            With age down and year across. NaN where nobody was exposed.
        """
        cells = self.cells_in(data)
        expected = self.grid * np.where(cells.exposure > 0, cells.exposure, np.nan)
        return labelled(deviance_residuals(cells.deaths, expected), self.ages, self.years)

    def improvement(self) -> pd.DataFrame:
        """The fall in each rate since the year before: 1 − m(x, t) / m(x, t − 1).

        Returns
        -------
        pandas.DataFrame
            Fractions, with age down and year across. The first year is NaN.
        """
        fall = np.full(self.grid.shape, np.nan)
        fall[:, 1:] = 1 - ratio(self.grid[:, 1:], self.grid[:, :-1])
        return labelled(fall, self.ages, self.years)

    def mean_improvement(self) -> "pd.Series[float]":
        """The constant yearly fall that leads from each age's first rate to its last.

        Returns
        -------
        pandas.Series
            Fractions, by age. NaN if there is only one year.
        """
        steps = len(self.years) - 1
        falls = 1 - ratio(self.grid[:, -1], self.grid[:, 0]) ** (1 / steps) if steps else np.nan
        return pd.Series(falls, pd.RangeIndex(self.ages, name="age"), name="improvement")

    def ratio_to_year(self, year: int) -> pd.DataFrame:
        """Each rate over the rate at the same age in one year.

        Parameters
        ----------
        year
            One of the surface's years.

        Returns
        -------
        pandas.DataFrame
            With age down and year across.
        """
        column = options.whole_number("year", year, *span_of(self.years)) - self.years.start
        return labelled(ratio(self.grid, self.grid[:, [column]]), self.ages, self.years)

    def ratio_to(self, other: "Surface | Population") -> pd.DataFrame:
        """Each rate over another surface's rate at the same age and year.

        Parameters
        ----------
        other
            A surface, or a population for its crude rates.

        Returns
        -------
        pandas.DataFrame
            With age down and year across. NaN where `other` has no rate.
        """
        other = as_surface(other)
        base = other.rates.reindex(index=self.ages, columns=self.years).to_numpy()
        if np.isnan(base).all():
            raise DataError(
                Refusal(
                    f"The other population covers {named_runs('age', other.ages)} in "
                    f"{runs(other.years)}, and shares no cell with this one. Choose another.",
                    "other_population",
                )
            )
        return labelled(ratio(self.grid, base), self.ages, self.years)


def _evenly_spaced(labels: range, count: int) -> list[int]:
    """At most `count` labels: the first, the last, and round numbers between them."""
    step = next(step for step in _ROUND_STEPS if (len(labels) - 1) / step <= count - 2)
    return sorted({labels[0], labels[-1], *(label for label in labels if label % step == 0)})


def surface_of(data: Population, grid: Grid) -> Surface:
    """Rates on the single ages of `data`, carrying its exposure, open group and notes."""
    cells = data.cells
    return Surface(
        grid,
        cells.known_exposure,
        cells.ages,
        cells.years,
        open_rates=None if data.open_age is None else ratio(*data.open_counts()),
        notes=(*data.notes, *cells.notes),
        sex=cells.sex,
    )


def crude_surface(data: Population) -> Surface:
    """Deaths over exposure at each single age, with no smoothing.

    Parameters
    ----------
    data
        The population. An open last age group is not a single age, and is left out.

    Returns
    -------
    Surface
        NaN where a count is missing or nobody was exposed.

    References
    ----------
    Elementary: the occurrence–exposure rate, which is the maximum likelihood estimate of a
    hazard that is constant within each cell.

    Examples
    --------
    >>> surface = mc.crude_surface(mc.sample("denmark", sex="female"))
    >>> surface.ages
    range(0, 99)
    >>> print(f"{1000 * surface.rates.loc[70, 2000]:.1f} per 1,000")
    23.4 per 1,000
    """
    cells = checked_population(data).cells
    return surface_of(data, ratio(cells.deaths, cells.exposure))


def true_surface(data: Population) -> Surface:
    """The hazard from which a simulated population was drawn."""
    if data.true_rates is None:
        raise DataError(f"The true hazard of {data.name} is unknown. Choose simulated data.")
    return surface_of(data, data.true_rates.to_numpy()[: len(data.cells.ages)])


def checked_surface(surface: object) -> Surface:
    """`surface` itself, or a DataError if it is anything else."""
    if not isinstance(surface, Surface):
        raise DataError(
            f"The rates are a {type(surface).__name__}, not a surface. Make one with smooth."
        )
    return surface


def as_surface(rates: Surface | Population) -> Surface:
    """A surface as it is, or a population's crude rates."""
    return rates if isinstance(rates, Surface) else crude_surface(rates)
