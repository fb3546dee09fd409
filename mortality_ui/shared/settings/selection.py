"""The bar that every page has: the population, its sex, and the ages and years in view."""

from abc import abstractmethod
from dataclasses import replace
from typing import TypeVar

import pandas as pd

import mortality_core as mc
from mortality_core.arrays import Span, span_of
from mortality_core.life_tables.paths import can_be_closed
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import catalogue, result
from mortality_ui.figures.numbers import Numbers
from mortality_ui.library.catalogue import PopulationRef
from mortality_ui.settings.controls import Choice, Dynamic, RangeSlider
from mortality_ui.settings.model import NestedSettings, SettingOf, Settings
from mortality_ui.shared.settings.data_choices import population_choice

SEXES = {"female": "Women", "male": "Men", "total": "Both"}
AnySelection = TypeVar("AnySelection", bound="Selection")


def default_age(oldest: int) -> int:
    """65 or, where the ages end too soon after it, an age that leaves ten years to follow."""
    return min(65, oldest - 9)


def sexes_of(population: str) -> dict[str, str]:
    """The label of each sex that a population has."""
    return {sex: SEXES[sex] for sex in catalogue().sexes(population)}


def sex_choice(
    *, place: str = "bar", shown: Dynamic[bool, AnySelection] = True
) -> Choice[AnySelection]:
    """The buttons for the sexes that the chosen population has."""
    return Choice("Sex", lambda s: sexes_of(s.population), buttons=True, place=place, shown=shown)


setting = SettingOf["Selection"]()


class Selection(Settings):
    """The settings of the bar, which carry over between pages. Every page's settings extend it."""

    population: str = setting(population_choice("Population", place="bar"))
    sex: str = setting(sex_choice())
    ages: Span = setting(RangeSlider("Ages", lambda s: span_of(s.data.ages), place="bar"))
    years: Span = setting(RangeSlider("Years", lambda s: span_of(s.data.years), place="bar"))

    @property
    def whole(self) -> PopulationRef:
        """The population at all ages and in all years."""
        return PopulationRef(self.population, self.sex)

    @property
    def chosen_years(self) -> PopulationRef:
        """The population at all ages, which a life table needs, in the years of the bar alone."""
        return replace(self.whole, years=self.years)

    @property
    def data(self) -> mc.Population:
        """The whole population, loaded for labels and limits. Engine calls take a PopulationRef."""
        return catalogue().load(self.whole)

    @property
    def single_ages(self) -> Span:
        """The chosen ages without an open group."""
        last = self.data.cells.ages[-1]
        return min(self.ages[0], last), min(self.ages[1], last)

    @property
    def is_a_line(self) -> bool:
        """Whether only one year or one age is chosen, which makes no surface."""
        return self.years[0] == self.years[1] or self.single_ages[0] == self.single_ages[1]

    @property
    def selected(self) -> PopulationRef:
        """The population at the ages and in the years of the bar."""
        return replace(self.whole, ages=(self.single_ages[0], self.ages[1]), years=self.years)

    @property
    def years_with_data(self) -> Span:
        """The chosen years, less any at either end that are missing."""
        cells = self.data.cells.crop(self.ages, self.years)
        known = [
            year for year, absent in zip(cells.years, cells.absent_years, strict=True) if not absent
        ]
        return (known[0], known[-1]) if known else self.years

    @property
    def default_age(self) -> int:
        return default_age(self.data.cells.ages[-1])

    def cut(self, table: pd.DataFrame) -> pd.DataFrame:
        """The chosen single ages and years of a table with age down and year across."""
        (youngest, oldest), (first, last) = self.single_ages, self.years
        return table.loc[youngest:oldest, first:last]

    def surfaces(self) -> dict[str, Call[mc.Surface]]:
        """The raw rates, then those of any nested smoother, by name."""
        surfaces = {"Raw": call(mc.crude_surface, self.chosen_years)}
        for _, value in self:
            if isinstance(value, SmoothsRates):
                surfaces["Smoothed"] = value.surface(self)
        return surfaces

    def rate_tables(self) -> dict[str, mc.Surface]:
        """The surfaces that are exported as m and q, by name. The page is about the last."""
        return {
            name: result(surface).select(ages=self.single_ages, years=self.years)
            for name, surface in self.surfaces().items()
        }

    def marks(self) -> str:
        """The words that every sentence must start with, on simulated or ungrouped data."""
        ungrouped = "Ungrouped ages. " if self.data.ungrouped else ""
        return ungrouped + ("Simulated data. " if self.data.simulated else "")

    def source_line(self) -> str:
        """The line under a figure. It names the population, since the bar may be out of sight."""
        mark = ", ungrouped to single ages" if self.data.ungrouped else ""
        return f"{population_label(self.population, self.sex)}. Source: {self.data.source}{mark}."

    def counts(self) -> mc.Population:
        """The deaths and exposure that are exported."""
        return catalogue().load(self.selected)

    def long_table(self, name: str) -> Numbers | None:
        """The table of this name, if the page has one that is too long for a workbook."""
        return None

    def closed_tables(self) -> dict[str, tuple[str, pd.DataFrame]]:
        """More tables of q to export, by name, each with its title. One named q takes the place
        of the usual one."""
        return {}

    def last_birthday(self, source: PopulationRef | None = None) -> int | None:
        """The age at which a life table must stop, or None if the data can be closed."""
        data = catalogue().load(source or self.whole)
        return None if can_be_closed(data) else data.ages.stop

    @property
    def another_population(self) -> str:
        """The id of a population to compare with. There is always one."""
        return next(key for key in catalogue().labels if key != self.population)

    @property
    def opposite_sex(self) -> str:
        return "female" if self.sex == "male" else "male"

    @property
    def has_opposite_sex(self) -> bool:
        return self.sex != "total" and self.opposite_sex in catalogue().sexes(self.population)


class SmoothsRates(NestedSettings[Selection]):
    """A group of settings whose smoothed rates a page exports beside the raw ones."""

    @abstractmethod
    def surface(self, selection: Selection, **other: str) -> Call[mc.Surface]:
        """The smoothed rates. `other` names another population or sex."""


def population_label(population: str, sex: str) -> str:
    """A population and its sex in words, as in "Denmark, women"."""
    who = "both sexes" if sex == "total" else SEXES[sex].lower()
    return f"{catalogue().labels[population]}, {who}"
