"""Step 2: the experience with no model, and against a known basis."""

from dataclasses import replace

import pandas as pd

import mortality_core as mc
from mortality_core.data.standard_table import PEOPLE
from mortality_core.portfolio.curves import SurvivalCurve
from mortality_core.portfolio.experience import AXES, Experience
from mortality_core.wording import Caution, cautions, with_warnings
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import catalogue, result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.colour_scales import levels
from mortality_ui.figures.forest import forest
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.maps import lexis_map
from mortality_ui.figures.template import COLOURS
from mortality_ui.figures.units import AGE, CHANCE, RATE, YEAR, Unit
from mortality_ui.page import Chart
from mortality_ui.shared.settings.tables import base_year_of, base_year_warnings, table_label
from mortality_ui.text import words

from .settings import ESTIMATORS, NONE, POPULATION, PortfolioSettings

EXACT_AGE = Unit("Exact age", format=".2f")
RATIO = Unit("Actual over expected", 100, ".1f", suffix="%")
AGE_BAND = 5


def survival(s: PortfolioSettings) -> Chart:
    by = None if s.by == NONE else s.by
    curves = call(
        mc.survival_curve, s.scheme.lives(), estimator=s.estimator, by=by, amounts=s.by_amounts
    )
    found = result(curves)
    unit = (
        Unit("Integrated hazard", format=".3f")
        if s.estimator == "nelson_aalen"
        else replace(CHANCE, title="Still alive")
    )
    plot = Plot(EXACT_AGE, unit)
    for group, colour in zip(found.groups, COLOURS, strict=False):
        table = run(SurvivalCurve.table, curves, group)
        name = words.capitalised(group)
        plot.band(table, "", colour, 0.16, heading=name).line(table["estimate"], name, colour)
    notes = [
        *found.notes,
        *[f"Only the first {len(COLOURS)} groups are drawn."] * (len(found.groups) > len(COLOURS)),
    ]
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
    return Chart(title, caption, figure(plot), notes, subject="survival")


def crude(s: PortfolioSettings) -> Chart:
    table = run(mc.Population.by_age, s.grouped())
    if not table["deaths"].any():
        raise mc.DataError("Nobody died within these ages and years. Widen them.")
    plot = (
        Plot(AGE, RATE).hold(table["rate"], margin=0.15).band(table, "95% interval", opacity=0.16)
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
    """With any scale and its base year, and for each sex if they differ."""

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
        if sex not in sexes and sexes[-1] in PEOPLE and _has_lives(s, sex):
            found.append(
                Caution(
                    f"{s.data.name} has only {PEOPLE[sexes[-1]]}, but is used for {PEOPLE[sex]}."
                )
            )
    return found


def _has_lives(s: PortfolioSettings, sex: str) -> bool:
    return sex in run(Experience.table, s.against_basis(), "sex").index


def by_axis(experience: Call[Experience], s: PortfolioSettings) -> dict[str, pd.DataFrame]:
    axes = AXES if s.scheme.extract.has_years else AXES[:1]
    bands = {"age": AGE_BAND, "year": 1}
    return {
        by: run(Experience.table, experience, by, amounts=s.by_amounts, band=bands[by])
        for by in axes
    }


def ratios(s: PortfolioSettings) -> Chart:
    plots = []
    for by, table in by_axis(s.against_basis(), s).items():
        plot = Plot(
            AGE if by == "age" else YEAR,
            RATIO,
            "By five years of age" if by == "age" else "By year",
        )
        # Where hardly any deaths are expected, one death would set the scale for all the rest.
        sure = table[
            table["upper"] - table["lower"] <= 4 * (table["upper"] - table["lower"]).median()
        ]
        plot.hold(sure["ratio"], table[["lower", "upper"]].median(), 1, margin=0.2)
        plot.level(1).band(table, opacity=0.18)
        plots.append(plot.line(table["ratio"]))
    total = run(Experience.table, s.against_basis(), amounts=s.by_amounts)["ratio"].iloc[0]
    return Chart(
        f"{'Amounts' if s.by_amounts else 'Deaths'} are {total:.0%} of those expected",
        f"Against {basis_name(s)}, with 95% intervals."
        + " Its data are simulated." * (s.basis == POPULATION and s.data.simulated),
        figure(*plots),
        [*dict.fromkeys([*warnings(s), *result(s.against_basis()).notes])],
        subject="ratios",
    )


def by_level(
    experience: Call[Experience], s: PortfolioSettings, against: str, remark: str = ""
) -> Chart:
    rows = [run(Experience.table, experience, amounts=s.by_amounts)]
    for factor in result(s.scheme.lives()).factors:
        table = run(Experience.table, experience, factor, amounts=s.by_amounts)
        rows.append(table.set_axis([f"{factor}={level}" for level in table.index]))
    table = pd.concat(rows).rename(columns={"ratio": "estimate"})
    clear = int(((table["lower"] > 1) | (table["upper"] < 1)).sum())
    return Chart(
        f"{clear} of {len(table)} groups differ from {against} by more than chance",
        f"By {'amounts' if s.by_amounts else 'lives'}, with 95% intervals.{remark}",
        forest({"": table}, RATIO),
        subject="levels",
    )


def ratios_by_level(s: PortfolioSettings) -> Chart:
    return by_level(s.against_basis(), s, "the basis")


def sentence(s: PortfolioSettings) -> str:
    row = run(Experience.table, s.against_basis()).iloc[0]
    text = (
        f"There were {row['actual']:,.0f} deaths, {row['ratio']:.0%} of those expected under "
        f"{basis_name(s)} ({row['lower']:.0%} to {row['upper']:.0%})."
    )
    if s.scheme.extract.has_amounts:
        weighted = run(Experience.table, s.against_basis(), amounts=True)["ratio"].iloc[0]
        text += f" By amounts it is {weighted:.0%}." * bool(pd.notna(weighted))
    return with_warnings(text, warnings(s))
