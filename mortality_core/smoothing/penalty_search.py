"""Find the penalties with the least AIC, BIC or GCV, for any penalised model."""

import itertools
import math
from dataclasses import dataclass
from typing import Literal, Protocol, get_args

import numpy as np

from mortality_core import convergence
from mortality_core.arrays import Grid, Progress

CriterionName = Literal["aic", "bic", "gcv"]
CRITERIA = get_args(CriterionName)
MIN_LOG_PENALTY, MAX_LOG_PENALTY = -2.0, 9.0
"""Powers of ten."""
_PROBE, _MAX_STEP = 0.05, 2.0


class Tunable(Protocol):
    """A model whose penalties can be searched.

    Both methods take penalties as powers of ten, and give the deviance and the effective dimension.
    """

    def fit_at(self, powers: Grid) -> tuple[float, float]:
        """Fit the model, and stay there."""

    def probe(self, powers: Grid) -> tuple[float, float]:
        """One step from where it stays, with the working weights held."""


@dataclass(frozen=True)
class Criterion:
    """AIC, BIC or GCV, on a number of cells."""

    name: str
    cells: int
    overdispersed: bool = False

    def dispersion(self, deviance: float, dimension: float) -> float:
        return deviance / max(self.cells - dimension, 1e-9)

    def scale(self, deviance: float, dimension: float) -> float:
        """What the deviance is divided by. Deaths are never taken to vary less than Poisson's."""
        return max(self.dispersion(deviance, dimension), 1.0) if self.overdispersed else 1.0

    def score(self, deviance: float, dimension: float, scale: float) -> float:
        if self.name == "gcv":
            return self.cells * deviance / max(self.cells - dimension, 1e-9) ** 2
        return deviance / scale + (2 if self.name == "aic" else math.log(self.cells)) * dimension

    def loss(self, deviance: float, dimension: float, scale: float) -> float:
        """The score, with GCV brought to the others' size."""
        score = self.score(deviance, dimension, scale)
        return self.cells * math.log(score + 1e-12) if self.name == "gcv" else score


def search(
    model: Tunable, criterion: Criterion, start: Grid, progress: Progress | None = None
) -> Grid:
    """The best penalties, as powers of ten, by Newton's method on the working model.

    An overdispersed score takes its scale from the latest fit, until the two agree.
    """
    powers, found = start, model.fit_at(start)
    for done in range(1, convergence.PENALTY_SEARCH.max_iterations):
        if progress:
            progress(done / (done + 4))
        scale = criterion.scale(*found)
        slope, curvature = _derivatives(model, criterion, powers, scale)
        free = ~(
            ((powers <= MIN_LOG_PENALTY) & (slope > 0))
            | ((powers >= MAX_LOG_PENALTY) & (slope < 0))
        )
        sizes, directions = np.linalg.eigh(curvature * np.outer(free, free))
        along = directions.T @ (slope * free)
        # Where the score is flat or bends down, go downhill as far as is allowed.
        step = -directions @ (along / np.maximum(sizes, np.abs(along) / _MAX_STEP + 1e-12))
        if convergence.PENALTY_SEARCH.has_converged(-step @ slope):
            break
        before = criterion.loss(*found, scale)
        for shrink in (1, 0.4, 0.1):
            trial = np.clip(powers + shrink * step, MIN_LOG_PENALTY, MAX_LOG_PENALTY)
            found = model.fit_at(trial)
            if criterion.loss(*found, scale) < before:
                powers = trial
                break
        else:
            break
    return powers


def _derivatives(
    model: Tunable, criterion: Criterion, powers: Grid, scale: float
) -> tuple[Grid, Grid]:
    """The slope and curvature of the loss in the powers, by finite differences."""

    def loss(move: Grid | float) -> float:
        return criterion.loss(*model.probe(powers + _PROBE * move), scale)

    axes, here = np.eye(len(powers)), loss(0)
    up, down = (np.array([loss(sign * axis) for axis in axes]) for sign in (1, -1))
    curvature = np.diag(up + down - 2 * here)
    for i, j in itertools.combinations(range(len(powers)), 2):
        curvature[i, j] = curvature[j, i] = loss(axes[i] + axes[j]) - up[i] - up[j] + here
    return (up - down) / (2 * _PROBE), curvature / _PROBE**2
