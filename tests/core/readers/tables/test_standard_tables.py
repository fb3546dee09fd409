import numpy as np
import pytest

import mortality_core as mc
from mortality_core.readers.tables.xtbml import as_xtbml
from mortality_core.wording import cautions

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
    assert "1 death and 1 year" in mc.actual_to_expected(lives, basis).notes[-1]


def test_select_rates_give_way_to_the_ultimate(table, extract):
    basis = table("issue age,1,2,ultimate\n60,0.01,0.02,0.1\n61,0.03,0.04,0.2\n62,0.05,0.06,0.3")
    assert expected(extract("60,62,2000,1", **LIFE), basis) == pytest.approx(-np.log(0.99 * 0.98))
    later = expected(extract("60,63,2000,1", **LIFE), basis)
    assert later == pytest.approx(-np.log(0.99 * 0.98 * (1 - basis.q[62])))


def test_durations_may_be_saved_with_decimals(table):
    basis = table("issue age,1.0,2.0E+00,ultimate\n60,0.01,0.02,0.1\n61,0.03,0.04,0.2")
    assert (basis.select.loc[61].tolist(), basis.q[62]) == ([0.03, 0.04], 0.1)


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


SHIFTS = {"exact": 0, "nearest": 0, "last": 0.5, "next": -0.5}


def geometric_q(age, duration=2):
    """Geometric in age, so that the rate half-way between two rows has a closed form."""
    return 0.01 * 1.1 ** (age - 60) * (0.5, 0.8, 1)[min(duration, 2)]


def select_csv(shift, title=""):
    rows = [[age, *(geometric_q(age + shift + n, n) for n in range(3))] for age in range(50, 100)]
    return f"{title}\nIssue age,1,2,Ultimate\n" + "\n".join(",".join(map(str, r)) for r in rows)


@pytest.mark.parametrize("basis", SHIFTS)
def test_one_mortality_has_one_value_on_every_age_basis(tmp_path, extract, basis):
    """A row holds lives whose mean exact age is its label plus the shift."""
    title = "Exact age" if basis == "exact" else f"Age {basis} birthday"
    (tmp_path / "titled.csv").write_text(select_csv(SHIFTS[basis], title))
    (tmp_path / "plain.csv").write_text(select_csv(SHIFTS[basis]))
    titled = mc.read_table(tmp_path / "titled.csv")
    (tmp_path / "again.xml").write_bytes(as_xtbml(titled))
    told = mc.read_table(tmp_path / "plain.csv", age_basis=basis)
    q = np.array([geometric_q(65 + n, n) for n in range(10)])
    alive, discount = np.append(1, (1 - q).cumprod()[:-1]), 1.03 ** -np.arange(10)
    terms = {"age": 65, "term": 10, "interest": 0.03, "paid": "yearly"}
    for each in (titled, told, mc.read_table(tmp_path / "again.xml")):
        annuity, assurance = (mc.value(each, benefit=b, **terms) for b in ("annuity", "assurance"))
        assert annuity.value == pytest.approx(alive @ discount)
        assert assurance.value == pytest.approx(alive * q @ discount / 1.03)
        assert expected(extract("65,75,2000,1", **LIFE), each) == pytest.approx(-np.log1p(-q).sum())
        assert any(title.lower() in note for note in annuity.notes)


def test_the_society_of_actuaries_files_say_their_settings(real_data):
    def settings(file):
        tables = mc.read_tables(real_data / "tables" / file)
        return {(each.age_basis, each.base_year, each.sex) for each in tables}

    assert settings("t1152.xml") == {("nearest", 2001, "female")}
    assert settings("t2581.xml") == {("nearest", 2012, "male")}
    assert settings("t3123.xml") == {("exact", 2014, "male")}
    assert settings("t3135.xml") == {("exact", None, "male")}


@pytest.mark.parametrize(
    ("name", "head", "settings"),
    [
        ("uk_men_1993.csv", "age,q", ("exact", 1993, "male")),
        ("women2003 ALB.csv", "age,q", ("last", 2003, "female")),
        ("S3PMA.csv", "Base year: 2013\nAge next birthday,q", ("next", 2013, "male")),
        ("export 2024-03-01.csv", "Published in 2021\nage,q", ("exact", None, None)),
        ("men and women 2020-2022.csv", "age,q", ("exact", None, None)),
        ("report 2020.csv", "Base year,2017\nage,Female q", ("exact", 2017, "female")),
        ("table.csv", "age,m", ("exact", None, None)),
    ],
)
def test_names_and_titles_give_a_tables_settings(table, name, head, settings):
    found = table(f"{head}\n60,0.1\n61,0.2", name)
    assert (found.age_basis, found.base_year, found.sex) == settings


def test_each_column_has_its_own_sex(tmp_path):
    (tmp_path / "a.csv").write_text("Age,M,F,Unisex\n60,0.2,0.1,0.15")
    assert [each.sex for each in mc.read_tables(tmp_path / "a.csv")] == ["male", "female", None]


def test_settings_outlast_a_name_that_says_otherwise(table, tmp_path):
    named = table("age,q\n60,0.1", "men 2014 ALB.csv")
    changed = named.with_settings(age_basis="exact", base_year=None, sex=None)
    (tmp_path / "again.xml").write_bytes(as_xtbml(changed))
    again = mc.read_table(tmp_path / "again.xml")
    assert (again.age_basis, again.base_year, again.sex) == ("exact", None, None)
    assert again.fingerprint != named.fingerprint


def test_a_scale_starts_from_the_tables_own_year_or_asks(table):
    scale = table("age,improvement\n60,0.1", "scale.csv")
    assert table("age,q\n60,0.1", "t 2008.csv").improved(scale).base_year == 2008
    with pytest.raises(mc.SettingsError, match="Give base_year"):
        table("age,q\n60,0.1").improved(scale)


def test_experience_warns_of_a_table_for_the_other_sex(table, extract):
    men, women = (table("age,q\n60,0.1\n61,0.2", f"{who}.csv") for who in ("men", "women"))
    lives = extract("60,61,2000,1,F", "60,62,2000,0,M", head=LIFE["head"] + ",sex")
    wrong = ["“men” is a table for men, but is used for women."]
    assert cautions(mc.actual_to_expected(lives, men).notes) == wrong
    assert cautions(mc.actual_to_expected(lives, men, for_men=men).notes) == wrong
    assert cautions(mc.actual_to_expected(lives, women, for_men=men).notes) == []
