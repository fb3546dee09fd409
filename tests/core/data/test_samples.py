import numpy as np
import pytest

import mortality_core as mc


def test_denmark_has_its_stated_extent():
    data = mc.sample("denmark", sex="female")
    assert (data.ages, data.years, data.open_age) == (range(100), range(1974, 2013), 99)
    assert (data.source, data.simulated) == ("Statistics Denmark", False)


def test_danish_deaths_match_table_1_of_fledelius(danish_men):
    by_decade = danish_men.deaths[1974].loc[:89].to_numpy().reshape(9, 10).sum(axis=1)
    assert by_decade.tolist() == [639, 259, 449, 491, 1182, 2976, 6394, 8747, 6013]


@pytest.mark.parametrize("name", ["denmark", "simulated"])
def test_the_total_is_the_sum_of_the_sexes(name):
    women, men, total = (mc.sample(name, sex=sex) for sex in ("female", "male", "total"))
    np.testing.assert_allclose(total.deaths, women.deaths + men.deaths)
    np.testing.assert_allclose(total.exposure, women.exposure + men.exposure)


def test_simulated_deaths_are_poisson_about_the_true_hazard():
    data = mc.sample("simulated", sex="male").select(ages=(0, 95))
    expected = data.true_rates * data.exposure
    scores = ((data.deaths - expected) / np.sqrt(expected)).to_numpy()
    assert scores.mean() == pytest.approx(0, abs=0.03)
    assert scores.var() == pytest.approx(1, abs=0.05)


def test_the_simulated_population_has_its_three_features_and_says_so():
    data = mc.sample("simulated", sex="female")
    rates = data.true_rates
    fall = -np.log(rates).diff(axis=1)
    assert data.years == range(1900, 2021)
    assert rates.loc[28, 1918] > 2 * rates.loc[28, 1917]
    assert fall.loc[85, 1975:1995].mean() > 2 * fall.loc[85, 1940:1965].mean()
    assert rates.loc[60, 1990] < 0.9 * np.sqrt(rates.loc[60, 1980] * rates.loc[60, 2000])
    assert "simulated" in mc.smooth(data).notes[0]


def test_an_unknown_sample_lists_the_known_ones():
    with pytest.raises(mc.SettingsError, match="'denmark', 'simulated'"):
        mc.sample("narnia")
