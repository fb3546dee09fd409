"""Kolmogorov's forward equations and Thiele's, when only age matters (chapter 14).

Intensities may jump on birthdays, and a solver must not step across a jump. So every year of age
is solved from unit values, all years side by side in one call, and the years are then chained.
LSODA changes to a stiff method where it must.
"""

from collections.abc import Callable

import numpy as np
from scipy.integrate import odeint

from mortality_core.arrays import Grid
from mortality_core.multistate.discretised import (
    DiscretisedModel,
    DurationBands,
    ForwardSolution,
    PaymentStreams,
)

RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE = 1e-9, 1e-12


def _graded_quadrature() -> tuple[Grid, Grid]:
    """Nodes and weights over a year, crowded at its start, where a fast transition acts."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    edges = np.append(0, 4.0 ** np.arange(-7, 1))
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


_NODES, _WEIGHTS = _graded_quadrature()


def generators(model: DiscretisedModel, bands: DurationBands) -> Grid:
    """What a unit of each intensity adds to the generator: shape (transitions, bands, bands)."""
    unit = np.eye(len(bands.state))
    arrive = unit[bands.first[model.targets]]
    return np.asarray(bands.multiples.T[:, :, None] * (arrive[:, None] - unit))


def _integrate(derivative: Callable[[Grid, float], Grid], start: Grid, times: Grid) -> Grid:
    """The solution of differential equations at `times`, from `start` at time 0.

    Each run along the last axis is a system of its own, so the Jacobian is banded.
    """
    band = start.shape[-1] - 1
    found = odeint(
        lambda flat, time: derivative(flat.reshape(start.shape), time).ravel(),
        start.ravel(),
        np.append(0, times),
        rtol=RELATIVE_TOLERANCE,
        atol=ABSOLUTE_TOLERANCE,
        ml=band,
        mu=band,
        mxstep=50_000,
    )
    return np.asarray(found[1:].reshape(-1, *start.shape))


def forward(model: DiscretisedModel, bands: DurationBands) -> ForwardSolution:
    """Solve Kolmogorov's forward equations."""
    years, count, unit = len(model.ages), len(model.states), generators(model, bands)

    def derivative(chances: Grid, time: float) -> Grid:
        return np.asarray(chances @ np.tensordot(model.rates(np.array([time]))[:, 0], unit, 1))

    within = _integrate(derivative, np.tile(np.eye(count), (years, 1, 1)), np.append(_NODES, 1))
    chances = np.zeros((years + 1, count))
    chances[0, model.start] = 1
    for year in range(years):
        chances[year + 1] = chances[year] @ within[-1, year]
    time = np.einsum("yi,kyij,k->ykj", chances[:-1], within[:-1], _WEIGHTS)
    moves = (time @ bands.multiples) * model.rates(_NODES)
    when = (np.arange(years)[:, None] + _NODES).ravel()
    return ForwardSolution(chances, when, time.reshape(len(when), -1), moves.reshape(len(when), -1))


def backward(model: DiscretisedModel, bands: DurationBands, payments: PaymentStreams) -> Grid:
    """Solve Thiele's equations (14.45) for the reserves: shape (birthdays, states, streams)."""
    years, count, unit = len(model.ages), len(model.states), generators(model, bands)
    # In units of each stream's largest payment, for which the tolerances are meant.
    size = np.maximum(np.abs(np.vstack([payments.rates, payments.sums])).max(axis=0), 1e-300)
    on_moves = np.einsum("bt,ts->tsb", bands.multiples, payments.sums / size)

    def derivative(values: Grid, time: float) -> Grid:
        rates = model.rates(np.array([1 - time]))[:, 0]
        change = values @ np.tensordot(rates, unit, 1).mT - payments.forces[:, None, None] * values
        change[:, count:] += (payments.rates / size).T + np.tensordot(rates, on_moves, 1)
        return np.asarray(change)

    start = np.tile(np.eye(count + len(size), count), (years, 1, 1))
    (within,) = _integrate(derivative, start, np.ones(1))
    values = np.zeros((years + 1, len(size), count))
    for year in reversed(range(years)):
        values[year] = values[year + 1] @ within[year, :count] + within[year, count:]
    return np.asarray(values.mT * size)
