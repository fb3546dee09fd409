"""Step 2: the experience with no model, and against a known basis."""

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import catalogue, result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.colour_scales import levels
from mortality_ui.figures.forest import forest
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.maps import lexis_map
from mortality_ui.figures.template import COLOURS
from mortality_ui.figures.units import AGE, RATE, Unit
from mortality_ui.page import Chart
from mortality_ui.plotting.portfolios import (
    ACTUAL_TO_EXPECTED,
    BAND_WIDTHS,
    groups_drawn,
    ratios_figure,
    survival_figure,
)
from mortality_ui.shared.settings.tables import base_year_of, base_year_warnings, table_label
from mortality_ui.text import words
from mortality_ui.text.words import Caution, cautions, with_warnings

from .settings import ESTIMATORS, NONE, POPULATION, PortfolioSettings

_MAX_NAME_IN_SENTENCE, _MAX_WARNINGS_IN_SENTENCE = 60, 200
"""In characters. The first figure has the whole name of the basis, and every warning."""


def survival(s: PortfolioSettings) -> Chart:
    by = None if s.by == NONE else s.by
    curves = call(
        mc.survival_curve, s.scheme.lives(), estimator=s.estimator, by=by, amounts=s.by_amounts
    )
    found = result(curves)
    tables = {group: run(mc.SurvivalCurve.table, curves, group) for group in groups_drawn(found)}
    drawn, notes = survival_figure(found, tables)
    title = "Survival from the first age studied"
    if by and len(found.groups) > 1:
        p = run(mc.log_rank, s.scheme.lives(), by=by).p_value
        title = (
            f"Survival {'differs' if p < 0.05 else 'shows no clear difference'} by {by} "
            f"(log-rank {words.p_value(p)})"
        )
    caption = (
        f"{ESTIMATORS[s.estimator]}, by {'amounts' if s.by_amounts else 'lives'}, with 95% "
        "intervals."
    )
    return Chart(title, caption, drawn, [*found.notes, *notes], subject="survival")


def crude(s: PortfolioSettings) -> Chart:
    table = run(mc.Population.by_age, s.grouped())
    if not table["deaths"].any():
        raise mc.DataError("Nobody died within these ages and years. Widen “Exact ages”.")
    plot = (
        Plot(AGE, RATE)
        .fix_range(table["rate"], margin=0.15)
        .band(table, "95% interval", opacity=0.16)
    )
    return Chart(
        "Raw death rates by age",
        "Deaths over exposure, all years together, by lives.",
        figure(plot.points(table["rate"], "Raw", COLOURS[0]), unlisted=["Raw"]),
    )


def exposure_map(s: PortfolioSettings) -> Chart:
    counts = result(s.grouped())
    scale = levels(Unit("Years of exposure", format=",.1f"), counts.exposure)
    return Chart(
        "Exposure by age and year",
        "Split exactly at each birthday and each new year.",
        lexis_map({"": counts.exposure}, scale, counts),
        counts.notes,
    )


def basis_name(s: PortfolioSettings) -> str:
    """The basis in words, with any scale and its base year, and for each sex if they differ."""

    def named(basis: str, scale: str) -> str:
        if basis == POPULATION:
            return s.data.name
        if scale == NONE:
            return table_label(basis)
        year = base_year_of(basis, s.base_year)
        return f"{table_label(basis)} improved from {year} by {table_label(scale)}"

    first = named(s.basis, s.scale)
    men = named(s.basis_men, s.scale_men) if s.scheme.has_sexes else first
    return first if men == first else f"{first} for women and {men} for men"


def warnings(s: PortfolioSettings) -> list[str]:
    """What should make a user doubt the comparison with the basis."""
    found = cautions(result(s.against_basis()).notes)
    chosen = {"female": (s.basis, s.scale)}
    if s.scheme.has_sexes:
        chosen["male"] = s.basis_men, s.scale_men
    improved = [table for table, scale in chosen.values() if table != POPULATION and scale != NONE]
    if improved:
        found += base_year_warnings(improved, s.base_year)
    for sex, (basis, _) in chosen.items() if s.scheme.has_sexes else ():
        sexes = catalogue().sexes(s.population) if basis == POPULATION else [sex]
        if sex not in sexes and sexes[-1] != "total" and _has_lives(s, sex):
            has, needs = words.people(sexes[-1]), words.people(sex)
            found.append(Caution(f"{s.data.name} has only {has}, but is used for {needs}."))
    return found


def _has_lives(s: PortfolioSettings, sex: str) -> bool:
    return sex in run(mc.Experience.table, s.against_basis(), "sex").index


def by_axis(experience: Call[mc.Experience], s: PortfolioSettings) -> dict[str, pd.DataFrame]:
    axes = ["age", "year"] if s.scheme.extract.has_years else ["age"]
    return {
        by: run(mc.Experience.table, experience, by, amounts=s.by_amounts, band=BAND_WIDTHS[by])
        for by in axes
    }


def ratios(s: PortfolioSettings) -> Chart:
    total = run(mc.Experience.table, s.against_basis(), amounts=s.by_amounts)["ratio"].iloc[0]
    drawn = ratios_figure(by_axis(s.against_basis(), s), overall=total, across=1)
    caption = f"Against {basis_name(s)}, with 95% intervals and the total dashed."
    if s.basis == POPULATION and s.data.simulated:
        caption += " Its data are simulated."
    return Chart(
        f"{'Amounts' if s.by_amounts else 'Deaths'} are {total:.0%} of those expected",
        caption,
        drawn,
        [*dict.fromkeys([*warnings(s), *result(s.against_basis()).notes])],
        subject="ratios",
    )


def by_level(
    experience: Call[mc.Experience], s: PortfolioSettings, against: str, remark: str = ""
) -> Chart:
    """A forest plot of actual over expected, in total and for each level of each factor."""
    rows = [run(mc.Experience.table, experience, amounts=s.by_amounts)]
    for factor in result(s.scheme.lives()).factors:
        table = run(mc.Experience.table, experience, factor, amounts=s.by_amounts)
        rows.append(table.set_axis([f"{factor}={level}" for level in table.index]))
    table = pd.concat(rows).rename(columns={"ratio": "estimate"})
    differs = (table["lower"] > 1) | (table["upper"] < 1)
    groups, clear = len(table) - 1, int(differs.iloc[1:].sum())
    if not groups:
        title = f"The total {'differs' if differs.any() else 'does not differ'}"
    elif not clear:
        title = "No group differs"
    elif clear == groups:
        title = "Every group differs"
    else:
        title = f"{clear} of the {groups} groups {'differs' if clear == 1 else 'differ'}"
    return Chart(
        f"{title} from {against} by more than chance",
        f"By {'amounts' if s.by_amounts else 'lives'}, with 95% intervals.{remark}",
        forest({"": table}, ACTUAL_TO_EXPECTED),
        subject="levels",
    )


def ratios_by_level(s: PortfolioSettings) -> Chart:
    return by_level(s.against_basis(), s, "the basis")


def sentence(s: PortfolioSettings) -> str:
    row = run(mc.Experience.table, s.against_basis()).iloc[0]
    deaths, name = int(row["actual"]), basis_name(s)
    if len(name) > _MAX_NAME_IN_SENTENCE:
        name = "the chosen basis"
    elif name == s.data.name:
        name = f"the rates of {name}"
    text = (
        f"There {'was' if deaths == 1 else 'were'} {words.counted(deaths, 'death')}, "
        f"{row['ratio']:.0%} of those expected on {name} ({row['lower']:.0%} to {row['upper']:.0%})"
    )
    if s.scheme.extract.has_amounts:
        weighted = run(mc.Experience.table, s.against_basis(), amounts=True)["ratio"].iloc[0]
        if pd.notna(weighted):
            text += f", or {weighted:.0%} by amounts"
    found = warnings(s)
    if len(found) > 1 and len(" ".join(found)) > _MAX_WARNINGS_IN_SENTENCE:
        found = [f"The basis may not suit these lives: see the {len(found)} warnings below."]
    return with_warnings(f"{text}.", found)
