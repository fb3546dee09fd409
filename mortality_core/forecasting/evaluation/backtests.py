"""Which length of history would have given the best forecasts (Wohlfart, chapters 5 to 9)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Final, Literal, get_args

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Progress, part_of, span_of
from mortality_core.data.population import Population, checked_population
from mortality_core.errors import DataError, SettingsError
from mortality_core.forecasting.evaluation import window_limits
from mortality_core.forecasting.evaluation.backtest_fit import THESIS_SMOOTHER, SmoothedHistory
from mortality_core.forecasting.evaluation.rolling_origin import (
    FRAILTY_TREND,
    RollingForecaster,
    RollingReference,
    TrendModel,
    WindowForecasts,
)
from mortality_core.forecasting.evaluation.target import Convention, Target
from mortality_core.forecasting.evaluation.window_fits import WindowFits, fit_windows
from mortality_core.forecasting.models.base import REGISTERED, Model
from mortality_core.forecasting.models.registry import ModelLike, model_of
from mortality_core.forecasting.models.small.reference import PUBLISHED
from mortality_core.life_tables.paths import Basis
from mortality_core.life_tables.quantities import checked_interest
from mortality_core.results import Result
from mortality_core.wording import Refusal, counted, runs

ErrorMeasure = Literal["mae", "mse", "max", "bias"]
MEASURES: tuple[ErrorMeasure, ...] = get_args(ErrorMeasure)
BacktestQuantity = Literal["life_expectancy", "annuity"]
THESIS_MODEL: Final = "smoothed_svd"
_FEW_ORIGINS = 10


@dataclass(frozen=True, eq=False)
class Backtest(Result):
    """The errors that each length of history would have given.

    Attributes
    ----------
    errors
        By window: `mae`, `mse`, `max`, `bias` (forecast minus outcome), and the fits that `failed`.
    forecasts
        Origin down and window across. NaN where a fit failed.
    outcomes
        What came, by origin.
    fair
        By origin: the `window` with the least error known by then, its `forecast` and its `error`.
    latest
        By window, from the last year: the `forecast` and, given `interest`, the next cohort's
        `annuity`.
    quantity
        What was forecast.
    """

    errors: pd.DataFrame
    forecasts: pd.DataFrame
    outcomes: "pd.Series[float]"
    fair: pd.DataFrame
    latest: pd.DataFrame
    notes: tuple[str, ...]
    quantity: BacktestQuantity
    _target: str
    """What was forecast, in words."""

    @property
    def misses(self) -> pd.DataFrame:
        """Forecast minus outcome, with origin down and window across."""
        return self.forecasts.sub(self.outcomes, axis=0)

    @property
    def comparable(self) -> "pd.Series[bool]":
        """Mask of the windows that failed least. The rest skipped origins, perhaps the hardest."""
        failed = self.errors["failed"]
        return failed.eq(failed.min())

    def best_window(self, measure: ErrorMeasure = "mae") -> int:
        """The window with the least error, with hindsight, among those that are `comparable`.

        Parameters
        ----------
        measure
            The column of `errors` to go by.

        Returns
        -------
        int
            Its length in years.
        """
        sizes = self.errors[options.one_of("measure", measure, MEASURES)].abs()
        sizes = sizes[self.comparable]
        return int(sizes.index[int(sizes.argmin())])

    @property
    def fair_errors(self) -> "pd.Series[float]":
        """The `mae`, `mse`, `max` and `bias` of the choices in `fair`."""
        return _measures(self.fair[["error"]]).iloc[0]

    def summary(self) -> pd.DataFrame:
        return self.errors.copy()

    def _subject(self) -> str:
        return f"{self._target}, forecast from {runs(self.forecasts.index)}"

    def _key_figures(self) -> dict[str, object]:
        best = self.best_window()
        return {"best_window": best, "mae": self.errors["mae"][best]}


def backtest(
    data: Population,
    *,
    model: Literal["smoothed_svd"] | ModelLike = THESIS_MODEL,
    age: int = 65,
    to_age: int = 100,
    windows: Iterable[int] | None = None,
    origins: Iterable[int] | None = None,
    quantity: BacktestQuantity = "life_expectancy",
    interest: float | None = None,
    basis: Basis = "cohort",
    horizon: int = 10,
    convention: Convention = "exact",
    reference: RollingReference = PUBLISHED,
    trend: TrendModel = FRAILTY_TREND,
    progress: Progress | None = None,
) -> Backtest:
    """Find which length of history would have given the best forecasts.

    A forecast is made from each origin and each window of years. Its outcome is read from the
    surface smoothed with all of the data.

    Parameters
    ----------
    data
        The population.
    model
        "smoothed_svd" is the thesis's procedure: Lee–Carter by SVD on rates that are smoothed again
        at each origin, bias corrected (4, 4), without any later year. A name in `MODELS`, or a
        model from `define_model`, is fitted to the raw counts.
    age, to_age
        The ages between which the quantity runs.
    windows
        The numbers of years seen, as a list or a range. By default what the data can carry.
    origins
        The last years seen, likewise.
    quantity
        What is forecast.
    interest
        The yearly rate as a fraction. An annuity needs it.
    basis
        On the "cohort" basis the quantity is for those aged `age` in the year after the origin. On
        the "period" basis it is for the year `horizon` years on.
    horizon
        The years ahead, on the period basis.
    convention
        "thesis" reproduces Wohlfart's figures. It understates life expectancy at 65 by about 0.3
        years, so value nothing on it.
    reference, trend
        As for `league`.
    progress
        Called with the share of the work done.

    Returns
    -------
    Backtest
        The errors by window, and what choosing a window without hindsight would have given.

    References
    ----------
    Wohlfart's thesis, chapters 5 to 9.

    Examples
    --------
    >>> women = mc.sample("denmark", sex="female")
    >>> test = mc.backtest(women, to_age=99, basis="period", horizon=10, windows=[5, 10, 15])
    >>> list(test.errors.columns)
    ['mae', 'mse', 'max', 'bias', 'failed']
    """
    cells = checked_population(data).cells
    if not isinstance(model, Model):
        options.one_of("model", model, (THESIS_MODEL, *REGISTERED))
    declared = None if model == THESIS_MODEL else model_of(model)
    options.one_of("quantity", quantity, get_args(BacktestQuantity))
    if interest is None and quantity == "annuity":
        raise SettingsError("An annuity needs a rate of interest. Give interest, such as 0.02.")
    rate = interest if interest is not None and quantity == "annuity" else 0.0
    target = Target.checked(cells.ages, age, to_age, rate, basis, horizon, convention, cells.sex)
    lengths, starts = _windows_and_origins(data, target, windows, origins)

    forecaster = RollingForecaster(data, (target.age, target.to_age - 1), reference, trend)

    def forecasts_from(origin: int, smoothed: Grid) -> WindowFits | WindowForecasts:
        if declared is None:
            return fit_windows(smoothed, lengths)
        share = 1 / (len(starts) + 1)
        report = part_of(progress, share * int(np.searchsorted(starts, origin)), share)
        steps = max(target.years_to_outcome, target.to_age - target.age)
        return WindowForecasts.of(forecaster, declared, origin, lengths.tolist(), steps, report)

    history = SmoothedHistory(data, target.age, target.to_age, THESIS_SMOOTHER)
    first, last = max(cells.years.start, int(starts[0] - lengths[-1] + 1)), cells.years[-1]
    running = np.empty((len(starts), target.years_to_outcome, len(lengths)))
    chosen = np.full(len(starts), -1)
    for row, origin in enumerate(starts.tolist()):
        rates = history.known_in(origin, first).hazard
        running[row] = target.forecast(forecasts_from(origin, rates))
        seen = target.observed(rates, starts[:row] - first)
        chosen[row] = _fair_choice(running[: row + 1], seen, origin - starts[:row])
        if progress and declared is None:
            progress((row + 1) / len(starts))

    first = min(first, max(cells.years.start, int(last - lengths[-1] + 1)))
    today = history.known_in(last, first)
    by_origin, by_window = pd.Index(starts, name="origin"), pd.Index(lengths, name="window")
    forecasts = pd.DataFrame(running[:, -1], index=by_origin, columns=by_window)
    outcomes = pd.Series(target.observed(today.hazard, starts - first)[-1], index=by_origin)
    misses = forecasts.sub(outcomes, axis=0)[outcomes.notna()]
    if misses.isna().all(axis=None):
        raise DataError(
            Refusal(
                "No forecast could be both made and checked: every window, or the years after "
                "it, holds a missing or zero rate or lies outside the data. End at a lower age, "
                "or try shorter windows or other years.",
                "to_age",
                "window",
                "years",
            )
        )
    errors = _measures(misses).assign(failed=misses.isna().sum())

    picked = np.where(chosen >= 0, running[np.arange(len(starts)), -1, chosen], np.nan)
    fair = pd.DataFrame(
        {"window": np.where(chosen >= 0, lengths[chosen], np.nan), "forecast": picked}, by_origin
    ).assign(error=picked - outcomes)
    fits = forecasts_from(last, today.hazard)
    latest = pd.DataFrame({"forecast": target.forecast(fits)[-1]}, index=by_window)
    if interest is not None:
        pension = replace(target, basis="cohort", interest=checked_interest(interest))
        latest["annuity"] = pension.forecast(fits)[-1]
    notes = (
        *data.notes,
        *cells.notes,
        *today.notes,
        *_notes(target, misses, outcomes),
        *forecaster.notes,
    )
    words = f"{basis} {quantity.replace('_', ' ')} at {target.age} up to {target.to_age}"
    return Backtest(errors, forecasts, outcomes, fair, latest, notes, quantity, words)


def _windows_and_origins(
    data: Population, target: Target, windows: Iterable[int] | None, origins: Iterable[int] | None
) -> tuple[np.ndarray, np.ndarray]:
    if len(data.years) < target.years_to_outcome + window_limits.MIN_WINDOW:
        other = ""
        if target.years_to_outcome > 1:
            other = ", a lower end age, or the period basis with a short horizon"
        raise DataError(
            Refusal(
                f"A forecast takes {window_limits.MIN_WINDOW} years to make and this one "
                f"{target.years_to_outcome} to check, but the data cover only {runs(data.years)}. "
                f"Use more years{other}.",
                "more years",
                "horizon",
            )
        )
    years = window_limits.usable_years(data, span_of(data.years), target.years_to_outcome)
    if windows is None:
        shortest, longest = window_limits.default_windows(years, target.years_to_outcome)
        windows = range(shortest, longest + 1)
    lengths = options.whole_numbers(
        "windows", windows, window_limits.MIN_WINDOW, window_limits.MAX_WINDOW
    )
    if origins is None:
        first, last = window_limits.default_origins(years, target.years_to_outcome, lengths[-1])
        origins = range(first, last + 1)
    return np.array(lengths), np.array(
        options.whole_numbers("origins", origins, *span_of(data.years))
    )


def _fair_choice(running: Grid, seen: Grid, elapsed: np.ndarray) -> int:
    """The column of the window whose earlier forecasts have missed least so far. With no
    record yet it is the longest that can be fitted, and if none can, −1.

    `running` is (origins, years to outcome, windows) and ends with the origin that is choosing.
    `seen` is (years to outcome, earlier origins), on the surface known now.
    """
    earlier, step = np.arange(len(elapsed)), np.minimum(elapsed, len(seen)) - 1
    sizes = np.abs(running[earlier, step] - seen[step, earlier, None])
    fitted = np.isfinite(running[-1, -1])
    known = np.isfinite(sizes)
    records = known.sum(axis=0) * fitted
    # A long window may have failed at the first origins. It joins once it has half a record,
    # and all that have joined are compared on the origins that they share.
    rivals = (records > 0) & (2 * records >= records.max())
    shared = known[:, rivals].all(axis=1)
    if not rivals.any() or not shared.any():
        return int(np.flatnonzero(fitted).max(initial=-1))
    return int(np.where(rivals, sizes[shared].sum(axis=0), np.inf).argmin())


def _measures(misses: pd.DataFrame) -> pd.DataFrame:
    sizes = misses.abs()
    columns = (sizes.mean(), (misses**2).mean(), sizes.max(), misses.mean())
    return pd.DataFrame(dict(zip(MEASURES, columns, strict=True)))


def _notes(target: Target, misses: pd.DataFrame, outcomes: "pd.Series[float]") -> list[str]:
    notes = ["The best window is known only with hindsight."]
    if failed := int(misses.isna().to_numpy().sum()):
        notes.append(
            f"{failed:,} of {misses.size:,} fits failed, because the window starts before the "
            "data, or its rates are too thin or broken for the model. A window’s errors are over "
            "its other origins."
        )
    if len(misses) < _FEW_ORIGINS:
        notes.append(
            f"The errors rest on {counted(len(misses), 'origin')} only, so the best window may "
            "be luck. Shorter windows leave room for more."
        )
    if unknown := runs(outcomes.index[outcomes.isna()]):
        notes.append(f"Forecasts from {unknown} are not scored: their outcome is not known.")
    if target.convention == "thesis":
        notes.append(
            "The thesis’s convention understates life expectancy at 65 by about 0.3 years. "
            "Use it only to reproduce the thesis."
        )
    return notes
