"""The trend: what it was fitted to, how well, and what frailty does to it."""

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.calls import call
from mortality_ui.execution.context import result, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import COLOURS
from mortality_ui.figures.units import IMPROVEMENT, YEAR
from mortality_ui.page import Chart, Table
from mortality_ui.plotting.parameters import ages_drawn, trend_plot
from mortality_ui.shared.settings.forecasts.reference import FRAILTY_TREND, PUBLISHED
from mortality_ui.text.words import counted, runs

from .settings import SmallPopulationSettings

MEANINGS = {
    "theta1": "θ1: standard deviation of frailty",
    "theta2": "θ2: pace of ageing at birth",
    "theta3": "θ3: its change with age",
    "theta4": "θ4: its change with time",
    "theta5": "θ5: level",
    "theta6": "θ6: its change with age",
    "theta7": "θ7: its change with time",
    "theta8": "θ8: level of accidents",
    "theta9": "θ9: their change with time",
}
YEARS_DRAWN = 100


def through_time(s: SmallPopulationSettings) -> Chart:
    trend, pooled = result(s.reference.law(s)), s.reference.is_pooled
    crude = run(mc.crude_surface, s.reference.pool(s) if pooled else s.lives()).rates
    years = trend.years.start, min(max(trend.years[-1], int(crude.columns[-1])), 2200)
    rates = run(mc.Trend.surface, s.reference.law(s), years=years).rates
    plot = trend_plot(trend, rates, crude)
    caption = f"Dots are the raw rates of {'the pool' if pooled else 'this population'}."
    if pooled:
        caption += (
            f" The deviance is {trend.deviance:,.0f}, a dispersion of {trend.dispersion:,.1f}."
        )
    if s.reference.trend not in (PUBLISHED, FRAILTY_TREND):
        caption += " The forecast leans on another trend."
    return Chart(
        f"The paper’s trend, fitted to {runs(trend.years)}", caption, figure(plot), trend.notes
    )


def improvements(s: SmallPopulationSettings) -> Chart:
    trend = result(s.reference.law(s))
    last, ages = trend.years[-1], ages_drawn(trend)[1:]
    years = max(trend.years.start, 1800), min(last + YEARS_DRAWN, 2300)
    falls, alone = (
        run(
            mc.Surface.improvement,
            call(mc.Trend.surface, s.reference.law(s), years=years, selection=selection),
        ).T
        for selection in (True, False)
    )
    plot, oldest = Plot(YEAR, IMPROVEMENT).level(0).mark(last), ages[-1]
    for age, colour in zip(ages, COLOURS[1:], strict=False):
        plot.line(falls[age], f"Age {age}", colour)
    plot.line(alone[oldest], f"One life at {oldest}", COLOURS[len(ages)], "dot")
    now, later = falls[oldest][last], falls[oldest][years[1]]
    way = "speeds up" if later > now + 0.0005 else "slows" if later < now - 0.0005 else "holds"
    return Chart(
        f"At {oldest}, improvement {way}: {now:.1%} in {last}, {later:.1%} in {years[1]}".replace(
            "-", "−"
        ),
        "Better survival lets more of the frail grow old, which hides the gains of the old "
        "at first.",
        figure(plot),
        subject="improvement",
    )


def members(s: SmallPopulationSettings) -> Table:
    if not s.reference.is_pooled:
        row = {
            "member": "18 developed countries, without Denmark",
            "years": "1935–2004, as each had data",
        }
        return Table(
            "The published trend ends in 2004",
            "To bring it up to date, load other populations and set “Trend to lean on” to a pool.",
            pd.DataFrame([row]).set_index("member"),
            {"member": ("Members", ""), "years": ("Years", "")},
        )
    pool = result(s.reference.whole_pool(s))
    columns = {
        "member": ("Member", ""),
        "first_year": ("First year", "d"),
        "last_year": ("Last year", "d"),
        "missing": ("Missing between", ""),
        "share": ("Share of all deaths", ".1%"),
    }
    notes = [*pool.notes]
    if s.population in s.reference.members:
        notes.append("The population is in its own pool.")
    return Table(
        f"The pool has {counted(len(pool.members), 'member')}",
        f"Shares are of the deaths in all of each member’s years. The pool is used for "
        f"{runs(result(s.reference.pool(s)).years)}, and stops when any member does.",
        pool.members,
        columns,
        notes,
    )


def parameters(s: SmallPopulationSettings) -> Table:
    table = result(s.reference.law(s)).estimates
    columns = {"parameter": ("Parameter", ""), "estimate": ("Estimate", ".5~r")}
    caption = (
        "As published. The paper’s intervals hold the other parameters fixed, and are not shown."
    )
    if s.reference.is_pooled:
        columns |= {"lower": ("Lower (95%)", ".5~r"), "upper": ("Upper (95%)", ".5~r")}
        caption = (
            "Limits are from the joint covariance, scaled by the dispersion. θ6 is held fixed."
        )
    named = table.rename(index=lambda name: MEANINGS[name[:6]] + name[6:])
    return Table("The parameters of the paper’s trend", caption, named, columns)
