"""The form that all index models share: log m(x, t) = a(x) + Σ b(x) k(t) + g(t − x)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mortality_core import convergence
from mortality_core.arrays import Grid
from mortality_core.errors import DataError
from mortality_core.forecasting.fit_data import FitData
from mortality_core.wording import Refusal, named_runs


@dataclass(frozen=True, eq=False)
class Terms:
    """The estimated terms of a model with period indices."""

    level: Grid | None
    """a(x)."""
    loadings: Grid
    """b(x), of shape (ages, indices)."""
    indices: Grid
    """k(t), of shape (indices, years). NaN in years that were left out."""
    cohorts: Grid | None
    """g for each diagonal. NaN for those that were left out."""
    parameter_count: float
    estimated_loadings: tuple[int, ...] = ()
    """The columns of `loadings` that are estimates, and not given functions of age."""

    @classmethod
    def standard_deviations(cls, refits: Sequence["Terms"]) -> "Terms":
        """The standard deviation of each value over several fits of one model."""

        def deviation(part: str) -> Any:
            values = [getattr(terms, part) for terms in refits]
            return None if values[0] is None else np.std(values, axis=0, ddof=1)

        parts = ("level", "loadings", "indices", "cohorts")
        return replace(refits[0], **{part: deviation(part) for part in parts})

    def period_part(self, indices: Grid) -> Grid:
        """Log rates for these values of the indices, apart from the cohort term."""
        by_period = self.loadings @ indices
        return by_period if self.level is None else by_period + self.level[:, None]


@dataclass(frozen=True, eq=False)
class Axis:
    """The ages, years or cohorts that have weight, and each used cell's place among them."""

    present: NDArray[np.intp]
    places: NDArray[np.intp]
    length: int

    @classmethod
    def of(cls, positions: NDArray[np.intp], length: int) -> "Axis":
        return cls(*np.unique(positions, return_inverse=True), length)

    @property
    def size(self) -> int:
        return len(self.present)

    @property
    def centred(self) -> Grid:
        return np.asarray(self.present - self.present.mean())

    def spread(self, values: Grid) -> Grid:
        """The values on the whole axis, with NaN for what has no weight."""
        whole = np.full((*values.shape[:-1], self.length), np.nan)
        whole[..., self.present] = values
        return whole


def axes_of(fit_data: FitData) -> tuple[Axis, Axis, Axis]:
    """The ages, years and cohorts. All ages are kept, since each must be given a rate."""
    (ages, years), (rows, columns) = fit_data.used.shape, np.nonzero(fit_data.used)
    cohorts = Axis.of(fit_data.diagonals[fit_data.used], len(fit_data.births))
    return Axis(np.arange(ages), rows, ages), Axis.of(columns, years), cohorts


def check_deaths_at_each_age(fit_data: FitData, min_years: int) -> None:
    """Refuse data in which some age has deaths in fewer than `min_years` years."""
    if (thin := np.count_nonzero(fit_data.deaths, axis=1) < min_years).any():
        raise DataError(
            Refusal(
                "This model has parameters for each age, and too few deaths count at "
                f"{named_runs('age', np.array(fit_data.cells.ages)[thin])}. Start at a higher "
                "age, use more years, or choose the blend or a smoothed model.",
                "ages",
                "more years",
                "model",
            )
        )


def not_converged() -> DataError:
    """The error for a forecasting model whose fit failed."""
    return convergence.not_converged(
        "The fit",
        cause="these data do not fix all of the model’s parameters",
        cure="Use more years, leave out ages with few deaths, or choose a simpler model.",
        kinds=["more years", "ages", "model"],
    )
