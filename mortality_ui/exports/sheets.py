"""The tables that a view can give: one for each panel, its rates, and its counts."""

from dataclasses import dataclass

import pandas as pd

from mortality_core import SettingsError
from mortality_core.life_tables.survival import chance_of_dying
from mortality_core.wording import listed, quoted
from mortality_ui.exports.snapshot import Snapshot
from mortality_ui.figures.numbers import Numbers, grid_numbers
from mortality_ui.figures.units import AGE, CENTRAL_RATE, Unit

_CHANCE = Unit("Chance of dying within the year, q", format=".6f")
_COUNTS = {
    "deaths": Unit("Deaths", format=",.2f"),
    "exposure": Unit("Central exposure, in person-years", format=",.2f"),
}


@dataclass(frozen=True)
class Sheet:
    title: str
    caption: str
    numbers: Numbers
    about: str
    """A few words for the name of a file, which holds neither title nor caption."""


def sheets_of(view: Snapshot) -> dict[str, Sheet]:
    """By name. `m` and `q` are the rates that the page is about, and `raw_m` is unsmoothed."""
    settings = view.settled.settings
    sheets = {
        panel: Sheet(content.title, content.caption, content.numbers(), panel)
        for panel, content in view.contents.items()
    }

    def add(
        name: str, title: str, caption: str, table: pd.DataFrame, unit: Unit, about: str
    ) -> None:
        sheets[name] = Sheet(title, caption, grid_numbers({"": table}, unit, AGE.title), about)

    for number, (kind, surface) in enumerate(reversed(settings.rate_tables().items())):
        prefix, rates = f"{kind.lower()}_" * (number > 0), surface.rates
        caption = " ".join(["Age down, year across.", *surface.notes])
        add(f"{prefix}m", f"{kind} death rates, m", caption, rates, CENTRAL_RATE, f"{kind} m")
        chances = pd.DataFrame(chance_of_dying(surface.grid), rates.index, rates.columns)
        add(
            f"{prefix}q",
            f"{kind} death rates as q = 1 − exp(−m)",
            caption,
            chances,
            _CHANCE,
            f"{kind} q",
        )
    for name, (title, table) in settings.closed_tables().items():
        add(
            name,
            title,
            " ".join(table.attrs["notes"]),
            table,
            _CHANCE,
            title.lower(),
        )
    data = settings.counts()
    for name, unit in _COUNTS.items():
        counts = getattr(data, name).rename(index={data.open_age: f"{data.open_age}+"})
        add(name, unit.title, "Age down, year across. A blank is missing.", counts, unit, name)
    return sheets


def main_table(view: Snapshot) -> str:
    """The page's first table or, if it has none, its main figure."""
    shown = [panel for panel in view.page.panels if panel.shown(view.settled.settings)]
    return next((p.id for p in shown if p.is_table), shown[0].id)


def chosen_sheet(view: Snapshot, name: str) -> Sheet:
    if name in view.problems:
        raise SettingsError(view.problems[name])
    if numbers := view.settled.settings.long_table(name):
        return Sheet(name, "", numbers, name)
    sheets = sheets_of(view)
    if name not in sheets:
        raise SettingsError(f"There is no table {quoted(name)}. Choose among {listed(sheets, 30)}.")
    return sheets[name]
