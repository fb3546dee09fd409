"""A forecast: the surface of the years to come, its closed tables and its simulations."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Progress, labelled, part_of, positions, span_of
from mortality_core.data.surface import Surface
from mortality_core.errors import DataError, SettingsError
from mortality_core.forecasting.fit_data import FitData
from mortality_core.forecasting.projection.assumptions import ProjectionAssumptions
from mortality_core.forecasting.projection.diagnostics import (
    CHECKED_YEARS,
    RECENT_YEARS,
    plausibility_warnings,
    recent_shocks,
)
from mortality_core.forecasting.projection.dynamics import MAX_STEPS, UncertaintySources, filled_in
from mortality_core.forecasting.projection.log_rates import Projection
from mortality_core.forecasting.projection.past_rates import graduated_years
from mortality_core.forecasting.projection.simulation import MAX_PATHS, Simulation
from mortality_core.life_tables.kannisto import FIRST_AGE, MIN_AGES
from mortality_core.life_tables.paths import BASES, END_OF_TABLE, hazard_paths
from mortality_core.life_tables.quantities import Quantity
from mortality_core.life_tables.survival import chance_of_dying
from mortality_core.poisson import streams
from mortality_core.smoothing.intervals import checked_level
from mortality_core.wording import Caution, runs

LAST_AGE = 120
_CEILING = 5.0
"""On a log rate. It is certain death already, and keeps a runaway path finite."""
_AMONG = {"female": " among women", "male": " among men"}

Refits = Callable[[int, int, Progress | None], tuple[list[Projection], Projection, tuple[str, ...]]]
"""From a count and a seed: projections of refits, the fit's own made alike, and notes."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast(Surface):
    """Its exposure is that of recent years, which weights the curve that closes its tables."""

    model: str
    label: str
    credible: bool
    """False if the model runs wild on these data. The first note then says how."""
    recent_shocks: tuple[int, ...]
    _projection: Projection = field(repr=False)
    _assumptions: ProjectionAssumptions = field(repr=False)
    _offset: Grid = field(repr=False)
    _history: Surface = field(repr=False)
    _fit_data: FitData = field(repr=False)
    _fitted: Grid = field(repr=False)
    _refits: Refits | None = field(default=None, repr=False)

    @staticmethod
    def parts(
        fit_data: FitData,
        history: Surface,
        fitted: Grid,
        projection: Projection,
        assumptions: ProjectionAssumptions,
        *remarks: str,
        cure: str = "Try the blend, or other ages and years.",
    ) -> dict[str, Any]:
        """The fields that every kind of forecast has. `fitted` holds the model's past rates."""
        cells = fit_data.cells
        offset, notes = assumptions.offset(fit_data, fitted)
        log_rates = assumptions.converged(projection.log_rates(assumptions.horizon))
        doubts = plausibility_warnings(fit_data, fitted, projection.log_rates(CHECKED_YEARS), cure)
        if shocks := recent_shocks(fit_data):
            # Only the first year, so that it is said once for women and men.
            notes += (
                Caution(
                    f"Deaths jumped in {shocks[0]}, which pulls on the forecast: if that was "
                    "passing, give it less weight."
                ),
            )
            if later := runs(shocks[1:]):
                notes += (f"Deaths{_AMONG.get(cells.sex, '')} were high in {later} too.",)
        recent = cells.exposure[:, fit_data.year_weights > 0][:, -RECENT_YEARS:].mean(axis=1)
        return {
            "grid": _rates(log_rates[:, 1:] + offset[:, None]),
            "exposure_grid": np.repeat(recent[:, None], assumptions.horizon, axis=1),
            "ages": cells.ages,
            "sex": cells.sex,
            "years": range(cells.years.stop, cells.years.stop + assumptions.horizon),
            "notes": (*doubts, *history.notes, *notes, *remarks),
            "credible": not doubts,
            "recent_shocks": tuple(shocks),
            "_projection": projection,
            "_assumptions": assumptions,
            "_offset": offset,
            "_history": history,
            "_fit_data": fit_data,
            "_fitted": fitted,
        }

    @property
    def fitted_years(self) -> range:
        return self._history.years

    @property
    def can_be_closed(self) -> bool:
        return self.ages.stop - max(self.ages.start, FIRST_AGE) >= MIN_AGES

    def with_history(self) -> Surface:
        """The past, as fitted or, for the blend, as observed; and then the forecast."""
        past = self._history
        return Surface(
            np.hstack([past.grid, self.grid]),
            np.hstack([past.exposure_grid, self.exposure_grid]),
            self.ages,
            range(past.years.start, self.years.stop),
            notes=self.notes,
            sex=self.sex,
        )

    def carried_to(self, last_year: int) -> Surface:
        """Rates with no gap, from the first year fitted to `last_year` or later. Past years have
        the data's own, graduated across ages, whatever the model and their weight in it."""
        steps = min(max(last_year + 1 - self.years.start, 1), MAX_STEPS)
        rates, past = self._modelled(steps), slice(len(self.fitted_years))
        rates[:, past] = graduated_years(self._fit_data.cells, rates[:, past])
        first = self.fitted_years.start
        return Surface(
            rates,
            self.exposure_grid[:, :1].repeat(rates.shape[1], 1),
            self.ages,
            range(first, first + rates.shape[1]),
            notes=self.notes,
            sex=self.sex,
        )

    def _modelled(self, steps: int) -> Grid:
        """The model's own rates with no gap, in the years fitted and for `steps` more."""
        past = np.log(np.where(self._fitted > 0, self._fitted, np.nan)) + self._offset[:, None]
        log_rates = np.hstack([past, self._central(steps)])
        if np.isnan(log_rates).any():
            log_rates = np.array([filled_in(row, 0) for row in log_rates])
        return _rates(log_rates)

    @property
    def _jump_off_rates(self) -> Grid:
        """The model's own rates in the last year fitted."""
        return self._modelled(1)[:, -2]

    def table(self, basis: str = "period", *, age: int | None = None) -> pd.DataFrame:
        """The chance of dying, q, from `age` to 120, where it is 1. On the "cohort" basis a column
        follows the lives who have `age` in that year, past the horizon if need be."""
        options.one_of("basis", basis, BASES)
        first = self.ages.start if age is None else age
        first = options.whole_number(
            "age", first, self.ages.start, min(self.ages[-1], LAST_AGE - 1)
        )
        surface = self._surface(self._central(self._steps(first, self.ages.stop, basis)), self.ages)
        paths = hazard_paths(
            surface, first, None if self.ages.stop <= LAST_AGE else LAST_AGE + 1, basis
        )
        chances = chance_of_dying(
            paths.hazard[: LAST_AGE + 1 - first, : len(self.years)], self.newborn_sex(first)
        )
        chances[-1] = 1.0
        table = labelled(chances, range(first, LAST_AGE + 1), self.years)
        table.attrs["notes"] = (*self.notes, *paths.notes)
        return table

    def values(
        self,
        quantity: str = "life_expectancy",
        *,
        age: int,
        to_age: int | None = None,
        interest: float | None = None,
        basis: str = "period",
    ) -> "pd.Series[float]":
        """By year, on the central forecast. Cohorts are followed past the horizon."""
        asked = self._quantity(quantity, age, to_age, interest, basis)
        ages, steps = self._block(asked)
        values, notes = asked.values(
            self._surface(self._central(steps)[positions(self.ages, span_of(ages))], ages)
        )
        values = values[: len(self.years)]
        if np.isnan(values).any():
            raise DataError(
                "The life table cannot be closed: too few of the oldest ages have had lives in "
                f"recent years. Stop at age {self.ages.stop} or sooner."
            )
        if not self.credible and quantity != "hazard" and values.max() > LAST_AGE - age:
            raise DataError(self.notes[0])
        series = pd.Series(values, pd.RangeIndex(self.years, name="year"), name=quantity)
        series.attrs["notes"] = (*self.notes, *notes)
        return series

    def simulate(
        self,
        quantity: str = "life_expectancy",
        *,
        age: int,
        to_age: int | None = None,
        interest: float | None = None,
        basis: str = "period",
        level: float = 0.9,
        paths: int = 1000,
        volatility: bool = True,
        parameter_uncertainty: bool = True,
        refits: int = 0,
        seed: int = 0,
        progress: Progress | None = None,
    ) -> Simulation:
        """Random futures of the "hazard", "life_expectancy", "survival" or "annuity" at `age`.

        `volatility` is the chance in each year's step. `parameter_uncertainty` is the doubt about
        the trend and, with `refits`, about the fit too: each path takes on one bootstrap refit's
        difference from the fit. Memory holds 50 paths of rates at a time.
        """
        estimate = self.values(quantity, age=age, to_age=to_age, interest=interest, basis=basis)
        asked = self._quantity(quantity, age, to_age, interest, basis)
        paths = options.whole_number("paths", paths, 3, MAX_PATHS)
        level, seed = checked_level(level, paths), options.random_seed(seed)
        refits = min(options.whole_number("refits", refits, 0, MAX_PATHS), paths)
        sources = UncertaintySources(
            options.flag("volatility", volatility),
            options.flag("parameter_uncertainty", parameter_uncertainty),
        )
        if refits and not sources.parameters:
            raise SettingsError("Refits measure parameter uncertainty. Switch it on, or omit them.")
        ages, steps = self._block(asked)
        rows = positions(self.ages, span_of(ages))

        refitting = 0.5 * bool(refits)
        others, own, notes = self._refitted(refits, seed, part_of(progress, 0, refitting))
        central = self._central(steps)[rows]
        if others:
            central = central - self._shape(own, steps)[rows]
        values, done, simulating = [], 0, part_of(progress, refitting, 1 - refitting)
        for random, count in streams(seed, paths):
            log_rates = self._projection.deviations(random, count, steps, rows, sources)
            log_rates += central
            for number in range(count if others else 0):
                log_rates[number] += self._shape(others[(done + number) % len(others)], steps)[rows]
            values.append(
                asked.values(self._surface(log_rates, ages))[0][:, : len(self.years)].copy()
            )
            done += count
            if simulating:
                simulating(done / paths)
        drawn = np.concatenate(values)
        if not np.ptp(drawn, axis=0).any():
            notes += ("No source of uncertainty that this model has is on, so all paths agree.",)
        return Simulation(level, (*estimate.attrs["notes"], *notes), estimate, drawn)

    def _refitted(
        self, count: int, seed: int, progress: Progress | None
    ) -> tuple[list[Projection], Projection, tuple[str, ...]]:
        if not count:
            return [], self._projection, ()
        if self._refits is None:
            raise SettingsError(
                "This model’s parameter uncertainty already covers its fit, so it takes no refits. "
                "Set them to 0."
            )
        return self._refits(count, seed, progress)

    def _shape(self, projection: Projection, steps: int) -> Grid:
        """As much of a projection as the assumptions keeps."""
        log_rates = self._assumptions.converged(projection.log_rates(steps))
        return log_rates[:, 1:] - log_rates[:, :1] * (self._assumptions.jump_off == "observed")

    def _central(self, steps: int) -> Grid:
        return self._from_last_year(steps)[:, 1:]

    def _from_last_year(self, steps: int) -> Grid:
        return (
            self._assumptions.converged(self._projection.log_rates(steps)) + self._offset[:, None]
        )

    def _surface(self, log_rates: Grid, ages: range) -> Surface:
        steps, first = log_rates.shape[-1], self.years.start
        recent = self.exposure_grid[positions(self.ages, span_of(ages)), :1]
        return Surface(
            _rates(log_rates),
            recent.repeat(steps, 1),
            ages,
            range(first, first + steps),
            sex=self.sex,
        )

    def _quantity(
        self, kind: str, age: int, to_age: int | None, interest: float | None, basis: str
    ) -> Quantity:
        if interest is None and kind == "annuity":
            raise SettingsError("An annuity needs a rate of interest. Give interest, such as 0.02.")
        if interest and kind != "annuity":
            raise SettingsError('interest is for an annuity. Give "annuity" as the quantity.')
        asked = Quantity.checked(self.ages, kind, age, to_age, interest or 0.0, basis)
        if kind == "hazard":
            return replace(asked, to_age=asked.age + 1, basis="period")
        # With an end, so that a path whose rates run down to nothing still has a finite value.
        return replace(asked, to_age=asked.to_age or END_OF_TABLE)

    def _block(self, asked: Quantity) -> tuple[range, int]:
        """The ages and the number of years that a quantity is read from."""
        if asked.to_age is not None and asked.to_age <= self.ages.stop:
            ages = range(asked.age, asked.to_age)
        else:
            ages = range(max(min(asked.age, FIRST_AGE), self.ages.start), self.ages.stop)
        return ages, self._steps(asked.age, ages.stop, asked.basis)

    def _steps(self, age: int, stop: int, basis: str) -> int:
        return len(self.years) + (stop - 1 - age) * (basis == "cohort")


def _rates(log_rates: Grid) -> Grid:
    """In place."""
    return np.exp(np.minimum(log_rates, _CEILING, out=log_rates), out=log_rates)
