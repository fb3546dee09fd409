"""Models fitted to the very same cells, so that their scores can be ranked."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from mortality_core import options
from mortality_core.arrays import Progress
from mortality_core.data.population import Population
from mortality_core.errors import DataError
from mortality_core.forecasting.fit_data import CORNER_COHORTS, YearWeights, fit_data_of
from mortality_core.forecasting.models.fit import fit_to
from mortality_core.forecasting.models.registry import MODELS

_SCORES = ("deviance", "parameters", "dispersion", "aic", "bic")


@dataclass(frozen=True, eq=False)
class ModelComparison:
    table: pd.DataFrame
    """By model, by rising BIC: deviance, parameters, dispersion, aic, bic. NaN if it failed."""
    cell_count: int
    notes: tuple[str, ...]


def compare_models(
    data: Population,
    *,
    models: Iterable[str] = tuple(MODELS),
    weights: YearWeights = None,
    without_cohorts: Iterable[int] = (),
    progress: Progress | None = None,
) -> ModelComparison:
    """If any of the `models` has a cohort term, all leave out the cohorts that it does."""
    names = options.some_of("models", models, MODELS)
    cohorts = any(MODELS[name].cohorts for name in names)
    fit_data = fit_data_of(data, weights).without_cohorts(
        without_cohorts, CORNER_COHORTS * cohorts, cohorts
    )
    table = pd.DataFrame(index=pd.Index(names, name="model"), columns=_SCORES, dtype=float)
    notes = list(fit_data.notes)
    for number, name in enumerate(names):
        if progress:
            progress((number + 0.5) / len(names))
        try:
            found = fit_to(fit_data, name, None, None)
        except DataError as refusal:
            notes.append(f"{MODELS[name].label}: {refusal}")
        else:
            table.loc[name] = [getattr(found, score) for score in _SCORES]
    return ModelComparison(table.sort_values("bic"), int(fit_data.used.sum()), tuple(notes))
