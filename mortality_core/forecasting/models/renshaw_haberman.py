"""Renshaw–Haberman with a cohort loading of 1: log m = a(x) + b(x) k(t) + g(t − x).

Where b is near exp(−λx), any multiple of exp(λt) can pass from k to g. The best fit often lies
beyond an infinite such multiple, which is why solvers drift and never arrive. So it is fitted as

    a(x) + exp(−λx) [κ(t) + β(x) (E(t) cos φ + κ(t) sin φ)] + g(t − x),  E(t) = (exp(λt) − 1) / λ,

with β and κ free of straight lines. That is the same model, with b = exp(−λx) (1 + β sin φ) and
k = κ + E cot φ, and in it the point at infinity is the ordinary point φ = 0.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from mortality_core.arrays import Grid, Progress
from mortality_core.forecasting.fit_data import FitData
from mortality_core.forecasting.models.age_period_cohort import AgePeriodCohortSolver
from mortality_core.forecasting.models.lee_carter import normalised
from mortality_core.forecasting.models.newton import ParameterBlock, Prediction, Problem, Solved
from mortality_core.forecasting.terms import (
    Axis,
    Terms,
    axes_of,
    check_deaths_at_each_age,
    not_converged,
)

_STARTS = ((0.0, 0.0), (0.0, -0.5), (0.0, 0.5))
"""φ and λ. The later ones are tried only if the first fails."""
_MIN_SINE = 1e-7
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def renshaw_haberman(fit_data: FitData, progress: Progress | None = None) -> Terms:
    return solve_renshaw_haberman(fit_data, progress).terms


def solve_renshaw_haberman(fit_data: FitData, progress: Progress | None = None) -> Solved:
    check_deaths_at_each_age(fit_data, 2)
    ages, years, cohorts = axes_of(fit_data)
    span = max(ages.length, years.length) / 2
    x, t = ages.centred / span, years.centred / span
    born = (cohorts.present - (ages.length - 1) / 2 - years.present.mean()) / span

    plain = AgePeriodCohortSolver((1,), static_age=True, has_cohort_term=True)(fit_data)
    assert plain.level is not None
    assert plain.cohorts is not None
    index = plain.indices[0, years.present]
    slope = (index @ t) / (t @ t)
    start = [
        plain.level + slope * x,
        np.zeros(ages.size),
        index - slope * t,
        plain.cohorts[cohorts.present] + slope * born,
    ]
    one, deaths = Axis.of(np.zeros_like(ages.places), 1), fit_data.deaths.sum(axis=1)
    blocks = [
        ParameterBlock(ages),
        ParameterBlock(ages, [deaths, deaths * x]),
        ParameterBlock(years, [np.ones(years.size), t]),
        ParameterBlock(cohorts, [np.ones(cohorts.size)]),
        ParameterBlock(one),
        ParameterBlock(one),
    ]
    problem = Problem(fit_data, blocks, partial(_predict, x[ages.places], t, years))
    tries = (problem.maximise(problem.at(np.concatenate([*start, s])), progress) for s in _STARTS)
    if (found := next(filter(None, tries), None)) is None:
        raise not_converged()

    def terms_of(*values: Grid) -> Terms:
        a, beta, kappa, g, (angle,), (rate,) = values
        sin = np.copysign(max(abs(np.sin(angle)), _MIN_SINE), np.sin(angle))
        trend = np.cos(angle) / sin
        g = g - trend * _growth(born, rate)[0]
        terms = normalised(
            a + trend * _growth(-x, rate)[0] + g.mean(),
            np.exp(-rate * x) * (1 + beta * sin),
            kappa + trend * _growth(t, rate)[0],
            fit_data.year_weights > 0,
            problem.free_count,
        )
        return replace(terms, cohorts=cohorts.spread(g - g.mean()))

    return Solved(problem, found, terms_of)


def _growth(t: Grid, rate: Grid | float) -> Grid:
    """E and its first two derivatives by λ, as the integrals of sⁿ exp(λs), so also at λ = 0."""
    s = np.outer(t, _NODES + 1) / 2
    grown = np.exp(np.multiply.outer(rate, s))
    return np.array([(s**n * grown) @ _WEIGHTS * t / 2 for n in range(3)])


def _predict(x: Grid, t: Grid, years: Axis, *values: Grid) -> Prediction:
    a, beta, kappa, g, angle, rate = values
    cos, sin, fade = np.cos(angle[..., :1]), np.sin(angle[..., :1]), np.exp(-rate * x)
    e0, e1, e2 = _growth(t, rate[..., 0])[..., years.places] * fade
    kappa = kappa * fade
    by_beta, turned = e0 * cos + kappa * sin, kappa * cos - e0 * sin
    by_kappa, by_angle, period = fade * (1 + beta * sin), beta * turned, kappa + beta * by_beta
    by_rate = beta * e1 * cos - x * period
    second_derivatives = {
        (1, 2): fade * sin,
        (1, 4): turned,
        (1, 5): e1 * cos - x * by_beta,
        (2, 4): fade * beta * cos,
        (2, 5): -x * by_kappa,
        (4, 4): -beta * by_beta,
        (4, 5): -x * by_angle - beta * e1 * sin,
        (5, 5): beta * cos * (e2 - x * e1) - x * by_rate,
    }
    return Prediction(
        a + period + g, (1, by_beta, by_kappa, 1, by_angle, by_rate), second_derivatives
    )
