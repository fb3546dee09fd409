"""ARIMA(p, 1, q) with drift for each period index, with correlated innovations."""

import threading
import warnings
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import toeplitz

from mortality_core import options
from mortality_core.arrays import Grid, Progress
from mortality_core.errors import DataError, SettingsError
from mortality_core.forecasting.fit_data import layers
from mortality_core.forecasting.projection.dynamics import MAX_STEPS, Dynamics
from mortality_core.wording import Caution, Refusal

Order = tuple[int, int]
"""p and q."""
MAX_ORDER = 5
_TRIED = [(p, q) for p in range(3) for q in range(3)]
_SPARE_YEARS = 6
_NEAREST_ROOT = 1.05
# The filter for warnings is shared by all threads.
_FITTING = threading.Lock()


@dataclass(frozen=True)
class _Arima:
    """One index's fitted ARIMA."""

    aicc: float
    path: Grid
    response: Grid
    innovations: Grid
    drift: float
    variance: float
    drift_variance: float
    has_unit_root: bool
    """A root is at the unit circle. A moving average then undoes all shocks, closing the fan."""


def checked_order(order: object) -> Order | None:
    if order is None:
        return None
    if len(parts := options.as_list(order)) != 3 or parts[1] != 1:
        raise SettingsError(f"order cannot be {order!r}. Give (p, 1, q), such as (1, 1, 2).")
    p, q = (options.whole_number(n, parts[i], 0, MAX_ORDER) for n, i in (("p", 0), ("q", 2)))
    return p, q


def arima(
    indices: Grid, year_weights: Grid, order: Order | None, progress: Progress | None
) -> Dynamics:
    """An ARIMA with drift for each index.

    Without an `order`, each takes the one with the least AICc, for p and q up to 2, among those
    with no root near the unit circle.
    """
    shares, masks = zip(*layers(year_weights), strict=True)
    series = np.where(np.array(masks)[:, None], indices, np.nan)
    tried, orders = _TRIED if order is None else [order], []
    for number, own in enumerate(series[int(np.argmax(shares))]):
        scores = {}
        for done, each in enumerate(tried, start=number * len(tried) + 1):
            if (fit := _fitted(own.tobytes(), each)) and not fit.has_unit_root:
                scores[each] = fit.aicc
            if progress:
                progress(done / (len(tried) * len(indices) + 1))
        orders.append(min(scores, key=scores.__getitem__, default=tried[0]))
    fits = [[*map(_required, layer, orders)] for layer in series]

    def mixed(part: str) -> Grid:
        return np.tensordot(shares, [[getattr(f, part) for f in layer] for layer in fits], 1)

    innovations = np.array([fit.innovations for fit in fits[0]])
    innovations = innovations[:, ~np.isnan(innovations).any(axis=0)]
    innovations /= np.linalg.norm(innovations, axis=1, keepdims=True)
    covariance, drift_covariance = (
        innovations @ innovations.T * np.sqrt(np.outer(mixed(part), mixed(part)))
        for part in ("variance", "drift_variance")
    )
    lag = float(np.dot(shares, [mask[::-1].argmax() for mask in masks]))
    names = tuple(f"ARIMA({p}, 1, {q})" for p, q in orders)
    notes = [
        "An ARIMA’s intervals take its order and coefficients as known, and are often too narrow."
    ]
    if any(fit.has_unit_root for layer in fits for fit in layer):
        notes.append(
            Caution(
                "This ARIMA has a root near 1, so its fan cannot be trusted. Choose a lower order."
            )
        )
    return Dynamics(
        mixed("path"),
        mixed("drift"),
        covariance,
        drift_covariance,
        lag,
        mixed("response"),
        names,
        tuple(notes),
    )


def _required(series: Grid, order: Order) -> _Arima:
    if (fit := _fitted(series.tobytes(), order)) is None:
        raise DataError(
            Refusal(
                f"ARIMA({order[0]}, 1, {order[1]}) does not converge on these years, or they are "
                "too few for it. Use more years, a lower order, or the random walk.",
                "more years",
                "dynamics",
            )
        )
    return fit


@lru_cache(maxsize=128)
def _fitted(raw: bytes, order: Order) -> _Arima | None:
    # statsmodels takes seconds to load.
    from statsmodels.tsa.arima.model import ARIMA
    from statsmodels.tsa.arima_process import arma2ma, arma_acovf

    series = np.frombuffer(raw)
    known = np.flatnonzero(~np.isnan(series))
    steps = np.diff(series[known]) / np.diff(known)
    if len(known) < sum(order) + _SPARE_YEARS or not steps.std() > 1e-12:
        return None
    # In units of a year's noise and from zero, which suits the optimiser and the filter's start.
    first, unit = series[known[0]], steps.std()
    scaled = (series[known[0] : known[-1] + 1] - first) / unit
    with _FITTING, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            fit = ARIMA(scaled, order=(order[0], 1, order[1]), trend="t").fit(
                cov_type="none", method_kwargs={"maxiter": 200}
            )
            ar, ma = fit.polynomial_ar, fit.polynomial_ma
            # The variance of the mean step, by generalised least squares.
            between = toeplitz(arma_acovf(ar, ma, len(scaled) - 1))
            precision = np.linalg.solve(between, np.ones(len(between))).sum()
        except (np.linalg.LinAlgError, ValueError):
            return None
        if not (fit.mle_retvals["converged"] and precision > 0):
            return None
        idle = len(series) - 1 - known[-1]
        path = np.append(scaled[-1], fit.forecast(MAX_STEPS + int(idle)))[idle:]
    innovations = np.full(len(series), np.nan)
    innovations[known[0] + 1 : known[-1] + 1] = fit.standardized_forecasts_error[0, 1:]
    variance = float(fit.params[-1]) * unit**2
    return _Arima(
        float(fit.aicc),
        first + unit * path,
        arma2ma(ar, ma, MAX_STEPS).cumsum(),
        innovations + 0 * series,
        float(fit.params[0]) * unit,
        variance,
        variance / precision,
        bool((np.abs([*fit.arroots, *fit.maroots]) < _NEAREST_ROOT).any()),
    )
