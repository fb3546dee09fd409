"""Ways in which a forecast could turn out wrong: over the whole future, or as seen in a year."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Final, Literal, get_args

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Mask, Places, Progress
from mortality_core.errors import DataError, SettingsError
from mortality_core.forecasting.models.base import fit_behind
from mortality_core.forecasting.projection.dynamics import UncertaintySources
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.forecasting.scenarios.one_year_refits import Refitted, refitted
from mortality_core.poisson import streams
from mortality_core.results import Result
from mortality_core.spellings import earlier_keywords
from mortality_core.wording import Caution, Refusal

RiskHorizon = Literal["one_year", "run_off"]
ONE_YEAR: Final = "one_year"
RUN_OFF: Final = "run_off"
HORIZONS: tuple[RiskHorizon, ...] = get_args(RiskHorizon)
MAX_RUNS = 100_000
_SUMMARY_YEARS = 10
_REFERENCE_NOT_REFITTED = Caution(
    "The reference’s trend is not refitted, so this one-year risk covers only the "
    "population’s gap from it, and understates the whole."
)


@dataclass(frozen=True, eq=False)
class Scenarios(Result):
    """Simulated ways in which a forecast could turn out wrong, for `trend_risk` to value.

    Attributes
    ----------
    over
        Whether they are as seen after "one_year", or whole futures in "run_off".
    forecast
        The forecast that they depart from.
    """

    over: RiskHorizon
    notes: tuple[str, ...]
    forecast: Forecast = field(repr=False)
    _seed: int = field(repr=False)
    _kept: Mask = field(repr=False)
    _refits: list[Refitted] = field(repr=False)

    @property
    def simulations(self) -> int:
        """The number of scenarios, less any whose refit did not converge."""
        return int(self._kept.sum())

    def summary(self) -> pd.DataFrame:
        """How far the scenarios move the rates ten years on, at every tenth age.

        Returns
        -------
        pandas.DataFrame
            By age: the 0.5%, 50% and 99.5% points of the rate over the forecast's.
        """
        ages = self.forecast.summary().index
        rows = ages.to_numpy() - self.forecast.ages.start
        shifts = np.concatenate([*self.shifts(rows, np.full(len(rows), _SUMMARY_YEARS - 1))])
        ratios = np.exp(np.quantile(shifts[self._kept], [0.005, 0.5, 0.995], axis=0))
        return pd.DataFrame(ratios.T, ages, ["0.5%", "50%", "99.5%"])

    def _subject(self) -> str:
        period = "over one year" if self.over == ONE_YEAR else "in run-off"
        return f"trend risk {period}, by {self.forecast.label}"

    def _key_figures(self) -> dict[str, object]:
        return {"simulations": self.simulations}

    def shifts(self, rows: Places, ahead: Places) -> Iterator[Grid]:
        """Log rates less the forecast's, by block and scenario, in some cells.

        The cells are at these rows, so many years after its first. One life reads only a diagonal.

        :meta private:
        """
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
    return options.whole_number("simulations", runs, 20, MAX_RUNS)


@earlier_keywords(runs="simulations")
def trend_scenarios(
    forecast: Forecast,
    *,
    over: RiskHorizon = ONE_YEAR,
    simulations: int = 10_000,
    seed: int = 0,
    progress: Progress | None = None,
) -> Scenarios:
    """Simulate the ways in which a forecast's trend could turn out wrong.

    Parameters
    ----------
    forecast
        Any credible forecast.
    over
        Over "one_year", each scenario simulates next year's deaths, refits the model and forecasts
        again. In "run_off", each is a whole future, with volatility and the trend's uncertainty.
    simulations
        The number of scenarios, from 20 to 100,000.
    seed
        The same seed gives the same result. Under one seed, women and men share the trend's shocks.
    progress
        Called with the share of the work done.

    Returns
    -------
    Scenarios
        They can be valued again and again by `trend_risk`.

    References
    ----------
    Richards, Currie and Ritchie (2014); Macdonald, Richards and Currie (2018), section 9.7.

    Examples
    --------
    >>> older = mc.sample("denmark", sex="female").select(ages=(60, 98))
    >>> mc.trend_scenarios(mc.fit(older).forecast(horizon=1), simulations=100).simulations
    100
    """
    if not isinstance(forecast, Forecast):
        raise SettingsError(
            "Trend risk needs a forecast. Make one with blend, or a fit’s forecast."
        )
    if not forecast.credible:
        raise DataError(Refusal(forecast.notes[0], "model", "ages"))
    runs, seed = checked_runs(simulations), options.random_seed(seed)
    if options.one_of("over", over, HORIZONS) == RUN_OFF:
        return Scenarios(over, (), forecast, seed, np.ones(runs, bool), [])
    blocks = list(refitted(forecast, runs, seed, progress))
    converged = np.concatenate([block.kept for block in blocks])
    kept = int(converged.sum())
    if kept < 0.9 * runs:
        raise DataError(
            Refusal(
                f"Only {kept:,} of {runs:,} refits converged, too few to measure a tail. Leave "
                "out ages with few deaths, or choose a simpler model.",
                "ages",
                "model",
            )
        )
    notes = []
    if kept < runs:
        notes.append(f"{runs - kept:,} of {runs:,} refits did not converge and are left out.")
    if fit_behind(forecast)._model.needs_reference:
        notes.append(_REFERENCE_NOT_REFITTED)
    return Scenarios(over, tuple(notes), forecast, seed, converged, blocks)
