"""A model's projection with the user's own assumptions: where it starts, and where it heads."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.errors import SettingsError
from mortality_core.forecasting.fit_data import FitData, layers
from mortality_core.forecasting.projection.arima import Order, checked_order
from mortality_core.forecasting.projection.dynamics import MAX_HORIZON
from mortality_core.wording import counted

JumpOff = Literal["fitted", "observed"]
IndexDynamics = Literal["random_walk", "arima"]
_MIN_EXPECTED = 5


@dataclass(frozen=True)
class ProjectionAssumptions:
    """The options of `FittedModel.forecast`, checked."""

    horizon: int
    jump_off: JumpOff
    long_term_rate: float | None
    convergence_years: int
    dynamics: IndexDynamics
    order: Order | None

    @classmethod
    def checked(
        cls,
        horizon: int,
        jump_off: str,
        long_term_rate: float | None,
        convergence_years: int,
        dynamics: str = "random_walk",
        order: object = None,
    ) -> "ProjectionAssumptions":
        if long_term_rate is not None:
            try:
                long_term_rate = options.number("long_term_rate", long_term_rate, -0.05, 0.1)
            except SettingsError as error:
                raise SettingsError(f"{error} It is a fraction: 1.5% is 0.015.") from None
        if order is not None and dynamics == "random_walk":
            raise SettingsError('order is for an ARIMA. Give dynamics="arima" too.')
        return cls(
            options.whole_number("horizon", horizon, 1, MAX_HORIZON),
            options.one_of("jump_off", jump_off, get_args(JumpOff)),
            long_term_rate,
            options.whole_number("convergence_years", convergence_years, 1, MAX_HORIZON),
            options.one_of("dynamics", dynamics, get_args(IndexDynamics)),
            checked_order(order),
        )

    def converged(self, log_rates: Grid) -> Grid:
        """The log rates, with each year's step moved linearly towards the long-term rate's."""
        if self.long_term_rate is None:
            return log_rates
        steps = np.diff(log_rates)
        share = np.minimum(np.arange(1, steps.shape[-1] + 1) / self.convergence_years, 1)
        steps += share * (math.log1p(-self.long_term_rate) - steps)
        return np.cumsum(np.concatenate([log_rates[..., :1], steps], axis=-1), axis=-1)

    def offset(self, fit_data: FitData, fitted: Grid) -> tuple[Grid, tuple[str, ...]]:
        """What the jump-off adds to each age's log rate: nothing, or the last year's residual."""
        offset = np.zeros(len(fitted))
        if self.jump_off == "fitted":
            return offset, ()
        deaths, exposure = fit_data.cells.deaths, fit_data.cells.exposure
        lacking = np.zeros(len(fitted), dtype=bool)
        for share, counted_years in layers(fit_data.year_weights):
            year = np.flatnonzero(counted_years)[-1]
            expected = exposure[:, year] * fitted[:, year]
            # Going by zeros alone would keep only the high side of thin cells.
            died = (deaths[:, year] > 0) & (expected >= _MIN_EXPECTED)
            offset[died] += share * np.log(deaths[died, year] / expected[died])
            lacking |= ~died
        note = (
            f"At {counted(int(lacking.sum()), 'age')} the last year had no deaths, or expected "
            "fewer than five. The forecast starts there from the fitted rate."
        )
        return offset, (note,) if lacking.any() else ()
