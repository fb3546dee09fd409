"""The Lee–Carter fit behind one forecast of a backtest, on rates smoothed as known by then."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, positions, span_of
from mortality_core.data.population import Population, checked_population
from mortality_core.data.surface import Surface, crude_surface
from mortality_core.errors import DataError
from mortality_core.forecasting.evaluation.target import Target
from mortality_core.forecasting.evaluation.window_fits import fit_windows
from mortality_core.forecasting.evaluation.window_limits import MAX_WINDOW, MIN_WINDOW
from mortality_core.life_tables.kannisto import FIRST_AGE
from mortality_core.life_tables.paths import END_OF_TABLE, Paths, hazard_paths
from mortality_core.results import Result
from mortality_core.smoothing.smoother import Smoother, blank_absent
from mortality_core.wording import Refusal, runs

THESIS_SMOOTHER = Smoother(estimator="bias_corrected", age_bandwidth=4, year_bandwidth=4)


class SmoothedHistory:
    """The rates from `age` to `to_age`, smoothed afresh on the years up to any origin."""

    def __init__(self, data: Population, age: int, to_age: int, smoother: Smoother) -> None:
        self._cells, self._crude = data.cells, crude_surface(data)
        self._age, self._to_age, self._smoother = age, to_age, smoother

    def known_in(self, origin: int, since: int) -> Paths:
        """The rates from `since` to `origin`, with later years cut before smoothing."""
        past = self._cells.crop(span_of(self._cells.ages), (self._cells.years.start, origin))
        past = replace(past, absent_ages=np.asarray(~past.known.any(axis=1)))
        cells = self._smoother.neighbourhood(
            past, (min(self._age, FIRST_AGE), END_OF_TABLE), (since, origin)
        )
        rates = blank_absent(self._smoother.on(cells)(cells.deaths).rates, cells)
        raw = self._crude.select(ages=span_of(cells.ages), years=span_of(cells.years))
        closing = self._smoother.closing_rates(cells, cells.deaths)
        surface = replace(raw, grid=rates, closing_grid=closing).select(years=(since, origin))
        return hazard_paths(surface, self._age, self._to_age)


@dataclass(frozen=True, eq=False)
class BacktestFit(Result):
    """The Lee–Carter fit behind one forecast of a backtest.

    Attributes
    ----------
    by_age
        `a`, its exponential `average_rate`, and `b`, which sums to 1.
    index
        k by year, which sums to 0.
    projection
        k carried on from the origin by its drift.
    drift
        The mean yearly step of k.
    """

    by_age: pd.DataFrame
    index: "pd.Series[float]"
    projection: "pd.Series[float]"
    drift: float
    notes: tuple[str, ...]
    sex: str = "total"

    def forecast(self) -> Surface:
        """The rates that the projection gives.

        Returns
        -------
        Surface
            From the origin, whose rates are as fitted, to the horizon.
        """
        a, b = (self.by_age[name].to_numpy()[:, None] for name in "ab")
        grid = np.exp(a + b * self.projection.to_numpy())
        ages, years = (
            range(labels[0], labels[-1] + 1)
            for labels in (self.by_age.index, self.projection.index)
        )
        # Closed, since any closing was done before the fit.
        return Surface(
            grid, np.zeros(grid.shape), ages, years, closed=True, notes=self.notes, sex=self.sex
        )

    def summary(self) -> pd.DataFrame:
        return self.by_age.copy()

    def _subject(self) -> str:
        cells = f"ages {runs(self.by_age.index)} in {runs(self.index.index)}"
        return f"Lee–Carter on smoothed rates, {cells}"

    def _key_figures(self) -> dict[str, object]:
        return {"drift": self.drift}


def backtest_fit(
    data: Population, *, age: int, to_age: int, origin: int, window: int, horizon: int
) -> BacktestFit:
    """One fit of a backtest's "smoothed_svd" model, in Lee and Carter's normalisation.

    Parameters
    ----------
    data
        The population.
    age, to_age
        The ages fitted, from `age` up to but not including `to_age`.
    origin
        The last year seen.
    window
        The number of years seen.
    horizon
        The number of years to project.

    Returns
    -------
    BacktestFit
        The terms, and the projection of the index.

    References
    ----------
    Wohlfart's thesis, chapters 5 to 9.
    """
    cells = checked_population(data).cells
    target = Target.checked(cells.ages, age, to_age, 0.0, "period", 1, "exact", cells.sex)
    age, to_age = target.age, target.to_age
    horizon = options.whole_number("horizon", horizon, 1, END_OF_TABLE)
    origin = options.whole_number("origin", origin, *span_of(cells.years))
    window = options.whole_number("window", window, MIN_WINDOW, MAX_WINDOW)
    years = cells.years[positions(cells.years, (origin - window + 1, origin))]
    known = SmoothedHistory(data, age, to_age, THESIS_SMOOTHER).known_in(origin, years.start)
    fit = fit_windows(known.hazard, np.array([window]))
    if np.isnan(fit.drift[0]):
        raise DataError(
            Refusal(
                f"The {window} years to {origin} cannot be fitted: they start before the data, or "
                "hold a missing or zero rate. Choose a shorter window or another year.",
                "window",
                "year",
                "more years",
            )
        )
    scale = float(fit.loading.sum())
    index: Grid = fit.index[::-1, 0] * scale
    drift = float(fit.drift[0]) * scale
    return BacktestFit(
        pd.DataFrame(
            {
                "a": fit.level[:, 0],
                "average_rate": np.exp(fit.level[:, 0]),
                "b": fit.loading[:, 0] / scale,
            },
            index=pd.RangeIndex(age, to_age, name="age"),
        ),
        pd.Series(index, index=pd.RangeIndex(years, name="year")),
        pd.Series(
            index[-1] + drift * np.arange(horizon + 1),
            index=pd.RangeIndex(origin, origin + horizon + 1, name="year"),
        ),
        drift,
        (*data.notes, *known.notes),
        cells.sex,
    )
