"""How indices move on: a random walk with drift, or an autoregression for the cohort effect."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mortality_core.arrays import Grid
from mortality_core.forecasting.fit_data import layers
from mortality_core.life_tables.paths import END_OF_TABLE

CohortProcess = Literal["reverting", "trending"]
MAX_HORIZON = 100
MAX_STEPS = MAX_HORIZON + 2 * END_OF_TABLE
"""Enough to follow the last cohort of the longest forecast to the end of life."""
_MAX_AUTOREGRESSION = 0.98
"""Keeps an autoregression stable."""


@dataclass(frozen=True)
class UncertaintySources:
    """Which kinds of uncertainty a simulation holds."""

    volatility: bool = True
    parameters: bool = True

    def if_volatility(self, draws: Grid) -> Grid:
        """The draws, or zeros. They are made either way, so that the other draws stay the same."""
        return draws if self.volatility else np.zeros_like(draws)

    def if_parameters(self, draws: Grid) -> Grid:
        """Likewise, for parameter uncertainty."""
        return draws if self.parameters else np.zeros_like(draws)


@dataclass(frozen=True, eq=False)
class Dynamics:
    """A time series model of one or more indices, from the last year of data."""

    path: Grid
    """Shape (indices, MAX_STEPS + 1): the central forecast, from the last year of data."""
    drift: Grid
    covariance: Grid
    """Of one year's innovations."""
    drift_covariance: Grid
    lag: float = 0.0
    """The years since the last that counts, over which uncertainty has already grown."""
    response: Grid | None = None
    """Shape (indices, MAX_STEPS): what is left of an innovation n years on. None if all of it."""
    names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def deviations(
        self, random: np.random.Generator, count: int, steps: int, sources: UncertaintySources
    ) -> Grid:
        """Random deviations from the central path, of shape (count, indices, steps).

        The same draws are made whatever the sources, and a longer horizon only adds to them.
        """
        early, size = math.ceil(self.lag), len(self.drift)
        errors = random.standard_normal((count, size)) @ root_of(self.drift_covariance)
        shocks = random.standard_normal((early + steps, count, size)) @ root_of(self.covariance)
        shocks[:1] *= math.sqrt(1 + self.lag - early)
        moved = np.zeros((count, size, steps))
        if sources.volatility and self.response is None:
            moved += shocks.cumsum(axis=0)[early:].transpose(1, 2, 0)
        elif sources.volatility and self.response is not None:
            since = np.arange(early, early + steps) - np.arange(early + steps)[:, None]
            left = self.response.take(since, axis=1, mode="clip") * (since >= 0)
            moved += (shocks.transpose(2, 1, 0) @ left).transpose(1, 0, 2)
        if sources.parameters:
            moved += errors[..., None] * (self.lag + np.arange(1, steps + 1))
        return moved


def root_of(covariance: Grid) -> Grid:
    """The symmetric square root, which also exists when an index does not vary."""
    sizes, directions = np.linalg.eigh(covariance)
    return np.asarray(directions * np.sqrt(np.maximum(sizes, 0)) @ directions.T)


def random_walk(indices: Grid, year_weights: Grid) -> Dynamics:
    """A joint random walk with drift, fitted to the indices.

    The drift joins the end points. A step across a gap has the variance of its length.
    """
    size = len(indices)
    start, drift, lag = np.zeros(size), np.zeros(size), 0.0
    covariance, drift_covariance = np.zeros((2, size, size))
    for share, counted in layers(year_weights):
        years = np.flatnonzero(counted)
        span, gaps, idle = years[-1] - years[0], np.diff(years), len(counted) - 1 - years[-1]
        own = (indices[:, years[-1]] - indices[:, years[0]]) / span
        surprises = (np.diff(indices[:, years]) - np.outer(own, gaps)) / np.sqrt(gaps)
        spread = surprises @ surprises.T / (len(gaps) - 1)
        start += share * (indices[:, years[-1]] + idle * own)
        drift += share * own
        lag += share * idle
        covariance += share * spread
        drift_covariance += share * spread / span
    path = start[:, None] + np.outer(drift, np.arange(MAX_STEPS + 1))
    return Dynamics(path, drift, covariance, drift_covariance, lag, None, ("random walk",) * size)


def cohort_dynamics(effects: Grid, deaths: Grid, process: CohortProcess) -> Dynamics:
    """The time series model of the cohort effect, from the last cohort that was estimated.

    It is an ARIMA(1, 1, 0) with drift if "trending", and otherwise an AR(1) that reverts to zero.
    It is fitted by least squares, in which a cohort with few deaths counts for little, since its
    effect is mostly noise.
    """
    known = np.flatnonzero(~np.isnan(effects))
    series = np.interp(np.arange(known[0], known[-1] + 1), known, effects[known])
    own = deaths[known[0] : known[-1] + 1]
    weights = np.minimum(own / np.median(deaths[known]), 1) + 1e-9
    trending = process == "trending" and len(series) > 1
    drift, centred = 0.0, series
    if trending:
        weights = np.minimum(weights[1:], weights[:-1])
        drift = float(np.average(np.diff(series), weights=weights))
        centred = np.diff(series) - drift
    before, after, weights = centred[:-1], centred[1:], np.minimum(weights[1:], weights[:-1])
    slope = (weights * before) @ after / ((weights * before) @ before or 1)
    coefficient = float(np.clip(slope, -_MAX_AUTOREGRESSION, _MAX_AUTOREGRESSION))
    variance = float(weights @ (after - coefficient * before) ** 2 / (weights.sum() or 1))
    fading = np.asarray(coefficient ** np.arange(MAX_STEPS + 1), dtype=np.float64)
    path, response, drift_variance = series[-1] * fading, fading[:-1], 0.0
    if trending:
        path = series[-1] + np.cumsum([0, *(drift + centred[-1] * fading[1:])])
        response, drift_variance = (
            response.cumsum(),
            variance / (1 - coefficient) ** 2 / max(weights.sum(), 1),
        )
    return Dynamics(
        path[None],
        np.array([drift]),
        np.array([[variance]]),
        np.array([[drift_variance]]),
        response=response[None],
        names=("ARIMA(1, 1, 0)" if trending else "AR(1)",),
    )


def filled_in(series: Grid, drift: float) -> Grid:
    """The series with its gaps bridged by straight lines, and its ends carried on by the drift."""
    places = np.arange(len(series))
    known = places[~np.isnan(series)]
    beyond = places - np.clip(places, known[0], known[-1])
    return np.asarray(np.interp(places, known, series[known]) + drift * beyond)
