"""What each column of a file of histories is, and what the file may leave unsaid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mortality_core.arrays import Mask
from mortality_core.readers.formats.sheet import Sheet
from mortality_core.readers.parsing.array_types import Texts
from mortality_core.readers.parsing.vocabulary import word_set, words
from mortality_core.readers.records.columns import (
    RecordLayout,
    layout_of,
    looks_dated,
    role_by_heading,
)
from mortality_core.readers.records.extract_answers import LivesAnswers, RecordOptions

ROLES = {
    "id": "Identifier of the life",
    "from_state": "State during the stay",
    "to_state": "State moved to",
    "moved": "Whether the move was made",
    "entry_age": "Exact age at entry",
    "exit_age": "Exact age at exit",
    "birth": "Date of birth",
    "entry": "Date of entry",
    "exit": "Date of exit",
    "sex": "Sex",
    "ignore": "Not used",
}
_STATE = word_set("state stage zustand etat tilstand")
_FROM = word_set("from start entry origin before initial current previous old in von fra")
_TO = word_set("to end exit next after destination new final out nach til")
_FLAGS = word_set("status event moved delta")
_YES, _NO = word_set("1 true yes y t"), word_set("0 false no n f")
_WHOLE = {
    "from_state": word_set("istate fromstate startstate origin"),
    "to_state": word_set("tostate endstate nextstate destination event outcome"),
    "id": word_set("life person patient subject individual"),
}


class ReadHistoriesOptions(RecordOptions, total=False):
    """Answers to what a file of histories leaves open.

    Attributes
    ----------
    columns
        A role by heading: "id", "from_state", "to_state", "moved", "entry_age", "exit_age",
        "birth", "entry", "exit", "sex" or "ignore".
    censored
        The new states that only mean that the life was still in the old one, or "-" if none does.
    """

    columns: Mapping[str, str] | None
    censored: str | Sequence[str] | None


@dataclass(frozen=True, kw_only=True)
class HistoryAnswers(LivesAnswers):
    """The options of `read_histories`. None leaves it to the file."""

    own: ClassVar[tuple[str, ...]] = ("date_order", "century", "censored", "extract_date", "sheet")
    roles: ClassVar[Mapping[str, str]] = ROLES
    censored: str | Sequence[str] | None = None
    """The values that mean that a life was still in its state, or "-" if none does."""


def is_yes(cells: Texts) -> Mask | None:
    """A mask of the cells that say yes, or None unless every cell says yes or no."""
    plain = pc.utf8_lower(cells)
    if not {*plain.unique()[:20].to_pylist()} <= {*_YES, *_NO, ""}:
        return None
    return np.asarray(pc.is_in(plain, pa.array([*_YES])))


def _role(heading: str, cells: Texts) -> str:
    found = set(words(heading))
    if heading == "source row":
        return "row"
    if found & _FLAGS and is_yes(cells) is not None:
        return "moved"
    for role, names in _WHOLE.items():
        if len(found) == 1 and found & names:
            return role
    is_bare = found in ({"from"}, {"to"})
    in_words = pc.match_substring_regex(cells[:5000], r"^\pL").true_count and not looks_dated(cells)
    is_state = found & _STATE or ("status" in found and found & (_FROM | _TO))
    if (is_state and not found & {"age", "date"}) or (is_bare and in_words):
        return "to_state" if found & _TO else "from_state"
    role = role_by_heading(heading)
    if role in ("entry", "exit") and not looks_dated(cells):
        # Numbers under "from" and "to" are codes. Under "start" they could be ages or durations.
        return f"{found.pop()}_state" if is_bare else "ignore"
    return role if role in ROLES else "ignore"


def history_layout(sheet: Sheet, given: Mapping[str, str]) -> RecordLayout:
    layout, columns = layout_of(sheet, {}), []
    for column in layout.columns:
        role = _role(column.heading, layout.cells(column))
        role = given.get(column.heading, "ignore" if role in given.values() else role)
        columns.append(replace(column, role=role))
    if {"birth", "entry", "exit"} <= {column.role for column in columns}:
        # Beside dates, a column of ages is rounded.
        columns = [
            replace(c, role="ignore") if c.role.endswith("_age") and c.heading not in given else c
            for c in columns
        ]
    return replace(layout, columns=columns)


def holds_histories(layout: RecordLayout) -> bool:
    has = {column.role for column in layout.columns}
    return {"from_state", "to_state"} <= has
