"""A model of states and the transitions between them (the book's chapters 14 to 16)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Progress
from mortality_core.capital.basis import MAX_YEAR, MIN_YEAR, MortalityBasis, Rates, as_basis
from mortality_core.capital.hazards import LifePaths
from mortality_core.capital.interest import Interest
from mortality_core.data.frames import OLDEST_AGE
from mortality_core.data.histories import MAX_STATES, Histories, move_name
from mortality_core.errors import DataError, SettingsError
from mortality_core.multistate.counting import INDEPENDENCE
from mortality_core.multistate.discretised import DiscretisedModel
from mortality_core.multistate.model_file import model_text, read_model_text
from mortality_core.multistate.occupancy import Occupancy, occupancy_of
from mortality_core.multistate.policy import (
    Benefits,
    LumpSums,
    Policy,
    PolicyTerms,
    Premiums,
    policy_of,
)
from mortality_core.multistate.simulation import simulate_stays
from mortality_core.multistate.transitions import (
    MAX_DURATION,
    MAX_INTENSITY,
    MORTALITY,
    SPOUSE,
    TABLE,
    Transition,
)
from mortality_core.results import Result
from mortality_core.spellings import earlier_keywords
from mortality_core.wording import Caution, Refusal, counted, listed, named_runs, quoted

MAX_TRANSITIONS = 40


@dataclass(frozen=True, eq=False)
class StateModel(Result):
    """States and the intensities of the transitions between them, to solve, price and simulate.

    Make one with `state_model`, `read_state_model` or `Intensities.model`.

    Attributes
    ----------
    states
        Their names, in the order in which they are first left, and then the final ones.
    """

    MAX_TRANSITIONS: ClassVar[int] = MAX_TRANSITIONS
    INDEPENDENCE: ClassVar[str] = INDEPENDENCE

    states: list[str]
    _transitions: tuple[Transition, ...] = field(repr=False)
    _bases: dict[str, MortalityBasis] = field(repr=False)
    _age_gap: int = field(repr=False)
    _year: int | None = field(repr=False)
    _multiples: tuple[float, ...] = field(repr=False)

    @property
    def transitions(self) -> list[tuple[Any, ...]]:
        """The transitions, as `state_model` takes them."""
        pairs = zip(self._transitions, self._multiples, strict=True)
        return [_multiplied(each, multiple).as_given() for each, multiple in pairs]

    @property
    def notes(self) -> tuple[str, ...]:
        """What removing a cause assumes, if a transition was scaled by 0. Otherwise empty."""
        return (INDEPENDENCE,) if 0 in self._multiples else ()

    def summary(self) -> pd.DataFrame:
        """By transition: the kind of `intensity`, its `values`, and any multiples `by_duration`.

        Returns
        -------
        pandas.DataFrame
            A copy, which may be changed freely.
        """
        rows = [
            (each.kind, each.values, dict(each.by_duration) or "")
            for each in map(_multiplied, self._transitions, self._multiples)
        ]
        names = pd.Index([each.name for each in self._transitions], name="transition")
        return pd.DataFrame(rows, names, ["intensity", "values", "by_duration"])

    def scaled(self, from_state: str, to_state: str, multiple: float) -> "StateModel":
        """The model with one intensity multiplied.

        Parameters
        ----------
        from_state
            The state that the transition leaves.
        to_state
            The state that it enters.
        multiple
            From 0 to 100. 0 removes the transition and leaves the others as they are, which assumes
            what no data can show: that the causes act independently.

        Returns
        -------
        StateModel
            A new model.
        """
        names, multiples = [each.name for each in self._transitions], list(self._multiples)
        chosen = options.one_of("The transition", move_name(from_state, to_state), names)
        multiples[names.index(chosen)] *= options.number("multiple", multiple, 0, 100)
        return replace(self, _multiples=tuple(multiples))

    def intensities(self, *, age: int, to_age: int) -> pd.DataFrame:
        """The intensities at each birthday, before any multiples by duration.

        Parameters
        ----------
        age
            The whole age at the start.
        to_age
            The table stops before this whole age.

        Returns
        -------
        pandas.DataFrame
            Moves a year, with age down and transition across.
        """
        model = self._discretised(self._transitions[0].source, age, to_age, 0)[0]
        names = pd.Index([each.name for each in self._transitions], name="transition")
        rates = model.rates(np.zeros(1))[:, 0] * self._multiples
        return pd.DataFrame(rates, pd.RangeIndex(model.ages, name="age"), names)

    def occupancy(self, *, state: str, age: int, to_age: int, duration: float = 0) -> Occupancy:
        """The chance of each state at each age, by Kolmogorov's forward equations.

        Parameters
        ----------
        state
            The state in which the life starts.
        age
            The whole age at the start.
        to_age
            The whole age to which the life is followed.
        duration
            The years already spent in `state`, from 0 to 50.

        Returns
        -------
        Occupancy
            The chances, and the expected years in each state.

        Examples
        --------
        >>> model = mc.state_model([("alive", "dead", 0.1)])
        >>> table = model.occupancy(state="alive", age=40, to_age=50).table
        >>> float(table.loc[50, "alive"].round(4))  # exp(−1)
        0.3679
        """
        return occupancy_of(*self._discretised(state, age, to_age, duration))

    def price(
        self,
        *,
        state: str,
        age: int,
        to_age: int,
        interest: Interest,
        benefits: Benefits = (),
        lump_sums: LumpSums = (),
        premiums: Premiums = (),
        deferred: float = 0,
        duration: float = 0,
    ) -> Policy:
        """The value, balancing premium and reserves of a policy, by Thiele's equations.

        Parameters
        ----------
        state
            The state in which the life starts.
        age
            The whole age at the start.
        to_age
            The whole age to which the life is followed.
        interest
            An effective yearly rate as a fraction, or spot rates by term in years, such as {1:
            0.03, 10: 0.035}.
        benefits
            A yearly rate by state, paid continuously.
        lump_sums
            A sum by (from, to), paid on that transition.
        premiums
            A yearly rate by state, paid continuously. With None for each, it is the premium that
            balances.
        deferred
            The years that each stay must last before its benefit starts, from 0 to 50. It does not
            affect premiums or sums.
        duration
            The years already spent in `state`, from 0 to 50.

        Returns
        -------
        Policy
            The present values, the premium, the reserves and the cash flows.

        Examples
        --------
        >>> model = mc.state_model([("alive", "dead", 0.01)])
        >>> cover = {"lump_sums": {("alive", "dead"): 100_000}, "premiums": {"alive": None}}
        >>> policy = model.price(state="alive", age=40, to_age=65, interest=0.02, **cover)
        >>> round(policy.balancing_premium)
        1000
        """
        model, notes = self._discretised(state, age, to_age, duration)
        terms = PolicyTerms.checked(model, benefits, lump_sums, premiums, deferred)
        return policy_of(model, terms, interest, notes)

    @earlier_keywords(lives="simulations")
    def simulate(
        self,
        *,
        state: str,
        age: int,
        to_age: int,
        duration: float = 0,
        simulations: int = 10_000,
        seed: int = 0,
        progress: Progress | None = None,
    ) -> Histories:
        """Draw random life histories from the model.

        Parameters
        ----------
        state
            The state in which the life starts.
        age
            The whole age at the start.
        to_age
            The whole age to which the life is followed.
        duration
            The years already spent in `state`, from 0 to 50.
        simulations
            The number of lives, from 2 to 1,000,000.
        seed
            Of the random numbers: a whole number, 0 or more. The same seed gives the same result.
        progress
            Called with the share of the work that is done.

        Returns
        -------
        Histories
            The stays of every life, marked as simulated.
        """
        model = self._discretised(state, age, to_age, duration)[0]
        return simulate_stays(model, simulations, seed, progress).histories(model)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the transitions to a JSON file, which `read_state_model` opens.

        The file does not hold any rates that they follow: give those again when it is read. It
        holds no code either, so a model with a law from `define_law` cannot be saved.

        Parameters
        ----------
        path
            The file to write.
        """
        Path(path).write_text(model_text(self.transitions), encoding="utf-8")

    @staticmethod
    def file_text(
        transitions: Sequence[Sequence[Any]], settings: dict[str, str] | None = None
    ) -> str:
        """The text of a model's file, with a page's settings.

        :meta private:
        """
        return model_text(transitions, settings)

    @staticmethod
    def parse_file(content: bytes) -> tuple[list[tuple[Any, ...]], dict[str, str]]:
        """The transitions and the page's settings in a model's file.

        :meta private:
        """
        return read_model_text(content)

    @staticmethod
    def transition_name(from_state: str, to_state: str) -> str:
        """A transition's name, as results label it. The states are not checked.

        :meta private:
        """
        return move_name(from_state, to_state)

    @staticmethod
    def states_of(transitions: Sequence[Sequence[str]]) -> list[str]:
        """The `states` that a model of these transitions would have.

        :meta private:
        """
        return states_in(transitions)

    def _subject(self) -> str:
        return f"{counted(len(self._transitions), 'transition')} among {listed(self.states)}"

    def _discretised(
        self, state: object, age: object, to_age: object, duration: object
    ) -> tuple[DiscretisedModel, list[str]]:
        """The model along one life's ages, and the notes on it."""
        start = self.states.index(options.one_of("state", state, self.states))
        first = options.whole_number("age", age, 0, OLDEST_AGE - 1)
        ages = range(first, options.whole_number("to_age", to_age, first + 1, OLDEST_AGE))
        notes: list[str] = []
        used = {each.kind for each in self._transitions} & self._bases.keys()
        hazards = {kind: self._hazards(kind, ages, notes) for kind in sorted(used)}
        yearly_rates = np.transpose([each.at(np.array(ages, float)) for each in self._transitions])
        for number, each in enumerate(self._transitions):
            if each.kind in hazards:
                yearly_rates[:, number] = np.minimum(
                    yearly_rates[:, number] * hazards[each.kind], MAX_INTENSITY
                )
            if each.kind == TABLE:
                notes += _table_range_notes(each, ages)
            if _has_unlogged_constant(each):
                notes.append(
                    Caution(
                        f"In {each.name}, ε is a logarithm, and adds about one move a year. "
                        "For a constant of 0.001, write −6.9."
                    )
                )
        stay = options.number("duration", duration, 0, MAX_DURATION)
        transitions = tuple(map(_multiplied, self._transitions, self._multiples))
        model = DiscretisedModel(self.states, transitions, start, stay, ages, yearly_rates)
        return model, [*model.check(), *notes]

    def _hazards(self, kind: str, ages: range, notes: list[str]) -> Grid:
        """The hazards at these ages of the basis that transitions of this kind follow."""
        basis, is_spouse = self._bases[kind], kind == SPOUSE
        gap = self._age_gap if is_spouse else 0
        if ages.start < gap:
            raise SettingsError(
                Refusal("The spouse is not yet born. Lessen the gap between their ages.", "age_gap")
            )
        year = self._year or basis.default_year
        if year is None and basis.needs_year:
            raise SettingsError("This basis changes with time. Give the year of the start.")
        # As in a valuation, a spouse was never underwritten, and so has no select rates.
        life = pd.DataFrame([{"age": ages.start - gap, "duration": OLDEST_AGE if is_spouse else 0}])
        paths = LifePaths(life, len(ages), year or basis.fallback_year, True, ages.stop - gap)
        (hazard,) = basis.hazards(paths, notes)
        if np.isnan(hazard).any():
            whose = "spouse’s " if is_spouse else ""
            raise DataError(
                Refusal(
                    f"The {whose}mortality has no rate at "
                    f"{named_runs('age', paths.ages[0, np.isnan(hazard)])}. Follow the life over "
                    "other ages, or choose other rates.",
                    "age",
                    "to_age",
                    "basis",
                )
            )
        return np.asarray(hazard)


def _multiplied(each: Transition, multiple: float) -> Transition:
    """A transition times `multiple`, through its multiples by duration, which suit any kind."""
    if multiple == 1:
        return each
    steps = {0.0: 1.0} | dict(each.by_duration)
    return replace(each, by_duration=tuple((start, multiple * by) for start, by in steps.items()))


def _has_unlogged_constant(each: Transition) -> bool:
    """Whether a built-in law's ε looks like Makeham's constant itself, and not its logarithm."""
    if each.law is None or each.has_defined_law:
        return False
    epsilon = dict(zip(each.law.parameter_names, each.values, strict=True)).get("epsilon")
    return epsilon is not None and bool(0 <= epsilon < 0.1)


def _table_range_notes(each: Transition, ages: range) -> list[str]:
    starts = [int(age) for age, _ in each.values]
    last_width = starts[-1] - starts[-2] if len(starts) > 1 else OLDEST_AGE
    if starts[0] <= ages.start and ages.stop <= starts[-1] + last_width:
        return []
    return [
        f"The table of {each.name} runs from age {starts[0]} to {starts[-1]}. Its first and last "
        "values hold at all other ages."
    ]


def states_in(moves: Sequence[Sequence[str]]) -> list[str]:
    """The states, in the order in which they are first left, and then the final ones."""
    return list(dict.fromkeys([*(move[0] for move in moves), *(move[1] for move in moves)]))


def state_model(
    transitions: Iterable[Sequence[Any]],
    *,
    mortality: MortalityBasis | Rates | None = None,
    spouse: MortalityBasis | Rates | None = None,
    age_gap: int = 0,
    year: int | None = None,
) -> StateModel:
    """Define a model of states by its transitions and their intensities.

    Parameters
    ----------
    transitions
        From 1 to 40, among at most 12 states. Each is (from, to, intensity), or (from, to, kind,
        values). The kinds are "constant"; a `Law` or its name, with its parameters; "table",
        with intensities by age; and "mortality" or "spouse", with a multiple of those rates. A
        fifth item gives multiples by years in the state, such as {0.25: 0.3, 2: 0.02}.
    mortality
        The rates for the kind "mortality": a basis, or anything that serves as one.
    spouse
        The rates for the kind "spouse".
    age_gap
        The whole years by which the spouse is younger, from −50 to 50.
    year
        The life meets the rates from its 1 January. By default the first year after their data.

    Returns
    -------
    StateModel
        To solve, price, simulate and save.

    References
    ----------
    Macdonald, Richards and Currie (2018), chapters 14 to 16.

    Examples
    --------
    >>> moves = [
    ...     ("well", "ill", "gompertz", (-7, 0.06)),
    ...     ("ill", "well", "constant", 4, {0.25: 0.3, 2: 0.02}),
    ...     ("well", "dead", "mortality", 0.8),
    ...     ("ill", "dead", "table", {40: 0.01, 60: 0.05}),
    ... ]
    >>> mc.state_model(moves, mortality=mc.sample("denmark", sex="female"))
    StateModel: 4 transitions among well, ill and dead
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
        {
            kind: as_basis(each_rates)
            for kind, each_rates in rates.items()
            if each_rates is not None
        },
        options.whole_number("age_gap", age_gap, -50, 50),
        None if year is None else options.whole_number("year", year, MIN_YEAR, MAX_YEAR),
        (1.0,) * len(checked),
    )


def read_state_model(
    path: str | PathLike[str],
    *,
    mortality: MortalityBasis | Rates | None = None,
    spouse: MortalityBasis | Rates | None = None,
    age_gap: int = 0,
    year: int | None = None,
) -> StateModel:
    """Open a model that `StateModel.save` or the Multiple states page wrote.

    Parameters
    ----------
    path
        The model's JSON file. Nothing in it is run.
    mortality
        The rates for transitions of the kind "mortality", which the file does not hold.
    spouse
        The rates for the kind "spouse".
    age_gap
        The whole years by which the spouse is younger, from −50 to 50.
    year
        The life meets the rates from its 1 January. By default the first year after their data.

    Returns
    -------
    StateModel
        As from `state_model`.

    References
    ----------
    The format is this project's own: see docs/multiple-states.md.
    """
    try:
        content = Path(path).read_bytes()
    except (OSError, TypeError):
        raise DataError(f"{quoted(str(path))} cannot be read. Check the path.") from None
    transitions = read_model_text(content)[0]
    return state_model(transitions, mortality=mortality, spouse=spouse, age_gap=age_gap, year=year)
