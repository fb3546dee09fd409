"""The Smoothing page: estimators, their bandwidths or penalties, and signs of a poor choice."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import catalogue, result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.colour_scales import RESIDUALS, rate_levels
from mortality_ui.figures.contours import rate_contours
from mortality_ui.figures.map_overlays import PROFILE_COLOURS, MapLine, Overlays, lines_through
from mortality_ui.figures.maps import lexis_map
from mortality_ui.page import Button, Changes, Chart, Page, Panel, Table, mark_cell
from mortality_ui.plotting.profiles import profile_plot, small_profile
from mortality_ui.plotting.smoothing import bandwidth_map, penalty_plot, small_bandwidth_map
from mortality_ui.settings.controls import Choice, Nested, Toggle
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.panels import findings
from mortality_ui.shared.panels.surfaces import line_through
from mortality_ui.shared.settings.controls import TRUTH, age_slider, year_slider
from mortality_ui.shared.settings.selection import Selection
from mortality_ui.shared.settings.smoothing import Smoothing, amounts_in_words
from mortality_ui.text import words

BANDWIDTHS_TRIED = (1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15, 20)
LEFT_OUT = {"cell": "One cell", "death": "One death"}
LOSSES = {"deviance": "Deviance", "squared": "Squared"}
CRITERIA = {"bic": "BIC", "aic": "AIC", "gcv": "GCV"}
CUTS = ("by_age", "by_year")
SURFACE_TAB, FIT_TAB = "Smoothed surface", "Residuals and fit"
T = TypeVar("T")


def is_penalised(s: "SmoothingSettings") -> bool:
    return s.smoothing.is_penalised


def for_kernels(label: str, options: Mapping[str, str]) -> Choice["SmoothingSettings"]:
    return Choice(label, options, buttons=True, place="more", shown=lambda s: not is_penalised(s))


setting = SettingOf["SmoothingSettings"]()


class SmoothingSettings(Selection):
    smoothing: Smoothing = setting(Nested())
    year: int = setting(year_slider("Year of the cut by age"))
    age: int = setting(age_slider("Age of the cut by year", 70))
    truth: bool = setting(TRUTH)
    criterion: str = setting(Choice("Choose by", CRITERIA, buttons=True, shown=is_penalised))
    overdispersion: bool = setting(
        Toggle(
            "Allow for overdispersion",
            default=True,
            place="more",
            shown=lambda s: is_penalised(s) and s.criterion != "gcv",
        )
    )
    leave_out: str = setting(for_kernels("Cross-validation leaves out", LEFT_OUT))
    loss: str = setting(for_kernels("Cross-validation loss", LOSSES))

    def shown(self) -> Call[mc.Surface]:
        """The smoothed surface, cut to the chosen ages and years."""
        surface = self.smoothing.surface(self)
        return call(mc.Surface.select, surface, ages=self.single_ages, years=self.years)

    def effective_parameters(self, **amounts: float) -> float:
        """The smoother's effective parameters, with any other `amounts` of smoothing."""
        whole = run(mc.smooth, self.smoothing.source(self), **self.smoothing.options() | amounts)
        return whole.select(ages=self.single_ages, years=self.years).effective_parameters

    def scored(self, function: Callable[..., T], **more: object) -> Call[T]:
        """A call of a function that scores the smoother on the chosen ages and years."""
        block = {"ages": self.single_ages, "years": self.years}
        return call(
            function, self.smoothing.source(self), **block, **more, **self.smoothing.shape()
        )

    def choice(self) -> Call[mc.BandwidthChoice]:
        tried = {"age_bandwidths": BANDWIDTHS_TRIED, "year_bandwidths": BANDWIDTHS_TRIED}
        return self.scored(mc.choose_bandwidth, leave_out=self.leave_out, loss=self.loss, **tried)

    def by_criterion(self, function: Callable[..., T], **more: object) -> Call[T]:
        return self.scored(
            function, criterion=self.criterion, overdispersion=self.overdispersion, **more
        )

    def best(self) -> dict[str, float]:
        """The best bandwidths or penalties, on each axis that has anything to smooth along."""
        chosen = self.by_criterion(mc.choose_penalty) if is_penalised(self) else self.choice()
        amounts = {name: getattr(result(chosen), name) for name in self.smoothing.amounts()}
        return {name: value for name, value in amounts.items() if value}


def cut_lines(s: SmoothingSettings) -> list[MapLine]:
    lines = lines_through(s.age, s.year, s.single_ages, s.years)
    return [lines[along] for along in CUTS]


def smoothed_map(s: SmoothingSettings) -> Chart:
    surface = result(s.smoothing.surface(s))
    rates, residuals = s.cut(surface.rates), run(mc.Surface.residuals, s.shown(), s.whole)
    scale = rate_levels(catalogue().load(replace(s.selected, ages=s.single_ages)))
    overlays = Overlays(cut_lines(s), rate_contours(rates, s.data))
    blended = s.smoothing.years_blended(s.smoothing.source(s), s.year)
    truth = " The dashed line is the true hazard." if s.data.simulated and s.truth else ""
    return Chart(
        f"Deaths stray from this surface in {words.share_where(residuals.abs() > 2, residuals)} "
        "of the cells",
        "Chance gives up to about 5%. Ragged contours follow the noise.",
        lexis_map({"": rates}, scale, s.data, overlays=overlays, kinds=["smoothed"]),
        [
            *surface.notes,
            *scale.notes(rates),
            "To stray is to have a deviance residual beyond ±2.",
            f"In the cuts, dots are raw rates. The curve for {s.year} draws on {blended}.{truth}",
        ],
        hint="Click to cut.",
    )


def fit_in_year(s: SmoothingSettings) -> str:
    youngest, oldest = s.single_ages
    if reason := findings.why_too_thin(s.selected, youngest, oldest + 1).get(s.year):
        return f"The data are too thin to judge the curve: {reason}"
    residuals = run(mc.Surface.residuals, s.shown(), s.whole)[s.year]
    share = words.share_where(residuals.abs() > 2, residuals)
    return f"In {s.year}, deaths stray at {share} of the ages"


def curve(along: str, s: SmoothingSettings) -> Chart:
    surface = result(s.smoothing.surface(s))
    cells = line_through(s.selected, along, age=s.age, year=s.year)
    truth = s.data.simulated and s.truth
    plot = profile_plot(cells, surface, truth=truth, colour=PROFILE_COLOURS[along])
    if along == "by_age":
        subject, title = f"{s.year}", fit_in_year(s)
        blended = s.smoothing.years_blended(s.smoothing.source(s), s.year)
        caption = f"The curve draws on {blended}. With too much smoothing, it cuts the corners."
    else:
        subject, title = f"{s.age}", findings.rate_trend(cells).replace("death rate", "rate")
        caption = "With too little smoothing, the curve chases every point."
    return Chart(title, f"Dots are raw. {caption}", small_profile(plot), surface.notes, subject)


def residual_map(s: SmoothingSettings) -> Chart:
    residuals = run(mc.Surface.residuals, s.shown(), s.whole)
    return Chart(
        f"Residuals beyond ±2: {words.share_where(residuals.abs() > 2, residuals)} of the cells",
        "Chance gives speckle, and up to about 5%. Stripes or patches are real features that were "
        "smoothed away.",
        lexis_map({"": residuals}, RESIDUALS, s.data, overlays=Overlays(cut_lines(s))),
        RESIDUALS.notes(residuals),
    )


def penalty_curves(s: SmoothingSettings) -> Chart:
    chosen, name = s.by_criterion(mc.choose_penalty), CRITERIA[s.criterion]
    scores: pd.DataFrame = result(s.by_criterion(mc.penalty_scores, around=chosen))
    plot = penalty_plot(scores, name)
    return Chart(
        f"{name} chooses {amounts_in_words(s.best())}",
        "Each line moves one penalty.",
        figure(plot),
        [
            *result(chosen).notes,
            f"About that fit, deaths vary {result(chosen).dispersion:.1f} times as much as "
            "Poisson’s.",
        ],
    )


def validation_map(s: SmoothingSettings) -> Chart:
    if is_penalised(s):
        return penalty_curves(s)
    choice = result(s.choice())
    excess = run(mc.BandwidthChoice.excess, s.choice())
    own = s.smoothing.year_bandwidth, s.smoothing.age_bandwidth
    return Chart(
        f"Bandwidths of {choice.age_bandwidth:g} (age) and {choice.year_bandwidth:g} (year) "
        "predict best",
        "Cross-validation: darker is better.",
        small_bandwidth_map(bandwidth_map(choice, excess, own)),
        [*choice.notes, f"Each {s.leave_out} is left out and predicted from the rest."],
        hint="Click a pair to apply it.",
    )


def bandwidths(age: float, year: float) -> Changes:
    return {"smoothing.age_bandwidth": age, "smoothing.year_bandwidth": year}


def apply_clicked(s: SmoothingSettings, point: Mapping[str, Any]) -> Changes:
    if is_penalised(s):
        return {}
    return bandwidths(BANDWIDTHS_TRIED[round(point["y"])], BANDWIDTHS_TRIED[round(point["x"])])


def apply_best(s: SmoothingSettings) -> Changes:
    if not is_penalised(s):
        return bandwidths(*s.best().values())
    return {f"smoothing.log_{name}": round(math.log10(p), 2) for name, p in s.best().items()}


def fit_table(s: SmoothingSettings) -> Table:
    columns = {
        "ages": ("Ages", ""),
        "deaths": ("Actual deaths", ",.0f"),
        "expected": ("Smoothed deaths", ",.0f"),
        "actual_to_expected": ("Actual over smoothed", ".1%"),
        "effective_parameters": ("Effective parameters", ",.1f"),
        "dispersion": ("Dispersion", ".2f"),
    }
    return Table(
        "The fit by age",
        "Above 100%, the smoother understates mortality. Dispersion is near 1 when only chance "
        "is left.",
        run(mc.fit_by_age, s.shown(), s.whole),
        columns,
    )


def sentence(s: SmoothingSettings) -> str:
    cells, parameters = catalogue().load(s.selected).cells.occupied, s.effective_parameters()
    if cells == 1:
        return "One cell shows neither. Widen “Ages” or “Years”."
    summary = (
        f"The smoother boils {cells:,} noisy death rates down to "
        f"{words.counted(round(parameters), 'effective parameter')}"
    )
    if round(parameters) >= cells:
        summary = f"The smoother leaves all {cells:,} noisy death rates as they are"
    best, own = s.best(), s.smoothing.amounts()
    judge = CRITERIA[s.criterion] if is_penalised(s) else "cross-validation"
    if all(math.isclose(own[name], value, rel_tol=0.02) for name, value in best.items()):
        return f"{summary}, and by {judge} this much smoothing is the best."
    amount = "less" if parameters < s.effective_parameters(**best) else "more"
    return f"{summary}, but by {judge} it does better with {amount} smoothing."


PAGE = Page(
    path="/smoothing",
    group="What happened?",
    name="Smoothing",
    order=20,
    question="What is signal, and what is noise?",
    settings=SmoothingSettings,
    sentence=sentence,
    panels=[
        Panel(
            "surface",
            smoothed_map,
            "two_thirds",
            340,
            on_click=mark_cell,
            tab=SURFACE_TAB,
            sixths=4,
        ),
        Panel(
            "validation",
            validation_map,
            "third",
            300,
            on_click=apply_clicked,
            tab=SURFACE_TAB,
            sixths=4,
        ),
        *(
            Panel(along, partial(curve, along), "half", 220, tab=SURFACE_TAB, sixths=2)
            for along in CUTS
        ),
        Panel("residuals", residual_map, height=340, on_click=mark_cell, tab=FIT_TAB, sixths=6),
        Panel("fit", fit_table, height=None, is_table=True, tab=FIT_TAB),
    ],
    main_controls=[
        f"smoothing.{amount}"
        for amount in ("age_bandwidth", "year_bandwidth", "log_age_penalty", "log_year_penalty")
    ],
    buttons=[Button("choose", "Choose for me", "smoothing.log_year_penalty", apply_best)],
    method="""
K sums the cells around each cell, with weights that fall to nothing one bandwidth away. With D for
deaths and E for exposure:

```
local constant   K(D) / K(E)
local linear     the height of a plane through the raw rates, weighted by K and E
bias corrected   P × K(D) / K(P × E),  where the pilot P is a wide local constant
```

The local constant understates mortality at old ages, where exposure falls fast, and lags behind
the trend in the first and last years. Local linear mends the edges, and bias correction the old
ages. Age 0 is smoothed over years only, since infant mortality is a real jump.

The effective number of parameters adds up how far each cell's fit follows its own deaths.
Cross-validation predicts each cell without its own deaths and adds up the misses. The squared
loss, Σ E × (prediction − raw rate)², is the paper's, and the oldest ages dominate it. Poisson
deviance weighs all ages by their information. On national data, leaving out one death at a time
runs to the smallest bandwidths.

Whittaker and P-splines make the Poisson deviance plus a penalty on roughness as small as they can.
Whittaker penalises differences between the log rates themselves. A P-spline builds the log rates
from cubic pieces, and penalises differences between their coefficients. Smoothing along age alone
graduates each year by itself. With n cells and p effective parameters:

```
AIC = deviance + 2 p      BIC = deviance + p log n      GCV = n deviance / (n − p)²
```

National deaths vary more than Poisson's, and AIC and BIC then smooth too little. Allowing for
overdispersion divides the deviance by the dispersion. GCV does that by itself.

Sources: Macdonald, Richards and Currie, *Modelling Mortality with Actuarial Applications*,
chapters 11 and 12; Fledelius, Guillen, Nielsen and Vogelius, *Two-dimensional hazard estimation
for longevity analysis*, appendix; Wohlfart, *Mortality predictions for longevity analysis and
annuity valuation*, chapter 4.
""",
)
