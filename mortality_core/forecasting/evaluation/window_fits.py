"""Lee–Carter by singular value decomposition, log m(x, t) = a(x) + b(x) k(t), for every window
that ends in one year at once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mortality_core.arrays import Grid

_POWER_ITERATIONS = 16
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class WindowFits:
    """Lee–Carter's terms, with a column for each window. NaN where it could not be fitted."""

    level: Grid
    """a(x), of shape (ages, windows)."""
    loading: Grid
    """b(x), of unit length."""
    index: Grid
    """k(t), of shape (years, windows), newest year first, and 0 before the window."""
    drift: Grid
    """The index's mean step, from its end points."""

    def rates(self, horizon: Grid) -> Grid:
        """Forecasts from the fitted rates, `horizon` years on. It broadcasts against the ages."""
        with np.errstate(over="ignore"):
            index = self.index[0] + horizon * self.drift
            return np.asarray(np.exp(self.level + self.loading * index))


def fit_windows(rates: Grid, windows: NDArray[np.intp]) -> WindowFits:
    """Fit the last `windows` years of `rates`, of shape (ages, years).

    A window fails if it is longer than the years given, or holds a rate that has no logarithm.
    """
    newest_first = rates[:, ::-1][:, : windows.max()]
    usable_years = int(np.logical_and.accumulate((newest_first > 0).all(axis=0)).sum())
    fitted = windows <= usable_years
    level, loading = np.full((2, len(rates), len(windows)), np.nan)
    index = np.full((max(usable_years, 1), len(windows)), np.nan)
    drift = np.full(len(windows), np.nan)
    if fitted.any():
        lengths = windows[fitted]
        logs = np.log(newest_first[:, :usable_years])
        level[:, fitted] = logs.cumsum(axis=1)[:, lengths - 1] / lengths
        loading[:, fitted], index[:, fitted] = _leading_terms(logs - logs[:, :1], lengths)
        drift[fitted] = (index[0, fitted] - index[lengths - 1, fitted]) / (lengths - 1)
    return WindowFits(level, loading, index, drift)


def _leading_terms(logs: Grid, lengths: NDArray[np.intp]) -> tuple[Grid, Grid]:
    """The first singular vector of each centred window, and the index along it.

    Power iteration serves all windows with two products a round. A window whose result cannot be
    proved to be the first vector, to the tolerance, gets a full decomposition of its own.
    """
    inside = (np.arange(logs.shape[1])[:, None] < lengths).astype(np.float64)

    def index_along(loading: Grid) -> Grid:
        index = (logs.T @ loading) * inside
        index -= inside * (index.sum(axis=0) / lengths)
        return index

    loading = logs[:, lengths - 1]
    with np.errstate(invalid="ignore"):
        for _ in range(_POWER_ITERATIONS):
            loading = logs @ index_along(loading / np.sqrt((loading**2).sum(axis=0)))
        loading /= np.sqrt((loading**2).sum(axis=0))
    index = index_along(loading)

    explained = (index**2).sum(axis=0)
    sums = logs.cumsum(axis=1)[:, lengths - 1]
    total = (logs**2).sum(axis=0).cumsum()[lengths - 1] - (sums**2).sum(axis=0) / lengths
    residual = np.sqrt(((logs @ index - explained * loading) ** 2).sum(axis=0))
    # No other direction explains more than what is left, which bounds the error in the angle.
    proved = residual < _TOLERANCE * (2 * explained - total)
    for column in np.flatnonzero(~proved):
        window = logs[:, : lengths[column]] - sums[:, [column]] / lengths[column]
        loading[:, column] = np.linalg.svd(window, full_matrices=False).U[:, 0]
    return loading, index if proved.all() else index_along(loading)
