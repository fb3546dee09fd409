"""SAINT's forecast, which also has intervals in closed form."""

from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, positions, span_of
from mortality_core.forecasting.models.small.reference import ReferenceRates
from mortality_core.forecasting.models.small.spread import (
    TERMS,
    Autoregression,
    SpreadTerm,
    regressors,
)
from mortality_core.forecasting.projection.dynamics import UncertaintySources
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.life_tables.paths import Basis
from mortality_core.life_tables.quantities import QuantityName
from mortality_core.smoothing.intervals import PLAIN, Scale

_AT_ONCE = 50
_SCALES = {
    "hazard": Scale(np.log, np.exp),
    "survival": Scale(lambda chance: -np.log(-np.log(chance)), lambda z: np.exp(-np.exp(-z))),
}


@dataclass(frozen=True, eq=False)
class SaintProjection:
    """The reference's trend, plus a spread that follows its autoregression."""

    reference: ReferenceRates
    process: Autoregression
    ages: range
    last_year: int

    def log_rates(self, steps: int) -> Grid:
        years = range(self.last_year, self.last_year + steps + 1)
        return self.reference.log_rates(self.ages, years) + self._design @ self.process.path(steps)

    def deviations(
        self,
        random: np.random.Generator,
        count: int,
        steps: int,
        rows: slice,
        sources: UncertaintySources,
    ) -> Grid:
        for_spread, for_trend = random.spawn(2)
        normals = for_spread.standard_normal((steps + 1, count, len(self.process.start)))
        moved = self._design[rows] @ self.process.deviations(sources.if_volatility(normals))
        years = range(self.last_year + 1, self.last_year + steps + 1)
        moved += self.reference.deviations(for_trend, count, self.ages[rows], years, sources)
        return moved

    @property
    def _design(self) -> Grid:
        return regressors(len(self.ages), len(self.process.start))


@dataclass(frozen=True, eq=False, kw_only=True)
class SaintForecast(Forecast):
    """SAINT's forecast, which also has intervals in closed form."""

    _process: Autoregression = field(repr=False)

    def spread_band(self, term: SpreadTerm, *, level: float = 0.95) -> pd.DataFrame:
        """The forecast of one term of the spread.

        Parameters
        ----------
        term
            One of those that were fitted.
        level
            The chance that it lies within each year's limits.

        Returns
        -------
        pandas.DataFrame
            By year: `estimate`, `lower` and `upper`.
        """
        row = TERMS.index(options.one_of("term", term, TERMS[: len(self._process.start)]))
        steps = len(self.years)
        central = self._process.path(steps)[row, 1:]
        margin = _normal_quantile(level) * np.linalg.norm(
            self._process.responses(steps)[:, row], axis=0
        )
        return self._limits(central, central - margin, central + margin)

    def intervals(
        self,
        quantity: QuantityName = "life_expectancy",
        *,
        age: int,
        to_age: int | None = None,
        interest: float | None = None,
        basis: Basis = "period",
        level: float = 0.9,
    ) -> pd.DataFrame:
        """Intervals from the spread's shocks alone, with no simulation.

        They are exact for the hazard. Other quantities are taken as normal, with the mean and
        variance that each shock gives them when it moves by one standard deviation.

        Parameters
        ----------
        quantity, age, to_age, interest, basis
            As for `values`.
        level
            The chance that the quantity lies within each year's limits.

        Returns
        -------
        pandas.DataFrame
            By year: `estimate`, `lower` and `upper`.
        """
        estimate = self.values(quantity, age=age, to_age=to_age, interest=interest, basis=basis)
        asked, quantile = (
            self._quantity(quantity, age, to_age, interest, basis),
            _normal_quantile(level),
        )
        ages, steps = self._block(asked)
        rows = positions(self.ages, span_of(ages))
        design = regressors(len(self.ages), len(self._process.start))[rows]
        central, responses = self._central(steps)[rows], self._process.responses(steps)
        scale = _SCALES.get(quantity, PLAIN)
        central_values = np.asarray(estimate, dtype=np.float64)
        middle = scale.forward(central_values)
        shift, variance = np.zeros((2, len(self.years)))
        for first in range(0, len(responses), _AT_ONCE):
            moves = design @ responses[first : first + _AT_ONCE]
            up, down = (
                scale.forward(asked.values(self._surface(moved, ages))[0][:, : len(middle)])
                - middle
                for moved in (central + moves, central - moves)
            )
            shift += (up + down).sum(axis=0) / 2
            variance += ((up - down) ** 2).sum(axis=0) / 4
        lower, upper = (
            scale.back(middle + shift + side * quantile * np.sqrt(variance)) for side in (-1, 1)
        )
        return self._limits(central_values, lower, upper)

    def _limits(self, estimate: Grid, lower: Grid, upper: Grid) -> pd.DataFrame:
        columns = {"estimate": estimate, "lower": lower, "upper": upper}
        table = pd.DataFrame(columns, pd.RangeIndex(self.years, name="year"))
        table.attrs["notes"] = self.notes
        return table


def _normal_quantile(level: float) -> float:
    return NormalDist().inv_cdf(0.5 + options.number("level", level, 0.5, 0.999) / 2)
