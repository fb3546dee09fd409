"""The settings of a forecast, which other pages can nest as their basis."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import mortality_core as mc
from mortality_core.forecasting.fit_data import MIN_YEARS
from mortality_core.forecasting.projection.arima import MAX_ORDER
from mortality_core.forecasting.shocks import PANDEMIC
from mortality_ui.execution.calls import Call, call
from mortality_ui.library.catalogue import PopulationRef
from mortality_ui.settings.controls import (
    Choice,
    RangeSlider,
    Slider,
    Span,
    Toggle,
    Years,
    YearWeights,
    span_of,
)
from mortality_ui.settings.model import NestedSettings, SettingOf
from mortality_ui.shared.settings.forecasts.reference import Reference
from mortality_ui.shared.settings.forecasts.year_span import YearSpan
from mortality_ui.shared.settings.menus import MODEL_LABELS
from mortality_ui.shared.settings.selection import Selection

_STARTS = {"fitted": "Fitted", "observed": "Observed"}
_DYNAMICS = {"random_walk": "Random walk", "best_arima": "ARIMA, by AICc", "arima": "ARIMA, as set"}
_TERMS = {3: "Level, slope and curvature", 2: "Level and slope", 1: "Level alone"}
_METHODS = {"yule_walker": "Yule–Walker", "least_squares": "Least squares"}
_LONG_RUNS = {"trend": "The trend", "usual_gap": "Its usual gap"}
_MODEL_OPTIONS = {"terms", "method", "long_run"}
"""The fields that are keywords of `mc.fit` for only some models."""
Lives = PopulationRef | Call[mc.Population]


def _fitted_years(s: "Forecasting") -> Span:
    return s.years(s.outer)


def _default_ages(s: "Forecasting") -> Span:
    """The ages from 50 to 99 or, in younger data, the last fifteen at least."""
    youngest, oldest = s.outer.single_ages
    return min(50, oldest - 14), max(99, youngest + 14)


def _model_option(name: str, label: str, options: Mapping[Any, str]) -> Choice["Forecasting"]:
    """A menu for a keyword of `mc.fit`, shown if the chosen model takes it."""
    return Choice(label, options, place="more", shown=lambda s: name in mc.MODELS[s.model].options)


def _order(label: str, default: int) -> Slider["Forecasting"]:
    return Slider(
        label,
        (0, MAX_ORDER),
        default=default,
        place="more",
        shown=lambda s: s.has_indices and s.dynamics == "arima",
    )


setting = SettingOf["Forecasting"]()


class Forecasting(NestedSettings[Selection]):
    """The model, the data that it is fitted to, and how it is projected."""

    model: str = setting(Choice("Model", MODEL_LABELS))
    history: int = setting(
        Slider(
            "Years of history",
            lambda s: (MIN_YEARS, s.outer.years_with_data[1] - s.outer.years[0] + 1),
            default=60,
        )
    )
    ages: Span = setting(
        RangeSlider(
            "Ages fitted", lambda s: s.outer.single_ages, default=_default_ages, place="more"
        )
    )
    weight: float = setting(
        Slider("Down-weight years to", (0, 1), default=1, step=0.05, percent=True)
    )
    discounted: Span = setting(
        YearSpan(
            "Years down-weighted",
            _fitted_years,
            default=span_of(PANDEMIC),
            shown=lambda s: s.weight < 1,
        )
    )
    weights: YearWeights = setting(Years("Weights of single years", _fitted_years, weighted=True))
    converge: bool = setting(Toggle("Head for a long-term rate"))
    long_term_rate: float = setting(
        Slider(
            "Long-term rate",
            (-0.01, 0.04),
            default=0.015,
            step=0.0005,
            percent=True,
            shown=lambda s: s.converge,
        )
    )
    convergence_years: int = setting(
        Slider("Years to reach it", (1, 60), default=20, shown=lambda s: s.converge)
    )
    jump_off: str = setting(Choice("Start from rates as", _STARTS, buttons=True, place="more"))
    dynamics: str = setting(
        Choice("Indices follow", _DYNAMICS, place="more", shown=lambda s: s.has_indices)
    )
    ar_order: int = setting(_order("Autoregressive terms, p", 1))
    ma_order: int = setting(_order("Moving average terms, q", 1))
    terms: int = setting(_model_option("terms", "The spread has", _TERMS))
    method: str = setting(_model_option("method", "Autoregression by", _METHODS))
    long_run: str = setting(_model_option("long_run", "In the long run, return to", _LONG_RUNS))
    without_cohorts: YearWeights = setting(
        Years(
            "Birth years left out",
            lambda s: (_fitted_years(s)[0] - s.ages[1], _fitted_years(s)[1] - s.ages[0]),
            place="more",
        )
    )

    @property
    def has_indices(self) -> bool:
        """Whether the chosen model is forecast through period indices."""
        return mc.MODELS[self.model].has_indices

    def years(self, selection: Selection) -> Span:
        """The years that are fitted."""
        last = selection.years_with_data[1]
        return max(last - self.history + 1, selection.years[0]), last

    def source(self, selection: Selection) -> PopulationRef:
        """The population at the ages and in the years that are fitted."""
        return replace(selection.whole, ages=self.ages, years=self.years(selection))

    def year_weights(self) -> dict[int, float]:
        """The weight of each year that counts less than fully."""
        by_year = dict.fromkeys(range(self.discounted[0], self.discounted[1] + 1), self.weight)
        return {year: w for year, w in sorted((by_year | dict(self.weights)).items()) if w < 1}

    def data_options(self) -> dict[str, object]:
        """Keywords for the engine: what is left out, or counts less."""
        given = {
            "weights": [*self.year_weights().items()],
            "without_cohorts": [year for year, _ in self.without_cohorts],
        }
        return {name: value for name, value in given.items() if value}

    def fit(self, lives: Lives, model: str) -> Call[mc.Fit]:
        """The fit of a model that has a likelihood."""
        return cast(Call[mc.Fit], self._fit(lives, model))

    def fit_with_reference(
        self, selection: Selection, lives: Lives, reference: Reference, model: str
    ) -> Call[mc.FittedModel]:
        """The fit of any model, with whatever it needs of the reference."""
        needed = reference.for_model(mc.MODELS[model], selection, self.year_weights())
        return self._fit(lives, model, **needed)

    def _fit(self, lives: Lives, model: str, **options: object) -> Call[mc.FittedModel]:
        # Under another model the controls are hidden, and then set nothing for a rival.
        if (own := _MODEL_OPTIONS & {*mc.MODELS[model].options}) and model == self.model:
            options |= self.model_dump(include=own)
        return call(mc.fit, lives, model=model, **options, **self.data_options())

    def forecast(
        self, selection: Selection, lives: Lives, reference: Reference, horizon: int, model: str
    ) -> Call[mc.Forecast]:
        """The forecast by `model`, which is the chosen one or a rival."""
        options: dict[str, object] = {"horizon": horizon, "jump_off": self.jump_off}
        if self.converge:
            options |= self.model_dump(include={"long_term_rate", "convergence_years"})
        if mc.MODELS[model].has_indices and self.has_indices and self.dynamics != "random_walk":
            order = (self.ar_order, 1, self.ma_order) if self.dynamics == "arima" else None
            options |= {"dynamics": "arima", "order": order}
        fit = self.fit_with_reference(selection, lives, reference, model)
        return call(mc.FittedModel.forecast, fit, **options)
