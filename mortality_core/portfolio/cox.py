"""Cox's regression by age, with left truncation and Efron's ties."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core.arrays import Grid, Progress
from mortality_core.errors import DataError, SettingsError
from mortality_core.laws.solver import fisher_scoring, standard_errors
from mortality_core.portfolio.design import Design, factor_list, hazard_ratios
from mortality_core.portfolio.lives import Portfolio, lives_of

_RUNAWAY = 15


@dataclass(frozen=True, eq=False)
class CoxFit:
    parameters: "pd.Series[float]"
    standard_errors: "pd.Series[float]"
    log_likelihood: float
    """The partial one, which cannot be set against a law's."""
    aic: float

    @property
    def hazard_ratios(self) -> pd.DataFrame:
        return hazard_ratios(self.parameters, self.standard_errors)


def fit_cox(
    portfolio: Portfolio,
    *,
    factors: Iterable[str],
    ages: Sequence[float] | None = None,
    progress: Progress | None = None,
) -> CoxFit:
    """The factors multiply a hazard whose shape in age is left free."""
    lives, names = lives_of(portfolio, ages), factor_list("factors", factors)
    if not names:
        raise SettingsError("Cox’s regression estimates only factors. Give at least one.")
    design = Design.of(portfolio, lives, names)
    cells, combinations = design.cells(portfolio, lives)
    design.check_apart(combinations, names)
    matrix = design.matrix(combinations, names)

    died = lives["died"].to_numpy()
    moments, tied = np.unique(lives["exit_age"].to_numpy()[died], return_counts=True)
    # A life is at risk at the ages of death from number `first` up to, but not including, `last`.
    first, last = (_ranks(moments, lives[age].to_numpy()) for age in ("entry_age", "exit_age"))
    size, dead, ending = len(moments), cells[died], last[died] - 1
    order = np.repeat(np.arange(size), tied)
    # Efron: the n-th of d tied deaths faces a risk set that has lost n / d of them.
    gone = (np.arange(len(order)) - (tied.cumsum() - tied)[order]) / tied[order]
    observed, rounds = np.bincount(dead, minlength=len(matrix)) @ matrix[:, 1:], itertools.count(1)

    def evaluate(parameters: Grid, _: np.ndarray) -> tuple[Grid, Grid, Grid]:
        if progress:
            done = next(rounds)
            progress(done / (done + 4))
        risk = np.exp(matrix[:, 1:] @ parameters[0])
        sums = np.empty((matrix.shape[1], len(order)))
        for row, by_cell in enumerate(matrix.T * risk):
            own = by_cell[cells]
            present = (
                np.bincount(first, own, size + 1) - np.bincount(last, own, size + 1)
            ).cumsum()
            sums[row] = present[order] - gone * np.bincount(ending, by_cell[dead], size)[order]
        means = sums[1:] / sums[0]
        spent = np.append(0, np.bincount(order, 1 / sums[0], size).cumsum())
        spared = np.bincount(order, gone / sums[0], size)[ending]
        expected = risk * (
            np.bincount(cells, spent[last] - spent[first], len(matrix))
            - np.bincount(dead, spared, len(matrix))
        )
        value = observed @ parameters[0] - np.log(sums[0]).sum()
        information = matrix[:, 1:].T * expected @ matrix[:, 1:] - means @ means.T
        return np.array([-2 * value]), (observed - means.sum(axis=1))[None], information[None]

    terms = design.terms(names)
    free = np.full(len(terms), np.inf)
    found = fisher_scoring(
        evaluate, np.zeros((1, len(terms))), -free, free, np.array([100.0 * len(lives)]), 40
    )
    errors = standard_errors(found.information, free > 0, np.eye(len(terms)))[0]
    if not found.converged[0] or not (errors < _RUNAWAY).all():
        raise DataError(
            "Cox’s regression did not converge: some level’s lives share too few ages with the "
            "rest. Leave that factor out, or fit a law."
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
    """How many moments are at or before each age. Searching in order is several times quicker."""
    order, ranks = np.argsort(ages), np.empty(len(ages), np.intp)
    ranks[order] = np.searchsorted(moments, ages[order], "right")
    return ranks
