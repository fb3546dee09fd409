"""A mortality basis: base rates, how they improve, and a percentage of them, perhaps by sex."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from mortality_core import options
from mortality_core.arrays import Grid, Mask
from mortality_core.capital.sources import (
    CERTAIN,
    Route,
    Source,
    hazards_of,
    is_male,
    reaching,
    scaled,
)
from mortality_core.data.population import Population
from mortality_core.data.records import FACTOR
from mortality_core.data.standard_table import StandardTable
from mortality_core.data.surface import Surface, as_surface
from mortality_core.errors import SettingsError
from mortality_core.forecasting.forecast import Forecast
from mortality_core.portfolio.survival import SurvivalFit

Rates = Population | Source
Improvements = float | Forecast | StandardTable | None
EARLIEST, LATEST = 1600, 2300


@dataclass(frozen=True, eq=False)
class Part:
    """The basis of one sex."""

    source: Source
    improvements: Improvements
    base_year: int | None
    percentage: float

    def held_in(self, year: int) -> int:
        """The year whose rates the improvements start from."""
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

    def hazards(self, route: Route, notes: list[str]) -> Grid:
        if self.improvements is None:
            return scaled(hazards_of(self.source, route, notes), self.percentage)
        base_year = self.held_in(route.year)
        hazard = hazards_of(self.source, replace(route, year=base_year, move=False), notes)
        if self.improvements:
            notes.append(f"Improvements start from the rates of {base_year}.")
        return scaled(self._improved(hazard, route, base_year, notes), self.percentage)

    def _improved(self, hazard: Grid, route: Route, base_year: int, notes: list[str]) -> Grid:
        by, ages, years = self.improvements, route.ages, route.years
        if isinstance(by, StandardTable):
            notes += by.notes
            factors = replace(by, base_year=base_year)._factors(ages.ravel(), years.ravel())
            return scaled(hazard, np.reshape(factors, ages.shape))
        if isinstance(by, Forecast):
            surface = reaching(by, max(int(years.max()), base_year))
            first, last = surface.years.start, len(surface.years) - 1
            rows = np.clip(ages - by.ages.start, 0, len(by.ages) - 1)
            then, now = (
                surface.grid[rows, np.clip(y - first, 0, last)] for y in (base_year, years)
            )
            factors = now / then
            notes += [
                *by.notes,
                f"Beyond ages {by.ages.start}–{by.ages[-1]}, rates improve as at the nearest "
                "of them.",
            ]
            if min(base_year, route.year) < first:
                notes.append(f"The forecast’s data start in {first}. Nothing improves before then.")
        else:
            assert by is not None
            factors = np.asarray((1 - by) ** (years - base_year))
        return np.where(hazard >= CERTAIN, CERTAIN, hazard * factors)


@dataclass(frozen=True, eq=False)
class Basis:
    parts: tuple[Part, ...] = field(repr=False)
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
        return any(
            part.base_year
            or isinstance(part.improvements, StandardTable)
            or part.held_in(0)
            or (isinstance(part.source, StandardTable) and part.source.base_year)
            or (isinstance(part.source, SurvivalFit) and "year" in part.source.parameters)
            for part in self.parts
        )

    def split(self, route: Route) -> Iterator[tuple[Part, Mask, Route]]:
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
    for_men: "Basis | Rates | None" = None,
) -> Basis:
    """`rates` are a population, a surface, a forecast, a standard table or a fitted model.

    `improvements` are a yearly rate, a forecast or a scale, and start from the rates of
    `base_year`. Without them the rates keep their own. `percentage`, a fraction, multiplies q.
    With `for_men`, a basis in its own right, the rest is for women.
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
    men = () if for_men is None else as_basis(for_men).parts[-1:]
    return Basis((Part(source, improvements, base_year, percentage), *men))


def as_basis(given: Basis | Rates) -> Basis:
    return given if isinstance(given, Basis) else mortality_basis(given)
