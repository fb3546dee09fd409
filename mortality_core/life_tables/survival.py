"""Exact integrals of a hazard that is constant within each year of age.

A hazard has shape (..., ages, columns), and a life starts in its first row. If that row is age 0,
`newborn_sex` is given, and the year follows the rule for infants instead.
"""

import numpy as np

from mortality_core.arrays import Grid, ratio
from mortality_core.life_tables.infants import (
    infant_chance_of_dying,
    mean_age_at_death,
    with_infant_rule,
)

_CELLS_AT_ONCE = 16_000


def time_lived(decay: Grid) -> Grid:
    """∫₀¹ exp(−decay · s) ds: the part of the year lived by one who starts it."""
    lived = -decay
    np.negative(np.expm1(lived, out=lived), out=lived)
    with np.errstate(invalid="ignore"):
        lived /= decay
    lived[decay == 0] = 1.0
    return lived


def chance_of_dying(rates: Grid, newborn_sex: str | None = None) -> Grid:
    """q from m: 1 − exp(−m), except at age 0."""
    return np.asarray(-np.expm1(-with_infant_rule(rates, newborn_sex)))


def survival(hazard: Grid, newborn_sex: str | None = None) -> Grid:
    """The chance of living through every row."""
    return np.asarray(np.exp(-with_infant_rule(hazard, newborn_sex).sum(axis=-2)))


def first_year_value(rates: Grid, sex: str, interest: float = 0.0) -> Grid:
    """A continuous annuity of 1 for the first year of life; at no interest, the time lived."""
    dying, age = infant_chance_of_dying(rates, sex), mean_age_at_death(rates, sex)
    force = np.full(rates.shape, np.log1p(interest))
    return (1 - dying) * time_lived(force) + dying * age * time_lived(force * age)


def yearly_values(
    hazard: Grid,
    interest: float = 0.0,
    *,
    open_ended: bool = False,
    newborn_sex: str | None = None,
) -> Grid:
    """What each year of age adds to a continuous annuity of 1; at no interest, to expectancy.

    With `open_ended` the last row's hazard holds for ever.
    """
    decay = with_infant_rule(hazard, newborn_sex)
    if interest:
        decay = decay + np.log1p(interest)
    values = time_lived(decay)
    if newborn_sex is not None:
        values[..., 0, :] = first_year_value(hazard[..., 0, :], newborn_sex, interest)
    if open_ended:
        values[..., -1, :] = ratio(1.0, decay[..., -1, :])
    # In place, since a bootstrap spends its time here.
    reached = np.cumsum(decay[..., :-1, :], axis=-2)
    values[..., 1:, :] *= np.exp(np.negative(reached, out=reached), out=reached)
    return values


def annuity_value(
    hazard: Grid,
    interest: float = 0.0,
    *,
    open_ended: bool = False,
    newborn_sex: str | None = None,
) -> Grid:
    """The value of a continuous annuity of 1 over all the rows: the sum of `yearly_values`."""
    # A few grids at a time stay in the processor's cache; a whole stack does not.
    parts = (
        np.array_split(hazard, hazard.size // _CELLS_AT_ONCE + 1) if hazard.ndim > 2 else [hazard]
    )
    values = (
        yearly_values(part, interest, open_ended=open_ended, newborn_sex=newborn_sex)
        for part in parts
    )
    return np.concatenate([part.sum(axis=-2) for part in values])
