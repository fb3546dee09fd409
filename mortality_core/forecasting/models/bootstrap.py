"""Bootstrap refits: deaths drawn from the fitted rates, and the model fitted to each set."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pandas as pd

from mortality_core.arrays import Grid, Progress, zero_filled
from mortality_core.errors import DataError
from mortality_core.forecasting.fit_data import FitData
from mortality_core.forecasting.projection.dynamics import CohortProcess, random_walk
from mortality_core.forecasting.projection.log_rates import IndexProjection, Projection
from mortality_core.forecasting.terms import Terms
from mortality_core.poisson import streams
from mortality_core.results import Result
from mortality_core.wording import Refusal

MAX_REFITS = 10_000

TermsSolver = Callable[[FitData, Progress | None], Terms]
StackSolver = Callable[[FitData, Grid, Terms], list[Terms | None]]
"""From a stack of deaths and the fit to start from: each one's terms, or None to try it alone."""


@dataclass(frozen=True, eq=False)
class Bootstrap(Result):
    """Standard errors of a fit's parameters, in tables shaped like the fit's.

    Attributes
    ----------
    by_age, by_year, by_cohort
        The standard error of each estimate in the fit's table of that name.
    simulations
        The number of refits that were tried.
    failed
        How many of them did not converge, and are left out.
    """

    by_age: pd.DataFrame
    by_year: pd.DataFrame
    by_cohort: pd.DataFrame
    simulations: int
    failed: int
    notes: tuple[str, ...]

    def summary(self) -> pd.DataFrame:
        """The range of each term's standard errors.

        Returns
        -------
        pandas.DataFrame
            By term: the `min`, `median` and `max`.
        """
        tables = (self.by_age, self.by_year, self.by_cohort)
        rows = {term: t[term].agg(["min", "median", "max"]) for t in tables for term in t}
        return pd.DataFrame(rows).T.rename_axis("term")

    def _subject(self) -> str:
        return f"standard errors of {', '.join(self.summary().index)}"

    def _key_figures(self) -> dict[str, object]:
        return {"simulations": self.simulations, "failed": self.failed}


class Refittable(Protocol):
    """What a bootstrap needs of a model's declaration."""

    @property
    def solve_terms(self) -> TermsSolver: ...
    @property
    def solve_stack(self) -> StackSolver | None: ...
    @property
    def cohort_process(self) -> CohortProcess | None: ...


@dataclass(frozen=True, eq=False)
class Refitter:
    """Refits a model to deaths drawn from its fitted `rates`."""

    model: Refittable
    fit_data: FitData
    terms: Terms
    rates: Grid = field(repr=False)

    def refits(
        self, count: int, seed: int, progress: Progress | None
    ) -> tuple[list[Terms], tuple[str, ...]]:
        """The terms of the refits that converged, and a note on those that did not."""
        expected = zero_filled(self.rates) * self.fit_data.cells.exposure
        found: list[Terms | None] = []
        for stream, size in streams(seed, count):
            # A stream apart from those of the paths, which share the seed.
            deaths = (
                stream.spawn(3)[2].poisson(expected, (size, *expected.shape)).astype(np.float64)
            )
            if self.model.solve_stack:
                found += self.model.solve_stack(self.fit_data, deaths, self.terms)
            else:
                found += [None] * size
            for number, own in enumerate(deaths, start=len(found) - size):
                if found[number] is None:
                    found[number] = self._solve_singly(own)
                    if progress:
                        progress((number + 1) / count)
            if progress:
                progress(len(found) / count)
        kept = [terms for terms in found if terms is not None]
        if 2 * len(kept) < count:
            raise DataError(
                Refusal(
                    f"Only {len(kept):,} of {count:,} refits converged, too few to measure "
                    "anything. Leave out ages with few deaths, or choose a simpler model.",
                    "ages",
                    "model",
                )
            )
        note = (
            f"{count - len(kept):,} of {count:,} refits did not converge and are left out, which "
            "understates the uncertainty."
        )
        return kept, (note,) if len(kept) < count else ()

    def __call__(
        self, count: int, seed: int, progress: Progress | None
    ) -> tuple[list[Projection], Projection, tuple[str, ...]]:
        """Projections of the refits, the fit's own made alike, and notes."""
        refits, notes = self.refits(min(count, MAX_REFITS), seed, progress)
        return [*map(self._projection, refits)], self._projection(self.terms), notes

    def _projection(self, terms: Terms) -> IndexProjection:
        walk = random_walk(terms.indices, self.fit_data.year_weights)
        return IndexProjection(self.fit_data, terms, walk, self.model.cohort_process)

    def _solve_singly(self, deaths: Grid) -> Terms | None:
        try:
            return self.model.solve_terms(self.fit_data.with_deaths(deaths), None)
        except DataError:
            return None
