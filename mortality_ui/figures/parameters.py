"""A fitted model's parameters, as plots in a row."""

from collections.abc import Mapping

import pandas as pd

from mortality_core.data.surface import Surface
from mortality_core.forecasting.models.fit import Fit
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.units import AGE, RATE, YEAR, Unit

BIRTH_YEAR = Unit("Year of birth", format="d", whole=True)
_INDICES = {"k": "The index", "k1": "Level", "k2": "Slope in age", "k3": "Bend in age"}


def age_plots(by_age: pd.DataFrame) -> list[Plot]:
    plots = []
    if "a" in by_age:
        plots.append(Plot(AGE, RATE, "Average rate, exp(a)").line(by_age["average_rate"]))
    if "b" in by_age:
        plots.append(Plot(AGE, Unit("b"), "Share of change, b").level(0).line(by_age["b"]))
    return plots


def parameter_plots(fit: Fit, ahead: Mapping[str, pd.DataFrame]) -> list[Plot]:
    """`ahead` holds the forecast of any index, with its limits."""
    plots = age_plots(fit.by_age)
    for name in fit.by_year.columns:
        plots.append(Plot(YEAR, Unit(name), f"{_INDICES[name]}, {name}").line(fit.by_year[name]))
        if name in ahead:
            plots[-1].band(ahead[name]).line(
                ahead[name]["estimate"], dash="dot", heading="forecast"
            )
    if "g" in fit.by_cohort:
        plots.append(
            Plot(BIRTH_YEAR, Unit("g"), "Cohort effect, g").level(0).line(fit.by_cohort["g"])
        )
    return plots or trend_plots(fit)


def trend_plots(surface: Surface) -> list[Plot]:
    """For a model with no parameters to draw: its rates at three ages."""
    ages = dict.fromkeys(surface.ages[len(surface.ages) * n // 6] for n in (1, 3, 5))
    return [Plot(YEAR, RATE, f"Age {age}").line(surface.rates.T[age]) for age in ages]
