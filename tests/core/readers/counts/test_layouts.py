"""Made-up numbers in the layouts of statistics offices, spreadsheets and other programs.

Each holds women and men aged 64 and 65 in 2019 and 2020, or a part of that.
"""

import pandas as pd
import pytest

import mortality_core as mc
from tests.writing import saved, write_workbook

DEATHS = {"female": [[11, 12], [13, 14]], "male": [[21, 22], [23, 24]]}
LIVES = {"female": [[1100, 1200], [1300, 1400]], "male": [[2100, 2200], [2300, 2400]]}
EXPOSURE = """
    sex,age,2019,2020
    F,64,1100,1200
    F,65,1300,1400
    M,64,2100,2200
    M,65,2300,2400
"""
ONLY_DEATHS = {
    "packed dimensions, flags, totals and unknown ages": """
        freq,unit,sex,age,geo\\TIME_PERIOD\t2019 \t2020
        A,NR,F,TOTAL,AT\t24 \t26
        A,NR,F,UNK,AT\t0 \t: c
        A,NR,F,Y64,AT\t11 \t12 p
        A,NR,F,Y65,AT\t13 be\t14
        A,NR,M,Y64,AT\t21 \t22
        A,NR,M,Y65,AT\t23 \t24 e
    """,
    "one observation a row": """
        DATAFLOW,LAST UPDATE,freq,unit,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG
    """
    + "".join(
        f"X:Y(1.0),01/03/24 23:00:00,A,NR,{sex[0].upper()},Y{64 + a},AT,{2019 + y},{n},{'p' if y else ''}\n"
        for sex, rows in DEATHS.items()
        for a, row in enumerate(rows)
        for y, n in enumerate(row)
    ),
    "labels stepping inwards": """
        "Deaths by sex, age and time"
        "Units: number"

        " "," ","2019","2020"
        "Women"
        " ","64 years",11,12
        " ","65 years",13,14
        "Men"
        " ","64 years",21,22
        " ","65 years",23,24
    """,
    "two header rows, in German": """
        Gestorbene: Deutschland, Jahre, Geschlecht, Altersjahre;;;;;;
        Gestorbene (Anzahl);;;;;;
        ;2019;2019;2019;2020;2020;2020
        ;männlich;weiblich;Insgesamt;männlich;weiblich;Insgesamt
        64-Jährige;21;11;32;22;12;34
        65-Jährige;23;13;36;24;14;38
        Insgesamt;44;24;68;46;26;72
        __________
        Stand: 01.01.2021 / 10:15:00
    """,
    "merged cells over the years": """
        ,Males,,Females,
        Age,2019,2020,2019,2020
        64,21,22,11,12
        65,23,24,13,14
    """,
    "a pivot table with subtotals": """
        Year,Age,Female,Male,Grand Total
        2019,64,11,21,32
        ,65,13,23,36
        2019 Total,,24,44,68
        2020,64,12,22,34
        ,65,14,24,38
        2020 Total,,26,46,72
        Grand Total,,50,90,140
    """,
    "a table for each sex, one under the other": """
        Table 2: Deaths by single year of age

        Females
        Age,2019,2020
        64,11,12
        65,13,14

        Males
        Age,2020,2019
        64,22,21
        65,24,23
    """,
    "sexes as rows of their own": """
        Age,2019,2020
        Persons,,
        64,32,34
        65,36,38
        Males,,
        64,21,22
        65,23,24
        Females,,
        64,11,12
        65,13,14
    """,
    "hombres and mujeres, as letters": "sexo;edad;2019;2020\nH;64 años;21;22\nH;65 años;23;24\nM;64 años;11;12\nM;65 años;13;14",
    "the year and the measure in one heading": """
        ladcode,sex,age,births_2019,deaths_2019,births_2020,deaths_2020
        E1,F,64,0,11,0,12
        E1,F,65,0,13,0,14
        E1,M,64,0,21,0,22
        E1,M,65,0,23,0,24
    """,
    "columns set out in spaces": """
        Sex      Age         2019   2020
        Women    64 years      11     12
        Women    65 years      13     14
        Men      64 years      21     22
        Men      65 years      23     24
    """,
    "R's row numbers": '"sex" "Year" "X64" "X65"\n"1" "f" 2019 11 13\n"2" "f" 2020 12 14\n"3" "m" 2019 21 23\n"4" "m" 2020 22 24\n',
    "sex as a code beside its label": """
        Sex code,Sex,Age,2019,2020
        2,Female,64,11,12
        2,Female,65,13,14
        1,Male,64,21,22
        1,Male,65,23,24
    """,
    "a column that says what each row is": "REF_DATE,GEO,Age at time of death,Sex,Characteristics,UOM_ID,VECTOR,VALUE,DECIMALS\n"
    + "".join(
        f'{2019 + y},Canada,"Age at time of death, {64 + a} years",{sex.title()}s,{what},223,v{a}{sex[0]}{len(what)},{value},0\n'
        for sex, rows in DEATHS.items()
        for a, row in enumerate(rows)
        for y, n in enumerate(row)
        for what, value in (("Number of deaths", n), ('"Mortality rate per 1,000 population"', 9.9))
    ),
}


def assert_holds_both_sexes(*paths, **answers):
    for sex in DEATHS:
        data = mc.read_population(*paths, sex=sex, **answers)
        assert (data.ages, data.years) == (range(64, 66), range(2019, 2021))
        assert data.deaths.to_numpy().tolist() == DEATHS[sex]
        assert data.exposure.to_numpy().tolist() == LIVES[sex]
    assert mc.read_population(*paths, **answers).deaths.loc[65, 2020] == 14 + 24


@pytest.mark.parametrize("layout", ONLY_DEATHS)
def test_deaths_in_one_layout_pair_with_exposure_in_another(tmp_path, layout):
    assert_holds_both_sexes(*saved(tmp_path, deaths_csv=ONLY_DEATHS[layout], exposure_csv=EXPOSURE))


def test_tables_side_by_side_under_their_measures(tmp_path):
    text = """
        ,,Deaths,,,,,Exposure,
        Sex,Age,2019,2020,,Sex,Age,2019,2020
        F,64,11,12,,F,64,1100,1200
        F,65,13,14,,F,65,1300,1400
        M,64,21,22,,M,64,2100,2200
        M,65,23,24,,M,65,2300,2400
    """
    assert_holds_both_sexes(*saved(tmp_path, a_csv=text))
    with pytest.raises(mc.DataError, match=r"row 4, column “Age”, .* unlike the other"):
        mc.read_population(*saved(tmp_path, a_csv=text.replace(",,F,65", ",,F,66")))


def test_a_sheet_for_each_year(tmp_path):
    header = ["Age", "Female deaths", "Female exposure", "Male deaths", "Male exposure"]
    sheets = {
        str(2019 + y): [
            header,
            *([64 + a, *(t[sex][a][y] for sex in DEATHS for t in (DEATHS, LIVES))] for a in (0, 1)),
        ]
        for y in (0, 1)
    }
    assert_holds_both_sexes(write_workbook(tmp_path / "scheme.xlsx", sheets))


def test_a_sheet_for_each_sex_with_its_facts_above_and_flags_between(tmp_path):
    sheets = {
        f"Sheet {n}": [
            ["Data extracted on 01/01/2024 from the office"],
            ["Dataset:", "Deaths by age and sex"],
            ["Last updated:", "15/03/2023 23:00"],
            [],
            ["Time frequency", "", "Annual"],
            ["Sex", "", f"{sex.title()}s"],
            [],
            ["TIME", "2019", "", "2020", ""],
            ["AGE (Labels)"],
            ["Total", 1, "", 2, ""],
            *([f"{64 + a} years", row[0], "", row[1], "p"] for a, row in enumerate(rows)),
            [],
            ["Special value"],
            [":", "not available"],
        ]
        for n, (sex, rows) in enumerate(DEATHS.items(), 1)
    }
    book = write_workbook(tmp_path / "download.xlsx", sheets)
    assert_holds_both_sexes(book, *saved(tmp_path, exposure_csv=EXPOSURE))


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_what_pandas_saves_of_a_populations_tables(tmp_path, suffix):
    data = mc.sample("denmark", sex="male").select(ages=(0, 98))
    for what in ("deaths", "exposure"):
        table = getattr(data, what).rename_axis(None).rename(columns=str)
        getattr(table, f"to_{suffix}")(tmp_path / f"{what}.{suffix}")
    found = mc.read_population(tmp_path)
    pd.testing.assert_frame_equal(found.deaths, data.deaths)
    pd.testing.assert_frame_equal(found.exposure, data.exposure)


def test_a_country_over_each_column(tmp_path):
    paths = saved(
        tmp_path,
        deaths_csv="Year,Age,Atlantis,Lemuria\n2019,64,11,21\n2019,65,13,23",
        exposures_csv="Year,Age,Lemuria,Atlantis\n2019,64,2100,1100\n2019,65,2300,1300",
    )
    data = mc.read_population(*paths, population="lemuria")
    assert (data.deaths.loc[65, 2019], data.exposure.loc[65, 2019]) == (23, 2300)


def test_an_unknown_column_that_tells_rows_apart_names_populations_or_is_added_up(tmp_path):
    rows = [
        f"{kind},2019,{age},{n},{100 * n}"
        for kind, n in (("Manual", 3), ("Office", 4))
        for age in (64, 65)
    ]
    paths = saved(tmp_path, a_csv="\n".join(["Class,Year,Age,Deaths,Exposure", *rows]))
    assert [data.name for data in mc.read_populations(*paths)] == ["Manual", "Office"]
    added = mc.read_population(*paths, columns={"class": "add"})
    assert (added.deaths.loc[65, 2019], added.exposure.loc[65, 2019]) == (7, 700)


def test_observed_deaths_are_chosen_among_others(tmp_path):
    text = "Year,Age,Expected deaths,Covid deaths,Deaths,Deaths (amounts),Exposure (amounts),Exposure (lives),qx\n2019,64,1,2,3,4,5000,600,0.5"
    data = mc.read_population(*saved(tmp_path, a_csv=text))
    assert (data.deaths.loc[64, 2019], data.exposure.loc[64, 2019]) == (3, 600)


def test_a_block_without_headings_takes_roles(tmp_path):
    paths = saved(
        tmp_path,
        a_txt="2019\t64\t11\t1100\n2019\t65\t13\t1300\n2020\t64\t12\t1200\n2020\t65\t14\t1400",
    )
    with pytest.raises(mc.DataError, match="no column that is known as deaths"):
        mc.read_population(*paths)
    data = mc.read_population(*paths, columns={"column 3": "deaths", "column 4": "exposure"})
    assert data.deaths.to_numpy().tolist() == DEATHS["female"]


def test_counts_that_look_like_years_are_not_a_header(tmp_path):
    paths = saved(tmp_path, a_csv="year,age,deaths,exposure\n2019,64,19,2019\n2020,64,20,2020\n")
    assert mc.read_population(*paths).exposure.loc[64].tolist() == [2019, 2020]
    paths = saved(
        tmp_path,
        deaths_csv="age,2019,2020\n64,2001,2002\n65,2003,2004",
        exposure_csv="year,64,65\n2019,90000,91000\n2020,92000,93000",
    )
    assert mc.read_population(*paths).deaths.loc[64].tolist() == [2001, 2002]


def test_a_life_table_is_not_taken_for_deaths_and_exposure(tmp_path):
    paths = saved(
        tmp_path,
        table_2019_csv="age,mx,qx,lx,dx,ex\n64,.01,.01,90000,900,19.5\n65,.01,.01,89100,891,18.7",
    )
    with pytest.raises(mc.DataError, match="is a life table"):
        mc.read_population(*paths)


def test_total_deaths_in_a_file_for_women_are_womens(tmp_path):
    paths = saved(tmp_path, women_csv="year,age,Total deaths,Total exposure\n2019,64,11,1100")
    assert mc.read_population(*paths).sex == "female"
