import itertools

import numpy as np
import pytest

import mortality_core as mc
from tests.made_up import population


@pytest.mark.parametrize(("sex", "wanted"), [("female", (2, 3)), ("male", (2, 2.5))])
@pytest.mark.parametrize("first_age", [0, 1])
def test_reference_choice(sex, wanted, first_age):
    data = mc.sample("denmark", sex=sex).select(ages=(first_age, 98), years=(1974, 1998))
    choice = mc.choose_bandwidth(data)
    assert (choice.age_bandwidth, choice.year_bandwidth) == wanted
    assert choice.scores.index.tolist() == [1.5, 2, 2.5, 3, 4, 5, 6]
    assert not any("edge" in note for note in choice.notes)


def test_leaving_out_one_death_runs_to_the_edge_and_says_so(danish_men):
    choice = mc.choose_bandwidth(danish_men, leave_out="death")
    assert (choice.age_bandwidth, choice.year_bandwidth) == (1.5, 1.5)
    assert sum("edge of the grid" in note for note in choice.notes) == 2


@pytest.mark.parametrize("estimator", ["local_constant", "local_linear"])
@pytest.mark.parametrize("leave_out", ["cell", "death"])
def test_the_closed_form_equals_refitting(estimator, leave_out):
    data = population(ages=range(80, 86), years=range(2000, 2005), exposure=2000, seed=1)
    options = {"estimator": estimator, "age_bandwidth": 3, "year_bandwidth": 2.5}
    full, wanted = mc.smooth(data, **options).rates, {"squared": 0, "deviance": 0}
    for cell in itertools.product(data.ages, data.years):
        deaths = data.deaths
        died, lived = deaths.loc[cell], data.exposure.loc[cell]
        deaths.loc[cell] = np.nan if leave_out == "cell" else died - 1
        held = mc.smooth(mc.Population(deaths, data.exposure), **options).rates.loc[cell]
        rate = held if leave_out == "cell" else full.loc[cell]
        wanted["squared"] += lived * rate**2 - 2 * died * held + died**2 / lived
        wanted["deviance"] += 2 * (died * np.log(died / (lived * held)) - died + lived * rate)
    for loss, score in wanted.items():
        choice = mc.choose_bandwidth(
            data,
            estimator=estimator,
            leave_out=leave_out,
            loss=loss,
            age_bandwidths=[3],
            year_bandwidths=[2.5],
        )
        assert choice.scores.loc[3, 2.5] == pytest.approx(score)


def test_scoring_a_block_still_smooths_with_its_neighbours(danish_men):
    whole, early, late = (
        mc.choose_bandwidth(danish_men, estimator="bias_corrected", years=years).scores
        for years in (None, (1974, 1980), (1981, 1998))
    )
    np.testing.assert_allclose(early + late, whole)


def test_thinner_data_get_more_smoothing():
    large, small = (
        mc.choose_bandwidth(population(exposure=size, seed=0), loss="deviance")
        for size in (1e6, 30)
    )
    assert (
        small.age_bandwidth * small.year_bandwidth > 2 * large.age_bandwidth * large.year_bandwidth
    )


def test_a_single_year_and_a_single_cell(danish_men):
    year = danish_men.select(years=(1990, 1990))
    assert "one year" in mc.choose_bandwidth(year).notes[-1]
    with pytest.raises(mc.DataError, match="No cell can be predicted"):
        mc.choose_bandwidth(year.select(ages=(70, 70)))


def test_iceland_scores_every_pair_and_counts_what_it_left_out(hmd):
    choice = mc.choose_bandwidth(hmd("ISL"), loss="deviance", estimator="local_linear")
    assert np.isfinite(choice.scores).all(axis=None)
    assert any("Not scored" in note for note in choice.notes)
