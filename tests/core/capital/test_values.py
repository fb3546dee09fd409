import math

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import mortality_core as mc
from mortality_core.data.standard_table import StandardTable
from tests.made_up import gompertz, population

MU = 0.04


def level(hazard=MU):
    return population(hazard, ages=range(20, 80))


def table(q=lambda age: 1 - np.exp(-gompertz(age, 2000))):
    ages = np.arange(20, 121)
    return StandardTable("Made up", pd.Series(np.append(q(ages[:-1]), 1), ages))


@pytest.mark.parametrize("interest", [-0.01, 0, 0.03])
@pytest.mark.parametrize(("paid", "count"), [("yearly", 1), ("monthly", 12)])
def test_a_constant_hazard_gives_the_closed_forms(interest, paid, count):
    def worth(**terms):
        return mc.value(level(), age=50, to_age=70, interest=interest, **terms).value

    decay = MU + math.log1p(interest)
    continuous, times = -math.expm1(-20 * decay) / decay, np.arange(20 * count) / count
    assert worth() == pytest.approx(continuous)
    assert worth(benefit="assurance") == pytest.approx(MU * continuous)
    assert worth(paid=paid) == pytest.approx(np.exp(-decay * times).sum() / count)
    later = times + 1 / count
    assert worth(paid=paid, timing="arrears") == pytest.approx(np.exp(-decay * later).sum() / count)
    claims = (np.exp(-MU * times) - np.exp(-MU * later)) @ (1 + interest) ** -later
    assert worth(paid=paid, benefit="assurance") == pytest.approx(claims)
    assert worth(benefit="endowment") == pytest.approx(MU * continuous + math.exp(-20 * decay))


def test_a_deferred_rising_pension_on_a_curve_has_these_cash_flows_and_duration():
    curve = {1: -0.005, 5: 0.01, 12: 0.03}
    terms = {"from_age": 55, "term": 10, "escalation": 0.03, "paid": "yearly", "amount": 100}
    found, times = mc.value(level(), age=50, interest=curve, **terms), np.arange(5, 15)
    paid = 100 * 1.03 ** (times - 5) * np.exp(-MU * times)
    at_5, at_12 = 1.01**-5, 1.03**-12
    discount = np.where(times <= 12, at_5 * (at_12 / at_5) ** ((times - 5) / 7), 1.03**-times)
    assert found.cash_flows["expected"].tolist() == pytest.approx([0] * 5 + [*paid])
    assert found.value == pytest.approx(paid @ discount)
    assert found.duration == pytest.approx(times * paid @ discount / found.value)
    assert any("curve ends at 12" in note for note in found.notes)


def test_a_reversion_is_the_spouses_annuity_less_the_joint_one():
    def annuity(hazard):
        return -math.expm1(-20 * (hazard + math.log(1.02))) / (hazard + math.log(1.02))

    basis = mc.mortality_basis(level(0.01), for_men=level())
    terms = {"age": 50, "term": 20, "interest": 0.02, "reversion": 0.5, "married": 0.8}
    for sex, own, spouse in (("male", MU, 0.01), ("female", 0.01, MU)):
        wanted = annuity(own) + 0.4 * (annuity(spouse) - annuity(own + spouse))
        assert mc.value(basis, sex=sex, **terms).value == pytest.approx(wanted)


@pytest.mark.parametrize(("paid", "count"), [("continuous", 1e7), ("yearly", 1), ("monthly", 12)])
def test_annuity_and_assurance_add_up_to_one(danes, paid, count):
    discount = count * -math.expm1(-math.log(1.04) / count)
    for basis in (table(), mc.blend(danes, horizon=1)):
        annuity, assurance = (
            mc.value(basis, age=65, interest=0.04, paid=paid, benefit=benefit).value
            for benefit in ("annuity", "assurance")
        )
        assert assurance + discount * annuity == pytest.approx(1)


def test_a_forecast_is_valued_as_its_own_page_values_it(danes):
    forecast = mc.fit(danes).forecast(horizon=3)
    wanted = forecast.values("annuity", age=70, interest=0.02, basis="cohort")
    assert mc.value(forecast, age=70, interest=0.02, year=2014).value == pytest.approx(wanted[2014])


def test_a_table_is_improved_from_its_base_year_and_scaled_as_q():
    scale = StandardTable("Scale", improvement=pd.DataFrame({0: 0.02}, range(20, 121)))
    basis = mc.mortality_basis(table(), improvements=scale, base_year=2010, percentage=0.9)
    q = 0.9 * table().q.loc[70:79] * 0.98 ** np.arange(5, 15)
    found = mc.value(basis, age=70, term=10, year=2015, interest=0, paid="yearly", timing="arrears")
    assert found.value == pytest.approx((1 - q).cumprod().sum())


def test_a_portfolio_is_worth_the_sum_of_its_lives():
    lives = mc.sample_portfolio(members=500, seed=3)
    basis = mc.mortality_basis(table(), for_men=mc.mortality_basis(table(), percentage=1.4))
    terms = {"interest": 0.02, "reversion": 0.5, "paid": "monthly", "escalation": 0.01}
    whole = mc.value(basis, lives=lives, **terms)
    each = [
        mc.value(basis, **life, **terms).value
        for life in whole.members.drop(columns="value").to_dict("records")
    ]
    assert len(each) == (~lives.lives["died"]).sum()
    assert whole.members["value"].tolist() == pytest.approx(each)
    assert whole.value == pytest.approx(sum(each))


def test_grouping_by_whole_age_errs_by_under_a_thousandth_in_all(scheme):
    """Against each life's Gompertz annuity at its exact age, by quadrature."""
    fit = mc.fit_survival(scheme)
    alpha, beta = fit.estimates[["intercept", "age"]]
    found = mc.value(fit, lives=scheme, interest=0.02)

    def annuity(age):
        now = math.exp(alpha + beta * age) / beta
        return quad(lambda t: 1.02**-t * math.exp(-now * math.expm1(beta * t)), 0, 120 - age)[0]

    exact = found.members["amount"] * found.members["age"].map(annuity)
    assert found.value == pytest.approx(exact.sum(), rel=1e-3)
    assert found.members["value"].tolist() == pytest.approx(exact.tolist(), rel=0.01)


def test_a_bridge_passes_through_each_half_changed_basis():
    def basis(share, rate):
        return mc.mortality_basis(level(MU * share), improvements=rate, base_year=2010)

    terms = {"age": 50, "to_age": 75, "year": 2010}
    start = mc.value(basis(1, 0.01), interest=0.02, **terms)
    stages = (1, 0.01, 0.02), (0.8, 0.01, 0.02), (0.8, 0.03, 0.02), (0.8, 0.03, 0.04)
    wanted = [mc.value(basis(*each[:2]), interest=each[2], **terms).value for each in stages]
    found = mc.bridge(start, basis(0.8, 0.03), interest=0.04)
    assert found["value"].tolist() == pytest.approx(wanted)


def test_equivalents_recover_a_known_percentage_and_improvement(scheme):
    women, men = (mc.mortality_basis(table(), percentage=share) for share in (0.8, 1.2))
    own = mc.value(
        mc.mortality_basis(table(), percentage=0.8, for_men=men), lives=scheme, interest=0.02
    )
    shares = mc.equivalents(own, table())["percentage"]
    assert shares[["female", "male"]].tolist() == pytest.approx([0.8, 1.2])
    assert 0.8 < shares["all"] < 1.2
    improving = mc.mortality_basis(table(), improvements=0.013, base_year=2020)
    found = mc.equivalents(mc.value(improving, age=65, year=2020, interest=0.02), women).loc["all"]
    assert found[["improvement", "base_percentage"]].tolist() == pytest.approx(
        [0.013, 1.25], rel=0.02
    )


def test_stresses_change_q_and_an_epidemic_lasts_a_year():
    terms = {"age": 50, "term": 3, "interest": 0, "paid": "yearly", "timing": "arrears"}
    found = mc.value(table(lambda age: 0.1 + 0 * age), **terms)
    assert found.stressed(change=-0.2).value == pytest.approx(0.92 + 0.92**2 + 0.92**3)
    assert found.stressed(change=1, ages=(51, 51)).value == pytest.approx(0.9 * (1 + 0.8 + 0.72))
    assert found.stressed(improvement=0.1).value == pytest.approx(0.91 * (1 + 0.919 * 1.9271))
    plague = population(lambda age, year: 0.01 + 0.05 * (year == 2000), ages=range(30, 80))
    excess = mc.excess_mortality(plague, year=2000)
    assert found.stressed(excess=excess).value == pytest.approx(found.value * math.exp(-0.05))


def test_the_influenza_of_1918_falls_on_young_adults(hmd):
    excess = mc.excess_mortality(hmd("SWE", "male"), year=1918)
    assert 20 <= excess.loc[10:70].idxmax() <= 35


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"age": 10, "to_age": 30}, "no rates at ages 10–19"),
        ({"age": 50, "to_age": 40}, "nobody is younger"),
        ({"age": 50, "benefit": "endowment"}, "to_age or term"),
        ({"age": 50, "interest": [(1, 0.01), (1, 0.02)]}, "a term twice"),
        ({}, "either age or lives"),
    ],
)
def test_what_cannot_be_valued_is_refused(terms, words):
    with pytest.raises((mc.DataError, mc.SettingsError), match=words):
        mc.value(level(), **{"interest": 0.02} | terms)


def test_a_basis_is_summarised_by_each_sexs_chances_of_dying_in_the_first_year():
    women, men = (population(lambda age, year, m=m: m, ages=range(30, 80)) for m in (0.01, 0.02))
    table = mc.mortality_basis(women, improvements=0.1, percentage=0.5, for_men=men).summary()
    assert list(table.index) == list(range(30, 80))
    np.testing.assert_allclose(table["female"], -0.5 * np.expm1(-0.009))
    np.testing.assert_allclose(table["male"], -np.expm1(-0.02))
