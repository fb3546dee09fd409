"""Where a life is likely to be at each age, and how long it spends there."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mortality_core.arrays import Progress
from mortality_core.multistate import markov, semi_markov
from mortality_core.multistate.discretised import DiscretisedModel, DurationBands, ForwardSolution
from mortality_core.multistate.simulation import comparison_table, simulate_stays
from mortality_core.results import Result
from mortality_core.spellings import earlier_keywords


@dataclass(frozen=True, eq=False)
class Occupancy(Result):
    """Where a life is likely to be at each age, and how long it spends there.

    Attributes
    ----------
    table
        The chance of each state, by exact age.
    expected_time
        The years in each state that has a way out.
    expected_moves
        The number of times that each transition is made.
    notes
        What was assumed, and what may be a slip in the model.
    """

    table: pd.DataFrame
    expected_time: "pd.Series[float]"
    expected_moves: "pd.Series[float]"
    notes: tuple[str, ...]
    _model: DiscretisedModel = field(repr=False)

    @earlier_keywords(lives="simulations")
    def against_simulation(
        self, *, simulations: int = 10_000, seed: int = 0, progress: Progress | None = None
    ) -> pd.DataFrame:
        """Check `expected_time` by simulating lives, which shares no code with the solver.

        Parameters
        ----------
        simulations
            The number of lives, from 2 to 1,000,000.
        seed
            Of the random numbers: a whole number, 0 or more. The same seed gives the same result.
        progress
            Called with the share of the work that is done.

        Returns
        -------
        pandas.DataFrame
            The years in each state: `solved`, `simulated`, and the simulation's `standard_error`.
        """
        stays, states = simulate_stays(self._model, simulations, seed, progress), self._model.states
        years = np.zeros((int(simulations), len(states)))
        np.add.at(years, (stays.life, stays.state), stays.exit - stays.entry)
        return comparison_table(
            self.expected_time, years[:, [*map(states.index, self._model.transient_states)]]
        )

    def summary(self) -> pd.DataFrame:
        """The chance of each state by exact age: a copy of `table`.

        Returns
        -------
        pandas.DataFrame
            A copy, which may be changed freely.
        """
        return self.table.copy()

    def _subject(self) -> str:
        return self._model.life_text


def has_durations(bands: DurationBands) -> bool:
    return bool(bands.start.any())


def solve_forward(
    model: DiscretisedModel, bands: DurationBands, notes: list[str]
) -> ForwardSolution:
    """Solve the forward equations, by the semi-Markov method if duration matters."""
    if not has_durations(bands):
        return markov.forward(model, bands)
    if rounding := semi_markov.steps_a_year(np.append(bands.start, model.duration))[1]:
        hours = math.ceil(rounding * 365 * 24)
        notes.append(f"Durations are rounded to the solver’s step, by up to {hours} h.")
    return semi_markov.forward(model, bands)


def birthdays(model: DiscretisedModel) -> pd.Index:
    return pd.RangeIndex(model.ages.start, model.ages.stop + 1, name="age")


def occupancy_of(model: DiscretisedModel, notes: list[str]) -> Occupancy:
    bands, states = model.bands(), pd.Index(model.states, name="state")
    flows = solve_forward(model, bands, notes)
    years = pd.Series(np.bincount(bands.state, flows.time.sum(axis=0)), states)
    names = pd.Index([each.name for each in model.transitions], name="transition")
    return Occupancy(
        pd.DataFrame(flows.probabilities.clip(0, 1), birthdays(model), states),
        years[model.transient_states].clip(lower=0),
        pd.Series(flows.moves.sum(axis=0), names).clip(lower=0),
        tuple(dict.fromkeys(notes)),
        model,
    )
