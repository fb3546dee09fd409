"""What a colleague needs in order to check a view: its data, settings and calculations."""

import dataclasses
import datetime
import inspect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

import mortality_core as mc
from mortality_core.arrays import span_of
from mortality_core.wording import runs
from mortality_ui.catalogue import Held, Source
from mortality_ui.exports.snapshot import Snapshot
from mortality_ui.running.calls import Call
from mortality_ui.settings.controls import Choice, Number, RangeSlider
from mortality_ui.settings.model import Entry
from mortality_ui.settings.shared import population_label


@dataclass(frozen=True)
class Section:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]


def made_with() -> str:
    return f"Mortality Explorer {mc.__version__}, on {datetime.date.today().isoformat()}"


def data_section(view: Snapshot) -> Section:
    def facts(source: Source) -> Iterator[tuple[str, str]]:
        data = view.visit.catalogue.load(source)
        yield "Population", population_label(source.population, source.sex)
        yield "Source", data.source
        open_mark = "+" * (data.open_age is not None)
        yield "Covers", f"Ages {runs(data.ages)}{open_mark} in {runs(data.years)}"
        yield "Fingerprint", data.fingerprint

    rows = [row for source in view.sources for row in facts(source)]
    for each in map(view.visit.catalogue.held, view.held):
        rows += [("Also uses", each.name), ("Its fingerprint", each.fingerprint)]
    return Section("Data", (), rows)


def settings_section(view: Snapshot) -> Section:
    rows = [
        (entry.control.label, _value(entry), key, _origin(entry))
        for key, entry in view.settled.entries.items()
    ]
    return Section("Settings", ("Setting", "Value", "Key in the link", "How it was set"), rows)


def calculations_section(view: Snapshot) -> Section:
    """Holds what no control does: the engine's own defaults, and what it chose from the data."""
    rows: list[tuple[object, ...]] = []
    for each in view.every_call:
        if each.public_name:
            found = _single_values(view.visit.result(each))
            rows.append((each.public_name, _pairs(_options(each, view)), _pairs(found)))
    return Section("Calculations", ("Function", "With", "Found"), list(dict.fromkeys(rows)))


def seeds(view: Snapshot) -> int | str:
    used = sorted({str(_options(each, view).get("seed", "")) for each in view.every_call} - {""})
    if len(used) == 1:
        return int(used[0])
    return ", ".join(used) or "None: nothing in this view is random."


def _value(entry: Entry) -> object:
    control = entry.control
    is_number = isinstance(control, Number | Choice) and not isinstance(control, RangeSlider)
    if is_number and isinstance(entry.value, int | float):
        return entry.value
    return control.display(entry.value, entry.domain)


def _origin(entry: Entry) -> str:
    origin = "The default for these data" if entry.is_default else "Chosen"
    return origin if entry.shown else f"{origin}; not used in this view"


def _options(each: Call[object], view: Snapshot) -> dict[str, object]:
    parameters = inspect.signature(each.function).parameters
    given = {name: p.default for name, p in parameters.items() if p.default is not p.empty}
    given |= dict(zip(parameters, each.arguments, strict=False)) | dict(each.options)
    options: dict[str, object] = {}
    for name, value in given.items():
        if isinstance(value, Source):
            data = view.visit.catalogue.load(value)
            who = population_label(value.population, value.sex)
            options[name] = f"({who}, ages {runs(data.ages)}, {runs(data.years)})"
        elif isinstance(value, Held):
            options[name] = f"({view.visit.catalogue.held(value).name})"
        elif isinstance(value, range):
            options[name] = span_of(value)
        elif value is not None and not isinstance(value, Call):
            options[name] = value
    return options


def _single_values(result: object) -> dict[str, object]:
    fields = dataclasses.fields(result) if dataclasses.is_dataclass(result) else ()
    values = {field.name: getattr(result, field.name) for field in fields if field.repr}
    return {k: v for k, v in values.items() if isinstance(v, int | float) and not np.isnan(v)}


def _pairs(values: dict[str, object]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())
