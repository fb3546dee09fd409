"""One way to forecast with any model or the blend, for what tries many of them in turn."""

from dataclasses import dataclass

import numpy as np

from mortality_core.arrays import Grid, Progress, Span
from mortality_core.data.population import Population
from mortality_core.errors import DataError
from mortality_core.forecasting.blending.blend import blend
from mortality_core.forecasting.dynamics import LONGEST_HORIZON
from mortality_core.forecasting.fits import fit
from mortality_core.forecasting.forecast import Forecast
from mortality_core.forecasting.models.catalogue import BLEND
from mortality_core.life_tables.paths import hazard_paths


def forecast_from(
    data: Population, model: str, ages: Span, origin: int, window: int, horizon: int
) -> Forecast:
    """With the usual options, on the `window` years to `origin` and no others."""
    if origin - window + 1 < data.years.start:
        raise DataError("The window starts before the data.")
    seen = data.select(
        ages=(ages[0], min(ages[1], data.ages[-1])), years=(origin - window + 1, origin)
    )
    if model == BLEND:
        return blend(seen, horizon=horizon)
    return fit(seen, model=model).forecast(horizon=horizon)


@dataclass(frozen=True)
class WindowForecasts:
    """Forecasts from one origin, by window, with NaN where there is none."""

    grid: Grid
    """Shape (steps, ages, windows)."""

    @classmethod
    def of(
        cls,
        data: Population,
        model: str,
        ages: range,
        origin: int,
        windows: list[int],
        steps: int,
        progress: Progress | None,
    ) -> "WindowForecasts":
        grid = np.full((steps, len(ages), len(windows)), np.nan)
        for column, window in enumerate(windows):
            try:
                horizon = min(steps, LONGEST_HORIZON)
                found = forecast_from(data, model, (ages[0], ages[-1]), origin, window, horizon)
                if found.ages.stop > ages.start:
                    grid[:horizon, :, column] = hazard_paths(found, ages.start, ages.stop).hazard.T
            except DataError:
                pass
            if progress:
                progress((column + 1) / len(windows))
        return cls(grid)

    def rates(self, horizon: Grid) -> Grid:
        """`horizon` broadcasts against the ages."""
        _, ages, windows = self.grid.shape
        steps = horizon.astype(int) - 1
        return np.asarray(self.grid[steps, np.arange(ages)[:, None], np.arange(windows)])
