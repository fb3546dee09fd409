"""`python lifelines_peer.py WORK LIVES.csv` prints lifelines' seconds and answers, as JSON.

It stands alone, since lifelines needs an older pandas and so has an environment of its own.
"""

import json
import sys
import time
import warnings
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from autograd import numpy as traced
from lifelines import CoxPHFitter, CoxTimeVaryingFitter, KaplanMeierFitter
from lifelines.fitters import ParametricRegressionFitter

FACTORS = ["x1", "x2", "x3"]


class GompertzFitter(ParametricRegressionFitter):  # type: ignore[misc]
    """Gompertz's law for lifelines, helped by a centred, scaled age and an explicit hazard."""

    _fitted_parameter_names: ClassVar = ["level_", "slope_"]

    def _log_hazard(self, params: Any, ages: Any, xs: Any) -> Any:
        return traced.dot(xs["level_"], params["level_"]) + params["slope_"][0] * (ages - 75) / 10

    def _cumulative_hazard(self, params: Any, ages: Any, xs: Any) -> Any:
        return traced.exp(self._log_hazard(params, ages, xs)) * 10 / params["slope_"][0]


def gompertz(lives: pd.DataFrame) -> list[float]:
    fitter = GompertzFitter()
    # Typical values of the factors serve only its plots.
    fitter._compute_central_values_of_raw_training_data = lambda *_, **__: None
    fitter.fit(
        lives,
        "exit_age",
        "died",
        entry_col="entry_age",
        regressors={"level_": "1 + " + " + ".join(FACTORS), "slope_": "1"},
        initial_point={"level_": np.array([-3.5, 0, 0, 0]), "slope_": np.array([1.0])},
    )
    return [*fitter.params_["level_"][FACTORS], *fitter.standard_errors_["level_"][FACTORS]]


def kaplan_meier(lives: pd.DataFrame) -> list[float]:
    fitter = KaplanMeierFitter().fit(lives["exit_age"], lives["died"], entry=lives["entry_age"])
    return list(fitter.predict([70, 80, 90]))


def cox(lives: pd.DataFrame) -> list[float]:
    fitter = CoxPHFitter().fit(lives, "exit_age", "died", entry_col="entry_age")
    return [*fitter.params_[FACTORS], *fitter.standard_errors_[FACTORS]]


def cox_by_spells(lives: pd.DataFrame) -> list[float]:
    fitter = CoxTimeVaryingFitter().fit(lives, "died", start_col="entry_age", stop_col="exit_age")
    return [*fitter.params_[FACTORS], *fitter.standard_errors_[FACTORS]]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    works = {work.__name__: work for work in (gompertz, kaplan_meier, cox, cox_by_spells)}
    table = pd.read_csv(sys.argv[2], float_precision="round_trip")
    start = time.perf_counter()
    answers = works[sys.argv[1]](table)
    print(json.dumps([time.perf_counter() - start, answers]))
