"""Estimates from counts alone: Nelson–Aalen, Aalen–Johansen and cumulative incidence (chapter 17).

A life is at risk at an age if it entered before it, and has not left before it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np
import pandas as pd
from scipy.linalg import solve_banded

from mortality_core import options
from mortality_core.arrays import Grid, ratio
from mortality_core.data.histories import Histories, as_histories, move_name
from mortality_core.data.standard_table import IntArray
from mortality_core.errors import DataError, SettingsError
from mortality_core.portfolio.curves import at_risk
from mortality_core.results import Result
from mortality_core.wording import Refusal, counted, quoted

Z_95 = NormalDist().inv_cdf(0.975)
_POINTS_A_YEAR, _FEW_AT_RISK, _NUMBERS_AT_ONCE = 4, 10, 2_000_000
INDEPENDENCE = (
    "Removing a cause assumes that the other intensities would stay as they are. No data can show "
    "that: those who are spared may be frailer, or fitter, than the rest."
)


@dataclass(frozen=True, eq=False)
class _Moves:
    """The transitions that were observed, in order of age."""

    ages: Grid
    sources: IntArray
    targets: IntArray
    at_risk: Grid
    """In the state that was left."""

    @classmethod
    def after(cls, histories: Histories, age: float) -> "_Moves":
        source, target, entry, leaving = histories.columns
        rows = np.flatnonzero((target >= 0) & (leaving > age))
        rows = rows[np.argsort(leaving[rows])]
        ages, sources, lives = leaving[rows], source[rows], np.empty(len(rows))
        for state in np.unique(sources):
            leaves_state, in_state = sources == state, source == state
            lives[leaves_state] = at_risk(ages[leaves_state], entry[in_state], leaving[in_state])
        return cls(ages, sources.astype(np.int64), target[rows].astype(np.int64), lives)

    def only(self, rows: np.ndarray) -> "_Moves":
        return _Moves(self.ages[rows], self.sources[rows], self.targets[rows], self.at_risk[rows])

    def product_integral(self, start: int, count: int) -> tuple[Grid, Grid]:
        """The distinct ages, and the chance of each state before the first and after each.

        p(k) = p(k − 1) (I + dA(k)) is a banded triangular system, which LAPACK runs through.
        """
        is_new = np.diff(self.ages, prepend=-1) > 0
        step, firsts = is_new.cumsum() - 1, np.append(np.flatnonzero(is_new), len(is_new))
        chances = np.zeros((len(firsts), count))
        chances[0, start], size = 1, _NUMBERS_AT_ONCE // (2 * count**2)
        for first in range(0, len(firsts) - 1, size):
            last = min(first + size, len(firsts) - 1)
            rows, unknowns = slice(firsts[first], firsts[last]), (last - first + 1) * count
            column, share = (
                (step[rows] - first) * count + self.sources[rows],
                1 / self.at_risk[rows],
            )
            band = np.zeros((2 * count, unknowns))
            band[0], band[count] = 1, np.bincount(column, share, unknowns) - 1
            np.subtract.at(band, (count + self.targets[rows] - self.sources[rows], column), share)
            known = np.pad(chances[first], (0, unknowns - count))
            solved = solve_banded((2 * count - 1, 0), band, known, check_finite=False)
            chances[first : last + 1] = solved.reshape(-1, count)
        return self.ages[is_new], chances.clip(0, 1)


def _start(histories: Histories, state: object, age: object) -> tuple[int, float, float]:
    """The state's number, and the first and last age."""
    number = histories.states.index(options.one_of("state", state, histories.states))
    source, _, entry, leaving = histories.columns
    if not (in_state := source == number).any():
        raise SettingsError(
            Refusal(f"Nobody is ever watched in {quoted(str(state))}. Start in another.", "state")
        )
    first, last = entry[in_state].min(), leaving[in_state].max()
    age = float(first) if age is None else options.number("age", age, 0, 200)
    if not first - 1 < age < last:
        raise DataError(
            Refusal(
                f"Lives are seen in {quoted(str(state))} only from age {first:.1f} to {last:.1f}. "
                "Start within those ages.",
                "age",
            )
        )
    return number, age, float(leaving.max())


def _quarters(first: float, last: float) -> Grid:
    """The first age, and each quarter of a year after it up to the last."""
    inner = np.arange(np.floor(first * _POINTS_A_YEAR) + 1, np.floor(last * _POINTS_A_YEAR) + 1)
    return np.append(first, inner / _POINTS_A_YEAR)


@dataclass(frozen=True, eq=False)
class AalenJohansen(Result):
    """The chance of being in each state by age, estimated with no model. It has no limits.

    Attributes
    ----------
    states
        The names of the states.
    ages
        The exact age at the start, and the last at which anyone is watched.
    notes
        They say from which age fewer than 10 lives are at risk.
    """

    states: list[str]
    ages: tuple[float, float]
    notes: tuple[str, ...]
    _steps: Grid = field(repr=False)
    _chances: Grid = field(repr=False)

    def at(self, age: float | Sequence[float]) -> "pd.Series[float] | pd.DataFrame":
        """The chance of each state at exact ages. NaN outside `ages`.

        Parameters
        ----------
        age
            One exact age, or several.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            A series by state for one age; a table with age down and state across for several.
        """
        table = self._at(
            np.array([options.number("age", a, 0, 200) for a in np.ravel(age).tolist()])
        )
        return table if isinstance(age, Iterable) else table.iloc[0]

    @property
    def table(self) -> pd.DataFrame:
        """The chance of each state, at every quarter of a year."""
        return self._at(_quarters(*self.ages))

    def summary(self) -> pd.DataFrame:
        """The chance of each state at the start, and at each later birthday.

        Returns
        -------
        pandas.DataFrame
            A copy, which may be changed freely.
        """
        table = self.table
        return table[(table.index % 1 == 0) | (table.index == self.ages[0])]

    def _subject(self) -> str:
        return f"{counted(len(self.states), 'state')}, ages {self.ages[0]:.4g}–{self.ages[1]:.4g}"

    def _at(self, ages: Grid) -> pd.DataFrame:
        found = self._chances[np.searchsorted(self._steps, ages, "right")]
        found[(ages < self.ages[0]) | (ages > self.ages[1])] = np.nan
        return pd.DataFrame(found, pd.Index(ages, name="age"), pd.Index(self.states, name="state"))


def _product_estimate(
    histories: Histories, moves: _Moves, start: int, span: tuple[float, float]
) -> AalenJohansen:
    """The Aalen–Johansen estimate from these moves, with notes on where few are at risk."""
    steps, chances = moves.product_integral(start, len(histories.states))
    estimate, notes = AalenJohansen(histories.states, span, (), steps, chances), []
    ages = _quarters(*span)[1:]
    occupied, (source, _, entry, leaving) = estimate._at(ages).to_numpy(), histories.columns
    for state in np.unique(moves.sources):
        lives = at_risk(ages, entry[source == state], leaving[source == state])
        if (thin := (lives < _FEW_AT_RISK) & (occupied[:, state] > 0.05)).any():
            notes.append(
                f"At {ages[thin][0]:.0f}, fewer than {_FEW_AT_RISK} lives are watched in "
                f"{quoted(histories.states[state])}. From there on the estimate is rough."
            )
    return AalenJohansen(histories.states, span, (*histories.remarks, *notes), steps, chances)


def aalen_johansen(histories: Histories, *, state: str, age: float | None = None) -> AalenJohansen:
    """Estimate the chance of each state by age, for a life that starts in one of them.

    It assumes that how a life came to a state does not matter.

    Parameters
    ----------
    histories
        The stays, as from `read_histories`.
    state
        The state in which the life starts.
    age
        The exact age at the start. By default the first at which anyone is seen in that state.

    Returns
    -------
    AalenJohansen
        The chances at any later age.

    References
    ----------
    Macdonald, Richards and Currie (2018), chapter 17.

    Examples
    --------
    >>> study = mc.sample_histories(lives=2000)
    >>> chances = mc.aalen_johansen(study, state="Healthy", age=60).at(70)
    >>> list(chances.index), float(chances.sum().round(6))
    (['Healthy', 'Ill', 'Dead'], 1.0)
    """
    start, first, last = _start(as_histories(histories), state, age)
    return _product_estimate(histories, _Moves.after(histories, first), start, (first, last))


def nelson_aalen(histories: Histories, *, age: float | None = None) -> pd.DataFrame:
    """Estimate the integrated intensity of every transition, with no model.

    The variance is Aalen's, and the limits are normal on the logarithm.

    Parameters
    ----------
    histories
        The stays, as from `read_histories`.
    age
        The exact age from which to integrate. By default the first at which anyone is seen.

    Returns
    -------
    pandas.DataFrame
        For every quarter of a year. The columns are the transitions, and under each its `estimate`
        and 95% `lower` and `upper` limits. It has `attrs["notes"]`.

    References
    ----------
    Macdonald, Richards and Currie (2018), chapter 17.

    Examples
    --------
    >>> table = mc.nelson_aalen(mc.sample_histories(lives=2000), age=60)
    >>> float(table.loc[70, ("Healthy → Ill", "estimate")].round(1))
    0.3
    """
    source, _, entry, leaving = as_histories(histories).columns
    first = float(entry.min()) if age is None else options.number("age", age, 0, leaving.max())
    moves, ages, tables = _Moves.after(histories, first), _quarters(first, leaving.max()), {}
    for names in histories.transitions:
        left, entered = map(histories.states.index, names)
        of_kind = moves.only((moves.sources == left) & (moves.targets == entered))
        reached = np.searchsorted(of_kind.ages, ages, "right")
        total, variance = (np.append(0, (of_kind.at_risk**-p).cumsum())[reached] for p in (1, 2))
        total[ages > leaving[source == left].max()] = np.nan
        spread = np.exp(Z_95 * np.nan_to_num(ratio(np.sqrt(variance), total)))
        limits = {"estimate": total, "lower": total / spread, "upper": total * spread}
        tables[move_name(*names)] = pd.DataFrame(limits, pd.Index(ages, name="age"))
    table = pd.concat(tables, axis=1)
    table.attrs["notes"] = tuple(histories.remarks)
    return table


def cumulative_incidence(
    histories: Histories, *, state: str, age: float | None = None, without: str | None = None
) -> pd.DataFrame:
    """Estimate the chance that a stay in a state has ended in each way, by age.

    Parameters
    ----------
    histories
        The stays, as from `read_histories`.
    state
        The state whose first exit is studied.
    age
        The exact age at the start. By default the first at which anyone is seen in that state.
    without
        A destination to remove. That assumes that the causes act independently, which no data can
        show.

    Returns
    -------
    pandas.DataFrame
        For every quarter of a year. Under each destination are its `incidence` and
        `one_minus_kaplan_meier`, which overstates it by treating the other exits as censoring. It
        has `attrs["notes"]`.

    References
    ----------
    Macdonald, Richards and Currie (2018), chapter 17 and section 16.3.

    Examples
    --------
    >>> study = mc.sample_histories(lives=2000)
    >>> ill = mc.cumulative_incidence(study, state="Healthy", age=60)["Ill"].loc[85]
    >>> bool(ill["incidence"] < ill["one_minus_kaplan_meier"])
    True
    """
    start, first, _ = _start(as_histories(histories), state, age)
    span = first, float(histories.columns[3][histories.columns[0] == start].max())
    causes = [target for source, target in histories.transitions if source == state]
    if without is not None:
        causes.remove(options.one_of("without", without, causes))
    if not causes:
        raise DataError(
            Refusal(
                f"No way out of {quoted(state)} is left to estimate. Choose another state.", "state"
            )
        )
    codes, moves = [*map(histories.states.index, causes)], _Moves.after(histories, first)
    moves = moves.only((moves.sources == start) & np.isin(moves.targets, codes))
    together, tables = _product_estimate(histories, moves, start, span), {}
    for cause, code in zip(causes, codes, strict=True):
        steps, chances = moves.only(moves.targets == code).product_integral(
            start, len(histories.states)
        )
        alone = AalenJohansen(histories.states, span, (), steps, chances).table[cause]
        tables[cause] = pd.DataFrame(
            {"incidence": together.table[cause], "one_minus_kaplan_meier": alone}
        )
    table = pd.concat(tables, axis=1)
    table.attrs["notes"] = together.notes if without is None else (*together.notes, INDEPENDENCE)
    return table
