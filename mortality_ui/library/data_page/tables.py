"""On the Data page: standard tables as they were read, and the settings of those that are kept."""

from collections.abc import Mapping, Sequence
from typing import Any

from dash import html

import mortality_core as mc
from mortality_core.data.standard_table import AGE_BASES, BASE_YEARS, PEOPLE, StandardTable
from mortality_core.readers.parsing.questions import ReadLog
from mortality_core.wording import counted, runs
from mortality_ui.library.data_page.forms import action, banner, bullets, menu
from mortality_ui.library.data_page.request import DataPageRequest
from mortality_ui.library.store.formats.records import RECORDS, SCALE, TABLE, RecordItem
from mortality_ui.library.store.store import Store

_UNKNOWN = "unknown"
_YEARS = {str(year): str(year) for year in range(BASE_YEARS[1], BASE_YEARS[0] - 1, -1)}
_SEXES = {sex: people.capitalize() for sex, people in PEOPLE.items()}
_SETTINGS: dict[str, tuple[str, Mapping[str, str]]] = {
    "age_basis": ("Age basis", {key: label.capitalize() for key, label in AGE_BASES.items()}),
    "base_year": ("Base year", {_UNKNOWN: "Not known"} | _YEARS),
    "sex": ("For", {_UNKNOWN: "Either sex"} | _SEXES),
}
"""By a table's attribute: its label, and its options."""


def _facts(table: StandardTable) -> str:
    """A table's sex, age basis and base year, in words."""
    who = f"for {PEOPLE[table.sex]}" if table.sex else "for either sex"
    if table.is_scale:
        return who
    year = f"base year {table.base_year}" if table.base_year else "no base year"
    return f"{who}, by {AGE_BASES[table.age_basis]}, with {year}"


def _described(table: StandardTable) -> str:
    if table.q is None:
        assert table.improvement is not None
        ages = runs(table.improvement.index)
        return f"{table.name}: a scale of improvement {_facts(table)}, at ages {ages}."
    select = "" if table.select is None else f", and {table.select.shape[1]} select years"
    age = 65 if 65 in table.q.index else table.q.index[0]
    return (
        f"{table.name}: {_facts(table)}. Ages {runs(table.q.index)}{select}. At {age}, q is "
        f"{table.q[age]:.6f}."
    )


def tables_preview(tables: Sequence[StandardTable], log: ReadLog) -> list[Any]:
    """What was understood of standard tables and scales."""
    keep = html.Div(action("Keep", "keep", variant="filled", size="xs"), className="row")
    found = (
        f"Ready to keep: {counted(len(tables), 'table')}. The sex, age basis and base year come "
        "from names and titles. Once a table is kept, you can change them in the list below."
    )
    notes = [
        *map(_described, tables),
        *(note for table in tables for note in table.notes),
        *log.notes,
    ]
    return [banner("good", html.P(found), keep), bullets(notes, 100)]


def first_for(sex: str, tables: Sequence[RecordItem]) -> RecordItem:
    """The first of the tables that is for this sex or, failing that, the first of all."""
    own = (item for item in tables if len(tables) > 1 and getattr(item.load(), "sex", "") == sex)
    return next(own, tables[0])


def setting_menus(item: RecordItem) -> list[Any]:
    """The menus of a kept table's or scale's settings. Empty for any other item."""
    try:
        table = item.load() if item.kind in (TABLE, SCALE) else None
    except mc.DataError as error:
        return [html.P(str(error), className="caption")]
    if not isinstance(table, StandardTable):
        return []
    menus = [
        menu(
            "table",
            f"{item.id} {name}",
            choices,
            getattr(table, name) or _UNKNOWN,
            f"{label}: {item.name}",
            label=label,
            w=180 if name == "age_basis" else 120,
        )
        for name, (label, choices) in _SETTINGS.items()
        if name == "sex" or not table.is_scale
    ]
    return [html.Div(menus, className="row")]


def change(store: Store, visitor: str, request: DataPageRequest) -> Any:
    """Store the choice made in one of `setting_menus`, and say what the table has become."""
    id, _, name = request.subject.partition(" ")
    item = store.get(visitor, id, RECORDS)
    table = item.load()
    if not isinstance(table, StandardTable) or name not in _SETTINGS:
        raise mc.SettingsError(f"{item.name} has no such setting. Reload the page.")
    value: object = None if request.value == _UNKNOWN else request.value
    if name == "base_year" and request.value in _YEARS:
        value = int(request.value)
    table = table.with_settings(**{name: value})
    store.replace_table(visitor, id, table)
    return banner("good", html.P(f"{item.name} is {_facts(table)}, on every page and link."))
