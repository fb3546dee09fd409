"""One year's figure, and whether a change or a gap is more than chance."""

from dataclasses import dataclass, replace
from itertools import compress

import mortality_core as mc
from mortality_ui.execution.calls import Call
from mortality_ui.execution.context import catalogue, result, run
from mortality_ui.library.catalogue import PopulationRef
from mortality_ui.page import Chart
from mortality_ui.plotting.smoothing import difference_figure
from mortality_ui.shared.panels import findings
from mortality_ui.shared.panels.surfaces import last_observed_cohort
from mortality_ui.shared.settings.selection import population_label
from mortality_ui.text import words
from mortality_ui.text.words import listed, with_warnings

from .settings import UNITS, BandsSettings, between_populations


@dataclass(frozen=True)
class Side:
    """One of the two things compared."""

    name: str
    source: PopulationRef
    year: int


def slider_of(s: BandsSettings, year: int) -> str:
    """The label of the slider that chose this year."""
    return "Year compared" if year == s.last_year else "Earlier year"


def checked_year(s: BandsSettings, source: PopulationRef, year: int) -> Call[mc.Bands]:
    """The band of one year, unless its data are missing or too thin."""
    data, who = catalogue().load(source), population_label(source.population, source.sex)
    cells = data.cells.crop((s.age, s.age), (year, year))
    if year in (absent := list(compress(data.years, data.cells.absent_years))):
        raise mc.DataError(f"{who}, has {words.no_data_for(absent)}. Move “{slider_of(s, year)}”.")
    if not cells.known.size or cells.absent_years.all():
        raise mc.DataError(
            f"{who}, has no data at age {s.age} in {year}. Move “Age” or “{slider_of(s, year)}”."
        )
    to_age = s.end_of(s.age)
    # A smoothed rate has its neighbours' deaths behind it too, and its band says how many.
    cures = {0: "Lower “Up to age”" if s.has_end else "Turn off “For the whole of life”"}
    if s.verdict == "raw":
        cures[findings.MIN_DEATHS_WITH_INTERVAL] = "Move “Age”, or set “Judge on” to smoothed rates"
    for min_deaths, cure in cures.items():
        if reason := findings.why_too_thin(source, s.age, to_age, min_deaths).get(year):
            raise mc.DataError(f"{findings.too_thin(f'a figure for {who}', reason)}. {cure}.")
    return s.in_year(source, year)


def sources(s: BandsSettings) -> tuple[PopulationRef, PopulationRef]:
    """This population, and the one that it is compared with. A smoother that saw further in one
    than in the other would make a gap of its own, so both are cut to the years they share."""
    own = s.smoothing.source(s)
    if not between_populations(s):
        return own, own
    other = own.replace(s.other_population, s.other_sex)
    ours, theirs = catalogue().load(own).years, catalogue().load(replace(other, years=None)).years
    if s.last_year not in theirs:
        return own, replace(other, years=None)
    shared = max(ours.start, theirs.start), min(ours[-1], theirs[-1])
    return replace(own, years=shared), replace(other, years=shared)


def sides(s: BandsSettings) -> tuple[Side, Side]:
    """What the comparison starts from, and what it ends on."""
    own, other = sources(s)
    if between_populations(s):
        return (
            Side(population_label(s.other_population, s.other_sex), other, s.last_year),
            Side(population_label(s.population, s.sex), own, s.last_year),
        )
    return Side(f"In {s.first_year}", own, s.first_year), Side(
        f"In {s.last_year}", own, s.last_year
    )


def estimate_in(s: BandsSettings, source: PopulationRef, year: int) -> tuple[float, float, float]:
    """The estimate in one year, with its lower and upper limits."""
    table = result(checked_year(s, source, year)).table.dropna()
    if table.empty:
        raise mc.DataError(
            f"The data are too thin to give a band in {year}. Move “{slider_of(s, year)}”."
        )
    estimate, lower, upper = table.iloc[0]
    return estimate, lower, upper


def rates_qualifier(s: BandsSettings, source: PopulationRef, *years: int) -> str:
    """A phrase to follow a figure that is smoothed or extrapolated, and so not the years' own."""
    if s.follows_cohort:
        blend = ", on rates smoothed over nearby cohorts" if s.verdict == "smoothed" else ""
        if max(years) > last_observed_cohort(source, s.age, s.stop()):
            return f"{blend}, extrapolated for those still alive"
        return blend
    if s.verdict == "raw":
        return ""
    return f", on rates smoothed over {listed(s.smoothing.years_blended(source, y) for y in years)}"


def estimate_in_words(s: BandsSettings, what: str, year: int) -> str:
    """A clause on one year's estimate and limits."""
    unit, source = UNITS[s.quantity], s.smoothing.source(s)
    estimate, lower, upper = estimate_in(s, source, year)
    return (
        f"{what} was {unit.say(estimate, 4)} in {year}{rates_qualifier(s, source, year)}, and "
        f"chance allows from {unit.number(lower, 4)} to {unit.number(upper, 4)}{unit.suffix}"
    )


def years_compared(s: BandsSettings) -> tuple[int, ...]:
    return (s.last_year,) if between_populations(s) else (s.first_year, s.last_year)


def difference(s: BandsSettings) -> mc.Difference:
    if between_populations(s) and s.other_population == s.population and s.sex == "total":
        raise mc.DataError(
            "Both sexes together include either one. Choose another population in “Compare with”."
        )
    (own, other), start = sources(s), years_compared(s)[0]
    theirs, ours = checked_year(s, other, start), checked_year(s, own, s.last_year)
    if s.verdict == "smoothed" and not between_populations(s):
        return run(mc.Bands.change, s.by_year(s.age), start, s.last_year)
    return run(mc.Bands.versus, ours, theirs, at=s.last_year, other_at=start)


def size_of(s: BandsSettings, found: mc.Difference) -> str:
    """The size of a difference with no sign, as the sentence and the figure both give it."""
    return UNITS[s.quantity].say(abs(found.estimate), 2).replace("%", " percentage points")


def change(s: BandsSettings) -> Chart:
    found, unit = difference(s), UNITS[s.quantity]
    gap, lower, upper = unit.alike(found.estimate, found.lower, found.upper)
    points = " percentage points" if unit.suffix == "%" else unit.spoken
    what = "gap" if between_populations(s) else "change"
    return Chart(
        f"The {what} is more than chance explains"
        if found.significant
        else f"The {what} could be chance",
        f"The difference is {gap}{points}, with a {s.level:.0%} interval from {lower} to {upper}.",
        difference_figure(found, unit),
    )


def sentence(s: BandsSettings) -> str:
    what = words.whose(s.sex, s.name(s.age))
    try:
        found = difference(s)
    except mc.DataError as refusal:
        why = str(refusal).partition(". ")[0]
        return f"{estimate_in_words(s, what, s.last_year)}. {why}, so there is no comparison."
    return with_warnings(finding(s, what, found), where_own_deaths_differ(s, found))


def where_own_deaths_differ(s: BandsSettings, found: mc.Difference) -> list[str]:
    """A warning to follow a smoothed verdict that the years' own deaths do not bear out."""
    if s.verdict == "raw" or not found.significant:
        return []
    try:
        own = difference(s.model_copy(update={"verdict": "raw"}))
    except mc.DataError:
        return []
    if own.estimate * found.estimate > 0:
        return []
    unit = UNITS[s.quantity]
    return [
        f"On their own deaths it goes the other way, with {unit.say(own.end, 4)} "
        f"against {unit.say(own.start, 4)}."
    ]


def finding(s: BandsSettings, what: str, found: mc.Difference) -> str:
    """The sentence on a change or a gap, and whether chance explains it."""
    unit = UNITS[s.quantity]
    size = size_of(s, found)
    blend = rates_qualifier(s, sources(s)[0], *years_compared(s))
    if not between_populations(s):
        verb = "rose" if found.estimate > 0 else "fell"
        verdict = (
            "more than chance explains" if found.significant else "which chance alone could explain"
        )
        return (
            f"{what} {verb} by {size} between {s.first_year} and {s.last_year}{blend}, {verdict}."
        )
    other = population_label(s.other_population, s.other_sex)
    if not found.significant:
        return (
            f"{what} in {s.last_year} was {unit.say(found.end, 4)}, against "
            f"{unit.say(found.start, 4)} for {other}{blend}: no gap beyond what chance "
            "could explain."
        )
    side = "higher" if found.estimate > 0 else "lower"
    return (
        f"{what} in {s.last_year} was {size} {side} than for {other}{blend}: a gap larger than "
        "chance explains."
    )
