"""Fit any forecasting model to a population."""

from collections.abc import Iterable, Sequence
from typing import Unpack, cast, overload

from mortality_core.arrays import Progress
from mortality_core.data.population import Population
from mortality_core.errors import SettingsError
from mortality_core.forecasting.fit_data import YearWeights
from mortality_core.forecasting.models.base import REGISTERED, FitOptions, FittedModel
from mortality_core.forecasting.models.likelihood import Fit
from mortality_core.forecasting.models.registry import LikelihoodModelName, ModelLike, model_of
from mortality_core.forecasting.models.small.reference import ReferenceLike
from mortality_core.forecasting.models.small.spread import AutoregressionMethod, LongRun
from mortality_core.wording import listed


class _AllOptions(FitOptions, total=False):
    weights: YearWeights
    without_cohorts: Iterable[int]
    progress: Progress | None


@overload
def fit(
    data: Population, *, model: LikelihoodModelName = ..., **options: Unpack[_AllOptions]
) -> Fit: ...
@overload
def fit(data: Population, *, model: ModelLike, **options: Unpack[_AllOptions]) -> FittedModel: ...
def fit(
    data: Population,
    *,
    model: ModelLike = "lee_carter",
    weights: YearWeights = None,
    without_cohorts: Iterable[int] = (),
    corner_cohorts: int | None = None,
    penalties: Sequence[float] | None = None,
    reference: ReferenceLike | None = None,
    terms: int | None = None,
    method: AutoregressionMethod | None = None,
    long_run: LongRun | None = None,
    progress: Progress | None = None,
) -> FittedModel:
    """Fit a forecasting model to the single ages and years of a population.

    Most models are fitted by Poisson maximum likelihood with a log link. A fit that does not
    converge raises `DataError`, and an option that the model does not take `SettingsError`.

    Parameters
    ----------
    data
        The population, cut to the ages and years to fit.
    model
        A name in `MODELS`, or a model from `define_model`.
    weights
        Weights of single years, from 0 to 1, as in `{2020: 0, 2021: 0.5}`. Other years have 1.
    without_cohorts
        Years of birth to leave out.
    corner_cohorts
        How many of the oldest and of the youngest cohorts to leave out. By default 3 in a model
        with a cohort term, and otherwise none.
    penalties
        For "p_spline", its penalties for age and year. By default those with the least BIC.
    reference
        For "saint" and "li_lee", the larger population or its trend: see `fit_saint` and
        `fit_li_lee`.
    terms, method, long_run
        For "saint": see `fit_saint`.
    progress
        Called with the share of the work done.

    Returns
    -------
    FittedModel
        A `Fit` from a model with a likelihood, a `SaintFit` or a `LiLeeFit`. Each can `forecast`.

    References
    ----------
    Macdonald, Richards and Currie (2018), chapters 10 to 13.

    Examples
    --------
    >>> older = mc.sample("denmark", sex="female").select(ages=(60, 89), years=(1993, 2012))
    >>> mc.fit(older, model="cbd").parameter_count
    40
    >>> mc.fit(older, model="saint").forecast(horizon=10).years
    range(2013, 2023)
    """
    chosen = model_of(model)
    every = {
        "corner_cohorts": corner_cohorts,
        "penalties": penalties,
        "reference": reference,
        "terms": terms,
        "method": method,
        "long_run": long_run,
    }
    given = {name: value for name, value in every.items() if value is not None}
    for name in given:
        if name not in chosen.options:
            takers = listed(f'"{m.name}"' for m in REGISTERED.values() if name in m.options)
            raise SettingsError(
                f"{name} is not an option of {chosen.label}. Leave it out, or choose a model that "
                f"takes it: {takers}."
            )
    return chosen._fit(data, weights, without_cohorts, cast(FitOptions, given), progress)
