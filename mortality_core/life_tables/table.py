"""The complete period life table of one year."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import span_of
from mortality_core.data.population import Population
from mortality_core.data.surface import Surface, as_surface
from mortality_core.errors import DataError
from mortality_core.life_tables.infants import with_infant_rule
from mortality_core.life_tables.paths import hazard_paths
from mortality_core.life_tables.survival import (
    chance_of_dying,
    first_year_value,
    time_lived,
    yearly_values,
)
from mortality_core.results import Result
from mortality_core.wording import Refusal, named_runs, no_data_note

_RADIX = 100_000
_NEGLIGIBLE_YEARS = 0.05


@dataclass(frozen=True, eq=False)
class LifeTable(Result):
    """The closed period life table of one year.

    Attributes
    ----------
    table
        By age, to 130 and over: the hazard `m`, the chance of dying `q`, `survivors` of 100,000,
        `deaths`, `years_lived` and `life_expectancy`.
    notes
        The surface's notes, and how the table was closed.
    year
        The calendar year of its rates.
    """

    table: pd.DataFrame
    notes: tuple[str, ...]
    year: int

    def summary(self) -> pd.DataFrame:
        """The table at its first age, and at every tenth age up to 110.

        Returns
        -------
        pandas.DataFrame
            Those rows of `table`.
        """
        ages = self.table.index.to_numpy()
        shown = (ages == ages[0]) | ((ages % 10 == 0) & (ages <= 110))
        return self.table.iloc[np.flatnonzero(shown)].copy()

    def _subject(self) -> str:
        return f"{self.year}, from age {self.table.index[0]}"

    def _key_figures(self) -> Mapping[str, object]:
        return {"life_expectancy": self.table["life_expectancy"].iloc[0]}


def life_table(surface: Surface | Population, *, year: int, age: int | None = None) -> LifeTable:
    """The closed period life table of one year.

    Parameters
    ----------
    surface
        Any surface, or a population for its crude rates.
    year
        The calendar year whose rates are used.
    age
        The age at which 100,000 lives start. By default, the surface's first.

    Returns
    -------
    LifeTable
        By single age, to 130 and over.

    References
    ----------
    Age 0 follows Andreev and Kingkade (2015). The table is closed with Kannisto's curve.

    Examples
    --------
    >>> women = mc.sample("denmark", sex="female")
    >>> mc.life_table(women, year=2012, age=60).table.columns.tolist()
    ['m', 'q', 'survivors', 'deaths', 'years_lived', 'life_expectancy']
    """
    surface = as_surface(surface)
    year = options.whole_number("year", year, *span_of(surface.years))
    first = surface.ages.start if age is None else age
    first = options.whole_number("age", first, *span_of(surface.ages))
    column = surface.select(years=(year, year))
    if np.isnan(column.grid).all():
        raise DataError(Refusal(f"{no_data_note([year])} Choose another year.", "year"))
    paths = hazard_paths(column, first, None)
    hazard = paths.hazard[:, 0]
    ages = pd.RangeIndex(first, first + len(hazard), name="age")
    if np.isnan(hazard).any() or hazard[-1] == 0:
        unknown = ages[np.isnan(hazard) | ((hazard == 0) & (ages == ages[-1]))]
        raise DataError(
            Refusal(
                f"The life table for {year} has no rate at {named_runs('age', unknown)}. Smooth "
                "the rates more widely, or choose another year.",
                "smoothing",
                "year",
            )
        )

    sex = surface.newborn_sex(first)
    decay = with_infant_rule(paths.hazard, sex)[:, 0]
    dying, lived = chance_of_dying(decay), time_lived(decay)
    if sex is not None:
        lived[:1] = first_year_value(hazard[:1], sex)
    dying[-1], lived[-1] = 1.0, 1 / hazard[-1]
    survivors = _RADIX * np.exp(-np.concatenate([[0.0], np.cumsum(decay[:-1])]))
    # Backwards, so that it stays defined where the survivors round to nothing.
    expectancy = lived.copy()
    for row in reversed(range(len(hazard) - 1)):
        expectancy[row] += (1 - dying[row]) * expectancy[row + 1]
    columns = {
        "m": hazard,
        "q": dying,
        "survivors": survivors,
        "deaths": survivors * dying,
        "years_lived": survivors * lived,
        "life_expectancy": expectancy,
    }
    return LifeTable(pd.DataFrame(columns, index=ages), (*surface.notes, *paths.notes), year)


def last_complete_cohort(surface: Surface | Population, *, age: int, to_age: int | None) -> int:
    """The last year whose lives aged `age` have died, or reached `to_age`, within the data.

    A few outlive any data. They are ignored once they would add under 0.05 years to expectancy.
    """
    surface = as_surface(surface)
    hazard = hazard_paths(surface, age, to_age).hazard
    known = np.flatnonzero(np.isfinite(hazard).all(axis=0))
    if not len(known):
        return surface.years.start - 1
    lived = yearly_values(hazard[:, known[-1:]], newborn_sex=surface.newborn_sex(age))[:, 0]
    years_to_follow = int((np.cumsum(lived[::-1]) >= _NEGLIGIBLE_YEARS).sum())
    return surface.years[int(known[-1])] - max(years_to_follow, 1) + 1
