"""Assumptions, simulations and tables, against closed forms."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import norm
from statsmodels.tsa.arima.model import ARIMA

import mortality_core as mc
from tests.made_up import gompertz, population, table

YEARS = range(1960, 2010)
STEPS = np.random.default_rng(0).normal(-0.015, 0.02, len(YEARS))


def following(index, slope=0.0, **more):
    """Exact deaths whose log rates move by `index`, and turn about age 79.5 by `slope`."""
    return population(
        lambda age, _: gompertz(age, 2000) * np.exp(index + (age - 79.5) * slope),
        years=YEARS,
        **more,
    )


def forecast_of(data, model, horizon, weights=None, **options):
    if model == "blend":
        return mc.blend(data, horizon=horizon, weights=weights, **options)
    return mc.fit(data, model=model, weights=weights).forecast(horizon=horizon, **options)


def log_spread(forecast, age=70, **options):
    paths = forecast.simulate("hazard", age=age, paths=10_000, **options).paths(10_000)
    return np.log(paths).std(axis=1).to_numpy()


@pytest.mark.parametrize(("volatility", "parameters"), [(True, False), (False, True), (True, True)])
@pytest.mark.parametrize("idle", [0, 3])
def test_the_random_walks_variance(volatility, parameters, idle):
    weights = dict.fromkeys(YEARS[len(YEARS) - idle :], 0)
    forecast = forecast_of(following(STEPS.cumsum()), "lee_carter", 20, weights)
    steps, ahead = STEPS[1 : len(STEPS) - idle], idle + np.arange(1, 21)
    wanted = steps.std(ddof=1) * np.sqrt(volatility * ahead + parameters * ahead**2 / len(steps))
    found = log_spread(forecast, volatility=volatility, parameter_uncertainty=parameters)
    assert found == pytest.approx(wanted, rel=0.03)
    if volatility and parameters:
        limits = forecast.index("k") / 40
        assert (limits["upper"] - limits["estimate"]).tolist() == pytest.approx(
            norm.ppf(0.95) * wanted
        )


def test_several_indices_keep_their_correlation():
    tilts = 0.03 * STEPS + np.random.default_rng(1).normal(0, 0.0005, len(YEARS))
    forecast = forecast_of(following(STEPS.cumsum(), tilts.cumsum()), "cbd", 1)
    assert forecast.correlation.loc["k1", "k2"] == pytest.approx(
        np.corrcoef(STEPS[1:], tilts[1:])[0, 1]
    )
    for age in (60, 99):
        wanted = (STEPS + (age - 79.5) * tilts)[1:].std(ddof=1)
        assert log_spread(forecast, age, parameter_uncertainty=False) == pytest.approx(
            [wanted], rel=0.03
        )


def test_an_arima_is_statsmodels_and_so_is_its_choice_by_aicc():
    index = (lfilter([1], [1, 0.8], STEPS + 0.015) - 0.015).cumsum()
    forecast = forecast_of(following(index), "lee_carter", 10, dynamics="arima", order=(1, 1, 0))
    wanted = ARIMA(50 * index, order=(1, 1, 0), trend="t").fit().get_forecast(10)
    found = np.log(forecast.rates.loc[70] / gompertz(70, 2000))
    assert found.tolist() == pytest.approx(wanted.predicted_mean / 50, abs=1e-4)
    assert log_spread(forecast, parameter_uncertainty=False) == pytest.approx(
        wanted.se_mean / 50, rel=0.03
    )
    chosen = forecast_of(following(index), "lee_carter", 10, dynamics="arima").dynamics
    with warnings.catch_warnings(action="ignore"):
        orders = [(p, 1, q) for p in range(3) for q in range(3)]
        best = min(orders, key=lambda order: ARIMA(50 * index, order=order, trend="t").fit().aicc)
    assert chosen["process"]["k"] == f"ARIMA{best}"


@pytest.mark.parametrize("model", ["lee_carter", "cbd", "apc", "p_spline", "blend"])
@pytest.mark.parametrize("jump_off", ["fitted", "observed"])
def test_years_of_no_weight_move_neither_drift_nor_start(model, jump_off):
    data = population(lambda age, year: gompertz(age, year) * np.where(year >= 2007, 1.2, 1))
    weights, wanted = (
        dict.fromkeys(range(2007, 2010), 0),
        table(gompertz, data.ages, range(2010, 2020)),
    )
    assert np.allclose(
        forecast_of(data, model, 10, weights, jump_off=jump_off).rates, wanted, rtol=2e-3
    )
    assert (forecast_of(data, model, 10, jump_off=jump_off).rates > 1.1 * wanted)[2010].all()


def test_a_part_weight_gives_that_part_of_the_shock():
    data = population(lambda age, year: gompertz(age, year) * np.where(year == 2009, 1.2, 1))
    rate = forecast_of(data, "lee_carter", 19, {2009: 0.25}).rates.loc[70, 2028]
    # In full, the shock lifts the start once, and the drift once more in the 19 years.
    assert rate == pytest.approx(gompertz(70, 2028) * 1.2 ** (0.25 * 2))


def test_an_observed_start_keeps_the_last_rates_but_not_a_zero():
    data = population(seed=0)
    deaths = data.deaths
    deaths.loc[61, 2009] = 0
    fit = mc.fit(mc.Population(deaths, data.exposure))
    plain, observed = (fit.forecast(horizon=5, jump_off=start) for start in ("fitted", "observed"))
    lift = (observed.rates / plain.rates)[2014]
    assert lift[70] == pytest.approx(data.rates.loc[70, 2009] / fit.rates.loc[70, 2009])
    assert lift[61] == 1
    assert "last year had no deaths" in observed.notes[-1]


@pytest.mark.parametrize("model", ["lee_carter", "blend"])
def test_improvements_converge_to_the_long_term_rate(model):
    forecast = forecast_of(population(), model, 30, long_term_rate=0.03, convergence_years=10)
    falls = forecast.improvement().loc[70]
    assert falls[2014] == pytest.approx(1 - np.sqrt(0.97 * np.exp(-0.015)), abs=1e-4)
    assert falls.loc[2019:].tolist() == pytest.approx([0.03] * 21)


def test_tables_run_to_120_and_give_the_same_expectancies():
    forecast = forecast_of(population(), "lee_carter", 5)
    period, cohort = forecast.table(), forecast.table("cohort", age=65)
    assert (period.index[[0, -1]].tolist(), cohort.shape) == ([60, 120], (56, 5))
    assert period.loc[80, 2012] == pytest.approx(1 - np.exp(-gompertz(80, 2012)))
    assert cohort.loc[80, 2012] == pytest.approx(1 - np.exp(-gompertz(80, 2027)))
    for basis, chances in (("period", period), ("cohort", cohort)):
        assert (chances.loc[120] == 1).all()
        q = chances.loc[65:119, 2012].to_numpy()
        lived = np.cumprod([1, *(1 - q[:-1])]) @ (q / -np.log1p(-q))
        assert forecast.values(age=65, to_age=120, basis=basis)[2012] == pytest.approx(lived)


@pytest.mark.parametrize("model", ["lee_carter", "apc", "p_spline", "blend"])
def test_a_seed_fixes_the_paths_whatever_the_horizon_or_their_number(model):
    data = following(STEPS.cumsum(), seed=0)

    def paths(horizon, count, seed):
        forecast = forecast_of(data, model, horizon)
        return forecast.simulate(age=65, paths=count, seed=seed).paths(50).iloc[:5]

    pd.testing.assert_frame_equal(paths(5, 50, 1), paths(30, 150, 1), rtol=1e-6)
    assert not np.allclose(paths(5, 50, 1), paths(5, 50, 2))


def test_refits_add_the_scatter_of_forecasts_from_fresh_samples():
    forecast = forecast_of(population(exposure=1000), "lee_carter", 10)
    fresh = [
        forecast_of(population(exposure=1000, seed=n), "lee_carter", 10).grid[10]
        for n in range(300)
    ]
    found = log_spread(forecast, volatility=False, refits=500)
    assert found == pytest.approx(np.log(fresh).std(axis=0), rel=0.15)
    with pytest.raises(mc.SettingsError, match="takes no refits"):
        mc.blend(population(), horizon=5).simulate(age=65, refits=10)


def test_only_unborn_cohorts_add_cohort_risk():
    effects = np.random.default_rng(2).normal(0, 0.02, 200).cumsum()
    data = population(lambda age, year: gompertz(age, year) * np.exp(effects[year - age - 1850]))
    forecast = forecast_of(data, "apc", 20)
    spread = log_spread(forecast, 70, parameter_uncertainty=False)
    # The last cohort estimated is 70 in 2016.
    assert spread[:7] == pytest.approx(0, abs=1e-5)
    assert spread[7] == pytest.approx(0.02, rel=0.25)


def test_a_p_splines_fan_grows_and_is_all_parameter_uncertainty():
    forecast = forecast_of(following(STEPS.cumsum(), seed=0), "p_spline", 20)
    assert (np.diff(log_spread(forecast)) > 0).all()
    assert "all paths agree" in forecast.simulate(age=65, parameter_uncertainty=False).notes[-1]


@pytest.mark.parametrize("model", ["m6", "renshaw_haberman"])
def test_a_model_that_runs_wild_says_so_at_any_horizon(hmd, model):
    data = hmd("FRATNP").select(ages=(55, 89), years=(1980, 2019))
    forecast = forecast_of(data, model, 1)
    assert not forecast.credible
    assert forecast.notes[0].startswith("This forecast is not credible")
    assert all(forecast_of(data, sound, 30).credible for sound in ("blend", "lee_carter", "cbd"))


def test_aicc_passes_over_an_arima_that_would_undo_every_shock():
    data = following(-0.015 * np.arange(len(YEARS)) + np.diff(STEPS, prepend=0))
    forced = forecast_of(data, "lee_carter", 5, dynamics="arima", order=(0, 1, 1))
    assert "root near 1" in forced.notes[-1]
    assert "root near 1" not in forecast_of(data, "lee_carter", 5, dynamics="arima").notes[-1]


def test_shocks_are_found_in_a_run_and_nowhere_else(hmd):
    lifted = population(
        lambda age, year: gompertz(age, year) * np.where(year.clip(2006, 2007) == year, 1.1, 1),
        seed=0,
    )
    found = mc.shocks(lifted)
    assert found.index[found["shock"]].tolist() == [2006, 2007]
    assert found["excess"][2007] == pytest.approx(0.1, abs=0.02)
    assert mc.blend(lifted, horizon=5, weights={2006: 0.5}).recent_shocks == (2007,)
    found = mc.shocks(hmd("USA").select(ages=(50, 99), years=(1970, 2022)))
    assert found.index[found["shock"]][:2].tolist() == [2020, 2021]
