"""A model of states and the transitions between them (the book's chapters 14 to 16)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Progress
from mortality_core.capital.basis import EARLIEST, LATEST, MortalityBasis, Rates, as_basis
from mortality_core.capital.hazards import Route
from mortality_core.capital.interest import Interest
from mortality_core.data.frames import OLDEST_AGE
from mortality_core.data.histories import MAX_STATES, Histories, move_name
from mortality_core.errors import DataError, SettingsError
from mortality_core.multistate.discretised import DiscretisedModel
from mortality_core.multistate.model_file import model_text, read_model_text
from mortality_core.multistate.occupancy import Occupancy, occupancy_of
from mortality_core.multistate.policy import Policy, PolicyTerms, policy_of
from mortality_core.multistate.simulation import simulated
from mortality_core.multistate.transitions import (
    FASTEST,
    MAX_DURATION,
    MORTALITY,
    SPOUSE,
    TABLE,
    Transition,
)
from mortality_core.wording import listed, quoted, runs

MAX_TRANSITIONS = 40


@dataclass(frozen=True, eq=False)
class StateModel:
    """Each method follows a life from a `state` at a whole `age`, to `to_age`. The life has been
    in that state for `duration` years."""

    states: list[str]
    _transitions: tuple[Transition, ...] = field(repr=False)
    _bases: dict[str, MortalityBasis] = field(repr=False)
    _age_gap: int = field(repr=False)
    _year: int | None = field(repr=False)
    _multiples: tuple[float, ...] = field(repr=False)

    @property
    def transitions(self) -> list[tuple[Any, ...]]:
        """As `state_model` takes them."""
        pairs = zip(self._transitions, self._multiples, strict=True)
        return [_times(each, multiple).as_given() for each, multiple in pairs]

    def scaled(self, from_state: str, to_state: str, multiple: float) -> "StateModel":
        """With one intensity multiplied. 0 removes it and leaves the others as they are, which
        assumes what no data can show: that the causes act independently."""
        names, multiples = [each.name for each in self._transitions], list(self._multiples)
        chosen = options.one_of("The transition", move_name(from_state, to_state), names)
        multiples[names.index(chosen)] *= options.number("multiple", multiple, 0, 100)
        return replace(self, _multiples=tuple(multiples))

    def intensities(self, *, age: int, to_age: int) -> pd.DataFrame:
        """At each birthday before `to_age`, and before any multiples by duration."""
        course = self._course(self._transitions[0].source, age, to_age, 0)[0]
        names = pd.Index([each.name for each in self._transitions], name="transition")
        rates = course.rates(np.zeros(1))[:, 0] * self._multiples
        return pd.DataFrame(rates, pd.RangeIndex(course.ages, name="age"), names)

    def occupancy(self, *, state: str, age: int, to_age: int, duration: float = 0) -> Occupancy:
        """By Kolmogorov's forward equations."""
        return occupancy_of(*self._course(state, age, to_age, duration))

    def price(
        self,
        *,
        state: str,
        age: int,
        to_age: int,
        interest: Interest,
        benefits: Any = (),
        lump_sums: Any = (),
        premiums: Any = (),
        deferred: float = 0,
        duration: float = 0,
    ) -> Policy:
        """By Thiele's equations. `benefits` and `premiums` are yearly rates by state, paid
        continuously; a premium of None is the one that balances. `lump_sums` are by (from, to).
        A benefit starts once a stay has lasted `deferred` years."""
        course, notes = self._course(state, age, to_age, duration)
        terms = PolicyTerms.checked(course, benefits, lump_sums, premiums, deferred)
        return policy_of(course, terms, interest, notes)

    def simulate(
        self,
        *,
        state: str,
        age: int,
        to_age: int,
        duration: float = 0,
        lives: int = 10_000,
        seed: int = 0,
        progress: Progress | None = None,
    ) -> Histories:
        course = self._course(state, age, to_age, duration)[0]
        return simulated(course, lives, seed, progress).histories(course)

    def save(self, path: str | PathLike[str]) -> None:
        """The transitions. A basis that they follow is named again when the file is read."""
        Path(path).write_text(model_text(self.transitions), encoding="utf-8")

    def _course(
        self, state: object, age: object, to_age: object, duration: object
    ) -> tuple[DiscretisedModel, list[str]]:
        start = self.states.index(options.one_of("state", state, self.states))
        first = options.whole_number("age", age, 0, OLDEST_AGE - 1)
        ages = range(first, options.whole_number("to_age", to_age, first + 1, OLDEST_AGE))
        notes: list[str] = []
        used = {each.kind for each in self._transitions} & self._bases.keys()
        hazards = {kind: self._hazards(kind, ages, notes) for kind in sorted(used)}
        level = np.transpose([each.at(np.array(ages, float)) for each in self._transitions])
        for number, each in enumerate(self._transitions):
            if each.kind in hazards:
                level[:, number] = np.minimum(level[:, number] * hazards[each.kind], FASTEST)
            if each.kind == TABLE:
                notes += _beyond_table(each, ages)
            if each.kind.startswith("makeham") and 0 <= each.values[2] < 0.1:
                notes.append(
                    f"In {each.name}, ε is a logarithm, and adds about one move a year. For a "
                    "constant of 0.001, write −6.9."
                )
        stay = options.number("duration", duration, 0, MAX_DURATION)
        transitions = tuple(map(_times, self._transitions, self._multiples))
        course = DiscretisedModel(self.states, transitions, start, stay, ages, level)
        return course, [*course.check(), *notes]

    def _hazards(self, kind: str, ages: range, notes: list[str]) -> Grid:
        basis, gap = self._bases[kind], self._age_gap * (kind == SPOUSE)
        if ages.start < gap:
            raise SettingsError("The spouse is not yet born. Lessen the gap between their ages.")
        year = self._year or basis.usual_year
        if year is None and basis.needs_year:
            raise SettingsError("This basis changes with time. Give the year of the start.")
        # As in a valuation, a spouse was never underwritten, and so has no select rates.
        life = pd.DataFrame([{"age": ages.start - gap, "duration": OLDEST_AGE * (kind == SPOUSE)}])
        route = Route(life, len(ages), year or basis.stand_in_year, True, ages.stop - gap)
        (hazard,) = basis.hazards(route, notes)
        if np.isnan(hazard).any():
            whose = "spouse’s " * (kind == SPOUSE)
            raise DataError(
                f"The {whose}mortality has no rate at ages "
                f"{runs(route.ages[0, np.isnan(hazard)])}. "
                "Follow the life over other ages, or choose other rates."
            )
        return np.asarray(hazard)


def _times(each: Transition, multiple: float) -> Transition:
    """Through its multiples by duration, which suit every kind of intensity."""
    if multiple == 1:
        return each
    steps = {0.0: 1.0} | dict(each.by_duration)
    return replace(each, by_duration=tuple((start, multiple * by) for start, by in steps.items()))


def _beyond_table(each: Transition, ages: range) -> list[str]:
    starts = [int(age) for age, _ in each.values]
    last_width = starts[-1] - starts[-2] if len(starts) > 1 else OLDEST_AGE
    if starts[0] <= ages.start and ages.stop <= starts[-1] + last_width:
        return []
    return [
        f"The table of {each.name} runs from age {starts[0]} to {starts[-1]}. Its first and last "
        "values hold at all other ages."
    ]


def states_in(moves: Sequence[Sequence[str]]) -> list[str]:
    """In the order in which they are first left, and then the final ones."""
    return list(dict.fromkeys([*(move[0] for move in moves), *(move[1] for move in moves)]))


def state_model(
    transitions: Iterable[Sequence[Any]],
    *,
    mortality: MortalityBasis | Rates | None = None,
    spouse: MortalityBasis | Rates | None = None,
    age_gap: int = 0,
    year: int | None = None,
) -> StateModel:
    """Each transition is (from, to, intensity), or (from, to, kind, values), to which multiples by
    years in the state may be added.

    The kinds are "constant"; a law such as "gompertz", with its parameters; "table", with
    intensities by age; and "mortality" or "spouse", with a multiple of those rates. The life meets
    them from the start of `year`, and the spouse is younger by `age_gap`.
    """
    given = transitions if isinstance(transitions, Iterable) else ()
    checked = tuple(map(Transition.checked, given))
    if not 0 < len(checked) <= MAX_TRANSITIONS:
        raise SettingsError(f"A model needs from 1 to {MAX_TRANSITIONS} transitions.")
    names, states = [each.name for each in checked], states_in([t.as_given() for t in checked])
    if twice := [name for name in names if names.count(name) > 1]:
        raise SettingsError(f"{twice[0]} is given twice. Keep one intensity for it.")
    folded = [state.casefold() for state in states]
    if alike := [quoted(state) for state in states if folded.count(state.casefold()) > 1]:
        raise SettingsError(f"{listed(alike)} differ only in their capitals. Spell them alike.")
    if len(states) > MAX_STATES:
        raise SettingsError(f"The model has over {MAX_STATES} states. Merge some.")
    rates = {MORTALITY: mortality, SPOUSE: spouse}
    for each in checked:
        if each.kind in rates and rates[each.kind] is None:
            raise SettingsError(
                f"{each.name} is a multiple of rates that were not given. Pass a surface, a "
                f"forecast or a table as {each.kind}=."
            )
    return StateModel(
        states,
        checked,
        {kind: as_basis(own) for kind, own in rates.items() if own is not None},
        options.whole_number("age_gap", age_gap, -50, 50),
        None if year is None else options.whole_number("year", year, EARLIEST, LATEST),
        (1.0,) * len(checked),
    )


def read_state_model(path: str | PathLike[str], **rates: Any) -> StateModel:
    """A saved model. The keywords are those of `state_model`."""
    try:
        content = Path(path).read_bytes()
    except (OSError, TypeError):
        raise DataError(f"{quoted(str(path))} cannot be read. Check the path.") from None
    return state_model(read_model_text(content)[0], **rates)
