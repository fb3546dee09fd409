"""The cells that estimators work on: single ages, with unusable cells given no weight."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortality_core.arrays import Grid, Mask, Span, positions, ratio
from mortality_core.wording import counted, named_runs, no_data_note


@dataclass(frozen=True, eq=False)
class Cells:
    """The counts at single ages, of shape (ages, years). Both are 0 wherever `known` is false."""

    deaths: Grid
    exposure: Grid
    known: Mask
    ages: range
    years: range
    absent_ages: Mask
    absent_years: Mask
    """Ages and years with no known cell in the data from which these cells were cut."""
    sex: str = "total"

    @classmethod
    def of(
        cls, deaths: Grid, exposure: Grid, ages: range, years: range, sex: str = "total"
    ) -> "Cells":
        """Cells from raw counts. A missing count, or deaths without exposure, is not known."""
        known = ~np.isnan(deaths) & ((exposure > 0) | ((exposure == 0) & (deaths == 0)))
        deaths, exposure = np.where(known, deaths, 0.0), np.where(known, exposure, 0.0)
        return cls(
            deaths, exposure, known, ages, years, ~known.any(axis=1), ~known.any(axis=0), sex
        )

    def crop(self, ages: Span, years: Span) -> "Cells":
        """The part of the given block that exists."""
        rows, columns = positions(self.ages, ages), positions(self.years, years)
        return Cells(
            self.deaths[rows, columns],
            self.exposure[rows, columns],
            self.known[rows, columns],
            self.ages[rows],
            self.years[columns],
            self.absent_ages[rows],
            self.absent_years[columns],
            self.sex,
        )

    @cached_property
    def occupied(self) -> int:
        """How many cells hold anybody."""
        return int(np.count_nonzero(self.exposure))

    @cached_property
    def pooled_rates(self) -> Grid:
        """The crude rate at each age, over all years together."""
        return ratio(self.deaths.sum(axis=1), self.exposure.sum(axis=1))

    @cached_property
    def known_exposure(self) -> Grid:
        """The exposure, with NaN where it is unknown, and 0 only where nobody was alive."""
        return np.where(self.known, self.exposure, np.nan)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        notes = []
        if self.absent_years.any():
            years = np.array(self.years)[self.absent_years]
            notes.append(no_data_note(years))
        if self.absent_ages.any():
            ages = np.array(self.ages)[self.absent_ages]
            notes.append(f"There are no data at {named_runs('age', ages)}.")
        if gaps := int((~self.known[np.ix_(~self.absent_ages, ~self.absent_years)]).sum()):
            notes.append(
                f"Left out as missing, or as deaths without exposure: {counted(gaps, 'cell')}."
            )
        return tuple(notes)
