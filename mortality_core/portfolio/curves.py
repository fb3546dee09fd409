"""Survival by age with no model, for lives that enter late (the book's chapter 8)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from mortality_core import options
from mortality_core.arrays import Grid, Mask, ratio, zero_filled
from mortality_core.errors import DataError, SettingsError
from mortality_core.portfolio.lives import Portfolio, levels_of, lives_of, weights_of

ESTIMATORS = ("kaplan_meier", "nelson_aalen", "fleming_harrington")
EVERYONE = "All"
_POINTS_A_YEAR, _FEW = 4, 10


def at_risk(ages: Grid, entry: Grid, leaving: Grid, weights: Grid | None = None) -> Grid:
    """Just before each of the `ages`: those who have entered, less those who have left."""

    def before(moments: Grid) -> Grid:
        if weights is None:
            return np.searchsorted(np.sort(moments), ages).astype(np.float64)
        order = np.argsort(moments)
        return np.asarray(
            np.append(0, weights[order].cumsum())[np.searchsorted(moments[order], ages)]
        )

    return before(entry) - before(leaving)


@dataclass(frozen=True, eq=False)
class SurvivalCurve:
    estimator: str
    groups: list[str]
    notes: tuple[str, ...]
    _steps: dict[str, pd.DataFrame] = field(repr=False)
    """From the first entry to the last exit, with a row for each age at which somebody died."""

    def at(self, age: float | Sequence[float], *, group: str | None = None) -> pd.DataFrame:
        """By age: estimate, standard_error, lower, upper. NaN where nobody has been observed."""
        steps = self._of(group)
        ages = np.array([options.number("age", each, 0, 200) for each in np.ravel(age).tolist()])
        found = steps.to_numpy()[np.searchsorted(steps.index, ages, "right") - 1]
        found[(ages < steps.index[0]) | (ages > steps.index[-1])] = np.nan
        return pd.DataFrame(found, pd.Index(ages, name="age"), steps.columns)

    def table(self, group: str | None = None) -> pd.DataFrame:
        """As `at`, for every quarter of a year."""
        first, last = self._of(group).index[[0, -1]] * _POINTS_A_YEAR
        quarters = np.arange(np.ceil(first), np.floor(last) + 1) / _POINTS_A_YEAR
        return self.at(quarters.tolist(), group=group)

    def _of(self, group: str | None) -> pd.DataFrame:
        only = self.groups[0] if group is None and len(self.groups) == 1 else group
        return self._steps[options.one_of("group", only, self.groups)]


def survival_curve(
    portfolio: Portfolio,
    *,
    estimator: str = "kaplan_meier",
    by: str | None = None,
    amounts: bool = False,
    ages: Sequence[float] | None = None,
    level: float = 0.95,
) -> SurvivalCurve:
    """The chance of surviving from the first of the `ages` or, for "nelson_aalen", the hazard
    integrated from it. "fleming_harrington" is the exponential of minus that.

    The variance is Greenwood's or Aalen's; with `amounts`, each death counts for the square of its
    amount. Limits are normal on the logarithm of the integrated hazard.
    """
    lives = lives_of(portfolio, ages)
    options.one_of("estimator", estimator, ESTIMATORS)
    reach = NormalDist().inv_cdf(0.5 + options.number("level", level, 0.5, 0.999) / 2)
    weights = weights_of(lives, amounts)
    entry, leaving, died = (lives[name].to_numpy() for name in ("entry_age", "exit_age", "died"))
    members: dict[str, Mask | slice] = {EVERYONE: slice(None)}
    if by is not None:
        levels = levels_of(portfolio, lives, by)
        members = {name: levels.codes == code for code, name in enumerate(levels.categories)}
    steps, notes = {}, []
    for name, rows in members.items():
        own = weights[rows] if amounts else None
        steps[name], thin = _steps(estimator, entry[rows], leaving[rows], died[rows], own, reach)
        whose = f"{name}: " * (by is not None)
        if thin:
            notes.append(
                f"{whose}Someone died at {thin:.1f} with fewer than {_FEW} at risk, which "
                "pulls the "
                "whole curve down. Start at a higher age."
            )
        if steps[name].index[0] > entry.min() + 1:
            notes.append(f"{whose}The curve starts only at {steps[name].index[0]:.1f}.")
    return SurvivalCurve(estimator, [*steps], tuple(notes), steps)


def _steps(
    estimator: str, entry: Grid, leaving: Grid, died: Mask, weights: Grid | None, reach: float
) -> tuple[pd.DataFrame, float]:
    """With the first age, if any, at which a death among few lives comes before most others."""
    if weights is None:
        ages, counts = np.unique(leaving[died], return_counts=True)
        deaths = squares = np.asarray(counts, dtype=np.float64)
    else:
        ages, places = np.unique(leaving[died], return_inverse=True)
        deaths, squares = (
            np.bincount(places, weights[died] ** n, len(ages)).astype(np.float64) for n in (1, 2)
        )
    lives = at_risk(ages, entry, leaving)
    risk = lives if weights is None else np.maximum(at_risk(ages, entry, leaving, weights), deaths)
    share = zero_filled(ratio(deaths, risk))
    with np.errstate(all="ignore"):
        if estimator == "kaplan_meier":
            total, variance = -np.log1p(-share).cumsum(), ratio(squares, risk * (risk - deaths))
        else:
            total, variance = share.cumsum(), ratio(squares, risk * risk)
        total, error = (
            np.append(0, total),
            np.sqrt(np.append(0, np.where(deaths > 0, variance, 0).cumsum())),
        )
        factor = np.exp(reach * np.where(total > 0, error / total, 0))
        columns = [total, error, total / factor, total * factor]
    if estimator != "nelson_aalen":
        alive = np.exp(-total)
        columns = [alive, alive * error, np.exp(-columns[3]), np.exp(-columns[2])]
    rows = np.column_stack(columns)
    index = pd.Index(np.concatenate([[entry.min()], ages, [leaving.max()]]))
    table = pd.DataFrame(
        np.vstack([rows, rows[-1]]), index, ["estimate", "standard_error", "lower", "upper"]
    )
    early = ages[: len(ages) // 2][lives[: len(ages) // 2] < _FEW]
    return table, float(early[0]) if len(early) else 0.0


@dataclass(frozen=True, eq=False)
class LogRank:
    statistic: float
    p_value: float
    table: pd.DataFrame
    """By level: deaths, and those expected if all levels had the same hazard at each age."""


def log_rank(portfolio: Portfolio, *, by: str, ages: Sequence[float] | None = None) -> LogRank:
    """Whether the levels of a factor share one hazard by age. It counts lives."""
    lives = lives_of(portfolio, ages)
    levels = levels_of(portfolio, lives, by)
    entry, leaving, died = (lives[name].to_numpy() for name in ("entry_age", "exit_age", "died"))
    if len(levels.categories) < 2:
        raise SettingsError(f"All of these lives have the same {by}. Choose another factor.")
    moments, deaths = np.unique(leaving[died], return_counts=True)
    members = [levels.codes == code for code in range(len(levels.categories))]
    shares = np.array([at_risk(moments, entry[rows], leaving[rows]) for rows in members])
    total = shares.sum(axis=0)
    shares /= total
    actual, expected = np.bincount(levels.codes[died], minlength=len(members)), shares @ deaths
    spread = deaths * (total - deaths) / np.maximum(total - 1, 1)
    covariance = np.diag(shares @ spread) - (shares * spread) @ shares.T
    if not (freedom := int(np.linalg.matrix_rank(covariance, tol=1e-8))):
        raise DataError(
            "No death falls at an age that two levels share, so they cannot be compared."
        )
    gap = actual - expected
    statistic = float(gap @ np.linalg.pinv(covariance, rtol=1e-10, hermitian=True) @ gap)
    table = pd.DataFrame(
        {"deaths": actual, "expected": expected}, pd.Index(levels.categories, name=by)
    )
    return LogRank(statistic, float(chdtrc(freedom, statistic)), table)
