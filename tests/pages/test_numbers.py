"""Each page shows the published figures, and its sentence stays true to the data."""

import numpy as np
import pytest
from flask import Flask

from mortality_ui.execution.workspace import Workspace
from tests.made_up import config
from tests.viewing import Tab, unpacked

PAPER = "sex=male&ages=0-98&years=1974-1998&smoothing.neighbours=false"


def cell(tab, age, year, trace=0):
    """Birth year, deaths, exposure, and last of all the value shown."""
    heat = tab.figure("map")["data"][trace]
    row, column = unpacked(heat["y"]).tolist().index(age), unpacked(heat["x"]).tolist().index(year)
    return unpacked(heat["customdata"])[row, column]


def test_the_surface_hover_gives_the_counts_and_the_rate(workspace):
    tab = Tab(workspace, f"/surface?{PAPER}&rates=both").settle()
    assert cell(tab, 0, 1974).tolist() == pytest.approx([1974, 459, 35963.333, 12.762999])
    assert cell(tab, 90, 1998, trace=1)[-1] == pytest.approx(234.28362)
    assert cell(tab, 0, 1974, trace=1)[3] == pytest.approx(12.762999)
    raw, smoothed = (trace["hovertemplate"] for trace in tab.figure("map")["data"][:2])
    assert (", raw:" in raw, ", smoothed:" in smoothed, "Raw rate" in smoothed) == (True,) * 3
    tab.settle({"smoothing.neighbours": True})
    assert cell(tab, 90, 1998, trace=1)[-1] != pytest.approx(234.28362)


@pytest.mark.parametrize(
    ("layer", "wanted"),
    [
        ("improvement", 100 * (1 - 12.050195 / 12.762999)),
        ("base_year", 12.050195 / 12.762999),
        ("other_sex", 12.050195 / 8.974908),
        ("other_population&other_population=denmark&other_sex=female", 12.050195 / 8.974908),
        ("deaths", 435),
        ("exposure", 36099),
    ],
)
def test_layers_against_statistics_denmarks_infant_rates(workspace, layer, wanted):
    tab = Tab(workspace, f"/surface?sex=male&rates=raw&layer={layer}").settle()
    assert cell(tab, 0, 1975)[-1] == pytest.approx(wanted, rel=1e-5)


def test_a_click_draws_the_three_lines_through_the_cell(workspace):
    tab = Tab(workspace, f"/surface?{PAPER}").settle(action="map", point={"x": 1986, "y": 70})
    for panel, place in (("by_age", 70), ("by_year", 1986), ("cohort", 70)):
        assert tab.trace(panel, "Smoothed")[place] == pytest.approx(41.71954)
    assert list(tab.trace("cohort", "Raw")) == [*range(58, 83)]
    ends = {(s["x0"], s["y0"], s["x1"], s["y1"]) for s in tab.figure("map")["layout"]["shapes"]}
    assert ends == {(1986, 0, 1986, 98), (1974, 70, 1998, 70), (1974, 58, 1998, 82)}


def test_a_slider_leaves_the_zoom_the_colours_and_the_axes_alone(workspace):
    def frame(tab):
        surface, curve = (tab.figure(panel)["layout"] for panel in ("map", "by_year"))
        return surface["uirevision"], surface["coloraxis"], curve["yaxis"]["range"]

    tab = Tab(workspace, "/surface").settle()
    assert frame(tab) == frame(tab.settle({"smoothing.age_bandwidth": 12}))
    assert frame(tab)[0] != frame(tab.settle({"years": [1980, 1990]}))[0]


def test_choose_for_me_and_a_click_on_the_map_set_the_bandwidths(workspace):
    tab = Tab(workspace, f"/smoothing?{PAPER}&loss=squared&smoothing.age_bandwidth=9").settle()
    assert "with less smoothing" in tab.sentence
    pair = ("smoothing.age_bandwidth", "smoothing.year_bandwidth")
    assert list(map(tab.settle(action="choose").value, pair)) == [2, 2.5]
    assert "this much smoothing is the best" in tab.sentence
    tab.settle(action="validation", point={"x": 1, "y": 0})
    assert list(map(tab.value, pair)) == [1.5, 2]
    assert "with more smoothing" in tab.sentence


def test_bands_reproduce_the_papers_change(workspace):
    tab = Tab(workspace, f"/bands?{PAPER}&lifelong=false&verdict=smoothed").settle()
    assert tab.sentence == (
        "Men’s life expectancy at 60 up to 99 rose by 1.1 years between 1974 and 1998, "
        "on rates smoothed over 1974–1976 and 1996–1998, more than chance explains."
    )
    assert tab.rows("intervals")[0]["estimate"] == pytest.approx(17.0715, abs=1e-4)
    tab.settle({"quantity": "survival"})
    assert tab.rows("intervals")[-1]["estimate"] == pytest.approx(0.5105, abs=1e-4)


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ("/surface?population=WORSE", "rose by"),
        ("/surface?population=STILL", "much the same"),
        ("/surface?population=ONE", "per 1,000 in 2000"),
        ("/surface?population=YOUNG", "death rate at 65"),
        ("/bands?population=WORSE", "fell by"),
        ("/bands?population=STILL&quantity=hazard", "chance alone could explain"),
        ("/bands?compare=populations", "higher than for Denmark, men: a gap larger than"),
        ("/bands?population=GAPS&first_year=1980", "in 2018, and chance allows"),
        ("/frailty", "only a hint"),
        ("/frailty?population=STILL&baseline=gompertz", "no clear sign"),
    ],
)
def test_sentences_follow_the_data(workspace, link, words):
    assert words in Tab(workspace, link).settle().sentence


@pytest.mark.parametrize(
    ("path", "panel"),
    [
        ("/surface", "cohort"),
        ("/smoothing", "by_age"),
        ("/bands", "band"),
        ("/frailty", "hazards"),
        ("/windows", "outcomes"),
    ],
)
def test_the_true_hazard_can_be_laid_over_simulated_data(workspace, path, panel):
    tab = Tab(workspace, f"{path}?population=simulated").settle()
    assert np.isfinite(list(tab.trace(panel, "True (simulated)").values())).all()
    names = [trace["name"] for trace in tab.settle({"truth": False}).figure(panel)["data"]]
    assert "True (simulated)" not in names


@pytest.mark.parametrize("basis", ["cohort", "period"])
def test_the_true_outcome_lines_up_with_the_observed_one(workspace, basis):
    tab = Tab(workspace, f"/windows?population=simulated&sex=total&basis={basis}").settle()
    true, seen = (
        list(tab.trace("outcomes", name).values()) for name in ("True (simulated)", "What happened")
    )
    # Half of what being one year out would give.
    assert np.mean(true) == pytest.approx(np.mean(seen), abs=np.diff(true).mean() / 2)


def test_pension_errors_have_one_unit_in_the_chart_and_the_table(workspace):
    tab = Tab(workspace, "/windows?quantity=annuity&measure=mse").settle()
    table = {row["window"]: row["mse"] for row in tab.rows("by_window")}
    assert table == pytest.approx(tab.trace("errors", "Fixed window"))


def test_a_short_series_opens_on_a_period_backtest_and_says_why(workspace):
    tab = Tab(workspace, "/windows").settle()
    assert "takes 34 of the 39 years of data" in tab.sentence
    assert tab.settle({"population": "simulated"}).value("basis") == "cohort"


def test_windows_reproduce_the_thesis(real_data, tmp_path):
    workspace = Workspace(Flask(__name__), config(tmp_path, real_data / "hmd"))
    tab = Tab(workspace, "/windows?population=SWE&years=1751-2004&convention=thesis").settle()
    assert "12 years did best: its mean absolute error was 0.715" in tab.sentence
    assert tab.trace("others", "Sweden (SWE), men")[72] == pytest.approx(0.159, abs=0.001)
    assert tab.trace("today", "")[12] == pytest.approx(21.09, abs=0.05)


def test_a_name_from_a_file_stays_text_in_a_figure(workspace):
    trace = Tab(workspace, "/windows?population=TAGS").settle().figure("others")["data"][0]
    assert trace["name"].startswith("&lt;b&gt;%&#123;x}&lt;/b&gt; &amp; co")
    assert trace["name"] in trace["hovertemplate"]
