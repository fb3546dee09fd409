"""Models that are forecast through period indices: log m = a(x) + Σ b(x) k(t) + g(t − x)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mortality_core.arrays import Progress
from mortality_core.forecasting.fit_data import FitData
from mortality_core.forecasting.models.base import FitOptions
from mortality_core.forecasting.models.bootstrap import Refitter, StackSolver, TermsSolver
from mortality_core.forecasting.models.likelihood import Fit, LikelihoodModel, ModelEstimate
from mortality_core.forecasting.models.newton import Solved
from mortality_core.forecasting.projection.arima import arima
from mortality_core.forecasting.projection.assumptions import ProjectionAssumptions
from mortality_core.forecasting.projection.diagnostics import thin_data_notes
from mortality_core.forecasting.projection.dynamics import CohortProcess, random_walk
from mortality_core.forecasting.projection.index_forecast import IndexForecast
from mortality_core.forecasting.projection.log_rates import IndexProjection

_MAX_COHORT_SPREAD = 1.0
"""A standard deviation of g beyond this is more than any cohort effect."""
_TERMS_CANCEL = (
    "The period and cohort terms are very large and nearly cancel. The fitted rates are "
    "sound, but each term alone means little, and a forecast from them can run wild."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class IndexModel(LikelihoodModel):
    """The declaration of a model with period indices, which names its solvers."""

    solve_terms: TermsSolver
    solve_problem: Callable[[FitData], Solved] | None = None
    """The same fit as a Newton problem, from which one-year refits are made many at a time."""
    solve_stack: StackSolver | None = None
    """A quicker way to many bootstrap refits, if there is one."""
    cohort_process: CohortProcess | None = None
    index_labels: tuple[str, ...] = ("The index",)

    has_indices: ClassVar[bool] = True

    @property
    def has_cohort_term(self) -> bool:
        return self.cohort_process is not None

    def estimate(
        self, fit_data: FitData, given: FitOptions, progress: Progress | None
    ) -> ModelEstimate:
        terms = self.solve_terms(fit_data, progress)
        log_rates = terms.period_part(terms.indices)
        if terms.cohorts is not None or not fit_data.year_weights.all():
            walk = random_walk(terms.indices, fit_data.year_weights)
            log_rates = IndexProjection(fit_data, terms, walk, self.cohort_process).fitted()
        cancels = terms.cohorts is not None and np.nanstd(terms.cohorts) > _MAX_COHORT_SPREAD
        notes = (_TERMS_CANCEL,) if cancels else ()
        return ModelEstimate(log_rates, terms.parameter_count, terms, notes=notes)

    def project(
        self, fit: Fit, assumptions: ProjectionAssumptions, progress: Progress | None
    ) -> IndexForecast:
        fit_data, terms = fit._fit_data, fit._terms
        assert terms is not None
        if assumptions.dynamics == "arima":
            period = arima(terms.indices, fit_data.year_weights, assumptions.order, progress)
        else:
            period = random_walk(terms.indices, fit_data.year_weights)
        projection = IndexProjection(fit_data, terms, period, self.cohort_process)
        remarks = (*period.notes, *thin_data_notes(fit_data))
        return IndexForecast(
            _period=period,
            _refits=self.refitter(fit),
            **fit._forecast_fields(projection, assumptions, *remarks),
        )

    def refitter(self, fit: Fit) -> Refitter:
        assert fit._terms is not None
        return Refitter(self, fit._fit_data, fit._terms, fit.grid)
