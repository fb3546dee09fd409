"""Figures of laws of mortality, frailty models and the tests of their fit."""

import pandas as pd

import mortality_core as mc
from mortality_ui.figures.bars import horizontal_bars
from mortality_ui.figures.charts import figure
from mortality_ui.figures.drawing import Figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import AMBER, BLUE, COLOURS, GREY, ORANGE
from mortality_ui.figures.units import AGE, RATE, RESIDUAL, YEAR, Unit
from mortality_ui.plotting.default import TitledFigure, default_figure, height_of_rows
from mortality_ui.text.words import Refusal

TEST_LABELS = {
    "chi_squared": "Chi-squared",
    "standardised_deviations": "Standardised deviations",
    "signs": "Signs",
    "runs": "Runs",
    "autocorrelation": "Lag-1 autocorrelation",
}
NO_LAW_CONVERGES = Refusal(
    "No law converges on these deaths. Include more ages or years.", "more ages", "more years"
)
_POSITION = Unit("Share of the fitted deaths that come earlier", 100, ".1f", suffix="%")
_MAX_HAZARD_DRAWN = 10.0
_DASHES = ("solid", "dash", "dot")


def fitted_rates_figure(crude: pd.Series, fitted: pd.Series) -> Figure:
    """A fitted hazard by age, against the raw rates."""
    plot = Plot(AGE, RATE).fix_range(crude, fitted).points(crude, "Raw").line(fitted, "Fitted")
    return figure(plot, unlisted=["Raw"])


def add_frailty_hazards(plot: Plot, fit: mc.FrailtyFit) -> Plot:
    """Draw the raw rates, the population's hazard and, where it differs, that of one life."""
    table = fit.table
    plot.fix_range(table["crude"], table["hazard"], margin=0.12).points(table["crude"], "Raw")
    if fit.frailty != "none":
        plot.line(table["individual"], "One life", ORANGE, "dash")
    return plot.line(table["hazard"], "Population")


def variance_plot(variance: mc.FrailtyVariance, colour: str = BLUE) -> Plot:
    """The variance of frailty in each year, with its interval."""
    table = variance.table
    if table["estimate"].isna().all():
        raise mc.DataError(
            Refusal(
                "No single year identifies the variance. Include more ages.", "more ages", "years"
            )
        )
    plot = Plot(YEAR, Unit("Variance of frailty", format=".3f"))
    plot.fix_range(table["estimate"], 0, table["upper"].quantile(0.95))
    plot.band(table, "95% interval", colour)
    return plot.line(table["estimate"], "Estimate", colour, width=1.6)


def laws_plot(
    hazards: pd.DataFrame, labels: pd.Series, crude: pd.Series | None = None, bold: str = ""
) -> Plot:
    """A line for each law's hazard, over any raw rates. `bold` names a law to stand out."""
    if hazards.empty:
        raise mc.DataError(NO_LAW_CONVERGES)
    plot = Plot(AGE, RATE)
    if crude is None:
        plot.fix_range(
            hazards.clip(hazards.median(axis=1).min() / 2, _MAX_HAZARD_DRAWN), margin=0.03
        )
    else:
        plot.fix_range(crude, hazards.clip(crude[crude > 0].min(), _MAX_HAZARD_DRAWN), margin=0.03)
        plot.points(crude, "Raw")
    for number, law in enumerate(hazards.columns):
        cycle, place = divmod(number, len(COLOURS))
        dash, width = _DASHES[cycle % len(_DASHES)], 3 if law == bold else 1.5
        plot.line(hazards[law], labels[law], COLOURS[place], dash, width)
    return plot


def residual_plot(residuals: pd.Series, x: Unit, title: str = "", colour: str = BLUE) -> Plot:
    """Deviance residuals as bars, with lines at ±2."""
    plot = Plot(x, RESIDUAL, title).level(2, "dash").level(-2, "dash")
    return plot.fix_range(residuals, [-2, 2]).bars(residuals, colour=colour)


def visual_plot(test: mc.VisualTest) -> Plot:
    """The visual test's band, its points and what lies beyond chance, with no curve yet."""
    plot, curve = Plot(_POSITION, Unit("Observed over fitted deaths", format=".3f")), test.curve
    # The oldest ages scatter without limit, and would flatten the rest.
    points: pd.Series[float] = test.points.set_index("position")["density"]
    plot.fix_range(points.loc[0.05:0.98], curve["density"], [0.98, 1.02], margin=0.2).level(1)
    plot.band(curve, f"Chance alone ({test.level:.0%})", GREY, 0.22)
    nearest = curve["density"].clip(curve["lower"], curve["upper"])
    ends = pd.concat([curve["density"], nearest], axis=1)[(curve["density"] - nearest).abs() > 0]
    if not ends.empty:
        beyond = pd.DataFrame({"lower": ends.min(axis=1), "upper": ends.max(axis=1)}, curve.index)
        with plot.unexported():
            plot.band(beyond, "Beyond chance", AMBER, 0.55)
    plot.points_in_range(points, "Single ages")
    return plot.label_x_by("Age, spaced by the number of deaths", curve["age"])


def visual_figure(test: mc.VisualTest) -> tuple[Figure, list[str]]:
    """The visual test of one model, and a note on how to read its axis."""
    plot = visual_plot(test).line(test.curve["density"], "The model", width=2.8)
    return figure(plot), ["Equal widths of the age axis hold equal numbers of fitted deaths."]


def _convergence_warnings(fit: mc.LawFit | mc.FrailtyFit) -> list[str]:
    return [] if fit.converged else ["The fit did not converge, so do not rely on it."]


@default_figure.register
def _age_curve(curve: mc.AgeCurve) -> TitledFigure:
    table = curve.summary()
    drawn = fitted_rates_figure(table["crude"], table["hazard"])
    return TitledFigure("The model against the raw rates", drawn)


@default_figure.register
def _law_fit(fit: mc.LawFit) -> TitledFigure:
    drawn = fitted_rates_figure(fit.table["crude"], fit.table["hazard"])
    return TitledFigure("The law against the raw rates", drawn, _convergence_warnings(fit))


@default_figure.register
def _frailty_fit(fit: mc.FrailtyFit) -> TitledFigure:
    drawn = figure(add_frailty_hazards(Plot(AGE, RATE), fit), unlisted=["Raw"])
    return TitledFigure("The model against the raw rates", drawn, _convergence_warnings(fit))


@default_figure.register
def _frailty_variance(variance: mc.FrailtyVariance) -> TitledFigure:
    return TitledFigure("The variance of frailty, year by year", figure(variance_plot(variance)))


@default_figure.register
def _law_comparison(comparison: mc.LawComparison) -> TitledFigure:
    drawn = figure(laws_plot(comparison.hazards, comparison.table["label"]))
    return TitledFigure("The fitted laws, extrapolated to age 120", drawn, height=520)


@default_figure.register
def _visual_test(test: mc.VisualTest) -> TitledFigure:
    drawn, notes = visual_figure(test)
    return TitledFigure("The visual test", drawn, ["A model that fits stays near 1.", *notes])


@default_figure.register
def _residual_tests(tests: mc.ResidualTests) -> TitledFigure:
    table = tests.table.rename(index=TEST_LABELS)
    verdicts = table["passed"].map({True: ": passed", False: ": failed"})
    p_values = table["p_value"].set_axis(table.index + verdicts).to_frame("")
    drawn = horizontal_bars(p_values, Unit("p-value", format=".3f"), mark=0.05)
    remark = "The dotted line is at 0.05."
    return TitledFigure("Tests of fit", drawn, [remark], height_of_rows(len(table)))
