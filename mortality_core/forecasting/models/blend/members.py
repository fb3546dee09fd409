"""The members of the blend: each age's recent trend, over several windows and read three ways."""

import numpy as np
from numpy.typing import NDArray

from mortality_core.arrays import Grid, neighbours

WINDOWS = (8, 12, 18, 27, 40)
"""Each is half as long again as the one before."""
READINGS = ("own_age", "all_ages", "generation")
MAX_LOOK_AHEAD = 20
"""The furthest that past forecasts are checked, and that a generation keeps its own pace."""
NEAR, WIDE = 5, 20
"""Half-widths, in years of age."""
_ADULT = 40
_AGES_DIFFER = 0.01
"""By about this much a year. It says how far a thin age may stray, and nothing of the pace."""
_NEWTON_STEPS = 4


def slopes(deaths: Grid, exposure: Grid, origins: NDArray[np.intp], window: int) -> Grid:
    """The Poisson trend in log rates over the window that ends at each origin, which is a column.

    The shape is (2, origins, ages): pooled over near ages, and over wide ones. A random walk's
    drift lies in its end points, but one year there may be a freak. So each year in from either end
    counts half as much.
    """
    back = np.arange(1 - window, 1)
    died, lived = (_up_to(origins, window, grid) for grid in (deaths, exposure))
    seen = lived.sum(axis=1, keepdims=True) > 0
    inward = np.minimum(seen.cumsum(axis=-1), seen[..., ::-1].cumsum(axis=-1)[..., ::-1])
    died, lived = (grid * 0.5 ** (inward - 1) for grid in (died, lived))
    powers = np.column_stack([back**0, back, back**2]).astype(np.float64)
    total, timed = np.moveaxis(died @ powers[:, :2], -1, 0)
    near, wide = (neighbours(len(deaths), reach) for reach in (NEAR, WIDE))
    local = np.zeros(total.shape)
    for _ in range(_NEWTON_STEPS):
        # With each age's level profiled out, these are the mean and variance of the deaths' dates.
        m0, m1, m2 = np.moveaxis((lived * np.exp(local[..., None] * back)) @ powers, -1, 0)
        mean, square = (moment / np.where(m0 > 0, m0, 1) for moment in (m1, m2))
        information = total * np.maximum(square - mean**2, 0)
        weighted_slopes = information * local + timed - total * mean
        overall = weighted_slopes.sum(1, keepdims=True) / (
            information.sum(1, keepdims=True) + _AGES_DIFFER**-2
        )
        broad = _shrunk(weighted_slopes @ wide, information @ wide, overall)
        local = _shrunk(weighted_slopes @ near, information @ near, broad)
    return np.array([local, broad])


def changes(both: Grid, ages: range, steps: int) -> Grid:
    """From slopes (2, windows, ..., ages), the change in log rates (members, ..., ages, steps + 1).

    On the generation reading, people go on improving as they did in the middle of the window, when
    they were younger. Below 40 the causes of death differ, and no pace is carried up from there.
    """
    local, broad = both
    ahead, age = np.arange(steps + 1), np.array(ages)[:, None]
    youngest = np.minimum(age, max(_ADULT, ages.start))
    followed = [
        own[
            ...,
            np.maximum(age - np.minimum(ahead, MAX_LOOK_AHEAD) - window // 2, youngest)
            - ages.start,
        ]
        for own, window in zip(local, WINDOWS, strict=True)
    ]
    by_generation = (np.array(followed) * (ahead > 0)).cumsum(axis=-1)
    return np.concatenate([local[..., None] * ahead, broad[..., None] * ahead, by_generation])


def recent_counts(
    deaths: Grid, exposure: Grid, origins: NDArray[np.intp], trend: Grid
) -> tuple[Grid, Grid]:
    """Recent deaths, and exposure carried along the `trend` to each origin: shape (origins, ages).

    Each year back counts half as much, so that one bad winter does not set the start.
    """
    back = np.arange(-7, 1)
    died, lived = (_up_to(origins, len(back), grid) * 2.0**back for grid in (deaths, exposure))
    return died.sum(axis=-1), (lived * np.exp(trend[..., None] * back)).sum(axis=-1)


def _up_to(origins: NDArray[np.intp], length: int, grid: Grid) -> Grid:
    """The `length` years up to each origin, as (origins, ages, length). Zero before the data."""
    padded = np.pad(grid, ((0, 0), (length - 1, 0)))
    return padded[:, origins[:, None] + np.arange(length)].swapaxes(0, 1)


def _shrunk(weighted_slopes: Grid, information: Grid, towards: Grid) -> Grid:
    return (weighted_slopes + towards / _AGES_DIFFER**2) / (information + _AGES_DIFFER**-2)
