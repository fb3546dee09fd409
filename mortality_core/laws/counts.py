"""Deaths by age, and their two error models: Poisson and binomial."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy.special import gammaln, xlogy

from mortality_core.arrays import Grid, ratio, zero_filled
from mortality_core.data.population import Population
from mortality_core.errors import DataError
from mortality_core.laws.law import ADULT_AGE
from mortality_core.poisson import unit_deviance
from mortality_core.wording import Refusal, counted, runs

ErrorModel = Literal["poisson", "binomial"]
ERRORS = get_args(ErrorModel)
MIN_AGES = 6


@dataclass(frozen=True, eq=False)
class AgeCounts:
    """Deaths and exposure of shape (..., ages), with their likelihood.

    Binomial deaths are among E + D / 2 lives, each with q = 1 − exp(−m).
    """

    deaths: Grid
    exposure: Grid
    binomial: bool = False

    def __getitem__(self, rows: np.ndarray | None) -> "AgeCounts":
        return AgeCounts(self.deaths[rows], self.exposure[rows], self.binomial)

    @property
    def lives(self) -> Grid:
        """The initial exposure, raised to the deaths where they exceed it at the very last ages."""
        return np.maximum(self.exposure + self.deaths / 2, self.deaths)

    def expected(self, hazard: Grid) -> Grid:
        return -np.expm1(-hazard) * self.lives if self.binomial else hazard * self.exposure

    def deviances(self, hazard: Grid) -> Grid:
        deviances = unit_deviance(self.deaths, self.expected(hazard))
        if self.binomial:
            deviances += unit_deviance(self.lives - self.deaths, self.lives * np.exp(-hazard))
        return deviances

    def scoring(self, hazard: Grid) -> tuple[Grid, Grid]:
        """The score and the information of each log hazard."""
        expected = self.expected(hazard)
        if not self.binomial:
            return self.deaths - expected, expected
        per_death = hazard / -np.expm1(-hazard)
        return (self.deaths - expected) * per_death, expected * np.exp(-hazard) * per_death**2

    def residuals(self, hazard: Grid) -> Grid:
        """The deviance residuals. NaN where nobody was exposed."""
        signed = np.copysign(np.sqrt(self.deviances(hazard)), self.deaths - self.expected(hazard))
        return np.where(self.exposure > 0, signed, np.nan)

    def saturated(self) -> float:
        """The log-likelihood of a perfect fit."""
        died, lives = self.deaths, self.lives
        if not self.binomial:
            return float((xlogy(died, died) - died - gammaln(died + 1)).sum())
        share, rest = zero_filled(ratio(died, lives)), lives - died
        ways = gammaln(lives + 1) - gammaln(died + 1) - gammaln(rest + 1)
        return float((ways + xlogy(died, share) + xlogy(rest, 1 - share)).sum())


def pooled_counts(data: Population, binomial: bool = False) -> AgeCounts:
    """A population's counts by single age, summed over its years."""
    cells = data.cells
    deaths = cells.deaths.sum(axis=1)
    if (ages := int((deaths > 0).sum())) < MIN_AGES:
        raise DataError(
            Refusal(
                f"A law needs deaths at {MIN_AGES} ages or more, and in {runs(cells.years)} they "
                f"fall at {counted(ages, 'age')}. Include more ages or years.",
                "more ages",
                "more years",
            )
        )
    return AgeCounts(deaths, cells.exposure.sum(axis=1), binomial)


def data_notes(data: Population, *, for_adults: bool = True) -> list[str]:
    """The notes on the data that any fit of a law carries."""
    notes = [*data.notes, *data.cells.notes]
    if data.open_age is not None:
        notes.append(f"The open age group {data.open_age}+ is left out of the fit.")
    if for_adults and data.ages.start < ADULT_AGE:
        notes.append(f"These laws describe adults. Ages below {ADULT_AGE} distort the fit.")
    return notes
