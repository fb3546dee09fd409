"""Figures that judge forecasting models: backtests, leagues, stability and fit."""

from collections.abc import Mapping

import pandas as pd

import mortality_core as mc
from mortality_core.forecasting.evaluation.backtests import ErrorMeasure
from mortality_ui.figures.bars import horizontal_bars
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import BLUE, COLOURS, ORANGE
from mortality_ui.figures.units import ORIGIN, WINDOW, YEAR, YEARS_OF_LIFE, Unit
from mortality_ui.plotting.default import (
    QUANTITIES,
    TitledFigure,
    default_figure,
    height_of_rows,
    titled_grid,
)
from mortality_ui.plotting.parameters import age_plots
from mortality_ui.text import words


def error_plot(backtest: mc.Backtest, measure: ErrorMeasure, unit: Unit) -> Plot:
    """The error of each window, with the best marked, against that of choosing at the time."""
    values, comparable = backtest.errors[measure], backtest.comparable
    plot = Plot(WINDOW, unit).level(0).line(values.where(comparable), "Fixed window")
    if not comparable.all():
        plot.points(values.where(~comparable), "Some fits failed: not comparable")
    plot.points(values.loc[[backtest.best_window(measure)]], "Best with hindsight", BLUE, 12)
    fair = pd.Series(backtest.fair_errors[measure], values.index)
    return plot.line(fair, "Chosen at the time", ORANGE, "dash")


def backtest_fit_plots(fit: mc.BacktestFit) -> list[Plot]:
    """Lee–Carter's terms in age, and its index with the projection."""
    index = Plot(YEAR, Unit("k"), "The index, carried on").line(fit.index)
    return [*age_plots(fit.by_age), index.line(fit.projection, dash="dot", heading="forecast")]


def stability_plot(stability: mc.Stability, labels: Mapping[str, str]) -> Plot:
    """Each model's forecast of one year, by the year in which it was made."""
    plot = Plot(ORIGIN, YEARS_OF_LIFE)
    for number, (model, label) in enumerate(labels.items()):
        if stability.forecasts[model].notna().any():
            plot.line(stability.forecasts[model], label, COLOURS[number % len(COLOURS)])
    return plot


def _error_unit(quantity: str) -> Unit:
    scale = "years" if quantity == "life_expectancy" else QUANTITIES[quantity][1].title.lower()
    return Unit(f"Mean absolute error ({scale})", format=".3f")


@default_figure.register
def _backtest(backtest: mc.Backtest) -> TitledFigure:
    plot = error_plot(backtest, "mae", _error_unit(backtest.quantity))
    return TitledFigure("Errors of past forecasts, by the years of history used", figure(plot))


@default_figure.register
def _backtest_fit(fit: mc.BacktestFit) -> TitledFigure:
    return titled_grid("Fitted parameters", backtest_fit_plots(fit))


@default_figure.register
def _stability(stability: mc.Stability) -> TitledFigure:
    labels = stability.labels
    for model in stability.not_credible:
        labels[model] += " (not credible)"
    drawn = figure(stability_plot(stability, labels))
    return TitledFigure("How each new year of data moved the forecast", drawn)


@default_figure.register
def _league(league: mc.League) -> TitledFigure:
    table = league.table.dropna(subset="mae").reset_index()
    # The furthest horizon, since it matters most to a pension.
    horizon = table["horizon"].max()
    table = table[table["horizon"] == horizon]
    labels = [
        f"{league.labels[row['model']]}, {row['window']} years"
        + (" (saw the future)" if row["saw_future"] else "")
        + (" (some fits failed)" if row["failed"] else "")
        for _, row in table.iterrows()
    ]
    errors = table["mae"].set_axis(labels).to_frame("")
    return TitledFigure(
        f"Errors {words.counted(horizon, 'year')} ahead, by model and window",
        horizontal_bars(errors, _error_unit(league.quantity)),
        height=height_of_rows(len(errors)),
    )


@default_figure.register
def _model_comparison(comparison: mc.ModelComparison) -> TitledFigure:
    bic = comparison.table["bic"].rename(comparison.labels)
    drawn = horizontal_bars(
        (bic - bic.min()).to_frame(""), Unit("BIC above the best", format=",.0f")
    )
    remark = "Lower is better. The closest fit need not forecast best."
    return TitledFigure("How well each model fits", drawn, [remark], height_of_rows(len(bic)))
