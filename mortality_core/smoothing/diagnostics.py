"""How well a smoothed surface fits the deaths behind it."""

import numpy as np
import pandas as pd

from mortality_core.arrays import Grid, ratio, zero_filled
from mortality_core.data.population import Population
from mortality_core.data.surface import Surface, checked_surface
from mortality_core.errors import DataError
from mortality_core.wording import Refusal, runs

_AGE_BAND = 10


def fit_by_age(surface: Surface, data: Population) -> pd.DataFrame:
    """How well a surface fits the deaths behind it, in bands of ten years of age.

    Parameters
    ----------
    surface
        The rates, such as those from `smooth`.
    data
        A population that covers all the surface's ages and years.

    Returns
    -------
    pandas.DataFrame
        By band: `deaths`, `expected`, `actual_to_expected`, `effective_parameters` and
        `dispersion`, which is near 1 if deaths vary about the rates as Poisson's do. The surface's
        notes are in `attrs["notes"]`.

    References
    ----------
    The dispersion is Pearson's statistic on cells that expect a death or more, over Σ (1 − 1.25 h)
    for leverages h. That allowance for a kernel is the project's own.
    """
    cells = checked_surface(surface).cells_in(data)
    if not cells.exposure.any():
        raise DataError(
            Refusal(
                "Nobody was exposed in these cells. Choose other ages or years.", "ages", "years"
            )
        )
    starts = [row for row, age in enumerate(surface.ages) if row == 0 or age % _AGE_BAND == 0]
    expected = zero_filled(surface.grid * cells.exposure)
    leverage = _leverage(surface)
    deaths, fitted, parameters, pearson, freedom = (
        np.add.reduceat(grid.sum(axis=1), starts)
        for grid in (
            cells.deaths,
            expected,
            leverage,
            *_pearson_terms(cells.deaths, expected, leverage),
        )
    )
    bands = [runs(surface.ages[a:b]) for a, b in zip(starts, [*starts[1:], None], strict=True)]
    columns = {
        "deaths": deaths,
        "expected": fitted,
        "actual_to_expected": ratio(deaths, fitted),
        "effective_parameters": parameters,
        "dispersion": ratio(pearson, np.where(freedom >= 1, freedom, 0)),
    }
    table = pd.DataFrame(columns, index=pd.Index(bands, name="ages"))
    table.attrs["notes"] = surface.notes
    return table


def dispersion(surface: Surface, deaths: Grid) -> float:
    """Pearson's statistic over its degrees of freedom: 1 if deaths vary as Poisson's do."""
    expected = zero_filled(surface.grid * surface.exposure_grid)
    pearson, freedom = (grid.sum() for grid in _pearson_terms(deaths, expected, _leverage(surface)))
    return float(pearson / freedom) if freedom >= 1 else np.nan


def _leverage(surface: Surface) -> Grid:
    return (
        np.zeros(surface.grid.shape) if surface.leverage is None else zero_filled(surface.leverage)
    )


def _pearson_terms(deaths: Grid, expected: Grid, leverage: Grid) -> tuple[Grid, Grid]:
    """Each cell's Pearson term and degree of freedom, if it expects at least one death.

    A kernel with leverage h leaves 1 − 2h + Σ w² of a cell's variance in its residual, and
    Σ w² is close to ¾ h for these kernels.
    """
    usable = expected >= 1
    pearson = (deaths - expected) ** 2 / np.maximum(expected, 1)
    return pearson * usable, np.maximum(1 - 1.25 * leverage, 0) * usable
