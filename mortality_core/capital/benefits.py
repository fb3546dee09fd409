"""What is paid and when, and its exact value under a hazard that is constant within each year."""

from dataclasses import dataclass

import numpy as np

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.data.standard_table import Whole
from mortality_core.errors import SettingsError
from mortality_core.life_tables.paths import END_OF_TABLE
from mortality_core.life_tables.survival import chance_of_dying, time_lived

ANNUITY, ASSURANCE, ENDOWMENT = KINDS = ("annuity", "assurance", "endowment")
PAYMENTS = {"continuous": 0, "yearly": 1, "monthly": 12}
TIMINGS = ("advance", "arrears")
MONTHS = 12


@dataclass(frozen=True)
class Benefit:
    kind: str
    a_year: int
    """Payments in a year; 0 if continuous."""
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
            options.one_of("timing", timing, TIMINGS) == "arrears",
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

    def schedule(self, ages: Whole) -> "Schedule":
        """`ages` has a row for the members and, with a reversion, one for their spouses."""
        start = np.maximum(self.from_age - ages[0], 0)
        # A year past the table, in which any who are left die.
        end = END_OF_TABLE + 1 - ages.min(axis=0)
        if self.to_age is not None:
            end = np.minimum(end, np.maximum(self.to_age - ages[0], 0))
        if self.term is not None:
            end = np.minimum(end, start + self.term)
        since = np.arange(max(end.max(), 1)) - start[:, None]
        amounts = (1 + self.escalation) ** since * ((since >= 0) & (since < (end - start)[:, None]))
        return Schedule(self, amounts, end)


@dataclass(frozen=True, eq=False)
class Schedule:
    benefit: Benefit
    amounts: Grid
    """Shape (groups, years): the benefit in force, for 1 at the start."""
    ends: Whole

    def yearly(self, hazards: Grid, forces: Grid) -> Grid:
        """From hazards (..., lives, groups, years), each year's part of the present value."""
        benefit, own = self.benefit, hazards[..., 0, :, :]
        values = self._while_alive(own, forces)
        if benefit.reversion:
            spouse = hazards[..., 1, :, :]
            widowed = self._while_alive(spouse, forces) - self._while_alive(own + spouse, forces)
            values += benefit.reversion * benefit.married * widowed
        elif benefit.kind != ANNUITY and (count := benefit.a_year):
            values *= count * chance_of_dying(own / count) * np.exp(-forces / count)
        elif benefit.kind != ANNUITY:
            values *= own
        if benefit.kind == ENDOWMENT:
            last = np.arange(len(forces)) == self.ends[:, None] - 1
            values += last * np.exp(-(own + forces).cumsum(axis=-1))
        values *= self.amounts
        if benefit.kind == ENDOWMENT:
            values[..., self.ends == 0, 0] = 1.0
        return values

    def _while_alive(self, hazard: Grid, forces: Grid) -> Grid:
        decay = hazard + forces
        values = time_lived(decay)
        if count := self.benefit.a_year:
            values /= time_lived(decay / count)
            if self.benefit.in_arrears and self.benefit.kind == ANNUITY:
                values *= np.exp(-decay / count)
        reached = np.cumsum(decay[..., :-1], axis=-1)
        values[..., 1:] *= np.exp(np.negative(reached, out=reached), out=reached)
        return values

    def on_death(self, forces: Grid) -> tuple[Grid, Grid]:
        """Shape (groups, months + 1): the present value of all that is paid if a life dies at the
        start of each month, and what it gains through that month. The last is for outliving all."""
        benefit, count = self.benefit, self.benefit.a_year
        discount = np.exp(-np.append(0, np.repeat(forces / MONTHS, MONTHS).cumsum()))
        amounts, month = self.amounts.repeat(MONTHS, axis=1), np.arange(len(discount) - 1)
        step = MONTHS // count if count else 1

        def closed(by_month: Grid, last: Grid | float = 0.0) -> Grid:
            return np.column_stack([by_month, np.broadcast_to(last, len(by_month))])

        if benefit.kind != ANNUITY:
            due = discount[(month // step + 1) * step] if count else discount[:-1]
            gain = closed(amounts * np.diff(discount) * (not count))
            if benefit.kind == ASSURANCE:
                return closed(amounts * due), gain
            final = self.amounts[np.arange(len(self.ends)), self.ends - 1]
            matured = np.where(self.ends > 0, final, 1) * discount[self.ends * MONTHS]
            over = month >= self.ends[:, None] * MONTHS
            return closed(np.where(over, matured[:, None], amounts * due), matured), gain
        if not count:
            paid = amounts * discount[:-1] * time_lived(forces / MONTHS).repeat(MONTHS) / MONTHS
        elif benefit.in_arrears:
            paid = amounts * discount[1:] * ((month + 1) % step == 0) / count
        else:
            paid = amounts * discount[:-1] * (month % step == 0) / count
        total = paid.cumsum(axis=1)
        before = total if count and not benefit.in_arrears else total - paid
        return closed(before, total[:, -1]), closed(paid * (not count))
