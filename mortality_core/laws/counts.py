"""Deaths by age, and the two models of their chance: Poisson and binomial."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlogy

from mortality_core.arrays import Grid, ratio, zero_filled
from mortality_core.data.population import Population
from mortality_core.errors import DataError
from mortality_core.poisson import unit_deviance
from mortality_core.wording import counted, runs

ERRORS = ("poisson", "binomial")
MIN_AGES = 6
_ADULT_AGE = 30


@dataclass(frozen=True, eq=False)
class AgeCounts:
    """Shape (..., ages). Binomial deaths are among E + D / 2 lives, each with q = 1 − exp(−m)."""

    deaths: Grid
    exposure: Grid
    binomial: bool = False

    def __getitem__(self, rows: np.ndarray | None) -> "AgeCounts":
        return AgeCounts(self.deaths[rows], self.exposure[rows], self.binomial)

    @property
    def lives(self) -> Grid:
        """Never fewer than the deaths, as they could be at the very last ages."""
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
    cells = data.cells
    deaths = cells.deaths.sum(axis=1)
    if (ages := int((deaths > 0).sum())) < MIN_AGES:
        raise DataError(
            f"A law needs deaths at {MIN_AGES} ages or more, and in {runs(cells.years)} they "
            f"fall at {counted(ages, 'age')}. Include more ages or years."
        )
    return AgeCounts(deaths, cells.exposure.sum(axis=1), binomial)


def data_notes(data: Population, *, for_adults: bool = True) -> list[str]:
    notes = [*data.notes, *data.cells.notes]
    if data.open_age is not None:
        notes.append(f"The open age group {data.open_age}+ is left out of the fit.")
    if for_adults and data.ages.start < _ADULT_AGE:
        notes.append(f"These laws describe adults. Ages below {_ADULT_AGE} distort the fit.")
    return notes
