"""A table's numbers, as one series for each population, sex and measure."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mortality_core.arrays import Grid
from mortality_core.data.checks import MAX_CELLS, NEGATIVE, Check, FailedCheckError
from mortality_core.errors import DataError
from mortality_core.readers.counts.layout.columns import UNRECOGNISED, VALUE, CountsColumn
from mortality_core.readers.counts.layout.roles import (
    DEATH_MEASURES,
    EXPOSURE_MEASURES,
    CountsLayout,
)
from mortality_core.readers.counts.rows import KeyColumn, cell_at, data_rows
from mortality_core.readers.formats.sheet import Budget
from mortality_core.readers.parsing import limits, vocabulary
from mortality_core.readers.parsing.array_types import Indices
from mortality_core.readers.parsing.labels import OPEN, Age, Year, is_total
from mortality_core.readers.parsing.numbers import NumberParser
from mortality_core.readers.parsing.questions import KEY_ROLES, ReadLog
from mortality_core.readers.parsing.vocabulary import meaning
from mortality_core.wording import brief, listed, quoted

_IN_A_YEAR = {"months": 12, "weeks": 365.25 / 7, "days": 365.25}
_SPLITTING = ("name", "sex", "measure")
AGE_BASE = OPEN + 1
"""An age group is coded as first × AGE_BASE + last."""


@dataclass(frozen=True, eq=False)
class CountsSeries:
    """One population's, sex's and measure's numbers in a table, with their ages and years as
    codes."""

    layout: CountsLayout
    name: str
    sex: str | None
    measure: str
    heading: str
    per: int | None
    timings: frozenset[str]
    """What the dates of its years say about the kind of count."""
    ages: Indices
    years: Indices
    """3 × year + 1 + side."""
    parts: Indices | None
    """Tells apart the rows that are to be added up."""
    values: Grid
    """Shape (columns, rows). The codes broadcast to it."""
    where: Callable[[int], str]


def read_series(
    layout: CountsLayout, log: ReadLog, budget: Budget, has_many_years: bool
) -> list[CountsSeries]:
    """The series in one table, after the checks on its rows and numbers."""
    rows, keys = data_rows(layout, log)
    rows, keys = _without_unused_rows(layout, rows, keys, log)
    columns, sheet = layout.values, layout.table.sheet
    # Ragged rows under a long header are more cells than the file itself holds.
    budget.spend(layout.label, cells=max(len(rows) * len(columns) - len(sheet.cells), 0))

    def where(at: int) -> str:
        return cell_at(layout, int(rows[at % len(rows)]), columns[at // len(rows)])

    places = np.concatenate([sheet.places(rows, column.index) for column in columns])
    typed = None if sheet.typed is None else sheet.typed[places]
    cells, divisors = sheet.cells.take(places), None
    if any(marked := [_has_percent_signs(column) for column in columns]):
        signs = np.repeat(marked, len(rows)) & np.asarray(pc.ends_with(cells, "%"))
        cells = pc.if_else(signs, pc.utf8_rtrim(cells, "% "), cells)
        divisors = np.where(signs, 100, 1)
    parser = NumberParser(cells, typed, len(columns), sheet.separator, where, layout.label)
    nearby = [c.sample for c in layout.having("ignore", UNRECOGNISED)[:20] if sheet.typed is None]
    values = parser.read(log, pa.concat_arrays([pa.array([], pa.string()), *nearby]))
    values = values if divisors is None else values / divisors
    if len(negative := np.flatnonzero(values < 0)):
        cure = "Deaths, exposures and rates cannot be below zero. Correct it, or leave it empty."
        shown = tuple(map(where, negative[:MAX_CELLS]))
        text = "Some values are negative."
        raise FailedCheckError(f"{shown[0]}. {cure}", Check(NEGATIVE, text, shown, len(negative)))
    by_role = {role: [key for key in keys if key.column.role == role] for role in KEY_ROLES}
    years = _codes(by_role["year"], [column.year for column in columns])
    if years is None:
        years = np.array([[_code(Year(_year_of_table(layout, log, has_many_years)))]])
    ages = _with_open_interval(layout, rows, _codes(by_role["age"], [c.age for c in columns]))
    return [*_split(layout, by_role, ages, years, values.reshape(len(columns), -1), where, log)]


def _has_percent_signs(column: CountsColumn) -> bool:
    return column.role in DEATH_MEASURES[1:] and any(text.endswith("%") for text in column.examples)


def _with_open_interval(layout: CountsLayout, rows: Indices, ages: Any) -> Any:
    """The ages' codes, made open where a column `OpenInterval` is true.

    R's readers of the Human Mortality Database move the + of 110+ to such a column.
    """
    for column in layout.having(UNRECOGNISED):
        if column.words == {"open", "interval"} and layout.having("age"):
            marks = pc.utf8_lower(layout.table.sheet.column(rows, column.index))
            return np.where(
                np.asarray(pc.equal(marks, "true")), ages - ages % AGE_BASE + OPEN, ages
            )
    return ages


def _without_unused_rows(
    layout: CountsLayout, rows: Indices, keys: list[KeyColumn], log: ReadLog
) -> tuple[Indices, list[KeyColumn]]:
    kept = np.ones(len(rows), bool)
    for key in keys:
        used = (
            [key.texts[code] for code in np.unique(key.codes)]
            if key.column.role in ("measure", "add")
            else []
        )
        unused = [text for text in used if is_total(text)] if len(used) > 1 else []
        if key.column.role == "measure":
            unused = _unused_measures(used)
        if unused:
            kept &= ~key.where(set(unused).__contains__, of_text=True)
            log.note(f"left out the rows of {listed(map(quoted, unused))}.", layout.label)
    if kept.all():
        return rows, keys
    if not kept.any():
        raise DataError(f"{layout.label} has no rows of deaths or exposure. Check its columns.")
    return rows[kept], [replace(key, codes=key.codes[kept]) for key in keys]


def _unused_measures(texts: list[str]) -> list[str]:
    """The labels of rows that are not needed: births, say, or "Infant deaths" beside "Deaths"."""
    meanings = {text: meaning(text) for text in texts}
    usable = {text: each for text, each in meanings.items() if each.measure and not each.is_derived}
    plain = {(each.measure, each.sex) for each in usable.values() if not each.rest}
    return [
        text
        for text, each in meanings.items()
        if text not in usable or (each.rest and (each.measure, each.sex) in plain)
    ]


def _split(
    layout: CountsLayout,
    keys: dict[str, list[KeyColumn]],
    ages: Indices,
    years: Indices,
    values: Grid,
    where: Callable[[int], str],
    log: ReadLog,
) -> Iterator[CountsSeries]:
    """A series for each population, sex and measure among the table's values."""
    columns = layout.values
    alike = defaultdict(list)
    for number, column in enumerate(columns):
        alike[column.role, column.sex, column.meaning.rest, column.meaning.per].append(number)
    parts = _joined(keys["add"])[None] if keys["add"] else None
    dates = [
        key.values[n]
        for key in keys["year"]
        for n in np.flatnonzero(np.bincount(key.codes)).tolist()
    ]
    timings = frozenset(d.timing for d in (*dates, *(c.year for c in columns)) if d and d.timing)

    def series(rows: Indices, numbers: list[int]) -> CountsSeries:
        def cut(array: Any) -> Any:
            array = array if array.shape[1] in (1, len(rows)) else array[:, rows]
            return array if len(array) == 1 else array[numbers]

        column = columns[numbers[0]]
        names, sexes, measures = (
            [key.values[key.codes[rows[0]]] for key in keys[role]] for role in _SPLITTING
        )
        described = meaning(measures[0]) if column.role == VALUE else column.meaning
        measure = (described.measure if column.role == VALUE else None) or column.role
        # "Total deaths" in a row for men are men's.
        stated = [sex for sex in (column.sex, *sexes, measures and described.sex) if sex]
        sex = min(stated, key="total".__eq__, default=layout.context.sex)
        heading = " ".join([column.heading, *measures])
        return CountsSeries(
            layout,
            brief(", ".join(filter(None, [*names, column.meaning.rest])), 100),
            sex,
            measure,
            heading,
            # A cell that is written as a percentage has been divided already.
            1 if _has_percent_signs(column) else described.per or layout.context.per,
            timings,
            cut(ages),
            cut(years),
            None if parts is None else cut(parts),
            cut(values) * _scale(layout, heading, measure, log),
            lambda at: where(numbers[at // len(rows)] * values.shape[1] + rows[at % len(rows)]),
        )

    splitting = [key for role in _SPLITTING for key in keys[role]]
    for rows in _groups(layout, splitting, values.shape[1]):
        yield from (series(rows, numbers) for numbers in alike.values())


def _code(label: object) -> int:
    if isinstance(label, Age):
        return label.first * AGE_BASE + label.last
    return 3 * label.year + 1 + label.side if isinstance(label, Year) else 0


def _codes(keys: list[KeyColumn], across: list[Any]) -> Indices | None:
    """The codes of the ages or years: (1, rows) from a column, or (columns, 1) from the
    headings."""
    if keys:
        return np.array([_code(value) for value in keys[0].values])[keys[0].codes][None]
    return np.array([[_code(label)] for label in across]) if any(across) else None


def _joined(keys: list[KeyColumn]) -> Indices:
    """One code for each combination. Labels that mean the same, as "M" and "Men", share it."""
    joined = np.zeros(len(keys[0].codes), np.intp)
    for key in keys:
        first: dict[str, int] = {}
        same = np.array(
            [first.setdefault(brief(str(v), 200).casefold(), len(first)) for v in key.values]
        )
        joined = np.unique(joined * len(first) + same[key.codes], return_inverse=True)[1]
    return joined


def _groups(layout: CountsLayout, keys: list[KeyColumn], count: int) -> list[Indices]:
    """The rows of each combination of the keys' labels."""
    if not keys:
        return [np.arange(count)]
    joined = _joined(keys)
    if joined.max() >= 9 * limits.POPULATIONS:
        raise too_many_populations(layout.label)
    order = np.argsort(joined, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(joined[order])) + 1)


def too_many_populations(label: str) -> DataError:
    return DataError(
        f"{label} holds over {limits.POPULATIONS} populations, the limit. Split the file, or check "
        "which column names the population."
    )


def _year_of_table(layout: CountsLayout, log: ReadLog, has_many_years: bool) -> int:
    """The year of a table with no column of years: from its name or title, or from the user."""
    year = layout.context.year
    if year and has_many_years:
        log.note("no column of years, so the year in each name or title is used.", layout.label)
        return year
    if year and not log.answers.year:
        log.note(f"no column of years, so {year} is taken from the name or title.", layout.label)
    text = f"{layout.label} has no column of years. Which year is it for?"
    return int(log.ask("year", text, assumed=year))


def _scale(layout: CountsLayout, heading: str, measure: str, log: ReadLog) -> float:
    """The factor that undoes counts in thousands, and exposure in months, weeks or days."""
    if measure not in ("deaths", *EXPOSURE_MEASURES):
        return 1
    factor = 1.0
    around = [heading, layout.table.sheet.name, *layout.table.titles, *layout.constants]
    if any(_says_thousands(text, measure, text == heading) for text in around):
        log.note(f"{measure} in thousands, multiplied out.", layout.label)
        factor = 1000
    for unit, in_a_year in _IN_A_YEAR.items():
        if measure == "exposure" and unit in vocabulary.words(heading):
            log.note(f"exposure in {unit}, at {in_a_year:g} to the year.", layout.label)
            factor /= in_a_year
    return factor


def _says_thousands(text: str, measure: str, is_heading: bool) -> bool:
    if not meaning(text).in_thousands or is_heading:
        return meaning(text).in_thousands
    if re.search(r"(?i)[£$€]|amount|pension\b|thousands of (?!deaths|lives|people|persons)", text):
        return False
    named = vocabulary.measures_in(text)
    # Offices round populations to thousands, and print deaths beside them in full.
    named = {"population"} if "population" in named else named
    return not named or bool(
        named & set(EXPOSURE_MEASURES if measure in EXPOSURE_MEASURES else DEATH_MEASURES)
    )
