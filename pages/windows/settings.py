"""The settings of the Windows page."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import catalogue
from mortality_ui.figures.units import PRICE, YEARS_OF_LIFE, Unit
from mortality_ui.settings.controls import Choice, Choices, Nested, Slider
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.settings.controls import TRUTH
from mortality_ui.shared.settings.data_choices import PopulationChoices
from mortality_ui.shared.settings.forecasts.backtesting import Backtesting
from mortality_ui.shared.settings.forecasts.reference import Reference, any_needs_reference
from mortality_ui.shared.settings.interest import interest_slider
from mortality_ui.shared.settings.menus import MODEL_LABELS
from mortality_ui.shared.settings.selection import population_label

Measure = Literal["mae", "mse", "max", "bias"]
MEASURES = {
    "mae": "Mean absolute error",
    "mse": "Mean squared error",
    "max": "Largest error",
    "bias": "Bias",
}
CONVENTIONS = {"exact": "Exact", "thesis": "As in the thesis"}
DEFAULT_LEAGUE = ("blend", "lee_carter", "cbd", "apc")


def rivals(s: "WindowsSettings") -> dict[str, str]:
    """Every other population and sex, by an id such as "denmark:male"."""
    pairs = [
        (key, sex)
        for key in catalogue().labels
        for sex in catalogue().sexes(key)
        if (key, sex) != (s.population, s.sex)
    ]
    return {f"{key}:{sex}": population_label(key, sex) for key, sex in pairs}


def default_picks(s: "WindowsSettings") -> tuple[int, ...]:
    """A short, a middling and the longest of the windows tried."""
    tried = s.tried
    short = next((window for window in tried if window >= 5), tried[-1])
    return tuple(sorted({short, tried[(len(tried) - 1) // 2], tried[-1]}))


def default_league_windows(s: "WindowsSettings") -> list[int]:
    """Windows that leave some years to forecast."""
    return [10, 20, 35] if s.years_left(0) >= 55 else [10, 15] if s.years_left(0) >= 25 else [5]


def numbered(*values: int) -> dict[int, str]:
    """The options of a menu of numbers."""
    return {value: str(value) for value in values}


setting = SettingOf["WindowsSettings"]()


class WindowsSettings(Backtesting):
    """A backtest, how its errors are judged, and the league of models beside it."""

    measure: Measure = setting(Choice("Judge by", MEASURES))
    interest: float = setting(interest_slider())
    truth: bool = setting(replace(TRUTH, place="outcomes"))
    convention: str = setting(Choice("Life table convention", CONVENTIONS, place="more"))
    reference: Reference = setting(Nested(place="more"))
    picked: tuple[int, ...] = setting(
        Choices(
            "Windows drawn",
            lambda s: numbered(*s.tried),
            default=default_picks,
            place="outcomes",
        )
    )
    fit_origin: int = setting(
        Slider(
            "Last year seen",
            lambda s: (s.origins[0], s.years_with_data[1]),
            default=lambda s: s.origins[1],
            place="fit",
        )
    )
    fit_window: int = setting(
        Slider(
            "Window",
            lambda s: s.windows,
            default=lambda s: s.fit_origin - s.usable_years().start + 1,
            place="fit",
        )
    )
    others: tuple[str, ...] = setting(
        PopulationChoices(
            "Beside",
            rivals,
            max_items=3,
            default=lambda s: [f"{s.population}:{sex}" for sex in ("female", "male")],
            place="others",
        )
    )

    league_models: tuple[str, ...] = setting(
        Choices(
            "Models",
            MODEL_LABELS,
            max_items=len(MODEL_LABELS),
            default=DEFAULT_LEAGUE,
            place="league",
        )
    )
    league_windows: tuple[int, ...] = setting(
        Choices(
            "Windows",
            numbered(*range(5, 81, 5)),
            max_items=6,
            default=default_league_windows,
            place="league",
        )
    )
    league_horizons: tuple[int, ...] = setting(
        Choices("Years ahead", numbered(1, 2, 3, *range(5, 31, 5)), default=[5, 10], place="league")
    )

    @property
    def unit(self) -> Unit:
        return YEARS_OF_LIFE if self.quantity == "life_expectancy" else PRICE

    @property
    def scale(self) -> str:
        return "years" if self.unit is YEARS_OF_LIFE else "price of 1,000 a year"

    def error_unit(self, measure: str) -> Unit:
        unit, squared = self.unit, measure == "mse"
        spoken = " on the price of 1,000 a year"
        if unit.spoken:
            spoken = f"{unit.spoken} squared" if squared else unit.spoken
        title = f"{MEASURES[measure]} ({self.scale}{', squared' if squared else ''})"
        return Unit(title, unit.factor**2 if squared else unit.factor, ",.3~r", spoken=spoken)

    def reference_options(self, models: Iterable[str]) -> dict[str, object]:
        """Keywords for the engine: the reference, if any of these models needs one."""
        return self.reference.at_each_origin(self) if any_needs_reference(models) else {}

    def backtest(self, **other: str) -> Call[mc.Backtest]:
        return call(
            mc.backtest,
            self.source().replace(**other),
            model=self.model,
            windows=self.tried,
            **self.reference_options([self.model]),
            origins=range(self.origins[0], self.origins[1] + 1),
            **self.model_dump(
                include={"quantity", "age", "to_age", "basis", "horizon", "interest", "convention"}
            ),
        )

    def name(self) -> str:
        """The quantity in words."""
        thing = "life expectancy" if self.quantity == "life_expectancy" else "price of a pension"
        return f"{self.basis} {thing} from {self.age} to {self.to_age}"
