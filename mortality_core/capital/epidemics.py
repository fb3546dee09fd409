"""The shape in age of a bad year's extra deaths (the book's Figure 9.1)."""

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import neighbours, ratio, span_of
from mortality_core.data.population import Population, checked_population
from mortality_core.errors import DataError
from mortality_core.wording import Refusal

_MIN_HALF_WIDTH = 5
_MIN_DEATHS, _MANY_DEATHS = 50, 50_000


def excess_mortality(
    data: Population, *, year: int, against: int | None = None
) -> "pd.Series[float]":
    """By age, how far the hazard in a bad year lay above that of another year.

    Deaths above those expected are pooled over near ages. An age where fewer died has no excess.
    The series stops at the last age with enough deaths to tell, which stands for those above it.

    Parameters
    ----------
    data
        The population.
    year
        The year of the epidemic or other shock.
    against
        The year to compare it with. By default the year before.

    Returns
    -------
    pandas.Series
        The excess hazard by age, for `Valuation.stressed`. It has `attrs["notes"]`.

    References
    ----------
    Macdonald, Richards and Currie (2018), figure 9.1.

    Examples
    --------
    >>> women = mc.sample("denmark", sex="female")
    >>> reserve = mc.value(women, age=85, interest=0.02)
    >>> reserve.stressed(excess=mc.excess_mortality(women, year=1995)).value < reserve.value
    True
    """
    cells = checked_population(data).cells
    year = options.whole_number("year", year, *span_of(cells.years))
    if against is None and year == cells.years.start:
        raise DataError(
            Refusal(
                f"The data start in {year}, so there is no year before it. Choose a later one.",
                "epidemic",
            )
        )
    against = options.whole_number(
        "against", year - 1 if against is None else against, *span_of(cells.years)
    )
    columns = [year - cells.years.start, against - cells.years.start]
    (deaths, base_deaths), (exposure, base_exposure) = (
        cells.deaths[:, columns].T,
        cells.exposure[:, columns].T,
    )
    in_both = (exposure > 0) & (base_exposure > 0)
    if not in_both.any():
        raise DataError(
            Refusal(f"The data lack {year} or {against}. Choose another year.", "epidemic")
        )
    # Weighted so that an age counts only as far as both years have lives at it.
    weights = np.where(in_both, ratio(exposure * base_exposure, exposure + base_exposure), 0)
    gaps = np.where(in_both, ratio(deaths, exposure) - ratio(base_deaths, base_exposure), 0)
    # Wider in a small population, whose luck would otherwise pass for a shape.
    width = np.clip(
        _MIN_HALF_WIDTH * (_MANY_DEATHS / max(deaths.sum(), 1)) ** 0.25,
        _MIN_HALF_WIDTH,
        3 * _MIN_HALF_WIDTH,
    )
    kernel = neighbours(len(cells.ages), round(width))
    if cells.ages.start == 0:
        kernel[0, 1:] = kernel[1:, 0] = 0
    excess = pd.Series(
        ratio(kernel @ (weights * gaps), kernel @ weights), pd.RangeIndex(cells.ages, name="age")
    )
    deaths_above = (deaths * in_both)[::-1].cumsum()[::-1]
    found: pd.Series[float] = (
        excess[deaths_above >= min(_MIN_DEATHS, deaths_above[0])]
        .dropna()
        .clip(lower=0)
        .rename("excess")
    )
    found.attrs["notes"] = (
        f"Ages at which fewer died in {year} than in {against} have no excess.",
    )
    return found
