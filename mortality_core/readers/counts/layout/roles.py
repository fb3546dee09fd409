"""What a table holds: its columns' roles, completed from its titles and the user's answers."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mortality_core.readers.counts.layout import hmd
from mortality_core.readers.counts.layout.axes import find_axes
from mortality_core.readers.counts.layout.columns import (
    UNRECOGNISED,
    VALUE,
    CountsColumn,
    columns_of,
    read_headings,
)
from mortality_core.readers.counts.layout.context import Context, context_of
from mortality_core.readers.counts.layout.tables import SheetTable
from mortality_core.readers.parsing import vocabulary
from mortality_core.readers.parsing.questions import KEY_ROLES, MEASURES, sex_and_measure
from mortality_core.readers.parsing.vocabulary import Meaning, meaning
from mortality_core.wording import listed, quoted

DEATH_MEASURES = ("deaths", "m", "rate", "q")
EXPOSURE_MEASURES = ("exposure", "population")
"""What can stand on each side of a death rate, the most exact first."""


@dataclass(eq=False)
class CountsLayout:
    """A table of counts, with the role of each of its columns."""

    table: SheetTable
    columns: list[CountsColumn]
    title: hmd.Title | None
    role: str = ""
    """What the user says that the table as a whole holds."""
    problem: str = ""
    """Why the table cannot be used, to follow its label."""
    keys: set[str] = field(default_factory=set)
    """The keys of `columns=` that apply here."""
    remarks: list[str] = field(default_factory=list)
    """The choices made among its columns, to be noted if it is used."""

    @property
    def label(self) -> str:
        return self.table.label

    @cached_property
    def context(self) -> Context:
        sex, measure = sex_and_measure(self.role)
        stated = (
            Context(self.title.measure, name=self.title.population)
            if self.title
            else context_of(self.table)
        )
        return replace(
            stated,
            measure=measure or stated.measure,
            sex=sex or stated.sex,
            is_sex_in_title=stated.is_sex_in_title and not sex,
        )

    @cached_property
    def constants(self) -> list[str]:
        """Columns with one label throughout, such as a unit, each as a line of a title."""
        spare = [c for c in self.having(UNRECOGNISED, "ignore")[:40] if not c.is_across]
        return [f"{c.heading} {c.examples[0]}" for c in spare if len(c.examples) == 1]

    def having(self, *roles: str) -> list[CountsColumn]:
        """The columns that have any of these roles."""
        return [column for column in self.columns if column.role in roles]

    @property
    def values(self) -> list[CountsColumn]:
        """The columns of counts or rates."""
        return self.having(VALUE, *MEASURES)

    @property
    def has_years(self) -> bool:
        return bool(self.having("year")) or any(column.year for column in self.values)

    @property
    def lacks_measure(self) -> bool:
        return bool(self.having(VALUE)) and not self.having("measure")

    def key_of(self, column: CountsColumn) -> str:
        """The key of `columns=` that names this column, whatever other tables there are."""
        is_alone = sum(other.heading == column.heading for other in self.columns) == 1
        return f"{self.label}: {column.name if is_alone else f'column {column.index + 1}'}"


def counts_layout(table: SheetTable, roles: Mapping[str, str]) -> CountsLayout:
    """The layout of a table: roles from its headings and titles, overruled by the user's
    `roles`."""
    layout = CountsLayout(table, columns_of(table), hmd.title_in(table.titles))
    by_key = {key.casefold(): (key, role) for key, role in roles.items()}

    def given(*keys: str) -> str:
        found = [by_key[key.casefold()] for key in keys if key.casefold() in by_key]
        layout.keys |= {key for key, _ in found}
        return found[0][1] if found else ""

    sheet = table.sheet
    layout.role = given(table.label, sheet.label, sheet.name, sheet.file.name)
    find_axes(layout.columns)
    read_headings(layout.columns, layout.context.measure)
    chosen = {}
    for column in layout.columns if roles else []:
        if role := given(layout.key_of(column), column.name, f"column {column.index + 1}"):
            chosen[column] = role
    for column, role in chosen.items():
        _assign_role(layout, column, role, chosen)
    _find_value_columns(layout, chosen)
    if all(column.sex in (None, "total") and column not in chosen for column in layout.values):
        # "Total deaths", on a sheet for women, are women's.
        for column in layout.values:
            column.sex = None
    layout.columns += _sections(layout)
    for column in layout.having(VALUE) if not layout.having("measure") else []:
        column.role, column.is_unsaid = layout.context.measure or VALUE, True
    _ignore_redundant_columns(layout, chosen)
    names = [column for column in layout.having("name") if column not in chosen]
    names.sort(
        key=lambda c: (
            len(c.labels),
            not c.is_numeric,
            "type" not in c.words,
            sum(map(len, c.labels)),
        )
    )
    for column in names if "name" in chosen.values() else names[:-1]:
        column.role = UNRECOGNISED
    _add_remarks(layout, chosen)
    return layout


def _assign_role(
    layout: CountsLayout, column: CountsColumn, role: str, chosen: Mapping[CountsColumn, str]
) -> None:
    """Give a column the role that the user chose, and take that from any other column."""
    sex, measure = sex_and_measure(role)
    if role in ("year", "age", "sex", "measure"):
        for other in layout.having(role):
            other.role = other.role if other in chosen else UNRECOGNISED
    column.role, column.sex = role if role in KEY_ROLES else measure or VALUE, sex or column.sex
    if role in KEY_ROLES:
        column.year, column.age, column.is_guessed = None, None, False


def _find_value_columns(layout: CountsLayout, chosen: Mapping[CountsColumn, str]) -> None:
    """Decide which of the numeric columns with no known measure hold the table's numbers."""
    for axis in ("year", "age"):
        if any(getattr(column, axis) for column in layout.values):
            # Totals and the like, beside the years or ages.
            for column in layout.values:
                if not getattr(column, axis) and column not in chosen:
                    column.role = "ignore"
    if layout.having(*MEASURES) and all(
        not c.sex or c.sex == "total" for c in layout.having(VALUE)
    ):
        for column in layout.having(VALUE):
            column.role = VALUE if column in chosen or column.is_across else UNRECOGNISED
    if not layout.values:
        numeric = [c for c in layout.having(UNRECOGNISED) if c.is_numeric and c.examples]
        numeric = [c for c in numeric if not c.meaning.is_derived and (c.heading or c.index)]
        if len(numeric) == 1 or (layout.context.measure and _are_names(numeric)):
            for column in numeric:
                column.role = VALUE
    if layout.having(VALUE) and not layout.having("measure"):
        for column in layout.having(UNRECOGNISED, "name"):
            if column not in chosen and not column.is_numeric and _names_measures(column):
                column.role = "measure"
                break


def _are_names(columns: list[CountsColumn]) -> bool:
    """Whether the headings look like names, such as a country over each column."""
    return all(column.meaning.rest[:1].isupper() for column in columns)


def _names_measures(column: CountsColumn) -> bool:
    measures = [meaning(label).measure for label in column.labels]
    if not measures or not any(measures):
        return False
    return (
        all(measures)
        or len(set(measures) - {None}) > 1
        or bool(column.words & vocabulary.INDICATOR)
    )


def _sections(layout: CountsLayout) -> Iterator[CountsColumn]:
    """A column for each sex, measure, name or year that stands on rows of its own.

    Such a label holds for the rows below it.
    """
    table, sheet = layout.table, layout.table.sheet
    filled = sheet.filled[table.rows]
    last = len(filled) - int(np.argmax(filled[::-1] > 1))
    alone = np.flatnonzero(filled[:last] == 1)[:5000]
    meanings = [meaning(sheet.line(row)) for row in table.rows[alone]]
    titles = layout.table.titles
    above_name = meaning(titles[0]).rest if titles else ""
    names = {int(at): each.rest for at, each in zip(alone, meanings, strict=True) if each.rest}
    names = {at: name for at, name in names.items() if len(name.split()) <= 3}
    lacking = {
        "sex": not layout.having("sex") and not any(c.sex for c in layout.values),
        "measure": layout.lacks_measure,
        "name": not layout.having("name") and len(set(names.values()) | {above_name} - {""}) > 1,
        "year": not layout.has_years,
    }
    for role in (role for role, lacks in lacking.items() if lacks):
        starts = names
        if role != "name":
            labels = [
                getattr(each, role) if len(each.rest.split()) <= 2 else None for each in meanings
            ]
            starts = {int(at): str(label) for at, label in zip(alone, labels, strict=True) if label}
        if starts:
            column = CountsColumn(table, -1, "Headings between the rows", Meaning(), role)
            above = getattr(layout.context, role) or {"sex": "total", "name": above_name}.get(
                role, ""
            )
            texts = [{"m": "mx", "q": "qx"}.get(t, t) for t in (str(above), *starts.values())]
            distinct = list(dict.fromkeys(texts))
            section = np.searchsorted(list(starts), np.arange(len(filled)), side="right")
            column.encoded = np.array([distinct.index(t) for t in texts])[section], distinct
            column.examples = [text for text in distinct if text]
            yield column


def _ignore_redundant_columns(layout: CountsLayout, chosen: Mapping[CountsColumn, str]) -> None:
    """Ignore all but the best column of each kind: "Deaths", not rates or "Covid deaths"."""
    sides = defaultdict(list)
    for column in layout.having(*MEASURES):
        sides[column.role in DEATH_MEASURES, column.sex, column.year, column.age].append(column)
    rests = [
        {c.meaning.rest.casefold() for c in layout.having(*side)}
        for side in (DEATH_MEASURES, EXPOSURE_MEASURES)
    ]
    # "Deaths UK" and "Deaths France" are not rivals if the exposures are named alike.
    are_names = len(rests[0] | rests[1]) > 1 and (
        rests[0] == rests[1] or (not all(rests) and _are_names(layout.values))
    )
    for alternatives in sides.values():
        ranks = {
            column: (
                column not in chosen,
                _may_be_expectancy(column),
                (*DEATH_MEASURES, *EXPOSURE_MEASURES).index(column.role),
                bool(column.meaning.rest) and not are_names,
                column.role in EXPOSURE_MEASURES and _exposure_rank(column),
            )
            for column in alternatives
        }
        for column in alternatives:
            if ranks[column] > ranks[best := min(ranks, key=ranks.__getitem__)]:
                if (
                    (column.role == best.role or column.role in EXPOSURE_MEASURES)
                    and not column.is_across
                    and best not in chosen
                ):
                    layout.remarks.append(
                        f"used {quoted(best.name)}, and not {quoted(column.name)}."
                    )
                column.role = "ignore"
    for column in layout.columns if not are_names else []:
        column.meaning = replace(column.meaning, rest="")


def _may_be_expectancy(column: CountsColumn) -> bool:
    """Whether a column headed "ex" may be life expectancy, so that any other exposure is better."""
    is_small = all(re.fullmatch(r"\d\d?([.,]\d\d?|\.\d{4,})?", each) for each in column.examples)
    return column.words == {"ex"} and is_small


def _exposure_rank(column: CountsColumn) -> int:
    kinds = vocabulary.exposure_kinds(column.heading)
    order = ("central", "mid_year", "", "initial", "year_start", "year_end")
    return min(order.index(kind) for kind in kinds or {""})


def _add_remarks(layout: CountsLayout, chosen: Mapping[CountsColumn, str]) -> None:
    """Record the choices that were made without the user, for the notes."""
    for column in (column for column in layout.columns if column not in chosen):
        name = quoted(column.name)
        if column.is_guessed and column.heading:
            layout.remarks.append(f"took the column {name} as {column.role}s, going by its labels.")
        elif column.role == "add" and not layout.title:
            layout.remarks.append(f"added up the rows that differ only in {name}.")
    is_wide = any(column.is_across for column in layout.values)
    odd = [
        c for c in layout.having("ignore", UNRECOGNISED) if is_wide and re.match(r"\d", c.heading)
    ]
    if left := [
        quoted(c.heading) for c in odd if c.is_numeric and not (c in chosen or c.is_across)
    ]:
        layout.remarks.append(f"left out {listed(left)}, as no whole year or known age.")
    has_sexes = layout.having("sex") or any(column.sex for column in layout.values)
    if layout.context.is_sex_in_title and not has_sexes:
        layout.remarks.append(f"took the sex as {layout.context.sex}, going by the title.")
