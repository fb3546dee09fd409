"""What the pages that use standard tables share: their names, base years and sexes."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Unpack

import mortality_core as mc
from mortality_core.data.standard_table import BASE_YEARS
from mortality_ui.execution.context import catalogue
from mortality_ui.library.catalogue import RecordRef
from mortality_ui.library.store.formats.records import SCALE, TABLE
from mortality_ui.settings.controls import Choice, ControlOptions, S
from mortality_ui.text.words import Caution, listed

OWN_YEAR = 0
"""The choice of base year that leaves each table its own."""


def _labels() -> dict[str, str]:
    return catalogue().record_labels(TABLE) | catalogue().record_labels(SCALE)


def table_label(id: str) -> str:
    """The name of a table or scale, in quotation marks since it often holds commas."""
    return f"“{_labels()[id]}”"


def standard_table(id: str) -> mc.StandardTable:
    """The table or scale with this id, loaded."""
    found = catalogue().load_record(RecordRef(id))
    assert isinstance(found, mc.StandardTable)
    return found


def base_year_choice(
    tables: Callable[[S], Iterable[str]], **options: Unpack[ControlOptions[S]]
) -> Choice[S]:
    """A menu of base years. `tables` gives the ids chosen, which need not all be tables."""

    def labels(s: S) -> dict[int, str]:
        own: list[int | None] = []
        # A damaged table is reported by the panels that use it.
        with suppress(mc.DataError):
            own = [standard_table(id).base_year for id in tables(s) if id in _labels()]
        first = f"Its own: {listed(map(str, own))}" if own and all(own) else "Not known: choose it"
        years = range(BASE_YEARS[1], BASE_YEARS[0] - 1, -1)
        return {OWN_YEAR: first} | {year: str(year) for year in years}

    return _BaseYear("The table’s base year", labels, **options)


class _BaseYear(Choice[S]):
    """A menu of years that is too long to list in an error."""

    def advice(self, domain: object) -> str:
        return f"a year from {BASE_YEARS[0]} to {BASE_YEARS[1]}, or {OWN_YEAR} for the table’s own"


def base_year_of(id: str, chosen: int) -> int:
    """The year chosen or else the table's own. With neither, it raises SettingsError."""
    if year := chosen or standard_table(id).base_year:
        return year
    raise mc.SettingsError(
        f"The base year of {table_label(id)} is not known, and improvements start from it. Choose "
        "it in “The table’s base year”, or set it for good under Your data."
    )


def base_year_warnings(ids: Iterable[str], chosen: int) -> list[str]:
    """A caution for each table whose own base year is not the one chosen."""
    own = {id: standard_table(id).base_year for id in ids if id in _labels()}
    return [
        Caution(f"The base year is set to {chosen}, but that of {table_label(id)} is {year}.")
        for id, year in own.items()
        if chosen and year and year != chosen
    ]


def sex_warnings(uses: Iterable[tuple[str, str]]) -> list[str]:
    """A warning for each table that is used for the wrong sex.

    `uses` pairs an id with the sex that it is used for. Ids that are not tables are skipped.
    """
    found = (standard_table(id).sex_warnings([sex]) for id, sex in uses if id in _labels())
    return list(dict.fromkeys(warning for each in found for warning in each))
