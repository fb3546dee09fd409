"""From a file to life histories, with every row kept."""

import datetime
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import Any, Unpack

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from mortality_core.arrays import Grid, Mask
from mortality_core.data.histories import MAX_NAME, MAX_STATES, Histories
from mortality_core.data.records import DAYS_A_YEAR, time_of
from mortality_core.data.standard_table import IntArray
from mortality_core.errors import DataError, SettingsError
from mortality_core.readers.formats.detection import read_sheets
from mortality_core.readers.formats.files import File, opened
from mortality_core.readers.formats.sheet import Budget
from mortality_core.readers.parsing.dates import day_number, read_dates, resolve_centuries
from mortality_core.readers.parsing.questions import Question, ReadLog, UnansweredError
from mortality_core.readers.records import fields
from mortality_core.readers.records.columns import RecordLayout, check_roles, one_table
from mortality_core.readers.records.history_columns import (
    ROLES,
    HistoryAnswers,
    ReadHistoriesOptions,
    history_layout,
    holds_histories,
    is_yes,
)
from mortality_core.wording import brief, counted, listed, quoted

_CENSORED = re.compile(r"(?i)|na|nan|#?n/a|null|[-.]|\(?(right.)?cens(or(ed|ing)?)?\)?")
_MAY_BE_CENSORED = re.compile(
    r"(?i)0|-1|9+|alive|none|no|false|ongoing|open|active|unknown|(end|lost|emigr|still|ltfu).*"
    r"|.*(in force|censor).*"
)
_MIN_ROWS_TO_JUDGE = 20


@dataclass
class HistoriesReading:
    """The reading of histories, as far as it got, so that a page can show one that has stopped."""

    log: ReadLog
    layout: RecordLayout | None = None
    histories: Histories | None = None
    error: DataError | SettingsError | None = None


def read_stays(files: Sequence[File], answers: HistoryAnswers) -> HistoriesReading:
    """Read histories. An error in the data or the answers is kept in the result, and not raised."""
    reading, budget = HistoriesReading(ReadLog(answers)), Budget()
    try:
        sheets = (sheet for file in files for sheet in read_sheets(file, reading.log, budget))
        layouts = [history_layout(sheet, answers.columns or {}) for sheet in sheets]
        layouts = [each for each in layouts if len(each.rows)]
        reading.layout = one_table(layouts, holds_histories, "stay in a state", reading.log)
        if unused := [each.sheet.label for each in layouts if each is not reading.layout]:
            reading.log.note(f"Not used: {listed(unused)}.")
        reading.histories = _histories(reading.layout, answers, reading.log)
    except (DataError, SettingsError) as refusal:
        reading.error = refusal
    return reading


def read_histories(
    path: str | PathLike[str],
    *,
    moves: Iterable[Sequence[str]] | None = None,
    **answers: Unpack[ReadHistoriesOptions],
) -> Histories:
    """Read life histories from a file with one row for each stay in a state.

    A row has the life, its state, the state moved to, and two exact ages or dates.

    Parameters
    ----------
    path
        A file of CSV, text, Excel, OpenDocument or Parquet.
    moves
        The (from, to) pairs of states that are possible. Any other move is left out, and listed in
        `problems`. By default all are possible.
    **answers
        What the file leaves open. Nothing is guessed: a `DataError` names the keyword to
        answer with.

    Returns
    -------
    Histories
        Faulty rows are listed in its `problems`. Identifiers are not kept.

    References
    ----------
    The reader is the project's own. docs/multiple-states.md gives the layout and the checks.
    """
    checked = HistoryAnswers.checked(answers)
    if not isinstance(path, str | PathLike):
        raise SettingsError("Give the path of a file with one row for each stay in a state.")
    with opened([Path(path)]) as files:
        reading = read_stays(files, checked)
    if reading.histories is None:
        raise reading.error or DataError("Nothing could be read.")
    if moves is None:
        return reading.histories
    try:
        allowed = tuple((move[0], move[1]) for move in moves)
    except (TypeError, IndexError):
        raise SettingsError("moves must be pairs of states, such as [('ill', 'dead')].") from None
    return _checked_fault_share(replace(reading.histories, _allowed=allowed))


def _histories(layout: RecordLayout, answers: HistoryAnswers, log: ReadLog) -> Histories:
    has = check_roles(layout, answers.columns or {}, {r: ROLES[r] for r in ROLES if r != "ignore"})
    needs = {
        "the state during each stay": "from_state" in has,
        "the state moved to, left blank for a life that is still there": "to_state" in has,
        "exact ages at entry and exit, or those dates and the date of birth": all(
            f"{end}_age" in has or {end, "birth"} <= has for end in ("entry", "exit")
        ),
    }
    if lacking := [what for what, met in needs.items() if not met]:
        raise DataError(
            f"{layout.sheet.label} needs {lacking[0]}, and no column was taken for that. Give the "
            "columns their roles."
        )
    unmade = _unmade(layout, answers)
    source, target = _states(layout, unmade, log)
    rows, life = layout.rows + layout.sheet.first_row, _lives(layout, log)
    for column in layout.having("row"):
        found = fields.numbers(layout, column, log)
        rows = np.where(np.isnan(found), rows, found).astype(np.int64)
    entry, leaving, cut = _ages(layout, answers, log, life, target.isna())
    target[cut] = np.nan
    table: dict[str, Any] = {"row": rows, "life": life, "from_state": source, "to_state": target}
    table |= {"entry_age": entry, "exit_age": leaving}
    for column in layout.having("sex"):
        table["sex"] = fields.sexes(layout.cells(column), layout.sheet.label, log)
        if unknown := int(table["sex"].isna().sum()):
            log.note(f"Counted only among all lives, for want of a sex: {counted(unknown, 'row')}.")
    if unused := len(layout.having("ignore")):
        log.note(f"Not used, and not kept: {counted(unused, 'column')}.")
    name = layout.sheet.file.name
    given = pd.DataFrame(table)
    if unmade.any() and layout.having("id"):
        # Such a file may list a stay once for each move that was open to it.
        stays = given[["life", "from_state", "entry_age", "exit_age"]].iloc[
            np.argsort(unmade, kind="stable")
        ]
        given = given[~(stays.duplicated().sort_index() & unmade)].reset_index(drop=True)
    return _checked_fault_share(Histories(given, PurePosixPath(name).stem, name, tuple(log.notes)))


def _unmade(layout: RecordLayout, answers: HistoryAnswers) -> Mask:
    """The rows that name a move, though a flag says that it was not made."""
    unmade = np.zeros(len(layout.rows), bool)
    for column in layout.having("moved"):
        if (made := is_yes(layout.cells(column))) is None:
            raise DataError(f"{quoted(column.heading)} must hold 1 or 0. Give it another role.")
        named = layout.cells(layout.having("to_state")[0]).to_pylist()
        still = {text for text in set(named) if _CENSORED.fullmatch(text)}
        unmade = ~made & np.array([text not in still for text in named])
        if unmade.any() and column.heading not in (answers.columns or {}):
            text = (
                f"In {counted(int(unmade.sum()), 'row')} there is a new state, but "
                f"{quoted(column.heading)} is 0. Does that mean that the move was not made?"
            )
            choices = {"moved": "Yes, the life was still there", "ignore": "No, do not use it"}
            raise UnansweredError(Question("columns", text, choices, None, column.heading), None)
    return unmade


def _checked_fault_share(histories: Histories) -> Histories:
    """The histories, unless so many rows are faulty that they are likely misread."""
    lost, given = histories.problems.query("not kept")["problem"], histories._given
    is_lost, moved = given["row"].isin(lost.index), given["to_state"].notna()
    for who, rows in (("rows", moved | ~moved), ("moves", moved), ("unended stays", ~moved)):
        if is_lost.all() or (rows.sum() >= _MIN_ROWS_TO_JUDGE and is_lost[rows].mean() > 0.4):
            raise DataError(
                f"{is_lost[rows].mean():.0%} of the {who} have a fault, first in row "
                f"{lost.index[0]}, and most often this: {str(lost.mode()[0]).lower()}. Mend those "
                "rows, or check the columns’ roles."
            )
    if not histories.transitions:
        raise DataError("No life moves to another state. Check which column holds the new state.")
    return histories


def _lives(layout: RecordLayout, log: ReadLog) -> IntArray:
    """Each row's life, numbered as they first appear, so that no identifier is kept."""
    if not (columns := layout.having("id")):
        log.note(
            "There is no identifier, so each row counts as a life, and overlaps cannot be found."
        )
        return np.arange(1, len(layout.rows) + 1)
    cells = layout.cells(columns[0])
    numbers = cells.dictionary_encode().indices.to_numpy().astype(np.int64) + 1
    return np.where(np.asarray(pc.equal(cells, "")), 0, numbers)


def _states(layout: RecordLayout, unmade: Mask, log: ReadLog) -> "list[pd.Categorical[Any]]":
    """Each row's state and the state moved to, which is missing if the stay is censored."""
    spelling: dict[str, str] = {}
    found = []
    for role in ("from_state", "to_state"):
        (column,) = layout.having(role)
        encoded = layout.cells(column).dictionary_encode()
        if len(encoded.dictionary) > 4 * MAX_STATES:
            raise DataError(
                f"{quoted(column.heading)} has too many different values to be a state. Give that "
                "role to another column."
            )
        texts = [re.sub(r"^'(?=[=+@-])|(?<=\d)\.0$", "", t) for t in encoded.dictionary.to_pylist()]
        texts = ["" if _CENSORED.fullmatch(text) else text for text in texts]
        names = [spelling.setdefault(brief(text, 200).casefold(), text) for text in texts]
        found.append(np.array(names, object)[encoded.indices.to_numpy()])
    source, target = found
    target[unmade] = ""
    if (same := (source == target) & (source != "")).any():
        log.note(
            f"Taken as no move, since both states are the same: {counted(int(same.sum()), 'row')}."
        )
    target[same] = ""
    left = [name for name in pd.unique(source) if name]
    final = [name for name in pd.unique(target) if name and name not in left]
    unsure = [name for name in final if _MAY_BE_CENSORED.fullmatch(name)]
    if unsure or (len(final) > 1 and all(target)) or getattr(log.answers, "censored", None):
        choices = {
            name: f"{brief(name)} means still there" for name in [*final, ",".join(unsure)] if name
        }
        question = "Which new state, if any, only means that the life was still in the old one?"
        answer = log.ask("censored", question, choices | {"-": "None of them"})
        named = (
            answer
            if isinstance(answer, list | tuple)
            else [answer]
            if answer in final
            else str(answer).split(",")
        )
        if unknown := {*map(str, named)} - {*final, "-"}:
            raise SettingsError(
                f"No final state is {quoted(min(unknown))}. They are {listed(final, 12)}."
            )
        final = [name for name in final if name not in map(str, named)]
    states = [*left, *final]
    if len({brief(name, MAX_NAME) for name in states}) < len(states):
        raise DataError(f"Two states have the same first {MAX_NAME} letters. Shorten them.")
    if len(states) > MAX_STATES:
        raise DataError(f"There are over {MAX_STATES} states: {listed(states, 12)}. Merge some.")
    short = pd.Index([brief(name, MAX_NAME) or "?" for name in states])
    return [pd.Categorical.from_codes(pd.Index(states).get_indexer(e), short) for e in found]


def _ages(
    layout: RecordLayout, answers: HistoryAnswers, log: ReadLog, life: IntArray, is_censored: Mask
) -> tuple[Grid, Grid, Mask]:
    """The ages at entry and exit, and a mask of the stays that were cut short at the extract."""
    ages, cut = {}, np.zeros(len(life), bool)
    for column in layout.having("entry_age", "exit_age"):
        ages[column.role] = fields.numbers(layout, column, log)
        if not (np.nan_to_num(ages[column.role]) % 1).any():
            log.note(
                f"The ages in {quoted(column.heading)} are whole numbers, and are taken as exact. "
                "If they were rounded, the rates are biased: give dates."
            )
    if len(ages) == 2:
        return ages["entry_age"], ages["exit_age"], cut
    latest = day_number(answers.extract_date or datetime.date.today().isoformat())
    cells = {c.role: layout.cells(c) for c in layout.having("birth", "entry", "exit")}
    dates = read_dates(cells, log)
    resolve_centuries({role: d for role, d in dates.items() if not d.in_years}, latest, log)
    days = {
        role: (d.days - time_of(np.zeros(1))) * DAYS_A_YEAR if d.in_years else d.days
        for role, d in dates.items()
    }
    born = pd.Series(days["birth"]).groupby(life).transform("first").to_numpy()
    if differing := int((np.abs(born - days["birth"]) > 0)[life > 0].sum()):
        log.note(
            f"A life’s first date of birth was used, where another differs: "
            f"{counted(differing, 'row')}."
        )
    days["birth"] = born
    if "exit" in dates and (is_open := is_censored & dates["exit"].blank).any():
        seen = np.concatenate([days["exit"], days.get("entry", [])])
        last = str(np.datetime64(int(seen[seen <= latest].max(initial=0)), "D"))
        text = (
            f"There is no date of exit for {counted(int(is_open.sum()), 'stay')}. Up to which day "
            f"are moves known? The latest date in the file is {last}."
        )
        days["exit"][is_open] = day_number(log.ask("extract_date", text, {last: last}))
    if "exit" in days and (cut := days["exit"] > latest + 0.5).any():
        log.note(
            f"Time and moves after {np.datetime64(int(latest), 'D')} are not counted, which cuts "
            f"{counted(int(cut.sum()), 'stay')} short."
        )
        days["exit"][cut] = np.maximum(latest, days.get("entry", np.full(len(cut), latest))[cut])
    if {"entry", "exit"} <= days.keys():
        order = np.lexsort((days["exit"], days["entry"], life))
        rows, after = order[:-1], order[1:]
        joins = (life[rows] == life[after]) & (days["entry"][after] - days["exit"][rows] == 1)
        days["exit"][rows[joins]] += 1
        if joins.any():
            log.note("A stay that ends the day before the next one starts runs up to it.")
    entry, leaving = (
        ages[f"{end}_age"] if f"{end}_age" in ages else (days[end] - days["birth"]) / DAYS_A_YEAR
        for end in ("entry", "exit")
    )
    return entry, leaving, cut
