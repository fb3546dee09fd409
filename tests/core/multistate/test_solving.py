"""The solvers against closed forms, the matrix exponential, each other and simulation."""

import json

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm

import mortality_core as mc
from tests.made_up import STORED

LIFE = {"state": "well", "age": 40, "to_age": 100}
ILLNESS = [
    ("well", "ill", "gompertz", (-6, 0.05)),
    ("well", "dead", "makeham", (-11, 0.1, -7)),
    ("ill", "well", "table", {40: 2.0, 55: 0.5, 70: 0.1}),
    ("ill", "dead", "perks", (-8, 0.08)),
]
STAYS = [*ILLNESS[:2], ("ill", "well", "constant", 13, {4 / 52: 0.4, 0.5: 0.05}), ILLNESS[3]]
POLICY = {
    "interest": 0.03,
    "benefits": {"ill": 1000},
    "lump_sums": {("well", "dead"): 5000, ("well", "ill"): 50},
    "premiums": {"well": None},
}


def test_illness_without_recovery_has_its_closed_form():
    fall, die, die_ill, t = 0.05, 0.02, 0.15, np.arange(61)
    model = mc.state_model([("well", "ill", fall), ("well", "dead", die), ("ill", "dead", die_ill)])
    found = model.occupancy(**LIFE)
    well = np.exp(-(fall + die) * t)
    ill = fall / (die_ill - fall - die) * (well - np.exp(-die_ill * t))
    np.testing.assert_allclose(found.table, np.transpose([well, ill, 1 - well - ill]), atol=1e-8)
    years = (1 - well[-1]) / (fall + die)
    assert found.expected_time["well"] == pytest.approx(years, rel=1e-8)
    assert found.expected_moves["well → ill"] == pytest.approx(fall * years, rel=1e-8)


@pytest.mark.parametrize("recovery", [0.3, 26, 5000])
def test_constant_intensities_give_the_matrix_exponential_however_stiff(recovery):
    moves = [("well", "ill", 0.4), ("well", "dead", 0.01), ("ill", "well", recovery)]
    model = mc.state_model([*moves, ("ill", "dead", 0.2)])
    q = np.array([[-0.41, 0.4, 0.01], [recovery, -recovery - 0.2, 0.2], [0, 0, 0]])
    life = LIFE | {"state": "ill"}
    wanted = [expm(q * t)[1] for t in range(61)]
    np.testing.assert_allclose(model.occupancy(**life).table, wanted, atol=1e-7)
    discounted = q - np.log(1.03) * np.eye(3)
    annuities = np.linalg.solve(discounted, expm(60 * discounted) - np.eye(3))
    policy = model.price(**life, interest=0.03, benefits={"ill": 1})
    np.testing.assert_allclose(policy.reserves.loc[40], annuities[:2, 1], rtol=1e-6)
    assert policy.cash_flows["present_value"].sum() == pytest.approx(annuities[1, 1], rel=1e-6)


def test_gompertz_survival_has_its_closed_form():
    found = mc.state_model([("well", "dead", "gompertz", (-10, 0.1))]).occupancy(**LIFE).table
    spent = (np.exp(-10 + 0.1 * found.index) - np.exp(-6)) / 0.1
    np.testing.assert_allclose(found["well"], np.exp(-spent), atol=1e-8)


def test_two_states_give_the_life_tables_annuity_and_expectancy(danish_men):
    rates = mc.smooth(danish_men).select(years=(1998, 1998))
    model = mc.state_model([("alive", "dead", "mortality", 1)], mortality=rates)
    life = {"state": "alive", "age": 65, "to_age": 95}
    years = mc.life_expectancy(rates, age=65, to_age=95)[1998]
    assert model.occupancy(**life).expected_time["alive"] == pytest.approx(years, rel=1e-7)
    annuity = mc.annuity(rates, age=65, to_age=95, interest=0.03)[1998]
    found = model.price(**life, interest=0.03, benefits={"alive": 1})
    assert found.reserve == pytest.approx(annuity, rel=1e-7)


def test_joint_lives_on_forecasts_give_the_reversion_of_a_valuation():
    men, women = (
        mc.fit(mc.sample("denmark", sex=sex).select(ages=(55, 98))).forecast(horizon=1)
        for sex in ("male", "female")
    )
    moves = [("both", "widow", "mortality", 1), ("both", "widower", "spouse", 1)]
    moves += [("widow", "none", "spouse", 1), ("widower", "none", "mortality", 1)]
    model = mc.state_model(moves, mortality=men, spouse=women, age_gap=3)
    benefits = {"both": 1, "widower": 1, "widow": 0.5}
    found = model.price(state="both", age=65, to_age=125, interest=0.02, benefits=benefits)
    basis = mc.mortality_basis(women, for_men=men)
    wanted = mc.value(basis, age=65, sex="male", interest=0.02, reversion=0.5, age_gap=3, amount=1)
    assert found.reserve == pytest.approx(wanted.value, rel=1e-5)


@pytest.mark.parametrize("interest", [0.03, 0, -0.01, {1: 0.01, 20: 0.04}])
def test_thiele_agrees_with_kolmogorovs_discounted_cash_flows(interest):
    model, terms = mc.state_model(ILLNESS), POLICY | {"interest": interest}
    policy = model.price(**LIFE, **terms)
    assert abs(policy.cash_flows["present_value"].sum()) < 1e-7 * policy.values["premiums"]
    assert abs(policy.reserves.loc[40, "well"]) < 1e-6
    if not isinstance(interest, dict):
        terms |= {"premiums": {"well": policy.balancing_premium}}
        later = model.price(state="ill", age=60, to_age=100, **terms).cash_flows["present_value"]
        assert policy.reserves.loc[60, "ill"] == pytest.approx(later.sum(), rel=1e-7)


@pytest.mark.parametrize("moves", [ILLNESS, STAYS])
def test_probabilities_sum_to_one(moves):
    table = mc.state_model(moves).occupancy(**LIFE, duration=1).table
    np.testing.assert_allclose(table.sum(axis=1), 1, atol=1e-8)


def test_multiples_of_one_give_the_markov_answer():
    plain = mc.state_model(ILLNESS)
    banded = mc.state_model([(*move, {0.25: 1, 2: 1}) for move in ILLNESS])
    for work in (lambda m: m.occupancy(**LIFE).table, lambda m: m.price(**LIFE, **POLICY).reserves):
        wanted = work(plain).to_numpy()
        np.testing.assert_allclose(work(banded), wanted, atol=1e-4 * np.abs(wanted).max())


@pytest.mark.parametrize(("weeks", "recovery"), [(13, 2.0), (4, 13.0), (52, 0.3)])
def test_a_deferred_period_has_its_closed_form(weeks, recovery):
    """To be paid at t, a life must be ill at t − d and stay so."""
    wait, force = weeks / 52, np.log(1.03)
    model = mc.state_model([("well", "ill", 0.2), ("ill", "well", recovery)])

    def ill(t):
        return 0.2 / (0.2 + recovery) * -np.expm1(-(0.2 + recovery) * t)

    paid = quad(
        lambda t: np.exp(-force * t - recovery * wait) * ill(t - wait), wait, 60, points=[2]
    )
    found = model.price(**LIFE, interest=0.03, benefits={"ill": 1}, deferred=wait)
    assert found.reserve == pytest.approx(paid[0], rel=1e-4)
    assert found.cash_flows["present_value"].sum() == pytest.approx(paid[0], rel=1e-4)


@pytest.mark.parametrize("already", [0, 0.25, 3])
def test_one_stay_with_multiples_has_its_closed_form(already):
    model = mc.state_model([("ill", "gone", "constant", 2, {0.5: 0.25, 2: 0.05})])

    def spent(z):
        return 2 * np.interp(z, [0, 0.5, 2, 102], [0, 0.5, 0.875, 5.875])

    found = model.occupancy(state="ill", age=40, to_age=60, duration=already).table["ill"]
    np.testing.assert_allclose(found, np.exp(spent(already) - spent(already + np.arange(21))))


@pytest.mark.parametrize(
    ("moves", "life", "deferred"),
    [
        (ILLNESS, LIFE, 0),
        (STAYS, LIFE, 0.25),
        (STAYS, LIFE | {"state": "ill", "duration": 0.25}, 0.5),
    ],
)
def test_simulation_agrees_with_both_solvers(moves, life, deferred):
    model, terms = mc.state_model(moves), POLICY | {"benefits": {"ill": 1000, "dead": 10}}
    for solved in (model.occupancy(**life), model.price(**life, **terms, deferred=deferred)):
        table = solved.against_simulation(simulations=50_000, seed=1)
        assert ((table["simulated"] - table["solved"]).abs() < 3.5 * table["standard_error"]).all()
        assert (table["standard_error"] < 0.015 * table["solved"]).all()


def test_removing_a_cause_leaves_the_other_alone():
    model = mc.state_model([("well", "lapsed", 0.1), ("well", "dead", 0.02)])
    found = model.scaled("well", "lapsed", 0).occupancy(**LIFE)
    assert found.table.loc[100, "dead"] == pytest.approx(1 - np.exp(-1.2))
    assert "“lapsed” cannot be reached" in found.notes[0]


@pytest.mark.parametrize(
    ("moves", "words"),
    [
        ([("well", "ill", -0.1)], "negative intensity"),
        ([("well", "ill", "table", {40: 0.1, 50: -1})], "negative intensity"),
        ([("well", "ill", "constant", 1, {1: -2})], "negative multiple"),
        ([("ill", "well", 1)], "“well” has no way out"),
        ([("well", "well", 1)], "goes nowhere"),
        ([("well", "ill", 1), ("well", "ill", 2)], "given twice"),
        ([("well", "dead", 1), ("ill", "Dead", 2)], "differ only in their capitals"),
        ([("well", "ill", "gompertz", (0, 1))], "passes 10,000 moves a year at age 40"),
        ([("well", "ill", "gompertz", (1,))], "needs 2 numbers, alpha and beta"),
        ([("well", "ill", "mortality", 1)], "as mortality="),
        ([("well", "ill", "__import__('os')", 1)], "Choose one of"),
        ([("well", "ill", float("nan"))], "cannot be nan"),
        ([], "from 1 to 40 transitions"),
    ],
)
def test_a_bad_model_is_refused_with_the_reason(moves, words):
    with pytest.raises(mc.SettingsError, match=words):
        mc.state_model(moves).occupancy(**LIFE)


def test_states_that_are_cut_off_or_never_end_are_pointed_out():
    moves = [("well", "ill", 0.1), ("ill", "well", 1), ("abroad", "dead", 0.1)]
    apart, trapped = mc.state_model(moves).occupancy(**LIFE).notes
    assert apart.startswith("“abroad” and “dead” cannot be reached from “well”")
    assert trapped.startswith("There is no way out of the model from “well” and “ill”")


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"benefits": {"sick": 1}}, "no state of the model"),
        ({"lump_sums": {("dead", "well"): 1}}, "no transition of the model"),
        ({"premiums": {"well": None, "ill": 5}}, "Only some of the premiums"),
        ({"benefits": {}, "lump_sums": {}}, "Nothing is paid out"),
    ],
)
def test_a_bad_policy_is_refused_with_the_reason(terms, words):
    with pytest.raises(mc.SettingsError, match=words):
        mc.state_model(ILLNESS).price(**LIFE, **POLICY | terms)


def test_a_model_is_saved_and_reopened_whole(tmp_path):
    model = mc.state_model(STAYS).scaled("ill", "well", 0.5)
    model.save(file := tmp_path / "model.json")
    assert mc.read_state_model(file).occupancy(**LIFE).table.equals(model.occupancy(**LIFE).table)
    text = file.read_text(encoding="utf-8")
    for content, words in [
        (json.dumps(json.loads(text) | {"format": 2}), "later version"),
        (text[:-30], "damaged"),
        (text.replace("13.0", "-13.0"), "negative"),
        ("[]", "not a model"),
    ]:
        file.write_text(content, encoding="utf-8")
        with pytest.raises(mc.DataError, match=words):
            mc.read_state_model(file)


def test_a_file_of_format_1_opens():
    assert mc.read_state_model(STORED / "model-format-1.json").transitions == [
        ("well", "ill", "table", ((40, 0.01), (50, 0.02))),
        ("ill", "dead", "gompertz", (-8, 0.08), ((0.25, 0.5),)),
    ]


def test_a_spouse_has_ultimate_rates_as_in_a_valuation(real_data):
    table = mc.read_table(real_data / "tables" / "t1152.xml")
    moves = [("both", "widow", "mortality", 1), ("both", "none", "spouse", 1)]
    model = mc.state_model(
        [*moves, ("widow", "none", "spouse", 1)], mortality=table, spouse=table, age_gap=3
    )
    found = model.price(state="both", age=65, to_age=125, interest=0.02, benefits={"widow": 1})
    both, one = (
        mc.value(table, age=65, sex="male", interest=0.02, amount=1, reversion=r) for r in (1, 0)
    )
    assert found.reserve == pytest.approx(both.value - one.value, rel=1e-5)
