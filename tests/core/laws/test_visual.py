import numpy as np
import pytest

import mortality_core as mc
from mortality_core.laws.density import do_validate, line_weights, one_sided_rescaling
from tests.made_up import gompertz, population

ONE_YEAR = {"ages": range(40, 105), "years": range(2000, 2001)}


def survivors(age, year):
    return 50_000 * np.exp(-gompertz(age, year) / 0.095)


@pytest.mark.parametrize(
    ("name", "frailty", "bandwidth", "computed", "last_digit", "published"),
    [
        ("United States", "gamma", 1 / 12, (92.3, 98.7), 0.1, (92.37, 98.68)),
        ("United Kingdom", "inverse_gaussian", 1 / 9, (89.15, 95.34), 0.01, (89.15, 95.34)),
        ("Denmark", "gamma", 1 / 6, (85.53, 94.75), 0.01, (85.53, 94.77)),
        ("Denmark", "inverse_gaussian", 1 / 6, (85.47, 94.67), 0.01, (85.47, 94.67)),
        ("Iceland", "gamma", 1 / 2, (84.38, 93.01), 0.01, (84.38, 93.02)),
    ],
)
def test_reference_crossings(women_2006, name, frailty, bandwidth, computed, last_digit, published):
    test = mc.visual_test(mc.fit_frailty(women_2006[name], frailty=frailty), bandwidth=bandwidth)
    assert test.crossings[-2:] == pytest.approx(computed, abs=last_digit)
    assert test.crossings[-2:] == pytest.approx(published, abs=0.15)


@pytest.mark.parametrize("last_age", [85, 98, 110])
def test_the_true_law_gives_a_flat_line_wherever_the_data_end(last_age):
    data = population(exposure=survivors, ages=range(40, last_age + 1), years=range(2000, 2001))
    test = mc.visual_test(mc.fit_frailty(data, frailty="none"), bandwidth=0.15)
    # Averaging survival over a bin's two ends turns the 1 into (m / 2) coth(m / 2).
    half = gompertz(test.points.index, 2000).to_numpy() / 2
    np.testing.assert_allclose(test.points["density"], half / np.tanh(half), rtol=0.001)
    half = gompertz(test.curve["age"] - 0.5, 2000) / 2
    assert test.curve["density"].between(0.999, (half / np.tanh(half)).max() + 0.001).all()
    np.testing.assert_allclose(
        test.curve.loc[:0.9, "density"], (half / np.tanh(half)).loc[:0.9], rtol=0.001
    )
    assert test.curve["age"].iloc[[0, -1]].tolist() == pytest.approx([40, last_age + 1])


def test_a_wrong_law_leaves_the_band():
    data = population(lambda age, year: gompertz(age, year) + 0.003, survivors, **ONE_YEAR)
    fit = mc.fit_frailty(data, frailty="none", baseline="gompertz")
    assert mc.visual_test(fit, bandwidth=0.15).share_outside > 0.5


@pytest.mark.parametrize("bandwidth", [0.15, 0.5])
@pytest.mark.slow
def test_a_refitted_true_law_leaves_the_band_at_the_stated_rate(bandwidth):
    fits = (
        mc.fit_frailty(population(exposure=survivors, seed=seed, **ONE_YEAR), frailty="none")
        for seed in range(150)
    )
    shares = [mc.visual_test(fit, bandwidth=bandwidth, level=0.9).share_outside for fit in fits]
    assert np.mean(shares) == pytest.approx(0.1, abs=3 * np.std(shares) / 150**0.5)


def test_the_density_estimator_returns_a_line_exactly():
    random = np.random.default_rng(0)
    positions, exposure = np.sort(random.random(60)), random.random(60) + 0.1
    at = np.linspace(0, 1, 11)
    found = line_weights(at, positions, exposure, 0.3) @ ((2 - positions) * exposure)
    np.testing.assert_allclose(found, 2 - at)


def test_the_rescaling_constant_is_the_published_one_for_this_kernel():
    assert one_sided_rescaling() == pytest.approx(0.5874, abs=1e-4)


def test_do_validation_stops_where_its_authors_do(women_2006):
    test = mc.visual_test(mc.fit_frailty(women_2006["United Kingdom"]))
    assert test.bandwidth == 0.3
    assert "on the edge" in test.notes[-1]


def test_do_validation_comes_near_the_bandwidth_that_is_best_for_a_known_density():
    positions = (np.arange(200) + 0.5) / 200
    truth, exposure = 1 + 0.2 * np.sin(9 * positions), np.full(200, 100.0)
    samples = np.random.default_rng(0).poisson(truth * exposure, (12, 200)).astype(float)
    errors = {
        bandwidth: (
            (samples @ line_weights(positions, positions, exposure, bandwidth).T - truth) ** 2
        ).mean()
        for bandwidth in np.arange(0.05, 0.6, 0.01)
    }
    chosen = np.median([do_validate(positions, exposure, mass) for mass in samples])
    assert chosen == pytest.approx(min(errors, key=errors.get), rel=0.25)
