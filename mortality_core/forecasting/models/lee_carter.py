"""Lee–Carter, log m(x, t) = a(x) + b(x) k(t): by Poisson likelihood, by SVD, and smoothed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from mortality_core import convergence
from mortality_core.arrays import Grid, Mask, Progress
from mortality_core.errors import DataError
from mortality_core.forecasting.fit_data import FitData
from mortality_core.forecasting.models.newton import ParameterBlock, Prediction, Problem, Solved
from mortality_core.forecasting.terms import (
    Terms,
    axes_of,
    check_deaths_at_each_age,
    not_converged,
)
from mortality_core.smoothing.bases import cubic_splines, segments_for
from mortality_core.smoothing.penalty_search import Criterion, search
from mortality_core.wording import Refusal, counted

_NO_INFORMATION = 1e-12


def alternate(
    deaths: Grid, exposure: Grid, a: Grid, b: Grid, k: Grid, policy: convergence.Convergence
) -> Mask:
    """Improve a, b and k in place for a stack of deaths, and tell which fits converged.

    Each round takes a 2 × 2 Newton step for every age's (a, b), then one for every year's k.
    The two are nearly orthogonal, so a few rounds do.
    """
    by_age = np.stack([a, b], axis=-1)
    powers = np.ones((len(k), 3, k.shape[1]))
    powers[:, 1] = k
    died = deaths.sum(axis=2)
    expected = np.empty(deaths.shape)

    def update_expected() -> None:
        np.exp(np.matmul(by_age, powers[:, :2], out=expected), out=expected)
        np.multiply(expected, exposure, out=expected)

    with np.errstate(all="ignore"):
        for _ in range(policy.max_iterations):
            index = powers[:, 1]
            np.square(index, out=powers[:, 2])
            update_expected()
            i0, i1, i2 = (expected @ powers.mT).transpose(2, 0, 1)
            u0, u1 = died - i0, (deaths @ index[..., None])[..., 0] - i1
            b_step = (u1 - u0 * i1 / i0) / (i2 - i1 * i1 / i0 + _NO_INFORMATION)
            a_step = (u0 - b_step * i1) / i0
            gain = (a_step * u0 + b_step * u1).sum(axis=1)
            # No step moves a log rate by much more than 1.
            size = np.maximum(np.abs(a_step) + np.abs(b_step) * np.abs(index).max(), 1)
            by_age[..., 0] += a_step / size
            by_age[..., 1] += b_step / size

            update_expected()
            loading = by_age[:, None, :, 1]
            score = (loading @ deaths - loading @ expected)[:, 0]
            step = score / ((loading * loading) @ expected)[:, 0]
            gain += (step * score).sum(axis=1)
            index += step / np.maximum(np.abs(step) * np.abs(loading).max(), 1)
            if not (gain > policy.tolerance).any():
                break
    a[:], b[:], k[:] = by_age[..., 0], by_age[..., 1], powers[:, 1]
    return np.asarray(gain <= policy.tolerance)


def poisson(fit_data: FitData, progress: Progress | None = None) -> Terms:
    """Lee–Carter by Poisson likelihood: by alternating steps or, failing those, by Newton's."""
    check_deaths_at_each_age(fit_data, 2)
    seen = fit_data.year_weights > 0
    deaths, exposure = fit_data.deaths[:, seen], fit_data.exposure[:, seen]
    a, b, k = start = _start(deaths, exposure)
    a, b, k = a.copy(), b.copy(), k.copy()
    if not alternate(deaths[None], exposure, a[None], b[None], k[None], convergence.LEE_CARTER)[0]:
        problem = _problem(fit_data)
        if (found := problem.maximise(problem.at(np.concatenate(start)), progress)) is None:
            raise not_converged()
        a, b, k = found.values
    return normalised(a, b, k, seen)


def solve_poisson(fit_data: FitData) -> Solved:
    """The same fit as a solved Newton problem, from which refits can start."""
    fitted, problem, seen = poisson(fit_data), _problem(fit_data), fit_data.year_weights > 0
    assert fitted.level is not None
    start = np.concatenate([fitted.level, fitted.loadings[:, 0], fitted.indices[0, seen]])
    if (found := problem.maximise(problem.at(start))) is None:
        raise not_converged()
    return Solved(problem, found, partial(normalised, seen=seen))


def poisson_refits(fit_data: FitData, deaths: Grid, fitted: Terms) -> list[Terms | None]:
    """Refits to a stack of other deaths, from the fit. None where one has not converged."""
    assert fitted.level is not None
    seen = fit_data.year_weights > 0
    a, b, k = (
        np.tile(each, (len(deaths), 1))
        for each in (fitted.level, fitted.loadings[:, 0], fitted.indices[0, seen])
    )
    weighted = np.ascontiguousarray((deaths * fit_data.weights)[..., seen])
    exposure = np.ascontiguousarray(fit_data.exposure[:, seen])
    # Few enough at a time to stay in the processor's cache.
    size = max(30_000 // exposure.size, 1)
    parts = [slice(start, start + size) for start in range(0, len(deaths), size)]
    converged = np.concatenate(
        [
            alternate(weighted[p], exposure, a[p], b[p], k[p], convergence.LEE_CARTER_REFIT)
            for p in parts
        ]
    )
    converged &= (np.count_nonzero(weighted, axis=2) >= 2).all(axis=1)
    return [normalised(a[n], b[n], k[n], seen) if ok else None for n, ok in enumerate(converged)]


def by_svd(fit_data: FitData, progress: Progress | None = None) -> Terms:
    """Lee–Carter by least squares on log rates. Cells of less weight are filled from the fit."""
    if zeros := int((fit_data.used & (fit_data.deaths == 0)).sum()):
        raise DataError(
            Refusal(
                "The SVD needs the logarithm of each rate, and there are no deaths in "
                f"{counted(zeros, 'cell')}. Use the Poisson Lee–Carter, or leave out those ages.",
                "model",
                "ages",
            )
        )
    check_deaths_at_each_age(fit_data, 2)
    seen = fit_data.year_weights > 0
    weights = fit_data.weights[:, seen] / fit_data.weights.max()
    rates = fit_data.deaths[:, seen] / np.where(weights > 0, fit_data.exposure[:, seen], 1)
    logs = np.log(np.where(weights > 0, rates, 1))
    a, b, k = _start(fit_data.deaths[:, seen], fit_data.exposure[:, seen])
    for _ in range(2000):
        before = a[:, None] + np.outer(b, k)
        filled = before + weights * (logs - before)
        a = filled.mean(axis=1)
        b = np.linalg.svd(filled - a[:, None], full_matrices=False).U[:, 0]
        k = b @ (filled - a[:, None])
        if weights.min() == 1 or np.abs(a[:, None] + np.outer(b, k) - before).max() < 1e-9:
            return normalised(a, b, k, seen)
    raise not_converged()


@dataclass(frozen=True)
class SmoothedSolver:
    """Lee–Carter with b, and perhaps a, as P-splines in age, and penalties chosen by BIC.

    See Delwarde, Denuit and Eilers (2007), and Currie (2013).
    """

    smooth_level: bool

    def __call__(self, fit_data: FitData, progress: Progress | None = None) -> Terms:
        return self.solve(fit_data, progress).terms

    def solve(self, fit_data: FitData, progress: Progress | None = None) -> Solved:
        if not self.smooth_level:
            check_deaths_at_each_age(fit_data, 1)
        model = _SmoothedSearch(fit_data, self.smooth_level)
        criterion = Criterion("bic", int(fit_data.used.sum()))
        powers = search(model, criterion, np.full(2 if self.smooth_level else 1, 3.0), progress)
        dimension = model.fit_at(powers)[1]
        return model.solved(
            partial(normalised, seen=fit_data.year_weights > 0, parameters=dimension)
        )


class _SmoothedSearch:
    """The smoothed model as the search for its penalties sees it."""

    def __init__(self, fit_data: FitData, smooth_level: bool) -> None:
        ages, seen = fit_data.cells.ages, fit_data.year_weights > 0
        # Age 0 keeps parameters of its own.
        apart = int(ages.start == 0)
        splines = cubic_splines(len(ages) - apart, segments_for(len(ages)), 2)
        basis = block_diag(np.eye(apart), splines.values)
        steps = np.diff(np.eye(basis.shape[1])[apart:], 2, axis=0)
        self._problem = _problem(fit_data, basis if smooth_level else None, basis)
        a, _, k = _start(fit_data.deaths[:, seen], fit_data.exposure[:, seen])
        if smooth_level:
            a = np.linalg.solve(basis.T @ basis + 0.01 * steps.T @ steps, basis.T @ a).astype(
                np.float64
            )
        self._point = self._problem.at(np.concatenate([a, np.ones(basis.shape[1]), k]))
        self._steps = [np.pad(steps, ((0, 0), (len(a), len(k))))]
        if smooth_level:
            self._steps.append(np.pad(steps, ((0, 0), (0, len(a) + len(k)))))

    def _penalise(self, powers: Grid) -> None:
        self._problem.roughness = np.vstack([*map(np.multiply, 10 ** (powers / 2), self._steps)])

    def solved(self, terms_of: Callable[..., Terms]) -> Solved:
        return Solved(self._problem, self._point, terms_of)

    def fit_at(self, powers: Grid) -> tuple[float, float]:
        self._penalise(powers)
        if (found := self._problem.maximise(self._point)) is None:
            raise not_converged()
        self._point = found
        return self.probe(powers)

    def probe(self, powers: Grid) -> tuple[float, float]:
        self._penalise(powers)
        return self._problem.scoring_step(self._point)


def _problem(
    fit_data: FitData, a_basis: Grid | None = None, b_basis: Grid | None = None
) -> Problem:
    ages, years, _ = axes_of(fit_data)
    # The scale is held where the deaths are, since b is loose elsewhere.
    blocks = [
        ParameterBlock(ages, basis=a_basis),
        ParameterBlock(ages, [fit_data.deaths.sum(axis=1)], b_basis),
        ParameterBlock(years, [np.ones(years.size)]),
    ]
    return Problem(fit_data, blocks, lambda a, b, k: Prediction(a + b * k, (1, k, b), {(1, 2): 1}))


def _start(deaths: Grid, exposure: Grid) -> tuple[Grid, Grid, Grid]:
    """Starting values, in which every age follows each year's actual over expected deaths."""
    rates = (deaths.sum(axis=1) + 0.01) / (exposure.sum(axis=1) + 1)
    k = np.log(deaths.sum(axis=0) / (rates @ exposure))
    return np.log(rates) + k.mean(), np.ones(len(rates)), k - k.mean()


def normalised(a: Grid, b: Grid, k: Grid, seen: Mask, parameters: float | None = None) -> Terms:
    """The terms with b summing to 1 and k to 0. `k` holds the years that are `seen`."""
    centre, total = k.sum() / len(k), b.sum() or 1.0
    index = np.full((1, len(seen)), np.nan)
    index[0, seen] = (k - centre) * total
    count = 2 * len(a) + len(k) - 2 if parameters is None else parameters
    return Terms(a + b * centre, b[:, None] / total, index, None, count, (0,))
