"""Step 3: a law with risk factors, and the models tried on the way to it."""

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.context import result, results, run
from mortality_ui.page import Chart, Table
from mortality_ui.plotting.laws import fitted_rates_figure
from mortality_ui.plotting.portfolios import hazard_ratio_figure
from mortality_ui.text import words
from mortality_ui.text.words import listed

from .settings import PortfolioSettings


def ratios(s: PortfolioSettings) -> Chart:
    fit, notes = result(s.scheme.fit()), []
    if not s.scheme.factors:
        raise mc.DataError("This model has no factors. Add some under “Factors”.")
    tables = {fit.label: fit.hazard_ratios}
    try:
        tables["Cox"] = run(mc.fit_cox, s.scheme.lives(), factors=s.scheme.factors).hazard_ratios
    except mc.DataError as refusal:
        notes.append(str(refusal))
    references = listed((f"{factor} {level}" for factor, level in fit.reference_levels.items()), 8)
    caption = f"Against {references}. Cox’s regression assumes no shape in age, and has no trend."
    if s.scheme.slopes:
        caption += " A factor that varies with age is shown at 75."
    return Chart(
        "Hazard ratios, with 95% intervals",
        caption,
        hazard_ratio_figure(tables),
        [*fit.notes, *notes],
    )


def fitted(s: PortfolioSettings) -> Chart:
    crude = run(mc.Population.by_age, s.grouped())["rate"]
    model = run(mc.Experience.table, s.against_fit(), "age")["expected_rate"]
    caption = "The fitted rate is for the mix of lives at each age, so it need not be smooth."
    return Chart(
        f"{result(s.scheme.fit()).label} against the raw rates",
        caption,
        fitted_rates_figure(crude, model),
    )


def parameters(s: PortfolioSettings) -> Table:
    fit = result(s.scheme.fit())
    frame = pd.DataFrame({"estimate": fit.estimates, "error": fit.standard_errors}).rename_axis(
        "term"
    )
    columns = {
        "term": ("Term", ""),
        "estimate": ("Estimate", ".5r"),
        "error": ("Standard error", ".3r"),
    }
    trend = ", as does the trend for each year from 2000" if s.scheme.has_trend else ""
    caption = f"The hazard is {fit.formula}. Factors add to its intercept{trend}."
    return Table("Parameters", caption, frame, columns, fit.notes)


def models_tried(s: PortfolioSettings) -> Table:
    """The scores of a run of models, each with one more term than the one before."""
    terms: dict[str, object] = {"factors": (), "slopes": (), "trend": False}
    steps = {"Age alone": terms}
    for count, factor in enumerate(s.scheme.factors, start=1):
        steps[f"With {factor}"] = terms = terms | {"factors": s.scheme.factors[:count]}
    for count, factor in enumerate(s.scheme.slopes, start=1):
        steps[f"With {factor} × age"] = terms = terms | {"slopes": s.scheme.slopes[:count]}
    steps |= {"With the trend": {}} if s.scheme.has_trend else {}
    steps |= {
        f"All, under {law.label}": {"law": name}
        for name, law in mc.LAWS.items()
        if s.every_law and law.ranked_by_default and name != s.scheme.law
    }
    rows, notes = {}, []
    for name, fit in zip(
        steps, results(s.scheme.fit(**changes) for changes in steps.values()), strict=True
    ):
        if isinstance(fit, Exception):
            notes.append(f"{name}: {fit}")
        else:
            rows[name] = fit.log_likelihood, fit.aic, fit.bic
    frame = pd.DataFrame(rows.values(), pd.Index(rows, name="model"), ["likelihood", "aic", "bic"])
    columns = {
        "model": ("Model", ""),
        "likelihood": ("Log-likelihood", ",.2f"),
        "aic": ("AIC", ",.2f"),
        "bic": ("BIC", ",.2f"),
    }
    caption = (
        f"{mc.LAWS[s.scheme.law].label}, with each term added to those above it. Lower AIC and "
        "BIC are better."
    )
    return Table(f"“{frame['aic'].idxmin()}” has the best AIC", caption, frame, columns, notes)


def sentence(s: PortfolioSettings) -> str:
    table = result(s.scheme.fit()).hazard_ratios
    clear = table[(table["lower"] > 1) | (table["upper"] < 1)]["estimate"]
    if clear.empty:
        others = ", and no factor has more effect than chance" if s.scheme.factors else ""
        return f"{result(s.scheme.fit()).label} is fitted to each life’s exact time{others}."
    term = str(pd.concat([clear, 1 / clear]).idxmax())
    factor = next(f for f in s.scheme.factors if term.startswith(f"{f}="))
    matters = "matters most" if len(s.scheme.factors) > 1 else "matters"
    when = " at age 75" if factor in s.scheme.slopes else ""
    return (
        f"{words.capitalised(factor)} {matters}: other things equal, the death rate for "
        f"“{term[len(factor) + 1 :]}” is {words.above(clear[term], 1)} "
        f"{'higher' if clear[term] > 1 else 'lower'} than for "
        f"“{result(s.scheme.fit()).reference_levels[factor]}”{when}."
    )
