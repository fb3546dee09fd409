"""Years whose deaths stand far above the trend that led up to them."""

import numpy as np
import pandas as pd

from mortality_core.arrays import Grid, Mask, ratio, zero_filled
from mortality_core.data.cells import Cells
from mortality_core.data.population import Population, checked_population

_LOOK_BACK, _MIN_YEARS = 10, 5
_NEARBY = 20
_DEVIATIONS, _MIN_EXCESS = 3.0, 0.04
PANDEMIC = range(2020, 2023)
"""The years of COVID-19. Their cause is known, so they need not stand out from bad winters."""


def shocks(data: Population) -> pd.DataFrame:
    """Find the years whose deaths stand far above the trend that led up to them.

    The trend is a robust line through the age-standardised deaths of the ten years before, less
    earlier shocks. A shock is over 4% and three times the usual miss of the years around it.
    In 2020–2022 it need only be over 4% and three times Poisson's error.

    Parameters
    ----------
    data
        The population, cut to the ages to count.

    Returns
    -------
    pandas.DataFrame
        By year: the `excess` of deaths, as a share, and whether that makes it a `shock`.

    References
    ----------
    The rule is this project's own. Its line is Theil and Sen's.

    Examples
    --------
    >>> list(mc.shocks(mc.sample("denmark", sex="female")).columns)
    ['excess', 'shock']
    """
    table = shock_table(checked_population(data).cells)
    table.attrs["notes"] = (*data.notes, *data.cells.notes)
    return table


def log_mortality_ratio(cells: Cells) -> Grid:
    """By year, the log of actual over expected deaths."""
    died, expected = cells.deaths.sum(axis=0), zero_filled(cells.pooled_rates) @ cells.exposure
    return np.log(ratio(np.where(died > 0, died, np.nan), expected))


def shock_table(cells: Cells) -> pd.DataFrame:
    """The table of `shocks`, from cells."""
    died, index = cells.deaths.sum(axis=0), log_mortality_ratio(cells)
    known, years = ~np.isnan(index), range(len(index))
    plain = np.abs([_miss(index, known, year) for year in years])
    excess, shock = np.full(len(index), np.nan), np.zeros(len(index), dtype=bool)
    for year in np.flatnonzero(~np.isnan(plain)).tolist():
        miss = _miss(index, known & ~shock, year)
        # After five shocks in a row, the new level is the trend.
        excess[year] = _miss(index, known, year) if np.isnan(miss) else miss
        typical_miss = 1.4826 * np.nanmedian(plain[max(year - _NEARBY, 0) : year + _NEARBY + 1])
        if cells.years[year] in PANDEMIC:
            typical_miss = 0.0
        limit = _DEVIATIONS * max(typical_miss, died[year] ** -0.5)
        shock[year] = miss > max(limit, np.log1p(_MIN_EXCESS))
    columns = {"excess": np.expm1(excess), "shock": shock}
    return pd.DataFrame(columns, pd.RangeIndex(cells.years, name="year"))


def _miss(index: Grid, usable: Mask, year: int) -> float:
    """A year's distance from Theil and Sen's line through the usable years before it."""
    before = np.arange(max(year - _LOOK_BACK, 0), year)
    before = before[usable[before]]
    if len(before) <= _MIN_YEARS:
        return np.nan
    early, late = (before[pick] for pick in np.triu_indices(len(before), 1))
    slope = np.median((index[late] - index[early]) / (late - early))
    return float(index[year] - np.median(index[before] + slope * (year - before)))
