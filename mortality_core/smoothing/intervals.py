"""Turn bootstrap replicates into intervals.

Replicates are drawn from a smoothed surface and smoothed again, so they are not centred on the
estimate. Their spread about their own median is placed around it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mortality_core import options
from mortality_core.arrays import Grid, Mask
from mortality_core.errors import SettingsError
from mortality_core.wording import Refusal


@dataclass(frozen=True)
class Scale:
    """A rising transform on which noise is near symmetric, and from which no bound returns
    outside the quantity's range."""

    forward: Callable[[Grid], Grid]
    back: Callable[[Grid], Grid]


PLAIN = Scale(np.asarray, np.asarray)
_ROOT = Scale(np.sqrt, lambda root: np.maximum(root, 0) ** 2)
_ROOT_OF_TOTAL_HAZARD = Scale(
    lambda chance: -np.sqrt(-np.log(np.maximum(chance, np.finfo(float).tiny))),
    lambda root: np.exp(-(np.minimum(root, 0) ** 2)),
)
SCALES = {
    "hazard": _ROOT,
    "survival": _ROOT_OF_TOTAL_HAZARD,
    "life_expectancy": _ROOT,
    "annuity": _ROOT,
}


def checked_level(level: object, replicates: int) -> float:
    """The level of an interval, if there are enough replicates to find its limits."""
    checked = options.number("level", level, 0.5, 0.999)
    needed = math.ceil(round(2 / (1 - checked), 6)) - 1
    if replicates < needed:
        raise SettingsError(
            Refusal(
                f"{replicates} replicates are too few for a level of {checked:g}. Ask for at "
                f"least {needed:,}.",
                "replicates",
                "level",
            )
        )
    return checked


def has_spread(replicates: Grid) -> Mask:
    """Mask of the columns whose replicates all have a value, and not all the same one."""
    return np.asarray(np.ptp(replicates, axis=0) > 0)


def intervals(estimate: Grid, replicates: Grid, level: float, scale: Scale) -> Grid:
    """Pointwise and simultaneous limits, each lower and upper: (2, 2, n). NaN without spread.

    The simultaneous band is a multiple of each column's standard deviation, just wide enough to
    hold the share `level` of the replicates over their whole length.
    """
    bounds = np.full((2, 2, len(estimate)), np.nan)
    usable = has_spread(replicates) & np.isfinite(estimate)
    if not usable.any():
        return bounds
    noise = scale.forward(replicates[:, usable])
    tail = (1 - level) / 2
    # "weibull" takes rank (n + 1) p, which is the bootstrap's own rule.
    low, middle, high = np.quantile(noise, [tail, 0.5, 1 - tail], axis=0, method="weibull")
    deviation = noise.std(axis=0)
    worst = (np.abs(noise - middle) / deviation).max(axis=1)
    half_width = np.quantile(worst, level, method="weibull") * deviation
    low, high = low - middle, high - middle
    offsets = np.array([[low, high], [np.minimum(-half_width, low), np.maximum(half_width, high)]])
    bounds[..., usable] = scale.back(scale.forward(estimate[usable]) + offsets)
    # The round trip through the scale must not leave the estimate a rounding outside.
    bounds[:, 0], bounds[:, 1] = (
        np.minimum(bounds[:, 0], estimate),
        np.maximum(bounds[:, 1], estimate),
    )
    return bounds


def recentred(estimate: Grid, replicates: Grid, scale: Scale) -> Grid:
    """The replicates moved as the intervals are, so that they scatter about the estimate."""
    noise = scale.forward(replicates)
    return scale.back(scale.forward(estimate) + noise - np.median(noise, axis=0))
