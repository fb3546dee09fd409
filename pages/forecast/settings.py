"""The forecast's settings, with the models that stand beside it."""

from typing import Annotated

from mortality_core.forecasting.models.registry import BLEND, LABELS
from mortality_ui.settings.controls import Choices, Toggle
from mortality_ui.shared.settings.projecting import Projecting


class ForecastSettings(Projecting):
    rivals: Annotated[
        tuple[str, ...],
        Choices(
            "Beside", LABELS, most=5, default=[BLEND, "lee_carter", "cbd", "apc"], place="models"
        ),
    ]
    every_model: Annotated[bool, Toggle("Compare all ten models", place="comparison")]

    @property
    def models(self) -> list[str]:
        return list(dict.fromkeys([self.forecast.model, *self.rivals]))
