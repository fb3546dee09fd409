"""Checks on the options of public functions. Each returns the value or raises SettingsError."""

from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import TypeVar, cast

import numpy as np
import pandas as pd

from mortality_core.arrays import Span, span_of
from mortality_core.errors import SettingsError

_MAX_SHOWN = 6
Name = TypeVar("Name", bound=str)


def one_of(name: str, value: object, choices: Collection[Name], otherwise: str = "") -> Name:
    """`otherwise` ends the refusal, with anything else that may be given."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise SettingsError(f"{name} cannot be {value!r}. Choose one of {listed}{otherwise}.")
    return cast(Name, value)


def some_of(name: str, values: object, choices: Collection[Name]) -> list[Name]:
    """Distinct, and in the order given."""
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    if not listed:
        raise SettingsError(f"{name} cannot be {values!r}. Give a list of one or more names.")
    return list(dict.fromkeys(one_of(f"A value in {name}", value, choices) for value in listed))


def flag(name: str, value: object) -> bool:
    if value not in (True, False):
        raise SettingsError(f"{name} cannot be {value!r}. Give True or False.")
    return bool(value)


def number(name: str, value: object, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise SettingsError(f"{name} cannot be {value!r}. Give a number from {low} to {high}.")
    if value < low or not value <= high:
        raise SettingsError(f"{name} cannot be {value}. Give a number from {low} to {high}.")
    return float(value)


def whole_number(name: str, value: object, low: int, high: int) -> int:
    checked = number(name, value, low, high)
    if checked % 1:
        raise SettingsError(f"{name} cannot be {value}. Give a whole number from {low} to {high}.")
    return int(value) if isinstance(value, Integral) else int(checked)


def whole_numbers(name: str, values: object, low: int, high: int) -> list[int]:
    """Distinct and in order."""
    if not isinstance(values, Iterable):
        raise SettingsError(f"{name} cannot be {values!r}. Give a list or a range.")
    if isinstance(values, tuple) and len(values) == 2:
        raise SettingsError(
            f"{name} cannot be {values!r}, which could be two values or a span. "
            "Give a list, or range(first, last + 1)."
        )
    found = sorted({whole_number(f"A value in {name}", value, low, high) for value in values})
    if not found:
        raise SettingsError(f"{name} is empty. Give whole numbers from {low} to {high}.")
    return found


def span_within(name: str, value: object, available: range) -> Span:
    """An inclusive (first, last) pair. None stands for all that is available."""
    low, high = span_of(available)
    if value is None:
        return low, high
    first, last = ends_of(name, value, f"({low}, {high})")
    start = whole_number(f"The first of {name}", first, low, high)
    return start, whole_number(f"The last of {name}", last, start, high)


def ends_of(name: str, value: object, example: str) -> tuple[object, object]:
    """The two values of a pair, or the ends of a run of consecutive numbers such as a range."""
    values = as_list(value)
    if len(values) != 2 and not _is_consecutive(values):
        shown = f"these {len(values)} values" if len(values) > _MAX_SHOWN else repr(value)
        raise SettingsError(
            f"{name} cannot be {shown}. Give the first and the last, such as {example}, "
            "or a range with no gap."
        )
    if isinstance(value, range) and value.step != 1:
        raise SettingsError(f"{name} cannot be {value!r}. Give a range with a step of 1.")
    return values[0], values[-1]


def as_list(value: object) -> list[object]:
    """The items of a tuple, list, range, flat array or index. Empty for anything else."""
    if isinstance(value, np.ndarray | pd.Index | pd.Series):
        return list(value.tolist()) if value.ndim == 1 else []
    return list(value) if isinstance(value, tuple | list | range) else []


def _is_consecutive(values: list[object]) -> bool:
    numbers = [float(value) for value in values if isinstance(value, Real)]
    return 0 < len(numbers) == len(values) and bool((np.diff(numbers) == 1).all())


def random_seed(value: object) -> int:
    return whole_number("seed", value, 0, 2**63 - 1)
