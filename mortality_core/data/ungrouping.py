"""Counts in age groups as counts by single age: the penalised composite link model.

A group's count is Poisson with mean Σ e(x) exp(η(x)) over its ages, where e is the exposure, or 1
when exposure itself is ungrouped. The second differences of η are penalised, with a weight chosen
by AIC (Rizzi, Gampe and Eilers, 2015). The fit is then scaled to each group's own total.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import xlogy

from mortality_core import convergence
from mortality_core.arrays import Grid, Span, ratio

PENALTIES = 10.0 ** np.arange(0, 7)
_YEARS_TRIED = 6


def ungroup(totals: Grid, groups: Sequence[Span], exposure: Grid | None = None) -> Grid:
    """From `totals` (groups, years) to (ages, years), from the first group's first age to the
    last one's last. Ages in no group, or in a missing one, are NaN."""
    ages = np.arange(groups[0][0], groups[-1][1] + 1)
    members = np.array([(first <= ages) & (ages <= last) for first, last in groups], float)
    counts = np.nan_to_num(totals.T)
    lives = np.ones((len(counts), len(ages))) if exposure is None else np.nan_to_num(exposure.T)
    is_known = np.ones(lives.shape) if exposure is None else np.isfinite(exposure.T)
    fitted = np.isfinite(totals.T) & (lives @ members.T > 0) & ((1 - is_known) @ members.T == 0)
    # Infant deaths are a real jump, which would bend the curve through childhood.
    fitted[:, 0] &= tuple(groups[0]) != (0, 0)

    tried = np.unique(np.linspace(0, len(counts) - 1, _YEARS_TRIED).astype(int))
    some = np.tile(tried, len(PENALTIES))
    _, scores = fit(
        counts[some], lives[some], fitted[some], members, np.repeat(PENALTIES, len(tried))
    )
    penalty = PENALTIES[scores.reshape(len(PENALTIES), -1).sum(axis=1).argmin()]
    rates, _ = fit(counts, lives, fitted, members, np.full(len(counts), penalty))

    # Where a group has no exposure to go by, its count follows the curve alone.
    shape = rates * np.where(fitted @ members > 0, lives, 1.0)
    shares = ratio(shape, shape @ members.T @ members)
    return np.asarray(totals[members.argmax(axis=0)] * shares.T)


def fit(
    counts: Grid, lives: Grid, fitted: Grid, members: Grid, penalties: Grid
) -> tuple[Grid, Grid]:
    """exp(η) and AIC for each row. Shapes: counts and `fitted` (rows, groups), lives (rows, ages).

    η is a line plus a twice-summed ridge, so each scoring step solves one equation for each group
    and two for the line, not one for each age.
    """
    size, ages = members.shape
    steps = np.arange(ages)
    bends = np.maximum(steps[:, None] - steps[1:-1], 0.0)
    line = np.stack([np.ones(ages), steps / ages - 0.5], axis=1)
    bends -= line @ np.linalg.lstsq(line, bends)[0]
    # The line is all but free; a trace of a penalty holds it where one group has every death.
    kernel, free = bends @ bends.T, np.diag([0.0, 1e-6])
    counts = counts * fitted
    crude = (counts + 0.5 * fitted) / np.where(fitted, lives @ members.T, 1.0)
    overall = ratio(counts.sum(axis=1) + 0.5, (lives @ members.T * fitted).sum(axis=1))
    start = np.where(
        fitted @ members > 0, crude @ members, np.nan_to_num(overall, nan=1.0)[:, None]
    )
    logs, scores = np.log(start), np.zeros(len(counts))
    moving = np.flatnonzero(counts.sum(axis=1) > 0)
    policy = convergence.UNGROUPING
    for _ in range(policy.max_iterations):
        if not len(moving):
            break
        own, used = logs[moving], fitted[moving]
        parts = members * (lives[moving] * np.exp(own))[:, None] * used[..., None]
        means = np.where(used, np.maximum(parts.sum(axis=2), 1e-12), 1.0)
        design = parts / means[..., None]
        working = (design @ own[..., None])[..., 0] + used * (counts[moving] / means - 1)
        spread, noise = design @ kernel, penalties[moving, None] / means
        system = np.zeros((len(moving), size + 2, size + 2))
        system[:, :size, :size] = spread @ design.mT + noise[..., None] * np.eye(size)
        system[:, :size, size:] = design @ line
        system[:, size:, :size] = system[:, :size, size:].mT
        system[:, size:, size:] = -free / penalties[moving, None, None]
        inverse = np.linalg.inv(system)
        solution = (inverse[..., :size] @ working[..., None])[..., 0]
        step = (solution[:, None, :size] @ spread)[:, 0] + solution[:, size:] @ line.T - own
        reach = np.abs(step).max(axis=1)
        logs[moving] = np.clip(own + step / policy.shrinkage(reach)[:, None], -200, 200)
        deviance = (
            2 * used * (xlogy(counts[moving], counts[moving] / means) - counts[moving] + means)
        )
        dimension = used * (1 - noise * np.diagonal(inverse, axis1=1, axis2=2)[:, :size])
        scores[moving] = (deviance + 2 * dimension).sum(axis=1)
        moving = moving[policy.is_moving(reach)]
    return np.exp(logs), scores
