"""Dates that are far commoner than those around them."""

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from mortality_core.arrays import Grid
from mortality_core.data.records import days_of

_WINDOW_DAYS, _MIN_COUNT, _FALSE_ALARMS = 61, 5, 1e-3
_MIN_RATIO = 4


def heaped_days(times: Grid) -> "pd.Series[int]":
    """The days on which far more dates fall than on those around them, with their counts.

    Only days that occur are compared, so a file that gives every date as the first of a month has
    no heaps.
    """
    days, counts = np.unique(days_of(times[~np.isnan(times)]), return_counts=True)
    typical = (
        pd.Series(counts).rolling(_WINDOW_DAYS, center=True, min_periods=1).median().to_numpy()
    )
    # A median of one says little, so it is taken as one more.
    is_heaped = pdtrc(counts - 1, typical + 1) < _FALSE_ALARMS / max(len(days), 1)
    is_heaped &= counts >= np.maximum(_MIN_COUNT, _MIN_RATIO * typical)
    return pd.Series(counts[is_heaped], days[is_heaped]).sort_values(ascending=False)
