"""The convergence policy of the engine's Newton-type solvers.

Convergence. A fit has converged when its *gain*, the fall in deviance that a full step would
give, is below the tolerance. A gain of g is a step of √g standard errors, so the rule means the
same for any model and any scale of parameters. Rounding in a deviance grows with the deaths, and
no step can be checked below it, so the tolerance is widened by `ROUNDING` for each death.

Steps. A step that would make the fit worse is damped or halved until it does not. A solver that
runs thousands of small fits at once cannot afford that check. It caps the length of each step,
and `StepConvergence` judges it by that length.

Failure. A fit fails if it reaches the iteration limit, or if no step improves it. Its numbers are
never passed off as a result. A single fit raises `not_converged`. A law of mortality, which is
ranked among others, is returned with `converged=False` and `not_converged_caution`. One of many
refits is left out and counted in a note. A solver with a simpler fallback uses it, with a note.

`DEFAULT` is the rule. Each departure from it is declared here, with its reason.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mortality_core.arrays import Grid, Mask
from mortality_core.errors import DataError
from mortality_core.wording import Caution, Refusal

ROUNDING = 1e-14
"""The rounding error of a deviance, for each death in it."""
MAX_HALVINGS = 40


@dataclass(frozen=True)
class Convergence:
    """When a solver stops, judged by the gain of its next step."""

    max_iterations: int
    tolerance: float

    def threshold(self, deaths: Grid | float = 0.0) -> Grid | float:
        """The gain below which a fit to this many deaths has converged."""
        return self.tolerance + ROUNDING * deaths

    def has_converged(self, gain: Grid | float, deaths: Grid | float = 0.0) -> Mask:
        """Mask of the fits that have converged. A gain of NaN has not."""
        return np.less(gain, self.threshold(deaths))


@dataclass(frozen=True)
class StepConvergence:
    """When a solver stops, judged by the largest change that a step makes to a log rate."""

    max_iterations: int
    tolerance: float
    max_step: float

    def shrinkage(self, length: Grid) -> Grid:
        """What a step of this length is divided by, to keep it within `max_step`."""
        return np.maximum(length / self.max_step, 1)

    def is_moving(self, length: Grid) -> Mask:
        """Mask of the fits that need another step. A fit that has become NaN does not."""
        return length > self.tolerance


@dataclass(frozen=True)
class Damping:
    """Levenberg–Marquardt damping: the share of its diagonal that is added to the information."""

    start: float
    after_success: float
    after_failure: float
    minimum: float
    maximum: float
    """A fit that needs more has failed."""


DEFAULT = Convergence(max_iterations=100, tolerance=1e-8)
"""A last step of 0.0001 standard errors. Whittaker and P-spline smoothers use it as it is."""

NONLINEAR_LAW = Convergence(max_iterations=400, tolerance=1e-9)
"""Laws, frailty, and SAINT's trend and spread. Scoring closes in only linearly along their curved
ridges, and its last step is not taken, so it needs more steps and a finer tolerance."""

SINGLE_LIVES = replace(NONLINEAR_LAW, max_iterations=80)
"""Laws, intensities and Cox's regression on single lives. Each step reads every life, so a fit
that is going nowhere must give up sooner."""

FORECASTING_MODEL = Convergence(max_iterations=120, tolerance=1e-7)
"""Age, period and cohort models. The gain is summed over hundreds of parameters, and the
bilinear models spend their first steps where the likelihood is not concave."""

WARM_REFIT = Convergence(max_iterations=40, tolerance=1e-4)
"""Thousands of refits that start beside a known maximum. The last step, a hundredth of a
standard error, is still taken."""

LEE_CARTER = Convergence(max_iterations=25, tolerance=1e-6)
"""Alternating steps for ages and years, judged by the gain of the round just taken. If they are
slow, `FORECASTING_MODEL` takes over."""

LEE_CARTER_REFIT = replace(LEE_CARTER, tolerance=1e-2)
"""The same in a bootstrap, where redrawing the deaths moves the deviance by hundreds."""

PENALTY_SEARCH = Convergence(max_iterations=30, tolerance=1e-3)
"""Newton's method on the penalties, where the gain is in AIC or BIC and each step is a whole fit.
It cannot fail: the best penalties so far are kept, and the fit at them converges by `DEFAULT`."""

TRIAL_PENALTY = replace(DEFAULT, tolerance=0.1)
"""A smoother at one penalty of that search. The last step is taken, and leaves far less."""

KANNISTO = StepConvergence(max_iterations=60, tolerance=1e-5, max_step=1)
"""Closing a life table, for every year of every simulation. The last step is taken. Where no
curve is found, the pooled rate is used, with a note."""

UNGROUPING = StepConvergence(max_iterations=60, tolerance=1e-6, max_step=3)
"""Splitting age groups, for every year and penalty. The last iterate is kept, since it only shares
out each group's total, which stays exact."""

SCORING_DAMPING = Damping(1e-4, after_success=0.2, after_failure=8, minimum=1e-13, maximum=1e8)
"""For laws, which start from rough guesses, and so start damped."""

NEWTON_DAMPING = Damping(1e-12, after_success=0.1, after_failure=10, minimum=1e-12, maximum=1e6)
"""For forecasting models, which start from least squares, and so try a full step first."""


def not_converged(subject: str, *, cause: str, cure: str, kinds: Sequence[str]) -> DataError:
    """The error for a fit that failed. `cause` is a clause, `cure` a sentence, and `kinds` the
    cures of its `Refusal`."""
    message = f"{subject} did not converge, so it is not shown: {cause}. {cure}"
    return DataError(Refusal(message, *kinds))


def not_converged_caution(cure: str) -> Caution:
    """The warning on a fit that failed and is returned all the same."""
    return Caution(f"The fit did not converge, so its figures cannot be relied on. {cure}")
