"""What is public: the exported names, the members of the classes, and the families of options."""

import ast
import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Unpack, get_args, get_origin, is_typeddict

import mortality_core as mc
import mortality_ui
from mortality_core.spellings import EarlierName
from scripts.reference.annotations import hints_of
from scripts.reference.docstrings import PRIVATE_MARK, Docstring, parsed

Function = Callable[..., Any]


@dataclass(frozen=True, eq=False)
class Exported:
    """A function, a class or a registry in a package's `__all__`."""

    prefix: str
    """What the manual calls the package: `mc` or `mortality_ui`."""
    name: str
    value: Any

    @property
    def path(self) -> str:
        return f"{self.prefix}.{self.name}"

    @property
    def module(self) -> str:
        """Where it is defined. A registry goes with its entries."""
        is_registry = isinstance(self.value, Mapping)
        return str((next(iter(self.value.values())) if is_registry else self.value).__module__)

    @property
    def docstring(self) -> Docstring:
        return parsed(None if isinstance(self.value, Mapping) else self.value.__doc__)


@dataclass(frozen=True, eq=False)
class Member:
    """A method or a property of a public class."""

    name: str
    function: Function
    is_property: bool
    docstring: Docstring


@cache
def exported() -> list[Exported]:
    packages = {"mc": mc, "mortality_ui": mortality_ui}
    return [
        Exported(prefix, name, getattr(package, name))
        for prefix, package in packages.items()
        for name in getattr(package, "__all__", ())
    ]


def public_classes() -> list[type]:
    return [each.value for each in exported() if isinstance(each.value, type)]


def public_base(cls: type) -> type | None:
    """The nearest exported class that it inherits from."""
    return next((base for base in cls.__mro__[1:] if base in public_classes()), None)


def _own_classes(cls: type) -> list[type]:
    """The class and its private bases, whose members the reference shows as its own."""
    base = public_base(cls)
    inherited = base.__mro__ if base else ()
    ours = [each for each in cls.__mro__ if each.__module__.startswith("mortality_")]
    return [each for each in ours if each not in inherited]


def _own_namespace(cls: type) -> dict[str, Any]:
    return {name: v for each in reversed(_own_classes(cls)) for name, v in vars(each).items()}


def attributes_of(cls: type) -> dict[str, str]:
    """The descriptions in the Attributes sections of the class and its private bases."""
    found: dict[str, str] = {}
    for each in _own_classes(cls):
        own = parsed(each.__doc__).attributes
        found |= {name: text for name, text in own.items() if name not in found}
    return found


def members_of(cls: type) -> list[Member]:
    """The public methods and properties that the class adds, or describes afresh."""
    found, base = [], public_base(cls)
    for name, value in _own_namespace(cls).items():
        function = _function_behind(value)
        if function is None or name.startswith("_") or isinstance(value, EarlierName):
            continue
        texts = _docstrings_of(cls, name)
        is_inherited = base and hasattr(base, name) and texts == _docstrings_of(base, name)
        if not is_inherited and not any(PRIVATE_MARK in text for text in texts):
            is_property = isinstance(value, property | cached_property)
            found.append(Member(name, function, is_property, parsed(next(iter(texts), None))))
    return found


def _function_behind(value: Any) -> Function | None:
    if isinstance(value, property):
        return value.fget
    if isinstance(value, cached_property):
        return value.func
    if isinstance(value, classmethod | staticmethod):
        return value.__func__
    return value if inspect.isfunction(value) else None


def _docstrings_of(cls: type, name: str) -> list[str]:
    """Those of a member and of the members that it overrides, the nearest first."""
    values = (vars(each).get(name) for each in cls.__mro__)
    return [value.__doc__ for value in values if _function_behind(value) and value.__doc__]


def earlier_names_of(cls: type) -> dict[str, str]:
    """The current name of each attribute that has an earlier one, by that earlier name."""
    names = _own_namespace(cls).items()
    return {name: value.current for name, value in names if isinstance(value, EarlierName)}


def callables_of(item: Exported) -> Iterator[tuple[str, Function, Docstring]]:
    """What a user can call: the function, or the class's documented constructor and methods."""
    if isinstance(item.value, type):
        if item.docstring.parameters:
            yield item.path, vars(item.value).get("__init__", item.value), item.docstring
        for member in members_of(item.value):
            if not member.is_property:
                yield f"{item.path}.{member.name}", member.function, member.docstring
    elif callable(item.value):
        yield item.path, item.value, item.docstring


def option_family(function: Function) -> type | None:
    """The TypedDict in `**options: Unpack[...]`, if the function has one."""
    unpacked = [hint for hint in hints_of(function).values() if get_origin(hint) is Unpack]
    return get_args(unpacked[0])[0] if unpacked else None


def parent_families(family: type) -> list[type]:
    """The TypedDicts that a family extends. Before Python 3.12, only its source says."""
    definition = ast.parse(inspect.getsource(family)).body[0]
    assert isinstance(definition, ast.ClassDef)
    names = vars(sys.modules[family.__module__])
    return [base for b in definition.bases if is_typeddict(base := eval(ast.unparse(b), names))]


def options_of(family: type) -> dict[str, str]:
    """The descriptions of a family's keywords, without those that it inherits."""
    docstring = parsed(family.__doc__)
    return docstring.parameters | docstring.attributes


@cache
def documented_names() -> frozenset[str]:
    """Every export, and every attribute, property and method, that the reference lists."""
    names = {item.name for item in exported()}
    for cls in public_classes():
        names |= {*attributes_of(cls), *(member.name for member in members_of(cls))}
    return frozenset(names)
