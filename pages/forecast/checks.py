"""The panels that look at the model: its parameters, its misfit, and the years it learns from."""

import mortality_core as mc
from mortality_ui.execution.calls import Call
from mortality_ui.execution.context import result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.colour_scales import RESIDUALS
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.maps import lexis_map
from mortality_ui.figures.template import GREY
from mortality_ui.figures.units import AGE, BIRTH_YEAR, YEAR, Unit
from mortality_ui.page import Changes, Chart, Table
from mortality_ui.plotting.forecasts import shock_plot
from mortality_ui.plotting.parameters import member_plots, parameter_plots, three_age_plots
from mortality_ui.text import words
from mortality_ui.text.words import listed, runs

from .settings import ForecastSettings

BASELINE_MODEL = "lee_carter"
"""Shows what is in the data, where the chosen model has no likelihood and so no residuals."""


def members(blend: mc.Blend) -> Chart:
    """The weight and the past error of each of the blend's trends."""
    least, most = blend.members["weight"].agg(["min", "max"])
    recorded = blend.members["error"].notna().any()
    return Chart(
        f"The blend weighs {len(blend.members)} trends, at between {least:.1%} and {most:.1%} each"
        if recorded
        else "With no record to go on, all trends count alike",
        "Each line is one way of carrying a recent trend on. Smaller past errors earn more weight.",
        figure(*member_plots(blend)),
        subject="members",
    )


def parameters(s: ForecastSettings) -> Chart:
    found = result(s.projected())
    if isinstance(found, mc.Blend):
        return members(found)
    if not mc.MODELS[s.forecast.model].has_likelihood:
        plots = three_age_plots(run(mc.Forecast.with_history, s.projected()))
        caption = "The Small population page has the reference, and the gap from it."
        title = f"{found.label}, as fitted and then as forecast"
        return Chart(title, caption, figure(*(plot.mark(found.years.start) for plot in plots)))
    fit, ahead = result(examined_fit(s)), {}
    caption = f"{fit.formula}; {fit.constraints}."
    if isinstance(found, mc.IndexForecast):
        moves = found.dynamics
        ahead = {
            k: run(mc.IndexForecast.index, s.projected(), k, level=s.level) for k in moves.index
        }
        caption += "".join(
            f" {k}: {moves['process'][k]}, drift {words.significant(moves['drift'][k])}."
            for k in moves.index
        )
    elif fit.penalties:
        age, year = (words.significant(penalty, 2) for penalty in fit.penalties)
        caption = (
            f"BIC, allowing for overdispersion, chose penalties of {age} (age) and {year} (year)."
        )
    kind = "effective parameters" if fit.parameter_count % 1 else "parameters"
    return Chart(
        f"{fit.label} takes {fit.parameter_count:,.0f} {kind} to fit {fit.cell_count:,} rates",
        caption,
        figure(*parameter_plots(fit, ahead)),
        subject=fit.model,
    )


def examined_fit(s: ForecastSettings) -> Call[mc.Fit]:
    """The fit whose residuals are shown."""
    model = s.forecast.model
    return s.forecast.fit(s.lives(), model if mc.MODELS[model].has_likelihood else BASELINE_MODEL)


def residual_map(s: ForecastSettings) -> Chart:
    residuals = run(mc.Surface.residuals, examined_fit(s), s.whole)
    share = words.share_where(residuals.abs() > 2, residuals)
    caption = "Diagonal stripes are cohort effects, and upright ones are odd years."
    if not mc.MODELS[s.forecast.model].has_likelihood:
        caption = f"A simple model’s misfit, to show what is in the data. {caption}"
    return Chart(
        f"{result(examined_fit(s)).label} misses {share} of the cells by a residual over 2",
        caption,
        lexis_map({"": residuals}, RESIDUALS, s.data),
        RESIDUALS.notes(residuals),
    )


def residual_means(s: ForecastSettings) -> Chart:
    units = {"age": AGE, "year": YEAR, "cohort": BIRTH_YEAR}
    means = {by: run(mc.Fit.mean_residuals, examined_fit(s), by) for by in units}
    unit = Unit("Mean deviance residual", format=".2f")
    plots = [
        Plot(x, unit, f"By {by}").fix_range(*means.values()).bars(means[by], colour=GREY)
        for by, x in units.items()
    ]
    plots[0].y_axis["title"] = {"text": "Mean"}
    worst = max(means, key=lambda by: means[by].std())
    return Chart(
        f"{result(examined_fit(s)).label}’s mean residuals show the most pattern by {worst}",
        "Residuals averaged along each line of the map. A model that fits leaves short, "
        "mixed bars.",
        figure(*plots),
        subject="means",
    )


def shock_years(s: ForecastSettings) -> list[int]:
    shock = run(mc.shocks, s.forecast.source(s))["shock"]
    return [int(year) for year in shock.index[shock]]


def shocks(s: ForecastSettings) -> Chart:
    plot, years = shock_plot(run(mc.shocks, s.forecast.source(s))), shock_years(s)
    plot.y_axis["title"] = {"text": "Excess"}
    caption = "Each year’s deaths against the trend of the ten years before it."
    verb = "look like shocks" if years[1:] else "looks like a shock"
    title = f"Against the trend, {runs(years) or 'no year'} {verb}"
    if counting := [year for year in years if year not in s.forecast.year_weights()]:
        which = "" if counting == years else f"{runs(counting)} "
        title += f", and {which}still {'count' if counting[1:] else 'counts'} in full"
    return Chart(
        title,
        caption,
        figure(plot, unlisted=["Shock"]),
        subject="shocks",
    )


def without_shocks(s: ForecastSettings) -> Changes | str:
    """The change of settings that gives every shock year a weight of 0."""
    if not (years := shock_years(s)):
        return "No year looks like a shock, so none was left out."
    return {
        "forecast.weights": sorted((dict(s.forecast.weights) | dict.fromkeys(years, 0)).items())
    }


def comparison(s: ForecastSettings) -> Table:
    ranked = [name for name, model in mc.MODELS.items() if model.ranked_by_default]
    wanted = dict.fromkeys([*ranked, *s.models] if s.every_model else s.models)
    models = [name for name in wanted if mc.MODELS[name].has_likelihood] or [BASELINE_MODEL]
    found = run(mc.compare_models, s.forecast.source(s), models=models, **s.forecast.data_options())
    fitted = found.table.dropna(subset="bic")
    if fitted.empty:
        names = listed(mc.MODELS[m].label for m in models)
        reason = f"{names} cannot be fitted. {found.notes[-1]}"
        raise mc.DataError(words.Refusal(reason, "model", "more years", "ages"))
    columns = {
        "model": ("Model", ""),
        "deviance": ("Deviance", ",.1f"),
        "parameters": ("Parameters", ",.1~f"),
        "dispersion": ("Dispersion", ".2f"),
        "aic": ("AIC", ",.1f"),
        "bic": ("BIC", ",.1f"),
    }
    return Table(
        f"By BIC, {mc.MODELS[fitted.index[0]].label} fits the past best"
        if len(fitted) > 1
        else "The fit",
        f"All on the same {found.cell_count:,} cells. The closest fit need not forecast best: the "
        "Backtest windows page tests that.",
        found.table.rename(index=lambda name: mc.MODELS[name].label),
        columns,
        found.notes,
    )
