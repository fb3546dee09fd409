"""The numbers, the title and the colour scale of each layer of the map."""

from dataclasses import replace

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.context import catalogue, result, run
from mortality_ui.figures.colour_scales import (
    RESIDUALS,
    ColourScale,
    around_zero,
    levels,
    rate_levels,
)
from mortality_ui.figures.units import IMPROVEMENT, Unit
from mortality_ui.shared.settings.selection import SEXES, population_label

from .settings import SurfaceSettings


def layer_table(s: SurfaceSettings, rates: str) -> pd.DataFrame:
    """The chosen layer by age and year, on "raw", "smoothed" or "pooled" rates."""
    if rates == "pooled":
        return run(mc.pooled_improvement, s.smoothing.source(s))
    surface = s.surface(rates)
    match s.layer:
        case "improvement":
            return run(mc.Surface.improvement, surface)
        case "base_year":
            return run(mc.Surface.ratio_to_year, surface, s.base_year)
        case "other_sex":
            return run(mc.Surface.ratio_to, surface, s.surface(rates, sex=s.opposite_sex))
        case "other_population":
            other = s.surface(rates, population=s.other_population, sex=s.other_sex)
            return run(mc.Surface.ratio_to, surface, other)
        case "deaths":
            return s.data.deaths if rates == "raw" else run(mc.Surface.expected_deaths, surface)
        case "exposure":
            return s.data.exposure
        case "residuals":
            return run(mc.Surface.residuals, surface, s.whole)
    return result(surface).rates


def layer_title_and_scale(s: SurfaceSettings) -> tuple[str, ColourScale]:
    data = catalogue().load(replace(s.selected, ages=s.single_ages))
    ratios = around_zero(Unit("Ratio of death rates", format=".2f", log=True), 3)
    match s.layer:
        case "improvement":
            unit = replace(IMPROVEMENT, format=".1f")
            reach = 5 if s.rates == "pooled" else 8
            return "Yearly fall in the death rate", around_zero(unit, reach, rise_is_good=True)
        case "base_year":
            return f"Death rates relative to {s.base_year}", replace(ratios, low=0.1, high=10)
        case "other_sex":
            return f"Death rates relative to {SEXES[s.opposite_sex].lower()}’s", ratios
        case "other_population":
            other = population_label(s.other_population, s.other_sex)
            return f"Death rates relative to {other}", ratios
        case "deaths":
            return "Deaths", levels(Unit("Deaths", format=",.1~f"), data.deaths)
        case "exposure":
            unit = Unit("Person-years", format=",.0f")
            return "Years lived at each age", levels(unit, data.exposure)
        case "residuals":
            return "Deaths above and below the smoothed surface", RESIDUALS
    return "Death rates by age and year", rate_levels(data)
