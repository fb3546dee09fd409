"""Exact integrals of a hazard that is constant within each year of age.

A hazard has shape (..., ages, columns), and a life starts in its first row.
"""

import numpy as np

from mortality_core.arrays import Grid, ratio

_CELLS_AT_ONCE = 16_000


def time_lived(decay: Grid) -> Grid:
    """∫₀¹ exp(−decay · s) ds: the part of the year lived by one who starts it."""
    lived = -decay
    np.negative(np.expm1(lived, out=lived), out=lived)
    with np.errstate(invalid="ignore"):
        lived /= decay
    lived[decay == 0] = 1.0
    return lived


def chance_of_dying(rates: Grid) -> Grid:
    """q from m: 1 − exp(−m)."""
    return np.asarray(-np.expm1(-rates))


def survival(hazard: Grid) -> Grid:
    """The chance of living through every row."""
    return np.asarray(np.exp(-hazard.sum(axis=-2)))


def yearly_values(hazard: Grid, interest: float = 0.0, *, open_ended: bool = False) -> Grid:
    """What each year of age adds to a continuous annuity of 1; at no interest, to expectancy.

    With `open_ended` the last row's hazard holds for ever.
    """
    decay = hazard + np.log1p(interest) if interest else hazard
    values = time_lived(decay)
    if open_ended:
        values[..., -1, :] = ratio(1.0, decay[..., -1, :])
    # In place, since a bootstrap spends its time here.
    reached = np.cumsum(decay[..., :-1, :], axis=-2)
    values[..., 1:, :] *= np.exp(np.negative(reached, out=reached), out=reached)
    return values


def annuity_value(hazard: Grid, interest: float = 0.0, *, open_ended: bool = False) -> Grid:
    # A few grids at a time stay in the processor's cache; a whole stack does not.
    parts = (
        np.array_split(hazard, hazard.size // _CELLS_AT_ONCE + 1) if hazard.ndim > 2 else [hazard]
    )
    values = (yearly_values(part, interest, open_ended=open_ended) for part in parts)
    return np.concatenate([part.sum(axis=-2) for part in values])
