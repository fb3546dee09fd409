"""Fit any model of the family log m(x, t) = a(x) + Σ b(x) k(t) + g(t − x), given its b(x).

The constraints follow from the terms. With a(x), each k sums to 0. The cohort term has no
polynomial trend that the other terms can carry. A free b is orthogonal to the other b.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Final, Literal

import numpy as np

from mortality_core.arrays import Grid, Progress
from mortality_core.errors import DataError, SettingsError
from mortality_core.forecasting.fit_data import FitData
from mortality_core.forecasting.models.newton import ParameterBlock, Prediction, Problem, Solved
from mortality_core.forecasting.terms import (
    Axis,
    Terms,
    axes_of,
    check_deaths_at_each_age,
    not_converged,
)
from mortality_core.wording import Refusal, brief, runs

FREE: Final = "free"
AgeFunction = float | Callable[[Grid], Grid | float] | Literal["free"]
_MAX_STARTS = 3
_IN_SPAN = 1e-9
"""The relative distance within which a function of age is taken as a sum of others."""


@dataclass(frozen=True)
class AgePeriodCohortSolver:
    """The terms of a model, and their Poisson maximum likelihood estimates."""

    age_functions: tuple[AgeFunction, ...]
    static_age: bool
    has_cohort_term: bool

    @property
    def free(self) -> list[int]:
        """The places of the age functions that are estimated."""
        return [number for number, each in enumerate(self.age_functions) if each == FREE]

    def fixed_loadings(self, ages: range) -> Grid:
        """The age functions that are given, of shape (ages, functions)."""
        fixed = [(number, each) for number, each in enumerate(self.age_functions) if each != FREE]
        loadings = np.zeros((len(ages), len(fixed)))
        for column, (number, function) in enumerate(fixed):
            loadings[:, column] = _values_at(ages, function, number)
        return loadings

    def cohort_constraint_count(self, fixed: Grid) -> int:
        """How many of Σ g, Σ c g, Σ c² g, ... are held at 0.

        In (t − x)ⁿ, powers of x up to n − 1 multiply a function of t, and xⁿ stands alone. So that
        trend can move to the other terms if the age functions span the former, and they or a(x)
        the latter.
        """
        if not self.has_cohort_term:
            return 0
        return _polynomials_spanned(fixed) + (1 if self.static_age else 0)

    def __call__(self, fit_data: FitData, progress: Progress | None = None) -> Terms:
        return self.solve(fit_data, progress).terms

    def solve(self, fit_data: FitData, progress: Progress | None = None) -> Solved:
        fixed = self.fixed_loadings(fit_data.cells.ages)
        _check_independent(fixed, len(self.free), fit_data.cells.ages)
        if self.static_age or self.free:
            check_deaths_at_each_age(fit_data, len(self.free) + (1 if self.static_age else 0))
        _, years, cohorts = axes_of(fit_data)
        for start in self._start_loadings(fit_data, fixed):
            problem = self._problem(fit_data, fixed, start, are_free=False)
            point = problem.first_guess()
            if self.free:
                # With each free b held at its start the model is linear, which starts the rest.
                problem = self._problem(fit_data, fixed, start, are_free=True)
                point = problem.at(np.append(point.coefficients, start.T))
            elif _polynomials_spanned(fixed) < fixed.shape[1]:
                _check_identified(problem)
            if found := problem.maximise(point, progress):
                terms_of = partial(self._terms, years, cohorts, fixed, problem.free_count)
                return Solved(problem, found, terms_of)
        raise not_converged()

    def _start_loadings(self, fit_data: FitData, fixed: Grid) -> list[Grid]:
        """Starts to try for the free b: the main patterns in age that the fixed b leave."""
        if not self.free:
            return [np.zeros((len(fixed), 0))]
        deaths, exposure = fit_data.deaths, fit_data.exposure
        pooled = (deaths.sum(axis=1, keepdims=True) + 0.5) / (exposure.sum(axis=1)[:, None] + 1)
        # Five deaths on each side keep the noise of thin cells out of the patterns.
        logs = np.log((deaths + 5) / (pooled * exposure + 5))
        if not self.static_age:
            logs += np.log(pooled)
        weights = np.sqrt(deaths.mean(axis=1, keepdims=True) + 5)
        left = _residual(logs * weights, fixed * weights)
        patterns = np.linalg.svd(left, full_matrices=False).U / weights
        # The last b is the least well marked, so it is the one to start elsewhere.
        last = len(self.free) - 1
        others = range(patterns.shape[1] - 1)[last : last + _MAX_STARTS]
        return [patterns[:, [*range(last), other]] for other in others]

    def _problem(self, fit_data: FitData, fixed: Grid, start: Grid, are_free: bool) -> Problem:
        """Blocks of the fixed b's indices, the free b's indices, a, g and, if `are_free`, the b."""
        ages, years, cohorts = axes_of(fit_data)
        loadings = np.hstack([fixed, start])
        centred = [np.ones(years.size)] if self.static_age else []
        blocks = [ParameterBlock(years, centred)] * loadings.shape[1]
        if self.static_age:
            blocks.append(ParameterBlock(ages))
        if self.has_cohort_term:
            degrees = range(self.cohort_constraint_count(fixed))
            blocks.append(ParameterBlock(cohorts, [cohorts.centred**n for n in degrees]))
        slopes: list[Grid | float] = [*loadings[ages.places].T]
        slopes += [1.0] * (len(blocks) - len(slopes))
        if not are_free:
            return Problem(fit_data, blocks, partial(_linear_prediction, slopes))
        # A free b is held where the deaths are, since it is loose elsewhere.
        held = loadings.T * fit_data.deaths.sum(axis=1)
        blocks += [ParameterBlock(ages, [*held])] * start.shape[1]
        return Problem(fit_data, blocks, partial(_bilinear_prediction, slopes, fixed.shape[1]))

    def _terms(self, years: Axis, cohorts: Axis, fixed: Grid, count: int, *values: Grid) -> Terms:
        """The values of the blocks as terms, with the indices in the order of the definition."""
        size, free = len(self.age_functions), self.free
        indices, loadings = np.array(values[:size]), fixed
        if free:
            product = np.column_stack(values[-len(free) :]) @ indices[fixed.shape[1] :]
            shared = np.linalg.lstsq(fixed, product)[0]
            indices[: fixed.shape[1]] += shared
            own, indices[fixed.shape[1] :] = _normalised_factors(
                product - fixed @ shared, len(free)
            )
            order = np.argsort([*(n for n in range(size) if n not in free), *free])
            indices, loadings = indices[order], np.hstack([fixed, own])[:, order]
        return Terms(
            values[size] if self.static_age else None,
            loadings,
            years.spread(indices),
            cohorts.spread(values[-1 - len(free)]) if self.has_cohort_term else None,
            count,
            tuple(free),
        )


def _linear_prediction(slopes: list[Grid | float], *values: Grid) -> Prediction:
    return Prediction(reduce(np.add, map(np.multiply, values, slopes)), slopes)


def _bilinear_prediction(slopes: list[Grid | float], first: int, *values: Grid) -> Prediction:
    """The values after those with `slopes` are free b, whose indices start at place `first`."""
    linear, loadings = values[: len(slopes)], values[len(slopes) :]
    last = first + len(loadings)
    own = [*slopes[:first], *loadings, *slopes[last:]]
    return Prediction(
        _linear_prediction(own, *linear).log_rates,
        [*own, *values[first:last]],
        {(first + number, len(slopes) + number): 1 for number in range(len(loadings))},
    )


def _normalised_factors(product: Grid, count: int) -> tuple[Grid, Grid]:
    """Orthogonal b, each with a positive sum and an absolute sum of 1, and their indices."""
    loadings = np.linalg.svd(product, full_matrices=False).U[:, :count]
    scale = np.copysign(np.abs(loadings).sum(axis=0), loadings.sum(axis=0))
    return loadings / scale, (loadings * scale).T @ product


def _values_at(ages: range, function: AgeFunction, number: int) -> Grid:
    x = np.array(ages, dtype=np.float64)
    name = f"Age function {number + 1}"
    try:
        with np.errstate(all="ignore"):
            given = function(x) if callable(function) else function
        if given is None:
            raise TypeError("it returned nothing")
        values = np.broadcast_to(np.asarray(given, dtype=np.float64), x.shape)
    except (TypeError, ValueError) as error:
        raise SettingsError(
            f"{name} must take an array of ages and give a number for each, but: "
            f"{brief(str(error), 120)}. Write it with numpy, as in np.maximum(x - 80, 0)."
        ) from error
    if lacking := runs(np.array(ages)[~np.isfinite(values)]):
        raise SettingsError(f"{name} has no finite value at age {lacking}. Give it one there.")
    return values


def _residual(columns: Grid, basis: Grid) -> Grid:
    """What is left of `columns` after least squares on `basis`."""
    orthonormal = np.linalg.qr(basis).Q
    return np.asarray(columns - orthonormal @ (orthonormal.T @ columns))


def _polynomials_spanned(loadings: Grid) -> int:
    """How many of 1, x, x², ... in a row are sums of the columns of `loadings`."""
    powers = np.vander(np.linspace(-1, 1, len(loadings)), loadings.shape[1], increasing=True)
    is_spanned = np.abs(_residual(powers, loadings)).max(axis=0, initial=0) < _IN_SPAN
    return int(np.logical_and.accumulate(is_spanned).sum())


def _check_independent(fixed: Grid, free_count: int, ages: range) -> None:
    scaled = fixed / np.maximum(np.linalg.norm(fixed, axis=0), 1e-300)
    rank = int((np.linalg.svd(scaled, compute_uv=False) > _IN_SPAN).sum())
    if rank < fixed.shape[1] or rank + free_count > len(ages):
        raise DataError(
            Refusal(
                f"At ages {runs(ages)} one of the model’s age functions is zero, or a sum of the "
                "others, so its index cannot be estimated. Include more ages, or drop that "
                "function.",
                "more ages",
                "model",
            )
        )


def _check_identified(problem: Problem) -> None:
    if not problem.is_identified():
        raise DataError(
            Refusal(
                "On these ages and years some of the model’s terms can trade places, so a "
                "forecast would be arbitrary. Use more ages and years, or choose a model with "
                "fewer terms. An exponential age function can never be told from a cohort term.",
                "more years",
                "more ages",
                "model",
            )
        )
