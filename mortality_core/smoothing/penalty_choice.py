"""Choose the penalties of a Whittaker or P-spline smoother."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from mortality_core import convergence, options
from mortality_core.arrays import Grid, Mask, Progress, Span, positions
from mortality_core.data.population import Population, checked_population
from mortality_core.errors import DataError, SettingsError
from mortality_core.smoothing.penalised import ArrayModel, Penalties, Working
from mortality_core.smoothing.penalty_search import (
    CRITERIA,
    MAX_LOG_PENALTY,
    MIN_LOG_PENALTY,
    Criterion,
    search,
)
from mortality_core.smoothing.smoother import PENALISED, PenaltyShape, Smoother

_START = 2.0


class ArraySearch:
    """An array model as the search sees it: only the penalties in use, scored on some cells."""

    def __init__(
        self, model: ArrayModel, deaths: Grid, exposure: Grid, used: Mask, scored: Mask
    ) -> None:
        self._used, self._scored = used, scored
        self.start = np.full(int(used.sum()), _START)
        self._at = Working.start(model, deaths, exposure, self.penalties(self.start))

    def penalties(self, powers: Grid) -> Penalties:
        both = np.zeros(2)
        both[self._used] = 10**powers
        return float(both[0]), float(both[1])

    def fit_at(self, powers: Grid) -> tuple[float, float]:
        self._at = self._at.fit_irls(self.penalties(powers), convergence.TRIAL_PENALTY).at
        return self.probe(powers)

    def probe(self, powers: Grid) -> tuple[float, float]:
        at = self._at
        step, _, factor = at.step(self.penalties(powers))
        leverage = at.model.variances(factor) * at.expected
        return float(at.moved(step).deviances[self._scored].sum()), leverage[self._scored].sum()


@dataclass(frozen=True, eq=False)
class PenaltyChoice:
    age_penalty: float
    year_penalty: float
    """Either is 0 if nothing is smoothed that way."""
    score: float
    deviance: float
    effective_parameters: float
    dispersion: float
    """The deviance over its degrees of freedom."""
    notes: tuple[str, ...]


def choose_penalty(
    data: Population,
    *,
    criterion: str = "bic",
    overdispersion: bool = False,
    ages: Span | None = None,
    years: Span | None = None,
    progress: Progress | None = None,
    **shape: Unpack[PenaltyShape],
) -> PenaltyChoice:
    """The penalties with the least "aic", "bic" or "gcv" on the cells within `ages` and `years`.

    With n cells and p effective parameters these are deviance + 2 p, deviance + p log n, and
    n deviance / (n − p)². With `overdispersion`, the deviance in the first two is divided by the
    dispersion. Other options are those of `smooth`; the estimator is "p_spline" unless given.
    """
    model, rule, notes = _prepared(data, criterion, overdispersion, ages, years, shape)
    powers = search(model, rule, model.start, progress)
    deviance, dimension = model.fit_at(powers)
    penalties = model.penalties(powers)
    for axis, penalty in zip(("age", "year"), penalties, strict=True):
        if penalty in (10**MIN_LOG_PENALTY, 10**MAX_LOG_PENALTY):
            edge = "lightest" if penalty < 1 else "heaviest"
            notes.append(f"The best {axis} penalty is the {edge} that is tried.")
    return PenaltyChoice(
        *penalties,
        rule.score(deviance, dimension, rule.scale(deviance, dimension)),
        deviance,
        float(dimension),
        rule.dispersion(deviance, dimension),
        tuple(notes),
    )


def penalty_scores(
    data: Population,
    *,
    around: PenaltyChoice,
    criterion: str = "bic",
    overdispersion: bool = False,
    ages: Span | None = None,
    years: Span | None = None,
    progress: Progress | None = None,
    **shape: Unpack[PenaltyShape],
) -> pd.DataFrame:
    """How far the score rises above that of the choice `around`, as one penalty moves by up to
    a factor of 100 each way. By penalty, with a column for "age" and for "year"."""
    if not isinstance(around, PenaltyChoice):
        raise SettingsError("around must be a choice of penalties. Make one with choose_penalty.")
    model, rule, _ = _prepared(data, criterion, overdispersion, ages, years, shape)
    chosen = {"age": around.age_penalty, "year": around.year_penalty}
    chosen = {axis: penalty for axis, penalty in chosen.items() if penalty}
    if len(chosen) != len(model.start):
        raise SettingsError("around was chosen along other axes. Give both the same options.")
    best, scale = (
        np.log10([*chosen.values()]),
        rule.scale(around.deviance, around.effective_parameters),
    )
    moves, columns = np.linspace(-2, 2, 9), {}
    for number, axis in enumerate(chosen):
        scores = {}
        for done, move in enumerate(moves, start=number * len(moves) + 1):
            powers = best + move * np.eye(len(best))[number]
            scores[10 ** powers[number]] = rule.score(*model.fit_at(powers), scale) - around.score
            if progress:
                progress(done / len(moves) / len(best))
        columns[axis] = pd.Series(scores)
    return pd.DataFrame(columns).sort_index().rename_axis("penalty")


def _prepared(
    data: Population,
    criterion: str,
    overdispersion: bool,
    ages: Span | None,
    years: Span | None,
    shape: PenaltyShape,
) -> tuple[ArraySearch, Criterion, list[str]]:
    options.one_of("criterion", criterion, CRITERIA)
    if fixed := {"age_penalty", "year_penalty"} & shape.keys():
        raise SettingsError(f"{min(fixed)} is what is chosen. Leave it out.")
    smoother = Smoother(**{"estimator": "p_spline"} | shape)
    options.one_of("estimator", smoother.estimator, PENALISED)
    cells = checked_population(data).cells
    ages = options.span_within("ages", ages, data.ages)
    years = options.span_within("years", years, data.years)
    notes = [*data.notes, *cells.notes]
    if smoother.keeps_infants_apart(cells.ages) and len(cells.ages) > 1 and ages[1] > 0:
        cells = cells.crop((1, cells.ages[-1]), (cells.years[0], cells.years[-1]))
        notes += ["Age 0 is not scored, since it is not smoothed with other ages."] * (ages[0] == 0)
    scored = np.zeros_like(cells.known)
    scored[positions(cells.ages, ages), positions(cells.years, years)] = True
    scored &= cells.exposure > 0
    bases = smoother.bases(*cells.deaths.shape)
    used = np.array([basis.order > 0 for basis in bases])
    if not used.any() or scored.sum() < 4:
        raise DataError("There are too few cells to choose a penalty. Include more ages or years.")
    model = ArraySearch(ArrayModel(*bases), cells.deaths, cells.exposure, used, scored)
    return (
        model,
        Criterion(criterion, int(scored.sum()), options.flag("overdispersion", overdispersion)),
        notes,
    )
