"""The Bands page: bootstrap bands, and whether a change is more than chance."""

from collections.abc import Callable
from contextlib import suppress

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import result, results, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import ORANGE
from mortality_ui.figures.units import YEAR
from mortality_ui.page import Chart, Page, Panel, Table
from mortality_ui.plotting.profiles import rate_plot, true_line
from mortality_ui.plotting.smoothing import add_bands
from mortality_ui.shared.panels import findings
from mortality_ui.shared.panels.surfaces import line_through, simulated_truth
from mortality_ui.text import words

from . import verdict
from .settings import UNITS, BandsSettings, between_populations

BY_YEAR: dict[str, Callable[..., "pd.Series[float]"]] = {
    "life_expectancy": mc.life_expectancy,
    "survival": mc.survival_probability,
    "annuity": mc.annuity,
}


def values_on(s: BandsSettings, surface: Call[mc.Surface], age: int) -> "pd.Series[float]":
    """The chosen quantity at `age` on a surface, in the chosen years."""
    terms = {"age": age, "to_age": s.stop(), "basis": s.basis}
    interest = {"interest": s.interest} if s.quantity == "annuity" else {}
    return run(BY_YEAR[s.quantity], surface, **terms, **interest).loc[s.years[0] : s.years[1]]


def band_plot(
    s: BandsSettings, bands: mc.Bands, age: int, *, by_age: bool = False, title: str = ""
) -> Plot:
    """The bands at one age, with the raw values and any true ones."""
    if s.quantity == "hazard":
        along = "by_age" if by_age else "by_year"
        cells = line_through(s.selected, along, age=age, year=s.year if by_age else s.years[1])
        plot = rate_plot(cells, title).mark(age) if by_age else rate_plot(cells, title)
        plot.fix_range(cells.crude, bands.simultaneous[["estimate", "upper"]], margin=0.12)
        raw, truth = cells.crude, cells.truth
    else:
        plot, raw, truth = Plot(YEAR, UNITS[s.quantity], title), None, None
        if s.data.simulated:
            surface = simulated_truth(s.smoothing.source(s))
            truth = values_on(s, surface, age)
    add_bands(plot, bands, raw)
    true_line(plot, truth if s.data.simulated and s.truth else None)
    if s.quantity != "hazard":
        plot.points(values_on(s, call(mc.crude_surface, s.smoothing.source(s)), age), "Raw", size=4)
    return plot


def main_band(s: BandsSettings) -> Chart:
    bands, name = result(s.main()), words.capitalised(s.name(s.age))
    plot = band_plot(s, bands, s.age, by_age=s.by_age)
    year = s.year if s.by_age else s.last_year
    try:
        title = verdict.estimate_in_words(s, name, year)
    except mc.DataError as refusal:
        title = str(refusal).partition(". ")[0]
    marked = [year] if s.by_age or between_populations(s) else [s.first_year, year]
    for each in marked:
        with suppress(mc.DataError):
            estimate, *bounds = verdict.estimate_in(s, each)
            plot.interval(s.age if s.by_age else each, estimate, bounds, ORANGE)
    quoted = "each year’s own deaths" if s.verdict == "raw" else "smoothed rates"
    return Chart(
        title,
        f"Orange: the figures quoted, from {quoted}. Blue: the smoothed curve, and how far chance "
        "could move it. The bands leave out any bias from the smoothing.",
        figure(plot),
        bands.notes,
        subject=f"{s.year}" if s.by_age else name,
    )


def side_of(table: pd.DataFrame) -> str:
    """Whether a band ends "higher" or "lower" than it began. Empty if its ends overlap."""
    if table.empty:
        return ""
    first, last = table.iloc[0], table.iloc[-1]
    if last["lower"] > first["upper"]:
        return "higher"
    return "lower" if last["upper"] < first["lower"] else ""


def four_ages(s: BandsSettings) -> Chart:
    if not s.four_ages:
        raise mc.DataError("Choose up to four ages above.")
    ages, plots, notes, sides = sorted(s.four_ages), [], [], set()
    for age, bands in zip(ages, results(s.by_year(age) for age in ages), strict=True):
        if isinstance(bands, Exception):
            notes.append(f"Age {age} is not drawn. {bands}")
        else:
            plots.append(band_plot(s, bands, age, title=f"At {age}"))
            notes += bands.notes
            unsound = findings.why_too_thin(s.smoothing.source(s), age, s.end_of(age), min_deaths=0)
            sides.add(side_of(bands.table.dropna().drop(list(unsound), errors="ignore")))
    name = words.capitalised(s.name("each of these ages"))
    side = sides.pop() if len(sides) == 1 else ""
    title = f"{name} ends {side} than it began" if side else name
    return Chart(
        title,
        "Each on its own scale. The lines are smoothed.",
        figure(*plots),
        notes,
        f"{name}{ages}",
    )


def band_table(s: BandsSettings) -> Table:
    bands, unit = result(s.main()), UNITS[s.quantity]
    frame = unit.scaled(bands.table.join(bands.simultaneous.add_suffix("_all")))
    index = str(frame.index.name)
    headings = {
        "estimate": unit.heading,
        "lower": "Lower, at each point",
        "upper": "Upper, at each point",
        "lower_all": "Lower, whole curve",
        "upper_all": "Upper, whole curve",
    }
    columns = {index: (index.title(), "d")} | {
        name: (text, ",.4r") for name, text in headings.items()
    }
    what = f"Death rates in {s.year}" if s.by_age else words.capitalised(s.name(s.age))
    caption = (
        f"{what}, smoothed. {s.level:.0%} bands from {s.replicates:,} replicates, seed {s.seed}."
    )
    return Table("The numbers behind the bands", caption, frame, columns)


PAGE = Page(
    path="/bands",
    group="How sure are we?",
    name="Bands",
    order=30,
    question="How much of it could be chance?",
    settings=BandsSettings,
    sentence=verdict.sentence,
    panels=[
        Panel("band", main_band, height=420),
        Panel("change", verdict.change, height=130),
        Panel("ages", four_ages, "row"),
        Panel("intervals", band_table, is_table=True),
    ],
    main_controls=["age"],
    method="""
Exposure is held fixed. Deaths are drawn afresh from the smoothed surface, smoothed again, and the
quantity is read off each replicate:

```
D* ~ Poisson(m × E)     m* = smooth(D*, E)     band = estimate + spread of the replicates
```

A replicate is smoothed twice, so its spread is placed around the estimate. The darker band holds
at each point taken alone. The lighter one holds for the whole curve at once, and is the one to
use when looking for a bump. Both describe noise about the *smoothed* truth: wide bandwidths give
narrow bands around a curve that may be biased.

The verdict is on each year's own deaths, redrawn in the same way with no smoothing, so that one
bad winter stays in its year. On smoothed rates it names the years blended. A change is then
measured within each replicate, since nearby years share deaths, and two populations are both cut
to the years that they have in common. They are taken to share no lives.

Binomial draws use the lives at the start of the year. Overdispersed draws are as much wider as the
residuals of the smoothing are. A pension is paid continuously.

Source: Fledelius, Guillen, Nielsen and Vogelius, *Two-dimensional hazard estimation for longevity
analysis*, appendix A4 and figures 1 to 6.
""",
)
