"""The signatures of public functions, and the changes to them that break no caller."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import mortality_core as mc
from scripts.release.record import Record

SIMULATION_COUNTS = {"replicates", "paths", "runs", "refits", "samples", "lives"}
"""Other spellings of `simulations`. Where a function has both, either may declare None as its
default, and `programs/api-calls.txt` holds the number that then applies."""


def public_signatures() -> Record:
    """For each name in `mortality_core.__all__`, the parameters with which users call it."""
    return {name: parameters_of(getattr(mc, name)) for name in mc.__all__}


def parameters_of(function: Callable[..., Any]) -> dict[str, str]:
    """By name, each parameter's position or kind, and its default, as in "keyword = 0.95"."""
    # Of the classes, users build only a population. The rest are results and errors.
    if inspect.isclass(function) and function is not mc.Population:
        return {}
    described = {}
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        default = "" if each.default is each.empty else f" = {each.default!r}"
        if each.kind is each.VAR_POSITIONAL:
            described["*"] = f"from position {position}"
        elif each.kind is each.KEYWORD_ONLY:
            described[each.name] = f"keyword{default}"
        elif each.kind is each.POSITIONAL_OR_KEYWORD:
            described[each.name] = f"position {position}{default}"
        elif each.kind is each.POSITIONAL_ONLY:
            described[each.name] = f"only position {position}{default}"
    return described


def breaking_changes(found: Mapping[str, str], recorded: Mapping[str, str]) -> Iterator[str]:
    """Each change of parameters that could break a call written for the recorded ones."""
    for name, was in recorded.items():
        if name not in found:
            yield f"{name} is gone"
            continue
        old_kind, _, old_default = was.partition(" = ")
        kind, _, default = found[name].partition(" = ")
        is_alias = name in SIMULATION_COUNTS and "simulations" in found and default == "None"
        keeps_kind = kind == old_kind or (old_kind == "keyword" and kind.startswith("position"))
        if not keeps_kind or (old_default and default != old_default and not is_alias):
            yield f"{name} is '{found[name]}', and was '{was}'"
    for name, described in found.items():
        if name not in recorded and name != "*" and " = " not in described:
            yield f"{name} is new, and has no default"
