"""The panels and the sentence that the forecasting pages share."""

from dataclasses import replace

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.calls import call
from mortality_ui.execution.context import catalogue, result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.colour_scales import rate_levels
from mortality_ui.figures.lines import Plot, rule
from mortality_ui.figures.maps import grid_map
from mortality_ui.figures.template import BLUE, COLOURS, ORANGE, SKY
from mortality_ui.figures.units import AGE, IMPROVEMENT, YEAR
from mortality_ui.page import Chart, Table
from mortality_ui.plotting.forecasts import add_fan
from mortality_ui.shared.settings.forecasts.projecting import Projecting
from mortality_ui.text import words
from mortality_ui.text.words import cautions, runs, with_warnings


def observed(s: Projecting) -> "pd.Series[float]":
    """The past values of the quantity, on raw rates.

    They are on the period basis, since no recent cohort has lived out its life.
    """
    raw, terms = call(mc.crude_surface, s.lives()), s.terms()
    if s.quantity == "hazard":
        return result(raw).rates.T[s.age]
    return run(mc.annuity if s.quantity == "annuity" else mc.life_expectancy, raw, **terms)


def observed_plot(s: Projecting) -> Plot:
    name = "Observed (period)" if s.follows_cohort else "Observed"
    return Plot(YEAR, s.unit).points(observed(s), name)


def fan(s: Projecting) -> Chart:
    """The fan chart of the chosen quantity."""
    plot, outer = observed_plot(s), s.fan(s.level)
    inner = s.fan(0.5)
    paths = run(mc.Simulation.paths, s.simulation(), s.drawn) if s.drawn else None
    add_fan(plot, outer, inner, s.level, paths)
    year, notes = outer.index[-1], list(result(s.simulation()).notes)
    forecast = result(s.projected())
    caption = f"{forecast.label}, fitted to {runs(forecast.fitted_years)}."
    if s.quantity == "hazard":
        caption += " The fan is for the underlying rate. Raw rates scatter more."
    if s.quantity == "annuity":
        caption += f" The pension pays 1,000 a year, valued at {s.interest * 100:g}% interest."
    if s.follows_cohort:
        caption += f" Each year is for those then aged {s.age}."
    doubt = "" if forecast.credible else ", which is not credible"
    return Chart(
        f"{words.capitalised(s.name())} is forecast at {s.unit.say(outer['estimate'][year])} "
        f"in {year}{doubt}",
        caption,
        figure(plot),
        notes,
        subject=s.name(),
    )


def side_by_side(s: Projecting) -> Chart:
    """Each model's central forecast."""
    plot, notes, ends = observed_plot(s), [], []
    for model, colour in zip(s.models, COLOURS, strict=False):
        label = mc.MODELS[model].label
        try:
            found = result(s.values(model))
        except (mc.DataError, mc.SettingsError) as refusal:
            why = "It lacks this age." if isinstance(refusal, mc.SettingsError) else refusal
            notes.append(f"{label} is not drawn. {why}")
            continue
        credible = result(s.projected(model)).credible
        name, dash = (label, "solid") if credible else (f"{label} (not credible)", "dot")
        plot.line(found, name, colour, dash, 3 if model == s.forecast.model else 1.8)
        own = set(result(s.projected(model)).notes) - set(result(s.projected()).notes)
        notes += [f"{label}: {note}" for note in sorted(own) if "youngest cohorts" not in note]
        if credible:
            ends.append(found.iloc[-1])
    if not plot.ends():
        raise mc.DataError(notes[0])
    year, title = result(s.projected()).years[-1], "No model drawn is credible on these data"
    if len(ends) > 1:
        title = (
            f"For {year}, the models range from {s.unit.number(min(ends))} to "
            f"{s.unit.say(max(ends))}"
        )
    elif ends:
        title = f"One model gives {s.unit.say(ends[0])} for {year}"
    return Chart(
        title,
        f"{words.capitalised(s.name())}. The gap is model risk, which one model’s fan leaves out.",
        figure(plot),
        notes,
        subject=s.name(),
    )


def forecast_map(s: Projecting) -> Chart:
    """The map of past rates and forecast ones."""
    found, rates = result(s.projected()), run(mc.Forecast.with_history, s.projected()).rates
    scale = rate_levels(catalogue().load(s.forecast.source(s)))
    scale = replace(scale, low=min(scale.low, max(1000 * float(found.grid.min()), scale.low / 10)))
    drawn = grid_map(rates, scale, YEAR, AGE)
    border = rule("x", found.years.start - 0.5, "dot") | {
        "xref": "x",
        "yref": "paper",
        "layer": "above",
    }
    age = min(s.age, found.ages[-1])
    start, end = found.rates.T[age].iloc[[0, -1]]
    way = f"{'falls' if end < start else 'rises'} by {words.above(end, start)}"
    past = "Fitted" if mc.MODELS[s.forecast.model].fits_past else "Raw"
    return Chart(
        f"The rate at {age} {way if abs(end / start - 1) > 0.005 else 'holds'} over the forecast",
        f"{past} rates up to the dotted line, and the central forecast after it.",
        replace(
            drawn,
            layout=drawn.layout
            | {"shapes": [border | {"line": {"color": "white", "dash": "dot"}}]},
        ),
        scale.notes(rates),
    )


def improvements(s: Projecting) -> Chart:
    """The forecast improvement by age, in up to three years."""
    falls = run(mc.Surface.improvement, s.projected()).iloc[:, 1:]
    first, middle, last = falls.columns[[0, (falls.shape[1] - 1) // 2, -1]]
    plot, age = Plot(AGE, IMPROVEMENT).level(0), min(s.age, falls.index[-1])
    if (falls.max(axis=1) - falls.min(axis=1)).max() < 1e-6:
        plot.line(falls[first], "Every year")
    else:
        for year, colour in ((first, SKY), (middle, BLUE), (last, ORANGE)):
            plot.line(falls[year], str(year), colour)
    early, late = (f"{falls[year][age]:.1%}".replace("-", "−") for year in (first, last))
    later = "" if early == late else f", and {late} by {last}"
    return Chart(
        f"Improvement at {age} is {early} a year{later}",
        "How fast each age’s death rate falls in the central forecast.",
        figure(plot),
        subject="improvement",
    )


def by_year(s: Projecting) -> Table:
    """The fan's numbers."""
    digits = {"life_expectancy": ".2f", "hazard": ",.3f", "annuity": ",.0f"}[s.quantity]
    tail = (1 - s.level) / 2
    columns = {
        "year": ("Year", "d"),
        "estimate": ("Central forecast", digits),
        "lower": (f"Lower ({tail * 100:.3g}% of futures below)", digits),
        "upper": (f"Upper ({tail * 100:.3g}% above)", digits),
    }
    caption = f"{words.capitalised(s.name())}. {s.unit.title}."
    return Table("The forecast by year", caption, s.unit.scaled(s.fan(s.level)), columns)


def sentence(s: Projecting) -> str:
    table = s.fan(s.level)
    # Not the last raw figure, which may be a freak.
    start = table["estimate"].iloc[:1]
    before, after, lower, upper = s.unit.alike(start.iloc[0], *table.iloc[-1])
    ahead = f"{after}{s.unit.spoken} in {table.index[-1]}"
    way = "rise" if table["estimate"].iloc[-1] > start.iloc[0] else "fall"
    move = "stay near" if before == after else f"{way} from {before} in {start.index[0]} to"
    text = f"{words.whose(s.sex, s.name())} is forecast to {move} {ahead}."
    if lower != upper:
        text += f" In {s.level:.0%} of simulated futures it ends between {lower} and {upper}."
    found = result(s.projected())
    if not found.credible:
        return with_warnings(
            f"Do not rely on this model here. {found.notes[0]}", cautions(found.notes)
        )
    return with_warnings(text, cautions(found.notes))
