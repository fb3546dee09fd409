"""Published tables of mortality, and scales of improvement."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.errors import SettingsError

Whole = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class StandardTable:
    name: str
    q: "pd.Series[float] | None" = None
    """By age. In a select table, the ultimate rates."""
    select: pd.DataFrame | None = None
    """q with the age at entry down, and the duration from 1 across."""
    improvement: pd.DataFrame | None = None
    """The fall in q into each year, with age down. One column, 0, if it is the same every year."""
    base_year: int | None = None
    last_birthday: bool = False
    """Its ages are at the last birthday, and so half a year older on average."""
    notes: tuple[str, ...] = ()

    @property
    def is_scale(self) -> bool:
        return self.q is None

    @cached_property
    def fingerprint(self) -> str:
        parts = (p if p is None else p.to_csv() for p in (self.q, self.select, self.improvement))
        return hashlib.sha256(repr([self.name, self.last_birthday, *parts]).encode()).hexdigest()

    def improved(self, scale: "StandardTable", *, base_year: int) -> "StandardTable":
        """With this table's rates holding in `base_year`, and moving by the scale in others. The
        scale's first and last ages and years stand for those beyond them."""
        if self.is_scale or not (isinstance(scale, StandardTable) and scale.is_scale):
            raise SettingsError("Improve a table of mortality by a scale of improvement.")
        return replace(
            self,
            name=f"{self.name}, improved by {scale.name}",
            improvement=scale.improvement,
            base_year=options.whole_number("base_year", base_year, 1800, 2200),
            notes=(*self.notes, *scale.notes),
        )

    def hazard(self, ages: Whole, years: Whole, entry_ages: Grid, durations: Whole) -> Grid:
        """−log(1 − q) in each year of age. NaN where the table has no rate below 1."""
        if self.q is None:
            raise SettingsError(
                f"{self.name} is a scale of improvement. Give a table of mortality."
            )
        q = _looked_up(self.q.to_frame(), ages, 0 * ages)
        if self.last_birthday:
            q = np.sqrt(
                q * _looked_up(self.q.to_frame(), np.maximum(ages - 1, self.q.index[0]), 0 * ages)
            )
        if self.select is not None:
            issued = np.floor(entry_ages + 0.5 * (not self.last_birthday)).astype(np.intp)
            chosen = _looked_up(self.select, issued, durations)
            q = np.where(np.isnan(chosen), q, chosen)
        q = np.where(q < 1, q * self._factors(ages, years), np.nan)
        return np.asarray(-np.log1p(-np.where(q < 1, q, np.nan)))

    def _factors(self, ages: Whole, years: Whole) -> Grid | float:
        if self.improvement is None or self.base_year is None or not len(years):
            return 1.0
        scale, first = self.improvement, min(int(years.min()), self.base_year)
        span = np.arange(first, max(int(years.max()), self.base_year) + 1)
        columns = np.clip(span - int(scale.columns[0]), 0, scale.shape[1] - 1)
        totals = np.log1p(-scale.to_numpy()[:, columns]).cumsum(axis=1)
        rows = np.clip(ages - scale.index[0], 0, len(scale) - 1)
        return np.asarray(
            np.exp(totals[rows, years - first] - totals[rows, self.base_year - first])
        )


def _looked_up(table: pd.DataFrame, ages: Whole, columns: Whole) -> Grid:
    padded = np.pad(table.to_numpy(float), ((0, 1), (0, 1)), constant_values=np.nan)
    rows = ages - table.index[0]
    rows = np.where(rows < 0, len(table), np.minimum(rows, len(table)))
    return np.asarray(padded[rows, np.minimum(columns, table.shape[1])])
