"""Standard tables and improvement scales, from XTbML, CSV or a workbook."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mortality_core.data.standard_table import AgeBasis, StandardTable
from mortality_core.errors import DataError, SettingsError
from mortality_core.readers.formats.detection import read_sheets
from mortality_core.readers.formats.files import File, opened
from mortality_core.readers.formats.sheet import Budget, Sheet
from mortality_core.readers.parsing import limits
from mortality_core.readers.parsing.array_types import Indices
from mortality_core.readers.parsing.numbers import NumberParser
from mortality_core.readers.parsing.questions import Answers, DecimalMark, ReadLog
from mortality_core.readers.parsing.vocabulary import AGE, SEX_LETTERS, word_set, words
from mortality_core.readers.tables.metadata import with_metadata
from mortality_core.readers.tables.xtbml import checked_table, is_xml, tables_in_xml
from mortality_core.wording import brief, listed, quoted

_AGE = word_set("x issue") | AGE
_SCALE = word_set("improvement improvements scale reduction projection")
_OTHER = word_set("lx dx ex px tx l d e p exposure deaths year")
_SEX_LETTERS = {"m", "f", "k", "w"}
_MAX_COLUMNS = 400


def read_tables(
    path: str | PathLike[str], *, decimal: DecimalMark | None = None
) -> list[StandardTable]:
    """Read every table of mortality and scale of improvement in a file.

    In CSV or a workbook, ages run down a column. Across are rates of q by name, durations
    from 1 and then the ultimate rate, or the calendar years of a scale.

    Parameters
    ----------
    path
        A file of the Society of Actuaries' XTbML, CSV or a workbook.
    decimal
        The mark of decimals, if the file's numbers could be read in two ways.

    Returns
    -------
    list of StandardTable
        Each has the age basis, base year and sex that its name or description gives.

    References
    ----------
    The reader is the project's own. docs/portfolios.md gives the layouts.
    """
    with opened([Path(path)]) as files:
        log = ReadLog(Answers.checked({"decimal": decimal}))
        found = tables_in(files, log)
    return [replace(table, notes=(*table.notes, *log.notes)) for table in found]


def read_table(
    path: str | PathLike[str],
    *,
    name: str | None = None,
    decimal: DecimalMark | None = None,
    age_basis: AgeBasis | None = None,
    base_year: int | None = None,
    sex: Literal["female", "male"] | None = None,
) -> StandardTable:
    """Read one table of mortality or scale of improvement, as `mc.read_tables` reads them all.

    Parameters
    ----------
    path
        A file of the Society of Actuaries' XTbML, CSV or a workbook.
    name
        The table's name, or some words of it. It is needed if the file holds several.
    decimal
        The mark of decimals, if the file's numbers could be read in two ways.
    age_basis
        "exact" age, or age "nearest", "last" or "next" birthday, in place of what the file says.
    base_year
        The year in which the rates hold, from 1900 to 2050, in place of what the file says.
    sex
        Whom it is for, in place of what the file says.

    Returns
    -------
    StandardTable
        With `q`, and perhaps `select`; or, for a scale, with `improvement`.

    References
    ----------
    The reader is the project's own. docs/portfolios.md gives the layouts.
    """
    every = read_tables(path, decimal=decimal)
    chosen = [table for table in every if set(words(name or "")) <= set(words(table.name))]
    chosen = [table for table in every if table.name == name] or chosen
    if len(chosen) != 1:
        raise SettingsError(
            f"The file holds {listed((quoted(t.name) for t in every), 8)}. Pick one with name."
        )
    given = {"age_basis": age_basis, "base_year": base_year, "sex": sex}
    return chosen[0].with_settings(**{key: v for key, v in given.items() if v is not None})


def tables_in(files: Sequence[File], log: ReadLog) -> list[StandardTable]:
    """Every table and scale in the files, of which there must be at least one."""
    found, budget = [], Budget()
    for file in files:
        if is_xml(file):
            found += tables_in_xml(file)
        else:
            found += [t for sheet in read_sheets(file, log, budget) for t in _in_sheet(sheet, log)]
    if not found:
        raise DataError(
            "No table was found. Give ages down a column headed Age, with the chance of dying, q, "
            "beside them."
        )
    if len(found) > limits.STANDARD_TABLES:
        raise DataError(f"That is over {limits.STANDARD_TABLES} tables, the limit. Give fewer.")
    return found


def _in_sheet(sheet: Sheet, log: ReadLog) -> Iterator[StandardTable]:
    if not (place := _age_column(sheet)):
        return
    at, header, rows = place
    ages: pd.Index[int] = pd.Index(
        [int(re.findall(r"\d+", sheet.cell(row, at))[0]) for row in rows.tolist()], name="age"
    )
    if ages.has_duplicates:
        raise DataError(
            f"{sheet.label} has age {ages[ages.duplicated()][0]} twice. Give each age one row."
        )
    headings, unused = {}, []
    for column, heading in enumerate(map(_heading, sheet.row(header, _MAX_COLUMNS))):
        is_other = set(words(heading)) & _OTHER and not re.search(r"\d", heading)
        has_numbers = pc.match_substring_regex(sheet.column(rows, column), r"\d").true_count
        if column != at and heading and has_numbers and not is_other:
            headings[column] = heading
        elif column != at and heading:
            unused.append(quoted(heading))
    if not headings:
        return
    if unused:
        log.note(f"Not used, in {sheet.label}: {listed(unused)}.")
    name = " ".join(filter(None, [PurePosixPath(sheet.file.name).stem, sheet.name]))
    above = [sheet.line(row) for row in range(min(header, 20))]
    title = " ".join([name, *above])
    table = _rates(sheet, rows, headings, title, log).set_axis(ages)
    across = set(words(" ".join(headings.values())))
    is_scale = bool((set(words(title)) | across) & _SCALE) and not across & {"q", "qx"}
    years = [int(h) if h.isdecimal() else 0 for h in table.columns]
    description = " ".join([*above, sheet.cell(header, at)])
    if min(years) >= 1900 and is_scale:
        scale = checked_table(name, improvement=table.set_axis(years, axis=1))
        yield with_metadata(scale, [name], description)
    elif min(years) >= 1900 and len(years) > 1:
        raise DataError(
            f"{sheet.label} has years across. If it is a scale, put “improvement” in its name or "
            "title. If it holds rates, keep one year’s column."
        )
    elif not is_scale and _has_durations([*table.columns]):
        select = _select(name, table, sheet.cell(header, at), sheet.label)
        yield with_metadata(select, [name], description)
    else:
        for number, heading in enumerate(table.columns):
            own, rates = f"{name}, {heading}" if len(years) > 1 else name, table.iloc[:, number]
            if is_scale:
                found = checked_table(own, improvement=rates.to_frame(0))
            else:
                found = checked_table(own, q=_as_q(rates, heading, across, log))
            yield with_metadata(found, [_spelled_out(heading, across), name], description)


def _heading(cell: str) -> str:
    """A heading, with a duration or a year that was saved as 1.0 or 1E+00 made whole again."""
    text = brief(cell)
    if re.fullmatch(r"(?i)\d+([.,]\d+)?(e\+?0?\d)?", text):
        number = float(text.replace(",", "."))
        return str(int(number)) if number.is_integer() else text
    return text


def _as_q(
    rates: "pd.Series[float]", heading: str, across: set[str], log: ReadLog
) -> "pd.Series[float]":
    """The rates as q, converted if the heading names a hazard or a central rate."""
    if re.search(r"(?i)μ|\b(mu|mux|hazard|force)\b", heading):
        log.note(f"{quoted(heading)} was read as the hazard at exact ages, and made q.")
        following = rates.reindex(rates.index + 1).set_axis(rates.index).fillna(rates)
        rates = (rates * following) ** 0.5
    elif _is_central(heading, across):
        log.note(f"{quoted(heading)} was read as a central rate m, and q is 1 − exp(−m).")
    else:
        return rates
    return pd.Series(1 - np.exp(-rates))


def _spelled_out(heading: str, across: set[str]) -> str:
    """The heading, and the sex that a letter in it stands for where the columns are by sex."""
    letters = across & _SEX_LETTERS
    if "m" not in letters or len(letters) < 2:
        return heading
    return " ".join([heading, *(SEX_LETTERS[each] for each in letters & set(words(heading)))])


def _age_column(sheet: Sheet) -> tuple[int, int, Indices] | None:
    """The number of the column of ages, the row of headings, and the rows of ages."""
    for column in range(min(int(sheet.widths[:5000].max(initial=0)), 10)):
        cells = sheet.column(np.arange(min(len(sheet), 5000)), column)
        rows = np.flatnonzero(pc.match_substring_regex(cells, r"^(≤ ?)?\d{1,3}([.,]0+|\+)?$"))
        above = [row for row in range(rows[0] if len(rows) else 0) if sheet.filled[row] > 1]
        if above and set(words(sheet.cell(above[-1], column))) & _AGE:
            return column, above[-1], rows
    return None


def _rates(
    sheet: Sheet, rows: Indices, headings: dict[int, str], title: str, log: ReadLog
) -> pd.DataFrame:
    """The rates under these headings, per 1, whatever unit the cell, heading or title gives."""
    places = np.concatenate([sheet.places(rows, column) for column in headings])
    cells = sheet.cells.take(places)

    def where(cell: int) -> str:
        return f"{sheet.place(int(rows[cell % len(rows)]))} has {quoted(str(cells[cell]))}"

    typed = None if sheet.typed is None else sheet.typed[places]
    parser = NumberParser(
        pc.utf8_rtrim(cells, "% "), typed, len(headings), sheet.separator, where, sheet.label
    )
    units = [_unit(heading) or _unit(title) or 1 for heading in headings.values()]
    if 100 in units and typed is not None:
        raise DataError(
            f"{sheet.label} speaks of percentages, and a workbook may hold 0.3% as 0.3 or 0.003. "
            "Save it as CSV, or give rates per 1 with no “%” in the headings."
        )
    if max(units) > 1:
        log.note(f"In {sheet.label}, rates were read as per {max(units):,}, as its words say.")
    per = np.where(pc.ends_with(cells, "%"), 100, np.repeat(units, len(rows)))
    values = parser.read(log, pa.array([], pa.string())) / per
    return pd.DataFrame(values.reshape(len(headings), -1).T, columns=[*headings.values()])


def _unit(text: str) -> int:
    """The number of lives that the text says its rates are per, or 0 if it does not say."""
    if re.search(r"(?i)per ?(1[,. ]?000|mille|thousand)\b|1000 ?q|‰", text):
        return 1000
    # But not "95% of a table", or a rate of interest.
    return 100 if re.search(r"(?i)(?<!\d)(?<!\d )(%|\bper ?cent)", text) else 0


def _is_central(heading: str, across: set[str]) -> bool:
    """Whether a heading names the central rate m. Beside F or K, M is for male."""
    own = set(words(heading))
    return "mx" in own or (own == {"m"} and not across & {"f", "k", "w"})


def _has_durations(headings: list[str]) -> bool:
    found = [re.fullmatch(r"(?i)(?:dur\w*\.?|year|t)? ?(\d+)", h) for h in headings[:-1]]
    numbers = [int(match[1]) if match else -1 for match in found]
    return bool(numbers) and any(numbers == [*range(n, n + len(numbers))] for n in (0, 1))


def _select(name: str, table: pd.DataFrame, age_heading: str, label: str) -> StandardTable:
    """A select table, whose last column is the ultimate rate.

    American tables keep one life along a row, and British ones often one age.
    """
    age_words, period = set(words(age_heading)), table.shape[1] - 1
    columns = [table.iloc[:, n] for n in range(period + 1)]
    if age_words & {"issue", "entry", "selection"}:
        columns[-1] = columns[-1].set_axis(table.index + period)
    elif "attained" in age_words:
        columns[:-1] = [each.set_axis(table.index - n) for n, each in enumerate(columns[:-1])]
    else:
        raise DataError(
            f"{label} is a select table, which can be laid out in two ways. Head its ages “Issue "
            "age” if a row follows one life, or “Attained age” if a row is all at one age."
        )
    select = pd.concat(columns[:-1], axis=1, keys=range(1, period + 1)).sort_index()
    return checked_table(name, q=columns[-1], select=select.loc[0:])
