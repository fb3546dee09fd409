"""Contour lines of death rates, traced here so that the browser has only lines to draw."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from contourpy import contour_generator
from scipy.ndimage import uniform_filter

import mortality_core as mc
from mortality_core.arrays import Grid
from mortality_ui.figures.units import RATE

_MIN_DEATHS_PER_CELL = 3
"""On average over the cells nearby. With fewer, a line would trace chance."""
_NEARBY_CELLS = 7
_MIN_EXTENT = 0.12
"""Of a piece of line, as a share of the map's width or height."""
_MIN_LEVELS = 4
_STEPS = ((1, 2, 5), (1, 1.5, 2, 3, 5, 7), (1, 1.2, 1.4, 1.6, 1.8, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8))
"""Round levels within a power of ten, from the coarsest set to the finest."""


@dataclass(frozen=True)
class Contour:
    """The places where the death rate has one value."""

    level: float
    """In deaths per 1,000."""
    pieces: list[Grid]
    """Each has shape (points, 2), of years and ages."""


def rate_contours(rates: pd.DataFrame, data: mc.Population) -> list[Contour]:
    """Contours of `rates` at round levels, without short pieces or those where few of `data` died.

    The levels depend on `data` alone, so they stay as they are while the smoothing changes.
    """
    if min(rates.shape) < 2:
        return []
    deaths, exposure = (t.loc[rates.index, rates.columns] for t in (data.deaths, data.exposure))
    nearby = uniform_filter(deaths.fillna(0).to_numpy(float), _NEARBY_CELLS)
    shown = np.where((nearby >= _MIN_DEATHS_PER_CELL) & (rates > 0), RATE.scaled(rates), np.nan)
    years, ages = rates.columns.to_numpy(float), rates.index.to_numpy(float)
    tracer = contour_generator(years, ages, np.log(shown), line_type="Separate")
    min_size = _MIN_EXTENT * np.array([np.ptp(years), np.ptp(ages)])
    contours = []
    for level in _levels(RATE.scaled(deaths.sum(axis=1) / exposure.sum(axis=1))):
        traced = (np.asarray(piece, dtype=np.float64) for piece in tracer.lines(np.log(level)))
        if pieces := [piece for piece in traced if (np.ptp(piece, axis=0) >= min_size).any()]:
            contours.append(Contour(level, pieces))
    return contours


def _levels(by_age: "pd.Series[float]") -> list[float]:
    """Round levels from 0.01 to under 1,000: the coarsest with a few among the rates `by_age`."""
    for steps in _STEPS:
        levels = np.outer(10.0 ** np.arange(-2, 3), steps).ravel().round(3)
        if ((levels > by_age.min()) & (levels < by_age.max())).sum() >= _MIN_LEVELS:
            break
    return [float(level) for level in levels]
