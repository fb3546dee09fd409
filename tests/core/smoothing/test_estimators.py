import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortality_core as mc
from mortality_core.smoothing.diagnostics import fit_by_age
from mortality_core.smoothing.kernels import KERNELS
from mortality_core.smoothing.smoother import KERNEL_ESTIMATORS, Smoother
from tests.made_up import population, without_years

SHAPES = {
    "epanechnikov": lambda u: 0.75 * (1 - u * u),
    "biweight": lambda u: 15 / 16 * (1 - u * u) ** 2,
    "triangular": lambda u: 1 - abs(u),
    "uniform": lambda u: 0.5 + 0 * u,
}
bandwidths = st.floats(1, 12).map(lambda value: round(value, 1))
smoothers = st.fixed_dictionaries(
    {
        "estimator": st.sampled_from(KERNEL_ESTIMATORS),
        "kernel": st.sampled_from(sorted(KERNELS)),
        "age_bandwidth": bandwidths,
        "year_bandwidth": bandwidths,
    }
)


@st.composite
def thin_exposures(draw):
    """Any shape down to one cell, with many cells that hold nobody."""
    ages = range(first := draw(st.sampled_from([0, 90])), first + draw(st.integers(1, 12)))
    years = range(2000, 2000 + draw(st.integers(1, 12)))
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    exposure = random.choice([0, 0, 0.3, 5, 80], (len(ages), len(years)))
    exposure[0, 0] = 10
    return {"exposure": exposure, "ages": ages, "years": years}


@pytest.mark.parametrize(
    ("estimator", "widths", "wanted"),
    [
        ("local_constant", (2, 3), [0.04171954, 0.23428362, 0.41966008]),
        ("local_linear", (2, 3), [0.04179080, 0.22948414, 0.47405743]),
        ("bias_corrected", (4, 4), [0.04193039, 0.23784815, 0.44511420]),
    ],
)
def test_reference_rates(danish_men, estimator, widths, wanted):
    rates = mc.smooth(
        danish_men, estimator=estimator, age_bandwidth=widths[0], year_bandwidth=widths[1]
    ).rates
    found = [rates.loc[70, 1986], rates.loc[90, 1998], rates.loc[98, 1974]]
    assert found == pytest.approx(wanted, abs=1e-7)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("cell", [(60, 1990), (75, 2001), (99, 2008)])
def test_against_weighted_least_squares(kernel, cell):
    data = population(exposure=lambda age, year: 200 * (101 - age), seed=3)
    age, year = np.meshgrid(data.ages, data.years, indexing="ij")
    up, along = (age - cell[0]) / 3.5, (year - cell[1]) / 4
    near = (abs(up) < 1) & (abs(along) < 1)
    root = np.sqrt((SHAPES[kernel](up) * SHAPES[kernel](along) * data.exposure.to_numpy())[near])
    design = np.column_stack([np.ones(near.sum()), up[near], along[near]]) * root[:, None]
    for estimator, terms in (("local_constant", 1), ("local_linear", 3)):
        wanted = np.linalg.lstsq(design[:, :terms], data.rates.to_numpy()[near] * root)[0][0]
        surface = mc.smooth(
            data, estimator=estimator, kernel=kernel, age_bandwidth=3.5, year_bandwidth=4
        )
        assert surface.rates.loc[cell] == pytest.approx(wanted)


@given(grid=thin_exposures(), options=smoothers)
def test_a_constant_hazard_comes_back(grid, options):
    rates = mc.smooth(population(0.2, **grid), **options).rates.to_numpy()
    assert np.isfinite(rates[grid["exposure"] > 0]).all()
    np.testing.assert_allclose(rates[np.isfinite(rates)], 0.2, rtol=1e-6)


@given(grid=thin_exposures(), options=smoothers)
def test_rates_are_not_negative_and_ignore_the_populations_size(grid, options):
    data = population(0.2, seed=0, **grid)
    rates = mc.smooth(data, **options).rates
    assert not (rates < 0).any(axis=None)
    larger = mc.Population(data.deaths * 1000, data.exposure * 1000)
    np.testing.assert_allclose(mc.smooth(larger, **options).rates, rates, rtol=1e-6, atol=1e-12)


@given(grid=thin_exposures(), estimator=st.sampled_from(KERNEL_ESTIMATORS))
def test_bandwidths_of_one_give_the_crude_rates(grid, estimator):
    data = population(0.2, seed=0, **grid)
    surface = mc.smooth(data, estimator=estimator, age_bandwidth=1, year_bandwidth=1)
    np.testing.assert_allclose(surface.rates, data.rates)
    assert surface.effective_parameters == pytest.approx((grid["exposure"] > 0).sum())


@given(grid=thin_exposures(), options=smoothers)
def test_a_stack_of_grids_gives_what_each_gives_alone(grid, options):
    each = [population(0.2, seed=seed, **grid) for seed in range(3)]
    stacked = Smoother(**options).on(each[0].cells)(np.stack([data.deaths for data in each]))
    alone = [mc.smooth(data, **options).rates for data in each]
    np.testing.assert_allclose(stacked.rates, alone, rtol=1e-6, atol=1e-12)


@given(age_bandwidth=bandwidths, year_bandwidth=bandwidths)
def test_local_linear_returns_a_plane_even_at_the_edges(age_bandwidth, year_bandwidth):
    data = population(
        lambda age, year: age / 500 - (year - 2000) / 900, lambda age, year: 101 - age
    )
    surface = mc.smooth(
        data, estimator="local_linear", age_bandwidth=age_bandwidth, year_bandwidth=year_bandwidth
    )
    np.testing.assert_allclose(surface.rates, data.rates)


def test_bias_correction_mends_the_understatement_at_old_ages():
    data = population(exposure=lambda age, year: 1e6 * np.exp(-(((age - 60) / 18) ** 2)))
    plain, corrected = (
        (mc.smooth(data, estimator=name, age_bandwidth=4).rates / data.rates).loc[85, 2000] - 1
        for name in ("local_constant", "bias_corrected")
    )
    assert plain < -0.02
    assert abs(corrected) < abs(plain) / 4


def test_a_negative_plane_falls_back_with_a_note():
    data = population(lambda age, year: np.where(age == 62, 0.5, 0.0), ages=range(60, 63))
    surface = mc.smooth(data, estimator="local_linear", age_bandwidth=4)
    np.testing.assert_allclose(
        surface.rates.loc[60], mc.smooth(data, age_bandwidth=4).rates.loc[60]
    )
    assert "not positive in 20 cells" in surface.notes[0]


@pytest.mark.parametrize("estimator", KERNEL_ESTIMATORS)
def test_infants_are_kept_apart_unless_asked(estimator):
    data = population(lambda age, year: np.where(age == 0, 0.05, 0.001), ages=range(10))
    np.testing.assert_allclose(mc.smooth(data, estimator=estimator).rates, data.rates)
    assert mc.smooth(data, estimator=estimator, smooth_infants=True).rates.loc[1, 2000] > 0.005


@pytest.mark.parametrize("estimator", KERNEL_ESTIMATORS)
def test_missing_years_stay_blank_and_dilute_nothing(estimator):
    rates = mc.smooth(without_years(population(0.1), [2000, 2001]), estimator=estimator).rates
    assert rates[[2000, 2001]].isna().all(axis=None)
    np.testing.assert_allclose(rates.drop(columns=[2000, 2001]), 0.1)


@pytest.mark.parametrize(
    ("estimator", "tolerance"),
    [("local_constant", 1e-6), ("local_linear", 1e-6), ("bias_corrected", 0.01)],
)
def test_effective_parameters_are_the_trace_of_the_hat_matrix(estimator, tolerance):
    data = population(ages=range(60, 80), years=range(2000, 2012), seed=0)
    surface = mc.smooth(data, estimator=estimator)
    nudges = np.eye(240).reshape(240, 20, 12) * 1e-3
    moved = Smoother(estimator=estimator).on(data.cells)(data.cells.deaths + nudges).rates
    trace = np.trace(((moved - surface.grid) * 10_000 / 1e-3).reshape(240, 240))
    assert surface.effective_parameters == pytest.approx(trace, rel=tolerance)


def test_poisson_deaths_have_a_dispersion_of_one():
    data = population(0.02, ages=range(60, 80), years=range(1700, 2000), seed=0)
    found = fit_by_age(mc.smooth(data), data)
    assert found["dispersion"].to_dict() == pytest.approx({"60–69": 1, "70–79": 1}, abs=0.06)


@pytest.mark.parametrize(
    "options",
    [{"estimator": "spline"}, {"age_bandwidth": 0.5}, {"year_bandwidth": "3"}, {"kernel": None}],
)
def test_bad_options_are_named(options):
    with pytest.raises(mc.SettingsError, match=next(iter(options))):
        mc.smooth(population(), **options)
