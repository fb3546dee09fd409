"""The table of correlations between risks, and the meaning of what is typed in it."""

import mortality_core as mc
from mortality_ui.settings.controls import Cells, Column, Rows
from mortality_ui.settings.typed import number_in
from mortality_ui.text.words import quoted

RISKS = ("Mis-estimation", "Trend", "Idiosyncratic", "Other")
CORRELATIONS = Rows(
    "Correlations. A margin of your own takes the place of the simulated one.",
    [
        Column("Risk", from_row=len(RISKS)),
        Column("Own margin (%)"),
        *(Column(f"With {name.lower()}", from_row=n + 1) for n, name in enumerate(RISKS[:-1])),
    ],
    max_items=len(RISKS),
    fixed=True,
    default=[
        (RISKS[0], "", "1", "", ""),
        (RISKS[1], "", "0.2", "1", ""),
        (RISKS[2], "", "0", "0", "1"),
        (RISKS[3], "", "0", "0", "0"),
    ],
    place="contributions",
)


def own_margins(cells: Cells) -> dict[str, float]:
    """The margins that the user has typed, as fractions, by the name of the risk."""
    found = {
        name: number_in(row[1].removesuffix("%"), f"The margin for {quoted(name)}") / 100
        for name, row in zip(RISKS, cells, strict=True)
        if row[1]
    }
    if min(found.values(), default=0) < 0:
        raise mc.SettingsError("“Own margin (%)” cannot be below 0. Mend it, or clear its cell.")
    return found


def correlations(cells: Cells, names: list[str]) -> list[list[float]]:
    """The whole matrix of these risks, from its lower triangle."""

    def between(first: str, second: str) -> float:
        column, row = sorted([RISKS.index(first), RISKS.index(second)])
        what = f"The correlation of {quoted(RISKS[row])} with {quoted(RISKS[column])}"
        return 1.0 if row == column else number_in(cells[row][column + 2], what)

    return [[between(first, second) for second in names] for first in names]
