"""The scene on how many of 100 people reach 80, 90 and 100."""

from typing import Any, ClassVar

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.context import run
from mortality_ui.figures.charts import icon_arrays
from mortality_ui.figures.units import AGE, CHANCE
from mortality_ui.page import Changes, Chart, Link, Page, Panel
from mortality_ui.settings.controls import Slider
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.panels import findings
from mortality_ui.shared.settings.guided import GuidedSettings
from mortality_ui.shared.settings.selection import sex_choice
from mortality_ui.shared.settings.smoothing import UNSMOOTHED
from mortality_ui.text import words
from mortality_ui.text.words import listed

MILESTONES = (80, 90, 100)


setting = SettingOf["LifespanSettings"]()


class LifespanSettings(GuidedSettings):
    """The bar, and the age that the people have now."""

    smoothing_options: ClassVar[dict[str, Any]] = UNSMOOTHED
    sex: str = setting(sex_choice(place="main"))
    age: int = setting(
        Slider("Age now", lambda s: (s.single_ages[0], s.nearest_age(79)), default=65)
    )

    @property
    def year(self) -> int:
        return self.years_with_data[1]

    def milestones(self) -> list[int]:
        end = self.last_birthday() or MILESTONES[-1]
        return [age for age in MILESTONES if self.age < age <= end]


def survivors(s: LifespanSettings) -> tuple["pd.Series[float]", list[str]]:
    found = {
        age: run(mc.survival_probability, s.chosen_years, age=s.age, to_age=age)
        for age in s.milestones()
    }
    if s.age >= MILESTONES[-1]:
        raise mc.DataError(words.Refusal("These people are 100 already. Start younger.", "ages"))
    chances = pd.Series({age: each[s.year] for age, each in found.items()}, dtype=float).dropna()
    if chances.empty:
        raise mc.DataError(
            words.Refusal(
                f"These data do not show who lives from {s.age} to 80, 90 or 100. Choose another "
                "population, or other years.",
                "population",
                "years",
            )
        )
    if reason := findings.why_too_thin(s.chosen_years, s.age, chances.index[-1]).get(s.year):
        raise mc.DataError(
            words.Refusal(
                f"{findings.too_thin('these chances', reason)}. Choose a larger population.",
                "population",
            )
        )
    return chances, [note for each in found.values() for note in each.attrs["notes"]]


def count(chance: float) -> str:
    """A chance as a number of people in 100. A rounded 0 or 100 would promise too much."""
    people = round(100 * chance)
    return {0: "fewer than 1", 100: "nearly all"}.get(people, str(people))


def crowd(s: LifespanSettings) -> Chart:
    chances, notes = survivors(s)
    titles = [f"{words.capitalised(count(p))} live to {age}" for age, p in chances.items()]
    return Chart(
        f"Of 100 {words.people(s.sex)} aged {s.age}",
        "Each dot is one person. The blue ones reach that birthday, if risks stay as they were "
        f"in {s.year}.",
        icon_arrays(chances, titles, AGE, CHANCE),
        notes,
    )


def sentence(s: LifespanSettings) -> str:
    reached = listed(f"{count(chance)} reach {age}" for age, chance in survivors(s)[0].items())
    return (
        f"Of 100 {words.people(s.sex)} aged {s.age}, {reached.replace(' reach', ' would reach', 1)}"
        f", if the risk of dying at each age stayed as it was in {s.year}."
    )


def in_full(s: LifespanSettings) -> Changes:
    """The settings with which the full page shows the same numbers."""
    return {"quantity": "survival", "age": s.age, "to_age": min([*s.milestones()[1:], 90])}


PAGE = Page(
    path="/tour/lifespan",
    group="",
    name="Lifespan",
    order=1,
    kind="scene",
    question="How long do people live?",
    intro="Nobody knows how long one person will live. But for a crowd, the share who reach each "
    "birthday is steady enough to plan on. If risks fall in future, more will get there.",
    settings=LifespanSettings,
    sentence=sentence,
    panels=[Panel("crowd", crowd, height=400, sixths=6)],
    main_controls=("sex", "age"),
    links=[Link("The full page", "/bands", "This chance, year by year.", in_full)],
    method="""
The chance of reaching an age is exp(−Σ m), over the last chosen year's own death rates m.
It is a period figure, and allows for no later improvement.
""",
)
