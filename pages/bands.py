"""Bootstrap bands, and whether a difference is more than chance."""

from dataclasses import replace
from typing import Annotated

import pandas as pd

import mortality_core as mc
from mortality_core.arrays import Span
from mortality_core.data.profiles import profile
from mortality_core.data.surface import true_surface
from mortality_core.life_tables.paths import CLOSING_AGE
from mortality_core.life_tables.quantities import by_year
from mortality_core.smoothing.bands import Bands, Difference
from mortality_ui import words
from mortality_ui.figures.charts import figure, interval_figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.profiles import rate_plot, true_line
from mortality_ui.figures.units import CHANCE, PRICE, RATE, YEAR, YEARS_OF_LIFE
from mortality_ui.page import Chart, Page, Panel, Table
from mortality_ui.running.calls import Call, call
from mortality_ui.running.visit import catalogue, result, results, run
from mortality_ui.settings.controls import Choice, Choices, Nested, Number, Slider, Toggle
from mortality_ui.settings.shared import (
    BASES,
    SEXES,
    TRUTH,
    Selection,
    Smoothing,
    age_slider,
    interest_slider,
    other_population,
    population_label,
    sexes_of,
    year_slider,
)

QUANTITIES = {
    "life_expectancy": "Life expectancy",
    "hazard": "Death rate",
    "survival": "Chance of reaching an age",
    "annuity": "Price of a pension",
}
UNITS = {"life_expectancy": YEARS_OF_LIFE, "hazard": RATE, "survival": CHANCE, "annuity": PRICE}
ALONG = {"by_year": "Over years", "by_age": "Over ages"}
DRAWS = {"poisson": "Poisson", "binomial": "Binomial", "overdispersed": "Overdispersed"}
REPLICATES = {count: f"{count:,}" for count in (200, 500, 1000, 2000, 5000, 10_000)}


def bases(s: "BandsSettings") -> dict[str, str]:
    return BASES if s.last_cohort() >= s.years[0] else {"period": BASES["period"]}


def comparisons(s: "BandsSettings") -> dict[str, str]:
    first, last = s.band_years()
    return ({"years": "Two years"} if first < last else {}) | {"populations": "Two populations"}


def ages_offered(s: "BandsSettings") -> dict[int, str]:
    youngest, oldest = s.single_ages
    return {age: str(age) for age in range(youngest, min(oldest + 1, s.stop() or oldest + 1))}


def usual_ages(s: "BandsSettings") -> tuple[int, ...]:
    usual = (30, 50, 70, 90) if s.quantity == "hazard" else (60, 70, 80, 90)
    return usual if ages_offered(s).keys() & usual else (s.age,)


def other_sexes(s: "BandsSettings") -> dict[str, str]:
    """The same lives must not stand on both sides of a comparison."""
    if s.other_population != s.population:
        return sexes_of(s.other_population)
    return {s.opposite_sex: SEXES[s.opposite_sex]}


def usual_rival(s: "BandsSettings") -> str:
    return s.population if s.has_opposite_sex else s.another_population


def years_compared(s: "BandsSettings") -> Span:
    first, last = s.band_years()
    return (s.first_year + 1 if s.compare == "years" else first), last


def between_populations(s: "BandsSettings") -> bool:
    return s.compare == "populations"


class BandsSettings(Selection):
    quantity: Annotated[str, Choice("Quantity", QUANTITIES)]
    along: Annotated[
        str, Choice("Draw it", ALONG, buttons=True, shown=lambda s: s.quantity == "hazard")
    ]
    age: Annotated[int, age_slider("Age", 60)]
    year: Annotated[int, year_slider("Year", shown=lambda s: s.by_age)]
    lifelong: Annotated[
        bool,
        Toggle(
            "For the whole of life",
            default=lambda s: s.last_birthday() is None,
            shown=lambda s: s.quantity in ("life_expectancy", "annuity"),
        ),
    ]
    to_age: Annotated[
        int,
        Slider(
            "Up to age",
            lambda s: (s.age + 1, s.last_birthday() or 120),
            default=99,
            shown=lambda s: s.has_end,
        ),
    ]
    interest: Annotated[float, interest_slider(shown=lambda s: s.quantity == "annuity")]
    level: Annotated[
        float, Slider("Confidence level", (0.5, 0.99), default=0.95, step=0.01, percent=True)
    ]
    truth: Annotated[bool, TRUTH]
    smoothing: Annotated[Smoothing, Nested()]
    basis: Annotated[
        str,
        Choice("Basis", bases, buttons=True, place="more", shown=lambda s: s.quantity != "hazard"),
    ]
    draw: Annotated[str, Choice("Redraw deaths as", DRAWS, place="more")]
    replicates: Annotated[int, Choice("Replicates", REPLICATES, default=1000, place="more")]
    seed: Annotated[int, Number("Seed", (0, 2**31 - 1), place="more")]
    compare: Annotated[str, Choice("Compare", comparisons, place="change")]
    first_year: Annotated[
        int,
        Slider(
            "Earlier year",
            lambda s: (s.band_years()[0], s.band_years()[1] - 1),
            place="change",
            shown=lambda s: s.compare == "years",
        ),
    ]
    last_year: Annotated[
        int,
        Slider("Year compared", years_compared, default=lambda s: s.years[1], place="change"),
    ]
    other_population: Annotated[
        str, other_population(usual_rival, place="change", shown=between_populations)
    ]
    other_sex: Annotated[
        str,
        Choice(
            "Their sex",
            other_sexes,
            default=lambda s: s.sex,
            place="change",
            shown=between_populations,
        ),
    ]
    four_ages: Annotated[
        tuple[int, ...], Choices("Ages drawn", ages_offered, default=usual_ages, place="ages")
    ]

    @property
    def by_age(self) -> bool:
        return self.quantity == "hazard" and self.along == "by_age"

    @property
    def has_end(self) -> bool:
        return self.quantity == "survival" or (self.quantity != "hazard" and not self.lifelong)

    def stop(self) -> int | None:
        return self.to_age if self.has_end else None

    def last_cohort(self) -> int:
        """The last year whose cohort the data follow far enough."""
        data = catalogue().load(self.smoothing.source(self))
        end = data.cells.ages.stop
        followed_to = self.to_age if self.has_end and self.to_age <= end else min(CLOSING_AGE, end)
        return data.years[-1] - max(followed_to - self.age - 1, 0)

    def band_years(self) -> Span:
        first, last = self.years_with_data
        if self.basis == "period" or self.quantity == "hazard":
            return first, last
        return first, min(last, self.last_cohort())

    def terms(self, age: int) -> dict[str, object]:
        if self.quantity == "hazard":
            return {"quantity": "hazard", "age": age}
        interest = self.interest if self.quantity == "annuity" else 0.0
        return {
            "quantity": self.quantity,
            "age": age,
            "to_age": self.stop(),
            "interest": interest,
            "basis": self.basis,
        }

    def bands(self, what: dict[str, object], **other: str) -> Call[Bands]:
        """The level is applied afterwards, so that its slider draws nothing again."""
        drawn = call(
            mc.bands,
            self.smoothing.source(self, **other),
            replicates=self.replicates,
            draw=self.draw,
            seed=self.seed,
            **what,
            **self.smoothing.options(),
        )
        return call(Bands.at_level, drawn, self.level)

    def by_year(self, age: int) -> Call[Bands]:
        return self.bands(self.terms(age) | {"years": self.years})

    def main(self) -> Call[Bands]:
        if self.by_age:
            return self.bands({"year": self.year, "ages": self.single_ages})
        return self.by_year(self.age)

    def name(self, age: str | int) -> str:
        end = f" up to {self.to_age}" if self.has_end else ""
        basis = "cohort " if self.basis == "cohort" else ""
        return {
            "hazard": f"death rate at {age}",
            "life_expectancy": f"{basis}life expectancy at {age}{end}",
            "survival": f"{basis}chance at {age} of reaching {self.to_age}",
            "annuity": f"{basis}price for a pension of 1,000 a year from {age}{end}",
        }[self.quantity]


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
