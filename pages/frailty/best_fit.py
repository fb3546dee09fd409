"""Which law fits best and how well: the sentence, the curves on the data, and a short ranking."""

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.context import result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.numbers import Numbers
from mortality_ui.figures.ranking import ranking_figure
from mortality_ui.figures.template import BLUE, GREEN, GREY, ORANGE, PINK, SKY
from mortality_ui.figures.units import AGE, RATE
from mortality_ui.page import Chart
from mortality_ui.plotting.laws import residual_plot
from mortality_ui.shared.panels.fit_tests import tests_passed
from mortality_ui.text import words

from .laws import compared
from .settings import FRAILTY, FrailtySettings

LEADERS = 3
FULL_NAMES = {"GM": "Gompertz–Makeham", "LGM": "Logit Gompertz–Makeham"}
STYLES = ((BLUE, "solid"), (GREEN, "dot"), (ORANGE, "dash"), (PINK, "dashdot"), (SKY, "longdash"))
MAX_TIED_AIC = 2
"""By Burnham and Anderson's rule of thumb, the data support a model this near to the best."""


def shortlist(s: FrailtySettings) -> pd.DataFrame:
    """The leading rows of the ranking, the law under test, and Gompertz as the yardstick."""
    table = compared(s).table.dropna()
    table = table.assign(rank=range(1, len(table) + 1))
    tested = f"frailty_{s.frailty}" if s.law == FRAILTY else s.law
    return table[(table["rank"] <= LEADERS) | table.index.isin([tested, "gompertz"])]


def curves(s: FrailtySettings) -> Chart:
    rows, found, crude = shortlist(s), compared(s), result(s.fit("none")).table["crude"]
    hazards = found.hazards.reindex(crude.index)
    plot = Plot(AGE, RATE).fix_range(crude, hazards[rows.index[0]]).points(crude, "Raw", GREY, 6)
    for (law, label), (colour, dash) in zip(rows["label"].items(), STYLES, strict=False):
        plot.line(hazards[law], label, colour, dash, 2.8 if law == rows.index[0] else 1.6)
    best = spelled_out(rows["label"].iloc[0])
    stems = (label.partition("(")[0] for label in rows["label"])
    key = [f" {stem}: {FULL_NAMES[stem]}." for stem in stems if stem in FULL_NAMES]
    return Chart(
        f"{best} fits ages {words.runs(crude.index)} best in {s.when()}",
        "Dots are the raw death rates. On this log scale Gompertz is a straight line, and the "
        "other laws bend." + "".join(key),
        figure(plot, unlisted=["Raw"]),
        result(s.ranked_fit(rows.index[0])).notes,
        subject="curves",
    )


def leaders(s: FrailtySettings) -> Chart:
    rows, scores = shortlist(s), compared(s).table["aic"].dropna()
    names = [f"{rank}. {label}" for rank, label in zip(rows["rank"], rows["label"], strict=True)]
    tied = int((scores - scores.min() < MAX_TIED_AIC).sum())
    title = f"{tied} of {len(scores)} laws nearly tie"
    if tied == 1:
        title = f"A clear best of {len(scores)} laws"
    if len(scores) == 1:
        title = "Only one law could be fitted"
    numbers = Numbers(rows[["label", "aic"]].set_axis(["Law", "AIC"], axis=1), ["", ",.2f"])
    behind = (rows["aic"] - scores.min()).set_axis(names)
    return Chart(
        title,
        f"By AIC, above the best. A gap under {MAX_TIED_AIC} is a near tie.",
        ranking_figure(behind, [colour for colour, _ in STYLES[: len(rows)]], numbers),
        subject="leaders",
    )


def misses(s: FrailtySettings) -> Chart:
    rows = shortlist(s)
    residuals = result(s.ranked_fit(rows.index[0])).table["residual"]
    count, ages = int((residuals.abs() > 2).sum()), words.counted(residuals.count(), "age")
    return Chart(
        f"Residuals of the best: {count or 'none'} of {ages} beyond ±2",
        f"Deviance residuals of {rows['label'].iloc[0]}, by age. If it fits, about 19 bars in 20 "
        "end between the dashed lines.",
        figure(residual_plot(residuals, AGE).compact()),
        subject="misses",
    )


def spelled_out(label: str) -> str:
    """A law's label, after its full name if it is an abbreviation."""
    name = FULL_NAMES.get(label.partition("(")[0])
    return f"{name} {label}" if name else label


def how_well(s: FrailtySettings, row: str) -> tuple[str, bool]:
    """A phrase on how a row of the ranking does in the five tests, and whether it passes most."""
    try:
        tests = run(mc.residual_tests, s.ranked_fit(row))
    except mc.DataError:
        return "has too few deaths behind it for the tests of fit", False
    return tests_passed(tests), bool(tests.table["passed"].mean() > 0.5)


def sign_of_frailty(s: FrailtySettings) -> str:
    """A sentence on whether frailty improves on its baseline."""
    fit = result(s.fit(s.with_frailty))
    if not fit.converged:
        return "The frailty model did not converge."
    if fit.p_value >= 0.05:
        return f"There is no clear sign that the frail die first ({words.p_value(fit.p_value)})."
    bend = "Old-age rates bend as if the frail died first"
    if fit.fits_poorly:
        return f"{bend}, which is only a hint."
    return f"{bend} ({words.p_value(fit.p_value)})."


def sentence(s: FrailtySettings) -> str:
    labels = shortlist(s)["label"].map(spelled_out)
    best, rates = labels.index[0], f"the death rates of {words.people(s.sex)} in {s.when()}"
    if s.law in (FRAILTY, best):
        outcome, is_good = how_well(s, best)
        found = f"{labels[best]} best fits {rates}, {'and' if is_good else 'but'} {outcome}."
        return f"{found} {sign_of_frailty(s)}" if s.law == FRAILTY else found
    fit = result(s.law_fit(s.law))
    name = spelled_out(fit.label)
    if not fit.converged:
        return f"{name} did not converge on {rates}. {labels[best]} fits them best."
    outcome, _ = how_well(s, s.law)
    return f"On {rates}, {name} {outcome}. By AIC, {labels[best]} fits them better."
