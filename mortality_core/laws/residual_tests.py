"""Five tests of a graduation's residuals (Macdonald, Richards and Currie, chapter 6)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import bdtr, chdtrc, ndtr

from mortality_core.arrays import Grid
from mortality_core.errors import DataError
from mortality_core.laws.curve import AgeCurve
from mortality_core.results import Result
from mortality_core.wording import Refusal, named_runs

LEVEL = 0.05
_MIN_EXPECTED, _MIN_RESIDUALS = 5, 4
_VERDICTS = {
    "chi_squared": ("The misses are no larger than chance.", "The misses are larger than chance."),
    "standardised_deviations": (
        "Large and small misses come in the usual mix.",
        "Large and small misses do not come in the usual mix.",
    ),
    "signs": ("The law leans neither high nor low.", "The law is too {side} at most ages."),
    "runs": (
        "Misses change side as often as chance would.",
        "Misses stay on one side for too long: the shape is wrong.",
    ),
    "autocorrelation": (
        "A miss at one age says nothing of the next.",
        "Misses at neighbouring ages are linked.",
    ),
}


@dataclass(frozen=True, eq=False)
class ResidualTests(Result):
    """Five tests of the residuals of a graduation.

    Attributes
    ----------
    table
        By test: `statistic`, `p_value`, whether it `passed` at 5%, and the `verdict` in words.
        The tests are chi_squared, standardised_deviations, signs, runs and autocorrelation.
    notes
        The fit's notes, and which ages were not tested.
    """

    table: pd.DataFrame
    notes: tuple[str, ...]

    def summary(self) -> pd.DataFrame:
        """Each test's statistic and verdict.

        Returns
        -------
        pandas.DataFrame
            A copy of `table`.
        """
        return self.table.copy()

    def _subject(self) -> str:
        return f"{self.table['passed'].sum()} of {len(self.table)} passed at {LEVEL:.0%}"


def residual_tests(fit: AgeCurve | Iterable[float]) -> ResidualTests:
    """Test whether the residuals of a graduation look like chance.

    The signs and the autocorrelation are tested on both sides.

    Parameters
    ----------
    fit
        A fitted law, frailty model or `AgeCurve`; or deviance residuals in order of age. For a
        fit, ages that expect fewer than five deaths are left out, and chi-squared loses a degree
        of freedom for each parameter.

    Returns
    -------
    ResidualTests
        The five tests.

    References
    ----------
    Macdonald, Richards and Currie, chapter 6.

    Examples
    --------
    >>> mc.residual_tests([0.3, -1.1, 0.8, 0.2, -0.5, 1.4, -0.9, -0.1, 0.6])
    ResidualTests: 5 of 5 passed at 5%
    """
    residuals, estimated, notes = _residuals(fit)
    size, above = len(residuals), residuals >= 0
    if size < (needed := max(_MIN_RESIDUALS, estimated + 1)):
        raise DataError(
            Refusal(
                f"The tests need {needed} residuals, each from an age that expects five deaths or "
                f"more, and these data give {size}. Pool more years, or include more ages.",
                "more years",
                "more ages",
            )
        )
    total, positive = float(residuals @ residuals), int(above.sum())
    classes = math.isqrt(size)
    found = np.bincount(
        (ndtr(residuals) * classes).astype(int).clip(max=classes - 1), minlength=classes
    )
    class_statistic = float(((found - size / classes) ** 2).sum() * classes / size)
    run_count = 1 + int((above[1:] != above[:-1]).sum())
    early, late = (part - part.mean() for part in (residuals[:-1], residuals[1:]))
    autocorrelation = float(
        early @ late / (math.sqrt((early @ early) * (late @ late)) or 1)
    ) * math.sqrt(size - 1)
    results = [
        (total, chdtrc(size - estimated, total)),
        (class_statistic, chdtrc(classes - 1, class_statistic)),
        (positive, bdtr(positive, size, 0.5)),
        (run_count, _runs_p_value(run_count, positive, size - positive)),
        (autocorrelation, 2 * ndtr(-abs(autocorrelation))),
    ]
    table = pd.DataFrame(results, pd.Index(_VERDICTS, name="test"), ["statistic", "p_value"], float)
    table["passed"] = table["p_value"] >= LEVEL
    # The book's p-value for the signs is the lower tail alone, so it fails near 0 and near 1.
    table.loc["signs", "passed"] = bool(
        bdtr(min(positive, size - positive), size, 0.5) >= LEVEL / 2
    )
    side = "low" if 2 * positive > size else "high"
    table["verdict"] = [
        words[not passed].format(side=side)
        for words, passed in zip(_VERDICTS.values(), table["passed"], strict=True)
    ]
    if positive in (0, size):
        table.loc["runs", "passed"] = False
        table.loc["runs", "verdict"] = "Misses never change side."
    return ResidualTests(table, notes)


def _residuals(fit: object) -> tuple[Grid, int, tuple[str, ...]]:
    """The residuals to test, the number of parameters behind them, and notes."""
    if isinstance(fit, AgeCurve):
        shape = fit._shape
        usable = shape.counts.expected(shape.hazard) >= _MIN_EXPECTED
        notes = fit.notes
        if not usable.all():
            thin = named_runs("age", np.array(shape.ages)[~usable])
            notes += (f"Not tested, for expecting fewer than five deaths: {thin}.",)
        return shape.counts.residuals(shape.hazard)[usable], shape.gradient.shape[1], notes
    try:
        values = np.fromiter(fit, np.float64)  # type: ignore[call-overload]
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if isinstance(fit, str | pd.DataFrame) or not np.isfinite(values).all():
        raise DataError("The tests take a fitted law, or one column of residuals with no gaps.")
    return values, 0, ()


def _runs_p_value(count: int, ones: int, others: int) -> float:
    """Wald and Wolfowitz: the chance of so few runs, in a random order of the same signs."""
    if not ones or not others:
        return 1.0
    ways = sum(
        math.comb(ones - 1, a - 1) * math.comb(others - 1, b - 1)
        for total in range(2, count + 1)
        for a, b in ((total // 2, total - total // 2), (total - total // 2, total // 2))
    )
    return ways / math.comb(ones + others, ones)
