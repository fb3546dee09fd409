"""From one basis to another: the steps between them, and what would make them equal."""

from collections.abc import Callable
from dataclasses import dataclass
from math import nan

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.capital.basis import MortalityBasis, Rates, as_basis
from mortality_core.capital.hazards import CERTAIN, scaled
from mortality_core.capital.interest import Interest, YieldCurve
from mortality_core.capital.members import SEX, SEXES
from mortality_core.capital.valuation import Liability, Valuation, checked_valuation
from mortality_core.errors import SettingsError

STEPS = ("start", "base table", "improvements", "interest")


@dataclass(frozen=True, eq=False)
class _Pair:
    """Both bases on the same groups, each as its rates of the valuation year and as they move."""

    liability: Liability
    own: Grid
    own_now: Grid
    other: Grid
    other_now: Grid
    notes: tuple[str, ...]

    @classmethod
    def of(cls, valuation: Valuation, basis: MortalityBasis | Rates) -> "_Pair":
        old, bases = checked_valuation(valuation)._liability, (valuation._basis, as_basis(basis))
        if valuation.year is None and (bases[1].needs_year or bases[1].usual_year):
            raise SettingsError("The other basis changes with time. Give the valuation a year.")
        if valuation._is_stressed:
            raise SettingsError("A stressed valuation has no basis of its own. Use compare for it.")
        liability = Liability.of(old.members, old.schedule.benefit, old.routes[0].year, *bases)
        notes: list[str] = []
        dated = [(liability.as_at(valuation.year or each.stand_in_year), each) for each in bases]
        own, other = (lives.hazards(each, notes) for lives, each in dated)
        own_now, other_now = (lives.hazards(each, [], move=False) for lives, each in dated)
        return cls(liability, own, own_now, other, other_now, tuple(dict.fromkeys(notes)))

    @property
    def mixed(self) -> Grid:
        """The other's base table with the valuation's own improvements."""
        known = (self.own_now > 0) & (np.maximum(self.own, self.own_now) < CERTAIN)
        improved = self.other_now * np.where(known, self.own / np.where(known, self.own_now, 1), 1)
        return np.where(self.other_now >= CERTAIN, CERTAIN, improved)


def bridge(
    valuation: Valuation, basis: MortalityBasis | Rates, *, interest: Interest | None = None
) -> pd.DataFrame:
    """The value after each step to another basis, and the step's difference and change.

    The base table is the rates of the valuation year, and improvements are all that follows. The
    steps are taken in that order, then interest, and each change is a share of the first value.
    """
    pair, forces = _Pair.of(valuation, basis), valuation._forces
    later = forces if interest is None else YieldCurve.checked(interest).forces(len(forces))
    stages = (pair.own, forces), (pair.mixed, forces), (pair.other, forces), (pair.other, later)
    values = pd.Series(
        [pair.liability.total(*stage) for stage in stages], pd.Index(STEPS, name="step")
    )
    table = pd.DataFrame({"value": values, "difference": values.diff()})
    table["change"] = table["difference"] / valuation.value
    table.attrs["notes"] = pair.notes
    return table


def equivalents(
    valuation: Valuation, basis: MortalityBasis | Rates, *, target: float | None = None
) -> pd.DataFrame:
    """What gives the same reserve, or else the `target` (the book's appendix C), for all members
    and for each sex.

    `percentage` is of the other basis as it stands, and `base_percentage` of its base table under
    the valuation's improvements. `improvement` is the level yearly rate that equals those. NaN
    where nothing from 1% to 1,000%, or from −10% to 15%, would do.
    """
    pair, forces = _Pair.of(valuation, basis), valuation._forces
    liability, mixed, lives = pair.liability, pair.mixed, pair.liability.groups.table
    scale = 1 if target is None else options.number("target", target, 0, 1e30) / valuation.value
    sets = {"all": liability.weights}
    if SEX in lives and lives[SEX].nunique() > 1:
        sets |= {sex: liability.weights * (lives[SEX] == sex).to_numpy() for sex in SEXES}
    ahead = np.arange(len(forces))

    def solved(weights: Grid, hazards: Callable[[float], Grid], low: float, high: float) -> float:
        from scipy.optimize import brentq

        def reserve(own: Grid) -> float:
            return float(weights @ liability.schedule.yearly(own, forces).sum(axis=-1))

        def gap(guess: float) -> float:
            return reserve(hazards(guess)) - wanted

        wanted = scale * reserve(pair.own)
        ends = gap(low), gap(high)
        if ends[0] * ends[1] > 0 or abs(ends[0] - ends[1]) <= 1e-9 * wanted:
            return nan
        return float(brentq(gap, low, high, xtol=1e-10))

    rows = {
        name: {
            "percentage": solved(weights, lambda share: scaled(pair.other, share), 0.01, 10),
            "base_percentage": solved(weights, lambda share: scaled(mixed, share), 0.01, 10),
            "improvement": solved(
                weights, lambda rate: pair.own_now * (1 - rate) ** ahead, -0.1, 0.15
            ),
        }
        for name, weights in sets.items()
    }
    return pd.DataFrame(rows).T.rename_axis("members")
