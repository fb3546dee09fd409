"""The small population: its gap from the trend, and how steady its forecast is."""

import math
from dataclasses import replace

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.context import result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import ORANGE
from mortality_ui.figures.units import AGE, RATE
from mortality_ui.page import Chart, Table
from mortality_ui.plotting.backtests import stability_plot
from mortality_ui.plotting.parameters import spread_plot
from mortality_ui.shared.panels import forecast
from mortality_ui.shared.settings.forecasts.reference import FRAILTY_TREND, PUBLISHED
from mortality_ui.shared.settings.thinning import share_in_words
from mortality_ui.text import words
from mortality_ui.text.words import cautions, with_warnings

from .settings import SmallPopulationSettings


def gap_in_words(s: SmallPopulationSettings) -> str:
    ratios = run(mc.SaintFit.actual_to_trend, s.fit()).dropna()
    gap, year = ratios.iloc[-1], ratios.index[-1]
    if abs(gap - 1) < 0.005:
        return f"deaths were in line with the trend in {year}"
    return (
        f"deaths were {words.above(gap, 1)} {'above' if gap > 1 else 'below'} the trend in {year}"
    )


def half_life_in_words(fit: mc.SaintFit) -> str:
    if math.isinf(fit.half_life):
        return "the gap would never close"
    if fit.half_life < 1.5:
        return "half of a gap closes within a year or so"
    return f"half of a gap closes within {fit.half_life:.0f} years"


def fan(s: SmallPopulationSettings) -> Chart:
    """The fan chart, which says how large a pool it leans on."""
    chart = forecast.fan(s)
    if not s.reference.is_pooled:
        return chart
    pool = words.counted(len(s.reference.members), "population")
    caption = f"{chart.caption} It leans on a pool of {pool}."
    return replace(chart, caption=caption, hint="Change it on the Pool tab.")


def spread(s: SmallPopulationSettings) -> Chart:
    fit, plots = result(s.fit()), []
    for term in fit.spread.columns:
        past = run(mc.SaintFit.spread_band, s.fit(), term)
        ahead = run(mc.SaintForecast.spread_band, s.projected(), term)
        plots.append(spread_plot(term, past, ahead))
    return Chart(
        words.capitalised(gap_in_words(s)),
        "A level of 0.1 is about 10% above the trend, counting all ages alike. A positive slope "
        "puts the excess at old ages, and a positive curvature at both ends. Bands are 95% "
        "intervals.",
        figure(*plots, unlisted=["Forecast"]),
        fit.notes,
        subject="spread",
    )


def autoregression(s: SmallPopulationSettings) -> Table:
    fit = result(s.fit())
    frame = pd.concat([fit.autoregression, fit.covariance.add_prefix("with ")], axis=1)
    columns = {"term": ("This year’s", "")}
    columns |= {term: (f"Times last year’s {term}", ".4f") for term in fit.spread.columns}
    columns |= {f"with {term}": (f"Covariance with {term}", ".6f") for term in fit.spread.columns}
    roots = ", ".join(f"{root:.3f}" for root in fit.roots)
    return Table(
        words.capitalised(half_life_in_words(fit)),
        f"The autoregression of the spread, and the covariance of its shocks. Its roots: {roots}.",
        frame.rename(index=str.title).rename_axis("term"),
        columns,
    )


def by_age(s: SmallPopulationSettings) -> Chart:
    fit = result(s.fit())
    year = fit.spread.dropna().index[-1]
    trend, own = run(mc.SaintFit.trend_rates, s.fit())[year], fit.rates[year]
    crude = run(mc.crude_surface, s.lives()).rates[year].reindex(own.index)
    plot = Plot(AGE, RATE).fix_range(crude, own, trend).points(crude, "Raw")
    gaps = own / trend
    age = (gaps - 1).abs().idxmax()
    return Chart(
        f"In {year}, the fitted gap was widest at {age}: {gaps[age] - 1:+.0%}".replace("-", "−"),
        "The trend, and the trend with that year’s spread.",
        figure(plot.line(trend, "Trend", ORANGE, "dash").line(own, "SAINT"), unlisted=["Raw"]),
        subject="by age",
    )


def stability(s: SmallPopulationSettings) -> Chart:
    fit = result(s.fit())
    year, to_age = fit.years[-1] + min(s.horizon, 80), min(max(95, s.age + 1), fit.ages.stop)
    if not fit.ages.start <= s.age < to_age:
        raise mc.DataError("The fit does not cover this age. Change “At age”.")
    found = run(
        mc.stability,
        s.lives(),
        year=year,
        models=s.models,
        age=s.age,
        to_age=to_age,
        **s.reference.at_each_origin(s),
    )
    plot = stability_plot(found, {model: mc.MODELS[model].label for model in s.models})
    moves = found.table["movement"].dropna()
    sizes = [
        f"{mc.MODELS[str(model)].label} by {f'{size:.2f}' if size >= 0.005 else 'under 0.01'}"
        for model, size in moves.items()
    ]
    return Chart(
        f"A new year of data moves {sizes[0]} years" + "".join(f", {size}" for size in sizes[1:]),
        f"Life expectancy from {s.age} to {to_age} in {year}, as forecast in each past year from "
        "its last 35. A flat line has little of this population left in it.",
        figure(plot),
        found.notes,
        subject="steadiness",
    )


def intervals(s: SmallPopulationSettings) -> Table:
    exact = run(
        mc.SaintForecast.intervals,
        s.projected(),
        s.quantity,
        basis=s.basis,
        level=s.level,
        **s.terms(),
    )
    simulated = forecast.by_year(s)
    digits = simulated.columns["estimate"][1]
    columns = {"year": ("Year", "d"), "estimate": ("Central forecast", digits)}
    for how, prefix in (("simulated", ""), ("by formula", "formula_")):
        columns |= {
            f"{prefix}{end}": (f"{end.title()}, {how}", digits) for end in ("lower", "upper")
        }
    return Table(
        f"The forecast by year, with {s.level:.0%} intervals",
        f"{simulated.caption} The formula holds the spread’s shocks alone.",
        simulated.frame.join(s.unit.scaled(exact).add_prefix("formula_")),
        columns,
    )


def trend_warnings(s: SmallPopulationSettings) -> list[str]:
    """What the paper's trend leaves out. A forecast of the pool carries its own uncertainty."""
    if s.reference.trend not in (PUBLISHED, FRAILTY_TREND):
        return []
    last = result(s.reference.law(s)).years[-1]
    if last < result(s.fit()).years[-1]:
        return [
            f"The trend rests on data up to {last}, and the fan omits the risk that it changes."
        ]
    return ["The fan omits the risk that the trend changes."]


def sentence(s: SmallPopulationSettings) -> str:
    fit, found = result(s.fit()), result(s.projected())
    who = words.people(s.sex)
    among = (
        f"In a simulated {share_in_words(s.halvings)} of the {who}"
        if s.halvings
        else f"Among these {who}"
    )
    gap = f"{gap_in_words(s)}, and {half_life_in_words(fit)}"
    if not found.credible:
        return with_warnings(
            f"Do not rely on this forecast of {s.name()}. {among}, {gap}.",
            dict.fromkeys([found.notes[0], *cautions(found.notes)]),
        )
    table = s.fan(s.level)
    estimate, lower, upper = s.unit.alike(*table.iloc[-1])
    within = f" ({lower} to {upper})" if lower != upper else ""
    text = (
        f"{among}, {s.name()} is forecast at {estimate}{s.unit.spoken} in {table.index[-1]}"
        f"{within}: {gap}."
    )
    return with_warnings(text, [*cautions(found.notes), *trend_warnings(s)])
