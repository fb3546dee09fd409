"""The hazard of a population whose members differ by a fixed factor, their frailty.

One life has hazard Z · μ(x), with log μ a quadratic in age and Z of mean 1 at birth. With M the
integral of μ from birth and v the variance of Z, the survivors' mean frailty is 1 / (1 + vM) if
Z is gamma and 1 / √(1 + 2vM) if it is inverse Gaussian.
"""

from typing import Literal, get_args

import numpy as np

from mortality_core.arrays import Grid
from mortality_core.laws.formulas import CENTRE, SCALE

Frailty = Literal["none", "gamma", "inverse_gaussian"]
Baseline = Literal["log_quadratic", "gompertz"]
FRAILTIES, BASELINES = get_args(Frailty), get_args(Baseline)
PARAMETERS = ("a0", "a1", "a2", "variance")

TO_NATURAL = np.array(
    [
        [1, -CENTRE / SCALE, (CENTRE / SCALE) ** 2, 0],
        [0, 1 / SCALE, -2 * CENTRE / SCALE**2, 0],
        [0, 0, 1 / SCALE**2, 0],
        [0, 0, 0, 1],
    ]
)
"""Takes scaled parameters to a0, a1, a2 and the variance."""

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(3)
_MAX_LOG_HAZARD = 100


class FrailtyLaw:
    """The law at fixed exact ages. Methods take scaled parameters of shape (..., 4)."""

    def __init__(self, frailty: str, ages: Grid) -> None:
        self._order = 2.0 if frailty == "inverse_gaussian" else 1.0
        self._powers = _powers(ages)
        knots = np.union1d(np.arange(0, ages.min(), 2.0), ages)
        half_widths = np.diff(knots)[:, None] / 2
        nodes = (knots[:-1, None] + half_widths * (_NODES + 1)).ravel()
        self._node_powers = _powers(nodes)
        # M and its three derivatives are then one product with the baseline at the nodes.
        weights = (half_widths * _NODE_WEIGHTS).reshape(-1, 1) * (nodes[:, None] < ages)
        self._quadrature = weights[:, :, None] * self._node_powers[:, None, :]

    def baseline(self, parameters: Grid) -> Grid:
        """μ: the hazard of one life with frailty 1."""
        return _bounded_exp(parameters[..., :3] @ self._powers.T)

    def mean_frailty(self, parameters: Grid) -> Grid:
        """The mean frailty of those who survive to each age."""
        depletion = self._order * parameters[..., 3:] * self._integrals(parameters)[..., 0]
        return np.asarray((1 + depletion) ** (-1 / self._order))

    def hazard(self, parameters: Grid) -> Grid:
        """The population's hazard."""
        return self.baseline(parameters) * self.mean_frailty(parameters)

    def cumulative_hazard(self, parameters: Grid) -> Grid:
        """The population's cumulative hazard from birth, for one set of parameters."""
        total, variance = self._integrals(parameters)[..., 0], float(parameters[3])
        if self._order == 2:
            return np.asarray(2 * total / (1 + np.sqrt(1 + 2 * variance * total)))
        return np.asarray(np.log1p(variance * total) / variance if variance else total)

    def log_hazard(self, parameters: Grid) -> tuple[Grid, Grid]:
        """The population's log hazard, and its gradient of shape (..., ages, 4)."""
        integrals, variance = self._integrals(parameters), parameters[..., 3:]
        depletion = self._order * variance * integrals[..., 0]
        selection = integrals / (1 + depletion)[..., None]
        gradient = [self._powers - variance[..., None] * selection, -selection[..., :1]]
        log_baseline = parameters[..., :3] @ self._powers.T
        return log_baseline - np.log1p(depletion) / self._order, np.concatenate(gradient, axis=-1)

    def _integrals(self, parameters: Grid) -> Grid:
        at_nodes = _bounded_exp(parameters[..., :3] @ self._node_powers.T)
        return np.tensordot(at_nodes, self._quadrature, axes=1)


def rough_start(ages: Grid, deaths: Grid, exposure: Grid) -> Grid:
    """A Gompertz curve of the usual slope with the right number of deaths, for each row."""
    slope = 0.1 * SCALE
    start = np.zeros((len(deaths), 4))
    start[:, 0] = np.log(deaths.sum(axis=1) / (exposure @ np.exp(slope * _powers(ages)[:, 1])))
    start[:, 1] = slope
    return start


def _bounded_exp(log_hazard: Grid) -> Grid:
    """The hazard, capped: a law fitted to children can overflow at old ages, which would
    spoil every age's integral."""
    return np.asarray(np.exp(np.minimum(log_hazard, _MAX_LOG_HAZARD)))


def _powers(ages: Grid) -> Grid:
    return np.vander((ages - CENTRE) / SCALE, 3, increasing=True)
