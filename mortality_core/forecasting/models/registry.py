"""The built-in forecasting models, in the order of the menus.

Everything else asks a model's declaration what it is and needs, and never goes by its name. So a
model that is registered here works in every function and on every page.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import Literal

import numpy as np

from mortality_core import options
from mortality_core.errors import SettingsError
from mortality_core.forecasting.models import lee_carter, renshaw_haberman
from mortality_core.forecasting.models.age_period_cohort import AgeFunction
from mortality_core.forecasting.models.base import REGISTERED, Model, register
from mortality_core.forecasting.models.blend import forecast as blend
from mortality_core.forecasting.models.definition import define_model
from mortality_core.forecasting.models.index_model import IndexModel
from mortality_core.forecasting.models.p_spline import SplineModel
from mortality_core.forecasting.models.small import li_lee, saint
from mortality_core.wording import brief

LikelihoodModelName = Literal[
    "lee_carter",
    "lee_carter_svd",
    "lee_carter_smooth_b",
    "lee_carter_smooth",
    "cbd",
    "apc",
    "m6",
    "m7",
    "renshaw_haberman",
    "p_spline",
    "plat",
]
ModelLike = LikelihoodModelName | Literal["blend", "saint", "li_lee"] | Model

MODELS: Mapping[str, Model] = MappingProxyType(REGISTERED)
"""The built-in forecasting models by name, each as a `Model`."""

_lee_carter = partial(IndexModel, formula="a(x) + b(x) k(t)", constraints="b sums to 1 and k to 0")
_smooth_b, _smooth_a_and_b = (
    lee_carter.SmoothedSolver(smooth_level=False),
    lee_carter.SmoothedSolver(smooth_level=True),
)
_LINE: dict[str, AgeFunction] = {"1": 1, "(x − x̄)": lambda x: x - x.mean()}
_PARABOLA: dict[str, AgeFunction] = {
    **_LINE,
    "((x − x̄)² − σ²)": lambda x: (x - x.mean()) ** 2 - x.var(),
}

_RANKED_BY_DEFAULT = (
    _lee_carter(
        name="lee_carter",
        label="Lee–Carter",
        solve_terms=lee_carter.poisson,
        solve_problem=lee_carter.solve_poisson,
        solve_stack=lee_carter.poisson_refits,
        refits_quickly=True,
    ),
    _lee_carter(name="lee_carter_svd", label="Lee–Carter by SVD", solve_terms=lee_carter.by_svd),
    _lee_carter(
        name="lee_carter_smooth_b",
        label="Lee–Carter, smooth b",
        solve_terms=_smooth_b,
        solve_problem=_smooth_b.solve,
        refits_quickly=True,
    ),
    _lee_carter(
        name="lee_carter_smooth",
        label="Lee–Carter, smooth a and b",
        solve_terms=_smooth_a_and_b,
        solve_problem=_smooth_a_and_b.solve,
        refits_quickly=True,
    ),
    define_model(
        "cbd", label="Cairns–Blake–Dowd", age_functions=_LINE, static_age=False, min_age=40
    ),
    define_model("apc", label="Age–period–cohort", age_functions=[1], cohort="trending"),
    define_model(
        "m6", label="M6", age_functions=_LINE, static_age=False, cohort="reverting", min_age=40
    ),
    define_model(
        "m7", label="M7", age_functions=_PARABOLA, static_age=False, cohort="reverting", min_age=40
    ),
    IndexModel(
        name="renshaw_haberman",
        label="Renshaw–Haberman",
        formula="a(x) + b(x) k(t) + g(t − x)",
        constraints="b sums to 1, and k and g to 0",
        solve_terms=renshaw_haberman.renshaw_haberman,
        solve_problem=renshaw_haberman.solve_renshaw_haberman,
        cohort_process="trending",
    ),
    SplineModel(
        name="p_spline", label="P-spline", formula="a smooth surface in x and t", min_age=1
    ),
)

register(blend.BLEND)
for _model in _RANKED_BY_DEFAULT:
    register(replace(_model, ranked_by_default=True))
# Plat, "On stochastic mortality modelling" (2009).
register(
    define_model(
        "plat",
        label="Plat",
        age_functions={
            "1": 1,
            "(x̄ − x)": lambda x: x.mean() - x,
            "(x̄ − x)⁺": lambda x: np.maximum(x.mean() - x, 0),
        },
        cohort="reverting",
        min_age=20,
    )
)
register(saint.SAINT)
register(li_lee.LI_LEE)


def model_of(model: object, option: str = "model") -> Model:
    """The declaration that an option stands for, whether it is given as one or by name."""
    if isinstance(model, Model):
        return model
    return REGISTERED[
        options.one_of(option, model, REGISTERED, ", or give what define_model returns")
    ]


def models_of(models: object) -> list[Model]:
    """The distinct declarations in a list of models and names, in the order given."""
    given = list(models) if isinstance(models, Iterable) and not isinstance(models, str) else []
    if not given:
        raise SettingsError(
            f"models cannot be {brief(repr(models))}. Give a list of one or more names or models."
        )
    by_name: dict[str, Model] = {}
    for each in given:
        model = model_of(each, "A value in models")
        if by_name.setdefault(model.name, model) is not model:
            raise SettingsError(f"Two of the models are named {model.name!r}. Rename one.")
    return list(by_name.values())
