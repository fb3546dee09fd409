"""The Smoothing page: estimators, their bandwidths or penalties, and signs of a poor choice."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import catalogue, result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.colour_scales import RESIDUALS
from mortality_ui.figures.maps import lexis_map
from mortality_ui.page import Button, Changes, Chart, Page, Panel, Table, mark_cell
from mortality_ui.plotting.profiles import profile_plot
from mortality_ui.plotting.smoothing import bandwidth_map, penalty_plot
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
T = TypeVar("T")


def is_penalised(s: "SmoothingSettings") -> bool:
    return s.smoothing.is_penalised


def for_kernels(label: str, options: Mapping[str, str]) -> Choice["SmoothingSettings"]:
    return Choice(label, options, buttons=True, place="more", shown=lambda s: not is_penalised(s))


setting = SettingOf["SmoothingSettings"]()


class SmoothingSettings(Selection):
    smoothing: Smoothing = setting(Nested())
    year: int = setting(year_slider("Year shown by age"))
    age: int = setting(age_slider("Age shown by year", 70))
    truth: bool = setting(TRUTH)
    criterion: str = setting(
        Choice("Choose by", CRITERIA, buttons=True, place="validation", shown=is_penalised)
    )
    overdispersion: bool = setting(
        Toggle(
            "Allow for overdispersion",
            default=True,
            place="validation",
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


def fit_in_year(s: SmoothingSettings) -> str:
    youngest, oldest = s.single_ages
    if reason := findings.why_too_thin(s.selected, youngest, oldest + 1).get(s.year):
        return f"The data are too thin to judge the curve: {reason}"
    residuals = run(mc.Surface.residuals, s.shown(), s.whole)[s.year]
    share = words.share_where(residuals.abs() > 2, residuals)
    return f"In {s.year}, deaths stray from the curve at {share} of the ages"


def curve(along: str, s: SmoothingSettings) -> Chart:
    surface = result(s.smoothing.surface(s))
    cells = line_through(s.selected, along, age=s.age, year=s.year)
    plot = profile_plot(cells, surface, truth=s.data.simulated and s.truth)
    if along == "by_age":
        subject, title = f"{s.year}", fit_in_year(s)
        blended = s.smoothing.years_blended(s.smoothing.source(s), s.year)
        caption = f"The curve draws on {blended}. With too much smoothing, it cuts the corners."
    else:
        subject, title = f"{s.age}", findings.rate_trend(cells)
        caption = "With too little smoothing, the curve chases every point."
    return Chart(title, caption, figure(plot), surface.notes, subject)


def residual_map(s: SmoothingSettings) -> Chart:
    residuals = run(mc.Surface.residuals, s.shown(), s.whole)
    return Chart(
        f"Residuals beyond ±2: {words.share_where(residuals.abs() > 2, residuals)} of the cells",
        "Chance gives speckle, and up to about 5%. Stripes or patches are real features that were "
        "smoothed away.",
        lexis_map({"": residuals}, RESIDUALS, s.data),
        RESIDUALS.notes(residuals),
    )


def penalty_curves(s: SmoothingSettings) -> Chart:
    chosen, name = s.by_criterion(mc.choose_penalty), CRITERIA[s.criterion]
    scores: pd.DataFrame = result(s.by_criterion(mc.penalty_scores, around=chosen))
    plot = penalty_plot(scores, name)
    return Chart(
        f"{name} chooses {amounts_in_words(s.best())}",
        "Each line moves one penalty from the best. Lower is better. Deaths vary "
        f"{result(chosen).dispersion:.1f} times as much as Poisson’s about that fit.",
        figure(plot),
        result(chosen).notes,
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
        f"Each {s.leave_out} is left out and predicted from the rest; darker is better.",
        bandwidth_map(choice, excess, own),
        choice.notes,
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
        return "One cell shows neither. Widen the ages or years."
    summary = (
        f"The smoother boils {cells:,} noisy death rates down to "
        f"{parameters:,.0f} free numbers (its effective parameters)."
    )
    best, own = s.best(), s.smoothing.amounts()
    judge = f"By {CRITERIA[s.criterion]}, this" if is_penalised(s) else "This"
    if all(math.isclose(own[name], value, rel_tol=0.02) for name, value in best.items()):
        return (
            f"{summary} {judge} much smoothing is the best at predicting rates that it has not "
            "seen."
        )
    amount = "less" if parameters < s.effective_parameters(**best) else "more"
    return (
        f"{summary} Unseen rates are best predicted with {amount} smoothing: "
        f"{amounts_in_words(best)}."
    )


PAGE = Page(
    path="/smoothing",
    group="What happened?",
    name="Smoothing",
    order=20,
    question="What is signal, and what is noise?",
    settings=SmoothingSettings,
    sentence=sentence,
    panels=[
        *(Panel(along, partial(curve, along), "half", 400) for along in ("by_age", "by_year")),
        Panel("residuals", residual_map, "half", 340, on_click=mark_cell),
        Panel("validation", validation_map, "half", 340, on_click=apply_clicked),
        Panel("fit", fit_table, height=None, is_table=True),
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
