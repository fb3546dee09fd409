"""Pooled improvement recovers what was built into the rates."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc

AGES, YEARS = np.arange(40, 90)[:, None], np.arange(1970, 2020)
RATES = 0.002 * np.exp(0.09 * (AGES - 40)) * 0.98 ** (YEARS - 1970)


def falls_of(deaths, exposure):
    tables = (
        pd.DataFrame(np.broadcast_to(each, RATES.shape), AGES.ravel(), YEARS)
        for each in (deaths, exposure)
    )
    return mc.pooled_improvement(mc.Population(*tables))


def test_a_steady_fall_is_found_up_to_the_edges_whatever_the_exposure_does():
    exposure = 1e6 * 1.05 ** (YEARS - 1970) * (1 + (AGES + YEARS) % 3)
    falls = falls_of(RATES * exposure, exposure)
    assert falls[1970].isna().all()
    assert falls.loc[:, 1971:].to_numpy() == pytest.approx(0.02, abs=1e-6)


def test_a_shock_stays_in_its_own_year():
    falls = falls_of(1e7 * RATES * np.where(YEARS == 2000, 1.3, 1), 1e7)
    wanted = [0.02, 1 - 0.98 * 1.3, 1 - 0.98 / 1.3, 0.02]
    assert falls.loc[70, 1999:2002].tolist() == pytest.approx(wanted, abs=1e-3)


def test_one_year_of_birth_stays_on_its_own_diagonal():
    falls = falls_of(1e7 * RATES * np.where(YEARS - AGES == 1925, 1.1, 1), 1e7)
    wanted = [0.02, 1 - 0.98 * 1.1, 1 - 0.98 / 1.1, 0.02]
    assert falls.loc[70, 1994:1997].tolist() == pytest.approx(wanted, abs=3e-3)


def test_chance_among_few_lives_makes_no_pattern():
    falls = falls_of(np.random.default_rng(0).poisson(1000 * RATES), 1000.0)
    assert np.nanmax(np.abs(falls - 0.02)) < 0.02


def test_a_missing_year_blanks_itself_and_the_next_alone():
    falls = falls_of(np.where(YEARS == 1990, np.nan, 1e6 * RATES), 1e6)
    assert falls.columns[falls.isna().any()].tolist() == [1970, 1990, 1991]
    assert falls[1992].to_numpy() == pytest.approx(0.02, abs=1e-6)
