"""Laws of mortality (Macdonald, Richards and Currie, table 5.1 and section 5.9).

Each is fitted in parameters that are well scaled, and that reach a simpler law at a bound of 0.
Hazards also take complex parameters, which gives exact derivatives with no further formulas.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from mortality_core.arrays import Grid
from mortality_core.laws.frailty_law import CENTRE, SCALE

_FREE, _POSITIVE = (-np.inf, np.inf), (0.0, np.inf)
_CHILDHOOD = 10
"""With data from below this age, Heligman–Pollard has all three of its terms."""


@dataclass(frozen=True)
class Formula:
    label: str
    text: str
    names: Sequence[str]
    bounds: Sequence[tuple[float, float]]
    hazard: Callable[[Grid, Grid], Grid]
    """From parameters (p, ..., 1) and exact ages."""
    natural: Callable[[Grid], Sequence[float]]
    """The parameters as the formula writes them."""
    starts: Callable[[float, float], Sequence[Sequence[float]]]
    """From the level and slope of a Gompertz fit in scaled age."""
    level: int = 0
    """Where the level of its rising term stands among the parameters. The slope is next."""
    lag: float = 0.0

    def by_slope(self, ages: Grid) -> Grid:
        """What the slope multiplies."""
        return scaled(ages - self.lag)


def scaled(ages: Grid) -> Grid:
    return (ages - CENTRE) / SCALE


def _in_years(coefficients: Sequence[float]) -> list[float]:
    """A polynomial in scaled age, as one in age."""
    found = Polynomial(coefficients)(Polynomial([-CENTRE / SCALE, 1 / SCALE])).coef
    return [*found, *[0.0] * (len(coefficients) - len(found))]


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf


def _logistic(label: str, text: str, *, makeham: bool, damping: float | None) -> Formula:
    """(c + G) / (1 + d G) with G = exp(α + βx). `damping` is d, or None to fit it."""

    def hazard(p: Grid, ages: Grid) -> Grid:
        growth = np.exp(p[0] + p[1] * scaled(ages))
        bend = p[-1] if damping is None else damping
        return np.asarray((growth + (p[2] if makeham else 0)) / (1 + bend * growth))

    extra = ["epsilon"] * makeham + ["rho"] * (damping is None)
    return Formula(
        label,
        text,
        ["alpha", "beta", *extra],
        [_FREE, _FREE, *[_POSITIVE] * len(extra)],
        hazard,
        lambda p: [*_in_years(p[:2].tolist()), *map(_log, p[2:])],
        lambda level, slope: [
            [level, slope, *[0.0] * makeham, *[bend] * (damping is None)]
            for bend in ((0.0, 1.0) if damping is None else (0.0,))
        ],
    )


def gompertz_makeham(r: int, s: int) -> Formula:
    def hazard(p: Grid, ages: Grid) -> Grid:
        z = scaled(ages)
        outside, inside = (sum(c * z**n for n, c in enumerate(part)) for part in (p[:r], p[r:]))
        return np.asarray(outside + np.exp(inside))

    def powers(letter: str, count: int) -> str:
        return " + ".join(f"{letter}{n}{['', ' x', ' x²', ' x³', ' x⁴'][n]}" for n in range(count))

    return Formula(
        f"GM({r}, {s})",
        " + ".join(filter(None, [powers("a", r), f"exp({powers('b', s)})"])),
        [*(f"a{n}" for n in range(r)), *(f"b{n}" for n in range(s))],
        [_FREE] * (r + s),
        hazard,
        lambda p: [*(_in_years(p[:r].tolist()) if r else []), *_in_years(p[r:].tolist())],
        lambda level, slope: [
            [
                *[share * math.exp(level)] * min(r, 1),
                *[0.0] * (r - 1),
                level,
                slope,
                *[0.0] * (s - 2),
            ]
            for share in ((0.0, 0.1) if r else (0.0,))
        ],
        level=r,
    )


def heligman_pollard(first_age: int) -> Formula:
    """The law is for the odds of dying in the year from a birthday, which is half a year before
    the age at which a cell's hazard is taken."""

    def senescent(p: Grid, ages: Grid) -> Grid:
        return np.asarray(np.exp(p[0] + p[1] * scaled(ages - 0.5)))

    def senescent_terms(p: Grid) -> list[float]:
        return [math.exp(each) for each in _in_years(p[:2].tolist())]

    if first_age >= _CHILDHOOD:
        return Formula(
            "Heligman–Pollard",
            "log(1 + G Hˣ), the senescent term alone",
            "GH",
            [_FREE] * 2,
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
    )


_GROWTH = "exp(α + βx)"
FIXED = {
    "gompertz": _logistic("Gompertz", _GROWTH, makeham=False, damping=0),
    "makeham": _logistic("Makeham", f"exp(ε) + {_GROWTH}", makeham=True, damping=0),
    "perks": _logistic(
        "Perks (Kannisto)", f"{_GROWTH} / (1 + {_GROWTH})", makeham=False, damping=1
    ),
    "beard": _logistic("Beard", f"{_GROWTH} / (1 + exp(α + ρ + βx))", makeham=False, damping=None),
    "makeham_perks": _logistic(
        "Makeham–Perks", f"(exp(ε) + {_GROWTH}) / (1 + {_GROWTH})", makeham=True, damping=1
    ),
    "makeham_beard": _logistic(
        "Makeham–Beard", f"(exp(ε) + {_GROWTH}) / (1 + exp(α + ρ + βx))", makeham=True, damping=None
    ),
}
LABELS = {law: formula.label for law, formula in FIXED.items()} | {
    "gompertz_makeham": "GM(r, s)",
    "heligman_pollard": "Heligman–Pollard",
}
LAWS = tuple(LABELS)


def formula_of(law: str, r: int, s: int, first_age: int) -> Formula:
    if law == "gompertz_makeham":
        return gompertz_makeham(r, s)
    if law == "heligman_pollard":
        return heligman_pollard(first_age)
    return FIXED["perks" if law == "kannisto" else law]


def log_hazard(formula: Formula, ages: Grid, parameters: Grid) -> tuple[Grid, Grid]:
    """For parameters (..., p): shapes (..., ages) and, for the gradient, (..., ages, p). NaN where
    the hazard is not positive."""
    nudged = parameters[..., None, :] + 1e-30j * np.eye(parameters.shape[-1])
    with np.errstate(all="ignore"):
        hazard = formula.hazard(np.moveaxis(nudged, -1, 0)[..., None], ages)
        gradient = (hazard.imag * 1e30 / hazard.real).swapaxes(-1, -2)
        return np.log(hazard.real[..., 0, :]), gradient


def natural_slopes(formula: Formula, fitted: Grid) -> Grid:
    """Of the natural parameters (down) by the fitted ones (across)."""
    steps = np.diag(1e-6 * np.abs(fitted) + 1e-12)
    with np.errstate(invalid="ignore"):
        moves = [
            np.subtract(formula.natural(fitted + s), formula.natural(fitted - s)) for s in steps
        ]
    return np.asarray(np.transpose(moves) / (2 * steps.diagonal()))
