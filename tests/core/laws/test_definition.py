"""The registry of laws, and laws that a user defines."""

import math
import pickle

import numpy as np
import pytest
import statsmodels.api as sm

import mortality_core as mc
from tests.made_up import population

ONE_YEAR = range(2000, 2001)
DATA = population(exposure=5000, years=ONE_YEAR, seed=4)
AGES, DEATHS = np.array(DATA.ages) + 0.5, DATA.deaths[2000].to_numpy()


def weibull(x, level, power):
    return np.exp(level) * (x / 75) ** power


def define(name="weibull", **changes):
    return mc.define_law(name, **{"hazard": weibull, "start": {"level": -3, "power": 7}} | changes)


def poisson_glm(*columns):
    design = sm.add_constant(np.column_stack(columns))
    return sm.GLM(DEATHS, design, sm.families.Poisson(), exposure=np.full(40, 5000)).fit()


def test_a_defined_law_agrees_with_a_generalised_linear_model():
    fit, wanted = mc.fit_law(DATA, law=define()), poisson_glm(np.log(AGES / 75))
    assert (fit.law, fit.converged, fit.parameter_count) == ("weibull", True, 2)
    assert fit.estimates.index.tolist() == ["level", "power"]
    assert fit.estimates.tolist() == pytest.approx(wanted.params, rel=1e-6)
    assert fit.standard_errors.tolist() == pytest.approx(wanted.bse, rel=1e-5)
    assert (fit.log_likelihood, fit.aic, fit.bic) == pytest.approx(
        (wanted.llf, wanted.aic, wanted.bic_llf)
    )
    assert fit.surface.rates.loc[120, 2000] == pytest.approx(weibull(120.5, *wanted.params), 1e-5)


def test_tiny_parameters_and_functions_that_lose_complex_numbers_are_fitted():
    law = define(hazard=lambda x, b, c: np.abs(b) * np.abs(c) ** x, start={"b": 1e-5, "c": 1.1})
    fit, wanted = mc.fit_law(DATA, law=law), poisson_glm(AGES)
    assert fit.estimates.tolist() == pytest.approx(np.exp(wanted.params), rel=1e-5)
    assert (fit.standard_errors / fit.estimates).tolist() == pytest.approx(wanted.bse, rel=1e-4)


def test_a_law_built_on_another_fits_both_sets_of_parameters():
    law = define(
        base="gompertz", hazard=lambda x, m, c: m * np.exp(c * (x - 75) ** 2), start={"c": 0}
    )
    fit, wanted = mc.fit_law(DATA, law=law), poisson_glm(AGES, (AGES - 75) ** 2)
    assert law.parameter_names == ("alpha", "beta", "c")
    assert fit.estimates.tolist() == pytest.approx(wanted.params, rel=1e-4)
    assert fit.standard_errors.tolist() == pytest.approx(wanted.bse, rel=1e-4)


def test_a_function_that_changes_its_arguments_does_no_harm():
    def in_place(x, level, power):
        x /= 75
        return np.exp(level) * x**power

    found = mc.fit_law(DATA, law=define(hazard=in_place)).estimates
    assert found.tolist() == pytest.approx(poisson_glm(np.log(AGES / 75)).params, rel=1e-6)


def test_a_parameter_on_its_bound_is_said_to_be():
    fit = mc.fit_law(DATA, law=define(start={"level": -3, "power": 2}, bounds={"power": (0, 5)}))
    level = np.log(DEATHS.sum() / (5000 * (AGES / 75) ** 5).sum())
    assert fit.estimates.tolist() == pytest.approx([level, 5])
    assert fit.standard_errors.isna().tolist() == [False, True]
    assert any("limit of its range" in note for note in fit.notes)


def test_parameters_that_cannot_be_told_apart_are_said_to_be():
    law = define(hazard=lambda x, a, b, c: weibull(x, a + b, c), start={"a": -1, "b": -2, "c": 7})
    assert any("do not fix every parameter" in note for note in mc.fit_law(DATA, law=law).notes)


def test_a_law_with_no_hazard_at_some_ages_of_the_data_fails_with_a_warning():
    law = define(hazard=lambda x, level, power: weibull(x, level, power) * np.log(x - 25))
    young = population(ages=range(20, 100), years=ONE_YEAR)
    assert not mc.fit_law(young, law=law).converged
    assert (
        "weibull did not converge, and is not ranked." in mc.compare_laws(young, laws=[law]).notes
    )


def test_only_a_law_for_adults_objects_to_children():
    young = population(ages=range(10, 100), years=ONE_YEAR)
    for for_adults in (True, False):
        notes = mc.fit_law(young, law=define(for_adults=for_adults)).notes
        assert any("describe adults" in note for note in notes) == for_adults


def test_a_defined_law_is_ranked_when_asked_for_and_is_not_registered():
    data = population(lambda age, _: weibull(age + 0.5, -3.2, 8), years=ONE_YEAR)
    ranking = mc.compare_laws(data, laws=["gompertz", define(label="Weibull"), mc.LAWS["perks"]])
    assert ranking.table["label"].iloc[0] == "Weibull"
    assert {*ranking.table.index} == {"gompertz", "weibull", "perks"}
    assert "weibull" not in mc.LAWS
    with pytest.raises(mc.SettingsError, match="second use of the name 'weibull'"):
        mc.compare_laws(data, laws=[define(), define()])
    with pytest.raises(mc.SettingsError, match="Give a list"):
        mc.compare_laws(data, laws="gompertz")


@pytest.mark.parametrize("name", mc.LAWS)
def test_a_law_does_what_it_declares(name):
    law = mc.LAWS[name]
    fit = mc.fit_law(DATA, law=law)
    assert (fit.law, tuple(fit.estimates.index)) == (name, law.parameter_names)
    assert (mc.fit_law(DATA, law=law, r=0, s=2).label != fit.label) == law.takes_orders
    assert law.has_fixed_form == (law.build(0, 2, first_age=0).names == law.build().names)
    assert pickle.loads(pickle.dumps(law)) is law


def test_factors_and_a_trend_multiply_the_hazard_of_a_law_with_no_base():
    # Written out by hand, Gompertz's law must then be the one that is integrated in closed form.
    law = define(hazard=lambda x, a, b: np.exp(a + b * x), start={"a": -10, "b": 0.1})
    lives = mc.sample_portfolio(members=3000).prepare()
    fit, wanted = (
        mc.fit_survival(lives, law=each, factors=["sex"], slopes=["sex"], trend=True)
        for each in (law, "gompertz")
    )
    assert fit.estimates.tolist() == pytest.approx(wanted.estimates.tolist(), rel=1e-4)
    assert fit.standard_errors.tolist() == pytest.approx(wanted.standard_errors.tolist(), rel=1e-4)
    assert fit.aic == pytest.approx(wanted.aic)
    tests, wanted_tests = (mc.residual_tests(mc.age_curve(lives, each)) for each in (fit, wanted))
    assert tests.table["p_value"].tolist() == pytest.approx(
        [*wanted_tests.table["p_value"]], rel=1e-4
    )


def test_a_defined_law_can_be_pickled_if_its_function_can():
    law = pickle.loads(pickle.dumps(define()))
    assert mc.fit_law(DATA, law=law).deviance == pytest.approx(poisson_glm(np.log(AGES)).deviance)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"name": "perks"}, "built in"),
        ({"name": " "}, "name cannot be"),
        ({"label": 3}, "label cannot be"),
        ({"hazard": "exp(a + b x)"}, "Give a function"),
        ({"start": None}, "needs a parameter"),
        ({"start": [-3, 7]}, "Give a dictionary"),
        ({"start": {"level": -3}}, r"called as hazard\(x, level\).*'power'"),
        ({"start": {"level": np.nan, "power": 7}}, "start of level cannot be nan"),
        ({"start": {"level": np.inf, "power": 7}}, "finite"),
        ({"bounds": {"power": (8, 9)}}, "start of power cannot be 7"),
        ({"bounds": {"power": (9, 1)}}, "a lower and then a higher"),
        ({"bounds": {"power": (0, None)}}, "np.inf"),
        ({"bounds": {"slope": (0, 1)}}, "slope, which start lacks"),
        ({"base": "gomperz"}, "base cannot be 'gomperz'"),
        ({"base": "gompertz"}, r"called as hazard\(x, m, level, power\)"),
        ({"base": "gompertz", "start": {"beta": 1}}, "already has a parameter beta"),
        ({"hazard": lambda x, level, power: math.exp(level + power * x)}, "np.exp for math.exp"),
        ({"hazard": lambda x, level, power: level + 0 * x}, "hazard is -3 at age 30.5"),
        ({"hazard": lambda x, level, power: np.exp(level) * x * 1j}, "real number for each age"),
        ({"hazard": lambda x, level, power: weibull(x / x.min(), level, power)}, "other ages"),
    ],
)
def test_a_bad_definition_is_refused_with_its_cause(changes, message):
    with pytest.raises(mc.SettingsError, match=message):
        define(**changes)
