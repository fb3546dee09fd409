import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import mortality_core as mc
from mortality_core import convergence
from tests.made_up import population, without_years

REFERENCE = [
    ("United States", "none", -9.0389, 0.04975, 0.0003014, 0, 1693.37),
    ("United States", "gamma", -8.1374, 0.02015, 0.0005402, 0.1193, 689.40),
    ("United States", "inverse_gaussian", -8.1476, 0.02011, 0.0005448, 0.1555, 824.78),
    ("United Kingdom", "none", -10.1631, 0.06766, 0.0002594, 0, 996.01),
    ("United Kingdom", "gamma", -8.5070, 0.01479, 0.0006729, 0.1632, 394.21),
    ("United Kingdom", "inverse_gaussian", -8.5048, 0.01374, 0.0006914, 0.2488, 479.72),
    ("Denmark", "none", -10.1154, 0.07338, 0.0001991, 0, 102.23),
    ("Denmark", "gamma", -9.7087, 0.06033, 0.0003021, 0.0401, 98.59),
    ("Denmark", "inverse_gaussian", -9.7390, 0.06125, 0.0002954, 0.0406, 99.01),
    ("Iceland", "gamma", -10.1136, 0.05708, 0.0003689, 0.0056, 83.61),
]
ADULTS = {"ages": range(40, 105), "years": range(2000, 2001)}


def gamma_gompertz(age, year, variance=0.15):
    """The closed form, from birth."""
    baseline = np.exp(-11 + 0.11 * (age + 0.5))
    return baseline / (1 + variance * (baseline - np.exp(-11)) / 0.11)


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row[0]}, {row[1]}")
def test_reference_fits(women_2006, row):
    fit = mc.fit_frailty(women_2006[row[0]], frailty=row[1])
    assert fit.converged
    assert fit.parameters[["a0", "a1", "a2", "variance"]].tolist() == pytest.approx(
        row[2:6], rel=0.01
    )
    assert fit.deviance == pytest.approx(row[6], abs=0.01)


def test_a_distant_peak_of_the_inverse_gaussian_is_found(hmd):
    """The expected figures are scipy's, on a likelihood written separately."""
    data = hmd("USA", "male").select(ages=(40, 90), years=(1978, 1978))
    fit = mc.fit_frailty(data, frailty="inverse_gaussian")
    assert (fit.parameters["variance"], fit.deviance) == pytest.approx((4.06, 890.91), abs=0.01)


def test_the_likelihood_ratio_test_halves_the_tail(women_2006):
    fit = mc.fit_frailty(women_2006["Denmark"])
    assert fit.likelihood_ratio == pytest.approx(102.23 - 98.59, abs=0.02)
    assert fit.p_value == pytest.approx(stats.chi2.sf(fit.likelihood_ratio, 1) / 2)


def test_an_exact_law_is_recovered_and_priced():
    fit = mc.fit_frailty(population(gamma_gompertz, **ADULTS), baseline="gompertz")
    assert fit.parameters.tolist() == pytest.approx([-11, 0.11, 0, 0.15], rel=1e-5)
    rates = gamma_gompertz(np.arange(100, 125), 0)
    chance = mc.survival_probability(fit.surface, age=100, to_age=125)
    assert chance[2000] == pytest.approx(np.exp(-rates.sum()), rel=1e-4)


@pytest.mark.parametrize("frailty", ["gamma", "inverse_gaussian"])
def test_mean_frailty_is_that_of_the_survivors(frailty):
    fit = mc.fit_frailty(population(gamma_gompertz, **ADULTS), frailty=frailty)
    a0, a1, a2, variance = fit.parameters
    spent = quad(lambda x: np.exp(a0 + a1 * x + a2 * x * x), 0, 95.5)[0]
    at_birth = (
        stats.gamma(1 / variance, scale=variance)
        if frailty == "gamma"
        else stats.invgauss(variance, scale=1 / variance)
    )
    weighted, alive = (at_birth.expect(lambda z, k=k: z**k * np.exp(-z * spent)) for k in (1, 0))
    assert fit.table.loc[95, "mean_frailty"] == pytest.approx(weighted / alive, rel=1e-5)


def test_standard_errors_match_the_scatter_of_repeated_samples():
    fits = [mc.fit_frailty(population(gamma_gompertz, seed=seed, **ADULTS)) for seed in range(200)]
    scatter = np.std([fit.parameters for fit in fits], axis=0)
    np.testing.assert_allclose(
        np.mean([f.standard_errors for f in fits], axis=0), scatter, rtol=0.15
    )


def test_aic_is_from_the_poisson_likelihood():
    fit = mc.fit_frailty(population(gamma_gompertz, seed=0, **ADULTS))
    table = fit.table
    likelihood = stats.poisson.logpmf(table["deaths"], table["hazard"] * table["exposure"]).sum()
    assert fit.aic == pytest.approx(8 - 2 * likelihood)


def test_a_hazard_that_steepens_has_no_frailty():
    data = population(lambda age, year: np.exp(-9 + 0.05 * age + 0.0003 * age**2), **ADULTS)
    fit = mc.fit_frailty(data, baseline="gompertz")
    assert (fit.parameters["variance"], fit.converged) == (0, True)
    assert fit.p_value == pytest.approx(0.5)
    assert any("lower limit" in note for note in fit.notes)


def test_years_are_pooled_and_the_open_group_is_left_out():
    data = mc.sample("denmark", sex="female").select(ages=(40, 99), years=(2010, 2012))
    sums = (table.loc[:98].sum(axis=1).to_frame(2011) for table in (data.deaths, data.exposure))
    fit = mc.fit_frailty(data)
    np.testing.assert_allclose(fit.parameters, mc.fit_frailty(mc.Population(*sums)).parameters)
    assert "99+ is left out" in fit.notes[0]


def test_the_variance_is_followed_through_the_years():
    data = population(
        lambda age, year: gamma_gompertz(age, year, (year - 1960) / 200),
        ages=range(40, 105),
        years=range(1970, 2000),
    )
    found = mc.frailty_variance(without_years(data, [1980])).table["estimate"]
    assert np.isnan(found[1980])
    np.testing.assert_allclose(found.dropna(), (found.dropna().index - 1960) / 200, rtol=1e-4)


def test_a_fit_that_stops_short_says_so(monkeypatch):
    monkeypatch.setattr(convergence, "NONLINEAR_LAW", convergence.Convergence(1, 1e-9))
    fit = mc.fit_frailty(population(gamma_gompertz, **ADULTS))
    assert not fit.converged
    assert "did not converge" in fit.notes[0]


def test_too_few_ages_with_deaths():
    with pytest.raises(mc.DataError, match="Include more ages or years"):
        mc.fit_frailty(population(ages=range(60, 64)))


def test_selection_at_the_fitted_variance_is_the_closed_form():
    fit = mc.fit_frailty(population(gamma_gompertz, **ADULTS), baseline="gompertz")
    table = fit.selection(0.15)
    np.testing.assert_allclose(table["survivors"], gamma_gompertz(table.index, 2000), rtol=1e-4)


def test_selection_is_what_a_mixture_of_lives_goes_through():
    data = population(gamma_gompertz, **ADULTS).select(ages=(80, 104))
    table = mc.fit_frailty(data, baseline="gompertz").selection(0.4)
    frailty = stats.gamma(1 / 0.4, scale=0.4)
    spent = (table["average"][100] - table["average"][80]) / 0.11
    alive = frailty.expect(lambda z: np.exp(-z * spent))
    dying = frailty.expect(lambda z: z * np.exp(-z * spent)) * table["average"][100]
    assert table["survivors"][100] == pytest.approx(dying / alive, rel=1e-4)
    ratios = table.loc[90, ["robust", "frail"]] / table["average"][90]
    assert ratios.tolist() == pytest.approx(frailty.ppf([0.1, 0.9]))
    assert (mc.fit_frailty(data).selection(0).nunique(axis=1) == 1).all()
