"""Annotations and signatures as a user would write them, with no private module paths."""

import inspect
import json
from collections.abc import Callable, Iterator
from types import NoneType, SimpleNamespace, UnionType
from typing import Any, Generic, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

import mortality_core as mc
from mortality_core.arrays import SpanLike

_WIDTH = 96
_PREFIXES = {"pandas": "pd.", "numpy": "np.", "plotly": "go."}
_ALIASES: dict[str, Any] = {"Span": SpanLike, "ArrayLike": ArrayLike}
"""Unions that read better under one name."""
T = TypeVar("T")


class Series(Generic[T]):
    """Stands for `pd.Series[float]`, which only a type checker can evaluate."""

    __module__ = "pandas"


def hints_of(owner: Any) -> dict[str, Any]:
    """The evaluated annotations of a function or a class, including those in quotes."""
    names = {name: getattr(mc, name) for name in mc.__all__ if name[0].isupper()}
    pandas = SimpleNamespace(**vars(pd) | {"Series": Series})
    return get_type_hints(owner, localns=names | {"pd": pandas, "go": go, "mc": mc})


def alternatives(annotation: Any) -> tuple[Any, ...]:
    """The members of a union, or else the annotation alone."""
    is_union = get_origin(annotation) in (Union, UnionType)
    return get_args(annotation) if is_union else (annotation,)


def classes_in(annotation: Any) -> Iterator[type]:
    """Every class that an annotation names, at any depth."""
    if isinstance(annotation, type):
        yield annotation
    elif get_origin(annotation) is not Literal:
        for argument in annotation if isinstance(annotation, list) else get_args(annotation):
            yield from classes_in(argument)


def type_text(annotation: Any) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return _union_text(arguments)
    if origin is Literal:
        return " | ".join(map(value_text, arguments))
    if origin in (Series, np.ndarray):
        return type_text(origin)
    if origin is not None:
        return f"{type_text(origin)}[{', '.join(map(type_text, arguments))}]"
    if isinstance(annotation, list):
        return f"[{', '.join(map(type_text, annotation))}]"
    if annotation in (None, NoneType, ...):
        return "..." if annotation is ... else "None"
    package = annotation.__module__.partition(".")[0]
    return f"{_PREFIXES.get(package, '')}{annotation.__name__}"


def _union_text(members: tuple[Any, ...]) -> str:
    names = {
        member: name
        for name, alias in _ALIASES.items()
        if set(get_args(alias)) <= set(members)
        for member in get_args(alias)
    }
    return " | ".join(dict.fromkeys(names.get(each) or type_text(each) for each in members))


def value_text(value: object) -> str:
    """A default or a literal. One with no short and lasting form is `...`."""
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, tuple) and len(value) > 1:
        return f"({', '.join(map(value_text, value))})"
    return repr(value) if isinstance(value, int | float | tuple | range | None) else "..."


def current_parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """A function's parameters, without `self` and without the earlier names of its keywords."""
    hidden = {"self", "cls", *getattr(function, "earlier_keywords", ())}
    return [p for p in inspect.signature(function).parameters.values() if p.name not in hidden]


def signature_text(name: str, function: Callable[..., Any]) -> str:
    hints, parts = hints_of(function), list[str]()
    for parameter in current_parameters(function):
        if parameter.kind is parameter.KEYWORD_ONLY and not any(p[0] == "*" for p in parts):
            parts.append("*")
        parts.append(_parameter_text(parameter, hints[parameter.name]))
    returned = hints.get("return", NoneType)
    end = ")" if returned is NoneType else f") -> {type_text(returned)}"
    if len(line := f"{name}({', '.join(parts)}{end}") <= _WIDTH:
        return line
    return "\n".join([f"{name}(", *(_folded(f"    {part},") for part in parts), end])


def _parameter_text(parameter: inspect.Parameter, annotation: Any) -> str:
    stars = ""
    if parameter.kind is parameter.VAR_POSITIONAL:
        stars = "*"
    elif parameter.kind is parameter.VAR_KEYWORD:
        stars = "**"
    text = f"{stars}{parameter.name}: {type_text(annotation)}"
    has_default = parameter.default is not parameter.empty
    return f"{text} = {value_text(parameter.default)}" if has_default else text


def _folded(line: str) -> str:
    """A long union, broken before its bars."""
    first, *rest = line.split(" | ")
    lines = [first]
    for member in rest:
        if len(lines[-1]) + len(member) + 3 > _WIDTH:
            lines.append(" " * 7)
        lines[-1] += f" | {member}"
    return "\n".join(lines)
