"""A user's own law as the intensity of a transition."""

import math

import numpy as np
import pytest

import mortality_core as mc

WEIBULL = mc.define_law(
    "weibull",
    hazard=lambda x, scale, shape: shape / scale * (x / scale) ** (shape - 1),
    start={"scale": 80, "shape": 5},
)


@pytest.mark.parametrize(("scale", "shape"), [(85, 7), (900, 1.5)])
def test_survival_under_a_defined_law_is_its_closed_form(scale, shape):
    model = mc.state_model([("alive", "dead", WEIBULL, (scale, shape))])
    alive = model.occupancy(state="alive", age=60, to_age=90).table.loc[90, "alive"]
    assert alive == pytest.approx(math.exp((60 / scale) ** shape - (90 / scale) ** shape), rel=1e-7)
    again = mc.state_model(model.scaled("alive", "dead", 2).transitions)
    doubled = again.occupancy(state="alive", age=60, to_age=90).table.loc[90, "alive"]
    assert doubled == pytest.approx(alive**2, rel=1e-7)


def test_a_defined_level_intensity_is_estimated_as_moves_over_exposure():
    level = mc.define_law("level", hazard=lambda x, stay: 1 / stay + 0 * x, start={"stay": 250})
    truth = mc.state_model([("alive", "dead", 1 / 300)])
    study = truth.simulate(state="alive", age=40, to_age=90, simulations=2000)
    moves = study.stays["to_state"].notna().sum()
    stay = (study.stays["exit_age"] - study.stays["entry_age"]).sum() / moves
    found = mc.intensities(study, method=level)
    expected = [stay, stay / math.sqrt(moves)]
    np.testing.assert_allclose(found.estimates.loc[("alive → dead", "stay")], expected, rtol=1e-5)
    np.testing.assert_allclose(found.model().intensities(age=50, to_age=52), 1 / stay, rtol=1e-5)


def test_a_model_with_a_defined_law_is_not_saved_and_spares_the_file(tmp_path):
    (path := tmp_path / "model.json").write_text("earlier", encoding="utf-8")
    with pytest.raises(mc.SettingsError, match="cannot be saved: a → b follows a law of your own"):
        mc.state_model([("a", "b", WEIBULL, (85, 7))]).save(path)
    assert path.read_text(encoding="utf-8") == "earlier"
    mc.state_model([("a", "b", mc.LAWS["gompertz"], (-9, 0.1))]).save(path)
    assert mc.read_state_model(path).transitions == [("a", "b", "gompertz", (-9, 0.1))]


def test_laws_that_cannot_be_an_intensity_are_refused():
    with pytest.raises(mc.SettingsError, match="no fixed set of parameters"):
        mc.state_model([("a", "b", mc.LAWS["heligman_pollard"], (1, 1))])
    line = {"hazard": lambda x, a, b: a + b * x, "start": {"a": 0.1, "b": 0.001}}
    with pytest.raises(mc.SettingsError, match="'table' is a kind of intensity"):
        mc.state_model([("a", "b", mc.define_law("table", **line), (1, 1))])
    falling = mc.state_model([("a", "b", mc.define_law("line", **line), (0.5, -0.01))])
    with pytest.raises(mc.SettingsError, match=r"a → b is negative or undefined at age 50"):
        falling.occupancy(state="a", age=40, to_age=60)


def test_an_estimate_on_its_bound_is_kept_with_a_note(small_scheme):
    capped = mc.define_law(
        "capped", hazard=lambda x, c: c + 0 * x, start={"c": 0.001}, bounds={"c": (1e-4, 0.002)}
    )
    study = mc.state_model([("a", "b", 0.1)]).simulate(state="a", age=40, to_age=50, simulations=99)
    found, fit = mc.intensities(study, method=capped), mc.fit_survival(small_scheme, law=capped)
    assert found.model().intensities(age=40, to_age=41).iloc[0, 0] == fit.estimates["c"] == 0.002
    for result in (found, fit):
        assert "estimate of c rests on a bound" in result.notes[-1]
        assert result.summary()["standard_error"].isna().all()
