"""Deaths and central exposure, from whatever stands for each."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mortality_core.arrays import Grid, labelled, positions, span_of
from mortality_core.data import checks
from mortality_core.data.long_table import name_and_mark
from mortality_core.data.pooling import shared_span
from mortality_core.data.population import Population, Sex
from mortality_core.errors import DataError
from mortality_core.readers.counts.by_age import (
    GroupedCounts,
    SingleAgeCounts,
    by_age_group,
    by_single_age,
)
from mortality_core.readers.counts.exposure_kinds import ExposureKinds
from mortality_core.readers.counts.layout import hmd
from mortality_core.readers.counts.series import CountsSeries
from mortality_core.readers.formats.sheet import Budget
from mortality_core.readers.parsing import vocabulary
from mortality_core.readers.parsing.labels import OPEN, Age
from mortality_core.readers.parsing.questions import ReadLog, joined_labels
from mortality_core.wording import listed, quoted, runs

_EXPOSURE_NOTES = {
    "initial": "Central exposure is the initial exposure less half the deaths.",
    "year_start": "Exposure is the mean of the counts on 1 January of the year and of the next.",
    "year_end": "Exposure is the mean of the counts at the end of the year and of the one before.",
    "mid_year": "Exposure is the population at mid-year.",
}
_NON_CALENDAR_WORDS = {"ending", "ended", "financial", "fiscal", "tax", "scheme", "policy"}
_AGE_BASES = {
    r"\bage nearest|nearest (birthday|age)|\banb\b": ("by nearest birthday", "half a year"),
    r"\bage next|next birthday": ("by next birthday", "a year"),
    r"\bage (at|on) (the )?(31|end|year end)|\bage (atteint|reached)|leeftijd op 31": (
        "those reached by the end of the year",
        "up to half a year",
    ),
}


@dataclass(frozen=True)
class CountsBuilder:
    """Makes the populations of one load."""

    log: ReadLog
    budget: Budget
    kinds: ExposureKinds

    def population(
        self,
        deaths: Sequence[CountsSeries],
        lives: Sequence[CountsSeries],
        name: str,
        sex: Sex | None,
    ) -> Population:
        """One population, on the ages and years that its deaths and its lives share."""
        log, kind = self.log, self.kinds.of(lives)
        died, _ = by_age_group(deaths, log, self.budget)
        opening, closing = by_age_group(lives, log, self.budget)
        exposure = by_single_age(opening, log)
        if kind in ("year_start", "year_end"):
            is_same = np.array_equal(opening.values, closing.values, equal_nan=True)
            ends = exposure if is_same else by_single_age(closing, log)
            exposure = _mean_of_counts(exposure, ends, kind, opening.label)
        years = self._shared("years", died.label, died.years, opening.label, exposure.years)
        died = died.during(years)
        columns = positions(exposure.years, span_of(years))
        exposure = replace(exposure, years=years, values=exposure.values[:, columns])
        notes = [_EXPOSURE_NOTES[kind]] if kind in _EXPOSURE_NOTES else []
        if (measure := deaths[0].measure) != "deaths":
            died = self._from_rates(died, deaths, exposure, kind)
            given = "chances of dying" if measure == "q" else "death rates"
            notes.append(f"Deaths are worked out from the {given} given.")
        by_age = by_single_age(died, log, exposure)
        ages, is_open = self._shared_ages(by_age, died.label, exposure, opening.label)
        groups = [Age(age, OPEN if is_open and age == ages[-1] else age) for age in ages]
        death_grid, exposure_grid = (_values_at(groups, each) for each in (by_age, exposure))
        if check := checks.swapped(death_grid, exposure_grid, ages, years):
            raise _too_many_deaths(check, measure, joined_labels([died.label, opening.label]))
        if kind == "initial":
            exposure_grid = _central_from_initial(
                death_grid, exposure_grid, ages, years, opening.label
            )
        self.budget.spend(name, grid=death_grid.size)
        name, is_marked = name_and_mark(name)
        titles = [each.layout.title for each in (*deaths, *lives)]
        files = listed(each.layout.table.sheet.file.name for each in (*deaths, *lives))
        return Population(
            labelled(death_grid, ages, years),
            labelled(exposure_grid, ages, years),
            name=name,
            sex=sex,
            open_age=ages[-1] if is_open else None,
            source=hmd.SOURCE if all(titles) else files,
            notes=[*notes, *_notes_on_bases([*deaths, *lives])],
            ungrouped=by_age.was_grouped or exposure.was_grouped or is_marked,
        )

    def _shared(self, axis: str, label: str, own: range, other_label: str, other: range) -> range:
        """The ages or years that both sides have, with a note on the others."""
        shared = shared_span([own, other])
        if not shared:
            raise DataError(
                f"The deaths ({label}) are for {axis} {runs(own)}, and the exposure "
                f"({other_label}) for {runs(other)}. Give both for the same {axis}."
            )
        for what, has, lacks in (("deaths", own, "exposure"), ("exposure", other, "deaths")):
            if left := set(has) - set(shared):
                self.log.note(f"Left out, with {what} but no {lacks}: {axis} {runs(left)}.")
        return shared

    def _shared_ages(
        self, deaths: SingleAgeCounts, label: str, lives: SingleAgeCounts, other: str
    ) -> tuple[range, bool]:
        """The ages that both sides have, and whether the last is an open group."""
        own, others = deaths.ages, lives.ages
        if deaths.is_open and lives.is_open:
            stop = min(own.stop, others.stop)
            if own.stop != others.stop:
                self.log.note(
                    f"The deaths close at {own[-1]}+ and the exposure at {others[-1]}+, so both "
                    f"are added up from {stop - 1}."
                )
            own, others = range(own.start, stop), range(others.start, stop)
            return self._shared("ages", label, own, other, others), True
        for what, each in (("deaths", deaths), ("exposure", lives)):
            if each.is_open:
                self.log.note(
                    f"Left out, as only the {what} had it: the open group {each.ages[-1]}+."
                )
        own, others = (each.ages[: -1 if each.is_open else None] for each in (deaths, lives))
        return self._shared("ages", label, own, other, others), False

    def _from_rates(
        self,
        rates: GroupedCounts,
        series: Sequence[CountsSeries],
        lives: SingleAgeCounts,
        kind: str,
    ) -> GroupedCounts:
        """The deaths that rates, or chances of dying, give on the exposure."""
        exposure = np.array([lives.total(group) for group in rates.groups])
        stated, measure = {each.per for each in series}, series[0].measure
        if len(stated) > 1:
            raise DataError(
                f"The rates of {rates.label} are in different units. Give them all per 1."
            )
        ages = np.array([min(group.first + 5, sum(group) / 2) for group in rates.groups])
        text, assumed = f"The rates of {rates.label} are per how many lives?", stated.pop()
        check = (
            None
            if assumed
            else checks.rates_too_high(rates.values, exposure, ages, rates.groups, rates.years)
        )
        if check:
            per = self.log.ask("rates_per", f"{check.text} {text}", check=check)
        else:
            per = self.log.ask("rates_per", text, assumed=assumed or 1)
        values = rates.values / per
        if per != 1:
            self.log.note(f"The rates of {rates.label} are read as per {per:,} lives.")
        if measure == "q":
            values = _from_chances(replace(rates, values=values), kind, self.log)
        elif measure == "m" and kind == "initial":
            values = values / (1 + values / 2)
        # Where nobody was exposed the rate is undefined, and nobody died.
        return replace(rates, values=np.where(exposure == 0, 0.0, values * exposure))


def _too_many_deaths(check: checks.Check, measure: str, label: str) -> DataError:
    cause = f"{check.text} {check.cells[0]}."
    if measure != "deaths":
        message = f"The rates of {label} cannot be in that unit. {cause} Are they per 1,000?"
        return checks.FailedCheckError(message, replace(check, name=checks.TOO_HIGH))
    return checks.FailedCheckError(
        f"Deaths and exposures look swapped in {label}. {cause} Swap their roles or headings; or, "
        "if the exposure is in thousands, say so in its heading.",
        check,
    )


def _notes_on_bases(series: Sequence[CountsSeries]) -> list[str]:
    """Notes on ages not by last birthday, and years not by the calendar, which are used as if
    so."""
    layouts = dict.fromkeys(each.layout for each in series)
    texts = [
        text
        for layout in layouts
        for text in (*layout.table.titles, *(c.heading for c in layout.having("age")))
    ]
    plain = " . ".join(" ".join(vocabulary.words(text)) for text in texts)
    years = [
        c for layout in layouts for c in layout.having("year") if c.words & _NON_CALENDAR_WORDS
    ]
    return [
        f"The years are headed {quoted(c.heading)}, and are used as calendar years."
        for c in years[:1]
    ] + [
        f"The ages are {basis}, and are used as age last birthday: each rate belongs to lives "
        f"{gap} younger than shown."
        for pattern, (basis, gap) in _AGE_BASES.items()
        if re.search(pattern, plain)
    ]


def _values_at(groups: list[Age], table: SingleAgeCounts) -> Grid:
    """The table's rows at these ages, of which the last may be an open group."""
    rows = table.values[positions(table.ages, (groups[0].first, groups[-1].first))].copy()
    rows[-1] = table.total(groups[-1])
    return rows


def _mean_of_counts(
    opening: SingleAgeCounts, closing: SingleAgeCounts, kind: str, label: str
) -> SingleAgeCounts:
    """Each year's exposure, as the mean of the counts at its two ends."""
    if len(opening.years) < 2 or opening.ages != closing.ages:
        raise DataError(
            f"{label} has counts for one date only, and exposure needs those at both ends of a "
            "year. Add the next count, or say that these are mid-year counts."
        )
    years = opening.years[:-1] if kind == "year_start" else opening.years[1:]
    return replace(
        opening, years=years, values=(opening.values[:, :-1] + closing.values[:, 1:]) / 2
    )


def _from_chances(chances: GroupedCounts, kind: str, log: ReadLog) -> Grid:
    """Deaths for each unit of the exposure given."""
    if any(group.first < group.last < OPEN for group in chances.groups):
        raise DataError(
            f"{chances.label} has chances of dying for groups of ages, which may be for one year "
            "or for the whole group. Give deaths, or central death rates."
        )
    if (chances.values > 1).any():
        row, column = np.argwhere(chances.values > 1)[0]
        raise DataError(
            f"{chances.label} has a chance of dying of {chances.values[row, column]:g} at age "
            f"{chances.groups[row]} in {chances.years[column]}. Give chances of 1 or less."
        )
    if kind == "initial":
        return chances.values
    if (certain := chances.values == 1).any():
        log.note(f"A chance of dying of 1 in {chances.label} gives no rate, and is left missing.")
    return np.asarray(-np.log1p(-np.where(certain, np.nan, chances.values)))


def _central_from_initial(
    deaths: Grid, initial: Grid, ages: range, years: range, label: str
) -> Grid:
    central = initial - deaths / 2
    if (central < 0).any():
        row, column = np.argwhere(central < 0)[0]
        raise DataError(
            f"{label} has {initial[row, column]:g} at age {ages[row]} in {years[column]}, which "
            f"cannot be the initial exposure of {deaths[row, column]:g} deaths. Correct it, or "
            "say that the exposure is central."
        )
    return central
