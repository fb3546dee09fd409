"""Why a table cannot be used as it stands, in words to follow its label."""

from mortality_core.readers.counts.layout.columns import UNRECOGNISED, CountsColumn
from mortality_core.readers.counts.layout.roles import CountsLayout
from mortality_core.readers.parsing import vocabulary
from mortality_core.readers.parsing.labels import TOTAL, UNSTATED, read_ages, spans_years
from mortality_core.readers.parsing.questions import MEASURES
from mortality_core.wording import listed, quoted

NEEDED = "Give deaths and exposure (or population counts) by age and calendar year."
_EXPECTANCY = {"ex", "tx", "lifeexpectancy", "expectationoflife"}


def refusal(layout: CountsLayout) -> str:
    """Why the table cannot be used, or nothing if it can."""
    if layout.role == "ignore":
        return "was set aside as you asked."
    if layout.title and not layout.title.measure:
        return layout.title.refusal
    if not layout.keys and (kind := _other_kind(layout)):
        return f"{kind}. {NEEDED}"
    for column in layout.having(UNRECOGNISED):
        if column.words and column.words <= vocabulary.PART_OF_YEAR and len(column.labels) > 1:
            return f"is a series by {column.heading.lower()}, not by year. {NEEDED}"
    headed = listed([quoted(column.name) for column in layout.columns], 6)
    if not layout.has_years and (split := [c for c in layout.columns if spans_years(c.heading)]):
        return f"is by periods such as {quoted(split[0].heading)}, not by calendar year. {NEEDED}"
    ages = layout.having("age")
    if not ages and not any(column.age for column in layout.values):
        return (
            f"has no column that is known as the age reached, among {headed}. If one is, give it "
            f"the role “age”. {NEEDED}"
        )
    if ages and set(read_ages(ages[0].labels)) <= {TOTAL, UNSTATED}:
        return f"holds only totals over all ages. {NEEDED}"
    if not layout.has_years and (origins := [c for c in layout.having("add") if c.holds("year")]):
        return f"is by {quoted(origins[0].name)}, not by calendar year. {NEEDED}"
    if not layout.values:
        return (
            f"has no column that is known as deaths, exposure or a rate, among {headed}. "
            "Head them “deaths” and “exposure”, or give them those roles."
        )
    return _repeated_role(layout)


def _other_kind(layout: CountsLayout) -> str:
    """What the table is, if it only looks like counts by year: a life table, or one by cohort."""
    headings = {"".join(vocabulary.words(column.heading)) for column in layout.columns}
    has_survivors = headings & {"lx", "survivors"} or (
        headings & {"mx", "qx"} == {"mx", "qx"} and not layout.having("deaths")
    )
    if has_survivors and headings & _EXPECTANCY:
        return "is a life table, whose deaths and years lived were not observed"
    if any(column.year for column in layout.values):
        above = [*layout.table.titles[:2], *(column.heading for column in layout.columns[:8])]
        text_above = " . ".join(" ".join(vocabulary.words(text)) for text in above)
        if vocabulary.BY_BIRTH.search(text_above) and not layout.having("add"):
            return "is by year of birth, not by calendar year"
    return ""


def _repeated_role(layout: CountsLayout) -> str:
    """The refusal of two columns that have one role, or nothing if there are none."""
    seen: dict[tuple[object, ...], CountsColumn] = {}
    for column in layout.having("year", "age", "sex", *MEASURES):
        key = column.role, column.sex, column.year, column.age, column.meaning.rest.casefold()
        other = seen.setdefault(key if column.role in MEASURES else key[:1], column)
        if other is not column and not column.is_across:
            return (
                f"has two columns of {MEASURES.get(column.role, column.role).lower()}: "
                f"{quoted(other.name)} and {quoted(column.name)}. Give one the role “ignore” or, "
                "if it splits the rows into parts, “add”."
            )
    return ""
