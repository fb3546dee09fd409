"""Menus of populations and stored records, and what is said when the one chosen is gone.

Deleted and private data are not told apart, since that would say what others have.
"""

from collections.abc import Mapping
from typing import Any, ClassVar, Unpack

from mortality_core.wording import brief, quoted
from mortality_ui.execution.context import catalogue
from mortality_ui.library.store.formats.records import HISTORIES, LIVES, SCALE, TABLE
from mortality_ui.settings.controls import STORED_ID, Choice, Choices, ControlOptions, Dynamic, S

_RECORDS = {
    LIVES: "portfolio",
    HISTORIES: "set of life histories",
    TABLE: "standard table",
    SCALE: "improvement scale",
}


class _OfPopulations(Choice[S]):
    """A menu whose values are ids of populations, each perhaps with a colon and a sex after it."""

    names_populations: ClassVar[bool] = True

    def references(self, value: Any) -> list[str]:
        return list(value) if isinstance(value, tuple) else [value]

    def why_missing(self, id: str) -> str:
        labels = catalogue().labels
        if id in labels or id.rpartition(":")[0] in labels:
            return ""
        if STORED_ID.match(id):
            return (
                "A population that this view needs has been deleted, is private to someone else or "
                "is no longer shared: choose another, or ask its owner for a sharing link."
            )
        return (
            f"There is no population {quoted(brief(id, 40))} here: choose another, or load its "
            "files (on Your data, or by starting with --data)."
        )


class PopulationChoice(_OfPopulations[S]):
    """One population from a menu."""

    def advice(self, domain: Mapping[Any, str]) -> str:
        return (
            "one in the menu (a folder’s needs --data, and an upload is private until its owner "
            "sends a sharing link)"
        )


class PopulationChoices(Choices[S], _OfPopulations[S]):
    """Several populations from a menu."""


def population_choice(
    label: str, default: Dynamic[str | None, S] = None, **options: Unpack[ControlOptions[S]]
) -> Choice[S]:
    """A menu of all the populations that the visitor has."""
    return PopulationChoice(label, lambda _: catalogue().labels, default=default, **options)


class RecordChoice(Choice[S]):
    """A menu in which some or all values are ids of portfolios, histories, tables or scales."""

    def references(self, value: str) -> list[str]:
        kind, dash, _ = value.partition("-")
        return [value] if dash and kind in _RECORDS else []

    def why_missing(self, id: str) -> str:
        kind = id.partition("-")[0]
        if id in catalogue().record_labels(kind):
            return ""
        return (
            f"The {_RECORDS[kind]} that this view needs has been deleted or is private to someone "
            "else: choose another, or load it again on Your data."
        )
