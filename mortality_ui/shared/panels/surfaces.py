"""Cached readings of a population that only figures need, and that exported Python leaves out."""

import numpy as np
import pandas as pd

import mortality_core as mc
from mortality_core.arrays import Span
from mortality_core.data.profiles import Profile as Profile
from mortality_core.data.profiles import profile
from mortality_core.data.surface import true_surface
from mortality_core.life_tables.table import last_complete_cohort
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import run
from mortality_ui.library.catalogue import PopulationRef

_COHORT_AGES, _MIN_AGES_SEEN, _COHORTS_AVERAGED = (40, 89), 30, 5
_MIN_COHORT_EFFECT, _MIN_COHORT_STRIPE = 0.0075, 0.03
"""In yearly improvement. Smaller ones hardly show on the map."""


def line_through(source: PopulationRef, along: str, *, age: int, year: int) -> Profile:
    """The counts through one cell, along "by_age", "by_year" or "cohort"."""
    return run(profile, source, along=along, age=age, year=year)


def simulated_truth(source: PopulationRef) -> Call[mc.Surface]:
    """The hazard from which simulated data were drawn."""
    return call(true_surface, source)


def shock_runs(source: PopulationRef, years: Span) -> list[Span]:
    """The unbroken runs of shocks within `years`: the latest, and then the largest first."""
    table = run(mc.shocks, source).loc[years[0] : years[1]]
    shocks = table[table["shock"]].groupby((~table["shock"]).cumsum())["excess"]
    found = [(excess.max(), (int(excess.index[0]), int(excess.index[-1]))) for _, excess in shocks]
    return [span for _, span in found[-1:] + sorted(found[:-1], reverse=True)]


def fastest_cohort(falls: pd.DataFrame) -> int | None:
    """The year of birth around which `falls` most exceed the usual, if any generation's do."""
    effects = _cohort_effects(falls).rolling(_COHORTS_AVERAGED, center=True).mean()
    return (
        int(effects.index[int(effects.argmax())]) if effects.max() >= _MIN_COHORT_EFFECT else None
    )


def sharpest_cohort(falls: pd.DataFrame) -> int | None:
    """The single year of birth whose `falls` are furthest from the usual, if it makes a stripe."""
    sizes = _cohort_effects(falls).abs()
    return int(sizes.index[int(sizes.argmax())]) if sizes.max() >= _MIN_COHORT_STRIPE else None


def _cohort_effects(falls: pd.DataFrame) -> "pd.Series[float]":
    """By year of birth, the median excess of `falls` over those of the same year and age."""
    adults = falls.loc[_COHORT_AGES[0] : _COHORT_AGES[1]]
    rows, columns = np.nonzero(adults.notna().to_numpy())
    ages, years = adults.index.to_numpy()[rows], adults.columns.to_numpy()[columns]
    excess = pd.Series(adults.to_numpy()[rows, columns])
    for margin in (years, ages):
        excess = excess - excess.groupby(margin).transform("median")
    by_cohort = excess.groupby(years - ages)
    return by_cohort.median().where(by_cohort.count() >= _MIN_AGES_SEEN)


def last_observed_cohort(
    rates: PopulationRef | Call[mc.Surface], age: int, to_age: int | None
) -> int:
    """The last year whose lives aged `age` need no extrapolation up to `to_age`, or for life."""
    return run(last_complete_cohort, rates, age=age, to_age=to_age)
