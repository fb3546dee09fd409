"""The meaning of what is typed or pasted: a yield curve, and the table of correlations."""

import re

import mortality_core as mc
from mortality_core.capital.interest import YieldCurve
from mortality_core.wording import quoted
from mortality_ui.settings.controls import Cells, Column, Rows
from mortality_ui.settings.typed import number_in

RISKS = ("Mis-estimation", "Trend", "Idiosyncratic", "Other")
CORRELATIONS = Rows(
    "Correlations. A margin of your own takes the place of the simulated one.",
    [
        Column("Risk", from_row=len(RISKS)),
        Column("Own margin (%)"),
        *(Column(f"With {name.lower()}", from_row=n + 1) for n, name in enumerate(RISKS[:-1])),
    ],
    most=len(RISKS),
    fixed=True,
    default=[
        (RISKS[0], "", "1", "", ""),
        (RISKS[1], "", "0.2", "1", ""),
        (RISKS[2], "", "0", "0", "1"),
        (RISKS[3], "", "0", "0", "0"),
    ],
    place="aggregate",
)
_TERM = re.compile(r"([\d.,]+)(y|m)?", re.IGNORECASE)
_MAX_FRACTION = 0.2


def spot_rates(text: str) -> list[tuple[float, float]]:
    """From a line for each term, under any line of headings."""
    lines = [line.strip() for line in text.replace(" %", "%").splitlines() if line.strip()]
    heading = lines.pop(0).casefold() if lines and lines[0][0].isalpha() else ""
    if other := re.search("discount factor|forward|continuous|par |days?\\b", heading):
        raise mc.SettingsError(
            f"The curve’s heading says {quoted(other[0])}. Paste yearly compounded spot rates, "
            "by term in years or months."
        )
    terms, rates, unit = [], [], "m" if "month" in heading else "y"
    for line in lines:
        cells = re.split(r",?[\s;:]+", line)
        cells = cells if len(cells) > 1 else line.split(",")
        if len(cells) != 2 or not (term := _TERM.fullmatch(cells[0])):
            raise mc.SettingsError(
                f"The curve’s line {quoted(line)} is not a term and a rate. Write “10 3.5%”."
            )
        terms.append(number_in(term[1], "A term") / (12 if (term[2] or unit).lower() == "m" else 1))
        rates.append(number_in(cells[1].removesuffix("%"), f"The rate for {term[0]}"))
    marked = [line.endswith("%") for line in lines]
    if not lines:
        raise mc.SettingsError("The curve is empty. Paste a term and a spot rate on each line.")
    if any(marked) and not all(marked):
        raise mc.SettingsError("Only some of the curve’s rates end in %. Write them all alike.")
    are_fractions = "fraction" in heading and not any(marked)
    is_stated = are_fractions or any(marked) or "%" in heading
    if not is_stated and 0 < max(map(abs, rates)) < _MAX_FRACTION:
        raise mc.SettingsError(
            "The curve’s rates could be percentages or fractions. Add a first line that says "
            "“term %” or “term fraction”."
        )
    pairs = [
        (term, rate if are_fractions else round(rate / 100, 14))
        for term, rate in zip(terms, rates, strict=True)
    ]
    YieldCurve.checked(pairs)
    return pairs


def own_margins(cells: Cells) -> dict[str, float]:
    found = {
        name: number_in(row[1].removesuffix("%"), f"The margin for {quoted(name)}") / 100
        for name, row in zip(RISKS, cells, strict=True)
        if row[1]
    }
    if min(found.values(), default=0) < 0:
        raise mc.SettingsError("A margin cannot be below 0. Mend it, or clear its cell.")
    return found


def correlations(cells: Cells, names: list[str]) -> list[list[float]]:
    """The whole matrix of these risks, from its lower triangle."""

    def between(first: str, second: str) -> float:
        column, row = sorted([RISKS.index(first), RISKS.index(second)])
        what = f"The correlation of {quoted(RISKS[row])} with {quoted(RISKS[column])}"
        return 1.0 if row == column else number_in(cells[row][column + 2], what)

    return [[between(first, second) for second in names] for first in names]
