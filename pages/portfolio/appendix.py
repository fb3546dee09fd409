"""The tables that a reviewer needs beside the figures: the deaths behind every ratio."""

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.context import result, run
from mortality_ui.page import Table
from mortality_ui.text.words import capitalised

from . import look
from .settings import PortfolioSettings

_MEASURES = {
    "actual": ("Actual", ",.0f"),
    "expected": ("Expected", ",.2f"),
    "ratio": ("Actual over expected", ".1%"),
    "lower": ("Lower 95% limit", ".1%"),
    "upper": ("Upper 95% limit", ".1%"),
    "residual": ("Deviance residual", ".2f"),
}


def by_lives(s: PortfolioSettings) -> Table:
    return _actual_and_expected(s, amounts=False)


def by_amounts(s: PortfolioSettings) -> Table:
    return _actual_and_expected(s, amounts=True)


def _actual_and_expected(s: PortfolioSettings, *, amounts: bool) -> Table:
    if s.step == "look":
        experience, against = s.against_basis(), look.basis_name(s)
    else:
        experience, against = s.against_fit(), f"the fitted {result(s.scheme.fit()).label}"
    axes = ["age", "year"] if s.scheme.extract.has_years else ["age"]
    tables = {"Total": run(mc.Experience.table, experience, amounts=amounts)} | {
        capitalised(by): run(mc.Experience.table, experience, by, amounts=amounts)
        for by in (*result(s.scheme.lives()).factors, *axes)
    }
    return Table(
        "Actual and expected " + ("amounts of those who died" if amounts else "deaths"),
        f"Against {against}. Each grouping adds up to the total.",
        pd.concat(tables, names=["by", "group"]),
        {"by": ("By", ""), "group": ("Group", ""), **_MEASURES},
        result(experience).notes,
    )
