"""A model of single lives, summed by age, so that the tests of a graduation apply to it."""

import numpy as np

from mortality_core.arrays import Progress, ratio
from mortality_core.errors import SettingsError
from mortality_core.laws.counts import AgeCounts
from mortality_core.laws.curve import STEPS_A_YEAR, AgeCurve, FittedHazard
from mortality_core.laws.formulas import log_hazard
from mortality_core.laws.frailty.search import mid_ages
from mortality_core.laws.registry import formula_of
from mortality_core.portfolio.experience import actual_to_expected
from mortality_core.portfolio.lives import Portfolio
from mortality_core.portfolio.survival import SurvivalFit


def age_curve(
    portfolio: Portfolio, fit: SurvivalFit, *, progress: Progress | None = None
) -> AgeCurve:
    """Sum a model of single lives by age, so that the tests of a graduation apply to it.

    Its hazard at an age is the model's expected deaths over the exposure, and so follows the mix of
    lives at that age.

    Parameters
    ----------
    portfolio
        The lives, as from `read_portfolio` or `Portfolio.prepare`.
    fit
        A model of those lives, from `fit_survival`.
    progress
        Called with the share of the work that is done.

    Returns
    -------
    AgeCurve
        For `residual_tests` and `visual_test`.

    References
    ----------
    Macdonald, Richards and Currie (2018), chapters 4 to 8.

    Examples
    --------
    >>> lives = mc.sample_portfolio(members=2000)
    >>> tests = mc.residual_tests(mc.age_curve(lives, mc.fit_survival(lives)))
    >>> len(tests.table)
    5
    """
    if not isinstance(fit, SurvivalFit):
        raise SettingsError("This takes a fitted model. Make one with fit_survival.")
    sums = actual_to_expected(portfolio, fit, progress=progress)._sums["age"]
    ages = range(sums.index[0], sums.index[-1] + 1)
    deaths, exposure, expected = (
        sums[name].to_numpy() for name in ("deaths", "exposure", "expected")
    )
    formula = formula_of(*fit._law)
    size = len(formula.names)
    log_hazards, gradient = log_hazard(formula, mid_ages(ages), fit._fitted[:size])
    hazard = np.where(exposure > 0, ratio(expected, exposure), np.exp(log_hazards))
    cumulative = np.append(0, hazard.repeat(STEPS_A_YEAR).cumsum()) / STEPS_A_YEAR
    free = formula.within_bounds(fit._fitted[:size])
    shape = FittedHazard(ages, AgeCounts(deaths, exposure), hazard, gradient[:, free], cumulative)
    return AgeCurve(notes=fit.notes, _shape=shape)
