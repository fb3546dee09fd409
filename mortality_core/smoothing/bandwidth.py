"""Choose bandwidths by cross-validation, in closed form: nothing is refitted."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, Unpack, get_args

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Progress, SpanLike, positions, ratio
from mortality_core.data.cells import Cells
from mortality_core.data.population import Population, checked_population
from mortality_core.errors import DataError, SettingsError
from mortality_core.poisson import unit_deviance
from mortality_core.results import Result
from mortality_core.smoothing.smoother import MAX_BANDWIDTH, PENALISED, Smoother, SmootherShape
from mortality_core.wording import Refusal, counted

LeaveOut = Literal["cell", "death"]
Loss = Literal["squared", "deviance"]

BANDWIDTHS = (1.5, 2, 2.5, 3, 4, 5, 6)
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class BandwidthChoice(Result):
    """The bandwidths that cross-validation chose.

    Attributes
    ----------
    age_bandwidth, year_bandwidth
        The pair with the least loss.
    scores
        The loss, with age bandwidths down and year bandwidths across. Lower is better.
    notes
        Which cells were not scored, and whether the best is on the edge of those tried.
    """

    age_bandwidth: float
    year_bandwidth: float
    scores: pd.DataFrame
    notes: tuple[str, ...]

    def excess(self) -> pd.DataFrame:
        """How far each pair's loss lies above the best.

        Returns
        -------
        pandas.DataFrame
            With age bandwidths down and year bandwidths across.
        """
        return self.scores - float(self.scores.to_numpy().min())

    def summary(self) -> pd.DataFrame:
        """How far each pair's loss lies above the best, which is at 0.

        Returns
        -------
        pandas.DataFrame
            The table of `excess`.
        """
        return self.excess()

    def _subject(self) -> str:
        return f"the best of {counted(self.scores.size, 'pair')}"

    def _key_figures(self) -> Mapping[str, object]:
        return {"age_bandwidth": self.age_bandwidth, "year_bandwidth": self.year_bandwidth}


def choose_bandwidth(
    data: Population,
    *,
    leave_out: LeaveOut = "cell",
    loss: Loss = "squared",
    age_bandwidths: Iterable[float] = BANDWIDTHS,
    year_bandwidths: Iterable[float] = BANDWIDTHS,
    ages: SpanLike | None = None,
    years: SpanLike | None = None,
    progress: Progress | None = None,
    **shape: Unpack[SmootherShape],
) -> BandwidthChoice:
    """Choose a kernel smoother's two bandwidths by cross-validation.

    Parameters
    ----------
    data
        The population.
    leave_out
        What is predicted from the rest: one "cell" or one "death".
    loss
        With m the estimate without it, "squared" is Σ E (m − D / E)², and "deviance" is Poisson's.
    age_bandwidths, year_bandwidths
        The half-widths to try, each from 1 to 1,000. Every pair is scored on the same cells.
    ages, years
        The cells to score: the first and the last of each, or a range. All of them by default.
    progress
        Called with the share of the work that is done.
    **shape
        The other options of `smooth`, for a kernel estimator.

    Returns
    -------
    BandwidthChoice
        The best pair, and every pair's score.

    References
    ----------
    Fledelius, Guillen, Nielsen and Vogelius, who leave out one death and use the squared loss.

    Examples
    --------
    >>> women = mc.sample("denmark", sex="female")
    >>> mc.choose_bandwidth(women, age_bandwidths=[2, 4], year_bandwidths=[2, 4, 6]).scores.shape
    (2, 3)
    """
    options.one_of("leave_out", leave_out, get_args(LeaveOut))
    options.one_of("loss", loss, get_args(Loss))
    down, across = (
        _checked_bandwidths("age_bandwidths", age_bandwidths),
        _checked_bandwidths("year_bandwidths", year_bandwidths),
    )
    if fixed := {"age_bandwidth", "year_bandwidth"} & shape.keys():
        raise SettingsError(f"{min(fixed)} is what is chosen. To fix it, give {min(fixed)}s=[...].")
    smoother = Smoother(**shape)
    if smoother.estimator in PENALISED:
        raise SettingsError(
            f"{smoother.estimator} has penalties, not bandwidths. Use choose_penalty."
        )
    whole = checked_population(data).cells
    age_span = options.span_within("ages", ages, data.ages)
    year_span = options.span_within("years", years, data.years)
    notes = [*data.notes, *whole.notes]
    if age_span[0] == 0 < age_span[1] and not smoother.smooth_infants:
        age_span = (1, age_span[1])
        notes.append("Age 0 is not scored, since it is not smoothed with other ages.")

    widest = replace(smoother, age_bandwidth=down[-1], year_bandwidth=across[-1])
    cells = widest.neighbourhood(whole, age_span, year_span)
    scored = np.zeros_like(cells.known)
    scored[positions(cells.ages, age_span), positions(cells.years, year_span)] = True
    scored &= cells.exposure > 0
    pairs = list(itertools.product(down, across))
    losses = np.empty((len(pairs), int(scored.sum())))
    for row, (age_bandwidth, year_bandwidth) in enumerate(pairs):
        trial = replace(smoother, age_bandwidth=age_bandwidth, year_bandwidth=year_bandwidth)
        losses[row] = _losses(trial, cells, leave_out, loss)[scored]
        if progress:
            progress((row + 1) / len(pairs))

    common = np.isfinite(losses).all(axis=0)
    if not common.any():
        raise DataError(
            Refusal(
                "No cell can be predicted from its neighbours at every bandwidth tried. Include "
                "more ages or years, or try only bandwidths above 1.",
                "more ages",
                "more years",
            )
        )
    if dropped := int((~common).sum()):
        notes.append(
            f"Not scored, for too few lives or deaths nearby at the narrowest bandwidths: "
            f"{counted(dropped, 'cell')}."
        )
    totals = losses.sum(axis=1, where=common)
    best = pairs[int(totals.argmin())]
    notes += _edge_notes("age", best[0], down, len(whole.ages))
    notes += _edge_notes("year", best[1], across, len(whole.years))
    scores = pd.DataFrame(
        totals.reshape(len(down), len(across)),
        index=pd.Index(down, name="age_bandwidth"),
        columns=pd.Index(across, name="year_bandwidth"),
    )
    return BandwidthChoice(*best, scores, tuple(notes))


def _checked_bandwidths(name: str, values: object) -> list[float]:
    listed = list(values) if isinstance(values, Iterable) else []
    if not listed:
        raise SettingsError(f"{name} cannot be {values!r}. Give a list, such as [2, 3, 4].")
    return sorted({options.number(f"A value in {name}", v, 1, MAX_BANDWIDTH) for v in listed})


def _losses(smoother: Smoother, cells: Cells, leave_out: str, loss: str) -> Grid:
    deaths, exposure = cells.deaths, cells.exposure
    rates, held_out = _held_out(smoother, cells, leave_out)
    if smoother.estimator == "local_linear":
        constant = _held_out(replace(smoother, estimator="local_constant"), cells, leave_out)[1]
        held_out = np.where(held_out > 0, held_out, constant)
    # Leaving out a death takes nothing from the exposure, which keeps the full estimate.
    if leave_out == "cell":
        rates = held_out
    if loss == "squared":
        return exposure * rates**2 - 2 * deaths * held_out + ratio(deaths**2, exposure)
    # A prediction of zero is dropped whatever the cell holds, so that its deaths do not decide.
    expected = exposure * np.where(held_out > 0, held_out, np.nan)
    return unit_deviance(deaths, expected) + 2 * (exposure * rates - expected)


def _held_out(smoother: Smoother, cells: Cells, leave_out: str) -> tuple[Grid, Grid]:
    """The estimate with everything, and at each cell without that cell or one of its deaths."""
    estimate = smoother.on(cells)(cells.deaths)
    removed = cells.deaths if leave_out == "cell" else np.minimum(cells.deaths, 1)
    rest = estimate.rates - estimate.own_weight * removed
    rest[rest < _ROUNDING * estimate.rates] = 0
    if leave_out == "cell":
        others = 1 - estimate.own_weight * cells.exposure
        rest /= np.where(others > _ROUNDING, others, np.nan)
    return estimate.rates, rest


def _edge_notes(axis: str, best: float, tried: list[float], size: int) -> list[str]:
    if size == 1:
        return [f"The data hold one {axis}, so the {axis} bandwidth makes no difference."]
    if len(tried) == 1 or tried[0] < best < tried[-1]:
        return []
    edge = "smallest" if best == tried[0] else "largest"
    return [
        f"The best {axis} bandwidth, {best:g}, is the {edge} tried: it is on the edge of the "
        "grid, and a better one may lie beyond."
    ]
