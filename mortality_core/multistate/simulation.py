"""Random life histories. They share nothing with the solvers but the intensities."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Progress
from mortality_core.data.histories import Histories
from mortality_core.data.standard_table import IntArray
from mortality_core.errors import SettingsError
from mortality_core.multistate.discretised import DiscretisedModel
from mortality_core.wording import Refusal

_CELLS_A_YEAR, _MAX_STAYS, _MAX_ROUNDS = 48, 6_000_000, 20_000


@dataclass(frozen=True, eq=False)
class Stays:
    """Simulated stays in states. Times are in years from the model's first age."""

    life: IntArray
    state: IntArray
    move: IntArray
    """The number of the transition that ends it, or −1."""
    entry: Grid
    exit: Grid

    def histories(self, model: DiscretisedModel) -> Histories:
        order, states = np.lexsort((self.entry, self.life)), pd.Index(model.states)
        target = np.where(self.move < 0, -1, model.targets[self.move])
        table = {
            "row": np.arange(2, len(order) + 2),
            "life": self.life[order] + 1,
            "from_state": pd.Categorical.from_codes(self.state[order], states),
            "to_state": pd.Categorical.from_codes(target[order], states),
            "entry_age": self.entry[order] + model.ages.start,
            "exit_age": self.exit[order] + model.ages.start,
        }
        return Histories(pd.DataFrame(table), "Simulated histories", "Simulated", simulated=True)


def simulate_stays(
    model: DiscretisedModel, simulations: object, seed: object, progress: Progress | None
) -> Stays:
    """The stays of this many lives, each followed from the model's first age to its last."""
    count = options.whole_number("simulations", simulations, 2, 1_000_000)
    random = np.random.default_rng(options.random_seed(seed))
    return follow_lives(model, np.zeros(count), np.full(count, len(model.ages)), random, progress)


def follow_lives(
    model: DiscretisedModel,
    entry: Grid,
    end: Grid,
    random: np.random.Generator,
    progress: Progress | None,
) -> Stays:
    """Simulate the stays of lives that are watched from their `entry` to their `end`.

    Each round takes every life to its next move, or to its next band of duration.
    """
    bands, count = model.bands(), len(entry)
    rates = model.rates((np.arange(_CELLS_A_YEAR) + 0.5) / _CELLS_A_YEAR)
    rates = rates.reshape(-1, len(model.transitions))
    leaving = bands.multiples @ rates.T
    cumulative = np.pad(leaving.cumsum(axis=1) / _CELLS_A_YEAR, ((0, 0), (1, 0)))
    edges = np.arange(cumulative.shape[1]) / _CELLS_A_YEAR
    band_end = np.where((ends := np.append(bands.start[1:], 0)) > 0, ends, np.inf)

    life, band = np.arange(count), np.full(count, bands.band_at(model.start, model.duration))
    now, began, since = entry.copy(), entry.copy(), entry - model.duration
    parts: list[tuple[np.ndarray, ...]] = []
    stays, span = 0, float((end - entry).sum())
    while len(life):
        when, move = np.full(len(life), np.inf), np.full(len(life), -1)
        limit = np.minimum(since + band_end[band], end[life])
        for each_band in np.unique(band):
            rows = np.flatnonzero(band == each_band)
            wanted = np.interp(now[rows], edges, cumulative[each_band]) + random.exponential(
                size=len(rows)
            )
            moving = wanted < np.interp(limit[rows], edges, cumulative[each_band])
            rows, wanted = rows[moving], wanted[moving]
            cell = np.searchsorted(cumulative[each_band], wanted, "right") - 1
            when[rows] = (
                edges[cell] + (wanted - cumulative[each_band, cell]) / leaving[each_band, cell]
            )
            shares = (rates[cell] * bands.multiples[each_band]).cumsum(axis=1)
            move[rows] = (shares <= random.random((len(rows), 1)) * shares[:, -1:]).sum(axis=1)
        now, moved = np.minimum(when, limit), move >= 0
        has_ended = moved | (now >= end[life])
        parts.append(tuple(each[has_ended] for each in (life, bands.state[band], move, began, now)))
        stays += int(has_ended.sum())
        if stays > _MAX_STAYS or len(parts) > _MAX_ROUNDS:
            raise SettingsError(
                Refusal(
                    "These lives move too often to be simulated. Take fewer lives, or fewer years.",
                    "lives",
                    "to_age",
                )
            )
        band = np.where(moved, bands.first[model.targets[move]], band + ~has_ended)
        began, since = np.where(moved, now, began), np.where(moved, now, since)
        left = (now < end[life]) & np.isin(bands.state[band], model.sources)
        life, band, now, began, since = (each[left] for each in (life, band, now, began, since))
        if progress:
            progress(max(1 - float((end[life] - now).sum()) / span, 1e-6))
    return Stays(*map(np.concatenate, zip(*parts, strict=True)))


def comparison_table(solved: "pd.Series[float]", outcomes: Grid) -> pd.DataFrame:
    """Solved values beside simulated means. `outcomes` has a row a life and a column a value."""
    error = outcomes.std(axis=0, ddof=1) / np.sqrt(len(outcomes))
    return pd.DataFrame(
        {"solved": solved, "simulated": outcomes.mean(axis=0), "standard_error": error}
    )
