"""The tables that a view can give: one for each panel, its rates, and its counts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, runtime_checkable

import pandas as pd

from mortality_core import DataError, SettingsError
from mortality_core.data.surface import Surface
from mortality_core.life_tables.survival import chance_of_dying
from mortality_core.wording import listed, quoted
from mortality_ui.exports.cautions import warnings_of
from mortality_ui.exports.snapshot import Recorded, Snapshot, every_step, recorded
from mortality_ui.figures.numbers import Numbers, grid_numbers
from mortality_ui.figures.units import AGE, CENTRAL_RATE, Unit

_CHANCE = Unit("Chance of dying within the year, q", format=".6f")
_COUNTS = {
    "deaths": Unit("Deaths", format=",.2f"),
    "exposure": Unit("Central exposure, in person-years", format=",.2f"),
}
_OF_THE_DATA = ("m", "q", "raw_m", "raw_q", *_COUNTS)


@runtime_checkable
class HasOwnSheets(Protocol):
    """Settings whose page exports other tables than a population's rates and counts."""

    def own_sheets(self) -> dict[str, tuple[str, str, Numbers]] | None:
        """The title, caption and numbers of each table that takes the place of the default rates
        and counts, by name. None leaves those as they are."""


@dataclass(frozen=True)
class ExportSheet:
    """One table of an export: a sheet of the workbook, or a CSV file."""

    title: str
    caption: str
    numbers: Numbers
    about: str
    """A few words for the name of a file, which holds neither title nor caption."""
    warnings: Sequence[str] = ()
    keys: set[str] = field(default_factory=set)
    """Of the settings that were read to make it."""

    @property
    def is_raw(self) -> bool:
        return self.about in ("Raw m", "Raw q")


def sheets_of(view: Snapshot) -> tuple[dict[str, ExportSheet], dict[str, str]]:
    """The view's tables by name, and why some are missing.

    `m` and `q` are the rates that the page is about, and `raw_m` is unsmoothed.
    """
    sheets = {panel: _panel_sheet(view, panel) for panel in view.contents}
    problems = dict(view.problems)
    try:
        own = _own_sheets(view)
    except (DataError, SettingsError) as refusal:
        return sheets, problems | {"q": str(refusal)}
    if own is not None:
        return sheets | own, problems
    default, missing = _default_sheets(view)
    return sheets | default, problems | missing


def main_table(view: Snapshot) -> str:
    """The id of the page's first table or, if it has none, of its main figure."""
    shown = [panel for panel in view.page.panels if panel.shown(view.resolved.settings)]
    return next((p.id for p in shown if p.is_table), shown[0].id)


def chosen_sheet(view: Snapshot, name: str) -> ExportSheet:
    """The table of that name. Raises SettingsError, with the reason, if there is none."""
    if name in view.problems:
        raise SettingsError(view.problems[name])
    if name in view.contents:
        return _panel_sheet(view, name)
    long = recorded(view.context, view.resolved, lambda s: s.long_table(name))
    if long.value:
        return ExportSheet(name, "", long.value, name, _warnings(view, name, long), long.keys)
    sheets, problems = sheets_of(view)
    if name in problems:
        raise SettingsError(problems[name])
    if name in sheets:
        return sheets[name]
    # A page with sheets of its own still gives its data's when they are asked for by name.
    if name in _OF_THE_DATA[2:]:
        default = _default_sheets(view)[0]
        # Raw rates have no prefix where they are the only ones.
        unprefixed = default.get(name.removeprefix("raw_"))
        if found := default.get(name, unprefixed if unprefixed and unprefixed.is_raw else None):
            return found
    if name in _OF_THE_DATA:
        raise SettingsError(
            f"There is no table {quoted(name)} here, since this view uses no such rates or "
            "counts. Use Save under a figure or table, or export the workbook."
        )
    raise SettingsError(f"There is no table {quoted(name)}. Choose among {listed(sheets, 30)}.")


def _panel_sheet(view: Snapshot, panel: str) -> ExportSheet:
    content = view.contents[panel]
    return ExportSheet(
        content.title,
        content.caption,
        content.numbers(),
        panel,
        view.warnings[panel],
        view.keys[panel],
    )


def _own_sheets(view: Snapshot) -> dict[str, ExportSheet] | None:
    if not isinstance(view.resolved.settings, HasOwnSheets):
        return None
    own = recorded(view.context, view.resolved, lambda s: s.own_sheets())
    if own.value is None:
        return None
    return {
        name: ExportSheet(title, caption, numbers, name, _warnings(view, name, own), own.keys)
        for name, (title, caption, numbers) in own.value.items()
    }


def _default_sheets(view: Snapshot) -> tuple[dict[str, ExportSheet], dict[str, str]]:
    """The population's rates and counts by name, and why some are missing."""
    sheets: dict[str, ExportSheet] = {}
    problems: dict[str, str] = {}
    groups: list[tuple[Sequence[str], Callable[[Any], dict[str, ExportSheet]]]] = [
        (("m", "q"), _rate_sheets),
        (("q",), _closed_sheets),
        (tuple(_COUNTS), _count_sheets),
    ]
    uses_population = any(s.population == view.resolved.settings.population for s in view.sources)
    for names, build in groups:
        try:
            group = recorded(view.context, view.resolved, build)
        except (DataError, SettingsError) as refusal:
            # Another kind of q must not stand in for the one that failed.
            sheets = {name: sheet for name, sheet in sheets.items() if name not in names}
            problems |= dict.fromkeys(names, str(refusal))
            continue
        if "population" in group.keys and not uses_population:
            continue
        for name, sheet in group.value.items():
            warnings = [] if sheet.is_raw else _warnings(view, name, group)
            sheets[name] = replace(sheet, warnings=warnings, keys=group.keys)
    return sheets, {name: why for name, why in problems.items() if name not in sheets}


def _warnings(view: Snapshot, name: str, part: Recorded[object]) -> list[str]:
    """The warnings of a table that no panel shows. A doubt about a model is none about counts."""
    if name in _COUNTS:
        return []
    results = [view.context.result(each) for each in every_step(part.calls)]
    own = warnings_of(results, (note for each in results for note in getattr(each, "notes", ())))
    return list(dict.fromkeys([*own, *view.main_warnings]))


def _grid(title: str, caption: str, table: pd.DataFrame, unit: Unit, about: str) -> ExportSheet:
    return ExportSheet(title, caption, grid_numbers({"": table}, unit, AGE.title), about)


def _rate_sheets(settings: Any) -> dict[str, ExportSheet]:
    sheets = {}
    for number, (kind, surface) in enumerate(reversed(settings.rate_tables().items())):
        prefix = f"{kind.lower()}_" if number else ""
        caption = " ".join(["Age down, year across.", *surface.notes])
        sheets[f"{prefix}m"] = _grid(
            f"{kind} death rates, m", caption, surface.rates, CENTRAL_RATE, f"{kind} m"
        )
        formula, chances = _chances(surface)
        sheets[f"{prefix}q"] = _grid(
            f"{kind} death rates as {formula}", caption, chances, _CHANCE, f"{kind} q"
        )
    return sheets


def _chances(surface: Surface) -> tuple[str, pd.DataFrame]:
    """How q follows from m, and q."""
    newborn_sex, rates = surface.newborn_sex(surface.ages.start), surface.rates
    formula = "q = 1 − exp(−m)" + (", except at age 0" if newborn_sex else "")
    chances = chance_of_dying(surface.grid, newborn_sex)
    return formula, pd.DataFrame(chances, rates.index, rates.columns)


def _closed_sheets(settings: Any) -> dict[str, ExportSheet]:
    return {
        name: _grid(title, " ".join(table.attrs["notes"]), table, _CHANCE, title.lower())
        for name, (title, table) in settings.closed_tables().items()
    }


def _count_sheets(settings: Any) -> dict[str, ExportSheet]:
    data, caption = settings.counts(), "Age down, year across. A blank is missing."
    ages = {data.open_age: f"{data.open_age}+"}
    return {
        name: _grid(unit.title, caption, getattr(data, name).rename(index=ages), unit, name)
        for name, unit in _COUNTS.items()
    }
