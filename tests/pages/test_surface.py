"""What the maps of the Surface and Smoothing pages draw over their colours."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_ui.figures.contours import rate_contours
from mortality_ui.shared.panels.surfaces import fastest_cohort, sharpest_cohort
from tests.viewing import Tab, assert_sound, unpacked

AGES, YEARS = np.arange(30, 100)[:, None], np.arange(1960, 2020)


def table(values):
    return pd.DataFrame(np.broadcast_to(values, (len(AGES), len(YEARS))), AGES.ravel(), YEARS)


def labels(tab, panel):
    return {each["text"]: each for each in tab.figure(panel)["layout"]["annotations"]}


def test_contours_follow_gompertzs_law_and_stop_where_few_die():
    rates = table(0.001 * np.exp(0.1 * (AGES - 40) - 0.02 * (YEARS - 1960)))
    contours = rate_contours(rates, mc.Population(1000 * rates, table(1000.0)))
    assert [each.level for each in contours] == [5, 10, 20, 50, 100, 200]
    for each in contours:
        years, ages = np.concatenate(each.pieces).T
        assert ages == pytest.approx(40 + 10 * np.log(each.level) + 0.2 * (years - 1960))


def test_cohorts_are_named_only_if_they_stand_out_from_their_ages_and_years():
    plain, born = 0.0004 * (90 - AGES) + 0.02 * np.sin(YEARS), YEARS - AGES
    assert (fastest_cohort(table(plain)), sharpest_cohort(table(plain))) == (None, None)
    assert fastest_cohort(table(plain + 0.01 * (np.abs(born - 1931) <= 2))) == 1931
    assert sharpest_cohort(table(plain - 0.1 * (born == 1920))) == 1920


def test_each_line_is_named_in_the_colour_of_its_profile(workspace):
    tab = Tab(workspace, "/surface").settle(action="map", point={"x": 1986, "y": 70})
    for panel, name in (("by_age", "1986"), ("by_year", "Age 70"), ("cohort", "Born 1916")):
        curve = next(t for t in tab.figure(panel)["data"] if t["name"] == "Smoothed")
        assert labels(tab, "map")[name]["bordercolor"] == curve["line"]["color"]


def test_a_contours_label_stands_where_the_rate_has_that_value(workspace):
    tab = Tab(workspace, "/surface").settle()
    rates = 1000 * mc.smooth(mc.sample("denmark", sex="female")).rates
    for level in (1, 10, 100):
        label = labels(tab, "map")[str(level)]
        assert rates.loc[round(label["y"]), round(label["x"])] == pytest.approx(level, rel=0.08)


def test_the_title_gives_the_age_whose_raw_rate_is_nearest(workspace):
    data = mc.sample("denmark", sex="female")
    rates = data.deaths / data.exposure
    age = (rates[2012] - rates.loc[70, 1974]).abs().idxmin()
    title = Tab(workspace, "/surface").settle().text("title:map")
    assert title == f"Age {age} in 2012 was about as risky as 70 in 1974"


def test_improvement_opens_pooled_and_marks_the_shock_that_it_names(workspace):
    tab = Tab(workspace, "/surface?population=simulated").settle({"layer": "improvement"})
    assert tab.value("rates") == "pooled"
    marked = [each["x"] for each in labels(tab, "map").values() if each["yref"] == "paper"]
    assert len(marked) == 1
    assert f"deaths jumped in {int(marked[0])}" in tab.sentence
    assert_sound(tab)
    assert tab.settle({"layer": "rate"}).value("rates") == "smoothed"


def test_the_surface_melts_on_a_scale_and_a_zoom_that_stay(workspace):
    def drawn(bandwidth):
        tab.settle({"smoothing.age_bandwidth": bandwidth, "smoothing.year_bandwidth": bandwidth})
        figure = tab.figure("surface")
        roughness = np.nanmean(np.abs(np.diff(unpacked(figure["data"][0]["z"]), 2)))
        return roughness, (figure["layout"]["coloraxis"], figure["layout"]["uirevision"])

    tab = Tab(workspace, "/smoothing")
    (rough, before), (smooth, after) = drawn(1), drawn(8)
    assert smooth < rough / 10
    assert before == after
