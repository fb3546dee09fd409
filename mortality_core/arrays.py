"""Array types and helpers. A grid has age down and year across, after any batch axes."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Grid = NDArray[np.float64]
Mask = NDArray[np.bool_]
Places = NDArray[np.intp]

Span = tuple[int, int]
"""The first and last of a run of ages or years, both included."""
SpanLike = Sequence[int] | NDArray[np.integer] | pd.Index
"""A span as a user gives it: the first and the last, or the whole run, such as a range."""

Progress = Callable[[float], None]
"""Told the share of the work that is done. It may raise to stop the work."""


def part_of(progress: Progress | None, first: float, share: float) -> Progress | None:
    """For a part of the work that starts at `first` and is this `share` of the whole."""
    return (lambda done: progress(first + share * done)) if progress else None


def neighbours(size: int, half_width: float) -> Grid:
    """Triangular weights between ages."""
    return np.asarray(
        np.maximum(1 - np.abs(np.arange(size) - np.arange(size)[:, None]) / half_width, 0)
    )


def ratio(numerator: Grid | float, denominator: Grid) -> Grid:
    """The quotient, or NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def zero_filled(values: Grid) -> Grid:
    """For sums, to which an unknown cell adds nothing."""
    return np.where(np.isnan(values), 0.0, values)


def span_of(labels: range) -> Span:
    return labels[0], labels[-1]


def positions(labels: range, span: Span) -> slice:
    """Where the part of `span` that exists lies among `labels`."""
    return slice(max(span[0] - labels.start, 0), max(span[1] - labels.start + 1, 0))


def labelled(grid: Grid, ages: range, years: range) -> pd.DataFrame:
    """A copy with labels, so that nothing done to the table reaches the grid."""
    return pd.DataFrame(
        grid, index=pd.RangeIndex(ages, name="age"), columns=pd.RangeIndex(years, name="year")
    )
