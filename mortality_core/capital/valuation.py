"""The expected present value of a benefit, for one life or a portfolio."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.capital.basis import EARLIEST, LATEST, MortalityBasis, Rates, as_basis
from mortality_core.capital.benefits import ANNUITY, Benefit, Schedule
from mortality_core.capital.hazards import CERTAIN, Route, is_male, scaled
from mortality_core.capital.interest import Interest, YieldCurve
from mortality_core.capital.members import SEX, Groups, Members
from mortality_core.errors import DataError, SettingsError
from mortality_core.life_tables.paths import END_OF_TABLE
from mortality_core.life_tables.survival import chance_of_dying
from mortality_core.portfolio.lives import Portfolio
from mortality_core.wording import runs

_CELLS_AT_ONCE = 30_000
_NUDGE = 1e-6
_SLIGHT = 1e-6


@dataclass(frozen=True, eq=False)
class Liability:
    """Lives and their benefit, ready for any hazards."""

    members: Members
    groups: Groups
    schedule: Schedule
    routes: list[Route]
    """The members' and, with a reversion, their spouses'."""
    weights: Grid

    @classmethod
    def of(
        cls, members: Members, benefit: Benefit, year: int, *bases: MortalityBasis
    ) -> "Liability":
        factors = {name for basis in bases for name in basis.factors}
        groups = Groups.of(members, factors, max(basis.select_years for basis in bases))
        lives = [groups.table, *[groups.spouses(benefit.age_gap)] * bool(benefit.reversion)]
        schedule = benefit.schedule(np.array([each["age"] for each in lives]))
        width, stops = schedule.amounts.shape[1], (benefit.to_age, None)
        routes = [
            Route(own, width, year, True, stop) for own, stop in zip(lives, stops, strict=False)
        ]
        return cls(members, groups, schedule, routes, groups.weights)

    def as_at(self, year: int) -> "Liability":
        return replace(self, routes=[replace(route, year=year) for route in self.routes])

    def hazards(self, basis: MortalityBasis, notes: list[str], *, move: bool = True) -> Grid:
        """Shape (lives, groups, years)."""
        found = np.array([basis.hazards(replace(r, move=move), notes) for r in self.routes])
        covered = np.arange(found.shape[-1]) < self.schedule.ends[:, None]
        for route, own, who in zip(self.routes, found, ("members", "spouses"), strict=False):
            if (lacking := np.isnan(own) & covered).any():
                raise DataError(
                    f"The basis has no rates at age {runs(set(route.ages[lacking].tolist()))} in "
                    f"the years in which the {who} reach it. Use a basis that covers more ages and "
                    "years, or end the benefit sooner."
                )
        return np.nan_to_num(found)

    def totals(self, hazards: Grid, forces: Grid) -> Grid:
        """Of a stack of hazards, a few at a time so that they stay in the processor's cache."""
        size = max(_CELLS_AT_ONCE // hazards[0].size, 1)
        parts = (hazards[start : start + size] for start in range(0, len(hazards), size))
        return np.concatenate(
            [self.schedule.yearly(p, forces).sum(-1) @ self.weights for p in parts]
        )

    def total(self, hazards: Grid, forces: Grid) -> float:
        return float(self.totals(hazards[None], forces)[0])


@dataclass(frozen=True, eq=False)
class Valuation:
    value: float
    year: int | None
    """Of the valuation, on 1 January. None if nothing depends on it."""
    notes: tuple[str, ...]
    _liability: Liability = field(repr=False)
    _basis: MortalityBasis = field(repr=False)
    _curve: YieldCurve = field(repr=False)
    _hazards: Grid = field(repr=False)
    _is_stressed: bool = field(default=False, repr=False)

    @cached_property
    def _forces(self) -> Grid:
        return self._curve.forces(self._hazards.shape[-1])

    @property
    def duration(self) -> float:
        """The mean time to payment, weighted by present value."""
        down, up = (
            self._liability.total(self._hazards, self._forces + n) for n in (-_NUDGE, _NUDGE)
        )
        return (down - up) / (2 * _NUDGE * self.value)

    @property
    def cash_flows(self) -> pd.DataFrame:
        """By year from 1: the expected payments, and their present value."""
        columns = {"expected": 0 * self._forces, "present_value": self._forces}
        own = self._liability
        flows = {n: own.weights @ own.schedule.yearly(self._hazards, f) for n, f in columns.items()}
        return pd.DataFrame(flows, pd.RangeIndex(1, len(self._forces) + 1, name="year"))

    @property
    def members(self) -> pd.DataFrame:
        """By row of the file: age, amount, value, and sex if it is known."""
        table = self._liability.members.table.rename(columns={SEX: "sex"})
        values = self._liability.groups.of_members(self._by_group())
        return table[[c for c in ("sex", "age", "amount") if c in table]].assign(value=values)

    @property
    def by_age(self) -> pd.DataFrame:
        """By age last birthday: the lives, and their amount and value."""
        members = self.members
        ages = members.groupby(members["age"].astype(int))
        return ages.agg(lives=("value", "size"), amount=("amount", "sum"), value=("value", "sum"))

    @property
    def rates(self) -> pd.DataFrame:
        """The chances of dying that gave the value: a row for each group of like lives and year.

        A `group` has the whole `age_at_start`, and the `amount` that its members are valued for.
        The `life` is "member" or "spouse". Other columns are what the basis tells lives apart by,
        then `age`, `year` (from 1, if the valuation has none), and `q`.
        """
        own, tables = self._liability, []
        covered = np.arange(self._hazards.shape[-1]) < own.schedule.ends[:, None]
        for life, route, hazards in zip(
            ("member", "spouse"), own.routes, self._hazards, strict=False
        ):
            chances = chance_of_dying(hazards)
            is_certain = chances == 1
            groups, ahead = np.nonzero(covered & (is_certain.cumsum(axis=1) == is_certain))
            lives = route.lives.rename(columns={"age": "age_at_start"})
            if life == "spouse" or not self._basis.select_years:
                lives = lives.drop(columns="duration")
            tables.append(
                lives.iloc[groups].assign(
                    life=life,
                    group=groups,
                    amount=own.weights[groups],
                    age=route.ages[groups, ahead],
                    year=(self.year or 1) + ahead,
                    q=chances[groups, ahead],
                )
            )
        table = pd.concat(tables, ignore_index=True)
        last = ["age_at_start", "amount", "age", "year", "q"]
        kinds = [column for column in table if column not in ("life", "group", *last)]
        return table[["life", "group", *kinds, *last]].rename(columns={SEX: "sex"})

    def stressed(
        self,
        *,
        change: float = 0.0,
        ages: Sequence[int] | None = None,
        improvement: float = 0.0,
        excess: "pd.Series[float] | None" = None,
        excess_for_men: "pd.Series[float] | None" = None,
    ) -> "Valuation":
        """With q changed for good by the fraction `change` at these `ages`, and falling by a
        further `improvement` each year. An `excess` by age adds to the first year's hazard."""
        factor = 1 + options.number("change", change, -0.99, 10)
        first, last = options.span_within("ages", ages, range(END_OF_TABLE + 1))
        pace = 1 - options.number("improvement", improvement, -0.1, 0.15)
        routes, hazards = self._liability.routes, self._hazards
        reached = np.array([route.ages for route in routes])
        factors = factor * pace ** np.arange(1, hazards.shape[-1] + 1)
        hazards = scaled(hazards, np.where((first <= reached) & (reached <= last), factors, 1))
        if excess is None and excess_for_men is not None:
            raise SettingsError("excess_for_men goes with an excess for women. Give both.")
        for route, own in zip(routes, hazards, strict=True) if excess is not None else ():
            extra = _at_ages(excess, route)
            if excess_for_men is not None:
                extra = np.where(is_male(route.lives), _at_ages(excess_for_men, route), extra)
            own[:, 0] = np.clip(own[:, 0] + extra, 0, CERTAIN)
        total = self._liability.total(hazards, self._forces)
        return replace(self, value=total, _hazards=hazards, _is_stressed=True)

    def compare(self, *others: "Valuation") -> pd.DataFrame:
        """A row for this and for each other: value, duration, and difference and change from
        this."""
        if not all(isinstance(each, Valuation) for each in others):
            raise SettingsError("Compare a valuation with other valuations. Make them with value.")
        table = pd.DataFrame(
            [(each.value, each.duration) for each in (self, *others)], columns=["value", "duration"]
        )
        return table.assign(
            difference=table["value"] - self.value, change=table["value"] / self.value - 1
        )

    def _by_group(self) -> Grid:
        return np.asarray(self._liability.schedule.yearly(self._hazards, self._forces).sum(axis=-1))


def _at_ages(excess: object, route: Route) -> Grid:
    if not isinstance(excess, pd.Series) or excess.empty or not np.isfinite(excess).all():
        raise SettingsError("An excess is a Series of rates by age, as from excess_mortality.")
    rates = excess.sort_index()
    return np.asarray(np.interp(route.lives["age"], rates.index, rates))


def checked_valuation(valuation: object) -> Valuation:
    if not isinstance(valuation, Valuation):
        raise SettingsError(
            f"A {type(valuation).__name__} is not a valuation. Make one with value."
        )
    return valuation


def value(
    basis: MortalityBasis | Rates,
    *,
    interest: Interest,
    age: float | None = None,
    sex: str | None = None,
    amount: float = 1.0,
    lives: Portfolio | None = None,
    year: int | None = None,
    benefit: str = ANNUITY,
    paid: str = "continuous",
    timing: str = "advance",
    from_age: int | None = None,
    to_age: int | None = None,
    term: int | None = None,
    escalation: float = 0.0,
    reversion: float = 0.0,
    married: float = 1.0,
    age_gap: int = 3,
) -> Valuation:
    """For one life of this `age`, or for the `lives` in force, on 1 January of `year`.

    An "annuity" pays the amount each year. An "assurance" pays it on death, and an "endowment" also
    at the end. `paid` is "continuous", "yearly" or "monthly": an annuity's in "advance" or
    "arrears", and a claim at the end of the period. Cover starts at `from_age`, ends at `to_age` or
    after `term` years, and rises by `escalation` on each anniversary of its start. The share
    `married` leave the share `reversion` to a spouse; the man is the older by `age_gap`. `interest`
    is a fraction, or spot rates by term.
    """
    basis, curve = as_basis(basis), YieldCurve.checked(interest)
    terms = Benefit.checked(
        benefit, paid, timing, from_age, to_age, term, escalation, reversion, married, age_gap
    )
    if (age is None) == (lives is None):
        raise SettingsError("Value one life or a portfolio: give either age or lives.")
    if lives is not None and (sex is not None or amount != 1):
        raise SettingsError("A portfolio’s lives have their own sex and amount. Leave those out.")
    members = Members.one(age, sex, amount) if lives is None else Members.in_force(lives)
    members = members.younger_than(terms.to_age)
    year = (
        (members.year or basis.usual_year)
        if year is None
        else options.whole_number("year", year, EARLIEST, LATEST)
    )
    if year is None and basis.needs_year:
        raise SettingsError("This basis changes with time. Give the year of the valuation.")
    liability = Liability.of(members, terms, year or basis.stand_in_year, basis)
    notes = list(members.notes)
    if members.year not in (None, year):
        notes.append(f"The members’ ages are not moved on to the start of {year}.")
    hazards = liability.hazards(basis, notes)
    forces = curve.forces(hazards.shape[-1])
    total = liability.total(hazards, forces)
    if not total > 0:
        raise DataError("On this basis nothing would ever be paid. Check the ages of the benefit.")
    by_year = liability.weights @ liability.schedule.yearly(hazards, forces)
    notes += curve.notes(int(np.flatnonzero(by_year > _SLIGHT * total)[-1]) + 1)
    if reversion and len(basis.parts) == 1 and SEX not in basis.factors:
        notes.append("Spouses have the same rates as members, since the basis is for one sex.")
    return Valuation(total, year, tuple(dict.fromkeys(notes)), liability, basis, curve, hazards)
