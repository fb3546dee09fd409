"""The figures for the diabetes register were computed with R and its package survival 3.5."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats
from statsmodels.duration.hazard_regression import PHReg

import mortality_core as mc
from mortality_core.portfolio import sample, survival

AGES = [70, 80, 90]


def test_the_diabetes_register_from_60(diabetes):
    assert diabetes.totals().tolist() == pytest.approx([7083, 2260, 33025.90], abs=0.005)
    assert "no time observed: 4 deaths" in " ".join(diabetes.notes)
    curve = mc.survival_curve(diabetes).at(AGES)
    np.testing.assert_allclose(curve["estimate"], [0.73559, 0.36931, 0.09016], atol=5e-6)
    np.testing.assert_allclose(curve["standard_error"], [0.01087, 0.01049, 0.00559], atol=5e-6)
    hazard = np.array([0.30696, 0.99563, 2.40394])
    for name, expected in {"nelson_aalen": hazard, "fleming_harrington": np.exp(-hazard)}.items():
        found = mc.survival_curve(diabetes, estimator=name).at(AGES)["estimate"]
        np.testing.assert_allclose(found, expected, atol=5e-6)


def test_cox_and_gompertz_on_the_diabetes_register(diabetes):
    cox, law = mc.fit_cox(diabetes, factors=["sex"]), mc.fit_survival(diabetes, factors=["sex"])
    found = cox.estimates["sex=female"], cox.standard_errors["sex=female"]
    assert found == pytest.approx((-0.39311, 0.04291), abs=5e-6)
    assert law.estimates.tolist() == pytest.approx([-8.7768, 0.083237, -0.39436], rel=2e-5)
    assert law.log_likelihood == pytest.approx(-7741.915, abs=5e-4)


def test_cox_against_statsmodels(small_scheme):
    lives, fit = small_scheme.lives, mc.fit_cox(small_scheme, factors=["sex", "size"])
    columns = [lives[n.split("=")[0]] == n.split("=")[1] for n in fit.estimates.index]
    # There, a life is at risk of a death at the very age of its entry.
    peer = PHReg(
        lives["exit_age"], np.transpose(columns) * 1.0, lives["died"] * 1,
        entry=lives["entry_age"].to_numpy() + 1e-7, ties="efron",
    ).fit()  # fmt: skip
    np.testing.assert_allclose(fit.estimates, peer.params, atol=1e-6)
    np.testing.assert_allclose(fit.standard_errors, peer.bse, atol=1e-6)


def test_log_rank_and_amounts_against_a_loop_over_the_deaths(small_scheme):
    lives = small_scheme.lives
    entry, leaving, died, amount = (
        lives[n].to_numpy() for n in ("entry_age", "exit_age", "died", "amount")
    )
    women, excess, variance, surviving = (lives["sex"] == "female").to_numpy(), 0, 0, 1
    for age in np.unique(leaving[died]):
        present, dying = (entry < age) & (age <= leaving), died & (leaving == age)
        n, d, share = present.sum(), dying.sum(), women[present].mean()
        excess += (dying & women).sum() - d * share
        variance += d * share * (1 - share) * (n - d) / max(n - 1, 1)
        surviving *= 1 - (age <= 85) * amount[dying].sum() / amount[present].sum()
    assert mc.log_rank(small_scheme, by="sex").statistic == pytest.approx(excess**2 / variance)
    found = mc.survival_curve(small_scheme, amounts=True).at(85)["estimate"].item()
    assert found == pytest.approx(surviving)


HAZARDS = {
    "makeham": lambda p, rising: np.exp(p["epsilon"]) + rising,
    "perks": lambda p, rising: rising / (1 + rising),
    "beard": lambda p, rising: rising / (1 + np.exp(p["rho"]) * rising),
    "makeham_perks": lambda p, rising: (np.exp(p["epsilon"]) + rising) / (1 + rising),
    "makeham_beard": lambda p, r: (np.exp(p["epsilon"]) + r) / (1 + np.exp(p["rho"]) * r),
}


@pytest.fixture(scope="module")
def bending(tmp_path_factory):
    """Makeham–Beard lives, by thinning candidate deaths that come at a higher constant rate."""
    random, size = np.random.default_rng(0), 8000
    entry, women = random.uniform(40, 100, size), random.random(size) < 0.5
    ages = entry[:, None] + random.exponential(1 / 0.7, (size, 40)).cumsum(axis=1)
    rising = np.exp(-13 + 0.135 * ages - 0.5 * women[:, None])
    real = random.random(ages.shape) * 0.7 < (0.01 + rising) / (1 + 1.5 * rising)
    death = np.where(real, ages, np.inf).min(axis=1)
    path = tmp_path_factory.mktemp("lives") / "lives.csv"
    pd.DataFrame(
        {
            "sex": np.where(women, "F", "M"),
            "entry_age": entry,
            "exit_age": np.minimum(death, entry + 8),
            "entry_year": random.uniform(1995, 2010, size),
            "died": (death < entry + 8) * 1,
        }
    ).to_csv(path, index=False)
    return mc.read_portfolio(path)


@pytest.mark.parametrize("law", HAZARDS)
def test_each_law_is_at_the_top_of_a_likelihood_integrated_by_simpsons_rule(bending, law):
    lives, fit = bending.lives, mc.fit_survival(bending, law=law, slopes=["sex"], trend=True)
    ages = np.linspace(lives["entry_age"], lives["exit_age"], 33)
    women, born = (lives["sex"] == "female").to_numpy(), lives["born"].to_numpy()

    def likelihood(steps):
        p = fit.estimates + steps * fit.standard_errors
        level = p["intercept"] + p["age"] * ages + p["year"] * (born + ages - 2000)
        own = women * (p["sex=female"] + p["sex=female × age"] * (ages - 75))
        hazard = HAZARDS[law](p, np.exp(level + own))
        return np.log(hazard[-1]) @ lives["died"] - integrate.simpson(hazard, x=ages, axis=0).sum()

    none = np.zeros(len(fit.estimates))
    assert fit.log_likelihood == pytest.approx(likelihood(none), abs=1e-3)
    steps = np.eye(len(none)) * 1e-3
    slopes = [(likelihood(step) - likelihood(-step)) / 2e-3 for step in steps]
    np.testing.assert_allclose(slopes, 0, atol=0.01)
    curvature = (
        np.array(
            [
                [
                    likelihood(a + b) - likelihood(a - b) - likelihood(b - a) + likelihood(-a - b)
                    for a in steps
                ]
                for b in steps
            ]
        )
        / -4e-6
    )
    # Observed and expected information differ by chance, and more so when the law is not the truth.
    if law == "makeham_beard":
        np.testing.assert_allclose(np.diag(np.linalg.inv(curvature)) ** 0.5, 1, rtol=0.1)


@pytest.mark.slow
def test_intervals_cover_the_truth_at_their_level():
    truth = np.array([*sample.TRUTH.values(), *sample.SIZE_EFFECTS[1:]])
    errors = []
    for seed in range(100):
        study = mc.sample_portfolio(members=4000, seed=seed).prepare(
            reject_heaped_births=True,
            revaluation=sample.INCREASES,
            size_bands=sample.SIZE_LIMITS,
            dates=(sample.START, "2012-10-01"),
        )
        fit = mc.fit_survival(study, factors=["sex", "retirement type", "size"], trend=True)
        errors.append((fit.estimates - truth) / fit.standard_errors)
    held = (np.abs(errors) < 1.96).sum(axis=0)
    assert held.min() >= stats.binom.ppf(0.001, 100, 0.95)
    assert held.mean() == pytest.approx(95, abs=3)
    np.testing.assert_allclose(np.mean(errors, axis=0), 0, atol=3.3 / 100**0.5)


def test_a_fitted_table_is_the_closed_form(small_scheme):
    fit = mc.fit_survival(small_scheme, factors=["sex"])
    a, b, female = fit.estimates
    table = fit.table()
    spent = np.exp(a + female + b * 80) * np.expm1(b) / b
    assert table.loc[80, "sex=female"] == pytest.approx(1 - np.exp(-spent))
    assert (table.loc[120] == 1).all()


def test_expected_deaths_are_the_integrated_hazard_and_the_bootstrap_spreads_as_poisson(
    small_scheme,
):
    fit, lives = mc.fit_survival(small_scheme), small_scheme.lives
    a, b = fit.estimates
    due = (np.exp(a + b * lives["exit_age"]) - np.exp(a + b * lives["entry_age"])) / b
    experience = mc.actual_to_expected(small_scheme, fit)
    by_amounts = experience.table("sex", amounts=True)["expected"]
    np.testing.assert_allclose(by_amounts, (due * lives["amount"]).groupby(lives["sex"]).sum())
    total, deaths = experience.table().iloc[0], lives["died"].sum()
    assert total["ratio"] == pytest.approx(1)
    upper = optimize.brentq(
        lambda mean: stats.poisson.cdf(deaths, mean) - 0.025, deaths, 2 * deaths
    )
    assert total["upper"] == pytest.approx(upper / deaths)
    drawn = experience.bootstrap().loc["lives"]
    spread = (1000 * due.mean()) ** -0.5
    assert drawn["upper"] - drawn["lower"] == pytest.approx(3.92 * spread, rel=0.1)


def test_the_tests_of_fit_pass_the_true_law_and_fail_a_false_one(bending):
    def passes(law):
        curve = mc.age_curve(bending, mc.fit_survival(bending, law=law, factors=["sex"]))
        return mc.residual_tests(curve).table["passed"].sum()

    assert passes("gompertz") <= 2 < 4 <= passes("makeham_beard")


@pytest.mark.parametrize("fit", [mc.fit_survival, mc.fit_cox])
def test_aliased_factors_and_a_level_without_deaths_are_named(extract, fit):
    lines = [
        f"60,{61 + n / 7},{int(n % 3 == 0)},{'ab'[n % 2]},{'cd'[n % 2]},{'ef'[n % 3 == 1]}"
        for n in range(60)
    ]
    roles = dict.fromkeys(["plan", "office", "region"], "factor")
    lives = extract(*lines, head="entry_age,exit_age,died,plan,office,region", columns=roles)
    with pytest.raises(mc.DataError, match=r"plan.*office.*aliased"):
        fit(lives, factors=["plan", "office"])
    with pytest.raises(mc.DataError, match=r"Nobody died with region .f."):
        fit(lives, factors=["region"])


def test_a_fit_that_does_not_converge_is_refused(extract):
    lives = extract("60,70,1", "60,65,0", head="entry_age,exit_age,died")
    with pytest.raises(mc.DataError, match="did not converge"):
        mc.fit_survival(lives)


def test_starting_from_a_sample_reaches_the_same_fit(small_scheme, monkeypatch):
    whole = mc.fit_survival(small_scheme, factors=["sex", "size"])
    monkeypatch.setattr(survival, "_MANY_LIVES", 0)
    started = mc.fit_survival(small_scheme, factors=["sex", "size"])
    assert started.log_likelihood == pytest.approx(whole.log_likelihood, abs=1e-5)


def test_a_defined_level_hazard_gives_each_sex_its_deaths_over_exposure(small_scheme):
    # A parameter that is called "year" is not a trend.
    level = mc.define_law("level", hazard=lambda x, year: year + 0 * x, start={"year": 0.02})
    fit, lives = mc.fit_survival(small_scheme, law=level, factors=["sex"]), small_scheme.lives
    deaths = lives.groupby("sex")["died"].sum()
    rates = deaths / (lives["exit_age"] - lives["entry_age"]).groupby(lives["sex"]).sum()
    effect = np.log(rates["female"] / rates["male"])
    np.testing.assert_allclose(fit.estimates, [rates["male"], effect], rtol=1e-5)
    assert fit.standard_errors["sex=female"] == pytest.approx((1 / deaths).sum() ** 0.5, rel=1e-5)
    assert fit.log_likelihood == pytest.approx((deaths * (np.log(rates) - 1)).sum())
    assert (fit.parameter_count, fit.has_trend) == (2, False)
    annuity = mc.value(fit, age=60, sex="male", term=10, interest=0).value
    assert annuity == pytest.approx(-np.expm1(-10 * rates["male"]) / rates["male"], rel=1e-5)
