"""What a backtest forecasts, and its value on a forecast and on what happened."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from mortality_core import options
from mortality_core.arrays import Grid, span_of
from mortality_core.forecasting.evaluation.rolling_origin import WindowForecasts
from mortality_core.forecasting.evaluation.window_fits import WindowFits
from mortality_core.forecasting.projection.dynamics import MAX_HORIZON
from mortality_core.life_tables.paths import BASES, END_OF_TABLE
from mortality_core.life_tables.quantities import checked_interest
from mortality_core.life_tables.survival import yearly_values

Convention = Literal["exact", "thesis"]


@dataclass(frozen=True)
class Target:
    """An annuity from `age` to `to_age`; at no interest, a life expectancy."""

    age: int
    to_age: int
    interest: float
    basis: str
    horizon: int
    convention: str
    sex: str

    @classmethod
    def checked(
        cls,
        ages: range,
        age: int,
        to_age: int,
        interest: float,
        basis: str,
        horizon: int,
        convention: str,
        sex: str,
    ) -> "Target":
        age = options.whole_number("age", age, *span_of(ages))
        return cls(
            age,
            options.whole_number("to_age", to_age, age + 1, END_OF_TABLE),
            checked_interest(interest),
            options.one_of("basis", basis, BASES),
            options.whole_number("horizon", horizon, 1, MAX_HORIZON),
            options.one_of("convention", convention, get_args(Convention)),
            sex,
        )

    @property
    def years_to_outcome(self) -> int:
        """The years after an origin that its outcome takes to be known."""
        return years_to_outcome(self.age, self.to_age, self.basis, self.horizon)

    def forecast(self, fits: WindowFits | WindowForecasts) -> Grid:
        """The forecast value as far as it has run after 1, 2, ... years, by year and window.

        For a cohort that is the value up to the age it has reached. For a period it is that year's
        own value.
        """
        steps = np.arange(1.0, self.years_to_outcome + 1)
        if self.basis == "cohort":
            return self._yearly(fits.rates(steps[:, None])).cumsum(axis=0)
        return np.asarray(self._yearly(fits.rates(steps[:, None, None])).sum(axis=-2))

    def observed(self, rates: Grid, origins: np.ndarray) -> Grid:
        """The same on the `rates` (ages, years) that came, of shape (years to outcome, origins).

        Origins are column numbers. It is NaN where it would take years beyond the last.
        """
        padded = np.pad(rates, ((0, 0), (0, self.years_to_outcome)), constant_values=np.nan)
        steps = np.arange(self.years_to_outcome)[:, None]
        if self.basis == "cohort":
            return self._yearly(padded[steps, origins + 1 + steps]).cumsum(axis=0)
        return np.asarray(self._yearly(padded).sum(axis=0)[origins + 1 + steps])

    def _yearly(self, hazard: Grid) -> Grid:
        if self.convention == "exact":
            newborn_sex = self.sex if self.age == 0 else None
            return yearly_values(hazard, self.interest, newborn_sex=newborn_sex)
        # Wohlfart takes survival as 1 − m, and adds a half to the sum of the probabilities.
        kept = np.maximum(1 - hazard, 0) / (1 + self.interest)
        values = np.cumprod(kept, axis=-2, dtype=np.float64)
        values[..., 0, :] += 0.5
        return values


def years_to_outcome(age: int, to_age: int, basis: str, horizon: int) -> int:
    return to_age - age if basis == "cohort" else horizon
