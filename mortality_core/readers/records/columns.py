"""Which row of a sheet holds the headings, and what each column is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from mortality_core.data.records import FACTOR, KEYS
from mortality_core.errors import DataError, SettingsError
from mortality_core.readers.formats.sheet import Sheet
from mortality_core.readers.parsing import limits, vocabulary
from mortality_core.readers.parsing.cells import Indices, Texts
from mortality_core.readers.parsing.questions import ReadLog
from mortality_core.readers.parsing.vocabulary import word_set, words
from mortality_core.wording import brief, listed, quoted

MAX_LEVELS = 100
TOO_MANY = f"holds over {limits.LIVES:,} rows, the limit. Split it, or leave out some years."
_DEFAULT_LEVELS, _LIVES_A_LEVEL, _MAX_COLUMNS = 30, 5, 200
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
_SINGLE = ("birth", "entry", "exit", "death", "entry_age", "exit_age", "status", "sex", "amount")
_OWN = {"source row": "row", "fault found": "fault"}
"""The headings of a file that this program wrote."""


@dataclass(frozen=True, eq=False)
class RecordColumn:
    index: int
    heading: str
    role: str

    @property
    def name(self) -> str:
        kind, _, rest = self.heading.partition(": ")
        return rest if kind in (*KEYS, FACTOR) and rest else self.heading


@dataclass(frozen=True, eq=False)
class RecordLayout:
    sheet: Sheet
    rows: Indices
    columns: list[RecordColumn]

    def having(self, *roles: str) -> list[RecordColumn]:
        return [column for column in self.columns if column.role in roles]

    def cells(self, column: RecordColumn) -> Texts:
        return self.sheet.column(self.rows, column.index)

    @property
    def holds_lives(self) -> bool:
        return len({c.role for c in self.having(*_SINGLE[:6])}) >= 2

    @property
    def is_look_up(self) -> bool:
        return bool(self.having("postcode")) and not self.having(*_SINGLE[:6])


def role_by_heading(heading: str) -> str:
    """Empty if the heading does not say."""
    kind, _, rest = heading.partition(": ")
    if heading in _OWN or (rest and kind in (*KEYS, FACTOR)):
        return _OWN.get(heading, kind)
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
    filled = np.flatnonzero(sheet.filled > 0)
    top = filled[:40]
    wordy = [r for r in top if _could_be_headings(sheet.row(r, _MAX_COLUMNS))]
    known = [
        sum(bool(role_by_heading(brief(c))) for c in sheet.row(r, _MAX_COLUMNS)) for r in wordy
    ]
    width = min(int(sheet.widths[top].max(initial=0)), _MAX_COLUMNS)
    first = next((r for r in top if 2 * sheet.filled[r] > sheet.filled[top].max()), -1)
    header = (
        wordy[int(np.argmax(known))]
        if max(known, default=0) > 1
        else first
        if first in wordy
        else -1
    )
    rows = filled[filled > header] if header >= 0 else filled[filled >= first]

    columns: list[RecordColumn] = []
    for index in range(width):
        heading = brief(sheet.cell(header, index)) if header >= 0 else ""
        if not heading or heading in (column.heading for column in columns):
            heading = f"Column {index + 1}"
        role = said = role_by_heading(heading) if not heading.startswith("Column ") else ""
        cells = sheet.column(rows, index)
        if role == "status" and looks_dated(cells):
            role = "death"
        if role in _SINGLE and role in given.values():
            role = ""
        role = given.get(heading, role or (FACTOR if _has_few_levels(cells) else "ignore"))
        if role == FACTOR and said in ("name", "postcode"):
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
    """`row` says what each row should stand for."""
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
    """The roles that columns have. `single` labels those that only one may."""
    if unknown := given.keys() - {column.heading for column in layout.columns}:
        raise SettingsError(
            f"{layout.sheet.label} has no column {quoted(min(unknown))}. Check its heading."
        )
    roles = [column.role for column in layout.columns]
    if twice := [role for role in single if roles.count(role) > 1]:
        rivals = listed(quoted(column.heading) for column in layout.having(twice[0]))
        raise DataError(
            f"{rivals} could each be “{single[twice[0]]}”. Give that role to one column only."
        )
    return set(roles)


def _could_be_headings(cells: list[str]) -> bool:
    """A row with a number in it is a member's, and must never be kept as headings."""
    plain = len({role_by_heading(brief(cell)) for cell in cells} & {*_SINGLE[:6]}) > 2
    return plain or not any(cell[:1].isdigit() for cell in cells)


def _without_spare_ages(
    columns: list[RecordColumn], given: Mapping[str, str]
) -> list[RecordColumn]:
    """Beside dates, a column such as "Age at retirement" is rounded or means something else."""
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
    """Names and numbers are nearly all different, and a date is no factor."""
    known = cells.filter(pc.not_equal(cells, ""))
    levels = len(known[:100_000].unique())
    dated = pc.match_substring_regex(known[:100], r"\d+[-/.]\w+[-/.]\d+").true_count
    return (
        0 < levels <= min(_DEFAULT_LEVELS, len(known) / _LIVES_A_LEVEL)
        and not dated
        and not pc.match_substring_regex(known[:1000], _PERSONAL).true_count
        and (levels > 1 or len(known) < len(cells))
    )
