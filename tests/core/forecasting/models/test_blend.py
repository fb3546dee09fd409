"""The blend, the league table, and backtests of other models."""

import numpy as np
import pytest

import mortality_core as mc
from benchmarks.accuracy import forecast_errors, lee_carter
from tests.made_up import COUNTRIES, gompertz, population, table, without_years


@pytest.mark.parametrize("pace", [-0.02, 0, 0.01, 0.04])
def test_the_blend_holds_no_pace_of_its_own(pace):
    def hazard(age, year):
        return gompertz(age, 2000) * np.exp(-pace * (year - 2000))

    forecast = mc.blend(population(hazard, 1e6), horizon=30)
    np.testing.assert_allclose(
        forecast.rates, table(hazard, range(60, 100), range(2010, 2040)), rtol=1e-3
    )


def test_weight_goes_to_the_windows_that_have_done_better():
    def by_window(hazard):
        data = population(hazard, years=range(1920, 2010), seed=0)
        return mc.blend(data, horizon=10).members["weight"].groupby("window").sum()

    turned = by_window(lambda age, year: gompertz(age, np.maximum(year, 1965)))
    swings = np.random.default_rng(0).normal(0, 0.05, 90)
    noisy = by_window(lambda age, year: gompertz(age, year) * np.exp(swings))
    assert turned.sum() == pytest.approx(1)
    assert turned[8] > turned[40]
    assert noisy[40] > noisy[8]


def test_short_thin_and_broken_series_give_rates_at_every_age(hmd):
    thin = [
        hmd("ISL"),
        hmd("ISL").select(years=(2021, 2023)),
        hmd("ISL").thinned(0.02).select(years=(2000, 2023)),
        hmd("BEL").select(years=(1905, 1920)),
        hmd("SWE").select(ages=(70, 70)),
        without_years(population(), [2009]),
    ]
    for data in thin:
        forecast = mc.blend(data, horizon=20)
        assert forecast.ages == data.cells.ages
        assert (np.isfinite(forecast.grid) & (forecast.grid > 0)).all()
        fan = forecast.simulate("hazard", age=70, paths=100).table
        assert np.isfinite(fan).all(axis=None)
    assert any("little record" in note for note in mc.blend(thin[1], horizon=5).notes)


@pytest.mark.slow
def test_the_blends_past_errors_are_as_documented(hmd):
    """Lee–Carter's figures are known. Of the blend, this holds what the documentation claims."""
    populations = [hmd(c, s) for c in COUNTRIES.split() if c != "ISL" for s in ("female", "male")]
    plain = forecast_errors(populations, lee_carter, range(1970, 2010), paths=0)
    assert plain["cases"].tolist() == [1348, 988]
    assert plain["mae"].tolist() == pytest.approx([0.575, 1.210], abs=1e-3)

    every_fourth = range(1970, 2010, 4)
    blend = forecast_errors(
        populations, lambda data: mc.blend(data, horizon=20), every_fourth, paths=100
    )
    assert (
        blend["mae"] < 0.85 * forecast_errors(populations, lee_carter, every_fourth, paths=0)["mae"]
    ).all()
    assert blend["coverage"].between(0.85, 0.95).all()


def test_the_league_scores_a_known_miss_and_counts_failures():
    def hazard(age, year):
        return gompertz(age, np.minimum(year, 2000))

    def expectancy(year):
        return mc.life_expectancy(population(), age=65, to_age=95)[year]

    options = {"models": ["lee_carter", "cbd"], "windows": [5, 11], "horizons": [5], "paths": 40}
    found = mc.league(population(hazard), origins=[1995, 2000], **options)
    miss = expectancy(2005) - expectancy(2000)
    assert found.table.loc[5, "cbd", 5][
        ["mae", "bias", "cases", "failed"]
    ].tolist() == pytest.approx([miss / 2, miss / 2, 2, 0], abs=1e-5)
    last = found.table.iloc[-1]
    assert (last.name[2], last["failed"], last["coverage"]) == (11, 1, 0)
    assert "Lee–Carter: The window starts before the data (1 fit)." in found.notes


def test_no_forecast_sees_a_later_year():
    data = population(seed=0)
    deaths = data.deaths
    deaths.loc[:, 2003:] *= 2
    options = {"windows": [10], "origins": [2002]}
    both = data, mc.Population(deaths, data.exposure)
    before, after = (mc.league(each, horizons=[5], **options).cases for each in both)
    assert before[["estimate", "lower", "upper"]].equals(after[["estimate", "lower", "upper"]])
    assert (before["outcome"] > after["outcome"]).all()
    before, after = (
        mc.backtest(each, model="blend", basis="period", horizon=5, **options) for each in both
    )
    assert before.forecasts.equals(after.forecasts)


@pytest.mark.parametrize(
    "model", ["blend", "m7", "p_spline", "renshaw_haberman", "lee_carter_smooth"]
)
def test_a_backtest_of_any_model_follows_the_cohort(model):
    data = population(exposure=1e6, years=range(1980, 2010))
    found = mc.backtest(data, model=model, age=70, to_age=80, windows=[2, 15], origins=[1996, 1998])
    wanted = mc.life_expectancy(data, age=70, to_age=80, basis="cohort")[[1997, 1999]]
    assert found.forecasts[15].tolist() == pytest.approx(wanted.tolist(), abs=1e-3)
    assert found.errors["failed"].tolist() == [2, 0]
