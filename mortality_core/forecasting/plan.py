"""Which windows and origins a series of years can carry."""

import numpy as np

from mortality_core.arrays import Span
from mortality_core.data.cells import Cells

SHORTEST_WINDOW = 2
# The extent of Wohlfart's study.
_USUAL_LONGEST_WINDOW = 75
_USUAL_ORIGINS = 36


def unbroken_years(cells: Cells) -> range:
    """The longest run of years with data; the later one if two tie."""
    breaks = np.flatnonzero(np.concatenate([[True], cells.absent_years, [True]]))
    longest = len(breaks) - 2 - int(np.diff(breaks)[::-1].argmax())
    return cells.years[int(breaks[longest]) : int(breaks[longest + 1]) - 1]


def usual_windows(years: range, run: int) -> Span:
    """As long as leaves a fair number of origins, each with every window and an outcome."""
    spare = len(years) - run
    longest = min(_USUAL_LONGEST_WINDOW, max(spare - _USUAL_ORIGINS + 1, (spare + 1) // 2))
    return SHORTEST_WINDOW, max(longest, SHORTEST_WINDOW)


def usual_origins(years: range, run: int, longest_window: int) -> Span:
    """The latest origins with an outcome, back to the first that the longest window fits."""
    last = years[-1] - run
    return min(max(last - _USUAL_ORIGINS + 1, years.start + longest_window - 1), last), last
