"""A model laid along one life's ages: what the solvers and the simulation work on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortality_core.arrays import Grid
from mortality_core.data.standard_table import Whole
from mortality_core.errors import SettingsError
from mortality_core.laws.formulas import FIXED
from mortality_core.multistate.transitions import FASTEST, Transition
from mortality_core.wording import listed, quoted

_MAX_BANDS = 40


@dataclass(frozen=True, eq=False)
class DurationBands:
    """Each state cut by time spent in it, so that no multiple changes within a band. A state's
    bands are next to each other, the shortest stays first."""

    state: Whole
    start: Grid
    multiples: Grid
    """Shape (bands, transitions). 0 for a transition out of another state."""

    @property
    def first(self) -> Whole:
        """Of each state."""
        return np.flatnonzero(self.start == 0)

    def holding(self, state: int, duration: float) -> int:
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
        spent = np.append(0, self.forces.cumsum())
        return np.asarray(np.exp(-np.interp(when, np.arange(len(spent)), spent)))


@dataclass(frozen=True, eq=False)
class DiscretisedModel:
    states: list[str]
    transitions: tuple[Transition, ...]
    start: int
    duration: float
    ages: range
    """The years of age that are lived."""
    level: Grid
    """Shape (years, transitions): the intensities that are level within a year of age."""

    @cached_property
    def sources(self) -> Whole:
        return np.array([self.states.index(each.source) for each in self.transitions])

    @cached_property
    def targets(self) -> Whole:
        return np.array([self.states.index(each.target) for each in self.transitions])

    @property
    def living(self) -> list[str]:
        """The states that have a way out."""
        return [state for number, state in enumerate(self.states) if number in self.sources]

    def rates(self, fractions: Grid) -> Grid:
        """Shape (years, fractions, transitions): at these fractions of each year of age."""
        found = np.repeat(self.level[:, None], len(fractions), axis=1)
        ages = np.arange(self.ages.start, self.ages.stop)[:, None] + fractions
        for number, each in enumerate(self.transitions):
            if each.kind in FIXED:
                found[..., number] = each.at(ages)
        return found

    def bands(self, deferred: float = 0.0, paying: frozenset[str] = frozenset()) -> DurationBands:
        rows = []
        for number, state in enumerate(self.states):
            out = [each for each in self.transitions if each.source == state]
            starts = {start for each in out for start, _ in each.by_duration}
            for start in sorted({0.0, deferred * (state in paying), *starts}):
                multiples = [t.multiple_after(start) * (t in out) for t in self.transitions]
                rows.append((number, start, multiples))
        if len(rows) > _MAX_BANDS:
            raise SettingsError(
                f"The durations cut the states into over {_MAX_BANDS} bands. Use the same "
                "durations for all the ways out of a state."
            )
        return DurationBands(*map(np.array, zip(*rows, strict=True)))

    def check(self) -> list[str]:
        """Refuses what cannot be solved, and gives notes on what may be a slip."""
        peaks = self.rates(np.array([0.0, 1.0])).max(axis=1)
        for each, peak in zip(self.transitions, peaks.T, strict=True):
            if not (sound := peak <= FASTEST).all():
                raise SettingsError(
                    f"{each.name} passes {FASTEST:,} moves a year at age "
                    f"{self.ages[int(sound.argmin())]}. Check its parameters, or stop younger."
                )
        start, count = quoted(self.states[self.start]), len(self.states)
        if self.start not in self.sources:
            raise SettingsError(
                f"{start} has no way out, so nothing happens to a life that starts there. Add a "
                "transition from it, or start in another state."
            )
        leads = np.eye(count)
        leads[self.sources, self.targets] = (peaks * self.bands().multiples.max(0)).max(0) > 0
        reaches = np.linalg.matrix_power(leads, count) > 0
        ends = ~np.isin(np.arange(count), self.sources)
        names = np.array([quoted(state) for state in self.states])
        notes = []
        if (apart := ~reaches[self.start]).any():
            notes.append(
                f"{listed(names[apart])} cannot be reached from {start}. If that is a slip, add a "
                "transition or check the spelling."
            )
        if (trapped := ~apart & ~reaches[:, ends].any(axis=1)).any():
            notes.append(
                f"There is no way out of the model from {listed(names[trapped])}: such lives never "
                "end. Add a transition to a final state, such as death."
            )
        return notes
