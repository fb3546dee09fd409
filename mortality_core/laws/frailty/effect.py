"""What allowing for frailty does to life expectancy and to the price of a pension."""

from collections.abc import Sequence

import pandas as pd

from mortality_core.errors import DataError
from mortality_core.laws.frailty.fit import FrailtyFit
from mortality_core.life_tables.quantities import annuity


def frailty_effect(
    without: FrailtyFit, fit: FrailtyFit, *, ages: Sequence[int], interest: float
) -> pd.DataFrame:
    """What allowing for frailty does to life expectancy and to the value of an annuity.

    Parameters
    ----------
    without, fit
        Two results of `fit_frailty`: one without frailty, and one with it.
    ages
        Each age at which to value a life, such as [65, 90].
    interest
        A fraction a year, from −0.1 to 0.5.

    Returns
    -------
    pandas.DataFrame
        By age: `expectancy_without`, `expectancy_with` and their relative `expectancy_change`, and
        the same three for `annuity`. The fits' notes are in `attrs["notes"]`.

    References
    ----------
    Elementary: `life_expectancy` and `annuity` on each fit's surface.
    """
    if not (isinstance(without, FrailtyFit) and isinstance(fit, FrailtyFit)):
        raise DataError("Both fits must come from fit_frailty: first one without frailty.")
    table = pd.DataFrame(index=pd.Index(ages, name="age"))
    for name, rate in (("expectancy", 0.0), ("annuity", interest)):
        for label, law in (("without", without), ("with", fit)):
            year = law.surface.years.start
            surface = law.surface.select(years=(year, year))
            table[f"{name}_{label}"] = [annuity(surface, age=a, interest=rate)[year] for a in ages]
        table[f"{name}_change"] = table[f"{name}_with"] / table[f"{name}_without"] - 1
    table.attrs["notes"] = tuple(dict.fromkeys([*without.surface.notes, *fit.surface.notes]))
    return table
