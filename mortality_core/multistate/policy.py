"""Premiums, benefits and sums on a move: their value, the premium that balances, and reserves."""

from collections.abc import Iterable, Mapping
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
from mortality_core.multistate.occupancy import birthdays, has_durations, solve_forward
from mortality_core.multistate.simulation import comparison_table, simulate_stays
from mortality_core.multistate.transitions import MAX_DURATION, pairs_in
from mortality_core.results import Result
from mortality_core.spellings import earlier_keywords
from mortality_core.wording import listed, quoted

Benefits = Mapping[str, float] | Iterable[tuple[str, float]]
Premiums = Mapping[str, float | None] | Iterable[tuple[str, float | None]]
LumpSums = Mapping[tuple[str, str], float] | Iterable[tuple[tuple[str, str], float]]
STREAMS = ("benefits", "lump_sums", "premiums")
_MAX_AMOUNT, _POINTS_A_YEAR = 1e15, 365


@dataclass(frozen=True, eq=False)
class PolicyTerms:
    """A policy's checked payments: rates by state, and lump sums by transition."""

    benefits: Grid
    sums: Grid
    premiums: Grid
    """NaN for a premium that is to balance the rest."""
    deferred: float

    @classmethod
    def checked(
        cls,
        model: DiscretisedModel,
        benefits: object,
        sums: object,
        premiums: object,
        deferred: object,
    ) -> "PolicyTerms":
        moves = [(each.source, each.target) for each in model.transitions]
        terms = cls(
            _amounts("benefit", benefits, model.states),
            _amounts("lump sum", sums, moves),
            _amounts("premium", premiums, model.states),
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
    """An amount for each of the `places`, which are states or transitions. 0 if none is given."""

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
            else options.number(f"The {what} for {name(place)}", amount, 0, _MAX_AMOUNT)
        )
    return amounts


@dataclass(frozen=True, eq=False)
class Policy(Result):
    """The value of a policy's payments, its balancing premium and its reserves.

    Attributes
    ----------
    reserves
        By exact age, for a life that has just entered each state.
    values
        The present values at the start of the `benefits`, `lump_sums` and `premiums`.
    reserve
        At the start: the first two of `values` less the third.
    balancing_premium
        The yearly premium, in the states that pay one, that makes the reserve 0. NaN if there are
        none.
    cash_flows
        The three streams expected in each year of age, and the `present_value` of what goes out
        less what comes in.
    notes
        What was assumed, and what may be a slip in the model.
    """

    reserves: pd.DataFrame
    values: "pd.Series[float]"
    reserve: float
    balancing_premium: float
    cash_flows: pd.DataFrame
    notes: tuple[str, ...]
    _model: DiscretisedModel = field(repr=False)
    _terms: PolicyTerms = field(repr=False)
    _payments: PaymentStreams = field(repr=False)

    @earlier_keywords(lives="simulations")
    def against_simulation(
        self, *, simulations: int = 10_000, seed: int = 0, progress: Progress | None = None
    ) -> pd.DataFrame:
        """Check `values` by simulating lives, which shares no code with the solver.

        Parameters
        ----------
        simulations
            The number of lives, from 2 to 1,000,000.
        seed
            Of the random numbers: a whole number, 0 or more. The same seed gives the same result.
        progress
            Called with the share of the work that is done.

        Returns
        -------
        pandas.DataFrame
            For each stream: `solved`, `simulated`, and the simulation's `standard_error`.
        """
        model, terms, years = self._model, self._terms, len(self._model.ages)
        stays = simulate_stays(model, simulations, seed, progress)
        edges = np.arange(years * _POINTS_A_YEAR + 1) / _POINTS_A_YEAR
        annuity = np.append(
            0, self._payments.discount(edges[1:] - edges[1] / 2).cumsum() * edges[1]
        )

        def until_exit(start: Grid) -> Grid:
            first, last = np.interp([np.minimum(start, stays.exit), stays.exit], edges, annuity)
            return np.asarray(last - first)

        waited = np.where(stays.entry == 0, min(model.duration, terms.deferred), 0)
        # A final state is entered, and then has no stay of its own.
        ended = np.where(stays.move < 0, stays.state, model.targets[stays.move])
        final = np.where(np.isin(ended, model.sources), 0, 1)

        def afterwards(wait: float) -> Grid:
            return np.asarray(final * (annuity[-1] - np.interp(stays.exit + wait, edges, annuity)))

        paid = [
            terms.benefits[stays.state] * until_exit(stays.entry + terms.deferred - waited)
            + terms.benefits[ended] * afterwards(terms.deferred),
            np.where(stays.move >= 0, terms.sums[stays.move], 0)
            * self._payments.discount(stays.exit),
            terms.premiums[stays.state] * until_exit(stays.entry)
            + terms.premiums[ended] * afterwards(0),
        ]
        return comparison_table(
            self.values, np.transpose([np.bincount(stays.life, each) for each in paid])
        )

    def summary(self) -> pd.DataFrame:
        """The reserve in each state by exact age: a copy of `reserves`.

        Returns
        -------
        pandas.DataFrame
            A copy, which may be changed freely.
        """
        return self.reserves.copy()

    def _subject(self) -> str:
        return self._model.life_text

    def _key_figures(self) -> dict[str, object]:
        return {"reserve": self.reserve, "balancing_premium": self.balancing_premium}


def policy_of(
    model: DiscretisedModel, terms: PolicyTerms, interest: object, notes: list[str]
) -> Policy:
    """Value a policy's payments, and solve for its premium if none is stated."""
    curve, years, states = YieldCurve.checked(interest), len(model.ages), np.array(model.states)
    bands = model.bands(terms.deferred, frozenset(states[terms.benefits > 0]))
    solves_premium, charged = np.isnan(terms.premiums).any(), terms.premiums != 0
    # The streams are benefits, lump sums, stated premiums, and a premium of 1 wherever one is due.
    rates, sums = np.zeros((len(bands.state), 4)), np.zeros((len(terms.sums), 4))
    rates[:, 0] = np.where(bands.start >= terms.deferred, terms.benefits[bands.state], 0)
    sums[:, 1] = terms.sums
    rates[:, 2], rates[:, 3] = np.nan_to_num(terms.premiums)[bands.state], charged[bands.state]
    payments = PaymentStreams(rates, sums, curve.forces(years))

    flows = solve_forward(model, bands, notes)
    paid = flows.time @ payments.rates + flows.moves @ payments.sums
    reserves = (semi_markov if has_durations(bands) else markov).backward(model, bands, payments)
    discounted = paid * payments.discount(flows.when)[:, None]
    # Thiele's values are for a life that has only just entered its state.
    start = discounted.sum(axis=0) if model.duration else reserves[0, model.start]
    if solves_premium and not start[3] > 1e-9:
        raise SettingsError(
            f"No premium would ever be paid: the life never comes to be in "
            f"{listed(map(quoted, states[charged]))}. Charge it in another state, or state it."
        )
    balancing = (start[0] + start[1]) / start[3] if start[3] > 1e-9 else np.nan
    streams = np.eye(4, 3)
    streams[3, 2] = balancing if solves_premium else 0
    net = streams @ [1, 1, -1]

    ages, year = birthdays(model), flows.when.astype(int)
    table = pd.DataFrame(paid @ streams, columns=STREAMS).assign(present_value=discounted @ net)
    paying = states[(terms.benefits > 0) | charged]
    if endless := [quoted(state) for state in paying if state not in model.transient_states]:
        notes.append(
            f"{listed(endless)} has no way out, so its payments run to age {ages[-1]} for certain."
        )
    shown = [state for state in model.states if state in (*model.transient_states, *paying)]
    premiums = np.where(np.isnan(terms.premiums), balancing, terms.premiums)
    return Policy(
        pd.DataFrame(reserves @ net, ages, pd.Index(model.states, name="state"))[shown],
        pd.Series(start @ streams, STREAMS),
        0.0 if solves_premium else float(start @ net),
        float(balancing),
        table.groupby(year).sum().set_axis(ages[:-1]),
        tuple(dict.fromkeys([*notes, *curve.notes(years)])),
        model,
        PolicyTerms(terms.benefits, terms.sums, premiums, terms.deferred),
        payments,
    )
