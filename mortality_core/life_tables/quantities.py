"""What is read off a surface for each year: hazard, expectancy, survival or an annuity."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, span_of
from mortality_core.data.population import Population
from mortality_core.data.surface import Surface, as_surface
from mortality_core.errors import SettingsError
from mortality_core.life_tables.paths import BASES, END_OF_TABLE, Basis, hazard_paths
from mortality_core.life_tables.survival import annuity_value, survival
from mortality_core.wording import no_data_note, runs

QuantityName = Literal["hazard", "life_expectancy", "survival", "annuity"]
QUANTITIES = get_args(QuantityName)


@dataclass(frozen=True)
class Quantity:
    """Something to read off a surface in each year, with its options checked."""

    kind: str
    age: int
    to_age: int | None
    interest: float
    basis: str

    @classmethod
    def checked(
        cls, ages: range, kind: str, age: object, to_age: object, interest: object, basis: str
    ) -> "Quantity":
        options.one_of("quantity", kind, QUANTITIES)
        start = options.whole_number("age", age, *span_of(ages))
        if to_age is None and kind == "survival":
            raise SettingsError("The chance of reaching an age needs that age. Give to_age.")
        stop = None
        if to_age is not None:
            stop = options.whole_number("to_age", to_age, start + 1, END_OF_TABLE)
        return cls(
            kind, start, stop, checked_interest(interest), options.one_of("basis", basis, BASES)
        )

    @property
    def subject(self) -> str:
        """What it is, as a phrase such as "period life expectancy at 65 up to 100"."""
        if self.kind == "hazard":
            return f"death rate at {self.age}"
        if self.kind == "survival":
            return f"{self.basis} chance of living from {self.age} to {self.to_age}"
        ages = f"at {self.age}" if self.to_age is None else f"at {self.age} up to {self.to_age}"
        if self.kind == "annuity":
            return f"{self.basis} annuity {ages}, at {100 * self.interest:g}% interest"
        return f"{self.basis} life expectancy {ages}"

    def closes(self, surface: Surface) -> bool:
        """Whether it needs rates from closing the life table."""
        if self.kind == "hazard":
            return False
        return hazard_paths(surface, self.age, self.to_age, self.basis).extended

    def values(self, surface: Surface) -> tuple[Grid, tuple[str, ...]]:
        """Its values, of shape (..., years), and notes on how the table was closed."""
        if self.kind == "hazard":
            return surface.grid[..., self.age - surface.ages.start, :], ()
        paths = hazard_paths(surface, self.age, self.to_age, self.basis)
        sex = surface.newborn_sex(self.age)
        if self.kind == "survival":
            return survival(paths.hazard, sex), paths.notes
        interest = self.interest if self.kind == "annuity" else 0.0
        open_ended = self.to_age is None
        values = annuity_value(paths.hazard, interest, open_ended=open_ended, newborn_sex=sex)
        return values, paths.notes

    def by_year(self, surface: Surface) -> "pd.Series[float]":
        """Its values as a Series, with `notes` and `subject` among the attrs."""
        values, notes = self.values(surface)
        series = pd.Series(values, pd.RangeIndex(surface.years, name="year"), name=self.kind)
        years, absent = np.array(surface.years), np.isnan(surface.grid).all(axis=0)
        if absent.any() and (gap := no_data_note(years[absent])) not in surface.notes:
            notes += (gap,)
        if blank := runs(years[np.isnan(values) & ~absent]):
            notes += (
                f"There is no cohort value for those aged {self.age} in {blank}: the data do "
                "not follow them all the way."
                if self.basis == "cohort" and self.kind != "hazard"
                else f"There is no value for {blank}: some of the rates it needs are unknown.",
            )
        series.attrs["notes"] = (*surface.notes, *notes)
        series.attrs["subject"] = self.subject
        return series


def checked_interest(interest: object) -> float:
    try:
        return options.number("interest", interest, -0.1, 0.5)
    except SettingsError as error:
        raise SettingsError(f"{error} It is a fraction: 3% is 0.03.") from None


def by_year(
    surface: Surface | Population,
    quantity: str,
    *,
    age: int,
    to_age: int | None = None,
    interest: float = 0.0,
    basis: str = "period",
) -> "pd.Series[float]":
    """Any of the quantities, by year."""
    surface = as_surface(surface)
    return Quantity.checked(surface.ages, quantity, age, to_age, interest, basis).by_year(surface)


def life_expectancy(
    surface: Surface | Population,
    *,
    age: int = 0,
    to_age: int | None = None,
    basis: Basis = "period",
) -> "pd.Series[float]":
    """The years that a life can expect to live from one birthday, for each calendar year.

    It is ∫ exp(−∫ m), exactly, for a hazard that is constant within each year of age.

    Parameters
    ----------
    surface
        Any surface, or a population for its crude rates.
    age
        The birthday from which to count.
    to_age
        The birthday at which to stop. Without it, or beyond the data, the table is closed.
    basis
        "period" uses one year's rates throughout. "cohort" follows the lives as they age, and a
        year is then the one in which they have `age`.

    Returns
    -------
    pandas.Series
        By year, and NaN where a rate that it needs is unknown. Notes are in `attrs["notes"]`, and
        what it is of, in words, in `attrs["subject"]`.

    References
    ----------
    Age 0 follows Andreev and Kingkade (2015), since infants who die do so early in the year. The
    table is closed with Kannisto's curve.

    Examples
    --------
    >>> women = mc.sample("denmark", sex="female")
    >>> print(f"{mc.life_expectancy(women, age=65)[2012]:.0f} years")
    20 years
    """
    return by_year(surface, "life_expectancy", age=age, to_age=to_age, basis=basis)


def survival_probability(
    surface: Surface | Population, *, age: int, to_age: int, basis: Basis = "period"
) -> "pd.Series[float]":
    """The chance of living from `age` to `to_age`, for each calendar year.

    Parameters
    ----------
    surface
        Any surface, or a population for its crude rates.
    age, to_age
        The two birthdays. If the second is beyond the data, the table is closed.
    basis
        "period" uses one year's rates throughout. "cohort" follows the lives as they age, and a
        year is then the one in which they have `age`.

    Returns
    -------
    pandas.Series
        By year, and NaN where a rate that it needs is unknown. Notes are in `attrs["notes"]`, and
        what it is of, in words, in `attrs["subject"]`.

    References
    ----------
    Elementary: exp(−Σ m). Age 0 follows Andreev and Kingkade (2015).

    Examples
    --------
    >>> women = mc.sample("denmark", sex="female")
    >>> print(f"{mc.survival_probability(women, age=65, to_age=90)[2012]:.1f}")
    0.3
    """
    return by_year(surface, "survival", age=age, to_age=to_age, basis=basis)


def annuity(
    surface: Surface | Population,
    *,
    age: int,
    interest: float,
    to_age: int | None = None,
    basis: Basis = "period",
) -> "pd.Series[float]":
    """The value of 1 a year, paid continuously while a life lives, for each calendar year.

    Parameters
    ----------
    surface
        Any surface, or a population for its crude rates.
    age
        The birthday from which it is paid.
    interest
        A fraction a year, from −0.1 to 0.5: 3% is 0.03.
    to_age
        The birthday at which to stop. Without it, or beyond the data, the table is closed.
    basis
        "period" uses one year's rates throughout. "cohort" follows the lives as they age, and a
        year is then the one in which they have `age`.

    Returns
    -------
    pandas.Series
        By year, and NaN where a rate that it needs is unknown. Notes are in `attrs["notes"]`, and
        what it is of, in words, in `attrs["subject"]`.

    References
    ----------
    Elementary: the integral of `life_expectancy`, with the force of interest added to the hazard.

    Examples
    --------
    >>> women = mc.sample("denmark", sex="female")
    >>> print(f"{mc.annuity(women, age=65, interest=0.02)[2012]:.0f}")
    16
    """
    return by_year(surface, "annuity", age=age, to_age=to_age, interest=interest, basis=basis)
