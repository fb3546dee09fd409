"""What every public result shares: its notes, a summary table, and a short printed form."""

import html
import math
import textwrap
from collections.abc import Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING

import pandas as pd

from mortality_core.wording import brief, cautions, counted

_WIDTH = 100
_MAX_WARNINGS = 2
_MAX_ROWS, _MAX_COLUMNS = 12, 12


class Result:
    """The base of all that the engine returns, other than plain tables.

    A result prints in a few lines, and shows its `summary` as a table in Jupyter.

    Attributes
    ----------
    notes
        What was left out, assumed or not converged. Read them before you use the numbers.
    """

    if TYPE_CHECKING:
        # Each subclass has it as a field or as a property.
        @property
        def notes(self) -> tuple[str, ...]: ...

    def __init_subclass__(cls) -> None:
        # A dataclass writes a repr of all its fields, unless the class itself has one.
        cls.__repr__ = Result.__repr__  # type: ignore[method-assign]

    def summary(self) -> pd.DataFrame:
        """The table that says most about the result.

        Returns
        -------
        pandas.DataFrame
            A copy, which may be changed freely.
        """
        raise NotImplementedError

    @property
    def subject(self) -> str:
        """What the result is of, in a few words.

        :meta private:
        """
        return self._subject()

    def _subject(self) -> str:
        """What the result is of, in a few words, as in "Gompertz law, ages 40–99"."""
        raise NotImplementedError

    def _key_figures(self) -> Mapping[str, object]:
        """The few single values to print, each under the name of its attribute."""
        return {}

    def _warnings(self) -> list[str]:
        """The notes that change what to believe, and so are printed with the result."""
        return cautions(self.notes)

    def __repr__(self) -> str:
        warnings = self._warnings()[:_MAX_WARNINGS]
        lines = textwrap.wrap(self._key_figures_text(), _WIDTH - 2)
        lines += [brief(f"Warning: {warning}", _WIDTH - 2) for warning in warnings]
        if self.notes:
            lines.append(f"{counted(len(self.notes), 'note')} in .notes")
        return "\n  ".join([self._heading(), *lines])

    def _repr_html_(self) -> str:
        warnings = self._warnings()
        others = [note for note in self.notes if note not in warnings]
        table = self.summary().to_html(
            max_rows=_MAX_ROWS, max_cols=_MAX_COLUMNS, float_format=_number, na_rep="", border=0
        )
        parts = [
            f"<p><strong>{html.escape(self._heading())}</strong><br>",
            f"{html.escape(self._key_figures_text())}</p>",
            *(f"<p><strong>Warning:</strong> {html.escape(each)}</p>" for each in warnings),
            table,
            *(f"<p><small>{html.escape(each)}</small></p>" for each in others),
        ]
        # The classes stop Jupyter from reading a user's dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _heading(self) -> str:
        return brief(f"{type(self).__name__}: {self._subject()}", _WIDTH)

    def _key_figures_text(self) -> str:
        return ", ".join(f"{name}={_shown(value)}" for name, value in self._key_figures().items())


def _shown(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, Real):
        return brief(str(value))
    return f"{value:,}" if isinstance(value, Integral) else _number(float(value))


def _number(value: float) -> str:
    """Five significant figures, with no exponent on a large number such as a reserve."""
    return f"{value:,.0f}" if math.isfinite(value) and 1e4 <= abs(value) < 1e15 else f"{value:.5g}"
