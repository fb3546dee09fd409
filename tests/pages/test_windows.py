"""The page of backtest windows: its first screen, and its offer of a long series."""

import pytest
from flask import Flask

import mortality_core as mc
from mortality_ui.execution.workspace import Workspace
from tests.made_up import config
from tests.viewing import Tab

SHORT = "Too short to show much"


def first_tab(workspace, query=""):
    return Tab(workspace, f"/windows?{query}").settle(panel="")


def test_the_first_tab_has_the_error_and_the_price_that_the_sentence_quotes(workspace):
    tab = first_tab(workspace)
    women = mc.sample("denmark", sex="female")
    found = mc.backtest(women, to_age=99, basis="period", horizon=10, interest=0.02)
    prices = found.latest["annuity"]
    assert tab.trace("price", "") == pytest.approx((1000 * prices).to_dict())
    assert f"price by {prices.max() / prices.min() - 1:.1%}" in tab.sentence
    assert f"a window of {found.errors['mae'].idxmin()} years did best" in tab.sentence
    for panel in ("errors", "price"):
        marked = [each["x0"] for each in tab.figure(panel)["layout"]["shapes"]]
        assert found.errors["mae"].idxmin() in marked


def test_short_data_offer_the_simulated_series_if_no_other_is_loaded(tmp_path):
    workspace = Workspace(Flask(__name__), config(tmp_path))
    tab = first_tab(workspace, "sex=male&years=1980-2012&windows=5-9&basis=period")
    assert f"Warning: {SHORT}" in tab.sentence
    tab.settle(action="long_series", panel="").settle(panel="")
    assert tab.sentence.startswith("Simulated data.")
    assert SHORT not in tab.sentence
    assert (
        tab.response["link"]
        == first_tab(workspace, "population=simulated&sex=male").response["link"]
    )


def test_a_long_series_that_was_cut_gets_its_own_years_back(workspace):
    tab = first_tab(workspace, "population=simulated&years=1990-2020")
    tab.ask(action="long_series", panel="")
    assert (tab.value("population"), list(tab.value("years"))) == ("simulated", [1900, 2020])
    assert tab.response["notices"] == []


def test_the_longest_loaded_series_comes_before_a_simulated_one(real_data, tmp_path):
    workspace = Workspace(Flask(__name__), config(tmp_path, real_data / "hmd"))
    tab = Tab(workspace, "/windows").ask(action="long_series", panel="", paused=True)
    assert (tab.value("population"), tab.value("years")[0]) == ("SWE", 1751)
