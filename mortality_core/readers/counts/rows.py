"""Which rows of a table are data, and the age, year, sex and name of each."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mortality_core.arrays import Mask
from mortality_core.errors import DataError
from mortality_core.readers.counts.layout.columns import UNRECOGNISED, CountsColumn
from mortality_core.readers.counts.layout.roles import CountsLayout
from mortality_core.readers.formats.delimited import SPACES, WIDE_SPACES
from mortality_core.readers.parsing import labels, limits
from mortality_core.readers.parsing.array_types import Indices
from mortality_core.readers.parsing.labels import TOTAL, UNSTATED, Age, Year
from mortality_core.readers.parsing.numbers import look_like_numbers
from mortality_core.readers.parsing.questions import ReadLog
from mortality_core.wording import counted, listed, quoted, runs

_CURES: dict[str, Callable[[str], str]] = {
    "age": labels.why_no_age,
    "year": labels.why_no_year,
    "sex": lambda label: "Give female, male or total, or F, M or T.",
}


@dataclass(eq=False)
class KeyColumn:
    """A column that says what each row is about, as a code for each row and a text for each
    code."""

    column: CountsColumn
    codes: Indices
    texts: list[str]
    values: Sequence[Any]
    """What each text means; None if it is not understood."""

    def where(self, test: Callable[[Any], object], *, of_text: bool = False) -> Mask:
        """A mask of the rows whose value, or whose text, passes the test."""
        found = [bool(test(each)) for each in (self.texts if of_text else self.values)]
        return np.array(found)[self.codes]


def cell_at(layout: CountsLayout, row: int, column: CountsColumn) -> str:
    """The start of a sentence about one cell."""
    sheet = layout.table.sheet
    text = sheet.cell(row, column.index) if column.index >= 0 else ""
    name = f"column {quoted(column.heading)}" if column.heading else column.name
    return f"{sheet.place(row)}, {name}, holds {quoted(text) if text else 'nothing'}"


def data_rows(layout: CountsLayout, log: ReadLog) -> tuple[Indices, list[KeyColumn]]:
    """The sheet's rows that are data, and their keys."""
    rows, sheet = layout.table.rows, layout.table.sheet
    columns = layout.having("year", "age", "sex", "name", "measure", "add")
    keys = [_key(layout, column) for column in columns]
    axes = [key for key in keys if key.column.role in ("year", "age")]
    on_axes = [key.where(lambda value: isinstance(value, Age | Year)) for key in axes]
    on_grid = np.all([np.ones(len(rows), bool), *on_axes], axis=0)
    has_numbers = on_grid & (sheet.filled[rows] > 1)
    has_numbers[~on_grid] = _have_numbers(layout, rows[~on_grid])
    # A row of the grid whose cells are all blank is still a row of it.
    kept = on_grid & (has_numbers | (sheet.widths[rows] >= len(layout.table.headings)))

    blanks = [key.where("".__eq__, of_text=True) for key in keys if "" in key.texts]
    totals = _marked_total(layout, has_numbers & np.any([~kept, *blanks], axis=0))
    for key in axes:
        totals |= key.where(lambda value: value == TOTAL)
    for key in keys:
        if key.column.index < max(each.column.index for each in keys):
            _fill_down(key, (kept | has_numbers) & ~totals)
        if key.column.role == "sex":
            _read_sexes(layout, key, (kept | has_numbers) & ~totals, log)
    read = [key for key in keys if key.column.role in _CURES]
    unstated = np.zeros(len(rows), bool)
    for key in read:
        unstated |= key.where(lambda value: value == UNSTATED)
    understood = [key.where(lambda value: value is not None) for key in read]
    kept = (kept | has_numbers) & np.all([~totals, ~unstated, *understood], axis=0)
    strays = has_numbers & ~(kept | totals | unstated)
    _refuse_strays(layout, read, strays, kept)
    _check_widths(layout, rows[kept])
    for chosen, what in (
        (totals & has_numbers, "totals"),
        (unstated & has_numbers & ~totals, "part of a year, or unstated age, year or sex"),
        (strays, "other things, outside the table"),
    ):
        if chosen.any():
            numbers = rows[chosen][:1000] + sheet.first_row
            place = f"{'row' if len(numbers) == 1 else 'rows'} {runs(numbers.tolist())}"
            count = counted(int(chosen.sum()), "row")
            log.note(f"left out {count} of {what} ({place}).", layout.label)
    if not kept.any():
        raise DataError(f"{layout.label} has no row with an age and a year. Check its columns.")
    _check_repeated_axes(layout, axes, kept)
    for remark in layout.remarks:
        log.note(remark, layout.label)
    keys += _population_columns(layout, keys, kept, log)
    return rows[kept], [KeyColumn(k.column, k.codes[kept], k.texts, k.values) for k in keys]


def _key(layout: CountsLayout, column: CountsColumn) -> KeyColumn:
    codes, texts = column.encoded
    if len(texts) > limits.LABELS:
        raise DataError(
            f"{layout.label} has over {limits.LABELS:,} different labels in {quoted(column.name)}. "
            "Check that column’s role."
        )
    values: Sequence[Any] = texts
    if column.role == "age":
        values = labels.read_ages(texts)
    elif column.role == "year":
        values = [labels.read_year(text) for text in texts]
    return KeyColumn(column, codes, texts, values)


def _have_numbers(layout: CountsLayout, rows: Indices) -> Mask:
    found = np.zeros(len(rows), bool)
    sheet = layout.table.sheet
    wide = np.flatnonzero(sheet.filled[rows] > 1)
    for column in layout.values:
        if not len(wide := wide[~found[wide] & (sheet.widths[rows[wide]] > column.index)]):
            break
        found[wide] = look_like_numbers(sheet.column(rows[wide], column.index))
    return found


def _marked_total(layout: CountsLayout, doubtful: Mask) -> Mask:
    """A mask of the `doubtful` rows that have a word such as "Total" in a column not otherwise
    used."""
    found = np.zeros(len(doubtful), bool)
    if doubtful.any():
        for column in layout.having(UNRECOGNISED):
            if not column.examples or not column.is_numeric:
                codes, texts = column.encoded
                marks = np.array([labels.is_total(text) for text in texts])[codes]
                found |= marks & (not marks[~doubtful].any())
    return found & doubtful


def _fill_down(key: KeyColumn, in_table: Mask) -> None:
    """Repeat a label that is written once over several rows, as in merged cells and pivot tables.

    A blank here and there is not that, and is refused later.
    """
    if "" not in key.texts:
        return
    blank = key.codes == key.texts.index("")
    if 3 * (blank & in_table).sum() >= in_table.sum():
        above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
        key.codes = np.where(in_table, key.codes[above], key.codes)


def _read_sexes(layout: CountsLayout, key: KeyColumn, in_table: Mask, log: ReadLog) -> None:
    used = [key.texts[code] for code in np.unique(key.codes[in_table])]
    where = f"{layout.label}, column {quoted(key.column.name)},"
    sexes = dict(zip(used, labels.read_sexes(used, where, log), strict=True))
    key.values = [sexes.get(text) for text in key.texts]


def _refuse_strays(layout: CountsLayout, keys: list[KeyColumn], strays: Mask, kept: Mask) -> None:
    """Refuse a row with numbers but no known labels, unless it is plainly no part of the table."""
    if not strays.any():
        return
    last = len(kept) - 1 - int(kept[::-1].argmax())
    suspect = np.arange(len(kept)) < last
    follows = np.zeros(len(kept), bool)
    follows[1:] = kept[:-1] & (np.diff(layout.table.rows) == 1)
    for key in keys:
        suspect |= key.where(lambda value: isinstance(value, Age | Year))
        suspect |= follows & key.where(lambda text: any(map(str.isdigit, text)), of_text=True)
    prose = keys[0].where(
        lambda text: len(re.findall(r"[^\W\d]{3,}", text)) > 1 and ":" in text, of_text=True
    )
    if (wrong := strays & suspect & ~(prose & (np.arange(len(kept)) > last))).any():
        at = int(wrong.argmax())
        key = next(key for key in keys if key.values[key.codes[at]] is None)
        row = int(layout.table.rows[at])
        _check_widths(layout, np.array([row]))
        cure = _CURES[key.column.role](key.texts[key.codes[at]])
        raise DataError(f"{cell_at(layout, row, key.column)}. {cure}")


def _check_widths(layout: CountsLayout, rows: Indices) -> None:
    """Refuse a row with a cell too many or too few, which would put numbers under wrong
    headings."""
    sheet, width = layout.table.sheet, len(layout.table.headings)
    widths = sheet.widths[rows]
    if sheet.separator in (SPACES, WIDE_SPACES):
        wrong = widths != width
    elif sheet.separator:
        # Editors strip tabs from the ends of lines.
        wrong = (widths <= layout.values[-1].index) & (sheet.separator != "\t")
        if (long := widths > width).any():
            wrong[long] = look_like_numbers(sheet.column(rows[long], width))
    else:
        return
    if wrong.any():
        row = int(rows[wrong.argmax()])
        mark = quoted(sheet.separator) if sheet.separator.strip() else "a space"
        cure = (
            f"Put quotes around any number or name with {mark} in it."
            if sheet.widths[row] > width
            else "If the file was cut short, get it again; mark a missing number with NA."
        )
        raise DataError(
            f"{sheet.place(row)} has {counted(int(sheet.widths[row]), 'cell')} under "
            f"{width} headings: {quoted(sheet.line(row))}. {cure}"
        )


def _check_repeated_axes(layout: CountsLayout, axes: list[KeyColumn], kept: Mask) -> None:
    """Refuse tables side by side whose ages or years do not line up, since they are read as one."""
    for key in axes:
        for column in layout.having(UNRECOGNISED):
            if column.heading and column.heading == key.column.heading:
                codes, texts = column.encoded
                differs = kept & (np.array(texts)[codes] != np.array(key.texts)[key.codes])
                if differs.any():
                    row = int(layout.table.rows[differs.argmax()])
                    raise DataError(
                        f"{cell_at(layout, row, column)}, unlike the other column of that name. "
                        "Line the two tables up, or put each on a sheet of its own."
                    )


def _population_columns(
    layout: CountsLayout, keys: list[KeyColumn], kept: Mask, log: ReadLog
) -> list[KeyColumn]:
    """Unknown columns, such as a region, that name populations: without them rows would repeat."""
    spare = [column for column in layout.having(UNRECOGNISED) if column.examples]
    if not spare:
        return []

    def joined(groups: Indices, codes: Indices) -> Indices:
        return np.unique(groups * (codes.max() + 1) + codes[kept], return_inverse=True)[1]

    groups = np.zeros(kept.sum(), np.intp)
    for key in keys:
        groups = joined(groups, key.codes)
    found = []
    for column in sorted(spare, key=lambda c: (c.is_numeric, len(c.examples), -len(c.examples[0]))):
        if groups.max() + 1 == len(groups):
            break
        codes, texts = column.encoded
        if len(texts) > (30 if column.is_numeric else limits.POPULATIONS):
            continue
        key = KeyColumn(column, codes, texts, texts)
        _fill_down(key, kept)
        finer = joined(groups, key.codes)
        # A remark on a few repeated rows does not make them a population.
        if (
            finer.max() + 1 >= 1.25 * (groups.max() + 1)
            and len(np.unique(key.codes[kept])) <= groups.max() + 2
        ):
            column.role, groups = "name", finer
            key.values = [text if len(text) > 3 else f"{column.heading} {text}" for text in texts]
            found.append(key)
    if found:
        log.note(
            f"In {layout.label}, each value of {listed(quoted(k.column.name) for k in found)} "
            "is a population of its own. To add them up, give the column the role “add”."
        )
    return found
