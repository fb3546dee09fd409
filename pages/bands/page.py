"""The bands, and whether a change is real."""

from dataclasses import replace

import pandas as pd

import mortality_core as mc
from mortality_core.data.profiles import profile
from mortality_core.data.surface import true_surface
from mortality_core.life_tables.quantities import by_year
from mortality_core.smoothing.bands import Bands, Difference
from mortality_ui import words
from mortality_ui.figures.charts import figure, interval_figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.profiles import rate_plot, true_line
from mortality_ui.figures.units import YEAR
from mortality_ui.page import Chart, Page, Panel, Table
from mortality_ui.running.calls import call
from mortality_ui.running.visit import catalogue, result, results, run
from mortality_ui.settings.shared import (
    population_label,
)

from .settings import (
    UNITS,
    BandsSettings,
    between_populations,
)


def band_plot(
    s: BandsSettings, bands: Bands, age: int, *, by_age: bool = False, title: str = ""
) -> Plot:
    if s.quantity == "hazard":
        along = "by_age" if by_age else "by_year"
        cells = run(profile, s.selected, along=along, age=age, year=s.year)
        plot = rate_plot(cells, title).mark(age) if by_age else rate_plot(cells, title)
        plot.hold(cells.crude, bands.simultaneous[["estimate", "upper"]], margin=0.12)
        truth = cells.truth
    else:
        plot, truth = Plot(YEAR, UNITS[s.quantity], title), None
        if s.data.simulated:
            surface = call(true_surface, s.smoothing.source(s))
            truth = run(by_year, surface, **s.terms(age)).loc[s.years[0] : s.years[1]]
    level = f"{s.level:.0%}"
    plot.band(bands.simultaneous, f"{level} for the whole curve", opacity=0.2)
    plot.band(bands.table, f"{level} at each point", opacity=0.35)
    if s.quantity == "hazard":
        plot.points(cells.crude, "Raw", size=4)
    plot.line(bands.table["estimate"], "Estimate", width=1.6)
    return true_line(plot, truth if s.truth else None)


def reading(s: BandsSettings, table: pd.DataFrame, year: int = 0) -> str:
    """Of the last row, with one more digit wherever three would hide the interval."""
    unit, (estimate, lower, upper) = UNITS[s.quantity], table.iloc[-1]
    digits = 3 if len({unit.number(value) for value in (estimate, lower, upper)}) == 3 else 4
    return (
        f"was {unit.say(estimate, digits)} in {year or table.index[-1]}, and chance allows from "
        f"{unit.number(lower, digits)} to {unit.number(upper, digits)}{unit.suffix}"
    )


def main_band(s: BandsSettings) -> Chart:
    bands, name = result(s.main()), words.capitalised(s.name(s.age))
    known = (bands.table.loc[[s.age]] if s.by_age else bands.table).dropna()
    return Chart(
        name + ("" if known.empty else f" {reading(s, known, s.year * s.by_age)}"),
        "The bands show how far chance could move the smoothed curve. They do not include any "
        "bias from the smoothing itself.",
        figure(band_plot(s, bands, s.age, by_age=s.by_age)),
        bands.notes,
        subject=f"{s.year}" if s.by_age else name,
    )


def four_ages(s: BandsSettings) -> Chart:
    if not s.four_ages:
        raise mc.DataError("Choose up to four ages above.")
    ages, plots, notes, shifts = sorted(s.four_ages), [], [], []
    for age, bands in zip(ages, results(s.by_year(age) for age in ages), strict=True):
        if isinstance(bands, Exception):
            notes.append(f"Age {age} is not drawn. {bands}")
        else:
            plots.append(band_plot(s, bands, age, title=f"At {age}"))
            notes += bands.notes
            shifts.append(words.shift(bands.table["estimate"]).split()[0])
    name = words.capitalised(s.name("each of these ages"))
    side = {"rose": "higher", "fell": "lower"}.get(" ".join({*shifts}))
    title = f"{name} ends {side} than it began" if side else name
    return Chart(title, "Each on its own scale.", figure(*plots), notes, f"{name}{ages}")


def difference(s: BandsSettings) -> Difference:
    if s.compare == "years":
        return run(Bands.change, s.by_year(s.age), s.first_year, s.last_year)
    if s.other_population == s.population and s.sex == "total":
        raise mc.DataError("Both sexes together include either one. Choose another population.")
    other = {"population": s.other_population, "sex": s.other_sex}
    cells = catalogue().load(s.smoothing.source(s, **other)).cells
    if s.last_year not in cells.years or s.age not in cells.ages:
        lacks = f"has no data at age {s.age} in {s.last_year}"
        raise mc.DataError(f"{population_label(**other)}, {lacks}. Choose another age or year.")
    theirs = s.bands(s.terms(s.age) | {"years": (s.last_year, s.last_year)}, **other)
    return run(Bands.versus, s.by_year(s.age), theirs, at=s.last_year)


def change(s: BandsSettings) -> Chart:
    found, unit = difference(s), UNITS[s.quantity]
    start, end = f"in {s.first_year}", f"in {s.last_year}"
    if between_populations(s):
        start = f"for {population_label(s.other_population, s.other_sex)}"
        end = f"for {population_label(s.population, s.sex)}"
    gap, lower, upper = unit.alike(found.estimate, found.lower, found.upper)
    axis = replace(unit, title=f"Difference in {unit.title.lower()}", log=False)
    return Chart(
        f"Is the {'difference' if between_populations(s) else 'change'} real? "
        + ("Yes: it is more than chance explains" if found.significant else "It could be chance"),
        f"{unit.say(found.end, 4)} {end}, against {unit.say(found.start, 4)} {start}. The "
        f"difference is {gap}, with a {s.level:.0%} interval from {lower} to {upper}.",
        interval_figure(found.estimate, found.lower, found.upper, axis),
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
    caption = f"{what}. {s.level:.0%} bands from {s.replicates:,} replicates, seed {s.seed}."
    return Table("The numbers behind the bands", caption, frame, columns)


def sentence(s: BandsSettings) -> str:
    unit, what = UNITS[s.quantity], words.whose(s.sex, s.name(s.age))
    banded = result(s.by_year(s.age)).table.dropna()
    try:
        found = difference(s)
    except mc.DataError:
        if banded.empty:
            raise
        return f"{what} {reading(s, banded)}."
    size = unit.say(abs(found.estimate), 2).replace("%", " percentage points")
    verdict = (
        "more than chance explains" if found.significant else "which chance alone could explain"
    )
    if between_populations(s):
        other = population_label(s.other_population, s.other_sex)
        gap = "larger than chance explains" if found.significant else "that chance could explain"
        side = "higher" if found.estimate > 0 else "lower"
        return f"{what} in {s.last_year} was {size} {side} than for {other}: a gap {gap}."
    verb = "rose" if found.estimate > 0 else "fell"
    return f"{what} {verb} by {size} between {s.first_year} and {s.last_year}, {verdict}."


PAGE = Page(
    path="/bands",
    group="How sure are we?",
    name="Bands",
    order=30,
    question="How much of it could be chance?",
    settings=BandsSettings,
    sentence=sentence,
    panels=[
        Panel("band", main_band, height=420),
        Panel("change", change, height=130),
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

Binomial draws use the lives at the start of the year. Overdispersed draws are as much wider as the
residuals are. The change between two years is measured within each replicate, since nearby years
share deaths. Two populations are taken to share no lives. A pension is paid continuously.

Source: Fledelius, Guillen, Nielsen and Vogelius, *Two-dimensional hazard estimation for longevity
analysis*, appendix A4 and figures 1 to 6.
""",
)
