"""The exact likelihood of single lives, Σ d log μ(exit) − ∫ μ, under any law of `laws.formulas`.

Factors and the trend move the law's own level and slope. Lives with the same levels of all factors
form a cell, and the derivatives are summed by cell before they meet the design.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mortality_core import convergence
from mortality_core.arrays import Grid, Mask
from mortality_core.data.standard_table import IntArray
from mortality_core.laws.formulas import CENTRE, SCALE, UNBOUNDED, Formula, scaled
from mortality_core.laws.solver import Solutions, fisher_scoring

EPOCH = 2000
_LIVES_AT_ONCE = 16_000
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NEARLY_FLAT = 1e-2


@dataclass(frozen=True, eq=False)
class HazardModel:
    """A law's hazard in each cell of lives, as a function of a survival model's parameters.

    The parameters are the law's own, then the trend, then the effects on its level and its slope.
    """

    formula: Formula
    maps: Grid
    """Shape (cells, law's parameters + 1, parameters): to each cell's own, with the trend last."""

    @classmethod
    def of(cls, formula: Formula, on_level: Grid, on_slope: Grid) -> "HazardModel":
        size, levels = len(formula.names) + 1, on_level.shape[1]
        maps = np.zeros((len(on_level), size, size + levels + on_slope.shape[1]))
        maps[:, :, :size] = np.eye(size)
        maps[:, formula.level, size : size + levels] = on_level
        maps[:, formula.level + 1, size + levels :] = on_slope
        return cls(formula, maps)

    def of_lives(self, parameters: Grid, cells: IntArray, born: Grid | None) -> Grid:
        """The law's parameters for each life, of shape (law's parameters, lives).

        A life born at b is aged x at time b + x, so the trend adds to both its level and its slope.
        """
        by_cell = np.ascontiguousarray((self.maps @ parameters).T)
        if born is None:
            return np.asarray(by_cell[:-1].take(cells, axis=1))
        by_life = by_cell.take(cells, axis=1)
        by_life[self.formula.level] += by_life[-1] * _years_from_epoch(born)
        by_life[self.formula.level + 1] += by_life[-1] * SCALE
        return np.asarray(by_life[:-1])

    def by_age(self, parameters: Grid, ages: IntArray, year: int) -> Grid:
        """The hazard over each year of age in one year: (cells, ages). NaN if not positive."""
        start = np.tile(ages, len(self.maps)).astype(float)
        by_life = self.of_lives(
            parameters, np.arange(len(self.maps)).repeat(len(ages)), year - start
        )
        with np.errstate(over="ignore", invalid="ignore"):
            cumulative = self.integrated(by_life, start, start + 1).reshape(len(self.maps), -1)
        return np.where(cumulative > 0, cumulative, np.nan)

    def bounds(self, has_trend: bool) -> Grid:
        """The lower and upper bounds of all the parameters. A trend that is absent is held at 0."""
        effects = [UNBOUNDED] * (self.maps.shape[2] - self.maps.shape[1])
        trend = UNBOUNDED if has_trend else (0.0, 0.0)
        return np.transpose([*self.formula.bounds, trend, *effects])

    def integrated(self, by_life: Grid, start: Grid, stop: Grid) -> Grid:
        """Each life's hazard, integrated between two exact ages."""
        ages, weights = _quadrature(start, stop)
        return np.asarray((self.formula.hazard(by_life, ages) * weights).sum(axis=0))


def _years_from_epoch(born: Grid) -> Grid:
    """The time from `EPOCH` until each life reaches the age on which laws are centred."""
    return born + CENTRE - EPOCH


def _quadrature(start: Grid, stop: Grid) -> tuple[Grid, Grid]:
    """Gauss–Legendre ages and weights between each start and stop."""
    half = (stop - start) / 2
    return start + np.outer(_NODES + 1, half), np.outer(_WEIGHTS, half)


@dataclass(frozen=True, eq=False)
class SurvivalLikelihood:
    """The likelihood of lives that enter late and may be censored. Call it with parameters."""

    hazards: HazardModel
    cells: IntArray
    entry: Grid
    leaving: Grid
    died: Mask
    born: Grid | None
    """None without a trend, which saves half the work."""

    def __call__(self, parameters: Grid) -> tuple[float, Grid, Grid]:
        """The log-likelihood, its gradient, and the information ∫ μ′ μ′ᵀ / μ."""
        maps, level = self.hazards.maps, self.hazards.formula.level
        count, size = maps.shape[:2]
        total, score, information = 0.0, np.zeros((count, size)), np.zeros((count, size, size))
        for start in range(0, len(self.cells), _LIVES_AT_ONCE):
            rows = slice(start, start + _LIVES_AT_ONCE)
            cells, born = self.cells[rows], None if self.born is None else self.born[rows]
            by_life = self.hazards.of_lives(parameters, cells, born)
            is_closed_form = (
                self.hazards.formula.is_log_linear and np.abs(by_life[1]).min() > _NEARLY_FLAT
            )
            value, scores, products = (self._gompertz if is_closed_form else self._any_law)(
                by_life, rows
            )
            total += value
            if born is not None:
                since = _years_from_epoch(born)
                scores.append(since * scores[level] + SCALE * scores[level + 1])
                for row in range(size):
                    by_level, by_slope = (products[_pair(row, n)] for n in (level, level + 1))
                    products[row, size - 1] = since * by_level + SCALE * by_slope
            for row, values in enumerate(scores):
                score[:, row] += np.bincount(cells, values, count)
            for (i, j), values in products.items():
                information[:, i, j] += np.bincount(cells, values, count)
        information += np.triu(information, 1).mT
        flat = maps.reshape(count * size, -1)
        return total, score.ravel() @ flat, flat.T @ (information @ maps).reshape(flat.shape)

    def maximised(
        self, starts: Grid, lives: int, on_step: Callable[[], None] | None = None
    ) -> Solutions:
        """The fit from each row of `starts`. The number of `lives` sets the rounding allowed."""

        def evaluate(parameters: Grid, _: np.ndarray) -> tuple[Grid, Grid, Grid]:
            if on_step:
                on_step()
            value, score, information = map(np.array, zip(*map(self, parameters), strict=True))
            return -2 * value, score, information

        lower, upper = self.hazards.bounds(self.born is not None)
        sizes = np.full(len(starts), 100.0 * lives)
        return fisher_scoring(evaluate, starts, lower, upper, sizes, convergence.SINGLE_LIVES)

    def _any_law(
        self, by_life: Grid, rows: slice
    ) -> tuple[float, list[Grid], dict[tuple[int, int], Grid]]:
        """The log-likelihood, and each life's score and information, by quadrature."""
        ages, weights = _quadrature(self.entry[rows], self.leaving[rows])
        ages, died = np.vstack([ages, self.leaving[rows]]), self.died[rows]
        formula, gradients = self.hazards.formula, list[Grid]()
        hazard = formula.hazard(by_life, ages)
        for number, nudge in enumerate(1e-30j * np.eye(len(by_life))):
            if number == formula.level + 1:
                gradients.append(gradients[-1] * formula.by_slope(ages))
            else:
                gradients.append(
                    formula.hazard(by_life + nudge[:, None], ages).imag * 1e30 / hazard
                )
        expected = hazard[:-1] * weights
        value = np.log(hazard[-1, died]).sum() - expected.sum() if (hazard > 0).all() else np.nan
        scores = [
            died * gradient[-1] - (gradient[:-1] * expected).sum(axis=0) for gradient in gradients
        ]
        pairs = itertools.combinations_with_replacement(range(len(by_life)), 2)
        return (
            value,
            scores,
            {
                (i, j): (gradients[i][:-1] * gradients[j][:-1] * expected).sum(axis=0)
                for i, j in pairs
            },
        )

    def _gompertz(
        self, by_life: Grid, rows: slice
    ) -> tuple[float, list[Grid], dict[tuple[int, int], Grid]]:
        """What `_any_law` gives, with Gompertz's integrals in closed form."""
        (level, slope), died = by_life, self.died[rows].astype(float)
        first, last = scaled(self.entry[rows]), scaled(self.leaving[rows])
        log_hazard = level + slope * last
        early, late = SCALE * np.exp(level + slope * first), SCALE * np.exp(log_hazard)
        i0 = (late - early) / slope
        late *= last
        early *= first
        i1 = (late - early - i0) / slope
        i2 = (last * late - first * early - 2 * i1) / slope
        return (
            log_hazard @ died - i0.sum(),
            [died - i0, died * last - i1],
            {(0, 0): i0, (0, 1): i1, (1, 1): i2},
        )


def _pair(i: int, j: int) -> tuple[int, int]:
    return (i, j) if i <= j else (j, i)
