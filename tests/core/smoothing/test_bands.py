import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.life_tables.quantities import by_year
from mortality_core.poisson import streams
from mortality_core.smoothing.bootstrap import redraw
from mortality_core.smoothing.smoother import KERNEL_ESTIMATORS
from tests.made_up import gompertz, population, without_years

SMALL = {"ages": range(78, 92), "years": range(2000, 2010), "exposure": 1500}
TRIALS = 1000


def holds(table, truth):
    return ((table["lower"] <= truth) & (truth <= table["upper"])).to_numpy()


@pytest.mark.parametrize(
    ("estimator", "quantity", "options"),
    [
        ("local_constant", "hazard", {"age": 91}),
        ("local_linear", "survival", {"age": 80, "to_age": 90}),
        ("bias_corrected", "annuity", {"age": 80, "to_age": 90, "interest": 0.02}),
        ("local_constant", "life_expectancy", {"age": 80}),
    ],
)
@pytest.mark.slow
def test_bands_cover_the_smoothed_truth_at_their_level(estimator, quantity, options):
    truth = by_year(mc.smooth(population(**SMALL), estimator=estimator), quantity, **options)
    pointwise, together, change = [], [], []
    for seed in range(TRIALS):
        bands = mc.bands(
            population(seed=10_000 + seed, **SMALL),
            quantity=quantity,
            estimator=estimator,
            level=0.9,
            replicates=200,
            seed=seed,
            **options,
        )
        pointwise.append(holds(bands.table, truth).mean())
        together.append(holds(bands.simultaneous, truth).all())
        step = bands.change(2004, 2005)
        change.append(step.lower <= truth[2005] - truth[2004] <= step.upper)
    # Three standard errors: 0.0095 for a share of the trials, about half that for their mean.
    assert np.mean(pointwise) == pytest.approx(0.9, abs=0.015)
    assert np.mean(together) == pytest.approx(0.9, abs=0.029)
    assert np.mean(change) == pytest.approx(0.9, abs=0.029)


def test_the_width_is_that_of_a_weighted_sum_of_poisson_counts():
    weights = np.outer([0.75, 1, 0.75], [5 / 9, 8 / 9, 1, 8 / 9, 5 / 9])
    error = np.sqrt((weights**2).sum() * 0.05 / 10_000) / weights.sum()
    row = mc.bands(population(0.05), age=70, replicates=20_000).table.loc[2000]
    assert row["upper"] - row["lower"] == pytest.approx(2 * 1.96 * error, rel=0.02)


def test_two_populations_are_independent_under_one_seed():
    first = mc.bands(population(0.05), age=70, replicates=5000)
    second = mc.bands(population(0.0501), age=70, replicates=5000)
    row, gap = first.table.loc[2000], second.versus(first, at=2000)
    assert gap.estimate == pytest.approx(0.0001)
    assert gap.upper - gap.lower == pytest.approx(2**0.5 * (row["upper"] - row["lower"]), rel=0.06)
    assert not gap.significant


@pytest.mark.parametrize("estimator", KERNEL_ESTIMATORS)
def test_the_band_surrounds_the_estimate_at_the_oldest_ages(danish_men, estimator):
    options = {"estimator": estimator, "age_bandwidth": 6, "year_bandwidth": 6}
    bands = mc.bands(danish_men, year=1998, ages=(90, 98), **options)
    table = bands.table
    np.testing.assert_allclose(
        table["estimate"], mc.smooth(danish_men, **options).rates.loc[90:, 1998]
    )
    balance = (table["upper"] - table["estimate"]) / (table["estimate"] - table["lower"])
    assert balance.between(0.8, 1.25).all()
    assert (bands.simultaneous["upper"] > table["upper"]).all()


def test_drawing_only_nearby_cells_loses_no_noise(danish_men):
    options = {"estimator": "bias_corrected", "replicates": 4000}
    narrow = mc.bands(danish_men, age=90, years=(1986, 1986), **options).table.iloc[0]
    wide = mc.bands(danish_men, year=1986, ages=(60, 98), **options).table.loc[90]
    assert narrow["upper"] - narrow["lower"] == pytest.approx(
        wide["upper"] - wide["lower"], rel=0.06
    )


def test_the_open_groups_noise_is_in_the_band():
    exposure = {"exposure": lambda age, year: np.where(age < 70, 1e9, 1000)}
    data = population(0.1, ages=range(69, 71), open_age=70, **exposure)
    row = mc.bands(data, quantity="life_expectancy", age=69, replicates=4000).table.loc[2000]
    # 100 deaths give 1 / m a relative error of a tenth.
    assert row["upper"] - row["lower"] == pytest.approx(2 * 1.96 * np.exp(-0.1), rel=0.1)


def test_a_seed_fixes_the_result_and_the_blocks_do_not_depend_on_the_total(danish_men):
    first, again, other = (mc.bands(danish_men, age=70, seed=seed).table for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first, again)
    assert not first.equals(other)
    short, long = (
        np.concatenate([r.random(n) for r, n in streams(5, total)]) for total in (70, 400)
    )
    np.testing.assert_array_equal(short, long[:70])
    assert len(np.unique(long)) == 400


def test_another_level_needs_no_new_draws(danish_men):
    wanted = mc.bands(danish_men, age=70, level=0.8).table
    pd.testing.assert_frame_equal(mc.bands(danish_men, age=70).at_level(0.8).table, wanted)


@pytest.mark.parametrize(
    ("draw", "spread", "variance"),
    [("poisson", 1, 1), ("overdispersed", 3, 3), ("binomial", 1, np.exp(-1.5))],
)
def test_draws_have_their_mean_and_variance_with_fractions_and_high_hazards(draw, spread, variance):
    rates, exposure = np.array([1.5, np.nan]), np.array([200.5, 0.0])
    deaths = redraw(np.random.default_rng(0), draw, rates, exposure, spread, 40_000)
    assert deaths.mean(axis=0) == pytest.approx([300.75, 0], rel=0.002)
    assert deaths[:, 0].var() == pytest.approx(300.75 * variance, rel=0.03)


def test_overdispersion_is_measured_and_widens_the_band():
    counts = population(0.05, years=range(1700, 2000), exposure=2500, seed=0)
    data = mc.Population(counts.deaths * 4, counts.exposure * 4)
    plain, wide = (mc.bands(data, age=70, draw=draw).table for draw in ("poisson", "overdispersed"))
    widening = (wide["upper"] - wide["lower"]).mean() / (plain["upper"] - plain["lower"]).mean()
    assert widening == pytest.approx(2, rel=0.08)


def test_no_deaths_gives_no_band_rather_than_a_certain_zero():
    data = population(lambda age, year: np.where(year < 2000, 0, gompertz(age, year)))
    bands = mc.bands(data, age=70)
    assert bands.table.loc[:1997, "upper"].isna().all()
    assert "no band for years 1990–1997" in bands.notes[-1]
    with pytest.raises(mc.DataError, match="no band for year 1990"):
        bands.change(1990, 2005)


@pytest.mark.parametrize("quantity", ["hazard", "survival", "life_expectancy"])
def test_a_band_on_a_handful_of_deaths_is_marked(quantity):
    for exposure, marked in ((100, True), (10_000, False)):
        notes = mc.bands(population(0.001, exposure), quantity=quantity, age=70, to_age=71).notes
        assert any("very few deaths" in note for note in notes) == marked


def test_rescaling_the_table_does_not_change_a_verdict(danish_men):
    bands = mc.bands(danish_men, age=70)
    before = bands.change(1980, 1981)
    bands.table["estimate"] *= 1000
    assert bands.change(1980, 1981) == before


def test_missing_years_and_a_single_year():
    table = mc.bands(without_years(population(), [2000]), quantity="life_expectancy", age=65).table
    assert table.index[table.isna().any(axis=1)].tolist() == [2000]
    assert mc.bands(population(years=range(2000, 2001)), age=70).table.notna().all(axis=None)


def test_progress_is_reported_to_the_end(danish_men):
    seen = []
    mc.bands(danish_men, age=70, replicates=120, progress=seen.append)
    assert seen == pytest.approx([50 / 120, 100 / 120, 1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give age"),
        ({"age": 70, "year": 2000}, "Give age"),
        ({"age": 70, "quantity": "survival"}, "Give to_age"),
        ({"age": 70, "quantity": "annuity"}, "Give interest"),
        ({"age": 70, "level": 95}, "level"),
        ({"age": 70, "level": 0.99, "replicates": 100}, "at least 199"),
        ({"age": 70, "seed": -1}, "seed"),
        (
            {"age": 70, "draw": "overdispersed", "age_bandwidth": 1, "year_bandwidth": 1},
            "Smooth more",
        ),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(mc.SettingsError, match=message):
        mc.bands(population(), **options)


def test_the_share_of_replicates_inside_the_band_is_its_level():
    bands = mc.bands(population(seed=1, **SMALL), age=91, replicates=999, level=0.9)
    drawn = bands.replicates(999)
    inside = np.mean([holds(bands.table, drawn[number]) for number in drawn], axis=0)
    assert inside == pytest.approx(0.9, abs=0.003)
    assert bands.replicates(3).equals(drawn[[1, 2, 3]])
