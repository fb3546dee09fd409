"""Symmetric positive definite band matrices, stored as band[column, row − column]."""

import numpy as np
from scipy.linalg import lapack

from mortality_core.arrays import Grid

_MIN_BLOCK = 48


class Cholesky:
    def __init__(self, band: Grid) -> None:
        """Takes over `band`."""
        self._factor, failed = lapack.dpbtrf(band.T, lower=1, overwrite_ab=1)
        if failed:
            raise np.linalg.LinAlgError("The matrix is not positive definite.")

    def solve(self, rows: Grid) -> Grid:
        """One system for each row of shape (..., size)."""
        stacked = rows.reshape(-1, rows.shape[-1]).T
        return np.asarray(lapack.dpbtrs(self._factor, stacked, lower=1)[0].T.reshape(rows.shape))

    def correlated(self, normals: Grid) -> Grid:
        """From independent normal rows, rows whose covariance is the inverse of the matrix."""
        return np.asarray(lapack.dtbtrs(self._factor, normals.T, uplo="L", trans="T")[0].T)

    def inverse_within_band(self) -> Grid:
        """By Takahashi's recurrence, a block at a time. The rest of the inverse is never made."""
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
            pull = root @ beside
            beside[:] = -pull @ below
            own[:] = root @ root.T - beside @ pull.T
            inverse[start : start + rows] = skewed[:, : reach + 1]
            below = own[:reach, :reach]
        return inverse
