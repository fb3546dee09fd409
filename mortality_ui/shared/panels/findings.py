"""Headline findings from each year's own deaths, and when there are too few to state one."""

import numpy as np
import pandas as pd

import mortality_core as mc
from mortality_core.data.profiles import Profile
from mortality_core.forecasting.projection.diagnostics import RECENT_YEARS
from mortality_core.life_tables.kannisto import FIRST_AGE
from mortality_core.wording import listed, runs
from mortality_ui.execution.context import catalogue, run
from mortality_ui.figures.units import RATE
from mortality_ui.library.catalogue import PopulationRef
from mortality_ui.text import words

MIN_DEATHS = 20
"""Behind a figure that is stated alone. With fewer, chance moves a rate by over a fifth."""
MIN_DEATHS_WITH_INTERVAL = 5
"""With fewer, a bootstrap interval holds much less often than its level says."""
_MAX_YEARS_POOLED = 10
_MAX_MEAN_AGE_AT_DEATH, _MAX_EXPECTANCY_OF_OLDEST = 100, 10
"""No population comes near either, so a value past both comes from the closing of its table."""


def why_too_thin(
    source: PopulationRef, age: int, to_age: int | None, min_deaths: int = MIN_DEATHS
) -> dict[int, str]:
    """By year, the reason why its deaths cannot carry a figure for the lives from `age` to
    `to_age`, or to the end of life. Years that can are left out."""
    data = catalogue().load(source)
    end, reasons = data.cells.ages.stop, {}
    if to_age is None or to_age > end:
        if data.open_age is not None and data.open_age < FIRST_AGE:
            reason = (
                f"single ages end at {end - 1}, and one rate for all aged {end}+ cannot stand for "
                "the rest of life"
            )
            return dict.fromkeys(data.years, reason)
        expectancy = run(mc.life_expectancy, source, age=age)
        limit = max(_MAX_MEAN_AGE_AT_DEATH - age, _MAX_EXPECTANCY_OF_OLDEST)
        for year in expectancy.index[expectancy > limit]:
            reasons[year] = f"too few died at the oldest ages in {year} to close the life table"
    deaths = data.deaths.loc[age : None if to_age is None else to_age - 1].sum(min_count=1)
    ages = "that age" if to_age == age + 1 else "those ages"
    for year in deaths.index[deaths < min_deaths]:
        reasons[year] = f"fewer than {min_deaths} died at {ages} in {year}"
    return reasons


def too_thin(what: str, reason: str) -> str:
    """A sentence, without its full stop, that says why `what` cannot be given."""
    return f"The data are too thin to give {what[:1].lower()}{what[1:]}: {reason}"


def expectancy_trend(what: str, source: PopulationRef, age: int, to_age: int | None) -> str:
    """A clause on the trend in raw life expectancy, over the years that have enough deaths."""
    values = run(mc.life_expectancy, source, age=age, to_age=to_age).dropna()
    reasons = why_too_thin(source, age, to_age)
    sound = values.drop(list(reasons), errors="ignore")
    if sound.empty and reasons:
        return too_thin(what, reasons[max(reasons)])
    text = words.trend(what, sound)
    if left_out := [year for year in reasons if not sound.index[0] <= year <= sound.index[-1]]:
        text += f". The data for {runs(left_out)} are too thin to say"
    return text


def shock_in_window(source: PopulationRef, first_year: int) -> str:
    """A sentence, with a space before it, if a forecast fitted from `first_year` ends in or just
    after a shock. Otherwise empty."""
    shocks = run(mc.shocks, source)["shock"].iloc[-RECENT_YEARS:].loc[first_year:]
    if not shocks.any():
        return ""
    years = listed(map(str, shocks.index[shocks]))
    return f" Deaths jumped in {years}, which this takes for part of the trend."


def rate_trend(cells: Profile) -> str:
    """A clause on the change in the death rate at one age, from the first year to the last.

    Each end takes in as many years as it needs to hold enough deaths, and names them.
    """
    known = cells.exposure > 0
    years, deaths, exposure = cells.years[known], cells.deaths[known], cells.exposure[known]
    what = f"death rate at {cells.ages[0]}"
    if len(years) == 1 and deaths[0] >= MIN_DEATHS:
        return f"The {what} was {RATE.say(deaths[0] / exposure[0])} in {years[0]}"
    for pooled in range(1, min(len(years) // 2, _MAX_YEARS_POOLED) + 1):
        ends = np.s_[:pooled], np.s_[-pooled:]
        if min(deaths[end].sum() for end in ends) >= MIN_DEATHS:
            rates = {runs(years[end]): deaths[end].sum() / exposure[end].sum() for end in ends}
            return f"The {what} {words.shift(pd.Series(rates))}"
    return f"The data are too thin to show a trend in the {what}"
