"""The local linear density on the unit interval, and its bandwidth by do-validation."""

import numpy as np

from mortality_core.arrays import Grid, ratio

BANDWIDTHS = np.round(np.geomspace(0.05, 0.3, 36), 3)
"""As far as the authors search. A wider window averages away the misfit that the test looks for."""
_NO_SPREAD = 1e-9


def sextic(distance: Grid) -> Grid:
    """The kernel (1 − u²)⁶, without its constant."""
    square = np.maximum(1 - distance * distance, 0.0) ** 2
    return np.asarray(square * square * square)


def line_weights(
    at: Grid, positions: Grid, exposure: Grid, bandwidth: float, side: int = 0
) -> Grid:
    """What one unit of mass in each bin adds to the density at each point. Shape (at, bins).

    A `side` of 1 or −1 uses only the bins strictly on that side. A row is NaN where its window
    holds fewer than two bins, since those fix no line.
    """
    distance = positions - at[:, None]
    kernel = np.where(exposure > 0, sextic(distance / bandwidth), 0.0)
    if side:
        kernel *= side * distance > 0
    total = kernel @ exposure
    centre = ratio((kernel * distance) @ exposure, total)
    distance -= centre[:, None]
    spread = (kernel * distance * distance) @ exposure
    spread[spread <= _NO_SPREAD * total * centre**2] = np.nan
    return kernel * (ratio(1.0, total)[:, None] - ratio(centre, spread)[:, None] * distance)


def do_validate(positions: Grid, exposure: Grid, mass: Grid) -> float:
    """The mean of the bandwidths that best predict each bin from its left and from its right,
    rescaled to the two-sided kernel. NaN if no bandwidth can predict the bins.

    Ordinary cross-validation smooths far too little here.
    """
    heights, rescale = ratio(mass, exposure), one_sided_rescaling()
    chosen = []
    for side in (-1, 1):
        errors = np.array(
            [
                line_weights(positions, positions, exposure, bandwidth / rescale, side) @ mass
                for bandwidth in BANDWIDTHS
            ]
        )
        errors -= heights
        # Bandwidths compete on the same bins: those that the widest can predict.
        scored = np.isfinite(errors[-1])
        if not scored.any():
            return np.nan
        scores = errors[:, scored] ** 2 @ exposure[scored]
        chosen.append(BANDWIDTHS[np.nanargmin(scores)])
    return round(float(np.mean(chosen)), 3)


def one_sided_rescaling() -> float:
    """The best two-sided bandwidth over the best one-sided one: the ratio of (R / μ₂²)^⅕."""
    nodes, weights = np.polynomial.legendre.leggauss(20)
    u, du = (nodes + 1) / 2, weights / 2
    half = sextic(u) / (sextic(u) @ du)
    first, second = (half * u) @ du, (half * u**2) @ du
    one_sided = half * (second - first * u) / (second - first**2)
    two_sided_cost = (half**2 @ du) / 2 / second**2
    one_sided_cost = (one_sided**2 @ du) / ((one_sided * u**2) @ du) ** 2
    return float((two_sided_cost / one_sided_cost) ** 0.2)
