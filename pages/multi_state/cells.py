"""Conversion between the cells of the two editable tables and the engine's arguments.

Links and saved files hold the words in KINDS and PAYMENTS: add to them, and change none.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import mortality_core as mc
from mortality_ui.settings.controls import Cells
from mortality_ui.settings.typed import number_in
from mortality_ui.shared.settings.menus import FIXED_LAW_LABELS
from mortality_ui.text.words import brief, quoted

CONSTANT, TABLE, MORTALITY, SPOUSE = "constant", "table", "mortality", "spouse"
"""The kinds of intensity that `mc.state_model` takes, besides the laws."""
KINDS = {
    "Constant": CONSTANT,
    "× mortality": MORTALITY,
    "× spouse’s": SPOUSE,
    "Table by age": TABLE,
} | {label.partition(" (")[0]: law for law, label in FIXED_LAW_LABELS.items()}
"""By the word in a cell. A law's is its label, less any other name in brackets."""
PREMIUM, BENEFIT, SUM = PAYMENTS = ("Premium a year", "Benefit a year", "Sum on a move")
_UNITS = {"w": 52, "m": 12, "y": 1}


def moves_in(rows: Cells) -> list[tuple[str, str]]:
    """The pair of states of each row that has two, so that the diagram can follow an edit."""
    return list(dict.fromkeys((a, b) for a, b, *_ in rows if a and b and a != b))


def transitions_in(rows: Cells) -> list[tuple[Any, ...]]:
    """The rows as `mc.state_model` takes them. A row that is wrong raises SettingsError."""
    found = []
    for number, (source, target, label, values, by_duration) in enumerate(rows, start=1):
        if not source or not target:
            raise mc.SettingsError(
                f"Transition {number} needs two states. Fill it in, or remove it."
            )
        name = mc.StateModel.transition_name(brief(source), brief(target))
        if not (kind := KINDS.get(label)):
            raise mc.SettingsError(f"{name} needs a kind of intensity. Choose one from its menu.")
        given: object
        if kind == TABLE:
            given = _table(values, name)
        elif kind in FIXED_LAW_LABELS:
            given = tuple(number_in(word, f"A parameter of {name}") for word in _words(values))
        else:
            given = number_in(values, f"The value of {name}")
        steps = [_steps(by_duration, name)] if by_duration else []
        found.append((source, target, kind, given, *steps))
    if not found:
        raise mc.SettingsError("The model has no transitions. Add one, or reset it to a template.")
    return found


def _words(text: str) -> list[str]:
    """The words of a cell. A colon stays with the word before it."""
    return [word for word in re.split(r",?[\s;]+", re.sub(r"\s*:", ": ", text)) if word]


def _table(text: str, name: str) -> list[tuple[float, float]]:
    """The ages and intensities of a cell, which may hold two pasted columns.

    In "40: 0.01; 50: 0.02", further values after an age are for the next ages.
    """
    words, pairs, age = _words(text), [], -1.0
    if ":" not in text and len(words) % 2 == 0:
        words = [f"{word}:" if place % 2 == 0 else word for place, word in enumerate(words)]
    lacks_age = ":" in text and any(part.strip() and ":" not in part for part in text.split(";"))
    if (
        lacks_age
        or not re.match(r"\S+: ", spelled := " ".join(words))
        or re.search(r": \S*:|:$", spelled)
    ):
        raise mc.SettingsError(f"{name} needs ages and intensities, as in “40: 0.01; 50: 0.02”.")
    for word in words:
        if word.endswith(":"):
            age = number_in(word[:-1], f"An age of {name}")
        else:
            pairs.append((age, number_in(word, f"An intensity of {name}")))
            age += 1
    return pairs


def _steps(text: str, name: str) -> list[tuple[float, float]]:
    """The times in a state, in years, each with the multiple from then on."""
    words = _words(text.casefold())
    starts = [re.fullmatch(r"([-\d.,e]+)([wmy]?):", word) for word in words[::2]]
    if len(words) % 2 or not all(starts):
        raise mc.SettingsError(
            f"The multiples of {name} cannot be {quoted(text)}. Write each time in the state and "
            "the multiple from then on, as in “4w: 0.5; 6m: 0.2; 2y: 0.1”."
        )
    return [
        (
            number_in(start[1], f"A time of {name}") / _UNITS[start[2] or "y"],
            number_in(word, f"A multiple of {name}"),
        )
        for start, word in zip(starts, words[1::2], strict=True)
        if start
    ]


def rows_of(transitions: Iterable[Sequence[Any]], digits: int = 15) -> Cells:
    """The cells for transitions as `mc.state_model` takes them."""

    def plain(value: float) -> str:
        return f"{value:.{digits}g}"

    def time(years: float) -> str:
        whole = (u for u in "ymw" if abs(years * _UNITS[u] - round(years * _UNITS[u])) < 1e-9)
        return plain(years * _UNITS[unit := next(whole, "y")]) + unit

    rows, labels = [], {kind: label for label, kind in KINDS.items()}
    for source, target, kind, values, *steps in transitions:
        if kind == TABLE:
            ages = {age for age, _ in values}
            text = "".join(
                f" {plain(rate)}" if age - 1 in ages else f"; {age:g}: {plain(rate)}"
                for age, rate in values
            ).removeprefix("; ")
        else:
            text = " ".join(map(plain, values if kind in FIXED_LAW_LABELS else [values]))
        multiples = "; ".join(f"{time(start)}: {plain(by)}" for each in steps for start, by in each)
        rows.append((source, target, labels[kind], text, multiples))
    return tuple(rows)


def payments_in(rows: Cells) -> dict[str, list[tuple[Any, float | None]]]:
    """The rows of payments, as keywords for `StateModel.price`."""
    found: dict[str, list[tuple[Any, float | None]]] = {}
    keywords = dict(zip(PAYMENTS, ("premiums", "benefits", "lump_sums"), strict=True))
    for number, (kind, state, target, amount) in enumerate(rows, start=1):
        if kind not in keywords or not state or (kind == SUM and not target):
            raise mc.SettingsError(
                f"Payment {number} needs its kind and its state, and for a sum the state moved to."
            )
        if kind != SUM and target:
            raise mc.SettingsError(f"Payment {number} is not on a move. Clear its second state.")
        if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", amount):
            raise mc.SettingsError(
                f"The point in {quoted(amount)} could mark thousands or decimals. Leave it out."
            )
        is_open = kind == PREMIUM and not amount
        value = None if is_open else number_in(amount, f"The amount of payment {number}")
        found.setdefault(keywords[kind], []).append(((state, target) if target else state, value))
    return found
