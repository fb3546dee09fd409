"""Margins for several risks, put together as √(r′Cr) (the book's section 9.10)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.capital.measures import Risk
from mortality_core.errors import SettingsError
from mortality_core.results import Result
from mortality_core.wording import Refusal, counted, listed, quoted

Measure = Literal["value_at_risk", "tail_expectation"]
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class AggregateCapital(Result):
    """The capital for several risks together, as a fraction of the best estimate.

    Attributes
    ----------
    capital
        The margins r and their correlations C, combined as √(r′Cr).
    standard_error
        Of `capital`, from the simulations alone, which are taken as independent.
    undiversified
        The plain sum of the margins.
    diversification
        `undiversified` less `capital`.
    table
        By risk: its `capital` alone, its `standard_error`, and its `contribution` to the whole.
    too_few_simulations
        Whether some risk has too few simulations for its level.
    notes
        Those of each risk, and any on the margins and correlations.
    """

    capital: float
    standard_error: float
    undiversified: float
    diversification: float
    table: pd.DataFrame
    too_few_simulations: bool
    notes: tuple[str, ...]

    def summary(self) -> pd.DataFrame:
        """Each risk's capital alone and its contribution to the whole: a copy of `table`.

        Returns
        -------
        pandas.DataFrame
            A copy, which may be changed freely.
        """
        return self.table.copy()

    def _subject(self) -> str:
        return counted(len(self.table), "risk")

    def _key_figures(self) -> dict[str, object]:
        return {
            "capital": self.capital,
            "standard_error": self.standard_error,
            "undiversified": self.undiversified,
        }


def aggregate_capital(
    *margins: float | Risk,
    correlation: ArrayLike,
    names: Iterable[str] | None = None,
    measure: Measure = "value_at_risk",
) -> AggregateCapital:
    """Combine the margins r for several risks as √(r′Cr), where C holds their correlations.

    Parameters
    ----------
    *margins
        Each is a `Risk`, or a fraction of the best estimate. Risks must be at the same level.
    correlation
        A row and a column for each margin. It must be symmetric, with ones on its diagonal and no
        negative eigenvalue.
    names
        One for each margin. By default "risk 1", "risk 2" and so on.
    measure
        What is taken from a `Risk`: "value_at_risk" or "tail_expectation".

    Returns
    -------
    AggregateCapital
        The capital, and each risk's contribution to it.

    References
    ----------
    Macdonald, Richards and Currie (2018), section 9.10.

    Examples
    --------
    >>> total = mc.aggregate_capital(0.03, 0.04, correlation=[[1, 0], [0, 1]])
    >>> round(total.capital, 4), round(total.diversification, 4)
    (0.05, 0.02)
    """
    options.one_of("measure", measure, get_args(Measure))
    labels = [f"risk {n + 1}" for n in range(len(margins))] if names is None else [*map(str, names)]
    if not margins or len(labels) != len(margins):
        raise SettingsError("Give one margin or more, each as an argument, and as many names.")
    risks = {
        label: each for label, each in zip(labels, margins, strict=True) if isinstance(each, Risk)
    }
    if len({risk.level for risk in risks.values()}) > 1:
        raise SettingsError("These risks are at different levels. Bring them to one with at_level.")
    capitals, errors = np.transpose([_margin(each, measure) for each in margins])
    notes = [f"{label}: {note}" for label, risk in risks.items() for note in risk.notes]
    if (capitals < 0).any():
        notes.append("A margin below 0 counts as 0, since a risk cannot release capital.")
        capitals = np.maximum(capitals, 0)
    matrix = _checked_correlation(correlation, labels)
    if (matrix < 0).any():
        notes.append("A negative correlation lowers the capital. Regulators seldom accept one.")
    capital = float(np.sqrt(max(capitals @ matrix @ capitals, 0)))
    gradient = matrix @ capitals / (capital or 1)
    columns = {"capital": capitals, "standard_error": errors, "contribution": capitals * gradient}
    return AggregateCapital(
        capital,
        float(np.linalg.norm(gradient * errors)),
        float(capitals.sum()),
        float(capitals.sum()) - capital,
        pd.DataFrame(columns, pd.Index(labels, name="risk")),
        any(risk.too_few_simulations for risk in risks.values()),
        tuple(notes),
    )


def _margin(given: object, measure: str) -> tuple[float, float]:
    """The capital and its standard error, which is 0 for a plain number."""
    if isinstance(given, Risk):
        row = given.table.loc[measure].to_dict()
        return row["capital"], row["standard_error"]
    return options.number("A margin", given, 0, 1e30), 0.0


def _checked_correlation(given: ArrayLike, names: list[str]) -> Grid:
    """The correlations as a matrix, if some set of risks could have them."""
    size = len(names)
    try:
        matrix = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (size, size) or not np.isfinite(matrix).all():
        raise SettingsError(
            f"The correlations must be {size} rows of {size} numbers, one for each risk."
        )
    faults = {
        "must be 1, as for any risk with itself": np.diag(np.abs(matrix.diagonal() - 1))
        > _ROUNDING,
        "must lie between −1 and 1": np.abs(matrix) > 1 + _ROUNDING,
        "must be the same both ways round": np.abs(matrix - matrix.T) > _ROUNDING,
    }
    for rule, broken in faults.items():
        for row, column in np.argwhere(broken):
            raise SettingsError(
                Refusal(
                    f"The correlation of {quoted(names[row])} with {quoted(names[column])} is "
                    f"{matrix[row, column]:g}. It {rule}.",
                    "correlations",
                )
            )
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    if eigenvalues[0] < -_ROUNDING:
        among = [
            quoted(n) for n, part in zip(names, eigenvectors[:, 0], strict=True) if abs(part) > 0.05
        ]
        raise SettingsError(
            Refusal(
                f"The correlations among {listed(among)} contradict each other: some mix of these "
                f"risks would have a negative variance (an eigenvalue is {eigenvalues[0]:.2g}), "
                "so the matrix is not positive semi-definite. Move them towards 0.",
                "correlations",
            )
        )
    return matrix
