"""Figures of death rates and life tables."""

import pandas as pd

import mortality_core as mc
from mortality_ui.figures.charts import figure
from mortality_ui.figures.colour_scales import (
    around_zero,
    levels,
    rate_levels,
)
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.maps import grid_map, lexis_map
from mortality_ui.figures.template import BLUE, COLOURS, ORANGE
from mortality_ui.figures.units import AGE, IMPROVEMENT, RATE, YEAR, YEARS_OF_LIFE, Unit
from mortality_ui.plotting.default import TitledFigure, default_figure, titled_grid
from mortality_ui.text import words

_CHANCE_OF_DYING = Unit("Chance of dying in a year, per 1,000", 1000, spoken=" per 1,000", log=True)


def chances_plot(q: pd.DataFrame) -> Plot:
    """A line by age for each column of chances of dying. A lone line has no name."""
    plot = Plot(AGE, _CHANCE_OF_DYING)
    for (name, values), colour in zip(q.items(), COLOURS, strict=False):
        plot.line(values, words.capitalised(str(name)) if q.shape[1] > 1 else "", colour)
    return plot


def _slice_plot(rates: pd.DataFrame) -> Plot:
    """The rates of a single year or a single age, which are too few for a map."""
    x, values = (AGE, rates.iloc[:, 0]) if rates.shape[1] == 1 else (YEAR, rates.iloc[0])
    return Plot(x, RATE).fix_range(values, margin=0.1).points(values, colour=BLUE)


@default_figure.register
def _population(data: mc.Population) -> TitledFigure:
    rates, scale = mc.crude_surface(data).rates, rate_levels(data)
    if min(rates.shape) == 1:
        return TitledFigure("Raw death rates", figure(_slice_plot(rates)))
    drawn = lexis_map({"": rates}, scale, data, kinds=["raw"])
    return TitledFigure("Raw death rates", drawn, scale.notes(rates))


@default_figure.register
def _surface(surface: mc.Surface) -> TitledFigure:
    rates = surface.rates
    if min(rates.shape) == 1:
        return TitledFigure("Death rates", figure(_slice_plot(rates)))
    scale = levels(RATE, rates, ceiling=1000)
    return TitledFigure("Death rates", grid_map(rates, scale, YEAR, AGE), scale.notes(rates))


@default_figure.register
def _life_table(life_table: mc.LifeTable) -> TitledFigure:
    table = life_table.table[life_table.table["survivors"] >= 0.5]
    plots = [
        Plot(AGE, Unit("Lives", format=",.0f"), "Survivors").line(table["survivors"]),
        Plot(AGE, Unit("Deaths", format=",.0f"), "Deaths").line(table["deaths"], colour=ORANGE),
        Plot(AGE, YEARS_OF_LIFE, "Life expectancy").line(table["life_expectancy"]),
    ]
    return titled_grid("Life table", plots)


@default_figure.register
def _standard_table(table: mc.StandardTable) -> TitledFigure:
    if table.q is not None:
        title = "Chance of dying, q" if table.select is None else "Ultimate chance of dying, q"
        remarks = ["Before improvements."] if table.is_improved else []
        return TitledFigure(title, figure(chances_plot(table.q.to_frame())), remarks)
    return improvement_figure(pd.DataFrame(table.improvement))


def improvement_figure(falls: pd.DataFrame) -> TitledFigure:
    """Yearly falls in mortality by age and year: a map or, for a single column, a line."""
    if falls.shape[1] == 1:
        plot = Plot(AGE, IMPROVEMENT).level(0).line(falls.iloc[:, 0])
        return TitledFigure("Yearly improvement", figure(plot))
    reach = float(IMPROVEMENT.scaled(falls).abs().max().max()) or 1
    scale = around_zero(IMPROVEMENT, reach, rise_is_good=True)
    return TitledFigure("Yearly improvement", grid_map(falls, scale, YEAR, AGE))
