"""What a law of mortality declares about itself."""

from collections.abc import Callable
from dataclasses import dataclass

from mortality_core.laws.formulas import Formula

ADULT_AGE = 30
DEFAULT_R, DEFAULT_S = 1, 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Law:
    """A law of mortality: a formula for the hazard at each exact age.

    `LAWS` holds those that are built in, and `define_law` makes one of your own. Either can be
    given wherever a law's name can.

    Attributes
    ----------
    name
        What options and tables call it, such as "makeham_beard".
    label
        What a reader calls it, such as "Makeham–Beard".
    formula
        Its hazard at age x, as text.
    takes_orders
        Whether it is a family, whose member is chosen by the options `r` and `s`.
    has_fixed_form
        Whether it has the same parameters for any data and options. Only such a law can be the
        intensity of a transition.
    ranked_by_default
        Whether `compare_laws` ranks it without being asked to.

    Examples
    --------
    >>> mc.LAWS["makeham"]
    Law 'makeham': exp(ε) + exp(α + βx)
    >>> mc.LAWS["makeham"].parameter_names
    ('alpha', 'beta', 'epsilon')
    """

    name: str
    label: str
    formula: str
    takes_orders: bool = False
    has_fixed_form: bool = True
    ranked_by_default: bool = False
    _build: Callable[[int, int, int], Formula]
    """From r, s and the first age of the data."""

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The names of its parameters, on adult ages and at the default `r` and `s`.

        Returns
        -------
        tuple of str
            In the order of a fit's `estimates`.
        """
        return self.build().estimated_names

    def build(self, r: int = DEFAULT_R, s: int = DEFAULT_S, first_age: int = ADULT_AGE) -> Formula:
        """The law in the form in which it is fitted, for these orders and ages.

        :meta private:
        """
        return self._build(r, s, first_age)

    def __repr__(self) -> str:
        return f"Law {self.name!r}: {self.formula}"


LawLike = str | Law
"""A law, or the name of one in `LAWS`."""
