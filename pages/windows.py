"""Backtests of the window of history that a Lee–Carter forecast is fitted on."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import pandas as pd

import mortality_core as mc
from mortality_core.arrays import Span
from mortality_core.data.surface import true_surface
from mortality_core.forecasting import plan
from mortality_core.forecasting.backtests import Backtest
from mortality_core.forecasting.target import years_to_outcome
from mortality_core.life_tables.quantities import by_year
from mortality_core.wording import counted, runs
from mortality_ui import words
from mortality_ui.catalogue import Source
from mortality_ui.figures.charts import figure
from mortality_ui.figures.colour_scales import around_zero, usual_size
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.maps import grid_map
from mortality_ui.figures.profiles import true_line
from mortality_ui.figures.template import BLUE, COLOURS, GREY, ORANGE
from mortality_ui.figures.units import AGE, PRICE, RATE, YEAR, YEARS_OF_LIFE, Unit
from mortality_ui.page import Changes, Chart, Page, Panel, Table
from mortality_ui.running.calls import Call, call
from mortality_ui.running.visit import catalogue, result, results, run
from mortality_ui.settings.controls import Choice, Choices, RangeSlider, Slider
from mortality_ui.settings.shared import (
    BASES,
    TRUTH,
    Selection,
    age_slider,
    interest_slider,
    population_label,
)

QUANTITIES = {"life_expectancy": "Life expectancy", "annuity": "Pension"}
MEASURES = {
    "mae": "Mean absolute error",
    "mse": "Mean squared error",
    "max": "Largest error",
    "bias": "Bias",
}
CONVENTIONS = {"exact": "Exact", "thesis": "As in the thesis"}
WINDOW = Unit("Window (years)", format="d", whole=True)
ORIGIN = Unit("Last year seen", format="d", whole=True)
YEARS_TO_LEARN_FROM = 25
"""With fewer years than this beyond one cohort's run, the page opens on the period basis."""


def rivals(s: "WindowsSettings") -> dict[str, str]:
    pairs = [
        (key, sex)
        for key in catalogue().labels
        for sex in catalogue().sexes(key)
        if (key, sex) != (s.population, s.sex)
    ]
    return {f"{key}:{sex}": population_label(key, sex) for key, sex in pairs}


def usual_origins(s: "WindowsSettings") -> Span:
    """Trying fewer windows must not change the years that they are tried on."""
    longest = max(s.windows[1], plan.usual_windows(s.unbroken(), s.run)[1])
    return plan.usual_origins(s.unbroken(), s.run, longest)


def usual_picks(s: "WindowsSettings") -> tuple[int, ...]:
    first, last = s.windows
    return tuple(sorted({max(first, min(5, last)), (first + last) // 2, last}))


class WindowsSettings(Selection):
    quantity: Annotated[str, Choice("Forecast of", QUANTITIES, buttons=True)]
    age: Annotated[int, age_slider("From age", 65)]
    basis: Annotated[
        str,
        Choice(
            "Basis", BASES, buttons=True, default=lambda s: "period" if s.is_short else "cohort"
        ),
    ]
    to_age: Annotated[int, Slider("Up to age", lambda s: (s.age + 1, s.oldest_end()), default=100)]
    horizon: Annotated[
        int,
        Slider(
            "Years ahead",
            lambda s: (1, min(50, s.spare(4))),
            default=lambda s: min(10, s.spare(0) // 3),
            shown=lambda s: s.basis == "period",
        ),
    ]
    windows: Annotated[
        Span,
        RangeSlider(
            "Windows tried",
            lambda s: (plan.SHORTEST_WINDOW, min(150, s.spare(s.run))),
            default=lambda s: plan.usual_windows(s.unbroken(), s.run),
        ),
    ]
    origins: Annotated[
        Span,
        RangeSlider(
            "Forecasts made in",
            lambda s: (min(s.years[0] + s.windows[0] - 1, s.years[1]), s.years[1] - s.run),
            default=usual_origins,
        ),
    ]
    measure: Annotated[str, Choice("Judge by", MEASURES)]
    interest: Annotated[float, interest_slider()]
    truth: Annotated[bool, replace(TRUTH, place="outcomes")]
    convention: Annotated[str, Choice("Life table convention", CONVENTIONS, place="more")]
    picked: Annotated[
        tuple[int, ...],
        Choices(
            "Windows drawn",
            lambda s: {n: str(n) for n in range(s.windows[0], s.windows[1] + 1)},
            default=usual_picks,
            place="outcomes",
        ),
    ]
    fit_origin: Annotated[
        int,
        Slider(
            "Last year seen",
            lambda s: (s.origins[0], s.years[1]),
            default=lambda s: s.origins[1],
            place="fit",
        ),
    ]
    fit_window: Annotated[
        int,
        Slider(
            "Window",
            lambda s: s.windows,
            default=lambda s: s.fit_origin - s.unbroken().start + 1,
            place="fit",
        ),
    ]
    others: Annotated[
        tuple[str, ...],
        Choices(
            "Beside",
            rivals,
            most=3,
            default=lambda s: [f"{s.population}:{sex}" for sex in ("female", "male")],
            place="others",
        ),
    ]

    def spare(self, taken: int) -> int:
        return self.years[1] - self.years[0] + 1 - taken

    @property
    def cohort_run(self) -> int:
        return max(min(100, self.single_ages[1] + 1) - self.age, 1)

    @property
    def is_short(self) -> bool:
        return self.spare(self.cohort_run) < YEARS_TO_LEARN_FROM

    def oldest_end(self) -> int:
        end = self.single_ages[1] + 1
        return min(end, self.age + self.spare(10)) if self.basis == "cohort" else end

    @property
    def run(self) -> int:
        return years_to_outcome(self.age, self.to_age, self.basis, self.horizon)

    def source(self) -> Source:
        """All ages, since the smoother draws on them; only the chosen years, as all there is."""
        return replace(self.whole, years=self.years)

    def unbroken(self) -> range:
        return plan.usable_years(self.data, self.years, self.run)

    @property
    def unit(self) -> Unit:
        return YEARS_OF_LIFE if self.quantity == "life_expectancy" else PRICE

    @property
    def scale(self) -> str:
        return "years" if self.unit is YEARS_OF_LIFE else "price of 1,000 a year"

    def error_unit(self, measure: str) -> Unit:
        unit, squared = self.unit, measure == "mse"
        spoken = (
            (unit.spoken + " squared" * squared) if unit.spoken else " on the price of 1,000 a year"
        )
        title = f"{MEASURES[measure]} ({self.scale}{', squared' * squared})"
        return Unit(title, unit.factor ** (1 + squared), ",.3~r", spoken=spoken)

    def backtest(self, **other: str) -> Call[Backtest]:
        return call(
            mc.backtest,
            self.source().but(**other),
            windows=range(self.windows[0], self.windows[1] + 1),
            origins=range(self.origins[0], self.origins[1] + 1),
            **self.model_dump(
                include={"quantity", "age", "to_age", "basis", "horizon", "interest", "convention"}
            ),
        )

    def name(self) -> str:
        thing = "life expectancy" if self.quantity == "life_expectancy" else "price of a pension"
        return f"{self.basis} {thing} from {self.age} to {self.to_age}"


def verdict(s: WindowsSettings) -> tuple[int, str, str]:
    """The best window, its error, and the error of the fair choice."""
    found, unit = result(s.backtest()), s.error_unit(s.measure)
    best = found.best_window(s.measure)
    return best, unit.say(found.errors[s.measure][best]), unit.number(found.fair_errors[s.measure])


def errors(s: WindowsSettings) -> Chart:
    found, best = result(s.backtest()), verdict(s)[0]
    values, complete = found.errors[s.measure], found.comparable
    plot = Plot(WINDOW, s.error_unit(s.measure)).level(0)
    plot.line(values.where(complete), "One window throughout")
    if not complete.all():
        plot.points(values.where(~complete), "Some fits failed: not comparable")
    plot.points(values.loc[[best]], "Best with hindsight", BLUE, 12)
    fair = pd.Series(found.fair_errors[s.measure], values.index)
    plot.line(fair, "Chosen with what was known then", ORANGE, "dash")
    caption = (
        f"Lee–Carter on smoothed rates: {s.name()}, forecast from {runs(found.forecasts.index)}"
        + (f", {counted(s.horizon, 'year')} ahead." if s.basis == "period" else ".")
    )
    if s.is_short and s.basis == "period":
        caption += (
            f" Following one cohort takes {s.cohort_run} years and the data have {s.spare(0)}, too "
            "few to learn from, so this opens on period forecasts."
        )
    notes = list(found.notes)
    if best == s.windows[1] > s.windows[0]:
        notes.append("The best window is the longest tried. A longer one may do better still.")
    bias = found.errors["bias"][complete]
    side = "low" if (bias < 0).all() else "high" if (bias > 0).all() else ""
    title = f"A window of {best} years " + ("did best" if len(values) > 1 else "was tried")
    return Chart(
        title + f", and on average every window forecast too {side}" * bool(side),
        caption,
        figure(plot),
        notes,
        subject=s.name(),
    )


def error_map(s: WindowsSettings) -> Chart:
    misses = result(s.backtest()).misses
    unit = replace(s.unit, title=f"Forecast minus outcome ({s.unit.spoken.strip() or 'price'})")
    scale = around_zero(unit, usual_size(unit, misses))
    return Chart(
        f"Forecasts fell short in {words.share_where(misses < 0, misses)} of the cases",
        "Blue fell short of what happened, and grey could not be fitted. Click a cell "
        "to see its fit below.",
        grid_map(misses.T, scale, ORIGIN, WINDOW),
        scale.notes(misses),
    )


def inspect_fit(s: WindowsSettings, point: Mapping[str, Any]) -> Changes:
    return {"fit_origin": round(point["x"]), "fit_window": round(point["y"])}


def fair_choice(s: WindowsSettings) -> Chart:
    chosen, (best, hindsight, fair) = result(s.backtest()).fair["window"], verdict(s)
    plot = Plot(ORIGIN, WINDOW).line(pd.Series(best, chosen.index), "Best with hindsight")
    shared = words.share_where(chosen == best, chosen)
    return Chart(
        f"The best window was picked in {shared} of the years",
        f"{MEASURES[s.measure]}: {hindsight} with hindsight, and {fair} choosing at the time.",
        figure(plot.points(chosen, "Chosen at the time", ORANGE, 7)),
        subject="fair",
    )


def outcomes(s: WindowsSettings) -> Chart:
    found = result(s.backtest())
    plot = Plot(ORIGIN, s.unit).line(found.outcomes, "What happened", GREY, width=4)
    for window, colour in zip(sorted(s.picked), COLOURS, strict=False):
        plot.line(found.forecasts[window], f"{window}-year window", colour)
    if s.truth and s.data.simulated and s.convention == "exact":
        terms = s.model_dump(include={"age", "to_age", "basis", "interest"})
        truth = run(by_year, call(true_surface, s.source()), s.quantity, **terms)
        lag = 1 if s.basis == "cohort" else s.horizon
        true_line(plot, truth.shift(-lag).reindex(found.outcomes.index))
    never = [window for window in s.picked if found.forecasts[window].isna().all()]
    notes = [f"No window of {runs(never)} years could be fitted."] if never else []
    misses, title = found.misses[list(s.picked)], "What happened"
    if misses.notna().any(axis=None):
        title += f" exceeded {words.share_where(misses < 0, misses)} of these forecasts"
    return Chart(title, f"{words.capitalised(s.name())}.", figure(plot), notes, s.name())


def latest(s: WindowsSettings, column: str) -> pd.Series:
    values = result(s.backtest()).latest[column]
    if values.isna().all():
        raise mc.DataError(
            f"No window that ends in {s.years[1]} can be fitted. Choose a lower age to end at."
        )
    return values


def today(s: WindowsSettings) -> Chart:
    year = (
        f"those aged {s.age} in {s.years[1] + 1}" if s.basis == "cohort" else s.years[1] + s.horizon
    )
    caption = f"{words.capitalised(s.name())}, for {year}."
    values = latest(s, "forecast")
    least, most = s.unit.number(values.min()), s.unit.say(values.max())
    return Chart(
        f"Forecasts from {s.years[1]} run from {least} to {most}",
        caption,
        figure(Plot(WINDOW, s.unit).line(values)),
    )


def price(s: WindowsSettings) -> Chart:
    prices = latest(s, "annuity")
    return Chart(
        f"The window moves a pension’s price by {words.above(prices.max(), prices.min())}",
        f"From {s.age} in {s.years[1] + 1} up to {s.to_age}, at {s.interest * 100:g}% interest: "
        f"between {PRICE.say(prices.min())} and {PRICE.say(prices.max())}.",
        figure(Plot(WINDOW, PRICE).line(prices)),
    )


def one_fit(s: WindowsSettings) -> Chart:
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
        f"b sums to 1 and k to 0. The drift is {words.significant(fit.drift)} a year.",
        figure(
            Plot(AGE, RATE, "Average rate, exp(a)").line(fit.by_age["average_rate"]),
            Plot(AGE, Unit("b"), "Each age’s share of change").level(0).line(fit.by_age["b"]),
            Plot(YEAR, Unit("k"), "The index, carried on")
            .line(fit.index)
            .line(fit.projection, dash="dot", heading="forecast"),
        ),
    )


def side_by_side(s: WindowsSettings) -> Chart:
    pairs = [(s.population, s.sex), *(other.rpartition(":")[::2] for other in s.others)]
    tests = results(s.backtest(population=key, sex=sex) for key, sex in pairs)
    plots = {
        m: Plot(
            WINDOW,
            replace(s.error_unit(m), title=s.scale.capitalize() + ", squared" * (m == "mse")),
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
        else f"The best window is {best[0]} years for all that are drawn",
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


def sentence(s: WindowsSettings) -> str:
    found, (best, hindsight, fair) = result(s.backtest()), verdict(s)
    if len(found.errors) == 1:
        return (
            f"Only the window of {best} years was tried, so there is nothing to compare. Its "
            f"{MEASURES[s.measure].lower()} was {hindsight}."
        )
    worst = s.error_unit(s.measure).number(max(found.errors[s.measure][found.comparable], key=abs))
    return (
        f"With hindsight, the last {best} years were the best guide: their "
        f"{MEASURES[s.measure].lower()} was {hindsight}, and the worst window’s {worst}. A window "
        f"chosen only from what was known at the time gave {fair}."
    )


PAGE = Page(
    path="/windows",
    group="What comes next?",
    name="Windows",
    order=50,
    question="How much history should a forecast use?",
    settings=WindowsSettings,
    sentence=sentence,
    panels=[
        Panel("errors", errors, height=400),
        Panel("map", error_map, "half", on_click=inspect_fit),
        Panel("fair", fair_choice, "half"),
        Panel("fit", one_fit, "row", 250),
        Panel("outcomes", outcomes),
        Panel("today", today, "half", 260),
        Panel("price", price, "half", 260),
        Panel("others", side_by_side, "row", 280),
        Panel("by_window", error_table, is_table=True),
    ],
    main_controls=["age"],
    method="""
For each past year, the rates are smoothed again (bias corrected, bandwidths 4 and 4) with no later
year in sight. Lee–Carter is fitted to each window that ends there, by singular value decomposition,
and its index is carried on in a straight line from the fitted rates:

```
log m(x, t) = a(x) + b(x) k(t)        drift = (last k − first k) / (window − 1)
```

The outcome is the same quantity on the surface smoothed with all the chosen years. A window that
holds a missing or zero rate cannot be fitted, and is marked.

The best window is known only afterwards. The fair choice in a year takes the window whose earlier
forecasts had the least mean absolute error *as far as they had run by then*, on the surface as
then known. With no record yet, it takes the longest window.

The thesis takes survival as 1 − m, which understates life expectancy at 65 by about 0.3 years.
That convention is under More settings, for reproducing its figures only.

Source: Wohlfart, *Mortality predictions for longevity analysis and annuity valuation*, chapters 5
to 9.
""",
)
