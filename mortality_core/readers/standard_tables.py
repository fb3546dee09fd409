"""Standard tables and improvement scales, from XTbML, CSV or a workbook."""

import re
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mortality_core.data.standard_table import StandardTable
from mortality_core.errors import DataError, SettingsError
from mortality_core.readers import limits
from mortality_core.readers.answers import Answers, Inquiry
from mortality_core.readers.figures import Figures
from mortality_core.readers.files import File, opened
from mortality_core.readers.formats import read_sheets
from mortality_core.readers.sheet import Budget, Sheet
from mortality_core.readers.vocabulary import word_set, words
from mortality_core.readers.xtbml import checked_table, is_xml, tables_in_xml
from mortality_core.wording import brief, listed, quoted

_AGE = word_set("age ages x alter issue")
_SCALE = word_set("improvement improvements scale reduction projection")
_OTHER = word_set("lx dx ex px tx l d e p exposure deaths year")
_MOST_COLUMNS = 400


def read_tables(path: str | PathLike[str], *, decimal: str | None = None) -> list[StandardTable]:
    """Every table of mortality and scale of improvement in a file.

    In CSV or a workbook, ages run down the first column. Across are rates of q by name, durations
    from 1 and then the ultimate rate, or the calendar years of a scale.
    """
    with opened([Path(path)]) as files:
        return tables_in(files, Inquiry(Answers.checked({"decimal": decimal})))


def read_table(
    path: str | PathLike[str], *, name: str | None = None, decimal: str | None = None
) -> StandardTable:
    """The only table in a file, or the one whose name holds the words in `name`."""
    every = read_tables(path, decimal=decimal)
    chosen = [table for table in every if set(words(name or "")) <= set(words(table.name))]
    chosen = [table for table in every if table.name == name] or chosen
    if len(chosen) != 1:
        raise SettingsError(
            f"The file holds {listed((quoted(t.name) for t in every), 8)}. Pick one with name."
        )
    return chosen[0]


def tables_in(files: Sequence[File], inquiry: Inquiry) -> list[StandardTable]:
    found, budget = [], Budget()
    for file in files:
        if is_xml(file):
            found += tables_in_xml(file)
        else:
            found += [
                t for sheet in read_sheets(file, inquiry, budget) for t in _in_sheet(sheet, inquiry)
            ]
    if not found:
        raise DataError(
            "No table was found. Give ages down a column headed Age, with the chance of dying, q, "
            "beside them."
        )
    if len(found) > limits.STANDARD_TABLES:
        raise DataError(f"That is over {limits.STANDARD_TABLES} tables, the limit. Give fewer.")
    return found


def _in_sheet(sheet: Sheet, inquiry: Inquiry) -> Iterator[StandardTable]:
    first = sheet.column(np.arange(min(len(sheet), 5000)), 0)
    is_age = np.asarray(pc.match_substring_regex(first, r"^(≤ ?)?\d{1,3}\+?$"))
    rows = np.flatnonzero(is_age)
    above = [row for row in range(rows[0] if len(rows) else 0) if sheet.filled[row] > 1]
    if not above or not set(words(sheet.cell(above[-1], 0))) & _AGE:
        return
    ages: pd.Index[int] = pd.Index(
        [int(re.sub(r"\D", "", sheet.cell(row, 0))) for row in rows.tolist()], name="age"
    )
    if ages.has_duplicates:
        raise DataError(
            f"{sheet.label} has age {ages[ages.duplicated()][0]} twice. Give each age one row."
        )
    headings = {n: brief(h) for n, h in enumerate(sheet.row(above[-1], _MOST_COLUMNS)) if n and h}
    headings = {
        n: h for n, h in headings.items() if not set(words(h)) & _OTHER or re.search(r"\d", h)
    }
    if not headings:
        return
    places = np.concatenate([sheet.places(rows, column) for column in headings])
    cells = sheet.cells.take(places)
    percent = np.asarray(pc.ends_with(cells, "%"))

    def where(cell: int) -> str:
        return f"{sheet.place(int(rows[cell % len(rows)]))} has {quoted(str(cells[cell]))}"

    typed = None if sheet.typed is None else sheet.typed[places]
    figures = Figures(
        pc.utf8_rtrim(cells, "% "), typed, len(headings), sheet.separator, where, sheet.label
    )
    values = figures.read(inquiry, pa.array([], pa.string())) / np.where(percent, 100, 1)
    table = pd.DataFrame(values.reshape(len(headings), -1).T, ages, [*headings.values()])

    name = " ".join(filter(None, [PurePosixPath(sheet.file.name).stem, sheet.name]))
    title = " ".join([name, *(sheet.line(row) for row in range(min(above[-1] + 1, 20)))])
    if re.search(r"(?i)per ?(1[,. ]?000|mille|thousand)\b|1000 ?q|‰", title):
        table /= 1000
    is_scale = bool(set(words(title)) & _SCALE)
    numbers = [
        int(m[1]) if (m := re.fullmatch(r"\D{0,12}?(\d{1,4})\+?", h)) else -1 for h in table.columns
    ]
    if min(numbers) >= 1900 and not is_scale and len(numbers) > 1:
        raise DataError(
            f"{sheet.label} has years across. If it is a scale, put “improvement” in its name or "
            "title. If it holds rates, keep one year’s column."
        )
    if is_scale and min(numbers) >= 1900:
        yield checked_table(name, improvement=table.set_axis(numbers, axis=1))
    elif (
        not is_scale
        and len(numbers) > 1
        and numbers[0] in (0, 1)
        and numbers[:-1] == [*range(numbers[0], numbers[0] + len(numbers) - 1)]
    ):
        # The last column is the ultimate rate, at the age then reached.
        period = len(numbers) - 1
        ultimate = table.iloc[:, -1].set_axis(ages + period)
        yield checked_table(
            name, q=ultimate, select=table.iloc[:, :-1].set_axis(range(1, period + 1), axis=1)
        )
    else:
        for number, heading in enumerate(table.columns):
            own, column = f"{name}, {heading}" if len(numbers) > 1 else name, table.iloc[:, number]
            if is_scale:
                yield checked_table(own, improvement=column.to_frame(0))
            else:
                is_central = bool(set(words(heading)) & {"m", "mx", "mu", "hazard"})
                yield checked_table(own, q=1 - np.exp(-column) if is_central else column)
