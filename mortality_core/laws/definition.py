"""Turn a hazard function that a user wrote into a law that can be fitted, or say why not."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.errors import SettingsError
from mortality_core.laws.formulas import MULTIPLIER, UNBOUNDED, Formula
from mortality_core.laws.law import ADULT_AGE, DEFAULT_R, DEFAULT_S, Law
from mortality_core.wording import brief, listed

_RELATIVE_STEP = 6e-6
"""The cube root of the machine's precision, which is best for a central difference."""
_TRIAL_AGES = np.arange(30.5, 100)
_TRIAL_GOMPERTZ = -3.5, 2.5
"""The level and slope of ordinary adult mortality, in scaled age."""
_EXAMPLE = "lambda x, a, b: np.exp(a + b * x)"


@dataclass(frozen=True)
class Parameter:
    """One of a defined law's own parameters."""

    name: str
    start: float
    bounds: tuple[float, float]

    def neighbours(self, values: Grid) -> tuple[Grid, Grid]:
        """Just below and just above the values, within the bounds: for a finite difference."""
        step = _RELATIVE_STEP * np.maximum(np.abs(values), 0.01 * (abs(self.start) or 0.01))
        return np.maximum(values - step, self.bounds[0]), np.minimum(values + step, self.bounds[1])


@dataclass(frozen=True)
class Definition:
    """The arguments of `define_law`, checked."""

    label: str
    text: str
    function: Callable[..., ArrayLike]
    parameters: tuple[Parameter, ...]
    base: Law | None
    for_adults: bool

    @classmethod
    def checked(
        cls,
        *,
        label: str,
        text: str | None,
        function: Callable[..., ArrayLike],
        start: Mapping[str, float] | None,
        bounds: Mapping[str, tuple[float, float]] | None,
        base: Law | None,
        for_adults: bool,
    ) -> "Definition":
        """A definition whose function has been tried at its starting values."""
        if not callable(function):
            raise SettingsError(
                f"hazard cannot be {brief(repr(function))}. Give a function, such as {_EXAMPLE}."
            )
        parameters = _checked_parameters(start, bounds)
        if not parameters and base is None:
            raise SettingsError(
                "A law needs a parameter to fit. Give start, such as {'a': -10, 'b': 0.1}."
            )
        arguments = ", ".join([*(["x", "m"] if base else ["x"]), *(p.name for p in parameters)])
        definition = cls(
            checked_text("label", label),
            f"f({arguments})" if text is None else checked_text("formula", text),
            function,
            parameters,
            base,
            options.flag("for_adults", for_adults),
        )
        definition._try_out(arguments)
        return definition

    def as_law(self, name: str) -> Law:
        """The law that this defines."""
        return Law(
            name=name,
            label=self.label,
            formula=f"{self.text}, where m = {self.base.formula}" if self.base else self.text,
            takes_orders=self.base.takes_orders if self.base else False,
            has_fixed_form=self.base.has_fixed_form if self.base else True,
            _build=self.build,
        )

    def build(self, r: int, s: int, first_age: int) -> Formula:
        """The formula, whose parameters are those of the base and then the law's own."""
        base = self.base.build(r, s, first_age) if self.base else MULTIPLIER
        own, size = self.parameters, len(base.names)
        if shared := [each.name for each in own if each.name in base.names]:
            raise SettingsError(
                f"{base.label} already has a parameter {listed(shared)}. Rename the one in start."
            )
        base_size = len(base.estimated_names)
        return Formula(
            label=self.label.replace("(r, s)", f"({r}, {s})"),
            text=f"{self.text}, where m = {base.text}" if self.base else self.text,
            names=[*base.names, *(each.name for each in own)],
            bounds=[*base.bounds, *(each.bounds for each in own)],
            hazard=partial(self._hazard, base),
            natural=lambda p: [*base.natural(p[:size]), *p[size:]],
            from_natural=lambda values: [
                *base.fitted_form(values[:base_size]),
                *values[base_size:],
            ],
            starts=lambda level, slope: [
                [*start, *(each.start for each in own)] for start in base.starts(level, slope)
            ],
            level=base.level,
            lag=base.lag,
            for_adults=self.for_adults and base.for_adults,
        )

    def _hazard(self, base: Formula, parameters: Grid, ages: Grid) -> Grid:
        """The hazard, for real parameters or for the complex ones that carry derivatives.

        The user's function need not take complex numbers, and `abs` would lose them in silence.
        So it sees real ones only, and the imaginary part is found by the chain rule.
        """
        size = len(base.names)
        inputs = [base.hazard(parameters[:size], ages), *parameters[size:]]
        values = [each.real for each in inputs]
        hazard = self._evaluate(ages, values)
        if not np.iscomplexobj(parameters):
            return hazard
        stepped = hazard.astype(np.complex128)
        for number, each in enumerate(inputs):
            if each.imag.any():
                change = each.imag * self._derivative(ages, values, number)
                stepped.imag += np.where(each.imag == 0, 0.0, change)
        return stepped  # type: ignore[return-value]

    def _derivative(self, ages: Grid, values: list[Grid], number: int) -> Grid:
        """The central difference by one of `values`: the base's hazard, then the parameters."""
        value = values[number]
        if number == 0:
            low, high = value * (1 - _RELATIVE_STEP), value * (1 + _RELATIVE_STEP)
        else:
            low, high = self.parameters[number - 1].neighbours(value)
        below, above = (
            self._evaluate(ages, [*values[:number], moved, *values[number + 1 :]])
            for moved in (low, high)
        )
        with np.errstate(all="ignore"):
            return (above - below) / (high - low)

    @np.errstate(all="ignore")
    def _evaluate(self, ages: Grid, values: list[Grid]) -> Grid:
        """The hazard, or NaN where the base's is not positive."""
        base_hazard, *own = values
        named = {each.name: value for each, value in zip(self.parameters, own, strict=True)}
        # A function that changes its arguments in place must not reach the fit's own arrays.
        named, ages = {name: np.array(value) for name, value in named.items()}, np.array(ages)
        if self.base:
            hazard = self.function(ages, np.array(base_hazard), **named)
        else:
            hazard = np.multiply(self.function(ages, **named), base_hazard)
        return np.where(base_hazard > 0, hazard, np.nan)

    def _try_out(self, arguments: str) -> None:
        """Raise SettingsError unless the function gives a positive hazard, element by element."""
        formula = self.build(DEFAULT_R, DEFAULT_S, ADULT_AGE)
        start = np.array(formula.starts(*_TRIAL_GOMPERTZ)[0], dtype=float)
        try:
            # As in a fit: several sets of parameters at once, each against every age.
            batch = np.tile(start[:, None, None], (1, 2, 1))
            hazard = formula.hazard(batch, _TRIAL_AGES)
            alone = formula.hazard(start[:, None], _TRIAL_AGES[-1:])
        except Exception as error:
            raise SettingsError(
                f"hazard failed when called as hazard({arguments}): {brief(str(error), 160)}. "
                "Give it those arguments, and since they are arrays, use np.exp for math.exp and "
                "np.where for if."
            ) from error
        if hazard.shape != (2, len(_TRIAL_AGES)) or hazard.dtype != np.float64:
            raise SettingsError(
                f"hazard must return a real number for each age, as {_EXAMPLE} does."
            )
        if len(bad := np.flatnonzero(~(np.isfinite(hazard[0]) & (hazard[0] > 0)))):
            raise SettingsError(
                f"At the starting values, hazard is {hazard[0, bad[0]]:.3g} at age "
                f"{_TRIAL_AGES[bad[0]]:g}. Give a start at which it is positive and finite."
            )
        if not np.allclose(alone, hazard[0, -1], rtol=1e-9, atol=0):
            raise SettingsError(
                "hazard at one age depends on which other ages it is given. Write any age that it "
                "is measured from as a number, not as x.min() or x.mean()."
            )


def checked_text(option: str, value: object) -> str:
    """A line of text that is not blank."""
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise SettingsError(f"{option} cannot be {brief(repr(value))}. Give one line of text.")
    return value


def _checked_parameters(start: object, bounds: object) -> tuple[Parameter, ...]:
    starts = _by_name("start", start, "{'a': -10, 'b': 0.1}")
    limits = _by_name("bounds", bounds, "{'b': (0, np.inf)}")
    if unknown := [name for name in limits if name not in starts]:
        raise SettingsError(f"bounds names {listed(unknown)}, which start lacks. Add it to start.")
    parameters = []
    for name, value in starts.items():
        pair: list[Any] = options.as_list(limits.get(name, UNBOUNDED))
        if len(pair) != 2 or not all(isinstance(e, Real) for e in pair) or not pair[0] < pair[1]:
            raise SettingsError(
                f"The bounds of {name} cannot be {brief(repr(limits[name]))}. Give a lower and "
                "then a higher number, such as (0, np.inf)."
            )
        first = options.number(f"The start of {name}", value, *pair)
        if not math.isfinite(first):
            raise SettingsError(f"The start of {name} cannot be {first}. Give a finite number.")
        parameters.append(Parameter(name, first, (float(pair[0]), float(pair[1]))))
    return tuple(parameters)


def _by_name(option: str, given: object, example: str) -> dict[str, object]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(
        isinstance(name, str) and name.isidentifier() for name in given
    ):
        raise SettingsError(
            f"{option} cannot be {brief(repr(given))}. Give a dictionary by the names of "
            f"hazard's arguments, such as {example}."
        )
    return dict(given)
