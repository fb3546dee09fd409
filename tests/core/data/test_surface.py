import numpy as np
import pytest
from scipy.stats import poisson

import mortality_core as mc
from mortality_core.data.surface import crude_surface
from tests.made_up import gompertz, population


def test_improvement_and_ratios_have_their_closed_forms():
    surface = crude_surface(population())
    np.testing.assert_allclose(surface.improvement().loc[:, 1991:], 1 - np.exp(-0.015))
    np.testing.assert_allclose(surface.ratio_to_year(1995)[2005], np.exp(-0.15))
    heavier = population(lambda age, year: 2 * gompertz(age, year), years=range(2000, 2020))
    ratio = surface.ratio_to(crude_surface(heavier))
    np.testing.assert_allclose(ratio.loc[:, 2000:], 0.5)
    assert ratio.loc[:, :1999].isna().all(axis=None)


def test_a_ratio_needs_a_shared_cell():
    with pytest.raises(mc.DataError, match="shares no cell"):
        crude_surface(population()).ratio_to(crude_surface(population(years=range(1900, 1905))))


def test_residuals_are_signed_roots_of_twice_the_log_likelihood_ratio():
    data = population(exposure=50, seed=0)
    surface = crude_surface(population(exposure=50))
    deaths, expected = data.deaths, surface.expected_deaths()
    assert (deaths == 0).any(axis=None)
    gap = poisson.logpmf(deaths, deaths) - poisson.logpmf(deaths, expected)
    wanted = np.sign(deaths - expected) * np.sqrt(2 * gap)
    np.testing.assert_allclose(surface.residuals(data), wanted, atol=1e-7)


def test_the_mean_improvement_is_the_yearly_fall_between_the_ends():
    data = population(lambda age, year: 0.01 * 0.98 ** (year - 2000) * (1 + (year == 2003) / 2))
    falls = mc.crude_surface(data).select(years=(2000, 2005)).mean_improvement()
    assert falls.tolist() == pytest.approx([0.02] * len(falls))
