"""Dates that are far commoner than those around them."""

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from mortality_core.arrays import Grid
from mortality_core.data.records import days_of

_NEARBY, _FEWEST, _FALSE_ALARMS = 61, 5, 1e-3
_TIMES_USUAL = 4


def heaps(times: Grid) -> "pd.Series[int]":
    """By day, the count. Only days that occur are compared, so a file that gives every date as
    the first of a month has no heaps."""
    days, counts = np.unique(days_of(times[~np.isnan(times)]), return_counts=True)
    usual = pd.Series(counts).rolling(_NEARBY, center=True, min_periods=1).median().to_numpy()
    # A median of one says little, so it is taken as one more.
    odd = pdtrc(counts - 1, usual + 1) < _FALSE_ALARMS / max(len(days), 1)
    odd &= counts >= np.maximum(_FEWEST, _TIMES_USUAL * usual)
    return pd.Series(counts[odd], days[odd]).sort_values(ascending=False)
