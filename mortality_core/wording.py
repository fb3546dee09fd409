"""Small phrases for notes and error messages."""

import unicodedata
from collections.abc import Iterable

_MAX_RUNS = 4
WARNING = " Warning: "
"""What stands between a result and its warnings."""


class Caution(str):
    """A note that changes what to believe, and so belongs beside the result."""

    __slots__ = ()


def cautions(notes: Iterable[str]) -> list[str]:
    return [note for note in dict.fromkeys(notes) if isinstance(note, Caution)]


def with_warnings(sentence: str, warnings: Iterable[str]) -> str:
    said = " ".join(warnings)
    return f"{sentence}{WARNING}{said}" if said else sentence


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def runs(values: Iterable[int]) -> str:
    """Ages or years in brief: 1914–1918, 1940."""
    spans: list[list[int]] = []
    for value in sorted(values):
        if spans and value == spans[-1][1] + 1:
            spans[-1][1] = value
        else:
            spans.append([value, value])
    listed = ", ".join(f"{a}" if a == b else f"{a}–{b}" for a, b in spans[:_MAX_RUNS])
    rest = sum(b - a + 1 for a, b in spans[_MAX_RUNS:])
    return f"{listed} and {rest:,} more" if rest else listed


def brief(text: str, most: int = 60) -> str:
    """A user's text as one short line, with nothing in it that a terminal would obey."""
    start = unicodedata.normalize("NFC", text[: 4 * most])
    line = " ".join("".join(c if c.isprintable() else " " for c in start).split())
    return line if len(line) <= most else line[: most - 1] + "…"


def quoted(text: str) -> str:
    return f"“{brief(text)}”"


def listed(names: Iterable[str], most: int = 4) -> str:
    """A, B and C; or, of many, the first few and how many more."""
    every = list(dict.fromkeys(names))
    if len(every) > most + 1:
        every = [*every[:most], f"{len(every) - most:,} more"]
    return " and ".join(filter(None, [", ".join(every[:-1]), *every[-1:]]))
