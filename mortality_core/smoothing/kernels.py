"""Separable kernels on the age-by-year grid. Smoothing is a matrix product along each axis."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mortality_core.arrays import Grid

_BLOCK = 26

KernelName = Literal["epanechnikov", "biweight", "triangular", "uniform"]

# Weight against distance over bandwidth. Each is 1 at the centre: constants cancel in a ratio.
KERNELS: dict[str, Callable[[Grid], Grid]] = {
    "epanechnikov": lambda u: 1 - u**2,
    "biweight": lambda u: (1 - u**2) ** 2,
    "triangular": lambda u: 1 - np.abs(u),
    "uniform": np.ones_like,
}


@dataclass(frozen=True)
class Kernel:
    """The product of one kernel over ages and one over years."""

    shape: str
    age_bandwidth: float
    year_bandwidth: float
    infants_apart: bool
    """The first row is age 0, which neither lends to other ages nor borrows from them."""

    def apply(self, grid: Grid) -> Grid:
        """The weighted sum around each cell. Shape (..., ages, years)."""
        return self.over_ages(self.over_years(grid))

    def over_ages(self, grid: Grid, power: int = 0) -> Grid:
        """Sums weighted by the kernel and by the signed distance in age to the given power."""
        blocks = _blocks(self.shape, grid.shape[-2], self.age_bandwidth, power, self.infants_apart)
        sums = np.empty(grid.shape)
        for rows, near, weights in blocks:
            np.matmul(weights, grid[..., near, :], out=sums[..., rows, :])
        return sums

    def over_years(self, grid: Grid, power: int = 0) -> Grid:
        """Sums weighted by the kernel and by the signed distance in years to the given power."""
        size = grid.shape[-1]
        # One tall product is quicker than one for each grid of a stack.
        tall = grid.reshape(-1, size)
        sums = np.empty(tall.shape)
        for columns, near, weights in _blocks(self.shape, size, self.year_bandwidth, power, False):
            np.matmul(tall[:, near], weights.T, out=sums[:, columns])
        return sums.reshape(grid.shape)


@lru_cache(maxsize=64)
def _blocks(
    shape: str, size: int, bandwidth: float, power: int, first_apart: bool
) -> list[tuple[slice, slice, Grid]]:
    """The matrix of weights in blocks along its diagonal, since it is zero away from there.

    Entry (i, j) is what cell j counts for at cell i. At a bandwidth away it is nothing.
    """
    distance = np.arange(1 - size, size, dtype=np.float64)
    weight = np.where(np.abs(distance) < bandwidth, KERNELS[shape](distance / bandwidth), 0.0)
    matrix = sliding_window_view(weight * distance**power, size)[::-1].copy()
    if first_apart:
        matrix[0, 1:] = matrix[1:, 0] = 0
    reach, blocks = math.ceil(bandwidth) - 1, []
    for start in range(0, size, _BLOCK):
        own, near = (
            slice(start, start + _BLOCK),
            slice(max(start - reach, 0), start + _BLOCK + reach),
        )
        blocks.append((own, near, matrix[own, near].copy()))
    return blocks
