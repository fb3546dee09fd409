"""A table's columns, and the roles that their headings give them."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mortality_core.data.long_table import COLUMNS
from mortality_core.readers.counts.layout.tables import SheetTable
from mortality_core.readers.parsing import limits, vocabulary
from mortality_core.readers.parsing.array_types import Indices, Texts
from mortality_core.readers.parsing.labels import Age, Year, read_ages, read_year
from mortality_core.readers.parsing.numbers import look_like_numbers, look_missing
from mortality_core.readers.parsing.vocabulary import Meaning

VALUE = "value"
"""Counts or rates whose heading does not say which."""
UNRECOGNISED = "spare"
"""Not understood. It is used only if it tells rows apart that would otherwise be repeats."""
_SAMPLE = 60
_LETTERS = {"d": "deaths", "e": "exposure", "q": "q", "p": "population"}


@dataclass(eq=False)
class CountsColumn:
    """One column of a table of counts: its heading, a sample of its cells, and its role."""

    table: SheetTable
    index: int
    """−1 for the labels that stand on rows of their own, over sections of the table."""
    heading: str
    meaning: Meaning
    role: str = UNRECOGNISED
    sex: str | None = None
    year: Year | None = None
    age: Age | None = None
    is_unsaid: bool = False
    """Its heading does not say what its numbers are."""
    is_guessed: bool = False
    """Its role comes from what it holds, since its heading is not known."""

    @property
    def name(self) -> str:
        return self.heading or f"column {self.index + 1}"

    @property
    def is_across(self) -> bool:
        """Whether its heading is an age or a year, as in a wide table."""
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
        # One label over the limit stands for all the rest, as in a column of serial numbers.
        codes = np.minimum(coded.indices.to_numpy(), limits.LABELS, dtype=np.intp)
        return codes, coded.dictionary[: limits.LABELS + 1].to_pylist()

    @cached_property
    def labels(self) -> list[str]:
        """The distinct labels on rows that hold more than a label."""
        codes, texts = self.encoded
        used = np.bincount(codes[self.table.sheet.filled[self.table.rows] > 1], minlength=1)
        return [texts[code] for code in np.flatnonzero(used) if texts[code]]

    def holds(self, axis: str) -> bool:
        """Whether most of its labels can be read as the `axis`: "age" or "year"."""
        found = read_ages(self.examples) if axis == "age" else map(read_year, self.examples)
        return 2 * sum(isinstance(each, Age | Year) for each in found) > len(self.examples)


def columns_of(table: SheetTable) -> list[CountsColumn]:
    headings = (" ".join(dict.fromkeys(filter(None, cells))) for cells in table.headings)
    return [
        CountsColumn(table, index, heading := " ".join(text.split()), vocabulary.meaning(heading))
        for index, text in enumerate(headings)
    ]


def read_headings(columns: list[CountsColumn], in_context: str | None) -> None:
    """Give roles to all but the axes. `in_context` is the measure that the titles name."""
    spare = [column for column in columns if column.role == UNRECOGNISED]
    letters = {column: _letter(column) for column in spare}
    used = set(letters.values())
    # H, W, K and T stand for a sex only in the company of M or F.
    sexes = vocabulary.sexes_by_letter(used) if used & {"f", "m"} else {}
    # A lone M beside exposures, or among rates, is a rate.
    m_is_rate = used.isdisjoint("fwkh") and (
        in_context in ("m", "rate") or any(c.meaning.measure or c.words == {"e"} for c in spare)
    )
    for column, letter in letters.items():
        measure, column.sex = column.meaning.measure, sexes.get(letter, column.meaning.sex)
        own = column.words - {letter} if letter in sexes else column.words
        if column.words == {"m"} and m_is_rate:
            measure, column.sex = "m", None
        elif len(own) == 1 and own <= _LETTERS.keys():
            measure = _LETTERS[min(own)]
            column.meaning = replace(column.meaning, rest="")
        elif column.words == {"actual"} and any(c.words == {"expected"} for c in spare):
            measure = "deaths"
        if letter in sexes:
            rest = re.sub(rf"(?i)\b{letter}\b", "", column.meaning.rest).strip()
            column.meaning = replace(column.meaning, rest=rest)
        column.role = _role(column, measure)
        if column.role in ("name", UNRECOGNISED):
            column.sex = None
    # In the layout of `convert`, a population may be named by a number.
    if tuple(column.heading for column in columns) == COLUMNS:
        columns[0].role = "name"


def _letter(column: CountsColumn) -> str:
    """The one letter in a heading such as F, or Deaths (W)."""
    if column.words & {"x", "c"}:
        return ""
    letters = [word for word in column.words if len(word) == 1 and word in "fmwkhtb"]
    return letters[0] if len(letters) == 1 and len(column.words) <= 3 else ""


def _role(column: CountsColumn, measure: str | None) -> str:
    meaning = column.meaning
    if column.is_across or (column.heading and (measure or column.sex) and column.is_numeric):
        is_other_rate = (
            measure == "rate" and meaning.rest and not vocabulary.mentions_death(column.heading)
        )
        is_share = not measure and meaning.per == 100 and not column.is_across
        return "ignore" if meaning.is_derived or is_other_rate or is_share else measure or VALUE
    is_named = (
        column.words & vocabulary.NAME
        or "".join(vocabulary.words(column.heading)) in vocabulary.NAME
    )
    if not column.is_numeric:
        return "name" if is_named or measure == "population" else UNRECOGNISED
    if column.words & vocabulary.VALUE and not meaning.rest:
        return VALUE
    return "name" if is_named else UNRECOGNISED
