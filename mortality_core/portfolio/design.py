"""Factors as columns of a model, each level set against its factor's reference level."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core.arrays import Grid
from mortality_core.data.standard_table import IntArray
from mortality_core.errors import DataError, SettingsError
from mortality_core.portfolio.lives import Portfolio, levels_of
from mortality_core.wording import Refusal, listed, quoted

MAX_TERMS = 200


@dataclass(frozen=True)
class Design:
    """The levels of a model's factors, from which its design matrix is made."""

    levels: dict[str, list[str]]
    """By factor, with the reference level first."""

    @classmethod
    def of(cls, portfolio: Portfolio, lives: pd.DataFrame, factors: Iterable[str]) -> "Design":
        """The design for these factors, every level of which must have a death.

        The reference is a factor's first level for sex and size, and otherwise its commonest.
        """
        found, died = {}, lives["died"].to_numpy()
        if not died.any():
            raise DataError(
                Refusal(
                    "Nobody died within these ages and dates. Widen them.",
                    "more ages",
                    "more years",
                )
            )
        for factor in factors:
            column = levels_of(portfolio, lives, factor)
            names = column.categories.tolist()
            if len(names) < 2:
                raise DataError(
                    Refusal(
                        f"All of these lives have the same {factor}. Leave it out of the model.",
                        "factors",
                    )
                )
            counts = np.bincount(2 * column.codes.astype(np.intp) + died, minlength=2 * len(names))
            deaths, sizes = counts[1::2], counts[::2] + counts[1::2]
            if none := [
                quoted(name) for name, count in zip(names, deaths, strict=True) if not count
            ]:
                raise DataError(
                    Refusal(
                        f"Nobody died with {factor} {listed(none)}, so its effect has no "
                        "estimate. Leave the factor out, or join that level to another in the "
                        "file.",
                        "factors",
                    )
                )
            ordered = factor == "sex" or names[0].startswith("up to ")
            first = names[0 if ordered else int(sizes.argmax())]
            found[factor] = [first, *(name for name in names if name != first)]
        if sum(map(len, found.values())) > MAX_TERMS:
            raise DataError(
                Refusal(f"These factors have over {MAX_TERMS} levels in all. Use fewer.", "factors")
            )
        return cls(found)

    def terms(self, factors: Sequence[str]) -> list[str]:
        """The names of the effects of these factors, as `factor=level`."""
        return [f"{factor}={level}" for factor in factors for level in self.levels[factor][1:]]

    def cells(self, portfolio: Portfolio, lives: pd.DataFrame) -> tuple[IntArray, pd.DataFrame]:
        """Each life's combination of levels, as a row of a table of their numbers."""
        cell, count, codes = np.zeros(len(lives), np.intp), 1, dict[str, IntArray]()
        for factor, names in self.levels.items():
            column = levels_of(portfolio, lives, factor)
            if new := set(column.categories) - set(names):
                raise DataError(
                    Refusal(
                        f"The model knows no {factor} {quoted(min(new))}. Fit it to these lives.",
                        "factors",
                    )
                )
            width = len(column.categories)
            cell *= width
            cell += column.codes
            occurs = np.zeros(count * width, bool)
            occurs[cell] = True
            if not occurs.all():
                cell = (occurs.cumsum() - 1)[cell]
            earlier, level = np.divmod(np.flatnonzero(occurs), width)
            codes, count = (
                {f: column_codes[earlier] for f, column_codes in codes.items()},
                len(level),
            )
            codes[factor] = np.array([*map(names.index, column.categories)])[level]
        return cell, pd.DataFrame(codes, range(count))

    def matrix(self, cells: pd.DataFrame, factors: Sequence[str]) -> Grid:
        """The design matrix, of shape (cells, 1 + terms), with a constant first."""
        dummies = [cells[[f]].to_numpy() == np.arange(1, len(self.levels[f])) for f in factors]
        return np.hstack([np.ones((len(cells), 1)), *dummies])

    def check_not_aliased(self, cells: pd.DataFrame, factors: Sequence[str]) -> None:
        """Raise DataError if some terms pick out the same lives."""
        matrix = self.matrix(cells, factors)
        eigenvalues, eigenvectors = np.linalg.eigh(matrix.T @ matrix)
        aliased = np.abs(eigenvectors[1:, eigenvalues < 1e-9 * eigenvalues[-1]]).sum(axis=1) > 1e-6
        if aliased.any():
            names = listed(map(quoted, itertools.compress(self.terms(factors), aliased)))
            raise DataError(
                Refusal(
                    f"{names} are aliased: they pick out the same lives. Leave one of these "
                    "factors out.",
                    "factors",
                )
            )


def factor_list(name: str, given: object) -> list[str]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise SettingsError(f"{name} cannot be {given!r}. Give a list of factors, such as ['sex'].")
    return list(dict.fromkeys(map(str, given)))


def estimates_table(estimates: "pd.Series[float]", errors: "pd.Series[float]") -> pd.DataFrame:
    """By term: the estimate, its standard error, and normal 95% limits."""
    errors = errors[estimates.index]
    half_width = 1.959964 * errors
    table = pd.DataFrame({"estimate": estimates, "standard_error": errors})
    table = table.assign(lower=estimates - half_width, upper=estimates + half_width)
    return table.rename_axis("term")


def hazard_ratios(effects: "pd.Series[float]", errors: "pd.Series[float]") -> pd.DataFrame:
    """By term: the exponential of the effect, and of its 95% limits."""
    return estimates_table(effects, errors).drop(columns="standard_error").apply(np.exp)
