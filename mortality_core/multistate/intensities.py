"""Intensities from life histories: by bands of age, by a law, or by a kernel (chapters 15 and
17)."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Mask, Progress, ratio
from mortality_core.data.histories import Histories, as_histories, move_name
from mortality_core.laws.formulas import FIXED, log_hazard, natural_slopes
from mortality_core.laws.solver import covariance_roots, fisher_scoring
from mortality_core.multistate.counting import REACH
from mortality_core.multistate.model import StateModel, state_model
from mortality_core.multistate.transitions import CONSTANT, FASTEST, TABLE, Transition
from mortality_core.poisson import exact_limits
from mortality_core.portfolio.likelihood import Hazards, Likelihood
from mortality_core.smoothing.kernels import KERNELS
from mortality_core.wording import counted, quoted, runs

RATES, KERNEL = "occurrence_exposure", "kernel"
METHODS = (RATES, KERNEL, CONSTANT, *FIXED)
_CELLS_A_YEAR, _MIN_MOVES = 12, 10
_ABSENT = -50.0
"""The logarithm of a term for which the data have no use."""


@dataclass(frozen=True, eq=False)
class Intensities:
    table: pd.DataFrame
    """By transition and the age at which a band starts: moves, exposure, estimate, lower, upper.
    For a law or a kernel the bands are single years, and the estimate is at their middle."""
    parameters: pd.DataFrame
    """Of a law, by transition and name: estimate and standard_error."""
    residuals: pd.DataFrame
    """Martingale residuals, by life and transition: moves made less moves expected."""
    residuals_by_age: pd.DataFrame
    """Their sum up to each birthday. Under each transition: residual, and the lower and upper
    limits within which a true model's would stay at 95% of ages."""
    notes: tuple[str, ...]
    _transitions: list[tuple[Any, ...]] = field(repr=False)

    def model(self) -> StateModel:
        """To solve and price."""
        return state_model(self._transitions)


@dataclass(frozen=True, eq=False)
class _Exposed:
    """The stays in one state, and which of them end in one transition."""

    names: tuple[str, str]
    entry: Grid
    leaving: Grid
    moved: Mask

    @property
    def years(self) -> Grid:
        return np.arange(math.floor(self.entry.min()), math.ceil(self.leaving.max()) + 1.0)

    def counts(self, edges: Grid) -> tuple[Grid, Grid]:
        """Between the edges. A move on an edge belongs with the time before it."""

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


def _by_bands(own: _Exposed, width: int) -> pd.DataFrame:
    first, last = own.years[[0, -1]]
    edges = np.arange(first // width * width, last + width, width)
    moves, exposure = own.counts(edges)
    return own.table(edges, *(ratio(each, exposure) for each in (moves, *exact_limits(moves))))


def _by_kernel(own: _Exposed, bandwidth: float, kernel: str) -> pd.DataFrame:
    """Smoothed moves over smoothed exposure, which needs no correction at the ends."""
    years = own.years
    edges = years[0] + np.arange((len(years) - 1) * _CELLS_A_YEAR + 1) / _CELLS_A_YEAR
    distance = np.subtract.outer(years[:-1] + 0.5, edges[1:] - 0.5 / _CELLS_A_YEAR) / bandwidth
    weights = np.where(np.abs(distance) < 1, KERNELS[kernel](distance), 0)
    moves, exposure = own.counts(edges)
    # A weighted count is near to a multiple of a Poisson one, with the same mean and variance.
    unit = ratio(weights**2 @ exposure, weights @ exposure)
    counts = np.nan_to_num(weights @ moves / unit)
    each = ratio(unit, weights @ exposure)
    return own.table(years, counts * each, *(limit * each for limit in exact_limits(counts)))


def _as_table(own: _Exposed, table: pd.DataFrame, notes: list[str]) -> Transition:
    known = table["estimate"].dropna().clip(upper=FASTEST)
    if len(empty := table.index.difference(known.index)):
        notes.append(
            f"{move_name(*own.names)}: nobody is at risk from age {runs(empty)}. A model carries "
            "the estimate before on through there."
        )
    return Transition.checked((*own.names, TABLE, known))


def _constant(own: _Exposed) -> tuple[pd.DataFrame, Transition, pd.DataFrame]:
    moves, exposure = own.moved.sum(keepdims=True), (own.leaving - own.entry).sum()
    rate, *limits = (float(each[0] / exposure) for each in (moves, *exact_limits(moves)))
    level = (np.full(len(own.years) - 1, each) for each in (rate, *limits))
    estimate = {"estimate": rate, "standard_error": rate / math.sqrt(moves[0])}
    transition = Transition(*own.names, CONSTANT, min(rate, FASTEST))
    return own.table(own.years, *level), transition, pd.DataFrame(estimate, ["intensity"])


def _by_law(
    own: _Exposed, law: str, notes: list[str]
) -> tuple[pd.DataFrame, Transition, pd.DataFrame]:
    """The likelihood is a product over transitions, so each is fitted as if it were death."""
    name, count = move_name(*own.names), int(own.moved.sum())
    if law == CONSTANT or count < _MIN_MOVES:
        if law != CONSTANT:
            notes.append(f"{name} has only {counted(count, 'move')}, so it gets a constant.")
        return _constant(own)
    formula, nothing = FIXED[law], np.zeros((1, 0))
    cells = np.zeros(len(own.entry), np.int64)

    def fitted(kind: str, starts: Any) -> Any:
        hazards = Hazards.of(FIXED[kind], nothing, nothing)
        likelihood = Likelihood(hazards, cells, own.entry, own.leaving, own.moved, None)

        def evaluate(parameters: Grid, _: np.ndarray) -> tuple[Grid, Grid, Grid]:
            value, *rest = map(np.array, zip(*map(likelihood, parameters), strict=True))
            return -2 * value, rest[0], rest[1]

        lower, upper = np.transpose([*FIXED[kind].bounds, (0.0, 0.0)])
        starts = np.pad(starts, ((0, 0), (0, 1)))
        return fisher_scoring(
            evaluate, starts, lower, upper, np.full(len(starts), 100.0 * len(cells)), 80
        )

    found = fitted("gompertz", [[math.log(count / (own.leaving - own.entry).sum()), 0.1]])
    if law != "gompertz":
        found = fitted(law, formula.starts(*found.parameters[0, :2]))
    best = int(found.ranks().argmin())
    theta = found.parameters[best, :-1]
    free = theta > np.array(formula.bounds)[:, 0]
    root = covariance_roots(found.information[[best], :-1, :-1], free)[0]
    values = np.array(formula.natural(theta))
    if not found.converged[best] or np.isnan(root).any() or np.abs(values[free]).max() > 200:
        simpler = CONSTANT if law == "gompertz" else "gompertz"
        notes.append(
            f"{formula.label} did not converge for {name}, so it gets "
            f"{'a constant' if simpler == CONSTANT else 'Gompertz'}."
        )
        return _by_law(own, simpler, notes)
    logs, gradient = log_hazard(formula, own.years[:-1] + 0.5, theta)
    spread = REACH * np.linalg.norm(gradient @ root, axis=-1)
    errors = np.linalg.norm(natural_slopes(formula, theta)[free][:, free] @ root[free], axis=-1)
    with np.errstate(over="ignore"):
        table = own.table(own.years, *np.exp([logs, logs - spread, logs + spread]))
    return (
        table,
        Transition(*own.names, law, tuple(np.where(free, values, _ABSENT).tolist())),
        pd.DataFrame(
            {"estimate": values[free], "standard_error": errors}, np.array(formula.names)[free]
        ),
    )


def _residuals(own: _Exposed, fitted: Transition) -> tuple[Grid, pd.DataFrame]:
    """For each stay, and summed up to each birthday."""
    years, cells = own.years, 4 * _CELLS_A_YEAR
    edges = years[0] + np.arange((len(years) - 1) * cells + 1) / cells
    rates = fitted.at(middles := edges[1:] - 0.5 / cells)
    spent = np.append(0, rates.cumsum() / cells)
    expected = np.interp(own.leaving, edges, spent) - np.interp(own.entry, edges, spent)
    moves, exposure = own.counts(edges)
    # A fit uses up some of the variance: all of it, by the last age.
    slopes, due = np.ones((1, len(rates))), exposure * rates
    if fitted.kind in FIXED:
        nudged = fitted.values + 1e-6 * np.eye(len(fitted.values))
        slopes = np.array([replace(fitted, values=v).at(middles) - rates for v in nudged]) * 1e6
        slopes /= np.maximum(rates, 1e-300)
    pull = (slopes * due).cumsum(axis=1)
    used = (pull * (np.linalg.pinv(slopes * due @ slopes.T, 1e-13) @ pull)).sum(axis=0)
    reach = REACH * np.sqrt(np.maximum(due.cumsum() - used, 0))
    sums = {"residual": (moves - due).cumsum(), "lower": -reach, "upper": reach}
    limits = {name: np.append(0, each)[::cells] for name, each in sums.items()}
    return own.moved - expected, pd.DataFrame(limits, pd.Index(years.astype(int), name="age"))


def intensities(
    histories: Histories,
    *,
    method: str = RATES,
    band: int = 5,
    bandwidth: float = 8.0,
    kernel: str = "epanechnikov",
    progress: Progress | None = None,
) -> Intensities:
    """Of every transition that was seen, with 95% limits.

    `method` is "occurrence_exposure", in bands of `band` years; "kernel", which looks `bandwidth`
    years each way; "constant"; or a law such as "gompertz" or "makeham".
    """
    source, target, entry, leaving = as_histories(histories).columns
    options.one_of("method", method, METHODS)
    width = options.whole_number("band", band, 1, 50)
    shape = options.number("bandwidth", bandwidth, 1, 50), options.one_of("kernel", kernel, KERNELS)
    lives, life = np.unique(histories.stays["life"], return_inverse=True)
    notes, transitions = list(histories.remarks), []
    for state in np.setdiff1d(source, source[target >= 0]):
        notes.append(
            f"Nobody is seen to leave {quoted(histories.states[state])}, so in a model of these "
            "estimates it is final. Add a way out before you use it."
        )
    tables, parameters, by_life, by_age = {}, {}, {}, {}
    for number, names in enumerate(histories.transitions, start=1):
        left, entered = map(histories.states.index, names)
        there, name = source == left, move_name(*names)
        own = _Exposed(names, entry[there], leaving[there], target[there] == entered)
        if method in (RATES, KERNEL):
            tables[name] = _by_bands(own, width) if method == RATES else _by_kernel(own, *shape)
            fitted = _as_table(own, tables[name], notes)
        else:
            tables[name], fitted, parameters[name] = _by_law(own, method, notes)
        transitions.append(fitted.as_given())
        of_stays, by_age[name] = _residuals(own, fitted)
        by_life[name] = np.bincount(life[there], of_stays, len(lives))
        if progress:
            progress(number / len(histories.transitions))
    return Intensities(
        pd.concat(tables, names=["transition"]),
        pd.concat(parameters, names=["transition", "parameter"])
        if parameters
        else pd.DataFrame(columns=["estimate", "standard_error"]),
        pd.DataFrame(by_life, pd.Index(lives, name="life")),
        pd.concat(by_age, axis=1).sort_index(),
        tuple(notes),
        transitions,
    )
