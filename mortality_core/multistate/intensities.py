"""Intensities from life histories: by age bands, a law or a kernel (chapters 15 and 17)."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_core import options
from mortality_core.arrays import Grid, Mask, Progress, ratio
from mortality_core.data.histories import Histories, as_histories, move_name
from mortality_core.laws.formulas import GOMPERTZ, Formula, log_hazard, natural_slopes
from mortality_core.laws.law import Law, LawLike
from mortality_core.laws.registry import LAWS
from mortality_core.laws.solver import Solutions, covariance_roots
from mortality_core.multistate.counting import Z_95
from mortality_core.multistate.model import StateModel, state_model
from mortality_core.multistate.transitions import (
    CONSTANT,
    MAX_INTENSITY,
    TABLE,
    Transition,
    checked_kind,
    is_built_in,
)
from mortality_core.poisson import exact_limits
from mortality_core.portfolio.likelihood import HazardModel, SurvivalLikelihood
from mortality_core.portfolio.survival import bound_notes
from mortality_core.results import Result
from mortality_core.smoothing.kernels import KERNELS, KernelName
from mortality_core.spellings import EarlierName
from mortality_core.wording import Caution, counted, named_runs, quoted

RATES, KERNEL = "occurrence_exposure", "kernel"
Method = Literal["occurrence_exposure", "kernel", "constant"]
_MAX_ESTIMATE = 200
"""A built-in law's parameter that is larger has run away."""
_CELLS_A_YEAR, _MIN_MOVES = 12, 10
_ABSENT = -50.0
"""The logarithm of a term for which the data have no use."""


@dataclass(frozen=True, eq=False)
class Intensities(Result):
    """The estimated intensity of each transition, with limits and residuals.

    Attributes
    ----------
    table
        By transition and the age at which a band starts: `moves`, `exposure`, `estimate`, and its
        95% `lower` and `upper` limits. For a law or a kernel the bands are single years, and the
        estimate is at their middle.
    estimates
        A law's parameters, by transition and name: `estimate` and `standard_error`. Empty for bands
        and kernels.
    residuals
        Martingale residuals, by life and transition: moves made less moves expected.
    residuals_by_age
        Their sum up to each birthday. Under each transition: `residual`, and the `lower` and
        `upper` limits within which a true model's would stay at 95% of ages.
    method
        The method, or the name of the law.
    band
        The years in each row of `table`.
    notes
        They say where nobody was at risk, and where a simpler law was used.
    """

    table: pd.DataFrame
    estimates: pd.DataFrame
    residuals: pd.DataFrame
    residuals_by_age: pd.DataFrame
    method: str
    band: int
    notes: tuple[str, ...]
    _transitions: list[tuple[Any, ...]] = field(repr=False)

    parameters = EarlierName("estimates")

    def summary(self) -> pd.DataFrame:
        """The `estimates` of a law's parameters or, if no law was fitted, a copy of `table`.

        Returns
        -------
        pandas.DataFrame
            A copy, which may be changed freely.
        """
        return (self.table if self.estimates.empty else self.estimates).copy()

    def _subject(self) -> str:
        transitions, lives = self.residuals.shape[::-1]
        method = self.method.replace("occurrence_exposure", "occurrence–exposure").replace("_", " ")
        return f"{method}, {counted(transitions, 'transition')}, {counted(lives, 'life')}"

    def model(self) -> StateModel:
        """A model with these intensities, to solve and price.

        Returns
        -------
        StateModel
            Estimates by band or by kernel become tables by age.
        """
        return state_model(self._transitions)


@dataclass(frozen=True, eq=False)
class _TransitionData:
    """The stays in one state, and which of them end in one transition."""

    names: tuple[str, str]
    entry: Grid
    leaving: Grid
    moved: Mask

    @property
    def years(self) -> Grid:
        """The whole ages that span the stays."""
        return np.arange(math.floor(self.entry.min()), math.ceil(self.leaving.max()) + 1.0)

    def counts(self, edges: Grid) -> tuple[Grid, Grid]:
        """The moves and exposure between edges. A move on an edge belongs to the time before."""

        def beyond(ages: Grid) -> Grid:
            cell = np.searchsorted(edges, ages)
            lives, total = (np.bincount(cell, w, len(edges) + 1)[1:] for w in (None, ages))
            return np.asarray(total[::-1].cumsum()[::-1] - edges * lives[::-1].cumsum()[::-1])

        time = -np.diff(beyond(self.leaving) - beyond(self.entry))
        moves = np.bincount(np.searchsorted(edges, self.leaving[self.moved]), None, len(edges) + 1)
        return moves[1:-1].astype(float), np.where((time > 1e-7) | (moves[1:-1] > 0), time, 0)

    def table(self, edges: Grid, *estimates: Grid) -> pd.DataFrame:
        names = ["moves", "exposure", "estimate", "lower", "upper"]
        columns = np.transpose([*self.counts(edges), *estimates])
        return pd.DataFrame(columns, pd.Index(edges[:-1].astype(int), name="age"), names)


def _by_bands(data: _TransitionData, width: int) -> pd.DataFrame:
    """Occurrence–exposure rates in bands of age, with exact Poisson limits."""
    first, last = data.years[[0, -1]]
    edges = np.arange(first // width * width, last + width, width)
    moves, exposure = data.counts(edges)
    return data.table(edges, *(ratio(each, exposure) for each in (moves, *exact_limits(moves))))


def _by_kernel(data: _TransitionData, bandwidth: float, kernel: str) -> pd.DataFrame:
    """Smoothed moves over smoothed exposure, which needs no correction at the ends."""
    years = data.years
    edges = years[0] + np.arange((len(years) - 1) * _CELLS_A_YEAR + 1) / _CELLS_A_YEAR
    distance = np.subtract.outer(years[:-1] + 0.5, edges[1:] - 0.5 / _CELLS_A_YEAR) / bandwidth
    weights = np.where(np.abs(distance) < 1, KERNELS[kernel](distance), 0)
    moves, exposure = data.counts(edges)
    # A weighted count is near to a multiple of a Poisson one, with the same mean and variance.
    unit = ratio(weights**2 @ exposure, weights @ exposure)
    counts = np.nan_to_num(weights @ moves / unit)
    rate_per_count = ratio(unit, weights @ exposure)
    return data.table(
        years, counts * rate_per_count, *(limit * rate_per_count for limit in exact_limits(counts))
    )


def _as_table(data: _TransitionData, table: pd.DataFrame, notes: list[str]) -> Transition:
    """A transition whose intensity is the table's estimate by age."""
    known = table["estimate"].dropna().clip(upper=MAX_INTENSITY)
    if len(empty := table.index.difference(known.index)):
        notes.append(
            f"{move_name(*data.names)}: nobody is at risk in the groups that start at "
            f"{named_runs('age', empty)}. A model uses the estimate of the group before."
        )
    return Transition.checked((*data.names, TABLE, known))


def _constant(data: _TransitionData) -> tuple[pd.DataFrame, Transition, pd.DataFrame]:
    """A constant intensity's table, transition and estimate."""
    moves, exposure = data.moved.sum(keepdims=True), (data.leaving - data.entry).sum()
    rate, *limits = (float(each[0] / exposure) for each in (moves, *exact_limits(moves)))
    level = (np.full(len(data.years) - 1, each) for each in (rate, *limits))
    estimate = {"estimate": rate, "standard_error": rate / math.sqrt(moves[0])}
    transition = Transition(*data.names, CONSTANT, min(rate, MAX_INTENSITY))
    return data.table(data.years, *level), transition, pd.DataFrame(estimate, ["intensity"])


def _maximised(data: _TransitionData, formula: Formula, starts: ArrayLike) -> Solutions:
    """A law's fits from each start. The last parameter is a trend, which is held at 0."""
    no_factors, cells = np.zeros((1, 0)), np.zeros(len(data.entry), np.int64)
    hazards = HazardModel.of(formula, no_factors, no_factors)
    likelihood = SurvivalLikelihood(hazards, cells, data.entry, data.leaving, data.moved, None)
    return likelihood.maximised(np.pad(starts, ((0, 0), (0, 1))), len(cells))


def _by_law(
    data: _TransitionData, law: Law | None, notes: list[str]
) -> tuple[pd.DataFrame, Transition, pd.DataFrame]:
    """The table, transition and estimates of a law, or of a constant if `law` is None.

    The likelihood is a product over transitions, so each is fitted as if it were death. A law
    that cannot be fitted gives way to a simpler one, with a note.
    """
    name, count = move_name(*data.names), int(data.moved.sum())
    if law is None:
        return _constant(data)
    if count < _MIN_MOVES:
        notes.append(f"{name} has only {counted(count, 'move')}, so it gets a constant.")
        return _constant(data)
    formula, crude_rate = law.build(), count / (data.leaving - data.entry).sum()
    found = _maximised(data, GOMPERTZ, [[math.log(crude_rate), 0.1]])
    if not formula.is_log_linear:
        found = _maximised(data, formula, formula.starts(*found.parameters[0, :2]))
    best = int(found.ranks().argmin())
    theta = found.parameters[best, :-1]
    free = formula.within_bounds(theta)
    root = covariance_roots(found.information[[best], :-1, :-1], free)[0]
    values = np.array(formula.natural(theta))
    has_run_away = is_built_in(law) and np.abs(values[free]).max() > _MAX_ESTIMATE
    if not found.converged[best] or np.isnan(root).any() or has_run_away:
        simpler = None if formula.is_log_linear else LAWS["gompertz"]
        notes.append(
            f"{formula.label} did not converge for {name}, so it gets "
            f"{simpler.label if simpler else 'a constant'}."
        )
        return _by_law(data, simpler, notes)
    logs, gradient = log_hazard(formula, data.years[:-1] + 0.5, theta)
    spread = Z_95 * np.linalg.norm(gradient @ root, axis=-1)
    with np.errstate(over="ignore"):
        table = data.table(data.years, *np.exp([logs, logs - spread, logs + spread]))
    errors = np.full(len(theta), np.nan)
    errors[free] = np.linalg.norm(
        natural_slopes(formula, theta)[free][:, free] @ root[free], axis=-1
    )
    estimates = pd.DataFrame({"estimate": values, "standard_error": errors}, list(formula.names))
    given = np.where(np.isinf(values), _ABSENT, values)[formula.estimated]
    shown = formula.estimated & np.isfinite(values)
    notes += bound_notes(estimates.index[shown & ~free], f"For {name}, the")
    transition = Transition(*data.names, law.name, tuple(given.tolist()), law=law)
    return table, transition, estimates[shown]


def _residuals(data: _TransitionData, fitted: Transition) -> tuple[Grid, pd.DataFrame]:
    """Martingale residuals for each stay, and their sums up to each birthday."""
    years, cells = data.years, 4 * _CELLS_A_YEAR
    edges = years[0] + np.arange((len(years) - 1) * cells + 1) / cells
    rates = fitted.at(middles := edges[1:] - 0.5 / cells)
    cumulative = np.append(0, rates.cumsum() / cells)
    expected = np.interp(data.leaving, edges, cumulative) - np.interp(data.entry, edges, cumulative)
    moves, exposure = data.counts(edges)
    # A fit uses up some of the variance: all of it, by the last age.
    gradients, expected_moves = np.ones((1, len(rates))), exposure * rates
    if fitted.law:
        nudged = fitted.values + 1e-6 * np.eye(len(fitted.values))
        gradients = np.array([replace(fitted, values=v).at(middles) - rates for v in nudged]) * 1e6
        gradients /= np.maximum(rates, 1e-300)
    score = (gradients * expected_moves).cumsum(axis=1)
    explained = (
        score * (np.linalg.pinv(gradients * expected_moves @ gradients.T, 1e-13) @ score)
    ).sum(axis=0)
    half_width = Z_95 * np.sqrt(np.maximum(expected_moves.cumsum() - explained, 0))
    sums = {
        "residual": (moves - expected_moves).cumsum(),
        "lower": -half_width,
        "upper": half_width,
    }
    limits = {name: np.append(0, each)[::cells] for name, each in sums.items()}
    return data.moved - expected, pd.DataFrame(limits, pd.Index(years.astype(int), name="age"))


def intensities(
    histories: Histories,
    *,
    method: Method | LawLike = "occurrence_exposure",
    band: int = 5,
    bandwidth: float = 8.0,
    kernel: KernelName = "epanechnikov",
    progress: Progress | None = None,
) -> Intensities:
    """Estimate the intensity of every transition that was seen, by age, with 95% limits.

    Parameters
    ----------
    histories
        The stays, as from `read_histories`.
    method
        "occurrence_exposure", for moves over exposure in bands of age; "kernel"; "constant"; or a
        `Law` with a fixed form, or its name. With under 10 moves, or no convergence, a simpler law
        is used and a note says so.
    band
        The years in a band of age, from 1 to 50.
    bandwidth
        The years that a kernel looks each way, from 1 to 50.
    kernel
        The kernel's shape, as for `smooth`.
    progress
        Called with the share of the work that is done.

    Returns
    -------
    Intensities
        The estimates and residuals. Its `model` solves and prices on them.

    References
    ----------
    Macdonald, Richards and Currie (2018), chapters 15 and 17.

    Examples
    --------
    >>> fitted = mc.intensities(mc.sample_histories(lives=2000), method="gompertz")
    >>> float(fitted.estimates.loc[("Healthy → Ill", "beta"), "estimate"].round(2))
    0.06
    """
    source, target, entry, leaving = as_histories(histories).columns
    method, law = checked_kind("method", method, (RATES, KERNEL))
    width = options.whole_number("band", band, 1, 50)
    shape = options.number("bandwidth", bandwidth, 1, 50), options.one_of("kernel", kernel, KERNELS)
    lives, life = np.unique(histories.stays["life"], return_inverse=True)
    notes, transitions = list(histories.remarks), []
    for state in np.setdiff1d(source, source[target >= 0]):
        notes.append(
            Caution(
                f"Nobody is seen to leave {quoted(histories.states[state])}, so in a model of "
                "these estimates it is final. Add a way out before you use it."
            )
        )
    tables, estimates, by_life, by_age = {}, {}, {}, {}
    for number, names in enumerate(histories.transitions, start=1):
        left, entered = map(histories.states.index, names)
        in_state, name = source == left, move_name(*names)
        data = _TransitionData(
            names, entry[in_state], leaving[in_state], target[in_state] == entered
        )
        if method in (RATES, KERNEL):
            tables[name] = _by_bands(data, width) if method == RATES else _by_kernel(data, *shape)
            fitted = _as_table(data, tables[name], notes)
        else:
            tables[name], fitted, estimates[name] = _by_law(data, law, notes)
        transitions.append(fitted.as_given())
        of_stays, by_age[name] = _residuals(data, fitted)
        by_life[name] = np.bincount(life[in_state], of_stays, len(lives))
        if progress:
            progress(number / len(histories.transitions))
    return Intensities(
        pd.concat(tables, names=["transition"]),
        pd.concat(estimates, names=["transition", "parameter"])
        if estimates
        else pd.DataFrame(columns=["estimate", "standard_error"]),
        pd.DataFrame(by_life, pd.Index(lives, name="life")),
        pd.concat(by_age, axis=1).sort_index(),
        method,
        width if method == RATES else 1,
        tuple(notes),
        transitions,
    )
