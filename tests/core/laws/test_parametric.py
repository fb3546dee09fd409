"""The laws of mortality, and the five tests of fit."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.integrate import quad

import mortality_core as mc
from tests.made_up import population

ONE_YEAR = range(2000, 2001)


def growth(x):
    return np.exp(-11 + 0.11 * x)


def heligman_pollard(x):
    hump = 0.001 * np.exp(-9 * np.log(np.maximum(x - 0.5, 1e-9) / 22) ** 2)
    return np.log1p(
        0.0006 ** ((np.maximum(x - 0.5, 0) + 0.02) ** 0.1) + hump + 0.00004 * 1.1 ** (x - 0.5)
    )


LAWS = {
    "gompertz": (growth, [-11, 0.11]),
    "makeham": (lambda x: np.exp(-6) + growth(x), [-11, 0.11, -6]),
    "kannisto": (lambda x: growth(x) / (1 + growth(x)), [-11, 0.11]),
    "beard": (lambda x: growth(x) / (1 + np.exp(0.4) * growth(x)), [-11, 0.11, 0.4]),
    "makeham_perks": (lambda x: (np.exp(-6) + growth(x)) / (1 + growth(x)), [-11, 0.11, -6]),
    "makeham_beard": (
        lambda x: (np.exp(-6) + growth(x)) / (1 + np.exp(0.4) * growth(x)),
        [-11, 0.11, -6, 0.4],
    ),
    "gompertz_makeham": (
        lambda x: 0.002 + growth(x) * np.exp(-1e-4 * x**2),
        [0.002, -11, 0.11, -1e-4],
    ),
    "heligman_pollard": (heligman_pollard, [0.0006, 0.02, 0.1, 0.001, 9, 22, 0.00004, 1.1]),
}


@pytest.mark.parametrize("law", LAWS)
def test_a_law_is_recovered_from_its_own_deaths_and_carried_to_120(law):
    hazard, parameters = LAWS[law]
    ages = range(0 if law == "heligman_pollard" else 40, 100)
    data = population(lambda age, _: hazard(age + 0.5), 1e6, ages, ONE_YEAR)
    fit = mc.fit_law(data, law=law)
    assert fit.converged
    assert fit.parameters.tolist() == pytest.approx(parameters, rel=1e-4)
    assert fit.surface.rates.loc[120, 2000] == pytest.approx(hazard(120.5), rel=1e-4)
    assert mc.compare_laws(data).table.sort_values("bic").index[0] == law.replace(
        "kannisto", "perks"
    )
    # The visual test's axis is the law's own distribution of deaths.
    median = mc.visual_test(fit, bandwidth=0.2).curve["age"][0.5]
    by_then, by_the_end = (-np.expm1(-quad(hazard, ages[0], end)[0]) for end in (median, 100))
    assert by_then / by_the_end == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize(
    ("law", "errors", "link"),
    [
        ("gompertz", "poisson", "Log"),
        ("gompertz", "binomial", "CLogLog"),
        ("heligman_pollard", "binomial", "Logit"),
    ],
)
def test_against_a_generalised_linear_model(law, errors, link):
    data = population(exposure=2000, years=ONE_YEAR, seed=3)
    deaths, fit = data.deaths[2000].to_numpy(), mc.fit_law(data, law=law, errors=errors)
    design = sm.add_constant(np.array(data.ages) + (0.5 if law == "gompertz" else 0))
    if errors == "poisson":
        wanted = sm.GLM(deaths, design, sm.families.Poisson(), exposure=np.full(40, 2000)).fit()
    else:
        family = sm.families.Binomial(getattr(sm.families.links, link)())
        wanted = sm.GLM(np.column_stack([deaths, 2000 - deaths / 2]), design, family).fit()
    found, sizes = fit.parameters.to_numpy(), fit.standard_errors.to_numpy()
    if law == "heligman_pollard":
        found, sizes = np.log(found), sizes / found
    assert found == pytest.approx(wanted.params, rel=1e-5)
    assert sizes == pytest.approx(wanted.bse, rel=1e-3)
    assert (fit.deviance, fit.aic, fit.bic) == pytest.approx(
        (wanted.deviance, wanted.aic, wanted.bic_llf)
    )


def test_a_term_that_the_data_do_not_need_is_said_to_vanish():
    steepening = population(lambda age, _: np.exp(-8 + 0.0007 * age**2), years=ONE_YEAR)
    fit = mc.fit_law(steepening, law="beard")
    assert fit.deviance == pytest.approx(mc.fit_law(steepening).deviance)
    assert np.isnan(fit.parameters["rho"])
    assert any("no use for rho" in note for note in fit.notes)


def test_table_6_2(real_data):
    residuals = pd.read_csv(real_data / "reference" / "case-study-residuals.csv")["residual"]
    found = mc.residual_tests(residuals).table
    assert found["statistic"]["chi_squared"] == pytest.approx(62.28, abs=0.01)
    assert found["statistic"].iloc[1:].tolist() == pytest.approx([5.909, 23, 24, -0.064], abs=1e-3)
    assert found["p_value"].iloc[:2].tolist() == pytest.approx([0.036, 0.315], abs=1e-3)
    assert found["p_value"].iloc[2:4].tolist() == pytest.approx([0.6742, 0.6825], abs=1e-4)
    assert found["passed"].tolist() == [False, True, True, True, True]


def test_the_runs_test_against_every_order_of_the_signs():
    signs = [1, 1, 1, -1, -1, 1, 1, -1, -1]
    counts = [len(list(itertools.groupby(order))) for order in set(itertools.permutations(signs))]
    found = mc.residual_tests(np.multiply(signs, np.arange(1, 10))).table
    assert found.loc["runs", "p_value"] == pytest.approx(np.mean(np.array(counts) <= 4))


def test_the_right_law_mostly_passes_and_a_wrong_one_fails_on_its_shape():
    def passed(law, seed):
        data = population(
            lambda x, _: LAWS["makeham"][0](x + 0.5), 20_000, range(40, 100), ONE_YEAR, seed
        )
        return mc.residual_tests(mc.fit_law(data, law=law)).table["passed"]

    assert np.mean([passed("makeham", seed) for seed in range(100)], axis=0).min() >= 0.88
    assert not passed("gompertz", 0)[["chi_squared", "runs", "autocorrelation"]].any()


def test_a_lean_to_either_side_fails_the_signs_test():
    for side, word in ((1, "too low"), (-1, "too high")):
        assert word in mc.residual_tests(side * np.linspace(-0.1, 2, 30)).table["verdict"]["signs"]
    with pytest.raises(mc.DataError, match="no gaps"):
        mc.residual_tests([1, 2, np.nan, 4, 5])
