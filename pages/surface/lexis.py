"""The map of each layer, and the three lines through its marked cell."""

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.context import catalogue, result
from mortality_ui.figures.contours import Contour, rate_contours
from mortality_ui.figures.map_overlays import (
    PROFILE_COLOURS,
    MapLine,
    Overlays,
    cohort_line,
    lines_through,
)
from mortality_ui.figures.maps import lexis_map
from mortality_ui.page import Chart
from mortality_ui.plotting.profiles import profile_plot, small_profile
from mortality_ui.shared.panels.surfaces import (
    fastest_cohort,
    line_through,
    sharpest_cohort,
    shock_runs,
)

from .headlines import at_marked_cell, equivalent_age
from .layers import layer_table, layer_title_and_scale
from .settings import SHOWN, SurfaceSettings, compares

FIRST_AGE_LABELLED = 50
"""Of a cohort. Its stripe seldom shows at younger ages."""


def lexis_surface(s: SurfaceSettings) -> Chart:
    only = {"exposure": "raw", "residuals": "smoothed"}.get(s.layer, s.rates)
    kinds = ["raw", "smoothed"] if only == "both" else [only]
    tables = {SHOWN[kind]: s.cut(layer_table(s, kind)) for kind in kinds}
    title, scale = layer_title_and_scale(s)
    lines = [*lines_through(s.age, s.year, s.single_ages, s.years).values()]
    overlays, reading = Overlays(lines), ""
    if s.layer == "rate":
        title = equivalent_age(s) or title
        if s.view == "heat_map" and (contours := smoothed_contours(s)):
            overlays = Overlays(lines, contours)
            reading = "Contours of smoothed rates climb as lives lengthen."
    elif s.layer == "improvement":
        title = at_marked_cell(s)
        if only == "pooled":
            lines += notable_cohorts(s, tables[SHOWN[only]])
        overlays = Overlays(lines, shocks=shock_runs(s.smoothing.source(s), s.years))
        reading = "Blue is a fall. Diagonal stripes are generations."
    has_one_kind = s.layer in ("exposure", "residuals")
    return Chart(
        title,
        reading or how_made(s, only),
        lexis_map(tables, scale, s.data, s.view, overlays, () if has_one_kind else kinds),
        [
            *([how_made(s, only)] if reading else []),
            *map_notes(s, only),
            *scale.notes(*tables.values()),
        ],
        hint="Click a cell to follow it.",
    )


def smoothed_contours(s: SurfaceSettings) -> list[Contour]:
    """Contours of the smoothed rates. None if the smoother refuses, which the profiles then say."""
    try:
        return rate_contours(s.cut(layer_table(s, "smoothed")), s.data)
    except (mc.DataError, mc.SettingsError):
        return []


def notable_cohorts(s: SurfaceSettings, falls: pd.DataFrame) -> list[MapLine]:
    """Names for the generation that improved fastest, and for the sharpest diagonal stripe."""
    ages = max(s.single_ages[0], FIRST_AGE_LABELLED), s.single_ages[1]
    found = {"About {}": fastest_cohort(falls), "Born {}": sharpest_cohort(falls)}
    return [
        cohort_line(born, ages, s.years, name.format(born)) for name, born in found.items() if born
    ]


def how_made(s: SurfaceSettings, rates: str) -> str:
    if rates == "raw":
        return "The colours are not smoothed."
    if rates == "pooled":
        return "Changes are pooled over nearby cells and along cohorts, and shocks along age alone."
    return f"Drawn with {s.smoothing.describe()}."


def map_notes(s: SurfaceSettings, rates: str) -> list[str]:
    notes = [*result(s.surface("raw" if rates in ("raw", "pooled") else "smoothed")).notes]
    if rates == "raw" and s.ages[1] == s.data.open_age:
        notes.append(
            f"The open age group {s.data.open_age}+ is not a single age, and is not drawn."
        )
    if compares(s):
        other = catalogue().load(s.whole.replace(s.other_population, s.other_sex))
        notes.append(f"Source of the comparison: {other.source}.")
    truth = " The dashed line is the true hazard." if s.data.simulated and s.truth else ""
    return [*notes, f"In the profiles, dots are raw rates and the line is smoothed.{truth}"]


def line_profile(along: str, s: SurfaceSettings) -> Chart:
    cells = line_through(s.selected, along, age=s.age, year=s.year)
    plot = profile_plot(
        cells,
        result(s.surface("smoothed")),
        truth=s.data.simulated and s.truth,
        colour=PROFILE_COLOURS[along],
    )
    title, caption = {
        "by_age": (f"Rates in {s.year}, by age", "The map’s upright line"),
        "by_year": (f"Rates at {s.age}, by year", "The map’s level line"),
        "cohort": (f"If born in {s.year - s.age}, by age", "The map’s diagonal"),
    }[along]
    plot.mark(s.year if along == "by_year" else s.age)
    return Chart(title, f"{caption}. Dots are raw.", small_profile(plot))
