import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import betainc

import mortality_core as mc
from mortality_core.capital import idiosyncratic, risks
from mortality_core.capital.measures import Risk
from mortality_core.forecasting.scenarios.one_year_refits import next_deaths, next_exposure
from tests.made_up import population

BATCHED = [name for name, model in mc.MODELS.items() if getattr(model, "solve_problem", None)]
SINGLY = [name for name, model in mc.MODELS.items() if model.has_likelihood and name not in BATCHED]


def test_the_books_annuity_and_its_one_year_capital(real_data):
    files = (real_data / "offices").glob("MF_*.xlsx")
    men = mc.read_population(*files, sex="male", population="England and Wales")
    found = mc.value_at_risk(
        men.select(ages=(50, 104)), model="cbd", age=70, to_age=105, interest=0.01
    )
    assert found.value == pytest.approx(14.53, abs=0.02)
    assert 0.042 < found.capital < 0.049
    assert not found.too_few_simulations


@pytest.mark.parametrize(
    ("margins", "wanted"),
    [((0.0468, 0.05, 0.003), 0.07506824), ((0.0119, 0.05, 0.0008), 0.05366796)],
)
def test_the_books_aggregation(margins, wanted):
    found = mc.aggregate_capital(*margins, correlation=[[1, 0.2, 0], [0.2, 1, 0], [0, 0, 1]])
    assert found.capital == pytest.approx(wanted, abs=5e-9)
    assert found.diversification == pytest.approx(sum(margins) - wanted, abs=5e-9)
    assert found.table["contribution"].sum() == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "contradict each other"),
        ([[1, 0.2, 0], [0.3, 1, 0], [0, 0, 1]], "both ways round"),
        ([[1, 2, 0], [2, 1, 0], [0, 0, 1]], "between −1 and 1"),
        (np.eye(3) / 2, "must be 1"),
        (np.eye(2), "3 rows of 3"),
    ],
)
def test_an_invalid_matrix_is_refused_with_the_reason(matrix, words):
    with pytest.raises(mc.SettingsError, match=words):
        mc.aggregate_capital(0.1, 0.1, 0.1, correlation=matrix)


@pytest.mark.parametrize(
    ("shares", "gini"),
    [
        ([54.3, 15.2, 9.4, 6.6, 4.9, 3.6, 2.7, 1.8, 1.1, 0.4], 0.660),
        ([46.3, 17.8, 11.4, 8.0, 5.8, 4.1, 2.9, 2.0, 1.2, 0.5], 0.609),
    ],
)
def test_the_books_deciles_bound_its_gini_coefficients(shares, gini):
    found = mc.concentration(shares)
    assert (100 * found.deciles).tolist() == pytest.approx(shares)
    pairs = np.abs(np.subtract.outer(shares, shares)).mean() / (2 * np.mean(shares))
    assert found.gini == pytest.approx(pairs)
    # Deciles hide the inequality within each, which is at most a tenth of the top one's share.
    assert gini - shares[0] / 1000 < found.gini <= gini + 0.0005


def test_the_measures_and_their_errors_hold_for_normal_samples():
    samples = np.random.default_rng(0).standard_normal((150, 2000))
    tables = np.array([Risk(1, 0.975, 1 + each, ()).table for each in samples])
    weights = np.diff(betainc(2001 * 0.975, 2001 * 0.025, np.linspace(0, 1, 2001)))
    assert tables[0, 0, 0] == pytest.approx(weights @ np.sort(samples[0]))
    assert tables[..., 0].mean(0) == pytest.approx([1.96, stats.norm.pdf(1.96) / 0.025], abs=0.02)
    assert tables[..., 1].mean(0) == pytest.approx(tables[..., 0].std(0), rel=0.2)


def test_too_few_simulations_are_warned_of_or_refused():
    values = 1 + np.random.default_rng(0).standard_normal(10_000) / 100
    assert Risk(1, 0.995, values, ()).notes == ()
    assert "Too few simulations" in Risk(1, 0.995, values[:1000], ()).notes[0]
    with pytest.raises(mc.SettingsError, match="None of 100 simulations"):
        Risk(1, 0.9, values[:100], ()).at_level(0.995)


@pytest.mark.parametrize(
    ("model", "assumptions"), [*((name, {}) for name in BATCHED), ("apc", {"long_term_rate": 0.03})]
)
def test_the_batched_refit_is_the_ordinary_fit(danes, model, assumptions):
    forecast = mc.fit(danes, model=model).forecast(horizon=1, **assumptions)
    cells = np.ogrid[: len(danes.ages), :15]
    (shifts,) = mc.trend_scenarios(forecast, runs=20, seed=4).shifts(*cells)
    (deaths,) = next_deaths(forecast, 20, 4)
    central = np.log(mc.fit(danes, model=model).forecast(horizon=15, **assumptions).grid)
    for run in (0, 19):
        counts, exposure = danes.deaths, danes.exposure
        counts[2013], exposure[2013] = deaths[run], next_exposure(forecast)
        refit = mc.fit(mc.Population(counts, exposure), model=model)
        again = refit.forecast(horizon=14, **assumptions)
        # A penalty is chosen anew in an ordinary fit, and held in a refit.
        tolerance = 0.02 if "smooth" in model else 5e-4
        assert np.abs(np.log(again.grid) - central[:, 1:] - shifts[run, :, 1:]).max() < tolerance


def test_every_other_model_is_refitted_around_its_best_estimate(danes):
    women = mc.sample("denmark", sex="female").select(ages=(60, 94))
    older = women.select(years=(1974, 2012))
    forecasts = [mc.fit(older, model=name).forecast(horizon=1) for name in SINGLY]
    forecasts += [
        mc.blend(danes, horizon=1),
        mc.fit_saint(older).forecast(horizon=1),
        mc.fit_li_lee(danes, reference=women).forecast(horizon=1),
        mc.fit(danes).forecast(horizon=1, dynamics="arima", order=(0, 1, 1)),
    ]
    for forecast in forecasts:
        terms = {"age": 70, "interest": 0.02, "level": 0.8}
        year = mc.value_at_risk(forecast, simulations=20, **terms)
        ever = mc.value_at_risk(forecast, simulations=200, over="run_off", **terms)
        assert 0 < year.values.std() < 1.3 * ever.values.std(), forecast.model
        assert year.values.mean() == pytest.approx(year.value, rel=0.02), forecast.model


def test_run_off_is_the_forecasts_own_fan(danes):
    forecast, terms = mc.fit(danes).forecast(horizon=1), {"age": 70, "to_age": 95, "interest": 0.02}
    fan = forecast.simulate("annuity", basis="cohort", paths=4000, level=0.9, **terms).table
    found = mc.value_at_risk(
        forecast, over="run_off", simulations=4000, level=0.95, seed=1, **terms
    )
    assert found.capital == pytest.approx(fan.loc[2013, "upper"] / found.value - 1, rel=0.07)


def test_misestimation_agrees_with_the_delta_method(scheme):
    """With the information and the annuity both by quadrature."""
    terms = {"age": 70, "interest": 0.02}
    risk = mc.misestimation_risk(mc.value(mc.fit_survival(scheme), **terms), runs=2000)
    lives, (alpha, beta) = scheme.lives, mc.fit_survival(scheme).estimates[["intercept", "age"]]
    ages = np.linspace(lives["entry_age"], lives["exit_age"], 41)
    mass = np.exp(alpha + beta * ages)
    moments = [np.trapezoid(mass * ages**n, ages, axis=0).sum() for n in range(3)]
    covariance = np.linalg.inv([moments[:2], moments[1:]])

    def annuity(a, b):
        t = np.linspace(0, 50, 2001)
        return np.trapezoid(1.02**-t * np.exp(-np.exp(a + 70 * b) * np.expm1(b * t) / b), t)

    slopes = (
        np.array([annuity(alpha + 1e-6, beta), annuity(alpha, beta + 1e-6)]) - annuity(alpha, beta)
    ) / 1e-6
    assert risk.values.std() == pytest.approx(math.sqrt(slopes @ covariance @ slopes), rel=0.05)


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"paid": "yearly", "timing": "arrears", "escalation": 0.03, "from_age": 55},
        {"paid": "monthly", "reversion": 0.6, "married": 0.7},
        {"benefit": "assurance", "paid": "monthly"},
        {"benefit": "endowment"},
    ],
)
def test_simulated_lifetimes_average_to_the_value(terms):
    best = mc.value(population(0.04, ages=range(20, 80)), age=50, term=20, interest=0.03, **terms)
    values = mc.idiosyncratic_risk(best, members=400, simulations=500, level=0.9).values / 400
    assert abs(values.mean() - best.value) < 3.5 * values.std() / math.sqrt(500)


def test_idiosyncratic_variance_is_the_sum_of_the_members(scheme):
    """Var = (²A − A²) / δ² for each, with ²A at twice the force of interest."""
    fit = mc.fit_survival(scheme, factors=["sex"])
    once, twice = (
        mc.value(fit, lives=scheme, interest=i, benefit="assurance").members for i in (0.03, 0.0609)
    )
    variance = (twice["value"] * once["amount"] - once["value"] ** 2).sum() / math.log(1.03) ** 2
    found = mc.idiosyncratic_risk(mc.value(fit, lives=scheme, interest=0.03), runs=2000)
    assert found.values.std() == pytest.approx(math.sqrt(variance), rel=0.05)


def test_a_seed_gives_the_same_runs_however_the_work_is_split(scheme, danes, monkeypatch):
    best = mc.value(
        mc.fit_survival(scheme), lives=scheme, interest=0.02, reversion=0.5, married=0.8
    )
    forecast = mc.fit(danes).forecast(horizon=1)

    def every(runs, seed=3):
        terms = {"runs": runs, "seed": seed}
        found = [
            mc.trend_risk(best, mc.trend_scenarios(forecast, over=over, **terms), level=0.9)
            for over in ("one_year", "run_off")
        ]
        found += [
            f(best, level=0.9, **terms) for f in (mc.misestimation_risk, mc.idiosyncratic_risk)
        ]
        return np.array([risk.values[:100] for risk in found])

    first = every(100)
    monkeypatch.setattr(risks, "_CELLS_AT_ONCE", 9000)
    monkeypatch.setattr(idiosyncratic, "_LIVES_AT_ONCE", 77)
    np.testing.assert_allclose(every(170), first, rtol=1e-12)
    assert (every(100, seed=4) != first).all()


@pytest.mark.parametrize("name", ["blend", "saint", "li_lee", "own"])
def test_value_at_risk_values_the_diagonal_of_any_models_forecast(name):
    model = mc.MODELS.get(name) or mc.define_model("own", age_functions=[1])
    women, larger = (mc.sample(sex=sex).select(ages=(60, 94)) for sex in ("female", "total"))
    reference = {"trend": mc.published_trend("female"), "population": larger}.get(model.reference)
    terms = {"age": 70, "to_age": 80, "interest": 0, "paid": "yearly", "timing": "arrears"}
    risk = mc.value_at_risk(
        women, model=model, reference=reference, level=0.9, simulations=40, **terms
    )
    rates = mc.fit(women, model=model, reference=reference).forecast(horizon=10).rates
    surviving = np.exp(-np.diag(rates.loc[70:79]).cumsum())
    assert risk.value == pytest.approx(surviving.sum(), rel=1e-9)
    assert risk.values.min() < risk.value < risk.values.max()
    assert any("not refitted" in note for note in risk.notes) == model.needs_reference


def test_a_forecast_takes_no_other_model_and_no_reference(danes):
    forecast = mc.fit(danes, model="cbd").forecast(horizon=1)
    terms = {"age": 70, "interest": 0.01, "simulations": 200}
    with pytest.raises(mc.SettingsError, match="Leave model out"):
        mc.value_at_risk(forecast, model=mc.MODELS["apc"], **terms)
    with pytest.raises(mc.SettingsError, match="Leave reference out"):
        mc.value_at_risk(forecast, model=mc.MODELS["cbd"], reference=danes, **terms)
