"""The international trend of Jarner and Kryger (equation 13), and its derivatives.

    μ(t, x) = S / (1 + σ² I) + γ,    S = κ(t, x) exp(Σ g),    I = Σ S (exp(g) − 1) / g,

with both sums along the cohort from birth, g = θ2 + θ3 x + θ4 t, log κ = θ5 + θ6 x + θ7 t and
log γ = θ8 + θ9 t, for t counted from 2000. Here the first parameter is σ², which is θ1 squared.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from mortality_core.arrays import Grid

EPOCH = 2000
_NEAR_ZERO = 1e-6


class TrendLaw:
    """The trend's rates on a block of cells, each the mean of its four corners."""

    def __init__(self, ages: range, years: range) -> None:
        self._first, self._shape = ages.start, (len(ages) + 1, len(years) + 1)
        # Age down from birth, and a column for each cohort that touches a corner.
        self._x = np.arange(ages.stop + 1.0)[:, None]
        self._born = np.arange(years.start - ages.stop, years.stop - ages.start + 1.0) - EPOCH
        self._t = np.arange(years.start, years.stop + 1.0) - EPOCH
        x = self._x[:, 0]
        # Sums over the ages before each corner, times 1, x and x (x − 1) / 2, as one product.
        before = x < x[ages.start :, None]
        self._sums = np.vstack([before * power for power in (x**0, x, x * (x - 1) / 2)])

    def rates(self, theta: Grid, *, selection: bool = True) -> Grid:
        """The population's rates or, without `selection`, one life's of average frailty."""
        life, _, growth = self._along_cohorts(theta)
        cumulative = self._corners(self._sums[: self._shape[0]] @ (life * growth))
        variance = theta[0] if selection else 0.0
        own = self._corners(life[self._first :]) / (1 + variance * cumulative)
        return _cells(own + np.exp(theta[7] + theta[8] * self._t))

    def log_rates(self, theta: Grid) -> tuple[Grid, Grid]:
        """The log rates, and their gradient, of shape (9, ages, years)."""
        life, g, growth = self._along_cohorts(theta)
        rows = self._shape[0]
        by_g = np.where(np.abs(g) < _NEAR_ZERO, 0.5, (1 + growth * (g - 1)) / (g + 1e-300))
        i0, i1, i2 = self._corners((self._sums @ (life * growth)).reshape(3, rows, -1))
        j0, j1 = self._corners((self._sums[: 2 * rows] @ (life * by_g)).reshape(2, rows, -1))
        x = self._x[self._first :]
        left = 1 / (1 + theta[0] * i0)
        own, share, born = self._corners(life[self._first :]) * left, theta[0] * left, self._t - x
        accidents = np.exp(theta[7] + theta[8] * self._t)

        slopes = np.empty((9, *self._shape))
        slopes[0] = -left * i0
        slopes[1] = x - share * (i1 + j0)
        slopes[2] = x * (x - 1) / 2 - share * (i2 + j1)
        slopes[3] = born * slopes[1] + slopes[2]
        slopes[4] = left
        slopes[5] = x - share * i1
        slopes[6] = born * left + slopes[5]
        slopes[:7] *= own
        slopes[7], slopes[8] = accidents, accidents * self._t
        rates, gradient = _cells(own + accidents), _cells(slopes)
        gradient /= rates
        return np.log(rates), gradient

    def _along_cohorts(self, theta: Grid) -> tuple[Grid, Grid, Grid]:
        """S, g and (exp(g) − 1) / g. Each is a part by age with a part by cohort."""
        x, born = self._x, self._born
        g = theta[1] + (theta[2] + theta[3]) * x + theta[3] * born
        by_age = theta[4] + (theta[1] + theta[5] + theta[6]) * x
        by_age = by_age + (theta[2] + theta[3]) * x * (x - 1) / 2
        life = np.exp(by_age + (theta[3] * x + theta[6]) * born)
        return life, g, np.expm1(g + 1e-300) / (g + 1e-300)

    def _corners(self, by_cohort: Grid) -> Grid:
        """A view by year of values by cohort: from (..., ages, cohorts) to (..., ages, years)."""
        *outer, down, across = by_cohort.strides
        start = by_cohort[..., self._shape[0] - 1 :]
        shape = (*by_cohort.shape[:-2], *self._shape)
        return as_strided(start, shape, (*outer, down - across, across), writeable=False)


def _cells(corners: Grid) -> Grid:
    pairs = corners[..., 1:, :] + corners[..., :-1, :]
    cells = pairs[..., 1:] + pairs[..., :-1]
    cells /= 4
    return cells
