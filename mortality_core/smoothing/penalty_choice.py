"""Choose the penalties of a Whittaker or P-spline smoother."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from mortality_core import convergence, options
from mortality_core.arrays import Grid, Mask, Progress, SpanLike, positions
from mortality_core.data.population import Population, checked_population
from mortality_core.errors import DataError, SettingsError
from mortality_core.results import Result
from mortality_core.smoothing.penalised import ArrayModel, Penalties, WorkingModel
from mortality_core.smoothing.penalty_search import (
    CRITERIA,
    MAX_LOG_PENALTY,
    MIN_LOG_PENALTY,
    Criterion,
    CriterionName,
    search,
)
from mortality_core.smoothing.smoother import PENALISED, PenaltyShape, Smoother
from mortality_core.wording import Refusal

_START = 2.0


class ArraySearch:
    """An array model as the search sees it: only the penalties in use, scored on some cells."""

    def __init__(
        self, model: ArrayModel, deaths: Grid, exposure: Grid, used: Mask, scored: Mask
    ) -> None:
        self._used, self._scored = used, scored
        self.start = np.full(int(used.sum()), _START)
        self._at = WorkingModel.start(model, deaths, exposure, self.penalties(self.start))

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
class PenaltyChoice(Result):
    """The penalties that a criterion chose.

    Attributes
    ----------
    age_penalty, year_penalty
        For `smooth`. Either is 0 if nothing is smoothed that way.
    score
        The criterion's value at them.
    deviance, effective_parameters
        Of the fit, on the cells that were scored.
    dispersion
        The deviance over its degrees of freedom.
    notes
        Which cells were not scored, and whether a penalty is at the end of its range.
    """

    age_penalty: float
    year_penalty: float
    score: float
    deviance: float
    effective_parameters: float
    dispersion: float
    notes: tuple[str, ...]

    def summary(self) -> pd.DataFrame:
        """The penalties, and the fit at them.

        Returns
        -------
        pandas.DataFrame
            One `value` for each of the numbers among the attributes.
        """
        return pd.DataFrame({"value": pd.Series(self._key_figures())})

    def _subject(self) -> str:
        return "the penalties with the least score"

    def _key_figures(self) -> Mapping[str, object]:
        return {name: value for name, value in vars(self).items() if name != "notes"}


def choose_penalty(
    data: Population,
    *,
    criterion: CriterionName = "bic",
    overdispersion: bool = False,
    ages: SpanLike | None = None,
    years: SpanLike | None = None,
    progress: Progress | None = None,
    **shape: Unpack[PenaltyShape],
) -> PenaltyChoice:
    """Choose the penalties of a Whittaker or P-spline smoother by AIC, BIC or GCV.

    The search is Newton's, between 10⁻² and 10⁹, and finds a local minimum.

    Parameters
    ----------
    data
        The population.
    criterion
        With n cells and p effective parameters: "aic" is deviance + 2 p, "bic" is
        deviance + p log n, and "gcv" is n deviance / (n − p)².
    overdispersion
        Whether the deviance in AIC and BIC is divided by the dispersion, where that is over 1.
    ages, years
        The cells to score: the first and the last of each, or a range. All of them by default.
    progress
        Called with the share of the work that is done.
    **shape
        The other options of `smooth`. The estimator is "p_spline" unless it is "whittaker".

    Returns
    -------
    PenaltyChoice
        The two penalties, and the fit at them.

    References
    ----------
    Macdonald, Richards and Currie, on penalised smoothing.

    Examples
    --------
    >>> old = mc.sample("denmark").select(ages=(60, 90), years=(1990, 2012))
    >>> best = mc.choose_penalty(old)
    >>> surface = mc.smooth(
    ...     old, estimator="p_spline", age_penalty=best.age_penalty, year_penalty=best.year_penalty
    ... )
    >>> abs(surface.effective_parameters - best.effective_parameters) < 0.01
    True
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
    criterion: CriterionName = "bic",
    overdispersion: bool = False,
    ages: SpanLike | None = None,
    years: SpanLike | None = None,
    progress: Progress | None = None,
    **shape: Unpack[PenaltyShape],
) -> pd.DataFrame:
    """How the criterion rises as one penalty moves, by up to a factor of 100 each way.

    Parameters
    ----------
    data
        The population.
    around
        The result of `choose_penalty`, with the same data and options.
    criterion
        With n cells and p effective parameters: "aic" is deviance + 2 p, "bic" is
        deviance + p log n, and "gcv" is n deviance / (n − p)².
    overdispersion
        Whether the deviance in AIC and BIC is divided by the dispersion, where that is over 1.
    ages, years
        The cells to score: the first and the last of each, or a range. All of them by default.
    progress
        Called with the share of the work that is done.
    **shape
        The other options of `smooth`. The estimator is "p_spline" unless it is "whittaker".

    Returns
    -------
    pandas.DataFrame
        By penalty: the score less the best, in a column for "age" and one for "year". Notes on
        the data are in `attrs["notes"]`.

    References
    ----------
    As for `choose_penalty`.
    """
    if not isinstance(around, PenaltyChoice):
        raise SettingsError("around must be a choice of penalties. Make one with choose_penalty.")
    model, rule, notes = _prepared(data, criterion, overdispersion, ages, years, shape)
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
    table = pd.DataFrame(columns).sort_index().rename_axis("penalty")
    table.attrs["notes"] = tuple(notes)
    return table


def _prepared(
    data: Population,
    criterion: str,
    overdispersion: bool,
    ages: SpanLike | None,
    years: SpanLike | None,
    shape: PenaltyShape,
) -> tuple[ArraySearch, Criterion, list[str]]:
    """The model to search, its criterion and notes, from options that are checked here."""
    options.one_of("criterion", criterion, CRITERIA)
    if fixed := {"age_penalty", "year_penalty"} & shape.keys():
        raise SettingsError(f"{min(fixed)} is what is chosen. Leave it out.")
    smoother = Smoother(**{"estimator": "p_spline"} | shape)
    options.one_of("estimator", smoother.estimator, PENALISED)
    cells = checked_population(data).cells
    age_span = options.span_within("ages", ages, data.ages)
    year_span = options.span_within("years", years, data.years)
    notes = [*data.notes, *cells.notes]
    if smoother.keeps_infants_apart(cells.ages) and len(cells.ages) > 1 and age_span[1] > 0:
        cells = cells.crop((1, cells.ages[-1]), (cells.years[0], cells.years[-1]))
        if age_span[0] == 0:
            notes.append("Age 0 is not scored, since it is not smoothed with other ages.")
    scored = np.zeros_like(cells.known)
    scored[positions(cells.ages, age_span), positions(cells.years, year_span)] = True
    scored &= cells.exposure > 0
    bases = smoother.bases(*cells.deaths.shape)
    used = np.array([basis.order > 0 for basis in bases])
    if not used.any() or scored.sum() < 4:
        raise DataError(
            Refusal(
                "There are too few cells to choose a penalty. Include more ages or years.",
                "more ages",
                "more years",
            )
        )
    model = ArraySearch(ArrayModel(*bases), cells.deaths, cells.exposure, used, scored)
    return (
        model,
        Criterion(criterion, int(scored.sum()), options.flag("overdispersion", overdispersion)),
        notes,
    )
