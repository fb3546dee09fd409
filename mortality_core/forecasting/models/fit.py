"""Fit a forecasting model to a population (Macdonald, Richards and Currie, chapters 10 to 13)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Progress
from mortality_core.data.population import Population
from mortality_core.data.surface import Surface
from mortality_core.errors import SettingsError
from mortality_core.forecasting.fit_data import CORNER_COHORTS, FitData, YearWeights, fit_data_of
from mortality_core.forecasting.models.bootstrap import MAX_REFITS, Bootstrap, Refitter
from mortality_core.forecasting.models.p_spline import (
    EXTENSION,
    SplineProjection,
    best_penalties,
    fit_spline,
)
from mortality_core.forecasting.models.registry import MODELS
from mortality_core.forecasting.projection.arima import arima, checked_order
from mortality_core.forecasting.projection.assumptions import ProjectionAssumptions
from mortality_core.forecasting.projection.diagnostics import thin_data_notes
from mortality_core.forecasting.projection.dynamics import random_walk
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.forecasting.projection.index_forecast import IndexForecast, index_names
from mortality_core.forecasting.projection.log_rates import IndexProjection
from mortality_core.forecasting.terms import Terms
from mortality_core.poisson import deviance_residuals, unit_deviance
from mortality_core.smoothing.penalised import Penalties
from mortality_core.smoothing.smoother import MAX_PENALTY, blank_absent

DYNAMICS = ("random_walk", "arima")
_TREND_ONLY = (
    "A P-spline has no volatility. Its fan is for the smooth trend alone, and single years often "
    "fall outside it."
)
_CANCELLING = 1.0
"""A standard deviation of g beyond this is more than any cohort effect."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(Surface):
    """Years and cohorts that were left out have the rates of the trend through them."""

    model: str
    deviance: float
    parameters: float
    """The number of free parameters, or for a smoothed model the effective number."""
    cell_count: int
    penalties: Penalties | None = None
    _fit_data: FitData = field(repr=False)
    _terms: Terms | None = field(repr=False)

    @property
    def effective_parameters(self) -> float:
        return self.parameters

    @property
    def aic(self) -> float:
        return self.deviance + 2 * self.parameters

    @property
    def bic(self) -> float:
        return self.deviance + math.log(self.cell_count) * self.parameters

    @property
    def dispersion(self) -> float:
        freedom = self.cell_count - self.parameters
        return self.deviance / freedom if freedom >= 1 else math.nan

    @property
    def formula(self) -> str:
        return f"log m(x, t) = {MODELS[self.model].formula}"

    @property
    def constraints(self) -> str:
        return MODELS[self.model].constraints

    @property
    def by_age(self) -> pd.DataFrame:
        """a, average_rate (its exponential) and b, as far as the model estimates them."""
        table = self._tables(self._terms)[0]
        return table.assign(average_rate=np.exp(table["a"])) if "a" in table else table

    @property
    def by_year(self) -> pd.DataFrame:
        """k, or k1, k2 and k3."""
        return self._tables(self._terms)[1]

    @property
    def by_cohort(self) -> pd.DataFrame:
        """g, by year of birth."""
        return self._tables(self._terms)[2]

    def mean_residuals(self, by: str) -> "pd.Series[float]":
        """The mean deviance residual of the cells fitted, by "age", "year" or "cohort"."""
        fit_data = self._fit_data
        rows, columns = np.nonzero(fit_data.used)
        labels, places = {
            "age": (self.ages, rows),
            "year": (self.years, columns),
            "cohort": (fit_data.births, fit_data.diagonals[fit_data.used]),
        }[options.one_of("by", by, ("age", "year", "cohort"))]
        expected = self.grid[fit_data.used] * fit_data.cells.exposure[fit_data.used]
        residuals = deviance_residuals(fit_data.cells.deaths[fit_data.used], expected)
        means = pd.Series(residuals).groupby(places + labels.start).mean()
        return means.reindex(pd.RangeIndex(labels, name=by))

    def forecast(
        self,
        *,
        horizon: int,
        dynamics: str = "random_walk",
        order: Sequence[int] | None = None,
        jump_off: str = "fitted",
        long_term_rate: float | None = None,
        convergence_years: int = 20,
        progress: Progress | None = None,
    ) -> Forecast:
        """The `horizon` years after the last.

        Period indices follow a "random_walk" with drift, or an "arima" with drift whose `order`
        (p, 1, q) is given or chosen by AICc. `jump_off` is "fitted" or "observed". With a
        `long_term_rate`, improvements at all ages reach it after `convergence_years`.
        """
        assumptions = ProjectionAssumptions.checked(
            horizon, jump_off, long_term_rate, convergence_years
        )
        options.one_of("dynamics", dynamics, DYNAMICS)
        if order is not None and dynamics != "arima":
            raise SettingsError('order is for an ARIMA. Give dynamics="arima" too.')
        return self._carried_on(assumptions, dynamics, order, progress)

    def _carried_on(
        self,
        assumptions: ProjectionAssumptions,
        dynamics: str,
        order: Sequence[int] | None,
        progress: Progress | None,
    ) -> Forecast:
        fit_data, terms = self._fit_data, self._terms
        anew = partial(_forecast_from, self.model, self.penalties, assumptions, dynamics, order)
        if terms is None:
            if dynamics == "arima":
                raise SettingsError(
                    "A P-spline has no index: its penalty forecasts. Omit dynamics."
                )
            assert self.penalties is not None
            longer = fit_spline(fit_data, self.penalties, EXTENSION)
            spline = SplineProjection(longer, float(np.fmax(self.dispersion, 1)))
            return Forecast(
                model=self.model,
                _anew=anew,
                **Forecast.parts(fit_data, self, self.grid, spline, assumptions, _TREND_ONLY),
            )
        if dynamics == "arima":
            period = arima(terms.indices, fit_data.year_weights, checked_order(order), progress)
        else:
            period = random_walk(terms.indices, fit_data.year_weights)
        projection = IndexProjection(fit_data, terms, period, MODELS[self.model].cohorts)
        return IndexForecast(
            model=self.model,
            _period=period,
            _anew=anew,
            _refits=self._refitter(),
            **Forecast.parts(
                fit_data,
                self,
                self.grid,
                projection,
                assumptions,
                *period.notes,
                *thin_data_notes(fit_data),
            ),
        )

    def bootstrap(
        self, *, refits: int = 1000, seed: int = 0, progress: Progress | None = None
    ) -> Bootstrap:
        """Standard errors of the parameters, from refits to Poisson deaths drawn from the fit."""
        count = options.whole_number("refits", refits, 3, MAX_REFITS)
        found, notes = self._refitter().refits(count, options.random_seed(seed), progress)

        def spread(part: str) -> Grid | None:
            values = [getattr(terms, part) for terms in found]
            return None if values[0] is None else np.std(values, axis=0, ddof=1)

        level, loadings, indices, cohorts = map(spread, ("level", "loadings", "indices", "cohorts"))
        assert loadings is not None
        assert indices is not None
        errors = self._tables(Terms(level, loadings, indices, cohorts, self.parameters))
        return Bootstrap(*errors, count - len(found), (*self.notes, *notes))

    def _refitter(self) -> Refitter:
        if self._terms is None:
            raise SettingsError("A P-spline has no parameters to refit. Use bands for its noise.")
        return Refitter(self.model, self._fit_data, self._terms, self.grid)

    def _tables(self, terms: Terms | None) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        ages: dict[str, Grid | None] = {}
        years: dict[str, Grid | None] = {}
        if terms is not None:
            free = "b(x)" in self.formula
            ages = {"a": terms.level, "b": terms.loadings[:, 0] if free else None}
            years = dict(zip(index_names(len(terms.indices)), terms.indices, strict=True))

        def table(columns: dict[str, Grid | None], labels: range, name: str) -> pd.DataFrame:
            held = {column: values for column, values in columns.items() if values is not None}
            return pd.DataFrame(held, pd.RangeIndex(labels, name=name))

        return (
            table(ages, self.ages, "age"),
            table(years, self.years, "year"),
            table({"g": terms.cohorts if terms else None}, self._fit_data.births, "cohort"),
        )


def fit(
    data: Population,
    *,
    model: str = "lee_carter",
    weights: YearWeights = None,
    without_cohorts: Iterable[int] = (),
    corner_cohorts: int | None = None,
    penalties: Sequence[float] | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Poisson maximum likelihood, with a log link, on the single ages and years of `data`.

    `weights` gives years a weight from 0 to 1, as in {2020: 0, 2021: 0.5}. `without_cohorts` are
    years of birth to leave out, as are the `corner_cohorts` oldest and youngest: by default 3 in a
    model with a cohort term, and otherwise none. `penalties`, for age and year, fix those of the
    "p_spline". A fit that does not converge raises DataError.
    """
    chosen = MODELS[options.one_of("model", model, MODELS)]
    corners = CORNER_COHORTS * bool(chosen.cohorts) if corner_cohorts is None else corner_cohorts
    fit_data = fit_data_of(data, weights).without_cohorts(
        without_cohorts,
        options.whole_number("corner_cohorts", corners, 0, 50),
        bool(chosen.cohorts),
    )
    return fit_to(fit_data, model, _checked_penalties(penalties, model), progress)


def fit_to(
    fit_data: FitData, model: str, penalties: Penalties | None, progress: Progress | None
) -> Fit:
    chosen, cells, notes = MODELS[model], fit_data.cells, list(fit_data.notes)
    if chosen.estimate is None:
        terms, penalties = None, penalties or best_penalties(fit_data, progress)
        spline = fit_spline(fit_data, penalties)
        log_rates, parameters = spline.at.log_rates, float(spline.leverage.sum())
    else:
        terms = chosen.estimate(fit_data, progress)
        log_rates, parameters = terms.period_part(terms.indices), terms.parameters
        if terms.cohorts is not None or not fit_data.year_weights.all():
            walk = random_walk(terms.indices, fit_data.year_weights)
            log_rates = IndexProjection(fit_data, terms, walk, chosen.cohorts).fitted()
    if terms and terms.cohorts is not None and np.nanstd(terms.cohorts) > _CANCELLING:
        notes.append(
            "The period and cohort terms are very large and nearly cancel. The fitted rates are "
            "sound, but each term alone means little, and a forecast from them can run wild."
        )
    if cells.ages.start < chosen.youngest:
        notes.append(f"This model does not suit ages below {chosen.youngest}, which distort it.")
    rates = np.exp(np.minimum(log_rates, 100))
    return Fit(
        grid=blank_absent(rates, cells),
        exposure_grid=cells.known_exposure,
        ages=cells.ages,
        years=cells.years,
        sex=cells.sex,
        notes=tuple(notes),
        model=model,
        deviance=float(
            unit_deviance(fit_data.deaths, rates * fit_data.exposure).sum(where=fit_data.used)
        ),
        parameters=parameters,
        cell_count=int(np.count_nonzero(fit_data.used)),
        penalties=penalties,
        _fit_data=fit_data,
        _terms=terms,
    )


def _forecast_from(
    model: str,
    penalties: Penalties | None,
    assumptions: ProjectionAssumptions,
    dynamics: str,
    order: Sequence[int] | None,
    fit_data: FitData,
) -> Forecast:
    return fit_to(fit_data, model, penalties, None)._carried_on(assumptions, dynamics, order, None)


def _checked_penalties(penalties: object, model: str) -> Penalties | None:
    if penalties is None:
        return None
    if model != "p_spline":
        raise SettingsError('penalties are for model="p_spline". Leave them out.')
    if not isinstance(penalties, tuple | list) or len(penalties) != 2:
        raise SettingsError(f"penalties cannot be {penalties!r}. Give those for (age, year).")
    age, year = (options.number("A penalty", p, 0.001, MAX_PENALTY) for p in penalties)
    return age, year
