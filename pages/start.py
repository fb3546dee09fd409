"""The start page: a live surface, and the ways in."""

from dataclasses import replace

from mortality_ui.execution.context import catalogue, result
from mortality_ui.figures.colour_scales import rate_levels
from mortality_ui.figures.maps import lexis_map
from mortality_ui.page import Chart, Link, Page, Panel
from mortality_ui.settings.controls import Choice
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.panels import findings
from mortality_ui.shared.settings.guided import GuidedSettings
from mortality_ui.text import words

VIEWS = {"3d": "Landscape", "heat_map": "Map"}


def views(s: "StartSettings") -> dict[str, str]:
    return {"heat_map": VIEWS["heat_map"]} if s.is_a_line else VIEWS


setting = SettingOf["StartSettings"]()


class StartSettings(GuidedSettings):
    """The bar, and how the surface is drawn."""

    view: str = setting(Choice("Show as", views, buttons=True, place="surface"))


def surface(s: StartSettings) -> Chart:
    found = result(s.smoothed())
    scale = rate_levels(catalogue().load(replace(s.selected, ages=s.single_ages)))
    rates = s.cut(found.rates)
    reading = "The higher and lighter" if s.view == "3d" else "The lighter"
    return Chart(
        "The risk of dying, at every age and in every year",
        f"Smoothed. {reading}, the greater the risk.",
        lexis_map({"": rates}, scale, s.data, s.view, kinds=["smoothed"]),
        [*found.notes, *scale.notes(rates)],
        hint="Drag to turn it." if s.view == "3d" else "",
    )


def sentence(s: StartSettings) -> str:
    age, to_age = s.nearest_age(s.default_age), s.last_birthday()
    what = f"life expectancy at {age}" + (f" up to {to_age}" if to_age else "")
    return f"{findings.expectancy_trend(words.whose(s.sex, what), s.chosen_years, age, to_age)}."


PAGE = Page(
    path="/",
    group="",
    name="Start",
    order=0,
    kind="start",
    question="How long do we live, and how sure can we be?",
    intro="Mortality Explorer turns counts of deaths into life expectancies, pension prices and "
    "forecasts, and shows how uncertain each one is.",
    settings=StartSettings,
    sentence=sentence,
    panels=[Panel("surface", surface, height=410, sixths=6)],
    links=[
        Link("Explore", "/surface", "Every rate, model and setting, for an actuary."),
        Link("Load your data", "/data", "Drop in a spreadsheet, or national figures."),
    ],
    method="""
A death rate is the number of deaths at one age in one year, over the time that people lived at that
age. The sentence uses each year's own rates. In the picture, each is smoothed with its neighbours
in the chosen years: local constant, with bandwidths 2 (age) and 3 (year).
""",
)
