"""Each life's time, cut exactly at every birthday and every new year."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core.arrays import Grid, Mask, Progress, labelled
from mortality_core.data.population import Population
from mortality_core.data.standard_table import Whole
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

_AT_ONCE = 40_000


@dataclass(frozen=True)
class Pieces:
    """At most one for each life. A death on a boundary belongs to the time that it ends."""

    lives: Whole
    start: Grid
    stop: Grid
    ages: Whole
    years: Whole
    durations: Whole
    died: Mask


def pieces(
    portfolio: Portfolio,
    lives: pd.DataFrame,
    progress: Progress | None,
    anniversaries: bool = False,
) -> Iterator[Pieces]:
    """With `anniversaries`, also cut at each whole year since entry."""
    span = extent(portfolio.records, lives)[1]
    ends = portfolio.records.new_years(np.array(span) + 1)
    ends[-1] = np.inf
    entry, leaving, first = (lives[n].to_numpy() for n in ("entry_age", "exit_age", "first_age"))
    born, died = np.nan_to_num(lives["born"].to_numpy()), lives["died"].to_numpy()
    for done in range(0, len(lives), _AT_ONCE):
        rows = np.arange(done, min(done + _AT_ONCE, len(lives)))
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
            going = stop < last - 2 * INSTANT
            stop = np.where(going, stop, last)
            yield Pieces(
                rows, start, stop, ages, span.start + years, durations, died[rows] & ~going
            )
            years = (years + (new_year <= stop + INSTANT))[going]
            rows, start = rows[going], stop[going]
        if progress:
            progress(min(done + _AT_ONCE, len(lives)) / len(lives))


def grouped(
    portfolio: Portfolio,
    *,
    sex: str = "total",
    amounts: bool = False,
    progress: Progress | None = None,
) -> Population:
    """Deaths and exposure by age and year, as a population. With `amounts` each life counts for
    its amount, and methods that assume Poisson deaths no longer hold."""
    lives = lives_of(portfolio)
    if sex != "total":
        lives = lives[levels_of(portfolio, lives, "sex") == sex]
        if lives.empty:
            raise DataError(f"No life has the sex {sex!r}. Choose female, male or total.")
    weights, (ages, years) = weights_of(lives, amounts), extent(portfolio.records, lives)
    deaths, exposure = np.zeros((2, len(ages) * len(years)))
    for part in pieces(portfolio, lives, progress):
        cells, own = (
            (part.ages - ages.start) * len(years) + part.years - years.start,
            weights[part.lives],
        )
        deaths += np.bincount(cells[part.died], own[part.died], len(deaths))
        exposure += np.bincount(cells, own * (part.stop - part.start), len(deaths))
    notes = [f"The records have no calendar time, so all of it is put in {NO_YEAR}."] * (
        not portfolio.has_years
    )
    notes += ["Deaths and exposure are weighted by amounts."] * amounts
    return Population(
        *(labelled(grid.reshape(len(ages), -1), ages, years) for grid in (deaths, exposure)),
        name=portfolio.name,
        sex=sex,
        source=portfolio.records.source,
        notes=notes,
    )
