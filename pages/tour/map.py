"""The scene on how to read the surface, with the years played through."""

from dataclasses import replace
from typing import Any, ClassVar

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.calls import call
from mortality_ui.execution.context import catalogue, result, run
from mortality_ui.figures.colour_scales import rate_levels
from mortality_ui.figures.maps import lexis_map, up_to_year
from mortality_ui.figures.units import RATE
from mortality_ui.page import Chart, Link, Page, Panel
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.panels import findings
from mortality_ui.shared.settings.controls import year_slider
from mortality_ui.shared.settings.guided import GuidedSettings
from mortality_ui.shared.settings.smoothing import UNSMOOTHED
from mortality_ui.text import words

FLAGGED, MIN_LIVES = (10, 40, 70, 90), 10


setting = SettingOf["MapSettings"]()


class MapSettings(GuidedSettings):
    """The bar, and the year up to which the map is drawn."""

    # What is said of one year must hold for that year, so only ages are blended.
    smoothing_options: ClassVar[dict[str, Any]] = {"age_bandwidth": 2, "year_bandwidth": 1}
    year: int = setting(year_slider("Year", motion="play"))

    @property
    def age(self) -> int:
        return self.nearest_age(70)

    def raw_rates(self) -> pd.DataFrame:
        """The raw rates, blank where lives are so few that a rate of zero would look like
        safety."""
        rates = self.cut(run(mc.crude_surface, self.chosen_years).rates)
        return rates.where(self.cut(self.data.exposure) >= MIN_LIVES)


def mortality_map(s: MapSettings) -> Chart:
    surface = result(s.smoothed())
    raw = s.raw_rates()
    rates = s.cut(surface.rates).where(raw.notna())
    scale = rate_levels(catalogue().load(replace(s.selected, ages=s.single_ages)))
    known = raw[s.year].dropna().to_dict()
    flags = {
        age: f"Age {age}: {RATE.number(known[age], 2)} in 1,000" for age in FLAGGED if age in known
    }
    return Chart(
        f"How many of every 1,000 {words.people(s.sex)} died in {s.year}",
        "Years run across, and ages upwards. Dark means that few died, and light that many did.",
        up_to_year(lexis_map({"": rates}, scale, s.data, kinds=["smoothed"]), s.year, flags),
        [*surface.notes, *scale.notes(rates), f"Ages with under {MIN_LIVES} people are blank."],
    )


def sentence(s: MapSettings) -> str:
    rates = s.raw_rates().T[s.age].dropna()
    if s.year not in rates.index:
        return f"At age {s.age} there are {words.no_data_for([s.year])}. Choose another “Year”."
    thin = findings.why_too_thin(
        s.chosen_years, s.age, s.age + 1, findings.MIN_DEATHS_WITH_INTERVAL
    )
    if s.year in thin:
        return f"{findings.too_thin(f'the risk of dying at {s.age}', thin[s.year])}."
    first = next(year for year in rates.index if year not in thin)
    digits = 2 if RATE.number(rates[first], 2) != RATE.number(rates[s.year], 2) else 3
    earlier, rate = (RATE.number(rates[year], digits) for year in (first, s.year))
    now = f"In {s.year}, about {rate} of every 1,000 {words.people(s.sex)} aged {s.age} died"
    if s.year == first:
        return f"{now}."
    drawn = call(mc.bands, s.chosen_years, age=s.age, seed=0, **UNSMOOTHED)
    then = f"{now}, against {earlier} in {first}"
    try:
        change = run(mc.Bands.change, drawn, first, s.year)
    except mc.DataError:
        return f"{then}. There were too few deaths to tell a real change from luck."
    return f"{then}. {words.luck_or_not(change.estimate, change.significant)}"


PAGE = Page(
    path="/tour/map",
    group="",
    name="The map",
    order=2,
    kind="scene",
    question="What does mortality look like on a map?",
    intro="Each spot is one age in one year. Follow a colour from left to right: where it climbs, "
    "people meet the same risk later in life. A light upright stripe is a deadly year.",
    settings=MapSettings,
    sentence=sentence,
    panels=[Panel("map", mortality_map, height=400, sixths=6)],
    links=[
        Link(
            "The full page",
            "/surface",
            "The map, with all of its layers.",
            lambda s: {"age": s.age, "year": s.year, "smoothing.year_bandwidth": 1},
        )
    ],
    method="""
The map holds death rates smoothed over ages alone, on a logarithmic colour scale. The sentence and
the labels give each age's own rate. A change is called
real if its 95% bootstrap interval, from 1,000 replicates, excludes zero.
""",
)
