"""Which windows and origins a series of years can carry."""

import numpy as np

from mortality_core.arrays import Span, span_of
from mortality_core.data.population import Population

MIN_WINDOW, MAX_WINDOW = 2, 1000
# The extent of Wohlfart's study.
_DEFAULT_MAX_WINDOW = 75
_DEFAULT_ORIGINS = 36


def usable_years(data: Population, years: Span, run: int) -> range:
    """The longest run of `years` with data, or all of them if that is too short for a backtest."""
    cells = data.cells.crop(span_of(data.ages), years)
    breaks = np.flatnonzero(np.concatenate([[True], cells.absent_years, [True]]))
    longest = len(breaks) - 2 - int(np.diff(breaks)[::-1].argmax())
    unbroken = cells.years[int(breaks[longest]) : int(breaks[longest + 1]) - 1]
    return unbroken if len(unbroken) >= run + MIN_WINDOW else cells.years


def default_windows(years: range, run: int) -> Span:
    """The default windows: as long as leaves a fair number of origins that have an outcome."""
    spare = len(years) - run
    longest = min(_DEFAULT_MAX_WINDOW, max(spare - _DEFAULT_ORIGINS + 1, (spare + 1) // 2))
    return MIN_WINDOW, max(longest, MIN_WINDOW)


def default_origins(years: range, run: int, longest_window: int) -> Span:
    """The default origins: the latest with an outcome, back to where the longest window fits."""
    last = years[-1] - run
    return min(max(last - _DEFAULT_ORIGINS + 1, years.start + longest_window - 1), last), last
