"""The Human Mortality Database's period files of deaths and exposures by single age and year."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from mortality_core.errors import DataError
from mortality_core.readers.text import read_text

_COLUMNS = ["year", "age", "female", "male", "total"]
_HEADER = re.compile(r"^[^\S\n]*" + r"[^\S\n]+".join(_COLUMNS) + r"[^\S\n]*$", re.I | re.M)
_TITLE = re.compile(r"^(.*?),\s*([^,(\n]+?)\s*\(([^)\n]*)\)", re.M)
_KINDS = {"deaths": "deaths", "exposure to risk": "exposure", "exposures": "exposure"}
_NEEDED = "Give the Human Mortality Database's Deaths_1x1.txt and Exposures_1x1.txt."
_TITLE_BYTES = 2048


@dataclass(frozen=True)
class HmdFile:
    path: Path
    population: str
    kind: str
    """"deaths" or "exposure"."""


def identify(path: Path) -> HmdFile:
    """What the file's title says that it is. The name is not trusted: rates and cohort data
    have the same columns."""
    title = _TITLE.search(read_text(path, _TITLE_BYTES))
    if not title:
        raise DataError(
            f"{path.name} does not start with a title such as 'Sweden, Deaths (period 1x1)'. "
            + _NEEDED
        )
    population, content, layout = (" ".join(part.split()) for part in title.groups())
    if content.lower() not in _KINDS or layout.lower() != "period 1x1":
        raise DataError(f"{path.name} holds '{content} ({layout})'. {_NEEDED}")
    return HmdFile(path, population, _KINDS[content.lower()])


def read_counts(path: Path, sex: str) -> pd.DataFrame:
    """One sex's column with age down and year across. A dot is missing, and `110+` is kept."""
    text = read_text(path)
    header = _HEADER.search(text)
    if not header:
        raise DataError(f"{path.name} has no line 'Year Age Female Male Total'. {_NEEDED}")
    header_line = text.count("\n", 0, header.start()) + 1
    rows = _rows(path, text[header.end() :], header_line)

    def refuse(wrong: "pd.Series[bool]", column: str, cure: str) -> None:
        if wrong.any():
            line = wrong.idxmax()
            value = rows.at[line, column]
            found = "nothing" if value == "" else f"'{value!s}'"
            raise DataError(f"{path.name}, line {line}, has {found} for {column}. {cure}")

    refuse(rows["total"] == "", "total", "The line is cut short: download the file again.")
    years = pd.to_numeric(rows["year"], errors="coerce")
    refuse(~years.between(0, 9999) | (years % 1 != 0), "year", "Give a single year.")
    ages = [age for age in rows["age"].unique() if re.fullmatch(r"\d{1,3}\+?", str(age))]
    refuse(~rows["age"].isin(ages), "age", "Give a single age, or an open one such as 110+.")
    counts = pd.to_numeric(rows[sex], errors="coerce")
    refuse(
        rows[sex].notna() & ~(np.isfinite(counts) & (counts >= 0)),
        sex,
        "Give a number of zero or more, with a decimal point, or a dot if it is missing.",
    )
    cells = pd.MultiIndex.from_arrays([rows["age"], years.astype(int)])
    refuse(pd.Series(cells.duplicated(), rows.index), "age", "That year has this age already.")
    table = pd.Series(counts.to_numpy(), index=cells).unstack()
    if len(rows) < table.size:
        age, year = pd.MultiIndex.from_product([ages, table.columns]).difference(cells)[0]
        raise DataError(
            f"{path.name} has no line for age {age} in {year}. Download the file again, or add "
            "the line with dots for what is missing."
        )
    return table


def _rows(path: Path, body: str, header_line: int) -> pd.DataFrame:
    """Labelled by line number. `body` starts with the end of the header's line."""
    try:
        rows = pd.read_csv(
            io.StringIO(" ".join(_COLUMNS) + "\n" + " ".join("0" * 5) + body.replace("\0", "?")),
            sep=r"\s+",
            dtype={"age": str},
            na_values=["."],
            keep_default_na=False,
            skip_blank_lines=False,
            quoting=csv.QUOTE_NONE,
            low_memory=False,
        )
    except pd.errors.ParserError:
        lines = enumerate(body.split("\n"), header_line)
        line = next((n for n, text in lines if len(text.split()) > len(_COLUMNS)), header_line)
        raise DataError(
            f"{path.name}, line {line}, has more than five values. Mend or remove that line."
        ) from None
    # The row of zeros stands in for the header, and stops pandas taking a sixth value as an index.
    rows = rows.set_axis(rows.index + header_line).iloc[1:]
    rows = rows[rows["year"] != ""]
    if rows.empty:
        raise DataError(f"{path.name} has no lines below its header. Download the file again.")
    return rows
