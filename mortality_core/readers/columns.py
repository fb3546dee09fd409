"""The role of each column, from its heading and from what it holds."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mortality_core.readers import vocabulary
from mortality_core.readers.figures import look_like_numbers, look_missing
from mortality_core.readers.labels import Age, Year, named_sex, read_ages, read_year
from mortality_core.readers.sheet import Indices, Texts
from mortality_core.readers.tables import Table
from mortality_core.readers.vocabulary import Meaning

VALUE = "value"
"""Counts or rates whose heading does not say which."""
SPARE = "spare"
"""Not understood. It is used only if it tells rows apart that would otherwise be repeats."""
_SAMPLE = 60
_MOST_LABELS = 2000
_LETTERS = {"d": "deaths", "e": "exposure", "q": "q", "p": "population"}


@dataclass(eq=False)
class Column:
    table: Table
    index: int
    """−1 for the labels that stand on rows of their own, over sections of the table."""
    heading: str
    said: Meaning
    role: str = SPARE
    sex: str | None = None
    year: Year | None = None
    age: Age | None = None
    is_guessed: bool = False
    """Its role comes from what it holds, since its heading is not known."""

    @property
    def name(self) -> str:
        return self.heading or f"column {self.index + 1}"

    @property
    def is_across(self) -> bool:
        return bool(self.year or self.age)

    @cached_property
    def words(self) -> frozenset[str]:
        return frozenset(vocabulary.words(self.heading))

    @cached_property
    def sample(self) -> Texts:
        """Cells from all over the table, and none from its footnotes."""
        sheet, rows = self.table.sheet, self.table.rows
        rows = rows[:: len(rows) // (4 * _SAMPLE) + 1]
        full = rows[sheet.filled[rows] >= max(np.median(sheet.filled[rows]), 2)]
        return sheet.column((full if len(full) else rows)[:: len(full) // _SAMPLE + 1], self.index)

    @cached_property
    def is_numeric(self) -> bool:
        numbers = look_like_numbers(self.sample)
        return bool(numbers.sum() >= (~numbers & ~look_missing(self.sample)).sum())

    @cached_property
    def examples(self) -> list[str]:
        return [text for text in dict.fromkeys(self.sample.to_pylist()) if text]

    @cached_property
    def encoded(self) -> tuple[Indices, list[str]]:
        """For each row of the table, its place among the column's distinct labels."""
        coded = self.table.sheet.column(self.table.rows, self.index).dictionary_encode()
        return coded.indices.to_numpy().astype(np.intp), coded.dictionary.to_pylist()

    @cached_property
    def labels(self) -> list[str]:
        """The distinct labels on rows that hold more than a label."""
        codes, texts = self.encoded
        used = np.bincount(codes[self.table.sheet.filled[self.table.rows] > 1], minlength=1)
        return [texts[code] for code in np.flatnonzero(used)[:_MOST_LABELS] if texts[code]]

    def holds(self, axis: str) -> bool:
        found = read_ages(self.examples) if axis == "age" else map(read_year, self.examples)
        return 2 * sum(isinstance(each, Age | Year) for each in found) > len(self.examples)


def read_columns(table: Table) -> list[Column]:
    columns = []
    for index, cells in enumerate(table.headings):
        heading = " ".join(" ".join(dict.fromkeys(filter(None, cells))).split())
        columns.append(Column(table, index, heading, vocabulary.meaning(heading)))
    _mark_across(columns, table)
    rest = [column for column in columns if not column.is_across]
    for axis in ("age", "year"):
        if not any(getattr(column, axis) for column in columns):
            _choose_axis(axis, rest, columns)
    _choose_sex(rest)
    # A lone M is a rate beside exposures or in a file of rates, and otherwise it is men.
    about = (table.sheet.file.name, table.sheet.name, *table.titles[:3])
    headings = {column.heading.casefold() for column in columns}
    m_is_rate = headings.isdisjoint("fwk") and (
        any(column.said.measure or column.heading.casefold() == "e" for column in columns)
        or any(vocabulary.meaning(text).measure in ("m", "rate") for text in about)
    )
    for column in columns:
        if column.role == SPARE:
            _read_heading(column, m_is_rate)
    return columns


def _mark_across(columns: list[Column], table: Table) -> None:
    """Headings that are themselves years or ages."""
    for cells in zip(*table.headings, strict=True):
        years = [read_year(cell) if cell else None for cell in cells]
        for column, year in zip(columns, years, strict=True):
            column.year = year if isinstance(year, Year) else column.year
        ages = (
            read_ages([_without_facets(cell) for cell in cells])
            if any(map(_has_digit, cells))
            else []
        )
        found = sum(isinstance(age, Age) for age in ages)
        if found > 1 or (found and not any(column.words & vocabulary.AGE for column in columns)):
            for column, age in zip(columns, ages, strict=True):
                column.age = age if isinstance(age, Age) else column.age
    for column, cells in zip(columns, table.headings, strict=True):
        if column.is_across:
            others = " ".join(cell for cell in cells if not _has_digit(cell))
            column.said = replace(column.said, rest=vocabulary.meaning(others).rest)
    dated = [column for column in columns if column.said.year and not column.year]
    has_years = any(
        c.words & vocabulary.YEAR and c.holds("year") for c in columns if not c.said.year
    )
    for column in [] if has_years else dated:
        said = column.said
        # Beside plain years, "Change since 2000" is not one of them.
        if said.year and (said.measure or said.sex or not said.rest or len(dated) > 2):
            column.year = Year(said.year) if not re.search(r"\d ?[QMW]\d", column.heading) else None


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def _without_facets(cell: str) -> str:
    """ "deaths_65" and "F65" as "65"."""

    def kept(match: re.Match[str]) -> str:
        said = vocabulary.meaning(match[0])
        return " " if said.measure or said.sex in ("female", "male") else match[0]

    return re.sub(r"[^\W\d_]+", kept, cell).strip(" _.")


def _choose_axis(axis: str, rest: list[Column], columns: list[Column]) -> None:
    names, letter = (vocabulary.AGE, "x") if axis == "age" else (vocabulary.YEAR, "t")
    spare = [column for column in rest if column.role == SPARE]
    named = [
        column
        for column in spare
        if (column.words & names or column.words == {letter})
        and not (axis == "year" and column.words & vocabulary.COHORT)
    ]
    # A heading that says nothing else is believed, so that a bad label gets its own message.
    plain = [c for c in named if c.words <= names | {"group", "class", "calendar", "labels"}]
    found = [c for c in named if c.holds(axis) and (axis == "year" or not c.said.measure)] or plain
    if not found:
        # In a wide table any label will do; in a long one, counts can look like ages and years.
        is_wide = any(column.is_across for column in columns)
        unknown = [
            column
            for column in (spare if is_wide else spare[:4])
            if not (column.said.measure or column.said.sex or column.words & vocabulary.COHORT)
        ]
        found = [c for c in unknown if c.holds(axis) and _is_run(c, axis)][:1]
        for column in found:
            column.is_guessed = True
    if not found:
        return
    best = (
        max(found, key=lambda c: (len(c.labels), not c.is_numeric, "code" not in c.words))
        if len(found) > 1
        else found[0]
    )
    best.role = axis
    for column in found:
        if column is not best and column.heading != best.heading:
            column.role = "ignore"


def _is_run(column: Column, axis: str) -> bool:
    """Plain numbers count as ages or years only if they have no gaps."""
    labels = [label for label in column.labels if label.isdecimal() and len(label) < 5]
    if 2 * len(labels) < len(column.labels):
        return True
    steps = np.diff(sorted(map(int, labels)))
    is_row_number = axis == "age" and not column.heading and labels[:1] == ["1"]
    has_gaps = 10 * np.sum((steps != 1) & (steps != 5)) > len(steps) + 4
    return not has_gaps and not (
        is_row_number and len(column.table.headings) > 3 and not _is_wide(column)
    )


def _is_wide(column: Column) -> bool:
    return any(_has_digit(cell) for cells in column.table.headings for cell in cells)


def _choose_sex(rest: list[Column]) -> None:
    spare = [column for column in rest if column.role == SPARE]
    named = [c for c in spare if c.words & vocabulary.SEX and not (c.said.measure or c.said.sex)]
    in_words = [
        column
        for column in named or spare
        if not column.is_numeric
        and {"female", "male"} & (sexes := set(map(named_sex, column.labels)))
        and (named or None not in sexes)
        and not any(vocabulary.meaning(label).measure for label in column.labels)
    ]
    for number, column in enumerate([*in_words[:1], *named]):
        if column.role == SPARE:
            column.role = "ignore" if number else "sex"


def _read_heading(column: Column, m_is_rate: bool) -> None:
    said, heading = column.said, column.heading.casefold()
    measure, column.sex = said.measure, said.sex
    if len(heading) == 1:
        column.sex = None if m_is_rate else vocabulary.SEX_LETTERS.get(heading)
        measure = "m" if heading == "m" and m_is_rate else _LETTERS.get(heading)
    if column.is_across or (heading and (measure or column.sex) and column.is_numeric):
        column.role = "ignore" if said.is_derived else measure or VALUE
    elif column.words & vocabulary.COHORT and column.holds("year"):
        column.role = "add"
    elif not column.is_numeric:
        column.sex = None
        if column.words & vocabulary.NAME or measure == "population":
            column.role = "name"
    elif column.words & vocabulary.VALUE and not said.rest:
        column.role = VALUE
    elif column.words & vocabulary.NAME or "".join(vocabulary.words(heading)) in vocabulary.NAME:
        column.role = "name"
