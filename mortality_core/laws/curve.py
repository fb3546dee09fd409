"""What the fits of laws and of frailty models share, and what the tests of fit read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mortality_core.arrays import Grid, ratio
from mortality_core.data.cells import Cells
from mortality_core.data.surface import Surface
from mortality_core.laws.counts import AgeCounts
from mortality_core.life_tables.paths import END_OF_TABLE
from mortality_core.results import Result
from mortality_core.spellings import EarlierName
from mortality_core.wording import named_runs

POOR_FIT = 2
STEPS_A_YEAR = 8


@dataclass(frozen=True, eq=False)
class FittedHazard:
    """A fitted hazard at the ages of its data, kept apart from tables that a user may change."""

    ages: range
    counts: AgeCounts
    hazard: Grid
    gradient: Grid
    """Of the log hazard, by each parameter that is free to move."""
    cumulative_hazard: Grid
    """From the first birthday, at each step to the last."""


@dataclass(frozen=True, eq=False, kw_only=True)
class AgeCurve(Result):
    """A fitted hazard by age, with the deaths behind it.

    It is what `residual_tests` and `visual_test` take. `age_curve` makes one of a model of single
    lives, and every fitted law and frailty model is one.

    Attributes
    ----------
    notes
        What was left out, assumed or not converged.
    """

    notes: tuple[str, ...]
    _shape: FittedHazard = field(repr=False)

    def summary(self) -> pd.DataFrame:
        """The data and the fit at each age.

        Returns
        -------
        pandas.DataFrame
            By age: `deaths`, `exposure`, the `crude` rate, the fitted `hazard` and the deviance
            `residual`.
        """
        return _table_by_age(self._shape)

    def _subject(self) -> str:
        return f"{named_runs('age', self._shape.ages)}"


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedCurve(AgeCurve):
    """A hazard by age that was fitted by maximum likelihood to pooled years.

    Attributes
    ----------
    estimates, standard_errors
        By parameter. Standard errors are from the expected information.
    parameter_count
        How many parameters were estimated.
    log_likelihood
        The whole log-likelihood, with its constant terms.
    deviance
        Twice its shortfall from that of a perfect fit.
    dispersion
        The deviance over its degrees of freedom: near 1 if the law is right.
    aic, bic
        −2 log L + 2k and −2 log L + k log n, for k parameters and n ages. They cannot be
        compared across kinds of `errors`.
    converged
        If not, the figures cannot be relied on, and a note says so.
    table
        By age: `deaths`, `exposure`, the `crude` rate, the fitted `hazard` and the deviance
        `residual`.
    surface
        The fitted hazard to the end of life, the same in each year that was pooled.
    """

    estimates: "pd.Series[float]"
    standard_errors: "pd.Series[float]"
    parameter_count: int
    log_likelihood: float
    deviance: float
    dispersion: float
    aic: float
    bic: float
    converged: bool
    table: pd.DataFrame
    surface: Surface

    parameters = EarlierName("estimates")

    @property
    def fits_poorly(self) -> bool:
        """Whether the deviance is over twice its degrees of freedom.

        Returns
        -------
        bool
            If so, standard errors and tests overstate the certainty.
        """
        return bool(self.dispersion > POOR_FIT)

    def summary(self) -> pd.DataFrame:
        """The parameters, with their standard errors.

        Returns
        -------
        pandas.DataFrame
            By parameter: `estimate` and `standard_error`.
        """
        table = pd.DataFrame({"estimate": self.estimates, "standard_error": self.standard_errors})
        return table.rename_axis("parameter")

    def _subject(self) -> str:
        return f"{super()._subject()}, {named_runs('year', self.surface.years)}"

    def _key_figures(self) -> Mapping[str, object]:
        return {
            name: getattr(self, name)
            for name in ("parameter_count", "deviance", "aic", "converged")
        }


def exact_ages(ages: range) -> Grid:
    """Exact ages from the first birthday to the last, at `STEPS_A_YEAR`."""
    return np.linspace(ages.start, ages.stop, len(ages) * STEPS_A_YEAR + 1)


def to_the_end(ages: range) -> range:
    """The same ages, continued to the end of the life table."""
    return range(ages.start, END_OF_TABLE)


def shared_fields(
    cells: Cells, shape: FittedHazard, hazard: Grid, estimated: int, notes: list[str]
) -> dict[str, Any]:
    """The fields of a `FittedCurve` that follow from its `hazard`, to the end of life."""
    counts, notes = shape.counts, list(notes)
    deviance, size = float(counts.deviances(shape.hazard).sum()), int((counts.exposure > 0).sum())
    dispersion = deviance / (size - estimated) if size > estimated else np.nan
    if not hazard[-1] >= 0.9 * np.nanmax(hazard[max(80 - cells.ages.start, 0) :], initial=0):
        notes.append("The fitted hazard falls at the oldest ages. Do not extrapolate it.")
    if dispersion > POOR_FIT:
        notes.append(
            "The deviance is over twice its degrees of freedom. Standard errors and tests "
            "assume that the law is exact, so they overstate the certainty."
        )
    beyond = f"Above age {cells.ages[-1]} the law is extrapolated, with no data behind it."
    grid = np.repeat(hazard[:, None], len(cells.years), axis=1)
    weights = np.pad(cells.known_exposure, ((0, len(hazard) - len(cells.ages)), (0, 0)))
    log_likelihood = counts.saturated() - deviance / 2
    return {
        "parameter_count": estimated,
        "log_likelihood": log_likelihood,
        "deviance": deviance,
        "dispersion": dispersion,
        "aic": -2 * log_likelihood + 2 * estimated,
        "bic": -2 * log_likelihood + float(np.log(size)) * estimated,
        "table": _table_by_age(shape),
        "surface": Surface(
            grid,
            weights,
            to_the_end(cells.ages),
            cells.years,
            closed=True,
            notes=(*notes, beyond),
            sex=cells.sex,
        ),
        "notes": tuple(notes),
        "_shape": shape,
    }


def _table_by_age(shape: FittedHazard) -> pd.DataFrame:
    counts = shape.counts
    columns = {
        "deaths": counts.deaths,
        "exposure": counts.exposure,
        "crude": ratio(counts.deaths, counts.exposure),
        "hazard": shape.hazard,
        "residual": counts.residuals(shape.hazard),
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(shape.ages, name="age"))
