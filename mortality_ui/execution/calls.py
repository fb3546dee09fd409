"""An engine call written down instead of made. It is the cache key and the job's message."""

import hashlib
import importlib
import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, reduce
from importlib.metadata import version
from pathlib import Path
from typing import Any, Generic, TypeVar

import orjson

import mortality_core as mc
from mortality_ui.library.catalogue import Catalogue, PopulationRef, RecordRef

T_co = TypeVar("T_co", covariant=True)
T = TypeVar("T")


@dataclass(frozen=True)
class Call(Generic[T_co]):
    """A function of the engine with its arguments.

    An argument is a plain value, a `PopulationRef` or `RecordRef`, which stands for its data, or
    another Call, which stands for its result.
    """

    function: Callable[..., T_co]
    arguments: tuple[object, ...]
    options: Mapping[str, object]

    @property
    def reports_progress(self) -> bool:
        """Whether the function takes `progress`, and so can be handed to a job."""
        return _takes_progress(self.function)

    @property
    def public_name(self) -> str:
        """Its name in a script, as in "mc.smooth" or "Surface.select". Empty if it is not
        public."""
        name = self.function.__qualname__
        if "." in name:
            return name
        return f"mc.{name}" if name in mc.__all__ else ""

    @property
    def inputs(self) -> tuple[object, ...]:
        """All of its arguments, positional and keyword."""
        return (*self.arguments, *self.options.values())

    def steps(self) -> Iterator["Call[object]"]:
        """The calls whose results it takes, and last of all itself."""
        for value in self.inputs:
            if isinstance(value, Call):
                yield from value.steps()
        yield self

    def key(self, catalogue: Catalogue) -> str:
        """A hash of the function, its settings, the data's content and the engine's version."""
        described = _encode(self, lambda source: catalogue.contents(source).fingerprint)
        text = orjson.dumps([_engine_version(), described], option=orjson.OPT_SORT_KEYS)
        return hashlib.sha256(text).hexdigest()

    def message(self) -> bytes:
        """JSON of settings and ids, with no data."""
        return orjson.dumps(_encode(self, _tagged))


def call(function: Callable[..., T], *arguments: object, **options: object) -> Call[T]:
    """The Call of `function` with these arguments. Nothing is run."""
    return Call(function, arguments, options)


def from_message(message: bytes) -> Call[object]:
    """The Call that `Call.message` wrote. Only the engine's functions are accepted."""
    decoded: Call[object] = _decode(orjson.loads(message))
    return decoded


def _tagged(reference: PopulationRef | RecordRef) -> dict[str, object]:
    """A reference as a job's message has it. The tags are format, and do not follow class names."""
    return {"source" if isinstance(reference, PopulationRef) else "held": reference}


def _encode(value: object, name_of: Callable[[PopulationRef | RecordRef], object]) -> object:
    """A value as JSON can hold it, with `name_of` giving what stands for each reference."""
    if isinstance(value, PopulationRef | RecordRef):
        return name_of(value)
    if isinstance(value, range):
        return list(value)
    if isinstance(value, Call):
        return {
            "function": [value.function.__module__, value.function.__qualname__],
            "arguments": [_encode(each, name_of) for each in value.arguments],
            "options": {name: _encode(each, name_of) for name, each in value.options.items()},
        }
    return value


def _decode(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    if "held" in value:
        return RecordRef(**value["held"])
    if "source" in value:
        source = value["source"]
        spans = {name: tuple(source[name]) for name in ("ages", "years") if source[name]}
        return PopulationRef(**source | spans)
    module, name = value["function"]
    if module.partition(".")[0] != mc.__name__:
        raise ValueError(f"Jobs run engine functions only, not {module}.{name}.")
    function: Any = reduce(getattr, name.split("."), importlib.import_module(module))
    options = {option: _decode(each) for option, each in value["options"].items()}
    return Call(function, tuple(_decode(each) for each in value["arguments"]), options)


@cache
def _takes_progress(function: Callable[..., object]) -> bool:
    return "progress" in inspect.signature(function).parameters


@cache
def _engine_version() -> str:
    """A hash of the engine's version and source, which an install from git can change alone."""
    digest = hashlib.sha256(repr([mc.__version__, version("numpy"), version("pandas")]).encode())
    for path in sorted(Path(mc.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()
