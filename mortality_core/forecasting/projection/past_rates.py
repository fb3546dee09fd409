"""The rates of past years as the data have them: graduated across ages, never across years."""

import numpy as np

from mortality_core.arrays import Grid, Mask, neighbours
from mortality_core.data.cells import Cells

_PRIOR_DEATHS = {20: 25, 5: 400}
"""By half-width in years of age: the deaths at which a band's own ratio gets half of the weight."""


def years_with_deaths(cells: Cells) -> Mask:
    return np.asarray(cells.deaths.sum(axis=0) > 0)


def graduated_years(cells: Cells, reference: Grid) -> Grid:
    """Each year's own rates: the positive `reference` rates, times actual over expected deaths.

    The ratio is taken over all ages, then over wide bands of age, then over near ages, each with
    the credibility of its deaths. So an age with no deaths, or no lives, takes its neighbours'. A
    year with no deaths at all lies between the years on either side.
    """
    known = years_with_deaths(cells)
    if not known.any():
        return reference
    deaths, expected = cells.deaths[:, known], (cells.exposure * reference)[:, known]
    ratios = np.tile(deaths.sum(axis=0) / expected.sum(axis=0), (len(deaths), 1))
    for half_width, prior in _PRIOR_DEATHS.items():
        band = neighbours(len(deaths), half_width)
        ratios *= (band @ deaths + prior) / (band @ (expected * ratios) + prior)
    columns = np.arange(len(known))
    log_ratios = [np.interp(columns, columns[known], row) for row in np.log(ratios)]
    return np.asarray(reference * np.exp(log_ratios))
