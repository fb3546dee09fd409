"""What is paid and when, and its exact value under a hazard that is constant within each year."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.data.standard_table import IntArray
from mortality_core.errors import SettingsError
from mortality_core.life_tables.paths import END_OF_TABLE
from mortality_core.life_tables.survival import chance_of_dying, time_lived

BenefitKind = Literal["annuity", "assurance", "endowment"]
Frequency = Literal["continuous", "yearly", "monthly"]
Timing = Literal["advance", "arrears"]
ANNUITY, ASSURANCE, ENDOWMENT = KINDS = get_args(BenefitKind)
PAYMENTS: dict[Frequency, int] = {"continuous": 0, "yearly": 1, "monthly": 12}
MONTHS_A_YEAR = 12


@dataclass(frozen=True)
class Benefit:
    """The checked terms of an annuity, assurance or endowment, as `value` takes them."""

    kind: str
    payments_per_year: int
    """0 if continuous."""
    in_arrears: bool
    from_age: int
    to_age: int | None
    term: int | None
    escalation: float
    reversion: float
    married: float
    age_gap: int

    @classmethod
    def checked(
        cls,
        kind: str,
        paid: str,
        timing: str,
        from_age: int | None,
        to_age: int | None,
        term: int | None,
        escalation: float,
        reversion: float,
        married: float,
        age_gap: int,
    ) -> "Benefit":
        if options.one_of("benefit", kind, KINDS) == ENDOWMENT and to_age is None and term is None:
            raise SettingsError("An endowment matures at a set time. Give to_age or term.")
        if options.number("reversion", reversion, 0, 1) and kind != ANNUITY:
            raise SettingsError("Only an annuity passes to a spouse. Set reversion to 0.")
        first = 0 if from_age is None else options.whole_number("from_age", from_age, 0, 120)
        return cls(
            kind,
            PAYMENTS[options.one_of("paid", paid, PAYMENTS)],
            options.one_of("timing", timing, get_args(Timing)) == "arrears",
            first,
            to_age
            if to_age is None
            else options.whole_number("to_age", to_age, first + 1, END_OF_TABLE),
            term if term is None else options.whole_number("term", term, 1, END_OF_TABLE),
            options.number("escalation", escalation, -0.1, 0.2),
            float(reversion),
            options.number("married", married, 0, 1),
            options.whole_number("age_gap", age_gap, -40, 40),
        )

    def schedule(self, ages: IntArray) -> "BenefitSchedule":
        """The amounts in force in each year, for lives of these ages.

        `ages` has a row for the members and, with a reversion, one for their spouses.
        """
        start = np.maximum(self.from_age - ages[0], 0)
        # A year past the table, in which any who are left die.
        end = END_OF_TABLE + 1 - ages.min(axis=0)
        if self.to_age is not None:
            end = np.minimum(end, np.maximum(self.to_age - ages[0], 0))
        if self.term is not None:
            end = np.minimum(end, start + self.term)
        since = np.arange(max(end.max(), 1)) - start[:, None]
        amounts = (1 + self.escalation) ** since * ((since >= 0) & (since < (end - start)[:, None]))
        return BenefitSchedule(self, amounts, end)


@dataclass(frozen=True, eq=False)
class BenefitSchedule:
    """A benefit laid out by year for each group of lives, ready to be valued."""

    benefit: Benefit
    amounts: Grid
    """Shape (groups, years): the benefit in force, for 1 at the start."""
    ends: IntArray
    """For each group, the years until its cover ends."""

    def values_by_year(self, hazards: Grid, forces: Grid) -> Grid:
        """Each year's part of the present value, from hazards (..., lives, groups, years)."""
        benefit, member = self.benefit, hazards[..., 0, :, :]
        values = self._while_alive(member, forces)
        if benefit.reversion:
            spouse = hazards[..., 1, :, :]
            widowed = self._while_alive(spouse, forces) - self._while_alive(member + spouse, forces)
            values += benefit.reversion * benefit.married * widowed
        elif benefit.kind != ANNUITY and (per_year := benefit.payments_per_year):
            values *= per_year * chance_of_dying(member / per_year) * np.exp(-forces / per_year)
        elif benefit.kind != ANNUITY:
            values *= member
        if benefit.kind == ENDOWMENT:
            last = np.arange(len(forces)) == self.ends[:, None] - 1
            values += last * np.exp(-(member + forces).cumsum(axis=-1))
        values *= self.amounts
        if benefit.kind == ENDOWMENT:
            values[..., self.ends == 0, 0] = 1.0
        return values

    def _while_alive(self, hazard: Grid, forces: Grid) -> Grid:
        """Each year's part of the present value of 1 a year, paid while a life survives."""
        decay = hazard + forces
        values = time_lived(decay)
        if per_year := self.benefit.payments_per_year:
            values /= time_lived(decay / per_year)
            if self.benefit.in_arrears and self.benefit.kind == ANNUITY:
                values *= np.exp(-decay / per_year)
        cumulative = np.cumsum(decay[..., :-1], axis=-1)
        values[..., 1:] *= np.exp(np.negative(cumulative, out=cumulative), out=cumulative)
        return values

    def values_on_death(self, forces: Grid) -> tuple[Grid, Grid]:
        """The present value of all that is paid, by the month in which a life dies.

        It gives the value for a death at the month's start, and what that gains through the month.
        Both have shape (groups, months + 1), and the last column is for outliving all cover.
        """
        benefit, per_year = self.benefit, self.benefit.payments_per_year
        discount = np.exp(-np.append(0, np.repeat(forces / MONTHS_A_YEAR, MONTHS_A_YEAR).cumsum()))
        amounts, month = self.amounts.repeat(MONTHS_A_YEAR, axis=1), np.arange(len(discount) - 1)
        step = MONTHS_A_YEAR // per_year if per_year else 1

        def with_last_column(by_month: Grid, last: Grid | float = 0.0) -> Grid:
            return np.column_stack([by_month, np.broadcast_to(last, len(by_month))])

        if benefit.kind != ANNUITY:
            due = discount[(month // step + 1) * step] if per_year else discount[:-1]
            gain = with_last_column(
                np.zeros_like(amounts) if per_year else amounts * np.diff(discount)
            )
            if benefit.kind == ASSURANCE:
                return with_last_column(amounts * due), gain
            final = self.amounts[np.arange(len(self.ends)), self.ends - 1]
            matured = np.where(self.ends > 0, final, 1) * discount[self.ends * MONTHS_A_YEAR]
            has_matured = month >= self.ends[:, None] * MONTHS_A_YEAR
            return with_last_column(
                np.where(has_matured, matured[:, None], amounts * due), matured
            ), gain
        if not per_year:
            paid = (
                amounts
                * discount[:-1]
                * time_lived(forces / MONTHS_A_YEAR).repeat(MONTHS_A_YEAR)
                / MONTHS_A_YEAR
            )
        elif benefit.in_arrears:
            paid = amounts * discount[1:] * ((month + 1) % step == 0) / per_year
        else:
            paid = amounts * discount[:-1] * (month % step == 0) / per_year
        total = paid.cumsum(axis=1)
        before = total if per_year and not benefit.in_arrears else total - paid
        return with_last_column(before, total[:, -1]), with_last_column(
            np.zeros_like(paid) if per_year else paid
        )
