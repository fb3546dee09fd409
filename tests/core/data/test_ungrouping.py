import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from mortality_core.data.ungrouping import fit, ungroup

GROUPS = [(age, age + 4) for age in range(50, 90, 5)]
AGES = np.arange(50, 90)
MEMBERS = np.repeat(np.eye(len(GROUPS)), 5, axis=1)


def test_a_gompertz_hazard_is_recovered_exactly_over_a_jagged_population():
    lives = np.random.default_rng(0).uniform(5000, 15000, (len(AGES), 2))
    deaths = lives * np.exp(-10 + 0.1 * AGES)[:, None]
    np.testing.assert_allclose(ungroup(MEMBERS @ deaths, GROUPS, lives), deaths, rtol=1e-6)


@pytest.mark.parametrize("penalty", [1.0, 1e4])
def test_the_fit_maximises_the_penalised_likelihood(penalty):
    random = np.random.default_rng(1)
    lives = random.uniform(500, 1500, len(AGES))
    counts = random.poisson(MEMBERS @ (lives * np.exp(-9 + 0.08 * AGES + np.sin(AGES / 4) / 3)))
    bends = np.diff(np.eye(len(AGES)), 2, axis=0)

    def loss(logs):
        parts = lives * np.exp(logs)
        means = MEMBERS @ parts
        value = (means - counts * np.log(means)).sum() + penalty / 2 * ((bends @ logs) ** 2).sum()
        return value, parts * ((1 - counts / means) @ MEMBERS) + penalty * bends.T @ bends @ logs

    best = minimize(loss, -9 + 0.08 * AGES, jac=True, method="BFGS", options={"gtol": 1e-8})
    used = np.ones((1, len(GROUPS)), bool)
    rates, _ = fit(counts[None], lives[None], used, MEMBERS, np.array([penalty]))
    np.testing.assert_allclose(np.log(rates[0]), best.x, atol=1e-4)


COUNTS = st.sampled_from([0.0, 0.0, np.nan, 0.01, 1.0, 3.0, 250.0, 1e7])


@given(st.lists(st.tuples(COUNTS, COUNTS), min_size=8, max_size=8), st.booleans())
def test_totals_are_kept_whatever_the_counts(pairs, with_lives):
    totals, lives = np.array(pairs).T[:, :, None]
    found = ungroup(totals, GROUPS, np.repeat(lives, 5, axis=0) if with_lives else None)
    np.testing.assert_allclose(found.reshape(8, 5).sum(axis=1), totals[:, 0], rtol=1e-12)
    assert not (found < 0).any()


def test_infant_deaths_do_not_bend_the_curve():
    groups = [(0, 0), (1, 4), (5, 9), (10, 14)]
    found = ungroup(np.array([[5000.0], [40], [50], [50]]), groups)
    np.testing.assert_allclose(found[:, 0], [5000, *[10] * 14], rtol=1e-6)
