"""Life expectancy through time, and the life table of one year."""

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.context import run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import PINK
from mortality_ui.figures.units import YEAR, YEARS_OF_LIFE
from mortality_ui.page import Chart, Table
from mortality_ui.plotting.profiles import true_line
from mortality_ui.shared.panels import findings
from mortality_ui.shared.panels.surfaces import last_observed_cohort, simulated_truth
from mortality_ui.text import words

from .settings import SurfaceSettings


def what_a_cohort_lived(s: SurfaceSettings, last_complete: int) -> str:
    """A clause on the years lived by the latest cohort to have died out. Empty if none has."""
    raw = s.surface("raw")
    both = pd.concat([s.expectancy(raw), s.expectancy(raw, "cohort")], axis=1).loc[:last_complete]
    thin = findings.why_too_thin(s.smoothing.source(s), s.expectancy_age, s.to_age)
    both = both.dropna().drop(list(thin), errors="ignore")
    if both.empty:
        return ""
    implied, lived = both.iloc[-1]
    end = f" up to {s.to_age}" if s.to_age else ""
    return (
        f"Those aged {s.expectancy_age} in {both.index[-1]} lived {lived:.1f} more years{end}, "
        f"where that year’s rates gave {implied:.1f}"
    )


def expectancy(s: SurfaceSettings) -> Chart:
    raw, period, cohort = (
        s.expectancy(s.surface("raw")),
        s.expectancy(s.surface()),
        s.expectancy(s.surface(), "cohort"),
    )
    if period.isna().all():
        raise mc.DataError(
            words.Refusal(
                f"{period.attrs['notes'][-1]} Choose another age, or other years.",
                "expectancy_age",
                "years",
            )
        )
    plot = Plot(YEAR, YEARS_OF_LIFE)
    notes = [*period.attrs["notes"], *cohort.attrs["notes"]]
    if s.rates != "raw":
        plot.points(raw, "Period, raw")
        notes += [f"Raw points. {note}" for note in raw.attrs["notes"] if note not in notes]
    kind = "raw" if s.rates == "raw" else "smoothed"
    plot.line(period, "Period", hover=f"Period, {kind}")
    last_complete = last_observed_cohort(s.surface("raw"), s.expectancy_age, s.to_age)
    about_cohort = ""
    if cohort.notna().any():
        plot.line(cohort, "Cohort", PINK, hover=f"Cohort, {kind}")
        about_cohort = (
            f" Cohort: what those who reached {s.expectancy_age} in that year went on to live."
        )
    if cohort.loc[last_complete + 1 :].notna().any():
        plot.dotted_after(last_complete, f"Cohort, {kind} and partly extrapolated")
        about_cohort += " Where it is dotted some are still alive, and the rest is extrapolated."
    if s.data.simulated and s.truth:
        true_line(plot, s.expectancy(simulated_truth(s.smoothing.source(s))))
    name = words.capitalised(s.expectancy_name())
    if lived := what_a_cohort_lived(s, last_complete):
        about_cohort += f" {lived}."
    return Chart(
        s.expectancy_trend(words.whose(s.sex, s.expectancy_name())),
        f"The lines are {kind}. Period: if that year’s death rates lasted for ever.{about_cohort}",
        figure(plot),
        notes,
        subject=name,
    )


def life_table(s: SurfaceSettings) -> Table:
    found = run(mc.life_table, s.surface(), year=s.table_year, age=s.single_ages[0])
    columns = {
        "age": ("Age", "d"),
        "m": ("Death rate, m", ".6f"),
        "q": ("Chance of dying, q", ".6f"),
        "survivors": ("Survivors", ",.0f"),
        "deaths": ("Deaths", ",.0f"),
        "years_lived": ("Years lived", ",.0f"),
        "life_expectancy": ("Life expectancy", ".2f"),
    }
    title, caption = f"Life table for {s.table_year}", "100,000 lives followed through that year’s"
    if s.rates == "raw":
        caption += " raw rates."
    else:
        blended = s.smoothing.years_blended(s.smoothing.source(s), s.table_year)
        title += ", smoothed" if blended == str(s.table_year) else f", smoothed over {blended}"
        caption += f" rates, from {s.smoothing.describe()}. Set “Rates” to Raw for its own table."
    return Table(title, caption, found.table, columns, found.notes)
