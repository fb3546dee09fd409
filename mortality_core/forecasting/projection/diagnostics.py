"""What should make a user wary of a forecast, whichever model made it."""

import itertools

import numpy as np

from mortality_core.arrays import Grid, span_of
from mortality_core.forecasting.fit_data import FitData
from mortality_core.forecasting.shocks import log_mortality_ratio, shock_table
from mortality_core.wording import Caution, counted, named_runs, runs

CHECKED_YEARS = 30
"""The years of a forecast that are checked, whatever its horizon, since a cohort's value runs
on past it."""
RECENT_YEARS = 5
_LOOK_BACK = 20
_MAX_PACE, _MAX_PACE_GAP = 0.1, 0.015
"""Yearly changes in log rates: one that no population has kept up, and a gap from the recent past
as large as a usual rate of improvement."""
_FEW_DEATHS, _MIN_YEARS = 1000, 10
_AMONG = {"female": " among women", "male": " among men"}


def plausibility_warnings(
    fit_data: FitData, fitted: Grid, projected: Grid, cure: str
) -> tuple[str, ...]:
    """A warning if the forecast moves implausibly fast, or far from its own recent pace.

    `projected` holds the model's own log rates, from the last year of data.
    """
    pace = (projected[:, -1] - projected[:, 0]) / (projected.shape[1] - 1)
    years = np.flatnonzero(fit_data.year_weights)[-_LOOK_BACK:]
    # A slope for each age apart, so that one with a gap does not spoil the rest.
    time = years - years.mean()
    recent_pace = np.log(np.maximum(fitted[:, years], 1e-300)) @ time / (time @ time)
    deaths = fit_data.deaths[:, years].sum(axis=1)
    gap = np.nansum(np.abs(pace - recent_pace) * deaths) / (deaths.sum() or 1)
    if (too_fast := np.abs(pace) > _MAX_PACE).any():
        ages = named_runs("age", np.array(fit_data.cells.ages)[too_fast])
        return (f"This forecast is not credible: at {ages} it moves by over 10% a year. {cure}",)
    if gap > _MAX_PACE_GAP:
        return (
            f"This forecast is not credible: its pace differs by {100 * gap:.1f} points a year "
            f"from that of its own fit to the last {len(years)} years. {cure}",
        )
    return ()


def recent_shocks(fit_data: FitData) -> list[int]:
    """The shock years that count in full and lie near the end, where they weigh most."""
    cells = fit_data.cells
    cells = cells.crop(span_of(cells.ages), (cells.years.stop - 30, cells.years[-1]))
    index = log_mortality_ratio(cells)[-RECENT_YEARS - 3 :]
    # Most series have no rise at all that is worth the search.
    if not (index - np.fmin.accumulate(index) > 0.02).any():
        return []
    shock = shock_table(cells)["shock"].to_numpy()[-RECENT_YEARS:]
    counts = fit_data.year_weights[-RECENT_YEARS:] == 1
    return [*itertools.compress(cells.years[-RECENT_YEARS:], shock & counts)]


def shock_notes(shocks: list[int], sex: str) -> tuple[str, ...]:
    """A warning of the first shock year, which is the same for both sexes, and a note of others."""
    if not shocks:
        return ()
    warning = Caution(
        f"Deaths jumped in {shocks[0]}, which pulls on the forecast: if that was passing, give it "
        "less weight."
    )
    if later := runs(shocks[1:]):
        return warning, f"Deaths{_AMONG.get(sex, '')} were high in {later} too."
    return (warning,)


def short_history_warnings(fit_data: FitData) -> tuple[str, ...]:
    """A warning if so few years count that the trend and its interval may be anything."""
    years = int(np.count_nonzero(fit_data.year_weights))
    warning = Caution(f"It rests on only {years} years of data, too few to fix a trend.")
    return (warning,) if years < _MIN_YEARS else ()


def thin_data_notes(fit_data: FitData) -> tuple[str, ...]:
    """A note if there are too few deaths a year for period indices to mean much."""
    typical = float(np.median(fit_data.cells.deaths.sum(axis=0)[fit_data.year_weights > 0]))
    note = Caution(
        f"With about {counted(round(typical), 'death')} a year, the indices are mostly "
        "noise, which this model takes for real change. The blend suits thin data better."
    )
    return (note,) if typical < _FEW_DEATHS else ()
