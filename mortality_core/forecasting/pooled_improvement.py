"""Yearly improvement, pooled over nearby cells in a way that keeps cohorts and shocks sharp."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from mortality_core.arrays import Grid, Mask, labelled, ratio, zero_filled
from mortality_core.data.population import Population, checked_population
from mortality_core.forecasting.shocks import shock_table

_TREND_STEPS = ((12.0, 10.0, 200.0), (3.0, 2.5, 2_000.0))
"""The standard deviations of the weights along ages and along years, and the prior deaths."""
_COHORT_WIDTH, _COHORT_PRIOR_DEATHS = 8.0, 30_000.0
_SHOCK_WIDTH, _SHOCK_PRIOR_DEATHS = 3.0, 200.0


def pooled_improvement(data: Population) -> pd.DataFrame:
    """The yearly fall in death rates, pooled so that cohort effects and shocks stay sharp.

    Smoothing the rates spreads a shock over the years around it, and one birth year over its
    neighbours. This pools the change itself, as Mantel and Haenszel's ratio of each year's rate
    to the year before's. The ratio for the whole table is corrected by wide and then by narrow
    neighbourhoods, and then along each cohort. A year that `shocks` finds, and the year after it,
    stay out of those steps and are pooled along age alone. Each correction is weighted by
    credibility, so that it is slight where few died. Age 0 is pooled with no other age.

    It is meant for a map: it understates a narrow effect, most of all in a small population.

    Parameters
    ----------
    data
        The population. An open last age group is left out.

    Returns
    -------
    pandas.DataFrame
        Estimates of 1 − m(x, t) / m(x, t − 1), with age down and year across. NaN in the first
        year, and where either year has no exposure.

    References
    ----------
    The ratio is in Rothman, Greenland and Lash, *Modern Epidemiology*, chapter 15. The steps are
    this project's own.

    Examples
    --------
    >>> falls = mc.pooled_improvement(mc.sample("denmark", sex="female"))
    >>> bool(falls.loc[70, 2005] > falls.loc[70, 1990])
    True
    """
    cells = checked_population(data).cells
    deaths, exposure = cells.deaths, cells.exposure
    known = (exposure[:, 1:] > 0) & (exposure[:, :-1] > 0)
    share = np.where(known, ratio(exposure[:, 1:], exposure[:, 1:] + exposure[:, :-1]), np.nan)
    # Each year's deaths, on an exposure that the two years have in common.
    after, before = zero_filled(deaths[:, 1:] * (1 - share)), zero_filled(deaths[:, :-1] * share)
    is_shock = shock_table(cells)["shock"].to_numpy()
    is_ordinary = ~(is_shock[1:] | is_shock[:-1])

    falls = np.full(deaths.shape, np.nan)
    first_child = 1 if cells.ages[0] == 0 else 0
    for rows in (np.s_[:first_child], np.s_[first_child:]):
        if before[rows].any():
            falls[rows, 1:] = 1 - _pooled_ratio(after[rows], before[rows], is_ordinary)
    falls[:, 1:][~known] = np.nan
    table = labelled(falls, cells.ages, cells.years)
    table.attrs["notes"] = (*data.notes, *cells.notes)
    table.attrs["quantity"] = "improvement"
    return table


def _pooled_ratio(after: Grid, before: Grid, is_ordinary: Mask) -> Grid:
    """By age and year, the ratio of deaths `after` to deaths `before`, refined step by step."""

    def correction(pool: Callable[[Grid], Grid], years: Mask, prior_deaths: float) -> Grid:
        actual, expected = (pool(np.where(years, each, 0)) for each in (after, before * found))
        return (actual + prior_deaths) / (expected + prior_deaths)

    found = np.ones(after.shape)
    found *= correction(lambda grid: np.full(grid.shape, grid.sum()), is_ordinary, 1)
    for age_width, year_width, prior_deaths in _TREND_STEPS:
        nearby = partial(_sum_nearby, age_width=age_width, year_width=year_width)
        found *= correction(nearby, is_ordinary, prior_deaths)
    found *= correction(_sum_along_cohorts, is_ordinary, _COHORT_PRIOR_DEATHS)
    for width in (4 * _SHOCK_WIDTH, _SHOCK_WIDTH):
        along_age = partial(_weighted_sum, width=width, axis=0)
        found *= correction(along_age, ~is_ordinary, _SHOCK_PRIOR_DEATHS)
    return found


def _weighted_sum(grid: Grid, width: float, axis: int) -> Grid:
    """Sums along an axis with Gaussian weights, in which a cell's own weight is 1."""
    means = gaussian_filter1d(grid, width, axis, mode="constant")
    return np.asarray(means * width * np.sqrt(2 * np.pi))


def _sum_nearby(grid: Grid, age_width: float, year_width: float) -> Grid:
    return _weighted_sum(_weighted_sum(grid, age_width, 0), year_width, 1)


def _sum_along_cohorts(grid: Grid) -> Grid:
    ages, years = np.indices(grid.shape)
    cohorts = years - ages + len(grid) - 1
    by_cohort = np.zeros((len(grid), sum(grid.shape)))
    by_cohort[ages, cohorts] = grid
    return np.asarray(_weighted_sum(by_cohort, _COHORT_WIDTH, 0)[ages, cohorts])
