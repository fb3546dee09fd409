"""Which row of a sheet holds the headings, and what each column is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from mortality_core.data.records import FACTOR, HASHED_KINDS
from mortality_core.errors import DataError, SettingsError
from mortality_core.readers.formats.sheet import Sheet
from mortality_core.readers.parsing import limits, vocabulary
from mortality_core.readers.parsing.array_types import Indices, Texts
from mortality_core.readers.parsing.questions import ReadLog
from mortality_core.readers.parsing.vocabulary import word_set, words
from mortality_core.wording import brief, listed, quoted

MAX_LEVELS = 100
TOO_MANY = f"holds over {limits.LIVES:,} rows, the limit. Split it, or leave out some years."
_DEFAULT_LEVELS, _MIN_LIVES_PER_LEVEL, _MAX_COLUMNS = 30, 5, 200
_BIRTH = word_set(
    "birth dob born birthdate dateofbirth birthday geburtsdatum geboren naissance dobth fodselsdato"
)
_ENTRY = word_set(
    "entry entered start commencement commenced commence comm inception issue retirement retired "
    "joined joining doe begin from eintritt entree entryage startdate commencementdate "
    "entrydate startdato"
)
_EXIT = word_set(
    "exit end ended cessation ceased termination terminated leaving left dox last to austritt "
    "sortie exitage enddate exitdate stop slutdato"
)
_DEATH = word_set(
    "death dod died deceased dead dodth dateofdeath sterbedatum todesdatum deces dodsdato"
)
_STATUS = word_set("status event alive censored living outcome")
_DATE = word_set("date dt datum on year dod dodth dateofdeath sterbedatum todesdatum dodsdato")
_AMOUNT = word_set("amount pension benefit annuity sum assured rente montant betrag")
_KIND = word_set(
    "type band group class category code flag kind basis reason cause marker indicator "
    "increase rate"
)
_NAME = word_set(
    "name names surname forename forenames firstname lastname initial initials nom prenom "
    "nachname vorname navn fornavn efternavn namn"
)
_POSTCODE = word_set("postcode zip zipcode postal plz postleitzahl postnr postnummer")
_ID = word_set(
    "id identifier number no num nr ref reference nino ni ssn cpr key member policy client"
)
_PRIVATE = word_set(
    "address street email mail phone telephone mobile iban account passport adresse attorney"
)
_PERSONAL = r"(?i)^((mr|mrs|ms|miss|dr)\.? |[a-z]{1,2}\d[a-z\d]? ?\d[a-z]{2}$)|@"
"""A title, a British postcode or an email address."""
_TIME_ROLES = ("birth", "entry", "exit", "death", "entry_age", "exit_age")
_UNIQUE_ROLES = (*_TIME_ROLES, "status", "sex", "amount")
_OWN_HEADINGS = {"source row": "row", "fault found": "fault"}
"""The headings of a file that this program wrote."""


@dataclass(frozen=True, eq=False)
class RecordColumn:
    """One column of a file of single lives, and its role."""

    index: int
    heading: str
    role: str

    @property
    def name(self) -> str:
        kind, _, rest = self.heading.partition(": ")
        return rest if kind in (*HASHED_KINDS, FACTOR) and rest else self.heading


@dataclass(frozen=True, eq=False)
class RecordLayout:
    """A sheet of single lives: the rows that hold data, and the columns' roles."""

    sheet: Sheet
    rows: Indices
    columns: list[RecordColumn]

    def having(self, *roles: str) -> list[RecordColumn]:
        return [column for column in self.columns if column.role in roles]

    def cells(self, column: RecordColumn) -> Texts:
        return self.sheet.column(self.rows, column.index)

    @property
    def holds_lives(self) -> bool:
        return len({c.role for c in self.having(*_TIME_ROLES)}) >= 2

    @property
    def is_look_up(self) -> bool:
        """Whether it is a table of postcodes and their groups, and not of lives."""
        return bool(self.having("postcode")) and not self.having(*_TIME_ROLES)


def role_by_heading(heading: str) -> str:
    """The role that a heading names, or nothing if it does not."""
    kind, _, rest = heading.partition(": ")
    if heading in _OWN_HEADINGS or (rest and kind in (*HASHED_KINDS, FACTOR)):
        return _OWN_HEADINGS.get(heading, kind)
    found = set(words(heading))
    if found & _PRIVATE:
        return "ignore"
    if found & _POSTCODE or {"post", "code"} <= found:
        return "" if found & {"group", "band", "class", "type"} else "postcode"
    if found & _NAME and not found & {"scheme", "plan", "product", "employer", "group"}:
        return "name"
    if found & vocabulary.SEX:
        return "sex"
    if found & _STATUS and not found & {"date", "smoker", "marital", "health", "retirement"}:
        return "status"
    if found & _KIND or found & {"spouse", "spouses", "partner", "reported", "notified"}:
        return "status" if found & _DEATH and found & {"flag", "indicator"} else ""
    if found & {"age", "entryage", "exitage"}:
        return (
            "entry_age" if found & _ENTRY else "exit_age" if found & (_EXIT | _DEATH) else "ignore"
        )
    if found & _BIRTH:
        return "birth"
    if found & _DEATH:
        return "death" if found & _DATE else "status"
    if found & _AMOUNT and not found & (_DATE | _ID | _ENTRY):
        return "amount"
    if found & _ID and not found & _DATE:
        return "id"
    return "entry" if found & _ENTRY else "exit" if found & _EXIT else ""


def layout_of(sheet: Sheet, given: Mapping[str, str]) -> RecordLayout:
    """The layout of a sheet: roles from its headings and cells, overruled by those `given`."""
    filled = np.flatnonzero(sheet.filled > 0)
    top = filled[:40]
    candidates = [r for r in top if _could_be_headings(sheet.row(r, _MAX_COLUMNS))]
    known = [
        sum(bool(role_by_heading(brief(c))) for c in sheet.row(r, _MAX_COLUMNS)) for r in candidates
    ]
    width = min(int(sheet.widths[top].max(initial=0)), _MAX_COLUMNS)
    first = next((r for r in top if 2 * sheet.filled[r] > sheet.filled[top].max()), -1)
    header = (
        candidates[int(np.argmax(known))]
        if max(known, default=0) > 1
        else first
        if first in candidates
        else -1
    )
    rows = filled[filled > header] if header >= 0 else filled[filled >= first]

    columns: list[RecordColumn] = []
    for index in range(width):
        heading = brief(sheet.cell(header, index)) if header >= 0 else ""
        if not heading or heading in (column.heading for column in columns):
            heading = f"Column {index + 1}"
        role = heading_role = role_by_heading(heading) if not heading.startswith("Column ") else ""
        cells = sheet.column(rows, index)
        if role == "status" and looks_dated(cells):
            role = "death"
        if role in _UNIQUE_ROLES and role in given.values():
            role = ""
        role = given.get(heading, role or (FACTOR if _has_few_levels(cells) else "ignore"))
        if role == FACTOR and heading_role in ("name", "postcode"):
            raise SettingsError(
                f"{quoted(heading)} may tell who someone is, so it cannot be kept as a risk "
                "factor. "
                "For postcodes, add a table of their groups."
            )
        columns.append(RecordColumn(index, heading, role))
    return RecordLayout(sheet, rows, _without_spare_ages(columns, given))


def one_table(
    layouts: Sequence[RecordLayout],
    is_likely: Callable[[RecordLayout], bool],
    row: str,
    log: ReadLog,
) -> RecordLayout:
    """The one table to read. If several are likely, the user is asked.

    `row` says what each row should stand for.
    """
    by_label = {each.sheet.label: each for each in [*filter(is_likely, layouts)] or layouts}
    if not by_label:
        raise DataError(f"There are no rows below the headings. Give one row for each {row}.")
    label = next(iter(by_label))
    if len(by_label) > 1:
        text = "Several tables could be the extract, and one is read at a time. Which?"
        label = log.ask("sheet", text, {each: each for each in by_label})
    if label not in by_label:
        raise SettingsError(f"There is no table {quoted(label)}. Choose from {listed(by_label)}.")
    if len(by_label[label].rows) > limits.LIVES:
        raise DataError(f"{label} {TOO_MANY}")
    return by_label[label]


def check_roles(
    layout: RecordLayout, given: Mapping[str, str], single: Mapping[str, str]
) -> set[str]:
    """The roles that the columns have. Each of those labelled in `single` may be held only once."""
    if unknown := given.keys() - {column.heading for column in layout.columns}:
        raise SettingsError(
            f"{layout.sheet.label} has no column {quoted(min(unknown))}. Check its heading."
        )
    roles = [column.role for column in layout.columns]
    if twice := [role for role in single if roles.count(role) > 1]:
        headings = listed(quoted(column.heading) for column in layout.having(twice[0]))
        raise DataError(
            f"{headings} could each be “{single[twice[0]]}”. Give that role to one column only."
        )
    return set(roles)


def _could_be_headings(cells: list[str]) -> bool:
    """Whether a row may be the headings. One with a number is a member's, and must not be kept."""
    plain = len({role_by_heading(brief(cell)) for cell in cells} & {*_TIME_ROLES}) > 2
    return plain or not any(cell[:1].isdigit() for cell in cells)


def _without_spare_ages(
    columns: list[RecordColumn], given: Mapping[str, str]
) -> list[RecordColumn]:
    """The columns, ignoring ages that dates also give: "Age at retirement" is rounded at best."""
    has = {column.role for column in columns}
    spare = {"entry_age": "entry" in has, "exit_age": has & {"exit", "death"}}
    return [
        replace(c, role="ignore")
        if "birth" in has and spare.get(c.role) and c.heading not in given
        else c
        for c in columns
    ]


def looks_dated(cells: Texts) -> bool:
    return bool(pc.match_substring_regex(cells[:5000], r"\d.*\d.*\d.*\d").true_count)


def _has_few_levels(cells: Texts) -> bool:
    """Whether a column may be a risk factor: it has few values, and no dates or personal
    details."""
    known = cells.filter(pc.not_equal(cells, ""))
    levels = len(known[:100_000].unique())
    dated = pc.match_substring_regex(known[:100], r"\d+[-/.]\w+[-/.]\d+").true_count
    return (
        0 < levels <= min(_DEFAULT_LEVELS, len(known) / _MIN_LIVES_PER_LEVEL)
        and not dated
        and not pc.match_substring_regex(known[:1000], _PERSONAL).true_count
        and (levels > 1 or len(known) < len(cells))
    )
