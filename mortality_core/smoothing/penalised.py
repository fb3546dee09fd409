"""Penalised Poisson regression on a grid, log m = A Θ Y′, for a basis A of ages and Y of years.

The Kronecker basis is never formed (Currie, Durbán and Eilers, 2006), and the equations are banded.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortality_core import convergence
from mortality_core.arrays import Grid, ratio, zero_filled
from mortality_core.convergence import Convergence
from mortality_core.errors import DataError
from mortality_core.poisson import unit_deviance
from mortality_core.smoothing.banded import Cholesky
from mortality_core.smoothing.bases import SplineBasis
from mortality_core.wording import Refusal

Penalties = tuple[float, float]
"""Along age and along year."""

_RIDGE = 1e-7
"""Keeps steps finite where no data fix a coefficient. It does not move the optimum."""


class ArrayModel:
    """A generalised linear array model: the design and penalties of a two-way smoother.

    Coefficients are flat, in whichever order makes the band narrower.
    """

    def __init__(self, ages: SplineBasis, years: SplineBasis) -> None:
        self._transposed = _half_bandwidth(years, ages) < _half_bandwidth(ages, years)
        slow, fast = self._slow, self._fast = (years, ages) if self._transposed else (ages, years)
        self.size, self._width = slow.size * fast.size, _half_bandwidth(slow, fast) + 1
        far, near = range(slow.overlap + 1), range(-fast.overlap, fast.overlap + 1)
        self._products = slow.products(far), fast.products(near)

        # Where in the band each product of a slow pair and a fast pair belongs.
        far_step, row = (
            a.reshape(-1, 1) for a in np.meshgrid(far, range(slow.size), indexing="ij")
        )
        near_step, column = (a.ravel() for a in np.meshgrid(near, range(fast.size), indexing="ij"))
        offset = far_step * fast.size + near_step
        self._kept = (
            (offset >= 0)
            & (row + far_step < slow.size)
            & (column + near_step >= 0)
            & (column + near_step < fast.size)
        )
        self._places = ((row * fast.size + column) * self._width + offset)[self._kept]
        self._twice = 1.0 + (offset[self._kept] > 0)
        self._penalties = slow.penalty(), fast.penalty()

    def log_rates(self, coefficients: Grid) -> Grid:
        table = coefficients.reshape(*coefficients.shape[:-1], self._slow.size, self._fast.size)
        return self._oriented(self._slow.values @ table @ self._fast.values.T)

    def project(self, grid: Grid) -> Grid:
        """The transposed basis times the cells, of shape (..., ages, years)."""
        table = self._slow.values.T @ self._oriented(grid) @ self._fast.values
        return table.reshape(*grid.shape[:-2], self.size)

    def information(self, weights: Grid) -> Grid:
        """The Fisher information for these working weights, as a band."""
        band = np.zeros((self.size, self._width))
        sums = self._products[0].T @ self._oriented(weights) @ self._products[1]
        band.ravel()[self._places] = sums[self._kept]
        return band

    def factor(self, information: Grid, penalties: Penalties) -> Cholesky:
        """The Cholesky factor of the information plus the penalty."""
        band = information.copy()
        table = band.reshape(self._slow.size, self._fast.size, -1)
        slow, fast = self._scaled_penalties(penalties)
        for step in range(self._slow.order + 1):
            table[: len(slow) - step, :, step * len(fast)] += slow.diagonal(step)[:, None]
        for step in range(self._fast.order + 1):
            table[:, : len(fast) - step, step] += fast.diagonal(step)
        band[:, 0] += _RIDGE + 1e-13 * band[:, 0]
        return Cholesky(band)

    def roughness(self, coefficients: Grid, penalties: Penalties) -> tuple[float, Grid]:
        """θ′Pθ and Pθ, from differences, which keep their digits under a heavy penalty."""
        table = coefficients.reshape(self._slow.size, self._fast.size)
        total, gradient = 0.0, np.zeros(table.shape)
        weights = penalties[::-1] if self._transposed else penalties
        for basis, weight, along, onto in zip(
            (self._slow, self._fast), weights, (table, table.T), (gradient, gradient.T), strict=True
        ):
            if basis.order:
                steps = np.diff(along, basis.order, axis=0)
                total += weight * float((steps * steps).sum())
                for _ in range(basis.order):
                    steps = -np.diff(steps, axis=0, prepend=0, append=0)
                onto += weight * steps
        return total, gradient.ravel()

    def variances(self, factor: Cholesky) -> Grid:
        """The variance of each cell's log rate, with the penalty taken as a prior."""
        pairs = np.zeros(self._kept.shape)
        pairs[self._kept] = factor.inverse_within_band().ravel()[self._places] * self._twice
        return self._oriented(self._products[0] @ pairs @ self._products[1].T)

    def _scaled_penalties(self, penalties: Penalties) -> tuple[Grid, Grid]:
        slow, fast = penalties[::-1] if self._transposed else penalties
        return slow * self._penalties[0], fast * self._penalties[1]

    def _oriented(self, grid: Grid) -> Grid:
        return grid.swapaxes(-1, -2) if self._transposed else grid


def _half_bandwidth(slow: SplineBasis, fast: SplineBasis) -> int:
    return max(slow.overlap * fast.size + fast.overlap, slow.order * fast.size, fast.order)


class WorkingModel:
    """The weighted least squares problem that stands for the likelihood near `coefficients`."""

    def __init__(self, model: ArrayModel, deaths: Grid, exposure: Grid, coefficients: Grid) -> None:
        self.model, self.deaths, self.exposure = model, deaths, exposure
        self.coefficients = coefficients
        self.log_rates = model.log_rates(coefficients)
        with np.errstate(over="ignore"):
            self.expected = np.exp(np.where(exposure > 0, self.log_rates, 0.0)) * exposure
        with np.errstate(invalid="ignore"):
            self.deviances = unit_deviance(deaths, self.expected)

    @classmethod
    def start(
        cls, model: ArrayModel, deaths: Grid, exposure: Grid, penalties: Penalties
    ) -> "WorkingModel":
        if not deaths.any():
            raise DataError(
                Refusal(
                    "A penalised smoother needs some deaths, and these cells have none. Include "
                    "more ages or years.",
                    "more ages",
                    "more years",
                )
            )
        # The half death only places the first guess.
        age_rates = ratio(
            deaths.sum(axis=1, keepdims=True) + 0.5, exposure.sum(axis=1, keepdims=True)
        )
        guess = deaths + np.minimum(zero_filled(age_rates) * exposure, 0.5)
        working = guess * zero_filled(np.log(ratio(guess, exposure))) + deaths - guess
        factor = model.factor(model.information(guess), penalties)
        return cls(model, deaths, exposure, factor.solve(model.project(working)))

    @cached_property
    def information(self) -> Grid:
        return self.model.information(self.expected)

    @cached_property
    def score(self) -> Grid:
        return self.model.project(self.deaths - self.expected)

    def moved(self, step: Grid) -> "WorkingModel":
        return WorkingModel(self.model, self.deaths, self.exposure, self.coefficients + step)

    def step(self, penalties: Penalties) -> tuple[Grid, float, Cholesky]:
        """Newton's step, and what it should take off the penalised deviance."""
        factor = self.model.factor(self.information, penalties)
        score = self.score - self.model.roughness(self.coefficients, penalties)[1]
        step = factor.solve(score)
        return step, float(step @ score), factor

    def objective(self, penalties: Penalties) -> float:
        """The penalised deviance."""
        return float(self.deviances.sum()) + self.model.roughness(self.coefficients, penalties)[0]

    def fit_irls(self, penalties: Penalties, policy: Convergence) -> "PenalisedFit":
        """Fit from here by iteratively reweighted least squares, halving any step that fails."""
        at = self
        for _ in range(policy.max_iterations):
            step, gain, factor = at.step(penalties)
            if policy.has_converged(gain, self.deaths.sum()):
                return PenalisedFit(at.moved(step), factor)
            before = at.objective(penalties)
            trials = (at.moved(step / 2**halvings) for halvings in range(convergence.MAX_HALVINGS))
            better = next((each for each in trials if each.objective(penalties) <= before), None)
            if better is None:
                break
            at = better
        raise convergence.not_converged(
            "The penalised fit",
            cause="some ages or years have too few deaths",
            cure="Raise the penalties, smooth along both age and year, or leave out the "
            "oldest ages.",
            kinds=["smoothing", "ages"],
        )


@dataclass(frozen=True, eq=False)
class PenalisedFit:
    """A converged fit: the working model `at` its maximum, and the factor of its equations."""

    at: WorkingModel
    factor: Cholesky

    @cached_property
    def variances(self) -> Grid:
        return self.at.model.variances(self.factor)

    @property
    def leverage(self) -> Grid:
        return self.variances * self.at.expected

    def response(self, extra_deaths: Grid) -> Grid:
        """To first order, what more deaths of shape (..., ages, years) add to the log rates."""
        model = self.at.model
        return model.log_rates(self.factor.solve(model.project(extra_deaths)))


def fit_penalised(
    model: ArrayModel, deaths: Grid, exposure: Grid, penalties: Penalties
) -> PenalisedFit:
    start = WorkingModel.start(model, deaths, exposure, penalties)
    return start.fit_irls(penalties, convergence.DEFAULT)
