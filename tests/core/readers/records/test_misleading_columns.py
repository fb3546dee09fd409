"""Columns of real extracts that look like something else. Each is read right, or asked about."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc

DEAD = np.arange(120) % 3 == 0
BORN = [f"19{30 + n % 20}-01-15" for n in range(120)]
DEATH = np.where(DEAD, "2005-01-15", "")
START = {"DOB": BORN, "Start date": "2000-01-15"}
USUAL = START | {
    "Exit date": np.where(DEAD, DEATH, "2010-01-15"),
    "Status": np.where(DEAD, "Dead", "Alive"),
}
YES_NO = np.tile(["Y", "N"], 60)


@pytest.fixture
def read(tmp_path):
    def portfolio(table, **answers):
        pd.DataFrame(table).to_csv(tmp_path / "a.csv", index=False)
        return mc.read_portfolio(tmp_path / "a.csv", extract_date="2010-01-15", **answers)

    return portfolio


def assert_true_totals(portfolio):
    assert portfolio.totals().tolist() == pytest.approx([120, 40, 40 * 5 + 80 * 10], abs=0.5)


@pytest.mark.parametrize(
    "table",
    [
        USUAL | {"Normal retirement age": 65, "Age at death": np.where(DEAD, "70", "")},
        {"GMP indicator": YES_NO} | USUAL,
        USUAL | {"Status": np.where(DEAD, "Death in payment", "")},
        USUAL | {"Exit date": np.where(DEAD, DEATH, "2099-12-31")},
        START | {"Date of death": np.where(DEAD, DEATH, "00/00/0000")},
        START | {"Date of death": np.where(DEAD, DEATH, "1900-01-01")},
        USUAL | {"DOB": [f"{n % 20 + 1}02{40 + n % 9}" for n in range(120)]},
        USUAL | {"NI number": "UNKNOWN", "2019 pension": 100},
        {"Fødselsdato": BORN, "Startdato": "2000-01-15", "Dødsdato": DEATH},
    ],
)
def test_read_right(read, table):
    assert_true_totals(read(table))


@pytest.mark.parametrize(
    ("table", "question", "answers"),
    [
        (USUAL | {"Status": np.where(DEAD, "N", "Y")}, "Which value", {"dead": "N"}),
        (
            USUAL | {"Status": ["Dead", "Spouse of deceased", *USUAL["Status"][2:]]},
            "Which value",
            {"dead": "Dead"},
        ),
        (
            USUAL | {"Lump sum": 9, "Pension": 1},
            "could each be",
            {"columns": {"Pension": "amount"}},
        ),
        (
            START | {"Last payment date": "2004-12-01", "Date of death": DEATH},
            "40 of the 40 deaths come after",
            {"columns": {"Last payment date": "ignore"}},
        ),
    ],
)
def test_asked_about(read, table, question, answers):
    with pytest.raises(mc.DataError, match=question):
        read(table)
    assert_true_totals(read(table, **answers))


def test_losing_all_the_dead_is_refused(read):
    with pytest.raises(mc.DataError, match="Most of the dead"):
        read(USUAL | {"Pension": np.where(DEAD, "", "100")})


def test_a_blank_middle_name_does_not_hide_duplicates(read):
    names = {"Surname": [f"x{n}" for n in range(120)], "Middle name": "", "Postcode": "AB1 2CD"}
    table = pd.DataFrame(USUAL | names)
    assert_true_totals(read(pd.concat([table, table[:30]])))


def test_personal_details_under_other_headings_are_no_factors(read):
    details = {
        "Contact": np.where(DEAD, "Mrs Made-up", ""),
        "Area": np.where(DEAD, "AB1 2CD", "AB1 3EF"),
        "Navn": YES_NO,
        "Smoker": YES_NO,
    }
    assert read(USUAL | details).factors == ["Smoker"]
