"""One transition of a model: its two states, and how its intensity depends on age and duration."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.data.frames import OLDEST_AGE
from mortality_core.data.histories import MAX_NAME, move_name
from mortality_core.errors import SettingsError
from mortality_core.laws.law import Law
from mortality_core.laws.registry import LAWS
from mortality_core.wording import brief, listed

CONSTANT, TABLE, MORTALITY, SPOUSE = "constant", "table", "mortality", "spouse"
_MAX_PARAMETER = 500
"""Of a built-in law. Beyond it, exponentials overflow."""
MAX_INTENSITY = 10_000
"""Moves a year: a stay of under an hour."""
MAX_DURATION, _MAX_DURATIONS = 50, 8
Pairs = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Transition:
    """A move from one state to another, and its intensity."""

    source: str
    target: str
    kind: str
    values: Any
    """A number, a law's parameters, or pairs of an age and the intensity from that age on."""
    by_duration: Pairs = ()
    """Pairs of years in the state and the multiple from then on. It is 1 before the first."""
    law: Law | None = None
    """If the intensity follows one, whose name is then the `kind`."""

    @classmethod
    def checked(cls, given: object) -> "Transition":
        if not isinstance(given, list | tuple) or not 3 <= len(given) <= 5:
            raise SettingsError(
                f"A transition cannot be {brief(repr(given))}. Give (from, to, intensity), or "
                "(from, to, kind, values) and perhaps multiples by duration."
            )
        source, target = map(state_name, given[:2])
        name = move_name(source, target)
        if source == target:
            raise SettingsError(f"{name} goes nowhere. Choose two different states.")
        kind, values, *rest = (CONSTANT, given[2]) if len(given) == 3 else given[2:]
        kind, law = checked_kind(f"The intensity of {name}", kind, (TABLE, MORTALITY, SPOUSE))
        if law:
            values = _parameters(name, law, values)
        elif kind == TABLE:
            values = _pairs(name, values, "age", OLDEST_AGE)
            if not values or any(age % 1 for age, _ in values):
                raise SettingsError(f"{name} needs a table of whole ages, each with an intensity.")
        else:
            values = _rate(name, values)
        steps = _pairs(name, rest[0], "duration", MAX_DURATION) if rest else ()
        if sum(start > 0 for start, _ in steps) > _MAX_DURATIONS:
            raise SettingsError(f"{name} has over {_MAX_DURATIONS} durations. Merge some.")
        return cls(source, target, kind, values, steps, law)

    @property
    def name(self) -> str:
        return move_name(self.source, self.target)

    @property
    def has_defined_law(self) -> bool:
        """Whether its law is a user's own, which no name can stand for."""
        return self.law is not None and not is_built_in(self.law)

    def as_given(self) -> tuple[Any, ...]:
        """The tuple that `state_model` takes for this transition."""
        steps = [self.by_duration] if self.by_duration else []
        kind = self.law if self.has_defined_law else self.kind
        return self.source, self.target, kind, self.values, *steps

    def at(self, ages: Grid) -> Grid:
        """The intensity at exact ages. For the kinds that follow a basis, the multiple of it."""
        if self.kind == TABLE:
            starts, rates = np.transpose(self.values)
            return np.asarray(rates[np.maximum(np.searchsorted(starts, ages, "right") - 1, 0)])
        if self.law is None:
            return np.full(ages.shape, self.values)
        formula = self.law.build()
        with np.errstate(over="ignore", invalid="ignore"):
            return formula.hazard(formula.fitted_form(self.values), ages)

    def multiple_after(self, years: float) -> float:
        """The multiple of the intensity after this many years in the state."""
        return next((each for start, each in self.by_duration[::-1] if start <= years), 1.0)


def is_built_in(law: Law) -> bool:
    return LAWS.get(law.name) is law


def checked_kind(option: str, given: object, others: Sequence[str]) -> tuple[str, Law | None]:
    """The name of a kind of intensity, and its law if it has one.

    `given` is "constant", a law or its name, or one of the `others`.
    """
    fixed = [name for name, law in LAWS.items() if law.has_fixed_form]
    if not isinstance(given, Law):
        name = options.one_of(option, given, (CONSTANT, *fixed, *others))
        return name, LAWS.get(name)
    if not given.has_fixed_form:
        raise SettingsError(
            f"{given.label} has no fixed set of parameters, so it cannot be an intensity. Choose "
            f"from {listed(map(repr, fixed), len(fixed))}, or define a law on one of them."
        )
    if given.name in (CONSTANT, TABLE, MORTALITY, SPOUSE, *others):
        raise SettingsError(
            f"{given.name!r} is a kind of intensity, so a law of that name cannot be one. Give "
            "the law another name."
        )
    return given.name, given


def state_name(given: object) -> str:
    if not isinstance(given, str) or not given.strip() or brief(given, MAX_NAME) != given:
        raise SettingsError(
            f"A state cannot be called {brief(repr(given))}. Name it in 1 to {MAX_NAME} "
            "characters, with no spaces at either end."
        )
    return given


def _rate(name: str, value: object, what: str = "intensity") -> float:
    if isinstance(value, Real) and value < 0:
        raise SettingsError(
            f"{name} has a negative {what}, {float(value):g}. Make it 0 or more. A flow the other "
            "way is a transition of its own."
        )
    return options.number(f"The {what} of {name}", value, 0, MAX_INTENSITY)


def _parameters(name: str, law: Law, values: object) -> tuple[float, ...]:
    names = law.parameter_names
    found = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    if len(found) != len(names) or not all(isinstance(v, Real) and math.isfinite(v) for v in found):
        raise SettingsError(
            f"{name} needs {len(names)} numbers, {listed(names)}, for {law.formula}."
        )
    limit = _MAX_PARAMETER if is_built_in(law) else math.inf
    return tuple(
        options.number(f"The {each} of {name}", value, -limit, limit)
        for each, value in zip(names, found, strict=True)
    )


def pairs_in(given: object, complaint: str) -> list[Sequence[Any]]:
    """The pairs in a mapping, a series or a list of pairs."""
    items: Any = given.items() if isinstance(given, Mapping | pd.Series) else given
    pairs: list[Any] = list(items) if isinstance(items, Iterable) else [None]
    if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        raise SettingsError(complaint)
    return pairs


def _pairs(name: str, given: object, key: str, highest: float) -> Pairs:
    what = "intensity" if key == "age" else "multiple"
    pairs = pairs_in(given, f"{name} needs each {key} paired with its {what}.")
    found = {
        options.number(f"Each {key} of {name}", start, 0, highest): _rate(name, value, what)
        for start, value in pairs
    }
    if len(found) < len(pairs):
        raise SettingsError(f"{name} has the same {key} twice. Keep one {what} for each.")
    return tuple(sorted(found.items()))
