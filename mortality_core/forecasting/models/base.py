"""What every forecasting model declares, and what every fit of one can do."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, Self, SupportsIndex, TypedDict

import numpy as np
import pandas as pd

from mortality_core.arrays import Grid, Progress, ratio
from mortality_core.data.population import Population
from mortality_core.data.surface import Surface
from mortality_core.errors import SettingsError
from mortality_core.forecasting.fit_data import FitData, YearWeights
from mortality_core.forecasting.projection import diagnostics
from mortality_core.forecasting.projection.assumptions import (
    IndexDynamics,
    JumpOff,
    ProjectionAssumptions,
)
from mortality_core.forecasting.projection.forecast import Forecast, rates_from_logs
from mortality_core.forecasting.projection.log_rates import Projection
from mortality_core.results import Result
from mortality_core.wording import named_runs, runs

REGISTERED: dict[str, "Model"] = {}
"""The built-in models by name. `registry` fills it."""


class FitOptions(TypedDict, total=False):
    """The options of `fit` that only some models take."""

    corner_cohorts: int
    penalties: Sequence[float]
    reference: Any
    terms: int
    method: Literal["yule_walker", "least_squares"]
    long_run: Literal["trend", "usual_gap"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(Result):
    """The declaration of a forecasting model: what it is, and what it needs.

    `MODELS` holds the built-in ones by name, and `define_model` makes others. A model may be given
    wherever a model's name is.

    Attributes
    ----------
    name
        What stands for it in options, links and tables.
    label
        What a reader is shown.
    formula
        Its expression for log m(x, t).
    constraints
        What makes its parameters unique.
    min_age
        The age below which its shape does not suit mortality.
    has_likelihood
        Whether its fit is a `Fit`, with a deviance that `compare_models` can rank.
    has_indices
        Whether it is forecast through period indices, whose dynamics can be chosen.
    has_cohort_term
        Whether it has an effect for each year of birth.
    fits_past
        Whether it gives rates of its own to past years. If not, the crude rates stand there.
    reference
        What it needs of a larger population: None, a "trend", or the "population" itself.
    options
        The keywords of `fit` that it takes, besides `weights` and `without_cohorts`.
    refits_quickly
        Whether thousands of one-year refits take only seconds.
    ranked_by_default
        Whether `compare_models` includes it unasked. A model that is added later is not, so that
        a program's ranking stays the same.
    """

    name: str
    label: str
    formula: str
    constraints: str = "no constraint is needed"
    min_age: int = 0
    refits_quickly: bool = False
    ranked_by_default: bool = False

    has_likelihood: ClassVar[bool] = False
    has_indices: ClassVar[bool] = False
    fits_past: ClassVar[bool] = True
    reference: ClassVar[Literal["trend", "population"] | None] = None
    options: ClassVar[tuple[str, ...]] = ()
    notes: ClassVar[tuple[str, ...]] = ()

    @property
    def has_cohort_term(self) -> bool:
        """Whether it has an effect for each year of birth."""
        return False

    @property
    def needs_reference(self) -> bool:
        """Whether `fit` takes a larger population, or its trend, as `reference`."""
        return self.reference is not None

    def summary(self) -> pd.DataFrame:
        """The declaration, with a row for each of its attributes.

        Returns
        -------
        pandas.DataFrame
            One column, `value`.
        """
        names = "formula constraints min_age has_likelihood has_indices has_cohort_term reference"
        return pd.DataFrame({"value": {name: getattr(self, name) for name in names.split()}})

    def _subject(self) -> str:
        return f"{self.label}, log m(x, t) = {self.formula}"

    def _heading(self) -> str:
        return super()._heading().replace(type(self).__name__, Model.__name__, 1)

    def _fit(
        self,
        data: Population,
        weights: YearWeights,
        without_cohorts: Iterable[int],
        given: FitOptions,
        progress: Progress | None,
    ) -> "FittedModel":
        """Fit the model. `given` holds only options that it has declared."""
        raise NotImplementedError

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        # By name, so that fits can be cached although a definition may hold lambdas.
        if REGISTERED.get(self.name) is self:
            return _registered, (self.name,)
        return super().__reduce_ex__(protocol)


def _registered(name: str) -> Model:
    return REGISTERED[name]


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedModel(Surface):
    """A forecasting model fitted to a population: the surface of its past rates, ready to forecast.

    The blend has no past rates of its own, so its surface holds the crude rates.
    """

    _model: Model = field(repr=False)
    _fit_data: FitData = field(repr=False)

    @property
    def model(self) -> str:
        """The model's name."""
        return self._model.name

    @property
    def label(self) -> str:
        """The model's name for a reader."""
        return self._model.label

    @property
    def formula(self) -> str:
        """The model's equation."""
        return f"log m(x, t) = {self._model.formula}"

    @property
    def constraints(self) -> str:
        """What makes the parameters unique."""
        return self._model.constraints

    def forecast(
        self,
        *,
        horizon: int,
        dynamics: IndexDynamics = "random_walk",
        order: Sequence[int] | None = None,
        jump_off: JumpOff = "fitted",
        long_term_rate: float | None = None,
        convergence_years: int = 20,
        progress: Progress | None = None,
    ) -> Forecast:
        """Forecast the years after the last.

        Parameters
        ----------
        horizon
            The number of years, from 1 to 100.
        dynamics
            What the period indices follow, in a model that has them: a "random_walk" with drift,
            or an "arima" with drift.
        order
            The ARIMA's (p, 1, q). Without it, each index takes the order with the least AICc.
        jump_off
            Whether to start from the last year's "fitted" or "observed" rates.
        long_term_rate
            A yearly improvement that all ages move towards, as a fraction: 0.015 for 1.5%.
        convergence_years
            The years in which they reach it.
        progress
            Called with the share of the work done.

        Returns
        -------
        Forecast
            An `IndexForecast` from a model with indices, a `Blend` from the blend, and a
            `SaintForecast` from SAINT.

        Examples
        --------
        >>> older = mc.sample("denmark", sex="female").select(ages=(60, 98))
        >>> mc.fit(older).forecast(horizon=30, long_term_rate=0.015).years
        range(2013, 2043)
        """
        assumptions = ProjectionAssumptions.checked(
            horizon, jump_off, long_term_rate, convergence_years, dynamics, order
        )
        if dynamics == "arima" and not self._model.has_indices:
            raise SettingsError(
                f"{self._model.label} has no index that an ARIMA could follow. Omit dynamics."
            )
        return self._project(assumptions, progress)

    def summary(self) -> pd.DataFrame:
        """Actual against fitted deaths in each year, at the ages fitted.

        Returns
        -------
        pandas.DataFrame
            By year: `deaths`, `fitted` and their `ratio`, and then the model's terms by year.
        """
        cells = self._fit_data.cells
        has_rate = np.isfinite(self.grid) & cells.known
        deaths = cells.deaths.sum(axis=0, where=has_rate)
        fitted = (self.grid * cells.exposure).sum(axis=0, where=has_rate)
        columns = {"deaths": deaths, "fitted": fitted, "ratio": ratio(deaths, fitted)}
        table = pd.DataFrame(columns, pd.RangeIndex(self.years, name="year"))
        return table.where(table["fitted"] > 0).join(self._terms_by_year())

    def _subject(self) -> str:
        return f"{self._model.label}, {named_runs('age', self.ages)} in {runs(self.years)}"

    def _terms_by_year(self) -> pd.DataFrame:
        return pd.DataFrame(index=pd.RangeIndex(self.years, name="year"))

    def _forecast_fields(
        self,
        projection: Projection,
        assumptions: ProjectionAssumptions,
        *remarks: str,
        cure: str = "Try the blend, or other ages and years.",
    ) -> dict[str, Any]:
        """The fields that every kind of forecast has. `cure` ends any plausibility warning."""
        fit_data, cells, fitted = self._fit_data, self._fit_data.cells, self._past_rates()
        offset, offset_notes = assumptions.offset(fit_data, fitted)
        log_rates = assumptions.converged(projection.log_rates(assumptions.horizon))
        checked = projection.log_rates(diagnostics.CHECKED_YEARS)
        warnings = diagnostics.plausibility_warnings(fit_data, fitted, checked, cure)
        shocks = diagnostics.recent_shocks(fit_data)
        cautions = (
            *diagnostics.short_history_warnings(fit_data),
            *diagnostics.shock_notes(shocks, cells.sex),
        )
        recent = cells.exposure[:, fit_data.year_weights > 0][:, -diagnostics.RECENT_YEARS :]
        return {
            "model": self.model,
            "label": self.label,
            "grid": rates_from_logs(log_rates[:, 1:] + offset[:, None]),
            "exposure_grid": np.repeat(recent.mean(axis=1)[:, None], assumptions.horizon, axis=1),
            "ages": cells.ages,
            "sex": cells.sex,
            "years": range(cells.years.stop, cells.years.stop + assumptions.horizon),
            "notes": (*warnings, *self.notes, *offset_notes, *cautions, *remarks),
            "credible": not warnings,
            "recent_shocks": tuple(shocks),
            "_projection": projection,
            "_assumptions": assumptions,
            "_offset": offset,
            "_history": self,
            "_fit_data": fit_data,
            "_fitted": fitted,
        }

    def _past_rates(self) -> Grid:
        """The model's own rates in the years fitted, from which its forecast carries on."""
        return self.grid

    def _project(self, assumptions: ProjectionAssumptions, progress: Progress | None) -> Forecast:
        """The forecast under assumptions that have been checked."""
        raise NotImplementedError

    def _refit(self, fit_data: FitData) -> Self:
        """The same model, with the same options, fitted to other data."""
        raise NotImplementedError


def fit_behind(forecast: Forecast) -> FittedModel:
    """The fit that a forecast was made from, and through it the model's declaration."""
    assert isinstance(forecast._history, FittedModel)
    return forecast._history


def register(model: Model) -> None:
    """Add a built-in model, at the end of the menus."""
    assert model.name not in REGISTERED
    REGISTERED[model.name] = model
