"""Simulated paths of one quantity, and the fan that they make."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.life_tables.quantities import QuantityName
from mortality_core.results import Result
from mortality_core.smoothing.intervals import checked_level
from mortality_core.wording import runs

MAX_PATHS = 100_000


@dataclass(frozen=True, eq=False)
class Simulation(Result):
    """Simulated paths of one quantity under a forecast.

    Attributes
    ----------
    quantity
        What was simulated.
    credible
        False if the forecast is not. The first note then says why.
    level
        The share of paths that lie within each year's interval.
    """

    quantity: QuantityName
    credible: bool
    level: float
    notes: tuple[str, ...]
    _estimate: "pd.Series[float]" = field(repr=False)
    _values: Grid = field(repr=False)
    """Shape (paths, years)."""

    @property
    def simulations(self) -> int:
        """The number of paths."""
        return len(self._values)

    @property
    def table(self) -> pd.DataFrame:
        """By year: the central forecast as `estimate`, and its `lower` and `upper` limits."""
        tail = (1 - self.level) / 2
        lower, upper = np.quantile(self._values, [tail, 1 - tail], axis=0, method="weibull")
        columns = {"estimate": self._estimate.to_numpy(), "lower": lower, "upper": upper}
        return pd.DataFrame(columns, self._estimate.index)

    def at_level(self, level: float) -> "Simulation":
        """The same paths with another interval.

        Parameters
        ----------
        level
            The share of paths that lie within it.

        Returns
        -------
        Simulation
            With no new draws.
        """
        return replace(self, level=checked_level(level, len(self._values)))

    def paths(self, count: int) -> pd.DataFrame:
        """The first few paths.

        Parameters
        ----------
        count
            How many.

        Returns
        -------
        pandas.DataFrame
            Year down, and a column for each path.
        """
        count = options.whole_number("count", count, 1, len(self._values))
        numbers = pd.RangeIndex(1, count + 1, name="path")
        return pd.DataFrame(self._values[:count].T, self._estimate.index, numbers)

    def summary(self) -> pd.DataFrame:
        return self.table

    def _subject(self) -> str:
        return f"{self._estimate.attrs['subject']}, {runs(self._estimate.index)}"

    def _warnings(self) -> list[str]:
        return super()._warnings() if self.credible else [self.notes[0], *super()._warnings()]

    def _key_figures(self) -> dict[str, object]:
        return {"level": self.level, "simulations": self.simulations}
