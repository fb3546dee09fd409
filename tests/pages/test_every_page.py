"""What must hold on every page, whatever it shows."""

import random
import re

import numpy as np
import plotly.graph_objects as go
import pytest
from flask import Flask

from mortality_ui.running.workspace import Workspace
from mortality_ui.settings.controls import Choice, Choices, RangeSlider, Toggle
from tests.made_up import config
from tests.viewing import PAGES, Tab, settled_link, unpacked

pytestmark = pytest.mark.parametrize("path", PAGES)
COUNTRIES = "AUS AUT BEL CAN CHE DEUTW DNK ESP FIN FRATNP GBR_NP ISL ITA JPN NLD NOR PRT SWE USA"


def assert_sound(tab):
    """Each panel holds something to see or a plain reason, and no text is garbled."""
    link = tab.response["link"]
    texts = [tab.sentence, *tab.problems.values()]
    for panel in PAGES[tab.path].panels:
        if panel.id in tab.problems:
            continue
        texts += [
            tab.text(f"title:{panel.id}"),
            tab.text(f"caption:{panel.id}"),
            *tab.notes(panel.id),
        ]
        if panel.is_table:
            assert tab.rows(panel.id), (panel.id, link)
        else:
            arrays = [trace.get("z", trace["y"]) for trace in tab.figure(panel.id)["data"]]
            values = [unpacked(array) if isinstance(array, dict) else array for array in arrays]
            assert any(np.isfinite(each).any() for each in values), (panel.id, link)
    for text in texts:
        assert not re.search(r"A fault|Give a |\b(nan|inf|None)\b|\de-\d|[a-z]_[a-z]", text), (
            text,
            link,
        )


@pytest.mark.parametrize("population", ["denmark", "simulated"])
def test_built_in_data_fill_every_panel_with_valid_figures(workspace, path, population):
    tab = Tab(workspace, f"{path}?population={population}").settle()
    assert_sound(tab)
    assert (tab.problems, tab.link_notices, tab.response["notices"]) == ({}, [], [])
    for panel in PAGES[path].panels:
        assert ("Simulated" in tab.text(f"source:{panel.id}")) == (population == "simulated")
        if not panel.is_table:
            go.Figure(tab.figure(panel.id))
    assert tab.sentence.startswith("Simulated data.") == (population == "simulated")


@pytest.mark.parametrize("population", ["TINY", "GAPS", "ONE", "YOUNG", "DEATHLESS", "STILL"])
def test_awkward_data_give_a_result_or_a_reason(workspace, path, population):
    assert_sound(Tab(workspace, f"{path}?population={population}").settle())


def test_every_real_country_fills_every_panel(real_data, tmp_path, path):
    workspace = Workspace(Flask(__name__), config(tmp_path, real_data / "hmd"))
    for number, code in enumerate(COUNTRIES.split()):
        for sex in (
            ("female", "male") if code in ("BEL", "ISL") else [("female", "male")[number % 2]]
        ):
            quick = "&replicates=200" * (path == "/bands")
            tab = Tab(workspace, f"{path}?population={code}&sex={sex}{quick}").settle()
            assert_sound(tab)
            assert (tab.problems, tab.link_notices) == ({}, []), (code, sex)


def any_allowed(entry, chance):
    control, domain = entry.control, entry.domain
    if isinstance(control, Toggle):
        return chance.random() < 0.5
    if isinstance(control, Choices):
        return chance.sample(list(domain), min(len(domain), chance.randint(0, 2)))
    if isinstance(control, Choice):
        return chance.choice([option for option in domain if option != "BROKEN"])

    def number():
        steps = round((domain[1] - domain[0]) / control.step)
        return round(
            domain[0] + control.step * chance.choice([0, steps, chance.randint(0, steps)]), 4
        )

    return sorted([number(), number()]) if isinstance(control, RangeSlider) else number()


@pytest.mark.parametrize("seed", range(6))
def test_no_run_of_control_moves_breaks_the_page(workspace, path, seed):
    chance = random.Random(seed)
    population = ["denmark", "TINY", "GAPS", "YOUNG", "simulated", "ONE"][seed % 6]
    tab = Tab(
        workspace, f"{path}?population={population}" + "&replicates=200" * (path == "/bands")
    ).settle()
    for _ in range(15):
        link = tab.response["link"]
        entries = settled_link(workspace, link).entries
        assert settled_link(workspace, link).notices == [], link
        key = chance.choice([key for key in entries if entries[key].shown and key != "replicates"])
        assert_sound(tab.settle({key: any_allowed(entries[key], chance)}))


def test_a_link_spells_out_every_setting_and_restores_the_view(workspace, path):
    first = Tab(workspace, f"{path}?sex=male&ages=30-95&years=1980-2010").settle()
    link = first.response["link"]
    assert all(f"&{key}=" in link for key in first.controls)
    again = Tab(workspace, link).settle()
    assert (again.link_notices, again.held) == ([], first.held)


@pytest.mark.parametrize(
    "bad", ["1e400", "9" * 5000, "-5", "nan", "<script>", "0-99999999999", "\0"]
)
def test_a_bad_value_gives_a_message_and_the_default(workspace, path, bad):
    usual = settled_link(workspace, path)
    for key in usual.entries:
        settled = settled_link(workspace, f"{path}?{key}={bad}")
        assert settled.settings == usual.settings
        assert len(settled.notices) == 1
        assert f"link’s {key} cannot be" in settled.notices[0]
        assert len(settled.notices[0]) < 400
