"""Ways in which a forecast could turn out wrong: over the whole future, or as seen in a year."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from mortality_core import options
from mortality_core.arrays import Grid, Mask, Places, Progress
from mortality_core.errors import DataError, SettingsError
from mortality_core.forecasting.models.base import fit_behind
from mortality_core.forecasting.projection.dynamics import UncertaintySources
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.forecasting.scenarios.one_year_refits import Refitted, refitted
from mortality_core.poisson import streams

ONE_YEAR, RUN_OFF = HORIZONS = ("one_year", "run_off")
MAX_RUNS = 100_000
_REFERENCE_NOT_REFITTED = (
    "The reference’s trend is not refitted, so this one-year risk covers only the population’s gap "
    "from it, and understates the whole."
)


@dataclass(frozen=True, eq=False)
class Scenarios:
    over: str
    notes: tuple[str, ...]
    forecast: Forecast = field(repr=False)
    _seed: int = field(repr=False)
    _kept: Mask = field(repr=False)
    _refits: list[Refitted] = field(repr=False)

    def shifts(self, rows: Places, ahead: Places) -> Iterator[Grid]:
        """By block and run, log rates less the forecast's, in the cells of these rows and so many
        years after its first. One life reads only a diagonal."""
        top, steps = int(rows.min()), int(ahead.max()) + 1
        if self.over == RUN_OFF:
            span, projection = slice(top, int(rows.max()) + 1), self.forecast._projection
            for random, count in streams(self._seed, len(self._kept)):
                whole = projection.deviations(random, count, steps, span, UncertaintySources())
                yield whole[:, rows - top, ahead]
        central = self.forecast._central(steps)[rows, ahead]
        for block in self._refits:
            yield block.log_rates(rows, ahead) - central


def checked_runs(runs: object) -> int:
    return options.whole_number("runs", runs, 20, MAX_RUNS)


def trend_scenarios(
    forecast: Forecast,
    *,
    over: str = ONE_YEAR,
    runs: int = 10_000,
    seed: int = 0,
    progress: Progress | None = None,
) -> Scenarios:
    """Over "one_year", each run simulates next year's deaths, refits the model and forecasts again.
    In "run_off", each is a whole random future, with volatility and the doubt about the trend."""
    if not isinstance(forecast, Forecast):
        raise SettingsError(
            "Trend risk needs a forecast. Make one with blend, or a fit’s forecast."
        )
    if not forecast.credible:
        raise DataError(forecast.notes[0])
    runs, seed = checked_runs(runs), options.random_seed(seed)
    if options.one_of("over", over, HORIZONS) == RUN_OFF:
        return Scenarios(over, (), forecast, seed, np.ones(runs, bool), [])
    blocks = list(refitted(forecast, runs, seed, progress))
    converged = np.concatenate([block.kept for block in blocks])
    kept = int(converged.sum())
    if kept < 0.9 * runs:
        raise DataError(
            f"Only {kept:,} of {runs:,} refits converged, too few to measure a tail. Leave out "
            "ages with few deaths, or choose a simpler model."
        )
    notes = []
    if kept < runs:
        notes.append(f"{runs - kept:,} of {runs:,} refits did not converge and are left out.")
    if fit_behind(forecast)._model.needs_reference:
        notes.append(_REFERENCE_NOT_REFITTED)
    return Scenarios(over, tuple(notes), forecast, seed, converged, blocks)
