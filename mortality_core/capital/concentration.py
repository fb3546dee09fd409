"""How unequally a portfolio's amounts are shared (the book's Table 9.4)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_core.capital.members import Members
from mortality_core.errors import DataError
from mortality_core.portfolio.lives import Portfolio, lives_of, weights_of


@dataclass(frozen=True, eq=False)
class Concentration:
    gini: float
    lorenz: "pd.Series[float]"
    """By the share of members, smallest first: their share of the amounts."""
    deciles: "pd.Series[float]"
    """Each tenth's share, from 1, the largest."""
    half_held_by: float
    """The smallest share of members that has half of the amounts."""


def concentration(lives: Portfolio | ArrayLike) -> Concentration:
    """Of the amounts in force in a portfolio, or of a list of amounts."""
    if isinstance(lives, Portfolio):
        weights_of(lives_of(lives), True)
        lives = Members.in_force(lives).table["amount"]
    try:
        amounts = np.sort(np.asarray(lives, dtype=np.float64).ravel())
    except (TypeError, ValueError):
        amounts = np.empty(0)
    if not (len(amounts) and amounts[0] >= 0 and 0 < amounts.sum() < np.inf):
        raise DataError("Concentration needs amounts of 0 or more. Give a portfolio, or a list.")
    members, held = (
        np.linspace(0, 1, len(amounts) + 1),
        np.append(0, amounts.cumsum()) / amounts.sum(),
    )
    shares = np.arange(101) / 100
    lorenz = pd.Series(np.interp(shares, members, held), pd.Index(shares, name="members"))
    return Concentration(
        1 - 2 * float(np.trapezoid(held, members)),
        lorenz,
        pd.Series(np.diff(lorenz.iloc[::10])[::-1], pd.RangeIndex(1, 11, name="decile")),
        1 - float(np.interp(0.5, held, members)),
    )
