"""Tables that could be read, without complaint, as something that they are not."""

import pytest

import mortality_core as mc
from tests.writing import saved, write_workbook


@pytest.fixture
def read(tmp_path):
    def read(text=None, **more):
        texts = {name: more.pop(name) for name in [*more] if name.endswith("_csv")}
        return mc.read_populations(*saved(tmp_path, **(texts or {"a_csv": text})), **more)

    return read


def cells(found):
    """Deaths and exposure by sex, year and age."""
    return {
        (data.sex, year, age): (data.deaths.loc[age, year], data.exposure.loc[age, year])
        for data in found
        if data.sex != "total"
        for year in data.years
        for age in data.ages
    }


ONE_CELL = {
    "the year of issue": "Observation_Year,Issue_Year,Attained_Age,Deaths,Exposure\n2019,2001,64,4,400\n2019,2002,64,6,600",
    "the age at issue": "Year,Issue age,Attained age,Deaths,Exposure\n2019,40,64,4,400\n2019,41,64,6,600",
    "the year of birth": "Année;Année de naissance;Âge;Décès;Exposition\n2019;1954;64;4;400\n2019;1955;64;6;600",
    "the year of registration": "Year of registration,Year of death,Age,Deaths,Exposure\n2019,2019,64,4,400\n2020,2019,64,6,600",
    "row numbers": ",Year,ALB,Deaths,Exposure\n0,2019,64,10,1000",
    "life expectancy": "Year,Age,Deaths,ex,Mid-year population\n2019,64,10,19.5,1000",
    "months": "Year,Age,Deaths,Exposure (months)\n2019,64,10,12000",
    "thousands, of the lives alone": "Population in thousands, at mid-year\n\nYear,Age,Deaths,Population\n2019,64,10,1",
    "thousands, in a column": "Year,Age,SCALAR_FACTOR,Deaths,Exposure\n2019,64,thousands,0.01,1",
    "initial, in brackets": "Year,Age,Deaths,Exposed to risk (initial)\n2019,64,10,1005",
    "initial, in a column": "Year,Age,Exposure type,Deaths,Exposure\n2019,64,initial,10,1005",
    "initial, in the title": "Exposures are initial\nYear,Age,Deaths,Exposure\n2019,64,10,1005",
    "pounds in millions": "Pensions in £m\nYear,Age,Deaths,Exposure\n2019,64,10,1000",
    "a percentage of a table": "Basis: 100% of the table\nYear,Age,mx,Exposure\n2019,64,0.01,1000",
    "percentages": "Year,Age,mx (%),Exposure\n2019,64,1.00%,1000",
    "the date of extraction": "Experience 2019\nExtracted 12 March 2024\nAge,Deaths,Exposure\n64,10,1000",
    "part of a year": "Year,Age,Deaths,Exposure\n2019,64,10,1000\n2020 (provisional and partial),64,3,1000",
    "deaths per 100k": "Year,Age,Exposure,Deaths per 100k\n2019,64,1000,1000",
    "deaths over 1000": "Year,Age,Exposure,Deaths/1000\n2019,64,1000,10",
    "Ex beside a count": "Year,Age,Dx,Ex,Pop 1 Jan\n2019,64,10,1000,1100",
    "thousands of pounds": "Pension amounts in £000s\nYear,Age,Deaths,Exposure\n2019,64,10,1000",
    "k for thousands": "Year,Age,Deaths,Exposure (k)\n2019,64,10,1",
    "a plan called M": "Plan,Year,Age,Deaths,Exposure\nM,2019,64,10,1000",
    "widows": "Widows of male pensioners\nYear,Age,Deaths,Exposure\n2019,64,10,1000",
    "R's row names": "Year Age Deaths Exposure\n148 2019 64 10 1000",
    "a footnote with commas": "Year,Age,Deaths,Exposure\n2019,64,10,1000\nNote: ages 50, 60, 70, 80, 90",
    "a summary row": "Year,Age,Actual,Expected,Exposure\n2019,Median age,41,41,41\n2019,Y64:64 years,10,12,1000",
}


@pytest.mark.parametrize("trap", ONE_CELL)
def test_what_stands_beside_the_data_does_not_change_them(read, trap):
    assert cells(read(ONE_CELL[trap])) == {(None, 2019, 64): pytest.approx((10, 1000))}


BY_SEX = {
    "hombres and mujeres": "Año,Edad,Defunciones H,Defunciones M,Exposición H,Exposición M\n2019,64,20,10,2000,1000",
    "men and women": "Year,Age,Deaths M,Deaths W,Exposure M,Exposure W\n2019,64,20,10,2000,1000",
    "a spouse": "Year,Age,Spouse sex,Member sex,Deaths,Exposure\n2019,64,F,M,20,2000\n2019,64,M,F,10,1000",
    "persons below men": "Males\nYear,Age,Deaths,Exposure\n2019,64,20,2000\n\nPersons\nYear,Age,Deaths,Exposure\n2019,64,30,3000\n\nFemales\nYear,Age,Deaths,Exposure\n2019,64,10,1000",
    "headings over the middle": ",,,Males,,,Females,\nYear,Age,Deaths,Exposure,Rate,Deaths,Exposure,Rate\n2019,64,20,2000,1,10,1000,1",
    "two letters": "Year,Age,D_m,E_m,D_f,E_f\n2019,64,20,2000,10,1000",
    "a key in the heading": 'Year,Age,"Sex (1=male, 2=female)",Dx,Ex\n2019,64,1,20,2000\n2019,64,2,10,1000',
    "blocks side by side": "Males,,,,,Females,,,\nYear,Age,Deaths,Person-years,,Year,Age,Deaths,Person-years\n2019,64,20,2000,,2019,64,10,1000",
    "titles within titles": "Males\nDeaths\nAge,2019\n64,20\n\nExposure\nAge,2019\n64,2000\n\nFemales\nDeaths\nAge,2019\n64,10\n\nExposure\nAge,2019\n64,1000",
    "totals with no sex": "Notes,Year,Age,Sex,Deaths,Exposure\n,2019,64,Male,20,2000\n,2019,64,Female,10,1000\nTotal,2019,64,,30,3000",
}


@pytest.mark.parametrize("trap", BY_SEX)
def test_each_sex_gets_its_own_numbers(read, trap):
    assert cells(read(BY_SEX[trap])) == {
        ("female", 2019, 64): (10, 1000),
        ("male", 2019, 64): (20, 2000),
    }


def test_a_heading_that_names_the_axis_spans_all_its_columns(read):
    found = read(
        deaths_csv=",Deaths by age,\nYear,64,65\n2019,1,2",
        exposure_csv=",Exposure by age,\nYear,64,65\n2019,100,200",
    )
    assert cells(found) == {(None, 2019, 64): (1, 100), (None, 2019, 65): (2, 200)}


@pytest.mark.parametrize("again", ["", "\nYear,Age,Deaths,Exposure"])
def test_names_over_tables_or_sections_keep_populations_apart(read, again):
    found = read(
        f"Scheme A\nYear,Age,Deaths,Exposure\n2019,64,1,100\n\nScheme F{again}\n2019,64,2,200"
    )
    assert [(d.name, d.sex, d.deaths.loc[64, 2019]) for d in found] == [
        ("Scheme A", None, 1),
        ("Scheme F", None, 2),
    ]


def test_an_open_group_marked_in_a_column_of_its_own(read):
    (data,) = read("Year,Age,Deaths,Exposure,OpenInterval\n2019,109,1,5,FALSE\n2019,110,1,3,TRUE")
    assert data.open_age == 110


def test_a_group_that_is_open_at_its_young_end_is_not_spread_back_to_birth(read):
    (data,) = read("Year,Age,Deaths,Exposure\n2019,<60,1,500\n2019,60,3,500\n2019,61,4,500")
    assert data.ages == range(60, 62)
    assert "left out the group 0–59" in data.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Year of entry,Age at entry,Deaths,Exposure\n2019,64,10,1000", "age reached"),
        ("Cohort,Age,Deaths,Exposure\n1950,64,10,1000", "not by calendar year"),
        ("Deaths\n,Year of birth,\nAge,1950,1951\n64,1,2\n65,1,2", "by year of birth"),
        ("Deaths\nAge,2018-19,2019-20\n64,1,2\n65,1,2", "not by calendar year"),
        ("Experience 2015-19\nAge,Deaths,Exposure\n64,10,1000", "Which year"),
        ('Deaths\n"",2019,2020\n1,5,6\n2,7,8', "age reached"),
        (
            "Year,Sex,Format,Deaths1,Deaths2,Deaths3\n2019,1,1,30,10,20\n2019,2,1,30,10,20",
            "age reached",
        ),
        ("Year,Age,mx,qx,ex\n2019,64,0.01,0.01,19.5", "life table"),
        ("Year,Age,Lapse rate,Exposure\n2019,64,0.05,1000", "no deaths"),
        ("Year,Age,Sex 1,Sex 2,Deaths,Exposure\n2019,64,M,F,1,100", "two columns of sex"),
        (
            "Population on 1 October\nYear,Age,Deaths,Population\n2019,64,1,100\nPopulation register of 1 January",
            "on what date",
        ),
    ],
)
def test_what_is_something_else_is_refused(read, text, message):
    with pytest.raises(mc.DataError, match=message):
        read(text)


def test_one_countrys_deaths_do_not_pair_with_anothers_lives(read):
    with pytest.raises(mc.DataError, match="for “Austria” and the exposures for “Belgium”"):
        read(
            deaths_csv="Country:,Austria\n\nAge,2019\n64,1",
            exposure_csv="Country: Belgium\nAge,2019\n64,100",
        )


def test_adding_up_causes_does_not_multiply_the_population(read):
    text = "Year,Age,Cause,Deaths,Exposure\n2019,64,Cancer,4,1000\n2019,64,Other,6,1000"
    with pytest.raises(mc.DataError, match="duplicates="):
        read(text, columns={"Cause": "add"})
    assert cells(read(text, columns={"Cause": "add"}, duplicates="once")) == {
        (None, 2019, 64): (10, 1000)
    }


def test_counts_in_thousands_that_do_not_say_so_are_doubted(read):
    rows = (f"{year},{age},0.031,29.123" for year in (2019, 2020) for age in range(20, 50))
    (data,) = read("\n".join(["Year,Age,Deaths,Exposure", *rows]))
    assert "in thousands" in data.checks[0].text


@pytest.mark.parametrize(
    "names",
    [
        ("DK", "SE"),
        ("DE", "NO"),
        ("Bavaria", "Lower Saxony"),
        ("E Germany", "W Germany"),
        ("portfolio a", "portfolio b"),
        ("M&G", "Other"),
    ],
)
def test_names_that_look_like_other_words(tmp_path, names):
    sheets = {
        name: [["Year", "Age", "Deaths", "Exposure"], [2019, 64, n, 100]]
        for n, name in enumerate(names, 1)
    }
    found = mc.read_populations(write_workbook(tmp_path / "a.xlsx", sheets))
    assert [(d.name, d.sex, d.deaths.loc[64, 2019]) for d in found] == [
        (names[0], None, 1),
        (names[1], None, 2),
    ]


def test_countries_in_headings_are_not_standard_errors(read):
    found = read("Year,Age,Deaths_DK,Deaths_SE,Exposure_DK,Exposure_SE\n2019,64,1,2,100,200")
    assert [(data.name, data.exposure.loc[64, 2019]) for data in found] == [
        ("DK", 100),
        ("SE", 200),
    ]


def test_a_loose_title_yields_to_the_files_name_and_a_plain_one_does_not(read):
    lives = "Insured lives study\nAge,2019\n64,1000"
    for deaths in ("Insured lives study\nAge,2019\n64,10", "Deaths per 1000\nAge,2019\n64,10"):
        assert cells(read(deaths_csv=deaths, exposure_csv=lives)) == {(None, 2019, 64): (10, 1000)}
    assert cells(read(deaths_csv="Death rates\nAge,2019\n64,0.02", exposure_csv=lives)) == {
        (None, 2019, 64): (20, 1000)
    }


def test_amounts_are_not_taken_for_lives(read):
    with pytest.raises(mc.DataError, match="does not say what its numbers are"):
        read(deaths_amounts_csv="Age,2019\n64,10", exposure_amounts_csv="Age,2019\n64,1000")


def test_summaries_and_derived_rates_do_not_block_a_workbook(tmp_path):
    sheets = {
        "Data": [["Year", "Age", "Deaths", "Exposure"], [2019, 64, 10, 1000]],
        "By age": [["Age", "Deaths", "Exposure"], [64, 10, 1000]],
        "Log rates": [["Age", 2019], [64, -4.6]],
    }
    found = mc.read_populations(write_workbook(tmp_path / "a.xlsx", sheets))
    assert cells(found) == {(None, 2019, 64): (10, 1000)}
    assert sum("not used" in note for note in found[0].notes) == 2


def test_a_folder_gives_the_sex_only_by_its_whole_name_and_if_it_was_given(tmp_path):
    for name in ("w", "women"):
        (tmp_path / name).mkdir()
        (path,) = saved(tmp_path / name, a_csv="Year,Age,Deaths,Exposure\n2019,64,1,100")
        assert mc.read_population(path).sex is None
    assert [mc.read_population(tmp_path / name).sex for name in ("w", "women")] == [None, "female"]
