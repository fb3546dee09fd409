"""Each life's time, cut exactly at every birthday and every new year."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core.arrays import Grid, Mask, Progress, labelled
from mortality_core.data.population import Population, Sex
from mortality_core.data.standard_table import IntArray
from mortality_core.errors import DataError
from mortality_core.portfolio.lives import (
    NO_YEAR,
    Portfolio,
    extent,
    levels_of,
    lives_of,
    weights_of,
)
from mortality_core.portfolio.preparation import INSTANT

_LIVES_AT_ONCE = 40_000


@dataclass(frozen=True)
class Episodes:
    """Stretches of time within one year of age and one calendar year: at most one for each life.

    A death on a boundary belongs to the time that it ends.
    """

    lives: IntArray
    start: Grid
    stop: Grid
    ages: IntArray
    years: IntArray
    durations: IntArray
    died: Mask


def split_episodes(
    portfolio: Portfolio,
    lives: pd.DataFrame,
    progress: Progress | None,
    anniversaries: bool = False,
) -> Iterator[Episodes]:
    """Yield the lives' time in episodes. `anniversaries` also cuts at whole years since entry."""
    span = extent(portfolio.records, lives)[1]
    ends = portfolio.records.new_years(np.array(span) + 1)
    ends[-1] = np.inf
    entry, leaving, first = (lives[n].to_numpy() for n in ("entry_age", "exit_age", "first_age"))
    born, died = np.nan_to_num(lives["born"].to_numpy()), lives["died"].to_numpy()
    for done in range(0, len(lives), _LIVES_AT_ONCE):
        rows = np.arange(done, min(done + _LIVES_AT_ONCE, len(lives)))
        start = entry[rows]
        years = np.searchsorted(ends, born[rows] + start + INSTANT, "right")
        while len(rows):
            ages, new_year, last = (
                (start + INSTANT).astype(np.intp),
                ends[years] - born[rows],
                leaving[rows],
            )
            stop, durations = np.minimum(ages + 1, new_year), ages
            if anniversaries:
                durations = (start - first[rows] + INSTANT).astype(np.intp)
                stop = np.minimum(stop, first[rows] + durations + 1)
            continues = stop < last - 2 * INSTANT
            stop = np.where(continues, stop, last)
            yield Episodes(
                rows, start, stop, ages, span.start + years, durations, died[rows] & ~continues
            )
            years = (years + (new_year <= stop + INSTANT))[continues]
            rows, start = rows[continues], stop[continues]
        if progress:
            progress(min(done + _LIVES_AT_ONCE, len(lives)) / len(lives))


def grouped(
    portfolio: Portfolio,
    *,
    sex: Sex = "total",
    amounts: bool = False,
    progress: Progress | None = None,
) -> Population:
    """Sum a portfolio's deaths and exposure by age and year, as a population.

    Time is split exactly at birthdays and new years.

    Parameters
    ----------
    portfolio
        The lives, as from `read_portfolio` or `Portfolio.prepare`.
    sex
        "female", "male" or "total".
    amounts
        Whether each life counts for its amount. Methods that assume Poisson deaths then do not
        hold.
    progress
        Called with the share of the work that is done.

    Returns
    -------
    Population
        For every method that takes grouped data.

    References
    ----------
    Macdonald, Richards and Currie (2018), chapters 4 to 8.

    Examples
    --------
    >>> lives = mc.sample_portfolio(members=2000)
    >>> bool(mc.grouped(lives).deaths.sum().sum() == lives.totals()["deaths"])
    True
    """
    lives = lives_of(portfolio)
    if sex != "total":
        lives = lives[levels_of(portfolio, lives, "sex") == sex]
        if lives.empty:
            raise DataError(f"No life has the sex {sex!r}. Choose female, male or total.")
    weights, (ages, years) = weights_of(lives, amounts), extent(portfolio.records, lives)
    deaths, exposure = np.zeros((2, len(ages) * len(years)))
    for episodes in split_episodes(portfolio, lives, progress):
        cells = (episodes.ages - ages.start) * len(years) + episodes.years - years.start
        amount = weights[episodes.lives]
        deaths += np.bincount(cells[episodes.died], amount[episodes.died], len(deaths))
        exposure += np.bincount(cells, amount * (episodes.stop - episodes.start), len(deaths))
    notes = []
    if not portfolio.has_years:
        notes.append(f"The records have no calendar time, so all of it is put in {NO_YEAR}.")
    if amounts:
        notes.append("Deaths and exposure are weighted by amounts.")
    return Population(
        *(labelled(grid.reshape(len(ages), -1), ages, years) for grid in (deaths, exposure)),
        name=portfolio.name,
        sex=sex,
        source=portfolio.records.source,
        notes=notes,
    )
