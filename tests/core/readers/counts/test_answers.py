"""Where two readings are possible, the reader settles it and says so, or asks."""

import math
import pickle

import numpy as np
import pytest

import mortality_core as mc
from tests.writing import saved, write_workbook


@pytest.fixture
def read(tmp_path):
    def read(text, name="a_csv", **answers):
        return mc.read_population(*saved(tmp_path, **{name: text}), **answers)

    return read


def column(table):
    return table.iloc[:, 0].tolist()


def test_a_number_that_reads_two_ways_is_asked_about(read):
    text = "year;age;deaths;exposure\n2000;64;0;1,234\n2000;65;0;2,345"
    with pytest.raises(
        mc.DataError, match=r"row 2, column “exposure”, holds “1,234”.*decimal="
    ) as asked:
        read(text)
    assert str(pickle.loads(pickle.dumps(asked.value))) == str(asked.value)
    assert column(read(text, decimal=".").exposure) == [1234, 2345]
    assert column(read(text, decimal=",").exposure) == [1.234, 2.345]


@pytest.mark.parametrize(
    ("rows", "first", "reason"),
    [
        ("0;1,234\n2000;65;0;2,5", 1.234, "mark decimals, since it also holds “2,5”"),
        ("0;1,234\n2000;65;0;2.5", 1234, "mark thousands, since it also holds “2.5”"),
        ("0;1.234\n2000;65;0;1.000.000", 1234, "mark thousands"),
        ("0;1,230\n2000;65;0;900", 1230, "smaller numbers in its column have no decimals"),
        ("120;11,234\n2000;65;130;12,345", 11234, "the other way gives impossible death rates"),
    ],
)
def test_or_is_settled_from_the_rest_of_the_file(read, rows, first, reason):
    data = read(f"year;age;deaths;exposure\n2000;64;{rows}")
    assert data.exposure.loc[64, 2000] == first
    assert reason in " ".join(data.notes)


def test_a_number_stored_in_a_workbook_is_never_in_doubt(tmp_path):
    rows = [["year", "age", "deaths", "exposure"], [2000, 64, 0, 1.234], [2000, 65, 0, "2,5"]]
    data = mc.read_population(write_workbook(tmp_path / "a.xlsx", {"a": rows}))
    assert column(data.exposure) == [1.234, 2.5]


@pytest.mark.parametrize("codes", ["12", "01", "MV"])
def test_coded_sexes_are_asked_about(read, codes):
    one, other = codes
    text = f"sex,year,age,deaths,exposure\n{one},2000,64,1,100\n{other},2000,64,2,200"
    with pytest.raises(mc.DataError, match="sex_codes="):
        read(text)
    for answer in ({one: "male", other: "female"}, f"{one}=male,{other}=female"):
        assert column(read(text, sex="female", sex_codes=answer).deaths) == [2]


def test_a_dash_is_asked_about(read):
    text = "year,age,deaths,exposure\n2000,64,-,100\n2000,65,1,100"
    with pytest.raises(mc.DataError, match="zero, or missing"):
        read(text)
    assert read(text, dash="zero").deaths.loc[64, 2000] == 0
    assert math.isnan(read(text, dash="missing").deaths.loc[64, 2000])


COUNTS = "year,age,deaths,{}\n2000,64,10,1000\n2001,64,20,2000\n2002,64,30,4000"


@pytest.mark.parametrize(
    ("answer", "heading", "exposure"),
    [
        ("central", "Central exposure", {2000: 1000, 2001: 2000, 2002: 4000}),
        ("initial", "Initial exposed to risk", {2000: 995, 2001: 1990, 2002: 3985}),
        ("mid_year", "Mid-year population", {2000: 1000, 2001: 2000, 2002: 4000}),
        ("year_start", "Population on 1 January", {2000: 1500, 2001: 3000}),
        ("year_end", "Population 31 Dec", {2001: 1500, 2002: 3000}),
    ],
)
def test_each_kind_of_exposure_is_read_from_its_heading_or_asked(read, answer, heading, exposure):
    with pytest.raises(mc.DataError, match="exposure="):
        read(COUNTS.format("population"))
    for data in (read(COUNTS.format(heading)), read(COUNTS.format("population"), exposure=answer)):
        assert data.exposure.loc[64].to_dict() == exposure


def test_the_date_of_a_count_can_come_from_a_footnote_but_not_from_a_date_of_printing(read):
    table = COUNTS.format("population")
    assert read(f"{table}\nThe population is that of 31 December.").years == range(2001, 2003)
    for footnote in (
        "Printed on 1 January 2021",
        "Population of 31 December. Population regions of 1 January",
    ):
        with pytest.raises(mc.DataError, match="on what date"):
            read(f"{table}\n{footnote}")


def test_full_dates_say_when_the_count_was_made(tmp_path):
    paths = saved(
        tmp_path,
        deaths_csv="age,2000,2001\n64,1,2\n65,3,4",
        population_csv="age;31.12.2000;31.12.2001\n64;100;200\n65;300;500",
    )
    assert mc.read_population(*paths).exposure.to_dict() == {2001: {64: 150, 65: 400}}


@pytest.mark.parametrize(
    ("headings", "rate", "deaths", "exposure"),
    [
        ("mx,exposure", 0.02, 20, 1000),
        ("Rate per 1000,exposure", 20, 20, 1000),
        ('"Deaths per 100,000",exposure', 2000, 20, 1000),
        ("qx,initial exposure", 0.02, 20, 990),
        ("mortality rate,initial exposure", 0.02, 20, 990),
        ("qx,exposure", 1 - math.exp(-0.02), 20, 1000),
        ("mx,initial exposure", 20 / 990, 20, 990),
    ],
)
def test_rates_with_exposure(read, headings, rate, deaths, exposure):
    data = read(f"year,age,{headings}\n2000,64,{rate},1000\n2000,65,.,0")
    assert column(data.deaths) == pytest.approx([deaths, 0])
    assert column(data.exposure) == pytest.approx([exposure, 0])


@pytest.mark.parametrize(("age", "rate"), [(70, 21.5), (10, 0.12)])
def test_rates_per_thousand_are_not_taken_as_per_one(read, age, rate):
    text = f"year,age,rate,exposure\n2000,{age},{rate},10000"
    with pytest.raises(mc.DataError, match=r"times what is usual.*rates_per="):
        read(text)
    assert column(read(text, rates_per=1000).deaths) == pytest.approx([10 * rate])


def test_counts_in_thousands(read):
    data = read("year,age,deaths,Exposure (thousands)\n2000,64,20,1.5")
    assert column(data.exposure) == [1500]
    assert "in thousands" in data.notes[-1]


def test_duplicate_cells_are_named_and_never_chosen_among(read):
    text = "year,age,deaths,exposure\n2000,64,1,100\n2000,65,2,200\n2000,64,{},100"
    with pytest.raises(mc.DataError, match=r"row 2, column “deaths”, holds “1”; .*row 4, .*“5”"):
        read(text.format(5))
    with pytest.raises(mc.DataError, match="Keep one of each"):
        read(text.format(5), duplicates="once")
    assert column(read(text.format(5), duplicates="add").deaths) == [6, 2]
    assert column(read(text.format(1), duplicates="once").deaths) == [1, 2]


def test_swapped_columns_are_refused_and_roles_put_them_right(read):
    text = "year,age,deaths,exposure\n2000,64,1000,10\n2000,65,900,12"
    with pytest.raises(mc.DataError, match=r"look swapped.*Age 64 in 2000"):
        read(text)
    data = read(text, columns={"deaths": "exposure", "exposure": "deaths"})
    assert column(data.deaths) == [10, 12]
    with pytest.raises(mc.SettingsError, match="no column or table “daeths”"):
        read(text, columns={"daeths": "exposure"})


def test_tables_that_do_not_say_what_they_hold(tmp_path):
    paths = saved(tmp_path, a_csv="age,2000\n64,1\n65,2", b_csv="age,2000\n64,100\n65,200")
    with pytest.raises(mc.DataError, match=r"columns=\{'a.csv'"):
        mc.read_population(*paths)
    data = mc.read_population(*paths, columns={"a.csv": "male deaths", "b.csv": "male exposure"})
    assert (data.sex, column(data.deaths)) == ("male", [1, 2])


def test_a_table_without_years(read):
    text = "age,deaths,exposure\n64,1,100\n65,2,100"
    with pytest.raises(mc.DataError, match="Which year"):
        read(text)
    assert read(text, year=2018).years == range(2018, 2019)
    assert read(text, "scheme_2019_csv").years == range(2019, 2020)


def rows(*labels):
    lines = (f'2000,"{label}",{10 + n},1000' for n, label in enumerate(labels))
    return "\n".join(["year,age,deaths,exposure", *lines])


@pytest.mark.parametrize(
    ("labels", "starts", "stop", "is_open"),
    [
        (["<1", "1-4", "5-9", "10+"], [0, 1, 5, 10], 11, True),
        (["Under 5 years", "5 to 9 years", "10 years and over"], [0, 5, 10], 11, True),
        (["Y_LT5", "Y5-9", "Y_GE10"], [0, 5, 10], 11, True),
        (["60-65", "65-70", "70-75"], [60, 65, 70], 75, False),
        (["[60,65)", "[65,70)", "over 70"], [60, 65, 70], 71, True),
        (["60–64", "65–69", ">69"], [60, 65, 70], 71, True),
        (
            ["60 bis unter 65 Jahre", "65 bis unter 70 Jahre", "70 Jahre und mehr"],
            [60, 65, 70],
            71,
            True,
        ),
        (["De 60 a 64 años", "De 65 a 69 años", "70 y más años"], [60, 65, 70], 71, True),
        (["60", "65", "70+"], [60, 65, 70], 71, True),
        (["Y60", "Y61", "Y_OPEN"], [60, 61, 62], 63, True),
        (["60 vuotta", "61 vuotta", "62 vuotta", "63 -"], [60, 61, 62, 63], 64, True),
    ],
)
def test_ages_as_they_are_written(read, labels, starts, stop, is_open):
    data = read(rows(*labels))
    assert (data.ages, data.open_age is not None) == (range(starts[0], stop), is_open)
    totals = np.add.reduceat(column(data.deaths), np.subtract(starts, starts[0]))
    assert totals == pytest.approx(range(10, 10 + len(labels)))


def test_ages_in_steps_are_asked_about(read):
    text = rows(60, 65, 70)
    with pytest.raises(mc.DataError, match="age_steps="):
        read(text)
    with pytest.raises(mc.DataError, match="last_age="):
        read(text, age_steps="groups")
    assert read(text, age_steps="groups", last_age="closed").ages == range(60, 75)
    assert read(text, age_steps="groups", last_age="open").open_age == 70
    assert read(text, age_steps="gaps").deaths[2000].dropna().to_dict() == {60: 10, 65: 11, 70: 12}


def test_subtotals_of_age_are_left_out_with_a_note(read):
    data = read(rows("60-61", 60, 61, "60+", 62, "63+", "All ages"))
    assert (column(data.deaths), data.ungrouped) == ([11, 12, 14, 15], False)
    assert "left out 60–61 and 60+" in " ".join(data.notes)


def test_an_open_group_that_moves_is_not_taken_for_a_single_age(read):
    text = "year,age,deaths,exposure\n2000,84,1,10\n2000,85+,9,50\n2001,84,2,10\n2001,85,3,10\n2001,86+,6,40"
    data = read(text)
    np.testing.assert_array_equal(data.deaths, [[1, 2], [np.nan, 3], [np.nan, 6]])
    assert "left out 85+ in 2000" in " ".join(data.notes)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2000,65,twelve,100", "row 3, column “deaths”, holds “twelve”. That is not a number"),
        ("2000,65,12 k,100", "holds “12 k”"),
        ("2000,65,1,inf", "holds “inf”"),
        ("2000,65,1,1e999", "too large"),
        ("2000,65,-2,100", "row 3, column “deaths”, holds “-2”"),
        ("2000,65,1,1,000", "row 3 has 5 cells under 4 headings"),
        ("2000,65,1", "row 3 has 3 cells under 4 headings"),
        ("2000,65.5,1,100", "column “age”, holds “65.5”"),
        ("2000,6 months,1,100", "holds “6 months”"),
        ("2000,04-Jan,1,100", "a spreadsheet may have made it"),
        ("2000,9999999,1,100", "Give whole ages up to 130"),
        ("2000,,1,100", "column “age”, holds nothing"),
        ("20000,65,1,100", "column “year”, holds “20000”"),
        ("2000-2004,65,1,100", "more than one calendar year"),
        ("2000Q1,65,1,100", "part of a year"),
        ('2000,65,"1,100', "row 3, opens a quotation mark"),
    ],
)
@pytest.mark.parametrize("more", ["", "\n2000,66,1,100\n2000,67,1,100"])
def test_an_error_names_the_file_row_column_and_value(read, row, message, more):
    above = "year,age,deaths,exposure\n2000,64,1,100\n"
    with pytest.raises(mc.DataError, match=message) as refusal:
        read(above + row + more)
    assert str(refusal.value).startswith("a.csv, row 3")


def test_choosing_a_sex_and_a_population(read):
    men = "country,sex,year,age,deaths,exposure\nA,M,2000,64,1,100"
    assert read(men).sex == "male"
    with pytest.raises(mc.DataError, match="only for 'male'"):
        read(men, sex="total")
    with pytest.raises(mc.DataError, match="no population “B”"):
        read(men, population="B")
    assert "taken as female" in read(rows(64), sex="female").notes[0]


@pytest.mark.parametrize(
    "answers",
    [
        {"exposure": "start"},
        {"exposures": "initial"},
        {"rates_per": 7},
        {"year": 99},
        {"encoding": "hex"},
        {"columns": {"age": "years"}},
        {"sex_codes": 1},
        {"sex": "men"},
    ],
)
def test_bad_answers_are_settings_errors(read, answers):
    with pytest.raises(mc.SettingsError):
        read(rows(64), **answers)


def test_another_code_page_spells_the_name(tmp_path):
    (tmp_path / "a.csv").write_bytes(
        "region,year,age,deaths,exposure\nŁódź,2000,64,1,100".encode("cp1250")
    )
    assert "Windows-1252" in mc.read_population(tmp_path / "a.csv").notes[0]
    assert mc.read_population(tmp_path / "a.csv", encoding="cp1250").name == "Łódź"


def test_an_answer_goes_only_to_the_table_that_asked(tmp_path):
    paths = saved(
        tmp_path,
        town_csv=COUNTS.format("population"),
        scheme_csv=COUNTS.format("exposure"),
        city_csv=COUNTS.format("mid-year population"),
    )
    found = {
        data.name: data.exposure.loc[64, 2001]
        for data in mc.read_populations(*paths, exposure="year_end")
    }
    assert found == {"town": 1500, "scheme": 2000, "city": 2000}


def test_ages_by_nearest_birthday_are_pointed_out(read):
    data = read("year,Age nearest birthday,deaths,exposure\n2000,64,1,100")
    assert "half a year younger" in data.notes[0]


def test_answers_that_give_unlikely_data_are_doubted(read):
    text = "sex,year,age,deaths,exposure\n1,2000,64,200,10000\n2,2000,64,100,10000"
    assert read(text, sex_codes="1=male,2=female").notes == ()
    assert "Check the sex codes" in read(text, sex_codes="1=female,2=male").notes[0]
    with pytest.raises(mc.DataError, match="Are they per 1,000"):
        read("year,age,rate,exposure\n2000,70,21.5,10000", rates_per=1)
