"""The estimators of the hazard: three with kernels, and one with penalties.

Each is set up once on the exposure, and then takes deaths of shape (..., ages, years), so a
bootstrap is the same code on a stack of grids.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mortality_core.arrays import Grid, Mask, ratio, zero_filled
from mortality_core.smoothing.kernels import Kernel
from mortality_core.smoothing.penalised import PenalisedFit

_NO_SPREAD = 1e-9


@dataclass(frozen=True)
class Estimate:
    """What an estimator gives for each cell."""

    rates: Grid
    """NaN where the window holds nobody."""
    own_weight: Grid
    """What one more death in a cell adds to that cell's rate."""
    fell_back: Mask | None = None
    """Where a local plane went negative, and the local constant stands in for it."""


class Estimator(Protocol):
    """A function from deaths to rates, on an exposure that is fixed."""

    def __call__(self, deaths: Grid) -> Estimate: ...


class LocalConstant:
    """Smoothed deaths over smoothed exposure."""

    def __init__(self, exposure: Grid, kernel: Kernel) -> None:
        self._kernel = kernel
        self._weight = ratio(1.0, kernel.apply(exposure))

    def __call__(self, deaths: Grid) -> Estimate:
        return Estimate(self._kernel.apply(deaths) * self._weight, self._weight)


class BiasCorrected:
    """A wide pilot, times smoothed deaths over the smoothed deaths that the pilot expects.

    `own_weight` takes the pilot as given: one cell moves it little, and that nearly cancels.
    """

    def __init__(self, exposure: Grid, kernel: Kernel, pilot: Kernel) -> None:
        self._kernel, self._pilot = kernel, pilot
        self._pilot_weight = ratio(1.0, pilot.apply(exposure))
        self._share = zero_filled(self._pilot_weight * exposure)
        self._plain_weight = ratio(1.0, kernel.apply(exposure))

    def __call__(self, deaths: Grid) -> Estimate:
        nearby = self._pilot.apply(deaths)
        expected = self._kernel.apply(nearby * self._share)
        # In place, since a bootstrap spends its time here.
        weight = np.multiply(nearby, self._pilot_weight, out=nearby)
        with np.errstate(divide="ignore", invalid="ignore"):
            weight /= expected
        # A pilot that expects no deaths has seen none: the rate there is zero, not unknown.
        np.copyto(weight, self._plain_weight, where=expected <= 0)
        rates = self._kernel.apply(deaths)
        rates *= weight
        return Estimate(rates, weight)


class LocalLinear:
    """The height at each cell of a plane through the crude rates, weighted by exposure."""

    def __init__(self, exposure: Grid, kernel: Kernel) -> None:
        self._kernel = kernel
        by_year = [kernel.over_years(exposure, power) for power in range(3)]
        self._plain_weight = plain = ratio(1.0, kernel.over_ages(by_year[0]))

        def moment(age_power: int, year_power: int) -> Grid:
            return kernel.over_ages(by_year[year_power], age_power) * plain

        age, year = moment(1, 0), moment(0, 1)
        age_spread, year_spread = moment(2, 0) - age**2, moment(0, 2) - year**2
        # A window one age or one year wide has no slope that way: fit a line along the other.
        one_age, one_year = age_spread < _NO_SPREAD, year_spread < _NO_SPREAD
        shared = np.where(one_age | one_year, 0.0, moment(1, 1) - age * year)
        age[one_age], age_spread[one_age] = 0.0, 1.0
        year[one_year], year_spread[one_year] = 0.0, 1.0
        determinant = age_spread * year_spread - shared**2
        # Cells on one diagonal fix no plane: an infinite determinant leaves the constant.
        determinant[determinant < _NO_SPREAD * age_spread * year_spread] = np.inf

        self._age_weight = plain * (shared * year - year_spread * age) / determinant
        self._year_weight = plain * (shared * age - age_spread * year) / determinant
        self._weight = plain - self._age_weight * age - self._year_weight * year

    def __call__(self, deaths: Grid) -> Estimate:
        kernel = self._kernel
        by_year = kernel.over_years(deaths)
        total = kernel.over_ages(by_year)
        rates = self._weight * total
        rates += self._age_weight * kernel.over_ages(by_year, 1)
        rates += self._year_weight * kernel.over_ages(kernel.over_years(deaths, 1))
        constant = total * self._plain_weight
        # A plane through zero counts as negative, or rounding would decide which it is.
        negative = rates < _NO_SPREAD * constant
        np.copyto(rates, constant, where=negative)
        return Estimate(rates, np.where(negative, self._plain_weight, self._weight), negative)


class Penalised:
    """Penalised fits to runs of ages, stacked into one surface.

    Other deaths move the rates to first order, which spares a bootstrap its refits.
    """

    def __init__(self, fits: Sequence[PenalisedFit], unsupported: Mask) -> None:
        self._fits = fits
        self._splits = np.cumsum([len(fit.at.deaths) for fit in fits[:-1]], dtype=int)
        log_rates = np.concatenate([fit.at.log_rates for fit in fits])
        self._rates = np.exp(np.where(unsupported, np.nan, log_rates))
        self._weight = self._rates * np.concatenate([fit.variances for fit in fits])

    def __call__(self, deaths: Grid) -> Estimate:
        parts = zip(self._fits, np.split(deaths, self._splits, axis=-2), strict=True)
        change = np.concatenate([fit.response(own - fit.at.deaths) for fit, own in parts], axis=-2)
        return Estimate(self._rates * np.maximum(1 + change, 0), self._weight)
