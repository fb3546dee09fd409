"""Define a model by its age functions, period indices and cohort term."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import get_args

import numpy as np

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.errors import SettingsError
from mortality_core.forecasting.models.age_period_cohort import (
    FREE,
    AgeFunction,
    AgePeriodCohortSolver,
)
from mortality_core.forecasting.models.base import REGISTERED, Model
from mortality_core.forecasting.models.index_model import IndexModel
from mortality_core.forecasting.projection.dynamics import CohortProcess
from mortality_core.forecasting.projection.index_forecast import index_names
from mortality_core.life_tables.paths import END_OF_TABLE
from mortality_core.wording import brief

_MAX_INDICES = 8
_TRIAL_AGES = (range(20, 100), range(70, 100), range(90, 110), range(20, 50), range(1, 20))
"""Where age functions are tried in order to describe them. One need not have values at all."""
_COHORT_TRENDS = ("linear", "quadratic", "cubic")


def define_model(
    name: str,
    *,
    age_functions: Sequence[AgeFunction] | Mapping[str, AgeFunction],
    static_age: bool = True,
    cohort: CohortProcess | None = None,
    label: str | None = None,
    min_age: int = 0,
) -> Model:
    """Define a model of the form log m(x, t) = a(x) + Σ b(x) k(t) + g(t − x).

    The model may be given wherever a model's name is: to `fit`, `compare_models`, `league`,
    `backtest`, `stability`, `past_forecast` and `value_at_risk`. The constraints that identify it
    are worked out from its terms. Its indices follow a joint random walk with drift, unless
    `forecast` is told otherwise.

    Parameters
    ----------
    name
        What stands for the model in tables: letters, digits and underscores. It cannot be a name
        in `MODELS`.
    age_functions
        The b(x) of each period index k(t), up to eight. Each is a number, a function that takes the
        array of ages fitted and gives as many values, or "free" for a b(x) that is estimated at
        every age. In a mapping, the keys are how the functions read in the model's `formula`.
        Results can be pickled only if these functions can be, which lambdas cannot.
    static_age
        Whether the model has the term a(x).
    cohort
        None for no term g(t − x). Otherwise how g is carried on: "reverting" to zero as an AR(1),
        or "trending" as an ARIMA(1, 1, 0) with drift.
    label
        What a reader is shown. By default the name.
    min_age
        The age below which the model does not suit mortality. A fit to younger ages says so.

    Returns
    -------
    Model
        The declaration, which holds no data.

    References
    ----------
    The family is that of Villegas, Kaishev and Millossovich, "StMoMo: an R package for stochastic
    mortality modeling" (2018).

    Examples
    --------
    >>> model = mc.define_model(
    ...     "two_slopes", age_functions={"1": 1, "(x̄ − x)": lambda x: x.mean() - x}
    ... )
    >>> model.formula
    'a(x) + k1(t) + (x̄ − x) k2(t)'
    >>> older = mc.sample("denmark", sex="female").select(ages=(60, 89), years=(1993, 2012))
    >>> mc.fit(older, model=model).parameter_count  # 30 + 2 × 20, less two constraints
    68
    """
    if not isinstance(name, str) or not re.fullmatch(r"\w{1,40}", name):
        raise SettingsError(
            f"name cannot be {brief(repr(name))}. Use up to 40 letters, digits and underscores, "
            "and give any other words as label."
        )
    if name in REGISTERED:
        raise SettingsError(f"name cannot be {name!r}, which is a built-in model’s. Give another.")
    functions = _checked_functions(age_functions)
    process = None if cohort is None else options.one_of("cohort", cohort, get_args(CohortProcess))
    solver = AgePeriodCohortSolver(
        tuple(functions), options.flag("static_age", static_age), process is not None
    )
    fixed = _trial_loadings(solver)
    texts = [*age_functions] if isinstance(age_functions, Mapping) else [""] * len(functions)
    return IndexModel(
        name=name,
        label=brief(str(label or name)),
        formula=_formula(solver, [*map(str, texts)]),
        constraints=_constraints(solver, fixed),
        min_age=options.whole_number("min_age", min_age, 0, END_OF_TABLE),
        refits_quickly=not solver.free,
        solve_terms=solver,
        solve_problem=solver.solve,
        cohort_process=process,
        index_labels=_index_labels(solver, fixed),
    )


def _checked_functions(given: object) -> list[AgeFunction]:
    functions = list(given.values()) if isinstance(given, Mapping) else options.as_list(given)
    if not 0 < len(functions) <= _MAX_INDICES:
        raise SettingsError(
            f"age_functions must be a list of 1 to {_MAX_INDICES}, one for each period index, "
            "such as [1, lambda x: x - x.mean()]."
        )
    checked: list[AgeFunction] = []
    for each in functions:
        if isinstance(each, Real):
            checked.append(float(each))
        elif callable(each):
            checked.append(each)
        elif isinstance(each, str) and each == FREE:
            checked.append(FREE)
        else:
            raise SettingsError(
                f"An age function cannot be {brief(repr(each))}. Give a number, a function of the "
                'ages, or "free".'
            )
    return checked


def _trial_loadings(solver: AgePeriodCohortSolver) -> Grid:
    """The given age functions at the first run of ages where all have values."""
    for ages in _TRIAL_AGES:
        with suppress(SettingsError):
            return solver.fixed_loadings(ages)
    return solver.fixed_loadings(_TRIAL_AGES[0])  # raises, for the usual ages


def _formula(solver: AgePeriodCohortSolver, texts: list[str]) -> str:
    count = len(texts)
    terms = ["a(x)"] if solver.static_age else []
    for number, (function, text) in enumerate(zip(solver.age_functions, texts, strict=True)):
        if function == FREE:
            text = f"{index_names(count, 'b')[number]}(x)"
        elif not callable(function):
            text = "" if function == 1 else f"{function:g}"
        elif not text:
            text = f"{index_names(count, 'f')[number]}(x)"
        terms.append(f"{brief(text)} {index_names(count)[number]}(t)".strip())
    if solver.has_cohort_term:
        terms.append("g(t − x)")
    return " + ".join(terms)


def _index_labels(solver: AgePeriodCohortSolver, fixed: Grid) -> tuple[str, ...]:
    """Words for each index, from the shape of its age function."""
    names = index_names(len(solver.age_functions))
    if len(names) == 1:
        return ("The index",)
    columns = iter(fixed.T)
    labels: list[str] = []
    for name, function in zip(names, solver.age_functions, strict=True):
        shape = None if function == FREE else _shape_of(next(columns))
        labels.append(shape if shape and shape not in labels else f"Index {name}")
    return tuple(labels)


def _shape_of(values: Grid) -> str | None:
    rounding = 1e-9 * np.abs(values).max()
    for order, shape in enumerate(("Level", "Slope in age", "Bend in age"), start=1):
        if np.abs(np.diff(values, order)).max() <= rounding:
            return shape
    is_zero = np.abs(values) <= rounding
    if is_zero[0] != is_zero[-1] and is_zero.sum() > 1:
        return "Older ages" if is_zero[0] else "Younger ages"
    return None


def _constraints(solver: AgePeriodCohortSolver, fixed: Grid) -> str:
    """The constraints in words."""
    cohort_sums = solver.cohort_constraint_count(fixed)
    centred = index_names(len(solver.age_functions)) if solver.static_age else []
    if cohort_sums:
        centred.append("g")
    clauses = []
    if solver.free:
        clauses.append("each free b is orthogonal to the others and has absolute sum 1")
    if centred:
        names = " and ".join(filter(None, [", ".join(centred[:-1]), centred[-1]]))
        clauses.append(f"{names} {'sum' if len(centred) > 1 else 'sums'} to 0")
    if cohort_sums > 1:
        trends = " or ".join(_COHORT_TRENDS[: cohort_sums - 1])
        if cohort_sums - 1 > len(_COHORT_TRENDS):
            trends = f"degree-{cohort_sums - 1} polynomial"
        if centred == ["g"]:
            clauses[-1] += f" and has no {trends} trend"
        else:
            clauses.append(f"g has no {trends} trend")
    return ", and ".join(clauses) or "no constraint is needed"
