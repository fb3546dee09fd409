"""The settings of a forecast, which other pages can nest as their basis."""

from dataclasses import replace
from typing import Annotated, Any

import mortality_core as mc
from mortality_core.arrays import Span
from mortality_core.forecasting.arima import HIGHEST_ORDER
from mortality_core.forecasting.evidence import FEWEST_YEARS
from mortality_core.forecasting.fits import Fit
from mortality_core.forecasting.forecast import Forecast
from mortality_core.forecasting.models.catalogue import BLEND, LABELS
from mortality_ui.catalogue import Source
from mortality_ui.running.calls import Call, call
from mortality_ui.settings.controls import Choice, RangeSlider, Slider, Toggle, Years
from mortality_ui.settings.model import Settings
from mortality_ui.settings.shared import Selection

_STARTS = {"fitted": "Fitted", "observed": "Observed"}
_DYNAMICS = {"random_walk": "Random walk", "best_arima": "ARIMA, by AICc", "arima": "ARIMA, as set"}
_PANDEMIC = (2020, 2022)


def has_indices(model: str) -> bool:
    return model not in (BLEND, "p_spline")


def _years(s: Any) -> Span:
    span: Span = s.years(s.outer)
    return span


def _usual_ages(s: Any) -> Span:
    """From 50 to 99 or, in younger data, the last fifteen ages at least."""
    youngest, oldest = s.outer.single_ages
    return min(50, oldest - 14), max(99, youngest + 14)


def _order(label: str, default: int) -> Slider:
    return Slider(
        label,
        (0, HIGHEST_ORDER),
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
            lambda s: (FEWEST_YEARS, s.outer.years_with_data[1] - s.outer.years[0] + 1),
            default=60,
        ),
    ]
    ages: Annotated[
        Span, RangeSlider("Ages fitted", lambda s: s.outer.single_ages, default=_usual_ages)
    ]
    discounted: Annotated[Span, RangeSlider("Years that may count less", _years, default=_PANDEMIC)]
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

    def source(self, selection: Selection) -> Source:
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

    def fit(self, selection: Selection, model: str) -> Call[Fit]:
        return call(mc.fit, self.source(selection), model=model, **self.evidence())

    def forecast(self, selection: Selection, horizon: int, model: str = "") -> Call[Forecast]:
        model = model or self.model
        options: dict[str, object] = {"horizon": horizon, "jump_off": self.jump_off}
        if self.converge:
            options |= self.model_dump(include={"long_term_rate", "convergence_years"})
        if model == BLEND:
            return call(mc.blend, self.source(selection), **options, **self.evidence())
        # The control is hidden under a model with no indices, and then sets nothing for its rivals.
        if has_indices(model) and has_indices(self.model) and self.dynamics != "random_walk":
            order = (self.ar_order, 1, self.ma_order) if self.dynamics == "arima" else None
            options |= {"dynamics": "arima", "order": order}
        return call(Fit.forecast, self.fit(selection, model), **options)
