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


def ratio_base(s: SurfaceSettings) -> str:
    """The year, the sex or the population whose rates a ratio divides by."""
    if s.layer == "base_year":
        return str(s.base_year)
    if s.layer == "other_sex":
        return SEXES[s.opposite_sex].lower()
    return population_label(s.other_population, s.other_sex)


def layer_title_and_scale(s: SurfaceSettings) -> tuple[str, ColourScale]:
    data = catalogue().load(replace(s.selected, ages=s.single_ages))
    ratios = around_zero(Unit("Ratio of death rates", format=".2f", log=True), 3)
    match s.layer:
        case "improvement":
            unit = replace(IMPROVEMENT, format=".1f")
            reach = 5 if s.rates == "pooled" else 8
            return "Yearly fall in the death rate", around_zero(unit, reach, rise_is_good=True)
        case "base_year" | "other_sex" | "other_population":
            scale = replace(ratios, low=0.1, high=10) if s.layer == "base_year" else ratios
            return f"Death rates relative to those of {ratio_base(s)}", scale
        case "deaths":
            return "Deaths", levels(Unit("Deaths", format=",.1~f"), data.deaths)
        case "exposure":
            unit = Unit("Person-years", format=",.0f")
            return "Years lived at each age", levels(unit, data.exposure)
        case "residuals":
            return "Deaths above and below the smoothed surface", RESIDUALS
    return "Death rates by age and year", rate_levels(data)
