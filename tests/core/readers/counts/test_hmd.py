import zipfile

import numpy as np
import pytest

import mortality_core as mc
from tests.made_up import hmd_text, population, without_years, write_all_countries, write_hmd

SMALL = without_years(
    population(ages=range(108, 111), years=range(2000, 2003), seed=0, open_age=110), [2001]
)


@pytest.fixture
def files(tmp_path):
    return write_hmd(tmp_path / "ATL", SMALL)


def test_a_pair_reads_in_either_order_or_as_a_folder(files):
    for paths in (files, files[::-1], [files[0].parent], [str(files[0].parent.parent)]):
        data = mc.read_population(*paths, sex="male")
        np.testing.assert_array_equal(data.deaths, 2 * SMALL.deaths)
        np.testing.assert_array_equal(data.exposure, 2 * SMALL.exposure)
        assert (data.name, data.sex, data.open_age) == ("Atlantis", "male", 110)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", " \n\n"])
def test_encodings_and_line_ends_change_nothing(files, encoding, line_end):
    for path in files:
        text = path.read_text(encoding="utf-8").replace("Atlantis", "Åland, Total ")
        path.write_bytes(text.replace("\n", line_end).encode(encoding))
    data = mc.read_population(*files, sex="female")
    np.testing.assert_array_equal(data.deaths, SMALL.deaths)
    assert data.name == "Åland, Total"


def test_two_spellings_of_an_accent_are_one_population(tmp_path):
    deaths = write_hmd(tmp_path / "a", SMALL, name="\u00c5land")[0]
    exposure = write_hmd(tmp_path / "b", SMALL, name="A\u030aland")[1]
    assert mc.read_population(deaths, exposure).name == "\u00c5land"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2000 108 1,5 1 1", "row 4, column “Female”, holds “1,5”. The other numbers mark"),
        ("2000 108 -1 1 1", "row 4, column “Female”, holds “-1”"),
        ("2000 108 1 1", "row 4 has 4 cells under 5 headings"),
        ("2000 108 1 000 1 1", "row 4 has 6 cells under 5 headings"),
        ("2000 1o8 1 1 1", "row 4, column “Age”, holds “1o8”"),
        ("2000 109 1 1 1", "duplicate cells.* row 4, .* row 5, "),
    ],
)
def test_a_bad_line_is_named(files, line, message):
    lines = files[0].read_text(encoding="utf-8").split("\n")
    lines[3] = line
    files[0].write_text("\n".join(lines), encoding="utf-8")
    with pytest.raises(mc.DataError, match=message):
        mc.read_population(*files, sex="female")


def test_the_wrong_files_are_explained(files, tmp_path):
    other = write_hmd(tmp_path / "LEM", SMALL, name="Lemuria")
    for paths, message in [
        ([files[0]], "Deaths_1x1.txt holds deaths, but no exposure"),
        ([files[0], other[1]], "deaths are for “Atlantis” and the exposures for “Lemuria”"),
        ([tmp_path], "several populations: “Atlantis” and “Lemuria”"),
        ([tmp_path / "absent.txt"], "absent.txt cannot be opened"),
    ]:
        with pytest.raises(mc.DataError, match=message):
            mc.read_population(*paths)


def test_the_title_is_believed_and_not_the_name(files):
    files[0].rename(files[0].with_name("was"))
    files[1].rename(files[0])
    files[0].with_name("was").rename(files[1])
    np.testing.assert_array_equal(mc.read_population(*files, sex="female").deaths, SMALL.deaths)


def test_a_zip_by_statistic_with_country_prefixes(tmp_path):
    with zipfile.ZipFile(tmp_path / "hmd.zip", "w") as archive:
        archive.writestr("__MACOSX/._ATL.Deaths_1x1.txt", "\0\5\26\7")
        archive.writestr("readme.txt", "Nothing but words.")
        for code, name, size in (("ATL", "Atlantis", 1), ("LEM", "Lemuria", 10)):
            for kind, title, counts in (
                ("Deaths_1x1", "Deaths (period 1x1)", SMALL.deaths),
                ("Mx_1x1", "Death rates (period 1x1)", SMALL.rates),
                ("cExposures_1x1", "Exposure to risk (cohort 1x1)", 7 * SMALL.exposure),
                ("Exposures_1x1", "Exposure to risk (period 1x1)", SMALL.exposure),
            ):
                text = hmd_text(f"{name}, {title}", size * counts, 110)
                archive.writestr(f"{kind}/{code}.{kind}.txt", text)
    data = mc.read_population(tmp_path / "hmd.zip", population="Lemuria", sex="female")
    np.testing.assert_array_equal(data.deaths, 10 * SMALL.deaths)
    np.testing.assert_array_equal(data.exposure, 10 * SMALL.exposure)
    assert any("readme.txt: not used" in note for note in data.notes)


def test_the_files_of_all_countries(tmp_path):
    paths = write_all_countries(tmp_path, {"ATL": SMALL, "LEM": SMALL.select(years=(2002, 2002))})
    found = {(data.name, data.sex): data for data in mc.read_populations(*paths)}
    assert (len(found), found["LEM", "male"].years) == (6, range(2002, 2003))
    np.testing.assert_array_equal(found["ATL", "male"].deaths, 2 * SMALL.deaths)
    assert found["ATL", "male"].source == "Human Mortality Database"


def test_two_releases_of_one_country_stay_apart(tmp_path):
    for release in ("2021", "2024"):
        write_hmd(tmp_path / release / "ATL", SMALL)
    names = {data.name for data in mc.read_populations(tmp_path)}
    assert names == {"Atlantis (2021)", "Atlantis (2024)"}
