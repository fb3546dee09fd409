from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortality_core as mc
from mortality_core.forecasting.evaluation.window_fits import fit_windows
from tests.made_up import gompertz, population, without_years

# Observed in 1935 and 1970; MAE of window 35; best MAE, MSE and maximum, each with its window;
# MAE of window 35 under the exact convention; window and forecast for 2005.
THESIS = {
    ("SWE", "female"): [
        (13.81, 17.96),
        0.941,
        [(0.715, 12), (0.592, 12), (1.202, 26)],
        0.933,
        (12, 21.09),
    ],
    ("SWE", "male"): [
        (13.15, 14.08),
        0.197,
        [(0.159, 72), (0.040, 72), (0.437, 73)],
        0.196,
        (15, 18.27),
    ],
    ("DNK", "female"): [
        (13.38, 17.47),
        0.964,
        [(0.694, 9), (0.600, 13), (1.239, 15)],
        0.956,
        (12, 19.25),
    ],
    ("DNK", "male"): [
        (12.87, 13.42),
        0.355,
        [(0.325, 74), (0.152, 49), (0.914, 50)],
        0.352,
        (15, 16.34),
    ],
}
NOISY = population(
    lambda age, year: gompertz(age, np.maximum(year, 1968)),
    ages=range(55, 95),
    years=range(1940, 2010),
    seed=0,
)
DESIGN = {"age": 70, "to_age": 82, "windows": [2, 5, 20], "origins": range(1965, 1990)}


@pytest.mark.parametrize(("code", "sex"), THESIS)
def test_reference_figures(hmd, code, sex):
    observed, mae, best, exact_mae, (window, forecast) = THESIS[code, sex]
    data = hmd(code, sex)
    data = data.select(years=(data.years[0], 2004))
    design = {"age": 65, "to_age": 100, "windows": range(2, 76), "origins": range(1934, 1970)}
    found = mc.backtest(data, convention="thesis", **design)
    assert found.outcomes[[1934, 1969]].tolist() == pytest.approx(observed, abs=0.01)
    assert found.errors.loc[35, "mae"] == pytest.approx(mae, abs=0.001)
    for measure, (least, at) in zip(("mae", "mse", "max"), best, strict=True):
        assert found.best_window(measure) == at
        assert found.errors.loc[at, measure] == pytest.approx(least, abs=0.001)
    assert found.latest.loc[window, "forecast"] == pytest.approx(forecast, abs=0.05)
    exact = mc.backtest(data, **design)
    assert exact.errors.loc[35, "mae"] == pytest.approx(exact_mae, abs=0.001)
    assert (exact.outcomes - found.outcomes).mean() == pytest.approx(0.3, abs=0.1)


@cache
def known_in(origin):
    past = NOISY.select(years=(1940, origin))
    return mc.smooth(past, estimator="bias_corrected", age_bandwidth=4, year_bandwidth=4)


def plain_forecast(origin, window):
    """One SVD, with the forecast rates returned as a population."""
    logs = np.log(known_in(origin).rates.loc[70:81, origin - window + 1 :].to_numpy())
    level = logs.mean(axis=1, keepdims=True)
    left, strengths, right = np.linalg.svd(logs - level)
    index = strengths[0] * right[0]
    future = index[-1] + (index[-1] - index[0]) / (window - 1) * np.arange(1, 13)
    rates = np.exp(level + np.outer(left[:, 0], future))
    return population(rates, ages=range(70, 82), years=range(origin + 1, origin + 13))


@pytest.mark.parametrize(("basis", "ahead"), [("cohort", 1), ("period", 7)])
def test_against_a_plain_loop(basis, ahead):
    found = mc.backtest(NOISY, quantity="annuity", interest=0.03, basis=basis, horizon=7, **DESIGN)
    terms = {"age": 70, "to_age": 82, "interest": 0.03}
    outcomes = mc.annuity(known_in(2009), basis=basis, **terms)
    misses = [
        mc.annuity(plain_forecast(origin, 5), basis=basis, **terms)[origin + ahead]
        - outcomes[origin + ahead]
        for origin in DESIGN["origins"]
    ]
    wanted = [
        np.mean(np.abs(misses)),
        np.mean(np.square(misses)),
        np.abs(misses).max(),
        np.mean(misses),
        0,
    ]
    assert found.errors.loc[5, ["mae", "mse", "max", "bias", "failed"]].tolist() == pytest.approx(
        wanted
    )
    price = mc.annuity(plain_forecast(2009, 20), basis="cohort", **terms)[2010]
    assert found.latest.loc[20, "annuity"] == pytest.approx(price)


def test_the_fair_choice_uses_errors_as_far_as_they_had_run():
    found = mc.backtest(NOISY, **DESIGN)

    def miss(origin, window, now):
        terms = {"age": 70, "to_age": min(70 + now - origin, 82), "basis": "cohort"}
        forecast = mc.life_expectancy(plain_forecast(origin, window), **terms)[origin + 1]
        return abs(forecast - mc.life_expectancy(known_in(now), **terms)[origin + 1])

    for now in (1966, 1967, 1968, 1970, 1973, 1981, 1989):
        record = {w: sum(miss(s, w, now) for s in range(1965, now)) for w in DESIGN["windows"]}
        window = min(record, key=record.get)
        assert found.fair.loc[now, "window"] == window
        assert found.fair.loc[now, "error"] == pytest.approx(found.misses.loc[now, window])
    assert found.fair["window"].nunique() > 1
    assert found.fair.loc[1965, "window"] == 20
    assert found.fair_errors["mae"] == pytest.approx(found.fair["error"].abs().mean())


@pytest.mark.parametrize("basis", ["cohort", "period"])
@pytest.mark.parametrize("to_age", [82, 100])
def test_changing_later_years_changes_no_forecast_and_no_choice(basis, to_age):
    deaths, exposure = NOISY.deaths, NOISY.exposure
    deaths.loc[:, 1976:] *= 3
    exposure.loc[:, 1976:] *= 2
    before, after = (
        mc.backtest(data, basis=basis, **DESIGN | {"to_age": to_age})
        for data in (NOISY, mc.Population(deaths, exposure))
    )
    pd.testing.assert_frame_equal(
        before.forecasts.loc[:1975], after.forecasts.loc[:1975], check_exact=True
    )
    pd.testing.assert_series_equal(
        before.fair["window"].loc[:1975], after.fair["window"].loc[:1975]
    )
    assert (before.forecasts.loc[1976] != after.forecasts.loc[1976]).all()


@given(seed=st.integers(0, 1000), trend=st.sampled_from([0, 0.01, 0.2]), ages=st.integers(1, 9))
def test_the_batched_fit_is_the_svd_even_without_a_leading_trend(seed, trend, ages):
    logs = np.random.default_rng(seed).normal(-4, 0.05, (ages, 15)) - trend * np.arange(15)
    fits = fit_windows(np.exp(logs), np.arange(2, 16))
    for column, window in enumerate(range(2, 16)):
        centred = logs[:, -window:] - logs[:, -window:].mean(axis=1, keepdims=True)
        left, strengths, right = np.linalg.svd(centred)
        found = np.outer(fits.loading[:, column], fits.index[:window, column][::-1])
        np.testing.assert_allclose(found, strengths[0] * np.outer(left[:, 0], right[0]), atol=1e-8)


def test_unchanging_rates_are_forecast_without_error():
    found = mc.backtest(population(0.05, years=range(1950, 2010)), age=65, to_age=75)
    np.testing.assert_allclose(found.errors[["mae", "max"]], 0, atol=1e-10)


def test_windows_that_cannot_be_fitted_are_marked_and_the_rest_go_on():
    found = mc.backtest(without_years(NOISY, [1955]), **DESIGN | {"windows": [5, 20, 60]})
    assert found.errors["failed"].to_dict() == {5: 0, 20: 10, 60: 25}
    assert found.forecasts[20].dropna().index[0] == 1975
    assert found.best_window() == 5
    assert any("35 of 75 fits failed" in note for note in found.notes)


def test_a_window_that_failed_at_first_can_still_be_chosen_later():
    steady = population(ages=range(55, 95), years=range(1940, 2010), exposure=2000, seed=0)
    chosen = mc.backtest(steady, age=70, to_age=82, windows=[2, 15], origins=range(1945, 1990)).fair
    assert chosen.loc[[1950, 1989], "window"].tolist() == [2, 15]


def test_origins_in_missing_years_fail_without_stopping_the_rest():
    gappy = without_years(NOISY, range(1960, 1965))
    found = mc.backtest(
        gappy, age=70, to_age=100, basis="period", windows=[2], origins=range(1963, 1970)
    )
    assert found.errors.loc[2, "failed"] == 3
    assert any("7 origins only" in note for note in found.notes)


def test_origins_without_an_outcome_are_not_scored():
    found = mc.backtest(NOISY, **DESIGN | {"origins": range(1990, 2005)})
    assert found.outcomes.dropna().index[-1] == 1997
    assert any("1998–2004 are not scored" in note for note in found.notes)


def test_the_default_design_is_the_thesis_on_its_years_and_avoids_a_gap(hmd):
    thesis = mc.backtest(hmd("SWE").select(years=(1751, 2004))).forecasts
    assert (list(thesis.index), list(thesis.columns)) == ([*range(1934, 1970)], [*range(2, 76)])
    assert mc.backtest(hmd("BEL")).errors["failed"].sum() == 0


def test_a_series_too_short_gives_the_cure(danish_men):
    with pytest.raises(mc.DataError, match="period basis with a short horizon"):
        mc.backtest(danish_men)
    assert "Kannisto" in mc.backtest(danish_men, basis="period").notes[0]


def test_one_fits_parameters_are_normalised_and_give_its_forecast():
    fit = mc.backtest_fit(NOISY, age=70, to_age=82, origin=1980, window=20, horizon=12)
    assert (fit.by_age["b"].sum(), fit.index.sum()) == pytest.approx((1, 0), abs=1e-9)
    rates = np.exp(fit.by_age["a"] + fit.by_age["b"] * fit.projection[1992])
    np.testing.assert_allclose(rates, plain_forecast(1980, 20).rates[1992])
    np.testing.assert_allclose(fit.forecast().rates[1992], rates)


def test_one_fits_forecast_prices_the_pension_that_the_backtest_does():
    last, terms = NOISY.years[-1], {"age": 70, "to_age": 82}
    fit = mc.backtest_fit(NOISY, origin=last, window=20, horizon=12, **terms)
    price = mc.annuity(fit.forecast(), interest=0.02, basis="cohort", **terms)[last + 1]
    latest = mc.backtest(NOISY, windows=[20], interest=0.02, **terms).latest
    assert price == pytest.approx(latest.loc[20, "annuity"])


@pytest.mark.parametrize(
    "options",
    [
        {"windows": [1]},
        {"windows": []},
        {"windows": 5},
        {"windows": (5, 20)},
        {"origins": [2050]},
        {"quantity": "annuity"},
    ],
)
def test_bad_options(options):
    with pytest.raises(mc.SettingsError, match=next(iter(options)).replace("quantity", "interest")):
        mc.backtest(NOISY, **DESIGN | options)
