"""Fit laws of mortality to a population, and rank them."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.convergence import not_converged_caution
from mortality_core.data.population import Population, checked_population
from mortality_core.errors import DataError, SettingsError
from mortality_core.laws.counts import ERRORS, AgeCounts, data_notes, pooled_counts
from mortality_core.laws.curve import (
    STEPS_A_YEAR,
    FittedCurve,
    Shape,
    exact_ages,
    shared_parts,
    to_the_end,
)
from mortality_core.laws.formulas import GOMPERTZ, Formula, log_hazard, natural_slopes
from mortality_core.laws.frailty import fit_frailty
from mortality_core.laws.frailty_law import rough_start
from mortality_core.laws.frailty_search import free_parameters, mid_ages
from mortality_core.laws.law import Law, LawLike
from mortality_core.laws.registry import LAWS, formula_of, law_of, name_of
from mortality_core.laws.solver import Solutions, maximise, standard_errors

_MAX_HAZARD = 1e6
_FRAILTY_LABELS = {
    "none": "Log-quadratic, no frailty",
    "gamma": "Gamma frailty",
    "inverse_gaussian": "Inverse Gaussian frailty",
}
_FRAILTY_ROWS = [f"frailty_{frailty}" for frailty in _FRAILTY_LABELS]


@dataclass(frozen=True, eq=False, kw_only=True)
class LawFit(FittedCurve):
    law: str
    label: str
    formula: str
    errors: str


def fit_law(
    data: Population, *, law: LawLike = "gompertz", errors: str = "poisson", r: int = 1, s: int = 3
) -> LawFit:
    """Maximum likelihood at mid-age on all single ages of `data`, with its years pooled.

    `law` is "gompertz", "makeham", "perks" (or "kannisto"), "beard", "makeham_perks",
    "makeham_beard", "heligman_pollard" or "gompertz_makeham", which is GM(`r`, `s`). `errors`
    are "poisson", or "binomial" on the exposure plus half the deaths.
    """
    cells = checked_population(data).cells
    formula = formula_of(law, r, s, cells.ages.start)
    names, estimated = formula.estimated_names, formula.estimated
    counts = pooled_counts(data, options.one_of("errors", errors, ERRORS) == "binomial")
    if (counts.deaths > 0).sum() <= len(names):
        raise DataError(
            f"{formula.label} has {len(names)} parameters, and needs deaths at more ages "
            "than that. Include more ages or years."
        )
    ages = mid_ages(cells.ages)
    rough = rough_start(ages, counts.deaths[None], counts.exposure[None])[:, :2]
    level, slope = _search(GOMPERTZ, ages, counts, rough).parameters[0]
    found = _search(formula, ages, counts, np.array(formula.starts(level, slope), dtype=float))
    best = int(found.ranks().argmin())
    fitted = found.parameters[best]
    free = formula.within_bounds(fitted)

    def hazard_at(exact: Grid) -> Grid:
        with np.errstate(over="ignore"):
            return np.minimum(np.exp(log_hazard(formula, exact, fitted)[0]), _MAX_HAZARD)

    steps = exact_ages(cells.ages)
    spent = np.cumsum([0, *np.nan_to_num(hazard_at((steps[1:] + steps[:-1]) / 2))]) / STEPS_A_YEAR
    shape = Shape(
        cells.ages, counts, hazard_at(ages), log_hazard(formula, ages, fitted)[1][:, free], spent
    )
    natural = np.array(formula.natural(fitted))[estimated]
    jacobian = natural_slopes(formula, fitted)[estimated]
    sizes = standard_errors(found.information[[best]], free, jacobian)[0]

    notes = data_notes(data, for_adults=formula.for_adults)
    if not found.converged[best]:
        notes.append(
            not_converged_caution("Try a law with fewer parameters, more ages, or more years.")
        )
    if vanished := [n for n, value in zip(names, natural, strict=True) if np.isinf(value)]:
        notes.append(f"The data have no use for {' or '.join(vanished)}: the fit is a simpler law.")
    elif not free[estimated].all():
        notes.append("A parameter is at the limit of its range, and has no standard error.")
    if counts.binomial and (over := int((counts.deaths > 2 * counts.exposure).sum())):
        notes.append(
            f"At {over} of the ages the deaths exceed the lives, and are taken as all of them."
        )
    natural[np.isinf(natural)] = np.nan
    return LawFit(
        law=name_of(law),
        label=formula.label,
        formula=formula.text,
        errors=errors,
        parameters=pd.Series(natural, list(names)),
        standard_errors=pd.Series(np.where(sizes > 0, sizes, np.nan), list(names)),
        converged=bool(found.converged[best]),
        **shared_parts(
            cells, shape, hazard_at(mid_ages(to_the_end(cells.ages))), len(names), notes
        ),
    )


def _search(formula: Formula, ages: Grid, counts: AgeCounts, starts: Grid) -> Solutions:
    each = counts[np.newaxis][np.zeros(len(starts), dtype=int)]
    return maximise(partial(log_hazard, formula, ages), starts, each, *np.transpose(formula.bounds))


@dataclass(frozen=True, eq=False)
class LawComparison:
    table: pd.DataFrame
    """By law, the least AIC first: label, parameters, deviance, aic, bic. NaN if it failed."""
    hazards: pd.DataFrame
    """By age, to 120: each law's hazard."""
    notes: tuple[str, ...]


def compare_laws(
    data: Population,
    *,
    errors: str = "poisson",
    r: int = 1,
    s: int = 3,
    baseline: str | None = None,
    laws: Iterable[LawLike] | None = None,
) -> LawComparison:
    """Every law of `fit_law` on the same deaths. Those that do not converge are not ranked.

    Given a `baseline`, the models of `fit_frailty` are ranked with them, as "frailty_none",
    "frailty_gamma" and "frailty_inverse_gaussian".
    """
    pooled_counts(checked_population(data))
    fits: dict[str, tuple[str, int, FittedCurve]] = {}
    notes = data_notes(data)
    for name, law in _laws_to_rank(laws).items():
        try:
            found = fit_law(data, law=law, errors=errors, r=r, s=s)
        except DataError as refusal:
            notes.append(str(refusal))
        else:
            fits[name] = found.label, len(found.parameters), found
    for frailty, label in _FRAILTY_LABELS.items():
        # Without frailty, a Gompertz baseline is a law that is there already.
        if baseline is not None and (frailty, baseline) != ("none", "gompertz"):
            model = fit_frailty(data, frailty=frailty, baseline=baseline, errors=errors)
            fits[f"frailty_{frailty}"] = label, int(free_parameters(frailty, baseline).sum()), model

    rows, hazards = {}, {}
    for name, (label, parameters, fit) in fits.items():
        rows[name] = {"label": label, "parameters": parameters}
        if fit.converged:
            rows[name] |= {"deviance": fit.deviance, "aic": fit.aic, "bic": fit.bic}
            notes += [f"{label}: {note}" for note in fit.notes if "extrapolate" in note]
            hazards[name] = fit.surface.rates.iloc[:, 0].loc[:120]
        else:
            notes.append(f"{label} did not converge, and is not ranked.")
    columns = ["label", "parameters", "deviance", "aic", "bic"]
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="law"), columns).sort_values("aic")
    return LawComparison(table, pd.DataFrame(hazards), tuple(notes))


def _laws_to_rank(laws: object) -> dict[str, Law]:
    if laws is None:
        return {name: law for name, law in LAWS.items() if law.ranked_by_default}
    given = list(laws) if isinstance(laws, Iterable) and not isinstance(laws, str) else []
    if not given:
        raise SettingsError(f"laws cannot be {laws!r}. Give a list of one or more laws or names.")
    chosen: dict[str, Law] = {}
    for each in given:
        law, name = law_of(each, "A value in laws"), name_of(each)
        if chosen.setdefault(name, law) is not law or name in _FRAILTY_ROWS:
            raise SettingsError(f"laws has a second use of the name {name!r}. Rename one law.")
    return chosen
