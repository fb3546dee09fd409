"""What should make a user wary of a forecast, whichever model made it."""

import itertools

import numpy as np

from mortality_core.arrays import Grid, span_of
from mortality_core.forecasting.fit_data import FitData
from mortality_core.forecasting.shocks import shock_table, standardised
from mortality_core.wording import runs

CHECKED_YEARS = 30
"""Whatever the horizon, since a cohort's value runs on past it."""
RECENT_YEARS = 5
_LOOK_BACK = 20
_WILD, _OUT_OF_STEP = 0.1, 0.015
"""Yearly changes in log rates: one that no population has kept up, and a gap from the recent past
as large as a usual rate of improvement."""
_FEW_DEATHS = 1000


def plausibility_warnings(
    fit_data: FitData, fitted: Grid, projected: Grid, cure: str
) -> tuple[str, ...]:
    """`projected` holds the model's own log rates, from the last year of data."""
    pace = (projected[:, -1] - projected[:, 0]) / (projected.shape[1] - 1)
    years = np.flatnonzero(fit_data.year_weights)[-_LOOK_BACK:]
    # A slope for each age apart, so that one with a gap does not spoil the rest.
    time = years - years.mean()
    lately = np.log(np.maximum(fitted[:, years], 1e-300)) @ time / (time @ time)
    deaths = fit_data.deaths[:, years].sum(axis=1)
    gap = np.nansum(np.abs(pace - lately) * deaths) / (deaths.sum() or 1)
    if wild := runs(np.array(fit_data.cells.ages)[np.abs(pace) > _WILD]):
        return (
            f"This forecast is not credible: at age {wild} it moves by over 10% a year. {cure}",
        )
    if gap > _OUT_OF_STEP:
        return (
            f"This forecast is not credible: its pace differs by {100 * gap:.1f} points a year "
            f"from that of its own fit to the last {len(years)} years. {cure}",
        )
    return ()


def recent_shocks(fit_data: FitData) -> list[int]:
    """Those near the end, which pull hardest, and that still count in full."""
    cells = fit_data.cells
    cells = cells.crop(span_of(cells.ages), (cells.years.stop - 30, cells.years[-1]))
    index = standardised(cells)[-RECENT_YEARS - 3 :]
    # Most series have no rise at all that is worth the search.
    if not (index - np.fmin.accumulate(index) > 0.02).any():
        return []
    shock = shock_table(cells)["shock"].to_numpy()[-RECENT_YEARS:]
    counts = fit_data.year_weights[-RECENT_YEARS:] == 1
    return [*itertools.compress(cells.years[-RECENT_YEARS:], shock & counts)]


def thin_data_notes(fit_data: FitData) -> tuple[str, ...]:
    usual = float(np.median(fit_data.cells.deaths.sum(axis=0)[fit_data.year_weights > 0]))
    note = (
        f"With about {usual:,.0f} deaths a year, the indices are mostly noise, which this model "
        "takes for real change. The blend suits thin data better."
    )
    return (note,) * (usual < _FEW_DEATHS)
