"""The panels that look at the model: its parameters, its misfit, and the years it learns from."""

import mortality_core as mc
from mortality_core.data.surface import Surface
from mortality_core.forecasting.models.blend.forecast import Blend
from mortality_core.forecasting.models.fit import Fit
from mortality_core.forecasting.models.registry import LABELS, LEANING, MODELS
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.forecasting.projection.index_forecast import IndexForecast
from mortality_core.wording import listed, runs
from mortality_ui.execution.calls import Call
from mortality_ui.execution.context import result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.colour_scales import RESIDUALS
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.maps import lexis_map
from mortality_ui.figures.parameters import BIRTH_YEAR, parameter_plots, trend_plots
from mortality_ui.figures.template import COLOURS, GREY, ORANGE
from mortality_ui.figures.units import AGE, WINDOW, YEAR, Unit
from mortality_ui.page import Changes, Chart, Table
from mortality_ui.text import words

from .settings import ForecastSettings

READINGS = {"own_age": "Own age", "all_ages": "Wide band of ages", "generation": "Own generation"}


def members(blend: Blend) -> Chart:
    weights = Plot(WINDOW, Unit("Weight", 100, ".1f", suffix="%"), "Weight in the blend")
    errors = Plot(WINDOW, Unit("Error a year", 100, ".2f", suffix="%"), "Past error in the pace")
    for (reading, label), colour in zip(READINGS.items(), COLOURS, strict=False):
        own = blend.members.xs(reading)
        weights.line(own["weight"], label, colour)
        errors.line(own["error"], label, colour)
    least, most = blend.members["weight"].agg(["min", "max"])
    recorded = blend.members["error"].notna().any()
    return Chart(
        f"The blend weighs 15 trends, at between {least:.1%} and {most:.1%} each"
        if recorded
        else "With no record to go on, all trends count alike",
        "Each line is one way of carrying a recent trend on. Smaller past errors earn more weight.",
        figure(
            weights.hold(0, blend.members["weight"]),
            *[errors.hold(0, blend.members["error"])] * bool(recorded),
        ),
        subject="members",
    )


def parameters(s: ForecastSettings) -> Chart:
    found = result(s.projected())
    if isinstance(found, Blend):
        return members(found)
    if s.forecast.model in LEANING:
        plots = trend_plots(run(Forecast.with_history, s.projected()))
        caption = "The Small population page has the reference, and the gap from it."
        title = f"{LABELS[found.model]}, as fitted and then as forecast"
        return Chart(title, caption, figure(*(plot.mark(found.years.start) for plot in plots)))
    fit, ahead = result(examined(s)), {}
    caption = f"{fit.formula}; {fit.constraints}."
    if isinstance(found, IndexForecast):
        moves = found.dynamics
        ahead = {k: run(IndexForecast.index, s.projected(), k, level=s.level) for k in moves.index}
        caption += "".join(
            f" {k}: {moves['process'][k]}, drift {words.significant(moves['drift'][k])}."
            for k in moves.index
        )
    elif fit.penalties:
        age, year = (words.significant(penalty, 2) for penalty in fit.penalties)
        caption = (
            f"BIC, allowing for overdispersion, chose penalties of {age} (age) and {year} (year)."
        )
    kind = "effective parameters" if fit.parameters % 1 else "parameters"
    return Chart(
        f"{LABELS[fit.model]} takes {fit.parameters:,.0f} {kind} to fit {fit.cell_count:,} rates",
        caption,
        figure(*parameter_plots(fit, ahead)),
        subject=fit.model,
    )


def examined(s: ForecastSettings) -> Call[Fit]:
    """For a forecast that is not one fit to the past, Lee–Carter shows what is in the data."""
    return s.forecast.fit(
        s.lives(), s.forecast.model if s.forecast.model in MODELS else "lee_carter"
    )


def residual_map(s: ForecastSettings) -> Chart:
    residuals = run(Surface.residuals, examined(s), s.whole)
    share = words.share_where(residuals.abs() > 2, residuals)
    return Chart(
        f"{LABELS[result(examined(s)).model]} misses {share} of the cells by over 2",
        "A simple model’s misfit, to show what is in the data. " * (s.forecast.model not in MODELS)
        + "Diagonal stripes are cohort effects, and upright ones are odd years.",
        lexis_map({"": residuals}, RESIDUALS, s.data),
        RESIDUALS.notes(residuals),
    )


def residual_means(s: ForecastSettings) -> Chart:
    units = {"age": AGE, "year": YEAR, "cohort": BIRTH_YEAR}
    means = {by: run(Fit.mean_residuals, examined(s), by) for by in units}
    unit = Unit("Mean deviance residual", format=".2f")
    plots = [
        Plot(x, unit, f"By {by}").hold(*means.values()).bars(means[by], colour=GREY)
        for by, x in units.items()
    ]
    worst = max(means, key=lambda by: means[by].std())
    return Chart(
        f"{LABELS[result(examined(s)).model]} leaves the most pattern by {worst}",
        "Residuals averaged along each line of the map. A model that fits leaves short, "
        "mixed bars.",
        figure(*plots),
        subject="means",
    )


def shock_years(s: ForecastSettings) -> list[int]:
    shock = run(mc.shocks, s.forecast.source(s))["shock"]
    return [int(year) for year in shock.index[shock]]


def shocks(s: ForecastSettings) -> Chart:
    excess, years = run(mc.shocks, s.forecast.source(s))["excess"], shock_years(s)
    if excess.isna().all():
        raise mc.DataError("A shock shows only against six years of trend. Use more history.")
    plot = Plot(YEAR, Unit("Deaths above the trend", 100, ".1f", suffix="%")).level(0)
    plot.bars(excess, colour=GREY)
    if years:
        plot.points(excess.loc[years], "Shock", ORANGE, 9)
    counting = [year for year in years if year not in s.forecast.year_weights()]
    return Chart(
        f"{runs(years)} look{'s' * (len(years) == 1)} like a shock"
        if years
        else "No year looks like a shock",
        "Each year’s deaths against the trend of the ten years before it."
        + f" Still counted in full: {runs(counting)}." * bool(counting),
        figure(plot),
        subject="shocks",
    )


def without_shocks(s: ForecastSettings) -> Changes:
    if not (years := shock_years(s)):
        raise mc.DataError("No year looks like a shock, so none was left out.")
    return {
        "forecast.weights": sorted((dict(s.forecast.weights) | dict.fromkeys(years, 0)).items())
    }


def comparison(s: ForecastSettings) -> Table:
    models = [*MODELS] if s.every_model else [m for m in s.models if m in MODELS] or ["lee_carter"]
    found = run(mc.compare_models, s.forecast.source(s), models=models, **s.forecast.evidence())
    fitted = found.table.dropna(subset="bic")
    if fitted.empty:
        raise mc.DataError(
            f"{listed(LABELS[m] for m in models)} cannot be fitted. {found.notes[-1]}"
        )
    columns = {
        "model": ("Model", ""),
        "deviance": ("Deviance", ",.1f"),
        "parameters": ("Parameters", ",.1~f"),
        "dispersion": ("Dispersion", ".2f"),
        "aic": ("AIC", ",.1f"),
        "bic": ("BIC", ",.1f"),
    }
    return Table(
        f"By BIC, {LABELS[fitted.index[0]]} fits the past best" if len(fitted) > 1 else "The fit",
        f"All on the same {found.cell_count:,} cells. The closest fit need not forecast best: the "
        "Windows page tests that.",
        found.table.rename(index=LABELS),
        columns,
        found.notes,
    )
