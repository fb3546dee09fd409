import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortality_core as mc
from tests.made_up import population, without_years, write_hmd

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
        ("2000 108 1,5 1 1", "line 4, has '1,5' for female"),
        ("2000 108 -1 1 1", "line 4, has '-1.0' for female"),
        ("2000 108 1 1", "line 4, has nothing for total"),
        ("2000 108 1 000 1 1", "line 4, has more than five values"),
        ("2000 100-104 1 1 1", "line 4, has '100-104' for age"),
        ("2000 109 1 1 1", "line 5, has '109' for age. That year has this age already"),
        ("", "no line for age 108 in 2000"),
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
        ([files[0]], r"given Deaths_1x1.txt \(deaths\)"),
        ([files[0], other[1]], "deaths are for Atlantis and the exposures for Lemuria"),
        ([tmp_path], r"several populations \(ATL, LEM\)"),
        ([tmp_path / "absent.txt"], "absent.txt cannot be opened"),
    ]:
        with pytest.raises(mc.DataError, match=message):
            mc.read_population(*paths)


@given(at=st.integers(0, 900), length=st.integers(0, 80), junk=st.binary(max_size=6))
def test_damaged_bytes_give_a_population_or_a_data_error(tmp_path_factory, at, length, junk):
    paths = write_hmd(tmp_path_factory.mktemp("damaged"), SMALL)
    raw = paths[0].read_bytes()
    paths[0].write_bytes(raw[:at] + junk + raw[at + length :])
    try:
        data = mc.read_population(*paths, sex="female")
    except mc.DataError:
        return
    assert data.deaths.shape == SMALL.deaths.shape


def test_real_values(real_data):
    data = mc.read_population(real_data / "hmd-layouts" / "USA", sex="female")
    assert (data.deaths.loc[65, 2019], data.exposure.loc[65, 2019]) == (19042.61, 1991251.41)


def test_belgian_war_years_are_missing_and_icelandic_zeros_are_zeros(hmd):
    assert hmd("BEL").deaths.columns[hmd("BEL").deaths.isna().any()].tolist() == [
        *range(1914, 1919)
    ]
    assert hmd("ISL").name == "Iceland"
    assert (hmd("ISL").exposure == 0).any(axis=None)
    assert hmd("ISL").exposure.notna().all(axis=None)


@pytest.mark.parametrize(
    ("name", "content"),
    [("cExposures_1x1", "cohort 1x1"), ("Mx_1x1", "Death rates"), ("Exposures_5x1", "5x1")],
)
def test_other_real_layouts_are_not_taken_for_exposures(real_data, name, content):
    folder = real_data / "hmd-layouts" / "USA"
    with pytest.raises(mc.DataError, match=content):
        mc.read_population(folder / "Deaths_1x1.txt", folder / f"{name}.txt")
