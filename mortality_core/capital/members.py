"""Who is valued, and the groups of like lives in which the work is done."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.data.frames import OLDEST_AGE
from mortality_core.data.records import FACTOR
from mortality_core.data.standard_table import IntArray
from mortality_core.errors import DataError
from mortality_core.portfolio.lives import Portfolio, lives_of
from mortality_core.portfolio.preparation import OUTSIDE, SIZE
from mortality_core.wording import Refusal, counted

LifeSex = Literal["female", "male"]
FEMALE, MALE = SEXES = get_args(LifeSex)
SEX = f"{FACTOR}: sex"
_LAST_EXIT_TOLERANCE = 3 / 365
"""An exit this close to the last is the end of the records, and not a leaving."""


@dataclass(frozen=True, eq=False)
class Members:
    """The lives to be valued: one life, or those in force in a portfolio."""

    table: pd.DataFrame
    """age, amount, duration in whole years, and each factor."""
    year: int | None
    """Whose 1 January is nearest to the day on which they have these ages."""
    notes: tuple[str, ...]

    @classmethod
    def one(cls, age: object, sex: object, amount: object) -> "Members":
        life = {
            "age": options.number("age", age, 0, OLDEST_AGE - 1),
            "amount": options.number("amount", amount, 1e-9, 1e15),
            "duration": 0,
        }
        sex_column = {} if sex is None else {SEX: options.one_of("sex", sex, SEXES)}
        return cls(pd.DataFrame([life | sex_column]), None, ())

    @classmethod
    def in_force(cls, portfolio: Portfolio) -> "Members":
        """Those alive and still in the records at the study's end, of any age."""
        lives_of(portfolio)
        portfolio = portfolio.at_all_ages()
        lives, year = lives_of(portfolio), None
        alive = ~lives["died"]
        if portfolio.has_years:
            leaving, day = lives["born"] + lives["exit_age"], portfolio.last_day
            left = alive & (leaving < leaving.max() - _LAST_EXIT_TOLERANCE)
            alive, year = alive & ~left, day.year + (day.month > 6)
            notes = [f"Members are valued at their ages on {day.day} {day:%B %Y}."]
            if left.any():
                notes.append(
                    f"Not valued, since they were last seen alive before then: {left.sum():,} of "
                    f"the {(left | alive).sum():,} who did not die."
                )
        else:
            notes = ["With no dates, all who did not die are valued at the age last seen."]
        if not alive.any():
            raise DataError(
                Refusal(
                    "Nobody is alive at the end of these records, so nothing is owed.", "portfolio"
                )
            )
        kept = lives[alive]
        table = kept.filter(like=f"{FACTOR}: ").assign(
            age=kept["exit_age"],
            amount=kept.get("amount", 1.0),
            duration=(kept["exit_age"] - kept["first_age"]).astype(int),
        )
        if not table["amount"].any():
            raise DataError(
                Refusal("Every amount in force is 0. Check the column of amounts.", "portfolio")
            )
        if "amount" not in kept:
            notes.append("The records have no amounts, so each life counts for 1.")
        return cls(table, year, (*notes, *_rejection_notes(portfolio)))

    def younger_than(self, age: int | None) -> "Members":
        past = self.table["age"] >= (math.inf if age is None else age)
        if past.all():
            raise DataError(
                Refusal(
                    f"The benefit ends at {age}, and nobody is younger. End it later.", "to_age"
                )
            )
        if not past.any():
            return self
        note = f"Nothing is owed to {counted(int(past.sum()), 'member')} aged {age} or more."
        return replace(self, table=self.table[~past], notes=(*self.notes, note))


def _rejection_notes(portfolio: Portfolio) -> list[str]:
    rows, records = portfolio.reconciliation, portfolio.records.table
    lost = ((rows["outcome"] == "rejected") & (rows["reason"] != OUTSIDE)).to_numpy()
    count = int((lost & ~records["died"].to_numpy(bool)).sum())
    if not count:
        return []
    return [
        f"Not valued: {counted(count, 'rejected record')} with no death. They may still be owed."
    ]


@dataclass(frozen=True, eq=False)
class MemberGroups:
    """Members grouped by whole age and risk factors, so that like lives are valued once.

    A member's value is interpolated between the whole ages on either side of the exact age.
    """

    table: pd.DataFrame
    """A whole age, and whatever else the basis tells lives apart by."""
    below: IntArray
    above: IntArray
    """Each member's two groups."""
    fractions: Grid
    amounts: Grid

    @classmethod
    def of(cls, members: Members, factors: Collection[str], select_years: int) -> "MemberGroups":
        lives = members.table
        ages, amounts = lives["age"].to_numpy(), lives["amount"].to_numpy(float)
        kinds = lives[[c for c in lives if c == SEX or c in factors]].assign(
            duration=lives["duration"].clip(upper=select_years)
        )
        kind = kinds.groupby([*kinds], observed=True, dropna=False).ngroup().to_numpy()
        whole = np.concatenate([np.floor(ages), np.ceil(ages)]).astype(np.intp)
        _, first, places = np.unique(
            np.tile(kind, 2) * (OLDEST_AGE + 2) + whole, return_index=True, return_inverse=True
        )
        table = kinds.iloc[first % len(lives)].assign(age=whole[first]).reset_index(drop=True)
        below, above = np.split(places, 2)
        return cls(table, below, above, ages % 1, amounts)

    @property
    def weights(self) -> Grid:
        """The amount for which each group is valued."""
        size, older = len(self.table), self.amounts * self.fractions
        younger = np.bincount(self.below, self.amounts - older, size)
        return np.asarray(younger + np.bincount(self.above, older, size), dtype=np.float64)

    def of_members(self, by_group: Grid) -> Grid:
        """Each member's value, from the value of an amount of 1 in each group."""
        below, above = by_group[self.below], by_group[self.above]
        return np.asarray(self.amounts * (below + self.fractions * (above - below)))

    def spouses(self, age_gap: int) -> pd.DataFrame:
        """A spouse for each group, of the other sex and in the same size band.

        The man is the older by `age_gap`.
        """
        members = self.table
        spouses = members[[c for c in members if c == f"{FACTOR}: {SIZE}"]].assign(
            duration=OLDEST_AGE
        )
        younger = np.full(len(members), age_gap)
        if SEX in members:
            younger[members[SEX] == FEMALE] *= -1
            spouses[SEX] = np.where(members[SEX] == FEMALE, MALE, FEMALE)
        return spouses.assign(age=np.clip(members["age"] - younger, 0, OLDEST_AGE))
