"""A forecast's settings, with SAINT as the model and the reference in view."""

from typing import Annotated

from mortality_core.arrays import Span
from mortality_core.forecasting.models.registry import LABELS, LI_LEE, SAINT
from mortality_core.forecasting.models.small.saint import SaintFit
from mortality_ui.execution.calls import Call
from mortality_ui.settings.controls import Choice, Nested, RangeSlider
from mortality_ui.shared.settings.forecasting import Forecasting, Lives
from mortality_ui.shared.settings.projecting import Projecting
from mortality_ui.shared.settings.reference import Reference
from mortality_ui.shared.settings.thinning import shrinking, shrunk


class Leaning(Forecasting):
    model: Annotated[str, Choice("Model", {SAINT: LABELS[SAINT]}, shown=False)]
    ages: Annotated[
        Span, RangeSlider("Ages fitted", lambda s: s.outer.single_ages, default=(20, 100))
    ]


class SmallSettings(Projecting):
    forecast: Annotated[Leaning, Nested(place="more")]
    reference: Annotated[Reference, Nested()]
    halvings: Annotated[
        int,
        shrinking(
            lambda s: s.age, hint="Towards the size of a pension fund. The result is simulated."
        ),
    ]

    @property
    def models(self) -> list[str]:
        return [SAINT, "lee_carter", *[LI_LEE] * self.reference.is_pooled]

    def lives(self) -> Lives:
        return shrunk(self.forecast.source(self), self.halvings)

    def fit(self) -> Call[SaintFit]:
        trend = self.reference.leant_on(self, self.forecast.year_weights())
        return self.forecast.saint(self.lives(), trend)
