"""Step 1: what became of every row, and what looks wrong."""

import mortality_core as mc
from mortality_core.portfolio.lives import Portfolio
from mortality_core.wording import counted, listed
from mortality_ui.execution.context import catalogue, result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import ORANGE
from mortality_ui.figures.units import AGE, Unit
from mortality_ui.page import Chart, Table

from .settings import PortfolioSettings

ROWS_SHOWN = 500


def reconciliation(s: PortfolioSettings) -> Table:
    table = run(Portfolio.summary, s.scheme.lives())
    columns = {
        "outcome": ("Outcome", ""),
        "reason": ("Reason", ""),
        "rows": ("Rows", ",d"),
        "deaths": ("Of which record a death", ",d"),
    }
    return Table(
        f"All {table['rows'].sum():,} rows are accounted for",
        "Export ▸ Reconciliation lists every row of the file with its outcome.",
        table.rename(index=str.capitalize, level="outcome"),
        columns,
        result(s.scheme.lives()).notes,
    )


def sense(s: PortfolioSettings) -> Table:
    table = run(mc.sense_checks, s.scheme.lives())
    doubts = int((~table["passed"]).sum())
    return Table(
        f"{counted(doubts, 'check')} of {len(table)} need{'s' * (doubts == 1)} a look"
        if doubts
        else "The sense checks find nothing odd",
        "Each record here is valid by itself. These look at them all together.",
        table.assign(result=table["passed"].map({True: "Passed", False: "Look"})),
        {"check": ("Check", ""), "result": ("Result", ""), "finding": ("Finding", "")},
    )


def by_age(s: PortfolioSettings) -> Chart:
    sums = run(mc.Population.by_age, s.grouped())
    exposure = Plot(AGE, Unit("Years of exposure", format=",.0f"), "Exposure").bars(
        sums["exposure"]
    )
    deaths = Plot(AGE, Unit("Deaths", format=",.0f"), "Deaths").bars(sums["deaths"], colour=ORANGE)
    return Chart(
        f"The most time is lived at {sums['exposure'].idxmax()}"
        + f", and the most deaths come at {sums['deaths'].idxmax()}" * bool(sums["deaths"].any()),
        "Each life’s time is split exactly at its birthdays.",
        figure(exposure, deaths),
        subject="by age",
    )


def rejected(s: PortfolioSettings) -> Table:
    table = result(s.scheme.lives()).reconciliation
    rows = table[table["outcome"] == "rejected"].sort_values("reason", kind="stable")
    shown = f", of which the first {ROWS_SHOWN} are shown" * (len(rows) > ROWS_SHOWN)
    return Table(
        f"{counted(len(rows), 'row')} rejected{shown}" if len(rows) else "No row was rejected",
        "Row numbers are those of your file.",
        (rows if len(rows) else table).head(ROWS_SHOWN)[["outcome", "reason"]].astype(str),
        {"row": ("Row", "d"), "outcome": ("Outcome", ""), "reason": ("Reason", "")},
    )


def keep_counts(s: PortfolioSettings) -> str:
    sexes = ["total"]
    if s.scheme.has_sexes:
        sexes = [*sorted(result(s.scheme.lives()).lives["sex"].cat.categories), *sexes]
    name = catalogue().keep(s.scheme.extract.name, [result(s.grouped(sex=sex)) for sex in sexes])
    return (
        f"The deaths and exposure are kept as “{name}”, in the menu of populations on every page."
    )


def sentence(s: PortfolioSettings) -> str:
    rows = run(Portfolio.summary, s.scheme.lives())["rows"].groupby("outcome", observed=False).sum()
    totals = run(Portfolio.totals, s.scheme.lives())
    text = (
        f"{rows.sum():,} rows give {totals['lives']:,.0f} lives, with "
        f"{totals['deaths']:,.0f} deaths in "
        f"{totals['exposure']:,.0f} years: {rows['merged']:,} were merged and "
        f"{rows['rejected']:,} rejected."
    )
    if not totals["lives"]:
        return text
    passed = run(mc.sense_checks, s.scheme.lives())["passed"]
    doubts = listed(check.lower() for check in passed.index[~passed])
    return text + f" Look at {doubts}." * bool(doubts)
