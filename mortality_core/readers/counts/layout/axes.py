"""Which columns give the age, the year and the sex, and which headings are ages or years."""

import re
from dataclasses import replace

import numpy as np

from mortality_core.readers.counts.layout.columns import UNRECOGNISED, CountsColumn
from mortality_core.readers.parsing import vocabulary
from mortality_core.readers.parsing.labels import (
    Age,
    Year,
    named_sex,
    read_ages,
    read_year,
    spans_years,
)

_NEUTRAL_WORDS = vocabulary.word_set("group class calendar labels label code of at in single")
_ATTAINED_WORDS = vocabulary.word_set(
    "attained observation calendar death occurrence exposure reference"
)
_SOMEONE_ELSE = vocabulary.word_set("spouse partner dependant dependent beneficiary")


def find_axes(columns: list[CountsColumn]) -> None:
    """Give the roles of age, year and sex, and mark the headings that are ages or years."""
    _mark_across(columns)
    for column in columns:
        names_an_axis = column.words & (vocabulary.AGE | vocabulary.YEAR | vocabulary.COHORT)
        # The rows of one age and year, split by year of birth or age at entry, are its parts.
        if not column.is_across and names_an_axis and column.words & vocabulary.ORIGIN:
            column.role = "add" if column.holds("year") or column.holds("age") else UNRECOGNISED
    for axis in ("age", "year"):
        if not any(getattr(column, axis) for column in columns):
            _choose_axis(axis, columns)
    _choose_sex(_spare(columns))


def _spare(columns: list[CountsColumn]) -> list[CountsColumn]:
    return [
        column
        for column in columns
        if column.role == UNRECOGNISED and not column.is_across and not column.words & _SOMEONE_ELSE
    ]


def _mark_across(columns: list[CountsColumn]) -> None:
    """Set the `age` or the `year` of each column whose heading is one, as in a wide table."""
    headings = columns[0].table.headings
    for cells in zip(*headings, strict=True):
        if not any(map(_has_digit, cells)):
            continue
        bare = [_without_sex_or_measure(cell) for cell in cells]
        ages = read_ages(bare)
        found = [age for age in ages if isinstance(age, Age)]
        # Deaths1, Deaths2 and so on are numbered, not aged.
        is_numbered = min(found, default=None) == (1, 1) and "1" not in cells and "1" in bare
        is_alone = len(found) == 1 and any(column.words & vocabulary.AGE for column in columns)
        for column, cell, age in zip(columns, cells, ages, strict=True):
            if isinstance(year := read_year(cell), Year):
                column.year = year
            elif isinstance(age, Age) and not is_numbered and not is_alone:
                column.age = age
    for column, cells in zip(columns, headings, strict=True):
        if column.is_across:
            others = " ".join(cell for cell in cells if not _has_digit(cell))
            column.meaning = replace(column.meaning, rest=vocabulary.meaning(others).rest)
    dated = [column for column in columns if column.meaning.year and not column.year]
    if any(c.words & vocabulary.YEAR and c.holds("year") for c in columns if not c.meaning.year):
        return
    for column in dated:
        meaning = column.meaning
        # Beside plain years, "Change since 2000" is not one of them.
        is_one = meaning.measure or meaning.sex or not meaning.rest or len(dated) > 2
        if meaning.year and is_one and not vocabulary.PART_YEAR.search(column.heading):
            column.year = Year(meaning.year)


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def _without_sex_or_measure(cell: str) -> str:
    """The age in a heading such as deaths_65 or F65."""

    def kept(match: re.Match[str]) -> str:
        meaning = vocabulary.meaning(match[0])
        return " " if meaning.measure or meaning.sex in ("female", "male") else match[0]

    return re.sub(r"[^\W\d_]+", kept, cell).strip(" _.")


def _choose_axis(axis: str, columns: list[CountsColumn]) -> None:
    """Give the role "age" or "year" to the column whose heading best names it."""
    names, letter = (vocabulary.AGE, "x") if axis == "age" else (vocabulary.YEAR, "t")
    spare = _spare(columns)
    named = [column for column in spare if column.words & names or column.words == {letter}]
    found = [c for c in named if c.holds(axis) and (axis == "year" or not c.meaning.measure)]
    # A heading that says nothing else is believed, so that a bad label gets its own message.
    found = found or [
        column
        for column in named
        if column.words <= names | _NEUTRAL_WORDS or any(map(spans_years, column.examples))
    ]
    if not found:
        _guess_axis(axis, spare, any(column.is_across for column in columns))
        return
    if len(found) == 1:
        found[0].role = axis
        return

    def rank(column: CountsColumn) -> tuple[bool, ...]:
        return column.words <= names | _NEUTRAL_WORDS | _ATTAINED_WORDS, "death" not in column.words

    first = [column for column in found if rank(column) == max(map(rank, found))]
    best = max(first, key=lambda c: (len(c.labels), not c.is_numeric, "code" not in c.words))
    best.role = axis
    for column in (c for c in found if c is not best and c.heading != best.heading):
        if _agree(best, column, axis):
            column.role = "ignore"
        elif column in first:
            column.role = axis
        elif "registration" in column.words:
            column.role = "add"


def _agree(best: CountsColumn, other: CountsColumn, axis: str) -> bool:
    """Whether two columns give the same ages or years, as a label and its code do."""
    own, others = (
        read_ages(texts) if axis == "age" else [read_year(text) for text in texts]
        for texts in (best.sample.to_pylist(), other.sample.to_pylist())
    )
    for one, two in zip(own, others, strict=True):
        if isinstance(one, Year) and isinstance(two, Year) and one.year != two.year:
            return False
        if (
            isinstance(one, Age)
            and isinstance(two, Age)
            and (one.last < two.first or two.last < one.first)
        ):
            return bool(other.words & {"end", "to", "width", "span", "interval", "code", "id"})
    return True


def _guess_axis(axis: str, spare: list[CountsColumn], is_wide: bool) -> None:
    """Give the role "age" or "year" by what a column holds, where no heading names it."""
    min_labels = 2 if axis == "age" and not is_wide else 1
    for column in spare:
        is_known = column.words & (vocabulary.SEX | vocabulary.NAME | vocabulary.VALUE)
        # The corner of a wide table may say what the table holds.
        is_value = (column.meaning.measure or column.meaning.sex) and (column.index or not is_wide)
        if is_known or is_value or not column.holds(axis):
            continue
        numbers = [int(label) for label in column.labels if label.isdecimal() and len(label) < 5]
        is_in_words = 2 * len(numbers) < len(column.labels) and not column.is_numeric
        steps = np.diff(sorted(numbers))
        has_gaps = 10 * np.sum((steps != 1) & (steps != 5)) > len(steps) + 4
        # Counts and row numbers can look like ages too. Only a wide table's ages may run 0, 1, 2.
        is_row_number = numbers[:1] in ([1], [] if is_wide else [0]) and not column.heading.strip(
            "index"
        )
        is_plausible = (is_wide or column.index < 4) and len(numbers) >= min_labels and not has_gaps
        if is_in_words or (is_plausible and not is_row_number):
            column.role, column.is_guessed = axis, True
            return


def _are_plainly_sexes(labels: list[str]) -> bool:
    """Whether labels are sexes whatever their heading. K and M alone may be two plans."""
    letters = {label.casefold() for label in labels if len(label) == 1}
    return not letters or letters >= {"f", "m"}


def _choose_sex(spare: list[CountsColumn]) -> None:
    named = [
        c
        for c in spare
        if c.words & vocabulary.SEX and not c.meaning.measure and c.meaning.sex != "total"
    ]
    in_words = [
        column
        for column in named or spare
        if not column.is_numeric
        and {"female", "male"} & (sexes := set(map(named_sex, column.labels)))
        and (named or (None not in sexes and _are_plainly_sexes(column.labels)))
        and not any(vocabulary.meaning(label).measure for label in column.labels)
    ]
    for column in named:
        column.role = "ignore"
    readings = {tuple(map(named_sex, c.sample.to_pylist())): c for c in reversed(in_words)}
    # Two that disagree both get the role, and the user is asked to choose.
    for column in readings.values() or named[:1]:
        column.role = "sex"
