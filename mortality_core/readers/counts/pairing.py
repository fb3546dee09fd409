"""Decide which deaths go with which exposures, and what each population is called."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from mortality_core.readers.counts.layout import hmd
from mortality_core.readers.counts.layout.context import sex_of_folder, stem_of
from mortality_core.readers.counts.layout.roles import DEATH_MEASURES, EXPOSURE_MEASURES
from mortality_core.readers.counts.series import CountsSeries
from mortality_core.readers.formats.files import folder_names
from mortality_core.readers.parsing.questions import ReadLog
from mortality_core.wording import brief, listed, quoted


@dataclass(eq=False)
class PopulationSeries:
    """All the series that the files hold about one population."""

    name: str
    is_stated: bool
    """The data name it. Otherwise the name is a guess from the name of a sheet or a file."""
    folder: str
    series: list[CountsSeries] = field(default_factory=list)

    def most_exact(self, measures: Sequence[str], sex: str) -> list[CountsSeries]:
        """One sex's series of the first of these measures that there is."""
        own = [each for each in self.series if (each.sex or "total") == sex]
        found = ([each for each in own if each.measure == measure] for measure in measures)
        return next(filter(None, found), [])

    @property
    def sides(self) -> set[bool]:
        """Which sides of a death rate it has: True for deaths, and False for exposure."""
        return {each.measure in DEATH_MEASURES for each in self.series}

    @property
    def labels(self) -> str:
        return listed(each.layout.label for each in self.series)


def by_population(series: Iterable[CountsSeries], log: ReadLog) -> list[PopulationSeries]:
    """The series sorted into populations, by their names and folders."""
    groups: dict[tuple[str, str], PopulationSeries] = {}
    for each in series:
        context, file = each.layout.context, each.layout.table.sheet.file
        name = brief(each.name or context.name or context.hint, 100)
        # Within a folder, two releases of one country are told apart by their prefixes.
        prefix = hmd.code_of(file) if file.found and each.layout.title else ""
        folder = "/".join(folder_names(file.folder)[: -1 if sex_of_folder(file) else None])
        group = PopulationSeries(name, bool(each.name or context.name), folder)
        groups.setdefault((folder + prefix, name.casefold()), group).series.append(each)
    whole = [group for group in groups.values() if len(group.sides) == 2]
    by_name: dict[str, PopulationSeries] = {}
    for group in (group for group in groups.values() if len(group.sides) == 1):
        if (first := by_name.setdefault(group.name.casefold(), group)) is not group:
            if not first.is_stated and first.sides != group.sides:
                _note_pair(first, group, log)
            first.series += group.series
    whole += [group for group in by_name.values() if len(group.sides) == 2]
    halves = _pair_leftovers([group for group in by_name.values() if len(group.sides) == 1], log)
    return _with_distinct_names([*whole, *halves])


def _pair_leftovers(halves: list[PopulationSeries], log: ReadLog) -> list[PopulationSeries]:
    """Join the one group with only deaths to the one with only exposure, unless their names
    differ."""
    deaths, lives = ([g for g in halves if g.sides == {side}] for side in (True, False))
    if len(deaths) != 1 or len(lives) != 1:
        return halves
    one, other = deaths[0], lives[0]
    if one.is_stated and other.is_stated and not _are_alike(one.name, other.name):
        return halves
    if (one.name and other.name) or one.folder != other.folder:
        _note_pair(one, other, log)
    best = max(one, other, key=lambda group: (group.is_stated, bool(group.name)))
    return [PopulationSeries(best.name, best.is_stated, best.folder, one.series + other.series)]


def _note_pair(one: PopulationSeries, other: PopulationSeries, log: ReadLog) -> None:
    apart = ", though they lie in different folders" if one.folder != other.folder else ""
    log.note(f"{one.labels} and {other.labels} were taken to be of one population{apart}.")


def _are_alike(name: str, other: str) -> bool:
    """Whether two names differ only by a code, as "00 Sweden" and "Sweden" do."""
    return _without_code(name).casefold() == _without_code(other).casefold()


def _without_code(name: str) -> str:
    return re.sub(r"^\d+ (?=\D{3})", "", name)


def _with_distinct_names(groups: list[PopulationSeries]) -> list[PopulationSeries]:
    """The groups, each given a name of its own: from its folder or file, if need be."""
    for group in groups:
        folder = folder_names(group.folder)[-1]
        # A folder that was given is about its data, and one that a file happens to lie in is not.
        is_given = (
            group.series[0].layout.table.sheet.file.found or len({g.folder for g in groups}) > 1
        )
        stems = {stem_of(each.layout.table) for each in group.series}
        stem = stems.pop() if len(stems) == 1 else ""
        if not group.is_stated and not any(map(str.isalpha, group.name)):
            group.name = (folder if is_given else stem) or stem or "Population"
    plain = Counter(_without_code(group.name).casefold() for group in groups)
    for group in groups:
        if plain[_without_code(group.name).casefold()] == 1:
            group.name = _without_code(group.name)
    namesakes = defaultdict(list)
    for group in groups:
        namesakes[group.name.casefold()].append(group)
    for same in (same for same in namesakes.values() if len(same) > 1):
        paths = [folder_names(group.folder) for group in same]
        shared = set.intersection(*map(set, paths))
        marks = ["/".join(part for part in path if part not in shared) for path in paths]
        for number, (group, mark) in enumerate(zip(same, marks, strict=True), 1):
            group.name += f" ({mark if mark and marks.count(mark) == 1 else number})"
    return groups


def what_is_lacking(groups: Sequence[PopulationSeries]) -> str:
    """Why none of these gives a population."""
    deaths, lives = ([g for g in groups if side in g.sides] for side in (True, False))
    if not lives:
        what = "deaths" if any(each.measure == "deaths" for each in groups[0].series) else "rates"
        return (
            f"{listed(g.labels for g in groups)} holds {what}, but no exposure. Add the exposures "
            "or the population counts for the same ages and years."
        )
    if not deaths:
        return (
            f"{listed(g.labels for g in groups)} holds exposure or population counts, but no "
            "deaths. Add the deaths for the same ages and years."
        )
    if both := [group for group in groups if len(group.sides) == 2]:
        sexes = [
            listed(
                sorted(
                    {each.sex or "no stated sex" for each in both[0].series if each.measure in side}
                )
            )
            for side in (DEATH_MEASURES, EXPOSURE_MEASURES)
        ]
        return (
            f"In {both[0].labels}, the deaths are for {sexes[0]} and the exposures for {sexes[1]}. "
            "Give both for the same sex, or say which sex a table is for."
        )
    names = [listed(quoted(group.name) for group in side) for side in (deaths, lives)]
    return (
        f"The deaths are for {names[0]} and the exposures for {names[1]}. Give both for one "
        "population, under one name."
    )
