"""SAINT and Li–Lee, against the paper, closed forms and independent fits."""

import math

import numpy as np
import pytest
import statsmodels.api as sm

import mortality_core as mc
from mortality_core.forecasting.models.small.trend_law import TrendLaw
from tests.made_up import COUNTRIES, gompertz, population, table, without_years

PAPER = {"ages": (20, 100), "years": (1935, 2004)}
YEARS = range(1950, 2005)


def on_trend(level=0.0, exposure=10_000, ages=range(20, 101), years=YEARS, seed=None):
    rates = mc.published_trend("female").surface(years=(years[0], years[-1])).rates.loc[ages]
    return population(rates.to_numpy() * np.exp(level), exposure, ages, years, seed, sex="female")


@pytest.mark.parametrize(
    ("sex", "wanted"), [("female", [5.592533, 48.502306]), ("male", [12.095207, 81.833028])]
)
def test_the_published_rates(sex, wanted):
    found = 1000 * mc.published_trend(sex).surface().rates.loc[[60, 80], 2000]
    assert found.tolist() == pytest.approx(wanted, abs=1e-6)


def test_the_law_is_gamma_makeham_when_nothing_changes_with_time():
    def exact(x):
        return 2e-5 * np.exp(0.1 * x) / (1 + 0.2 * 2e-5 * np.expm1(0.1 * x) / 0.1) + 0.001

    theta = np.array([0.2, 0.1, 0, 0, math.log(2e-5), 0, 0, math.log(0.001), 0])
    ages = np.arange(40, 101)
    found = TrendLaw(range(40, 101), range(1990, 1993)).rates(theta)[:, 1]
    assert found == pytest.approx((exact(ages) + exact(ages + 1)) / 2)


def test_the_gradient_against_differences():
    law, theta = TrendLaw(range(30, 96), YEARS), mc.published_trend("male")._thetas[0]
    for slopes, step in zip(law.log_rates(theta)[1], np.diag(1e-5 * theta), strict=True):
        wanted = np.log(law.rates(theta + step) / law.rates(theta - step)) / (2 * step.sum())
        np.testing.assert_allclose(slopes, wanted, atol=1e-6 * np.abs(wanted).max())


@pytest.mark.parametrize(
    ("sex", "fitted", "published"), [("female", 601_320, 609_774), ("male", 2_092_107, 2_181_407)]
)
def test_the_trend_of_18_countries(hmd, sex, fitted, published):
    whole = mc.reference_pool(*(hmd(code, sex) for code in COUNTRIES.split() if code != "DNK"))
    pool = whole.select(**PAPER)
    trend = mc.fit_trend(pool)
    assert trend.deviance == pytest.approx(fitted, abs=1)
    assert (mc.published_trend(sex).surface().residuals(pool) ** 2).sum().sum() == pytest.approx(
        published, abs=1
    )
    if sex == "female":
        found = trend.parameters["estimate"][["theta1", "theta6", "theta7"]]
        assert found.tolist() == pytest.approx([0.4278, -0.006195, -0.01882], rel=1e-3)
    assert whole.members.loc["Belgium"].tolist()[:3] == [1841, hmd("BEL").years[-1], "1914–1918"]


def test_the_trends_limits_hold_for_overdispersed_deaths():
    truth, held = mc.published_trend("female").parameters["estimate"], []
    for seed in range(60):
        data = on_trend(exposure=100_000, seed=seed)
        # Every death counted four times over, which Poisson limits would not allow for.
        found = mc.fit_trend(mc.Population(4 * data.deaths, 4 * data.exposure, sex="female"))
        held.append(
            truth.between(found.parameters["lower"], found.parameters["upper"]).drop("theta6")
        )
    assert 0.89 <= np.mean(held) <= 0.99


def test_denmark_against_the_published_trend(hmd):
    women, men = (mc.fit_saint(hmd("DNK", sex).select(**PAPER)) for sex in ("female", "male"))
    assert women.spread.loc[2004].tolist() == pytest.approx([0.1821, 0.0299, -0.1772], abs=1e-4)
    assert men.spread.loc[2004].tolist() == pytest.approx([0.0456, 0.0826, 0.0893], abs=1e-4)
    assert np.diag(men.autoregression) == pytest.approx([0.8649, 0.8592, 0.9105], abs=1e-4)
    assert np.diag(men.covariance) == pytest.approx([0.002204, 0.005163, 0.003214], abs=1e-6)
    assert women.roots[0] ** women.half_life == pytest.approx(0.5)

    plain = mc.fit_saint(hmd("DNK").select(**PAPER), method="least_squares")
    assert (plain.roots[0], plain.half_life) == pytest.approx((1.00, math.inf), abs=0.005)
    assert plain.notes[0].startswith("The gap would not close")


def test_a_years_spread_is_a_poisson_regression_on_orthogonal_terms_for_its_own_ages():
    data = on_trend(0.2, ages=range(60, 96), seed=0)
    fit, x = mc.fit_saint(data), np.arange(60, 96) - 77.5
    design = np.column_stack([x**0, x / 17.5, (x**2 - (x**2).mean()) / (1000 * (17.5 / 40) ** 2)])
    expected = fit.trend_rates()[2000] * 10_000
    wanted = sm.GLM(data.deaths[2000], design, sm.families.Poisson(), exposure=expected).fit()
    assert fit.spread.loc[2000].tolist() == pytest.approx(wanted.params.tolist(), abs=1e-6)
    assert fit.standard_errors.loc[2000].tolist() == pytest.approx(wanted.bse.tolist(), rel=1e-4)


@pytest.mark.parametrize(
    ("options", "kept"),
    [({}, (54 / 55) ** 20), ({"long_run": "usual_gap"}, 1), ({"method": "least_squares"}, 1)],
)
def test_a_steady_gap_fades_as_its_autocorrelation_says(options, kept):
    forecast = mc.fit_saint(on_trend(-0.3), terms=1, **options).forecast(horizon=20)
    trend = mc.published_trend("female").surface(years=(2024, 2024)).rates[2024]
    assert np.log(forecast.rates[2024] / trend).tolist() == pytest.approx(
        [-0.3 * kept] * 81, abs=1e-5
    )


@pytest.mark.parametrize("weights", [None, {2011: 0, 2012: 0.5}])
@pytest.mark.parametrize(
    "asked",
    [
        {"quantity": "hazard", "age": 80},
        {"quantity": "life_expectancy", "age": 65},
        {"quantity": "survival", "age": 65, "to_age": 90},
        {"quantity": "annuity", "age": 65, "to_age": 99, "interest": 0.02, "basis": "cohort"},
    ],
)
def test_analytic_and_simulated_intervals_agree(asked, weights):
    forecast = mc.fit_saint(mc.sample("denmark", sex="male"), weights=weights).forecast(horizon=8)
    exact, drawn = forecast.intervals(**asked), forecast.simulate(**asked, paths=8000).table
    assert (exact - drawn).abs().div(exact["upper"] - exact["lower"], axis=0).max().max() < 0.03


def test_the_spreads_band_follows_the_papers_recursion():
    fit = mc.fit_saint(mc.sample("denmark", sex="male"))
    a, mean, variance = fit.autoregression.to_numpy(), fit.spread.iloc[-1].to_numpy(), 0 * np.eye(3)
    for _ in range(12):
        mean, variance = a @ mean, a @ variance @ a.T + fit.covariance.to_numpy()
    band = fit.forecast(horizon=12).spread_band("slope").iloc[-1]
    assert [band["estimate"], band["upper"]] == pytest.approx(
        [mean[1], mean[1] + 1.959964 * variance[1, 1] ** 0.5]
    )


@pytest.mark.parametrize("last", [1999, 2009, 2015])
@pytest.mark.parametrize("model", ["blend", "cbd"])
def test_any_forecast_can_be_the_trend_wherever_its_data_end(model, last):
    large = population(exposure=1e7, years=range(1970, last + 1))
    trend = (
        mc.blend(large, horizon=1)
        if model == "blend"
        else mc.fit(large, model=model).forecast(horizon=1)
    )
    small = population(lambda age, year: 1.2 * gompertz(age, year))
    forecast = mc.fit_saint(small, reference=trend, long_run="usual_gap").forecast(horizon=20)
    np.testing.assert_allclose(
        forecast.rates, 1.2 * table(gompertz, small.ages, forecast.years), rtol=1e-3
    )
    assert any("itself a forecast" in note for note in forecast.notes) == (last == 1999)


def test_a_forecast_reference_brings_its_own_uncertainty():
    steps = np.random.default_rng(0).normal(0, 0.02, 20).cumsum()
    large = population(lambda age, year: gompertz(age, year) * np.exp(steps))
    trend = mc.fit(large).forecast(horizon=10)
    forecast = mc.fit_saint(large, reference=trend).forecast(horizon=10)
    own, theirs = (each.simulate("hazard", age=70, paths=5000).table for each in (forecast, trend))
    np.testing.assert_allclose(own, theirs, rtol=0.02)


def test_li_lee_returns_to_the_common_trend():
    wave = np.cos(np.arange(20) * 0.9) * 0.1
    small = population(lambda age, year: 0.8 * gompertz(age, year) * np.exp(wave - wave.mean()))
    fit = mc.fit_li_lee(small, reference=population(exposure=1e7, years=range(1980, 2008)))
    assert fit.deviance == pytest.approx(0, abs=1e-4)
    centred = wave - wave.mean()
    memory = centred[1:] @ centred[:-1] / (centred @ centred)
    gap = np.log(
        fit.forecast(horizon=30).rates.loc[70] / (0.8 * gompertz(70, np.arange(2010, 2040)))
    )
    assert gap.tolist() == pytest.approx(centred[-1] * memory ** np.arange(1, 31), abs=1e-5)


def test_awkward_data_give_a_caveat_or_a_reason(hmd):
    def notes(data):
        forecast = mc.fit_saint(data).forecast(horizon=10)
        assert np.isfinite(forecast.simulate(age=65, paths=50).table).all(axis=None)
        return " ".join(forecast.notes)

    deaths = on_trend(seed=0).deaths
    deaths[[1990, 2004]] = 0
    assert "too few deaths to fit a spread: 1990, 2004" in notes(
        mc.Population(deaths, deaths * 0 + 1e4)
    )
    assert "rests on only 10 years" in notes(on_trend(years=YEARS[-10:], seed=0))
    assert "no data for 1960" in notes(without_years(on_trend(seed=0), [1960]))
    assert "Chance makes up much" in notes(on_trend(exposure=200, seed=0))
    for caveat in ("starts in 1935", "covers ages 20–100", "In 2005–2023 the reference is itself"):
        assert caveat in notes(hmd("ISL"))
    with pytest.raises(mc.DataError, match="needs 7 years"):
        mc.fit_saint(on_trend(years=YEARS[-5:]))
    for outside in ({"ages": (0, 15)}, {"years": (1800, 1900)}):
        with pytest.raises(mc.DataError, match="lie outside it"):
            mc.fit_saint(hmd("SWE").select(**outside))


@pytest.mark.parametrize("trend", ["frailty", "blend"])
def test_a_backtest_fits_the_trend_on_the_past_alone_or_says_that_it_did_not(trend):
    small, large = on_trend(seed=0), on_trend(exposure=1e6, seed=1)
    deaths = large.deaths
    deaths.loc[:, 1996:] *= 2
    options = {"models": ["saint", "li_lee"], "windows": [30], "horizons": [5], "origins": [1995]}
    before, after = (
        mc.league(small, reference=each, trend=trend, **options)
        for each in (large, mc.Population(deaths, large.exposure, sex="female"))
    )
    assert before.cases.equals(after.cases)
    assert not before.table[["failed", "saw_future"]].any(axis=None)

    published = mc.league(small, **options)
    assert published.table.loc[5, "saint", 30]["saw_future"]
    assert any("seen the future" in note for note in published.notes)


def test_stability_is_the_move_between_two_plain_forecasts_and_saint_is_the_steadier():
    fund = on_trend(exposure=300, seed=0)
    found = mc.stability(fund, year=2030, origins=range(1995, 2005))
    first, second = (
        mc.fit(fund.select(ages=(65, 94), years=(last - 34, last)))
        .forecast(horizon=40)
        .values(age=65, to_age=95)[2030]
        for last in (1995, 1996)
    )
    assert found.forecasts["lee_carter"].diff()[1996] == pytest.approx(second - first)
    assert found.table["movement"]["saint"] < found.table["movement"]["lee_carter"] / 10


def test_one_year_left_out_hardly_moves_the_autoregression(hmd):
    women = hmd("DNK").select(ages=(20, 100), years=(1964, 2019))
    whole, gapped = (mc.fit_saint(women, weights=weights) for weights in (None, {1990: 0}))
    assert gapped.half_life == pytest.approx(whole.half_life, rel=0.1)


def test_an_accident_term_that_vanishes_is_held_and_has_no_limits(hmd):
    trend = mc.fit_trend(hmd("SWE").select(years=(2000, 2019)))
    assert trend.parameters.loc["theta8"].tolist() == pytest.approx(
        [-11.803, np.nan, np.nan], nan_ok=True
    )
    assert "do not fix the accident term" in " ".join(trend.notes)
