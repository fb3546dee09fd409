"""The answers to what a file of single lives may leave open, and the roles of its columns."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

from mortality_core import options
from mortality_core.errors import SettingsError
from mortality_core.readers.parsing.dates import CENTURIES, ORDERS
from mortality_core.readers.parsing.questions import Answers, TextOptions

ROLES = {
    "birth": "Date of birth",
    "entry": "Date of entry",
    "exit": "Date of exit",
    "death": "Date of death",
    "entry_age": "Exact age at entry",
    "exit_age": "Exact age at exit",
    "status": "Alive or dead",
    "sex": "Sex",
    "amount": "Amount",
    "factor": "Risk factor",
    "id": "Identifier",
    "name": "Name",
    "postcode": "Postcode",
    "ignore": "Not used",
}
_SHARED = ("decimal", "encoding", "sex_codes")


class RecordOptions(TextOptions, total=False):
    """Answers that any file of single lives may need.

    Attributes
    ----------
    date_order
        The order of the parts of a date, if the file's dates fit more than one.
    century
        Whether two-digit years of birth that fit both are those of people over 100, "older",
        or of children, "younger".
    extract_date
        The day up to which lives with no date of exit were observed, such as "2020-12-31".
    sheet
        Which table to read, if there are several.
    """

    date_order: Literal["day_first", "month_first", "year_first"] | None
    century: Literal["older", "younger"] | None
    extract_date: str | datetime.date | None
    sheet: str | None


class ReadPortfolioOptions(RecordOptions, total=False):
    """Answers to what an extract of members leaves open.

    Attributes
    ----------
    columns
        A role by heading: "birth", "entry", "exit", "death", "entry_age", "exit_age", "status",
        "sex", "amount", "factor", "id", "name", "postcode" or "ignore".
    dead
        The statuses that mean death: one, a list, or several with commas between.
    """

    columns: Mapping[str, str] | None
    dead: str | int | Sequence[str | int] | None


@dataclass(frozen=True, kw_only=True)
class LivesAnswers(Answers):
    """The options of `read_portfolio`. None leaves it to the file."""

    own: ClassVar[tuple[str, ...]] = ("date_order", "century", "dead", "extract_date", "sheet")
    roles: ClassVar[Mapping[str, str]] = ROLES
    date_order: str | None = None
    century: str | None = None
    dead: str | None = None
    """The statuses that mean death, with commas between."""
    extract_date: str | None = None
    sheet: str | None = None

    @classmethod
    def checked(cls, given: Mapping[str, object]) -> Self:
        found: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
        for name in found:
            options.one_of("An option", name, (*_SHARED, *cls.own, "columns"))
        shared = Answers.checked({name: found.get(name) for name in _SHARED})
        found |= {name: getattr(shared, name) for name in _SHARED}
        for name, choices in (("date_order", ORDERS), ("century", CENTURIES)):
            if name in found:
                options.one_of(name, found[name], choices)
        if isinstance(dead := found.get("dead"), list | tuple | set | int):
            found["dead"] = ",".join(map(str, [dead] if isinstance(dead, int) else dead))
        if "extract_date" in found:
            found["extract_date"] = iso_date("extract_date", found["extract_date"]).isoformat()
        if not isinstance(columns := found.get("columns", {}), Mapping):
            raise SettingsError(f"columns cannot be {columns!r}. Give a role for each heading.")
        found["columns"] = {
            str(heading): options.one_of(f"The role of {heading}", role, cls.roles)
            for heading, role in columns.items()
        }
        return cls(**found)


def iso_date(name: str, value: object) -> datetime.date:
    try:
        return datetime.date.fromisoformat(str(value).strip()[:10])
    except ValueError:
        raise SettingsError(
            f"{name} cannot be {value!r}. Give a date such as 2020-12-31."
        ) from None
