"""The models by name, each with its formula and the constraints that identify it."""

from collections.abc import Callable
from dataclasses import dataclass

from mortality_core.arrays import Progress
from mortality_core.forecasting.fit_data import FitData
from mortality_core.forecasting.models import lee_carter
from mortality_core.forecasting.models.linear import Linear
from mortality_core.forecasting.models.newton import Solved
from mortality_core.forecasting.models.renshaw_haberman import (
    renshaw_haberman,
    solve_renshaw_haberman,
)
from mortality_core.forecasting.terms import Terms


@dataclass(frozen=True)
class Model:
    label: str
    formula: str
    constraints: str
    estimate: Callable[[FitData, Progress | None], Terms] | None
    """None for the P-spline, which has no indices."""
    cohorts: str = ""
    """How g is carried on: "trending" or "reverting". Empty if there is no g."""
    youngest: int = 0
    """The age below which its shape no longer suits mortality."""


_LEE_CARTER = "a(x) + b(x) k(t)", "b sums to 1 and k to 0"
_LINE = "k1(t) + (x − x̄) k2(t)"
MODELS = {
    "lee_carter": Model("Lee–Carter", *_LEE_CARTER, lee_carter.poisson),
    "lee_carter_svd": Model("Lee–Carter by SVD", *_LEE_CARTER, lee_carter.by_svd),
    "lee_carter_smooth_b": Model("Lee–Carter, smooth b", *_LEE_CARTER, lee_carter.Smoothed(False)),
    "lee_carter_smooth": Model(
        "Lee–Carter, smooth a and b", *_LEE_CARTER, lee_carter.Smoothed(True)
    ),
    "cbd": Model("Cairns–Blake–Dowd", _LINE, "no constraint is needed", Linear(2), youngest=40),
    "apc": Model(
        "Age–period–cohort",
        "a(x) + k(t) + g(t − x)",
        "k and g sum to 0, and g has no linear trend",
        Linear(1, level=True, cohort_sums=2),
        "trending",
    ),
    "m6": Model(
        "M6",
        f"{_LINE} + g(t − x)",
        "g sums to 0 and has no linear trend",
        Linear(2, cohort_sums=2),
        "reverting",
        youngest=40,
    ),
    "m7": Model(
        "M7",
        f"{_LINE} + ((x − x̄)² − σ²) k3(t) + g(t − x)",
        "g sums to 0 and has no linear or quadratic trend",
        Linear(3, cohort_sums=3),
        "reverting",
        youngest=40,
    ),
    "renshaw_haberman": Model(
        "Renshaw–Haberman",
        "a(x) + b(x) k(t) + g(t − x)",
        "b sums to 1, and k and g to 0",
        renshaw_haberman,
        "trending",
    ),
    "p_spline": Model(
        "P-spline", "a smooth surface in x and t", "no constraint is needed", None, youngest=1
    ),
}
SOLVERS: dict[str, Callable[[FitData], Solved]] = {
    "lee_carter": lee_carter.solve_poisson,
    "renshaw_haberman": solve_renshaw_haberman,
} | {
    name: model.estimate.solve
    for name, model in MODELS.items()
    if isinstance(model.estimate, Linear | lee_carter.Smoothed)
}
"""The models that can be refitted many at a time."""
BLEND, SAINT, LI_LEE = "blend", "saint", "li_lee"
LEANING = {SAINT: "SAINT", LI_LEE: "Li–Lee"}
"""Those that need a reference."""
LABELS = {BLEND: "Blend"} | {name: model.label for name, model in MODELS.items()} | LEANING
