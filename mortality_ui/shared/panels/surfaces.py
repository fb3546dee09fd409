"""Cached readings of a population that only figures need, and that exported Python leaves out."""

import mortality_core as mc
from mortality_core.data.profiles import Profile as Profile
from mortality_core.data.profiles import profile
from mortality_core.data.surface import true_surface
from mortality_core.life_tables.table import last_complete_cohort
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import run
from mortality_ui.library.catalogue import PopulationRef


def line_through(source: PopulationRef, along: str, *, age: int, year: int) -> Profile:
    """The counts through one cell, along "by_age", "by_year" or "cohort"."""
    return run(profile, source, along=along, age=age, year=year)


def simulated_truth(source: PopulationRef) -> Call[mc.Surface]:
    """The hazard from which simulated data were drawn."""
    return call(true_surface, source)


def last_observed_cohort(
    rates: PopulationRef | Call[mc.Surface], age: int, to_age: int | None
) -> int:
    """The last year whose lives aged `age` need no extrapolation up to `to_age`, or for life."""
    return run(last_complete_cohort, rates, age=age, to_age=to_age)
