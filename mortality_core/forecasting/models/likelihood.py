"""Models that are fitted by Poisson likelihood, and their fits, whose scores can be compared."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Literal, get_args

import numpy as np
import pandas as pd
from scipy.special import gammaln, xlogy

from mortality_core import options
from mortality_core.arrays import Grid, Progress
from mortality_core.data.population import Population
from mortality_core.forecasting.fit_data import CORNER_COHORTS, FitData, YearWeights, fit_data_of
from mortality_core.forecasting.models.base import FitOptions, FittedModel, Model
from mortality_core.forecasting.models.bootstrap import MAX_REFITS, Bootstrap, Refitter
from mortality_core.forecasting.projection.assumptions import ProjectionAssumptions
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.forecasting.projection.index_forecast import index_names
from mortality_core.forecasting.terms import Terms
from mortality_core.poisson import deviance_residuals, unit_deviance
from mortality_core.smoothing.penalised import Penalties
from mortality_core.smoothing.smoother import blank_absent
from mortality_core.spellings import EarlierName, earlier_keywords

ResidualAxis = Literal["age", "year", "cohort"]


@dataclass(frozen=True)
class ModelEstimate:
    """What a model's solver found."""

    log_rates: Grid
    parameter_count: float
    terms: Terms | None = None
    penalties: Penalties | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class LikelihoodModel(Model):
    """A model whose fit is a `Fit`. Subclasses estimate it and project it."""

    index_labels: tuple[str, ...] = ()
    """What each period index stands for, in words."""

    has_likelihood: ClassVar[bool] = True
    options: ClassVar[tuple[str, ...]] = ("corner_cohorts",)

    def estimate(
        self, fit_data: FitData, given: FitOptions, progress: Progress | None
    ) -> ModelEstimate:
        raise NotImplementedError

    def project(
        self, fit: "Fit", assumptions: ProjectionAssumptions, progress: Progress | None
    ) -> Forecast:
        raise NotImplementedError

    def refitter(self, fit: "Fit") -> Refitter:
        raise NotImplementedError

    def fit_to(self, fit_data: FitData, given: FitOptions, progress: Progress | None) -> "Fit":
        """The fit to cells that have already been chosen."""
        found, cells = self.estimate(fit_data, given, progress), fit_data.cells
        notes = [*fit_data.notes, *found.notes]
        if cells.ages.start < self.min_age:
            notes.append(f"This model does not suit ages below {self.min_age}, which distort it.")
        rates = np.exp(np.minimum(found.log_rates, 100))
        deviances = unit_deviance(fit_data.deaths, rates * fit_data.exposure)
        return Fit(
            grid=blank_absent(rates, cells),
            exposure_grid=cells.known_exposure,
            ages=cells.ages,
            years=cells.years,
            sex=cells.sex,
            notes=tuple(notes),
            deviance=float(deviances.sum(where=fit_data.used)),
            parameter_count=found.parameter_count,
            cell_count=int(np.count_nonzero(fit_data.used)),
            penalties=found.penalties,
            _model=self,
            _fit_data=fit_data,
            _terms=found.terms,
        )

    def _fit(
        self,
        data: Population,
        weights: YearWeights,
        without_cohorts: Iterable[int],
        given: FitOptions,
        progress: Progress | None,
    ) -> "Fit":
        corners = given.get("corner_cohorts", CORNER_COHORTS if self.has_cohort_term else 0)
        fit_data = fit_data_of(data, weights).without_cohorts(
            without_cohorts,
            options.whole_number("corner_cohorts", corners, 0, 50),
            deathless=self.has_cohort_term,
        )
        return self.fit_to(fit_data, given, progress)


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(FittedModel):
    """A forecasting model fitted by Poisson likelihood.

    Years and cohorts that were left out have the rates of the trend through them.

    Attributes
    ----------
    deviance
        Over the cells fitted, each by its weight.
    parameter_count
        The number of free parameters or, for a smoothed model, the effective number.
    cell_count
        The number of cells fitted.
    penalties
        For a P-spline, those of age and year. Otherwise None.
    """

    deviance: float
    parameter_count: float
    cell_count: int
    penalties: Penalties | None = None
    _model: LikelihoodModel = field(repr=False)
    _terms: Terms | None = field(repr=False)

    parameters = EarlierName("parameter_count")
    aic = EarlierName("deviance_aic")
    bic = EarlierName("deviance_bic")

    @property
    def effective_parameters(self) -> float:
        """The same as `parameter_count`."""
        return self.parameter_count

    @cached_property
    def log_likelihood(self) -> float:
        """Poisson's, over the cells fitted, each by its weight."""
        used = self._fit_data.used
        deaths, weights = self._fit_data.cells.deaths[used], self._fit_data.weights[used]
        saturated = weights @ (xlogy(deaths, deaths) - deaths - gammaln(deaths + 1))
        return float(saturated - self.deviance / 2)

    @property
    def deviance_aic(self) -> float:
        """The deviance plus twice the parameters. It differs from −2 log L + 2k by a constant."""
        return self.deviance + 2 * self.parameter_count

    @property
    def deviance_bic(self) -> float:
        """The deviance plus the parameters times the log of the number of cells."""
        return self.deviance + math.log(self.cell_count) * self.parameter_count

    @property
    def dispersion(self) -> float:
        """The deviance over its degrees of freedom: near 1 if the model and Poisson's law hold."""
        freedom = self.cell_count - self.parameter_count
        return self.deviance / freedom if freedom >= 1 else math.nan

    @property
    def by_age(self) -> pd.DataFrame:
        """The terms by age that the model estimates: a, its exponential `average_rate`, and b."""
        table = self._tables(self._terms)[0]
        return table.assign(average_rate=np.exp(table["a"])) if "a" in table else table

    @property
    def by_year(self) -> pd.DataFrame:
        """The period indices: k or, if there are several, k1, k2 and so on."""
        return self._tables(self._terms)[1]

    @property
    def index_labels(self) -> dict[str, str]:
        """What each column of `by_year` stands for, such as "Slope in age"."""
        return dict(zip(self.by_year.columns, self._model.index_labels, strict=True))

    @property
    def by_cohort(self) -> pd.DataFrame:
        """The cohort effect g, by year of birth. It has no column if the model has none."""
        return self._tables(self._terms)[2]

    def mean_residuals(self, by: ResidualAxis) -> "pd.Series[float]":
        """The mean deviance residual of the cells fitted, in which a pattern shows a missing term.

        Parameters
        ----------
        by
            What to group the cells by.

        Returns
        -------
        pandas.Series
            By age, year or year of birth; NaN where no cell was fitted.
        """
        fit_data, used = self._fit_data, self._fit_data.used
        rows, columns = np.nonzero(used)
        labels, places = {
            "age": (self.ages, rows),
            "year": (self.years, columns),
            "cohort": (fit_data.births, fit_data.diagonals[used]),
        }[options.one_of("by", by, get_args(ResidualAxis))]
        expected = self.grid[used] * fit_data.cells.exposure[used]
        residuals = deviance_residuals(fit_data.cells.deaths[used], expected)
        means = pd.Series(residuals).groupby(places + labels.start).mean()
        means = means.reindex(pd.RangeIndex(labels, name=by)).rename("mean_residual")
        means.attrs["notes"] = self.notes
        return means

    @earlier_keywords(refits="simulations")
    def bootstrap(
        self, *, simulations: int = 1000, seed: int = 0, progress: Progress | None = None
    ) -> Bootstrap:
        """Standard errors of the parameters, from refits to Poisson deaths drawn from the fit.

        Parameters
        ----------
        simulations
            The number of refits, from 3 to 10,000.
        seed
            The same seed gives the same result.
        progress
            Called with the share of the work done.

        Returns
        -------
        Bootstrap
            Tables shaped like `by_age`, `by_year` and `by_cohort`.
        """
        count = options.whole_number("simulations", simulations, 3, MAX_REFITS)
        refitter = self._model.refitter(self)
        found, notes = refitter.refits(count, options.random_seed(seed), progress)
        errors = self._tables(Terms.standard_deviations(found))
        return Bootstrap(*errors, count, count - len(found), (*self.notes, *notes))

    def _key_figures(self) -> dict[str, object]:
        names = ("deviance", "parameter_count", "cell_count", "dispersion", "deviance_bic")
        return {name: getattr(self, name) for name in names}

    def _terms_by_year(self) -> pd.DataFrame:
        return self.by_year

    def _project(self, assumptions: ProjectionAssumptions, progress: Progress | None) -> Forecast:
        return self._model.project(self, assumptions, progress)

    def _refit(self, fit_data: FitData) -> "Fit":
        given: FitOptions = {"penalties": self.penalties} if self.penalties else {}
        return self._model.fit_to(fit_data, given, None)

    def _tables(self, terms: Terms | None) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """The terms by age, by year and by cohort."""
        by_age = pd.DataFrame(index=pd.RangeIndex(self.ages, name="age"))
        by_year = pd.DataFrame(index=pd.RangeIndex(self.years, name="year"))
        by_cohort = pd.DataFrame(index=pd.RangeIndex(self._fit_data.births, name="cohort"))
        if terms is not None:
            if terms.level is not None:
                by_age["a"] = terms.level
            for number in terms.estimated_loadings:
                by_age[index_names(len(terms.indices), "b")[number]] = terms.loadings[:, number]
            by_year[index_names(len(terms.indices))] = terms.indices.T
            if terms.cohorts is not None:
                by_cohort["g"] = terms.cohorts
        return by_age, by_year, by_cohort
