"""The registry of laws (Macdonald, Richards and Currie, table 5.1 and section 5.9), and how one
is defined."""

import copyreg
from collections.abc import Callable, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any

from numpy.typing import ArrayLike

from mortality_core import options
from mortality_core.errors import SettingsError
from mortality_core.laws import formulas
from mortality_core.laws.definition import Definition, checked_text
from mortality_core.laws.formulas import Formula
from mortality_core.laws.law import ADULT_AGE, Law, LawLike

_LAWS: dict[str, Law] = {}
_OTHER_NAMES = {"kannisto": "perks"}

LAWS: Mapping[str, Law] = MappingProxyType(_LAWS)
"""The laws of mortality that are built in, by name, in the order of the menus."""


def law_of(law: object, option: str = "law") -> Law:
    """The law itself, or the one of that name. `option` is what a refusal calls it."""
    if isinstance(law, Law):
        return law
    name = options.one_of(option, law, (*LAWS, *_OTHER_NAMES), ", or give what define_law returns")
    return LAWS[_OTHER_NAMES.get(name, name)]


def name_of(law: LawLike) -> str:
    """The name by which a law was asked for."""
    return law if isinstance(law, str) else law.name


def formula_of(law: LawLike, r: int, s: int, first_age: int = ADULT_AGE) -> Formula:
    """A law in the form in which it is fitted, after checking it and its orders."""
    found = law_of(law)
    r, s = options.whole_number("r", r, 0, 3), options.whole_number("s", s, 2, 5)
    return found.build(r, s, first_age)


def define_law(
    name: str,
    *,
    hazard: Callable[..., ArrayLike],
    start: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    base: LawLike | None = None,
    label: str | None = None,
    formula: str | None = None,
    for_adults: bool = True,
) -> Law:
    """A law of mortality of your own, to give wherever a law's name goes.

    Parameters
    ----------
    name
        What tables call it. It cannot be a name in `LAWS`, to which nothing is added.
    hazard
        A function of exact age in years and then, by name, of each parameter in `start`. All are
        arrays, so use numpy's functions. Derivatives are taken by finite differences.
    start
        Each parameter's name and a rough value, from which the search starts. A parameter that
        may be tiny is found more surely as its logarithm.
    bounds
        The lowest and highest value of any parameter that has them. Either may be infinite.
    base
        A law to build on. Its hazard, m, is then the second argument of `hazard`, and its
        parameters are fitted with the new ones. In `fit_survival`, factors and the trend move
        the base's intercept and slope. With no base, they multiply the whole hazard.
    label
        What a reader calls it. The default is `name`. A fit fills in any "(r, s)".
    formula
        The hazard as text, in x and m. It is only shown.
    for_adults
        Whether a fit to ages below 30 should say that the law does not describe them.

    Returns
    -------
    Law
        For `fit_law`, `compare_laws`, `fit_survival`, `intensities` and `state_model`.

    References
    ----------
    Macdonald, Richards and Currie, section 5.9, for laws of this kind.

    Examples
    --------
    >>> import numpy as np
    >>> weibull = mc.define_law(
    ...     "weibull",
    ...     hazard=lambda x, level, power: np.exp(level) * (x / 75) ** power,
    ...     start={"level": -3, "power": 7},
    ... )
    >>> old = mc.sample("simulated", sex="male").select(ages=(60, 95), years=(2019, 2019))
    >>> mc.fit_law(old, law=weibull).converged
    True

    Gompertz's law, with a ceiling that is fitted:

    >>> capped = mc.define_law(
    ...     "capped",
    ...     base="gompertz",
    ...     hazard=lambda x, m, ceiling: ceiling * np.tanh(m / ceiling),
    ...     start={"ceiling": 1},
    ...     bounds={"ceiling": (0.1, 10)},
    ... )
    >>> capped.parameter_names
    ('alpha', 'beta', 'ceiling')
    """
    if checked_text("name", name) in (*LAWS, *_OTHER_NAMES):
        raise SettingsError(f"name cannot be {name!r}, which is built in. Choose another.")
    definition = Definition.checked(
        label=name if label is None else label,
        text=formula,
        function=hazard,
        start=start,
        bounds=bounds,
        base=None if base is None else law_of(base, "base"),
        for_adults=for_adults,
    )
    return definition.as_law(name)


def _register(law: Law) -> None:
    _LAWS[law.name] = law


def _standard(name: str, formula: Formula) -> Law:
    return Law(
        name=name,
        label=formula.label,
        formula=formula.text,
        ranked_by_default=True,
        _build=lambda r, s, first_age: formula,
    )


def _pickled(law: Law) -> tuple[Any, ...]:
    """A law that is built in is pickled by name, since its functions cannot be."""
    return (law_of, (law.name,)) if LAWS.get(law.name) is law else (partial(Law, **vars(law)), ())


copyreg.pickle(Law, _pickled)

_register(_standard("gompertz", formulas.GOMPERTZ))
_register(_standard("makeham", formulas.MAKEHAM))
_register(_standard("perks", formulas.PERKS))
_register(_standard("beard", formulas.BEARD))
_register(_standard("makeham_perks", formulas.MAKEHAM_PERKS))
_register(_standard("makeham_beard", formulas.MAKEHAM_BEARD))
_register(
    Law(
        name="gompertz_makeham",
        label="GM(r, s)",
        formula="a polynomial of r terms + exp(a polynomial of s terms)",
        takes_orders=True,
        has_fixed_form=False,
        ranked_by_default=True,
        _build=lambda r, s, first_age: formulas.gompertz_makeham(r, s),
    )
)
_register(
    Law(
        name="heligman_pollard",
        label="Heligman–Pollard",
        formula=formulas.heligman_pollard(0).text,
        has_fixed_form=False,
        ranked_by_default=True,
        _build=lambda r, s, first_age: formulas.heligman_pollard(first_age),
    )
)
_register(
    define_law(
        "logit_gompertz_makeham",
        label="LGM(r, s)",
        formula="m / (1 + m)",  # Equation 5.35.
        base="gompertz_makeham",
        hazard=lambda x, m: 1 / (1 + 1 / m),  # Still 1 where m overflows.
    )
)
