"""RollForward a base table forward: by the improvement in the data, and then by a forecast's."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mortality_core.arrays import Grid, span_of
from mortality_core.capital.hazards import LifePaths, extended_to
from mortality_core.data.cells import Cells
from mortality_core.data.population import Population
from mortality_core.data.standard_table import PEOPLE
from mortality_core.errors import DataError
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.forecasting.projection.past_rates import graduated_years, years_with_deaths
from mortality_core.forecasting.shocks import shock_table
from mortality_core.wording import Caution, counted, runs

_FEW_DEATHS = 1500
"""Below this, chance moves a year's level of mortality by over 5%, one time in twenty."""
_SHOCK_CONTEXT = 30
"""The years that lead up to a shock, and in which earlier ones are set aside."""
_MIN_SHOCK = 0.06


@dataclass(frozen=True, eq=False)
class RollForward:
    """A population's rates, as observed and then as forecast, which roll a base table forward."""

    forecast: Forecast
    cells: Cells
    """The counts of the years observed."""
    rates: Grid
    """Shape (the forecast's ages, years from the first observed)."""

    @classmethod
    def of(cls, forecast: Forecast, history: Population | None, last_year: int) -> "RollForward":
        """The rates up to `last_year`. `history` supplies any years before those fitted."""
        cells, rates = forecast._fit_data.cells, extended_to(forecast, last_year).grid
        if history is None or history.years.start >= cells.years.start:
            return cls(forecast, cells, rates)
        ages, years = span_of(cells.ages), range(history.years.start, cells.years.start)
        earlier = history.cells.crop(ages, span_of(years))
        if (earlier.ages, earlier.years) != (cells.ages, years):
            raise DataError(
                f"The history must cover ages {runs(cells.ages)} and reach {years[-1]}, where the "
                "forecast’s own data take over. Give the population that it was fitted to."
            )
        first_rates = rates[:, :1].repeat(len(years), axis=1)
        joined = Cells.of(
            np.hstack([earlier.deaths, cells.deaths]),
            np.hstack([earlier.known_exposure, cells.known_exposure]),
            cells.ages,
            range(years.start, cells.years.stop),
        )
        return cls(forecast, joined, np.hstack([graduated_years(earlier, first_rates), rates]))

    def from_fitted_rates(self) -> "RollForward":
        """A copy with the model's rates in the last year observed, where its forecast starts."""
        rates = self.rates.copy()
        rates[:, len(self.cells.years) - 1] = self.forecast._jump_off_rates
        return replace(self, rates=rates)

    def factors(self, paths: LifePaths, base_years: Mapping[int, float]) -> Grid:
        """The rates along the paths over those of the base.

        A base of several years is their average by exposure, which is the harmonic mean weighted by
        their deaths.
        """
        ages = self.cells.ages
        rows = np.clip(paths.ages - ages.start, 0, len(ages) - 1)
        then = self.rates[:, self._columns(np.array([*base_years]))]
        base = 1 / np.average(1 / then, axis=1, weights=[*base_years.values()])
        return np.asarray(self.rates[rows, self._columns(paths.years)] / base[rows])

    def _columns(self, years: np.ndarray) -> np.ndarray:
        return np.asarray(np.clip(years - self.cells.years.start, 0, self.rates.shape[1] - 1))

    def notes(self, paths: LifePaths, base_years: Mapping[int, float]) -> list[str]:
        """What was done, and what should make a user wary of it."""
        years = self.cells.years
        earliest, notes = min(*base_years, paths.year), self._forecast_notes()
        if earliest <= years[-1]:
            notes.append(
                f"Up to {years[-1]}, rates move as the data did: each year’s own, smoothed across "
                "ages only. After that they follow the forecast."
            )
        if earliest < years.start:
            notes.append(
                Caution(
                    f"The data start in {years.start}, so any improvement from {earliest} to then "
                    "is left out."
                )
            )
        if len(base_years) == 1 and (year := min(base_years)) in years:
            notes += self._base_year_notes(year)
        return notes

    def jump_off_notes(self) -> list[str]:
        """The notes for base rates that are improved `from_fitted_rates`."""
        year = self.cells.years[-1]
        outcome = "and this basis starts from its rates, so it keeps that shock for good."
        return [*self._forecast_notes(), *self._shock_notes(year, outcome)]

    def _forecast_notes(self) -> list[str]:
        return [
            *self.forecast.notes,
            f"Beyond ages {runs(self.cells.ages)}, rates improve as at the nearest of them. Fit "
            "more ages to use their own improvement.",
        ]

    def _base_year_notes(self, year: int) -> list[str]:
        """Cautions if the base year has no deaths, few deaths or a shock."""
        column = year - self.cells.years.start
        if not years_with_deaths(self.cells)[column]:
            return [
                Caution(
                    f"The data have no deaths for the base year, {year}, so its rates are taken "
                    "from the nearest years that do."
                )
            ]
        outcome = "which the base table is taken to include. If it does not, rates are too low."
        found = self._shock_notes(year, outcome)
        if (deaths := self.cells.deaths[:, column].sum()) < _FEW_DEATHS:
            found += [
                Caution(f"The improvement since {year} rests on few deaths, and is partly chance."),
                f"With {counted(round(deaths), 'death')}{self._among} in {year}, chance may move "
                f"the rates by {1.96 / deaths**0.5:.0%} either way.",
            ]
        return found

    def _shock_notes(self, year: int, outcome: str) -> list[str]:
        """Notes on a shock in this year. The caution has no figure, so both sexes share it."""
        if not (excess := _shock_excess(self.cells, year)):
            return []
        return [
            Caution(f"{year} had a shock to mortality, {outcome}"),
            f"Deaths{self._among} in {year} were {excess:.0%} above their trend.",
        ]

    @property
    def _among(self) -> str:
        return f" among {PEOPLE[self.forecast.sex]}" if self.forecast.sex in PEOPLE else ""


def _shock_excess(cells: Cells, year: int) -> float:
    """The share by which a year's deaths exceed their trend, or 0 if small or mere chance."""
    before = cells.crop(span_of(cells.ages), (year - _SHOCK_CONTEXT, year))
    excess, deaths = shock_table(before)["excess"][year], before.deaths[:, -1].sum()
    return float(excess) if excess > _MIN_SHOCK and excess * deaths**0.5 > 3 else 0.0
