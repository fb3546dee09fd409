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
    """Split `totals` (groups, years) into single ages (ages, years), over the span of the groups.

    Ages in no group, or in a missing one, are NaN.
    """
    ages = np.arange(groups[0][0], groups[-1][1] + 1)
    members = np.array([(first <= ages) & (ages <= last) for first, last in groups], float)
    counts = np.nan_to_num(totals.T)
    offset = np.ones((len(counts), len(ages))) if exposure is None else np.nan_to_num(exposure.T)
    is_known = np.ones(offset.shape) if exposure is None else np.isfinite(exposure.T)
    is_fitted = np.isfinite(totals.T) & (offset @ members.T > 0) & ((1 - is_known) @ members.T == 0)
    # Infant deaths are a real jump, which would bend the curve through childhood.
    is_fitted[:, 0] &= tuple(groups[0]) != (0, 0)

    tried = np.unique(np.linspace(0, len(counts) - 1, _YEARS_TRIED).astype(int))
    some = np.tile(tried, len(PENALTIES))
    _, scores = fit(
        counts[some], offset[some], is_fitted[some], members, np.repeat(PENALTIES, len(tried))
    )
    penalty = PENALTIES[scores.reshape(len(PENALTIES), -1).sum(axis=1).argmin()]
    rates, _ = fit(counts, offset, is_fitted, members, np.full(len(counts), penalty))

    # Where a group has no exposure to go by, its count follows the curve alone.
    shape = rates * np.where(is_fitted @ members > 0, offset, 1.0)
    shares = ratio(shape, shape @ members.T @ members)
    return np.asarray(totals[members.argmax(axis=0)] * shares.T)


def fit(
    counts: Grid, exposure: Grid, is_fitted: Grid, members: Grid, penalties: Grid
) -> tuple[Grid, Grid]:
    """exp(η) and the AIC for each row, by Fisher scoring.

    `counts` and `is_fitted` are (rows, groups), `exposure` is (rows, ages), and `members` (groups,
    ages) is 1 where a group has an age. η is a line plus a twice-summed ridge, so each step solves
    one equation for each group and two for the line, not one for each age.
    """
    size, ages = members.shape
    steps = np.arange(ages)
    hinges = np.maximum(steps[:, None] - steps[1:-1], 0.0)
    line = np.stack([np.ones(ages), steps / ages - 0.5], axis=1)
    hinges -= line @ np.linalg.lstsq(line, hinges)[0]
    # The line is all but free; a trace of a penalty holds it where one group has every death.
    kernel, free = hinges @ hinges.T, np.diag([0.0, 1e-6])
    counts = counts * is_fitted
    crude = (counts + 0.5 * is_fitted) / np.where(is_fitted, exposure @ members.T, 1.0)
    overall = ratio(counts.sum(axis=1) + 0.5, (exposure @ members.T * is_fitted).sum(axis=1))
    start = np.where(
        is_fitted @ members > 0, crude @ members, np.nan_to_num(overall, nan=1.0)[:, None]
    )
    logs, scores = np.log(start), np.zeros(len(counts))
    moving = np.flatnonzero(counts.sum(axis=1) > 0)
    policy = convergence.UNGROUPING
    for _ in range(policy.max_iterations):
        if not len(moving):
            break
        own, used = logs[moving], is_fitted[moving]
        parts = members * (exposure[moving] * np.exp(own))[:, None] * used[..., None]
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
        largest_step = np.abs(step).max(axis=1)
        logs[moving] = np.clip(own + step / policy.shrinkage(largest_step)[:, None], -200, 200)
        deviance = (
            2 * used * (xlogy(counts[moving], counts[moving] / means) - counts[moving] + means)
        )
        dimension = used * (1 - noise * np.diagonal(inverse, axis1=1, axis2=2)[:, :size])
        scores[moving] = (deviance + 2 * dimension).sum(axis=1)
        moving = moving[policy.is_moving(largest_step)]
    return np.exp(logs), scores
