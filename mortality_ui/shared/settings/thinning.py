"""A slider that thins a population towards the size of a pension fund."""

from collections.abc import Callable
from typing import Unpack

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.library.catalogue import PopulationRef
from mortality_ui.settings.controls import Slider, SliderOptions
from mortality_ui.shared.settings.selection import AnySelection, Selection

MAX_HALVINGS, MIN_DEATHS = 14, 100


def max_halvings(selection: Selection, age: int) -> int:
    """How often the population can be halved before too few die in a year, from `age` up."""
    deaths = selection.data.deaths.loc[age:, selection.years_with_data[1]].sum()
    return max((n for n in range(MAX_HALVINGS + 1) if deaths >= MIN_DEATHS << n), default=0)


def share_in_words(halvings: int) -> str:
    """The share of the population that is left, in words, as in "1 in 8"."""
    return f"1 in {2**halvings:,}" if halvings else "Everyone"


def thinning_slider(
    age: Callable[[AnySelection], int], **options: Unpack[SliderOptions[AnySelection]]
) -> Slider[AnySelection]:
    """A slider for the number of halvings. `age` gives the youngest age whose deaths count."""
    options.setdefault("reads", share_in_words)
    return Slider("Shrink the population", lambda s: (0, max_halvings(s, age(s))), **options)


def thinned(source: PopulationRef, halvings: int) -> PopulationRef | Call[mc.Population]:
    """A simulated population that is `source`, halved so many times."""
    return call(mc.Population.thinned, source, 0.5**halvings, seed=0) if halvings else source
