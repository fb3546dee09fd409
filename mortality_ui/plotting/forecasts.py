"""Figures of forecasts and of their uncertainty."""

import pandas as pd

import mortality_core as mc
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import GREY, ORANGE
from mortality_ui.figures.units import YEAR, YEARS_OF_LIFE, Unit
from mortality_ui.plotting.default import QUANTITIES, TitledFigure, default_figure
from mortality_ui.plotting.valuation import risk_plot
from mortality_ui.text.words import Refusal

_DEFAULT_AGE, _MIN_AGES_FOLLOWED, _PATHS_DRAWN = 65, 10, 5


def add_fan(
    plot: Plot, outer: pd.DataFrame, inner: pd.DataFrame, level: float, paths: pd.DataFrame | None
) -> Plot:
    """Draw the limits at `level` and at a half, any sample `paths`, and the central forecast."""
    plot.band(outer, f"{level:.0%} of futures", opacity=0.16)
    plot.band(inner, "Half of futures", opacity=0.3)
    if paths is not None:
        plot.sample_paths(paths, "Sample paths", GREY)
    return plot.line(outer["estimate"], "Forecast", width=3)


def shock_plot(shocks: pd.DataFrame) -> Plot:
    """The table of `mc.shocks`, as bars with the shocks marked."""
    excess = shocks["excess"]
    if excess.isna().all():
        reason = "A shock shows only against six years of trend. Use more history."
        raise mc.DataError(Refusal(reason, "more years"))
    plot = Plot(YEAR, Unit("Deaths above the trend", 100, ".1f", suffix="%")).level(0)
    plot.bars(excess, colour=GREY)
    if shocks["shock"].any():
        plot.points(excess[shocks["shock"]], "Shock", ORANGE, 9)
    return plot


def _add_simulation(plot: Plot, simulation: mc.Simulation) -> Plot:
    inner, paths = simulation.at_level(0.5).table, simulation.paths(_PATHS_DRAWN)
    return add_fan(plot, simulation.table, inner, simulation.level, paths)


def _default_ages(forecast: mc.Forecast) -> tuple[int, int | None, str]:
    """The age and the to_age of the life expectancy that stands for a forecast, and its words."""
    ages = forecast.ages
    age = max(min(_DEFAULT_AGE, ages.stop - _MIN_AGES_FOLLOWED), ages.start)
    if forecast.can_be_closed:
        return age, None, f"at {age}"
    return age, ages.stop, f"from {age} to {ages.stop}"


@default_figure.register
def _forecast(forecast: mc.Forecast) -> TitledFigure:
    age, to_age, ages = _default_ages(forecast)
    values = mc.life_expectancy(forecast.with_history(), age=age, to_age=to_age)
    model = mc.MODELS.get(forecast.model)
    name = "Fitted" if model is None or model.fits_past else "Observed"
    plot = Plot(YEAR, YEARS_OF_LIFE).points(values.loc[: forecast.years.start - 1], name)
    _add_simulation(plot, forecast.simulate(age=age, to_age=to_age))
    return TitledFigure(f"Forecast of period life expectancy {ages}", figure(plot))


@default_figure.register
def _simulation(simulation: mc.Simulation) -> TitledFigure:
    name, unit = QUANTITIES[simulation.quantity]
    plot = _add_simulation(Plot(YEAR, unit), simulation)
    return TitledFigure(f"{name}, in simulated futures", figure(plot))


@default_figure.register
def _scenarios(scenarios: mc.Scenarios) -> TitledFigure:
    age, to_age, ages = _default_ages(scenarios.forecast)
    # At no interest, an annuity is a life expectancy.
    annuity = mc.value(scenarios.forecast, interest=0, age=age, to_age=to_age)
    # The level does not bear on the histogram, and a high one would need many scenarios.
    plot = risk_plot(mc.trend_risk(annuity, scenarios, level=0.9).distribution(bins=30))
    return TitledFigure(f"How far the scenarios move cohort life expectancy {ages}", figure(plot))
