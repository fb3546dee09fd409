"""Poisson measures of fit, and the random streams behind every simulation."""

from collections.abc import Iterator

import numpy as np
from scipy.special import gammaincinv

from mortality_core.arrays import Grid

_BLOCK = 50
"""Replicates per stream. Changing it changes what every saved seed gives."""


def unit_deviance(deaths: Grid, expected: Grid) -> Grid:
    """2 [d log(d / e) − (d − e)] for each cell, with 0 log 0 = 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        log_ratio_term = deaths * np.log(np.where(deaths == 0, 1.0, deaths / expected))
        return np.maximum(2 * (log_ratio_term - deaths + expected), 0.0)


def deviance_residuals(deaths: Grid, expected: Grid) -> Grid:
    """The signed square root of each cell's deviance."""
    return np.copysign(np.sqrt(unit_deviance(deaths, expected)), deaths - expected)


def streams(seed: int, replicates: int) -> Iterator[tuple[np.random.Generator, int]]:
    """A generator and a count for each block, so that a seed's result never depends on how
    the blocks are shared out."""
    for block, start in enumerate(range(0, replicates, _BLOCK)):
        sequence = np.random.SeedSequence(seed, spawn_key=(block,))
        yield np.random.default_rng(sequence), min(_BLOCK, replicates - start)


def exact_limits(deaths: Grid) -> tuple[Grid, Grid]:
    """Garwood's 95% limits for the mean of a count."""
    lower = np.where(deaths > 0, gammaincinv(np.maximum(deaths, 1e-9), 0.025), 0.0)
    return lower, np.asarray(gammaincinv(deaths + 1, 0.975))
