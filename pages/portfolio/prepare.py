"""Step 1: what became of every row, and what looks wrong."""

import mortality_core as mc
from mortality_ui.execution.context import catalogue, result, run
from mortality_ui.page import Chart, Table
from mortality_ui.plotting.portfolios import counts_figure
from mortality_ui.text.words import counted, listed, with_warnings

from .settings import PortfolioSettings

MAX_ROWS_SHOWN = 500


def reconciliation(s: PortfolioSettings) -> Table:
    table = run(mc.Portfolio.summary, s.scheme.lives())
    columns = {
        "outcome": ("Outcome", ""),
        "reason": ("Reason", ""),
        "rows": ("Rows", ",d"),
        "deaths": ("Of which record a death", ",d"),
    }
    rows = table["rows"].groupby("outcome", observed=False).sum()
    outcomes = listed(f"{count:,} {outcome}" for outcome, count in rows.items() if count)
    return Table(
        f"Every row is accounted for: {outcomes}",
        "Export ▸ Reconciliation lists every row of the file with its outcome.",
        table.rename(index=str.capitalize, level="outcome"),
        columns,
        result(s.scheme.lives()).notes,
    )


def sense_checks(s: PortfolioSettings) -> Table:
    table = run(mc.sense_checks, s.scheme.lives())
    doubts = int((~table["passed"]).sum())
    return Table(
        f"{doubts} of the {len(table)} checks {'needs' if doubts == 1 else 'need'} a look"
        if doubts
        else "The sense checks find nothing odd",
        "Each record here is valid by itself. These look at them all together.",
        table.assign(result=table["passed"].map({True: "Passed", False: "Look"})),
        {"check": ("Check", ""), "result": ("Result", ""), "finding": ("Finding", "")},
    )


def by_age(s: PortfolioSettings) -> Chart:
    sums = run(mc.Population.by_age, s.grouped())
    title = f"The most time is lived at {sums['exposure'].idxmax()}"
    if sums["deaths"].any():
        title += f", and the most deaths come at {sums['deaths'].idxmax()}"
    return Chart(
        title,
        "Each life’s time is split exactly at its birthdays.",
        counts_figure(sums),
        subject="by age",
    )


def rejected(s: PortfolioSettings) -> Table:
    table = result(s.scheme.lives()).reconciliation
    rows = table[table["outcome"] == "rejected"].sort_values("reason", kind="stable")
    shown = f", of which the first {MAX_ROWS_SHOWN} are shown" if len(rows) > MAX_ROWS_SHOWN else ""
    return Table(
        f"{counted(len(rows), 'row')} rejected{shown}" if len(rows) else "No row was rejected",
        "Row numbers are those of your file.",
        (rows if len(rows) else table).head(MAX_ROWS_SHOWN)[["outcome", "reason"]].astype(str),
        {"row": ("Row", "d"), "outcome": ("Outcome", ""), "reason": ("Reason", "")},
    )


def keep_counts(s: PortfolioSettings) -> str:
    """Store the portfolio's deaths and exposure as a population, and return the notice of it."""
    sexes = ["total"]
    if s.scheme.has_sexes:
        sexes = [*sorted(result(s.scheme.lives()).lives["sex"].cat.categories), *sexes]
    name = catalogue().keep(s.scheme.extract.name, [result(s.grouped(sex=sex)) for sex in sexes])
    return (
        f"The deaths and exposure are kept as “{name}”, in the menu of populations on every page."
    )


def sentence(s: PortfolioSettings) -> str:
    rows = int(run(mc.Portfolio.summary, s.scheme.lives())["rows"].sum())
    totals = run(mc.Portfolio.totals, s.scheme.lives())
    lives = int(totals["lives"])
    text = (
        f"{counted(rows, 'row')} {'gives' if rows == 1 else 'give'} {lives:,} "
        f"{'life' if lives == 1 else 'lives'}, with {counted(int(totals['deaths']), 'death')} in "
        f"{counted(round(totals['exposure']), 'year')} of exposure."
    )
    if not lives:
        return text
    passed = run(mc.sense_checks, s.scheme.lives())["passed"]
    doubts = listed(check.lower() for check in passed.index[~passed])
    return with_warnings(text, [f"See “Sense checks” on {doubts}."] if doubts else [])
