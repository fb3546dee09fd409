"""From files to records, with every row kept and each fault named.

After Macdonald, Richards and Currie, sections 2.3 and 2.4.
"""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from mortality_core.arrays import Grid, Mask
from mortality_core.data.records import (
    DAYS_A_YEAR,
    FACTOR,
    FAULTS,
    HASHED_KINDS,
    Records,
    iso_dates,
    time_of,
)
from mortality_core.errors import DataError, SettingsError
from mortality_core.readers.formats.detection import read_sheets
from mortality_core.readers.formats.files import File
from mortality_core.readers.formats.sheet import Budget
from mortality_core.readers.parsing import limits
from mortality_core.readers.parsing.dates import Dates, day_number, read_dates, resolve_centuries
from mortality_core.readers.parsing.questions import Question, ReadLog, UnansweredError
from mortality_core.readers.records import fields
from mortality_core.readers.records.columns import (
    TOO_MANY,
    RecordLayout,
    check_roles,
    layout_of,
    one_table,
)
from mortality_core.readers.records.extract_answers import ROLES, LivesAnswers
from mortality_core.wording import counted, listed, quoted

_DATES = ("birth", "entry", "exit", "death")
_MIN_ROWS_TO_JUDGE, _MAX_SHARE = 20, 0.1


@dataclass
class LivesReading:
    """The reading of an extract, as far as it got, so that a page can show one that has stopped."""

    log: ReadLog
    layout: RecordLayout | None = None
    records: Records | None = None
    error: DataError | SettingsError | None = None
    look_up: dict[str, str] = field(default_factory=dict)


def read_lives(
    files: Sequence[File], answers: LivesAnswers, postcodes: Mapping[str, str] | None = None
) -> LivesReading:
    """Read an extract. An error in the data or the answers is kept in the result, and not
    raised."""
    reading = LivesReading(ReadLog(answers), look_up=dict(postcodes or {}))
    try:
        reading.layout = _extract_layout(files, answers, reading)
        reading.records = _records(reading.layout, answers, reading)
    except (DataError, SettingsError) as refusal:
        reading.error = refusal
    return reading


def _extract_layout(
    files: Sequence[File], answers: LivesAnswers, reading: LivesReading
) -> RecordLayout:
    """The layout of the extract itself. Tables of postcodes go into the reading's `look_up`."""
    budget, layouts = Budget(), []
    for file in files:
        if file.size > 8 * limits.LIVES and file.read().count(b"\n") > limits.LIVES + 100:
            raise DataError(f"{file.name} {TOO_MANY}")
        for sheet in read_sheets(file, reading.log, budget):
            if len((layout := layout_of(sheet, answers.columns or {})).rows):
                layouts.append(layout)
    extracts = [layout for layout in layouts if not layout.is_look_up] or layouts
    for table in (layout for layout in layouts if layout not in extracts):
        others = [column for column in table.columns if column.role != "postcode"]
        for group in ([c for c in others if c.role == FACTOR] or others)[:1]:
            pairs = (table.cells(c).to_pylist() for c in (table.having("postcode")[0], group))
            reading.look_up |= dict(zip(*pairs, strict=True))
    chosen = one_table(extracts, lambda each: each.holds_lives, "member", reading.log)
    if unused := [each.sheet.label for each in extracts if each is not chosen]:
        reading.log.note(
            f"Neither the extract nor postcodes’ groups, so not used: {listed(unused)}."
        )
    return chosen


def _check_roles(layout: RecordLayout, answers: LivesAnswers) -> None:
    has = check_roles(layout, answers.columns or {}, dict([*ROLES.items()][:9]))
    needs = {
        "a date of birth and one of entry, or an exact age at entry": {"birth", "entry"} <= has
        or "entry_age" in has,
        "a date of exit or death, or an exact age at exit": "exit_age" in has
        or (has & {"exit", "death"} and has & {"birth", "entry"}),
        "a status or a date of death": has & {"status", "death"},
    }
    if lacking := [what for what, met in needs.items() if not met]:
        raise DataError(
            f"{layout.sheet.label} needs {lacking[0]}, and no column was taken for that. Give the "
            "columns their roles."
        )


def _records(layout: RecordLayout, answers: LivesAnswers, reading: LivesReading) -> Records:
    _check_roles(layout, answers)
    log, size = reading.log, len(layout.rows)
    by_role = {column.role: column for column in layout.columns}
    status = np.full(size, np.nan)
    if column := by_role.get("status"):
        status = fields.statuses(layout.cells(column), column.heading, log)
    times = _Times(layout, answers, log, status)

    table: dict[str, Any] = {"born": times.born, "entry_age": times.entry, "exit_age": times.exit}
    table["died"] = times.status == 1
    sexless = amountless = np.zeros(size, bool)
    if column := by_role.get("amount"):
        table["amount"] = fields.numbers(layout, column, log)
        amountless = ~(table["amount"] >= 0)
    if column := by_role.get("sex"):
        table[f"{FACTOR}: sex"] = fields.sexes(layout.cells(column), layout.sheet.label, log)
        sexless = table[f"{FACTOR}: sex"].isna()
    for column in layout.having(FACTOR):
        table.setdefault(f"{FACTOR}: {column.name}", fields.factor(layout, column, log))
    for column in layout.having(*HASHED_KINDS):
        table[f"{column.role}: {column.name}"] = fields.hashes(layout.cells(column))
    if reading.look_up:
        if not (column := by_role.get("postcode")):
            raise DataError(
                "There is a table of postcodes, but no column of them. Give one that role."
            )
        table[f"{FACTOR}: postcode group"] = fields.postcode_groups(
            layout.cells(column), reading.look_up
        )

    faults = [
        times.no_birth,
        np.isnan(times.entry),
        np.isnan(times.exit) & ~np.isnan(times.status),
        np.isnan(times.status),
        sexless,
        amountless,
        times.contradicted,
        times.in_future,
        times.entry < 0,
        times.exit < times.entry,
        times.exit > 120,
    ]
    codes = np.select(faults, range(1, len(FAULTS)))
    rows = layout.rows + layout.sheet.first_row
    if (own := by_role.get("fault")) and (numbered := by_role.get("row")):
        earlier = pc.index_in(layout.cells(own), pc.cast(FAULTS, "string")).fill_null(0).to_numpy()
        codes = np.where(earlier > 0, earlier, codes)
        found = fields.numbers(layout, numbered, log)
        rows = np.where(np.isnan(found), rows, found).astype(np.int64)
    if codes.all():
        commonest = FAULTS[int(np.bincount(codes).argmax())]
        raise DataError(
            f"Every row has a fault, most often this: {commonest.lower()}. "
            "Check the columns’ roles."
        )
    _check_fault_share(codes, times.status, log)
    if unused := len(layout.having("ignore")):
        log.note(f"Not used, and not kept: {counted(unused, 'column')}.")
    head = {"row": rows, "fault": pd.Categorical.from_codes(codes, pd.Index(FAULTS))}
    name = layout.sheet.file.name
    return Records(
        pd.DataFrame(head | table),
        times.is_dated,
        PurePosixPath(name).stem,
        name,
        tuple(log.notes),
    )


def _check_fault_share(codes: np.ndarray, status: Grid, log: ReadLog) -> None:
    """Refuse an extract with so many faults that it is likely misread, and would bias every
    rate."""
    commonest = FAULTS[int(np.bincount(codes, minlength=2)[1:].argmax()) + 1].lower()
    for who, rows in (("living", status != 1), ("dead", status == 1)):
        if rows.sum() >= _MIN_ROWS_TO_JUDGE and (codes[rows] > 0).mean() > 0.5:
            raise DataError(
                f"Most of the {who} have a fault, most often this: {commonest}. Rates without them "
                "would be wrong. Mend those rows, or check the columns’ roles."
            )
    if (share := (codes > 0).mean()) > _MAX_SHARE and len(codes) >= _MIN_ROWS_TO_JUDGE:
        log.note(f"{share:.0%} of the rows have a fault, most often this: {commonest}.")


def _confirm_exits(layout: RecordLayout, answers: LivesAnswers, later: int, deaths: int) -> None:
    """Ask whether the column of exits really ends observation, if many deaths come after it."""
    heading = layout.having("exit")[0].heading
    if later > _MAX_SHARE * deaths and heading not in (answers.columns or {}):
        text = (
            f"{later:,} of the {deaths:,} deaths come after {quoted(heading)}. Is that when the "
            "member stopped being watched? If so, those deaths do not count."
        )
        choices = {"exit": "Yes, it is the exit", "ignore": "No, do not use it"}
        raise UnansweredError(Question("columns", text, choices, None, subject=heading), None)


class _Times:
    """Birth as a time, and entry and exit as ages, from whichever dates and ages there are."""

    def __init__(
        self, layout: RecordLayout, answers: LivesAnswers, log: ReadLog, status: Grid
    ) -> None:
        size, today = len(layout.rows), day_number(datetime.date.today().isoformat())
        latest = day_number(answers.extract_date) if answers.extract_date else today
        dates = read_dates({c.role: layout.cells(c) for c in layout.having(*_DATES)}, log)
        resolve_centuries({r: d for r, d in dates.items() if not d.in_years}, latest, log)
        ages = {
            c.role: fields.numbers(layout, c, log) for c in layout.having("entry_age", "exit_age")
        }
        self.is_dated = (
            "birth" in dates and not ages and not any(d.in_years for d in dates.values())
        )
        none = Dates(np.full(size, np.nan), np.ones(size, bool), np.zeros(size, bool))
        birth, entry, leaving, death = (dates.get(role, none) for role in _DATES)

        self.contradicted: Mask = (status == 0) & ~death.blank
        self.status = status if layout.having("status") else (~death.blank).astype(float)
        self.status = np.where(np.isnan(self.status) & ~np.isnan(death.days), 1.0, self.status)
        end = np.where(death.blank, _time(leaving), _time(death))
        # Someone who left, and died later, was last watched alive.
        if (left := (_time(leaving) < _time(death)) & (self.status == 1)).any():
            _confirm_exits(layout, answers, int(left.sum()), int((self.status == 1).sum()))
            end[left], self.status[left] = _time(leaving)[left], 0
            log.note(
                "Counted as leaving alive, before their date of death: "
                f"{counted(int(left.sum()), 'record')}."
            )
        still_alive = (self.status == 0) & leaving.blank & death.blank
        if "exit_age" not in ages and still_alive.any():
            seen = np.concatenate([_time(entry), end])
            last = str(
                iso_dates(np.array([seen[seen <= time_of(np.array(today))].max(initial=1970)]))[0]
            )
            text = (
                f"{counted(int(still_alive.sum()), 'living member')} have no date of exit. Up to "
                "which day "
                f"are deaths known? The latest date in the file is {last}."
            )
            end[still_alive] = time_of(
                np.array(day_number(log.ask("extract_date", text, {last: last})))
            )

        self.born = _time(birth) if "birth" in dates else _time(entry) - ages["entry_age"]
        if "birth" not in dates and "entry" not in dates and "exit_age" in ages:
            self.born = end - ages["exit_age"]
        self.no_birth: Mask = np.isnan(self.born) & ("birth" in dates)
        self.entry = ages.get("entry_age", _time(entry) - self.born)
        self.exit = ages.get("exit_age", end - self.born)
        if "birth" not in dates and "entry" in dates:
            self.entry = np.where(np.isnan(self.born), np.nan, self.entry)
        if self.is_dated:
            # From whole days, so that equal ages tie exactly.
            self.entry, self.exit = (
                np.round(a * DAYS_A_YEAR) / DAYS_A_YEAR for a in (self.entry, self.exit)
            )
        elif ages and not (np.nan_to_num(np.concatenate([*ages.values()])) % 1).any():
            log.note("All ages are whole numbers, and are taken as exact. Dates would do better.")
        moments = np.fmax.reduce([_time(birth), _time(entry), end])
        self.in_future: Mask = moments > time_of(np.array(latest + 0.5))


def _time(dates: Dates) -> Grid:
    return dates.days if dates.in_years else time_of(dates.days)
