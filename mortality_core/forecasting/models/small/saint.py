"""SAINT: a population's mortality as an international trend plus a spread (Jarner and Kryger)."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, get_args

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Progress, zero_filled
from mortality_core.data.population import Population, checked_population
from mortality_core.errors import DataError
from mortality_core.forecasting.fit_data import FitData, YearWeights, fit_data_of
from mortality_core.forecasting.models.base import FitOptions, FittedModel, Model
from mortality_core.forecasting.models.small import spread as spreads
from mortality_core.forecasting.models.small.reference import (
    PUBLISHED,
    ReferenceLike,
    ReferenceRates,
    covered,
    reference_for,
)
from mortality_core.forecasting.models.small.saint_forecast import SaintForecast, SaintProjection
from mortality_core.forecasting.models.small.spread import (
    Autoregression,
    AutoregressionMethod,
    LongRun,
    SpreadTerm,
)
from mortality_core.forecasting.models.small.trend import Trend
from mortality_core.forecasting.projection.assumptions import ProjectionAssumptions
from mortality_core.poisson import unit_deviance
from mortality_core.wording import Caution, Refusal, counted, runs

_YEARS_A_TERM, _FEW_YEARS = 2, 25
_EARLY_YEARS = 5
_CURE = "Lean on the blend of a pool, or keep the usual gap."
_WORSENING = (
    "Mortality is forecast to rise at first, as the population returns to the trend. That lowers "
    f"the price of a pension. {_CURE}"
)
_MAX_CHANCE_SHARE = 0.5
"""The share of the level's variance that chance may be before a note says so."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SaintModel(Model):
    """The declaration of SAINT."""

    reference: ClassVar[Literal["trend"]] = "trend"
    options: ClassVar[tuple[str, ...]] = ("reference", "terms", "method", "long_run")

    def _fit(
        self,
        data: Population,
        weights: YearWeights,
        without_cohorts: Iterable[int],
        given: FitOptions,
        progress: Progress | None,
    ) -> "SaintFit":
        own: dict[str, Any] = dict(given)
        return fit_saint(data, weights=weights, without_cohorts=without_cohorts, **own)


SAINT = SaintModel(
    name="saint",
    label="SAINT",
    formula="the trend’s log rate + a level, slope and curvature in age for each year",
    constraints="the three terms are orthogonal in age",
)


@dataclass(frozen=True)
class _SpreadOptions:
    terms: int
    method: AutoregressionMethod
    long_run: LongRun


@dataclass(frozen=True, eq=False, kw_only=True)
class SaintFit(FittedModel):
    """SAINT fitted to a population: a trend, and each year's spread around it.

    It has no rates in years whose spread could not be fitted. Its `forecast` is a `SaintForecast`:
    the trend, plus a spread that moves by its autoregression.

    Attributes
    ----------
    deviance
        Of the fitted rates, over all years that have a spread.
    """

    deviance: float
    _spread: Grid = field(repr=False)
    _errors: Grid = field(repr=False)
    _process: Autoregression = field(repr=False)
    _reference: ReferenceRates = field(repr=False)
    _options: _SpreadOptions = field(repr=False)

    @property
    def spread(self) -> pd.DataFrame:
        """By year: level, slope and curvature of the log rates' gap from the trend."""
        return self._by_year(self._spread)

    @property
    def standard_errors(self) -> pd.DataFrame:
        """The standard error of each value in `spread`."""
        return self._by_year(self._errors)

    def spread_band(self, term: SpreadTerm) -> pd.DataFrame:
        """One term of the spread, with its 95% limits.

        Parameters
        ----------
        term
            One of those that were fitted.

        Returns
        -------
        pandas.DataFrame
            By year: `estimate`, `lower` and `upper`.
        """
        options.one_of("term", term, self._terms)
        estimate, margin = self.spread[term], 1.96 * self.standard_errors[term]
        return pd.DataFrame(
            {"estimate": estimate, "lower": estimate - margin, "upper": estimate + margin}
        )

    @property
    def autoregression(self) -> pd.DataFrame:
        """The autoregression's matrix A, with this year's terms down and last year's across."""
        return pd.DataFrame(self._process.matrix, self._terms, self._terms)

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance Ω of a year's innovations."""
        return pd.DataFrame(self._process.covariance, self._terms, self._terms)

    @property
    def roots(self) -> tuple[float, ...]:
        """The sizes of the autoregression's eigenvalues, the largest first."""
        return tuple(self._process.roots.tolist())

    @property
    def half_life(self) -> float:
        """The years in which the slowest part of a gap halves; infinite if it does not close."""
        return self._process.half_life

    def actual_to_trend(self) -> "pd.Series[float]":
        """Deaths over those that the trend expects.

        Unlike the level, which counts every age alike, this goes by where the deaths are.

        Returns
        -------
        pandas.Series
            By year.
        """
        cells, trend = self._fit_data.cells, self.trend_rates()
        deaths = (cells.deaths * trend.notna()).sum()
        return pd.Series(deaths / (trend * cells.exposure).sum()).where(
            self.spread["level"].notna()
        )

    def trend_rates(self) -> pd.DataFrame:
        """The reference's rates, on the cells that were fitted.

        Returns
        -------
        pandas.DataFrame
            Age down and year across.
        """
        rates = np.exp(self._reference.log_rates(self.ages, self.years))
        return pd.DataFrame(rates, self.rates.index, self.rates.columns)

    def _key_figures(self) -> dict[str, object]:
        return {"deviance": self.deviance, "half_life": self.half_life}

    def _terms_by_year(self) -> pd.DataFrame:
        return self.spread

    def _refit(self, fit_data: FitData) -> "SaintFit":
        return _fit_to(fit_data, self._reference, self._options)

    def _project(
        self, assumptions: ProjectionAssumptions, progress: Progress | None
    ) -> SaintForecast:
        projection = SaintProjection(self._reference, self._process, self.ages, self.years[-1])
        if np.isnan(projection.log_rates(assumptions.horizon)).any():
            raise DataError(
                Refusal(
                    f"The reference has missing or zero rates from {self.years[-1]} on. Use a "
                    "larger reference, or leave out the oldest and youngest ages.",
                    "reference",
                    "ages",
                )
            )
        sources = "the spread’s yearly shocks, and the reference forecast’s own uncertainty"
        if isinstance(self._reference, Trend):
            is_fitted = self._reference.deviance >= 0
            error = ", and the error in the trend’s parameters" if is_fitted else ""
            sources = f"the spread’s yearly shocks{error}, but not the risk that the trend changes"
        remarks = [f"SAINT’s simulations hold {sources}. They take the autoregression as known."]
        early = np.diff(projection.log_rates(_EARLY_YEARS)[:, ::_EARLY_YEARS])[:, 0]
        if early @ self._fit_data.deaths.sum(axis=1) > 0:
            remarks.append(_WORSENING)
        fields = self._forecast_fields(projection, assumptions, *remarks, cure=_CURE)
        return SaintForecast(_process=self._process, **fields)

    @property
    def _terms(self) -> list[SpreadTerm]:
        return list(spreads.TERMS[: self._spread.shape[1]])

    def _by_year(self, values: Grid) -> pd.DataFrame:
        return pd.DataFrame(values, pd.RangeIndex(self.years, name="year"), self._terms)


def fit_saint(
    data: Population,
    *,
    reference: ReferenceLike = PUBLISHED,
    terms: int = 3,
    method: AutoregressionMethod = "yule_walker",
    long_run: LongRun = "trend",
    weights: YearWeights = None,
    without_cohorts: Iterable[int] = (),
) -> SaintFit:
    """Fit each year's spread around a reference trend, and a vector autoregression to the spreads.

    Parameters
    ----------
    data
        The small population.
    reference
        "published" for the paper's trend, a population to fit the trend to, a `Trend`, or any
        `Forecast`.
    terms
        The spread has 1 (a level), 2 (and a slope in age) or 3 (and a curvature).
    method
        How the autoregression is estimated. Yule–Walker always closes the gap.
    long_run
        Whether the population returns to the "trend", or keeps its "usual_gap" from it.
    weights, without_cohorts
        As for `fit`.

    Returns
    -------
    SaintFit
        The spreads and their autoregression, ready to `forecast`.

    References
    ----------
    Jarner and Kryger, "The SAINT mortality model: theory and application" (2008).

    Examples
    --------
    >>> saint = mc.fit_saint(mc.sample("denmark", sex="female"))
    >>> list(saint.spread.columns)
    ['level', 'slope', 'curvature']
    """
    trend = reference_for(checked_population(data), reference)
    chosen = _SpreadOptions(
        options.whole_number("terms", terms, 1, 3),
        options.one_of("method", method, get_args(AutoregressionMethod)),
        options.one_of("long_run", long_run, get_args(LongRun)),
    )
    part = covered(data, trend.ages, trend.years)
    fit_data = fit_data_of(part, weights, thin_ages=True, within=data.years)
    return _fit_to(fit_data.without_cohorts(without_cohorts), trend, chosen)


def _fit_to(fit_data: FitData, trend: ReferenceRates, chosen: _SpreadOptions) -> SaintFit:
    size, method, long_run = chosen.terms, chosen.method, chosen.long_run
    cells, design = fit_data.cells, spreads.regressors(len(fit_data.cells.ages), size)

    if len(cells.ages) < size:
        raise DataError(
            Refusal(
                f"A spread of {size} terms needs as many ages. Use more, or fewer terms.",
                "more ages",
                "terms",
            )
        )
    log_trend = trend.log_rates(cells.ages, cells.years)
    # Years of no weight are still measured. Only the autoregression leaves them out.
    kept = np.where(fit_data.year_weights > 0, fit_data.used, True) & ~np.isnan(log_trend)
    deaths, expected = cells.deaths * kept, zero_filled(np.exp(log_trend)) * cells.exposure * kept
    spread, errors = np.full((2, len(cells.years), size), np.nan)
    if (some := np.count_nonzero(deaths, axis=0) >= size).any():
        spread[some], errors[some] = spreads.yearly_spread(
            deaths[:, some], expected[:, some], design
        )
    lacking = np.isnan(spread[:, 0])
    by_year = fit_data.year_weights * ~lacking
    if (count := int(np.count_nonzero(by_year))) < (needed := _YEARS_A_TERM * size + 1):
        raise DataError(
            Refusal(
                f"The autoregression needs {needed} years with enough deaths to fit a spread, and "
                f"has {counted(count, 'year')}. The reference starts in {trend.years.start}. Use "
                f"more years or ages{', or fewer terms' if size > 1 else ''}.",
                "more years",
                "more ages",
                "terms",
            )
        )

    process = Autoregression.fitted(spread, by_year, method, long_run)
    notes = [*_closing_notes(process, spread, by_year, long_run), *fit_data.notes, *trend.notes]
    if thin := runs(np.array(cells.years)[lacking & ~cells.absent_years]):
        notes.append(f"Left out, for too few deaths to fit a spread: {thin}.")
    if count < _FEW_YEARS:
        notes.append(f"The autoregression rests on only {count} years, and is rough.")
    if np.nanmean(errors[:, 0] ** 2) > _MAX_CHANCE_SHARE * np.nanmean(
        (spread - process.centre)[:, 0] ** 2
    ):
        notes.append(
            "Chance makes up much of the yearly spread. The model takes it for real, so the "
            "intervals are nearer to those of observed rates than of underlying ones."
        )
    rates = np.exp(log_trend + design @ spread.T)
    return SaintFit(
        grid=rates,
        exposure_grid=cells.known_exposure,
        ages=cells.ages,
        years=cells.years,
        sex=cells.sex,
        notes=tuple(notes),
        deviance=float(np.nansum(unit_deviance(deaths, rates * cells.exposure * kept))),
        _spread=spread,
        _errors=errors,
        _process=process,
        _reference=trend,
        _options=chosen,
        _model=SAINT,
        _fit_data=replace(fit_data, year_weights=by_year, weights=fit_data.weights * ~lacking),
    )


def _closing_notes(
    process: Autoregression, spread: Grid, weights: Grid, long_run: LongRun
) -> list[str]:
    """Notes if the autoregression would not close the gap, or closes it only by its method."""
    if process.roots[0] >= spreads.NEVER_CLOSES:
        return [
            Caution(
                "The gap would not close: the autoregression has a root of "
                f"{process.roots[0]:.2f}, so the forecast never returns to the trend. "
                "Yule–Walker always closes it."
            )
        ]
    plain = Autoregression.fitted(spread, weights, "least_squares", long_run)
    note = Caution("These data do not show that the gap closes: by least squares, it never would.")
    return [note] if plain.roots[0] >= spreads.NEVER_CLOSES else []
