"""Profiles of the Lexis surface: the cells of one year, one age or one cohort."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mortality_core import options
from mortality_core.arrays import Grid, ratio
from mortality_core.data.population import Population
from mortality_core.data.surface import Surface, true_surface


@dataclass(frozen=True, eq=False)
class Profile:
    """The cells of one year "by_age", of one age "by_year", or of one "cohort" by age."""

    along: str
    ages: NDArray[np.intp]
    years: NDArray[np.intp]
    deaths: Grid
    exposure: Grid
    true_rates: Grid | None

    @property
    def crude(self) -> "pd.Series[float]":
        """The crude rates, by age or by year."""
        return self._series(ratio(self.deaths, self.exposure))

    @property
    def mean_deaths(self) -> float:
        """The mean deaths over the cells that are known."""
        return float(np.nanmean(self.deaths))

    @property
    def truth(self) -> "pd.Series[float] | None":
        """The true hazard, which is known only for simulated data."""
        return None if self.true_rates is None else self._series(self.true_rates)

    def rates_on(self, surface: Surface) -> "pd.Series[float]":
        """A surface's rates at the same cells."""
        return self._series(_read(surface, self.ages, self.years))

    def _series(self, values: Grid) -> "pd.Series[float]":
        return pd.Series(values, self.years if self.along == "by_year" else self.ages)


def profile(data: Population, *, along: str, age: int, year: int) -> Profile:
    """The cells on one line through an age and a year: "by_age", "by_year" or "cohort"."""
    options.one_of("along", along, ("by_age", "by_year", "cohort"))
    cells = data.cells
    ages, years = np.meshgrid(cells.ages, cells.years, indexing="ij")
    same = {"by_age": years == year, "by_year": ages == age, "cohort": years - ages == year - age}
    on_line = same[along]
    ages, years, exposure = ages[on_line], years[on_line], cells.known_exposure[on_line]
    deaths = np.where(np.isnan(exposure), np.nan, cells.deaths[on_line])
    truth = _read(true_surface(data), ages, years) if data.simulated else None
    return Profile(along, ages, years, deaths, exposure, truth)


def _read(surface: Surface, ages: NDArray[np.intp], years: NDArray[np.intp]) -> Grid:
    return surface.grid[ages - surface.ages.start, years - surface.years.start]
