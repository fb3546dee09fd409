"""Downloads as users get them. The expected figures were read from the files by other means."""

import shutil

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc

WOMEN_65_IN_2019 = 19042.61, 1991251.41
SWEDISH = "offices/0000053A_20210304-131137.csv", "offices/BE0101D9_20210304-130831.csv"


@pytest.fixture
def usa(real_data):
    return real_data / "hmd-layouts" / "USA"


def women(folder, *names, **answers):
    return mc.read_population(*(folder / f"{n}.txt" for n in names), sex="female", **answers)


def cell(data, age, year):
    return data.deaths.loc[age, year], data.exposure.loc[age, year]


def by_pandas(path):
    rows = pd.read_csv(path, sep=r"\s+", skiprows=2, na_values=".", dtype={"Year": str, "Age": str})
    return rows.pivot_table("Female", "Age", "Year", "sum", dropna=False, sort=False)


def test_every_country_equals_what_pandas_reads(real_data):
    folders = sorted((real_data / "hmd").iterdir())
    assert len(folders) == 19
    for folder in folders:
        data = mc.read_population(folder, sex="male")
        assert (data.open_age, data.notes) == (110, ())
        for table, name in ((data.deaths, "Deaths"), (data.exposure, "Exposures")):
            rows = pd.read_csv(folder / f"{name}_1x1.txt", sep=r"\s+", skiprows=2, na_values=".")
            np.testing.assert_allclose(table.to_numpy().T.ravel(), rows["Male"], rtol=1e-15)


def test_belgian_war_years_are_missing_and_icelandic_zeros_are_zeros(hmd):
    deaths = hmd("BEL").deaths
    assert deaths.columns[deaths.isna().any()].tolist() == [*range(1914, 1919)]
    assert hmd("ISL").name == "Iceland"
    assert (hmd("ISL").exposure == 0).any(axis=None)
    assert hmd("ISL").exposure.notna().all(axis=None)


def test_the_whole_folder_or_its_zip_gives_the_1x1_pair(usa, tmp_path):
    pair = women(usa, "Deaths_1x1", "Exposures_1x1")
    assert cell(pair, 65, 2019) == WOMEN_65_IN_2019
    for whole in (usa, shutil.make_archive(tmp_path / "USA", "zip", usa.parent, "USA")):
        data = mc.read_population(whole, sex="female")
        pd.testing.assert_frame_equal(data.deaths, pair.deaths, check_exact=True)
        pd.testing.assert_frame_equal(data.exposure, pair.exposure, check_exact=True)
        assert "Deaths_1x1.txt and Exposures_1x1.txt" in data.notes[0]


def test_lexis_triangles_add_up_to_the_squares(usa):
    squares = women(usa, "Deaths_1x1", "Exposures_1x1")
    triangles = women(usa, "Deaths_lexis", "Exposures_lexis")
    # Three numbers, each rounded to 0.01.
    np.testing.assert_allclose(triangles.deaths, squares.deaths, rtol=0, atol=0.015)
    np.testing.assert_allclose(triangles.exposure, squares.exposure, rtol=0, atol=0.015)


def test_rates_with_exposure_give_the_deaths_within_the_rounding_of_the_rate(usa):
    deaths, exposure = cell(women(usa, "Mx_1x1", "Exposures_1x1"), 65, 2019)
    assert exposure == WOMEN_65_IN_2019[1]
    assert deaths == pytest.approx(WOMEN_65_IN_2019[0], abs=0.5e-6 * exposure)


def test_january_counts_follow_the_change_of_territory_in_1959(usa):
    data, counts = women(usa, "Deaths_1x1", "Population"), by_pandas(usa / "Population.txt")
    assert data.years == range(1933, 2020)
    for year, opens, closes in (
        (1958, "1958", "1959-"),
        (1959, "1959+", "1960"),
        (2019, "2019", "2020"),
    ):
        np.testing.assert_allclose(data.exposure[year], (counts[opens] + counts[closes]) / 2)


@pytest.mark.parametrize("exposure", ["Exposures_5x1", "Exposures_1x1"])
def test_five_year_groups_are_ungrouped_with_their_totals_kept(usa, exposure):
    data, truth = women(usa, "Deaths_5x1", exposure), women(usa, "Deaths_1x1", "Exposures_1x1")
    assert (data.ungrouped, data.ages, data.open_age) == (True, range(111), 110)
    assert "ungrouped" in data.notes[0]
    groups = by_pandas(usa / "Deaths_5x1.txt")
    starts = [0, 1, *range(5, 111, 5)]
    np.testing.assert_allclose(np.add.reduceat(data.deaths.to_numpy(), starts), groups, atol=1e-8)
    np.testing.assert_allclose(
        np.add.reduceat(data.exposure.to_numpy(), starts),
        by_pandas(usa / "Exposures_5x1.txt"),
        atol=0.03,
    )
    # A flat rate within each group would miss by 11% on average.
    assert np.abs(np.log(data.rates / truth.rates).loc[40:99, 1980:]).mean(axis=None) < 0.02


@pytest.mark.parametrize(
    ("names", "what", "needed"),
    [
        (["USA/Deaths_5x5.txt", "USA/Exposures_5x5.txt"], "in groups of years", "Deaths_1x1.txt"),
        (["USA/cMx_1x1.txt", "USA/cExposures_1x1.txt"], "by year of birth", "Deaths_1x1.txt"),
        (["USA/Deaths_1x1.txt", "USA/cExposures_1x1.txt"], "by year of birth", "Exposures_1x1"),
        (["DNK/fltcoh_1x1.txt"], "life tables", "Deaths_1x1.txt"),
        (["USA/fltper_1x1.txt"], "life tables", "Deaths_1x1.txt"),
        (["USA/Births.txt"], "births", "Deaths_1x1.txt"),
        (["USA/Deaths_1x1.txt"], "deaths, but no exposure", "Add the exposures"),
        (["../offices/AUSstmfout.csv"], "by week", "by age and calendar year"),
        (["../offices/estat_demo_pjan_filtered.tsv"], "only totals", "by age and calendar year"),
    ],
)
def test_other_files_are_told_what_they_are_and_what_is_needed(real_data, names, what, needed):
    with pytest.raises(mc.DataError, match=f"{what}.*{needed}"):
        mc.read_population(*(real_data / "hmd-layouts" / name for name in names))


def test_cdc_wonder(real_data):
    data = mc.read_population(real_data / "offices" / "us_annual_deaths.txt", sex="female")
    assert cell(data, 65, 2019) == (19046, 1991169)
    assert data.rates.loc[85:].isna().all(axis=None)
    assert data.rates.loc[:84].notna().all(axis=None)
    assert data.years == range(2015, 2020)


def test_the_ons_workbook(real_data):
    found = mc.read_populations(*(real_data / "offices").glob("MF_*.xlsx"))
    assert [(data.name, data.sex) for data in found] == [
        (name, sex) for name in ("UK", "England and Wales") for sex in ("female", "male", "total")
    ]
    assert {(d.ages, d.open_age, d.years) for d in found} == {(range(106), 105, range(1961, 2015))}
    assert cell(found[4], 65, 2014) == (3764, 312914)
    # The workbook's own totals, which are not read.
    assert (found[1].deaths[2014].sum(), found[1].exposure[2014].sum()) == (278455, 31793606)


def test_statistics_sweden_must_be_told_the_date_of_its_counts(real_data):
    paths = [real_data / name for name in SWEDISH]
    with pytest.raises(
        mc.DataError, match=r"does not say how or on what date.*exposure=.*'year_end'"
    ):
        mc.read_population(*paths)
    data = mc.read_population(*paths, sex="female", exposure="year_end")
    assert cell(data, 65, 2020) == (353, (54350 + 55592) / 2)
    assert (data.name, data.years, data.open_age) == ("Sweden", range(1968, 2021), 100)
    counts = pd.read_csv(paths[0], sep=" ", skiprows=2, encoding="cp1252")
    oldest = counts[counts["sex"] == "women"].iloc[100:]
    assert data.exposure.loc[100, 2020] == oldest[["2019", "2020"]].sum().mean()


@pytest.mark.parametrize("name", ["women-2006.csv", "england-wales-men.csv"])
def test_the_reference_tables(real_data, name):
    rows = pd.read_csv(real_data / "reference" / name)
    found = mc.read_populations(real_data / "reference" / name)
    assert [data.name for data in found] == rows["population"].unique().tolist()
    for data in found:
        own = rows[rows["population"] == data.name]
        assert (data.sex, data.open_age) == (own["sex"].iloc[0], None)
        np.testing.assert_array_equal(
            data.exposure, own.pivot(index="age", columns="year")["exposure"]
        )
