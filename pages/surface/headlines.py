"""The page's sentence and the map's title, which speak of the layer and of the marked cell."""

import pandas as pd

from mortality_ui.shared.panels import findings
from mortality_ui.shared.panels.surfaces import fastest_cohort, line_through, shock_runs
from mortality_ui.text import words

from .layers import layer_table, ratio_base
from .settings import SurfaceSettings

_MAX_SHOCKS_NAMED = 3
_FIRST_ADULT_AGE = 30
"""From here, rates rise steadily with age."""


def sentence(s: SurfaceSettings) -> str:
    if s.layer not in ("rate", "improvement"):
        return f"{at_marked_cell(s)}."
    if s.rates == "pooled" and (born := fastest_cohort(s.cut(layer_table(s, "pooled")))):
        who = words.capitalised(words.people(s.sex))
        trend = f"{who} born about {born} saw death rates fall fastest for their time"
    else:
        trend = findings.rate_trend(line_through(s.selected, "by_year", age=s.age, year=s.year))
        if s.sex != "total":
            trend = trend.replace("The death rate", words.whose(s.sex, "death rate"))
    shocks = shock_runs(s.smoothing.source(s), s.years) if s.layer == "improvement" else []
    if not shocks:
        return f"{trend}."
    named = sorted(shocks[:_MAX_SHOCKS_NAMED])
    years = words.listed([words.runs(range(first, last + 1)) for first, last in named])
    others = ", among other years" if len(shocks) > len(named) else ""
    return f"{trend}; deaths jumped in {years}{others}."


def equivalent_age(s: SurfaceSettings) -> str:
    """A clause on the age that, in the last year, had the marked age's raw rate of the first.

    Empty unless adults' rates pass that level just once, and with enough deaths.
    """
    adults = s.cut(layer_table(s, "raw")).loc[_FIRST_ADULT_AGE:].dropna(axis=1, how="all")
    if s.age not in adults.index or adults.shape[1] < 2:
        return ""
    first, last = map(int, adults.columns[[0, -1]])
    level, latest = adults.iloc[:, 0][s.age], adults.iloc[:, -1].dropna()
    above = latest.index[latest >= level]
    if above.empty or above[0] == latest.index[0] or (latest.loc[above[0] :] < level).any():
        return ""
    age = int((latest.loc[above[0] - 1 : above[0]] - level).abs().idxmin())
    for at, year in ((s.age, first), (age, last)):
        if year in findings.why_too_thin(s.selected, at, at + 1):
            return ""
    return f"Age {age} in {last} was about as risky as {s.age} in {first}"


def at_marked_cell(s: SurfaceSettings) -> str:
    """A clause on the layer's value in the marked cell: on its own deaths, unless it is pooled."""
    kind = "pooled" if s.rates == "pooled" else "smoothed" if s.layer == "residuals" else "raw"
    value = layer_table(s, kind).T[s.age].get(s.year)
    cell = f"age {s.age} in {s.year}"
    if value is None or pd.isna(value):
        return f"This layer has no value at {cell}"
    if s.layer == "deaths":
        return f"The data hold {words.counted(round(value), 'death')} at {cell}"
    if s.layer == "exposure":
        return f"The exposure at {cell} was {words.counted(round(value), 'person-year')}"
    if s.layer == "residuals":
        side = "above" if value > 0 else "below"
        return f"Deaths at {cell} were {abs(value):.1f} standard deviations {side} those expected"
    # A ratio is no better than the thinner of its two cells.
    lives = s.smoothing.source(s)
    other_lives, other_year = {
        "improvement": (lives, s.year - 1),
        "base_year": (lives, s.base_year),
        "other_sex": (lives.replace(sex=s.opposite_sex), s.year),
        "other_population": (lives.replace(s.other_population, s.other_sex), s.year),
    }[s.layer]
    for source, year in ((lives, s.year), (other_lives, other_year)):
        if year in findings.why_too_thin(source, s.age, s.age + 1):
            return f"The data at {s.age} in {year} are too thin for a figure"
    if s.layer == "improvement":
        way = "fell" if value >= 0 else "rose"
        return f"In {s.year} the {kind} death rate at {s.age} {way} by {words.percent(abs(value))}"
    return (
        f"{words.whose(s.sex, 'raw death rate')} at {cell} was {words.significant(value)} times "
        f"that of {ratio_base(s)}"
    )
