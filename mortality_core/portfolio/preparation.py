"""From records to lives (the book's chapter 2). Every record ends as kept, merged or rejected."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mortality_core import options
from mortality_core.arrays import Grid, Progress
from mortality_core.data.records import FACTOR, FAULTS, Records, days_of
from mortality_core.errors import SettingsError
from mortality_core.portfolio import matching
from mortality_core.portfolio.date_heaping import heaped_days
from mortality_core.readers.records.extract_answers import iso_date
from mortality_core.readers.records.fields import banded
from mortality_core.wording import counted

OUTCOMES = ("kept", "merged", "rejected")
HEAPED, CONFLICT, SUDDEN, UNSEEN, OUTSIDE, DUPLICATE = OWN_REASONS = (
    "Born on a heaped date",
    "Duplicates disagree about death",
    "Died with no time observed",
    "No time observed",
    "Outside the study’s ages or dates",
    "Duplicate of another row",
)
REASONS = (*FAULTS, *OWN_REASONS)
SIZE = "size"
MAX_AGE = 120
INSTANT = 1e-9
"""Of a year. Times closer than this are the same moment, apart from rounding."""


ExactAges = Sequence[float] | NDArray[Any] | pd.Index
"""The youngest and the oldest exact age, or a run of whole ages that has them as its ends."""


@dataclass(frozen=True)
class PreparationOptions:
    """The checked options of `Portfolio.prepare`."""

    passes: Sequence[Sequence[str]]
    reject_heaped_births: bool
    revaluation: float
    size_bands: int | list[float]
    ages: tuple[float, float]
    times: tuple[float, float]

    @classmethod
    def checked(
        cls,
        records: Records,
        match_on: object,
        reject_heaped_births: object,
        revaluation: object,
        size_bands: object,
        ages: object,
        dates: object,
    ) -> "PreparationOptions":
        bands: int | list[float]
        if isinstance(size_bands, Iterable):
            bands = sorted(options.number("A limit in size_bands", v, 0, 1e15) for v in size_bands)
        else:
            bands = options.whole_number("size_bands", size_bands, 1, 20)
        return cls(
            matching.checked_keys(records, match_on),
            options.flag("reject_heaped_births", reject_heaped_births),
            options.number("revaluation", revaluation, -0.1, 0.3),
            bands,
            checked_ages(ages),
            _checked_times(records, dates),
        )


def checked_ages(ages: object) -> tuple[float, float]:
    if ages is None:
        return 0, MAX_AGE
    youngest, oldest = options.ends_of("ages", ages, "(60, 105)")
    first = options.number("The first of ages", youngest, 0, MAX_AGE)
    return first, options.number("The last of ages", oldest, first, 200)


def _checked_times(records: Records, dates: object) -> tuple[float, float]:
    """The study's first and last day, as calendar times in years."""
    if dates is None:
        return -np.inf, np.inf
    if records.table["born"].isna().all():
        raise SettingsError("These records have no calendar time, so they take no dates.")
    if len(ends := options.as_list(dates)) != 2:
        raise SettingsError(f"dates cannot be {dates!r}. Give the first day and the last.")
    times = []
    for date in (iso_date("A date in dates", each) for each in ends):
        starts = np.array([date.year, date.year + 1])
        days = (starts - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(float)
        day = float(np.datetime64(date, "D").astype(np.int64))
        times.append(float(np.interp(day, days, records.new_years(starts))))
    if times[0] >= times[1]:
        raise SettingsError(f"dates cannot be {dates!r}. Give the earlier one first.")
    return times[0], times[1]


def windowed(lives: pd.DataFrame, youngest: Grid | float, oldest: Grid | float) -> pd.DataFrame:
    """The lives' time between these ages. Any with none is dropped, and a later death unseen."""
    leaving = lives["exit_age"].to_numpy()
    entry, stop = np.fmax(lives["entry_age"].to_numpy(), youngest), np.fmin(leaving, oldest)
    cut = lives.assign(
        entry_age=entry, exit_age=stop, died=lives["died"] & (leaving <= stop + INSTANT)
    )
    seen = stop > entry + INSTANT
    return cut if seen.all() else cut[seen]


def prepared(
    records: Records, preparation: PreparationOptions, progress: Progress | None
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Prepare records, and return the lives, the reconciliation of every row, and notes."""
    reasons = records.table["fault"].cat.codes.to_numpy().astype(np.int8)
    table, merged_into, notes = (
        records.table[reasons == 0],
        np.zeros(len(reasons), np.int64),
        list[str](),
    )

    def excluding(lives: pd.DataFrame, mask: np.ndarray, reason: str) -> pd.DataFrame:
        reasons[lives.index[mask]] = REASONS.index(reason)
        return lives[~mask] if mask.any() else lives

    if preparation.reject_heaped_births and records.is_dated:
        born = table["born"].to_numpy()
        table = excluding(table, np.isin(days_of(born), heaped_days(born).index), HEAPED)
    table = table.assign(person=matching.persons(table, preparation.passes))
    if progress:
        progress(0.5)
    mask = matching.conflicts(*(table[n].to_numpy() for n in ("person", "exit_age", "died")))
    table = excluding(table, mask, CONFLICT)
    if "amount" in table and preparation.revaluation:
        table = table.assign(amount=_revalued(table, preparation.revaluation))
    first = matching.spells(*(table[n].to_numpy() for n in ("person", "entry_age", "exit_age")))
    later = first != np.arange(len(table))
    merged_into[table.index[later]] = table["row"].to_numpy()[first[later]]
    lives = excluding(_merged(table, first, records, notes), later, DUPLICATE)
    if later_spells := len(lives) - lives["person"].nunique():
        notes.append(
            f"Kept as later spells of a life already seen: {counted(later_spells, 'record')}."
        )

    instant = (lives["exit_age"] - lives["entry_age"]).to_numpy() <= INSTANT
    if sudden := int((instant & lives["died"]).sum()):
        notes.append(f"Left out for having no time observed: {counted(sudden, 'death')}.")
    reasons[lives.index[instant]] = np.where(
        lives["died"][instant], *map(REASONS.index, (SUDDEN, UNSEEN))
    )
    lives = lives[~instant].assign(first_age=lives["entry_age"][~instant])
    start, end = (time - lives["born"].to_numpy() for time in preparation.times)
    inside = windowed(lives, np.fmax(start, preparation.ages[0]), np.fmin(end, preparation.ages[1]))
    reasons[lives.index.difference(inside.index)] = REASONS.index(OUTSIDE)

    outcomes = np.select([reasons == 0, reasons == REASONS.index(DUPLICATE)], [0, 1], 2)
    reconciliation = pd.DataFrame(
        {
            "outcome": pd.Categorical.from_codes(outcomes, pd.Index(OUTCOMES)),
            "reason": pd.Categorical.from_codes(reasons, pd.Index(REASONS)),
            "merged_into": np.where(merged_into > 0, merged_into, np.nan),
        },
        pd.Index(records.table["row"]),
    )
    return _with_factors(inside, records, preparation), reconciliation, notes


def _revalued(table: pd.DataFrame, rate: float) -> "pd.Series[float]":
    """Amounts raised from each exit to the last, as those of the living have been."""
    left = table["born"] + table["exit_age"]
    if left.isna().all():
        raise SettingsError(
            "Revaluation needs calendar time, and these records have none. Set it to 0."
        )
    return pd.Series(table["amount"] * (1 + rate) ** (left.max() - left).fillna(0))


def _merged(
    table: pd.DataFrame, first: np.ndarray, records: Records, notes: list[str]
) -> pd.DataFrame:
    """The records, with each spell's totals on its first, and the factors of its largest."""
    size = len(table)
    counts, leaving = np.bincount(first, minlength=size), table["exit_age"].to_numpy().copy()
    np.maximum.at(leaving, first, leaving.copy())
    changes = {
        "exit_age": leaving,
        "died": np.bincount(first, table["died"], size) > 0,
        "records": counts,
    }
    amounts = table["amount"].to_numpy() if "amount" in table else np.zeros(size)
    if "amount" in table:
        changes["amount"] = np.bincount(first, amounts, size)
        entry = table["entry_age"].to_numpy()
        shorter = (entry - entry[first]) + (leaving[first] - table["exit_age"].to_numpy()) > 1
        if uneven := len(np.unique(first[shorter])):
            notes.append(
                f"For {uneven:,} of the lives, merged records differ in time by over a year. Their "
                "amounts are added for the whole time, which overstates exposure by amounts."
            )
    rows = np.flatnonzero(counts[first] > 1)
    rows, largest = rows[np.argsort(amounts[rows], kind="stable")], np.arange(size)
    largest[first[rows]] = rows
    for name, column in records.named(FACTOR).items():
        codes = table[column].cat.codes.to_numpy()
        changes[column] = table[column].array.take(largest)
        if differ := len(np.unique(first[codes != codes[first]])):
            notes.append(
                f"Duplicates disagree about {name} for {differ:,} of the lives. The record with "
                "the largest amount decides."
            )
    return table.assign(**changes)


def size_limits(amounts: Grid, bands: int | list[float]) -> Grid:
    """The amounts that divide the size bands."""
    if isinstance(bands, list):
        return np.array(bands)
    return np.asarray(np.quantile(amounts, np.arange(1, bands) / bands))


def _with_factors(
    lives: pd.DataFrame, records: Records, preparation: PreparationOptions
) -> pd.DataFrame:
    """The lives by row of the file, with their factors and their size band."""
    factors = {f"{FACTOR}: {n}": lives[c] for n, c in records.named(FACTOR).items()}
    columns = ["entry_age", "exit_age", "died", "born", "first_age", "records"]
    if "amount" in lives:
        columns.append("amount")
    if "amount" in lives and len(lives) and preparation.size_bands not in (1, []):
        amounts = lives["amount"].to_numpy()
        limits = size_limits(amounts, preparation.size_bands)
        name = SIZE if f"{FACTOR}: {SIZE}" not in factors else f"{SIZE} of amount"
        factors[f"{FACTOR}: {name}"] = pd.Series(banded(amounts, limits), lives.index)
    used = {name: column.cat.remove_unused_categories() for name, column in factors.items()}
    return lives[columns].assign(**used).set_axis(pd.Index(lives["row"]))
