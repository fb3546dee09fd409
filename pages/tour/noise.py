"""The scene that goes from raw rates to a smooth line."""

import math
from dataclasses import replace

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.units import RATE, YEAR
from mortality_ui.page import Changes, Chart, Link, Page, Panel
from mortality_ui.settings.controls import Slider
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.panels.surfaces import Profile, line_through
from mortality_ui.shared.settings.guided import GuidedSettings
from mortality_ui.text import words
from mortality_ui.text.words import counted

MAX_BANDWIDTH = 15
MAX_YEARS = 50
"""Over centuries, the fall in mortality would dwarf the noise."""


def bandwidth_in_words(bandwidth: float) -> str:
    return "Raw" if bandwidth == 1 else f"{2 * math.ceil(bandwidth) - 1} years"


setting = SettingOf["NoiseSettings"]()


class NoiseSettings(GuidedSettings):
    """The bar, and the bandwidth over years."""

    year_bandwidth: float = setting(
        Slider("From raw to smooth", (1, MAX_BANDWIDTH), reads=bandwidth_in_words)
    )

    @property
    def age(self) -> int:
        return self.nearest_age(40)

    def smoothed(self) -> Call[mc.Surface]:
        return call(
            mc.smooth, self.chosen_years, age_bandwidth=1, year_bandwidth=self.year_bandwidth
        )

    def cells(self) -> Profile:
        source = replace(self.selected, years=self.last_years(MAX_YEARS))
        found = line_through(source, "by_year", age=self.age, year=self.years[1])
        if not (found.deaths > 0).any():
            raise mc.DataError(
                words.Refusal(
                    f"Nobody died at {self.age} in these years. Choose older ages, or a larger "
                    "population.",
                    "ages",
                    "population",
                )
            )
        return found


def curve(s: NoiseSettings) -> Chart:
    surface, cells = result(s.smoothed()), s.cells()
    plot = Plot(YEAR, replace(RATE, log=False)).on_cells(cells).fix_range(cells.crude, 0)
    plot.points(cells.crude, "What was counted", size=8)
    name, does = "Blended", "blends each year with those around it"
    if s.year_bandwidth == 1:
        name, does = "Raw", "joins them, until you blend the years"
    return Chart(
        f"Deaths among every 1,000 {words.people(s.sex)} aged {s.age}",
        f"Each dot is one year’s count. The line {does}.",
        figure(plot.line(cells.rates_on(surface), name, width=3)),
        surface.notes,
    )


def sentence(s: NoiseSettings) -> str:
    deaths = s.cells().mean_deaths
    count = "less than one death" if deaths < 1 else f"about {counted(round(deaths), 'death')}"
    rests = f"A typical dot stands for {count}."
    first, last = s.last_years(MAX_YEARS)
    if first == last:
        return f"{rests} With one year, there is nothing to blend it with."
    if s.year_bandwidth == 1:
        return f"{rests} The line follows every jump, whether it is real or only luck."
    best = run(
        mc.choose_bandwidth,
        s.chosen_years,
        loss="deviance",
        age_bandwidths=[1],
        year_bandwidths=range(2, MAX_BANDWIDTH + 1),
        ages=(s.age, s.age),
        years=(first, last),
    ).year_bandwidth
    chosen_span, best_span = bandwidth_in_words(s.year_bandwidth), bandwidth_in_words(best)
    blending = f"{rests} Blending {chosen_span}"
    if best_span == chosen_span:
        return f"{blending} is the best balance between luck and blur."
    fault = "may still follow luck" if s.year_bandwidth < best else "may iron out real changes"
    return f"{blending} {fault}: for these figures, {best_span} is the best balance."


def in_full(s: NoiseSettings) -> Changes:
    """The settings with which the full page shows the same numbers."""
    return {
        "age": s.age,
        "smoothing.age_bandwidth": 1,
        "smoothing.year_bandwidth": s.year_bandwidth,
    }


PAGE = Page(
    path="/tour/noise",
    group="",
    name="Signal and noise",
    order=3,
    kind="scene",
    question="Which ups and downs are real?",
    intro="Even if the risk never changed, some years would be luckier than others. Drag the "
    "slider: blending years cancels the luck, but too much of it blurs what really happened.",
    settings=NoiseSettings,
    sentence=sentence,
    panels=[Panel("curve", curve, height=400, sixths=6)],
    links=[Link("The full page", "/smoothing", "Blend ages as well as years.", in_full)],
    method="""
The line is local constant smoothing over years alone. The best blend is chosen by cross-validation
at this age, which leaves out one cell at a time and scores it by Poisson deviance.
""",
)
