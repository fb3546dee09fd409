"""A number format in d3's notation, for Excel, for print and for the width of a column."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from mortality_ui.figures.numbers import Numbers

_D3 = re.compile(r"(?P<sign>\+?)(?P<group>,?)(?:\.(?P<digits>\d+))?~?(?P<kind>[dfr%])")
_MAX_DECIMALS = 8


@dataclass(frozen=True)
class NumberFormat:
    """How the numbers of one column are written."""

    decimals: int | None
    """None for as many as a number has."""
    grouped: bool = False
    signed: bool = False
    percent: bool = False

    @classmethod
    def of(cls, notation: str, values: Iterable[object]) -> Self:
        """The format for a d3 notation. Significant digits become the decimals that the smallest of
        the values needs."""
        found = _D3.fullmatch(notation)
        if not found or (found["kind"] == "r" and not found["digits"]):
            return cls(None)
        decimals = int(found["digits"] or 0)
        if found["kind"] == "r":
            sizes = (abs(v) for v in values if isinstance(v, int | float) and 0 < abs(v) < math.inf)
            decimals -= 1 + math.floor(math.log10(min(sizes, default=1)))
        decimals = min(max(decimals, 0), _MAX_DECIMALS)
        return cls(decimals, bool(found["group"]), bool(found["sign"]), found["kind"] == "%")

    @classmethod
    def of_columns(cls, numbers: Numbers, columns: Sequence[Sequence[object]]) -> list[Self]:
        """The format of each column. The years of a grid share one."""
        if numbers.unit:
            values = [value for column in columns[numbers.labels :] for value in column]
            labels = [cls(None)] * numbers.labels
            return labels + [cls.of(numbers.formats[-1], values)] * (len(columns) - numbers.labels)
        return list(map(cls.of, numbers.formats, columns))

    @property
    def excel(self) -> str:
        """The same format as Excel's code."""
        if self.decimals is None:
            return "General"
        thousands, percent = "#,##" if self.grouped else "", "%" if self.percent else ""
        digits = f"{thousands}{0:.{self.decimals}f}{percent}"
        return f"+{digits};-{digits};{digits}" if self.signed else digits

    def text(self, value: object) -> str:
        """The value as it is printed in a report."""
        if not isinstance(value, int | float):
            return "–" if value is None else str(value)
        digits = "g" if self.decimals is None else f".{self.decimals}{'%' if self.percent else 'f'}"
        sign, thousands = "+" if self.signed else "", "," if self.grouped else ""
        return format(value, f"{sign}z{thousands}{digits}").replace("-", "−")
