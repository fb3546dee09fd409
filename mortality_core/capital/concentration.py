"""How unequally a portfolio's amounts are shared (the book's Table 9.4)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_core.capital.members import Members
from mortality_core.errors import DataError
from mortality_core.portfolio.lives import Portfolio, lives_of, weights_of
from mortality_core.results import Result


@dataclass(frozen=True, eq=False)
class Concentration(Result):
    """How unequally amounts are shared among members.

    Attributes
    ----------
    gini
        The Gini coefficient: 0 if all amounts are equal, and near 1 if one member has nearly all.
    lorenz
        The Lorenz curve. By the share of members, smallest first: their share of the amounts.
    deciles
        Each tenth's share of the amounts, from 1, the largest.
    half_held_by
        The smallest share of members that has half of the amounts.
    notes
        Always empty.
    """

    gini: float
    lorenz: "pd.Series[float]"
    deciles: "pd.Series[float]"
    half_held_by: float
    notes: tuple[str, ...] = ()

    def summary(self) -> pd.DataFrame:
        """By tenth of the members, largest first: its `share` of amounts, and `cumulative`.

        Returns
        -------
        pandas.DataFrame
            A copy, which may be changed freely.
        """
        return pd.DataFrame({"share": self.deciles, "cumulative": self.deciles.cumsum()})

    def _subject(self) -> str:
        return f"the largest tenth of members has {self.deciles.iloc[0]:.0%} of the amounts"

    def _key_figures(self) -> dict[str, object]:
        return {"gini": self.gini, "half_held_by": self.half_held_by}


def concentration(lives: Portfolio | ArrayLike) -> Concentration:
    """Measure how unequally amounts are shared, which drives idiosyncratic risk.

    Parameters
    ----------
    lives
        A portfolio, whose amounts in force at its end are used; or a list of amounts of 0 or more.

    Returns
    -------
    Concentration
        The Gini coefficient, the Lorenz curve and the deciles.

    References
    ----------
    Macdonald, Richards and Currie (2018), table 9.4.

    Examples
    --------
    >>> round(mc.concentration([1, 1, 1, 5]).gini, 3)
    0.375
    """
    if isinstance(lives, Portfolio):
        weights_of(lives_of(lives), True)
        lives = Members.in_force(lives).table["amount"]
    try:
        amounts = np.sort(np.asarray(lives, dtype=np.float64).ravel())
    except (TypeError, ValueError):
        amounts = np.empty(0)
    if not (len(amounts) and amounts[0] >= 0 and 0 < amounts.sum() < np.inf):
        raise DataError("Concentration needs amounts of 0 or more. Give a portfolio, or a list.")
    member_shares = np.linspace(0, 1, len(amounts) + 1)
    amount_shares = np.append(0, amounts.cumsum()) / amounts.sum()
    percentiles = np.arange(101) / 100
    lorenz = pd.Series(
        np.interp(percentiles, member_shares, amount_shares), pd.Index(percentiles, name="members")
    )
    return Concentration(
        1 - 2 * float(np.trapezoid(amount_shares, member_shares)),
        lorenz,
        pd.Series(np.diff(lorenz.iloc[::10])[::-1], pd.RangeIndex(1, 11, name="decile")),
        1 - float(np.interp(0.5, amount_shares, member_shares)),
    )
