"""Symmetric positive definite band matrices, stored as band[column, row − column]."""

import numpy as np
from scipy.linalg import lapack

from mortality_core.arrays import Grid

_MIN_BLOCK = 48


class Cholesky:
    """The Cholesky factor of a band matrix."""

    def __init__(self, band: Grid) -> None:
        """Factor `band`, which is overwritten."""
        self._factor, failed = lapack.dpbtrf(band.T, lower=1, overwrite_ab=1)
        if failed:
            raise np.linalg.LinAlgError("The matrix is not positive definite.")

    def solve(self, rows: Grid) -> Grid:
        """The solution for each right-hand side, of shape (..., size)."""
        stacked = rows.reshape(-1, rows.shape[-1]).T
        return np.asarray(lapack.dpbtrs(self._factor, stacked, lower=1)[0].T.reshape(rows.shape))

    def correlated(self, normals: Grid) -> Grid:
        """Rows whose covariance is the inverse of the matrix, from independent normal rows."""
        return np.asarray(lapack.dtbtrs(self._factor, normals.T, uplo="L", trans="T")[0].T)

    def inverse_within_band(self) -> Grid:
        """The band of the inverse, by Takahashi's recurrence. The rest of it is never made."""
        reach, size = self._factor.shape[0] - 1, self._factor.shape[1]
        block = max(reach, _MIN_BLOCK)
        inverse, below = np.empty((size, reach + 1)), np.empty((0, 0))
        for start in reversed(range(0, size, block)):
            rows = min(block, size - start)
            # Read with one element fewer in each row, a band's rows fall into their places.
            skewed = np.zeros((rows, rows + reach + 1))
            panel = skewed.ravel()[: rows * (rows + reach)].reshape(rows, -1)
            skewed[:, : reach + 1] = self._factor.T[start : start + rows]
            own, beside = panel[:, :rows], panel[:, rows : rows + len(below)]
            root = lapack.dtrtri(own)[0]
            coupling = root @ beside
            beside[:] = -coupling @ below
            own[:] = root @ root.T - beside @ coupling.T
            inverse[start : start + rows] = skewed[:, : reach + 1]
            below = own[:reach, :reach]
        return inverse
