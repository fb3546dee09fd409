"""The lines of `mortality_core` that give a view's numbers, written from the calls it made.

Only public names are written, so that a script keeps working. What a page does with others, such
as cutting one line out of a surface, is left to the reader.
"""

import dataclasses
import hashlib
import inspect
import re
import textwrap
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from mortality_core.arrays import span_of
from mortality_core.wording import brief
from mortality_ui.execution.calls import Call
from mortality_ui.exports.snapshot import SENTENCE, Snapshot
from mortality_ui.library.catalogue import BUILT_IN, SAMPLES, PopulationRef, RecordRef
from mortality_ui.library.store.formats.records import HISTORIES, LIVES

_WIDTH = 88
_TABLE = pd.DataFrame | pd.Series
_READERS = {LIVES: ("extract", "mc.read_portfolio"), HISTORIES: ("study", "mc.read_histories")}
_MIN_SHARED_OPTIONS = 4
"""Options that several calls of one function have in common are named once, from this many."""


def data_file(population: str) -> str:
    """The name under which a script looks for a population that is not built in."""
    if re.fullmatch(r"[A-Z_]+|own-\w+", population, re.ASCII):
        return f"{population}.csv"
    # Readers take hints from a file's name, so a user's own words stay out of it.
    return f"data-{hashlib.sha256(population.encode()).hexdigest()[:8]}.csv"


def data_files(view: Snapshot) -> dict[str, str]:
    """The names of the files that the view's script reads, by the id of their data."""
    files = {s.population: data_file(s.population) for s in view.sources}
    files |= {each.id: record_file(each.id) for each in view.records}
    return {key: name for key, name in files.items() if key not in (*SAMPLES, *BUILT_IN)}


def record_file(id: str) -> str:
    """The name under which a script looks for a portfolio, histories, a table or a scale."""
    return f"{id}.csv" if id.startswith((LIVES, HISTORIES)) else f"{id}.xml"


def script(view: Snapshot) -> str:
    """The Python that gives the view's numbers."""
    return _Script(view).text()


class _Script:
    """A script as it is written, with the variable that holds each value so far."""

    def __init__(self, view: Snapshot) -> None:
        self._view, self._lines = view, ["import mortality_core as mc"]
        self._calls = [c for c in view.every_call if all(s.public_name for s in c.steps())]
        self._names: dict[object, str] = {}
        self._described: set[type] = set()
        asked = {each.message() for calls in view.calls.values() for each in calls}
        uses = Counter(a.message() for c in self._calls for a in c.inputs if isinstance(a, Call))
        self._asked = {each.message() for each in self._calls} & asked
        self._inline = {key for key, count in uses.items() if count == 1} - asked

    def text(self) -> str:
        for warning in self._view.every_warning:
            self._comment(f"Warning: {brief(warning, 1000)}")
        self._lines.append("")
        for source in self._view.sources:
            self._source(source)
        for record in self._view.records:
            kind, _, make = BUILT_IN.get(record.id, (record.id.partition("-")[0], "", None))
            noun, reader = _READERS.get(kind, ("standard", "mc.read_table"))
            if make:
                options = [f"{name}={_literal(value)}" for name, value in make.keywords.items()]
                self._assign(record, noun, f"mc.{make.func.__name__}", options)
            else:
                self._assign(record, noun, reader, [_literal(record_file(record.id))])
        printed: set[bytes] = set()
        for part, calls in self._view.calls.items():
            new = {c.message(): c for c in calls if c.message() in self._asked - printed}
            if new:
                title = "The sentence" if part == SENTENCE else self._view.contents[part].title
                self._lines += ["", f"# {brief(title, _WIDTH - 2)}"]
                names = [self._call(each) for each in new.values()]
                for name, each in zip(names, new.values(), strict=True):
                    self._print(name, self._view.context.result(each))
                printed |= new.keys()
        return "\n".join(self._lines) + "\n"

    def _source(self, source: PopulationRef) -> str:
        """The variable that holds a population, after writing any lines that load and cut it."""
        load = self._view.context.catalogue.load
        whole = PopulationRef(source.population, source.sex)
        if whole not in self._names:
            sex, noun = f"sex={_literal(source.sex)}", "other" if self._names else "data"
            if source.population in SAMPLES:
                self._assign(whole, noun, "mc.sample", [_literal(source.population), sex])
            else:
                file = _literal(data_file(source.population))
                self._assign(whole, noun, "mc.read_population", [file, sex])
        cuts = tuple(
            f"{axis}={span_of(getattr(load(source), axis))}"
            for axis in ("ages", "years")
            if getattr(load(source), axis) != getattr(load(whole), axis)
        )
        if not cuts:
            return self._names[whole]
        if (whole, cuts) not in self._names:
            self._assign((whole, cuts), "selected", f"{self._names[whole]}.select", cuts)
        return self._names[whole, cuts]

    def _call(self, each: Call[object]) -> str:
        """The variable or short expression for a call, after writing any lines that it needs."""
        key = each.message()
        if key in self._names:
            return self._names[key]
        arguments = [self._value(argument) for argument in each.arguments]
        owner, _, name = each.public_name.partition(".")
        function = f"mc.{name}" if owner == "mc" else f"{arguments.pop(0)}.{name}"
        arguments += self._options(each)
        text = f"{function}({', '.join(arguments)})"
        if key in self._inline and len(text) < _WIDTH // 2:
            return text
        return self._assign(key, self._variable_name(each), function, arguments)

    def _options(self, each: Call[object]) -> list[str]:
        """A call's keyword arguments, with those that similar calls share named once."""
        parameters = inspect.signature(each.function).parameters
        options = {
            name: value
            for name, value in each.options.items()
            if value is not None or name not in parameters or parameters[name].default is not None
        }
        similar = self._same_function(each)
        common = {k: v for k, v in options.items() if all(r.options.get(k) == v for r in similar)}
        if len(similar) < 2 or len(common) < _MIN_SHARED_OPTIONS:
            return self._keywords(options)
        if each.function not in self._names:
            self._assign(each.function, "options", "dict", self._keywords(common))
        own = {name: value for name, value in options.items() if name not in common}
        return [*self._keywords(own), f"**{self._names[each.function]}"]

    def _same_function(self, each: Call[object]) -> list[Call[object]]:
        return [other for other in self._calls if other.function == each.function]

    def _keywords(self, options: dict[str, object]) -> list[str]:
        return [f"{name}={self._value(value)}" for name, value in options.items()]

    def _value(self, value: object) -> str:
        if isinstance(value, PopulationRef):
            return self._source(value)
        if isinstance(value, RecordRef):
            return self._names[value]
        return self._call(value) if isinstance(value, Call) else _literal(value)

    def _variable_name(self, each: Call[object]) -> str:
        """A name from the kind of result, and from what sets this call apart from similar ones."""
        result = self._view.context.result(each)
        noun = re.sub(r"\B(?=[A-Z])", "_", type(result).__name__).lower()
        if isinstance(result, _TABLE):
            noun = each.function.__name__
        qualifiers = [word for word in self._qualifiers(each) if f"_{word}_" not in f"_{noun}_"]
        return "_".join([noun, *qualifiers[:2]])

    def _qualifiers(self, each: Call[object]) -> list[str]:
        """The words and whole numbers in which a call differs from others of its function or,
        if there are none, in which the call that it builds on does."""
        similar = [_inputs(other) for other in self._same_function(each)]
        differing = {
            key: value
            for key, value in _inputs(each).items()
            if any(other.get(key) != value for other in similar)
        }
        words = {
            key: str(value)
            for key, value in differing.items()
            if isinstance(value, str | int) and re.fullmatch(r"[a-z_]+|\d+", str(value))
        }
        # An option that only some of them take, such as one model's own, says less.
        shared = [word for key, word in words.items() if all(key in other for other in similar)]
        inner = [value for value in differing.values() if isinstance(value, Call)]
        return shared or [*words.values()] or (self._qualifiers(inner[0]) if inner else [])

    def _print(self, name: str, result: object) -> None:
        """Write a line that prints its main table and, for the first of its kind, what else it
        has."""
        fields = dataclasses.fields(result) if dataclasses.is_dataclass(result) else ()
        names = dict.fromkeys(["rates", "table", *(field.name for field in fields if field.repr)])
        values = {each: getattr(result, each, None) for each in names} if fields else {}
        tables = [each for each, value in values.items() if isinstance(value, _TABLE)]
        self._lines.append(f"print({'.'.join([name, *tables[:1]])})")
        rest = tables[1:] + [each for each, value in values.items() if isinstance(value, float)]
        if tables and rest and type(result) not in self._described:
            self._described.add(type(result))
            self._comment("It also has " + ", ".join(f".{each}" for each in rest))

    def _comment(self, text: str) -> None:
        self._lines += textwrap.wrap(text, _WIDTH, initial_indent="# ", subsequent_indent="# ")

    def _assign(self, key: object, noun: str, function: str, arguments: Iterable[str]) -> str:
        """Write an assignment to a new variable named after `noun`, and give that variable."""
        names = (noun, *(f"{noun}_{number}" for number in range(2, len(self._names) + 3)))
        name = self._names[key] = next(each for each in names if each not in self._names.values())
        line = f"{name} = {function}({', '.join(arguments)})"
        self._lines += (
            [line] if len(line) <= _WIDTH else _wrapped(f"{name} = {function}(", arguments)
        )
        return name


def _inputs(each: Call[object]) -> dict[int | str, object]:
    """A call's arguments, by position or by keyword."""
    return dict([*enumerate(each.arguments), *each.options.items()])


def _wrapped(opening: str, arguments: Iterable[str]) -> list[str]:
    lines: list[str] = []
    for argument in arguments:
        if lines and len(lines[-1]) + len(argument) + 2 <= _WIDTH:
            lines[-1] += f" {argument},"
        else:
            lines.append(f"    {argument},")
    return [opening, *lines, ")"]


def _literal(value: object) -> str:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str) and '"' not in value:
        return f'"{repr(value)[1:-1]}"'
    return repr(value)
