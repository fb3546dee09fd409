"""The Bands page draws the two things that its sentence compares."""

import re

import numpy as np
import pytest

import mortality_core as mc
from tests.viewing import Tab, assert_sound, unpacked

WOMEN, MEN = (mc.sample("denmark", sex=sex) for sex in ("female", "male"))


def opened(workspace, query):
    return Tab(workspace, f"/bands?replicates=200&{query}").settle()


def marks(tab):
    """By name, the place and the value of each dot with an error bar."""
    dots = [trace for trace in tab.figure("band")["data"] if "error_y" in trace]
    return {
        dot["name"].partition(":")[0]: (unpacked(dot["x"])[0], unpacked(dot["y"])[0])
        for dot in dots
    }


def labels(tab):
    return [each["text"] for each in tab.figure("band")["layout"]["annotations"]]


def rate(data, age, year):
    return 1000 * data.deaths.loc[age, year] / data.exposure.loc[age, year]


def test_two_years_are_marked_with_their_own_rates_and_the_sentences_gap(workspace):
    tab = opened(workspace, "quantity=hazard&age=70&first_year=1980&last_year=2005")
    assert marks(tab) == {
        f"In {year}": pytest.approx((year, rate(WOMEN, 70, year))) for year in (1980, 2005)
    }
    size = re.search(r"fell by (.+) between", tab.sentence)[1]
    assert f"−{size}" in labels(tab)


def test_the_other_population_is_drawn_and_marked(workspace):
    tab = opened(workspace, "quantity=hazard&age=70&compare=populations&last_year=2000")
    assert marks(tab) == {
        "Denmark, women": pytest.approx((2000, rate(WOMEN, 70, 2000))),
        "Denmark, men": pytest.approx((2000, rate(MEN, 70, 2000))),
    }
    figure = tab.figure("band")
    theirs = next(t for t in figure["data"] if "Denmark, men:" in t.get("hovertemplate", ""))
    assert "customdata" not in theirs
    curve = unpacked(theirs["y"])
    assert curve == pytest.approx([rate(MEN, 70, year) for year in MEN.years], rel=0.15)
    assert np.log10(curve.max()) < figure["layout"]["yaxis"]["range"][1]


def test_over_ages_both_years_are_marked_at_the_age_compared(workspace):
    tab = opened(workspace, "quantity=hazard&along=by_age&age=80&year=1990")
    assert_sound(tab)
    assert marks(tab) == {
        f"In {year}": pytest.approx((80, rate(WOMEN, 80, year))) for year in (1974, 2012)
    }


def test_a_missing_year_is_named_with_its_gap_and_the_other_year_is_still_marked(workspace):
    tab = opened(workspace, "population=GAPS&first_year=1980")
    assert re.search(r"has no data for \d{4}.*“Earlier year”", tab.problems["change"])
    assert list(marks(tab)) == ["In 2018"]


@pytest.mark.parametrize("compare", ["years", "populations&other_population=GAPS"])
def test_on_smoothed_rates_the_marks_are_the_numbers_of_the_title(workspace, compare):
    tab = opened(workspace, f"verdict=smoothed&last_year=2011&compare={compare}")
    said = re.findall(r"\d+\.\d+", tab.text("title:band"))
    assert sorted(said) == sorted(f"{value:.2f}" for _, value in marks(tab).values())
