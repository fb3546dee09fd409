"""A mortality basis: base rates, how they improve, and a percentage of them, perhaps by sex."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from mortality_core import options
from mortality_core.arrays import Grid, Mask
from mortality_core.capital.hazards import (
    CERTAIN,
    Route,
    Source,
    hazards_of,
    is_male,
    scaled,
)
from mortality_core.capital.rolling import Rolling
from mortality_core.data.population import Population, checked_population
from mortality_core.data.records import FACTOR
from mortality_core.data.standard_table import StandardTable
from mortality_core.data.surface import Surface, as_surface
from mortality_core.errors import SettingsError
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.portfolio.lives import NO_YEAR
from mortality_core.portfolio.survival import SurvivalFit
from mortality_core.wording import Caution, runs

Rates = Population | Source
Improvements = float | Forecast | StandardTable | None
EARLIEST, LATEST = 1600, 2300


@dataclass(frozen=True, eq=False)
class SingleSexBasis:
    """The basis of one sex."""

    source: Source
    improvements: Improvements
    base_year: int | None
    percentage: float
    history: Population | None = None

    def held_in(self, year: int) -> int:
        """The year whose rates the improvements start from, in a valuation as at `year`."""
        source = self.source
        if self.improvements is None:
            return year
        if isinstance(source, StandardTable):
            own = source.base_year
        elif isinstance(source, SurvivalFit):
            own = None if "year" in source.parameters else source._middle_year
        else:
            own = None if isinstance(source, Forecast) else min(source.years[-1], year)
        return self.base_year or own or year

    @property
    def needs_year(self) -> bool:
        """Whether the rates depend on when the valuation is."""
        source = self.source
        if self.base_year or isinstance(self.improvements, StandardTable):
            return True
        if isinstance(source, StandardTable):
            return source.is_improved
        return bool(self.held_in(0)) or (
            isinstance(source, SurvivalFit) and "year" in source.parameters
        )

    def hazards(self, route: Route, notes: list[str]) -> Grid:
        by = self.improvements
        if by is None:
            return scaled(hazards_of(self.source, route, notes), self.percentage)
        base_year = self.held_in(route.year)
        hazard = hazards_of(self.source, replace(route, year=base_year, move=False), notes)
        if by:
            notes.append(self._start_note(base_year))
        if isinstance(by, StandardTable):
            notes += [*by.notes, *by.sex_warnings(route.sexes)]
            moved = replace(by, base_year=base_year)._factors(route.ages, route.years)
            return scaled(scaled(hazard, moved), self.percentage)
        if isinstance(by, Forecast):
            factors = self._rolled(by, route, base_year, notes)
        else:
            factors = np.asarray((1 - by) ** (route.years - base_year))
        return scaled(np.where(hazard >= CERTAIN, CERTAIN, hazard * factors), self.percentage)

    def _base_years(self, base_year: int) -> dict[int, float]:
        """The years that the base rates stand for, with their weights. A model with no trend is
        the average of its study, whose middle year alone may have been a pandemic's."""
        source, is_rolled = self.source, isinstance(self.improvements, Forecast)
        if is_rolled and isinstance(source, SurvivalFit) and "year" not in source.parameters:
            return {base_year: 1} if self.base_year else source._deaths_by_year or {base_year: 1}
        return {base_year: 1}

    def _start_note(self, base_year: int) -> str:
        source, years = self.source, self._base_years(base_year)
        if isinstance(source, StandardTable) and not (self.base_year or source.base_year):
            return Caution(
                f"{source.name} does not say its base year, so improvements start at the "
                "valuation. Give base_year."
            )
        return f"Improvements start from the rates of {runs(range(min(years), max(years) + 1))}."

    def _rolled(self, forecast: Forecast, route: Route, base_year: int, notes: list[str]) -> Grid:
        base_years, source = self._base_years(base_year), self.source
        rolling = Rolling.of(forecast, self.history, max(int(route.years.max()), *base_years))
        # Rates that run up to the forecast's start have no past year to be brought through.
        is_latest = base_year == forecast.fitted_years[-1] and self.base_year is None
        if is_latest and isinstance(source, Surface) and not isinstance(source, Forecast):
            notes += rolling.jump_off_notes()
            rolling = rolling.from_fitted_rates()
        else:
            notes += rolling.notes(route, base_years)
        return rolling.factors(route, base_years)


@dataclass(frozen=True, eq=False)
class MortalityBasis:
    parts: tuple[SingleSexBasis, ...] = field(repr=False)
    """One for all lives; or women's, then men's."""

    @property
    def factors(self) -> set[str]:
        fits = [part.source for part in self.parts if isinstance(part.source, SurvivalFit)]
        return {f"{FACTOR}: {name}" for fit in fits for name in fit.reference_levels}

    @property
    def select_years(self) -> int:
        tables = [part.source for part in self.parts if isinstance(part.source, StandardTable)]
        return max(
            (table.select.shape[1] for table in tables if table.select is not None), default=0
        )

    @property
    def usual_year(self) -> int | None:
        """The first that the data have not seen."""
        part = self.parts[0]
        for each in (part.source, part.improvements):
            if isinstance(each, Forecast):
                return each.years.start
        return part.source.years.stop if isinstance(part.source, Surface) else None

    @property
    def needs_year(self) -> bool:
        """Whether the rates depend on when the valuation is."""
        return any(part.needs_year for part in self.parts)

    @property
    def stand_in_year(self) -> int:
        """For a valuation with no year: a table's base year, so that its rates hold at once."""
        source = self.parts[0].source
        return (source.base_year if isinstance(source, StandardTable) else None) or NO_YEAR

    def split(self, route: Route) -> Iterator[tuple[SingleSexBasis, Mask, Route]]:
        """Each part with the lives that it is for."""
        men = is_male(route.lives) if len(self.parts) > 1 else np.zeros(len(route.lives), bool)
        for part, own in zip(self.parts, (~men, men), strict=False):
            if own.any():
                yield part, own, replace(route, lives=route.lives[own])

    def hazards(self, route: Route, notes: list[str]) -> Grid:
        found = np.empty(route.ages.shape)
        for part, own, part_route in self.split(route):
            found[own] = part.hazards(part_route, notes)
        return found


def mortality_basis(
    rates: Rates,
    *,
    improvements: Improvements = None,
    base_year: int | None = None,
    percentage: float = 1.0,
    for_men: "MortalityBasis | Rates | None" = None,
    history: Population | None = None,
) -> MortalityBasis:
    """`rates` are a population, a surface, a forecast, a standard table or a fitted model.

    `improvements` are a yearly rate, a forecast or a scale, and start from the rates of
    `base_year`, by default a table's own. Without them the rates keep their own. A forecast gives
    past years the improvement in its data; `history`, the population that those were cut from,
    gives that of earlier years. `percentage`, a fraction, multiplies q. With `for_men`, a basis in
    its own right, the rest is for women.
    """
    source = as_surface(rates) if isinstance(rates, Population) else rates
    if not isinstance(source, Source) or (isinstance(source, StandardTable) and source.is_scale):
        raise SettingsError(
            "A basis needs rates of mortality. Give a population, a surface, a forecast, a "
            "standard table or a fitted model."
        )
    if isinstance(improvements, StandardTable) and not improvements.is_scale:
        raise SettingsError(f"{improvements.name} is a table of mortality. Improve by a scale.")
    if not isinstance(improvements, Forecast | StandardTable | None):
        try:
            improvements = options.number("improvements", improvements, -0.1, 0.15)
        except SettingsError as error:
            raise SettingsError(f"{error} Or give a forecast or a scale.") from None
    if base_year is not None:
        base_year = options.whole_number("base_year", base_year, EARLIEST, LATEST)
        if improvements is None:
            raise SettingsError("base_year is where improvements start. Give improvements too.")
    try:
        percentage = options.number("percentage", percentage, 0.01, 10)
    except SettingsError as error:
        raise SettingsError(f"{error} It is a fraction: 90% is 0.9.") from None
    if history is not None:
        checked_population(history)
        if not isinstance(improvements, Forecast):
            raise SettingsError("history goes with a forecast. Give one as the improvements.")
    men = () if for_men is None else as_basis(for_men).parts[-1:]
    return MortalityBasis(
        (SingleSexBasis(source, improvements, base_year, percentage, history), *men)
    )


def as_basis(given: MortalityBasis | Rates) -> MortalityBasis:
    return given if isinstance(given, MortalityBasis) else mortality_basis(given)
