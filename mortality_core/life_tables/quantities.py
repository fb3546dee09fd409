"""What is read off a surface for each year: hazard, expectancy, survival or an annuity."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, span_of
from mortality_core.data.population import Population
from mortality_core.data.surface import Surface, as_surface
from mortality_core.errors import SettingsError
from mortality_core.life_tables.paths import BASES, END_OF_TABLE, hazard_paths
from mortality_core.life_tables.survival import annuity_value, survival
from mortality_core.wording import runs

QUANTITIES = ("hazard", "life_expectancy", "survival", "annuity")


@dataclass(frozen=True)
class Quantity:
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

    def closes(self, surface: Surface) -> bool:
        if self.kind == "hazard":
            return False
        return hazard_paths(surface, self.age, self.to_age, self.basis).extended

    def values(self, surface: Surface) -> tuple[Grid, tuple[str, ...]]:
        """Shape (..., years), with notes on how the table was closed."""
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
        values, notes = self.values(surface)
        series = pd.Series(values, pd.RangeIndex(surface.years, name="year"), name=self.kind)
        if blank := runs(np.array(surface.years)[np.isnan(values)]):
            notes += (
                f"There is no cohort value for those aged {self.age} in {blank}: the data do "
                "not follow them all the way."
                if self.basis == "cohort" and self.kind != "hazard"
                else f"There is no value for {blank}: some of the rates it needs are unknown.",
            )
        series.attrs["notes"] = (*surface.notes, *notes)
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
    surface = as_surface(surface)
    return Quantity.checked(surface.ages, quantity, age, to_age, interest, basis).by_year(surface)


def life_expectancy(
    surface: Surface | Population, *, age: int = 0, to_age: int | None = None, basis: str = "period"
) -> "pd.Series[float]":
    """Years lived between the birthdays `age` and `to_age`, by year: ∫ exp(−∫ m) exactly.

    Age 0 follows Andreev and Kingkade's rule, since infants who die do so early in the year.
    Without `to_age` the table is closed and runs for the whole of life. On the "cohort" basis a
    year is the one in which the lives have `age`. A population gives its crude rates. Notes are
    in the result's `attrs["notes"]`.
    """
    return by_year(surface, "life_expectancy", age=age, to_age=to_age, basis=basis)


def survival_probability(
    surface: Surface | Population, *, age: int, to_age: int, basis: str = "period"
) -> "pd.Series[float]":
    """The chance at `age` of reaching the birthday `to_age`, by year: exp(−Σ m)."""
    return by_year(surface, "survival", age=age, to_age=to_age, basis=basis)


def annuity(
    surface: Surface | Population,
    *,
    age: int,
    interest: float,
    to_age: int | None = None,
    basis: str = "period",
) -> "pd.Series[float]":
    """The value of 1 a year, paid continuously from `age`, by year. `interest` is a fraction."""
    return by_year(surface, "annuity", age=age, to_age=to_age, interest=interest, basis=basis)
