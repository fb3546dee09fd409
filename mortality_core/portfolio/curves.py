"""Survival by age with no model, for lives that enter late (the book's chapter 8)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Literal, get_args

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from mortality_core import options
from mortality_core.arrays import Grid, Mask, ratio, zero_filled
from mortality_core.errors import DataError, SettingsError
from mortality_core.portfolio.lives import Portfolio, levels_of, lives_of, weights_of
from mortality_core.portfolio.preparation import ExactAges
from mortality_core.results import Result
from mortality_core.wording import Caution, Refusal, listed

Estimator = Literal["kaplan_meier", "nelson_aalen", "fleming_harrington"]
EVERYONE = "All"
_POINTS_A_YEAR, _FEW_AT_RISK = 4, 10


def at_risk(ages: Grid, entry: Grid, leaving: Grid, weights: Grid | None = None) -> Grid:
    """The lives, or their weights, that have entered and not left just before each age."""

    def before(moments: Grid) -> Grid:
        if weights is None:
            return np.searchsorted(np.sort(moments), ages).astype(np.float64)
        order = np.argsort(moments)
        return np.asarray(
            np.append(0, weights[order].cumsum())[np.searchsorted(moments[order], ages)]
        )

    return before(entry) - before(leaving)


@dataclass(frozen=True, eq=False)
class SurvivalCurve(Result):
    """Survival, or the integrated hazard, by age, estimated with no model.

    Attributes
    ----------
    estimator
        Which estimator was used.
    groups
        The levels that have a curve each, or "All".
    notes
        They say where a curve rests on few lives, or starts late.
    """

    estimator: Estimator
    groups: list[str]
    notes: tuple[str, ...]
    _steps: dict[str, pd.DataFrame] = field(repr=False)
    """From the first entry to the last exit, with a row for each age at which somebody died."""

    def at(self, age: float | Sequence[float], *, group: str | None = None) -> pd.DataFrame:
        """The curve at exact ages. NaN where nobody has been observed.

        Parameters
        ----------
        age
            One exact age, or several.
        group
            One of `groups`. It may be left out if there is only one.

        Returns
        -------
        pandas.DataFrame
            By age: `estimate`, `standard_error`, and the `lower` and `upper` limits.
        """
        steps = self._of(group)
        ages = np.array([options.number("age", each, 0, 200) for each in np.ravel(age).tolist()])
        found = steps.to_numpy()[np.searchsorted(steps.index, ages, "right") - 1]
        found[(ages < steps.index[0]) | (ages > steps.index[-1])] = np.nan
        return pd.DataFrame(found, pd.Index(ages, name="age"), steps.columns)

    def table(self, group: str | None = None) -> pd.DataFrame:
        """The curve at every quarter of a year.

        Parameters
        ----------
        group
            One of `groups`. It may be left out if there is only one.

        Returns
        -------
        pandas.DataFrame
            As from `at`.
        """
        first, last = self._of(group).index[[0, -1]] * _POINTS_A_YEAR
        quarters = np.arange(np.ceil(first), np.floor(last) + 1) / _POINTS_A_YEAR
        return self.at(quarters.tolist(), group=group)

    def summary(self) -> pd.DataFrame:
        """The estimate at each whole age, with a column for each group.

        Returns
        -------
        pandas.DataFrame
            A copy, which may be changed freely.
        """
        table = pd.DataFrame({group: self.table(group)["estimate"] for group in self.groups})
        whole = table[table.index % 1 == 0].sort_index()
        return whole.set_axis(whole.index.astype(int))

    def _subject(self) -> str:
        return f"{self.estimator.title().replace('_', '–')} for {listed(self.groups)}"

    def _of(self, group: str | None) -> pd.DataFrame:
        only = self.groups[0] if group is None and len(self.groups) == 1 else group
        return self._steps[options.one_of("group", only, self.groups)]


def survival_curve(
    portfolio: Portfolio,
    *,
    estimator: Estimator = "kaplan_meier",
    by: str | None = None,
    amounts: bool = False,
    ages: ExactAges | None = None,
    level: float = 0.95,
) -> SurvivalCurve:
    """Estimate the chance of surviving to each age, with no model, from lives that enter late.

    The variance is Greenwood's or Aalen's. Limits are normal on the logarithm of the integrated
    hazard.

    Parameters
    ----------
    portfolio
        The lives, as from `read_portfolio` or `Portfolio.prepare`.
    estimator
        "kaplan_meier" gives survival from the first of the `ages`. "nelson_aalen" gives the hazard
        integrated from it, and "fleming_harrington" the exponential of minus that.
    by
        A factor, for a curve for each of its levels.
    amounts
        Whether each life counts for its amount. In the variance, a death then counts for its
        square.
    ages
        Two exact ages, such as (60, 105), between which time and deaths count. They are not an
        inclusive pair of whole ages. By default all.
    level
        The coverage of the limits, from 0.5 to 0.999.

    Returns
    -------
    SurvivalCurve
        Read it with `at` or `table`.

    References
    ----------
    Macdonald, Richards and Currie (2018), chapter 8.

    Examples
    --------
    >>> curve = mc.survival_curve(mc.sample_portfolio(members=2000), by="sex", ages=(60, 105))
    >>> curve.at([70, 90], group="male")["estimate"].round(1).tolist()
    [0.9, 0.3]
    """
    lives = lives_of(portfolio, ages)
    options.one_of("estimator", estimator, get_args(Estimator))
    z = NormalDist().inv_cdf(0.5 + options.number("level", level, 0.5, 0.999) / 2)
    weights = weights_of(lives, amounts)
    entry, leaving, died = (lives[name].to_numpy() for name in ("entry_age", "exit_age", "died"))
    members: dict[str, Mask | slice] = {EVERYONE: slice(None)}
    if by is not None:
        levels = levels_of(portfolio, lives, by)
        members = {name: levels.codes == code for code, name in enumerate(levels.categories)}
    steps = {}
    notes: list[str] = []
    for name, rows in members.items():
        group_weights = weights[rows] if amounts else None
        steps[name], sparse_age = _steps(
            estimator, entry[rows], leaving[rows], died[rows], group_weights, z
        )
        whose = "" if by is None else f"{name}: "
        if sparse_age:
            notes.append(
                Caution(
                    f"{whose}Someone died at {sparse_age:.1f} with fewer than {_FEW_AT_RISK} "
                    "at risk, which pulls the whole curve down. Start at a higher age."
                )
            )
        if steps[name].index[0] > entry.min() + 1:
            notes.append(f"{whose}The curve starts only at {steps[name].index[0]:.1f}.")
    return SurvivalCurve(estimator, [*steps], tuple(notes), steps)


def _steps(
    estimator: str, entry: Grid, leaving: Grid, died: Mask, weights: Grid | None, z: float
) -> tuple[pd.DataFrame, float]:
    """One group's curve at each death, and the first age of an early death among few lives.

    That age is 0 if there is none. `z` is the normal quantile of the limits.
    """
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
        factor = np.exp(z * np.where(total > 0, error / total, 0))
        columns = [total, error, total / factor, total * factor]
    if estimator != "nelson_aalen":
        alive = np.exp(-total)
        columns = [alive, alive * error, np.exp(-columns[3]), np.exp(-columns[2])]
    rows = np.column_stack(columns)
    index = pd.Index(np.concatenate([[entry.min()], ages, [leaving.max()]]))
    table = pd.DataFrame(
        np.vstack([rows, rows[-1]]), index, ["estimate", "standard_error", "lower", "upper"]
    )
    early = ages[: len(ages) // 2][lives[: len(ages) // 2] < _FEW_AT_RISK]
    return table, float(early[0]) if len(early) else 0.0


@dataclass(frozen=True, eq=False)
class LogRank(Result):
    """The log-rank test of whether the levels of a factor share one hazard by age.

    Attributes
    ----------
    statistic
        Chi-squared, if they do.
    p_value
        The chance of so large a statistic, if they do.
    table
        By level: `deaths`, and those `expected` if all levels had the same hazard at each age.
    notes
        Always empty.
    """

    statistic: float
    p_value: float
    table: pd.DataFrame
    notes: tuple[str, ...] = ()

    def summary(self) -> pd.DataFrame:
        """By level: the `deaths`, those `expected`, and their `ratio`.

        Returns
        -------
        pandas.DataFrame
            A copy, which may be changed freely.
        """
        return self.table.assign(ratio=self.table["deaths"] / self.table["expected"])

    def _subject(self) -> str:
        return f"{len(self.table)} levels of {self.table.index.name}"

    def _key_figures(self) -> dict[str, object]:
        return {"statistic": self.statistic, "p_value": self.p_value}


def log_rank(portfolio: Portfolio, *, by: str, ages: ExactAges | None = None) -> LogRank:
    """Test whether the levels of a factor share one hazard by age. It counts lives, not amounts.

    Parameters
    ----------
    portfolio
        The lives, as from `read_portfolio` or `Portfolio.prepare`.
    by
        A name in `portfolio.factors`.
    ages
        Two exact ages, such as (60, 105), between which time and deaths count. They are not an
        inclusive pair of whole ages. By default all.

    Returns
    -------
    LogRank
        The statistic, its p-value, and actual and expected deaths by level.

    References
    ----------
    The usual log-rank test, on the numbers at risk of Macdonald, Richards and Currie (2018),
    chapter 8.

    Examples
    --------
    >>> mc.log_rank(mc.sample_portfolio(members=2000), by="sex").p_value < 0.05
    True
    """
    lives = lives_of(portfolio, ages)
    levels = levels_of(portfolio, lives, by)
    entry, leaving, died = (lives[name].to_numpy() for name in ("entry_age", "exit_age", "died"))
    if len(levels.categories) < 2:
        raise SettingsError(
            Refusal(f"All of these lives have the same {by}. Choose another factor.", "factors")
        )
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
            Refusal(
                "No death falls at an age that two levels share, so they cannot be compared.",
                "factors",
            )
        )
    gap = actual - expected
    statistic = float(gap @ np.linalg.pinv(covariance, rtol=1e-10, hermitian=True) @ gap)
    table = pd.DataFrame(
        {"deaths": actual, "expected": expected}, pd.Index(levels.categories, name=by)
    )
    return LogRank(statistic, float(chdtrc(freedom, statistic)), table)
