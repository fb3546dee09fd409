"""Figures of a portfolio of lives: its exposure, survival, experience and fitted models."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import pandas as pd

import mortality_core as mc
from mortality_ui.figures.bars import horizontal_bars
from mortality_ui.figures.charts import figure
from mortality_ui.figures.drawing import Figure
from mortality_ui.figures.forest import forest
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import COLOURS, ORANGE
from mortality_ui.figures.units import AGE, CHANCE, YEAR, Unit
from mortality_ui.plotting.default import TitledFigure, default_figure, height_of_rows
from mortality_ui.plotting.surfaces import chances_plot
from mortality_ui.text import words

ACTUAL_TO_EXPECTED = Unit("Actual over expected", 100, ".1f", suffix="%")
BAND_WIDTHS = {"age": 5, "year": 1}
"""The years in each group of `ratios_figure`."""
_HAZARD_RATIO_TICKS = [0.3, 0.5, 0.7, 1, 1.5, 2, 3]
_EXACT_AGE = Unit("Exact age", format=".2f")
_DEATHS = Unit("Deaths", format=",.0f")


def counts_figure(by_age: pd.DataFrame) -> Figure:
    """The exposure and the deaths at each age."""
    exposure = Plot(AGE, Unit("Years of exposure", format=",.0f"), "Exposure")
    deaths = Plot(AGE, _DEATHS, "Deaths")
    return figure(exposure.bars(by_age["exposure"]), deaths.bars(by_age["deaths"], colour=ORANGE))


def survival_figure(
    curve: mc.SurvivalCurve, tables: Mapping[str, pd.DataFrame]
) -> tuple[Figure, list[str]]:
    """Each group's table as a line in its band, and a note on any groups left out."""
    unit = replace(CHANCE, title="Still alive")
    if curve.estimator == "nelson_aalen":
        unit = Unit("Integrated hazard", format=".3f")
    plot = Plot(_EXACT_AGE, unit)
    for (group, table), colour in zip(tables.items(), COLOURS, strict=False):
        name = words.capitalised(group)
        plot.band(table, "", colour, 0.16, heading=name).line(table["estimate"], name, colour)
    is_whole = len(tables) == len(curve.groups)
    return figure(plot), [] if is_whole else [f"Only the first {len(tables)} groups are drawn."]


def groups_drawn(curve: mc.SurvivalCurve) -> list[str]:
    """As many of a curve's groups as there are colours."""
    return curve.groups[: len(COLOURS)]


def ratios_figure(
    tables: Mapping[str, pd.DataFrame], overall: float | None = None, across: int | None = None
) -> Figure:
    """Actual over expected, from an experience's tables by "age" and perhaps by "year".

    The `overall` ratio is a dashed line, and the plots stand in rows of `across`.
    """
    plots = []
    for by, table in tables.items():
        x, title = (AGE, "By five years of age") if by == "age" else (YEAR, "By year")
        # Where hardly any deaths are expected, one death would set the scale for all the rest.
        widths = table["upper"] - table["lower"]
        precise = table["ratio"][widths <= 4 * widths.median()]
        plot = Plot(x, ACTUAL_TO_EXPECTED, title)
        plot.fix_range(precise, table[["lower", "upper"]].median(), 1, margin=0.2)
        if overall is not None and pd.notna(overall):
            plot.level(overall, "dash")
        plots.append(plot.level(1).band(table, opacity=0.18).line(table["ratio"]))
    return figure(*plots, across=across)


def hazard_ratio_figure(tables: Mapping[str, pd.DataFrame]) -> Figure:
    """The hazard ratios of one or more models, by each model's label."""
    drawn = forest(tables, Unit("Hazard ratio", format=".3f", log=True))
    ends = pd.concat(tables.values())[["lower", "upper"]].to_numpy()
    if ends.size and ends.min() > 0.2 and ends.max() < 5:
        # Within one power of ten, a log axis would have a tick at every tenth.
        drawn.layout["xaxis"] |= {"tickvals": _HAZARD_RATIO_TICKS, "tickangle": 0}
    return drawn


def _titled_hazard_ratios(table: pd.DataFrame, against: str) -> TitledFigure:
    drawn = hazard_ratio_figure({"": table})
    # Or the line at 1 could lie on the edge.
    drawn.layout["xaxis"]["autorangeoptions"] = {"include": [0.95, 1.05]}
    title = "Hazard ratios, with 95% intervals"
    return TitledFigure(title, drawn, [f"Against {against}."], height_of_rows(len(table)))


@default_figure.register
def _portfolio(portfolio: mc.Portfolio) -> TitledFigure:
    return TitledFigure("Exposure and deaths by age", counts_figure(mc.grouped(portfolio).by_age()))


@default_figure.register
def _survival_curve(curve: mc.SurvivalCurve) -> TitledFigure:
    drawn, notes = survival_figure(curve, {g: curve.table(g) for g in groups_drawn(curve)})
    what = "Integrated hazard" if curve.estimator == "nelson_aalen" else "Survival"
    return TitledFigure(f"{what} from the first age studied", drawn, notes)


@default_figure.register
def _log_rank(test: mc.LogRank) -> TitledFigure:
    table = test.table.set_axis(["Actual", "Expected if all were alike"], axis=1)
    title = f"Deaths in each group (log-rank {words.p_value(test.p_value)})"
    return TitledFigure(title, horizontal_bars(table, _DEATHS), height=height_of_rows(table.size))


@default_figure.register
def _experience(experience: mc.Experience) -> TitledFigure:
    tables = {"age": experience.table("age", band=BAND_WIDTHS["age"])}
    # Records with ages alone have no calendar years.
    with suppress(mc.SettingsError):
        tables["year"] = experience.table("year", band=BAND_WIDTHS["year"])
    remark = "By lives, with 95% intervals."
    return TitledFigure("Actual over expected deaths", ratios_figure(tables), [remark])


@default_figure.register
def _survival_fit(fit: mc.SurvivalFit) -> TitledFigure:
    if not fit.hazard_ratios.empty:
        levels = (f"{factor} {level}" for factor, level in fit.reference_levels.items())
        return _titled_hazard_ratios(fit.hazard_ratios, words.listed(levels, 8))
    table = fit.table()
    # The last row only closes the table.
    drawn = figure(chances_plot(table.iloc[:-1]))
    return TitledFigure("The fitted chance of dying, q", drawn, table.attrs["notes"])


@default_figure.register
def _cox_fit(fit: mc.CoxFit) -> TitledFigure:
    return _titled_hazard_ratios(fit.hazard_ratios, "each factor’s reference level")
