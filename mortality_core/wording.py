"""Small phrases for notes and error messages."""

import unicodedata
from collections.abc import Iterable
from typing import Self

_MAX_RUNS = 4
WARNING = " Warning: "
"""What stands between a result and its warnings."""


class Caution(str):
    """A note that changes what to believe, and so belongs beside the result."""

    __slots__ = ()


class Refusal(str):
    """An error's message that also says what would cure it, so that a page can name its controls.

    A cure is a kind, such as "more years" or "model", or the key of a page's own setting.
    """

    cures: tuple[str, ...]

    def __new__(cls, message: str, *cures: str) -> Self:
        refusal = super().__new__(cls, message)
        refusal.cures = cures
        return refusal


def refusal_of(error: Exception) -> Refusal:
    """An error's message, with its cures if it has any."""
    message = error.args[0] if error.args else None
    return message if isinstance(message, Refusal) else Refusal(str(error))


def no_data_for(years: Iterable[int]) -> str:
    """The one wording for years that the data lack."""
    return f"no data for {runs(years)}"


def no_data_note(years: Iterable[int]) -> str:
    """The same as a sentence, which a page shows once however many results repeat it."""
    return f"There are {no_data_for(years)}."


def cautions(notes: Iterable[str]) -> list[str]:
    return [note for note in dict.fromkeys(notes) if isinstance(note, Caution)]


def with_warnings(sentence: str, warnings: Iterable[str]) -> str:
    said = " ".join(warnings)
    return f"{sentence}{WARNING}{said}" if said else sentence


def counted(count: int, noun: str) -> str:
    """A number and its noun: 1 death, 1,200 deaths, 2 lives."""
    plural = "lives" if noun == "life" else f"{noun}s"
    return f"{count:,} {noun if count == 1 else plural}"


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


def named_runs(noun: str, values: Iterable[int]) -> str:
    """Ages or years after their noun: age 30, or ages 0–23, 30."""
    every = list(values)
    return f"{noun}{'' if len(every) == 1 else 's'} {runs(every)}"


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
