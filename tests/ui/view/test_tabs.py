"""Tabs, typed values and ranked notes, on a page made for the purpose."""

import pandas as pd
import pytest

from mortality_core.wording import Caution
from mortality_ui.page import Page, Panel, Table
from mortality_ui.settings.controls import Slider, Toggle
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.settings.selection import Selection
from tests.viewing import PAGES, Tab, words_in

setting = SettingOf["TrialSettings"]()


class TrialSettings(Selection):
    extra: bool = setting(Toggle("Extra", default=True))
    rate: float = setting(Slider("Rate", (-0.02, 0.1), default=0.02, step=0.0025, percent=True))
    size: int = setting(Slider("Size", (100, 20_000), default=1000, step=100))
    width: float = setting(Slider("Width", (1, 20), default=2, step=0.5))
    power: float = setting(
        Slider("Penalty", (0, 6), default=2, step=0.1, reads=lambda p: f"{10**p:,.0f}")
    )
    start: int = setting(
        Slider("Starts", (0, 100), default=60, reads=lambda age: f"at {age}" if age else "at once")
    )


@pytest.fixture
def built(monkeypatch):
    """The ids of the panels that were built, in order."""
    built = []

    def panel(name, tab, notes=(), **more):
        def build(_):
            built.append(name)
            return Table(name, "", pd.DataFrame({"x": [1]}), {"x": ("X", "")}, notes)

        return Panel(name, build, is_table=True, tab=tab, **more)

    panels = [
        panel("a", "First", ["Routine.", Caution("In the sentence."), Caution("Mind this.")]),
        panel("b", "First", ["Routine.", Caution("Mind this."), "Another."]),
        panel("c", "Second", shown=lambda s: s.extra),
        panel("d", "Third"),
        panel("e", "Third"),
    ]
    page = Page(
        "/trial", "", "Trial", 0, "?", TrialSettings, lambda _: "In the sentence.", panels, ""
    )
    monkeypatch.setitem(PAGES, page.path, page)
    return built


def tabs_of(tab):
    buttons = [each["props"] for each in tab.shown["tabs"]["children"]]
    return {each["children"]: each["aria-selected"] == "true" for each in buttons}


def test_only_the_tab_that_holds_the_panel_is_built(workspace, built):
    tab = Tab(workspace, "/trial?panel=e")
    assert tab.link_notices == []
    tab.ask(panel="e")
    assert (built, tab.response["panel"]) == (["d", "e"], "d")
    assert tabs_of(tab) == {"First": False, "Second": False, "Third": True}
    assert tab.shown["panel:a"]["className"] == "panel closed"
    assert "panel" not in tab.response["link"]


@pytest.mark.parametrize("panel", ["c", "gone", ""])
def test_the_first_tab_stands_in_for_one_that_is_not_there(workspace, built, panel):
    tab = Tab(workspace, "/trial?extra=false").ask(panel=panel)
    assert (built, tab.response["panel"]) == (["a", "b"], "")
    assert tabs_of(tab) == {"First": True, "Third": False}


def test_a_warning_stays_in_sight_and_each_note_is_said_once(workspace, built):
    tab = Tab(workspace, "/trial").ask(panel="")

    def seen(part):
        items = tab.shown[part]["children"]
        return [words_in(each) for each in items if each["props"].get("className") != "said"]

    assert [seen("warnings:a"), seen("warnings:b")] == [["Mind this."], []]
    assert [seen("notes:a"), seen("notes:b")] == [["Routine."], ["Another."]]
    assert tab.text("note-count:b") == "1 note"


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("rate", "2.37%", 0.0237),
        ("rate", "−1", -0.01),
        ("rate", "3,5 %", 0.035),
        ("rate", "0,125", 0.00125),
        ("size", "12,345", 12_345),
        ("width", "2.25", 2.25),
        ("power", "1,000", 3),
        ("power", "1e5", 5),
        ("start", "67", 67),
        ("start", "At once", 0),
        ("start", "0", 0),
        ("years", "1990 to 2000", (1990, 2000)),
        ("years", "2000–1990", (1990, 2000)),
        ("ages", "65", (65, 65)),
    ],
)
def test_a_typed_value_is_read_in_the_sliders_own_units(workspace, built, key, text, value):
    tab = Tab(workspace, "/trial").ask(action=key, typed=text)
    assert (tab.value(key), tab.response["notices"]) == (value, [])


@pytest.mark.parametrize(
    ("key", "text", "cure"),
    [
        ("rate", "25", "a number from −2% to 10%"),
        ("rate", "high", "a number from −2% to 10%"),
        ("size", "150.5", "a whole number from 100 to 20000"),
        ("width", "2 or 3", "a number from 1 to 20"),
        ("width", "1e999", "a number from 1 to 20"),
        ("power", "0.5", "a value from 1 to 1,000,000"),
        ("power", "0", "a value from 1 to 1,000,000"),
        ("years", "1950-2000", "the first and the last, within 1974–2012"),
    ],
)
def test_a_bad_typed_value_changes_nothing_and_says_the_cure(workspace, built, key, text, cure):
    tab = Tab(workspace, "/trial").ask()
    before = tab.value(key)
    (notice,) = tab.ask(action=key, typed=text).response["notices"]
    assert notice.endswith(f"cannot be “{text}”. Type {cure}.")
    assert tab.value(key) == before
