"""Value-at-risk and conditional tail expectation from simulated values, with their errors."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.errors import SettingsError
from mortality_core.wording import Caution

DEFAULT_LEVEL = 0.995
_MIN_BEYOND = 20
_LOOSEST = 0.05
"""The largest standard error, as a share of the capital, that passes with no warning."""


def checked_level(level: object, runs: int) -> float:
    checked = options.number("level", level, 0.5, 0.9999)
    if runs * (1 - checked) < 1 - 1e-9:
        raise SettingsError(
            f"None of {runs:,} runs lies beyond the {checked * 100:g}% level. Use "
            f"{_needed(checked):,} runs or more, or a lower level."
        )
    return checked


def _needed(level: float) -> int:
    return math.ceil(_MIN_BEYOND / (1 - level) - 1e-6)


@dataclass(frozen=True, eq=False)
class Risk:
    """Capital is a fraction of `value`, the best estimate, and comes on top of it."""

    value: float
    level: float
    values: Grid = field(repr=False)
    _notes: tuple[str, ...] = field(repr=False)

    @property
    def runs(self) -> int:
        return len(self.values)

    @cached_property
    def _quantile(self) -> tuple[float, float]:
        """By Harrell and Davis (1982), with its jackknife standard error."""
        # Late, since scipy.stats takes half a second to import.
        from scipy.stats import mstats

        margins = self.values / self.value - 1
        return (
            float(mstats.hdquantiles(margins, [self.level])[0]),
            float(mstats.hdquantiles_sd(margins, [self.level])[0]),
        )

    @property
    def capital(self) -> float:
        return self._quantile[0]

    @property
    def standard_error(self) -> float:
        return self._quantile[1]

    @property
    def table(self) -> pd.DataFrame:
        """For value_at_risk and tail_expectation: the capital, its standard_error, its 95% lower
        and upper limits, and its amount."""
        # The tail's mean is the quantile plus the mean excess, whose spread is Manistre and
        # Hancock's (2005) standard error.
        excess = np.maximum(self.values / self.value - 1 - self.capital, 0) / (1 - self.level)
        tail = self.capital + excess.mean(), excess.std(ddof=1) / math.sqrt(self.runs)
        names = pd.Index(["value_at_risk", "tail_expectation"], name="measure")
        table = pd.DataFrame([self._quantile, tail], names, ["capital", "standard_error"])
        capital, reach = table["capital"], 1.959964 * table["standard_error"]
        return table.assign(
            lower=capital - reach, upper=capital + reach, amount=capital * self.value
        )

    @property
    def too_few_runs(self) -> bool:
        loose = self.standard_error > _LOOSEST * abs(self.capital) + 1e-9
        return self.runs < _needed(self.level) or loose

    @property
    def notes(self) -> tuple[str, ...]:
        warning = Caution(
            f"Too few runs for this level: about {self.runs * (1 - self.level):,.0f} of "
            f"{self.runs:,} lie beyond it, and the capital could be out by "
            f"{196 * self.standard_error:.2f} points of percentage. Use more."
        )
        return (*[warning] * self.too_few_runs, *self._notes)

    def at_level(self, level: float) -> "Risk":
        return replace(self, level=checked_level(level, self.runs))

    def distribution(self, *, bins: int = 60) -> "pd.Series[float]":
        """The share of the runs in each bin, by its middle as a change from the best estimate."""
        counts, edges = np.histogram(
            self.values / self.value - 1, options.whole_number("bins", bins, 1, 1000)
        )
        return pd.Series(counts / self.runs, pd.Index((edges[1:] + edges[:-1]) / 2, name="change"))
