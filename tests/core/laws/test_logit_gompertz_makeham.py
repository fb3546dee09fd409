"""The logit Gompertz–Makeham family (Macdonald, Richards and Currie, equation 5.35)."""

import numpy as np
import pytest

import mortality_core as mc

LGM = "logit_gompertz_makeham"
WOMEN = mc.sample("denmark", sex="female").select(ages=(40, 98), years=(2010, 2012))


def test_against_r():
    # From R's optim and then nlminb, on the sum of dpois at mid-age.
    fit = mc.fit_law(WOMEN, law=LGM, r=1, s=3)
    wanted = {"a0": -1.298080e-03, "b0": -6.489615, "b1": -2.679742e-02, "b2": 8.779401e-04}
    assert fit.label == "LGM(1, 3)"
    assert fit.estimates.to_dict() == pytest.approx(wanted, rel=1e-4)
    assert fit.log_likelihood == pytest.approx(-350.9904596, abs=1e-6)


@pytest.mark.parametrize("errors", ["poisson", "binomial"])
def test_with_two_terms_inside_and_none_outside_it_is_perks(errors):
    fit = mc.fit_law(WOMEN, law=LGM, r=0, s=2, errors=errors)
    perks = mc.fit_law(WOMEN, law="perks", errors=errors)
    assert fit.summary().to_numpy() == pytest.approx(perks.summary().to_numpy(), rel=1e-6)
    assert fit.surface.grid == pytest.approx(perks.surface.grid, rel=1e-6)


def test_with_a_constant_outside_it_is_makeham_perks_in_other_parameters():
    # (c + G) / (1 + c + G) = (c′ + G′) / (1 + G′), with c′ = c / (1 + c) and G′ = G / (1 + c).
    c, level, slope = mc.fit_law(WOMEN, law=LGM, r=1, s=2).estimates
    wanted = mc.fit_law(WOMEN, law="makeham_perks").estimates.tolist()
    assert [level - np.log1p(c), slope, np.log(c / (1 + c))] == pytest.approx(wanted, rel=1e-5)


def test_it_is_ranked_only_when_asked_for():
    assert LGM not in mc.compare_laws(WOMEN).table.index
    assert mc.compare_laws(WOMEN, laws=mc.LAWS).table["label"][LGM] == "LGM(1, 3)"


def test_on_single_lives_factors_and_a_trend_move_its_rising_term_as_they_do_perks():
    lives = mc.sample_portfolio(members=3000).prepare()
    terms = {"factors": ["sex"], "slopes": ["sex"], "trend": True}
    fit = mc.fit_survival(lives, law=LGM, r=0, s=2, **terms)
    perks = mc.fit_survival(lives, law="perks", **terms)
    assert fit.estimates.tolist() == pytest.approx(perks.estimates.tolist(), rel=1e-6)
    assert fit.table().to_numpy() == pytest.approx(perks.table().to_numpy(), rel=1e-6)
