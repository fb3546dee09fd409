"""The expected present value of a benefit, for one life or a portfolio."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypedDict

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, SpanLike
from mortality_core.capital.basis import MAX_YEAR, MIN_YEAR, MortalityBasis, Rates, as_basis
from mortality_core.capital.benefits import (
    Benefit,
    BenefitKind,
    BenefitSchedule,
    Frequency,
    Timing,
)
from mortality_core.capital.hazards import CERTAIN_DEATH, LifePaths, is_male, with_q_scaled
from mortality_core.capital.interest import Interest, YieldCurve
from mortality_core.capital.members import SEX, LifeSex, MemberGroups, Members
from mortality_core.errors import DataError, SettingsError
from mortality_core.life_tables.paths import END_OF_TABLE
from mortality_core.life_tables.survival import chance_of_dying
from mortality_core.portfolio.lives import Portfolio
from mortality_core.results import Result
from mortality_core.wording import Refusal, counted, named_runs

_CELLS_AT_ONCE = 30_000
_FORCE_STEP = 1e-6
_NEGLIGIBLE_SHARE = 1e-6


@dataclass(frozen=True, eq=False)
class Liability:
    """Lives and their benefit, ready to be valued under any hazards."""

    members: Members
    groups: MemberGroups
    schedule: BenefitSchedule
    path_sets: list[LifePaths]
    """The members' and, with a reversion, their spouses'."""
    weights: Grid

    @classmethod
    def of(
        cls, members: Members, benefit: Benefit, year: int, *bases: MortalityBasis
    ) -> "Liability":
        factors = {name for basis in bases for name in basis.factors}
        groups = MemberGroups.of(members, factors, max(basis.select_years for basis in bases))
        lives = [groups.table]
        if benefit.reversion:
            lives.append(groups.spouses(benefit.age_gap))
        schedule = benefit.schedule(np.array([each["age"] for each in lives]))
        year_count, stops = schedule.amounts.shape[1], (benefit.to_age, None)
        path_sets = [
            LifePaths(table, year_count, year, True, stop)
            for table, stop in zip(lives, stops, strict=False)
        ]
        return cls(members, groups, schedule, path_sets, groups.weights)

    def as_at(self, year: int) -> "Liability":
        return replace(self, path_sets=[replace(paths, year=year) for paths in self.path_sets])

    def hazards(self, basis: MortalityBasis, notes: list[str], *, is_cohort: bool = True) -> Grid:
        """The basis's hazards, of shape (lives, groups, years). It appends to `notes`."""
        hazards = np.array(
            [basis.hazards(replace(r, is_cohort=is_cohort), notes) for r in self.path_sets]
        )
        covered = np.arange(hazards.shape[-1]) < self.schedule.ends[:, None]
        for paths, role_hazards, who in zip(
            self.path_sets, hazards, ("members", "spouses"), strict=False
        ):
            if (lacking := np.isnan(role_hazards) & covered).any():
                raise DataError(
                    Refusal(
                        "The basis has no rates at "
                        f"{named_runs('age', set(paths.ages[lacking].tolist()))} in the years in "
                        f"which the {who} need them. Use a basis that covers more ages and years, "
                        "or end the benefit sooner.",
                        "more ages",
                        "basis",
                        "to_age",
                    )
                )
        return np.nan_to_num(hazards)

    def totals(self, hazards: Grid, forces: Grid) -> Grid:
        """The value under each of a stack of hazards, a few at a time to stay in the cache."""
        size = max(_CELLS_AT_ONCE // hazards[0].size, 1)
        parts = (hazards[start : start + size] for start in range(0, len(hazards), size))
        return np.concatenate(
            [self.schedule.values_by_year(p, forces).sum(-1) @ self.weights for p in parts]
        )

    def total(self, hazards: Grid, forces: Grid) -> float:
        return float(self.totals(hazards[None], forces)[0])


@dataclass(frozen=True, eq=False)
class Valuation(Result):
    """The expected present value of a benefit, with its cash flows and the rates behind it.

    Attributes
    ----------
    value
        The expected present value, in the units of the amounts.
    year
        The year on whose 1 January the value stands. None if nothing depends on it.
    notes
        Who was left out, and what was assumed of the basis.
    """

    value: float
    year: int | None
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
        """The mean time to payment in years, weighted by present value."""
        down, up = (
            self._liability.total(self._hazards, self._forces + n)
            for n in (-_FORCE_STEP, _FORCE_STEP)
        )
        return (down - up) / (2 * _FORCE_STEP * self.value)

    @property
    def cash_flows(self) -> pd.DataFrame:
        """The `expected` payments and their `present_value`, by year from 1."""
        columns = {"expected": 0 * self._forces, "present_value": self._forces}
        liability = self._liability
        flows = {
            n: liability.weights @ liability.schedule.values_by_year(self._hazards, f)
            for n, f in columns.items()
        }
        return pd.DataFrame(flows, pd.RangeIndex(1, len(self._forces) + 1, name="year"))

    @property
    def members(self) -> pd.DataFrame:
        """Each member's `age`, `amount`, `value` and, if known, `sex`, by row of the file."""
        table = self._liability.members.table.rename(columns={SEX: "sex"})
        values = self._liability.groups.of_members(self._by_group())
        return table[[c for c in ("sex", "age", "amount") if c in table]].assign(value=values)

    @property
    def by_age(self) -> pd.DataFrame:
        """The number of `lives`, their `amount` and their `value`, by age last birthday."""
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
        liability, tables = self._liability, []
        covered = np.arange(self._hazards.shape[-1]) < liability.schedule.ends[:, None]
        for life, paths, hazards in zip(
            ("member", "spouse"), liability.path_sets, self._hazards, strict=False
        ):
            chances = chance_of_dying(hazards)
            is_certain = chances == 1
            groups, ahead = np.nonzero(covered & (is_certain.cumsum(axis=1) == is_certain))
            lives = paths.lives.rename(columns={"age": "age_at_start"})
            if life == "spouse" or not self._basis.select_years:
                lives = lives.drop(columns="duration")
            tables.append(
                lives.iloc[groups].assign(
                    life=life,
                    group=groups,
                    amount=liability.weights[groups],
                    age=paths.ages[groups, ahead],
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
        ages: SpanLike | None = None,
        improvement: float = 0.0,
        excess: "pd.Series[float] | None" = None,
        excess_for_men: "pd.Series[float] | None" = None,
    ) -> "Valuation":
        """The same benefit, valued again under stressed rates.

        Parameters
        ----------
        change
            The fraction by which q changes for good, from −0.99 to 10: −0.2 is a fall of 20%.
        ages
            The first and last age at which `change` and `improvement` apply. By default all.
        improvement
            A further fall in q each year, from −0.1 to 0.15.
        excess
            A hazard by age that is added in the first year, as from `excess_mortality`.
        excess_for_men
            The same for men, which leaves `excess` for women.

        Returns
        -------
        Valuation
            Set it against this one with `compare`.

        Examples
        --------
        >>> reserve = mc.value(mc.sample("denmark", sex="female"), age=65, interest=0.02)
        >>> reserve.compare(reserve.stressed(change=-0.2))["change"].round(2).tolist()
        [0.0, 0.07]
        """
        factor = 1 + options.number("change", change, -0.99, 10)
        first, last = options.span_within("ages", ages, range(END_OF_TABLE + 1))
        yearly_factor = 1 - options.number("improvement", improvement, -0.1, 0.15)
        path_sets, hazards = self._liability.path_sets, self._hazards
        reached = np.array([paths.ages for paths in path_sets])
        factors = factor * yearly_factor ** np.arange(1, hazards.shape[-1] + 1)
        hazards = with_q_scaled(
            hazards, np.where((first <= reached) & (reached <= last), factors, 1)
        )
        if excess is None and excess_for_men is not None:
            raise SettingsError("excess_for_men goes with an excess for women. Give both.")
        if excess is not None:
            for paths, role_hazards in zip(path_sets, hazards, strict=True):
                extra = _at_ages(excess, paths)
                if excess_for_men is not None:
                    extra = np.where(is_male(paths.lives), _at_ages(excess_for_men, paths), extra)
                role_hazards[:, 0] = np.clip(role_hazards[:, 0] + extra, 0, CERTAIN_DEATH)
        total = self._liability.total(hazards, self._forces)
        return replace(self, value=total, _hazards=hazards, _is_stressed=True)

    def compare(self, *others: "Valuation") -> pd.DataFrame:
        """Set other valuations against this one.

        Parameters
        ----------
        *others
            Valuations, such as stressed ones.

        Returns
        -------
        pandas.DataFrame
            A row for this and for each other: `value`, `duration`, and the `difference` and the
            fractional `change` from this.
        """
        if not all(isinstance(each, Valuation) for each in others):
            raise SettingsError("Compare a valuation with other valuations. Make them with value.")
        table = pd.DataFrame(
            [(each.value, each.duration) for each in (self, *others)], columns=["value", "duration"]
        )
        return table.assign(
            difference=table["value"] - self.value, change=table["value"] / self.value - 1
        )

    def summary(self) -> pd.DataFrame:
        """The lives, their amount and their value at each age: the same as `by_age`.

        Returns
        -------
        pandas.DataFrame
            A copy, which may be changed freely.
        """
        return self.by_age

    def _subject(self) -> str:
        liability = self._liability
        words = f"{liability.schedule.benefit.kind} for "
        words += counted(len(liability.members.table), "member")
        return f"stressed {words}" if self._is_stressed else words

    def _key_figures(self) -> dict[str, object]:
        figures: dict[str, object] = {"value": self.value, "duration": self.duration}
        if self.year is not None:
            figures["year"] = str(self.year)
        return figures

    def _by_group(self) -> Grid:
        """The value of an amount of 1 in each group."""
        return np.asarray(
            self._liability.schedule.values_by_year(self._hazards, self._forces).sum(axis=-1)
        )


def _at_ages(excess: object, paths: LifePaths) -> Grid:
    if not isinstance(excess, pd.Series) or excess.empty or not np.isfinite(excess).all():
        raise SettingsError("An excess is a Series of rates by age, as from excess_mortality.")
    rates = excess.sort_index()
    return np.asarray(np.interp(paths.lives["age"], rates.index, rates))


def checked_valuation(valuation: object) -> Valuation:
    if not isinstance(valuation, Valuation):
        raise SettingsError(
            f"A {type(valuation).__name__} is not a valuation. Make one with value."
        )
    return valuation


class ValuationTerms(TypedDict, total=False):
    """The options of `value` that `value_at_risk` passes on."""

    sex: LifeSex | None
    amount: float
    year: int | None
    benefit: BenefitKind
    paid: Frequency
    timing: Timing
    from_age: int | None
    term: int | None
    escalation: float
    reversion: float
    married: float
    age_gap: int


def value(
    basis: MortalityBasis | Rates,
    *,
    interest: Interest,
    age: float | None = None,
    sex: LifeSex | None = None,
    amount: float = 1.0,
    lives: Portfolio | None = None,
    year: int | None = None,
    benefit: BenefitKind = "annuity",
    paid: Frequency = "continuous",
    timing: Timing = "advance",
    from_age: int | None = None,
    to_age: int | None = None,
    term: int | None = None,
    escalation: float = 0.0,
    reversion: float = 0.0,
    married: float = 1.0,
    age_gap: int = 3,
) -> Valuation:
    """The expected present value of an annuity, assurance or endowment, for a life or a portfolio.

    The hazard is constant within each year of age, and payments are integrated exactly.

    Parameters
    ----------
    basis
        From `mortality_basis`; or a population, a surface, a forecast, a standard table or a model
        from `fit_survival`.
    interest
        An effective yearly rate as a fraction, or spot rates by term in years, such as {1: 0.03,
        10: 0.035}.
    age
        The exact age of one life. Give this or `lives`.
    sex
        That life's: "female" or "male". A basis that differs by sex needs it.
    amount
        That life's yearly payment or sum assured.
    lives
        A portfolio. Those of its members who are alive at its end are valued, for their own
        amounts.
    year
        The valuation is on its 1 January. By default that nearest to a portfolio's end, or else the
        first after the basis's data.
    benefit
        An "annuity" pays the amount each year. An "assurance" pays it on death, and an "endowment"
        also at the end.
    paid
        "continuous", "yearly" or "monthly". A claim is paid at the end of the period of death.
    timing
        Whether an annuity is paid in "advance" or in "arrears".
    from_age
        The age at which cover starts. By default at once.
    to_age
        The age at which cover ends. By default it is for life.
    term
        The years after which cover ends, counted from its start.
    escalation
        The fraction by which the benefit rises on each anniversary of its start, from −0.1 to 0.2.
    reversion
        The share of an annuity that passes to a spouse, from 0 to 1.
    married
        The share of members who have a spouse, from 0 to 1.
    age_gap
        The whole years by which the man is the older, from −40 to 40.

    Returns
    -------
    Valuation
        The value, with its duration, cash flows and rates.

    References
    ----------
    Macdonald, Richards and Currie (2018), section 3.7 and chapter 9.

    Examples
    --------
    >>> women = mc.sample("denmark", sex="female")
    >>> reserve = mc.value(women, age=65, interest=0.02, paid="monthly")
    >>> round(reserve.value, 1), reserve.year
    (16.1, 2013)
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
        (members.year or basis.default_year)
        if year is None
        else options.whole_number("year", year, MIN_YEAR, MAX_YEAR)
    )
    if year is None and basis.needs_year:
        raise SettingsError("This basis changes with time. Give the year of the valuation.")
    liability = Liability.of(members, terms, year or basis.fallback_year, basis)
    notes = list(members.notes)
    if members.year not in (None, year):
        notes.append(f"The members’ ages are not moved on to the start of {year}.")
    hazards = liability.hazards(basis, notes)
    forces = curve.forces(hazards.shape[-1])
    total = liability.total(hazards, forces)
    if not total > 0:
        raise DataError(
            Refusal(
                "On this basis nothing would ever be paid. Check the ages of the benefit.",
                "from_age",
                "to_age",
            )
        )
    by_year = liability.weights @ liability.schedule.values_by_year(hazards, forces)
    notes += curve.notes(int(np.flatnonzero(by_year > _NEGLIGIBLE_SHARE * total)[-1]) + 1)
    if reversion and len(basis.by_sex) == 1 and SEX not in basis.factors:
        notes.append("Spouses have the same rates as members, since the basis is for one sex.")
    return Valuation(total, year, tuple(dict.fromkeys(notes)), liability, basis, curve, hazards)
