"""The surface of rates that every estimator, law and model yields."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Span, labelled, positions, ratio, span_of
from mortality_core.data.cells import Cells
from mortality_core.data.population import Population, checked_population
from mortality_core.errors import DataError
from mortality_core.poisson import deviance_residuals
from mortality_core.wording import runs


@dataclass(frozen=True, eq=False)
class Surface:
    """The hazard at the centre of each cell of single age and calendar year."""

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
        return labelled(self.grid, self.ages, self.years)

    @property
    def effective_parameters(self) -> float:
        """The trace of the smoother's hat matrix; NaN for other surfaces."""
        return np.nan if self.leverage is None else float(np.nansum(self.leverage))

    def newborn_sex(self, age: int) -> str | None:
        """The sex whose rule for infants applies to lives who start at `age`; None above 0."""
        return self.sex if age == 0 else None

    def select(self, *, ages: Span | None = None, years: Span | None = None) -> "Surface":
        """The given ages and years, each an inclusive (first, last) pair."""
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
        return labelled(self.grid * self.exposure_grid, self.ages, self.years)

    def cells_in(self, data: Population) -> Cells:
        """The counts that lie under the surface."""
        cells = checked_population(data).cells.crop(span_of(self.ages), span_of(self.years))
        if (cells.ages, cells.years) != (self.ages, self.years):
            raise DataError(
                f"The data do not cover ages {runs(self.ages)} in {runs(self.years)}. "
                "Select the part of the surface that they do cover."
            )
        return cells

    def residuals(self, data: Population) -> pd.DataFrame:
        """Poisson deviance residuals of the deaths in `data`; NaN where nobody was exposed."""
        cells = self.cells_in(data)
        expected = self.grid * np.where(cells.exposure > 0, cells.exposure, np.nan)
        return labelled(deviance_residuals(cells.deaths, expected), self.ages, self.years)

    def improvement(self) -> pd.DataFrame:
        """The fall since the year before at the same age: 1 − m(x, t) / m(x, t − 1)."""
        fall = np.full(self.grid.shape, np.nan)
        fall[:, 1:] = 1 - ratio(self.grid[:, 1:], self.grid[:, :-1])
        return labelled(fall, self.ages, self.years)

    def ratio_to_year(self, year: int) -> pd.DataFrame:
        """Each rate over the rate at the same age in `year`."""
        column = options.whole_number("year", year, *span_of(self.years)) - self.years.start
        return labelled(ratio(self.grid, self.grid[:, [column]]), self.ages, self.years)

    def ratio_to(self, other: "Surface | Population") -> pd.DataFrame:
        """Each rate over the other surface's; NaN where that has none."""
        other = as_surface(other)
        base = other.rates.reindex(index=self.ages, columns=self.years).to_numpy()
        if np.isnan(base).all():
            raise DataError(
                f"The other population covers ages {runs(other.ages)} in {runs(other.years)}, "
                "and shares no cell with this one. Choose another."
            )
        return labelled(ratio(self.grid, base), self.ages, self.years)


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
    """Deaths over exposure at each single age, with no smoothing."""
    cells = checked_population(data).cells
    return surface_of(data, ratio(cells.deaths, cells.exposure))


def true_surface(data: Population) -> Surface:
    """The hazard from which a simulated population was drawn."""
    if data.true_rates is None:
        raise DataError(f"The true hazard of {data.name} is unknown. Choose simulated data.")
    return surface_of(data, data.true_rates.to_numpy()[: len(data.cells.ages)])


def checked_surface(surface: object) -> Surface:
    if not isinstance(surface, Surface):
        raise DataError(
            f"The rates are a {type(surface).__name__}, not a surface. Make one with smooth."
        )
    return surface


def as_surface(rates: Surface | Population) -> Surface:
    """A population stands for its crude rates."""
    return rates if isinstance(rates, Surface) else crude_surface(rates)
