"""The laws of mortality side by side, and the five tests of one."""

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.context import result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.units import RATE
from mortality_ui.page import Chart, Table
from mortality_ui.plotting.laws import NO_LAW_CONVERGES, laws_plot
from mortality_ui.shared.panels.fit_tests import tests_table

from .settings import ERRORS, FRAILTY, FrailtySettings

GREEK = {"alpha": "α", "beta": "β", "epsilon": "ε", "rho": "ρ"}
MIN_AGE_TO_EXTRAPOLATE = 60


def compared(s: FrailtySettings) -> mc.LawComparison:
    """The laws and the frailty models on the same deaths, the law under test among them."""
    options = dict(s.law_options())
    ranked = [name for name, law in mc.LAWS.items() if law.ranked_by_default]
    if s.law not in (FRAILTY, *ranked):
        options["laws"] = [*ranked, s.law]
    found = run(mc.compare_laws, s.source(s.pooled), baseline=s.baseline, **options)
    if found.hazards.empty:
        raise mc.DataError(NO_LAW_CONVERGES)
    return found


def extrapolated(s: FrailtySettings) -> Chart:
    found, crude = compared(s), result(s.fit("none")).table["crude"]
    # Of the frailty models, only the one under test: they would hide one another.
    hazards = found.hazards.filter([*mc.LAWS, f"frailty_{s.with_frailty}"])
    plot = laws_plot(hazards, found.table["label"], crude, bold=s.law)
    last = hazards.iloc[-1].dropna()
    title = f"At 120, the laws run from {RATE.number(last.min(), 2)} to {RATE.say(last.max(), 2)}"
    if crude.index[-1] < MIN_AGE_TO_EXTRAPOLATE:
        title = "These ages are too young to say what happens at 120"
    return Chart(
        title,
        "Laws that agree on the data part ways beyond them. A rate of 1,000 means about a year of "
        "life left, so it can go higher.",
        figure(plot, unlisted=["Raw"]),
        found.notes,
        subject="laws",
    )


def ranking(s: FrailtySettings) -> Table:
    table = compared(s).table
    by_aic, by_bic = (table.sort_values(score)["label"].iloc[0] for score in ("aic", "bic"))
    columns = {
        "label": ("Law", ""),
        "parameters": ("Parameters", "d"),
        "deviance": ("Deviance", ",.2f"),
        "aic": ("AIC", ",.2f"),
        "bic": ("BIC", ",.2f"),
    }
    second = "by BIC" if by_bic == by_aic else f"{by_bic} by BIC"
    return Table(
        f"{by_aic} ranks first by AIC, and {second}",
        f"The laws and the frailty models, on the same deaths of {s.when()}. "
        f"{ERRORS[s.errors]} errors. Lower is better.",
        table,
        columns,
    )


def parameters(s: FrailtySettings) -> Table:
    """The parameters of the law under test or, if that is a frailty model, of the best other."""
    best = next(law for law in compared(s).table.index if law in mc.LAWS)
    fit = result(s.law_fit(best if s.law == FRAILTY else s.law))
    if not fit.converged:
        raise mc.DataError(f"{fit.label} did not converge. Choose a simpler “Law under test”.")
    frame = pd.DataFrame({"estimate": fit.estimates, "error": fit.standard_errors})
    columns = {
        "name": ("Parameter", ""),
        "estimate": ("Estimate", ".5r"),
        "error": ("Standard error", ".3r"),
    }
    caption = f"The hazard at exact age x is {fit.formula}."
    if s.law == FRAILTY:
        caption = f"The best by AIC after setting the frailty models aside. {caption}"
    return Table(
        f"The parameters of {fit.label}",
        caption,
        frame.rename(index=GREEK).rename_axis("name"),
        columns,
        fit.notes,
    )


def five_tests(s: FrailtySettings) -> Table:
    return tests_table(run(mc.residual_tests, s.under_test()), s.tested_label())
