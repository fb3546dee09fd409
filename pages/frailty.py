"""Frailty models, and the visual test of whether they fit."""

from dataclasses import replace
from typing import Annotated, Any

import pandas as pd

import mortality_core as mc
from mortality_core.arrays import Span
from mortality_core.data.profiles import profile
from mortality_core.data.surface import Surface
from mortality_core.laws.curve import POOR_FIT
from mortality_core.laws.frailty import FrailtyFit
from mortality_core.laws.visual import VisualTest, do_validated_bandwidth
from mortality_ui import words
from mortality_ui.catalogue import Source
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.profiles import rate_plot, true_line
from mortality_ui.figures.template import BLUE, GREEN, GREY, ORANGE
from mortality_ui.figures.units import AGE, RATE, YEAR, Unit
from mortality_ui.page import Button, Changes, Chart, Page, Panel, Table
from mortality_ui.running.calls import Call, call
from mortality_ui.running.visit import result, run
from mortality_ui.settings.controls import Choice, Slider
from mortality_ui.settings.shared import TRUTH, Selection, interest_slider, year_slider

MODELS = {"none": "No frailty", "gamma": "Gamma", "inverse_gaussian": "Inverse Gaussian"}
LOOKS = {"none": (ORANGE, "dash"), "gamma": (BLUE, "solid"), "inverse_gaussian": (GREEN, "dot")}
BASELINES = {"log_quadratic": "Log-quadratic", "gompertz": "Gompertz"}
POSITION = Unit("Share of the fitted deaths that come earlier", 100, ".1f", suffix="%")


class FrailtySettings(Selection):
    frailty: Annotated[str, Choice("Frailty", MODELS, default="gamma")]
    baseline: Annotated[str, Choice("Baseline", BASELINES, buttons=True)]
    year: Annotated[int, year_slider("Year")]
    years_pooled: Annotated[
        int, Slider("Years pooled up to it", lambda s: (1, s.year - s.years[0] + 1))
    ]
    from_age: Annotated[
        int,
        Slider(
            "Fit from age", lambda s: (s.single_ages[0], min(s.single_ages[1] - 10, 85)), default=40
        ),
    ]
    bandwidth: Annotated[
        float,
        Slider(
            "Bandwidth of the test",
            (0.04, 1),
            default=0.17,
            step=0.005,
            hint="The button chooses by do-validation.",
        ),
    ]
    truth: Annotated[bool, TRUTH]
    interest: Annotated[float, interest_slider(place="effect")]

    @property
    def with_frailty(self) -> str:
        """The model to set against none."""
        return "gamma" if self.frailty == "none" else self.frailty

    @property
    def pooled(self) -> Span:
        return self.year - self.years_pooled + 1, self.year

    def source(self, years: Span) -> Source:
        return replace(self.whole, ages=(self.from_age, self.ages[1]), years=years)

    def fit(self, frailty: str) -> Call[FrailtyFit]:
        return call(
            mc.fit_frailty, self.source(self.pooled), frailty=frailty, baseline=self.baseline
        )

    def rate_tables(self) -> dict[str, Surface]:
        return super().rate_tables() | {"Fitted": result(self.fit(self.frailty)).surface}

    def test(self, frailty: str) -> VisualTest:
        return run(mc.visual_test, self.fit(frailty), bandwidth=self.bandwidth)

    def label(self, frailty: str) -> str:
        return MODELS[frailty] + ("" if result(self.fit(frailty)).converged else " (not converged)")

    def old_age(self) -> int:
        return min(95, self.single_ages[1])

    def when(self) -> str:
        first, last = self.pooled
        return str(first) if first == last else f"{first}–{last}"


def visual_test(s: FrailtySettings) -> Chart:
    test = s.test(s.frailty)
    plot = Plot(POSITION, Unit("Observed over fitted deaths", format=".3f"))
    # The oldest ages scatter without limit, and would flatten the rest.
    points = test.points.set_index("position")["density"]
    plot.hold(points.loc[0.05:0.98], [0.98, 1.02], margin=0.2).level(1)
    plot.band(test.curve, "Chance alone (95%)", GREY, 0.22).points(points, "Single ages")
    for frailty, (colour, dash) in LOOKS.items():
        width = 2.8 if frailty == s.frailty else 1.6
        plot.line(s.test(frailty).curve["density"], s.label(frailty), colour, dash, width)
    plot.second_axis("Age", test.curve["age"])
    caption = (
        f"The visual test for {s.when()}. A law that fits stays near 1, and on average 5% of its "
        "curve is outside the band."
    )
    if last := [f"{age:.1f}" for age in test.crossings[-2:]]:
        caption += f" Last crossings of 1, by age: {', '.join(last)}."
    notes = list(test.notes)
    if hidden := plot.beyond_range(points):
        notes.append(f"Points beyond the edge of the chart: {hidden}. Double-click to see them.")
    return Chart(
        f"{MODELS[s.frailty]}: {test.share_outside:.0%} of the curve strays beyond chance",
        caption,
        figure(plot),
        notes,
        subject=s.when(),
    )


def do_validate(s: FrailtySettings) -> Changes:
    return {"bandwidth": run(do_validated_bandwidth, s.fit(s.frailty))}


def hazards(s: FrailtySettings) -> Chart:
    table = result(s.fit(s.frailty)).table
    plot, truth = Plot(AGE, RATE), None
    if s.years_pooled == 1:
        cells = run(profile, s.source(s.pooled), along="by_age", age=s.from_age, year=s.year)
        plot, truth = rate_plot(cells), cells.truth
    plot.hold(table["crude"], table["hazard"], margin=0.12).points(table["crude"], "Raw")
    if s.frailty != "none":
        plot.line(table["individual"], "One life", ORANGE, "dash")
    true_line(plot.line(table["hazard"], "Population"), truth if s.truth else None)
    caption = (
        "Without frailty, every life has the population’s death rate."
        if s.frailty == "none"
        else "An average newborn, and a population that keeps losing its frailest."
    )
    age, title = s.old_age(), "One life and the population are alike"
    if table["hazard"][age] < table["individual"][age]:
        gap = words.above(table["hazard"][age], table["individual"][age])
        title = f"At {age}, the population’s rate is {gap} below one life’s"
    return Chart(title, caption, figure(plot, unlisted=["Raw"]), subject="hazards")


def survivors(s: FrailtySettings) -> Chart:
    plot = Plot(AGE, Unit("Mean frailty (1 at birth)", format=".3f"))
    for frailty, (colour, dash) in LOOKS.items():
        plot.line(result(s.fit(frailty)).table["mean_frailty"], s.label(frailty), colour, dash)
    left = result(s.fit(s.with_frailty)).table["mean_frailty"][s.old_age()]
    return Chart(
        f"By {s.old_age()}, mean frailty has fallen to {left:.2f}"
        if left < 0.995
        else "The survivors are about as frail as newborns",
        f"{MODELS[s.with_frailty]} frailty, averaged over those still alive at each age.",
        figure(plot),
        subject="survivors",
    )


def residuals(s: FrailtySettings) -> Chart:
    plot = Plot(AGE, Unit("Deviance residual", format=".2f")).level(2, "dash").level(-2, "dash")
    values = result(s.fit(s.frailty)).table["residual"]
    plot.hold(values, [-2, 2]).bars(values, colour=LOOKS[s.frailty][0])
    caption = (
        f"{MODELS[s.frailty]}. If the law fits, about 19 bars in 20 end between the dashed lines."
    )
    share = words.share_where(values.abs() > 2, values)
    return Chart(
        f"Deaths stray from the law at {share} of the ages",
        caption,
        figure(plot),
        subject="residuals",
    )


def variance(s: FrailtySettings) -> Chart:
    found = run(mc.frailty_variance, s.source(s.years), frailty=s.with_frailty, baseline=s.baseline)
    estimate = found.table["estimate"]
    if estimate.isna().all():
        raise mc.DataError("No single year identifies the variance. Include more ages.")
    colour = LOOKS[s.with_frailty][0]
    plot = Plot(YEAR, Unit("Variance of frailty", format=".3f")).hold(
        estimate, 0, found.table["upper"].quantile(0.95)
    )
    plot.band(found.table, "95% interval", colour).line(estimate, "Estimate", colour, width=1.6)
    caption = (
        f"{MODELS[s.with_frailty]} frailty, fitted to each year alone. At 0, all lives are alike."
    )
    title = f"The variance lay between {estimate.min():.2f} and {estimate.max():.2f}"
    return Chart(title, caption, figure(plot), found.notes, "variance")


def by_model(s: FrailtySettings, rows: list[dict[Any, float]]) -> pd.DataFrame:
    return pd.DataFrame(rows, index=pd.Index([s.label(each) for each in MODELS], name="model"))


def comparison(s: FrailtySettings) -> Table:
    rows, notes = [], []
    for frailty, label in MODELS.items():
        fit, crossings = result(s.fit(frailty)), (float("nan"),) * 2 + s.test(frailty).crossings
        rows.append(
            {
                name: getattr(fit, name)
                for name in ("deviance", "aic", "likelihood_ratio", "p_value")
            }
            | {"before": crossings[-2], "last": crossings[-1]}
        )
        notes += [
            f"{label}: {note}" for note in fit.notes if note not in result(s.fit(s.frailty)).notes
        ]
    columns = {
        "model": ("Model", ""),
        "deviance": ("Deviance", ",.2f"),
        "aic": ("AIC", ",.2f"),
        "likelihood_ratio": ("Likelihood ratio", ",.2f"),
        "p_value": ("p-value", ".4f"),
        "before": ("Second last crossing", ".2f"),
        "last": ("Last crossing", ".2f"),
    }
    caption = "A lower AIC is better. The test is against no frailty. Crossings are ages."
    return Table("The three models compared", caption, by_model(s, rows), columns, notes)


def parameters(s: FrailtySettings) -> Table:
    fits = [result(s.fit(frailty)) for frailty in MODELS]
    rows = [
        fit.parameters.to_dict() | fit.standard_errors.add_suffix("_error").to_dict()
        for fit in fits
    ]
    columns = {"model": ("Model", "")}
    for name, digits in {"a0": ".4f", "a1": ".5f", "a2": ".7f", "variance": ".4f"}.items():
        columns |= {
            name: (name.replace("var", "Var"), digits),
            f"{name}_error": (f"s.e. of {name}", digits),
        }
    caption = "One life’s log death rate at exact age x is a0 + a1 x + a2 x²."
    return Table("Parameters", caption, by_model(s, rows), columns)


def effect(s: FrailtySettings) -> Table:
    ages = [age for age in (65, 80, 90, 100) if age >= s.from_age]
    frame = run(
        mc.frailty_effect, s.fit("none"), s.fit(s.with_frailty), ages=ages, interest=s.interest
    )
    columns = {"age": ("Age", "d")}
    for name, label in (("expectancy", "Life expectancy"), ("annuity", "Annuity")):
        columns |= {
            f"{name}_without": (f"{label}, no frailty", ".3f"),
            f"{name}_with": (f"{label}, with frailty", ".3f"),
            f"{name}_change": (f"{label}, change", "+.2%"),
        }
    caption = (
        f"{s.label(s.with_frailty)} frailty against none, each law carried on to the end of life. "
        "The annuity pays 1 a year, continuously."
    )
    notes = result(s.fit(s.with_frailty)).surface.notes
    return Table("What frailty does to a valuation", caption, frame, columns, notes)


def sentence(s: FrailtySettings) -> str:
    fit, rates = result(s.fit(s.with_frailty)), words.whose(s.sex, f"death rates in {s.when()}")
    if not fit.converged:
        return f"{rates} do not settle the question: the frailty model did not converge."
    if fit.p_value >= 0.05:
        return (
            f"{rates} give no clear sign that they do: frailty improves the fit by no more "
            f"than chance could ({words.p_value(fit.p_value)})."
        )
    bend = f"{rates} bend at old ages, as they would if the frail died first"
    if fit.dispersion > POOR_FIT:
        return f"{bend}. But the model misses other features of the data, so this is only a hint."
    age = s.old_age()
    return (
        f"{bend} ({words.p_value(fit.p_value)}). In the model, those who reach {age} are "
        f"{words.above(fit.table['mean_frailty'][age], 1)} less frail than the average newborn."
    )


PAGE = Page(
    path="/frailty",
    group="Which model fits?",
    name="Frailty",
    order=40,
    question="Do the frail die first?",
    settings=FrailtySettings,
    sentence=sentence,
    panels=[
        Panel("test", visual_test, height=430),
        Panel("hazards", hazards, "half"),
        Panel("survivors", survivors, "half"),
        Panel("residuals", residuals, "half"),
        Panel("variance", variance, "half"),
        Panel("comparison", comparison, height=None, is_table=True),
        Panel("parameters", parameters, height=None, is_table=True),
        Panel("effect", effect, height=None, is_table=True),
    ],
    main_controls=["year"],
    buttons=[Button("choose", "Choose for me", "bandwidth", do_validate)],
    method="""
Each life has a fixed frailty Z, with mean 1 and variance v at birth, and dies at Z times a baseline
μ. The frail die first, so the population's rate rises more slowly than any one life's. With M the
integral of μ from birth:

```
μ(x) = exp(a0 + a1 x + a2 x²)          a2 = 0 for Gompertz
gamma              μ / (1 + v M)
inverse Gaussian   μ / √(1 + 2 v M)
```

The fit is by Poisson likelihood at mid-age. A variance cannot be negative, so the test of v = 0
halves the chi-squared p-value. A bend is consistent with frailty, and does not prove it: a wrong
baseline or misreported ages bend the rates too.

The visual test carries each age to the share of deaths that the law puts before it. If the law is
right, deaths fall evenly along that axis, with density 1. The curve is a local linear estimate of
that density, and the band is how far it strays in 1,000 samples from the law itself. Each curve
uses its own law's axis; the points, band and ages are the chosen model's. Do-validation picks the
bandwidth that best predicts each age from one side. It goes to the widest, 1, when it finds no
shape beyond noise.

Source: Spreeuw, Nielsen and Jarner, *A nonparametric visual test of mixed hazard models* (2013).
""",
)
