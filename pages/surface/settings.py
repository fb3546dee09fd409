"""Which layer and rates are drawn, and the marked cell."""

from typing import Annotated

import pandas as pd

import mortality_core as mc
from mortality_core.data.surface import Surface
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import run
from mortality_ui.settings.controls import Choice, Nested
from mortality_ui.shared.panels import findings
from mortality_ui.shared.settings.selection import (
    TRUTH,
    Selection,
    Smoothing,
    age_slider,
    other_population,
    sexes_of,
    year_slider,
)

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
SHOWN = {"raw": "Raw", "smoothed": "Smoothed", "both": "Both"}
VIEWS = {"heat_map": "Map", "contours": "Contours", "3d": "3-D"}


def layers(s: "SurfaceSettings") -> dict[str, str]:
    closed = set() if s.has_opposite_sex else {"other_sex"}
    closed |= {"improvement", "base_year"} if s.years[0] == s.years[1] else set()
    return {layer: label for layer, label in LAYERS.items() if layer not in closed}


def views(s: "SurfaceSettings") -> dict[str, str]:
    return {"heat_map": VIEWS["heat_map"]} if s.is_a_line else VIEWS


def compares(s: "SurfaceSettings") -> bool:
    return s.layer == "other_population"


class SurfaceSettings(Selection):
    layer: Annotated[str, Choice("Layer", layers)]
    base_year: Annotated[
        int, year_slider("Base year", default=None, shown=lambda s: s.layer == "base_year")
    ]
    other_population: Annotated[
        str,
        other_population(lambda s: s.another_population, shown=compares),
    ]
    other_sex: Annotated[
        str,
        Choice(
            "Their sex",
            lambda s: sexes_of(s.other_population),
            buttons=True,
            default=lambda s: s.sex,
            shown=compares,
        ),
    ]
    rates: Annotated[str, Choice("Rates", SHOWN, buttons=True, default="smoothed")]
    view: Annotated[str, Choice("View", views, buttons=True)]
    age: Annotated[int, age_slider("Age of the marked cell", 70)]
    year: Annotated[
        int,
        year_slider(
            "Year of the marked cell", default=lambda s: (s.years[0] + 4 * s.years[1]) // 5
        ),
    ]
    truth: Annotated[bool, TRUTH]
    smoothing: Annotated[Smoothing, Nested(place="more")]
    expectancy_age: Annotated[
        int, age_slider("At age", lambda s: s.default_age, place="expectancy")
    ]
    table_year: Annotated[int, year_slider("Year", place="life_table")]

    def surface(self, rates: str | None = None, **other: str) -> Call[Surface]:
        if (rates or self.rates) == "raw":
            return call(mc.crude_surface, self.smoothing.source(self, **other))
        return self.smoothing.surface(self, **other)

    def surfaces(self) -> dict[str, Call[Surface]]:
        return {"Raw": self.surface()} if self.rates == "raw" else super().surfaces()

    @property
    def to_age(self) -> int | None:
        return self.last_birthday(self.smoothing.source(self))

    def expectancy(self, surface: Call[Surface], basis: str = "period") -> "pd.Series[float]":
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
