"""Series as a grid of age groups by year, and that grid by single years of age."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortality_core.arrays import Grid, Mask, positions, span_of
from mortality_core.data.checks import DUPLICATES, MAX_CELLS, Check, FailedCheckError
from mortality_core.data.ungrouping import ungroup
from mortality_core.errors import DataError
from mortality_core.readers.counts.layout.roles import DEATH_MEASURES, EXPOSURE_MEASURES
from mortality_core.readers.counts.series import AGE_BASE, CountsSeries
from mortality_core.readers.formats.sheet import Budget
from mortality_core.readers.parsing.array_types import Indices
from mortality_core.readers.parsing.labels import OPEN, REMAINING_AGES, Age
from mortality_core.readers.parsing.questions import CHOICES, ReadLog, joined_labels
from mortality_core.wording import counted, listed, runs


@dataclass(frozen=True, eq=False)
class GroupedCounts:
    """Counts by age group and year. The groups may overlap, as totals do. NaN is missing."""

    groups: list[Age]
    years: range
    values: Grid
    label: str

    def during(self, years: range) -> "GroupedCounts":
        return replace(
            self, years=years, values=self.values[:, positions(self.years, span_of(years))]
        )


@dataclass(frozen=True, eq=False)
class SingleAgeCounts:
    """Counts by single age and year. NaN is missing."""

    ages: range
    is_open: bool
    """Whether the last age is an open group."""
    years: range
    values: Grid
    was_grouped: bool = False

    def total(self, group: Age) -> Grid:
        """The sum over a group of ages, by year. NaN unless all of the group is known."""
        last = self.ages[-1]
        fits = (
            self.is_open and group.first <= last
            if group.last == OPEN
            else group.last <= (last - 1 if self.is_open else last)
        )
        if group.first < self.ages[0] or not fits:
            return np.full(len(self.years), np.nan)
        return np.asarray(self.values[positions(self.ages, group)].sum(axis=0))


def by_age_group(
    series: Sequence[CountsSeries], log: ReadLog, budget: Budget
) -> tuple[GroupedCounts, GroupedCounts]:
    """The series as two grids: the counts that open each year, and those that close the one before.

    They differ only where a territory changed.
    """
    label = joined_labels(each.layout.label for each in series)
    ages, years, values = (_concatenated(series, name) for name in ("ages", "years", "values"))
    codes = np.flatnonzero(np.bincount(ages))
    span = range(years.min() // 3, years.max() // 3 + 1)
    budget.spend(label, grid=len(codes) * len(span))
    place = np.zeros(codes[-1] + 1, np.intp)
    place[codes] = np.arange(len(codes))
    has_sides = bool((years % 3 != 1).any())
    shape = len(codes), len(span), 3 if has_sides else 1
    cells = place[ages] * shape[1] * shape[2] + (
        years - 3 * span.start if has_sides else years // 3 - span.start
    )
    counts = np.bincount(cells, minlength=np.prod(shape))
    if counts.max() > 1:
        kept = _without_repeats(series, cells, values, log)
        cells, values = cells[kept], values[kept]
        counts = np.bincount(cells, minlength=len(counts))
    groups = [Age(*divmod(int(code), AGE_BASE)) for code in codes]
    if any(each.parts is not None for each in series):
        _note_missing_parts(groups, counts.reshape(shape), label, log)
    grid = np.where(counts, np.bincount(cells, values, len(counts)), np.nan).reshape(shape)
    plain = grid[..., shape[2] // 2]
    opening, closing = (
        GroupedCounts(groups, span, np.where(np.isnan(side), plain, side), label)
        for side in (grid[..., -1], grid[..., 0])
    )
    return _with_explicit_groups(opening, log), _with_explicit_groups(closing, log)


def _concatenated(series: Sequence[CountsSeries], name: str) -> Any:
    arrays = [getattr(each, name) for each in series]
    return np.concatenate(
        [
            np.broadcast_to(0 if array is None else array, each.values.shape).ravel()
            for array, each in zip(arrays, series, strict=True)
        ]
    )


def _without_repeats(
    series: Sequence[CountsSeries], cells: Indices, values: Grid, log: ReadLog
) -> Mask:
    """A mask of the numbers to add up: all parts of a cell, but repeats only if the user says
    so."""
    ends = np.cumsum([each.values.size for each in series])

    def where(at: int) -> str:
        number = int(np.searchsorted(ends, at, side="right"))
        return series[number].where(at - ends[number] + series[number].values.size)

    parts = _concatenated(series, "parts")
    _, first, same = np.unique(cells, True, True)
    if series[0].measure in EXPOSURE_MEASURES and np.array_equal(
        values, values[first[same]], equal_nan=True
    ):
        # Deaths by cause repeat one population, which must not be multiplied unasked.
        parts = np.zeros_like(parts)
    _, first, same = np.unique(cells * (parts.max() + 1) + parts, True, True)
    repeats = np.flatnonzero(first[same] != np.arange(len(cells)))
    kept = np.ones(len(cells), bool)
    are_rates = series[0].measure not in (DEATH_MEASURES[0], *EXPOSURE_MEASURES)
    if len(repeats):
        agree = np.array_equal(values[repeats], values[first[same[repeats]]], equal_nan=True)
        choices = {"add": not are_rates, "once": agree}
        offered = {name: text for name, text in CHOICES["duplicates"].items() if choices[name]}
        shown = tuple(
            f"{where(first[same[at]])}; {where(at)}, for the same age and year"
            for at in repeats[:MAX_CELLS]
        )
        check = Check(
            DUPLICATES,
            "Some cells are given twice or more.",
            shown,
            len(repeats),
        )
        text = f"There are duplicate cells. {shown[0]}."
        answer = offered and log.ask(
            "duplicates",
            f"{text} If that is a mistake, correct the file. If not, what should be done?",
            offered,
            check=check,
        )
        if not answer or answer not in offered:
            raise FailedCheckError(f"{text} Keep one of each.", check)
        kept[repeats] = answer == "add"
        done = "added up" if answer == "add" else "counted once"
        log.note(
            f"Duplicate cells in {joined_labels(each.layout.label for each in series)} were {done}."
        )
    if are_rates and np.bincount(cells[kept]).max() > 1:
        raise DataError(
            f"{series[0].layout.label} has rates in parts, which cannot be added. Give deaths."
        )
    return kept


def _note_missing_parts(groups: list[Age], counts: Indices, label: str, log: ReadLog) -> None:
    closed = counts[[group.last != OPEN for group in groups]]
    if short := int(((closed > 0) & (closed < closed.max(initial=0))).sum()):
        log.note(
            f"In {label}, the rows of each age and year were added up. Fewer than the usual "
            f"{closed.max()} were found in {counted(short, 'cell')}."
        )


def _with_explicit_groups(table: GroupedCounts, log: ReadLog) -> GroupedCounts:
    """The table with an end to every group, where its labels do not give one."""
    groups, values = list(table.groups), table.values
    if REMAINING_AGES in groups:
        rest, values = values[-1], values[:-1]
        groups.pop()
        ends = np.array(
            [[0 if group.last == OPEN else group.last + 1] for group in groups] or [[0]]
        )
        starts = np.where(np.isnan(values), 0, ends[: len(values)]).max(axis=0, initial=0)
        for start in np.unique(starts[~np.isnan(rest) & (starts < OPEN)]):
            groups.append(Age(int(start), OPEN))
            values = np.vstack([values, np.where(starts == start, rest, np.nan)])
    widths = [group.last - group.first + 1 for group in groups if group.last != OPEN]
    if len(widths) > 1 and groups[0].first == 0 and widths[0] > max(20, 2 * max(widths[1:])):
        # "Under 60" is open at its young end, and ungrouping it would invent children.
        log.note(f"left out the group {groups[0]}, which is too wide to ungroup.", table.label)
        groups, values = groups[1:], values[1:]
    if not groups:
        raise DataError(f"{table.label} has no numbers by age. Check its column of ages.")
    firsts = [group.first for group in groups]
    is_open = any(group.last == OPEN for group in groups)
    plain = all(group.last in (group.first, OPEN) for group in groups)
    text = f"The last age of {table.label} is {firsts[-1]}. What does it stand for?"
    if plain and len(groups) > 2 and (np.diff(firsts)[firsts[0] == 0 :] > 1).all():
        steps = ", ".join(map(str, firsts[:4]))
        ask = f"The ages of {table.label} go {steps} and so on. What are they?"
        if log.ask("age_steps", ask, assumed="groups" if is_open else None) == "groups":
            is_open = is_open or log.ask("last_age", text) == "open"
            stops = [*firsts[1:], OPEN + 1 if is_open else min(2 * firsts[-1] - firsts[-2], OPEN)]
            groups = [Age(first, stop - 1) for first, stop in zip(firsts, stops, strict=True)]
    elif not is_open and log.ask("last_age", text, assumed="closed") == "open":
        groups[-1] = Age(firsts[-1], OPEN)
    return replace(table, groups=groups, values=values)


def by_single_age(
    table: GroupedCounts, log: ReadLog, lives: SingleAgeCounts | None = None
) -> SingleAgeCounts:
    """The table by single ages, with any groups ungrouped.

    `lives`, for the same years, gives deaths the shape of the population within each group.
    """
    known = ~np.isnan(table.values)
    listed_groups = _partition(table.groups, np.ones(len(table.groups), bool))
    if len(listed_groups) == len(table.groups):
        eras = [(np.arange(len(table.years)), listed_groups)]
    else:
        # Groups overlap, and those that have numbers may change from year to year.
        patterns, era = np.unique(known, axis=1, return_inverse=True)
        eras = [
            (np.flatnonzero(era.ravel() == number), _partition(table.groups, pattern))
            for number, pattern in enumerate(patterns.T)
        ]
    used = [
        table.groups[row]
        for row in sorted({row for _, rows in eras for row in rows} or listed_groups)
    ]
    last = max(
        used,
        key=lambda group: (group.first if group.last == OPEN else group.last, group.last != OPEN),
    )
    ages = range(min(used).first, (last.first if last.last == OPEN else last.last) + 1)
    values = np.full((len(ages), len(table.years)), np.nan)
    placed, was_grouped = np.zeros(known.shape, bool), False
    for columns, rows in eras:
        rows = [row for row in rows if table.groups[row].last != OPEN or table.groups[row] == last]
        placed[_block(rows, columns)] = True
        firsts = [table.groups[row].first - ages.start for row in rows]
        values[_block(firsts, columns)] = table.values[_block(rows, columns)]
        closed = [row for row in rows if table.groups[row].last != OPEN]
        if any(table.groups[row].last > table.groups[row].first for row in closed):
            was_grouped = True
            groups = [table.groups[row] for row in closed]
            span = range(groups[0].first, groups[-1].last + 1)
            offset = (
                None
                if lives is None
                else np.array([lives.total(Age(a, a)) for a in span])[:, columns]
            )
            found = ungroup(table.values[_block(closed, columns)], groups, offset)
            values[positions(ages, span_of(span)), columns] = found
    if (left := known & ~placed).any():
        names = listed(str(table.groups[row]) for row in np.flatnonzero(left.any(axis=1)))
        years = runs(np.array(table.years)[left.any(axis=0)].tolist())
        log.note(f"left out {names} in {years}, which overlap finer ages.", table.label)
    return SingleAgeCounts(ages, last.last == OPEN, table.years, values, was_grouped)


def _partition(groups: list[Age], known: Mask) -> list[int]:
    """The rows of the finest groups that do not overlap, by age."""
    taken, rows = np.zeros(OPEN + 1, bool), []
    order = sorted(
        np.flatnonzero(known).tolist(),
        key=lambda n: (groups[n].last == OPEN, groups[n].last - groups[n].first),
    )
    for row in order:
        first, last = groups[row]
        if not taken[first : last + 1].any():
            taken[first : last + 1] = True
            rows.append(row)
    return sorted(rows, key=groups.__getitem__)


def _block(rows: list[int], columns: Indices) -> tuple[Indices, Indices]:
    return np.array(rows, np.intp)[:, None], columns
