"""Populations as one row for each cell: the layout of `convert`, of downloads and of the store."""

import csv
import io
import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from mortality_core.data.population import Population

COLUMNS = ("population", "sex", "year", "age", "deaths", "exposure")
UNGROUPED_MARK = " (ungrouped)"
_FORMULA = re.compile(r"^(?=[=+\-@\t\r])")


def cells_of(data: Population) -> pd.DataFrame:
    """One row for each cell, year by year, with the columns year, age, deaths and exposure."""
    return pd.DataFrame(
        {
            "year": np.repeat(data.years, len(data.ages)),
            "age": np.tile(data.ages, len(data.years)),
            "deaths": data.deaths.to_numpy().T.ravel(),
            "exposure": data.exposure.to_numpy().T.ravel(),
        }
    )


def csv_pieces(populations: Iterable[Population]) -> Iterator[str]:
    """The CSV text: its header, and then one piece for each population.

    Counts are at full precision, with `110+` for an open group and nothing for what is missing.
    """
    yield ",".join(COLUMNS) + "\n"
    for data in populations:
        name = escape_formula(data.name) + (UNGROUPED_MARK if data.ungrouped else "")
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            (
                name,
                data.sex or "total",
                year,
                f"{age}+" if age == data.open_age else age,
                *map(full_precision, counts),
            )
            for year, age, *counts in zip(
                *(column.tolist() for _, column in cells_of(data).items()), strict=True
            )
        )
        yield text.getvalue()


def name_and_mark(written: str) -> tuple[str, bool]:
    """A name as it was before it was written, and whether it was marked as ungrouped."""
    name = written.removesuffix(UNGROUPED_MARK)
    return re.sub(r"^'(?=[=+\-@])", "", name), name != written


def escape_formula(text: str) -> str:
    """The text, with an apostrophe first if a spreadsheet would run it as a formula."""
    return _FORMULA.sub("'", text)


def full_precision(count: float) -> str:
    """A count at full precision, or nothing if it is NaN."""
    return "" if count != count else repr(count).removesuffix(".0")
