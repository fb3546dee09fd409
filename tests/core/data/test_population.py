import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from tests.made_up import population, table

AGES, YEARS = range(60, 63), range(2000, 2003)


def counts(value=5.0):
    return table(value, AGES, YEARS)


def test_tables_come_back_labelled_and_sorted():
    deaths = counts(lambda age, year: age + year / 10_000)
    data = mc.Population(deaths=deaths.iloc[::-1, ::-1], exposure=counts(100))
    assert data.deaths.loc[61, 2002] == 61.2002
    assert (data.deaths.index.name, data.deaths.columns.name) == ("age", "year")
    assert data.rates.loc[60, 2000] == pytest.approx(0.602)


def test_nothing_done_to_a_table_reaches_the_population():
    deaths = counts()
    data = mc.Population(deaths, counts(100))
    handed_out = data.deaths
    deaths.iloc[0, 0] = handed_out.iloc[0, 0] = 99
    assert data.deaths.iloc[0, 0] == 5
    with pytest.raises(FrozenInstanceError):
        data.name = "Other"


def test_an_open_group_stays_in_the_data_and_out_of_the_surface():
    deaths, exposure = (counts(n).set_axis(["60", "61", "62+"]) for n in (5, 100))
    data = mc.Population(deaths, exposure)
    assert (data.open_age, list(data.deaths.index)) == (62, [60, 61, 62])
    assert list(mc.smooth(data).rates.index) == [60, 61]
    assert data.select(ages=(60, 61)).open_age is None
    assert data.select(ages=(61, 62)).open_age == 62


def test_a_skipped_year_is_missing_and_noted():
    data = mc.Population(counts().drop(columns=2001), counts(100).drop(columns=2001))
    assert data.deaths[2001].isna().all()
    assert "There are no data for 2001." in mc.smooth(data).notes


def test_deaths_without_exposure_are_left_out_with_a_note():
    exposure = counts(100)
    exposure.loc[61, 2001] = 0
    surface = mc.smooth(mc.Population(counts(), exposure))
    np.testing.assert_allclose(surface.rates, 0.05)
    assert any("without exposure: 1 cell" in note for note in surface.notes)


@pytest.mark.parametrize(
    ("deaths", "message"),
    [
        (counts().to_numpy(), "DataFrame"),
        (counts().T, "ages down and years across"),
        (counts(-1), "-1.0 at age 60 in 2000"),
        (counts(np.inf), "inf at age 60"),
        (counts().astype(object).mask(counts() > 0, "five"), "five at age 60"),
        (counts().set_axis([60, 65, 70]), "no row for age 61–64, 66–69"),
        (counts().set_axis([60, 61, 61]), "age 61 twice"),
        (counts().set_axis([60, 60.5, 61]), "has the age 60.5"),
        (counts().set_axis(["60+", 61, 62]), "not the last age"),
        (counts().set_axis([1, 2000, 9999], axis=1), "longest span"),
        (counts().iloc[:2], "cover ages 60–61 in 2000–2002, but the exposure ages 60–62"),
    ],
)
def test_bad_tables_are_refused_with_the_cause(deaths, message):
    with pytest.raises(mc.DataError, match=message):
        mc.Population(deaths, counts(100))


@pytest.mark.parametrize(
    "ages", [np.array([62, 66]), np.arange(62, 67), range(62, 67), pd.RangeIndex(62, 67)]
)
def test_a_selection_may_be_an_array_or_a_range(ages):
    assert population().select(ages=ages).ages == range(62, 67)


@pytest.mark.parametrize(
    "ages",
    [(50, 70), (70, 65), (60.5, 70), 70, range(60, 70, 5), np.array([60, 62, 64]), (60, None), []],
)
def test_a_selection_outside_the_data_is_refused(ages):
    with pytest.raises(mc.SettingsError, match="ages"):
        population().select(ages=ages)


def test_ranges_are_inclusive():
    assert population().select(ages=(70, 72), years=(2000, 2000)).deaths.shape == (3, 1)


def test_the_fingerprint_follows_the_content():
    data = population(seed=1)
    assert data.fingerprint == population(seed=1).fingerprint
    assert data.fingerprint == pickle.loads(pickle.dumps(data)).fingerprint
    assert data.fingerprint != population(seed=2).fingerprint
    assert data.fingerprint != data.select(ages=(60, 70)).fingerprint


def test_a_data_frame_in_place_of_a_population_is_explained():
    with pytest.raises(mc.DataError, match="DataFrame, not a Population"):
        mc.smooth(pd.DataFrame())


@pytest.mark.parametrize("deaths", [40.0, 2.5])
def test_thinning_keeps_the_rates_and_gives_the_binomial_scatter(deaths):
    data = population(deaths / 1000, 1000, ages=range(100), years=range(1800, 2000))
    thin = data.thinned(0.25, seed=3)
    kept = thin.deaths.to_numpy()
    assert (thin.exposure == 250).all(axis=None)
    assert kept.mean() == pytest.approx(deaths / 4, rel=0.03)
    assert kept.var() == pytest.approx((deaths // 1 + (deaths % 1) ** 2) * 0.25 * 0.75, rel=0.04)
    assert "Simulated" in thin.notes[0]
    assert thin.fingerprint == data.thinned(0.25, seed=3).fingerprint != data.fingerprint


def test_thinning_keeps_gaps_and_refuses_a_share_above_one():
    deaths = counts()
    deaths.loc[61, 2001] = np.nan
    data = mc.Population(deaths, counts(100))
    assert data.thinned(0.5).deaths.isna().equals(deaths.isna())
    with pytest.raises(mc.SettingsError, match="share"):
        data.thinned(2)
