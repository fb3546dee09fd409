"""The scene on a forecast that jumps with each new year, and one that has a reference trend."""

from dataclasses import replace

import mortality_core as mc
from mortality_ui.execution.context import run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import BLUE, ORANGE
from mortality_ui.figures.units import YEARS_OF_LIFE, Unit
from mortality_ui.page import Chart, Link, Page, Panel
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.settings.guided import GuidedSettings
from mortality_ui.shared.settings.thinning import share_in_words, thinned, thinning_slider
from mortality_ui.text import words

YEARS_AHEAD, YEARS_USED = 20, 50
LINES = {"lee_carter": ("On its own", ORANGE), "saint": ("Leaning on 18 countries", BLUE)}
MADE_IN = Unit("Year in which the forecast was made", format="d", whole=True)


setting = SettingOf["StabilitySettings"]()


class StabilitySettings(GuidedSettings):
    """The bar, and how far the population is thinned."""

    halvings: int = setting(thinning_slider(lambda s: s.age))

    @property
    def age(self) -> int:
        return self.nearest_age(min(65, self.single_ages[1] - 10))

    @property
    def to_age(self) -> int:
        return max(min(95, self.single_ages[1] + 1), self.age + 1)

    @property
    def year(self) -> int:
        return self.years_with_data[1] + YEARS_AHEAD

    def stability(self) -> mc.Stability:
        lives = thinned(replace(self.whole, years=self.last_years(YEARS_USED)), self.halvings)
        return run(
            mc.stability, lives, year=self.year, age=self.age, to_age=self.to_age, models=[*LINES]
        )


def forecasts(s: StabilitySettings) -> Chart:
    found, plot = s.stability(), Plot(MADE_IN, YEARS_OF_LIFE)
    middle = found.forecasts.stack().mean()
    plot.fix_range(found.forecasts, [middle - 2, middle + 2])
    for model, (name, colour) in LINES.items():
        if found.forecasts[model].notna().any():
            doubt = " (not credible)" if model in found.not_credible else ""
            plot.line(found.forecasts[model], name + doubt, colour, "dot" if doubt else "solid", 3)
    return Chart(
        f"Years lived from {s.age} up to {s.to_age}, as forecast for {s.year}"
        + (f", simulated for {share_in_words(s.halvings)}" if s.halvings else ""),
        f"Every point is a forecast of the same year, {s.year}. Only the figures to hand differ.",
        figure(plot),
        # Having seen the future flatters a forecast's accuracy, of which this scene says nothing.
        [*map(str, found.notes)],
        subject="forecasts",
    )


def weeks(years: float) -> str:
    count = round(years * 52)
    return "under a week" if count < 1 else "about a week" if count == 1 else f"about {count} weeks"


def sentence(s: StabilitySettings) -> str:
    alone, leaning = s.stability().table["movement"].fillna(-1)
    who = f"a simulated {share_in_words(s.halvings)} of the" if s.halvings else "all"
    among = f"For {who} {words.people(s.sex)},"
    if leaning < 0:
        return f"{among} each new year moves their own forecast by {weeks(alone)} of life."
    if alone < 0:
        return (
            f"{among} too few die to make a forecast on its own. One that leans on other countries "
            f"moves by {weeks(leaning)} of life each year."
        )
    return (
        f"{among} each new year moves their own forecast by {weeks(alone)} of life, and one that "
        f"leans on other countries by {weeks(leaning)}."
    )


PAGE = Page(
    path="/tour/leaning",
    group="",
    name="Leaning",
    order=7,
    kind="scene",
    question="What can a small group do?",
    intro="With few deaths, one unlucky year can swing a forecast. A small group can borrow the "
    "direction of large countries instead. That is steadier, though it can still be wrong.",
    settings=StabilitySettings,
    sentence=sentence,
    panels=[Panel("forecasts", forecasts, height=400, sixths=6)],
    links=[
        Link(
            "The full page",
            "/small-population",
            "The gap from other countries.",
            lambda s: {"age": s.age, "halvings": s.halvings, "horizon": YEARS_AHEAD},
        )
    ],
    method="""
Period life expectancy in one fixed year is forecast from each of the last twelve years, on up to 35
years of data: by Poisson Lee–Carter, and by SAINT with its published trend, which ends in 2004.
""",
)
