"""Standard tables on the pages: their base year and sex, and the rates that a valuation exports."""

import math

import numpy as np
import pandas as pd
import pytest

from mortality_ui.library.identity import EVERYONE
from mortality_ui.text import words
from tests.ui.exports.reading import body_of, book_of
from tests.viewing import Tab

CHANCES = {"Women 2008": 0.02, "Men 2012": 0.03, "Plain": 0.04}
PLAIN = "&age=65&term=10&paid=yearly&timing=arrears&year=2020&amount=30000&risk.runs=200"


class Library:
    """Three tables with one q at all ages, kept by a browser."""

    def __init__(self, browser):
        rows = (",".join(map(str, [age, *CHANCES.values()])) for age in range(20, 121))
        browser.drop("\n".join([",".join(["age", *CHANCES]), *rows]), "t.csv")
        browser.do("read")
        browser.do("option", "holds", "tables")
        self.said = browser.do("keep")
        self.browser = browser
        self.workspace = browser.client.application.extensions["workspace"]
        items = [*self.workspace.store.visible_to(EVERYONE).values()]
        self.men, self.plain, self.women = (item.id for item in items)
        self.visitor = items[0].path.parent.name

    def tab(self, link):
        return Tab(self.workspace, link, visitor=self.visitor).settle()


@pytest.fixture
def kept(ann):
    return Library(ann)


def improved_annuity(q, base_year):
    """That of PLAIN, with the hazard falling by 1% a year."""
    hazards = -math.log1p(-q) * 0.99 ** (np.arange(2020, 2030) - base_year)
    return f"costs {30_000 * np.exp(-hazards.cumsum()) @ 1.02 ** -np.arange(1, 11):,.0f} "


def test_the_base_year_is_the_tables_or_is_asked_and_a_link_keeps_its_own(kept):
    link = f"/valuation?basis.improvements=level{PLAIN}&basis.table="
    assert improved_annuity(0.02, 2008) in kept.tab(link + kept.women).sentence
    asked = kept.tab(link + kept.plain)
    assert "The base year of “t, Plain” is not known" in asked.sentence
    assert "cash_flows" in asked.problems
    assert improved_annuity(0.04, 1999) in asked.settle({"basis.base_year": "1999"}).sentence
    old = kept.tab(f"{link}{kept.women}&basis.base_year=2014").sentence
    assert improved_annuity(0.02, 2014) in old
    assert "set to 2014, but that of “t, Women 2008” is 2008" in old


def test_a_setting_changed_in_the_library_reaches_the_value(kept):
    link = f"/valuation?basis.improvements=level{PLAIN}&basis.table={kept.plain}"
    for year in (1995, 2005):
        assert f"base year {year}" in kept.browser.do("table", f"{kept.plain} base_year", str(year))
        assert improved_annuity(0.04, year) in kept.tab(link).sentence
    kept.browser.do("table", f"{kept.plain} age_basis", "next")
    assert any("age next birthday" in note for note in kept.tab(link).notes("cash_flows"))
    assert "base_year cannot be" in kept.browser.do("table", f"{kept.plain} base_year", "12")
    assert improved_annuity(0.04, 2005) in kept.tab(link).sentence


def test_only_its_owner_changes_a_table(kept, bob):
    bob.do("table", f"{kept.men} sex", "female")
    assert kept.workspace.store.get(kept.visitor, kept.men).load().sex == "male"


@pytest.mark.parametrize(
    "link",
    [
        "/valuation?sex=male&reversion=0.5&basis.improvements=none&risk.runs=200"
        "&basis.table={women}&basis.table_men={men}",
        "/valuation?who=portfolio&basis.improvements=level&basis.table={women}&basis.table_men={men}",
        "/portfolio?step=look&basis={women}&basis_men={men}",
        "/multi-state?template=joint&sex=male&mortality={men}&spouse_table={women}",
    ],
)
def test_a_table_for_men_warns_beside_the_result_when_it_is_used_for_women(kept, link):
    wrong = kept.tab(link.format(women=kept.men, men=kept.men))
    assert wrong.sentence.endswith("“t, Men 2012” is a table for men, but is used for women.")
    right = kept.tab(link.format(women=kept.women, men=kept.men))
    assert "is used for" not in right.sentence
    said = right.text("source:occupancy") if "multi-state" in link else right.sentence
    assert "t, Men 2012" in said
    assert "t, Women 2008" in said


def test_the_link_after_keeping_gives_each_sex_its_table(kept):
    assert f"basis={kept.women}&basis_men={kept.men}" in kept.said


def frame_of(sheet):
    headings, *rows = body_of(sheet)
    return pd.DataFrame(rows, columns=headings)


def survival(q, table, age):
    """To the end of each year, down a diagonal of the sheet of q."""
    grid = q[q["Table"] == table].drop(columns="Table") if "Table" in q else q
    grid = grid.set_index("Age").reindex(range(age, age + 140)).astype(float)
    return np.cumprod(1 - np.nan_to_num(np.diag(grid), nan=1))


@pytest.mark.parametrize(
    "basis",
    [
        "",
        "basis.table=smoothed&basis.improvements=level&basis.percentage=0.8&reversion=0.5",
        "basis.table={women}&basis.table_men={men}&reversion=0.5&sex=male",
        "basis.table={men}&basis.improvements=none&sex=male",
        "who=portfolio&reversion=0.5&scheme.factors=sex,size",
    ],
)
def test_the_workbooks_own_q_gives_its_headline(kept, basis):
    basis = basis.format(women=kept.women, men=kept.men)
    link = f"/valuation?paid=yearly&timing=arrears&amount=30000&risk.runs=200&{basis}"
    book = book_of(kept.browser.export("workbook", link).data)
    q, has_spouse = frame_of(book["q"]), "reversion" in basis
    if "portfolio" in basis:
        lives = body_of(book["Amounts"])[1:]
    elif "sex=male" in basis:
        lives = [("Members, men", 70, 30_000, "Spouses, women", 67)]
    else:
        lives = [("Members, women", 70, 30_000, "Spouses, men", 73)]
    total = 0
    for table, age, amount, *spouse in lives:
        paid = survival(q, table, age)
        if has_spouse:
            paid = paid + 0.5 * (1 - paid) * survival(q, *spouse)
        total += amount * paid @ 1.02 ** -np.arange(1, len(paid) + 1)
    finding = next(row[1] for row in book["About"].values if row[0] == "Finding")
    assert f" {words.money(total)} " in finding
    assert total == pytest.approx(frame_of(book["By year"])["Present value"].sum(), rel=1e-9)
    m = frame_of(book["m"]).iloc[:, -(q.shape[1] - 1 - ("Table" in q)) :].to_numpy(float)
    chances = q.iloc[:, -m.shape[1] :].to_numpy(float)
    np.testing.assert_allclose(-np.expm1(-m), np.where(chances < 1, chances, np.nan), rtol=1e-9)
    is_table_alone = "improvements=none" in basis
    assert ("Deaths" in book.sheetnames) != is_table_alone
    assert ("For trend risk only: Denmark" in book["q"]["A2"].value) == is_table_alone


def test_a_comparison_says_which_table_gives_which_value(kept):
    level = "basis.improvements=level&other.improvements=level"
    tables = f"basis.table={kept.women}&other.table={kept.men}"
    tab = kept.tab(f"/valuation?step=compare&{level}&{tables}{PLAIN}")
    other = improved_annuity(0.03, 2012).removeprefix("costs ")
    assert (
        f"{improved_annuity(0.02, 2008)}on this basis (“t, Women 2008”) and {other}on the other "
        "(“t, Men 2012”)"
    ) in tab.sentence
    this, _, other = tab.text("caption:bridge").partition(" Other basis: ")
    assert this.startswith("This basis: “t, Women 2008”, improving from 2008")
    assert other.startswith("“t, Men 2012”, improving from 2012")


@pytest.mark.parametrize(("key", "heading"), [("basis", "This basis"), ("other", "Other basis")])
def test_a_comparisons_refusal_says_which_basis_is_at_fault(kept, key, heading):
    link = f"/valuation?step=compare&{key}.improvements=level&{key}.table={kept.plain}{PLAIN}"
    refusal = kept.tab(link).problems["bridge"]
    assert refusal.startswith(f"{heading}: The base year of “t, Plain” is not known")
    assert "“The table’s base year”" in refusal
