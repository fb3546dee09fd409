"""Idiosyncratic risk: the rates are known, and each lifetime is still a matter of chance."""

from dataclasses import dataclass

import numpy as np

from mortality_core import options
from mortality_core.arrays import Grid, Progress
from mortality_core.capital.benefits import MONTHS_A_YEAR
from mortality_core.capital.measures import DEFAULT_LEVEL, Risk, checked_level
from mortality_core.capital.valuation import Valuation, checked_valuation
from mortality_core.data.standard_table import IntArray
from mortality_core.forecasting.scenarios.trend_scenarios import checked_runs
from mortality_core.poisson import streams
from mortality_core.spellings import earlier_keywords

MAX_MEMBERS = 1_000_000
_LIVES_AT_ONCE = 400
_MAX_DRAW = 50.0
"""No exponential draw is this large."""


@dataclass(frozen=True, eq=False)
class _LifetimeSampler:
    """Turns exponential draws into times of death, by inverting the integrated hazard.

    Every group's lies on one rising axis, so that one search serves them all.
    """

    cumulative_hazard: Grid
    months: Grid

    @classmethod
    def of(cls, hazards: Grid) -> "_LifetimeSampler":
        groups, years = hazards.shape
        # Capped, a certain death still falls within hours of the year's start.
        cumulative_hazard = np.minimum(hazards, 1e4).cumsum(axis=1)
        cumulative_hazard = np.column_stack(
            [np.zeros(groups), cumulative_hazard, cumulative_hazard[:, -1] + _MAX_DRAW]
        )
        months = np.append(np.arange(years + 1), years) * float(MONTHS_A_YEAR)
        months = np.tile(months, (groups, 1))
        for row in np.flatnonzero(cumulative_hazard[:, -2] > _MAX_DRAW):
            months[row, cumulative_hazard[row] > _MAX_DRAW] = np.interp(
                _MAX_DRAW, cumulative_hazard[row], months[row]
            )
        rows = np.arange(groups)[:, None]
        return cls(
            (np.minimum(cumulative_hazard, _MAX_DRAW) + 2 * _MAX_DRAW * rows).ravel(),
            (months + (years * MONTHS_A_YEAR + 1) * rows).ravel(),
        )

    def death_times(self, groups: IntArray, draws: Grid) -> Grid:
        """Solve Λ(t) = draw, as a place in the groups' monthly tables laid end to end."""
        return np.interp(
            draws + 2 * _MAX_DRAW * groups[:, None], self.cumulative_hazard, self.months
        )


@earlier_keywords(runs="simulations")
def idiosyncratic_risk(
    valuation: Valuation,
    *,
    members: int | None = None,
    level: float = DEFAULT_LEVEL,
    simulations: int = 10_000,
    seed: int = 0,
    progress: Progress | None = None,
) -> Risk:
    """The capital for the chance in each lifetime, when the rates are known.

    Each simulation draws every lifetime, and adds up what would be paid.

    Parameters
    ----------
    valuation
        The best estimate, from `value`.
    members
        The size of a scheme of lives like those valued, from 1 to 1,000,000. By default the lives
        valued themselves.
    level
        The probability at which capital is measured, from 0.5 to 0.9999.
    simulations
        The number of simulations, from 20 to 100,000.
    seed
        Of the random numbers: a whole number, 0 or more. The same seed gives the same result.
    progress
        Called with the share of the work that is done.

    Returns
    -------
    Risk
        The simulated values, and the capital that they call for.

    References
    ----------
    Macdonald, Richards and Currie (2018), chapter 9.

    Examples
    --------
    >>> reserve = mc.value(mc.sample("denmark", sex="female"), age=65, interest=0.02)
    >>> risk = mc.idiosyncratic_risk(reserve, members=100, level=0.9, simulations=2000)
    >>> round(risk.value / reserve.value), round(risk.capital, 2)
    (100, 0.05)
    """
    simulations, seed = checked_runs(simulations), options.random_seed(seed)
    level, liability = checked_level(level, simulations), checked_valuation(valuation)._liability
    groups, amounts, best_estimate = _lives(valuation, members, seed)
    benefit = liability.schedule.benefit
    start, gain = (each.ravel() for each in liability.schedule.values_on_death(valuation._forces))
    samplers = [_LifetimeSampler.of(hazards) for hazards in valuation._hazards]

    def paid(role: int, life_groups: IntArray, random: np.random.Generator, count: int) -> Grid:
        when = samplers[role].death_times(
            life_groups, random.standard_exponential((len(life_groups), count))
        )
        month = when.astype(np.intp)
        return np.asarray(start[month] + gain[month] * (when - month))

    totals, done = [], 0
    for random, count in streams(seed, simulations):
        for_spouses, for_marriages = random.spawn(2)
        total = np.zeros(count)
        for first in range(0, len(groups), _LIVES_AT_ONCE):
            rows = slice(first, first + _LIVES_AT_ONCE)
            cost = paid(0, groups[rows], random, count)
            if benefit.reversion:
                spouse_cost = np.maximum(paid(1, groups[rows], for_spouses, count) - cost, 0)
                cost += (
                    benefit.reversion
                    * spouse_cost
                    * (for_marriages.random(cost.shape) < benefit.married)
                )
            total += amounts[rows] @ cost
        totals.append(total)
        done += count
        if progress:
            progress(done / simulations)
    return Risk(best_estimate, level, np.concatenate(totals), ())


def _lives(valuation: Valuation, members: object, seed: int) -> tuple[IntArray, Grid, float]:
    """The group and the amount of each life to simulate, and their total value.

    Each is simulated at the nearest whole age, with its amount scaled to keep its value.
    """
    groups, by_group = valuation._liability.groups, valuation._by_group()
    values = groups.of_members(by_group)
    nearest = np.where(groups.fractions < 0.5, groups.below, groups.above)
    nearest = np.where(by_group[nearest] > 1e-9 * by_group[groups.below], nearest, groups.below)
    chosen = np.arange(len(values))
    if members is not None:
        size = options.whole_number("members", members, 1, MAX_MEMBERS)
        chosen = np.resize(np.random.default_rng(seed).permutation(np.flatnonzero(values)), size)
    chosen = chosen[np.argsort(nearest[chosen], kind="stable")]
    unit_values = by_group[nearest[chosen]]
    return (
        nearest[chosen],
        values[chosen] / np.where(unit_values > 0, unit_values, 1),
        float(values[chosen].sum()),
    )
