"""Fits, against StMoMo and the book, and on awkward data."""

import numpy as np
import pytest

import mortality_core as mc
from mortality_core import convergence
from tests.made_up import COUNTRIES, gompertz, population, table, without_years

MODELS = [name for name, model in mc.MODELS.items() if model.has_likelihood]


@pytest.fixture(scope="module")
def older(english_men):
    return english_men.select(ages=(55, 89))


@pytest.mark.parametrize(
    ("model", "deviance", "parameters"),
    [
        ("lee_carter", 11534.1398, 119),
        ("cbd", 21377.4464, 102),
        ("apc", 6194.4916, 162),
        ("m6", 3372.9706, 179),
        ("m7", 2439.3812, 229),
        ("renshaw_haberman", 2884.8558, 197),
    ],
)
def test_the_deviances_of_stmomo_and_the_stated_constraints(older, model, deviance, parameters):
    fit = mc.fit(older, model=model)
    assert (fit.deviance, fit.parameters) == pytest.approx((deviance, parameters), abs=1e-3)
    if "b" in fit.by_age:
        assert fit.by_age["b"].sum() == pytest.approx(1)
    if "a" in fit.by_age:
        assert fit.by_year["k"].sum() == pytest.approx(0, abs=1e-7)
    for power in range({"apc": 2, "m6": 2, "m7": 3, "renshaw_haberman": 1}.get(model, 0)):
        effects = fit.by_cohort["g"].dropna()
        assert effects @ (effects.index - 1914.0) ** power == pytest.approx(0, abs=1e-6)


def test_all_ages_and_common_cells(english_men, older):
    fit = mc.fit(english_men)
    assert (fit.deviance, fit.parameters) == pytest.approx((28750.3079, 251), abs=1e-3)
    found = mc.compare_models(older, models=["lee_carter", "m7"])
    assert (found.cell_count, found.table.index[0]) == (1773, "m7")
    assert found.table.loc["lee_carter", "deviance"] == pytest.approx(11196.50, abs=0.01)
    assert found.table.loc["m7", "bic"] == pytest.approx(2439.3812 + 229 * np.log(1773), abs=1e-3)


def test_the_lee_carter_forecast_of_stmomo(older):
    forecast = mc.fit(older).forecast(horizon=25)
    moves = forecast.dynamics.loc["k"]
    assert (moves["drift"], moves["variance"]) == pytest.approx((-0.663604, 0.741768), abs=1e-6)
    assert forecast.rates.loc[65, 2036] == pytest.approx(0.00655622, abs=1e-8)


@pytest.mark.parametrize(
    ("model", "deviance", "log_rate"), [("lee_carter", 15857.0, -4.975), ("cbd", 39425.3, -4.863)]
)
def test_the_books_uk_men(hmd, model, deviance, log_rate):
    fit = mc.fit(hmd("GBR_NP", "male").select(ages=(50, 90), years=(1961, 2013)), model=model)
    forecast = fit.forecast(horizon=25)
    assert fit.deviance == pytest.approx(deviance, abs=0.1)
    assert np.log(forecast.rates.loc[65, 2038]) == pytest.approx(log_rate, abs=1e-3)
    if model == "lee_carter":
        assert forecast.dynamics["drift"]["k"] == pytest.approx(-0.7393, abs=1e-4)


def test_the_p_spline_of_mortalitysmooth(english_men):
    fit = mc.fit(english_men.select(ages=(50, 90)), model="p_spline", penalties=(100, 100))
    assert (fit.deviance, fit.parameters) == pytest.approx((8862.8579, 84.4891), abs=1e-4)


@pytest.mark.parametrize("code", COUNTRIES.split())
def test_renshaw_haberman_comes_to_rest_where_its_score_is_zero(hmd, code):
    for sex in ("female", "male"):
        data = hmd(code, sex).select(ages=(55, 89), years=(1961, 2011))
        fit = mc.fit(data, model="renshaw_haberman")
        assert (
            fit.deviance
            < mc.compare_models(data, models=["lee_carter", "apc"]).table["deviance"].min()
        )
        born = table(lambda age, year: year - age, data.ages, data.years)
        used = born.isin(fit.by_cohort.dropna().index.tolist())
        misfit = (data.deaths - fit.expected_deaths())[used]
        by_cohort = misfit.stack().groupby(born.stack()).sum()
        by_year = misfit.mul(fit.by_age["b"], axis=0).sum()
        assert max(each.abs().max() for each in (by_cohort, by_year, misfit.sum(axis=1))) < 0.1


def test_the_svd_is_numpys():
    data = population(seed=0)
    logs = np.log(data.rates.to_numpy())
    left, sizes, right = np.linalg.svd(logs - logs.mean(axis=1, keepdims=True))
    wanted = logs.mean(axis=1, keepdims=True) + sizes[0] * np.outer(left[:, 0], right[0])
    assert np.log(mc.fit(data, model="lee_carter_svd").grid) == pytest.approx(wanted)


def test_smoothing_brings_lee_carter_nearer_to_a_smooth_truth():
    data, truth = (
        population(exposure=2000, seed=0),
        table(gompertz, range(60, 100), range(1990, 2010)),
    )
    models = "lee_carter", "lee_carter_smooth_b", "lee_carter_smooth"
    errors = [np.log(mc.fit(data, model=model).rates / truth).stack().std() for model in models]
    assert errors[0] > errors[1] > errors[2]


@pytest.mark.parametrize("model", MODELS)
def test_every_model_bridges_a_gap_and_carries_a_steady_fall_on(model):
    data = without_years(population(), [1995, 1996])
    fit = mc.fit(data, model=model, without_cohorts=[1920])
    wanted = table(gompertz, data.ages, range(2010, 2040))
    np.testing.assert_allclose(fit.forecast(horizon=30).rates, wanted, rtol=1e-4)
    assert fit.rates[1995].isna().all()
    assert {"There are no data for 1995–1996.", "Left out: those born in 1920."} <= set(fit.notes)


@pytest.mark.parametrize("model", MODELS)
def test_iceland_fits_or_is_told_why_not(hmd, model):
    data = hmd("ISL").select(ages=(50, 110), years=(1970, 2019))
    if model == "lee_carter_svd":
        with pytest.raises(mc.DataError, match="Use the Poisson Lee–Carter"):
            mc.fit(data, model=model)
        return
    fit = mc.fit(data, model=model)
    assert (fit.forecast(horizon=10, jump_off="observed").grid > 0).all()
    assert any("no deaths in most years" in note for note in fit.notes)


def test_a_fit_with_no_finite_best_is_refused():
    deaths = population(ages=range(60, 64), years=range(2000, 2004)).deaths
    deaths.loc[60, [2000, 2001, 2002]] = 0
    with pytest.raises(mc.DataError, match="too few deaths count at age 60"):
        mc.fit(mc.Population(deaths, deaths * 0 + 10_000))


def test_a_search_that_is_cut_short_is_never_returned(monkeypatch):
    monkeypatch.setattr(convergence, "FORECASTING_MODEL", convergence.Convergence(2, 1e-7))
    data = population(exposure=500, seed=0)
    with pytest.raises(mc.DataError, match="did not converge"):
        mc.fit(data, model="m7")
    found = mc.compare_models(data, models=["m7", "lee_carter"])
    assert found.table.loc["m7"].isna().all()
    assert found.notes[-1].startswith("M7: The fit did not converge")


@pytest.mark.parametrize("model", ["lee_carter", "cbd"])
def test_bootstrap_errors_are_the_scatter_of_fresh_samples(model):
    errors = mc.fit(population(), model=model).bootstrap(refits=150).by_year
    scatter = np.std([mc.fit(population(seed=n), model=model).by_year for n in range(150)], axis=0)
    assert errors.mean().tolist() == pytest.approx(scatter.mean(axis=0), rel=0.06)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "lc"}, "Choose one of 'blend', 'lee_carter'"),
        ({"weights": {2020: 0}}, "from 1990 to 2009"),
        ({"weights": {2000: 2}}, "from 0 to 1"),
        ({"weights": [0.5]}, "by year"),
        ({"penalties": (1, 1)}, "p_spline"),
        ({"without_cohorts": 1920}, "Give a list"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(mc.SettingsError, match=words):
        mc.fit(population(), **options)
