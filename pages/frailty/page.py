"""The Frailty page: which law fits best, the visual test, and the frailty models."""

from typing import Any

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.context import result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import BLUE, GREEN, ORANGE, PINK
from mortality_ui.figures.units import AGE, RATE, Unit
from mortality_ui.page import Button, Changes, Chart, Page, Panel, Table
from mortality_ui.plotting.laws import (
    add_frailty_hazards,
    residual_plot,
    variance_plot,
    visual_plot,
)
from mortality_ui.plotting.profiles import rate_plot, true_line
from mortality_ui.shared.panels.surfaces import line_through
from mortality_ui.text import words

from . import best_fit, laws
from .settings import FRAILTY, MODELS, FrailtySettings

LINE_STYLES = {
    "none": (ORANGE, "dash"),
    "gamma": (BLUE, "solid"),
    "inverse_gaussian": (GREEN, "dot"),
}
MAX_USEFUL_WIDTH = 1
"""Of an interval for the variance. The paper's estimates all lie below 0.3."""
MAX_SHARE_PASSING, MAX_SHARE_IN_DOUBT = 0.1, 0.25
"""Of the visual test's curve outside its band. In simulations at the default bandwidth, a true law
passed five times in six, and failed about once in a hundred."""
BEST, TEST, FRAIL, ALL, PARAMETERS = "Best fit", "Visual test", "Frailty", "All laws", "Parameters"


def visual_verdict(share_outside: float) -> str:
    if share_outside <= MAX_SHARE_PASSING:
        return "passes the visual test"
    return "is borderline" if share_outside <= MAX_SHARE_IN_DOUBT else "fails the visual test"


def visual_test(s: FrailtySettings) -> Chart:
    test = run(mc.visual_test, s.under_test(), bandwidth=s.bandwidth)
    plot = visual_plot(test)
    for frailty, (colour, dash) in LINE_STYLES.items():
        if s.law == FRAILTY or frailty == s.frailty:
            width = 2.8 if (s.law, frailty) == (FRAILTY, s.frailty) else 1.2
            plot.line(s.test(frailty).curve["density"], s.label(frailty), colour, dash, width)
    if s.law != FRAILTY:
        plot.line(test.curve["density"], s.tested_label(), PINK, width=2.8)
    caption = (
        f"Deaths in {s.when()} over those that the law expects: above 1, more die than it says. "
        "Dots are single ages. If the law is right, on average 5% of the bold curve leaves the "
        "grey band."
    )
    notes = [*test.notes]
    if last := [f"{age:.1f}" for age in test.crossings[-2:]]:
        notes.append(f"The curve last crosses 1 at age {' and '.join(last)}.")
    share = words.percent(test.share_outside) if test.share_outside else "none"
    return Chart(
        f"{s.tested_label()} {visual_verdict(test.share_outside)}: {share} of its curve lies "
        "beyond chance",
        caption,
        figure(plot, unlisted=["Single ages"]),
        notes,
        subject=s.when(),
    )


def do_validate(s: FrailtySettings) -> Changes:
    """The change of settings to the bandwidth that do-validation chooses."""
    return {"bandwidth": run(mc.visual_test, s.under_test()).bandwidth}


def qualified(s: FrailtySettings, finding: str) -> str:
    """A finding of the frailty model, with as much weight as the data give it."""
    fit = result(s.fit(s.with_frailty))
    if not fit.converged:
        return "The frailty model did not converge, so its lines cannot be relied on"
    if fit.p_value >= 0.05:
        return f"In the model alone, {finding}: the data do not bear it out"
    return words.capitalised(finding)


def hazards(s: FrailtySettings) -> Chart:
    fit = result(s.fit(s.frailty))
    table, plot, truth = fit.table, Plot(AGE, RATE), None
    if s.years_pooled == 1:
        cells = line_through(s.source(s.pooled), "by_age", age=s.from_age, year=s.year)
        plot, truth = rate_plot(cells), cells.truth
    true_line(add_frailty_hazards(plot, fit), truth if s.data.simulated and s.truth else None)
    caption = (
        "Without frailty, every life has the population’s death rate."
        if s.frailty == "none"
        else "An average newborn, and a population that keeps losing its frailest."
    )
    age, title = s.old_age(), "One life and the population are alike"
    if table["hazard"][age] < table["individual"][age]:
        gap = words.above(table["hazard"][age], table["individual"][age])
        title = qualified(s, f"at {age} the population’s rate is {gap} below one life’s")
    return Chart(title, caption, figure(plot, unlisted=["Raw"]), subject="hazards")


def survivors(s: FrailtySettings) -> Chart:
    plot = Plot(AGE, Unit("Mean frailty (1 at birth)", format=".3f"))
    for frailty, (colour, dash) in LINE_STYLES.items():
        plot.line(result(s.fit(frailty)).table["mean_frailty"], s.label(frailty), colour, dash)
    left = result(s.fit(s.with_frailty)).table["mean_frailty"][s.old_age()]
    fall = words.above(left, 1)
    return Chart(
        qualified(s, f"those who reach {s.old_age()} are {fall} less frail than newborns")
        if left < 0.995
        else "The survivors are about as frail as newborns",
        f"{MODELS[s.with_frailty]} frailty, averaged over those still alive at each age.",
        figure(plot),
        subject="survivors",
    )


def residuals(s: FrailtySettings) -> Chart:
    values = result(s.under_test()).table["residual"]
    plot = residual_plot(
        values, AGE, colour=LINE_STYLES[s.frailty][0] if s.law == FRAILTY else PINK
    )
    caption = (
        f"{s.tested_label()}. If the law fits, about 19 bars in 20 end between the dashed lines."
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
    plot, estimate = variance_plot(found, LINE_STYLES[s.with_frailty][0]), found.table["estimate"]
    caption = (
        f"{MODELS[s.with_frailty]} frailty, fitted to each year alone. At 0, all lives are alike."
    )
    title = (
        f"Yearly estimates of the variance run from {estimate.min():.2f} to {estimate.max():.2f}"
    )
    if not (found.table["upper"] - found.table["lower"]).median() < MAX_USEFUL_WIDTH:
        title = "The data are too thin to show the variance year by year"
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
    caption = (
        "Poisson errors. A lower AIC is better. The test is against no frailty. Crossings are ages."
    )
    return Table("The three frailty models compared", caption, by_model(s, rows), columns, notes)


def parameters(s: FrailtySettings) -> Table:
    fits = [result(s.fit(frailty)) for frailty in MODELS]
    rows = [
        fit.estimates.to_dict() | fit.standard_errors.add_suffix("_error").to_dict() for fit in fits
    ]
    columns = {"model": ("Model", "")}
    for name, digits in {"a0": ".4f", "a1": ".5f", "a2": ".3e", "variance": ".4f"}.items():
        columns |= {
            name: (name.replace("var", "Var"), digits),
            f"{name}_error": (f"s.e. of {name}", digits),
        }
    caption = "One life’s log death rate at exact age x is a0 + a1 x + a2 x²."
    return Table("The frailty models’ parameters", caption, by_model(s, rows), columns)


def effect(s: FrailtySettings) -> Table:
    ages = [age for age in (65, 80, 90, 100) if age >= s.from_age] or [s.from_age]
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


PAGE = Page(
    path="/frailty",
    group="Which model fits?",
    name="Frailty and laws",
    order=40,
    question="Which law fits, and do the frail die first?",
    settings=FrailtySettings,
    sentence=best_fit.sentence,
    panels=[
        Panel("curves", best_fit.curves, "two_thirds", 400, tab=BEST, sixths=6),
        Panel("leaders", best_fit.leaders, "third", 230, tab=BEST, sixths=4),
        Panel("misses", best_fit.misses, "third", 130, tab=BEST, sixths=2),
        Panel("test", visual_test, height=400, tab=TEST, sixths=6),
        Panel("tests", laws.five_tests, height=None, is_table=True, tab=TEST),
        Panel("residuals", residuals, height=240, tab=TEST),
        Panel("hazards", hazards, "half", 360, tab=FRAIL, sixths=6),
        Panel("survivors", survivors, "half", 360, tab=FRAIL, sixths=6),
        Panel("effect", effect, height=None, is_table=True, tab=FRAIL),
        Panel("laws", laws.extrapolated, height=400, tab=ALL, sixths=6),
        Panel("ranking", laws.ranking, height=None, is_table=True, tab=ALL),
        Panel("comparison", comparison, height=None, is_table=True, tab=ALL),
        Panel("parameters", parameters, height=None, is_table=True, tab=PARAMETERS),
        Panel("law_parameters", laws.parameters, height=None, is_table=True, tab=PARAMETERS),
        Panel("variance", variance, tab=PARAMETERS),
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
uses its own law's axis; the points, band and ages are the chosen model's. The title calls up to 10%
outside the band a pass and over 25% a failure: a rule of thumb, not a test at a stated level.
**Choose for me** picks the bandwidth that best predicts each age from the ages on one side of it,
which is called do-validation. It searches up to 0.3, as its authors do, and goes that far when it
finds no shape beyond noise.

The other laws are fitted in the same way or, with binomial errors, to deaths among the exposure
plus half the deaths. The ranking gives the frailty models the same errors. With G = exp(α + βx):

```
Gompertz   G                       Makeham         exp(ε) + G
Perks      G / (1 + G)             Makeham–Perks   (exp(ε) + G) / (1 + G)
Beard      G / (1 + exp(ρ) G)      Makeham–Beard   (exp(ε) + G) / (1 + exp(ρ) G)
GM(r, s)   a polynomial of r terms + exp(a polynomial of s terms)
LGM(r, s)  GM(r, s) / (1 + GM(r, s)), ranked only when it is the law under test
```

Heligman–Pollard gives the odds of dying. Unless the fit starts below age 10, only its term for
ageing is fitted. The five tests are on deviance residuals, each at the 5% level.

Sources: Spreeuw, Nielsen and Jarner, *A nonparametric visual test of mixed hazard models* (2013);
Macdonald, Richards and Currie, *Modelling Mortality with Actuarial Applications*, chapters 5 and 6.
""",
)
