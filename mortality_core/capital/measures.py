"""Value-at-risk and conditional tail expectation from simulated values, with their errors."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.errors import SettingsError
from mortality_core.results import Result
from mortality_core.spellings import EarlierName
from mortality_core.wording import Caution, Refusal

DEFAULT_LEVEL = 0.995
_MIN_BEYOND = 20
_MAX_RELATIVE_ERROR = 0.05
"""The largest standard error, as a share of the capital, that passes with no warning."""


def checked_level(level: object, simulations: int) -> float:
    """The level, if at least one simulation lies beyond it."""
    checked = options.number("level", level, 0.5, 0.9999)
    if simulations * (1 - checked) < 1 - 1e-9:
        raise SettingsError(
            Refusal(
                f"None of {simulations:,} simulations lies beyond the {checked * 100:g}% level. "
                f"Use {_simulations_needed(checked):,} simulations or more, or a lower level.",
                "replicates",
                "level",
            )
        )
    return checked


def _simulations_needed(level: float) -> int:
    return math.ceil(_MIN_BEYOND / (1 - level) - 1e-6)


@dataclass(frozen=True, eq=False)
class Risk(Result):
    """Simulated values of a liability, and the capital that they call for.

    Capital is a fraction of the best estimate, and comes on top of it.

    Attributes
    ----------
    value
        The best estimate.
    level
        The probability at which capital is measured.
    values
        The value in each simulation.
    """

    value: float
    level: float
    values: Grid = field(repr=False)
    _notes: tuple[str, ...] = field(repr=False)

    runs = EarlierName("simulations")
    too_few_runs = EarlierName("too_few_simulations")

    @property
    def simulations(self) -> int:
        """The number of simulated values."""
        return len(self.values)

    @cached_property
    def _quantile(self) -> tuple[float, float]:
        """The capital by Harrell and Davis (1982), with its jackknife standard error."""
        # Late, since scipy.stats takes half a second to import.
        from scipy.stats import mstats

        margins = self.values / self.value - 1
        return (
            float(mstats.hdquantiles(margins, [self.level])[0]),
            float(mstats.hdquantiles_sd(margins, [self.level])[0]),
        )

    @property
    def capital(self) -> float:
        """The value-at-risk: the Harrell–Davis quantile of `values`, over `value`, less 1."""
        return self._quantile[0]

    @property
    def standard_error(self) -> float:
        """The jackknife standard error of `capital`, from the simulations alone."""
        return self._quantile[1]

    @property
    def table(self) -> pd.DataFrame:
        """The capital by two measures, in the rows `value_at_risk` and `tail_expectation`.

        The columns are `capital`, its `standard_error`, its 95% `lower` and `upper` limits, and its
        `amount` in money.
        """
        # The tail's mean is the quantile plus the mean excess, whose spread is Manistre and
        # Hancock's (2005) standard error.
        excess = np.maximum(self.values / self.value - 1 - self.capital, 0) / (1 - self.level)
        tail = self.capital + excess.mean(), excess.std(ddof=1) / math.sqrt(self.simulations)
        names = pd.Index(["value_at_risk", "tail_expectation"], name="measure")
        table = pd.DataFrame([self._quantile, tail], names, ["capital", "standard_error"])
        capital, half_width = table["capital"], 1.959964 * table["standard_error"]
        return table.assign(
            lower=capital - half_width, upper=capital + half_width, amount=capital * self.value
        )

    @property
    def too_few_simulations(self) -> bool:
        """Whether under 20 values lie beyond the level, or the error is over 5% of the capital."""
        loose = self.standard_error > _MAX_RELATIVE_ERROR * abs(self.capital) + 1e-9
        return self.simulations < _simulations_needed(self.level) or loose

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, after a warning if there are too few simulations."""
        if not self.too_few_simulations:
            return self._notes
        # With few values beyond the level, the standard error is itself too rough to quote.
        if self.simulations < (needed := _simulations_needed(self.level)):
            doubt = f"could be far out. Use {needed:,} or more."
        else:
            doubt = f"could be out by {196 * self.standard_error:.2f} percentage points. Use more."
        warning = Caution(
            f"Too few simulations for this level: with {self.simulations:,}, the capital {doubt}"
        )
        return (warning, *self._notes)

    def at_level(self, level: float) -> "Risk":
        """The same simulations, measured at another level.

        Parameters
        ----------
        level
            The probability at which capital is measured, from 0.5 to 0.9999.

        Returns
        -------
        Risk
            Nothing is simulated again.
        """
        return replace(self, level=checked_level(level, self.simulations))

    def distribution(self, *, bins: int = 60) -> "pd.Series[float]":
        """A histogram of the simulated values.

        Parameters
        ----------
        bins
            The number of equal bins, from 1 to 1,000.

        Returns
        -------
        pandas.Series
            The share of the simulations in each bin, by its middle as a change from the best
            estimate.
        """
        counts, edges = np.histogram(
            self.values / self.value - 1, options.whole_number("bins", bins, 1, 1000)
        )
        return pd.Series(
            counts / self.simulations, pd.Index((edges[1:] + edges[:-1]) / 2, name="change")
        )

    def summary(self) -> pd.DataFrame:
        """The value-at-risk and the tail expectation, with their errors: the same as `table`.

        Returns
        -------
        pandas.DataFrame
            A copy, which may be changed freely.
        """
        return self.table

    def _subject(self) -> str:
        return f"{100 * self.level:g}% level, {self.simulations:,} simulations"

    def _key_figures(self) -> dict[str, object]:
        return {"value": self.value, "capital": self.capital, "standard_error": self.standard_error}
