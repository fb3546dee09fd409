"""A numpy-style docstring, split into its sections by griffe."""

import inspect
from dataclasses import dataclass, field
from functools import cache

import griffe

PRIVATE_MARK = ":meta private:"


@dataclass
class Docstring:
    """The sections of a docstring. Each is empty if the docstring lacks it."""

    description: str = ""
    parameters: dict[str, str] = field(default_factory=dict)
    attributes: dict[str, str] = field(default_factory=dict)
    returns: str = ""
    examples: list[str] = field(default_factory=list)
    """In order: blocks of prose, and blocks of code, which start with `>>>`."""
    others: dict[str, str] = field(default_factory=dict)
    """Such as References, Notes and Raises, by title."""

    @property
    def first_sentence(self) -> str:
        return " ".join(self.description.partition("\n\n")[0].split())


@cache
def parsed(text: str | None) -> Docstring:
    found = Docstring()
    source = griffe.Docstring(inspect.cleandoc(text or ""))
    for section in source.parse("numpy", warnings=False):
        match section:
            case griffe.DocstringSectionText():
                found.description = f"{found.description}\n\n{section.value}".strip()
            case griffe.DocstringSectionParameters() | griffe.DocstringSectionOtherParameters():
                found.parameters |= _by_name(section.value)
            case griffe.DocstringSectionAttributes():
                found.attributes |= _by_name(section.value)
            case griffe.DocstringSectionReturns():
                found.returns = "\n".join(each.description.strip() for each in section.value)
            case griffe.DocstringSectionExamples():
                found.examples += [block for _, block in section.value]
            case griffe.DocstringSectionRaises():
                found.others["Raises"] = "\n\n".join(
                    f"`{each.annotation}`: {each.description.strip()}" for each in section.value
                )
            case griffe.DocstringSectionAdmonition():
                found.others[section.title or "Notes"] = section.value.description
            case _:
                raise ValueError(
                    f"The reference cannot show a {section.kind.value} section:\n{text}"
                )
    return found


def _by_name(
    items: list[griffe.DocstringParameter] | list[griffe.DocstringAttribute],
) -> dict[str, str]:
    """Each description under each of the names that share it, as in `ages, years`."""
    return {
        name.strip(" *"): item.description.strip()
        for item in items
        for name in item.name.split(",")
    }
