"""Kolmogorov's forward equations and Thiele's, when time in the state matters too.

The bands of duration make a Markov model, but for one thing: those who entered a state a band's
start ago, and have stayed, pass into that band. Each step of about a week is an exact matrix
exponential, with that flow spread evenly over the step. The error is of second order in the step,
and does not grow with stiffness.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from mortality_core.arrays import Grid
from mortality_core.data.standard_table import IntArray
from mortality_core.multistate.discretised import (
    DiscretisedModel,
    DurationBands,
    ForwardSolution,
    PaymentStreams,
)
from mortality_core.multistate.markov import generators

_STEPS_A_YEAR, _MONTHS = np.arange(48, 367), 12


def steps_a_year(durations: Grid) -> tuple[int, float]:
    """The fewest steps a year that fit the durations, and the most by which one is rounded."""
    steps = np.multiply.outer(_STEPS_A_YEAR, durations)
    fitted = np.maximum(steps.round(), durations > 0)
    rounding = np.abs(steps - fitted).max(axis=1) / _STEPS_A_YEAR
    rounding[rounding < 1e-7] = 0
    return int(_STEPS_A_YEAR[rounding.argmin()]), float(rounding.min())


@dataclass(frozen=True, eq=False)
class _Steps:
    """The solver's steps, and the matrices that carry lives through each.

    Intensities are held at the middle of each month, and a month's steps share its matrices.
    """

    per_year: int
    month: IntArray
    rates: Grid
    matrices: Grid
    """Shape (months, 2 bands, 2 bands). From the lives at the start of a step, and those added
    during it, to the lives at its end and the time spent."""
    later: IntArray
    """The bands other than a state's first."""
    lags: IntArray
    """Their starts, in steps."""
    passing: Grid
    """Shape (later bands, bands): out of the band before, and into this one."""
    cumulative: Grid
    """Shape (steps + 1, bands): the integrated intensity of leaving."""
    bands: DurationBands

    @classmethod
    def of(cls, model: DiscretisedModel, bands: DurationBands) -> "_Steps":
        per_year = steps_a_year(np.append(bands.start, model.duration))[0]
        in_year, count = np.arange(per_year) * _MONTHS // per_year, len(bands.state)
        middles = np.bincount(in_year, np.arange(per_year) + 0.5) / np.bincount(in_year) / per_year
        rates = model.rates(middles).reshape(-1, len(model.transitions))
        month = (np.arange(len(model.ages))[:, None] * _MONTHS + in_year).ravel()
        distinct, places = np.unique(rates, axis=0, return_inverse=True)
        block = np.tile(np.eye(3 * count, k=count), (len(distinct), 1, 1))
        block[:, :count, :count] = np.tensordot(distinct, generators(model, bands), 1) / per_year
        whole, once, twice = np.split(expm(block)[:, :count], 3, axis=-1)
        matrices = np.block([[whole, once / per_year], [once, twice / per_year]])[places]
        later, unit = np.flatnonzero(bands.start > 0), np.eye(count)
        leaving = (rates @ bands.multiples.T / per_year)[month]
        return cls(
            per_year,
            month,
            rates,
            matrices,
            later,
            np.maximum(np.round(bands.start[later] * per_year), 1).astype(np.int64),
            unit[later] - unit[later - 1],
            np.vstack([np.zeros(count), leaving.cumsum(axis=0)]),
            bands,
        )

    def staying(self, entered: Grid, since: float = -np.inf) -> Grid:
        """The chance of reaching each later band from entry at these steps: (entries, bands)."""
        edges, total = np.arange(len(self.cumulative)), np.zeros((len(entered), len(self.later)))
        for number, (band, lag) in enumerate(zip(self.later, self.lags, strict=True)):
            follows_later_band = self.bands.start[band - 1] > 0
            ends = np.add.outer([self.lags[number - 1] if follows_later_band else 0, lag], entered)
            first, last = np.interp(np.maximum(ends, since), edges, self.cumulative[:, band - 1])
            total[:, number] = (total[:, number - 1] if follows_later_band else 0) + last - first
        return np.exp(-total)

    def arrivals(self, model: DiscretisedModel) -> Grid:
        """The intensity of entering each later band's state: (months, bands, later bands)."""
        enters = model.targets[:, None] == self.bands.state[self.later]
        return np.asarray((self.rates[:, None] * self.bands.multiples) @ enters)


def forward(model: DiscretisedModel, bands: DurationBands) -> ForwardSolution:
    """Solve the forward equations, step by step."""
    steps = _Steps.of(model, bands)
    total, count, columns = len(steps.month), len(bands.state), np.arange(len(steps.later))
    staying, arrivals = steps.staying(np.arange(0.5, total)), steps.arrivals(model)

    # The life that is there at the start passes into each band at one instant.
    already, start = round(model.duration * steps.per_year), bands.first[model.start]
    first_stay, jumps = steps.staying(np.array([-already]), since=0)[0], np.zeros((total, count))
    jumps[0, start] = 1
    for number in columns[
        (bands.state[steps.later] == model.start) & (steps.lags < total + already)
    ]:
        jumps[max(steps.lags[number] - already, 0)] += first_stay[number] * steps.passing[number]

    due = np.zeros((total + steps.lags.max(), len(columns)))
    found, given = np.zeros((total + 1, 2 * count)), np.zeros(2 * count)
    for step, month in enumerate(steps.month):
        given[:count] = found[step, :count] + jumps[step]
        given[count:] = due[step] @ steps.passing
        found[step + 1] = given @ steps.matrices[month]
        entered = found[step + 1, count:] @ arrivals[month]
        due[step + steps.lags, columns] = entered * staying[step]
    found[0, start] = 1
    chances = found[:: steps.per_year, :count] @ np.eye(len(model.states))[bands.state]
    time = found[1:, count:]
    moves = (time @ bands.multiples) * steps.rates[steps.month]
    return ForwardSolution(chances, (np.arange(total) + 0.5) / steps.per_year, time, moves)


def backward(model: DiscretisedModel, bands: DurationBands, payments: PaymentStreams) -> Grid:
    """The reserves for a life that has just entered each state: (birthdays, states, streams).

    It is the adjoint of the forward steps, in money of the first day.
    """
    steps = _Steps.of(model, bands)
    total, count, columns = len(steps.month), len(bands.state), np.arange(len(steps.later))
    staying, arrivals = steps.staying(np.arange(0.5, total)), steps.arrivals(model)
    paid = payments.rates + (steps.rates[:, None] * bands.multiples) @ payments.sums
    discount = payments.discount((np.arange(total) + 0.5) / steps.per_year)

    length, streams = total + steps.lags.max() + 1, payments.rates.shape[1]
    values, gains = np.zeros((length, count, streams)), np.zeros((length, len(columns), streams))
    given = np.zeros((2 * count, streams))
    for step in reversed(range(total)):
        month = steps.month[step]
        on_entry = staying[step, :, None] * gains[step + steps.lags, columns]
        given[:count] = values[step + 1]
        given[count:] = discount[step] * paid[month] + arrivals[month] @ on_entry
        found = steps.matrices[month] @ given
        values[step], gains[step] = found[:count], steps.passing @ found[count:]

    birthdays = np.arange(0, total + 1, steps.per_year)
    reached = birthdays[:, None] + steps.lags
    gained = values[reached, steps.later] - values[reached, steps.later - 1]
    gained *= steps.staying(birthdays.astype(float))[..., None]
    states = np.eye(len(model.states))[:, bands.state[steps.later]]
    reserves = values[birthdays][:, bands.first] + states @ gained
    return np.asarray(reserves / payments.discount(birthdays / steps.per_year)[:, None, None])
