"""The settings of a forecast, which other pages can nest as their basis."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import mortality_core as mc
from mortality_core.arrays import Span, span_of
from mortality_core.forecasting.fit_data import MIN_YEARS
from mortality_core.forecasting.models.fit import Fit
from mortality_core.forecasting.models.registry import BLEND, LABELS, LEANING, LI_LEE, SAINT
from mortality_core.forecasting.models.small.li_lee import LiLeeFit
from mortality_core.forecasting.models.small.saint import SaintFit
from mortality_core.forecasting.projection.arima import MAX_ORDER
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.forecasting.shocks import PANDEMIC
from mortality_ui.execution.calls import Call, call
from mortality_ui.library.catalogue import PopulationRef
from mortality_ui.settings.controls import Choice, RangeSlider, Slider, Toggle, Years
from mortality_ui.settings.model import Settings
from mortality_ui.shared.settings.reference import Reference
from mortality_ui.shared.settings.selection import Selection

_STARTS = {"fitted": "Fitted", "observed": "Observed"}
_DYNAMICS = {"random_walk": "Random walk", "best_arima": "ARIMA, by AICc", "arima": "ARIMA, as set"}
_TERMS = {3: "Level, slope and curvature", 2: "Level and slope", 1: "Level alone"}
_METHODS = {"yule_walker": "Yule–Walker", "least_squares": "Least squares"}
_LONG_RUNS = {"trend": "The trend", "usual_gap": "Its usual gap"}
Lives = PopulationRef | Call[mc.Population]


def has_indices(model: str) -> bool:
    return model not in (BLEND, "p_spline", *LEANING)


def _years(s: Any) -> Span:
    span: Span = s.years(s.outer)
    return span


def _usual_ages(s: Any) -> Span:
    """From 50 to 99 or, in younger data, the last fifteen ages at least."""
    youngest, oldest = s.outer.single_ages
    return min(50, oldest - 14), max(99, youngest + 14)


def _for_saint(label: str, options: Mapping[Any, str]) -> Choice:
    return Choice(label, options, place="more", shown=lambda s: s.model == SAINT)


def _order(label: str, default: int) -> Slider:
    return Slider(
        label,
        (0, MAX_ORDER),
        default=default,
        place="more",
        shown=lambda s: has_indices(s.model) and s.dynamics == "arima",
    )


class Forecasting(Settings):
    model: Annotated[str, Choice("Model", LABELS)]
    history: Annotated[
        int,
        Slider(
            "Years of history",
            lambda s: (MIN_YEARS, s.outer.years_with_data[1] - s.outer.years[0] + 1),
            default=60,
        ),
    ]
    ages: Annotated[
        Span, RangeSlider("Ages fitted", lambda s: s.outer.single_ages, default=_usual_ages)
    ]
    discounted: Annotated[
        Span, RangeSlider("Years that may count less", _years, default=span_of(PANDEMIC))
    ]
    weight: Annotated[float, Slider("Their weight", (0, 1), default=1, step=0.05, percent=True)]
    converge: Annotated[bool, Toggle("Head for a long-term rate")]
    long_term_rate: Annotated[
        float,
        Slider(
            "Long-term rate",
            (-0.01, 0.04),
            default=0.015,
            step=0.0005,
            percent=True,
            shown=lambda s: s.converge,
        ),
    ]
    convergence_years: Annotated[
        int, Slider("Years to reach it", (1, 60), default=20, shown=lambda s: s.converge)
    ]
    jump_off: Annotated[str, Choice("Start from rates as", _STARTS, buttons=True, place="more")]
    dynamics: Annotated[
        str, Choice("Indices follow", _DYNAMICS, place="more", shown=lambda s: has_indices(s.model))
    ]
    ar_order: Annotated[int, _order("Autoregressive terms, p", 1)]
    ma_order: Annotated[int, _order("Moving average terms, q", 1)]
    terms: Annotated[int, _for_saint("The spread has", _TERMS)]
    method: Annotated[str, _for_saint("Autoregression by", _METHODS)]
    long_run: Annotated[str, _for_saint("In the long run, return to", _LONG_RUNS)]
    weights: Annotated[
        tuple[tuple[int, float], ...],
        Years("Weights of single years", _years, weighted=True, place="more"),
    ]
    without_cohorts: Annotated[
        tuple[tuple[int, float], ...],
        Years(
            "Birth years left out",
            lambda s: (_years(s)[0] - s.ages[1], _years(s)[1] - s.ages[0]),
            place="more",
        ),
    ]

    def years(self, selection: Selection) -> Span:
        last = selection.years_with_data[1]
        return max(last - self.history + 1, selection.years[0]), last

    def source(self, selection: Selection) -> PopulationRef:
        return replace(selection.whole, ages=self.ages, years=self.years(selection))

    def year_weights(self) -> dict[int, float]:
        by_year = dict.fromkeys(range(self.discounted[0], self.discounted[1] + 1), self.weight)
        return {year: w for year, w in sorted((by_year | dict(self.weights)).items()) if w < 1}

    def evidence(self) -> dict[str, object]:
        """Keywords for the engine: what is left out, or counts less."""
        given = {
            "weights": [*self.year_weights().items()],
            "without_cohorts": [year for year, _ in self.without_cohorts],
        }
        return {name: value for name, value in given.items() if value}

    def fit(self, lives: Lives, model: str) -> Call[Fit]:
        return call(mc.fit, lives, model=model, **self.evidence())

    def saint(self, lives: Lives, trend: Call[object]) -> Call[SaintFit]:
        # The controls are hidden under another model, and then set nothing for a rival.
        shape = (
            self.model_dump(include={"terms", "method", "long_run"}) if self.model == SAINT else {}
        )
        return call(mc.fit_saint, lives, reference=trend, **shape, **self.evidence())

    def forecast(
        self, selection: Selection, lives: Lives, reference: Reference, horizon: int, model: str
    ) -> Call[Forecast]:
        options: dict[str, object] = {"horizon": horizon, "jump_off": self.jump_off}
        if self.converge:
            options |= self.model_dump(include={"long_term_rate", "convergence_years"})
        if model == BLEND:
            return call(mc.blend, lives, **options, **self.evidence())
        if model == SAINT:
            trend = reference.leant_on(selection, self.year_weights())
            return call(SaintFit.forecast, self.saint(lives, trend), **options)
        if model == LI_LEE:
            fit = call(mc.fit_li_lee, lives, reference=reference.pool(selection), **self.evidence())
            return call(LiLeeFit.forecast, fit, **options)
        if has_indices(model) and has_indices(self.model) and self.dynamics != "random_walk":
            order = (self.ar_order, 1, self.ma_order) if self.dynamics == "arima" else None
            options |= {"dynamics": "arima", "order": order}
        return call(Fit.forecast, self.fit(lives, model), **options)
