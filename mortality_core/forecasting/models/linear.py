"""Models with fixed age patterns: Cairns–Blake–Dowd, age–period–cohort, M6 and M7."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from mortality_core.arrays import Grid, Progress
from mortality_core.forecasting.fit_data import FitData
from mortality_core.forecasting.models.newton import ParameterBlock, Prediction, Problem, Solved
from mortality_core.forecasting.terms import (
    Terms,
    axes_of,
    check_deaths_at_each_age,
    not_converged,
)


@dataclass(frozen=True)
class Linear:
    indices: int
    """The level, then the slope in age, then the curvature."""
    level: bool = False
    cohort_sums: int = 0
    """How many of Σ g, Σ c g and Σ c² g are 0. With none, there is no cohort term."""

    def __call__(self, fit_data: FitData, progress: Progress | None = None) -> Terms:
        return self.solve(fit_data, progress).terms

    def solve(self, fit_data: FitData, progress: Progress | None = None) -> Solved:
        ages, years, cohorts = axes_of(fit_data)
        x = ages.centred
        loadings = np.column_stack([x**0, x, x**2 - (x**2).mean()][: self.indices])
        blocks = [ParameterBlock(years, [np.ones(years.size)] * self.level)] * self.indices
        slopes: list[Grid | float] = [*loadings[ages.places].T]
        if self.level:
            check_deaths_at_each_age(fit_data, 1)
            blocks.append(ParameterBlock(ages))
        if self.cohort_sums:
            blocks.append(
                ParameterBlock(cohorts, [cohorts.centred**n for n in range(self.cohort_sums)])
            )
        slopes += [1.0] * (len(blocks) - len(slopes))

        def predict(*values: Grid) -> Prediction:
            return Prediction(reduce(np.add, map(np.multiply, values, slopes)), slopes)

        problem = Problem(fit_data, blocks, predict)
        if (found := problem.maximise(problem.first_guess(), progress)) is None:
            raise not_converged()

        def terms_of(*values: Grid) -> Terms:
            return Terms(
                values[self.indices] if self.level else None,
                loadings,
                years.spread(np.array(values[: self.indices])),
                cohorts.spread(values[-1]) if self.cohort_sums else None,
                problem.free,
            )

        return Solved(problem, found, terms_of)
