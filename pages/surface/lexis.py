"""The map of each layer, and the three lines through its marked cell."""

from dataclasses import replace

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.context import catalogue, result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.colour_scales import (
    RESIDUALS,
    ColourScale,
    around_zero,
    levels,
    rate_levels,
)
from mortality_ui.figures.maps import lexis_map, lines_through
from mortality_ui.figures.template import BLUE, ORANGE, PINK
from mortality_ui.figures.units import IMPROVEMENT, Unit
from mortality_ui.page import Chart
from mortality_ui.plotting.profiles import profile_plot
from mortality_ui.shared.panels import findings
from mortality_ui.shared.panels.surfaces import line_through
from mortality_ui.shared.settings.selection import (
    SEXES,
    population_label,
)

from .settings import SHOWN, SurfaceSettings, compares

LINES = {"by_age": BLUE, "by_year": ORANGE, "cohort": PINK}


def layer_table(s: SurfaceSettings, rates: str) -> pd.DataFrame:
    """The chosen layer by age and year, on "raw" or "smoothed" rates."""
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
            return "Yearly fall in the death rate", around_zero(unit, 8, rise_is_good=True)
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
    return "All ages and years", rate_levels(data)


def at_marked_cell(s: SurfaceSettings, title: str, unit: Unit) -> str:
    """The map's title, with the marked cell's value on its own deaths, whatever is drawn."""
    value = layer_table(s, "smoothed" if s.layer == "residuals" else "raw").T[s.age].get(s.year)
    if value is None or pd.isna(value):
        return title
    if s.layer in ("deaths", "exposure", "residuals"):
        return f"{title}: {unit.say(value)} at age {s.age} in {s.year}"
    # A ratio is no better than the thinner of its two cells.
    lives = s.smoothing.source(s)
    other_lives, other_year = {
        "improvement": (lives, s.year - 1),
        "base_year": (lives, s.base_year),
        "other_sex": (lives.replace(sex=s.opposite_sex), s.year),
        "other_population": (lives.replace(s.other_population, s.other_sex), s.year),
    }[s.layer]
    for source, year in ((lives, s.year), (other_lives, other_year)):
        if year in findings.why_too_thin(source, s.age, s.age + 1):
            return f"{title}: the data at age {s.age} in {year} are too thin to give a figure"
    if s.layer == "improvement":
        way = "fell" if value >= 0 else "rose"
        return f"In {s.year} the raw death rate at {s.age} {way} by {unit.say(abs(value))}"
    return f"{title}: {unit.say(value)} at age {s.age} in {s.year}, on raw rates"


def lexis_surface(s: SurfaceSettings) -> Chart:
    only = {"exposure": "raw", "residuals": "smoothed"}.get(s.layer, s.rates)
    kinds = ["raw", "smoothed"] if only == "both" else [only]
    tables = {SHOWN[kind]: s.cut(layer_table(s, kind)) for kind in kinds}
    title, scale = layer_title_and_scale(s)
    lines = lines_through(s.age, s.year, s.single_ages, s.years, list(LINES.values()))
    made = "Not smoothed" if only == "raw" else f"Drawn with {s.smoothing.describe()}"
    notes = [*result(s.surface(kinds[-1])).notes, *scale.notes(*tables.values())]
    if only == "raw" and s.ages[1] == s.data.open_age:
        notes.append(
            f"The open age group {s.data.open_age}+ is not a single age, and is not drawn."
        )
    if compares(s):
        other = catalogue().load(s.whole.replace(s.other_population, s.other_sex))
        notes.append(f"Source of the comparison: {other.source}.")
    if s.layer == "rate":
        cells = line_through(s.selected, "by_year", age=s.age, year=s.year)
        finding, made = findings.rate_trend(cells), f"{title}. {made}"
    else:
        finding = at_marked_cell(s, title, scale.unit)
    has_one_kind = s.layer in ("exposure", "residuals")
    return Chart(
        finding,
        f"{made}.",
        lexis_map(tables, scale, s.data, s.view, lines, () if has_one_kind else kinds),
        notes,
        hint="Click a cell to follow its year, age and cohort.",
    )


def line_profile(along: str, s: SurfaceSettings) -> Chart:
    cells = line_through(s.selected, along, age=s.age, year=s.year)
    plot = profile_plot(
        cells,
        result(s.surface("smoothed")),
        truth=s.data.simulated and s.truth,
        colour=LINES[along],
    )
    title, caption = {
        "by_age": (f"Rates by age in {s.year}", "The map’s upright line"),
        "by_year": (f"Rates at age {s.age}", "The map’s level line"),
        "cohort": (f"Rates if born in {s.year - s.age}", "The map’s diagonal"),
    }[along]
    plot.mark(s.year if along == "by_year" else s.age)
    return Chart(title, f"{caption}. Dots are raw.", figure(plot, unlisted=("Raw", "Smoothed")))
