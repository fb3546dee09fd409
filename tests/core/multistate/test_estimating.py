import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.multistate import counting
from mortality_core.multistate.sample import TRUTH

HEAD = "id,from_state,to_state,entry_age,exit_age\n"


@pytest.fixture
def read(tmp_path):
    def written(text, **answers):
        (file := tmp_path / "stays.csv").write_text(text, encoding="utf-8")
        return mc.read_histories(file, **answers)

    return written


@pytest.fixture(scope="module")
def study():
    return mc.sample_histories(lives=40_000, seed=3)


def test_the_diabetes_register_gives_the_figures_of_r(real_data):
    histories = mc.read_histories(real_data / "reference" / "diabetes-histories.csv")
    assert histories.problems.empty
    summary = histories.summary()
    assert summary["moves"].tolist() == [1694, 2048, 451]
    np.testing.assert_allclose(summary["exposure"], [45_885.5, 45_885.5, 8387.8], atol=0.05)
    found = mc.aalen_johansen(histories, state="diabetes", age=60)
    assert found.states == ["diabetes", "insulin", "dead"]
    np.testing.assert_allclose(found.at(70), [0.5682, 0.1594, 0.2724], atol=0.001)
    np.testing.assert_allclose(found.at(80), [0.2338, 0.0938, 0.6724], atol=0.001)


def test_a_small_study_worked_by_hand(read):
    """Of four, one falls ill at 61 and one dies; a fifth enters late; the ill one dies at 63."""
    rows = "1,a,b,60,61\n1,b,c,61,63\n2,a,c,60,61\n3,a,,60,62\n4,a,c,60,64\n5,a,,61,65\n"
    histories = read(HEAD + rows)
    found = mc.aalen_johansen(histories, state="a").at([60.9, 61, 63, 64, 66])
    wanted = [[1, 0, 0], [0.5, 0.25, 0.25], [0.5, 0, 0.5], [0.25, 0, 0.75], [np.nan] * 3]
    np.testing.assert_allclose(found, wanted)
    assert mc.nelson_aalen(histories).loc[64, ("a → c", "estimate")] == 1 / 4 + 1 / 2
    risks = mc.cumulative_incidence(histories, state="a").loc[64, "c"]
    np.testing.assert_allclose(risks, [0.25 + 0.5 / 2, 1 - 3 / 4 * 1 / 2])
    removed = mc.cumulative_incidence(histories, state="a", without="b")
    assert removed.loc[64, ("c", "incidence")] == risks["one_minus_kaplan_meier"]
    assert "No data can show" in removed.attrs["notes"][-1]
    rates = mc.intensities(histories, band=2).table.loc["a → c"]
    assert rates[["moves", "exposure"]].to_numpy().tolist() == [[1, 7], [1, 4], [0, 1]]
    # Garwood's limits for counts of 1 and 0.
    np.testing.assert_allclose(rates["upper"], [5.5716 / 7, 5.5716 / 4, 3.6889], rtol=1e-4)


def test_aalen_johansen_is_the_plain_product_across_its_blocks(monkeypatch):
    monkeypatch.setattr(counting, "_NUMBERS_AT_ONCE", 1000)
    histories = mc.sample_histories(lives=400)
    source, target, entry, leaving = histories.columns
    chances = np.eye(3)[1]
    for row in sorted(
        np.flatnonzero((target >= 0) & (leaving > 55) & (leaving <= 80)), key=leaving.item
    ):
        lives = ((source == source[row]) & (entry < leaving[row]) & (leaving >= leaving[row])).sum()
        chances += chances[source[row]] / lives * (np.eye(3)[target[row]] - np.eye(3)[source[row]])
    np.testing.assert_allclose(mc.aalen_johansen(histories, state="Ill", age=55).at(80), chances)


def test_laws_recover_the_simulated_parameters(study):
    found = mc.intensities(study, method="gompertz")
    for source, target, _, truth in TRUTH:
        own = found.estimates.loc[f"{source} → {target}"]
        assert ((own["estimate"] - list(truth)).abs() < 3.5 * own["standard_error"]).all()
        assert own.loc["beta", "standard_error"] < 0.003
    # At the maximum, as many moves are expected as were made.
    np.testing.assert_allclose(found.residuals.sum(), 0, atol=0.05)
    np.testing.assert_allclose(found.residuals_by_age.ffill().iloc[-1, ::3], 0, atol=0.05)


def test_residuals_show_up_a_wrong_law(study):
    def outside(method):
        table = mc.intensities(study, method=method).residuals_by_age["Ill → Healthy"]
        return (table["residual"].abs() > table["upper"]).mean()

    assert outside("constant") > 0.5 > 0.2 > outside("gompertz")


def test_the_residuals_limits_hold_a_true_law_95_times_in_100():
    studies = (mc.sample_histories(lives=1500, seed=seed) for seed in range(25))
    tables = [mc.intensities(each, method="gompertz").residuals_by_age for each in studies]
    ages = pd.concat(table.loc[[55, 65, 75, 85]].stack(level=0) for table in tables)
    assert 0.91 < (ages["residual"].abs() < ages["upper"]).mean() < 0.98


@pytest.mark.parametrize(
    "options", [{"band": 1}, {"method": "kernel", "bandwidth": 2}, {"method": "makeham"}]
)
def test_intervals_hold_the_simulated_intensities(study, options):
    table, held = mc.intensities(study, **options).table, []
    for source, target, _, (alpha, beta) in TRUTH:
        own = table.loc[f"{source} → {target}"].loc[45:90]
        truth = np.exp(alpha + beta * (own.index + 0.5))
        held += [*(own["lower"] < truth) & (truth < own["upper"])]
        assert (own["upper"] / own["lower"]).median() < 2
    assert np.mean(held) > 0.85


def test_estimates_become_a_model_that_agrees_with_the_truth(study):
    life = {"state": "Healthy", "age": 50}
    truth = mc.state_model(TRUTH).occupancy(**life, to_age=85).table
    for method in ("occurrence_exposure", "kernel", "perks"):
        model = mc.intensities(study, method=method, band=2, bandwidth=3).model()
        np.testing.assert_allclose(model.occupancy(**life, to_age=85).table, truth, atol=0.015)
    counted = mc.aalen_johansen(study, **life).at(list(truth.index))
    np.testing.assert_allclose(counted, truth, atol=0.015)
    spent = mc.nelson_aalen(study, age=50).loc[80, "Healthy → Ill"]
    assert spent["lower"] < (np.exp(-2.7) - np.exp(-4.5)) / 0.06 < spent["upper"]


def test_each_problem_is_reported_by_its_row(read):
    rows = {
        "1,well,ill,60,62": None,
        "1,ill,,61,63": "Overlaps",
        "2,well,ill,60,61": None,
        "2,ill,dead,62,63": "Gap",
        "2,ill,,64,65": "Impossible: a stay after death",
        "3,well,ill,60,61": None,
        "3,well,,61,62": "Impossible: starts in a state",
        "4,well,,62,61": "Exit is before entry",
        "5,well,,sixty,61": "No valid entry",
        "6,,ill,60,61": "No state",
        ",well,,60,61": "No identifier",
        "7,ill,well,60,61": "Impossible: not one of the moves allowed",
        "8,ill,dead,70,70": "Moves on at the moment",
        "8,well,ill,65,70": None,
    }
    allowed = [("well", "ill"), ("ill", "dead")]
    found = read(HEAD + "\n".join(rows), moves=allowed)
    wanted = {row: words for row, words in enumerate(rows.values(), start=2) if words}
    assert {r: p[: len(wanted[r])] for r, p in found.problems["problem"].items()} == wanted
    assert found.problems.query("kept").index.tolist() == [5, 14]
    assert found.summary()["moves"].to_dict() == {"well → ill": 4, "ill → dead": 2}
    assert mc.aalen_johansen(found, state="well", age=65).at(70.000001)["dead"] == 1
    assert "Left out, for their faults: 8 rows." in mc.intensities(found).notes


def test_dates_give_the_same_as_ages(read):
    text = (
        "Patient;Born;Sex;Start state;End state;Start date;End date\n"
        "P1;13.01.1950;F;Well;Ill;13.01.2010;12.01.2012\n"
        "P1;13.01.1950;F;ill;censored;13.01.2012;\n"
        "P2;20.06.1940;M;Well;Dead;20.06.2010;20.06.2011\n"
    )
    with pytest.raises(mc.DataError, match="extract_date="):
        read(text)
    found = read(text, extract_date="2015-01-13")
    assert found.problems.empty
    ages = found.stays[["entry_age", "exit_age"]]
    np.testing.assert_allclose(ages, [[60, 62], [62, 65], [70, 71]], atol=0.003)
    assert found.select(sex="female").transitions == [("Well", "ill")]
    assert found.select(ages=(61, 70)).summary()["exposure"].item() == pytest.approx(1, abs=0.003)


def test_a_code_that_may_mean_no_move_is_asked_about(read):
    text = HEAD + "1,1,2,60,61\n2,1,0,60,63\n"
    with pytest.raises(mc.DataError, match="censored='2' or '0' or '-'"):
        read(text)
    assert read(text, censored="0").transitions == [("1", "2")]
    assert len(read(text, censored="-").transitions) == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,state,age\n1,well,60\n", "needs the state moved to"),
        ("id,from,to,start,stop\n1,a,b,0,5\n", "needs exact ages"),
        (HEAD + "1,a,,60,61\n", "No life moves"),
        (HEAD + "1,a,b,60,61\n" * 30, "97% of the rows have a fault"),
        (HEAD, "no rows below the headings"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused_with_the_reason(read, text, words):
    with pytest.raises(mc.DataError, match=words):
        read(text)


def test_histories_read_back_from_their_own_file(read):
    histories = mc.sample_histories(lives=300)
    again = read(histories.as_file().to_csv(index=False))
    pd.testing.assert_frame_equal(again.stays, histories.stays)


def test_stays_are_censored_at_the_extract_and_a_birth_serves_all_of_a_life(read):
    text = (
        "id,dob,from_state,to_state,start_date,end_date\n"
        "1,1 Jan 1950,well,ill,1 Jan 2010,1 Jan 2012\n1,,ill,dead,1 Jan 2012,1 Jan 2016\n"
        "2,1 Jan 1950,well,,1 Jan 2010,1 Jan 2090\n3,1 Jan 1950,well,dead,1 Jan 2017,1 Jan 2018\n"
    )
    found = read(text, extract_date="2015-01-01")
    np.testing.assert_allclose(found.stays["exit_age"], [62, 65, 65], atol=0.003)
    assert (found.transitions, len(found.problems)) == ([("well", "ill")], 0)
    assert "Nobody is seen to leave “ill”" in mc.intensities(found).notes[-1]


def test_a_flag_may_say_that_a_listed_move_was_not_made(read):
    text = HEAD.strip() + ",status\n1,a,b,60,62,0\n1,a,c,60,62,1\n2,a,b,60,65,0\n2,a,c,60,65,0\n"
    with pytest.raises(mc.DataError, match="the move was not made"):
        read(text)
    found = read(text, columns={"status": "moved"})
    assert (found.summary().loc["a → c"].tolist(), len(found.problems)) == ([1, 7, 1 / 7], 0)
    with pytest.raises(mc.DataError, match="needs the state moved to"):
        read("id,state,entry_age,exit_age,event\n1,0,60,61,1\n1,1,61,62,0\n")


def test_words_for_censoring_are_asked_about_and_a_widow_is_not_dead(read):
    text = (
        HEAD
        + "1,a,dead spouse,60,61\n1,dead spouse,lost,61,62\n2,a,end of study,60,63\n3,a,,60,61\n"
    )
    with pytest.raises(mc.DataError, match="censored="):
        read(text)
    found = read(text, censored=["lost", "end of study"])
    assert (found.states, len(found.stays)) == (["a", "dead spouse"], 4)


def test_a_bad_row_does_not_take_a_sound_one_with_it(read):
    found = read(HEAD + "1,a,b,60,62.5\n1,a,,61,90\n1,b,dead,62.5,64\n")
    assert found.problems.index.tolist() == [3]
