"""Figures of the plain Series and DataFrames that the engine's functions return.

A table is known by its labels. One that is not known is refused, since its units would be a guess.
"""

from collections.abc import Callable

import pandas as pd

import mortality_core as mc
from mortality_ui.figures.bars import horizontal_bars
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.states import state_colours
from mortality_ui.figures.units import YEAR, Unit
from mortality_ui.plotting.default import (
    QUANTITIES,
    WHAT_CAN_BE_PLOTTED,
    TitledFigure,
    default_figure,
    height_of_rows,
    titled_grid,
)
from mortality_ui.plotting.forecasts import shock_plot
from mortality_ui.plotting.multistate import incidence_figure, integrated_plot
from mortality_ui.plotting.smoothing import penalty_plot
from mortality_ui.plotting.surfaces import improvement_figure
from mortality_ui.plotting.valuation import bridge_figure, excess_plot


@default_figure.register(pd.Series)
def _series(series: pd.Series) -> TitledFigure:
    _check_has_values(series)
    if series.index.name == "year" and series.name in QUANTITIES:
        name, unit = QUANTITIES[str(series.name)]
        return TitledFigure(name, figure(Plot(YEAR, unit).line(series)))
    if (series.index.name, series.name) == ("age", "excess"):
        return TitledFigure("Excess deaths by age", figure(excess_plot({"": series})))
    raise mc.DataError(f"There is no figure for this Series. {WHAT_CAN_BE_PLOTTED}")


@default_figure.register
def _table(table: pd.DataFrame) -> TitledFigure:
    _check_has_values(table)
    if table.attrs.get("quantity") == "improvement":
        return improvement_figure(table)
    columns = set(table.columns.get_level_values(-1))
    for index, levels, needed, draw in _TABLES:
        if (table.index.name, table.columns.nlevels) == (index, levels) and needed <= columns:
            return draw(table)
    raise mc.DataError(f"There is no figure for this DataFrame. {WHAT_CAN_BE_PLOTTED}")


def _check_has_values(table: pd.Series | pd.DataFrame) -> None:
    if table.isna().to_numpy().all():
        notes = " ".join(table.attrs.get("notes", ()))
        raise mc.DataError(f"The table has no values to plot. {notes}".strip())


def _bars(title: str, table: pd.DataFrame, unit: Unit, mark: float | None = None) -> TitledFigure:
    drawn = horizontal_bars(table, unit, mark)
    return TitledFigure(title, drawn, height=height_of_rows(table.size))


def _shocks(table: pd.DataFrame) -> TitledFigure:
    remark = "Each year’s deaths against the trend of the ten years before it."
    title = "Shocks to mortality" if table["shock"].any() else "No year looks like a shock"
    return TitledFigure(title, figure(shock_plot(table)), [remark])


def _penalty_scores(table: pd.DataFrame) -> TitledFigure:
    remark = "Each line moves one penalty from the best. Lower is better."
    drawn = figure(penalty_plot(table, "Criterion"))
    return TitledFigure("The criterion around the chosen penalties", drawn, [remark])


def _fit_by_age(table: pd.DataFrame) -> TitledFigure:
    gaps = (table["actual_to_expected"] - 1).rename(lambda ages: f"Ages {ages}").to_frame("")
    unit = Unit("Actual deaths above the smoothed", 100, "+.1f", suffix="%")
    return _bars("The fit by age", gaps, unit)


def _frailty_effect(table: pd.DataFrame) -> TitledFigure:
    labels = {"expectancy_change": "Life expectancy", "annuity_change": "Annuity"}
    changes = table[[*labels]].rename(index=lambda age: f"At {age}", columns=labels)
    unit = Unit("Change from allowing for frailty", 100, "+.2f", suffix="%")
    return _bars("What frailty does to a valuation", changes, unit)


def _bridge(table: pd.DataFrame) -> TitledFigure:
    drawn = bridge_figure(table, table["difference"].sum())
    remark = "Each step keeps those above it."
    return TitledFigure("From one basis to the other", drawn, [remark], height_of_rows(len(table)))


def _equivalents(table: pd.DataFrame) -> TitledFigure:
    labels = {"percentage": "Of the other basis", "base_percentage": "Of its base table"}
    shares = table[[*labels]].rename(columns=labels)
    unit = Unit("Percentage of q", 100, ".1f", suffix="%")
    return _bars("What gives the same reserve", shares, unit, mark=1)


def _sense_checks(table: pd.DataFrame) -> TitledFigure:
    counts = {"Passed": table["passed"].sum(), "Need a look": (~table["passed"]).sum()}
    drawn = horizontal_bars(pd.Series(counts).to_frame(""), Unit("Checks", format=".0f"))
    findings = [f"{check}: {text}" for check, text in table["finding"][~table["passed"]].items()]
    return TitledFigure("Sense checks", drawn, findings, height_of_rows(2))


def _cumulative_incidence(table: pd.DataFrame) -> TitledFigure:
    causes = [*table.columns.unique(0)]
    remark = "Dashed lines are one minus Kaplan–Meier, which overstates it when causes compete."
    drawn = incidence_figure(table, state_colours(causes, causes))
    return TitledFigure("Cumulative incidence", drawn, [remark])


def _nelson_aalen(table: pd.DataFrame) -> TitledFigure:
    moves = table.columns.unique(0)
    plots = [integrated_plot(pd.DataFrame(table[move]).dropna(), move) for move in moves]
    return titled_grid("Nelson–Aalen estimates, with 95% intervals", plots)


_TABLES: list[tuple[str, int, set[str], Callable[[pd.DataFrame], TitledFigure]]] = [
    ("year", 1, {"excess", "shock"}, _shocks),
    ("penalty", 1, set(), _penalty_scores),
    ("ages", 1, {"actual_to_expected"}, _fit_by_age),
    ("age", 1, {"expectancy_change", "annuity_change"}, _frailty_effect),
    ("step", 1, {"difference"}, _bridge),
    ("members", 1, {"percentage", "base_percentage"}, _equivalents),
    ("check", 1, {"passed", "finding"}, _sense_checks),
    ("age", 2, {"incidence", "one_minus_kaplan_meier"}, _cumulative_incidence),
    ("age", 2, {"estimate", "lower", "upper"}, _nelson_aalen),
]
"""The name of the index, the number of levels of columns, the columns needed, and the figure."""
