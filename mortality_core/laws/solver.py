"""Maximum likelihood for many small nonlinear models at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mortality_core import convergence
from mortality_core.arrays import Grid, Mask
from mortality_core.convergence import Convergence
from mortality_core.laws.counts import AgeCounts

LogHazard = Callable[[Grid], tuple[Grid, Grid]]
"""From parameters (fits, p) to the log hazard (fits, ages) and its gradient (fits, ages, p)."""

Evaluate = Callable[[Grid, np.ndarray], tuple[Grid, Grid, Grid]]
"""From parameters, and the numbers of their fits, to deviances, scores and informations."""


@dataclass(frozen=True)
class Solutions:
    """Where each of several searches ended: one row for each start."""

    parameters: Grid
    deviance: Grid
    information: Grid
    converged: Mask

    def ranks(self) -> Grid:
        """A score for each search, the least being best. At one peak, a converged one wins."""
        return np.asarray(np.nan_to_num(self.deviance, nan=np.inf) + 1e-6 * ~self.converged)


def maximise(
    log_hazard: LogHazard, start: Grid, counts: AgeCounts, lower: Grid, upper: Grid
) -> Solutions:
    """Maximum likelihood for deaths grouped by age, with one row of counts for each start."""

    def evaluate(parameters: Grid, fits: np.ndarray) -> tuple[Grid, Grid, Grid]:
        log_rates, gradient = log_hazard(parameters)
        hazard, own = np.exp(log_rates), counts[fits]
        score, weight = own.scoring(hazard)
        across = gradient.transpose(0, 2, 1)
        return (
            own.deviances(hazard).sum(axis=1),
            (across @ score[..., None])[..., 0],
            across @ (gradient * weight[..., None]),
        )

    deaths = counts.deaths.sum(axis=1)
    return fisher_scoring(evaluate, start, lower, upper, deaths, convergence.NONLINEAR_LAW)


@np.errstate(all="ignore")
def fisher_scoring(
    evaluate: Evaluate,
    start: Grid,
    lower: Grid,
    upper: Grid,
    sizes: Grid,
    policy: Convergence,
) -> Solutions:
    """Damped Fisher scoring within bounds. Equal bounds hold a parameter fixed.

    A parameter may rest on a bound and leave it again, which an optimiser on its logarithm
    cannot: that is how a frailty variance gets stuck at zero. `sizes` are those of the sums in
    each deviance, whose rounding limits how small a step can be checked.
    """
    rule = convergence.SCORING_DAMPING
    parameters = np.clip(start, lower, upper)
    active = np.arange(len(start))
    deviance, scores, information = evaluate(parameters, active)
    curvature = information.copy()
    damping, converged = np.full(len(start), rule.start), np.zeros(len(start), dtype=bool)
    for _ in range(policy.max_iterations):
        at, score = parameters[active], scores[active]
        free = ~(((at <= lower) & (score <= 0)) | ((at >= upper) & (score >= 0)))
        gain = (_step(information[active], score, free, rule.minimum) * score).sum(axis=1)
        converged[active] = policy.has_converged(np.abs(gain), sizes[active])
        going = ~converged[active] & (damping[active] < rule.maximum) & np.isfinite(gain)
        active, at, score, free = active[going], at[going], score[going], free[going]
        if not len(active):
            break
        step = _step(curvature[active], score, free, damping[active, None])
        trial = np.clip(at + step, lower, upper)
        found = evaluate(trial, active)
        better = (found[0] < deviance[active]) & np.isfinite(found[2]).all(axis=(1, 2))
        curvature[active] = information[active]
        curvature[active[better]] = _bfgs_update(found[2], trial - at, score - found[1])[better]
        for kept, new in zip(
            (parameters, deviance, scores, information), (trial, *found), strict=True
        ):
            kept[active[better]] = new[better]
        change = np.where(better, rule.after_success, rule.after_failure)
        damping[active] = np.maximum(damping[active] * change, rule.minimum)
    return Solutions(parameters, deviance, information, converged)


def _bfgs_update(information: Grid, step: Grid, change: Grid) -> Grid:
    """The information, corrected by the curvature that was met along the last step.

    Where a model fits badly, the information alone makes scoring zigzag for hundreds of steps.
    """
    predicted = (information @ step[..., None])[..., 0]
    met, assumed = ((each * step).sum(axis=1)[:, None, None] for each in (change, predicted))
    update = (
        change[..., None] * change[:, None] / met
        - predicted[..., None] * predicted[:, None] / assumed
    )
    return np.where((met > 0.1 * assumed) & (assumed > 0), information + update, information)


def _step(information: Grid, score: Grid, free: Mask, damping: Grid | float) -> Grid:
    matrix = np.where(free[:, :, None] & free[:, None, :], information, 0.0)
    index = np.arange(score.shape[1])
    diagonal = matrix[:, index, index]
    matrix[:, index, index] = np.where(diagonal > 0, diagonal * (1 + damping), 1.0)
    return np.asarray(np.linalg.solve(matrix, (score * free)[..., None])[..., 0], np.float64)


def standard_errors(information: Grid, free: Mask, slopes: Grid) -> Grid:
    """The standard errors of functions of the parameters, by the delta method.

    Each row of `slopes` is one function's derivatives. NaN where it is not identified.
    """
    # The logarithm of a term that has vanished has an infinite slope.
    with np.errstate(invalid="ignore"):
        return np.asarray(np.linalg.norm(slopes @ covariance_roots(information, free), axis=-1))


def covariance_roots(information: Grid, free: Mask) -> Grid:
    """Square roots of the covariance matrices, of shape (fits, parameters, free ones).

    Each takes standard normal numbers to errors in a fit.
    """
    matrix = np.nan_to_num(information[:, free][:, :, free])
    scale = 1 / np.sqrt(np.diagonal(matrix, axis1=1, axis2=2) + 1e-300)[..., None]
    strengths, directions = np.linalg.eigh(matrix * scale * scale.mT)
    strengths[strengths <= 1e-14 * strengths[:, -1:]] = np.nan
    # The symmetric root, since an eigenvector's sign is arbitrary and a seed's draws must not be.
    root = scale * (directions / np.sqrt(strengths[:, None, :]) @ directions.mT)
    return np.asarray(np.eye(len(free))[:, free] @ root)
