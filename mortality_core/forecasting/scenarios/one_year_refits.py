"""Next year's deaths, simulated, and the model refitted to each outcome (Richards, Currie and
Ritchie, 2014; the book's section 9.7)."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mortality_core.arrays import Grid, Mask, Places, Progress, zero_filled
from mortality_core.errors import DataError
from mortality_core.forecasting.fit_data import FitData
from mortality_core.forecasting.models.base import fit_behind
from mortality_core.forecasting.models.index_model import IndexModel
from mortality_core.forecasting.projection.assumptions import ProjectionAssumptions
from mortality_core.forecasting.projection.dynamics import UncertaintySources, random_walk
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.forecasting.projection.log_rates import IndexProjection
from mortality_core.forecasting.terms import Terms
from mortality_core.life_tables.paths import END_OF_TABLE
from mortality_core.poisson import streams

_MAX_STEPS_KEPT = 100


class Refitted(Protocol):
    """The forecasts of one block of runs, each refitted to its own next year."""

    @property
    def kept(self) -> Mask:
        """Mask of the runs whose refit converged. The others keep their places, so that two
        sexes' runs stay paired."""

    def log_rates(self, rows: Places, ahead: Places) -> Grid:
        """By run, each refit's rates in the cells of these rows, so many years on."""


def next_exposure(forecast: Forecast) -> Grid:
    """Next year's exposure: the last year's lives a year older, with the youngest age refilled."""
    exposure = forecast._fit_data.cells.exposure
    last = exposure[:, np.flatnonzero(exposure.any(axis=0))[-1]]
    rates = np.exp(forecast._from_last_year(1))
    return np.append(last[0], last[:-1] * np.exp(-(rates[:-1, 0] + rates[1:, 1]) / 2))


def next_deaths(forecast: Forecast, runs: int, seed: int) -> Iterator[Grid]:
    """Next year's deaths by block, of shape (runs, ages), with volatility and trend uncertainty."""
    exposure, central = next_exposure(forecast), forecast._central(1)[:, 0]
    # Under one seed, women and men share their trend's shocks, but not their poisson_stream.
    own = zlib.crc32(forecast._fit_data.cells.deaths.tobytes())
    for random, count in streams(seed, runs):
        moved = forecast._projection.deviations(
            random, count, 1, slice(None), UncertaintySources()
        )[..., 0]
        poisson_stream = np.random.default_rng([own, *random.integers(2**32, size=2)])
        yield poisson_stream.poisson(exposure * np.exp(np.minimum(central + moved, 2))).astype(
            np.float64
        )


def _refitter(forecast: Forecast) -> "_BatchRefitter | _SingleRefitter":
    """Refits are batched where the model can be, under a random walk from the fitted rates."""
    model, assumptions = fit_behind(forecast)._model, forecast._assumptions
    is_plain = assumptions.dynamics == "random_walk" and assumptions.jump_off == "fitted"
    if isinstance(model, IndexModel) and model.solve_problem and is_plain:
        return _BatchRefitter(forecast, model)
    return _SingleRefitter(forecast)


def refitted(
    forecast: Forecast, runs: int, seed: int, progress: Progress | None
) -> Iterator[Refitted]:
    """Block by block, the forecasts that each simulated next year would lead to."""
    refit = _refitter(forecast)
    done = 0

    def count(more: int) -> None:
        nonlocal done
        done += more
        if progress:
            progress(done / runs)

    for deaths in next_deaths(forecast, runs, seed):
        yield refit(deaths, count)


@dataclass(frozen=True, eq=False)
class _RefittedRates:
    """Each refit's log rates, which keep their last slope beyond the years that are stored."""

    kept: Mask
    grids: NDArray[np.float32]

    def log_rates(self, rows: Places, ahead: Places) -> Grid:
        within = np.minimum(ahead, self.grids.shape[-1] - 1)
        slope = self.grids[:, rows, -1].astype(np.float64) - self.grids[:, rows, -2]
        return np.asarray(self.grids[:, rows, within] + slope * (ahead - within))


class _SingleRefitter:
    """Fits and forecasts each run from the start, as any model can."""

    def __init__(self, forecast: Forecast) -> None:
        self._forecast, self._exposure = forecast, next_exposure(forecast)
        self._steps = min(END_OF_TABLE - forecast.ages.start, _MAX_STEPS_KEPT)

    def __call__(self, deaths: Grid, count: Callable[[int], None]) -> Refitted:
        forecast, kept = self._forecast, np.zeros(len(deaths), bool)
        grids = np.zeros((*deaths.shape, self._steps + 1), np.float32)
        for run, own in enumerate(deaths):
            with suppress(DataError):
                refit = fit_behind(forecast)._refit(
                    forecast._fit_data.with_year(own, self._exposure)
                )
                again = refit._project(forecast._assumptions, None)
                grids[run], kept[run] = again._from_last_year(self._steps), True
            count(1)
        return _RefittedRates(kept, grids)


@dataclass(frozen=True, eq=False)
class _RefittedTerms:
    """Each refit's terms, which take far less room than its rates."""

    kept: Mask
    first: Grid
    slope: Grid
    """By run and age, the log rate in the new year and its yearly change, apart from cohorts."""
    cohorts: Grid | None
    """From the diagonal of the oldest age in the new year."""
    assumptions: ProjectionAssumptions

    def log_rates(self, rows: Places, ahead: Places) -> Grid:
        if self.assumptions.long_term_rate is None:
            return self._modelled(rows, ahead)
        # A converged rate depends on all the years before it.
        whole = self._modelled(*np.ogrid[: self.first.shape[1], : ahead.max() + 1])
        return self.assumptions.converged(whole)[:, rows, ahead]

    def _modelled(self, rows: Places, ahead: Places) -> Grid:
        log_rates = self.first[:, rows] + self.slope[:, rows] * ahead
        if self.cohorts is not None:
            born = self.first.shape[1] - 1 - rows + ahead
            log_rates += self.cohorts.take(born, axis=1, mode="clip")
        return log_rates


class _BatchRefitter:
    """Solves a block of runs at once, by Newton steps from the fit to the expected deaths."""

    def __init__(self, forecast: Forecast, model: IndexModel) -> None:
        self._forecast, self._exposure = forecast, next_exposure(forecast)
        self._model = model
        assert model.solve_problem is not None
        self._fit_data = fit_data = self._with(forecast.grid[:, 0] * self._exposure)
        solved = model.solve_problem(fit_data)
        self._solve, self._terms_of = solved.problem.warm_solver(solved.point), solved.terms_of
        self._central = solved.terms
        self._changed = np.flatnonzero(
            np.nonzero(fit_data.used)[1] == len(fit_data.cells.years) - 1
        )
        # A random walk's start and drift are weighted sums of its index.
        self._walk = random_walk(np.eye(len(fit_data.cells.years)), fit_data.year_weights)

    def _with(self, deaths: Grid) -> FitData:
        return self._forecast._fit_data.with_year(deaths, self._exposure)

    def __call__(self, deaths: Grid, count: Callable[[int], None]) -> Refitted:
        solved = self._solve(self._changed, deaths[:, self._fit_data.used[:, -1]])
        found = [None if values is None else self._terms_of(*values) for values in solved]
        unconverged = [run for run, terms in enumerate(found) if terms is None]
        for run in unconverged:
            found[run] = self._solve_singly(deaths[run])
            count(1)
        count(len(found) - len(unconverged))
        terms = [each or self._central for each in found]
        cohorts = [*map(self._cohorts, terms, deaths)] if self._model.has_cohort_term else None
        indices = zero_filled(np.array([each.indices for each in terms]))
        none = np.zeros(len(self._exposure))
        level = np.array([none if each.level is None else each.level for each in terms])
        loadings = np.array([each.loadings for each in terms])
        return _RefittedTerms(
            np.array([each is not None for each in found]),
            level + np.einsum("rak,rk->ra", loadings, indices @ self._walk.path[:, 0]),
            np.einsum("rak,rk->ra", loadings, indices @ self._walk.drift),
            np.array(cohorts) if cohorts else None,
            self._forecast._assumptions,
        )

    def _solve_singly(self, deaths: Grid) -> Terms | None:
        with suppress(DataError):
            if (fit_data := self._with(deaths)).year_weights[-1]:
                return self._model.solve_terms(fit_data, None)
        return None

    def _cohorts(self, terms: Terms, deaths: Grid) -> Grid:
        cells = self._fit_data.cells
        fit_data = self._fit_data.with_deaths(np.column_stack([cells.deaths[:, :-1], deaths]))
        projection = IndexProjection(fit_data, terms, self._walk, self._model.cohort_process)
        effects = projection.cohort_effects[0]
        return effects[len(cells.years) - 1 :][: len(cells.ages) + END_OF_TABLE]
