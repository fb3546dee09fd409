"""What the docstrings and annotations of a public name lack. The tests allow no fault."""

import doctest
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, get_args, get_origin

import mortality_core as mc
from scripts.reference import public
from scripts.reference.annotations import alternatives, classes_in, current_parameters, hints_of
from scripts.reference.docstrings import Docstring, parsed
from scripts.reference.public import Exported, Function

FREE_TEXT = {
    *("name", "names", "label", "source", "notes", "formula", "constraints", "title"),
    *("path", "paths", "postcodes", "population", "sheet", "encoding", "sex_codes"),
    *("by", "group", "factors", "slopes", "match_on", "dates", "extract_date"),
    *("state", "from_state", "to_state", "without", "censored", "moves", "dead"),
}
"""Parameters whose values are the user's own words, and so cannot be a `Literal`."""


def faults_of(item: Exported) -> list[str]:
    found: list[str] = []
    is_engine_function = item.prefix == "mc" and callable(item.value)
    if isinstance(item.value, type):
        found += _class_faults(item)
    elif is_engine_function and "References" not in item.docstring.others:
        found.append(f"{item.path} has no References")
    for path, function, docstring in public.callables_of(item):
        found += [f"{path} {fault}" for fault in function_faults(function, docstring)]
    return list(dict.fromkeys(found))


def _class_faults(item: Exported) -> Iterator[str]:
    cls, attributes = item.value, public.attributes_of(item.value)
    # A dataclass with no docstring is given its signature as one.
    if not item.docstring.description or cls.__doc__.startswith(f"{cls.__name__}("):
        yield f"{item.path} has no docstring"
    for name, text in attributes.items():
        # Result leaves `notes` to each subclass.
        if cls is not mc.Result and not hasattr(cls, name) and name not in hints_of(cls):
            yield f"{item.path} documents {name}, which it does not have"
        elif not text:
            yield f"{item.path} does not describe {name}"
    for member in public.members_of(cls):
        if member.is_property and not (member.docstring.description or member.name in attributes):
            yield f"{item.path}.{member.name} has no docstring"


def function_faults(function: Function, docstring: Docstring) -> Iterator[str]:
    hints = hints_of(function)
    parameters = {parameter.name: parameter for parameter in current_parameters(function)}
    family = public.option_family(function)
    keywords = hints_of(family) if family else {}
    if not docstring.description:
        yield "has no docstring"
    for name, parameter in parameters.items():
        if not docstring.parameters.get(name):
            yield f"does not document {name}"
        if parameter.kind is parameter.VAR_KEYWORD and not family:
            yield f"takes **{name} with no TypedDict"
    for name in sorted(docstring.parameters.keys() - parameters.keys() - keywords.keys()):
        yield f"documents {name}, which it does not take"
    for name, hint in (hints | keywords).items():
        if name not in {"return", *FREE_TEXT} and _takes_any_string(hint):
            yield f"takes {name} as str, not as a Literal"
    if family:
        for name in sorted(keywords.keys() - _described(family) - docstring.parameters.keys()):
            yield f"takes {name}, which the docstring of {family.__name__} does not describe"
    yield from _return_faults(hints.get("return"), docstring)


def _takes_any_string(annotation: Any) -> bool:
    members = alternatives(annotation)
    # Text beside a Law or a Model is a name in its registry, of which a Literal would be a second
    # list. Text beside bytes is part of numpy's ArrayLike.
    return {mc.Law, mc.Model, bytes}.isdisjoint(members) and any(
        each is str
        or (get_origin(each) in (Sequence, Iterable, list) and _takes_any_string(get_args(each)[0]))
        for each in members
    )


def _described(family: type) -> set[str]:
    """The keywords that a family describes, inherits, or leaves to a function that it names."""
    names = set(public.options_of(family))
    for parent in public.parent_families(family):
        names |= _described(parent)
    for name in re.findall(r"`(?:mc\.)?([\w.]+)`", parsed(family.__doc__).description):
        for item in public.exported():
            for path, _, docstring in public.callables_of(item):
                if path == f"mc.{name}":
                    names |= docstring.parameters.keys()
    return names


def _return_faults(annotation: Any, docstring: Docstring) -> Iterator[str]:
    if annotation not in (None, type(None)) and not docstring.returns:
        yield "has no Returns"
    for cls in classes_in(annotation):
        if cls.__module__.startswith("mortality_"):
            if cls not in public.public_classes():
                yield f"returns a {cls.__name__}, which is not exported"
            elif not issubclass(cls, mc.Result) and not _is_declaration(cls):
                yield f"returns a {cls.__name__}, which is not a Result"


def _is_declaration(cls: type) -> bool:
    """Whether it is what a registry holds, such as a model, and so not a result."""
    registries = [each.value for each in public.exported() if isinstance(each.value, Mapping)]
    return any(isinstance(entry, cls) for each in registries for entry in each.values())


def examples_of(item: Exported) -> dict[str, str]:
    """The Examples sections of a name and of its members, by the path of each."""
    docstrings = {item.path: item.docstring}
    if isinstance(item.value, type):
        members = public.members_of(item.value)
        docstrings |= {f"{item.path}.{each.name}": each.docstring for each in members}
    return {path: "\n\n".join(each.examples) for path, each in docstrings.items() if each.examples}


def example_failures(path: str, example: str) -> str:
    """Run an example with `mc` imported. Returns doctest's report, which is empty on success."""
    test = doctest.DocTestParser().get_doctest(example, {"mc": mc}, path, None, None)
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    report: list[str] = []
    doctest.DocTestRunner(verbose=False, optionflags=flags).run(test, out=report.append)
    return "".join(report)
