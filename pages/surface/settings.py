"""The settings of the Surface page."""

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import run
from mortality_ui.settings.controls import Choice, Nested
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.panels import findings
from mortality_ui.shared.settings.controls import TRUTH, age_slider, year_slider
from mortality_ui.shared.settings.data_choices import population_choice
from mortality_ui.shared.settings.selection import Selection, sexes_of
from mortality_ui.shared.settings.smoothing import Smoothing

LAYERS = {
    "rate": "Death rate",
    "improvement": "Yearly improvement",
    "base_year": "Ratio to a base year",
    "other_sex": "Ratio to the other sex",
    "other_population": "Ratio to another population",
    "deaths": "Deaths",
    "exposure": "Exposure",
    "residuals": "Residuals",
}
SHOWN = {"raw": "Raw", "smoothed": "Smoothed", "both": "Both", "pooled": "Pooled"}
VIEWS = {"heat_map": "Map", "contours": "Contours", "3d": "3-D"}


def layers(s: "SurfaceSettings") -> dict[str, str]:
    """The layers that the chosen data allow."""
    unavailable = set() if s.has_opposite_sex else {"other_sex"}
    unavailable |= {"improvement", "base_year"} if s.years[0] == s.years[1] else set()
    return {layer: label for layer, label in LAYERS.items() if layer not in unavailable}


def rates_offered(s: "SurfaceSettings") -> dict[str, str]:
    """The kinds of rates that the layer can be drawn on. Only improvement can be pooled."""
    if s.layer == "improvement":
        # Four buttons leave no room for the longer word.
        return SHOWN | {"smoothed": "Smooth"}
    return {kind: label for kind, label in SHOWN.items() if kind != "pooled"}


def views(s: "SurfaceSettings") -> dict[str, str]:
    """The views that the chosen data allow."""
    return {"heat_map": VIEWS["heat_map"]} if s.is_a_line else VIEWS


def compares(s: "SurfaceSettings") -> bool:
    """Whether the layer is a ratio to another population."""
    return s.layer == "other_population"


setting = SettingOf["SurfaceSettings"]()


class SurfaceSettings(Selection):
    """Which layer and rates are drawn, and the marked cell."""

    layer: str = setting(Choice("Layer", layers))
    base_year: int = setting(
        year_slider("Base year", default=None, shown=lambda s: s.layer == "base_year")
    )
    other_population: str = setting(
        population_choice("Compare with", lambda s: s.another_population, shown=compares)
    )
    other_sex: str = setting(
        Choice(
            "Their sex",
            lambda s: sexes_of(s.other_population),
            buttons=True,
            default=lambda s: s.sex,
            shown=compares,
        )
    )
    rates: str = setting(
        Choice(
            "Rates",
            rates_offered,
            buttons=True,
            default=lambda s: "pooled" if s.layer == "improvement" else "smoothed",
        )
    )
    view: str = setting(Choice("View", views, buttons=True))
    age: int = setting(age_slider("Age of the marked cell", 70))
    year: int = setting(
        year_slider("Year of the marked cell", default=lambda s: (s.years[0] + 4 * s.years[1]) // 5)
    )
    truth: bool = setting(TRUTH)
    smoothing: Smoothing = setting(Nested(place="more"))
    expectancy_age: int = setting(age_slider("At age", lambda s: s.default_age, place="expectancy"))
    table_year: int = setting(year_slider("Year", place="life_table"))

    def surface(self, rates: str | None = None, **other: str) -> Call[mc.Surface]:
        if (rates or self.rates) == "raw":
            return call(mc.crude_surface, self.smoothing.source(self, **other))
        return self.smoothing.surface(self, **other)

    def surfaces(self) -> dict[str, Call[mc.Surface]]:
        return {"Raw": self.surface()} if self.rates == "raw" else super().surfaces()

    @property
    def to_age(self) -> int | None:
        return self.last_birthday(self.smoothing.source(self))

    def expectancy(self, surface: Call[mc.Surface], basis: str = "period") -> "pd.Series[float]":
        values = run(
            mc.life_expectancy, surface, age=self.expectancy_age, to_age=self.to_age, basis=basis
        )
        return values.loc[self.years[0] : self.years[1]]

    def expectancy_name(self) -> str:
        end = f" up to {self.to_age}" if self.to_age else ""
        return f"life expectancy at {self.expectancy_age}{end}"

    def expectancy_trend(self, what: str) -> str:
        lives = self.smoothing.own_years(self)
        return findings.expectancy_trend(what, lives, self.expectancy_age, self.to_age)
