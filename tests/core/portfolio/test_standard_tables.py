import numpy as np
import pytest

import mortality_core as mc
from mortality_core.readers.xtbml import as_xtbml

LIFE = {"head": "entry_age,exit_age,entry_year,died"}


@pytest.fixture
def table(tmp_path):
    def read(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return mc.read_table(tmp_path / name)

    return read


def expected(lives, basis):
    return mc.actual_to_expected(lives, basis).table()["expected"].item()


def test_the_society_of_actuaries_files(real_data, tmp_path):
    tables = {p.stem: mc.read_tables(p) for p in (real_data / "tables").glob("*.xml")}
    assert tables["t2581"][0].q[65] == 0.009007
    every = [each for own in tables.values() for each in own]
    assert any(each.is_scale for each in every)
    assert any(each.select is not None for each in every)
    for each in every:
        (tmp_path / "again.xml").write_bytes(as_xtbml(each))
        assert mc.read_table(tmp_path / "again.xml").fingerprint == each.fingerprint


def test_a_table_is_integrated_over_each_year_of_age(table, extract):
    basis = table("age,q\n60,0.1\n61,0.2\n62,0.3")
    lives = extract("60.5,62.25,2000,1", **LIFE)
    assert expected(lives, basis) == pytest.approx(-np.log([0.9, 0.8, 0.7]) @ [0.5, 1, 0.25])


def test_ages_that_a_table_lacks_are_left_out_aloud(table, extract):
    lives, basis = extract("60,64,2000,1", **LIFE), table("age,q\n60,0.1\n61,0.2\n62,0.3")
    assert "1 deaths and 1 years" in mc.actual_to_expected(lives, basis).notes[-1]


def test_select_rates_give_way_to_the_ultimate(table, extract):
    basis = table("issue age,1,2,ultimate\n60,0.01,0.02,0.1\n61,0.03,0.04,0.2\n62,0.05,0.06,0.3")
    assert expected(extract("60,62,2000,1", **LIFE), basis) == pytest.approx(-np.log(0.99 * 0.98))
    later = expected(extract("60,63,2000,1", **LIFE), basis)
    assert later == pytest.approx(-np.log(0.99 * 0.98 * (1 - basis.q[62])))


def test_a_scale_compounds_forwards_and_backwards_from_the_base_year(table, extract):
    basis = table("age,q\n60,0.1\n61,0.2\n62,0.3")
    scale = table(
        "age,2000,2001,2002\n60,0.1,0.2,0.3\n61,0.1,0.2,0.3\n62,0.1,0.2,0.3", "improvement.csv"
    )
    q = np.array([0.1 / 0.8, 0.2, 0.3 * 0.7])
    found = expected(extract("60,63,2000.0001,1", **LIFE), basis.improved(scale, base_year=2001))
    assert found == pytest.approx(-np.log(1 - q).sum(), rel=1e-3)


@pytest.mark.parametrize("text", ["<XTbML><Table>", "<html></html>", "name,town\nA,B"])
def test_what_is_no_table_is_refused(table, text):
    with pytest.raises(mc.DataError):
        table(text)


def test_a_select_table_must_say_how_it_is_laid_out(table):
    rest = ",Duration 0,Duration 1,Durations 2+\n60,0.01,0.02,0.03\n61,0.04,0.05,0.06"
    with pytest.raises(mc.DataError, match="Attained age"):
        table("Age" + rest)
    british, american = table("Attained age" + rest), table("Issue age" + rest)
    assert (british.select.loc[60].tolist(), british.q[60]) == ([0.01, 0.05], 0.03)
    assert (american.select.loc[60].tolist(), american.q[62]) == ([0.01, 0.02], 0.03)


@pytest.mark.parametrize(
    ("text", "q"),
    [
        ("Age,M,F\n60,0.2,0.1", 0.2),
        ("Age,Table 1,Table 2\n60,0.2,0.1", 0.2),
        ("Age,mx\n60,0.2", 1 - np.exp(-0.2)),
        ("Age,μx\n60,0.2\n61,0.242", 1 - np.exp(-0.22)),
        ("Age,qx (%)\n60,0.2", 0.002),
        ("Rates per 1000\nAge,qx\n60,0.2", 0.0002),
        ("95% of a table (no improvements)\nAge,qx\n60,0.2", 0.2),
        ("q,remark,Alder\n0.2,checked,60.0", 0.2),
    ],
)
def test_headings_and_titles_say_what_the_numbers_are(tmp_path, text, q):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    assert mc.read_tables(tmp_path / "a.csv")[0].q[60] == pytest.approx(q)
