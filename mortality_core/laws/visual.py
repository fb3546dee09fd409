"""The visual test of Spreeuw, Nielsen and Jarner: under the right law, the ages at death,
transformed by that law's distribution function, have density 1."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, ratio, zero_filled
from mortality_core.errors import DataError, SettingsError
from mortality_core.laws.curve import STEPS_A_YEAR, AgeCurve, exact_ages
from mortality_core.laws.density import BANDWIDTHS, do_validate, line_weights
from mortality_core.poisson import streams
from mortality_core.results import Result
from mortality_core.wording import Refusal, runs

_CURVE = np.linspace(0, 1, 501)
_BAND_POINTS = slice(None, None, 4)
_SIMULATIONS = 1000


@dataclass(frozen=True, eq=False)
class VisualTest(Result):
    """The density of the transformed ages at death, which is 1 under the right law.

    Attributes
    ----------
    points
        By age: its `position` on the unit interval, and the unsmoothed `density`.
    curve
        By position: `age`, `density`, and the `lower` and `upper` limits of chance if the law
        is true.
    crossings
        The ages at which the curve crosses 1, youngest first.
    share_outside
        The part of the axis on which the curve lies outside the band.
    bandwidth
        The one that was given or chosen.
    level
        Of the band.
    notes
        The fit's notes, and any on the bandwidth or on gaps in the curve.
    """

    points: pd.DataFrame
    curve: pd.DataFrame
    crossings: tuple[float, ...]
    share_outside: float
    bandwidth: float
    level: float
    notes: tuple[str, ...]

    def summary(self) -> pd.DataFrame:
        """The curve and its band at each tenth of the unit interval.

        Returns
        -------
        pandas.DataFrame
            Eleven rows of `curve`.
        """
        return self.curve.iloc[:: len(self.curve) // 10].copy()

    def _subject(self) -> str:
        return f"ages {runs(self.points.index)}"

    def _key_figures(self) -> Mapping[str, object]:
        return {"bandwidth": self.bandwidth, "share_outside": self.share_outside}


def visual_test(
    fit: AgeCurve, *, bandwidth: float | None = None, level: float = 0.95, seed: int = 0
) -> VisualTest:
    """Test a fitted law by the local linear density of its transformed ages at death.

    The kernel is the paper's sextic. The band is pointwise, and allows for the law having been
    fitted to the same deaths.

    Parameters
    ----------
    fit
        A fitted law, frailty model or `AgeCurve`.
    bandwidth
        A half-width on the unit interval, from 0.01 to 10. By default do-validation chooses one.
    level
        Of the band, from 0.5 to 0.99.
    seed
        For the band's 1,000 simulations.

    Returns
    -------
    VisualTest
        The curve, its band, and where it crosses 1.

    References
    ----------
    Spreeuw, Nielsen and Jarner (2013), *A nonparametric visual test of mixed hazard models*.

    Examples
    --------
    >>> old = mc.sample("denmark", sex="female").select(ages=(60, 98), years=(2010, 2012))
    >>> test = mc.visual_test(mc.fit_law(old), bandwidth=1 / 6)
    >>> test.curve.columns.tolist()
    ['age', 'density', 'lower', 'upper']
    """
    level = options.number("level", level, 0.5, 0.99)
    seed = options.random_seed(seed)
    bins, notes = _Bins(fit), []
    if bandwidth is None:
        bandwidth = do_validated_bandwidth(fit)
        if bandwidth in (BANDWIDTHS[0], BANDWIDTHS[-1]):
            notes.append(f"Do-validation chose {bandwidth:g}, on the edge of the range it tries.")
    bandwidth = options.number("bandwidth", bandwidth, 0.01, 10)

    weights = line_weights(_CURVE, bins.positions, bins.exposure, bandwidth)
    density = weights @ bins.mass(bins.deaths)
    if np.isnan(density).any():
        notes.append("The curve has gaps where fewer than two ages lie within one bandwidth.")
    simulated = weights[_BAND_POINTS] @ bins.mass(bins.simulated_deaths(seed)).T
    simulated.sort(axis=1)
    rank = round((1 - level) / 2 * (_SIMULATIONS + 1))
    lower, upper = (
        np.interp(_CURVE, _CURVE[_BAND_POINTS], simulated[:, k]) for k in (rank - 1, -rank)
    )

    excess = density - 1
    before = np.flatnonzero(excess[:-1] * excess[1:] < 0)
    crossings = _CURVE[before] + _CURVE[1] * excess[before] / (excess[before] - excess[before + 1])
    curve = {"age": bins.age_at(_CURVE), "density": density, "lower": lower, "upper": upper}
    points = {
        "position": bins.positions,
        "density": bins.model_survival * ratio(bins.deaths, bins.exposure),
    }
    return VisualTest(
        points=pd.DataFrame(points, index=pd.RangeIndex(fit._shape.ages, name="age")),
        curve=pd.DataFrame(curve, index=pd.Index(_CURVE, name="position")),
        crossings=tuple(bins.age_at(crossings).tolist()),
        share_outside=float(((density < lower) | (density > upper)).mean()),
        bandwidth=bandwidth,
        level=level,
        notes=(*fit.notes, *notes),
    )


def do_validated_bandwidth(fit: AgeCurve) -> float:
    """The bandwidth that `visual_test` chooses when it is given none."""
    bins = _Bins(fit)
    bandwidth = do_validate(bins.positions, bins.exposure, bins.mass(bins.deaths))
    if np.isnan(bandwidth):
        raise DataError(
            Refusal("Too few ages hold lives for do-validation. Give a bandwidth.", "bandwidth")
        )
    return bandwidth


class _Bins:
    """The ages of a fit, carried to the unit interval."""

    def __init__(self, fit: AgeCurve) -> None:
        if not isinstance(fit, AgeCurve):
            raise SettingsError(
                "The visual test is of a fitted law. Call fit_frailty or fit_law first."
            )
        self._shape = shape = fit._shape
        self.deaths, self._lives = shape.counts.deaths, shape.counts.exposure
        self._exact_ages, survival = exact_ages(shape.ages), np.exp(-shape.cumulative_hazard)
        # The last bin ends at 1 by stretching the axis. Stretching that bin alone, as the paper
        # may at age 110, would sink the curve for data that stop while many are still alive.
        self._axis = (1 - survival) / (1 - survival[-1])
        self.positions = _midpoints(self._axis[::STEPS_A_YEAR])
        self.model_survival = _midpoints(survival[::STEPS_A_YEAR])
        self.exposure = self._lives * -np.diff(survival[::STEPS_A_YEAR])

    def age_at(self, positions: Grid) -> Grid:
        return np.asarray(np.interp(positions, self._axis, self._exact_ages))

    def mass(self, deaths: Grid) -> Grid:
        """Deaths (..., ages) times the observed chance of surviving to the middle of their bin."""
        rates = zero_filled(ratio(deaths, self._lives))
        at_end = np.exp(-np.cumsum(rates, axis=-1))
        at_start = np.concatenate([np.ones_like(at_end[..., :1]), at_end[..., :-1]], axis=-1)
        return np.asarray(deaths * (at_start + at_end) / 2)

    def simulated_deaths(self, seed: int) -> Grid:
        """Poisson deaths from the law, less what refitting the law would absorb, to first order."""
        expected = self._shape.hazard * self._lives
        draws = [r.poisson(expected, (n, len(expected))) for r, n in streams(seed, _SIMULATIONS)]
        deviation = np.sqrt(expected)
        noise = zero_filled(ratio(np.concatenate(draws) - expected, deviation))
        absorbed = np.linalg.qr(self._shape.gradient * deviation[:, None]).Q
        noise -= noise @ absorbed @ absorbed.T
        return np.asarray(np.maximum(expected + noise * deviation, 0.0))


def _midpoints(edges: Grid) -> Grid:
    return (edges[:-1] + edges[1:]) / 2
