"""How the early deaths of the frail bend the death rate of those who are left."""

import pandas as pd
from scipy.special import gammaincinv

from mortality_core.arrays import Grid
from mortality_core.laws.frailty.law import FrailtyLaw
from mortality_core.laws.frailty.search import mid_ages

_LAST_AGE = 110


def selection(frailty: str, scaled: Grid, first_age: int, variance: float) -> pd.DataFrame:
    """The table of `FrailtyFit.selection`, for scaled parameters.

    Survivors of a gamma mixture are a gamma mixture of the same shape. So with a gamma fit's own
    variance, `survivors` is the fitted hazard.
    """
    ages = range(first_age, max(first_age, _LAST_AGE) + 1)
    middles = mid_ages(ages)
    start = FrailtyLaw(frailty, middles).mean_frailty(scaled)[0]
    one_life = FrailtyLaw("none", middles)
    average = start * one_life.baseline(scaled)
    cumulative = start * one_life.cumulative_hazard(scaled * [1, 1, 1, 0])
    robust, frail = variance * gammaincinv(1 / variance, [0.1, 0.9]) if variance > 1e-9 else (1, 1)
    columns = {
        "frail": frail * average,
        "average": average,
        "robust": robust * average,
        "survivors": average / (1 + variance * (cumulative - cumulative[0])),
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(ages, name="age"))
