"""Life histories: a row for each stay of a life in a state, and what is wrong with any of them."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, SpanLike
from mortality_core.data.frames import OLDEST_AGE
from mortality_core.data.standard_table import IntArray
from mortality_core.errors import DataError, SettingsError
from mortality_core.results import Result
from mortality_core.wording import Refusal, brief, counted

MAX_STATES, MAX_NAME = 12, 30
LEFT_OUT = (
    "No identifier",
    "No state",
    "No valid entry",
    "No valid exit",
    "Exit is before entry",
    f"An age is not between 0 and {OLDEST_AGE}",
    "Impossible: a stay after death",
    "Impossible: not one of the moves allowed",
    "Overlaps an earlier stay of the same life",
    "Impossible: starts in a state that the stay before did not end in",
)
KEPT = (
    "Gap after the stay before, which counts as time unwatched",
    "Gap, after which the life is not in the state that it last entered",
    "Moves on at the moment of entry, and is counted a moment later",
)
_DEATH = r"(?i)^(?:(?:both |all )?dead|death|died|deceased|tot|død|död|mort|décédé)$"
_MOMENT = 1e-6
"""Half a minute. Ages that are closer are the same."""


def move_name(source: str, target: str) -> str:
    """A transition's label, as in “Healthy → Ill”."""
    return f"{source} → {target}"


@dataclass(frozen=True, eq=False)
class Histories(Result):
    """Life histories: a row for each stay of a life in a state.

    Attributes
    ----------
    name, source
        What to call them, and where they come from.
    simulated
        Whether the lives are made up.
    notes
        What was assumed in reading them. Faulty rows are in `problems`.
    """

    _given: pd.DataFrame = field(repr=False)
    """row, life (a number from 1, or 0 if unknown), from_state, to_state (missing for a life
    that is still there), entry_age, exit_age, and perhaps sex."""
    name: str
    source: str
    notes: tuple[str, ...] = ()
    simulated: bool = False
    _allowed: tuple[tuple[str, str], ...] | None = field(default=None, repr=False)
    _selection: tuple[str | None, float, float] = field(default=(None, 0, OLDEST_AGE), repr=False)

    @property
    def states(self) -> list[str]:
        """The names of the states."""
        return list(self._given["from_state"].cat.categories)

    @cached_property
    def _checked(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return _stays_and_problems(self._given, self._allowed)

    @property
    def problems(self) -> pd.DataFrame:
        """By row of the file: the `problem`, and whether the row is `kept` in spite of it."""
        return self._checked[1].copy(deep=False)

    @cached_property
    def stays(self) -> pd.DataFrame:
        """The stays that are used, by row of the file, in order of life and age.

        The columns are `life`, `from_state`, `to_state` (missing if no move was seen),
        `entry_age`, `exit_age` and, if the file has it, `sex`.
        """
        stays, (sex, first, last) = self._checked[0], self._selection
        chosen = (stays["exit_age"] > first) & (stays["entry_age"] < last)
        stays = stays[chosen & (stays["sex"] == sex) if sex else chosen]
        return stays.assign(
            to_state=stays["to_state"].where(stays["exit_age"] <= last),
            entry_age=stays["entry_age"].clip(lower=first),
            exit_age=stays["exit_age"].clip(upper=last),
        )

    @cached_property
    def columns(self) -> tuple[IntArray, IntArray, Grid, Grid]:
        """Each stay's two states, by number with −1 for none, and its two ages.

        :meta private:
        """
        source, target = (np.asarray(self.stays[n].cat.codes) for n in ("from_state", "to_state"))
        return source, target, self.stays["entry_age"].to_numpy(), self.stays["exit_age"].to_numpy()

    @cached_property
    def transitions(self) -> list[tuple[str, str]]:
        """The moves that some life made, as (from, to) pairs of states."""
        (source, target, *_), states = self.columns, self.states
        made = np.unique((source.astype(int) * len(states) + target)[target >= 0])
        return [(states[code // len(states)], states[code % len(states)]) for code in made]

    @property
    def sexes(self) -> list[str]:
        """The sexes that the lives have; empty if the file gives none."""
        return sorted(self._checked[0]["sex"].dropna().unique()) if "sex" in self._given else []

    @property
    def remarks(self) -> tuple[str, ...]:
        """The notes, and one on any rows that are left out.

        :meta private:
        """
        lost = int((~self._checked[1]["kept"]).sum())
        if not lost:
            return self.notes
        return (*self.notes, f"Left out, for their faults: {counted(lost, 'row')}.")

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the whole content, and of any selection."""
        about = self.name, self.notes, self.states, self._allowed, self._selection
        rows = pd.util.hash_pandas_object(self._given, index=False).to_numpy()
        return hashlib.sha256(repr(about).encode() + rows.tobytes()).hexdigest()

    def select(
        self, *, sex: Literal["female", "male"] | None = None, ages: SpanLike | None = None
    ) -> "Histories":
        """The lives of one sex, and their time between two ages.

        Parameters
        ----------
        sex
            One of `sexes`. All lives by default.
        ages
            Two exact ages, in whole years. A stay that runs past either is cut there.

        Returns
        -------
        Histories
            With the same `problems`.
        """
        own, first, last = self._selection
        if sex is not None and not self.sexes:
            raise SettingsError("These histories have no sexes. Leave sex out.")
        own = own if sex is None else options.one_of("sex", sex, [own] if own else self.sexes)
        young, old = options.span_within("ages", ages, range(OLDEST_AGE + 1))
        chosen = replace(self, _selection=(own, max(first, young), min(last, old)))
        chosen.__dict__["_checked"] = self._checked
        return as_histories(chosen)

    def summary(self) -> pd.DataFrame:
        """The crude rate of each transition.

        Returns
        -------
        pandas.DataFrame
            By transition: the `moves`, the years of `exposure` in the state left, and their `rate`.
        """
        (source, target, entry, leaving), rows = self.columns, {}
        for names in self.transitions:
            left, entered = map(self.states.index, names)
            there = source == left
            moves, exposure = (target[there] == entered).sum(), (leaving - entry)[there].sum()
            rows[move_name(*names)] = {
                "moves": moves,
                "exposure": exposure,
                "rate": moves / exposure,
            }
        return pd.DataFrame.from_dict(rows, "index").rename_axis("transition")

    def _subject(self) -> str:
        lives = self.stays["life"].nunique()
        return f"{brief(self.name, 50)}, {counted(lives, 'life')}"

    def _key_figures(self) -> Mapping[str, object]:
        return {
            "states": len(self.states),
            "stays": len(self.stays),
            "problems": len(self.problems),
        }

    def as_file(self) -> pd.DataFrame:
        """A table that `read_histories` reads back as the same histories.

        :meta private:
        """
        given = self._given.assign(life=self._given["life"].where(lambda n: n > 0).astype("Int64"))
        return given.rename(columns={"row": "source row", "life": "id"})


def as_histories(given: object) -> Histories:
    """`given` itself, or a DataError unless it is histories in which some life moves."""
    if not isinstance(given, Histories):
        raise DataError(f"These are a {type(given).__name__}, not histories. Use read_histories.")
    if not given.transitions:
        raise DataError(
            Refusal(
                "No life is seen to move between states. Widen the ages, or add lives.", "more ages"
            )
        )
    return given


def _stays_and_problems(
    given: pd.DataFrame, allowed: tuple[tuple[str, str], ...] | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The stays that can be used, and the problems."""
    table = given.iloc[np.lexsort([given[n] for n in ("exit_age", "entry_age", "life")])]
    life, entry, leaving = (table[n].to_numpy().copy() for n in ("life", "entry_age", "exit_age"))
    source, target = (table[n].cat.codes.to_numpy() for n in ("from_state", "to_state"))
    states = table["from_state"].cat.categories
    is_dead = np.append(states.str.contains(_DEATH), False)
    is_allowed = np.ones((len(states) + 1, len(states) + 1), bool)
    if allowed is not None:
        is_allowed[:-1, :-1] = [[(a, b) in allowed for b in states] for a in states]
    died = pd.Series(np.where(is_dead[target], leaving, np.inf)).groupby(life).transform("min")
    faults = [
        life == 0,
        source < 0,
        np.isnan(entry),
        np.isnan(leaving),
        leaving < entry,
        (entry < 0) | (leaving > OLDEST_AGE),
        is_dead[source] | ((entry > died - _MOMENT) & (leaving > died + _MOMENT)),
        ~is_allowed[source, target],
    ]
    codes = np.select(faults, range(1, len(faults) + 1))

    def consecutive() -> tuple[IntArray, IntArray]:
        """Each sound row that follows another of the same life, and that other."""
        rows = np.flatnonzero(codes == 0)
        follows = life[rows[1:]] == life[rows[:-1]]
        return rows[1:][follows], rows[:-1][follows]

    # At first one row of each life at a time, so that a bad row does not take sound ones with it.
    for is_last in (False, False, False, True):
        rows, before = consecutive()
        latest = pd.Series(leaving[before]).groupby(life[rows]).cummax().to_numpy()
        if not len(overlapping := rows[entry[rows] < latest - _MOMENT]):
            break
        codes[
            overlapping if is_last else overlapping[np.diff(life[overlapping], prepend=-1) > 0]
        ] = len(faults) + 1
    rows, before = consecutive()
    ended = np.where(target < 0, source, target)
    joined = entry[rows] <= leaving[before] + _MOMENT
    codes[rows[joined & (source[rows] != ended[before])]] = len(faults) + 2
    codes[rows[~joined]] = len(LEFT_OUT) + 1 + (source[rows] != ended[before])[~joined]

    # A move needs time at risk before it, and what follows must wait for that.
    is_kept = (codes == 0) | (codes > len(LEFT_OUT))
    entry[rows[joined]] = leaving[before[joined]]
    instant = is_kept & (leaving <= entry) & (target >= 0)
    if instant.any():
        codes[instant] = len(LEFT_OUT) + 3
        waits = pd.Series(instant).groupby([life, entry]).cumsum().to_numpy()
        entry, leaving = (
            entry + _MOMENT * (waits - instant),
            np.where(instant, entry + _MOMENT * waits, leaving),
        )
    stays = table.assign(entry_age=entry, exit_age=leaving)[is_kept & (leaving > entry)]
    problems = pd.DataFrame(
        {
            "problem": pd.Categorical.from_codes(codes - 1, pd.Index([*LEFT_OUT, *KEPT])),
            "kept": is_kept,
        },
        pd.Index(table["row"]),
    )
    return stays.set_index("row"), problems[codes > 0].sort_index()
