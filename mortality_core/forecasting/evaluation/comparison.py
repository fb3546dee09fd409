"""Models fitted to the very same cells, so that their scores can be ranked."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mortality_core.arrays import Progress
from mortality_core.data.population import Population
from mortality_core.errors import DataError, SettingsError
from mortality_core.forecasting.fit_data import CORNER_COHORTS, YearWeights, fit_data_of
from mortality_core.forecasting.models.base import REGISTERED, Model
from mortality_core.forecasting.models.likelihood import LikelihoodModel
from mortality_core.forecasting.models.registry import LikelihoodModelName, models_of
from mortality_core.results import Result
from mortality_core.wording import counted

_DEFAULT_MODELS: tuple[Any, ...] = tuple(n for n, m in REGISTERED.items() if m.ranked_by_default)
_SCORES = {
    "deviance": "deviance",
    "parameters": "parameter_count",
    "dispersion": "dispersion",
    "aic": "deviance_aic",
    "bic": "deviance_bic",
}


@dataclass(frozen=True, eq=False)
class ModelComparison(Result):
    """The scores of several models that were fitted to the same cells.

    Attributes
    ----------
    table
        By model, the least BIC first: `deviance`, the number of `parameters`, `dispersion`, and
        `aic` and `bic` on the scale of the deviance. NaN for a model that could not be fitted.
    cell_count
        The number of cells that each was fitted to.
    labels
        Each model's label, by its name.
    """

    table: pd.DataFrame
    cell_count: int
    notes: tuple[str, ...]
    labels: dict[str, str]

    def summary(self) -> pd.DataFrame:
        return self.table.copy()

    def _subject(self) -> str:
        ranked = self.table["bic"].dropna()
        best = "none could be fitted"
        if len(ranked):
            best = f"{self.labels[ranked.index[0]]} has the least BIC"
        return f"of {counted(len(self.table), 'model')}, {best}"

    def _key_figures(self) -> dict[str, object]:
        return {"cell_count": self.cell_count}


def compare_models(
    data: Population,
    *,
    models: Iterable[LikelihoodModelName | Model] = _DEFAULT_MODELS,
    weights: YearWeights = None,
    without_cohorts: Iterable[int] = (),
    progress: Progress | None = None,
) -> ModelComparison:
    """Rank models by how well they fit the very same cells.

    If any has a cohort term, all leave out the cohorts that it does. The best fit to the past need
    not give the best forecast: `league` tests that.

    Parameters
    ----------
    data
        The population, cut to the ages and years to fit.
    models
        Names in `MODELS` of models that have a likelihood, or models from `define_model`. By
        default, those that are `ranked_by_default`.
    weights, without_cohorts
        As for `fit`.
    progress
        Called with the share of the work done.

    Returns
    -------
    ModelComparison
        The scores, the least BIC first.

    References
    ----------
    Macdonald, Richards and Currie (2018), chapters 10 to 13.

    Examples
    --------
    >>> older = mc.sample("denmark", sex="female").select(ages=(60, 89), years=(1993, 2012))
    >>> mc.compare_models(older, models=["lee_carter", "cbd"]).table["parameters"].to_dict()
    {'lee_carter': 78.0, 'cbd': 40.0}
    """
    chosen = [_with_likelihood(model) for model in models_of(models)]
    fit_data = fit_data_of(data, weights)
    if any(model.has_cohort_term for model in chosen):
        fit_data = fit_data.without_cohorts(without_cohorts, CORNER_COHORTS, deathless=True)
    else:
        fit_data = fit_data.without_cohorts(without_cohorts)
    names = pd.Index([model.name for model in chosen], name="model")
    table = pd.DataFrame(index=names, columns=[*_SCORES], dtype=float)
    notes = list(fit_data.notes)
    for number, model in enumerate(chosen):
        if progress:
            progress((number + 0.5) / len(chosen))
        try:
            found = model.fit_to(fit_data, {}, None)
        except DataError as refusal:
            notes.append(f"{model.label}: {refusal}")
        else:
            table.loc[model.name] = [getattr(found, score) for score in _SCORES.values()]
    labels = {model.name: model.label for model in chosen}
    return ModelComparison(table.sort_values("bic"), int(fit_data.used.sum()), tuple(notes), labels)


def _with_likelihood(model: Model) -> LikelihoodModel:
    if not isinstance(model, LikelihoodModel):
        raise SettingsError(
            f"models cannot hold {model.name!r}, which has no likelihood to rank it by. Leave it "
            "out, or compare the forecasts with league."
        )
    return model
