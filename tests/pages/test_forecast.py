"""The Forecast page: the weights that are in effect, and room for the future."""

import pytest

import mortality_core as mc
from tests.viewing import Tab

FORECAST = "/forecast?paths=200&forecast.model=lee_carter&rivals=cbd"
OLDER = mc.sample("denmark", sex="female").select(ages=(50, 98))


def test_the_down_weighted_years_show_only_while_they_count_less(workspace):
    tab = Tab(workspace, f"{FORECAST}&forecast.discounted=2009-2010").settle(panel="")
    assert tab.shown["control:forecast.discounted"]["hidden"]
    assert tab.text("caption:fan").startswith("Lee–Carter, fitted to 1974–2012.")
    tab.settle({"forecast.weight": 0.5, "forecast.weights": "2012"}, panel="")
    assert not tab.shown["control:forecast.discounted"]["hidden"]
    assert "with 2012 left out and 2009–2010 at 50%." in tab.text("caption:fan")
    assert [*tab.trace("fan", "Down-weighted")] == [2009, 2010, 2012]
    fit = mc.fit(OLDER, weights={2009: 0.5, 2010: 0.5, 2012: 0})
    wanted = fit.forecast(horizon=30).values(age=65)[2042]
    assert tab.trace("fan", "Forecast")[2042] == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("typed", "kept", "notice"),
    [
        ("2005 – 2007", "2005-2007", ""),
        ("2005", "2005", ""),
        ("2010-2030", "2010-2012", "is now 2010-2012"),
        ("2001, 2003", "2012", "must be a year or a span within 1974-2012"),
        ("", "2012", "must be a year or a span within 1974-2012"),
    ],
)
def test_down_weighted_years_are_typed(workspace, typed, kept, notice):
    tab = Tab(workspace, f"{FORECAST}&forecast.weight=0")
    tab.ask({"forecast.discounted": typed}, panels=[])
    assert tab.value("forecast.discounted") == kept
    assert [notice in each for each in tab.response["notices"]] == ([True] if notice else [])
    assert Tab(workspace, tab.response["link"]).controls == tab.controls


@pytest.mark.parametrize("panel", ["fan", "models"])
def test_the_future_has_most_of_the_width_and_the_past_is_kept(workspace, panel):
    tab = Tab(workspace, FORECAST).settle(panel=panel)
    first, last = tab.figure(panel)["layout"]["xaxis"]["range"]
    assert last >= 2042
    assert 0.6 < (2042 - 2012) / (last - first) < 0.9
    assert [*tab.trace(panel, "Observed")] == [*range(1974, 2013)]


def test_the_improvement_quoted_is_the_average_over_the_forecast(workspace):
    tab = Tab(workspace, f"{FORECAST}&forecast.converge=true").settle(panel="improvement")
    rates = mc.fit(OLDER).forecast(horizon=30, long_term_rate=0.015, convergence_years=20).rates
    pace = 1 - (rates.loc[65, 2042] / rates.loc[65, 2013]) ** (1 / 29)
    assert tab.trace("improvement", "Average")[65] == pytest.approx(100 * pace)
    assert f"averages {pace:.1%} a year in 2014–2042" in tab.text("title:improvement")
