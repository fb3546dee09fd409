"""SAINT's trend: as published, or fitted to a reference population."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mortality_core import convergence, options
from mortality_core.arrays import Grid, SpanLike, span_of
from mortality_core.data.cells import Cells
from mortality_core.data.population import SEXES, Population, Sex, checked_population
from mortality_core.data.surface import Surface
from mortality_core.errors import DataError
from mortality_core.forecasting.models.small.trend_law import TrendLaw
from mortality_core.forecasting.projection.dynamics import UncertaintySources, root_of
from mortality_core.laws.counts import AgeCounts
from mortality_core.laws.solver import Solutions, maximise
from mortality_core.results import Result
from mortality_core.spellings import EarlierName
from mortality_core.wording import Refusal, runs

ADULTS, PUBLISHED_YEARS = range(20, 101), range(1935, 2005)
NAMES = [f"theta{number}" for number in range(1, 10)]
# Table 1 of Jarner and Kryger.
_PUBLISHED = {
    "female": (
        0.42805,
        0.027148,
        1.3046e-3,
        -2.4e-6,
        -8.7838,
        -6.195e-3,
        -0.018087,
        -11.803,
        -0.090713,
    ),
    "male": (
        0.2714,
        0.091032,
        6.234e-5,
        8.1353e-5,
        -10.573,
        0.010912,
        -0.01783,
        -7.5328,
        -0.025446,
    ),
}
_MIN_YEARS, _MIN_AGES = 10, 15
_ACCIDENTS_SHOW = 40
"""Data that start above this age say nothing of the accident term."""
# The accident term can vanish, and its parameters would then run off for ever.
_LOWER, _UPPER = (0, *[-np.inf] * 6, -20, -0.2), (*[np.inf] * 7, -3, 0.2)
_YEARS = range(1800, 2301)

Slopes = Callable[[TrendLaw, Grid], tuple[Grid, Grid]]


@dataclass(frozen=True, eq=False)
class Trend(Result):
    """SAINT's international trend: a frailty model whose parameters move with time.

    Attributes
    ----------
    ages, years
        Those that it was fitted to.
    estimates
        theta1 to theta9: the `estimate`, and 95% `lower` and `upper` limits where they are known.
    deviance, dispersion
        Of the fit. NaN for the published trend.
    """

    ages: range
    years: range
    estimates: pd.DataFrame
    deviance: float
    dispersion: float
    notes: tuple[str, ...]
    _thetas: Grid = field(repr=False)
    """One row, or one for each sex, whose log rates are then averaged."""
    _covariance: Grid = field(repr=False)

    parameters = EarlierName("estimates")

    def surface(self, *, years: SpanLike | None = None, selection: bool = True) -> Surface:
        """The trend's rates in any years, past or future.

        Parameters
        ----------
        years
            The first and last, from 1800 to 2300. By default those that it was fitted to.
        selection
            If False, the rates are those of one life of average frailty, and not the population's.

        Returns
        -------
        Surface
            At the ages that it was fitted to.
        """
        first, last = (
            span_of(self.years) if years is None else options.span_within("years", years, _YEARS)
        )
        wanted = range(first, last + 1)
        rates = np.exp(self.log_rates(self.ages, wanted, selection))
        # Any closing curve weighs the ages as a stationary population would.
        alive = np.exp(rates / 2 - rates.cumsum(axis=0))
        return Surface(rates, alive, self.ages, wanted, notes=self.notes)

    def summary(self) -> pd.DataFrame:
        return self.estimates.copy()

    def _subject(self) -> str:
        how = "published" if np.isnan(self.deviance) else "fitted"
        return f"SAINT’s trend as {how}, ages {runs(self.ages)} in {runs(self.years)}"

    def _key_figures(self) -> dict[str, object]:
        if np.isnan(self.deviance):
            return {}
        return {"deviance": self.deviance, "dispersion": self.dispersion}

    def log_rates(self, ages: range, years: range, selection: bool = True) -> Grid:
        """The log rates on a block of cells.

        :meta private:
        """
        law = TrendLaw(ages, years)
        return np.asarray(
            np.mean([np.log(law.rates(t, selection=selection)) for t in self._thetas], 0)
        )

    def deviations(
        self,
        random: np.random.Generator,
        count: int,
        ages: range,
        years: range,
        sources: UncertaintySources,
    ) -> Grid | float:
        """Random errors in the log rates, from those in the parameters, to first order.

        :meta private:
        """
        if not (sources.parameters and self._covariance.any()):
            return 0.0
        sizes = np.sqrt(self._covariance.diagonal()) + 1e-300
        root = root_of(self._covariance / sizes / sizes[:, None]) * sizes
        gradient = TrendLaw(ages, years).log_rates(self._thetas[0])[1]
        return np.tensordot(random.standard_normal((count, 9)) @ root, gradient, 1)


def published_trend(sex: Sex) -> Trend:
    """The trend that Jarner and Kryger fitted to 18 countries, at ages 20–100 in 1935–2004.

    Parameters
    ----------
    sex
        For "total", the rates are the geometric mean of women's and men's.

    Returns
    -------
    Trend
        With no limits on its estimates, since none are used from the paper.

    References
    ----------
    Jarner and Kryger, "The SAINT mortality model: theory and application" (2008), Table 1.

    Examples
    --------
    >>> mc.published_trend("female").surface(years=(2000, 2050)).rates.shape
    (81, 51)
    """
    sexes: list[str] = [*_PUBLISHED] if options.one_of("sex", sex, SEXES) == "total" else [sex]
    estimates = np.array([_PUBLISHED[each] for each in sexes])
    names = NAMES if len(sexes) == 1 else [f"{name} ({each})" for each in sexes for name in NAMES]
    table = pd.DataFrame(
        {"estimate": estimates.ravel(), "lower": np.nan, "upper": np.nan},
        pd.Index(names, name="parameter"),
    )
    notes = ["The published trend was fitted to 1935–2004, and knows nothing of later years."]
    if len(sexes) > 1:
        notes.append("It is published by sex, so the geometric mean of the two is used.")
    estimates[:, 0] **= 2
    return Trend(
        ADULTS, PUBLISHED_YEARS, table, np.nan, np.nan, tuple(notes), estimates, np.zeros((9, 9))
    )


def fit_trend(reference: Population) -> Trend:
    """Fit SAINT's trend by Poisson maximum likelihood, at the ages from 20 to 100.

    θ6 is held at its published value, since only its sum with θ2 is well identified. Limits come
    from the joint covariance, scaled for overdispersion.

    Parameters
    ----------
    reference
        A large population, such as a `reference_pool`. All of its years are used.

    Returns
    -------
    Trend
        Its notes say which parameters the data could not fix.

    References
    ----------
    Jarner and Kryger, "The SAINT mortality model: theory and application" (2008), equation 13.
    """
    whole = checked_population(reference).cells
    cells = whole.crop(span_of(ADULTS), span_of(whole.years))
    died = cells.deaths > 0
    if died.any(axis=0).sum() < _MIN_YEARS or died.any(axis=1).sum() < _MIN_AGES:
        raise DataError(
            Refusal(
                f"A trend needs deaths in {_MIN_YEARS} years or more, at {_MIN_AGES} or more of "
                "the ages from 20 to 100. Give a larger reference, or use the published trend.",
                "reference",
            )
        )
    notes = [*reference.notes, *cells.notes]
    if cells.ages != whole.ages:
        notes.append(f"The trend is for adults, and is fitted to ages {runs(cells.ages)}.")
    free = np.arange(9) != 5
    if cells.ages.start > _ACCIDENTS_SHOW:
        free[7:] = False
        notes.append("With no young ages, the accident term keeps its published values.")
    start = published_trend(reference.sex or "total")._thetas.mean(axis=0)
    found = search(cells, start, free)
    at_a_limit = np.isin(found.parameters[0, 7:], [_LOWER[7:], _UPPER[7:]]).any()
    unseen = found.information[0, 7, 7] < 1
    if free[7] and (at_a_limit or unseen or not found.converged[0]):
        free[7:] = False
        notes.append("These data do not fix the accident term, so it keeps its published values.")
        found = search(cells, start, free)
    if not found.converged[0]:
        raise convergence.not_converged(
            "The trend",
            cause="these data do not fix all of its parameters",
            cure="Pool more populations or more years, or use the published trend.",
            kinds=["reference"],
        )

    theta, deviance = found.parameters[0], float(found.deviance[0])
    dispersion = deviance / (cells.occupied - int(free.sum()))
    if theta[0] == 0:
        free[0] = False
        notes.append("The reference shows no frailty: θ1 is at its lower limit of 0.")
    information, covariance = found.information[0][np.ix_(free, free)], np.zeros((9, 9))
    scale = np.outer(*[1 / np.sqrt(information.diagonal() + 1e-300)] * 2)
    covariance[np.ix_(free, free)] = (
        max(dispersion, 1) * scale * np.linalg.inv(information * scale + 1e-14 * np.eye(len(scale)))
    )
    margin = np.where(free, 1.96 * np.sqrt(covariance.diagonal()), np.nan)
    limits = np.column_stack([theta, theta - margin, theta + margin])
    limits[0] = np.sqrt(np.maximum(limits[0], 0))
    table = pd.DataFrame(limits, pd.Index(NAMES, name="parameter"), ["estimate", "lower", "upper"])
    return Trend(
        cells.ages, cells.years, table, deviance, dispersion, tuple(notes), theta[None], covariance
    )


def search(
    cells: Cells, start: Grid, free: np.ndarray, slopes: Slopes = TrendLaw.log_rates
) -> Solutions:
    """Maximise the trend's likelihood over the parameters that are `free`."""
    law = TrendLaw(cells.ages, cells.years)

    def log_hazard(theta: Grid) -> tuple[Grid, Grid]:
        log_rates, gradient = slopes(law, theta[0])
        return log_rates.reshape(1, -1), gradient.reshape(1, 9, -1).mT

    lower, upper = np.where(free, _LOWER, start), np.where(free, _UPPER, start)
    counts = AgeCounts(cells.deaths.reshape(1, -1), cells.exposure.reshape(1, -1))
    return maximise(log_hazard, start[None], counts, lower, upper)
