"""Whittaker and P-splines, against MortalitySmooth, the book, and the full Kronecker algebra."""

import numpy as np
import pytest
from scipy.interpolate import BSpline

import mortality_core as mc
from tests.made_up import gompertz, population, table, without_years


@pytest.fixture(scope="module")
def us_women(hmd):
    return hmd("USA").select(ages=(70, 70), years=(1961, 2009))


def deviance(surface, data):
    return (surface.residuals(data) ** 2).sum().sum()


def test_the_p_spline_of_mortalitysmooth(english_men):
    data = english_men.select(ages=(50, 90))
    surface = mc.smooth(data, estimator="p_spline", age_segments=8, year_segments=10)
    assert deviance(surface, data) == pytest.approx(8862.8579, abs=1e-4)
    assert surface.effective_parameters == pytest.approx(84.4891, abs=1e-4)

    best = mc.choose_penalty(data, criterion="bic")
    penalties = {"age_penalty": best.age_penalty, "year_penalty": best.year_penalty}
    chosen = mc.smooth(data, estimator="p_spline", **penalties)
    bic = deviance(chosen, data) + np.log(41 * 51) * chosen.effective_parameters
    assert bic <= 9504.57
    assert best.score == pytest.approx(bic, abs=1e-3)


@pytest.mark.parametrize(
    ("penalty", "dimension"), [(0, 20), (1e2, 16.9), (1e4, 9.0), (1e6, 3.9), (1e8, 2.1)]
)
def test_table_11_1(us_women, penalty, dimension):
    surface = mc.smooth(us_women, estimator="p_spline", year_segments=17, year_penalty=penalty)
    assert surface.effective_parameters == pytest.approx(dimension, abs=0.05)


def test_the_books_dimensions_by_bic_with_and_without_overdispersion(us_women):
    for allowed, wanted in ((False, 16.7), (True, 7.5)):
        found = mc.choose_penalty(us_women, overdispersion=allowed, year_segments=17)
        assert found.effective_parameters == pytest.approx(wanted, abs=0.05)


def dense_axis(size, estimator, order, smoothed):
    if not smoothed:
        return np.eye(size), np.zeros((size, size))
    basis = np.eye(size)
    if estimator == "p_spline":
        segments, margin = round((size - 1) / 5), 0.01 * (size - 1)
        knots = -margin + (size - 1 + 2 * margin) / segments * np.arange(-3, segments + 4)
        basis = BSpline.design_matrix(np.arange(size), knots, 3).toarray()
    differences = np.diff(np.eye(basis.shape[1]), order, axis=0)
    return basis, differences.T @ differences


@pytest.mark.parametrize("estimator", ["whittaker", "p_spline"])
@pytest.mark.parametrize(
    ("along", "order", "shape"),
    [("both", 2, (21, 12)), ("both", 3, (11, 22)), ("age", 1, (16, 9)), ("year", 2, (8, 16))],
)
def test_against_the_kronecker_basis(estimator, along, order, shape):
    ages, years = range(60, 60 + shape[0]), range(1990, 1990 + shape[1])
    data = population(exposure=300, ages=ages, years=years, seed=1)
    down, rough_down = dense_axis(shape[0], estimator, order, along != "year")
    across, rough_across = dense_axis(shape[1], estimator, order, along != "age")
    basis = np.kron(down, across)
    penalty = 30 * np.kron(rough_down, np.eye(len(rough_across)))
    penalty += 700 * np.kron(np.eye(len(rough_down)), rough_across)
    deaths, logs = data.deaths.to_numpy().ravel(), np.full(len(basis), -3.0)
    for _ in range(25):
        expected = 300 * np.exp(logs)
        hat = basis @ np.linalg.solve(basis.T * expected @ basis + penalty, basis.T)
        logs = hat @ (expected * logs + deaths - expected)

    options = {"along": along, "order": order, "age_penalty": 30, "year_penalty": 700}
    surface = mc.smooth(data, estimator=estimator, **options)
    assert np.log(surface.grid).ravel() == pytest.approx(logs, abs=1e-6)
    assert surface.leverage.ravel() == pytest.approx(hat.diagonal() * expected, rel=1e-3)


@pytest.mark.parametrize("estimator", ["whittaker", "p_spline"])
def test_gompertz_is_kept_across_a_gap_which_stays_blank_and_infants_stay_apart(estimator):
    def hazard(age, year):
        return np.where(age == 0, 0.02, gompertz(age, year))

    data = without_years(population(hazard, ages=range(40)), [1995, 1996])
    wanted = table(hazard, data.ages, data.years)
    wanted[[1995, 1996]] = np.nan
    np.testing.assert_allclose(mc.smooth(data, estimator=estimator).rates, wanted, rtol=1e-5)


@pytest.mark.parametrize("criterion", ["aic", "bic", "gcv"])
def test_no_penalty_nearby_scores_better(criterion):
    data = mc.sample("denmark", sex="male").select(ages=(50, 90))
    best = mc.choose_penalty(data, criterion=criterion)
    scores = mc.penalty_scores(data, around=best, criterion=criterion)
    assert scores.min().min() > -1e-5 * best.score
    assert scores.max().min() > 0

    heavier = mc.smooth(
        data,
        estimator="p_spline",
        age_penalty=100 * best.age_penalty,
        year_penalty=best.year_penalty,
    )
    cells, misfit, size = 41 * 39, deviance(heavier, data), heavier.effective_parameters
    wanted = {
        "aic": misfit + 2 * size,
        "bic": misfit + np.log(cells) * size,
        "gcv": cells * misfit / (cells - size) ** 2,
    }
    assert scores["age"].dropna().iloc[-1] + best.score == pytest.approx(
        wanted[criterion], rel=1e-5
    )


def test_a_band_has_the_width_of_refitting():
    options = {"estimator": "p_spline", "age_penalty": 10, "year_penalty": 10}
    band = mc.bands(population(), age=80, replicates=2000, **options).table.loc[2009]
    refits = [mc.smooth(population(seed=n), **options).rates.loc[80, 2009] for n in range(200)]
    assert band["upper"] - band["lower"] == pytest.approx(2 * 1.96 * np.std(refits), rel=0.15)


def test_refusals():
    with pytest.raises(mc.DataError, match="needs some deaths"):
        mc.smooth(population(0.0), estimator="whittaker")
    with pytest.raises(mc.SettingsError, match="choose_penalty"):
        mc.choose_bandwidth(population(), estimator="p_spline")
    with pytest.raises(mc.SettingsError, match="estimator cannot be 'local_linear'"):
        mc.choose_penalty(population(), estimator="local_linear")
