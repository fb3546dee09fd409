"""A forecast: the surface of the years to come, its closed tables and its simulations."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Progress, labelled, part_of, positions, span_of
from mortality_core.data.surface import Surface
from mortality_core.errors import DataError, SettingsError
from mortality_core.forecasting.fit_data import FitData
from mortality_core.forecasting.projection.assumptions import ProjectionAssumptions
from mortality_core.forecasting.projection.dynamics import MAX_STEPS, UncertaintySources, filled_in
from mortality_core.forecasting.projection.log_rates import Projection
from mortality_core.forecasting.projection.past_rates import graduated_years
from mortality_core.forecasting.projection.simulation import MAX_PATHS, Simulation
from mortality_core.life_tables.kannisto import FIRST_AGE, MIN_AGES
from mortality_core.life_tables.paths import BASES, END_OF_TABLE, Basis, hazard_paths
from mortality_core.life_tables.quantities import Quantity, QuantityName
from mortality_core.life_tables.survival import chance_of_dying
from mortality_core.poisson import streams
from mortality_core.smoothing.intervals import checked_level
from mortality_core.spellings import earlier_keywords
from mortality_core.wording import Refusal, named_runs, runs

LAST_AGE = 120
_CEILING = 5.0
"""On a log rate. It is certain death already, and keeps a runaway path finite."""

Refits = Callable[[int, int, Progress | None], tuple[list[Projection], Projection, tuple[str, ...]]]
"""From a count and a seed: projections of refits, the fit's own made alike, and notes."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast(Surface):
    """The surface of the years to come, with its life tables and simulations.

    Its exposure is that of recent years, which weights the curve that closes its tables.

    Attributes
    ----------
    model, label
        The model's name, and its name for a reader.
    credible
        False if the model runs wild on these data. The first note then says how.
    recent_shocks
        The shock years near the end of the data that count in full.
    """

    model: str
    label: str
    credible: bool
    recent_shocks: tuple[int, ...]
    _projection: Projection = field(repr=False)
    _assumptions: ProjectionAssumptions = field(repr=False)
    _offset: Grid = field(repr=False)
    _history: Surface = field(repr=False)
    _fit_data: FitData = field(repr=False)
    _fitted: Grid = field(repr=False)
    _refits: Refits | None = field(default=None, repr=False)

    @property
    def fitted_years(self) -> range:
        """The years of the data that it was made from."""
        return self._history.years

    @property
    def can_be_closed(self) -> bool:
        """Whether it has enough old ages to close a life table."""
        return self.ages.stop - max(self.ages.start, FIRST_AGE) >= MIN_AGES

    def with_history(self) -> Surface:
        """The past and then the forecast, as one surface.

        Returns
        -------
        Surface
            Past rates are as fitted or, for the blend, as observed.
        """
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
        """Rates with no gap, from the first year fitted to `last_year` or later.

        Past years have the data's own, graduated across ages, whatever the model and their weight.

        :meta private:
        """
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
        return rates_from_logs(log_rates)

    @property
    def _jump_off_rates(self) -> Grid:
        """The model's own rates in the last year fitted."""
        return self._modelled(1)[:, -2]

    def table(self, basis: Basis = "period", *, age: int | None = None) -> pd.DataFrame:
        """The chance of dying, q, at each age up to 120, where it is 1.

        Parameters
        ----------
        basis
            On the "cohort" basis a column follows the lives who have `age` in that year, past the
            horizon if need be.
        age
            The first age. By default the youngest.

        Returns
        -------
        pandas.DataFrame
            Age down and year across, with notes in `attrs["notes"]`.
        """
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
        quantity: QuantityName = "life_expectancy",
        *,
        age: int,
        to_age: int | None = None,
        interest: float | None = None,
        basis: Basis = "period",
    ) -> "pd.Series[float]":
        """One quantity in each year of the central forecast.

        Parameters
        ----------
        quantity
            The "annuity" is 1 a year, paid continuously. "survival" is the chance of reaching
            `to_age`.
        age
            The age at which it is measured.
        to_age
            The age at which it stops. Without it, or beyond the ages forecast, the table is closed.
        interest
            For an annuity, the yearly rate as a fraction.
        basis
            "period" uses one year's rates throughout. "cohort" follows the lives as they age, past
            the horizon if need be.

        Returns
        -------
        pandas.Series
            By year, with notes in `attrs["notes"]`.
        """
        asked = self._quantity(quantity, age, to_age, interest, basis)
        ages, steps = self._block(asked)
        values, notes = asked.values(
            self._surface(self._central(steps)[positions(self.ages, span_of(ages))], ages)
        )
        values = values[: len(self.years)]
        if np.isnan(values).any():
            raise DataError(
                Refusal(
                    "The life table cannot be closed: too few of the oldest ages have had lives "
                    f"in recent years. Stop at age {self.ages.stop} or sooner.",
                    "to_age",
                    "population",
                )
            )
        if not self.credible and quantity != "hazard" and values.max() > LAST_AGE - age:
            raise DataError(Refusal(self.notes[0], "model", "ages"))
        series = pd.Series(values, pd.RangeIndex(self.years, name="year"), name=quantity)
        series.attrs["notes"] = (*self.notes, *notes)
        series.attrs["subject"] = replace(asked, to_age=to_age).subject
        return series

    @earlier_keywords(paths="simulations")
    def simulate(
        self,
        quantity: QuantityName = "life_expectancy",
        *,
        age: int,
        to_age: int | None = None,
        interest: float | None = None,
        basis: Basis = "period",
        level: float = 0.9,
        simulations: int = 1000,
        volatility: bool = True,
        parameter_uncertainty: bool = True,
        refits: int = 0,
        seed: int = 0,
        progress: Progress | None = None,
    ) -> Simulation:
        """Random futures of one quantity, and the interval that they make.

        Parameters
        ----------
        quantity, age, to_age, interest, basis
            As for `values`.
        level
            The share of paths that lie within each year's interval.
        simulations
            The number of paths, up to 100,000. Memory holds 50 paths of rates at a time.
        volatility
            Whether each year's step has its chance.
        parameter_uncertainty
            Whether the trend has its uncertainty.
        refits
            The number of bootstrap refits, for a model with indices. Each path then takes on one
            refit's difference from the fit, as further parameter uncertainty.
        seed
            The same seed gives the same result.
        progress
            Called with the share of the work done.

        Returns
        -------
        Simulation
            Its `table` has the estimate and the limits by year.

        Examples
        --------
        >>> older = mc.sample("denmark", sex="female").select(ages=(60, 98))
        >>> fan = mc.fit(older).forecast(horizon=10).simulate(age=65, simulations=200).table
        >>> bool(((fan["lower"] < fan["estimate"]) & (fan["estimate"] < fan["upper"])).all())
        True
        """
        estimate = self.values(quantity, age=age, to_age=to_age, interest=interest, basis=basis)
        asked = self._quantity(quantity, age, to_age, interest, basis)
        paths = options.whole_number("simulations", simulations, 3, MAX_PATHS)
        level, seed = checked_level(level, paths), options.random_seed(seed)
        refits = min(options.whole_number("refits", refits, 0, MAX_PATHS), paths)
        sources = UncertaintySources(
            options.flag("volatility", volatility),
            options.flag("parameter_uncertainty", parameter_uncertainty),
        )
        if refits and not sources.parameters:
            raise SettingsError(
                Refusal(
                    "Refits measure parameter uncertainty. Switch it on, or omit them.", "refits"
                )
            )
        ages, steps = self._block(asked)
        rows = positions(self.ages, span_of(ages))

        refitting = 0.5 if refits else 0.0
        others, own, notes = self._refitted(refits, seed, part_of(progress, 0, refitting))
        central = self._central(steps)[rows]
        if others:
            central = central - self._under_assumptions(own, steps)[rows]
        values, done, simulating = [], 0, part_of(progress, refitting, 1 - refitting)
        for random, count in streams(seed, paths):
            log_rates = self._projection.deviations(random, count, steps, rows, sources)
            log_rates += central
            for number in range(count if others else 0):
                log_rates[number] += self._under_assumptions(
                    others[(done + number) % len(others)], steps
                )[rows]
            values.append(
                asked.values(self._surface(log_rates, ages))[0][:, : len(self.years)].copy()
            )
            done += count
            if simulating:
                simulating(done / paths)
        drawn = np.concatenate(values)
        if not np.ptp(drawn, axis=0).any():
            notes += ("No source of uncertainty that this model has is on, so all paths agree.",)
        return Simulation(
            quantity, self.credible, level, (*estimate.attrs["notes"], *notes), estimate, drawn
        )

    def summary(self) -> pd.DataFrame:
        """Where the rates go, at every tenth age.

        Returns
        -------
        pandas.DataFrame
            By age: the rate in the last year fitted and in the last year forecast, under those
            years, and the mean yearly `improvement` between them.
        """
        first, last = self.fitted_years[-1], self.years[-1]
        table = pd.DataFrame(
            {first: self._jump_off_rates, last: self.grid[:, -1]}, self.rates.index
        )
        table["improvement"] = 1 - (table[last] / table[first]) ** (1 / len(self.years))
        shown = [age for age in self.ages if age % 10 == 0 or age in span_of(self.ages)]
        return table.loc[shown]

    def _subject(self) -> str:
        fitted = runs(self.fitted_years)
        return f"{self.label} of {fitted}, {named_runs('age', self.ages)} in {runs(self.years)}"

    def _warnings(self) -> list[str]:
        return super()._warnings() if self.credible else [self.notes[0], *super()._warnings()]

    def _key_figures(self) -> dict[str, object]:
        return {"credible": self.credible}

    def _refitted(
        self, count: int, seed: int, progress: Progress | None
    ) -> tuple[list[Projection], Projection, tuple[str, ...]]:
        if not count:
            return [], self._projection, ()
        if self._refits is None:
            raise SettingsError(
                Refusal(
                    "This model’s parameter uncertainty already covers its fit, so it takes no "
                    "refits. Set them to 0.",
                    "refits",
                )
            )
        return self._refits(count, seed, progress)

    def _under_assumptions(self, projection: Projection, steps: int) -> Grid:
        """A projection's log rates under the assumptions, less its start if that is not used."""
        log_rates = self._assumptions.converged(projection.log_rates(steps))
        if self._assumptions.jump_off == "observed":
            return log_rates[:, 1:] - log_rates[:, :1]
        return log_rates[:, 1:]

    def _central(self, steps: int) -> Grid:
        """The central log rates, from the first year forecast."""
        return self._from_last_year(steps)[:, 1:]

    def _from_last_year(self, steps: int) -> Grid:
        """The central log rates, from the last year fitted."""
        return (
            self._assumptions.converged(self._projection.log_rates(steps)) + self._offset[:, None]
        )

    def _surface(self, log_rates: Grid, ages: range) -> Surface:
        steps, first = log_rates.shape[-1], self.years.start
        recent = self.exposure_grid[positions(self.ages, span_of(ages)), :1]
        return Surface(
            rates_from_logs(log_rates),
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
        return len(self.years) + (stop - 1 - age if basis == "cohort" else 0)


def rates_from_logs(log_rates: Grid) -> Grid:
    """The exponential of `log_rates`, capped, and written over them."""
    return np.exp(np.minimum(log_rates, _CEILING, out=log_rates), out=log_rates)
