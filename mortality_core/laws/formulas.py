"""The formulas of the laws that are built in, in the form in which they are fitted.

Each is fitted in parameters that are well scaled, and that reach a simpler law at a bound of 0.
Hazards also take complex parameters, which gives exact derivatives with no further formulas.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial

from mortality_core.arrays import Grid, Mask

# Fits use (age − 75) / 25: powers of raw ages are too nearly collinear.
CENTRE, SCALE = 75.0, 25.0
UNBOUNDED, _POSITIVE = (-np.inf, np.inf), (0.0, np.inf)
_CHILDHOOD = 10
"""With data from below this age, Heligman–Pollard has all three of its terms."""


@dataclass(frozen=True)
class Formula:
    """A law with its terms chosen. Its *fitted* parameters are those that the solver moves, and
    its *natural* ones those that `text` writes."""

    label: str
    text: str
    names: Sequence[str]
    bounds: Sequence[tuple[float, float]]
    """Of the fitted parameters. Equal bounds hold one fixed, and hide it from the user."""
    hazard: Callable[[Grid, Grid], Grid]
    """From fitted parameters (p, ..., 1) and exact ages."""
    natural: Callable[[Grid], Sequence[float]]
    """From the fitted parameters to the natural ones."""
    starts: Callable[[float, float], Sequence[Sequence[float]]]
    """Fitted parameters to start from, given the level and slope of Gompertz's law."""
    from_natural: Callable[[Sequence[float]], Sequence[float]] | None = None
    """From the natural parameters that are estimated to all the fitted ones."""
    level: int = 0
    """Where the level of its rising term stands among the parameters. The slope is next."""
    lag: float = 0.0
    """The years by which the age in its rising term is behind the exact age."""
    is_log_linear: bool = False
    """Whether it is Gompertz's law, which every fit starts from and which integrates exactly."""
    for_adults: bool = True

    @property
    def estimated(self) -> Mask:
        """Mask of the parameters that are not held fixed."""
        return np.array([lower < upper for lower, upper in self.bounds])

    @property
    def estimated_names(self) -> tuple[str, ...]:
        """The names of the parameters that are not held fixed."""
        return tuple(itertools.compress(self.names, self.estimated))

    def within_bounds(self, fitted: Grid) -> Mask:
        """Mask of the fitted parameters that are on neither bound, and so have standard errors."""
        lower, upper = np.transpose(self.bounds)
        return np.asarray((lower < fitted) & (fitted < upper))

    def fitted_form(self, estimates: Sequence[float]) -> Grid:
        """The fitted parameters, from natural values of `estimated_names`."""
        assert self.from_natural, "Only a law with a fixed form is given by its parameters."
        return np.array(self.from_natural(estimates), dtype=float)

    def by_slope(self, ages: Grid) -> Grid:
        """What the slope multiplies."""
        return scaled(ages - self.lag)


def scaled(ages: Grid) -> Grid:
    """Exact ages, on the scale on which laws are fitted."""
    return (ages - CENTRE) / SCALE


def _in_years(coefficients: Sequence[float]) -> list[float]:
    """The coefficients of a polynomial in scaled age, as those of one in age."""
    found = Polynomial(coefficients)(Polynomial([-CENTRE / SCALE, 1 / SCALE])).coef
    return [*found, *[0.0] * (len(coefficients) - len(found))]


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf


def _logistic(label: str, text: str, *, makeham: bool, deceleration: float | None) -> Formula:
    """The law (c + G) / (1 + d G), with G = exp(α + βx). `deceleration` is d, or None to fit it."""

    def hazard(p: Grid, ages: Grid) -> Grid:
        growth = np.exp(p[0] + p[1] * scaled(ages))
        d = p[-1] if deceleration is None else deceleration
        return np.asarray((growth + (p[2] if makeham else 0)) / (1 + d * growth))

    def from_natural(values: Sequence[float]) -> list[float]:
        alpha, beta, *logs = values
        return [alpha + beta * CENTRE, beta * SCALE, *np.exp(logs)]

    def starts(level: float, slope: float) -> list[list[float]]:
        first = [level, slope, 0.0] if makeham else [level, slope]
        return [[*first, 0.0], [*first, 1.0]] if deceleration is None else [first]

    extra = ["epsilon"] if makeham else []
    if deceleration is None:
        extra.append("rho")
    return Formula(
        label,
        text,
        ["alpha", "beta", *extra],
        [UNBOUNDED, UNBOUNDED, *[_POSITIVE] * len(extra)],
        hazard,
        lambda p: [*_in_years(p[:2].tolist()), *map(_log, p[2:])],
        starts,
        from_natural,
        is_log_linear=not makeham and deceleration == 0,
    )


def gompertz_makeham(r: int, s: int) -> Formula:
    """GM(r, s): a polynomial of r terms, plus the exponential of one of s terms."""

    def hazard(p: Grid, ages: Grid) -> Grid:
        z = scaled(ages)
        outside, inside = (sum(c * z**n for n, c in enumerate(part)) for part in (p[:r], p[r:]))
        return np.asarray(outside + np.exp(inside))

    def powers(letter: str, count: int) -> str:
        return " + ".join(f"{letter}{n}{['', ' x', ' x²', ' x³', ' x⁴'][n]}" for n in range(count))

    def starts(level: float, slope: float) -> list[list[float]]:
        inside = [level, slope, *[0.0] * (s - 2)]
        if not r:
            return [inside]
        return [[share * math.exp(level), *[0.0] * (r - 1), *inside] for share in (0.0, 0.1)]

    return Formula(
        f"GM({r}, {s})",
        " + ".join(filter(None, [powers("a", r), f"exp({powers('b', s)})"])),
        [*(f"a{n}" for n in range(r)), *(f"b{n}" for n in range(s))],
        [UNBOUNDED] * (r + s),
        hazard,
        lambda p: [*(_in_years(p[:r].tolist()) if r else []), *_in_years(p[r:].tolist())],
        starts,
        level=r,
    )


def heligman_pollard(first_age: int) -> Formula:
    """Heligman and Pollard's law, with the terms that data from `first_age` can fix.

    It is for the odds of dying in the year from a birthday, which is half a year before the age at
    which a cell's hazard is taken.
    """

    def senescent(p: Grid, ages: Grid) -> Grid:
        return np.asarray(np.exp(p[0] + p[1] * scaled(ages - 0.5)))

    def senescent_terms(p: Grid) -> list[float]:
        return [math.exp(each) for each in _in_years(p[:2].tolist())]

    if first_age >= _CHILDHOOD:
        return Formula(
            "Heligman–Pollard",
            "log(1 + G Hˣ), the senescent term alone",
            "GH",
            [UNBOUNDED] * 2,
            lambda p, ages: np.log(1 + senescent(p, ages)),
            senescent_terms,
            lambda level, slope: [[level, slope]],
            lag=0.5,
        )

    def hazard(p: Grid, ages: Grid) -> Grid:
        x = np.maximum(ages - 0.5, 0)
        childhood = np.exp(p[2] * (x + np.exp(p[3])) ** p[4])
        hump = p[5] * np.exp(-p[6] * np.log(np.maximum(x, 1e-9) / p[7]) ** 2)
        return np.asarray(np.log(1 + childhood + hump + senescent(p, ages)))

    return Formula(
        "Heligman–Pollard",
        "log(1 + A^((x + B)^C) + D exp(−E (log x − log F)²) + G Hˣ)",
        "ABCDEFGH",
        [(-15, 3), (0.5, 5), (-20, -0.5), (-15, 2), (0.001, 1), (0, 1), (0.5, 100), (12, 50)],
        hazard,
        lambda p: [math.exp(p[2]), math.exp(p[3]), *p[4:], *senescent_terms(p)],
        lambda level, _: [
            [level, 2.5, child, -3.5, 0.1, 0.0005, width, peak]
            for child in (-8, -4)
            for width, peak in ((10, 20), (2, 30))
        ],
        for_adults=False,
    )


_GROWTH = "exp(α + βx)"
GOMPERTZ = _logistic("Gompertz", _GROWTH, makeham=False, deceleration=0)
MAKEHAM = _logistic("Makeham", f"exp(ε) + {_GROWTH}", makeham=True, deceleration=0)
PERKS = _logistic("Perks (Kannisto)", f"{_GROWTH} / (1 + {_GROWTH})", makeham=False, deceleration=1)
BEARD = _logistic("Beard", f"{_GROWTH} / (1 + exp(α + ρ + βx))", makeham=False, deceleration=None)
MAKEHAM_PERKS = _logistic(
    "Makeham–Perks", f"(exp(ε) + {_GROWTH}) / (1 + {_GROWTH})", makeham=True, deceleration=1
)
MAKEHAM_BEARD = _logistic(
    "Makeham–Beard",
    f"(exp(ε) + {_GROWTH}) / (1 + exp(α + ρ + βx))",
    makeham=True,
    deceleration=None,
)
MULTIPLIER = replace(
    GOMPERTZ,
    names=["level of multiplier", "slope of multiplier"],
    bounds=[(0.0, 0.0)] * 2,
    natural=lambda p: [0.0, 0.0],
    starts=lambda level, slope: [[0.0, 0.0]],
    from_natural=lambda values: [0.0, 0.0],
)
"""A Gompertz term that is held at 1. It multiplies a law that has no rising term of its own, so
that risk factors and a trend have a level and a slope to move."""


def log_hazard(formula: Formula, ages: Grid, parameters: Grid) -> tuple[Grid, Grid]:
    """The log hazard and its gradient, by complex step. NaN where the hazard is not positive.

    For fitted parameters (..., p), the shapes are (..., ages) and (..., ages, p).
    """
    nudged = parameters[..., None, :] + 1e-30j * np.eye(parameters.shape[-1])
    with np.errstate(all="ignore"):
        hazard = formula.hazard(np.moveaxis(nudged, -1, 0)[..., None], ages)
        gradient = (hazard.imag * 1e30 / hazard.real).swapaxes(-1, -2)
        return np.log(hazard.real[..., 0, :]), gradient


def natural_slopes(formula: Formula, fitted: Grid) -> Grid:
    """The Jacobian of the natural parameters (down) by the fitted ones (across)."""
    steps = np.diag(1e-6 * np.abs(fitted) + 1e-12)
    with np.errstate(invalid="ignore"):
        moves = [
            np.subtract(formula.natural(fitted + s), formula.natural(fitted - s)) for s in steps
        ]
    return np.asarray(np.transpose(moves) / (2 * steps.diagonal()))
