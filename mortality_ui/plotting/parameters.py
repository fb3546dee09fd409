"""Figures of a fitted forecasting model: its parameters, and for SAINT its spread and trend."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

import mortality_core as mc
from mortality_core.forecasting.models.small.spread import TERMS
from mortality_ui.figures.charts import figure
from mortality_ui.figures.drawing import Figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import COLOURS, ORANGE
from mortality_ui.figures.units import AGE, BIRTH_YEAR, RATE, WINDOW, YEAR, Unit
from mortality_ui.plotting.default import TitledFigure, default_figure, titled_grid

_GAP = Unit("Gap in log rates", format=".3f")
_READINGS = {"own_age": "Own age", "all_ages": "Wide band of ages", "generation": "Own generation"}
_LI_LEE_INDICES = {"K": "The shared index", "k": "Its own index"}


def age_plots(by_age: pd.DataFrame) -> list[Plot]:
    """A plot for each of a model's terms in age."""
    plots = []
    if "a" in by_age:
        average = by_age["a"].transform(np.exp)
        plots.append(Plot(AGE, RATE, "Average rate, exp(a)").line(average))
    for name in by_age.columns.difference(["a", "average_rate"], sort=False):
        plots.append(Plot(AGE, Unit(name), f"Share of change, {name}").level(0).line(by_age[name]))
    return plots


def index_plots(by_year: pd.DataFrame, labels: Mapping[str, str]) -> dict[str, Plot]:
    """By name, a plot of each period index."""
    return {
        name: Plot(YEAR, Unit(name), f"{labels[name]}, {name}").line(by_year[name])
        for name in by_year.columns
    }


def parameter_plots(fit: mc.Fit, forecasts: Mapping[str, pd.DataFrame]) -> list[Plot]:
    """A plot for each term. `forecasts` holds the forecast of any index, with its limits."""
    indices = index_plots(fit.by_year, fit.index_labels)
    for name, table in forecasts.items():
        indices[name].band(table).line(table["estimate"], dash="dot", heading="forecast")
    cohorts = [
        Plot(BIRTH_YEAR, Unit(name), f"Cohort effect, {name}").level(0).line(fit.by_cohort[name])
        for name in fit.by_cohort.columns
    ]
    return [*age_plots(fit.by_age), *indices.values(), *cohorts] or three_age_plots(fit)


def three_age_plots(surface: mc.Surface) -> list[Plot]:
    """The rates through time at three ages, for a model with no parameters to draw."""
    ages = dict.fromkeys(surface.ages[len(surface.ages) * n // 6] for n in (1, 3, 5))
    return [Plot(YEAR, RATE, f"Age {age}").line(surface.rates.T[age]) for age in ages]


def compact_grid(plots: list[Plot]) -> Figure:
    """Plots two across, for half of a page. Their headings stand in for the titles of the axes."""
    for plot in plots:
        plot.compact().x_axis |= {"nticks": 4, "tickangle": 0}
    return figure(*plots, across=2, gap=0.13)


def member_plots(blend: mc.Blend) -> list[Plot]:
    """The weight of each of the blend's trends and, if it has a record, its past error."""
    weights = Plot(WINDOW, Unit("Weight", 100, ".1f", suffix="%"), "Weight in the blend")
    errors = Plot(WINDOW, Unit("Error a year", 100, ".2f", suffix="%"), "Past error in the pace")
    for (reading, label), colour in zip(_READINGS.items(), COLOURS, strict=False):
        own = blend.members.xs(reading)
        weights.line(own["weight"], label, colour)
        errors.line(own["error"], label, colour)
    plots = [weights.fix_range(0, blend.members["weight"])]
    if blend.members["error"].notna().any():
        plots.append(errors.fix_range(0, blend.members["error"]))
    return plots


def spread_plot(term: str, past: pd.DataFrame, forecast: pd.DataFrame | None = None) -> Plot:
    """One term of SAINT's spread, with its limits, and any forecast of it."""
    plot = Plot(YEAR, _GAP, term.title()).level(0).band(past).line(past["estimate"], width=1.6)
    if forecast is not None:
        plot.band(forecast, "Forecast", ORANGE, 0.18)
        plot.line(forecast["estimate"], "", ORANGE, heading="forecast")
    return plot


def ages_drawn(trend: mc.Trend) -> list[int]:
    """Five ages, evenly spaced from a trend's youngest to its oldest."""
    return sorted({trend.ages[(len(trend.ages) - 1) * n // 4] for n in range(5)})


def trend_plot(trend: mc.Trend, rates: pd.DataFrame, crude: pd.DataFrame | None = None) -> Plot:
    """The trend's `rates` through time at five ages, over any raw rates."""
    plot = Plot(YEAR, RATE)
    for age, colour in zip(ages_drawn(trend), COLOURS, strict=False):
        if crude is not None and age in crude.index:
            raw = crude.T[age].loc[trend.years.start :]
            plot.points(raw, colour=colour, size=3, heading=f"Raw at {age}")
        plot.line(rates.T[age], f"Age {age}", colour)
    return plot


@default_figure.register
def _fitted_model(fit: mc.FittedModel) -> TitledFigure:
    forecast = fit.forecast(horizon=1)
    if isinstance(forecast, mc.Blend):
        return titled_grid("The trends in the blend", member_plots(forecast))
    return titled_grid("Fitted rates", three_age_plots(fit))


@default_figure.register
def _fit(fit: mc.Fit) -> TitledFigure:
    title = "Fitted rates" if fit.by_year.empty and fit.by_age.empty else "Fitted parameters"
    return titled_grid(title, parameter_plots(fit, {}), [f"{fit.formula}."])


@default_figure.register
def _li_lee_fit(fit: mc.LiLeeFit) -> TitledFigure:
    indices = index_plots(fit.by_year, _LI_LEE_INDICES)
    return titled_grid("Fitted parameters", [*age_plots(fit.by_age), *indices.values()])


@default_figure.register
def _saint_fit(fit: mc.SaintFit) -> TitledFigure:
    terms = [term for term in TERMS if term in fit.spread]
    plots = [spread_plot(term, fit.spread_band(term)) for term in terms]
    return titled_grid("The spread from the trend", plots, ["Bands are 95% intervals."])


@default_figure.register
def _trend(trend: mc.Trend) -> TitledFigure:
    return TitledFigure("The trend’s death rates", figure(trend_plot(trend, trend.surface().rates)))


@default_figure.register
def _bootstrap(bootstrap: mc.Bootstrap) -> TitledFigure:
    tables = {AGE: bootstrap.by_age, YEAR: bootstrap.by_year, BIRTH_YEAR: bootstrap.by_cohort}
    plots = [
        Plot(x, Unit("Standard error"), name).fix_range(table[name], 0).line(table[name])
        for x, table in tables.items()
        for name in table.columns.difference(["average_rate"], sort=False)
    ]
    return titled_grid("Bootstrap standard errors of the parameters", plots)
