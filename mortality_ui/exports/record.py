"""What a colleague needs in order to check a view: its data, settings and calculations."""

import dataclasses
import datetime
import inspect
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

import mortality_core as mc
from mortality_core.arrays import span_of
from mortality_core.data.histories import Histories
from mortality_core.portfolio.lives import Portfolio
from mortality_core.wording import counted, runs
from mortality_ui.execution.calls import Call
from mortality_ui.exports.labels import label_of, value_of
from mortality_ui.exports.snapshot import Snapshot
from mortality_ui.library.catalogue import PopulationRef, RecordRef
from mortality_ui.settings.controls import Choice, Number, RangeSlider, Rows
from mortality_ui.settings.model import Entry
from mortality_ui.shared.settings.selection import population_label

_SETTING_HEADINGS = ("Setting", "Value", "Key in the link", "How it was set")


@dataclass(frozen=True)
class Section:
    """A titled table in a workbook's About sheet or a report's appendix."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]


class Percentage(float):
    """A share that is shown times 100."""

    def __str__(self) -> str:
        return f"{100 * self:.10g}%"


def made_with() -> str:
    """The program's version and today's date."""
    return f"Mortality Explorer {mc.__version__}, on {datetime.date.today().isoformat()}"


def data_section(view: Snapshot) -> Section:
    """Each population and record that the view uses, with its source and fingerprint."""
    rows = [row for record in view.records for row in _record_facts(view, record)]
    rows += [row for source in view.sources for row in _population_facts(view, source)]
    return Section("Data", (), rows or [("None", "The numbers follow from the settings alone.")])


def settings_sections(view: Snapshot, keys: Collection[str]) -> list[Section]:
    """The settings whose `keys` were read, and each editable table among them cell by cell."""
    used = {key: entry for key, entry in view.resolved.entries.items() if key in keys}
    tables = [
        Section(label_of(key, entry), [c.heading for c in entry.control.columns], entry.value)
        for key, entry in used.items()
        if isinstance(entry.control, Rows)
    ]
    return [Section("Settings", _SETTING_HEADINGS, [_setting(*e) for e in used.items()]), *tables]


def unused_section(view: Snapshot, keys: Collection[str]) -> Section:
    """The settings that are not among the `keys` that were read."""
    rows = [
        (label_of(key, entry), value_of(entry), key, f"{_origin(entry)}; not used in this view")
        for key, entry in view.resolved.entries.items()
        if key not in keys
    ]
    return Section("Settings that have no bearing on these numbers", _SETTING_HEADINGS, rows)


def calculations_section(view: Snapshot) -> Section:
    """Each public call with its options and the single numbers that it found.

    This holds what no control does: the engine's own defaults, and what it chose from the data.
    """
    rows: list[tuple[object, ...]] = []
    for each in view.every_call:
        if each.public_name:
            found = _single_values(view.context.result(each))
            rows.append((each.public_name, _pairs(_options(each, view)), _pairs(found)))
    return Section("Calculations", ("Function", "With", "Found"), list(dict.fromkeys(rows)))


def seeds(view: Snapshot) -> int | str:
    """The seed of the view's simulations, or words if there are several or none."""
    used = sorted({str(_options(each, view).get("seed", "")) for each in view.every_call} - {""})
    if len(used) == 1:
        return int(used[0])
    return ", ".join(used) or "None: nothing in this view is random."


def _population_facts(view: Snapshot, source: PopulationRef) -> Iterator[tuple[str, str]]:
    data = view.context.catalogue.load(source)
    yield "Population", population_label(source.population, source.sex)
    yield "Source", data.source
    open_mark = "" if data.open_age is None else "+"
    yield "Covers", f"Ages {runs(data.ages)}{open_mark} in {runs(data.years)}"
    yield "Fingerprint", data.fingerprint


def _record_facts(view: Snapshot, record: RecordRef) -> Iterator[tuple[str, str]]:
    found = view.context.catalogue.load_record(record)
    if isinstance(found, Portfolio):
        (youngest, oldest), (first, last) = found.extent
        when = f" in {runs(range(first, last + 1))}" if found.has_years else ""
        rows = counted(len(found.reconciliation), "row")
        yield "Portfolio", found.name
        yield "Source", found.records.source
        yield "Covers", f"{rows}, from exact age {youngest} to {oldest}{when}"
    elif isinstance(found, Histories):
        yield "Life histories", found.name
        yield "Source", found.source
        yield "Covers", counted(len(found.stays), "stay")
    else:
        yield "Improvement scale" if found.is_scale else "Standard table", found.name
    yield "Fingerprint", found.fingerprint


def _setting(key: str, entry: Entry) -> tuple[object, ...]:
    return label_of(key, entry), _value(entry), key, _origin(entry)


def _value(entry: Entry) -> object:
    """A number where the control shows that very number, which a logarithm's does not."""
    control = entry.control
    if isinstance(control, Rows):
        return "In the table below"
    is_number = isinstance(control, Number | Choice) and not isinstance(control, RangeSlider)
    if is_number and isinstance(entry.value, int | float):
        if value_of(entry).endswith("%"):
            return Percentage(entry.value)
        if value_of(entry).replace(",", "") == str(entry.value).removesuffix(".0"):
            return entry.value
    return value_of(entry)


def _origin(entry: Entry) -> str:
    return "The default for these data" if entry.is_default else "Chosen"


def _options(each: Call[object], view: Snapshot) -> dict[str, object]:
    """A call's arguments by name, defaults included, with data described in words."""
    parameters = inspect.signature(each.function).parameters
    # A signature lists earlier spellings too, whose defaults would contradict what was given.
    current_names: dict[str, str] = getattr(each.function, "earlier_keywords", {})
    given: dict[str, object] = dict(zip(parameters, each.arguments, strict=False))
    given |= {
        name: p.default
        for name, p in parameters.items()
        if p.default is not p.empty and name not in given and name not in current_names
    }
    given |= {current_names.get(name, name): value for name, value in each.options.items()}
    options: dict[str, object] = {}
    for name, value in given.items():
        if isinstance(value, PopulationRef):
            data = view.context.catalogue.load(value)
            who = population_label(value.population, value.sex)
            options[name] = f"({who}, ages {runs(data.ages)}, {runs(data.years)})"
        elif isinstance(value, RecordRef):
            options[name] = f"({view.context.catalogue.load_record(value).name})"
        elif isinstance(value, Call):
            # Every model's forecast is the same call, so its row must say whose it is.
            if isinstance(found := view.context.result(value), mc.FittedModel | mc.Forecast):
                options["model" if name == "self" else name] = f"({found.label})"
        elif isinstance(value, range):
            options[name] = span_of(value)
        elif value is not None:
            options[name] = value
    return options


def _single_values(result: object) -> dict[str, object]:
    """The fields of a result that are single numbers."""
    fields = dataclasses.fields(result) if dataclasses.is_dataclass(result) else ()
    values = {field.name: getattr(result, field.name) for field in fields if field.repr}
    return {k: v for k, v in values.items() if isinstance(v, int | float) and not np.isnan(v)}


def _pairs(values: dict[str, object]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())
