"""A portfolio: an extract's records, and the lives prepared from them."""

import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Progress, Span, span_of
from mortality_core.data.records import FACTOR, Records
from mortality_core.errors import DataError, SettingsError
from mortality_core.portfolio.preparation import (
    INSTANT,
    PreparedLives,
    checked_ages,
    prepared,
    size_limits,
    windowed,
)
from mortality_core.readers.formats.files import opened
from mortality_core.readers.records.extract_answers import LivesAnswers
from mortality_core.readers.records.extracts import read_lives

NO_YEAR = 2000
"""Where all time falls, for records that have no calendar."""


@dataclass(frozen=True, eq=False)
class Portfolio:
    name: str
    notes: tuple[str, ...]
    records: Records = field(repr=False)
    _study: PreparedLives = field(repr=False)
    _lives: pd.DataFrame = field(repr=False)
    _reconciliation: pd.DataFrame = field(repr=False)

    @property
    def lives(self) -> pd.DataFrame:
        """By row of the file: entry_age, exit_age, died, born, amount, and each factor."""
        names = {f"{FACTOR}: {n}": n for n in self.factors if n not in self._lives}
        return self._lives.rename(columns=names)

    @property
    def reconciliation(self) -> pd.DataFrame:
        """By row of the file: its outcome, the reason, and any row that it was merged into."""
        return self._reconciliation.copy(deep=False)

    @property
    def factors(self) -> list[str]:
        parts = (column.partition(": ") for column in self._lives.columns)
        return [name for kind, _, name in parts if kind == FACTOR]

    @property
    def has_amounts(self) -> bool:
        return "amount" in self._lives

    @cached_property
    def has_years(self) -> bool:
        return bool(self.records.table["born"].notna().any())

    @cached_property
    def last_day(self) -> pd.Timestamp:
        """Of any life's time, rounded up."""
        end = float((self._lives["born"] + self._lives["exit_age"]).max())
        starts = self.records.new_years(years := np.arange(int(end) - 1, int(end) + 3))
        days = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(float)
        day: int = math.ceil(float(np.interp(end, starts, days)) - 1e-4)
        return pd.Timestamp(day, unit="D")

    @cached_property
    def extent(self) -> tuple[Span, Span]:
        """The whole ages that the lives lie between, and their first and last year."""
        ages, years = extent(self.records, lives_of(self))
        return (ages.start, ages.stop), span_of(years)

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(f"{self.records.fingerprint}{self._study}".encode()).hexdigest()

    def prepare(
        self,
        *,
        match_on: Iterable[str] | None = None,
        reject_heaped_births: bool = False,
        revaluation: float = 0.0,
        size_bands: int | Sequence[float] = 3,
        ages: Sequence[float] | None = None,
        dates: Sequence[object] | None = None,
        progress: Progress | None = None,
    ) -> "Portfolio":
        """Prepare the records afresh.

        Records are one life's if they share birth, sex and any key in `match_on`, such as
        "member number" or "surname + postcode". `revaluation` is the yearly increase that the
        amounts of those who have left are brought up to date by. `size_bands` is a number of
        equal bands, or their limits. The study runs between two exact `ages` and two `dates`.
        """
        settings = match_on, reject_heaped_births, revaluation, size_bands, ages, dates
        return portfolio_of(self.records, PreparedLives.checked(self.records, *settings), progress)

    def at_all_ages(self) -> "Portfolio":
        """Without the study's limits of age, and with the same size bands."""
        study = replace(self._study, ages=checked_ages(None))
        if study == self._study:
            return self
        if self.has_amounts:
            limits = size_limits(lives_of(self)["amount"].to_numpy(), study.size_bands)
            study = replace(study, size_bands=limits.tolist())
        return portfolio_of(self.records, study)

    def summary(self) -> pd.DataFrame:
        """By outcome and reason: the rows, and how many of them record a death."""
        table = self._reconciliation.assign(deaths=self.records.table["died"].to_numpy())
        groups = table.groupby(["outcome", "reason"], observed=True)["deaths"]
        return pd.DataFrame({"rows": groups.size(), "deaths": groups.sum()})

    def totals(self) -> "pd.Series[float]":
        """The lives, deaths and years of exposure in the study."""
        lives = self._lives
        exposure = (lives["exit_age"] - lives["entry_age"]).sum()
        return pd.Series({"lives": len(lives), "deaths": lives["died"].sum(), "exposure": exposure})


def portfolio_of(
    records: Records, study: PreparedLives | None = None, progress: Progress | None = None
) -> Portfolio:
    study = study or PreparedLives.checked(records, None, False, 0.0, 3, None, None)
    lives, reconciliation, notes = prepared(records, study, progress)
    return Portfolio(records.name, (*records.notes, *notes), records, study, lives, reconciliation)


def read_portfolio(
    *paths: str | PathLike[str], postcodes: Mapping[str, str] | None = None, **answers: Any
) -> Portfolio:
    """Read one row for each member or policy, and prepare it with the usual options.

    A second file, or `postcodes`, gives each postcode's group. What the file leaves open raises a
    DataError that names the keyword to answer with: `columns`, `date_order`, `century`, `dead`,
    `extract_date`, `sex_codes`, `sheet`, `decimal` or `encoding`.
    """
    checked = LivesAnswers.checked(answers)
    if not paths or not all(isinstance(path, str | PathLike) for path in paths):
        raise SettingsError("Give the path of a file with one row for each member.")
    if postcodes is not None and not isinstance(postcodes, Mapping | pd.Series):
        raise SettingsError("postcodes must map each postcode to its group. Give a file as a path.")
    with opened([Path(path) for path in paths]) as files:
        reading = read_lives(files, checked, None if postcodes is None else dict(postcodes))
    if reading.records is None:
        raise reading.error or DataError("Nothing could be read.")
    return portfolio_of(reading.records)


def lives_of(portfolio: object, ages: object = None) -> pd.DataFrame:
    """Between two exact ages, if given. Never empty."""
    if not isinstance(portfolio, Portfolio):
        raise DataError(
            f"The lives are a {type(portfolio).__name__}, not a portfolio. Use read_portfolio."
        )
    lives = portfolio._lives if ages is None else windowed(portfolio._lives, *checked_ages(ages))
    if lives.empty:
        raise DataError("Nobody is observed within these ages and dates. Widen them.")
    return lives


def extent(records: Records, lives: pd.DataFrame) -> tuple[range, range]:
    """The ages and the years in which there is any time."""
    entry, leaving = lives["entry_age"] + INSTANT, lives["exit_age"] - INSTANT
    ages = range(int(entry.min()), int(leaving.max()) + 1)
    if lives["born"].isna().all():
        return ages, range(NO_YEAR, NO_YEAR + 1)
    times = (lives["born"] + entry).min(), (lives["born"] + leaving).max()
    near = np.arange(int(times[0]) - 1, int(times[1]) + 3)
    first, last = near[np.searchsorted(records.new_years(near), times, "right") - 1].tolist()
    return ages, range(first, last + 1)


def levels_of(portfolio: Portfolio, lives: pd.DataFrame, factor: object) -> pd.Categorical:
    if not portfolio.factors:
        raise SettingsError(f"There is no factor {factor!r}: these records have none.")
    column = lives[f"{FACTOR}: {options.one_of('A factor', factor, portfolio.factors)}"]
    levels = pd.Categorical(column)
    # Dropping unused levels sorts the lives, which is slow and seldom needed.
    all_used = all((levels.codes == code).any() for code in range(len(levels.categories)))
    return levels if all_used else levels.remove_unused_categories()


def weights_of(lives: pd.DataFrame, amounts: object) -> Grid:
    if not options.flag("amounts", amounts):
        return np.ones(len(lives))
    if "amount" not in lives:
        raise SettingsError("These records have no amounts. Count by lives.")
    return np.asarray(lives["amount"], dtype=np.float64)
