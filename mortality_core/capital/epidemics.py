"""The shape in age of a bad year's extra deaths (the book's Figure 9.1)."""

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import neighbours, ratio, span_of
from mortality_core.data.population import Population, checked_population
from mortality_core.errors import DataError

_NEAR = 5
_MIN_DEATHS, _MANY_DEATHS = 50, 50_000


def excess_mortality(
    data: Population, *, year: int, against: int | None = None
) -> "pd.Series[float]":
    """By age, how far the hazard in `year` lay above that of `against`, by default the year before.

    Deaths above those expected are pooled over near ages. An age where fewer died has no excess.
    The series stops at the last age with enough deaths to tell, which stands for those above it.
    """
    cells = checked_population(data).cells
    year = options.whole_number("year", year, *span_of(cells.years))
    if against is None and year == cells.years.start:
        raise DataError(
            f"The data start in {year}, so there is no year before it. Choose a later one."
        )
    against = options.whole_number(
        "against", year - 1 if against is None else against, *span_of(cells.years)
    )
    columns = [year - cells.years.start, against - cells.years.start]
    (deaths, usual), (exposure, lived) = cells.deaths[:, columns].T, cells.exposure[:, columns].T
    both = (exposure > 0) & (lived > 0)
    if not both.any():
        raise DataError(f"The data lack {year} or {against}. Choose another year.")
    # Weighted so that an age counts only as far as both years have lives at it.
    weights = np.where(both, ratio(exposure * lived, exposure + lived), 0)
    gaps = np.where(both, ratio(deaths, exposure) - ratio(usual, lived), 0)
    # Wider in a small population, whose luck would otherwise pass for a shape.
    width = np.clip(_NEAR * (_MANY_DEATHS / max(deaths.sum(), 1)) ** 0.25, _NEAR, 3 * _NEAR)
    near = neighbours(len(cells.ages), round(width))
    if cells.ages.start == 0:
        near[0, 1:] = near[1:, 0] = 0
    excess = pd.Series(
        ratio(near @ (weights * gaps), near @ weights), pd.RangeIndex(cells.ages, name="age")
    )
    older = (deaths * both)[::-1].cumsum()[::-1]
    found: pd.Series[float] = (
        excess[older >= min(_MIN_DEATHS, older[0])].dropna().clip(lower=0).rename("excess")
    )
    found.attrs["notes"] = (
        f"Ages at which fewer died in {year} than in {against} have no excess.",
    )
    return found
