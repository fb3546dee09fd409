"""Turn a user's age-by-year table into a checked grid."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core.arrays import Grid
from mortality_core.errors import DataError
from mortality_core.wording import runs

OLDEST_AGE = 130
_MAX_YEARS = 1000
_LABEL = re.compile(r"(\d{1,4})(?:\.0*)?(\+?)")


@dataclass(frozen=True)
class CountsGrid:
    """One table of counts as an array, with its ages and years."""

    grid: Grid
    ages: range
    years: range
    open_age: int | None


def checked_counts(table: object, what: str) -> CountsGrid:
    """A user's table as a grid in order of age and year, with NaN for years that it skips.

    `what` names the table in any refusal.
    """
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise DataError(f"Give {what} as a pandas DataFrame with ages down and years across.")
    ages, open_ages = _labels(table.index, "age", what)
    years, open_years = _labels(table.columns, "year", what)
    if max(ages) > OLDEST_AGE or open_years:
        raise DataError(
            f"The table of {what} has a row for age {max(ages)}, and ages end at {OLDEST_AGE}. "
            "Put ages down and years across."
        )
    if open_ages not in ([], [max(ages)]):
        raise DataError(f"{open_ages[0]}+ is not the last age of {what}. Only that can be open.")
    age_range, year_range = range(min(ages), max(ages) + 1), range(min(years), max(years) + 1)
    if skipped := set(age_range) - set(ages):
        raise DataError(
            f"The table of {what} has no row for age {runs(skipped)}. Give single years of age, "
            "with NaN for any that is missing."
        )
    if len(year_range) > _MAX_YEARS:
        raise DataError(
            f"The years of {what} run from {min(years)} to {max(years)}. Check the column "
            f"labels: the longest span allowed is {_MAX_YEARS:,} years."
        )
    grid = np.full((len(age_range), len(year_range)), np.nan)
    rows, columns = np.subtract(ages, min(ages)), np.subtract(years, min(years))
    grid[np.ix_(rows, columns)] = _numbers(table, what)
    return CountsGrid(grid, age_range, year_range, open_ages[0] if open_ages else None)


def _labels(index: pd.Index, axis: str, what: str) -> tuple[list[int], list[int]]:
    """The labels as whole numbers, and those among them that end in a plus sign."""
    found: list[int] = []
    open_ended = []
    for label in index.tolist():
        match = _LABEL.fullmatch(str(label).strip())
        if not match:
            raise DataError(
                f"The table of {what} has the {axis} {label!r}. Label its rows with whole ages "
                "and its columns with whole years."
            )
        found.append(int(match[1]))
        if match[2]:
            open_ended.append(found[-1])
    if len(set(found)) < len(found):
        twice = next(label for label in found if found.count(label) > 1)
        raise DataError(f"The table of {what} has {axis} {twice} twice. Keep one of them.")
    return found, open_ended


def _numbers(table: pd.DataFrame, what: str) -> Grid:
    try:
        values = table.to_numpy(dtype=np.float64, na_value=np.nan)
        wrong = np.isinf(values) | (values < 0)
    except (TypeError, ValueError):
        values = table.apply(pd.to_numeric, errors="coerce").to_numpy(np.float64, na_value=np.nan)
        wrong = np.isnan(values) & table.notna().to_numpy()
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise DataError(
            f"The table of {what} holds {table.iat[row, column]!s} at age {table.index[row]} in "
            f"{table.columns[column]}. Give a number of zero or more, or NaN if it is missing."
        )
    return values
