"""A model laid along one life's ages: what the solvers and the simulation work on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortality_core.arrays import Grid
from mortality_core.data.standard_table import IntArray
from mortality_core.errors import SettingsError
from mortality_core.multistate.transitions import MAX_INTENSITY, Transition
from mortality_core.wording import Caution, Refusal, listed, quoted

_MAX_BANDS = 40


@dataclass(frozen=True, eq=False)
class DurationBands:
    """Each state cut by time spent in it, so that no multiple changes within a band.

    A state's bands are next to each other, the shortest stays first.
    """

    state: IntArray
    start: Grid
    multiples: Grid
    """Shape (bands, transitions). 0 for a transition out of another state."""

    @property
    def first(self) -> IntArray:
        """The first band of each state."""
        return np.flatnonzero(self.start == 0)

    def band_at(self, state: int, duration: float) -> int:
        """The band of a life that has been in `state` for `duration` years."""
        return int(np.flatnonzero((self.state == state) & (self.start <= duration))[-1])


@dataclass(frozen=True, eq=False)
class ForwardSolution:
    """The solution of the forward equations, in many short pieces of time."""

    probabilities: Grid
    """Shape (birthdays, states)."""
    when: Grid
    """Of each piece, in years from the start."""
    time: Grid
    """Shape (pieces, bands): the expected years spent."""
    moves: Grid
    """Shape (pieces, transitions): the expected number made."""


@dataclass(frozen=True, eq=False)
class PaymentStreams:
    """Several streams of payments, valued side by side."""

    rates: Grid
    """Shape (bands, streams): a year, while there."""
    sums: Grid
    """Shape (transitions, streams)."""
    forces: Grid
    """Of interest, in each year."""

    def discount(self, when: Grid) -> Grid:
        """The discount factors for these times, in years from the start."""
        cumulative = np.append(0, self.forces.cumsum())
        return np.asarray(np.exp(-np.interp(when, np.arange(len(cumulative)), cumulative)))


@dataclass(frozen=True, eq=False)
class DiscretisedModel:
    """A state model's intensities in each year of age that one life passes through."""

    states: list[str]
    transitions: tuple[Transition, ...]
    start: int
    duration: float
    ages: range
    """The years of age that are lived."""
    yearly_rates: Grid
    """Shape (years, transitions): the intensities that are level within a year of age."""

    @cached_property
    def sources(self) -> IntArray:
        return np.array([self.states.index(each.source) for each in self.transitions])

    @cached_property
    def targets(self) -> IntArray:
        return np.array([self.states.index(each.target) for each in self.transitions])

    @property
    def transient_states(self) -> list[str]:
        """The states that have a way out."""
        return [state for number, state in enumerate(self.states) if number in self.sources]

    @property
    def life_text(self) -> str:
        """The life that is followed, in a few words."""
        return (
            f"from {quoted(self.states[self.start])} at age {self.ages.start} to {self.ages.stop}"
        )

    def rates(self, fractions: Grid) -> Grid:
        """The intensities at fractions of each year: shape (years, fractions, transitions)."""
        found = np.repeat(self.yearly_rates[:, None], len(fractions), axis=1)
        ages = np.arange(self.ages.start, self.ages.stop)[:, None] + fractions
        for number, each in enumerate(self.transitions):
            if each.law:
                found[..., number] = each.at(ages)
        return found

    def bands(self, deferred: float = 0.0, paying: frozenset[str] = frozenset()) -> DurationBands:
        """The bands of duration. States that are `paying` are also cut at `deferred` years."""
        rows = []
        for number, state in enumerate(self.states):
            out = [each for each in self.transitions if each.source == state]
            starts = {start for each in out for start, _ in each.by_duration}
            if state in paying:
                starts.add(deferred)
            for start in sorted({0.0, *starts}):
                multiples = [t.multiple_after(start) if t in out else 0.0 for t in self.transitions]
                rows.append((number, start, multiples))
        if len(rows) > _MAX_BANDS:
            raise SettingsError(
                f"The durations cut the states into over {_MAX_BANDS} bands. Use the same "
                "durations for all the ways out of a state."
            )
        return DurationBands(*map(np.array, zip(*rows, strict=True)))

    def _check_defined_laws(self) -> None:
        """Refuse a user's law that is negative or undefined, as no built-in one can be."""
        ages = np.arange(12 * self.ages.start, 12 * self.ages.stop + 1) / 12
        for each in self.transitions:
            if each.has_defined_law and not (is_valid := each.at(ages) >= 0).all():
                raise SettingsError(
                    Refusal(
                        f"The law of {each.name} is negative or undefined at age "
                        f"{ages[is_valid.argmin()]:.4g}. Check its parameters, or follow other "
                        "ages.",
                        "to_age",
                    )
                )

    def check(self) -> list[str]:
        """Refuse what cannot be solved, and return notes on what may be a slip."""
        self._check_defined_laws()
        peaks = self.rates(np.array([0.0, 1.0])).max(axis=1)
        for each, peak in zip(self.transitions, peaks.T, strict=True):
            if not (solvable := peak <= MAX_INTENSITY).all():
                raise SettingsError(
                    Refusal(
                        f"{each.name} passes {MAX_INTENSITY:,} moves a year at age "
                        f"{self.ages[int(solvable.argmin())]}. Check its parameters, or stop "
                        "younger.",
                        "to_age",
                    )
                )
        start, count = quoted(self.states[self.start]), len(self.states)
        if self.start not in self.sources:
            raise SettingsError(
                Refusal(
                    f"{start} has no way out, so nothing happens to a life that starts there. Add "
                    "a transition from it, or start in another state.",
                    "state",
                )
            )
        adjacency, largest = np.eye(count), (peaks * self.bands().multiples.max(0)).max(0)
        adjacency[self.sources, self.targets] = largest > 0
        reaches = np.linalg.matrix_power(adjacency, count) > 0
        absorbing = ~np.isin(np.arange(count), self.sources)
        names = np.array([quoted(state) for state in self.states])
        notes = []
        if (unreachable := ~reaches[self.start]).any():
            notes.append(
                f"{listed(names[unreachable])} cannot be reached from {start}. If that is a slip, "
                "add a transition or check the spelling."
            )
        if (trapped := ~unreachable & ~reaches[:, absorbing].any(axis=1)).any():
            notes.append(
                Caution(
                    f"There is no way out of the model from {listed(names[trapped])}: such "
                    "lives never end. Add a transition to a final state, such as death."
                )
            )
        return notes
