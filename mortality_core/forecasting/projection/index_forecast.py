"""The forecast of a model with indices, which can also tell how they move."""

from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.forecasting.projection.dynamics import Dynamics
from mortality_core.forecasting.projection.forecast import Forecast


def index_names(count: int, letter: str = "k") -> list[str]:
    """The names of a model's terms of one kind: k alone, or k1, k2 and so on."""
    return [letter] if count == 1 else [f"{letter}{number + 1}" for number in range(count)]


@dataclass(frozen=True, eq=False, kw_only=True)
class IndexForecast(Forecast):
    """The forecast of a model with period indices, which can also tell how they move."""

    _period: Dynamics = field(repr=False)

    @property
    def dynamics(self) -> pd.DataFrame:
        """By index: its `process`, `drift`, `drift_error` and the `variance` of its innovations."""
        period = self._period
        columns = {
            "process": period.names,
            "drift": period.drift,
            "drift_error": np.sqrt(period.drift_covariance.diagonal()),
            "variance": period.covariance.diagonal(),
        }
        return pd.DataFrame(columns, pd.Index(index_names(len(period.drift)), name="index"))

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlation between the indices' innovations."""
        covariance, names = self._period.covariance, index_names(len(self._period.drift))
        sizes = np.sqrt(covariance.diagonal())
        return pd.DataFrame(covariance / (np.outer(sizes, sizes) + 1e-300), names, names)

    def index(self, name: str, *, level: float = 0.9) -> pd.DataFrame:
        """The forecast of one period index, with limits from volatility and the drift's error.

        Parameters
        ----------
        name
            The index, as in `dynamics`.
        level
            The chance that it lies within each year's limits.

        Returns
        -------
        pandas.DataFrame
            By year: `estimate`, `lower` and `upper`.
        """
        period, names = self._period, index_names(len(self._period.drift))
        row = names.index(options.one_of("name", name, names))
        quantile = NormalDist().inv_cdf(0.5 + options.number("level", level, 0.5, 0.999) / 2)
        ahead = period.lag + np.arange(1, len(self.years) + 1)
        built_up = ahead
        if period.response is not None:
            squares = np.cumsum([0, *period.response[row] ** 2])
            built_up = np.interp(ahead, np.arange(len(squares)), squares)
        variance = (
            built_up * period.covariance[row, row] + ahead**2 * period.drift_covariance[row, row]
        )
        central, spread = period.path[row, 1 : len(ahead) + 1], quantile * np.sqrt(variance)
        columns = {"estimate": central, "lower": central - spread, "upper": central + spread}
        return pd.DataFrame(columns, pd.RangeIndex(self.years, name="year"))
