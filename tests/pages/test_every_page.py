"""What must hold on every page, whatever it shows."""

import random

import plotly.graph_objects as go
import pytest
from flask import Flask

from mortality_ui.app.config import Config
from mortality_ui.execution.workspace import Workspace
from mortality_ui.settings.controls import Choice, Choices, RangeSlider, Rows, Text, Toggle, Years
from tests.made_up import COUNTRIES
from tests.viewing import (
    ANYTHING,
    PAGES,
    QUICK,
    Tab,
    assert_refusals_name_controls,
    assert_sound,
    resolved_link,
)

pytestmark = pytest.mark.parametrize("path", PAGES)
COUNTS = {"replicates", "paths", "risk.runs", "lives"}
# A backtest or a league of these is a long job, which has a test of its own.
SLOW = {"renshaw_haberman", "lee_carter_smooth", "lee_carter_smooth_b", "p_spline"}


@pytest.fixture
def workspace(warm_workspace):
    return warm_workspace


@pytest.mark.parametrize("population", ["denmark", "simulated"])
def test_built_in_data_fill_every_panel_with_valid_figures(workspace, path, population):
    tab = Tab(workspace, f"{path}?population={population}").settle()
    assert_sound(tab)
    assert (tab.problems, tab.link_notices, tab.response["notices"]) == ({}, [], [])
    is_simulated = population == "simulated" or path == "/portfolio"
    for panel in tab.panels:
        assert ("Simulated" in tab.text(f"source:{panel.id}")) == is_simulated
        if not panel.is_table:
            go.Figure(tab.figure(panel.id))
    assert tab.sentence.startswith("Simulated data.") == is_simulated


NEED_A_TREND = ("/forecast", "/windows", "/small-population", "/valuation", "/tour/history")
MAY_REFUSE = {
    # About 30 deaths a year: many cells have none, and no age expects five.
    "TINY": {
        "/bands": ["change"],
        "/frailty": ["tests"],
        "/windows": ["fit"],
        "/tour/map": ["sentence"],
        "/tour/history": ANYTHING,
    },
    "GAPS": {},
    "ONE": dict.fromkeys([*NEED_A_TREND, "/tour/leaning"], ANYTHING),
    # Nobody is followed past 65.
    "YOUNG": {"/surface": ["life_table"], "/tour/lifespan": ANYTHING},
    "DEATHLESS": dict.fromkeys(PAGES, ANYTHING),
    "STILL": {},
}


@pytest.mark.slow
@pytest.mark.parametrize("population", MAY_REFUSE)
def test_awkward_data_give_every_result_that_they_can_and_a_reason_for_the_rest(
    workspace, path, population
):
    tab = Tab(workspace, f"{path}?population={population}{QUICK.get(path, '')}").settle()
    assert_sound(tab, MAY_REFUSE[population].get(path, ()))
    assert_refusals_name_controls(tab)


@pytest.mark.slow
@pytest.mark.parametrize("bar", ["years=1980-1981", "years=1979-1982"])
def test_a_bar_that_holds_too_little_is_refused_by_the_names_of_controls(workspace, path, bar):
    tab = Tab(workspace, f"{path}?population=GAPS&{bar}{QUICK.get(path, '')}").settle()
    assert_sound(tab, ANYTHING)
    assert_refusals_name_controls(tab)


@pytest.mark.slow
def test_every_real_country_fills_every_panel(real_data, warm_cache, tmp_path, path):
    workspace = Workspace(Flask(__name__), Config((real_data / "hmd",), warm_cache, tmp_path))
    for number, code in enumerate(COUNTRIES.split()):
        for sex in (
            ("female", "male") if code in ("BEL", "ISL") else [("female", "male")[number % 2]]
        ):
            quick = QUICK.get(path, "")
            tab = Tab(workspace, f"{path}?population={code}&sex={sex}{quick}").settle()
            assert_sound(tab)
            assert (tab.problems, tab.link_notices) == ({}, []), (code, sex)


def any_allowed(entry, generator, avoided):
    control, domain = entry.control, entry.domain
    if isinstance(control, Text):
        return "1 -0.5%\n30 4%"
    if isinstance(control, Rows):
        rows = [list(row) for row in entry.value]
        column = generator.randrange(len(control.columns))
        generator.choice(rows)[column] = generator.choice(
            domain[column] or ["", "0", "0.5", "-3", "99"]
        )
        return control.to_text(rows)
    if isinstance(control, Years):
        return str(generator.randint(*domain))
    if isinstance(control, Choice):
        domain = [option for option in domain if option not in avoided]
    if isinstance(control, Toggle):
        return generator.random() < 0.5
    if isinstance(control, Choices):
        return generator.sample(list(domain), min(len(domain), generator.randint(0, 2)))
    if isinstance(control, Choice):
        return generator.choice(domain)

    def number():
        steps = round((domain[1] - domain[0]) / control.step)
        return round(
            domain[0] + control.step * generator.choice([0, steps, generator.randint(0, steps)]), 4
        )

    return sorted([number(), number()]) if isinstance(control, RangeSlider) else number()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_no_run_of_control_moves_breaks_the_page(workspace, path, seed):
    generator = random.Random(seed)
    turn = (seed + 3 * [*PAGES].index(path)) % 6
    population = ["denmark", "TINY", "GAPS", "YOUNG", "simulated", "ONE"][turn]
    tab = Tab(workspace, f"{path}?population={population}{QUICK.get(path, '')}").settle()
    avoided = {"BROKEN", *(SLOW if path in ("/windows", "/valuation", "/multi-state") else ())}
    for _ in range(15):
        link = tab.response["link"]
        entries = resolved_link(workspace, link).entries
        assert resolved_link(workspace, link).notices == [], link
        key = generator.choice([key for key in entries if entries[key].shown and key not in COUNTS])
        assert_sound(tab.settle({key: any_allowed(entries[key], generator, avoided)}), ANYTHING)
        assert_refusals_name_controls(tab)


def test_no_control_has_two_places(workspace, path):
    """A second copy would go on reporting its old value."""
    page = PAGES[path]
    places = ["bar", "main", "more", *page.folds, *(panel.id for panel in page.panels)]
    places += [*page.groups, *(f"{p.id}:{group}" for p in page.panels for group in page.groups)]
    for key, entry in resolved_link(workspace, path).entries.items():
        assert places.count(entry.place) == 1, key


def test_a_link_spells_out_every_setting_and_restores_the_view(workspace, path):
    first = Tab(workspace, f"{path}?sex=male&ages=30-95&years=1980-2010").settle()
    link = first.response["link"]
    assert all(f"&{key}=" in link for key in first.controls)
    again = Tab(workspace, link).settle()
    assert (again.link_notices, again.held) == ([], first.held)


@pytest.mark.slow
@pytest.mark.parametrize(
    "bad", ["1e400", "9" * 5000, "-55", "nan", "<script>", "0-99999999999", "\0"]
)
def test_a_bad_value_gives_a_message_and_the_default(workspace, path, bad):
    usual = resolved_link(workspace, path)
    for key, entry in usual.entries.items():
        if getattr(entry.control, "names_populations", False):
            continue  # Data that are not there have no default to stand in for them.
        settled = resolved_link(workspace, f"{path}?{key}={bad}")
        assert settled.settings == usual.settings
        assert len(settled.notices) == 1
        assert f"link’s {key} cannot be" in settled.notices[0]
        assert len(settled.notices[0]) < 400
