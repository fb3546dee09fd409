"""The data that one visitor may choose: built in, in the data folders, and in the store."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

import mortality_core as mc
from mortality_core.arrays import Span, positions, span_of
from mortality_core.data.population import SEXES
from mortality_core.data.samples import SampleName
from mortality_ui.library.folders import Folders
from mortality_ui.library.store.formats.data_sets import DATA_SETS, DataSet, NewDataSet
from mortality_ui.library.store.formats.records import (
    HISTORIES,
    LIVES,
    RECORDS,
    RecordItem,
    StoredRecord,
)
from mortality_ui.library.store.store import Store

SAMPLES: dict[SampleName, str] = {"denmark": "Denmark", "simulated": "Simulated population"}
SCHEME, STUDY = "scheme", "sickness"
STUDY_WITH_ILL = "study"
"""The same lives as `STUDY`, with "Ill" for "Sick", as released links name the state."""
BUILT_IN: dict[str, tuple[str, str, partial[Any]]] = {
    SCHEME: (LIVES, "Simulated pension scheme", partial(mc.sample_portfolio)),
    STUDY: (
        HISTORIES,
        "Simulated illness study",
        partial(mc.sample_histories, illness="Sick"),
    ),
    STUDY_WITH_ILL: (
        HISTORIES,
        "Simulated illness study, with “Ill”",
        partial(mc.sample_histories),
    ),
}
"""By id: the kind, the label and what makes it."""
_PEOPLE = {"female": "women", "male": "men", "total": "both sexes together"}


@dataclass(frozen=True)
class PopulationRef:
    """A reference to a population, cut to the part of the spans that it has. It holds no data."""

    population: str
    sex: str
    ages: Span | None = None
    years: Span | None = None

    def replace(self, population: str = "", sex: str = "") -> "PopulationRef":
        """The same ages and years of another population or sex."""
        return PopulationRef(population or self.population, sex or self.sex, self.ages, self.years)


@dataclass(frozen=True)
class RecordRef:
    """A reference to a portfolio, life histories, a standard table or a scale, by its id."""

    id: str


@dataclass(frozen=True)
class _Entry:
    """A population in the menu, with the function that loads it."""

    label: str
    sexes: Sequence[str]
    populations: Callable[[], Sequence[mc.Population]]


class Catalogue:
    """The data that one visitor may use, made afresh for each request.

    Every way to data, and so to a cached result, leads through it.
    """

    def __init__(self, folders: Folders, store: Store, visitor: str) -> None:
        self._folders, self._store, self._visitor = folders, store, visitor

    @cached_property
    def _entries(self) -> dict[str, _Entry]:
        entries: dict[str, _Entry] = {
            key: _Entry(name, SEXES, partial(_sample, key)) for key, name in SAMPLES.items()
        }
        data_sets: dict[str, DataSet] = self._store.visible_to(self._visitor, DATA_SETS)
        for key, own in data_sets.items():
            parts = own.header.parts if own.header else ()
            whose = "yours" if own.is_own else "shared"
            label = _label(own.name, whose, any(part.ungrouped for part in parts))
            sexes = [part.sex or "total" for part in parts] or [*SEXES]
            entries[key] = _Entry(label, sexes, own.load)
        found = {}
        for key, each in self._folders.found.items():
            place = key.removesuffix(f"/{each.name}")
            label = _label(each.name, "" if place == each.name else place, each.ungrouped)
            found[key] = _Entry(label, each.sexes, each.populations)
        return entries | dict(sorted(found.items(), key=lambda entry: entry[1].label))

    @cached_property
    def labels(self) -> dict[str, str]:
        """The menu's label for each population, by id."""
        return {key: entry.label for key, entry in self._entries.items()}

    def sexes(self, population: str) -> Sequence[str]:
        """The sexes for which that population has data."""
        return self._entry(population).sexes

    def load(self, source: PopulationRef) -> mc.Population:
        """The population that is referred to. Raises DataError if the visitor has no such data."""
        entry = self._entry(source.population)
        for data in entry.populations():
            if (data.sex or "total") == source.sex:
                return _selected(_to_last_known_age(data), source.ages, source.years)
        raise mc.DataError(f"{entry.label} has no data for {_PEOPLE[source.sex]}. Choose another.")

    @cached_property
    def _records(self) -> dict[str, RecordItem]:
        return self._store.visible_to(self._visitor, RECORDS)

    def record_labels(self, kind: str) -> dict[str, str]:
        """The menu's label for each built-in or kept record of one kind, by id."""
        own = {id: item.name for id, item in self._records.items() if item.kind == kind}
        return {id: each[1] for id, each in BUILT_IN.items() if each[0] == kind} | own

    def load_record(self, wanted: RecordRef) -> StoredRecord:
        """The portfolio, histories, table or scale. Raises DataError if the visitor lacks it."""
        if wanted.id in BUILT_IN:
            make: Callable[[], StoredRecord] = BUILT_IN[wanted.id][2]
            return make()
        return (
            self._records.get(wanted.id) or self._store.get(self._visitor, wanted.id, RECORDS)
        ).load()

    def contents(self, wanted: PopulationRef | RecordRef) -> mc.Population | StoredRecord:
        """The data behind either kind of reference."""
        return self.load(wanted) if isinstance(wanted, PopulationRef) else self.load_record(wanted)

    def keep(self, name: str, populations: Sequence[mc.Population]) -> str:
        """Keep the populations as a new data set, and give the name that it got."""
        (id,) = self._store.add(self._visitor, [NewDataSet(name, populations)])
        return self._store.get(self._visitor, id).name

    def _entry(self, population: str) -> _Entry:
        if population not in self._entries:
            raise mc.DataError("That population is no longer there. Choose another.")
        return self._entries[population]


def _label(name: str, place: str, is_ungrouped: bool) -> str:
    marks = ", ".join(filter(None, [place, "ungrouped" if is_ungrouped else ""]))
    return f"{name} ({marks})" if marks else name


def _sample(name: SampleName) -> list[mc.Population]:
    return [mc.sample(name, sex=sex) for sex in SEXES]


@lru_cache(maxsize=32)
def _to_last_known_age(data: mc.Population) -> mc.Population:
    """The data without the wholly missing oldest ages, through which sliders and axes would run."""
    known = np.flatnonzero((data.deaths + data.exposure).notna().any(axis=1))
    if not len(known) or (last := data.ages[known[-1]]) == data.ages[-1]:
        return data
    note = f"Above age {last}, deaths or exposure are missing in every year."
    return data.select(ages=(data.ages[0], last)).replace(notes=(*data.notes, note))


@lru_cache(maxsize=32)
def _selected(data: mc.Population, age_span: Span | None, year_span: Span | None) -> mc.Population:
    """The data within the spans, as far as it reaches into them."""
    ages = data.ages[positions(data.ages, age_span or span_of(data.ages))]
    years = data.years[positions(data.years, year_span or span_of(data.years))]
    if not ages or not years:
        raise mc.DataError(f"{data.name} has none of the chosen ages and years. Choose others.")
    return data.select(ages=span_of(ages), years=span_of(years))
