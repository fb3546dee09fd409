"""The exact likelihood of single lives, Σ d log μ(exit) − ∫ μ, under any law of `laws.formulas`.

Factors and the trend move the law's own level and slope. Lives with the same levels of all factors
form a cell, and the derivatives are summed by cell before they meet the design.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from mortality_core.arrays import Grid, Mask
from mortality_core.data.standard_table import Whole
from mortality_core.laws.formulas import FIXED, Formula, scaled
from mortality_core.laws.frailty_law import CENTRE, SCALE

EPOCH = 2000
_AT_ONCE = 16_000
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NEARLY_FLAT = 1e-2


@dataclass(frozen=True, eq=False)
class Hazards:
    """Parameters are the law's own, then the trend, then the effects on its level and its slope."""

    formula: Formula
    maps: Grid
    """Shape (cells, law's parameters + 1, parameters): to each cell's own, with the trend last."""

    @classmethod
    def of(cls, formula: Formula, on_level: Grid, on_slope: Grid) -> "Hazards":
        own, levels = len(formula.names) + 1, on_level.shape[1]
        maps = np.zeros((len(on_level), own, own + levels + on_slope.shape[1]))
        maps[:, :, :own] = np.eye(own)
        maps[:, formula.level, own : own + levels] = on_level
        maps[:, formula.level + 1, own + levels :] = on_slope
        return cls(formula, maps)

    def of_lives(self, parameters: Grid, cells: Whole, born: Grid | None) -> Grid:
        """Shape (law's parameters, lives). A life born at b is aged x at time b + x, so the trend
        adds to both its level and its slope."""
        by_cell = np.ascontiguousarray((self.maps @ parameters).T)
        if born is None:
            return np.asarray(by_cell[:-1].take(cells, axis=1))
        own = by_cell.take(cells, axis=1)
        own[self.formula.level] += own[-1] * _since(born)
        own[self.formula.level + 1] += own[-1] * SCALE
        return np.asarray(own[:-1])

    def by_age(self, parameters: Grid, ages: Whole, year: int) -> Grid:
        """Shape (cells, ages): over each year of age in one calendar year. NaN if not positive."""
        start = np.tile(ages, len(self.maps)).astype(float)
        own = self.of_lives(parameters, np.arange(len(self.maps)).repeat(len(ages)), year - start)
        with np.errstate(over="ignore", invalid="ignore"):
            spent = self.integrated(own, start, start + 1).reshape(len(self.maps), -1)
        return np.where(spent > 0, spent, np.nan)

    def integrated(self, own: Grid, start: Grid, stop: Grid) -> Grid:
        ages, weights = _quadrature(start, stop)
        return np.asarray((self.formula.hazard(own, ages) * weights).sum(axis=0))


def _since(born: Grid) -> Grid:
    return born + CENTRE - EPOCH


def _quadrature(start: Grid, stop: Grid) -> tuple[Grid, Grid]:
    half = (stop - start) / 2
    return start + np.outer(_NODES + 1, half), np.outer(_WEIGHTS, half)


@dataclass(frozen=True, eq=False)
class Likelihood:
    hazards: Hazards
    cells: Whole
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
        for start in range(0, len(self.cells), _AT_ONCE):
            rows = slice(start, start + _AT_ONCE)
            cells, born = self.cells[rows], None if self.born is None else self.born[rows]
            own = self.hazards.of_lives(parameters, cells, born)
            quick = (
                self.hazards.formula is FIXED["gompertz"] and np.abs(own[1]).min() > _NEARLY_FLAT
            )
            value, pull, products = (self._gompertz if quick else self._any_law)(own, rows)
            total += value
            if born is not None:
                since = _since(born)
                pull.append(since * pull[level] + SCALE * pull[level + 1])
                for row in range(size):
                    by_level, by_slope = (products[_pair(row, n)] for n in (level, level + 1))
                    products[row, size - 1] = since * by_level + SCALE * by_slope
            for row, values in enumerate(pull):
                score[:, row] += np.bincount(cells, values, count)
            for (i, j), values in products.items():
                information[:, i, j] += np.bincount(cells, values, count)
        information += np.triu(information, 1).mT
        flat = maps.reshape(count * size, -1)
        return total, score.ravel() @ flat, flat.T @ (information @ maps).reshape(flat.shape)

    def _any_law(
        self, own: Grid, rows: slice
    ) -> tuple[float, list[Grid], dict[tuple[int, int], Grid]]:
        ages, weights = _quadrature(self.entry[rows], self.leaving[rows])
        ages, died = np.vstack([ages, self.leaving[rows]]), self.died[rows]
        formula, slopes = self.hazards.formula, list[Grid]()
        hazard = formula.hazard(own, ages)
        for number, nudge in enumerate(1e-30j * np.eye(len(own))):
            if number == formula.level + 1:
                slopes.append(slopes[-1] * formula.by_slope(ages))
            else:
                slopes.append(formula.hazard(own + nudge[:, None], ages).imag * 1e30 / hazard)
        expected = hazard[:-1] * weights
        value = np.log(hazard[-1, died]).sum() - expected.sum() if (hazard > 0).all() else np.nan
        pull = [died * slope[-1] - (slope[:-1] * expected).sum(axis=0) for slope in slopes]
        pairs = itertools.combinations_with_replacement(range(len(own)), 2)
        return (
            value,
            pull,
            {(i, j): (slopes[i][:-1] * slopes[j][:-1] * expected).sum(axis=0) for i, j in pairs},
        )

    def _gompertz(
        self, own: Grid, rows: slice
    ) -> tuple[float, list[Grid], dict[tuple[int, int], Grid]]:
        """The same, with the integrals in closed form."""
        (level, slope), died = own, self.died[rows].astype(float)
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
