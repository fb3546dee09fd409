"""The first year of life, in which the hazard is far from constant: most deaths come in days.

The coefficients are from Andreev and Kingkade (2015), "Average age at death in infancy and infant
mortality level", Demographic Research 33, as the Human Mortality Database applies them.
"""

import numpy as np

from mortality_core.arrays import Grid

# By sex: the rate below which a line holds, with its intercept and slope.
_LINES = {
    "female": ((0.01724, 0.14903, -2.05527), (0.06891, 0.04667, 3.88089), (np.inf, 0.31411, 0.0)),
    "male": ((0.0230, 0.14929, -1.99545), (0.08307, 0.02832, 3.26021), (np.inf, 0.29915, 0.0)),
}
_ALMOST_CERTAIN = 1 - 1e-12


def mean_age_at_death(rates: Grid, sex: str) -> Grid:
    """The part of the year lived by infants who die in it, a, from the death rate at age 0."""
    if sex not in _LINES:
        return (mean_age_at_death(rates, "female") + mean_age_at_death(rates, "male")) / 2
    return np.select(
        [rates < limit for limit, _, _ in _LINES[sex]],
        [intercept + slope * rates for _, intercept, slope in _LINES[sex]],
        np.nan,
    )


def infant_chance_of_dying(rates: Grid, sex: str) -> Grid:
    """q = m / (1 + (1 − a) m). A handful of lives can give a rate that would take it past 1."""
    chance = rates / (1 + (1 - mean_age_at_death(rates, sex)) * rates)
    return np.asarray(np.minimum(chance, _ALMOST_CERTAIN))


def with_infant_rule(rates: Grid, newborn_sex: str | None) -> Grid:
    """Hazards h for which exp(−h) is each row's chance of survival. Shape (..., ages, columns).

    `newborn_sex` is given if the first row is age 0. That row alone differs from the rates.
    """
    if newborn_sex is None:
        return rates
    hazard = rates.astype(np.float64)
    hazard[..., 0, :] = -np.log1p(-infant_chance_of_dying(rates[..., 0, :], newborn_sex))
    return hazard
