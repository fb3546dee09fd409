"""From one basis to another: the steps between them, and what would make them equal."""

from collections.abc import Callable
from dataclasses import dataclass
from math import nan

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.capital.basis import MortalityBasis, Rates, as_basis
from mortality_core.capital.hazards import CERTAIN_DEATH, with_q_scaled
from mortality_core.capital.interest import Interest, YieldCurve
from mortality_core.capital.members import SEX, SEXES
from mortality_core.capital.valuation import Liability, Valuation, checked_valuation
from mortality_core.errors import SettingsError

STEPS = ("start", "base table", "improvements", "interest")


@dataclass(frozen=True, eq=False)
class _TwoBases:
    """The hazards of a valuation's basis and of a new one, on the same groups of lives.

    The period hazards are those of the valuation year, held for good.
    """

    liability: Liability
    old: Grid
    old_period: Grid
    new: Grid
    new_period: Grid
    notes: tuple[str, ...]

    @classmethod
    def of(cls, valuation: Valuation, basis: MortalityBasis | Rates) -> "_TwoBases":
        valued, bases = checked_valuation(valuation)._liability, (valuation._basis, as_basis(basis))
        if valuation.year is None and (bases[1].needs_year or bases[1].default_year):
            raise SettingsError("The other basis changes with time. Give the valuation a year.")
        if valuation._is_stressed:
            raise SettingsError("A stressed valuation has no basis of its own. Use compare for it.")
        liability = Liability.of(
            valued.members, valued.schedule.benefit, valued.path_sets[0].year, *bases
        )
        notes: list[str] = []
        dated = [(liability.as_at(valuation.year or each.fallback_year), each) for each in bases]
        old, new = (lives.hazards(each, notes) for lives, each in dated)
        old_period, new_period = (lives.hazards(each, [], is_cohort=False) for lives, each in dated)
        return cls(liability, old, old_period, new, new_period, tuple(dict.fromkeys(notes)))

    @property
    def mixed(self) -> Grid:
        """The new base table with the old improvements."""
        known = (self.old_period > 0) & (np.maximum(self.old, self.old_period) < CERTAIN_DEATH)
        improved = self.new_period * np.where(
            known, self.old / np.where(known, self.old_period, 1), 1
        )
        return np.where(self.new_period >= CERTAIN_DEATH, CERTAIN_DEATH, improved)


def bridge(
    valuation: Valuation, basis: MortalityBasis | Rates, *, interest: Interest | None = None
) -> pd.DataFrame:
    """The steps from a valuation to its value on another basis.

    The steps are the base table, then improvements, then interest. The base table is the rates of
    the valuation year, and improvements are all that follows. Another order would share the total
    differently.

    Parameters
    ----------
    valuation
        The start, from `value`. It cannot be a stressed one.
    basis
        The other basis, or rates that serve as one.
    interest
        The other rate, or spot rates by term. By default the valuation's own.

    Returns
    -------
    pandas.DataFrame
        By step: the `value` after it, its `difference`, and its `change` as a share of the first
        value. It has `attrs["notes"]`.

    References
    ----------
    Elementary: the benefit is valued again after each step.

    Examples
    --------
    >>> women = mc.sample("denmark", sex="female")
    >>> reserve = mc.value(women, age=65, interest=0.02)
    >>> lighter = mc.mortality_basis(women, percentage=0.9)
    >>> mc.bridge(reserve, lighter, interest=0.03)["change"].round(2).tolist()
    [nan, 0.03, 0.0, -0.1]
    """
    pair, forces = _TwoBases.of(valuation, basis), valuation._forces
    new_forces = forces if interest is None else YieldCurve.checked(interest).forces(len(forces))
    stages = (pair.old, forces), (pair.mixed, forces), (pair.new, forces), (pair.new, new_forces)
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
    """The percentage of another basis, and the level improvement, that give the same reserve.

    Parameters
    ----------
    valuation
        From `value`. It cannot be a stressed one.
    basis
        The other basis, or rates that serve as one.
    target
        A reserve to match in place of the valuation's own.

    Returns
    -------
    pandas.DataFrame
        For all members, and for each sex if there are both. `percentage` is of the other basis as
        it stands, and `base_percentage` of its base table under the valuation's improvements; both
        are fractions. `improvement` is the level yearly rate that equals those improvements. NaN
        where nothing from 1% to 1,000%, or from −10% to 15%, would do. It has `attrs["notes"]`.

    References
    ----------
    Macdonald, Richards and Currie (2018), appendix C.

    Examples
    --------
    >>> women = mc.sample("denmark", sex="female")
    >>> reserve = mc.value(mc.mortality_basis(women, percentage=0.9), age=65, interest=0.02)
    >>> mc.equivalents(reserve, women)["percentage"].round(3).tolist()
    [0.9]
    """
    pair, forces = _TwoBases.of(valuation, basis), valuation._forces
    liability, mixed, lives = pair.liability, pair.mixed, pair.liability.groups.table
    scale = 1 if target is None else options.number("target", target, 0, 1e30) / valuation.value
    weights_by_set = {"all": liability.weights}
    if SEX in lives and lives[SEX].nunique() > 1:
        weights_by_set |= {sex: liability.weights * (lives[SEX] == sex).to_numpy() for sex in SEXES}
    ahead = np.arange(len(forces))

    def solve(weights: Grid, hazards: Callable[[float], Grid], low: float, high: float) -> float:
        """The argument of `hazards` that gives the wanted reserve, or NaN if none in range does."""
        from scipy.optimize import brentq

        def reserve(trial: Grid) -> float:
            return float(weights @ liability.schedule.values_by_year(trial, forces).sum(axis=-1))

        def gap(guess: float) -> float:
            return reserve(hazards(guess)) - wanted

        wanted = scale * reserve(pair.old)
        ends = gap(low), gap(high)
        if ends[0] * ends[1] > 0 or abs(ends[0] - ends[1]) <= 1e-9 * wanted:
            return nan
        return float(brentq(gap, low, high, xtol=1e-10))

    rows = {
        name: {
            "percentage": solve(weights, lambda share: with_q_scaled(pair.new, share), 0.01, 10),
            "base_percentage": solve(weights, lambda share: with_q_scaled(mixed, share), 0.01, 10),
            "improvement": solve(
                weights, lambda rate: pair.old_period * (1 - rate) ** ahead, -0.1, 0.15
            ),
        }
        for name, weights in weights_by_set.items()
    }
    table = pd.DataFrame(rows).T.rename_axis("members")
    table.attrs["notes"] = pair.notes
    return table
