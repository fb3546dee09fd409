"""The Frailty page opens on the best fit, and its visual test can be read by itself."""

import pytest

import mortality_core as mc
from mortality_ui.plotting.laws import visual_figure
from mortality_ui.shared.panels import fit_tests
from tests.viewing import Tab, unpacked


@pytest.mark.parametrize("errors", ["poisson", "binomial"])
def test_the_sentence_the_curves_and_the_short_ranking_agree_with_the_table(workspace, errors):
    tab = Tab(workspace, f"/frailty?years=2011-2012&errors={errors}").settle()
    rows = tab.rows("ranking")
    assert f"{rows[0]['label']} best fits" in tab.sentence
    assert list(tab.trace("curves", rows[0]["label"])) == [*range(40, 99)]
    behind = tab.figure("leaders")["data"][0]["x"]
    assert behind[:3] == pytest.approx([row["aic"] - rows[0]["aic"] for row in rows[:3]])


def test_the_visual_test_passes_the_true_law_and_fails_a_wrong_one(workspace):
    true = Tab(workspace, "/frailty?population=STILL&law=gompertz").settle()
    assert true.text("title:test").startswith("Gompertz passes the visual test")
    wrong = Tab(workspace, "/frailty?law=perks&years=2003-2012&years_pooled=10").settle()
    assert "fails the visual test" in wrong.text("title:test")


def test_every_age_of_the_visual_test_is_in_sight_on_one_axis():
    data = mc.sample("denmark", sex="female").select(ages=(40, 98), years=(2012, 2012))
    drawn, _ = visual_figure(mc.visual_test(mc.fit_law(data), bandwidth=0.17))
    low, high = drawn.layout["yaxis"]["range"]
    dots = {t["name"]: unpacked(t["y"]) for t in drawn.data if t["mode"] == "markers"}
    assert set(dots) == {"Single ages", "Off the scale"}
    assert sum(((low <= y) & (y <= high)).sum() for y in dots.values()) == len(data.ages)
    assert [name for name in drawn.layout if name.startswith("xaxis")] == ["xaxis"]


def test_the_count_of_tests_passed_is_in_words():
    sound = mc.residual_tests([0.3, -1.1, 0.8, 0.2, -0.5, 1.4, -0.9, -0.1, 0.6])
    assert fit_tests.tests_passed(sound) == "passes all five tests of fit"
    drifting = mc.residual_tests(range(3, 23))
    assert fit_tests.tests_passed(drifting) == "passes none of the five tests of fit"


def test_a_missing_year_is_refused_with_the_slider_that_chose_it(workspace):
    tab = Tab(workspace, "/frailty?population=GAPS&year=1980").settle()
    assert "no data for" in tab.sentence
    assert "“Year”" in tab.problems["curves"]
