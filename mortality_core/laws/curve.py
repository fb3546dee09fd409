"""What every fitted law has, with frailty or without, and so what can be tested."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mortality_core.arrays import Grid, ratio
from mortality_core.data.cells import Cells
from mortality_core.data.surface import Surface
from mortality_core.laws.counts import AgeCounts
from mortality_core.life_tables.paths import END_OF_TABLE

POOR_FIT = 2
STEPS_A_YEAR = 8


@dataclass(frozen=True, eq=False)
class Shape:
    """The fit at the ages of its data, apart from any table that a user may change."""

    ages: range
    counts: AgeCounts
    hazard: Grid
    gradient: Grid
    """Of the log hazard, by each parameter that is free to move."""
    cumulative_hazard: Grid
    """From the first birthday, at each step to the last."""


@dataclass(frozen=True, eq=False, kw_only=True)
class AgeCurve:
    notes: tuple[str, ...]
    _shape: Shape = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedCurve(AgeCurve):
    parameters: "pd.Series[float]"
    standard_errors: "pd.Series[float]"
    deviance: float
    dispersion: float
    """The deviance over its degrees of freedom: near 1 if the law is right."""
    aic: float
    bic: float
    converged: bool
    table: pd.DataFrame
    """By age: deaths, exposure, crude, hazard, residual."""
    surface: Surface
    """The fitted hazard to the end of life, the same in each year that was pooled."""

    @property
    def fits_poorly(self) -> bool:
        """Whether the deviance is over twice its degrees of freedom.

        Returns
        -------
        bool
            If so, standard errors and tests overstate the certainty.
        """
        return bool(self.dispersion > POOR_FIT)


def exact_ages(ages: range) -> Grid:
    return np.linspace(ages.start, ages.stop, len(ages) * STEPS_A_YEAR + 1)


def to_the_end(ages: range) -> range:
    return range(ages.start, END_OF_TABLE)


def shared_parts(
    cells: Cells, shape: Shape, hazard: Grid, estimated: int, notes: list[str]
) -> dict[str, Any]:
    """The fields that follow from the fit alone. `hazard` runs to the end of life."""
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
    columns = {
        "deaths": counts.deaths,
        "exposure": counts.exposure,
        "crude": ratio(counts.deaths, counts.exposure),
        "hazard": shape.hazard,
        "residual": counts.residuals(shape.hazard),
    }
    beyond = f"Above age {cells.ages[-1]} the law is extrapolated, with no data behind it."
    grid = np.repeat(hazard[:, None], len(cells.years), axis=1)
    weights = np.pad(cells.known_exposure, ((0, len(hazard) - len(cells.ages)), (0, 0)))
    misfit = deviance - 2 * counts.saturated()
    return {
        "deviance": deviance,
        "dispersion": dispersion,
        "aic": misfit + 2 * estimated,
        "bic": misfit + float(np.log(size)) * estimated,
        "table": pd.DataFrame(columns, index=pd.RangeIndex(cells.ages, name="age")),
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
