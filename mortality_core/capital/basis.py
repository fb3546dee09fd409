"""A mortality basis: base rates, how they improve, and a percentage of them, perhaps by sex."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Mask
from mortality_core.capital.hazards import (
    CERTAIN_DEATH,
    LifePaths,
    RateSource,
    hazards_of,
    is_male,
    with_q_scaled,
)
from mortality_core.capital.members import SEX, SEXES
from mortality_core.capital.roll_forward import RollForward
from mortality_core.data.frames import OLDEST_AGE
from mortality_core.data.population import Population, checked_population
from mortality_core.data.records import FACTOR
from mortality_core.data.standard_table import StandardTable
from mortality_core.data.surface import Surface, as_surface
from mortality_core.errors import SettingsError
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.life_tables.survival import chance_of_dying
from mortality_core.portfolio.lives import NO_YEAR
from mortality_core.portfolio.survival import SurvivalFit
from mortality_core.results import Result
from mortality_core.wording import Caution, runs

Rates = Population | RateSource
Improvements = float | Forecast | StandardTable | None
MIN_YEAR, MAX_YEAR = 1600, 2300


@dataclass(frozen=True, eq=False)
class SingleSexBasis:
    """The base rates, improvements and percentage for one sex, or for all lives."""

    source: RateSource
    improvements: Improvements
    base_year: int | None
    percentage: float
    history: Population | None = None

    def base_year_for(self, year: int) -> int:
        """The year whose rates the improvements start from, in a valuation as at `year`."""
        source = self.source
        if self.improvements is None:
            return year
        if isinstance(source, StandardTable):
            source_year = source.base_year
        elif isinstance(source, SurvivalFit):
            source_year = None if source.has_trend else source._middle_year
        else:
            source_year = None if isinstance(source, Forecast) else min(source.years[-1], year)
        return self.base_year or source_year or year

    @property
    def needs_year(self) -> bool:
        """Whether the rates depend on when the valuation is."""
        source = self.source
        if self.base_year or isinstance(self.improvements, StandardTable):
            return True
        if isinstance(source, StandardTable):
            return source.is_improved
        return bool(self.base_year_for(0)) or (isinstance(source, SurvivalFit) and source.has_trend)

    def hazards(self, paths: LifePaths, notes: list[str]) -> Grid:
        """The hazards along the paths, of shape (lives, years). It appends to `notes`."""
        improvements = self.improvements
        if improvements is None:
            return with_q_scaled(hazards_of(self.source, paths, notes), self.percentage)
        base_year = self.base_year_for(paths.year)
        hazard = hazards_of(self.source, replace(paths, year=base_year, is_cohort=False), notes)
        if improvements:
            notes.append(self._start_note(base_year))
        if isinstance(improvements, StandardTable):
            notes += [*improvements.notes, *improvements.sex_warnings(paths.sexes)]
            scale_factors = replace(improvements, base_year=base_year)._factors(
                paths.ages, paths.years
            )
            return with_q_scaled(with_q_scaled(hazard, scale_factors), self.percentage)
        if isinstance(improvements, Forecast):
            factors = self._forecast_factors(improvements, paths, base_year, notes)
        else:
            factors = np.asarray((1 - improvements) ** (paths.years - base_year))
        return with_q_scaled(
            np.where(hazard >= CERTAIN_DEATH, CERTAIN_DEATH, hazard * factors), self.percentage
        )

    def _base_years(self, base_year: int) -> dict[int, float]:
        """The years that the base rates stand for, with their weights.

        A model with no trend is the average of its study, whose middle year alone may have been a
        pandemic's.
        """
        source, is_rolled = self.source, isinstance(self.improvements, Forecast)
        if is_rolled and isinstance(source, SurvivalFit) and not source.has_trend:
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

    def _forecast_factors(
        self, forecast: Forecast, paths: LifePaths, base_year: int, notes: list[str]
    ) -> Grid:
        """The multiples of the base hazards that a forecast's improvements give along the paths."""
        base_years, source = self._base_years(base_year), self.source
        roll_forward = RollForward.of(
            forecast, self.history, max(int(paths.years.max()), *base_years)
        )
        # Rates that run up to the forecast's start have no past year to be brought through.
        is_latest = base_year == forecast.fitted_years[-1] and self.base_year is None
        if is_latest and isinstance(source, Surface) and not isinstance(source, Forecast):
            notes += roll_forward.jump_off_notes()
            roll_forward = roll_forward.from_fitted_rates()
        else:
            notes += roll_forward.notes(paths, base_years)
        return roll_forward.factors(paths, base_years)


@dataclass(frozen=True, eq=False)
class MortalityBasis(Result):
    """Base rates, their improvements and a percentage of them, perhaps by sex.

    Make one with `mortality_basis`, and pass it to `value` or `state_model`.
    """

    by_sex: tuple[SingleSexBasis, ...] = field(repr=False)
    """One for all lives; or women's, then men's."""

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes of the base rates and the improvements. A valuation adds its own."""
        inputs = [each for part in self.by_sex for each in (part.source, part.improvements)]
        notes = [note for each in inputs if isinstance(each, RateSource) for note in each.notes]
        return tuple(dict.fromkeys(notes))

    def summary(self) -> pd.DataFrame:
        """The chance of dying at each age in one year, for all lives or for each sex.

        A select table gives its ultimate rates, and a fitted model those of its reference levels.

        Returns
        -------
        pandas.DataFrame
            By age: `q`, or `female` and `male`. `attrs["year"]` is the first year after the data,
            or else the base year, or None if the rates do not depend on one.
        """
        first = self.by_sex[0]
        year = self.default_year or first.base_year_for(self.fallback_year)
        names = ["q"] if len(self.by_sex) == 1 else SEXES
        columns = {}
        for name, part in zip(names, self.by_sex, strict=True):
            ages = _ages_of(part.source)
            lives = pd.DataFrame({"age": ages, "duration": OLDEST_AGE})
            if name in SEXES:
                lives[SEX] = name
            hazards = part.hazards(LifePaths(lives, 1, year, False, ages.stop), [])
            columns[name] = pd.Series(chance_of_dying(hazards[:, 0]), ages)
        table = pd.DataFrame(columns).rename_axis("age")
        table.attrs["year"] = year if self.default_year or self.needs_year else None
        return table

    def _subject(self) -> str:
        rates = [_described(part.source) for part in self.by_sex]
        return rates[0] if len(rates) == 1 else f"women on {rates[0]}; men on {rates[1]}"

    def _key_figures(self) -> dict[str, object]:
        if len(self.by_sex) > 1:
            return {}
        (only,) = self.by_sex
        return {"improvements": _described(only.improvements), "percentage": only.percentage}

    @property
    def factors(self) -> set[str]:
        """The columns of the lives by which a fitted model tells them apart.

        :meta private:
        """
        fits = [part.source for part in self.by_sex if isinstance(part.source, SurvivalFit)]
        return {f"{FACTOR}: {name}" for fit in fits for name in fit.reference_levels}

    @property
    def select_years(self) -> int:
        """The longest select period of the base tables, or 0.

        :meta private:
        """
        tables = [part.source for part in self.by_sex if isinstance(part.source, StandardTable)]
        return max(
            (table.select.shape[1] for table in tables if table.select is not None), default=0
        )

    @property
    def default_year(self) -> int | None:
        """The first year after the data, if the basis was made from a population's.

        :meta private:
        """
        part = self.by_sex[0]
        for each in (part.source, part.improvements):
            if isinstance(each, Forecast):
                return each.years.start
        return part.source.years.stop if isinstance(part.source, Surface) else None

    @property
    def needs_year(self) -> bool:
        """Whether the rates depend on when the valuation is.

        :meta private:
        """
        return any(part.needs_year for part in self.by_sex)

    @property
    def fallback_year(self) -> int:
        """The year for a valuation with none: a table's base year, so that its rates hold at once.

        :meta private:
        """
        source = self.by_sex[0].source
        return (source.base_year if isinstance(source, StandardTable) else None) or NO_YEAR

    def split(self, paths: LifePaths) -> Iterator[tuple[SingleSexBasis, Mask, LifePaths]]:
        """Yield each sex's basis, with a mask of its lives and their paths.

        :meta private:
        """
        men = is_male(paths.lives) if len(self.by_sex) > 1 else np.zeros(len(paths.lives), bool)
        for part, rows in zip(self.by_sex, (~men, men), strict=False):
            if rows.any():
                yield part, rows, replace(paths, lives=paths.lives[rows])

    def hazards(self, paths: LifePaths, notes: list[str]) -> Grid:
        """The hazards along the paths, of shape (lives, years). It appends to `notes`.

        :meta private:
        """
        hazards = np.empty(paths.ages.shape)
        for part, rows, part_paths in self.split(paths):
            hazards[rows] = part.hazards(part_paths, notes)
        return hazards


def _ages_of(source: RateSource) -> range:
    """The whole ages that base rates were made for."""
    if isinstance(source, SurvivalFit):
        return range(math.floor(source.ages[0]), math.ceil(source.ages[1]))
    if isinstance(source, StandardTable):
        assert source.q is not None
        return range(int(source.q.index[0]), int(source.q.index[-1]) + 1)
    return source.ages


def _described(given: RateSource | Improvements) -> str:
    """Base rates or improvements, in a few words."""
    if isinstance(given, StandardTable):
        return given.name
    if isinstance(given, SurvivalFit):
        return f"a fitted {given.label} law"
    if isinstance(given, Surface):
        kind = "a forecast" if isinstance(given, Forecast) else "the rates"
        return f"{kind} of {runs(given.years)}"
    return "none" if given is None else f"{100 * given:g}% a year"


def mortality_basis(
    rates: Rates,
    *,
    improvements: Improvements = None,
    base_year: int | None = None,
    percentage: float = 1.0,
    for_men: "MortalityBasis | Rates | None" = None,
    history: Population | None = None,
) -> MortalityBasis:
    """Put base rates, their improvements and a percentage together as a basis for valuation.

    Any of the kinds of `rates` also serves as a basis by itself.

    Parameters
    ----------
    rates
        A population, a surface, a forecast, a standard table, or a model from `fit_survival`.
    improvements
        A yearly rate of fall from −0.1 to 0.15, a forecast, or an improvement scale. Without them
        the rates keep their own. A forecast gives past years the improvement in its data.
    base_year
        The year whose rates the improvements start from. By default the base table's own.
    percentage
        A fraction that multiplies q, from 0.01 to 10: 90% is 0.9.
    for_men
        A second basis, or rates, for men. All the other arguments are then for women.
    history
        With a forecast as the improvements, the whole population that its data were cut from. It
        gives the improvement in years before those fitted.

    Returns
    -------
    MortalityBasis
        For `value`, `bridge`, `equivalents` and `state_model`.

    References
    ----------
    Macdonald, Richards and Currie (2018), section 3.7 and appendix C. Rolling a table forward by a
    population's own years is this project's method: see docs/valuation.md.

    Examples
    --------
    >>> women = mc.sample("denmark", sex="female")
    >>> basis = mc.mortality_basis(women, improvements=0.015, percentage=0.95)
    >>> basis
    MortalityBasis: the rates of 1974–2012
      improvements=1.5% a year, percentage=0.95
    >>> reserves = [mc.value(each, age=65, interest=0.02).value for each in (women, basis)]
    >>> reserves[0] < reserves[1]
    True
    """
    source = as_surface(rates) if isinstance(rates, Population) else rates
    if not isinstance(source, RateSource) or (
        isinstance(source, StandardTable) and source.is_scale
    ):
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
        base_year = options.whole_number("base_year", base_year, MIN_YEAR, MAX_YEAR)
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
    men = () if for_men is None else as_basis(for_men).by_sex[-1:]
    return MortalityBasis(
        (SingleSexBasis(source, improvements, base_year, percentage, history), *men)
    )


def as_basis(given: MortalityBasis | Rates) -> MortalityBasis:
    return given if isinstance(given, MortalityBasis) else mortality_basis(given)
