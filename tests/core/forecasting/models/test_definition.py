"""Models that a user defines. R's figures come from definitions.R, beside this file."""

import pickle

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_ui import plot
from tests.made_up import population


def below_mean(x):
    return x.mean() - x


@pytest.fixture(scope="module")
def men():
    return mc.sample("denmark", sex="male").select(ages=(30, 89), years=(1983, 2012))


@pytest.fixture(scope="module")
def older(men):
    return men.select(ages=(60, 89))


def figures(fit):
    rates = [fit.rates.loc[cell] for cell in ((40, 1990), (65, 2000), (85, 2012))]
    return [fit.deviance, fit.parameter_count, fit.log_likelihood, *rates]


def test_plats_model_is_the_fit_of_glm(men):
    fit = mc.fit(men, model="plat")
    of_glm = [1592.73199, 227, -7501.743748, 0.002555335151, 0.02100475545, 0.1149210406]
    assert figures(fit) == pytest.approx(of_glm, rel=1e-7)
    assert fit.by_year.sum().tolist() == pytest.approx([0, 0, 0], abs=1e-9)
    effects = fit.by_cohort["g"].dropna()
    trends = [effects @ (effects.index - 1938.0) ** power for power in range(3)]
    assert trends == pytest.approx([0, 0, 0], abs=1e-7)


@pytest.mark.parametrize(
    ("age_functions", "of_gnm"),
    [
        (
            ["free", "free"],
            [1809.837415, 234, -7648.789929, 0.002603871532, 0.0202302679, 0.1173883683],
        ),
        (
            ["free", below_mean],
            [2123.382578, 176, -7805.562511, 0.002550038644, 0.02092368625, 0.1171630298],
        ),
    ],
)
def test_free_age_functions_give_the_fit_of_gnm(men, age_functions, of_gnm):
    fit = mc.fit(men, model=mc.define_model("own", age_functions=age_functions))
    assert figures(fit) == pytest.approx(of_gnm, rel=1e-6)


def test_the_tables_rebuild_the_rates_in_the_order_of_the_definition(men):
    model = mc.define_model("own", age_functions=[below_mean, "free"], cohort="reverting")
    fit = mc.fit(men, model=model, weights={2000: 0.5})
    a, b, k, g = fit.by_age["a"], fit.by_age["b2"], fit.by_year, fit.by_cohort["g"]
    rebuilt = a[70] + (59.5 - 70) * k["k1"][2005] + b[70] * k["k2"][2005] + g[1935]
    assert np.log(fit.rates.loc[70, 2005]) == pytest.approx(rebuilt)
    sums = (b.abs().sum(), b @ (59.5 - b.index), *k.sum(), g.sum())
    assert sums == pytest.approx((1, 0, 0, 0, 0), abs=1e-8)
    assert fit.formula == "log m(x, t) = a(x) + f1(x) k1(t) + b2(x) k2(t) + g(t − x)"
    assert fit.index_labels == {"k1": "Slope in age", "k2": "Index k2"}


def test_a_defined_lee_carter_is_the_built_in_one_wherever_a_name_goes(older):
    """The built-in one has a solver of its own."""
    own = mc.define_model("own", age_functions=["free"])
    both = [own, "lee_carter"]
    fits = [mc.fit(older, model=model) for model in both]
    pd.testing.assert_frame_equal(fits[0].by_age, fits[1].by_age, rtol=1e-4)

    def outcomes(model, fit):
        past = {"origin": 2002, "window": 15, "horizon": 5, "to_age": 90}
        backtest = mc.backtest(older, model=model, to_age=90, basis="period", windows=[15])
        risk = mc.value_at_risk(older, model=model, age=70, to_age=90, interest=0.01, runs=400)
        return [
            fit.forecast(horizon=20).simulate(age=65, to_age=90, refits=5).table["upper"][2032],
            fit.bootstrap(simulations=20).by_year["k"].mean(),
            mc.past_forecast(older, model=model, **past).rates.loc[80, 2007],
            backtest.errors["mae"][15],
            risk.capital,
        ]

    assert outcomes(own, fits[0]) == pytest.approx(outcomes("lee_carter", fits[1]), rel=2e-3)
    tables = [
        mc.compare_models(older, models=both).table,
        mc.stability(older, year=2030, models=both, to_age=90).table,
        mc.league(older, models=both, windows=[15], horizons=[5], to_age=90).table.loc[5, :, 15],
    ]
    for table in tables:
        assert list(table.loc["own"]) == pytest.approx(list(table.loc["lee_carter"]), rel=1e-3)


@pytest.mark.parametrize("static_age", [True, False])
@pytest.mark.parametrize("degrees", [[0], [1], [0, 1], [0, 2], [0, 1, 2], [0, 1, 2, 3]])
def test_the_number_of_parameters_is_the_rank_of_the_design(older, degrees, static_age):
    functions = [lambda x, n=n: ((x - 50) / 20) ** n for n in degrees]
    model = mc.define_model(
        "own", age_functions=functions, static_age=static_age, cohort="trending"
    )
    data = older.select(ages=(70, 84), years=(2001, 2012))
    age, year = (axis.ravel() for axis in np.meshgrid(data.ages, data.years))
    by_year = pd.get_dummies(year).to_numpy()
    columns = [by_year * each(age)[:, None] for each in functions] + [pd.get_dummies(year - age)]
    if static_age:
        columns.append(pd.get_dummies(age))
    rank = np.linalg.matrix_rank(np.hstack(columns).astype(float))
    assert mc.fit(data, model=model, corner_cohorts=0).parameter_count == rank


def test_a_model_recovers_the_trend_of_data_that_follow_it():
    def hazard(age, year):
        return np.exp(-10 + 0.09 * age - (year - 2000) * (0.01 + 0.001 * np.maximum(80 - age, 0)))

    model = mc.define_model("kink", age_functions=[1, lambda x: np.maximum(80 - x, 0)])
    data = population(hazard, ages=range(60, 95), years=range(1990, 2011))
    forecast = mc.fit(data, model=model).forecast(horizon=20)
    assert forecast.dynamics["drift"].tolist() == pytest.approx([-0.01, -0.001])
    assert forecast.rates.loc[65, 2030] == pytest.approx(hazard(65, 2030))
    assert (forecast.model, forecast.label) == ("kink", "kink")


@pytest.mark.parametrize(
    ("definition", "words"),
    [
        ({"age_functions": []}, "list of 1 to 8"),
        ({"age_functions": below_mean}, "list of 1 to 8"),
        ({"age_functions": ["NP"]}, 'or "free"'),
        ({"age_functions": [1, lambda x: max(80 - x, 0)]}, "Age function 2 .* np.maximum"),
        ({"age_functions": [lambda x, ages: x]}, "must take an array of ages"),
        ({"age_functions": [lambda x: x[:3]]}, "a number for each"),
        ({"age_functions": [1], "cohort": True}, "'reverting', 'trending'"),
        ({"age_functions": [lambda x: None]}, "returned nothing"),
        ({"name": "cbd", "age_functions": [1]}, "built-in"),
        ({"name": "<b>", "age_functions": [1]}, "as label"),
    ],
)
def test_a_bad_definition_is_refused(definition, words):
    with pytest.raises(mc.SettingsError, match=words):
        mc.define_model(**{"name": "own"} | definition)


@pytest.mark.parametrize(
    ("age_functions", "cohort", "words"),
    [
        ([1, lambda x: x, below_mean], None, "a sum of the others"),
        ([1, lambda x: np.maximum(50 - x, 0)], None, "At ages 60–89 .* is zero"),
        ([1, lambda x: np.exp(x / 30)], "reverting", "trade places"),
    ],
)
def test_terms_that_the_data_cannot_tell_apart_are_refused(older, age_functions, cohort, words):
    model = mc.define_model("own", age_functions=age_functions, cohort=cohort)
    with pytest.raises(mc.DataError, match=words):
        mc.fit(older, model=model)


def test_an_age_function_need_have_values_only_at_the_ages_fitted(older, men):
    model = mc.define_model("own", age_functions=[1, lambda x: np.log(x - 55)], cohort="reverting")
    assert mc.fit(older, model=model).parameter_count == 30 + 2 * 30 + (59 - 6) - 4
    with pytest.raises(mc.SettingsError, match="no finite value at age 30–55"):
        mc.fit(men, model=model)


def test_two_models_of_one_name_are_not_merged(older):
    models = [mc.define_model("own", age_functions=[each]) for each in (1, "free")]
    with pytest.raises(mc.SettingsError, match="named 'own'"):
        mc.compare_models(older, models=models)


def test_a_models_label_is_what_a_figure_shows(older):
    models = ["cbd", mc.define_model("own", label="My own", age_functions=[1])]
    results = [
        mc.compare_models(older, models=models),
        mc.league(older, models=models, windows=[15], horizons=[5], to_age=90),
        mc.stability(older, year=2030, models=models, to_age=90),
    ]
    for result in results:
        assert "My own" in plot(result).to_json()


def test_a_fit_of_named_functions_can_be_pickled(older):
    fit = mc.fit(older, model=mc.define_model("own", age_functions=[1, below_mean]))
    again = pickle.loads(pickle.dumps(fit))
    assert again.forecast(horizon=5).rates.equals(fit.forecast(horizon=5).rates)
