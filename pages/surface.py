"""The Lexis surface, the three lines through a cell, life expectancy and the life table."""

from dataclasses import replace
from functools import partial
from typing import Annotated

import pandas as pd

import mortality_core as mc
from mortality_core.data.profiles import profile
from mortality_core.data.surface import Surface, true_surface
from mortality_core.life_tables.table import last_complete_cohort
from mortality_ui import findings, words
from mortality_ui.figures.charts import figure
from mortality_ui.figures.colour_scales import (
    RESIDUALS,
    ColourScale,
    around_zero,
    levels,
    rate_levels,
)
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.maps import lexis_map, lines_through
from mortality_ui.figures.profiles import profile_plot, true_line
from mortality_ui.figures.template import BLUE, ORANGE, PINK
from mortality_ui.figures.units import YEAR, YEARS_OF_LIFE, Unit
from mortality_ui.page import Chart, Page, Panel, Table, mark_cell
from mortality_ui.running.calls import Call, call
from mortality_ui.running.visit import catalogue, result, run
from mortality_ui.settings.controls import Choice, Nested
from mortality_ui.settings.shared import (
    SEXES,
    TRUTH,
    Selection,
    Smoothing,
    age_slider,
    other_population,
    population_label,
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
LINES = {"by_age": BLUE, "by_year": ORANGE, "cohort": PINK}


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


def layer_table(s: SurfaceSettings, rates: str) -> pd.DataFrame:
    surface = s.surface(rates)
    match s.layer:
        case "improvement":
            return run(Surface.improvement, surface)
        case "base_year":
            return run(Surface.ratio_to_year, surface, s.base_year)
        case "other_sex":
            return run(Surface.ratio_to, surface, s.surface(rates, sex=s.opposite_sex))
        case "other_population":
            other = s.surface(rates, population=s.other_population, sex=s.other_sex)
            return run(Surface.ratio_to, surface, other)
        case "deaths":
            return s.data.deaths if rates == "raw" else run(Surface.expected_deaths, surface)
        case "exposure":
            return s.data.exposure
        case "residuals":
            return run(Surface.residuals, surface, s.whole)
    return result(surface).rates


def layer_look(s: SurfaceSettings) -> tuple[str, ColourScale]:
    data = catalogue().load(replace(s.selected, ages=s.single_ages))
    ratios = around_zero(Unit("Ratio of death rates", format=".2f", log=True), 3)
    match s.layer:
        case "improvement":
            unit = Unit("Fall since the year before", 100, ".1f", suffix="%")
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
    """On the cell's own deaths, whichever rates are drawn."""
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
        "other_sex": (lives.but(sex=s.opposite_sex), s.year),
        "other_population": (lives.but(s.other_population, s.other_sex), s.year),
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
    title, scale = layer_look(s)
    lines = lines_through(s.age, s.year, s.single_ages, s.years, list(LINES.values()))
    made = "Not smoothed" if only == "raw" else f"Drawn with {s.smoothing.describe()}"
    notes = [*result(s.surface(kinds[-1])).notes, *scale.notes(*tables.values())]
    if only == "raw" and s.ages[1] == s.data.open_age:
        notes.append(
            f"The open age group {s.data.open_age}+ is not a single age, and is not drawn."
        )
    if compares(s):
        other = catalogue().load(s.whole.but(s.other_population, s.other_sex))
        notes.append(f"Source of the comparison: {other.source}.")
    if s.layer == "rate":
        cells = run(profile, s.selected, along="by_year", age=s.age, year=s.year)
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
    cells = run(profile, s.selected, along=along, age=s.age, year=s.year)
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


def what_a_cohort_lived(s: SurfaceSettings, last_complete: int) -> str:
    """Of the latest that has died out, on raw rates. Empty if there is none."""
    raw = s.surface("raw")
    both = pd.concat([s.expectancy(raw), s.expectancy(raw, "cohort")], axis=1).loc[:last_complete]
    thin = findings.why_too_thin(s.smoothing.source(s), s.expectancy_age, s.to_age)
    both = both.dropna().drop(list(thin), errors="ignore")
    if both.empty:
        return ""
    implied, lived = both.iloc[-1]
    end = f" up to {s.to_age}" if s.to_age else ""
    return (
        f"Those aged {s.expectancy_age} in {both.index[-1]} lived {lived:.1f} more years{end}, "
        f"where that year’s rates gave {implied:.1f}"
    )


def expectancy(s: SurfaceSettings) -> Chart:
    raw, period, cohort = (
        s.expectancy(s.surface("raw")),
        s.expectancy(s.surface()),
        s.expectancy(s.surface(), "cohort"),
    )
    if period.isna().all():
        raise mc.DataError(f"{period.attrs['notes'][-1]} Choose another age, or other years.")
    plot = Plot(YEAR, YEARS_OF_LIFE)
    notes = [*period.attrs["notes"], *cohort.attrs["notes"]]
    if s.rates != "raw":
        plot.points(raw, "Period, raw")
        notes += [f"Raw points. {note}" for note in raw.attrs["notes"] if note not in notes]
    kind = "raw" if s.rates == "raw" else "smoothed"
    plot.line(period, "Period", hover=f"Period, {kind}")
    last_complete = run(
        last_complete_cohort, s.surface("raw"), age=s.expectancy_age, to_age=s.to_age
    )
    about_cohort = ""
    if cohort.notna().any():
        plot.line(cohort, "Cohort", PINK, hover=f"Cohort, {kind}")
        about_cohort = (
            f" Cohort: what those who reached {s.expectancy_age} in that year went on to live."
        )
    if cohort.loc[last_complete + 1 :].notna().any():
        plot.dotted_after(last_complete, f"Cohort, {kind} and partly extrapolated")
        about_cohort += " Where it is dotted some are still alive, and the rest is extrapolated."
    if s.data.simulated and s.truth:
        true_line(plot, s.expectancy(call(true_surface, s.smoothing.source(s))))
    name = words.capitalised(s.expectancy_name())
    return Chart(
        what_a_cohort_lived(s, last_complete) or s.expectancy_trend(name),
        f"{name}; the lines are {kind}. Period: if that year’s death rates lasted for ever."
        + about_cohort,
        figure(plot),
        notes,
        subject=name,
    )


def life_table(s: SurfaceSettings) -> Table:
    found = run(mc.life_table, s.surface(), year=s.table_year, age=s.single_ages[0])
    columns = {
        "age": ("Age", "d"),
        "m": ("Death rate, m", ".6f"),
        "q": ("Chance of dying, q", ".6f"),
        "survivors": ("Survivors", ",.0f"),
        "deaths": ("Deaths", ",.0f"),
        "years_lived": ("Years lived", ",.0f"),
        "life_expectancy": ("Life expectancy", ".2f"),
    }
    title, caption = f"Life table for {s.table_year}", "100,000 lives followed through that year’s"
    if s.rates == "raw":
        caption += " raw rates."
    else:
        blended = s.smoothing.years_blended(s.smoothing.source(s), s.table_year)
        title += ", smoothed" if blended == str(s.table_year) else f", smoothed over {blended}"
        caption += f" rates, from {s.smoothing.describe()}. Set Rates to Raw for its own table."
    return Table(title, caption, found.table, columns, found.notes)


def sentence(s: SurfaceSettings) -> str:
    return f"{s.expectancy_trend(words.whose(s.sex, s.expectancy_name()))}."


PAGE = Page(
    path="/surface",
    group="What happened?",
    name="Surface",
    order=10,
    question="How has mortality changed?",
    settings=SurfaceSettings,
    sentence=sentence,
    panels=[
        Panel("map", lexis_surface, height=440, on_click=mark_cell),
        *(Panel(along, partial(line_profile, along), "third", 260) for along in LINES),
        Panel("expectancy", expectancy),
        Panel("life_table", life_table, height=380, is_table=True),
    ],
    main_controls=["rates", "age"],
    method="""
A cell is one year of age by one calendar year. Its raw rate is deaths over exposure, the years
that people lived in it. The smoothed rate borrows from nearby cells; the Smoothing page shows how.
Blank cells have no data. The headlines use raw rates, so that a year's figure is its own. Where
fewer than 20 died at an age, they pool a few years and name them.

The rate m is taken as constant within a cell, and life expectancy is the exact integral:

```
q(x) = 1 − exp(−m(x))
e(x) = Σ  (chance of living from x to y) × q(y) / m(y),  over ages y from x on
```

Age 0 is the exception, since infants who die do so early: q = m / (1 + (1 − a) m), where a is
Andreev and Kingkade's mean age at death.

The table is closed with Kannisto's curve, logit m = a + b × age, fitted from age 80 and used from
95. A cohort has a value once the data have followed it to 95, which is dotted until it has all but
died out. Residuals are Poisson deviance residuals: about 95% lie between −2 and 2 if only chance
is left.

Source: Fledelius, Guillen, Nielsen and Vogelius, *Two-dimensional hazard estimation for longevity
analysis*.
""",
)
