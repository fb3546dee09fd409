"""The settings of the Forecast page."""

from mortality_ui.settings.controls import Choices, Toggle
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.settings.forecasts.projecting import Projecting
from mortality_ui.shared.settings.menus import MODEL_LABELS

setting = SettingOf["ForecastSettings"]()


class ForecastSettings(Projecting):
    """A forecast, and the models that stand beside it."""

    rivals: tuple[str, ...] = setting(
        Choices(
            "Beside",
            MODEL_LABELS,
            max_items=5,
            default=["blend", "lee_carter", "cbd", "apc"],
            place="models",
        )
    )
    every_model: bool = setting(Toggle("Compare ten standard models", place="comparison"))

    @property
    def models(self) -> list[str]:
        return list(dict.fromkeys([self.forecast.model, *self.rivals]))
