"""The Windows page: backtests of the window of history that a forecast is fitted on."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.calls import call
from mortality_ui.execution.context import result, results, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.colour_scales import around_zero, typical_reach
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.maps import grid_map
from mortality_ui.figures.template import COLOURS, GREY, ORANGE
from mortality_ui.figures.units import ORIGIN, PRICE, WINDOW, YEARS_OF_LIFE
from mortality_ui.page import Button, Changes, Chart, Page, Panel, Table
from mortality_ui.plotting.backtests import backtest_fit_plots, error_plot
from mortality_ui.plotting.parameters import compact_grid, parameter_plots, three_age_plots
from mortality_ui.plotting.profiles import true_line
from mortality_ui.shared.panels import findings
from mortality_ui.shared.panels.surfaces import simulated_truth
from mortality_ui.shared.settings.forecasts.backtesting import MODELS
from mortality_ui.shared.settings.selection import (
    population_label,
)
from mortality_ui.text import words
from mortality_ui.text.words import counted, runs

from .league import league_table
from .long_series import long_series, short_data_warnings
from .settings import MEASURES, WindowsSettings


def verdict(s: WindowsSettings) -> tuple[int, str, str]:
    """The best window, its error, and the error of the fair choice."""
    found, unit = result(s.backtest()), s.error_unit(s.measure)
    best = found.best_window(s.measure)
    return best, unit.say(found.errors[s.measure][best]), unit.number(found.fair_errors[s.measure])


def errors(s: WindowsSettings) -> Chart:
    found, (best, _, fair) = result(s.backtest()), verdict(s)
    values, complete = found.errors[s.measure], found.comparable
    plot = error_plot(found, s.measure, s.error_unit(s.measure)).mark(best)
    ahead = f", {counted(s.horizon, 'year')} ahead" if s.basis == "period" else ""
    caption = (
        f"{MODELS[s.model]}: {s.name()}, forecast from {runs(found.forecasts.index)}{ahead}. "
        f"Choosing each year with no hindsight gave {fair}."
    )
    notes = list(found.notes)
    if best == s.tried[-1] > s.tried[0]:
        notes.append(words.Caution("The best is the longest tried, so a longer one may do better."))
    bias = found.errors["bias"][complete]
    side = "low" if (bias < 0).all() else "high" if (bias > 0).all() else ""
    title = f"A window of {best} years was tried"
    if len(values) > 1:
        title = f"The best fixed window was {best} years"
        if side:
            notes.append(f"On average, every window forecast too {side}.")
    return Chart(
        title,
        caption,
        figure(plot),
        notes,
        subject=s.name(),
    )


def error_map(s: WindowsSettings) -> Chart:
    misses = result(s.backtest()).misses
    unit = replace(s.unit, title=f"Forecast minus outcome ({s.unit.spoken.strip() or 'price'})")
    scale = around_zero(unit, typical_reach(unit, misses))
    return Chart(
        f"Forecasts fell short in {words.share_where(misses < 0, misses)} of the cases",
        "Blue fell short of what happened."
        + (" Grey could not be fitted." if misses.isna().any(axis=None) else ""),
        grid_map(misses.T, scale, ORIGIN, WINDOW),
        scale.notes(misses),
        hint="Click a cell to see its fit.",
    )


def inspect_fit(s: WindowsSettings, point: Mapping[str, Any]) -> Changes:
    return {"fit_origin": round(point["x"]), "fit_window": round(point["y"])}


def fair_choice(s: WindowsSettings) -> Chart:
    chosen, (best, hindsight, fair) = result(s.backtest()).fair["window"], verdict(s)
    plot = Plot(ORIGIN, WINDOW).line(pd.Series(best, chosen.index), "Best with hindsight")
    shared = words.share_where(chosen == best, chosen)
    return Chart(
        f"Without hindsight, {best} years was picked in {shared} of the years",
        f"{MEASURES[s.measure]}: {hindsight} with hindsight, and {fair} choosing at the time.",
        figure(plot.points(chosen, "Chosen at the time", ORANGE, 7)),
        subject="fair",
    )


def outcomes(s: WindowsSettings) -> Chart:
    found = result(s.backtest())
    plot = Plot(ORIGIN, s.unit).line(
        found.outcomes, "What happened", GREY, width=4, hover="What happened, smoothed"
    )
    for window, colour in zip(sorted(s.picked), COLOURS, strict=False):
        plot.line(found.forecasts[window], f"{window}-year window", colour)
    if s.data.simulated and s.truth and s.convention == "exact":
        terms = s.model_dump(include={"age", "to_age", "basis"})
        # At no interest, an annuity is a life expectancy.
        interest = s.interest if s.quantity == "annuity" else 0.0
        truth = run(mc.annuity, simulated_truth(s.source()), interest=interest, **terms)
        lag = 1 if s.basis == "cohort" else s.horizon
        true_line(plot, truth.shift(-lag).reindex(found.outcomes.index))
    never = [window for window in s.picked if found.forecasts[window].isna().all()]
    notes = [f"No window of {runs(never)} years could be fitted."] if never else []
    misses, title = found.misses[list(s.picked)], "What happened"
    if misses.notna().any(axis=None):
        title += f" exceeded {words.share_where(misses < 0, misses)} of these forecasts"
    caption = f"{words.capitalised(s.name())}. What happened is smoothed, as in the thesis."
    return Chart(title, caption, figure(plot), notes, s.name())


def latest(s: WindowsSettings, column: str) -> pd.Series:
    """One column of the forecasts made from the last year, by window."""
    values = result(s.backtest()).latest[column]
    if values.isna().all():
        raise mc.DataError(
            f"No window that ends in {s.years_with_data[1]} can be fitted. "
            "Under More settings, lower “Up to age”."
        )
    return values


def shock_warnings(s: WindowsSettings) -> list[str]:
    """A warning if the windows that end in the last year end in or just after a shock."""
    lives = replace(s.source(), ages=(s.age, s.to_age - 1))
    shock = findings.shock_in_window(lives, s.years_with_data[1] - s.tried[-1] + 1)
    return [words.Caution(shock.strip())] if shock else []


def today(s: WindowsSettings) -> Chart:
    year = (
        f"those aged {s.age} in {s.years_with_data[1] + 1}"
        if s.basis == "cohort"
        else s.years_with_data[1] + s.horizon
    )
    caption = f"{words.capitalised(s.name())}, for {year}."
    values = latest(s, "forecast")
    least, most = s.unit.number(values.min()), s.unit.say(values.max())
    return Chart(
        f"Forecasts from {s.years_with_data[1]} run from {least} to {most}",
        caption,
        figure(Plot(WINDOW, s.unit).line(values)),
        shock_warnings(s),
    )


def price_range(prices: pd.Series) -> str:
    """How far the dearest window's price lies above the cheapest's."""
    return words.above(prices.max(), prices.min())


def price(s: WindowsSettings) -> Chart:
    prices, last = latest(s, "annuity"), s.years_with_data[1]
    title = f"It prices a pension at {PRICE.say(prices.min())}"
    caption = f"From {s.age} in {last + 1} up to {s.to_age}, at {s.interest * 100:g}% interest"
    if prices.count() > 1:
        title = f"The window moves a pension’s price by {price_range(prices)}"
        caption += f": from {PRICE.say(prices.min())} to {PRICE.say(prices.max())}"
    return Chart(
        title,
        f"{caption}. The best window is dotted.",
        figure(Plot(WINDOW, PRICE).line(prices).mark(verdict(s)[0])),
        shock_warnings(s),
        subject="price",
    )


def model_fit(s: WindowsSettings) -> Chart:
    """The fit to one window, for any model but the thesis's."""
    first = s.fit_origin - s.fit_window + 1
    if first < s.years[0]:
        raise mc.DataError(
            "This window starts before the data. Lower “Window”, or raise “Last year seen”."
        )
    seen = replace(s.whole, ages=(s.age, s.to_age - 1), years=(first, s.fit_origin))
    when = f"the {s.fit_window} years up to {s.fit_origin}"
    if not mc.MODELS[s.model].has_likelihood:
        terms = {"origin": s.fit_origin, "window": s.fit_window, "horizon": min(s.run, 100)}
        past = call(
            mc.past_forecast,
            s.source(),
            model=s.model,
            age=s.age,
            to_age=s.to_age,
            **terms,
            **s.reference_options([s.model]),
        )
        plots = [
            plot.mark(s.fit_origin) for plot in three_age_plots(run(mc.Forecast.with_history, past))
        ]
        caption = "The past rates per 1,000 by year, and then the forecast."
        return Chart(
            f"{MODELS[s.model]}, from {when}", caption, compact_grid(plots), result(past).notes
        )
    fit = run(mc.fit, seen, model=s.model)
    caption = f"{fit.formula}; {fit.constraints}. Rates are per 1,000."
    return Chart(
        f"The {MODELS[s.model]} fit to {when}",
        caption,
        compact_grid(parameter_plots(fit, {})),
        fit.notes,
    )


def one_fit(s: WindowsSettings) -> Chart:
    """The fit to the window and origin that were picked."""
    if s.model in mc.MODELS:
        return model_fit(s)
    fit = run(
        mc.backtest_fit,
        s.source(),
        age=s.age,
        to_age=s.to_age,
        origin=s.fit_origin,
        window=s.fit_window,
        horizon=s.run,
    )
    return Chart(
        f"The Lee–Carter fit to the {s.fit_window} years up to {s.fit_origin}",
        "Rates are per 1,000. Over the ages b sums to 1, and over the years k sums to 0. "
        f"Its drift is {words.significant(fit.drift)} a year.",
        compact_grid(backtest_fit_plots(fit)),
    )


def side_by_side(s: WindowsSettings) -> Chart:
    pairs = [(s.population, s.sex), *(other.rpartition(":")[::2] for other in s.others)]
    tests = results(s.backtest(population=key, sex=sex) for key, sex in pairs)
    plots = {
        m: Plot(
            WINDOW,
            replace(
                s.error_unit(m), title=s.scale.capitalize() + (", squared" if m == "mse" else "")
            ),
            label,
        ).level(0)
        for m, label in MEASURES.items()
    }
    notes, best = [], []
    for (key, sex), found, colour in zip(pairs, tests, COLOURS, strict=False):
        label = population_label(key, sex)
        if isinstance(found, Exception):
            # The settings suit the first population, so another can only lack their ages or years.
            lacking = isinstance(found, mc.SettingsError)
            notes.append(
                f"{label} is not drawn. {'It lacks these ages or years.' if lacking else found}"
            )
            continue
        if found.errors["failed"].any() or found.outcomes.isna().any():
            notes.append(
                f"{label}: some forecasts could not be made or checked. "
                "Only the windows that failed least are drawn."
            )
        best.append(found.best_window(s.measure))
        for measure, plot in plots.items():
            plot.line(found.errors[measure].where(found.comparable), label, colour)
    return Chart(
        f"Side by side, the best window ranges from {min(best)} to {max(best)} years"
        if len({*best}) > 1
        else f"The best window is {best[0]} years" + (" for each" if best[1:] else ""),
        "The same backtest on each.",
        figure(*plots.values()),
        notes,
    )


def error_table(s: WindowsSettings) -> Table:
    found = result(s.backtest()).errors
    frame = found.assign(**{m: s.error_unit(m).scaled(found[[m]])[m] for m in MEASURES})
    digits = ".3f" if s.unit is YEARS_OF_LIFE else ",.0f"
    columns = {"window": ("Window", "d")} | {m: (s.error_unit(m).title, digits) for m in MEASURES}
    caption = "Bias is forecast minus outcome."
    return Table("Errors by window", caption, frame, columns | {"failed": ("Failed fits", "d")})


def foresight_warning(s: WindowsSettings) -> str:
    """The sentence for a model whose published trend has seen the outcomes. Otherwise empty."""
    model = mc.MODELS.get(s.model)
    if model is None or model.reference != "trend" or s.reference.is_pooled:
        return ""
    last = mc.published_trend("total").years[-1]
    if s.origins[0] >= last:
        return ""
    return (
        f"This is no fair test: {model.label}’s published trend was fitted up to {last}, and has "
        "seen these outcomes. Under More settings, set “Trend to lean on” to a pool."
    )


def sentence(s: WindowsSettings) -> str:
    found, (best, hindsight, _) = result(s.backtest()), verdict(s)
    measure = MEASURES[s.measure].lower()
    if len(found.errors) == 1:
        return (
            f"Only the window of {best} years was tried, and its {measure} was {hindsight}. To "
            "compare it with others, widen “Windows tried”."
        )
    if warning := foresight_warning(s):
        return warning
    worst = s.error_unit(s.measure).number(max(found.errors[s.measure][found.comparable], key=abs))
    text = (
        f"with hindsight, a window of {best} years did best: its {measure} was "
        f"{hindsight}, and the worst window’s {worst}."
    )
    warnings = short_data_warnings(s)
    if (prices := found.latest["annuity"]).count() > 1:
        text = f"the choice of window moves a pension’s price by {price_range(prices)}; {text}"
        warnings += shock_warnings(s)
    return words.with_warnings(words.capitalised(text), warnings)


PAGE = Page(
    path="/windows",
    group="What comes next?",
    name="Backtest windows",
    order=50,
    question="How much history should a forecast use?",
    settings=WindowsSettings,
    sentence=sentence,
    panels=[
        Panel("errors", errors, "two_thirds", 380, tab="Error and price", sixths=6),
        Panel("price", price, "third", 300, tab="Error and price", sixths=6),
        Panel("by_window", error_table, is_table=True, tab="Error and price"),
        Panel("outcomes", outcomes, height=360, tab="Past forecasts", sixths=6),
        Panel("fair", fair_choice, "half", 260, tab="Past forecasts"),
        Panel("today", today, "half", 260, tab="Past forecasts"),
        Panel("map", error_map, "half", 400, on_click=inspect_fit, tab="Each fit", sixths=6),
        Panel("fit", one_fit, "half", 380, tab="Each fit", sixths=6),
        Panel("league", league_table, height=330, is_table=True, tab="Model league", sixths=6),
        Panel("others", side_by_side, "row", 300, tab="Other populations"),
    ],
    main_controls=["age"],
    buttons=[
        Button("long_series", "Open a long series", "sentence", long_series, lambda s: s.is_short)
    ],
    method="""
For each past year, the rates are smoothed again (bias corrected, bandwidths 4 and 4) with no later
year in sight. Lee–Carter is fitted to each window that ends there, by singular value decomposition,
and its index is carried on in a straight line from the fitted rates:

```
log m(x, t) = a(x) + b(x) k(t)        drift = (last k − first k) / (window − 1)
```

Any other model is fitted to the raw counts of the window, and forecast with its usual options.

The outcome is the same quantity on the surface smoothed with all the chosen years. A window that
holds a missing or zero rate cannot be fitted, and is marked.

The best window is known only afterwards. The fair choice in a year takes the window whose earlier
forecasts had the least mean absolute error *as far as they had run by then*, on the surface as
then known. With no record yet, it takes the longest window.

The league table forecasts the period figure from up to ten past years, three apart, and scores it
on raw rates, up to age 95 at most. Each 90% interval comes from 200 simulated paths. Forecasts from
nearby years share their luck, so small differences in the table mean little.

The thesis takes survival as 1 − m, which understates life expectancy at 65 by about 0.3 years.
That convention is under More settings, for reproducing its figures only.

Source: Wohlfart, *Mortality predictions for longevity analysis and annuity valuation*, chapters 5
to 9.
""",
)
