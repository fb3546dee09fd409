"""Where a life is likely to be at each age, and how long it spends there."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mortality_core.arrays import Progress
from mortality_core.multistate import markov, semi_markov
from mortality_core.multistate.discretised import DiscretisedModel, DurationBands, ForwardSolution
from mortality_core.multistate.simulation import against, simulated


@dataclass(frozen=True, eq=False)
class Occupancy:
    table: pd.DataFrame
    """The chance of each state, by exact age."""
    expected_time: "pd.Series[float]"
    """Years in each state that has a way out."""
    expected_moves: "pd.Series[float]"
    notes: tuple[str, ...]
    _course: DiscretisedModel = field(repr=False)

    def against_simulation(
        self, *, lives: int = 10_000, seed: int = 0, progress: Progress | None = None
    ) -> pd.DataFrame:
        """The years in each state: solved, simulated, and the simulation's standard_error."""
        stays, states = simulated(self._course, lives, seed, progress), self._course.states
        years = np.zeros((int(lives), len(states)))
        np.add.at(years, (stays.life, stays.state), stays.exit - stays.entry)
        return against(self.expected_time, years[:, [*map(states.index, self._course.living)]])


def has_durations(bands: DurationBands) -> bool:
    return bool(bands.start.any())


def flows_of(course: DiscretisedModel, bands: DurationBands, notes: list[str]) -> ForwardSolution:
    if not has_durations(bands):
        return markov.forward(course, bands)
    if slip := semi_markov.steps_a_year(np.append(bands.start, course.duration))[1]:
        notes.append(
            f"Durations are rounded to the solver’s step, by up to {math.ceil(slip * 365 * 24)} h."
        )
    return semi_markov.forward(course, bands)


def birthdays(course: DiscretisedModel) -> pd.Index:
    return pd.RangeIndex(course.ages.start, course.ages.stop + 1, name="age")


def occupancy_of(course: DiscretisedModel, notes: list[str]) -> Occupancy:
    bands, states = course.bands(), pd.Index(course.states, name="state")
    flows = flows_of(course, bands, notes)
    years = pd.Series(np.bincount(bands.state, flows.time.sum(axis=0)), states)
    names = pd.Index([each.name for each in course.transitions], name="transition")
    return Occupancy(
        pd.DataFrame(flows.probabilities.clip(0, 1), birthdays(course), states),
        years[course.living].clip(lower=0),
        pd.Series(flows.moves.sum(axis=0), names).clip(lower=0),
        tuple(dict.fromkeys(notes)),
        course,
    )
