"""The settings of the Small population page."""

from typing import cast

import mortality_core as mc
from mortality_ui.execution.calls import Call
from mortality_ui.settings.controls import Choice, Nested, RangeSlider, Span
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.settings.forecasts.forecasting import Forecasting, Lives
from mortality_ui.shared.settings.forecasts.projecting import Projecting
from mortality_ui.shared.settings.forecasts.reference import Reference
from mortality_ui.shared.settings.menus import MODEL_LABELS
from mortality_ui.shared.settings.thinning import thinned, thinning_slider

SAINT = "saint"
"""The model that this page is about."""

forecast_setting = SettingOf["SaintForecasting"]()


class SaintForecasting(Forecasting):
    """A forecast whose model is SAINT, at the ages of its published trend."""

    model: str = forecast_setting(Choice("Model", {SAINT: MODEL_LABELS[SAINT]}, shown=False))
    ages: Span = forecast_setting(
        RangeSlider("Ages fitted", lambda s: s.outer.single_ages, default=(20, 100))
    )


setting = SettingOf["SmallPopulationSettings"]()


class SmallPopulationSettings(Projecting):
    """A forecast by SAINT with its reference in view, and how far the population is thinned."""

    forecast: SaintForecasting = setting(Nested(place="more"))
    reference: Reference = setting(Nested())
    halvings: int = setting(
        thinning_slider(
            lambda s: s.age, hint="Towards the size of a pension fund. The result is simulated."
        )
    )

    @property
    def models(self) -> list[str]:
        return [SAINT, "lee_carter", *(["li_lee"] if self.reference.is_pooled else [])]

    def lives(self) -> Lives:
        return thinned(self.forecast.source(self), self.halvings)

    def fit(self) -> Call[mc.SaintFit]:
        fit = self.forecast.fit_with_reference(self, self.lives(), self.reference, SAINT)
        return cast(Call[mc.SaintFit], fit)
