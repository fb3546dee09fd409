"""Constrained Poisson maximum likelihood, for parameters that each belong to one age, year or
cohort. The information then comes from sums over cells, with no design matrix."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, block_diag, lapack
from scipy.sparse import csr_array

from mortality_core import convergence
from mortality_core.arrays import Grid, Progress
from mortality_core.forecasting.fit_data import FitData
from mortality_core.forecasting.terms import Axis, Terms
from mortality_core.poisson import unit_deviance

_RUNAWAY = -30
"""A log rate this low is on its way to minus infinity, in a cell with no deaths."""


@dataclass(frozen=True)
class Prediction:
    """Over the used cells: log rates, and their derivatives by each block's own parameter."""

    log_rates: Grid
    slopes: Sequence[Grid | float]
    second_derivatives: Mapping[tuple[int, int], Grid | float] = field(default_factory=dict)
    """Second derivatives that are not zero, by pair of blocks in order."""


@dataclass(frozen=True)
class ParameterBlock:
    """The parameters along one axis, such as a(x) or one k(t)."""

    axis: Axis
    constraints: Sequence[Grid] = ()
    """Weighted sums of the block's values that no step may change."""
    basis: Grid | None = None
    """From coefficients to values, if they are not the same."""

    @property
    def size(self) -> int:
        return self.axis.size if self.basis is None else int(self.basis.shape[1])


@dataclass(frozen=True)
class Iterate:
    """The coefficients at one step of the solver, and the fit that they give."""

    coefficients: Grid
    values: list[Grid]
    prediction: Prediction
    expected: Grid
    deviance: float


class Problem:
    """A Poisson likelihood in blocks of parameters, with linear constraints and any penalty."""

    def __init__(
        self,
        fit_data: FitData,
        blocks: Sequence[ParameterBlock],
        predict: Callable[..., Prediction],
    ) -> None:
        """`predict` takes each block's value in every used cell, after any batch axis."""
        self._blocks, self._predict = blocks, predict
        self._deaths = fit_data.deaths[fit_data.used]
        self._exposure = fit_data.exposure[fit_data.used]
        ends = np.cumsum([0, *(block.size for block in blocks)])
        self._parts = [slice(*pair) for pair in itertools.pairwise(ends)]
        self._constraints = block_diag(
            *(
                _onto(np.reshape(block.constraints, (-1, block.axis.size)).T, block).T
                for block in blocks
            )
        )
        self._pairs = {
            (i, j): down.axis.places * across.axis.size + across.axis.places
            for (i, down), (j, across) in itertools.combinations_with_replacement(
                enumerate(blocks), 2
            )
        }
        self.size = int(ends[-1])
        self.free_count = self.size - len(self._constraints)
        self.roughness = np.zeros((0, self.size))
        """The penalty is the sum of the squares of this times the coefficients. Kept as a root, it
        loses no digits when it is heavy."""

    def at(self, coefficients: Grid) -> Iterate:
        """The fit at these coefficients."""
        values = self._values(coefficients)
        by_cell = (own[block.axis.places] for own, block in zip(values, self._blocks, strict=True))
        with np.errstate(all="ignore"):
            prediction = self._predict(*by_cell)
            expected = np.exp(prediction.log_rates) * self._exposure
            deviance = float(unit_deviance(self._deaths, expected).sum())
        return Iterate(coefficients, values, prediction, expected, deviance)

    def first_guess(self) -> Iterate:
        """A start for a linear model, by weighted least squares on the log rates."""
        zero, guess = self.at(np.zeros(self.size)), self._deaths + 0.1
        working = guess * np.log(guess / self._exposure) - 0.1
        information = self._information(zero.prediction, guess)
        step = self._solve(information, self._score(zero.prediction, working), 1e-9)
        return zero if step is None else self.at(step)

    def maximise(self, point: Iterate, progress: Progress | None = None) -> Iterate | None:
        """The maximum from a start at `point`, or None if the solver does not converge.

        It takes damped Newton steps, or Fisher scoring where the likelihood is not concave.
        """
        policy, rule = convergence.FORECASTING_MODEL, convergence.NEWTON_DAMPING
        damping, tolerance = rule.start, policy.threshold(self._deaths.sum())
        for done in range(1, policy.max_iterations):
            if progress:
                progress(done / (done + 8))
            residuals = self._deaths - point.expected
            score = self._score(point.prediction, residuals) - self._penalty_gradient(point)
            matrix = self._penalised(self._information(point.prediction, point.expected, residuals))
            step = self._solve(matrix, score, damping)
            if step is None:
                matrix = self._penalised(self._information(point.prediction, point.expected))
                step = self._solve(matrix, score, damping)
            while True:
                if step is not None:
                    if step @ score < tolerance and damping < 1e-8:
                        return point
                    trial = self.at(point.coefficients + step)
                    if self._objective(trial) < self._objective(point) + tolerance / 10:
                        break
                damping = max(damping * rule.after_failure, 1e-8)
                if damping > rule.maximum:
                    return None
                step = self._solve(matrix, score, damping)
            if trial.prediction.log_rates.min() < _RUNAWAY:
                return None
            point, damping = trial, max(damping * rule.after_success, rule.minimum)
        return None

    def is_identified(self) -> bool:
        """Whether the constraints leave a linear model one set of parameters for any rates."""
        zero = self.at(np.zeros(self.size))
        matrix = self._information(zero.prediction, np.ones(len(self._deaths)))
        if not matrix.diagonal().all():
            return False
        scale = 1 / np.sqrt(matrix.diagonal())
        fixed = np.linalg.qr((self._constraints * scale).T).Q
        return bool(
            np.linalg.eigvalsh(matrix * scale * scale[:, None] + fixed @ fixed.T)[0] > 1e-12
        )

    def scoring_step(self, point: Iterate) -> tuple[float, float]:
        """The deviance one step on, and the effective dimension."""
        information = self._information(point.prediction, point.expected)
        score = self._score(point.prediction, self._deaths - point.expected)
        sides = np.column_stack([score - self._penalty_gradient(point), information])
        solved = self._solve(
            self._penalised(information), sides, convergence.NEWTON_DAMPING.minimum
        )
        if solved is None:
            return np.inf, self.free_count
        return self.at(point.coefficients + solved[:, 0]).deviance, float(solved[:, 1:].trace())

    def warm_solver(
        self, point: Iterate
    ) -> Callable[[NDArray[np.intp], Grid], list[list[Grid] | None]]:
        """A solver for many sets of deaths that differ in a few cells from those that `point` fits.

        Given the cells and a row of deaths for each set, it gives each set's values, or None where
        they do not converge. All steps use the curvature at `point`, which is factored once;
        the scores are exact, so they end at the same maximum as an ordinary fit.
        """
        residuals = self._deaths - point.expected
        matrix = self._penalised(self._information(point.prediction, point.expected, residuals))
        inverse = self._solve(matrix, np.eye(self.size), convergence.NEWTON_DAMPING.minimum)
        cells = np.arange(len(residuals))
        adders = [
            csr_array((np.ones(len(cells)), (each.axis.places, cells))) for each in self._blocks
        ]
        by_cell = np.vstack(
            [
                _onto(adder.toarray() * slope, block)
                for adder, slope, block in zip(
                    adders, point.prediction.slopes, self._blocks, strict=True
                )
            ]
        )

        def scores(coefficients: Grid, changed: NDArray[np.intp], extra: Grid) -> Grid:
            # Sets lie along the last axis, so that each cell's values are copied as a row.
            spread = zip(self._values(coefficients), self._blocks, strict=True)
            found = self._predict(*(own[block.axis.places].T for own, block in spread))
            gap = np.exp(found.log_rates)
            gap *= -self._exposure
            gap += self._deaths
            gap[:, changed] += extra
            sums = [
                _onto(np.asarray(adder @ _times(gap, slope).T), block)
                for adder, slope, block in zip(adders, found.slopes, self._blocks, strict=True)
            ]
            return np.asarray(np.vstack(sums) - self.roughness.T @ (self.roughness @ coefficients))

        def solve(changed: NDArray[np.intp], deaths: Grid) -> list[list[Grid] | None]:
            if inverse is None:
                return [None] * len(deaths)
            extra = deaths - self._deaths[changed]
            found = point.coefficients[:, None] + inverse @ (by_cell[:, changed] @ extra.T)
            moving, converged = np.arange(len(deaths)), np.zeros(len(deaths), bool)
            with np.errstate(all="ignore"):
                for _ in range(convergence.WARM_REFIT.max_iterations):
                    score = scores(found[:, moving], changed, extra[moving])
                    step = inverse @ score
                    found[:, moving] += step
                    gain = (step * score).sum(axis=0)
                    converged[moving] = convergence.WARM_REFIT.has_converged(gain)
                    if not len(moving := moving[gain >= convergence.WARM_REFIT.tolerance]):
                        break
            values = self._values(found)
            return [
                [each[:, n] for each in values] if ok else None for n, ok in enumerate(converged)
            ]

        return solve

    def _values(self, coefficients: Grid) -> list[Grid]:
        return [
            coefficients[part] if block.basis is None else block.basis @ coefficients[part]
            for block, part in zip(self._blocks, self._parts, strict=True)
        ]

    def _objective(self, point: Iterate) -> float:
        return point.deviance + float(((self.roughness @ point.coefficients) ** 2).sum())

    def _penalty_gradient(self, point: Iterate) -> Grid:
        return np.asarray(self.roughness @ point.coefficients @ self.roughness)

    def _score(self, prediction: Prediction, residuals: Grid) -> Grid:
        return np.concatenate(
            [
                _onto(_sums(block.axis.places, residuals * slope, block.axis.size), block)
                for block, slope in zip(self._blocks, prediction.slopes, strict=True)
            ]
        )

    def _information(
        self, prediction: Prediction, expected: Grid, residuals: Grid | None = None
    ) -> Grid:
        """Fisher's information or, given the residuals, the observed information."""
        matrix, slopes = np.zeros((self.size, self.size)), prediction.slopes
        weighted = [expected * slope for slope in slopes]
        for (i, j), places in self._pairs.items():
            weights = weighted[i] * slopes[j]
            if residuals is not None and (i, j) in prediction.second_derivatives:
                weights += residuals * -prediction.second_derivatives[i, j]
            down, across = self._blocks[i], self._blocks[j]
            sums = _sums(places, weights, down.axis.size * across.axis.size)
            sums = _onto(_onto(sums.reshape(down.axis.size, -1), down).T, across).T
            matrix[self._parts[i], self._parts[j]] = sums
            matrix[self._parts[j], self._parts[i]] = sums.T
        return matrix

    def _penalised(self, matrix: Grid) -> Grid:
        return matrix + self.roughness.T @ self.roughness if len(self.roughness) else matrix

    def _solve(self, matrix: Grid, sides: Grid, damping: float) -> Grid | None:
        """Solve a linear system within the constraints, by Lagrange's multipliers.

        It gives None unless the matrix is positive definite there.
        """
        scale = 1 / np.sqrt(np.abs(matrix.diagonal()) + 1e-9)
        normals = np.linalg.qr((self._constraints * scale).T).Q
        scaled = matrix * scale
        scaled *= scale[:, None]
        scaled.flat[:: self.size + 1] += damping
        if normals.size:
            scaled = blas.dsyrk(1.0, normals, 1.0, scaled.T, lower=1, overwrite_c=1).T
        factor, failed = lapack.dpotrf(scaled.T, lower=1, overwrite_a=1, clean=0)
        if failed:
            return None
        columns = sides.reshape(self.size, -1) * scale[:, None]
        solved = lapack.dpotrs(factor, np.hstack([normals, columns]), lower=1)[0]
        multiplier_steps, steps = np.hsplit(solved, [normals.shape[1]])
        steps = steps - multiplier_steps @ np.linalg.solve(
            normals.T @ multiplier_steps, normals.T @ steps
        )
        return np.asarray(steps * scale[:, None]).reshape(sides.shape)


@dataclass(frozen=True)
class Solved:
    """A problem at its maximum, with the way from any values of its blocks to the model's terms."""

    problem: Problem
    point: Iterate
    terms_of: Callable[..., Terms]

    @property
    def terms(self) -> Terms:
        return self.terms_of(*self.point.values)


def _times(values: Grid, slope: Grid | float) -> Grid:
    return values if np.isscalar(slope) and slope == 1 else values * slope


def _sums(places: np.ndarray, values: Grid, size: int) -> Grid:
    return np.asarray(np.bincount(places, values, size), dtype=np.float64)


def _onto(by_value: Grid, block: ParameterBlock) -> Grid:
    return by_value if block.basis is None else block.basis.T @ by_value
