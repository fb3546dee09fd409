"""A portfolio: an extract's records, and the lives prepared from them."""

import datetime
import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Progress, Span, span_of
from mortality_core.data.records import FACTOR, HASHED_KINDS, Records
from mortality_core.errors import DataError, SettingsError
from mortality_core.portfolio import matching
from mortality_core.portfolio.preparation import (
    INSTANT,
    ExactAges,
    PreparationOptions,
    checked_ages,
    prepared,
    size_limits,
    windowed,
)
from mortality_core.readers.formats.files import opened
from mortality_core.readers.records.extract_answers import LivesAnswers, ReadPortfolioOptions
from mortality_core.readers.records.extracts import read_lives
from mortality_core.results import Result
from mortality_core.wording import Refusal

NO_YEAR = 2000
"""Where all time falls, for records that have no calendar."""


@dataclass(frozen=True, eq=False)
class Portfolio(Result):
    """An extract's records, and the lives that were prepared from them.

    Make one with `read_portfolio` or `sample_portfolio`.

    Attributes
    ----------
    name
        What the extract is called.
    notes
        What was assumed in reading and preparing it.
    """

    name: str
    notes: tuple[str, ...]
    records: Records = field(repr=False)
    _options: PreparationOptions = field(repr=False)
    _lives: pd.DataFrame = field(repr=False)
    _reconciliation: pd.DataFrame = field(repr=False)

    @property
    def lives(self) -> pd.DataFrame:
        """By row of the file: `entry_age`, `exit_age`, `died`, `born`, `amount` and each factor."""
        names = {f"{FACTOR}: {n}": n for n in self.factors if n not in self._lives}
        return self._lives.rename(columns=names)

    @property
    def reconciliation(self) -> pd.DataFrame:
        """By row of the file: its `outcome`, the `reason`, and any row it was `merged_into`."""
        return self._reconciliation.copy(deep=False)

    @property
    def factors(self) -> list[str]:
        """The names of the risk factors, among them "size" if there are bands of amount."""
        parts = (column.partition(": ") for column in self._lives.columns)
        return [name for kind, _, name in parts if kind == FACTOR]

    @property
    def has_amounts(self) -> bool:
        """Whether the records have amounts."""
        return "amount" in self._lives

    @cached_property
    def has_years(self) -> bool:
        """Whether the records have calendar time, and not only ages."""
        return bool(self.records.table["born"].notna().any())

    @cached_property
    def last_day(self) -> pd.Timestamp:
        """The last day on which any life is observed, if the records have calendar time."""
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
        """A hash of the records and of how they were prepared."""
        # Exported workbooks quote it, so the text must not follow the name of a class.
        text = ", ".join(f"{name}={value!r}" for name, value in asdict(self._options).items())
        return hashlib.sha256(f"{self.records.fingerprint}Study({text})".encode()).hexdigest()

    @property
    def source(self) -> str:
        """Where the records came from."""
        return self.records.source

    @property
    def default_match_on(self) -> list[str]:
        """The keys that `prepare` matches on unless it is given others."""
        return matching.default_keys(self.records)

    @property
    def match_keys(self) -> list[str]:
        """The keys to choose `match_on` from: each heading that identifies, and the defaults."""
        return list(dict.fromkeys([*self.records.named(*HASHED_KINDS), *self.default_match_on]))

    def prepare(
        self,
        *,
        match_on: Iterable[str] | None = None,
        reject_heaped_births: bool = False,
        revaluation: float = 0.0,
        size_bands: int | Sequence[float] = 3,
        ages: ExactAges | None = None,
        dates: Sequence[str | datetime.date] | None = None,
        progress: Progress | None = None,
    ) -> "Portfolio":
        """Prepare the lives again, always starting from the records.

        Parameters
        ----------
        match_on
            Headings, such as `["member number", "surname + postcode"]`. Records are one life's if
            they share birth, sex and any of these keys. By default each identifier, and names with
            postcode.
        reject_heaped_births
            Whether to reject records whose date of birth is far commoner than those around it.
        revaluation
            The yearly increase, from −0.1 to 0.3, that brings the amounts of those who have left up
            to date.
        size_bands
            A number of equal bands of amount, from 1 to 20, or their limits. The factor is "size".
        ages
            Two exact ages, such as (60, 105), between which time and deaths count. They are not an
            inclusive pair of whole ages. By default all.
        dates
            The first and the last day of the study, such as "2005-01-01". By default all.
        progress
            Called with the share of the work that is done.

        Returns
        -------
        Portfolio
            Every row ends as kept, merged or rejected, with one reason.

        References
        ----------
        Macdonald, Richards and Currie (2018), chapter 2.

        Examples
        --------
        >>> lives = mc.sample_portfolio(members=2000).prepare(reject_heaped_births=True)
        >>> int(lives.summary().loc[("rejected", "Born on a heaped date"), "rows"])
        21
        """
        settings = match_on, reject_heaped_births, revaluation, size_bands, ages, dates
        return portfolio_of(
            self.records, PreparationOptions.checked(self.records, *settings), progress
        )

    def at_all_ages(self) -> "Portfolio":
        """The portfolio without the study's limits of age, and with the same size bands.

        :meta private:
        """
        preparation = replace(self._options, ages=checked_ages(None))
        if preparation == self._options:
            return self
        if self.has_amounts:
            limits = size_limits(lives_of(self)["amount"].to_numpy(), preparation.size_bands)
            preparation = replace(preparation, size_bands=limits.tolist())
        return portfolio_of(self.records, preparation)

    def summary(self) -> pd.DataFrame:
        """What became of the rows of the file.

        Returns
        -------
        pandas.DataFrame
            By outcome and reason: the `rows`, and how many of them record `deaths`.
        """
        table = self._reconciliation.assign(deaths=self.records.table["died"].to_numpy())
        groups = table.groupby(["outcome", "reason"], observed=True)["deaths"]
        return pd.DataFrame({"rows": groups.size(), "deaths": groups.sum()})

    def totals(self) -> "pd.Series[float]":
        """The size of the study.

        Returns
        -------
        pandas.Series
            The `lives`, `deaths` and years of `exposure`.
        """
        lives = self._lives
        exposure = (lives["exit_age"] - lives["entry_age"]).sum()
        return pd.Series({"lives": len(lives), "deaths": lives["died"].sum(), "exposure": exposure})

    def _subject(self) -> str:
        return self.name

    def _key_figures(self) -> dict[str, object]:
        lives, deaths, exposure = self.totals()
        return {"lives": int(lives), "deaths": int(deaths), "exposure": exposure}


def portfolio_of(
    records: Records,
    preparation: PreparationOptions | None = None,
    progress: Progress | None = None,
) -> Portfolio:
    """A portfolio of these records, prepared with the default options unless others are given."""
    preparation = preparation or PreparationOptions.checked(
        records, None, False, 0.0, 3, None, None
    )
    lives, reconciliation, notes = prepared(records, preparation, progress)
    return Portfolio(
        records.name, (*records.notes, *notes), records, preparation, lives, reconciliation
    )


def read_portfolio(
    *paths: str | PathLike[str],
    postcodes: Mapping[str, str] | None = None,
    **answers: Unpack[ReadPortfolioOptions],
) -> Portfolio:
    """Read an extract with a row for each member or policy, and prepare it with the defaults.

    Parameters
    ----------
    *paths
        The extract, and perhaps a second file that gives each postcode's group.
    postcodes
        Each postcode's group, in place of that second file.
    **answers
        What the file leaves open raises a DataError that names the keyword to answer with.

    Returns
    -------
    Portfolio
        Use `Portfolio.prepare` for other options.

    References
    ----------
    Macdonald, Richards and Currie (2018), chapter 2. The layouts are described in
    docs/portfolios.md.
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
    """A portfolio's lives, between two exact ages if given. It raises if there are none."""
    if not isinstance(portfolio, Portfolio):
        raise DataError(
            f"The lives are a {type(portfolio).__name__}, not a portfolio. Use read_portfolio."
        )
    lives = portfolio._lives if ages is None else windowed(portfolio._lives, *checked_ages(ages))
    if lives.empty:
        raise DataError(
            Refusal(
                "Nobody is observed within these ages and dates. Widen them.",
                "more ages",
                "more years",
            )
        )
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
    """Each life's level of a factor, with no unused levels."""
    if not portfolio.factors:
        raise SettingsError(f"There is no factor {factor!r}: these records have none.")
    column = lives[f"{FACTOR}: {options.one_of('A factor', factor, portfolio.factors)}"]
    levels = pd.Categorical(column)
    # Dropping unused levels sorts the lives, which is slow and seldom needed.
    all_used = all((levels.codes == code).any() for code in range(len(levels.categories)))
    return levels if all_used else levels.remove_unused_categories()


def weights_of(lives: pd.DataFrame, amounts: object) -> Grid:
    """What each life counts for: its amount, or 1."""
    if not options.flag("amounts", amounts):
        return np.ones(len(lives))
    if "amount" not in lives:
        raise SettingsError(Refusal("These records have no amounts. Count by lives.", "amounts"))
    return np.asarray(lives["amount"], dtype=np.float64)
