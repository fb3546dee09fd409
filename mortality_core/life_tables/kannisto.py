"""Kannisto's curve, logit m(x) = level + slope · x, fitted to many columns at once."""

from dataclasses import dataclass

import numpy as np

from mortality_core import convergence
from mortality_core.arrays import Grid, Mask, ratio

FIRST_AGE = 80
MIN_AGES = 5
_DEFAULT_SLOPE = 0.11


@dataclass(frozen=True)
class Kannisto:
    """Fitted curves, each array of shape (..., 1, columns). NaN where too few ages have data."""

    level: Grid
    slope: Grid
    flat: Mask
    """Where the data show no rise with age, and the curve is their pooled rate."""

    def hazard(self, ages: range) -> Grid:
        return _curve(self.level, self.slope, _scaled(ages)[:, None])


def fit_kannisto(rates: Grid, exposure: Grid, ages: range) -> Kannisto:
    """Fit the curve by Poisson likelihood to the deaths `rates × exposure`.

    Shapes are (..., ages, columns). On crude rates these are the observed deaths. On any other
    surface the curve continues that surface, each age counting for its exposure.
    """
    shape = (*rates.shape[:-2], 1, rates.shape[-1])
    usable = np.isfinite(rates) & (exposure > 0)
    lives, deaths = (
        np.moveaxis(np.where(usable, counts, 0.0), -2, 0).reshape(len(ages), np.prod(shape))
        for counts in (exposure, rates * exposure)
    )
    age = _scaled(ages)
    pooled = ratio(deaths.sum(axis=0), lives.sum(axis=0))
    pooled[((lives > 0).sum(axis=0) < MIN_AGES) | (pooled == 0)] = np.nan
    pooled_level = -np.log(1 / np.minimum(pooled, 0.95) - 1)

    start = pooled_level - _DEFAULT_SLOPE * ratio(age @ deaths, deaths.sum(axis=0))
    level, slope = _fisher_scoring(start, deaths, lives, age)
    # A falling curve would never close the table.
    flat = np.isfinite(pooled) & ~(slope > 0)
    level, slope = np.where(flat, pooled_level, level), np.where(flat, 0.0, slope)
    return Kannisto(level.reshape(shape), slope.reshape(shape), flat.reshape(shape))


def _fisher_scoring(level: Grid, deaths: Grid, lives: Grid, age: Grid) -> tuple[Grid, Grid]:
    """The level and slope of each column. A slope that does not converge is NaN."""
    slope = np.full_like(level, _DEFAULT_SLOPE)
    powers = np.stack([np.ones_like(age), age, age**2])
    active, moving = np.arange(len(level)), np.isfinite(level)
    policy = convergence.KANNISTO
    for _ in range(policy.max_iterations):
        if not moving.all():
            active, deaths, lives = active[moving], deaths[:, moving], lives[:, moving]
        hazard = _curve(level[active], slope[active], age[:, None])
        expected, complement = lives * hazard, 1 - hazard
        u0, u1 = powers[:2] @ ((deaths - expected) * complement)
        i0, i1, i2 = powers @ (expected * complement * complement)
        level_step, slope_step = ratio(
            np.stack([i2 * u0 - i1 * u1, i0 * u1 - i1 * u0]), i0 * i2 - i1 * i1
        )
        length = np.maximum(np.abs(level_step), 10 * np.abs(slope_step))
        level[active] += level_step / policy.shrinkage(length)
        slope[active] += slope_step / policy.shrinkage(length)
        moving = policy.is_moving(length)
        if not moving.any():
            break
    slope[active[moving]] = np.nan
    return level, slope


def _scaled(ages: range) -> Grid:
    return np.arange(ages.start, ages.stop, dtype=np.float64) + 0.5 - FIRST_AGE


def _curve(level: Grid, slope: Grid, age: Grid) -> Grid:
    with np.errstate(over="ignore"):
        return np.asarray(1 / (1 + np.exp(-level - slope * age)))
