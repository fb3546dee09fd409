"""The panels and the sentence that the forecasting pages share."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.calls import call
from mortality_ui.execution.context import catalogue, result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.colour_scales import rate_levels
from mortality_ui.figures.lines import Plot, rule
from mortality_ui.figures.maps import grid_map
from mortality_ui.figures.template import BLUE, COLOURS, GREY, ORANGE, SKY
from mortality_ui.figures.units import AGE, IMPROVEMENT, YEAR
from mortality_ui.page import Chart, Table
from mortality_ui.plotting.forecasts import add_fan
from mortality_ui.shared.settings.forecasts.projecting import Projecting
from mortality_ui.text import words
from mortality_ui.text.words import cautions, runs, with_warnings

_FAN_SHARE, _MODELS_SHARE = 0.62, 0.8
"""Of a figure's width, for the future. Models need more, since they start as one bundle."""
_MIN_YEARS_SHOWN = 4


def observed(s: Projecting) -> "pd.Series[float]":
    """The past values of the quantity, on raw rates.

    They are on the period basis, since no recent cohort has lived out its life.
    """
    raw, terms = call(mc.crude_surface, s.lives()), s.terms()
    if s.quantity == "hazard":
        return result(raw).rates.T[s.age]
    return run(mc.annuity if s.quantity == "annuity" else mc.life_expectancy, raw, **terms)


def observed_plot(s: Projecting) -> Plot:
    """The past values, with the years that count less in another colour."""
    past, name = observed(s), "Observed (period)" if s.follows_cohort else "Observed"
    plot = Plot(YEAR, s.unit).points(past, name)
    if len(lighter := past.index.intersection([*s.forecast.year_weights()])):
        with plot.unexported():
            plot.points(past[lighter], "Down-weighted", ORANGE, 7)
    return plot


def frame_future(s: Projecting, plot: Plot, share: float, *ahead: pd.DataFrame | pd.Series) -> int:
    """Fit the axes to the values `ahead`, which get this share of the width, and give the first
    year in view. Earlier years stay in the figure, for panning and for exports."""
    years, past = result(s.projected()).years, observed(s)
    shown = max(round(len(years) * (1 - share) / share), _MIN_YEARS_SHOWN)
    first = max(years.start - shown, int(past.index[0]))
    room = 0.012 * (years[-1] - first)
    plot.x_axis["range"] = [first - room, years[-1] + room]
    plot.fix_range(past.loc[first:], *ahead)
    return first


def weights_in_words(weights: Mapping[int, float]) -> str:
    """The years that count less, as in "2020 left out and 2021–2022 at 50%"."""
    return words.listed(
        runs(year for year in weights if weights[year] == weight)
        + (f" at {weight * 100:g}%" if weight else " left out")
        for weight in sorted({*weights.values()})
    )


def fan(s: Projecting) -> Chart:
    """The fan chart of the chosen quantity."""
    plot, outer = observed_plot(s), s.fan(s.level)
    inner = s.fan(0.5)
    paths = run(mc.Simulation.paths, s.simulation(), s.drawn) if s.drawn else None
    add_fan(plot, outer, inner, s.level, paths)
    first = frame_future(s, plot, _FAN_SHARE, outer, *([] if paths is None else [paths]))
    year, notes = outer.index[-1], list(result(s.simulation()).notes)
    forecast = result(s.projected())
    plot.interval(year, outer["estimate"][year], outer[["lower", "upper"]].iloc[-1], BLUE)
    caption = f"{forecast.label}, fitted to {runs(forecast.fitted_years)}"
    weights = s.forecast.year_weights()
    caption += f", with {weights_in_words(weights)}." if weights else "."
    if first > min(forecast.fitted_years):
        caption += f" Shown from {first}."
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
    plot, notes, lines = observed_plot(s), [], []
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
            lines.append(found)
    if not plot.ends():
        raise mc.DataError(words.Refusal(notes[0], "model", "age"))
    # A model that runs wild may leave the figure, or it would press the others together.
    frame_future(s, plot, _MODELS_SHARE, *(lines or [each.values for each in plot.series]))
    ends = [line.iloc[-1] for line in lines]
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
    # A cohort effect makes any one year's fall erratic, so the title quotes the average.
    average = run(mc.Surface.mean_improvement, s.projected())
    if (falls.max(axis=1) - falls.min(axis=1)).max() < 1e-6:
        plot.line(falls[first], "Every year")
    else:
        for year, colour in ((first, SKY), (middle, GREY), (last, ORANGE)):
            plot.line(falls[year], str(year), colour, width=1.2)
        plot.line(average, "Average", width=3)
    pace = f"{average[age]:.1%}".replace("-", "−")
    return Chart(
        f"Improvement at {age} averages {pace} a year in {first}–{last}",
        "How fast each age’s death rate falls in the central forecast.",
        figure(plot.mark(age)),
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
    text = f"{words.whose(s.sex, s.name())} is forecast to {move} {ahead}"
    if lower != upper:
        text += f", and ends between {lower} and {upper} in {s.level:.0%} of simulated futures"
    found = result(s.projected())
    if not found.credible:
        return with_warnings(
            f"Do not rely on this model here. {found.notes[0]}", cautions(found.notes)
        )
    return with_warnings(f"{text}.", cautions(found.notes))
