"""Exact integrals of a hazard that is constant within each year of age.

A hazard has shape (..., ages, columns), and a life starts in its first row.
"""

import numpy as np

from mortality_core.arrays import Grid, ratio


def time_lived(decay: Grid) -> Grid:
    """∫₀¹ exp(−decay · s) ds: the part of the year lived by one who starts it."""
    return np.divide(-np.expm1(-decay), decay, out=np.ones_like(decay), where=decay != 0)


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
    values[..., 1:, :] *= np.exp(-np.cumsum(decay[..., :-1, :], axis=-2))
    return values


def annuity_value(hazard: Grid, interest: float = 0.0, *, open_ended: bool = False) -> Grid:
    return np.asarray(yearly_values(hazard, interest, open_ended=open_ended).sum(axis=-2))
