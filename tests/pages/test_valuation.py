import re

import numpy as np
import pandas as pd
import pytest
from flask import Flask

import mortality_core as mc
from mortality_core.data.standard_table import StandardTable
from mortality_ui.execution.workspace import Workspace
from mortality_ui.shared.settings.interest import spot_rates
from tests.made_up import config, gompertz, population, write_hmd
from tests.viewing import Tab, assert_sound

MATRIX = "Mis\t{}\t1\t\t\nTrend\t{}\t{}\t1\t\nIdio\t{}\t{}\t{}\t1\nOther\t\t0\t0\t0"


def test_the_opening_sentence_is_the_engines(workspace):
    data = mc.sample("denmark", sex="female").select(ages=(50, 99))
    best = mc.value(mc.blend(data, horizon=1), age=70, amount=1000, interest=0.02)
    scenarios = mc.trend_scenarios(mc.fit(data).forecast(horizon=1), runs=1000)
    sentence = Tab(workspace, "/valuation?risk.runs=1000").settle().sentence
    assert f"from 70 costs {best.value:,.0f} for a woman in 2013" in sentence
    assert f"would add roughly {mc.trend_risk(best, scenarios).capital:.1%}" in sentence


SHOCKED = (
    "/valuation?population=SHOCK&forecast.model=lee_carter&forecast.history=20&risk.runs=200"
    "&forecast.discounted=2020-2020&forecast.weight=0&age=65&to_age=95&paid=yearly&timing=arrears"
    "&amount=50000&year=2024"
)
AGES, AHEAD = np.arange(65, 95), np.arange(30)
DISCOUNT = 1.02 ** -(AHEAD + 1)
STEPS = np.random.default_rng(1).normal(0, 0.03, 43)


def shocked(age, year):
    """No improvement until 2000, then 1.5% a year; and a fifth more deaths in 2020."""
    return gompertz(age, np.maximum(year, 2000)) * np.where(year == 2020, 1.2, 1)


def wandering(age, year):
    return gompertz(age, year) * np.exp(np.append(0, STEPS.cumsum())[year - 1980])


def payments(hazards, discount=DISCOUNT):
    return 50_000 * np.exp(-hazards.cumsum()) * discount


def figures_in(sentence, pattern):
    found = re.search(pattern, sentence)
    assert found, sentence
    return [float(each.replace(",", "")) for each in found.groups()]


@pytest.fixture
def made_up(tmp_path):
    for code, hazard in (("SHOCK", shocked), ("WALK", wandering)):
        data = population(hazard, 10_000_000, range(50, 100), range(1980, 2024))
        write_hmd(tmp_path / "data" / code, data, name=code.title())
    return Workspace(Flask(__name__), config(tmp_path, tmp_path / "data"))


@pytest.mark.parametrize("year", [2024, 2010])
def test_the_value_is_that_of_the_true_hazard_through_a_shock(made_up, year):
    tab = Tab(made_up, SHOCKED.replace("year=2024", f"year={year}")).settle()
    wanted = payments(shocked(AGES, year + AHEAD)).sum()
    assert figures_in(tab.sentence, r"costs ([\d,]+) ") == [pytest.approx(wanted, abs=2)]


@pytest.mark.parametrize("base_year", [1985, 2010, 2020])
def test_a_table_of_any_year_is_rolled_to_the_true_hazard(made_up, base_year):
    """1985 is before the years fitted, and 2020 is the shock."""
    q = pd.Series(-np.expm1(-shocked(AGES, base_year)), AGES)
    (id,) = made_up.store.add("owner", [StandardTable("Own", q, base_year=base_year)])
    sentence = Tab(made_up, f"{SHOCKED}&basis.table={id}", visitor="owner").settle().sentence
    wanted = payments(shocked(AGES, 2024 + AHEAD)).sum()
    assert figures_in(sentence, r"costs ([\d,]+) ") == [pytest.approx(wanted, abs=2)]
    assert ("Warning: 2020 had a shock" in sentence) == (base_year == 2020)


def test_the_comparison_is_that_of_two_closed_forms(made_up):
    other = "other.table=raw&other.improvements=none&other.interest=0.03"
    sentence = Tab(made_up, f"{SHOCKED}&step=compare&{other}").settle().sentence
    own = payments(shocked(AGES, 2024 + AHEAD)).sum()
    lower = 1 - payments(shocked(AGES, 2023), 1.03 ** -(AHEAD + 1)).sum() / own
    assert figures_in(sentence, r"([\d.]+)% lower") == [pytest.approx(100 * lower, abs=0.5)]
    assert sentence.endswith("the largest step comes from interest.")


def test_a_smoothed_base_table_names_the_years_that_it_blends(made_up):
    tab = Tab(made_up, f"{SHOCKED}&basis.table=smoothed&smoothing.year_bandwidth=4").settle()
    assert tab.text("caption:cash_flows").startswith("On smoothed rates of 2020–2023, ")


def test_a_value_that_rests_on_a_young_open_group_says_so(tmp_path):
    write_hmd(tmp_path / "data" / "FEW", population(ages=range(60, 66), open_age=65))
    workspace = Workspace(Flask(__name__), config(tmp_path, tmp_path / "data"))
    link = "/valuation?population=FEW&age=60&basis.table=raw&basis.improvements=none&risk.runs=200"
    assert "too thin to give a sound value" in Tab(workspace, link).settle().sentence
    assert "Warning" not in Tab(workspace, f"{link}&term=5").settle().sentence


def test_the_risks_are_those_of_the_normal_approximation(made_up):
    """The index is a random walk, on which the value is nearly linear; lives are independent."""
    link = "/valuation?population=WALK&forecast.model=lee_carter&age=65&to_age=95&paid=yearly"
    link += "&timing=arrears&step=risks&risk.runs=5000&risk.level=0.9"
    sentence = Tab(made_up, link).settle().sentence
    hazards = wandering(AGES, 2023) * np.exp((STEPS.mean() - 0.015) * (AHEAD + 1))
    paid = payments(hazards)
    by_level = hazards * paid[::-1].cumsum()[::-1] / paid.sum()
    by_step, by_drift = by_level[::-1].cumsum()[::-1], by_level @ (AHEAD + 1)
    count, volatility = len(STEPS), STEPS.std(ddof=1)
    run_off = volatility * np.sqrt(by_step @ by_step + by_drift**2 / count)
    # Next year's step holds for good, and moves the drift by its share of all the steps.
    one_year = volatility * np.sqrt(1 + 1 / count) * (by_step[0] + by_level @ AHEAD / (count + 1))
    alive = np.exp(-hazards.cumsum())
    chances, totals = -np.diff([1, *alive, 0]), np.append(0, DISCOUNT.cumsum())
    mean = chances @ totals
    one_life = np.sqrt(chances @ (totals - mean) ** 2) / mean
    wanted = 100 * 1.2816 * np.array([one_year, run_off, one_life / np.sqrt(1000)])
    pattern = r"one year ([\d.]+)%.* run-off ([\d.]+)%.* idiosyncratic ([\d.]+)%"
    # 5,000 runs give a standard error of 2% of the quantile, and the sentence rounds it.
    assert figures_in(sentence, pattern) == pytest.approx(wanted, rel=0.08)


def test_the_capital_is_the_books_share_of_the_true_value(made_up):
    tab = Tab(made_up, f"{SHOCKED}&step=capital")
    sentence = tab.settle({"risk.correlations": MATRIX.format(4.68, 5, 0.2, 0.3, 0, 0)}).sentence
    value = payments(shocked(AGES, 2024 + AHEAD)).sum()
    assert figures_in(sentence, r"is ([\d.]+)% of ([\d,]+), or ([\d,]+) ") == [
        7.51,
        pytest.approx(value, abs=2),
        pytest.approx(0.07506824 * value, abs=1),
    ]


def test_own_margins_give_the_books_capital_and_a_bad_matrix_stays_to_be_mended(workspace):
    tab = Tab(workspace, "/valuation?step=capital&risk.runs=200")
    tab.settle({"risk.correlations": MATRIX.format(4.68, 5, 0.2, 0.3, 0, 0)})
    assert tab.rows("contributions")[-1]["capital"] == pytest.approx(0.07506824)
    bad = MATRIX.format(4.68, 5, 0.9, 0.3, -0.9, 0.9)
    tab.settle({"risk.correlations": bad})
    assert "contradict each other" in tab.problems["aggregate"]
    assert tab.value("risk.correlations") == bad


@pytest.mark.parametrize("step", ["value", "compare", "risks", "capital"])
def test_each_step_fills_for_a_portfolio_with_spouses(workspace, step):
    link = f"/valuation?who=portfolio&step={step}&reversion=0.5&risk.runs=200&scheme.factors=sex"
    tab = Tab(workspace, link).settle()
    assert_sound(tab)
    assert (tab.problems, tab.sentence[:15]) == ({}, "Simulated data.")


def test_the_portfolios_model_comes_along_from_its_page(workspace):
    tab = Tab(workspace, "/portfolio?scheme.law=perks").settle()
    there = Tab(workspace, tab.shown["link:/valuation"]["href"])
    assert [there.value(key) for key in ("scheme.law", "basis.table")] == ["perks", "fit"]


@pytest.mark.parametrize(
    "text",
    [
        "0.5 -0.1%\n10 3.5%",
        "Term\tSpot\r\n6M\t-0,1\r\n10Y\t3,5\r\n",
        "0.5,-0.1\n10, 3.5",
        "term;fraction\n0,5;−0,001\n10;0,035",
    ],
)
def test_a_curve_is_read_as_it_is_pasted(text):
    assert spot_rates(text) == [(0.5, -0.001), (10, 0.035)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 0.02\n10 0.035", "percentages or fractions"),
        ("1 2%\n10 3", "all alike"),
        ("1 2%\n10 3% 4%", "not a term and a rate"),
        ("1 __import__", "Write a number"),
        ("", "empty"),
    ],
)
def test_a_curve_that_cannot_be_read_gives_no_value_and_is_kept(workspace, text, words):
    tab = Tab(workspace, "/valuation?basis.on_curve=true").settle({"basis.curve": text})
    assert words in tab.problems["cash_flows"]
    assert words in tab.sentence
    assert tab.value("basis.curve") == text


def test_a_curves_heading_is_heeded():
    assert spot_rates("Months\tRate %\n6\t2\n120\t3") == [(0.5, 0.02), (10, 0.03)]
    for heading in ("Term Discount factor", "Term Forward %"):
        with pytest.raises(mc.SettingsError, match="Paste yearly compounded spot rates"):
            spot_rates(f"{heading}\n1 0.97")


@pytest.mark.parametrize("step", ["value", "compare", "risks", "capital"])
def test_every_steps_sentence_names_the_benefit(workspace, step):
    link = f"/valuation?step={step}&risk.runs=200&amount=2500&age=60&from_age=65&term=20"
    sentence = Tab(workspace, link).settle().sentence
    assert "pension of 2,500 a year from 65 to 85 (bought at 60)" in sentence


@pytest.mark.parametrize(
    ("terms", "wanted"),
    [
        (
            "paid=monthly&timing=arrears&escalation=0.025&reversion=0.5&married=0.8",
            "Paid monthly in arrears, rising by 2.5% a year; the chance of having a spouse is 80%.",
        ),
        ("benefit=assurance&paid=yearly", "Claims are paid at the end of the year of death."),
        (
            "who=portfolio&from_age=65&to_age=95&term=1&reversion=0.5",
            "Paid continuously, from age 65, up to age 95, for at most 1 year, with 50% for a "
            "spouse.",
        ),
    ],
)
def test_the_caption_has_the_terms_that_the_sentence_leaves_out(workspace, terms, wanted):
    tab = Tab(workspace, f"/valuation?risk.runs=200&{terms}").settle()
    assert tab.text("caption:cash_flows").endswith(wanted)
