"""Simulated paths of one quantity, and the fan that they make."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.smoothing.intervals import checked_level

MAX_PATHS = 100_000


@dataclass(frozen=True, eq=False)
class Simulation:
    level: float
    notes: tuple[str, ...]
    _estimate: "pd.Series[float]" = field(repr=False)
    _values: Grid = field(repr=False)
    """Shape (paths, years)."""

    @property
    def table(self) -> pd.DataFrame:
        """By year: the central forecast as estimate, then lower and upper."""
        tail = (1 - self.level) / 2
        lower, upper = np.quantile(self._values, [tail, 1 - tail], axis=0, method="weibull")
        columns = {"estimate": self._estimate.to_numpy(), "lower": lower, "upper": upper}
        return pd.DataFrame(columns, self._estimate.index)

    def at_level(self, level: float) -> "Simulation":
        """The same paths at another level."""
        return replace(self, level=checked_level(level, len(self._values)))

    def paths(self, count: int) -> pd.DataFrame:
        """The first `count`, one to a column."""
        count = options.whole_number("count", count, 1, len(self._values))
        numbers = pd.RangeIndex(1, count + 1, name="path")
        return pd.DataFrame(self._values[:count].T, self._estimate.index, numbers)
