"""The main figure: the bands, with the two things that the sentence compares marked on them."""

from contextlib import suppress

import numpy as np
import pandas as pd

import mortality_core as mc
from mortality_ui.execution.context import catalogue, result
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import BLUE, GREEN, ORANGE
from mortality_ui.page import Chart
from mortality_ui.text import words

from . import verdict
from .plots import band_plot
from .settings import UNITS, BandsSettings, between_populations
from .verdict import Side


def is_on_main_curve(s: BandsSettings, side: Side) -> bool:
    is_own = (side.source.population, side.source.sex) == (s.population, s.sex)
    return is_own and (side.year == s.year or not s.by_age)


def curve_of(s: BandsSettings, side: Side) -> pd.DataFrame:
    """The estimate and pointwise band of another year or population, along the main axis."""
    if s.by_age:
        return result(s.by_age_in(side.year, side.source)).table
    held = catalogue().load(side.source).years
    years = max(s.years[0], held.start), min(s.years[1], held[-1])
    return result(s.bands(s.terms(s.age) | {"years": years}, side.source)).table


def add_sides(plot: Plot, s: BandsSettings, bands: mc.Bands) -> list[str]:
    """Draw and label both sides of the comparison. Returns notes on any curve left out."""
    start, end = verdict.sides(s)
    colours = {start: ORANGE, end: BLUE if is_on_main_curve(s, end) else GREEN}
    notes, in_view = [], [bands.simultaneous[["estimate", "upper"]].to_numpy()]
    for side, colour in colours.items():
        if is_on_main_curve(s, side):
            continue
        try:
            curve = curve_of(s, side)
        except (mc.DataError, mc.SettingsError) as refusal:
            notes.append(f"{side.name}: no curve is drawn. {refusal}")
            continue
        # The counts on hover are those of the main curve's cells.
        plot.off_cells().band(curve, "", colour, 0.45, f"{side.name}, {s.level:.0%} at each point")
        plot.line(curve["estimate"], colour=colour, width=1.6, heading=side.name)
        in_view.append(curve[["estimate", "upper"]].to_numpy())
    for side, colour in colours.items():
        # The verdict says why a side has no figure.
        with suppress(mc.DataError):
            estimate, *bounds = verdict.estimate_in(s, side.source, side.year)
            label = f"{side.name}\n{UNITS[s.quantity].say(estimate, 4)}"
            plot.interval(s.age if s.by_age else side.year, estimate, bounds, colour, label)
            in_view.append(np.array([estimate, bounds[1]]))
    if plot.y.log:
        plot.widen_range(*in_view)
    return notes


def title_of(s: BandsSettings, name: str, found: mc.Difference) -> str:
    unit = UNITS[s.quantity]
    if between_populations(s):
        end, start = unit.say(found.end, 4), unit.number(found.start, 4) + unit.suffix
        return f"{name} in {s.last_year}: {end}, against {start}"
    start, end = unit.number(found.start, 4) + unit.suffix, unit.say(found.end, 4)
    return f"{name} went from {start} to {end}"


def comparison(s: BandsSettings) -> Chart:
    bands, name = result(s.main()), words.capitalised(s.name(s.age))
    plot = band_plot(s, bands, s.age, by_age=s.by_age)
    notes = add_sides(plot, s, bands)
    try:
        found = verdict.difference(s)
    except mc.DataError:
        title = f"Death rates in {s.year}" if s.by_age else name
    else:
        title, sign = title_of(s, name, found), "−" if found.estimate < 0 else "+"
        plot.bracket(found.start, found.end, sign + verdict.size_of(s, found))
    quoted = "each year’s own deaths" if s.verdict == "raw" else "smoothed rates"
    curve = f"the smoothed curve for {s.year}" if s.by_age else "the smoothed curve"
    return Chart(
        title,
        f"Large dots: the figures compared, from {quoted}. Small dots: raw values. Bands: how far "
        f"chance could move {curve}.",
        figure(plot, unlisted=["Estimate", "Raw"]),
        [*bands.notes, *notes, "The bands leave out any bias from the smoothing."],
        subject=f"{s.year}" if s.by_age else name,
    )
