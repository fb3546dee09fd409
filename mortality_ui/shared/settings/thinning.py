"""A slider that thins a population towards the size of a pension fund."""

from collections.abc import Callable
from typing import Any

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.library.catalogue import PopulationRef
from mortality_ui.settings.controls import Slider
from mortality_ui.shared.settings.selection import Selection

MAX_HALVINGS, MIN_DEATHS = 14, 100


def most_halvings(selection: Selection, age: int) -> int:
    """Until too few would die in a year, from `age` up, to tell anything."""
    deaths = selection.data.deaths.loc[age:, selection.years_with_data[1]].sum()
    return max((n for n in range(MAX_HALVINGS + 1) if deaths >= MIN_DEATHS << n), default=0)


def share(halved: int) -> str:
    return f"1 in {2**halved:,}" if halved else "Everyone"


def shrinking(age: Callable[[Any], int], **more: Any) -> Slider:
    return Slider(
        "Shrink the population", lambda s: (0, most_halvings(s, age(s))), reads=share, **more
    )


def shrunk(source: PopulationRef, halved: int) -> PopulationRef | Call[mc.Population]:
    return call(mc.Population.thinned, source, 0.5**halved, seed=0) if halved else source
