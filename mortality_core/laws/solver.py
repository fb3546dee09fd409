"""Maximum likelihood for many small nonlinear models at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mortality_core.arrays import Grid, Mask
from mortality_core.laws.counts import AgeCounts

LogHazard = Callable[[Grid], tuple[Grid, Grid]]
"""From parameters (fits, p) to the log hazard (fits, ages) and its gradient (fits, ages, p)."""

Evaluate = Callable[[Grid, np.ndarray], tuple[Grid, Grid, Grid]]
"""From parameters, and the numbers of their fits, to deviances, scores and informations."""

_MAX_ROUNDS = 400
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Solutions:
    parameters: Grid
    deviance: Grid
    information: Grid
    converged: Mask

    def ranks(self) -> Grid:
        """The least is the best. Among tries at one peak, it is one known to have reached it."""
        return np.asarray(np.nan_to_num(self.deviance, nan=np.inf) + 1e-6 * ~self.converged)


def maximise(
    log_hazard: LogHazard, start: Grid, counts: AgeCounts, lower: Grid, upper: Grid
) -> Solutions:
    """For grouped deaths, with one row of counts for each start."""

    def evaluate(parameters: Grid, fits: np.ndarray) -> tuple[Grid, Grid, Grid]:
        log_rates, gradient = log_hazard(parameters)
        hazard, own = np.exp(log_rates), counts[fits]
        pull, weight = own.scoring(hazard)
        across = gradient.transpose(0, 2, 1)
        return (
            own.deviances(hazard).sum(axis=1),
            (across @ pull[..., None])[..., 0],
            across @ (gradient * weight[..., None]),
        )

    return fisher_scoring(evaluate, start, lower, upper, counts.deaths.sum(axis=1), _MAX_ROUNDS)


@np.errstate(all="ignore")
def fisher_scoring(
    evaluate: Evaluate,
    start: Grid,
    lower: Grid,
    upper: Grid,
    sizes: Grid,
    rounds: int = _MAX_ROUNDS,
) -> Solutions:
    """Damped Fisher scoring within bounds. Equal bounds hold a parameter fixed.

    A parameter may rest on a bound and leave it again, which an optimiser on its logarithm
    cannot: that is how a frailty variance gets stuck at zero. `sizes` are those of the sums in
    each deviance, whose rounding limits how small a step can be checked.
    """
    parameters = np.clip(start, lower, upper)
    active = np.arange(len(start))
    deviance, score, information = evaluate(parameters, active)
    curvature = information.copy()
    damping, converged = np.full(len(start), 1e-4), np.zeros(len(start), dtype=bool)
    for _ in range(rounds):
        at, pull = parameters[active], score[active]
        free = ~(((at <= lower) & (pull <= 0)) | ((at >= upper) & (pull >= 0)))
        # What a full step would take off the deviance.
        gain = (_step(information[active], pull, free, 1e-13) * pull).sum(axis=1)
        converged[active] = np.abs(gain) < _TOLERANCE + 1e-14 * sizes[active]
        going = ~converged[active] & (damping[active] < 1e8) & np.isfinite(gain)
        active, at, pull, free = active[going], at[going], pull[going], free[going]
        if not len(active):
            break
        step = _step(curvature[active], pull, free, damping[active, None])
        trial = np.clip(at + step, lower, upper)
        found = evaluate(trial, active)
        better = (found[0] < deviance[active]) & np.isfinite(found[2]).all(axis=(1, 2))
        curvature[active] = information[active]
        curvature[active[better]] = _corrected(found[2], trial - at, pull - found[1])[better]
        for kept, new in zip(
            (parameters, deviance, score, information), (trial, *found), strict=True
        ):
            kept[active[better]] = new[better]
        damping[active] = np.maximum(damping[active] * np.where(better, 0.2, 8.0), 1e-13)
    return Solutions(parameters, deviance, information, converged)


def _corrected(information: Grid, step: Grid, change: Grid) -> Grid:
    """With the curvature met along the last step (a BFGS update). Where a model fits badly, the
    information alone makes scoring zigzag for hundreds of rounds."""
    pushed = (information @ step[..., None])[..., 0]
    met, assumed = ((each * step).sum(axis=1)[:, None, None] for each in (change, pushed))
    update = (
        change[..., None] * change[:, None] / met - pushed[..., None] * pushed[:, None] / assumed
    )
    return np.where((met > 0.1 * assumed) & (assumed > 0), information + update, information)


def _step(information: Grid, score: Grid, free: Mask, damping: Grid | float) -> Grid:
    matrix = np.where(free[:, :, None] & free[:, None, :], information, 0.0)
    index = np.arange(score.shape[1])
    diagonal = matrix[:, index, index]
    matrix[:, index, index] = np.where(diagonal > 0, diagonal * (1 + damping), 1.0)
    return np.asarray(np.linalg.solve(matrix, (score * free)[..., None])[..., 0], np.float64)


def standard_errors(information: Grid, free: Mask, slopes: Grid) -> Grid:
    """Of the parameters whose derivatives by the fitted ones are the rows of `slopes`. NaN where
    they are not identified."""
    return np.asarray(np.linalg.norm(slopes @ covariance_roots(information, free), axis=-1))


def covariance_roots(information: Grid, free: Mask) -> Grid:
    """Shape (fits, parameters, free ones): from standard normal numbers to errors in a fit."""
    matrix = np.nan_to_num(information[:, free][:, :, free])
    scale = 1 / np.sqrt(np.diagonal(matrix, axis1=1, axis2=2) + 1e-300)[..., None]
    strengths, directions = np.linalg.eigh(matrix * scale * scale.mT)
    strengths[strengths <= 1e-14 * strengths[:, -1:]] = np.nan
    # The symmetric root, since an eigenvector's sign is arbitrary and a seed's draws must not be.
    root = scale * (directions / np.sqrt(strengths[:, None, :]) @ directions.mT)
    return np.asarray(np.eye(len(free))[:, free] @ root)
