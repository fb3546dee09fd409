import pytest

import mortality_core as mc
from pages.valuation.pasted import spot_rates
from tests.viewing import Tab, assert_sound

MATRIX = "Mis\t{}\t1\t\t\nTrend\t{}\t{}\t1\t\nIdio\t{}\t{}\t{}\t1\nOther\t\t0\t0\t0"


def test_the_opening_sentence_is_the_engines(workspace):
    data = mc.sample("denmark", sex="female").select(ages=(50, 99))
    best = mc.value(mc.blend(data, horizon=1), age=70, amount=1000, interest=0.02)
    scenarios = mc.trend_scenarios(mc.fit(data).forecast(horizon=1), runs=1000)
    sentence = Tab(workspace, "/valuation?risk.runs=1000").settle().sentence
    assert f"from 70 costs {best.value:,.0f} for a woman in 2013" in sentence
    assert f"would add roughly {mc.trend_risk(best, scenarios).capital:.1%}" in sentence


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
