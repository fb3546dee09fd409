"""Published tables of mortality, and scales of improvement."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.errors import SettingsError
from mortality_core.results import Result
from mortality_core.wording import Caution, brief, runs

IntArray = NDArray[np.intp]
AgeBasis = Literal["exact", "nearest", "last", "next"]
AGE_BASES = {
    "exact": "exact age",
    "nearest": "age nearest birthday",
    "last": "age last birthday",
    "next": "age next birthday",
}
EXACT, NEAREST, LAST, NEXT = AGE_BASES
_NEIGHBOUR = {LAST: -1, NEXT: 1}
"""Lives aged x last birthday average x + ½, so exact age x lies between that row and the one
before. By next birthday they average x − ½, and it lies between that row and the one after."""
BASE_YEARS = (1900, 2050)
PEOPLE = {"female": "women", "male": "men"}


@dataclass(frozen=True, eq=False)
class StandardTable(Result):
    """A published table of mortality, or a scale of improvement.

    Attributes
    ----------
    name
        As the file gives it.
    q
        The chance of dying within a year, by age. In a select table, the ultimate rates. None for
        a scale.
    select
        In a select table, q with the age at entry down, and the duration from 1 across.
    improvement
        The fall in q into each year, as a fraction, with age down and year across. It has one
        column, 0, if the fall is the same every year. None for a table that is not improved.
    base_year
        The calendar year in which its rates hold, if that is known.
    age_basis
        "exact" age, or age "nearest", "last" or "next" birthday. Rates by last or next birthday
        are moved by half a year when they are used.
    sex
        "female" or "male", if it is known to be for one sex.
    notes
        What was assumed or left out in reading it.
    """

    name: str
    q: "pd.Series[float] | None" = None
    select: pd.DataFrame | None = None
    improvement: pd.DataFrame | None = None
    base_year: int | None = None
    age_basis: str = EXACT
    notes: tuple[str, ...] = ()
    sex: str | None = None

    def summary(self) -> pd.DataFrame:
        """The table's rates by age.

        Returns
        -------
        pandas.DataFrame
            The one column `q` or, for a scale, a copy of `improvement`.
        """
        return pd.DataFrame(self.improvement if self.q is None else {"q": self.q}, copy=True)

    def _subject(self) -> str:
        kind = "a scale of improvement" if self.is_scale else "q"
        return f"{brief(self.name, 45)}, {kind} at ages {runs(self.summary().index)}"

    def _key_figures(self) -> Mapping[str, object]:
        known = {"sex": self.sex, "base_year": self.base_year}
        figures = {name: str(value) for name, value in known.items() if value is not None}
        return figures if self.is_scale else {"age_basis": self.age_basis, **figures}

    @property
    def is_scale(self) -> bool:
        """Whether it is a scale of improvement, and not a table of mortality."""
        return self.q is None

    @property
    def is_improved(self) -> bool:
        """Whether it is a table of mortality whose rates move with the calendar year."""
        return not self.is_scale and self.improvement is not None

    @property
    def last_birthday(self) -> bool:
        """Whether its ages are ages last birthday.

        :meta private:
        """
        return self.age_basis == LAST

    @cached_property
    def fingerprint(self) -> str:
        """A hash of its rates, name and settings."""
        parts = (p if p is None else p.to_csv() for p in (self.q, self.select, self.improvement))
        settings = self.name, self.age_basis, self.base_year, self.sex
        return hashlib.sha256(repr([*settings, *parts]).encode()).hexdigest()

    def with_settings(self, **settings: object) -> "StandardTable":
        """A copy with another `age_basis`, `base_year` or `sex`. The last two may be None.

        :meta private:
        """
        changes: dict[str, Any] = dict(settings)
        for name, value in settings.items():
            options.one_of("A table’s setting", name, ("age_basis", "base_year", "sex"))
            if name != "sex" and self.is_scale:
                raise SettingsError(f"{self.name} is a scale, which has no {name}. Leave it out.")
            if name == "age_basis":
                options.one_of(name, value, AGE_BASES)
            elif name == "base_year" and value is not None:
                changes[name] = options.whole_number(name, value, *BASE_YEARS)
            elif value is not None:
                options.one_of(name, value, PEOPLE)
        return replace(self, **changes)

    def improved(self, scale: "StandardTable", *, base_year: int | None = None) -> "StandardTable":
        """This table of mortality, with rates that move from year to year by a scale.

        The scale's first and last ages and years stand for those beyond them.

        Parameters
        ----------
        scale
            A scale of improvement.
        base_year
            The year in which this table's rates hold, from 1800 to 2200. By default its own.

        Returns
        -------
        StandardTable
            With the same `q`, and the scale's `improvement`.
        """
        if self.is_scale or not (isinstance(scale, StandardTable) and scale.is_scale):
            raise SettingsError("Improve a table of mortality by a scale of improvement.")
        if base_year is None and self.base_year is None:
            raise SettingsError(f"{self.name} does not say its base year. Give base_year.")
        year = self.base_year if base_year is None else base_year
        return replace(
            self,
            name=f"{self.name}, improved by {scale.name}",
            improvement=scale.improvement,
            base_year=options.whole_number("base_year", year, 1800, 2200),
            notes=(*self.notes, *scale.notes, *scale.sex_warnings([self.sex])),
            sex=self.sex or scale.sex,
        )

    def sex_warnings(self, sexes: Iterable[str | None]) -> list[str]:
        """A warning if it is for one sex, and the lives of these `sexes` include the other.

        :meta private:
        """
        kind = "scale" if self.is_scale else "table"
        return [
            Caution(
                f"“{self.name}” is a {kind} for {PEOPLE[self.sex]}, but is used for "
                f"{PEOPLE[other]}."
            )
            for other in PEOPLE.keys() & set(sexes)
            if self.sex and other != self.sex
        ]

    def notes_on_use(self, sexes: Iterable[str | None]) -> list[str]:
        """Its notes, what is done about its age basis, and any warning about these `sexes`.

        :meta private:
        """
        done = "its rates are used as they stand"
        if self.age_basis in _NEIGHBOUR:
            rates = "rates" if self.select is None else "select and ultimate rates"
            done = f"its {rates} are moved by half a year, to exact ages"
        basis = f"“{self.name}” is taken to be by {AGE_BASES[self.age_basis]}, so {done}."
        return [*self.notes, basis, *self.sex_warnings(sexes)]

    def hazard(
        self, ages: IntArray, years: IntArray, entry_ages: Grid, durations: IntArray
    ) -> Grid:
        """−log(1 − q) in each year from an exact age. NaN where the table has no rate below 1.

        :meta private:
        """
        if self.q is None:
            raise SettingsError(
                f"{self.name} is a scale of improvement. Give a table of mortality."
            )
        q = _looked_up(self._at_exact_ages(self.q.to_frame()), ages, 0 * ages)
        if self.select is not None:
            issued = np.floor(entry_ages + 0.5).astype(np.intp)
            chosen = _looked_up(self._at_exact_ages(self.select), issued, durations)
            q = np.where(np.isnan(chosen), q, chosen)
        q = np.where(q < 1, q * self._factors(ages, years), np.nan)
        return np.asarray(-np.log1p(-np.where(q < 1, q, np.nan)))

    def _at_exact_ages(self, rates: pd.DataFrame) -> pd.DataFrame:
        """The geometric mean of the rows on either side. A rate with no neighbour stands."""
        if self.age_basis not in _NEIGHBOUR:
            return rates
        return (rates * rates.shift(-_NEIGHBOUR[self.age_basis]).fillna(rates)) ** 0.5

    def _factors(self, ages: IntArray, years: IntArray) -> Grid | float:
        """What the scale multiplies q by, from the base year to each of `years`."""
        if self.improvement is None or self.base_year is None or not years.size:
            return 1.0
        scale, first = self.improvement, min(int(years.min()), self.base_year)
        span = np.arange(first, max(int(years.max()), self.base_year) + 1)
        columns = np.clip(span - int(scale.columns[0]), 0, scale.shape[1] - 1)
        totals = np.log1p(-scale.to_numpy()[:, columns]).cumsum(axis=1)
        rows = np.clip(ages - scale.index[0], 0, len(scale) - 1)
        return np.asarray(
            np.exp(totals[rows, years - first] - totals[rows, self.base_year - first])
        )


def _looked_up(table: pd.DataFrame, ages: IntArray, columns: IntArray) -> Grid:
    """The table's value at each age and column position; NaN outside it."""
    padded = np.pad(table.to_numpy(float), ((0, 1), (0, 1)), constant_values=np.nan)
    rows = ages - table.index[0]
    rows = np.where(rows < 0, len(table), np.minimum(rows, len(table)))
    return np.asarray(padded[rows, np.minimum(columns, table.shape[1])])
