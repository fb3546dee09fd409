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
from mortality_core.laws.counts import ERRORS, AgeCounts, ErrorModel, data_notes, pooled_counts
from mortality_core.laws.curve import (
    STEPS_A_YEAR,
    FittedCurve,
    FittedHazard,
    exact_ages,
    shared_fields,
    to_the_end,
)
from mortality_core.laws.formulas import GOMPERTZ, Formula, log_hazard, natural_slopes
from mortality_core.laws.frailty.fit import fit_frailty
from mortality_core.laws.frailty.law import Baseline, Frailty, rough_start
from mortality_core.laws.frailty.search import mid_ages
from mortality_core.laws.law import DEFAULT_R, DEFAULT_S, Law, LawLike
from mortality_core.laws.registry import LAWS, formula_of, law_of, name_of
from mortality_core.laws.solver import Solutions, maximise, standard_errors
from mortality_core.results import Result
from mortality_core.wording import Refusal, counted

_MAX_HAZARD = 1e6
_FRAILTY_LABELS: dict[Frailty, str] = {
    "none": "Log-quadratic, no frailty",
    "gamma": "Gamma frailty",
    "inverse_gaussian": "Inverse Gaussian frailty",
}
_FRAILTY_ROWS = [f"frailty_{frailty}" for frailty in _FRAILTY_LABELS]


@dataclass(frozen=True, eq=False, kw_only=True)
class LawFit(FittedCurve):
    """A law of mortality, fitted to a population.

    An estimate whose term has vanished is NaN, as is the standard error of one on a bound.

    Attributes
    ----------
    law
        The name by which it was asked for.
    label
        What a reader calls it, such as "GM(1, 3)".
    formula
        Its hazard at exact age x, in the parameters of `estimates`.
    errors
        "poisson" or "binomial".
    """

    law: str
    label: str
    formula: str
    errors: ErrorModel

    def _subject(self) -> str:
        return f"{self.label}, {super()._subject()}"


def fit_law(
    data: Population,
    *,
    law: LawLike = "gompertz",
    errors: ErrorModel = "poisson",
    r: int = DEFAULT_R,
    s: int = DEFAULT_S,
) -> LawFit:
    """Fit a law of mortality by maximum likelihood, with the hazard taken at mid-age.

    Parameters
    ----------
    data
        All its single ages are fitted, with its years pooled.
    law
        A name in `LAWS`, such as "gompertz", "makeham", "perks" (or "kannisto"), "beard",
        "makeham_perks", "makeham_beard", "gompertz_makeham" or "heligman_pollard"; or a law from
        `define_law`.
    errors
        "poisson", or "binomial" among the exposure plus half the deaths.
    r, s
        For a law that `takes_orders`: the number of terms in the polynomial outside the
        exponential, from 0 to 3, and in the one inside it, from 2 to 5.

    Returns
    -------
    LawFit
        One that did not converge is returned too, with `converged` false and a warning.

    References
    ----------
    Macdonald, Richards and Currie, table 5.1 and section 5.9.

    Examples
    --------
    >>> old = mc.sample("denmark", sex="female").select(ages=(60, 98), years=(2010, 2012))
    >>> fit = mc.fit_law(old, law="gompertz")
    >>> print(f"{fit.estimates['beta']:.2f}")
    0.11
    """
    cells = checked_population(data).cells
    formula = formula_of(law, r, s, cells.ages.start)
    names, estimated = formula.estimated_names, formula.estimated
    counts = pooled_counts(data, options.one_of("errors", errors, ERRORS) == "binomial")
    if (counts.deaths > 0).sum() <= len(names):
        raise DataError(
            Refusal(
                f"{formula.label} has {len(names)} parameters, and needs deaths at more ages than "
                "that. Include more ages or years.",
                "more ages",
                "more years",
            )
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
    cumulative = (
        np.cumsum([0, *np.nan_to_num(hazard_at((steps[1:] + steps[:-1]) / 2))]) / STEPS_A_YEAR
    )
    shape = FittedHazard(
        cells.ages,
        counts,
        hazard_at(ages),
        log_hazard(formula, ages, fitted)[1][:, free],
        cumulative,
    )
    natural = np.array(formula.natural(fitted))[estimated]
    jacobian = natural_slopes(formula, fitted)[estimated]
    errors_of_estimates = standard_errors(found.information[[best]], free, jacobian)[0]

    notes = data_notes(data, for_adults=formula.for_adults)
    if not found.converged[best]:
        notes.append(
            not_converged_caution("Try a law with fewer parameters, more ages, or more years.")
        )
    if vanished := [n for n, value in zip(names, natural, strict=True) if np.isinf(value)]:
        notes.append(f"The data have no use for {' or '.join(vanished)}: the fit is a simpler law.")
    elif not free[estimated].all():
        notes.append("A parameter is at the limit of its range, and has no standard error.")
    if found.converged[best] and np.isnan(errors_of_estimates[free[estimated]]).any():
        notes.append("These data do not fix every parameter, so there are no standard errors.")
    if counts.binomial and (over := int((counts.deaths > 2 * counts.exposure).sum())):
        notes.append(
            f"At {counted(over, 'age')} the deaths exceed the lives, and are taken as all of them."
        )
    natural[np.isinf(natural)] = np.nan
    return LawFit(
        law=name_of(law),
        label=formula.label,
        formula=formula.text,
        errors=errors,
        estimates=pd.Series(natural, list(names)),
        standard_errors=pd.Series(
            np.where(errors_of_estimates > 0, errors_of_estimates, np.nan), list(names)
        ),
        converged=bool(found.converged[best]),
        **shared_fields(
            cells, shape, hazard_at(mid_ages(to_the_end(cells.ages))), len(names), notes
        ),
    )


def _search(formula: Formula, ages: Grid, counts: AgeCounts, starts: Grid) -> Solutions:
    each = counts[np.newaxis][np.zeros(len(starts), dtype=int)]
    return maximise(partial(log_hazard, formula, ages), starts, each, *np.transpose(formula.bounds))


@dataclass(frozen=True, eq=False)
class LawComparison(Result):
    """Laws of mortality, ranked on the same deaths.

    Attributes
    ----------
    table
        By law, the least AIC first: `label`, the number of `parameters`, `deviance`, `aic` and
        `bic`. The last three are NaN for a law that did not converge.
    hazards
        By age, to 120: the hazard of each law that converged.
    notes
        Which laws could not be fitted or should not be extrapolated, and notes on the data.
    """

    table: pd.DataFrame
    hazards: pd.DataFrame
    notes: tuple[str, ...]

    def summary(self) -> pd.DataFrame:
        """The ranking.

        Returns
        -------
        pandas.DataFrame
            A copy of `table`.
        """
        return self.table.copy()

    def _subject(self) -> str:
        ranked = self.table.dropna()["label"]
        best = f", {ranked.iloc[0]} first by AIC" if len(ranked) else ""
        return f"{counted(len(ranked), 'law')} ranked{best}"


def compare_laws(
    data: Population,
    *,
    errors: ErrorModel = "poisson",
    r: int = DEFAULT_R,
    s: int = DEFAULT_S,
    baseline: Baseline | None = None,
    laws: Iterable[LawLike] | None = None,
) -> LawComparison:
    """Fit several laws to the same deaths, and rank them by AIC.

    Parameters
    ----------
    data
        All its single ages are fitted, with its years pooled.
    errors
        "poisson", or "binomial" among the exposure plus half the deaths.
    r, s
        For a law that `takes_orders`: the number of terms in the polynomial outside the
        exponential, from 0 to 3, and in the one inside it, from 2 to 5.
    baseline
        "log_quadratic" or "gompertz", to rank the models of `fit_frailty` on that baseline with
        the laws, as "frailty_none", "frailty_gamma" and "frailty_inverse_gaussian".
    laws
        Names in `LAWS`, or laws from `define_law`. The default is those that are
        `ranked_by_default`.

    Returns
    -------
    LawComparison
        A law that does not converge is listed, and not ranked.

    References
    ----------
    Macdonald, Richards and Currie, chapter 6.

    Examples
    --------
    >>> old = mc.sample("denmark", sex="female").select(ages=(60, 98), years=(2010, 2012))
    >>> mc.compare_laws(old, laws=["gompertz", "makeham"]).table["parameters"].to_dict()
    {'makeham': 3, 'gompertz': 2}
    """
    pooled_counts(checked_population(data))
    fits: dict[str, tuple[str, FittedCurve]] = {}
    notes = data_notes(data)
    for name, law in _laws_to_rank(laws).items():
        try:
            found = fit_law(data, law=law, errors=errors, r=r, s=s)
        except DataError as refusal:
            notes.append(str(refusal))
        else:
            fits[name] = found.label, found
    for frailty, label in _FRAILTY_LABELS.items():
        # Without frailty, a Gompertz baseline is a law that is there already.
        if baseline is not None and (frailty, baseline) != ("none", "gompertz"):
            model = fit_frailty(data, frailty=frailty, baseline=baseline, errors=errors)
            fits[f"frailty_{frailty}"] = label, model

    rows, hazards = {}, {}
    for name, (label, fit) in fits.items():
        rows[name] = {"label": label, "parameters": fit.parameter_count}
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
