"""The populations that one visitor may choose: built in, in the data folders, and uploaded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import mortality_core as mc
from mortality_core.arrays import Span, positions, span_of
from mortality_core.data.long_table import UNGROUPED_MARK
from mortality_core.data.population import SEXES
from mortality_ui.folders import Folders
from mortality_ui.store.data_sets import DataSets

SAMPLES = {"denmark": "Denmark", "simulated": "Simulated population"}
_WHO = {"female": "women", "male": "men", "total": "both sexes together"}


@dataclass(frozen=True)
class Source:
    """Names data without holding them: a population, cut to the part of the spans that it has."""

    population: str
    sex: str
    ages: Span | None = None
    years: Span | None = None

    def but(self, population: str = "", sex: str = "") -> "Source":
        """The same ages and years of another population or sex."""
        return Source(population or self.population, sex or self.sex, self.ages, self.years)


@dataclass(frozen=True)
class _Entry:
    label: str
    sexes: Sequence[str]
    populations: Callable[[], Sequence[mc.Population]]


class Catalogue:
    """Made for each request. Every way to data, and so to a cached result, leads through `load`."""

    def __init__(self, folders: Folders, data_sets: DataSets, visitor: str) -> None:
        self._folders, self._data_sets, self._visitor = folders, data_sets, visitor

    @cached_property
    def _entries(self) -> dict[str, _Entry]:
        entries = {key: _Entry(name, SEXES, partial(_sample, key)) for key, name in SAMPLES.items()}
        for key, own in self._data_sets.of(self._visitor).items():
            parts = own.about.parts if own.about else ()
            label = f"{own.name} ({'yours' if own.is_own else 'shared'})"
            label += UNGROUPED_MARK * any(part.ungrouped for part in parts)
            sexes = [part.sex or "total" for part in parts] or [*SEXES]
            entries[key] = _Entry(label, sexes, own.populations)
        found = {}
        for key, each in self._folders.found.items():
            place = key.removesuffix(f"/{each.name}")
            label = (
                each.name + f" ({place})" * (place != each.name) + UNGROUPED_MARK * each.ungrouped
            )
            found[key] = _Entry(label, each.sexes, each.populations)
        return entries | dict(sorted(found.items(), key=lambda entry: entry[1].label))

    @cached_property
    def labels(self) -> dict[str, str]:
        return {key: entry.label for key, entry in self._entries.items()}

    def sexes(self, population: str) -> Sequence[str]:
        return self._entry(population).sexes

    def load(self, source: Source) -> mc.Population:
        entry = self._entry(source.population)
        for data in entry.populations():
            if (data.sex or "total") == source.sex:
                return _selected(data, source.ages, source.years)
        raise mc.DataError(f"{entry.label} has no data for {_WHO[source.sex]}. Choose another.")

    def _entry(self, population: str) -> _Entry:
        if population not in self._entries:
            raise mc.DataError("That population is no longer there. Choose another.")
        return self._entries[population]


def _sample(name: str) -> list[mc.Population]:
    return [mc.sample(name, sex=sex) for sex in SEXES]


@lru_cache(maxsize=32)
def _selected(data: mc.Population, own_ages: Span | None, own_years: Span | None) -> mc.Population:
    ages = data.ages[positions(data.ages, own_ages or span_of(data.ages))]
    years = data.years[positions(data.years, own_years or span_of(data.years))]
    if not ages or not years:
        raise mc.DataError(f"{data.name} has none of the chosen ages and years. Choose others.")
    return data.select(ages=span_of(ages), years=span_of(years))
