"""Li and Lee's common factor model: log m = a(x) + B(x) K(t) + b(x) k(t) (Demography, 2005)."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from mortality_core.arrays import Progress, span_of
from mortality_core.data.population import Population, checked_population
from mortality_core.errors import DataError, SettingsError
from mortality_core.forecasting.fit_data import MIN_YEARS, FitData, YearWeights, fit_data_of
from mortality_core.forecasting.models import lee_carter
from mortality_core.forecasting.models.base import FitOptions, FittedModel, Model
from mortality_core.forecasting.models.small.reference import covered
from mortality_core.forecasting.models.small.spread import Autoregression
from mortality_core.forecasting.projection.assumptions import ProjectionAssumptions
from mortality_core.forecasting.projection.dynamics import (
    MAX_STEPS,
    Dynamics,
    filled_in,
    random_walk,
)
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.forecasting.projection.log_rates import IndexProjection
from mortality_core.forecasting.terms import Terms
from mortality_core.poisson import unit_deviance
from mortality_core.smoothing.smoother import blank_absent
from mortality_core.wording import Refusal


@dataclass(frozen=True, eq=False, kw_only=True)
class LiLeeModel(Model):
    """The declaration of Li and Lee's model."""

    reference: ClassVar[Literal["population"]] = "population"
    options: ClassVar[tuple[str, ...]] = ("reference",)

    def _fit(
        self,
        data: Population,
        weights: YearWeights,
        without_cohorts: Iterable[int],
        given: FitOptions,
        progress: Progress | None,
    ) -> "LiLeeFit":
        reference: Any = given.get("reference")
        return fit_li_lee(
            data, reference=reference, weights=weights, without_cohorts=without_cohorts
        )


LI_LEE = LiLeeModel(
    name="li_lee",
    label="Li–Lee",
    formula="a(x) + B(x) K(t) + b(x) k(t)",
    constraints="B and b sum to 1, and K and k to 0",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class LiLeeFit(FittedModel):
    """Li and Lee's model fitted to a population.

    In its `forecast`, K is a random walk with drift, and k an independent AR(1) about its mean.

    Attributes
    ----------
    deviance
        Over the cells fitted.
    half_life
        The years in which the population's own index goes halfway back to its mean.
    """

    deviance: float
    half_life: float
    _projection: IndexProjection = field(repr=False)
    _reference: Population = field(repr=False)

    @property
    def by_age(self) -> pd.DataFrame:
        """The terms by age: a, the common B, and the population's own b."""
        terms = self._projection.terms
        columns = {"a": terms.level, "B": terms.loadings[:, 0], "b": terms.loadings[:, 1]}
        return pd.DataFrame(columns, pd.RangeIndex(self.ages, name="age"))

    @property
    def by_year(self) -> pd.DataFrame:
        """The indices: the common K, and the population's own k."""
        years = pd.RangeIndex(self.years, name="year")
        return pd.DataFrame(self._projection.terms.indices.T, years, ["K", "k"])

    def _key_figures(self) -> dict[str, object]:
        return {"deviance": self.deviance, "half_life": self.half_life}

    def _terms_by_year(self) -> pd.DataFrame:
        return self.by_year

    def _project(self, assumptions: ProjectionAssumptions, progress: Progress | None) -> Forecast:
        fields = self._forecast_fields(self._projection, assumptions)
        return Forecast(**fields)

    def _refit(self, fit_data: FitData) -> "LiLeeFit":
        return _fit_to(fit_data, self._reference)


def fit_li_lee(
    data: Population,
    *,
    reference: Population,
    weights: YearWeights = None,
    without_cohorts: Iterable[int] = (),
) -> LiLeeFit:
    """Fit Li and Lee's common factor model, log m = a(x) + B(x) K(t) + b(x) k(t).

    B and K are the Poisson Lee–Carter of the reference, on the ages and years of the data. Given
    them, a, b and k are that of the data.

    Parameters
    ----------
    data
        The small population.
    reference
        A large population, such as a `reference_pool`.
    weights, without_cohorts
        As for `fit`.

    Returns
    -------
    LiLeeFit
        The common and the own terms, ready to `forecast`.

    References
    ----------
    Li and Lee, Demography (2005).
    """
    if not isinstance(reference, Population):
        raise SettingsError(
            Refusal(
                "Li and Lee’s model needs the deaths of a large population. Pool some as the "
                "reference.",
                "reference",
            )
        )
    part = covered(checked_population(data), reference.cells.ages, reference.years)
    if reference.years[-1] - part.years.start < MIN_YEARS or reference is data:
        raise DataError(
            Refusal(
                "The reference must be another population, with years in common. Choose one.",
                "reference",
            )
        )
    own = fit_data_of(part, weights, within=data.years).without_cohorts(without_cohorts)
    return _fit_to(own, reference)


def _fit_to(own: FitData, reference: Population) -> LiLeeFit:
    common, walk = _common_factor(reference, own)
    shared = common.loadings @ common.indices
    given = replace(own, cells=replace(own.cells, exposure=own.cells.exposure * np.exp(shared)))
    extra = lee_carter.poisson(given)

    process = Autoregression.fitted(extra.indices.T, own.year_weights, "yule_walker", "usual_gap")
    period = Dynamics(
        np.vstack([walk.path, process.path(MAX_STEPS)]),
        np.append(walk.drift, 0),
        np.diag([walk.covariance[0, 0], process.covariance[0, 0]]),
        np.diag([walk.drift_covariance[0, 0], 0]),
        walk.lag,
        np.array([1, process.matrix[0, 0]])[:, None] ** np.arange(MAX_STEPS),
    )
    loadings, indices = (
        np.hstack([common.loadings, extra.loadings]),
        np.vstack([common.indices, extra.indices]),
    )
    projection = IndexProjection(
        own, Terms(extra.level, loadings, indices, None, extra.parameter_count), period, None
    )
    rates = np.exp(projection.fitted())
    return LiLeeFit(
        grid=blank_absent(rates, own.cells),
        exposure_grid=own.cells.known_exposure,
        ages=own.cells.ages,
        years=own.cells.years,
        sex=own.cells.sex,
        notes=(*own.notes, *reference.notes),
        deviance=float(unit_deviance(own.deaths, rates * own.exposure).sum(where=own.used)),
        half_life=process.half_life,
        _model=LI_LEE,
        _fit_data=own,
        _projection=projection,
        _reference=reference,
    )


def _common_factor(reference: Population, own: FitData) -> tuple[Terms, Dynamics]:
    """The reference's Lee–Carter and its random walk, on the same years and with the same weights.

    In years that the reference lacks, K follows its trend.
    """
    cells, years = reference.cells, own.cells.years
    extra = ((0, 0), (0, max(years.stop - cells.years.stop, 0)))
    cells = cells.crop(span_of(own.cells.ages), span_of(years))
    tables = (
        pd.DataFrame(np.pad(grid, extra)[:, -len(years) :], cells.ages, years)
        for grid in (cells.deaths, cells.exposure)
    )
    fit_data = fit_data_of(
        Population(*tables), zip(years, own.year_weights, strict=True), thin_ages=True
    )
    terms = lee_carter.poisson(fit_data)
    walk = random_walk(terms.indices, fit_data.year_weights)
    return replace(terms, indices=filled_in(terms.indices[0], walk.drift[0])[None]), walk
