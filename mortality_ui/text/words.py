"""Numbers and phrases for computed sentences, with those that the engine's notes use too."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_core.wording import Caution as Caution
from mortality_core.wording import Refusal as Refusal
from mortality_core.wording import brief as brief
from mortality_core.wording import cautions as cautions
from mortality_core.wording import counted as counted
from mortality_core.wording import listed as listed
from mortality_core.wording import no_data_for as no_data_for
from mortality_core.wording import quoted as quoted
from mortality_core.wording import refusal_of as refusal_of
from mortality_core.wording import runs as runs
from mortality_core.wording import with_warnings as with_warnings

_WHOSE = {"female": "women’s ", "male": "men’s ", "total": ""}


def whose(sex: str, thing: str) -> str:
    """The start of a sentence: "Women’s life expectancy"."""
    return capitalised(_WHOSE[sex] + thing)


def people(sex: str) -> str:
    """ "women", "men" or "people"."""
    return {"female": "women", "male": "men"}.get(sex, "people")


def person(sex: str) -> str:
    """ "a woman", "a man" or "someone"."""
    return {"female": "a woman", "male": "a man"}.get(sex, "someone")


def capitalised(text: str) -> str:
    """The text with its first letter in upper case, and the rest as it was."""
    return text[:1].upper() + text[1:]


def significant(value: float, digits: int = 3) -> str:
    """A value to so many significant digits, never in scientific notation."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    return f"{value:,.{decimals}f}".replace("-", "−")


def percent(share: float, digits: int = 2) -> str:
    return f"{significant(round(100 * share, 9), digits)}%"


def money(amount: float) -> str:
    """An amount to the unit, or to four figures in millions and billions."""
    for size, name in ((1e9, " billion"), (1e6, " million")):
        if abs(amount) >= size:
            return significant(amount / size, 4) + name
    return significant(amount)


def above(value: float, base: float) -> str:
    """How far `value` lies from `base`, as a percentage with no sign."""
    return percent(abs(value / base - 1))


def moved(start: float, end: float, unit: str) -> str:
    """A phrase for a change: "rose by 2.1 years, from 17.0 to 19.1,".

    The difference is taken after rounding, so that the sentence adds up.
    """
    gap = round(round(end, 1) - round(start, 1), 1)
    if gap == 0:
        return f"stayed at about {end:.1f} {unit}"
    return (
        f"{'rose' if gap > 0 else 'fell'} by {abs(gap):.1f} {unit}, from {start:.1f} to {end:.1f},"
    )


def trend(what: str, years_of_life: "pd.Series[float]") -> str:
    """A clause on how a life expectancy moved, from the first year with a value to the last."""
    values = years_of_life.dropna()
    if values.empty:
        return f"{what} cannot be computed for these years: rates are missing"
    first, last = values.index[0], values.index[-1]
    if first == last:
        return f"{what} was {values[first]:.1f} years in {first}"
    return f"{what} {moved(values[first], values[last], 'years')} between {first} and {last}"


def shift(values: "pd.Series[float]") -> str:
    """A phrase for the change in some positive values: "fell by 31% from 1974 to 2012"."""
    (first, last), (start, end) = values.index[[0, -1]], values.iloc[[0, -1]]
    if abs(end / start - 1) < 0.005:
        return f"was much the same in {last} as in {first}"
    size = above(end, start)
    size = "over 99%" if end < start and size == "100%" else size
    return f"{'rose' if end > start else 'fell'} by {size} from {first} to {last}"


def share_where(holds: ArrayLike, among: ArrayLike) -> str:
    """The share of the known values `among` for which something holds."""
    part, whole = (
        int(np.asarray(holds).sum()),
        int(np.isfinite(np.asarray(among, dtype=float)).sum()),
    )
    if part in (0, whole):
        return "all" if part else "none"
    return {"0%": "under 1%", "100%": "over 99%"}.get(text := f"{part / whole:.0%}", text)


def luck_or_not(change: float, is_significant: bool, since: str = "") -> str:
    """A sentence on whether a change could be chance."""
    if not is_significant:
        return f"Any change{since} is small enough to be luck."
    return f"The {'rise' if change > 0 else 'fall'}{since} is too large to be luck."


def p_value(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {significant(value, 2)}"
