"""Idiosyncratic risk: the rates are known, and each lifetime is still a matter of chance."""

from dataclasses import dataclass

import numpy as np

from mortality_core import options
from mortality_core.arrays import Grid, Progress
from mortality_core.capital.benefits import MONTHS
from mortality_core.capital.measures import DEFAULT_LEVEL, Risk, checked_level
from mortality_core.capital.valuation import Valuation, checked_valuation
from mortality_core.data.standard_table import Whole
from mortality_core.forecasting.scenarios.trend_scenarios import checked_runs
from mortality_core.poisson import streams

MAX_MEMBERS = 1_000_000
_LIVES_AT_ONCE = 400
_BEYOND = 50.0
"""No exponential draw is this large."""


@dataclass(frozen=True, eq=False)
class _Clock:
    """Every group's integrated hazard on one rising axis, so that one search serves them all."""

    spent: Grid
    months: Grid

    @classmethod
    def of(cls, hazards: Grid) -> "_Clock":
        groups, years = hazards.shape
        # Capped, a certain death still falls within hours of the year's start.
        spent = np.minimum(hazards, 1e4).cumsum(axis=1)
        spent = np.column_stack([np.zeros(groups), spent, spent[:, -1] + _BEYOND])
        months = np.append(np.arange(years + 1), years) * float(MONTHS)
        months = np.tile(months, (groups, 1))
        for row in np.flatnonzero(spent[:, -2] > _BEYOND):
            months[row, spent[row] > _BEYOND] = np.interp(_BEYOND, spent[row], months[row])
        rows = np.arange(groups)[:, None]
        return cls(
            (np.minimum(spent, _BEYOND) + 2 * _BEYOND * rows).ravel(),
            (months + (years * MONTHS + 1) * rows).ravel(),
        )

    def deaths(self, groups: Whole, draws: Grid) -> Grid:
        """Solves Λ(t) = draw, as a place in the groups' monthly tables laid end to end."""
        return np.interp(draws + 2 * _BEYOND * groups[:, None], self.spent, self.months)


def idiosyncratic_risk(
    valuation: Valuation,
    *,
    members: int | None = None,
    level: float = DEFAULT_LEVEL,
    runs: int = 10_000,
    seed: int = 0,
    progress: Progress | None = None,
) -> Risk:
    """Each run simulates every lifetime, and adds up what would be paid.

    With `members`, it is for a scheme of that many, drawn from the lives that were valued.
    """
    runs, seed = checked_runs(runs), options.random_seed(seed)
    level, liability = checked_level(level, runs), checked_valuation(valuation)._liability
    groups, amounts, best = _lives(valuation, members, seed)
    benefit = liability.schedule.benefit
    start, gain = (each.ravel() for each in liability.schedule.on_death(valuation._forces))
    clocks = [_Clock.of(hazards) for hazards in valuation._hazards]

    def paid(side: int, own: Whole, random: np.random.Generator, count: int) -> Grid:
        when = clocks[side].deaths(own, random.standard_exponential((len(own), count)))
        month = when.astype(np.intp)
        return np.asarray(start[month] + gain[month] * (when - month))

    totals, done = [], 0
    for random, count in streams(seed, runs):
        for_spouses, for_marriages = random.spawn(2)
        total = np.zeros(count)
        for first in range(0, len(groups), _LIVES_AT_ONCE):
            rows = slice(first, first + _LIVES_AT_ONCE)
            cost = paid(0, groups[rows], random, count)
            if benefit.reversion:
                later = np.maximum(paid(1, groups[rows], for_spouses, count) - cost, 0)
                cost += (
                    benefit.reversion * later * (for_marriages.random(cost.shape) < benefit.married)
                )
            total += amounts[rows] @ cost
        totals.append(total)
        done += count
        if progress:
            progress(done / runs)
    return Risk(best, level, np.concatenate(totals), ())


def _lives(valuation: Valuation, members: object, seed: int) -> tuple[Whole, Grid, float]:
    """Each is simulated at the nearest whole age, with its amount scaled to keep its value."""
    groups, by_group = valuation._liability.groups, valuation._by_group()
    values = groups.of_members(by_group)
    nearest = np.where(groups.fractions < 0.5, groups.below, groups.above)
    nearest = np.where(by_group[nearest] > 1e-9 * by_group[groups.below], nearest, groups.below)
    chosen = np.arange(len(values))
    if members is not None:
        size = options.whole_number("members", members, 1, MAX_MEMBERS)
        chosen = np.resize(np.random.default_rng(seed).permutation(np.flatnonzero(values)), size)
    chosen = chosen[np.argsort(nearest[chosen], kind="stable")]
    own = by_group[nearest[chosen]]
    return nearest[chosen], values[chosen] / np.where(own > 0, own, 1), float(values[chosen].sum())
