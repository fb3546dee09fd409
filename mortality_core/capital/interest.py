"""Discounting, at a flat rate or on a curve of spot rates."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.errors import SettingsError
from mortality_core.life_tables.quantities import checked_interest

Interest = float | Mapping[float, float] | Iterable[tuple[float, float]]
MAX_TERM = 200


@dataclass(frozen=True)
class YieldCurve:
    """Spot rates by term in years. A flat rate is a curve with one long term."""

    terms: tuple[float, ...]
    rates: tuple[float, ...]
    """Effective yearly spot rates."""

    @classmethod
    def checked(cls, interest: object) -> "YieldCurve":
        if isinstance(interest, str) or not isinstance(interest, Iterable):
            return cls((float(MAX_TERM),), (checked_interest(interest),))
        try:
            given = interest.items() if isinstance(interest, Mapping | pd.Series) else interest
            pairs = [(term, rate) for term, rate in given]
        except (TypeError, ValueError):
            pairs = []
        if not pairs:
            raise SettingsError(
                "interest must be one rate, or spot rates by term, such as {1: 0.03, 10: 0.035}."
            )
        spots = {
            options.number("A term", term, 0.001, MAX_TERM): checked_interest(rate)
            for term, rate in pairs
        }
        if len(spots) < len(pairs):
            raise SettingsError("The curve has a term twice. Keep one rate for each term.")
        return cls(*zip(*sorted(spots.items()), strict=True))

    def forces(self, years: int) -> Grid:
        """The force of interest in each year.

        Between terms the forward rate is level, and beyond the last the spot rate is.
        """
        ends, spots = np.arange(years + 1), np.log1p(self.rates)
        within = np.interp(ends, [0, *self.terms], [0, *(spots * self.terms)])
        return np.asarray(np.diff(np.where(ends > self.terms[-1], ends * spots[-1], within)))

    def notes(self, years: int) -> list[str]:
        """What is assumed in discounting over this many years."""
        notes = []
        if years > self.terms[-1]:
            notes.append(
                f"The curve ends at {self.terms[-1]:g} years. Its last spot rate holds from there."
            )
        if any(term % 1 for term in self.terms):
            notes.append("The curve is read at whole years, with a level forward rate within each.")
        return notes
