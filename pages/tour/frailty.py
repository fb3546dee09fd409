"""The scene on frailty: why the survivors' death rate bends."""

from dataclasses import replace

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import BLUE, GREEN, GREY, ORANGE
from mortality_ui.figures.units import AGE, RATE
from mortality_ui.page import Changes, Chart, Link, Page, Panel
from mortality_ui.settings.controls import Slider
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.settings.guided import GuidedSettings
from mortality_ui.text import words

FIRST_AGE, AGES_DRAWN, YEARS_POOLED, MAX_VARIANCE = 80, 20, 10, 0.5
DIFFERENCES = {0: "Not at all", 0.05: "A little", 0.25: "Somewhat", MAX_VARIANCE: "A lot"}
MIN_DEATHS = 5
"""The fewest deaths at an age for which a dot is drawn."""


def fitted_variance(s: "HeterogeneitySettings") -> float:
    try:
        return round(float(result(s.fit()).estimates["variance"]), 2)
    except mc.DataError:
        return 0.0


setting = SettingOf["HeterogeneitySettings"]()


class HeterogeneitySettings(GuidedSettings):
    """The bar, and the variance of frailty."""

    variance: float = setting(
        Slider(
            "How much people differ",
            (0, MAX_VARIANCE),
            default=fitted_variance,
            step=0.01,
            reads=lambda v: next(text for most, text in DIFFERENCES.items() if v <= most),
        )
    )

    @property
    def from_age(self) -> int:
        return self.nearest_age(min(FIRST_AGE, self.single_ages[1] - 15))

    @property
    def last_age(self) -> int:
        return min(self.from_age + AGES_DRAWN, max(self.single_ages[1], self.from_age + 1))

    def fit(self) -> Call[mc.FrailtyFit]:
        ages = self.from_age, self.ages[1]
        source = replace(self.whole, ages=ages, years=self.last_years(YEARS_POOLED))
        return call(mc.fit_frailty, source, frailty="gamma", baseline="gompertz")

    def lives(self, variance: float) -> pd.DataFrame:
        return run(mc.FrailtyFit.selection, self.fit(), variance).loc[: self.last_age]


def converged_fit(s: HeterogeneitySettings) -> mc.FrailtyFit:
    fit = result(s.fit())
    if not fit.converged:
        raise mc.DataError(
            words.Refusal(
                "No steady pattern could be found at these ages. Choose other data.",
                "ages",
                "population",
            )
        )
    return fit


def bend(s: HeterogeneitySettings) -> Chart:
    fit = converged_fit(s)
    lives, widest = s.lives(s.variance), s.lives(MAX_VARIANCE)
    counted = fit.table.loc[fit.table["deaths"] >= MIN_DEATHS, "crude"].loc[: lives.index[-1]]
    plot = Plot(AGE, RATE).fix_range(widest, counted, margin=0.02)
    if s.variance:
        plot.line(lives["frail"], "A frail person", ORANGE, "dash", 1.8)
        plot.line(lives["robust"], "A hardy person", GREEN, "dash", 1.8)
        plot.line(lives["average"], "If all were alike", GREY, "dot", 1.6)
    plot.line(lives["survivors"], "The survivors", BLUE, width=3.2)
    plot.points(counted, "What was counted", size=7)
    notes = [*fit.notes, f"Ages with fewer than {MIN_DEATHS} deaths have no dot."]
    return Chart(
        "If the frail die first, the survivors’ line bends downwards"
        if s.variance
        else "If everyone were alike, the line would be straight",
        "The scale is squeezed, so that a risk which keeps doubling makes a straight line.",
        figure(plot),
        notes,
        subject="selection",
    )


def sentence(s: HeterogeneitySettings) -> str:
    fit = converged_fit(s)
    if fit.p_value >= 0.05:
        seen = "The dots themselves show no clear bend."
    elif fit.fits_poorly:
        seen = "The dots do bend, though this picture does not explain all of their shape."
    else:
        seen = "The dots do bend, by more than luck would explain."
    if not s.variance:
        return (
            f"If all {words.people(s.sex)} were alike, the survivors would be like all the rest. "
            f"{seen}"
        )
    lives = s.lives(s.variance)
    age = int(lives.index[-1])
    gap = words.above(lives["survivors"][age], lives["average"][age])
    return (
        f"If {words.people(s.sex)} differ this much at {s.from_age}, the risk at {age} is {gap} "
        f"lower than if they were all alike, because the frail have gone. {seen}"
    )


def in_full(s: HeterogeneitySettings) -> Changes:
    """The settings with which the full page shows the same numbers."""
    first, last = s.last_years(YEARS_POOLED)
    pooled = len(range(first, last + 1))
    return {"baseline": "gompertz", "year": last, "years_pooled": pooled, "from_age": s.from_age}


PAGE = Page(
    path="/tour/frailty",
    group="",
    name="The frail",
    order=5,
    kind="scene",
    question="What if the frail die first?",
    intro="Suppose that each person’s risk keeps rising at the same pace. The frail die sooner, so "
    "those who are left are ever hardier. The slider starts where it best matches the dots.",
    settings=HeterogeneitySettings,
    sentence=sentence,
    panels=[Panel("bend", bend, height=400, sixths=6)],
    links=[Link("The full page", "/frailty", "Test this against the data.", in_full)],
    method=f"""
A Gompertz baseline with gamma frailty is fitted to the last {YEARS_POOLED} years, pooled. The
slider sets the variance of frailty among those alive at the first age, and leaves their average
hazard as fitted. The frail and the hardy person stand at its 90th and 10th percentiles. A bend is
consistent with frailty, and does not prove it.
""",
)
