"""The pages of the reference, as Markdown that reads well on GitHub."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import groupby
from typing import Any

from scripts.reference import public
from scripts.reference.annotations import classes_in, hints_of, signature_text, type_text
from scripts.reference.docstrings import Docstring, parsed
from scripts.reference.public import Exported, Function

TOPICS = {
    "results": ("Results and errors", ["results", "errors"]),
    "data": ("Data", ["data", "readers"]),
    "smoothing": ("Smoothing", ["smoothing"]),
    "life-tables": ("Life tables", ["life_tables"]),
    "laws": ("Laws of mortality and frailty", ["laws"]),
    "forecasting": ("Forecasting", ["forecasting"]),
    "portfolios": (
        "Portfolios and standard tables",
        ["portfolio", "data.standard_table", "readers.records", "readers.tables"],
    ),
    "valuation": ("Valuation and capital", ["capital"]),
    "multiple-states": (
        "Multiple states",
        [
            "multistate",
            "data.histories",
            "readers.records.histories",
            "readers.records.history_columns",
        ],
    ),
    "plotting": ("Plotting", ["mortality_ui"]),
}
"""By file name: the page's title, and the packages or modules whose names it holds."""
_NOTICE = (
    "<!-- Written by `make reference` from the docstrings. Edit those, not this page. -->\n"
    "<!-- fmt:off -->"  # or ruff would rewrap the examples
)
_CODE = re.compile(r"(`[^`]+`)")


def pages() -> dict[str, str]:
    """The text of every page, by file name."""
    blocks = {f"{topic}.md": _topic_page(topic) for topic in TOPICS}
    blocks["earlier-names.md"] = _earlier_names_page()
    return {
        name: "\n\n".join(filter(None, [_NOTICE, *each])) + "\n" for name, each in blocks.items()
    }


def topic_of(module: str) -> str:
    """The page for what a module defines. The longest match in TOPICS decides."""
    path = module.removeprefix("mortality_core.") + "."
    matches = [
        (len(package), topic)
        for topic, (_, packages) in TOPICS.items()
        for package in packages
        if path.startswith(f"{package}.")
    ]
    if not matches:
        raise LookupError(f"No page of the reference holds {module}. Add its package to TOPICS.")
    return max(matches)[1]


def _topic_page(topic: str) -> Iterator[str]:
    items = [item for item in public.exported() if topic_of(item.module) == topic]
    items.sort(key=lambda item: (isinstance(item.value, type), item.name.lower()))
    yield f"# {TOPICS[topic][0]}"
    yield "Part of the [Python API](../api.md), which gives the conventions."
    yield _table(["Name", "What it is"], ([_link(each.path), _in_brief(each)] for each in items))
    for item in items:
        yield f"## {item.path}"
        if isinstance(item.value, type):
            yield from _class(item)
        elif isinstance(item.value, Mapping):
            yield from _registry(item)
        else:
            yield from _function(item.path, item.value, item.docstring)
    for family in _families():
        if topic_of(family.__module__) == topic:
            yield from _family(family)


def _in_brief(item: Exported) -> str:
    if isinstance(item.value, Mapping):
        entry = next(iter(item.value.values()))
        kind = next(cls for cls in type(entry).__mro__ if cls in public.public_classes())
        return _prose(f"Each built-in `{kind.__name__}`, by its name. It cannot be changed.")
    return _prose(item.docstring.first_sentence)


def _registry(item: Exported) -> Iterator[str]:
    yield _in_brief(item)
    rows = ([f"`{k}`", _prose(v.label), _prose(v.formula)] for k, v in item.value.items())
    yield _table(["Name", "Label", "Formula"], rows)


def _function(name: str, function: Function, docstring: Docstring) -> Iterator[str]:
    yield f"```python\n{signature_text(name, function)}\n```"
    yield _prose(docstring.description)
    yield from _parameters(function, docstring)
    if docstring.returns:
        returned = classes_in(hints_of(function)["return"])
        links = [_prose(f"`{cls.__name__}`") for cls in returned if cls in public.public_classes()]
        kinds = f" {' or '.join(links)}" if links else ""
        yield f"**Returns**{kinds}: {_prose(docstring.returns)}"
    yield from _closing_sections(docstring)


def _parameters(function: Function, docstring: Docstring) -> Iterator[str]:
    lines = _bullets(docstring.parameters)
    if family := public.option_family(function):
        lines.append(f"- The further keywords are listed under {_link(family.__name__)}.")
    if lines:
        yield "**Parameters**"
        yield "\n".join(lines)
    yield _earlier(getattr(function, "earlier_keywords", {}))


def _closing_sections(docstring: Docstring) -> Iterator[str]:
    for title, text in docstring.others.items():
        yield f"**{title}**: {_prose(text)}"
    if docstring.examples:
        yield "**Example**"
    for block in docstring.examples:
        yield f"```pycon\n{block}\n```" if block.startswith(">>>") else _prose(block)


def _class(item: Exported) -> Iterator[str]:
    cls, docstring = item.value, item.docstring
    members = public.members_of(cls)
    if docstring.parameters:
        yield f"```python\n{signature_text(item.path, cls.__init__)}\n```"
    yield _prose(docstring.description)
    if base := public.public_base(cls):
        yield f"It has all that {_link(f'mc.{base.__name__}')} has."
    if docstring.parameters:
        yield from _parameters(cls.__init__, docstring)
    attributes, types = public.attributes_of(cls), hints_of(cls)
    for member in members:
        if member.is_property:
            attributes.setdefault(member.name, member.docstring.description)
            types[member.name] = hints_of(member.function)["return"]
    if attributes:
        yield "**Attributes**"
        yield "\n".join(_bullets(attributes, types))
    yield _earlier(public.earlier_names_of(cls))
    yield from _closing_sections(docstring)
    for member in members:
        if not member.is_property:
            yield f"### {item.name}.{member.name}"
            yield from _function(member.name, member.function, member.docstring)


@cache
def _families() -> list[type]:
    """The TypedDicts of keywords that public functions take, and those that they extend."""
    functions = (f for item in public.exported() for _, f, _ in public.callables_of(item))
    found = list(filter(None, map(public.option_family, functions)))
    for family in found:
        found += public.parent_families(family)
    return sorted(set(found), key=lambda family: family.__name__)


def _family(family: type) -> Iterator[str]:
    parents, types = public.parent_families(family), hints_of(family)
    inherited = {name for parent in parents for name in hints_of(parent)}
    described = public.options_of(family)
    yield f"## {family.__name__}"
    yield _prose(parsed(family.__doc__).description)
    if parents:
        yield f"It includes {' and '.join(_link(parent.__name__) for parent in parents)}."
    bare = {name: "" for name in types if name not in inherited and name not in described}
    yield "\n".join(_bullets(described | bare, types))


def _earlier(current_names: Mapping[str, str]) -> str:
    pairs = ", ".join(f"`{earlier}` for `{now}`" for earlier, now in current_names.items())
    return f"Earlier names, which still work: {pairs}." if pairs else ""


def _earlier_names_page() -> Iterator[str]:
    rows = []
    for item in public.exported():
        if isinstance(item.value, type):
            for earlier, now in public.earlier_names_of(item.value).items():
                rows.append([_link(item.path), f"`.{earlier}`", f"`.{now}`"])
        for path, function, _ in public.callables_of(item):
            for earlier, now in getattr(function, "earlier_keywords", {}).items():
                rows.append([_link(path), f"`{earlier}=`", f"`{now}=`"])
    yield "# Earlier names"
    yield "Each of these keywords and attributes works as the one beside it does, with no warning."
    yield _table(["In", "Earlier name", "Name"], sorted(rows, key=lambda row: row[0].lower()))


@cache
def _addresses() -> dict[str, str]:
    """The page and anchor of each function, class, method and family of options."""
    headings = {family.__name__: (family.__module__, family.__name__) for family in _families()}
    for item in public.exported():
        for path, _, _ in public.callables_of(item):
            headings[path] = item.module, path.partition(".")[2]
        headings[item.path] = item.module, item.path
    addresses = {
        name: f"{topic_of(module)}.md#{heading.lower().replace('.', '')}"
        for name, (module, heading) in headings.items()
    }
    # Anchors ignore case, so a class such as Fit, which follows the function fit, is numbered.
    functions = {addresses[item.path] for item in public.exported() if item.name.islower()}
    for item in public.exported():
        if isinstance(item.value, type) and addresses[item.path] in functions:
            addresses[item.path] += "-1"
    return addresses


def _link(name: str) -> str:
    return f"[`{name}`]({_addresses()[name]})"


def _prose(text: str) -> str:
    """A docstring's text, with Markdown's signs escaped and classes and manuals linked."""
    blocks = text.split("\n\n")
    return "\n\n".join(
        block if block.startswith("    ") else "".join(map(_inline, _CODE.split(block)))
        for block in blocks
    )


def _inline(part: str) -> str:
    if not _CODE.fullmatch(part):
        escaped = re.sub(r"[<$]|(?<=\w)\*(?=\w)|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", part)
        return re.sub(r"\bdocs/([\w-]+\.md)", r"[\g<0>](../\1)", escaped)
    name = part.strip("`")
    # A bare `fit` or `value` is more often a parameter than the function.
    address = _addresses().get(name) or (name[0].isupper() and _addresses().get(f"mc.{name}"))
    return f"[{part}]({address})" if address else part


def _bullets(descriptions: Mapping[str, str], types: Mapping[str, Any] | None = None) -> list[str]:
    """A line for each name. Neighbours with one description share theirs."""
    lines = []
    for text, pairs in groupby(descriptions.items(), key=lambda pair: pair[1] or (pair[0],)):
        names = [name for name, _ in pairs]
        head = ", ".join(f"`{name}`" for name in names)
        kinds = {type_text(types[name]) for name in names if types and name in types}
        if len(kinds) == 1:
            head += f" (`{kinds.pop()}`)"
        body = f": {textwrap.indent(_prose(text), '  ').lstrip()}" if isinstance(text, str) else ""
        lines.append(f"- {head}{body}")
    return lines


def _table(headings: list[str], rows: Iterable[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    cells = ([" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)
