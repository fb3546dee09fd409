"""Signs that deaths and exposures are not what they seem. Nothing here changes a number."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mortality_core.arrays import Grid, Mask, ratio
from mortality_core.errors import DataError
from mortality_core.wording import counted, named_runs, no_data_note

NEGATIVE, DUPLICATES, SWAPPED, TOO_HIGH = "negative", "duplicates", "swapped", "too_high"
TOO_LOW, UNEXPOSED, GAPS, JUMPS = "too_low", "unexposed", "gaps", "jumps"
MAX_CELLS = 50
_MAX_TIMES_BENCHMARK = 30
"""Times the benchmark. The worst year in 19 countries, for Icelandic men in 1846, is 14."""
_MAX_JUMP = 0.25


@dataclass(frozen=True)
class Check:
    """A finding about the data, with the cells that it concerns."""

    name: str
    text: str
    cells: tuple[str, ...] = ()
    """The first of the cells concerned, in words."""
    count: int = 0


class FailedCheckError(DataError):
    """A refusal that carries the check behind it, so that a page can list the cells."""

    def __init__(self, message: str, check: Check | None = None) -> None:
        super().__init__(message)
        self.check = check


def _check(name: str, text: str, wrong: Mask, describe: Callable[[int, int], str]) -> Check:
    cells = tuple(describe(row, column) for column, row in np.argwhere(wrong.T)[:MAX_CELLS])
    return Check(name, text, cells, int(wrong.sum()))


def _as_text(value: float) -> str:
    return "missing" if np.isnan(value) else f"{value:,.2f}".rstrip("0").rstrip(".")


def _cell_describer(
    deaths: Grid, exposure: Grid, ages: range, years: range
) -> Callable[[int, int], str]:
    """A function that words the counts of the cell at a row and a column."""
    return lambda row, column: (
        f"Age {ages[row]} in {years[column]}: deaths {_as_text(deaths[row, column])}, "
        f"exposure {_as_text(exposure[row, column])}"
    )


def _actual_and_benchmark(deaths: Grid, exposure: Grid, ages: Any) -> tuple[float, float]:
    """The total deaths, and those expected at the rates of a rich country in about 1990."""
    age = np.asarray(ages, float)[:, None]
    benchmark = np.minimum(0.0006 + 0.02 * np.exp(-2 * age) + np.exp(-10.3 + 0.095 * age), 0.7)
    known = np.isfinite(deaths) & (exposure > 0)
    return float(deaths[known].sum()), float((benchmark * exposure)[known].sum())


def swapped(deaths: Grid, exposure: Grid, ages: range, years: range) -> Check | None:
    """A finding if deaths and exposure look swapped.

    Only the very oldest, or a cell with a life or two, can have more deaths than years lived.
    """
    young = (np.array(ages) < max(95, ages[0] + 1))[:, None] & (deaths + exposure > 0)
    above = young & (deaths > exposure)
    if 2 * above.sum() > young.sum() and deaths[above].sum() > 2 * exposure[above].sum() + 10:
        text = f"Deaths exceed exposure in {above.sum():,} of {counted(int(young.sum()), 'cell')}."
        return _check(SWAPPED, text, above, _cell_describer(deaths, exposure, ages, years))
    return None


def rates_too_high(
    rates: Grid, exposure: Grid, ages: Grid, labels: Sequence[object], years: range
) -> Check | None:
    """A finding if rates that state no unit are too high to be per 1."""
    deaths, expected = _actual_and_benchmark(rates * exposure, exposure, ages)
    if deaths <= _MAX_TIMES_BENCHMARK * expected and deaths <= np.nansum(exposure):
        return None
    text = f"Taken as per 1, the rates are {deaths / expected:,.0f} times what is usual."
    return _check(
        TOO_HIGH,
        text,
        rates > min(1, np.nanmedian(rates) * 0.999),
        lambda row, column: f"Age {labels[row]} in {years[column]}: {rates[row, column]:g}",
    )


def data_warnings(
    deaths: Grid, exposure: Grid, ages: range, years: range, is_open: bool
) -> Iterator[Check]:
    """The findings that deserve a look, but do not stop the data from being used."""
    counts = _cell_describer(deaths, exposure, ages, years)
    died, expected = _actual_and_benchmark(deaths, exposure, ages)
    if died > _MAX_TIMES_BENCHMARK * expected + 10:
        text = (
            f"Death rates are {died / expected:,.0f} times what is usual. Are rates per 1,000 "
            "taken as per 1, or is the exposure in thousands?"
        )
        yield _check(TOO_HIGH, text, ratio(deaths, exposure) > died / np.nansum(exposure), counts)
    elif expected > _MAX_TIMES_BENCHMARK * died + 10:
        text = "Death rates are far below what is usual. Are the deaths rates, or in thousands?"
        yield Check(TOO_LOW, text)
    if 4 * ((deaths > 0) & (deaths < 0.2) & (exposure % 1 > 0)).sum() > deaths.size > 50:
        text = (
            "Many cells hold a small fraction of a death. If the counts are in thousands, say so "
            "in their headings, or every band will be far too wide."
        )
        yield Check("fractions", text)
    if (unexposed := (deaths > 0) & (exposure == 0)).any():
        text = "Some cells have deaths without exposure, and are left out of every estimate."
        yield _check(UNEXPOSED, text, unexposed, counts)
    if (gaps := np.isnan(deaths) | np.isnan(exposure)).any():
        yield _check(GAPS, _gaps_text(gaps, ages, years), gaps, counts)
    single = len(ages) - 1 if is_open else len(ages)
    yield from _jumps(deaths[:single], exposure[:single], ages, years)
    if not is_open and ages[-1] >= 80 and len(ages) > 1:
        last, before = np.nansum(exposure[-1]), np.nansum(exposure[-2])
        if last > 1.25 * before + 50:
            yield Check(
                "open_age",
                f"Age {ages[-1]} has more exposure than age {ages[-2]}, and is read as a single "
                f"age. If it is the open group {ages[-1]}+, say that the last age is open.",
            )


def _gaps_text(gaps: Mask, ages: range, years: range) -> str:
    """Which whole years and ages are missing, and whether other cells are too."""
    absent_years, absent_ages = gaps.all(axis=0), gaps.all(axis=1)
    said = []
    if absent_years.any():
        said.append(no_data_note(np.array(years)[absent_years]))
    if absent_ages.any():
        said.append(f"There are no data at {named_runs('age', np.array(ages)[absent_ages])}.")
    if gaps[np.ix_(~absent_ages, ~absent_years)].any():
        said.append(f"Some {'other ' if said else ''}cells are missing.")
    return " ".join([*said, "What is missing is not taken as zero."])


def _jumps(deaths: Grid, exposure: Grid, ages: range, years: range) -> Iterator[Check]:
    """A finding if a cohort's exposure does not follow from the year before, less its deaths."""
    before, after = exposure[:-1, :-1], exposure[1:, 1:]
    expected = np.maximum(before - (deaths[:-1, :-1] + deaths[1:, 1:]) / 2, 0)
    size = np.maximum(expected, after)
    jumps = np.abs(after - expected) > np.maximum(_MAX_JUMP * size, 5 * np.sqrt(size) + 10)
    if jumps.any():
        text = (
            f"A cohort’s exposure moves by over {_MAX_JUMP:.0%} in a year, beyond its deaths. "
            "Migration, new members or a changed border can do that, and so can a typing error."
        )
        yield _check(
            JUMPS,
            text,
            jumps,
            lambda row, column: (
                f"Age {ages[row + 1]} in {years[column + 1]}: exposure "
                f"{_as_text(after[row, column])}, after {_as_text(before[row, column])} before"
            ),
        )
