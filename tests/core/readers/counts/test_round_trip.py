"""Any population, in any layout and dialect, reads back equal. Damage never gives a traceback."""

import csv
import gzip
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortality_core as mc
from mortality_core.data.long_table import csv_pieces
from tests.made_up import population, write_all_countries, write_hmd
from tests.writing import Dialect, laid_out

LAYOUTS = [
    # What runs across the columns, and what is split over files or sheets.
    (("measure",), ()),
    ((), ()),
    ((), ("measure",)),
    (("sex", "measure"), ()),
    (("measure", "sex"), ()),
    (("sex",), ("measure",)),
    (("measure",), ("sex",)),
    (("year",), ()),
    (("year",), ("measure",)),
    (("year",), ("sex", "measure")),
    (("measure", "year"), ()),
    (("age",), ()),
    (("age",), ("measure",)),
]
MARKS = [
    (",", ".", ""),
    (",", ".", ","),
    (",", ",", ""),
    (";", ",", ""),
    (";", ",", "."),
    (";", ",", "\u00a0"),
    (";", ".", "'"),
    ("\t", ".", ","),
    ("\t", ",", " "),
    ("|", ".", ""),
    (" ", ".", ""),
    (" ", ",", ""),
]


@st.composite
def dialects(draw, formats):
    def one(*values):
        return draw(st.sampled_from(values))

    separator, decimal, thousands = one(*MARKS)
    return Dialect(
        one(*formats),
        separator,
        decimal,
        thousands,
        one("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"),
        one("\n", "\r\n", "\r"),
        one(".", "..", ":", "NA", "Suppressed", *([] if separator == " " else [""])),
        one(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        one("lower", "upper", "title"),
        one("{}", "{} years", "Y{}", "{} år"),
        one("", "<1", "Under 1 year"),
        one("{}+", "{} and over", "{} years or older", "Y_GE{}"),
        one(("female", "male"), ("F", "M"), ("women", "men"), ("Females", "Males")),
        one(("deaths", "exposure"), ("Dx", "Ex"), ("Dx", "Ecx"), ("death count", "person-years")),
        draw(st.booleans()),
    )


@st.composite
def families(draw):
    """Populations by name and sex, on the same ages and years."""
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    first_age, first_year = draw(st.sampled_from([0, 1, 20, 64, 98])), draw(st.integers(1750, 2030))
    ages = range(first_age, first_age + draw(st.integers(3, 7)))
    years = range(first_year, first_year + draw(st.integers(1, 4)))
    open_age = ages[-1] if draw(st.booleans()) else None
    names = draw(st.sampled_from([["Åland"], ["Atlantis", "Lemuria, North"]]))
    sexes = draw(st.sampled_from([["female", "male"], ["male"], ["female"]]))
    found = {}
    for key in [(name, sex) for name in names for sex in sexes]:
        shape = len(ages), len(years)
        exposure = np.round(10 ** random.uniform(1, 7, shape), 2)
        deaths = np.round(exposure * random.uniform(0, 0.02, shape), 2)
        faults = random.random(shape)
        faults[0, 0] = 1
        exposure[faults < 0.1], deaths[faults < 0.2] = 0, 0
        deaths[(faults > 0.2) & (faults < 0.35)] = np.nan
        tables = (pd.DataFrame(grid, ages, years) for grid in (deaths, exposure))
        found[key] = mc.Population(*tables, name=key[0], sex=key[1], open_age=open_age)
    return found


def assert_equal(found, family):
    found = {(data.name, data.sex): data for data in found if data.sex != "total"}
    assert found.keys() == family.keys()
    for key, data in family.items():
        pd.testing.assert_frame_equal(found[key].deaths, data.deaths, check_exact=True)
        pd.testing.assert_frame_equal(found[key].exposure, data.exposure, check_exact=True)
        assert found[key].open_age == data.open_age


@pytest.mark.parametrize("layout", LAYOUTS, ids=str)
@given(family=families(), dialect=dialects(["csv", "csv", "csv", "parquet"]))
def test_text_and_parquet_read_back_equal(tmp_path_factory, layout, family, dialect):
    paths = dialect.write(tmp_path_factory.mktemp("t"), laid_out(family, layout, dialect))
    assert_equal(mc.read_populations(*paths), family)


@given(family=families(), layout=st.sampled_from(LAYOUTS), dialect=dialects(["xlsx", "xls", "ods"]))
def test_workbooks_read_back_equal(tmp_path_factory, family, layout, dialect):
    paths = dialect.write(tmp_path_factory.mktemp("w"), laid_out(family, layout, dialect))
    assert_equal(mc.read_populations(*paths), family)


@given(family=families(), in_one_file=st.booleans(), zipped=st.booleans())
def test_the_databases_layouts_read_back_equal(tmp_path_factory, family, in_one_file, zipped):
    folder = tmp_path_factory.mktemp("hmd") / "download"
    folder.mkdir()
    by_code = {f"C{number}": data for number, data in enumerate(family.values())}
    if in_one_file:
        write_all_countries(folder, by_code)
    else:
        for code, data in by_code.items():
            write_hmd(folder, data, name=code, prefix=f"{code}.")
    found = mc.read_populations(shutil.make_archive(folder, "zip", folder) if zipped else folder)
    women = [data for data in found if data.sex == "female"]
    assert_equal(women, {(code, "female"): data for code, data in by_code.items()})


@given(family=families(), factor=st.floats(0.1, 1))
def test_our_own_csv_keeps_every_digit(tmp_path_factory, family, factor):
    family = {
        key: mc.Population(
            d.deaths * factor, d.exposure / factor, name=d.name, sex=d.sex, open_age=d.open_age
        )
        for key, d in family.items()
    }
    path = tmp_path_factory.mktemp("own") / "own.csv"
    path.write_text("".join(csv_pieces(family.values())), encoding="utf-8")
    assert_equal(mc.read_populations(path), family)


@pytest.fixture(scope="module")
def intact(tmp_path_factory):
    """By kind, the files of one small population."""
    data = population(ages=range(80, 86), years=range(2000, 2004), seed=0, open_age=85)
    found = {"hmd": write_hmd(tmp_path_factory.mktemp("hmd"), data)}
    for kind, layout, dialect in [
        ("long", LAYOUTS[0], Dialect(trimmings=True)),
        ("wide", LAYOUTS[7], Dialect("csv", ";", ",", ".", "utf-16", quoting=csv.QUOTE_ALL)),
        ("ages", LAYOUTS[11], Dialect("csv", " ")),
        *((kind, LAYOUTS[8], Dialect(kind)) for kind in ("parquet", "xlsx", "xls", "ods")),
    ]:
        tables = laid_out({("Atlantis", "male"): data}, layout, dialect)
        found[kind] = dialect.write(tmp_path_factory.mktemp(kind), tables)
    folder = tmp_path_factory.mktemp("packed")
    with zipfile.ZipFile(folder / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in found["hmd"]:
            archive.writestr(zipfile.ZipInfo(path.name), path.read_bytes(), zipfile.ZIP_DEFLATED)
    (folder / "a.csv.gz").write_bytes(gzip.compress(found["long"][0].read_bytes(), mtime=0))
    return found | {"zip": [folder / "a.zip"], "gz": [folder / "a.csv.gz"]}


JUNK = st.binary(max_size=6) | st.text('0123456789,;.-+ "\n\teé<²', max_size=6).map(str.encode)
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([None, 0, 1, 9, 80, 10**6]), JUNK),
    min_size=1,
    max_size=3,
)


def assert_survives(folder, paths, edits):
    raw = paths[0].read_bytes()
    for share, length, junk in edits:
        at = int(share * len(raw))
        raw = raw[:at] + junk + raw[at + (len(junk) if length is None else length) :]
    (folder / paths[0].name).write_bytes(raw)
    try:
        found = mc.read_populations(folder / paths[0].name, *paths[1:])
    except mc.DataError:
        return
    for data in found:
        counts = np.concatenate([data.deaths, data.exposure])
        assert not (np.isinf(counts) | (counts < 0)).any()
        assert (data.exposure > 0).any(axis=None)


@pytest.mark.parametrize("kind", ["hmd", "long", "wide", "ages", "parquet", "zip", "gz"])
@settings(max_examples=120)
@given(edits=EDITS)
def test_damaged_bytes_give_a_population_or_a_data_error(tmp_path_factory, intact, kind, edits):
    assert_survives(tmp_path_factory.mktemp("d"), intact[kind], edits)


@given(kind=st.sampled_from(["xlsx", "xls", "ods"]), edits=EDITS)
def test_so_do_damaged_workbooks(tmp_path_factory, intact, kind, edits):
    assert_survives(tmp_path_factory.mktemp("d"), intact[kind], edits)
