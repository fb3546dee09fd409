"""Premiums, benefits and sums on a move: their value, the premium that balances, and reserves."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Progress
from mortality_core.capital.interest import YieldCurve
from mortality_core.errors import SettingsError
from mortality_core.multistate import markov, semi_markov
from mortality_core.multistate.discretised import DiscretisedModel, PaymentStreams
from mortality_core.multistate.occupancy import birthdays, flows_of, has_durations
from mortality_core.multistate.simulation import against, simulated
from mortality_core.multistate.transitions import MAX_DURATION, pairs_in
from mortality_core.wording import listed, quoted

STREAMS = ("benefits", "lump_sums", "premiums")
_LARGEST, _POINTS_A_YEAR = 1e15, 365


@dataclass(frozen=True, eq=False)
class PolicyTerms:
    """By state, or for the sums by transition."""

    benefits: Grid
    sums: Grid
    premiums: Grid
    """NaN for a premium that is to balance the rest."""
    deferred: float

    @classmethod
    def checked(
        cls,
        course: DiscretisedModel,
        benefits: object,
        sums: object,
        premiums: object,
        deferred: object,
    ) -> "PolicyTerms":
        moves = [(each.source, each.target) for each in course.transitions]
        terms = cls(
            _amounts("benefit", benefits, course.states),
            _amounts("lump sum", sums, moves),
            _amounts("premium", premiums, course.states),
            options.number("deferred", deferred, 0, MAX_DURATION),
        )
        if not terms.benefits.any() and not terms.sums.any():
            raise SettingsError("Nothing is paid out. Add a benefit or a lump sum.")
        if np.isnan(terms.premiums).any() and np.nansum(terms.premiums):
            raise SettingsError(
                "Only some of the premiums have an amount. State them all, or leave them all to be "
                "found."
            )
        return terms


def _amounts(what: str, given: object, places: list[Any]) -> Grid:
    def name(place: object) -> str:
        return quoted(" → ".join(map(str, place)) if isinstance(place, tuple) else str(place))

    kind = "state" if isinstance(places[0], str) else "transition"
    amounts, seen = np.zeros(len(places)), []
    for place, amount in pairs_in(given, f"Each {what} needs its {kind} and its amount."):
        place = tuple(place) if isinstance(place, list) else place
        if place not in places:
            raise SettingsError(
                f"A {what} names {name(place)}, which is no {kind} of the model. Choose from "
                f"{listed(map(name, places), 12)}."
            )
        if place in seen:
            raise SettingsError(f"{name(place)} has two {what}s. Add them into one.")
        seen.append(place)
        amounts[places.index(place)] = (
            np.nan
            if amount is None and what == "premium"
            else options.number(f"The {what} for {name(place)}", amount, 0, _LARGEST)
        )
    return amounts


@dataclass(frozen=True, eq=False)
class Policy:
    reserves: pd.DataFrame
    """By exact age, for a life that has just entered each state."""
    values: "pd.Series[float]"
    """At the start, of the benefits, lump_sums and premiums."""
    reserve: float
    """At the start: the first two less the third."""
    balancing_premium: float
    """A year, in the states that pay one. NaN if there are none."""
    cash_flows: pd.DataFrame
    """Expected in each year of age, and the present_value of what goes out less what comes in."""
    notes: tuple[str, ...]
    _course: DiscretisedModel = field(repr=False)
    _terms: PolicyTerms = field(repr=False)
    _cash: PaymentStreams = field(repr=False)

    def against_simulation(
        self, *, lives: int = 10_000, seed: int = 0, progress: Progress | None = None
    ) -> pd.DataFrame:
        """The `values`: solved, simulated, and the simulation's standard_error."""
        course, terms, years = self._course, self._terms, len(self._course.ages)
        stays = simulated(course, lives, seed, progress)
        edges = np.arange(years * _POINTS_A_YEAR + 1) / _POINTS_A_YEAR
        annuity = np.append(0, self._cash.discount(edges[1:] - edges[1] / 2).cumsum() * edges[1])

        def until_exit(start: Grid) -> Grid:
            first, last = np.interp([np.minimum(start, stays.exit), stays.exit], edges, annuity)
            return np.asarray(last - first)

        waited = np.where(stays.entry == 0, min(course.duration, terms.deferred), 0)
        # A final state is entered, and then has no stay of its own.
        ended = np.where(stays.move < 0, stays.state, course.targets[stays.move])
        final = np.where(np.isin(ended, course.sources), 0, 1)

        def afterwards(wait: float) -> Grid:
            return np.asarray(final * (annuity[-1] - np.interp(stays.exit + wait, edges, annuity)))

        paid = [
            terms.benefits[stays.state] * until_exit(stays.entry + terms.deferred - waited)
            + terms.benefits[ended] * afterwards(terms.deferred),
            (stays.move >= 0) * terms.sums[stays.move] * self._cash.discount(stays.exit),
            terms.premiums[stays.state] * until_exit(stays.entry)
            + terms.premiums[ended] * afterwards(0),
        ]
        return against(self.values, np.transpose([np.bincount(stays.life, each) for each in paid]))


def policy_of(
    course: DiscretisedModel, terms: PolicyTerms, interest: object, notes: list[str]
) -> Policy:
    curve, years, states = YieldCurve.checked(interest), len(course.ages), np.array(course.states)
    bands = course.bands(terms.deferred, frozenset(states[terms.benefits > 0]))
    is_open, charged = np.isnan(terms.premiums).any(), terms.premiums != 0
    rates, sums = np.zeros((len(bands.state), 4)), np.zeros((len(terms.sums), 4))
    rates[:, 0] = terms.benefits[bands.state] * (bands.start >= terms.deferred)
    sums[:, 1] = terms.sums
    rates[:, 2], rates[:, 3] = np.nan_to_num(terms.premiums)[bands.state], charged[bands.state]
    cash = PaymentStreams(rates, sums, curve.forces(years))

    flows = flows_of(course, bands, notes)
    paid = flows.time @ cash.rates + flows.moves @ cash.sums
    worth = (semi_markov if has_durations(bands) else markov).backward(course, bands, cash)
    discounted = paid * cash.discount(flows.when)[:, None]
    # Thiele's values are for a life that has only just entered its state.
    start = discounted.sum(axis=0) if course.duration else worth[0, course.start]
    if is_open and not start[3] > 1e-9:
        raise SettingsError(
            f"No premium would ever be paid: the life never comes to be in "
            f"{listed(map(quoted, states[charged]))}. Charge it in another state, or state it."
        )
    balancing = (start[0] + start[1]) / start[3] if start[3] > 1e-9 else np.nan
    streams = np.eye(4, 3)
    streams[3, 2] = balancing if is_open else 0
    net = streams @ [1, 1, -1]

    ages, year = birthdays(course), flows.when.astype(int)
    table = pd.DataFrame(paid @ streams, columns=STREAMS).assign(present_value=discounted @ net)
    paying = states[(terms.benefits > 0) | charged]
    if endless := [quoted(state) for state in paying if state not in course.living]:
        notes.append(
            f"{listed(endless)} has no way out, so its payments run to age {ages[-1]} for certain."
        )
    shown = [state for state in course.states if state in (*course.living, *paying)]
    premiums = np.where(np.isnan(terms.premiums), balancing, terms.premiums)
    return Policy(
        pd.DataFrame(worth @ net, ages, pd.Index(course.states, name="state"))[shown],
        pd.Series(start @ streams, STREAMS),
        0.0 if is_open else float(start @ net),
        float(balancing),
        table.groupby(year).sum().set_axis(ages[:-1]),
        tuple(dict.fromkeys([*notes, *curve.notes(years)])),
        course,
        PolicyTerms(terms.benefits, terms.sums, premiums, terms.deferred),
        cash,
    )
