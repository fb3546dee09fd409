"""The Bands page: bootstrap bands, and whether a change is more than chance."""

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.context import result, results
from mortality_ui.figures.charts import figure
from mortality_ui.page import Chart, Page, Panel, Table
from mortality_ui.shared.panels import findings
from mortality_ui.text import words

from . import verdict
from .comparison import comparison
from .plots import band_plot, magnified_bands
from .settings import UNITS, BandsSettings

COMPARISON, BANDS, AGES = "Comparison", "The two bands", "Four ages"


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
        raise mc.DataError("Choose up to four ages in “Ages drawn”.")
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
        figure(*plots, across=2, gap=0.12, unlisted=["Estimate"]),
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
    name="Confidence bands",
    order=30,
    question="How much of it could be chance?",
    settings=BandsSettings,
    sentence=verdict.sentence,
    panels=[
        Panel("band", comparison, "two_thirds", 370, tab=COMPARISON, sixths=6),
        Panel("change", verdict.change, "third", 130, tab=COMPARISON, sixths=6),
        Panel("widths", magnified_bands, height=380, tab=BANDS, sixths=6),
        Panel("intervals", band_table, is_table=True, tab=BANDS),
        Panel("ages", four_ages, height=420, tab=AGES, sixths=6),
    ],
    main_controls=["age"],
    method="""
Exposure is held fixed. Deaths are drawn afresh from the smoothed surface, smoothed again, and the
quantity is read off each replicate:

```
D* ~ Poisson(m × E)     m* = smooth(D*, E)     band = estimate + spread of the replicates
```

A replicate is smoothed twice, so its spread is placed around the estimate. The solid band is
pointwise: it holds at each point taken alone. The dashed one is simultaneous: it holds for the
whole curve at once, and is the one to use when looking for a bump. Both describe noise about the
*smoothed* truth: wide bandwidths give narrow bands around a curve that may be biased.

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
