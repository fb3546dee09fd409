"""Margins for several risks, put together as √(r′Cr) (the book's section 9.10)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_core import options
from mortality_core.arrays import Grid
from mortality_core.capital.measures import Risk
from mortality_core.errors import SettingsError
from mortality_core.wording import listed, quoted

MEASURES = ("value_at_risk", "tail_expectation")
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class AggregateCapital:
    capital: float
    standard_error: float
    """From the simulations alone, taken as independent."""
    undiversified: float
    diversification: float
    table: pd.DataFrame
    """By risk: its capital alone, its standard_error, and its contribution to the whole."""
    notes: tuple[str, ...]


def aggregate_capital(
    *margins: float | Risk,
    correlation: ArrayLike,
    names: Iterable[str] | None = None,
    measure: str = MEASURES[0],
) -> AggregateCapital:
    """Each margin is a fraction of the best estimate, or a risk, whose `measure` is taken."""
    options.one_of("measure", measure, MEASURES)
    labels = [f"risk {n + 1}" for n in range(len(margins))] if names is None else [*map(str, names)]
    if not margins or len(labels) != len(margins):
        raise SettingsError("Give one margin or more, each as an argument, and as many names.")
    risks = {
        label: each for label, each in zip(labels, margins, strict=True) if isinstance(each, Risk)
    }
    if len({risk.level for risk in risks.values()}) > 1:
        raise SettingsError("These risks are at different levels. Bring them to one with at_level.")
    sizes, errors = np.transpose([_margin(each, measure) for each in margins])
    notes = [f"{label}: {note}" for label, risk in risks.items() for note in risk.notes]
    if (sizes < 0).any():
        notes.append("A margin below 0 counts as 0, since a risk cannot release capital.")
        sizes = np.maximum(sizes, 0)
    matrix = _checked_correlation(correlation, labels)
    if (matrix < 0).any():
        notes.append("A negative correlation lowers the capital. Regulators seldom accept one.")
    capital = float(np.sqrt(max(sizes @ matrix @ sizes, 0)))
    pull = matrix @ sizes / (capital or 1)
    columns = {"capital": sizes, "standard_error": errors, "contribution": sizes * pull}
    return AggregateCapital(
        capital,
        float(np.linalg.norm(pull * errors)),
        float(sizes.sum()),
        float(sizes.sum()) - capital,
        pd.DataFrame(columns, pd.Index(labels, name="risk")),
        tuple(notes),
    )


def _margin(given: object, measure: str) -> tuple[float, float]:
    if isinstance(given, Risk):
        row = given.table.loc[measure].to_dict()
        return row["capital"], row["standard_error"]
    return options.number("A margin", given, 0, 1e30), 0.0


def _checked_correlation(given: ArrayLike, names: list[str]) -> Grid:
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
                f"The correlation of {quoted(names[row])} with {quoted(names[column])} is "
                f"{matrix[row, column]:g}. It {rule}."
            )
    strengths, directions = np.linalg.eigh(matrix)
    if strengths[0] < -_ROUNDING:
        among = [
            quoted(n) for n, part in zip(names, directions[:, 0], strict=True) if abs(part) > 0.05
        ]
        raise SettingsError(
            f"The correlations among {listed(among)} contradict each other: some mix of these "
            f"risks would have a negative variance (an eigenvalue is {strengths[0]:.2g}), so the "
            "matrix is not positive semi-definite. Move them towards 0."
        )
    return matrix
