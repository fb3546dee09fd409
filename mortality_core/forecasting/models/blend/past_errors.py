"""How each member's earlier forecasts have done, and what that says of the errors to come."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mortality_core.arrays import Grid, neighbours, ratio, zero_filled
from mortality_core.forecasting.models.blend.members import MAX_LOOK_AHEAD

_BAND = 10
_CREDIBLE_DEATHS = 400.0
"""With fewer near an age, chance is over 5%, and the error of all ages stands in for its own."""
_LAG = 5
_HALF_LIFE = 10


def growth(years: NDArray[np.intp]) -> Grid:
    """How the error in the pace grows with the years ahead.

    The pace itself wanders, so it grows faster than the horizon. That is assumed only as far as it
    can be checked.
    """
    return np.asarray(years * np.sqrt(np.minimum(years, MAX_LOOK_AHEAD)))


def log_errors(deaths: Grid, expected: Grid) -> Grid:
    """Log of actual over expected near each age, on the last axis."""
    overall = (deaths.sum(-1, keepdims=True) + 0.5) / (expected.sum(-1, keepdims=True) + 0.5)
    band = neighbours(deaths.shape[-1], _BAND)
    own = (deaths @ band + _CREDIBLE_DEATHS) / (overall * (expected @ band) + _CREDIBLE_DEATHS)
    return np.asarray(np.log(overall * own))


@dataclass(frozen=True)
class PastErrors:
    """The members' earlier errors, with a row for each origin and horizon that was checked."""

    errors: Grid
    """Shape (members, rows, ages), per year ahead."""
    horizons: NDArray[np.intp]
    weights: Grid

    @classmethod
    def of(
        cls,
        deaths: Grid,
        exposure: Grid,
        year_weights: Grid,
        origins: NDArray[np.intp],
        starts: Grid,
        changes: Grid,
    ) -> "PastErrors":
        """Check each member's forecasts from the `origins` against the deaths that came.

        `starts` is (origins, ages), and `changes` is (members, origins, ages, steps).
        """
        reach = min(MAX_LOOK_AHEAD, len(year_weights) - 1 - origins[0])
        ahead = np.unique(np.ceil(reach * np.array([0.25, 0.5, 0.75, 1])).astype(np.intp))
        counts = np.pad(year_weights, (0, reach))[origins[:, None] + ahead] * (ahead > 0)
        rows, columns = np.nonzero(counts)
        horizons, years = ahead[columns], origins[rows] + ahead[columns]
        forecast = starts[rows] * np.exp(changes.swapaxes(2, 3)[:, rows, horizons])
        died = deaths.T[years] * (forecast[0] > 0)
        errors = log_errors(died, forecast * exposure.T[years]) / horizons[:, None]
        # In the squared error itself, a far horizon counts for more than a near one.
        weights = (
            counts[rows, columns]
            * horizons**2
            * 0.5 ** ((years.max(initial=0) - years) / _HALF_LIFE)
        )
        return cls(errors, horizons, weights / (weights.sum() or 1))

    def mean_squares(self, by_age: Grid) -> Grid:
        return np.asarray(self.errors**2 @ by_age @ self.weights)


@dataclass(frozen=True)
class ErrorFactors:
    """The blend's three kinds of error, each a matrix (ages, n) on n standard normals."""

    passing: Grid
    """A year's own swing, such as a bad winter, which is gone the next year."""
    lasting: Grid
    """A year's step that stays."""
    trend: Grid
    """The error in the pace, to be multiplied by `growth`."""

    @classmethod
    def of(
        cls, deaths: Grid, exposure: Grid, year_weights: Grid, record: PastErrors, shares: Grid
    ) -> "ErrorFactors":
        by_age = deaths.sum(axis=1) / deaths.sum()
        pooled = zero_filled(ratio(deaths.sum(axis=1), exposure.sum(axis=1)))
        levels = log_errors(deaths.T, exposure.T * pooled)
        one, several = (_moves(levels, year_weights, lag) for lag in (1, _LAG))
        yearly, longer = (float(by_age @ (each**2).sum(axis=1)) for each in (one, several))
        # A move over n years has n lasting steps and two passing swings.
        lasting = (
            np.clip((longer - yearly) / (_LAG - 1), yearly / _LAG**2, yearly) if longer else yearly
        )
        missed = (np.tensordot(shares, record.errors, 1) * np.sqrt(record.weights)[:, None]).T
        past = float(by_age @ (missed**2).sum(axis=1))
        passing = (yearly - lasting) / 2
        # The outcome has one passing swing in it, and the start a third of one.
        explained = float(
            record.weights @ ((lasting + 4 / 3 * passing / record.horizons) / record.horizons)
        )
        # Over fewer years, an error says nothing about the pace.
        checked = record.horizons.max(initial=0) >= _LAG
        # At the least, the error of a drift taken between the end points.
        span = max(int(np.count_nonzero(year_weights)) - 1, 1)
        trend = (lasting / span + 2 * passing / span**2) / min(span, MAX_LOOK_AHEAD)
        if checked:
            trend = max(trend, (past - explained) / float(record.weights @ record.horizons))
        return cls(
            _sized(one, by_age, passing),
            _sized(one, by_age, lasting),
            _sized(missed if checked and past else one, by_age, trend),
        )


def _moves(levels: Grid, year_weights: Grid, lag: int) -> Grid:
    """Changes over `lag` years by age, about their mean and scaled to sum to their covariance."""
    weights = year_weights[lag:] * year_weights[:-lag]
    if np.count_nonzero(weights) < 2:
        return np.zeros((levels.shape[1], 1))
    moves, weights = (levels[lag:] - levels[:-lag]).T, weights / weights.sum()
    return np.asarray(
        (moves - (moves @ weights)[:, None]) * np.sqrt(weights / (1 - weights @ weights))
    )


def _sized(pattern: Grid, by_age: Grid, variance: float) -> Grid:
    """The pattern's three main shapes in age, with this variance on average."""
    shapes, sizes, _ = np.linalg.svd(pattern, full_matrices=False)
    main = (shapes * sizes)[:, :3]
    # A singular vector's sign is arbitrary, and a seed's paths must not be.
    main = main * np.where(main.sum(axis=0) < 0, -1, 1)
    return np.asarray(main * np.sqrt(variance / (by_age @ (main**2).sum(axis=1) or 1)))
