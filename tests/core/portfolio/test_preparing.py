import hashlib

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.portfolio.sample import scheme_extract
from mortality_core.readers.parsing import limits

DAYS = 365.242


def test_the_books_table_2_7(extract):
    study = extract(
        "1968-03-14,1999-12-01,2005-02-01,Alive",
        "1938-03-14,1998-03-14,2005-02-01,Alive",
        "1908-03-14,1973-05-21,2002-08-29,Dead",
        "1908-03-14,1973-05-21,2005-10-02,Dead",
    ).prepare(ages=(50, 105), dates=("2000-01-01", "2004-12-31"))
    assert study.lives[["entry_age", "exit_age", "died"]].round(2).to_numpy().tolist() == [
        [61.8, 66.8, False],
        [91.8, 94.46, True],
        [91.8, 96.8, False],
    ]
    assert study.reconciliation["outcome"].tolist() == ["rejected", "kept", "kept", "kept"]


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y", '"%B %d, %Y"', "%Y%m%d", "%d%m%Y",
     "%Y-%m-%d 00:00:00", "serial"],
)  # fmt: skip
def test_dates_in_any_usual_spelling(extract, spelling):
    rows = [
        pd.to_datetime(dates)
        for dates in (
            ["1938-03-14", "1998-04-05", "2005-02-27"],
            ["1921-11-02", "1986-12-30", "2003-01-06"],
        )
    ]

    def written(day):
        return (
            str((day - pd.Timestamp("1899-12-30")).days)
            if spelling == "serial"
            else day.strftime(spelling)
        )

    lives = extract(*(",".join([*map(written, row), "dead"]) for row in rows)).lives
    expected = [[(day - row[0]).days / DAYS for day in row[1:]] for row in rows]
    np.testing.assert_allclose(lives[["entry_age", "exit_age"]], expected)


def test_an_order_that_the_file_cannot_settle_is_asked_for(extract):
    line = "01/02/1940,03/04/2000,05/06/2010,dead"
    with pytest.raises(mc.DataError, match="date_order"):
        extract(line)
    for order, (born, died) in {
        "day_first": ("1940-02-01", "2010-06-05"),
        "month_first": ("1940-01-02", "2010-05-06"),
    }.items():
        days = (pd.Timestamp(died) - pd.Timestamp(born)).days
        assert extract(line, date_order=order).lives["exit_age"].item() == pytest.approx(
            days / DAYS
        )


def test_a_century_that_the_file_cannot_settle_is_asked_for(extract):
    line = "25-Feb-05,25-Feb-10,25-Feb-12,dead"
    with pytest.raises(mc.DataError, match="century"):
        extract(line)
    ages = [extract(line, century=c).lives["exit_age"].item() for c in ("younger", "older")]
    assert ages == pytest.approx([7, 107], abs=0.01)


def test_the_living_need_the_date_of_the_extract(extract):
    lines = "1940-01-01,2000-01-01,,alive", "1940-01-01,2000-01-01,2005-01-01,dead"
    with pytest.raises(mc.DataError, match="extract_date"):
        extract(*lines)
    lives = extract(*lines, extract_date="2010-01-01").lives
    assert lives["exit_age"].tolist() == pytest.approx([70, 65], abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_every_planted_fault_is_found_and_no_other(seed):
    planted = scheme_extract(8000, seed)["planted"]
    study = mc.sample_portfolio(members=8000, seed=seed).prepare(reject_heaped_births=True)
    found = study.reconciliation["reason"].astype(str).to_numpy()
    assert planted.nunique() == 15
    # By chance, a life can really be born on the default date.
    chance = scheme_extract(8000, seed)["date of birth"] == "1930-01-01"
    assert found[~chance].tolist() == planted[~chance].tolist()
    assert set(found[chance]) == {"Born on a heaped date"}
    assert study.summary()["rows"].sum() == len(planted)


def test_the_sense_checks_find_the_heap_and_the_late_deaths_until_they_are_cut_off():
    scheme, checks = mc.sample_portfolio(), ["Dates of birth", "Late-reported deaths"]
    found = mc.sense_checks(scheme).loc[checks]
    assert not found["passed"].any()
    assert "1930-01-01" in found["finding"].iloc[0]
    sooner = scheme.prepare(dates=("2005-01-01", "2012-10-01"))
    assert mc.sense_checks(sooner).loc[checks[1], "passed"]


def test_rejections_that_fall_on_the_dead_are_pointed_out(extract):
    lines = [f"19{30 + n % 20}-01-{n % 28 + 1:02},2000-01-01,2010-01-01,alive" for n in range(200)]
    lines += [",2000-01-01,2005-01-01,dead"] * 20 + ["1931-01-01,2000-01-01,2005-01-01,dead"] * 30
    assert not mc.sense_checks(extract(*lines)).loc["Bias in rejections", "passed"]


def test_duplicates_add_their_amounts_and_the_dead_are_revalued(extract):
    members = extract(
        "A1,1940-01-01,2000-01-01,2010-01-01,alive,100",
        "a1 ,1940-01-01,2003-01-01,2010-01-01,alive,50",
        "B2,1940-01-01,2000-01-01,2005-01-01,dead,100",
        head="member number,born,start date,end date,status,pension",
    )
    study = members.prepare(revaluation=0.02)
    assert study.lives["amount"].tolist() == pytest.approx([150, 110.41], abs=0.01)
    assert study.totals()["exposure"] == pytest.approx(15, abs=0.01)
    assert study.reconciliation["merged_into"].dropna().to_dict() == {3: 2}
    assert len(members.prepare(match_on=[]).lives) == 3


def test_postcodes_become_groups_from_the_users_table(extract):
    lives = extract(
        "eh11 2as,1940-01-01,2000-01-01,2010-01-01,alive",
        "G1 1AA,1941-01-01,2000-01-01,2005-01-01,dead",
        head="postcode,born,start date,end date,status",
        postcodes={"EH112AS": "high", "G1 1AA": "low"},
    ).lives
    assert lives["postcode group"].tolist() == ["high", "low"]


def test_too_many_rows_are_refused(extract, monkeypatch):
    monkeypatch.setattr(limits, "LIVES", 5)
    with pytest.raises(mc.DataError, match="the limit"):
        extract(*["1940-01-01,2000-01-01,2010-01-01,dead"] * 6)


def test_time_is_split_at_each_birthday_and_new_year(extract):
    counts = mc.grouped(extract("1940-07-01,2000-10-01,2002-03-01,dead"))
    days = counts.exposure.fillna(0) * DAYS
    # A year of age is 365.242 days, so a birthday can fall up to a day from the calendar's.
    np.testing.assert_allclose(days, [[92, 181, 0], [0, 184, 59]], atol=1)
    assert days.sum().tolist() == pytest.approx([92, 365, 59])
    assert counts.deaths.loc[61, 2002] == counts.deaths.sum().sum() == 1


def test_splitting_loses_no_time_at_any_age(small_scheme):
    lives, counts = small_scheme.lives, mc.grouped(small_scheme)
    for age, row in counts.by_age().iterrows():
        spent = lives["exit_age"].clip(age, age + 1) - lives["entry_age"].clip(age, age + 1)
        assert row["exposure"] == pytest.approx(spent.sum(), abs=1e-6)
    assert counts.deaths.sum().sum() == lives["died"].sum()


def test_ages_and_dates_may_be_arrays(small_scheme):
    dates = ["2006-01-01", "2010-01-01"]
    pair = small_scheme.prepare(ages=(65, 90), dates=dates)
    for ages in (np.array([65.0, 90.0]), np.arange(65, 91)):
        prepared = small_scheme.prepare(ages=ages, dates=np.array(dates, "datetime64[D]"))
        assert prepared.lives.equals(pair.lives)


def test_the_fingerprint_that_workbooks_quote_is_as_released(extract):
    portfolio = extract("1940-01-15,2005-01-01,2010-06-30,dead")
    options = (
        "Study(passes=[], reject_heaped_births=False, revaluation=0.0, size_bands=3, "
        "ages=(0, 120), times=(-inf, inf))"
    )
    text = portfolio.records.fingerprint + options
    assert portfolio.fingerprint == hashlib.sha256(text.encode()).hexdigest()
