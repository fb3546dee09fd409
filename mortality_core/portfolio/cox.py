"""Cox's regression by age, with left truncation and Efron's ties."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core import convergence
from mortality_core.arrays import Grid, Progress
from mortality_core.errors import SettingsError
from mortality_core.laws.solver import fisher_scoring, standard_errors
from mortality_core.portfolio.design import Design, estimates_table, factor_list, hazard_ratios
from mortality_core.portfolio.lives import Portfolio, lives_of
from mortality_core.portfolio.preparation import ExactAges
from mortality_core.results import Result
from mortality_core.spellings import EarlierName
from mortality_core.wording import counted

_MAX_STANDARD_ERROR = 15


@dataclass(frozen=True, eq=False)
class CoxFit(Result):
    """The effects of risk factors on a hazard whose shape in age is left free.

    Attributes
    ----------
    estimates
        The logarithm of each level's hazard ratio, under the name `factor=level`.
    standard_errors
        Of `estimates`.
    log_likelihood
        The partial one, which cannot be set against a law's.
    aic
        −2 `log_likelihood` + 2 `parameter_count`.
    notes
        Always empty.
    """

    estimates: "pd.Series[float]"
    standard_errors: "pd.Series[float]"
    log_likelihood: float
    aic: float
    notes: tuple[str, ...] = ()

    parameters = EarlierName("estimates")

    @property
    def parameter_count(self) -> int:
        """The number of effects that were estimated."""
        return len(self.estimates)

    @property
    def hazard_ratios(self) -> pd.DataFrame:
        """Each level against its factor's reference: `estimate`, and 95% `lower` and `upper`."""
        return hazard_ratios(self.estimates, self.standard_errors)

    def summary(self) -> pd.DataFrame:
        """Each effect's `estimate`, `standard_error`, and 95% `lower` and `upper` limits.

        Returns
        -------
        pandas.DataFrame
            A copy, which may be changed freely.
        """
        return estimates_table(self.estimates, self.standard_errors)

    def _subject(self) -> str:
        return f"Cox’s regression by age, {counted(self.parameter_count, 'effect')}"

    def _key_figures(self) -> dict[str, object]:
        return {"log_likelihood": self.log_likelihood, "aic": self.aic}


def fit_cox(
    portfolio: Portfolio,
    *,
    factors: Iterable[str],
    ages: ExactAges | None = None,
    progress: Progress | None = None,
) -> CoxFit:
    """Fit Cox's proportional hazards regression, with age as time, late entry and Efron's ties.

    Parameters
    ----------
    portfolio
        The lives, as from `read_portfolio` or `Portfolio.prepare`.
    factors
        One or more names in `portfolio.factors`.
    ages
        Two exact ages, such as (60, 105), between which time and deaths count. They are not an
        inclusive pair of whole ages. By default all.
    progress
        Called with the share of the work that is done.

    Returns
    -------
    CoxFit
        The effects and their hazard ratios.

    References
    ----------
    Cox's partial likelihood, with Efron's rule for ties.

    Examples
    --------
    >>> ratios = mc.fit_cox(mc.sample_portfolio(members=2000), factors=["sex"]).hazard_ratios
    >>> bool(ratios.loc["sex=female", "upper"] < 1)
    True
    """
    lives, names = lives_of(portfolio, ages), factor_list("factors", factors)
    if not names:
        raise SettingsError("Cox’s regression estimates only factors. Give at least one.")
    design = Design.of(portfolio, lives, names)
    cells, combinations = design.cells(portfolio, lives)
    design.check_not_aliased(combinations, names)
    matrix = design.matrix(combinations, names)

    died = lives["died"].to_numpy()
    death_ages, tied = np.unique(lives["exit_age"].to_numpy()[died], return_counts=True)
    # A life is at risk at the ages of death from number `first` up to, but not including, `last`.
    first, last = (_ranks(death_ages, lives[age].to_numpy()) for age in ("entry_age", "exit_age"))
    size, dead, ending = len(death_ages), cells[died], last[died] - 1
    order = np.repeat(np.arange(size), tied)
    # Efron: the n-th of d tied deaths faces a risk set that has lost n / d of them.
    efron_share = (np.arange(len(order)) - (tied.cumsum() - tied)[order]) / tied[order]
    observed, rounds = np.bincount(dead, minlength=len(matrix)) @ matrix[:, 1:], itertools.count(1)

    def evaluate(parameters: Grid, _: np.ndarray) -> tuple[Grid, Grid, Grid]:
        """The partial likelihood's deviance, score and information."""
        if progress:
            done = next(rounds)
            progress(done / (done + 4))
        risk = np.exp(matrix[:, 1:] @ parameters[0])
        sums = np.empty((matrix.shape[1], len(order)))
        for row, by_cell in enumerate(matrix.T * risk):
            by_life = by_cell[cells]
            present = (
                np.bincount(first, by_life, size + 1) - np.bincount(last, by_life, size + 1)
            ).cumsum()
            sums[row] = (
                present[order] - efron_share * np.bincount(ending, by_cell[dead], size)[order]
            )
        means = sums[1:] / sums[0]
        baseline = np.append(0, np.bincount(order, 1 / sums[0], size).cumsum())
        tie_correction = np.bincount(order, efron_share / sums[0], size)[ending]
        expected = risk * (
            np.bincount(cells, baseline[last] - baseline[first], len(matrix))
            - np.bincount(dead, tie_correction, len(matrix))
        )
        value = observed @ parameters[0] - np.log(sums[0]).sum()
        information = matrix[:, 1:].T * expected @ matrix[:, 1:] - means @ means.T
        return np.array([-2 * value]), (observed - means.sum(axis=1))[None], information[None]

    terms = design.terms(names)
    free = np.full(len(terms), np.inf)
    start, sizes = np.zeros((1, len(terms))), np.array([100.0 * len(lives)])
    found = fisher_scoring(evaluate, start, -free, free, sizes, convergence.SINGLE_LIVES)
    errors = standard_errors(found.information, free > 0, np.eye(len(terms)))[0]
    if not found.converged[0] or not (errors < _MAX_STANDARD_ERROR).all():
        raise convergence.not_converged(
            "Cox’s regression",
            cause="some level’s lives share too few ages with the rest",
            cure="Leave that factor out, or fit a law.",
            kinds=["factors"],
        )
    deviance = float(found.deviance[0])
    # One more Newton step, too small for the likelihood to show, settles the last digits.
    _, score, information = evaluate(found.parameters, free)
    return CoxFit(
        pd.Series(found.parameters[0] + np.linalg.solve(information[0], score[0]), terms),
        pd.Series(errors, terms),
        -deviance / 2,
        deviance + 2 * len(terms),
    )


def _ranks(moments: Grid, ages: Grid) -> np.ndarray:
    """The number of moments at or before each age. Searching in order is much quicker."""
    order, ranks = np.argsort(ages), np.empty(len(ages), np.intp)
    ranks[order] = np.searchsorted(moments, ages[order], "right")
    return ranks
