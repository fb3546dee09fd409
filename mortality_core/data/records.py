"""A member extract as it is kept: one row for each row of the file, with nothing that names anyone.

Its columns are `row`, `fault`, `born`, `entry_age`, `exit_age` and `died`; perhaps `amount`; and
others whose heading starts with their kind, as in "factor: sex" or "id: member number". Those of
a kind in KEYS hold keyed hashes, with 0 for a blank.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mortality_core.arrays import Grid

DAYS_A_YEAR = 365.242
HASHED_KINDS, FACTOR = ("id", "name", "postcode"), "factor"
FAULTS = (
    "",
    "No valid date of birth",
    "No valid entry",
    "No valid exit",
    "Status is missing or not known",
    "Sex is missing or not known",
    "Amount is missing, negative or not a number",
    "Alive, but has a date of death",
    "A date is after the extract",
    "Entry is before birth",
    "Exit is before entry",
    "Older than 120",
)
"""Stored files hold these words. Add to them, and change none."""


def time_of(days: Grid) -> Grid:
    """Days since 1970 as calendar time, on the scale on which a year is 365.242 days."""
    return 1970 + days / DAYS_A_YEAR


def days_of(times: Grid) -> Grid:
    """Calendar times as whole days since 1970: the inverse of `time_of`."""
    return np.round((times - 1970) * DAYS_A_YEAR)


def iso_dates(times: Grid) -> np.ndarray:
    """Calendar times as dates such as 2020-12-31, which are empty where unknown."""
    days, text = days_of(np.nan_to_num(times)).astype(np.int64), np.dtype("U10")
    return np.where(np.isnan(times), "", days.astype("datetime64[D]").astype(text))


@dataclass(frozen=True, eq=False)
class Records:
    """The table of an extract, with its name and the notes from reading it."""

    table: pd.DataFrame
    is_dated: bool
    """Times came from dates. Otherwise they are plain calendar years, or unknown."""
    name: str
    source: str
    notes: tuple[str, ...]

    def named(self, *kinds: str) -> dict[str, str]:
        """The columns of these kinds, by their names without the kind."""
        parts = ((column, *column.partition(": ")) for column in self.table.columns)
        return {name: column for column, kind, _, name in parts if kind in kinds}

    def new_years(self, years: np.ndarray) -> Grid:
        """The calendar time at which each of these years starts."""
        if not self.is_dated:
            return np.asarray(years, dtype=np.float64)
        days = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]")
        return time_of(days.astype(np.float64))

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256(repr((self.name, self.notes, [*self.table.columns])).encode())
        # Each reading hashes the keys afresh, so only which rows share one, or lack it, may count.
        keys = {column: self.table[column] for column in self.named(*HASHED_KINDS).values()}
        table = self.table.assign(
            **{column: np.where(key == 0, -1, pd.factorize(key)[0]) for column, key in keys.items()}
        )
        digest.update(pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes())
        return digest.hexdigest()

    def as_file(self) -> pd.DataFrame:
        """A table that `read_portfolio` reads back as the same records."""
        # A faulty record may lack its exit, and must not pass for a member who is still there.
        living = np.where(self.table["fault"] == "", "alive", "")
        table = self.table.assign(died=np.where(self.table["died"], "dead", living))
        born, entry, leaving = (table.pop(n).to_numpy() for n in ("born", "entry_age", "exit_age"))
        times = {"entry_age": entry, "exit_age": leaving, "birth": born}
        if self.is_dated:
            moments = {"birth": born, "entry": born + entry, "exit": born + leaving}
            times = {name: iso_dates(values) for name, values in moments.items()}
        elif np.isnan(born).all():
            del times["birth"]
        keys = {
            c: np.where(table[c] == 0, "", "k" + table[c].astype(str))
            for c in self.named(*HASHED_KINDS).values()
        }
        renamed = {
            "died": "status",
            "row": "source row",
            "fault": "fault found",
            f"{FACTOR}: sex": "sex",
        }
        return table.assign(**times, **keys).rename(columns=renamed)
