"""The pages that graduate and forecast."""

import numpy as np
import pytest
from flask import Flask

import mortality_core as mc
from mortality_ui.execution.context import request_context
from mortality_ui.execution.workspace import Workspace
from mortality_ui.exports.sheets import sheets_of
from mortality_ui.exports.snapshot import take_snapshot
from tests.made_up import config, gompertz, population, write_hmd
from tests.viewing import PAGES, Tab, assert_sound

FORECAST = "/forecast?paths=200&rivals="


@pytest.mark.parametrize("model", mc.MODELS)
def test_every_model_fills_the_page_and_keeps_a_steady_rate_steady(workspace, model):
    pool = "reference.trend=blend&reference.members=STILL"
    tab = Tab(workspace, f"{FORECAST}&forecast.model={model}&{pool}").settle()
    assert_sound(tab)
    assert tab.problems == {}
    tab.settle({"population": "STILL", "quantity": "hazard", "forecast.history": 25})
    assert tab.trace("fan", "Forecast")[2049] == pytest.approx(1000 * gompertz(65, 2000), rel=1e-3)


def test_plat_shows_each_of_its_terms_and_joins_the_ten_only_when_chosen(workspace):
    link = f"{FORECAST}&every_model=true&forecast.ages=60-79&forecast.history=15"
    tab = Tab(workspace, link).settle()
    assert len(tab.rows("comparison")) == 10
    tab.settle({"forecast.model": "plat"})
    assert [row["model"] for row in tab.rows("comparison")].count("Plat") == 1
    assert len(tab.rows("comparison")) == 11
    headings = [each["text"] for each in tab.figure("parameters")["layout"]["annotations"]]
    terms = [heading.removesuffix("</b>").rpartition(" ")[2] for heading in headings]
    assert terms == ["exp(a)", "k1", "k2", "k3", "g"]


@pytest.mark.parametrize("law", mc.LAWS)
def test_every_law_fills_the_page_and_is_ranked_when_under_test(workspace, law):
    tab = Tab(workspace, f"/frailty?law={law}&years=2010-2012").settle()
    assert_sound(tab)
    label = tab.text("title:law_parameters").removeprefix("The parameters of ")
    assert label in [row["label"] for row in tab.rows("ranking")]
    assert tab.trace("laws", label)


def test_the_sentence_follows_worsening_mortality(workspace):
    assert "is forecast to fall" in Tab(workspace, f"{FORECAST}&population=WORSE").settle().sentence
    assert "is forecast to rise" in Tab(workspace, f"{FORECAST}&population=GAPS").settle().sentence


def test_a_shock_is_pointed_out_and_one_button_leaves_it_out(tmp_path):
    def hazard(age, year):
        return gompertz(age, year) * np.where(year == 2009, 1.2, 1)

    write_hmd(tmp_path / "data" / "SHOCK", population(hazard, 1e6))
    workspace = Workspace(Flask(__name__), config(tmp_path, tmp_path / "data"))
    tab = Tab(workspace, f"{FORECAST}&population=SHOCK&quantity=hazard").settle()
    assert "Deaths jumped in 2009" in tab.sentence
    tab.settle(action="shocks")
    assert (tab.value("forecast.weights"), "jumped" in tab.sentence) == ("2009: 0", False)
    assert tab.trace("fan", "Forecast")[2020] == pytest.approx(1000 * gompertz(65, 2020), rel=1e-3)


def test_typed_weights_are_tidied_and_bad_ones_explained(workspace):
    tab = Tab(workspace, FORECAST).settle({"forecast.weights": "2011=.5; 2005–2006 ,2007:0"})
    assert tab.value("forecast.weights") == "2005-2007: 0, 2011: 0.5"
    assert "The weight of 2011 is 0.5." in tab.notes("fan")
    assert Tab(workspace, tab.response["link"]).controls == tab.controls
    (notice,) = tab.settle({"forecast.weights": "last year"}).response["notices"]
    assert "cannot be “last year”: it must be years within 1974-2012" in notice


def test_period_and_cohort_tables_are_exported_to_120(workspace):
    with request_context(workspace, without_jobs=True) as context:
        sheets, _ = sheets_of(take_snapshot(context, PAGES, f"{FORECAST}&population=STILL&age=70"))
    for name, first in (("q", 50), ("cohort_q", 70)):
        chances = sheets[name].numbers.frame.set_index("Age")
        assert chances.index.tolist() == list(range(first, 121))
        assert chances.loc[80, 2030] == pytest.approx(-np.expm1(-gompertz(80, 2000)), rel=1e-3)


@pytest.mark.parametrize("estimator", ["whittaker", "p_spline"])
@pytest.mark.parametrize("path", ["/surface", "/smoothing", "/bands"])
def test_penalised_smoothers_work_wherever_kernels_do(workspace, path, estimator):
    link = f"{path}?smoothing.estimator={estimator}&ages=70-110&years=1975-2000&replicates=200"
    tab = Tab(workspace, f"{link}&population=GAPS&smoothing.neighbours=false").settle()
    assert tab.problems == {}
    for changes in ({}, {"smoothing.along": "age"}):
        assert_sound(tab.settle(changes))
    # A village's single years are too thin for a verdict on their own deaths.
    assert_sound(
        tab.settle({"population": "TINY"}), ["change", "sentence"] if path == "/bands" else []
    )
    assert_sound(tab.settle({"population": "ONE"}))


def test_choose_for_me_sets_the_penalties(workspace):
    tab = Tab(workspace, "/smoothing?smoothing.estimator=p_spline").settle()
    assert "by BIC it does better with" in tab.sentence
    assert "by BIC this much smoothing is the best" in tab.settle(action="choose").sentence


def test_gompertz_deaths_pass_as_gompertz_and_rank_it_first(workspace):
    tab = Tab(workspace, "/frailty?population=STILL&law=gompertz").settle()
    assert tab.rows("ranking")[0]["label"] == "Gompertz"
    assert [row["estimate"] for row in tab.rows("law_parameters")] == pytest.approx(
        [-10, 0.095], rel=1e-4
    )
    assert tab.trace("laws", "Gompertz")[120] == pytest.approx(1000 * gompertz(120, 2000), rel=1e-3)
    assert tab.settle({"law": "perks"}).rows("tests")[0]["verdict"].startswith("Failed")


@pytest.mark.parametrize("model", ["blend", "p_spline", "renshaw_haberman", "saint"])
def test_windows_takes_the_slow_models_too(workspace, model):
    link = f"/windows?model={model}&league_models={model}&league_windows=35&league_horizons=1"
    tab = Tab(workspace, f"{link}&windows=20-25&origins=2001-2002&others=").settle()
    assert_sound(tab)
    assert tab.problems == {}
    assert [row["name"] for row in tab.rows("league")] == [mc.MODELS[model].label]


def test_the_small_population_page_gives_the_papers_denmark(hmd, real_data, tmp_path):
    workspace = Workspace(Flask(__name__), config(tmp_path, real_data / "hmd"))
    link = "/small-population?population=DNK&years=1935-2004&forecast.history=70&paths=200"
    tab = Tab(workspace, link).settle()
    women = hmd("DNK").select(ages=(20, 100))
    expected = mc.published_trend("female").surface().rates[2004] @ women.exposure[2004]
    assert f"{women.deaths[2004].sum() / expected - 1:.0%} above the trend in 2004" in tab.sentence
    assert "ends in 2004" in tab.text("title:members")
    assert "would never close" in tab.settle({"forecast.method": "least_squares"}).sentence
    tab.settle({"reference.trend": "frailty", "forecast.method": "yule_walker"})
    assert (tab.problems, len(tab.rows("members"))) == ({}, 18)
    assert "deviance is 601,320" in tab.text("caption:trend")
    assert "Li–Lee" in tab.text("title:steadiness")


def test_the_league_marks_a_trend_that_saw_the_future(workspace):
    tab = Tab(workspace, "/windows?league_models=saint,cbd&league_windows=15&others=").settle()
    assert [row["name"] for row in tab.rows("league")[:2]] == [
        "Cairns–Blake–Dowd",
        "SAINT (saw the future)",
    ]


def test_a_link_names_a_pool_only_once_one_is_used(workspace):
    link = Tab(workspace, "/small-population").settle().response["link"]
    assert "GAPS" not in link
    assert "GAPS" in Tab(workspace, link).ask({"reference.trend": "blend"}).response["link"]
