"""How each kind of number reads on an axis, in a hover label and in a sentence."""

from dataclasses import dataclass
from typing import TypeVar

import pandas as pd

from mortality_ui.text import words

T = TypeVar("T", pd.DataFrame, pd.Series)


@dataclass(frozen=True)
class Unit:
    """The title, scale and format of one kind of number."""

    title: str
    factor: float = 1
    """From the engine's value to the one shown."""
    format: str = ",.4~r"
    """For hover labels, in d3's notation."""
    suffix: str = ""
    spoken: str = ""
    """What follows a value in a sentence, as in " per 1,000"."""
    log: bool = False
    whole: bool = False
    """Whether its values are whole numbers, as ages and years are."""

    @property
    def heading(self) -> str:
        """The heading of a column of bare numbers."""
        return f"{self.title} ({self.suffix})" if self.suffix else self.title

    def scaled(self, table: T) -> T:
        return table * self.factor

    def number(self, value: float, digits: int = 3) -> str:
        """A value as text, scaled, with no unit."""
        return words.significant(value * self.factor, digits)

    def alike(self, *values: float) -> list[str]:
        """Values as text with the same decimals: those that give the largest three digits."""
        decimals = len(self.number(max(map(abs, values))).partition(".")[2])
        return [f"{value * self.factor:,.{decimals}f}".replace("-", "−") for value in values]

    def say(self, value: float, digits: int = 3) -> str:
        """A value as text for a sentence, with its unit."""
        return f"{self.number(value, digits)}{self.suffix}{self.spoken}"


AGE = Unit("Age", format="d", whole=True)
YEAR = Unit("Year", format="d", whole=True)
ORIGIN = Unit("Last year seen", format="d", whole=True)
BIRTH_YEAR = Unit("Year of birth", format="d", whole=True)
WINDOW = Unit("Window (years)", format="d", whole=True)
RATE = Unit("Deaths per 1,000 a year", 1000, spoken=" per 1,000", log=True)
YEARS_OF_LIFE = Unit("Years of life left", format=".2f", spoken=" years")
CHANCE = Unit("Chance", 100, ".3~r", suffix="%")
PRICE = Unit("Price of 1,000 a year", 1000, ",.0f")
IMPROVEMENT = Unit("Fall since the year before", 100, ".2f", suffix="%")
RESIDUAL = Unit("Deviance residual", format=".2f")
MONEY = Unit("Amount", format=",.0f")
CENTRAL_RATE = Unit("Central death rate, m", format=".6f")
"""A rate in an exported table, where it is never per 1,000."""
