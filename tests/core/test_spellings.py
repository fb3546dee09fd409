import inspect

import pytest

import mortality_core as mc


@pytest.fixture(scope="module")
def fit():
    return mc.fit(mc.sample("denmark", sex="female").select(ages=(70, 79), years=(2003, 2012)))


def test_an_earlier_keyword_does_what_the_current_one_does(fit):
    assert fit.bootstrap(refits=7).by_year.equals(fit.bootstrap(simulations=7).by_year)
    assert fit.bootstrap(refits=7).simulations == 7
    assert inspect.signature(fit.bootstrap).parameters["refits"].default == 1000


def test_a_refusal_names_the_keyword_that_was_typed(fit):
    with pytest.raises(mc.SettingsError, match=r"^refits cannot be 1\."):
        fit.bootstrap(refits=1)
    with pytest.raises(mc.SettingsError, match=r"^simulations cannot be 1\."):
        fit.bootstrap(simulations=1)
    with pytest.raises(mc.SettingsError, match="Give only simulations"):
        fit.bootstrap(refits=5, simulations=5)
