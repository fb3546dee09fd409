"""The bands of one quantity, as they are and magnified."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import BLUE, PINK
from mortality_ui.figures.units import AGE, YEAR, Unit
from mortality_ui.page import Chart
from mortality_ui.plotting.profiles import rate_plot, true_line
from mortality_ui.shared.panels.surfaces import line_through, simulated_truth
from mortality_ui.text import words

from .settings import UNITS, BandsSettings

BY_YEAR: dict[str, Callable[..., "pd.Series[float]"]] = {
    "life_expectancy": mc.life_expectancy,
    "survival": mc.survival_probability,
    "annuity": mc.annuity,
}
DISTANCE = Unit("Distance from the smoothed curve", 100, ".2f", suffix="%")


def values_on(s: BandsSettings, surface: Call[mc.Surface], age: int) -> "pd.Series[float]":
    """The chosen quantity at `age` on a surface, in the chosen years."""
    terms = {"age": age, "to_age": s.stop(), "basis": s.basis}
    interest = {"interest": s.interest} if s.quantity == "annuity" else {}
    return run(BY_YEAR[s.quantity], surface, **terms, **interest).loc[s.years[0] : s.years[1]]


def shade(plot: Plot, pointwise: pd.DataFrame, simultaneous: pd.DataFrame, level: float) -> Plot:
    """Draw the pointwise band solid, inside the dashed simultaneous one."""
    point, share = plot.x.title.lower(), f"{level:.0%}"
    name, heading = f"{share} for all {point}s at once", f"{share} for the whole curve"
    plot.band(simultaneous, name, PINK, 0.18, heading, outlined=True)
    name, heading = f"{share} for any one {point}", f"{share} at each point"
    return plot.band(pointwise, name, BLUE, 0.45, heading)


def band_plot(
    s: BandsSettings, bands: mc.Bands, age: int, *, by_age: bool = False, title: str = ""
) -> Plot:
    """The bands at one age, with the raw values and any true ones."""
    source, is_rate = s.smoothing.source(s), s.quantity == "hazard"
    if is_rate:
        along = "by_age" if by_age else "by_year"
        cells = line_through(s.selected, along, age=age, year=s.year if by_age else s.years[1])
        plot, raw, truth = rate_plot(cells, title), cells.crude, cells.truth
        plot.fix_range(raw, bands.simultaneous[["estimate", "upper"]], margin=0.12)
    else:
        plot = Plot(YEAR, UNITS[s.quantity], title)
        raw = values_on(s, call(mc.crude_surface, source), age)
        truth = values_on(s, simulated_truth(source), age) if s.data.simulated else None
    shade(plot, bands.table, bands.simultaneous, bands.level)
    # Exports of a rate have its raw values before the estimate, and other exports after it.
    if is_rate:
        plot.points(raw, "Raw", size=4)
    plot.line(bands.table["estimate"], "Estimate", width=1.6, hover="Smoothed")
    true_line(plot, truth if s.data.simulated and s.truth else None)
    return plot if is_rate else plot.points(raw, "Raw", size=4)


def magnified_bands(s: BandsSettings) -> Chart:
    """Both bands as shares of the estimate. For a nation they are no wider than its line."""
    bands, x = result(s.main()), AGE if s.by_age else YEAR
    estimate = bands.table["estimate"].where(bands.table["estimate"] > 0)
    pointwise, simultaneous = (
        table.div(estimate, axis=0) - 1 for table in (bands.table, bands.simultaneous)
    )
    one, every = ((t["upper"] - t["lower"]).median() / 2 for t in (pointwise, simultaneous))
    if not one > 0:
        raise mc.DataError("There are too few deaths for a band. Move “Age”, or widen “Years”.")
    plot, point = Plot(x, DISTANCE).level(0), x.title.lower()
    shade(plot, pointwise, simultaneous, bands.level).line(pointwise["estimate"], width=1.6)
    limits = shade(Plot(x, UNITS[s.quantity]), bands.table, bands.simultaneous, bands.level)
    limits.line(bands.table["estimate"], "Estimate")
    what = f"the death rate in {s.year}" if s.by_age else f"the {s.name(s.age)}"
    return Chart(
        f"The band is typically ±{words.percent(one)} for any one {point}, and "
        f"±{words.percent(every)} for all {point}s at once",
        f"The {s.level:.0%} bands around {what}, magnified. Use the solid one (pointwise) for a "
        f"single {point} chosen in advance, and the dashed one (simultaneous) when looking along "
        "the curve for a bump.",
        replace(figure(plot), numbers=figure(limits).numbers),
        subject=what,
    )
