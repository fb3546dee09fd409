"""The figure that `plot` gives for each type of result. Each topic's module registers its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import singledispatch

import mortality_core as mc
from mortality_ui.figures.charts import figure
from mortality_ui.figures.drawing import Figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.units import CHANCE, RATE, YEARS_OF_LIFE, Unit
from mortality_ui.text import words

QUANTITIES = {
    "hazard": ("Death rate", RATE),
    "life_expectancy": ("Life expectancy", YEARS_OF_LIFE),
    "survival": ("Chance of survival", CHANCE),
    "annuity": ("Value of an annuity", Unit("Value of 1 a year", format=".3f")),
}
"""The name and the unit of each quantity that the engine reads off a surface."""
WHAT_CAN_BE_PLOTTED = (
    "Give a result of mortality_core, such as a Population, a fit or a Forecast, or a table just "
    "as one of its functions returns it, such as that of life_expectancy or shocks."
)
_MAX_PLOTS_ACROSS, _ROW_HEIGHT = 3, 280


@dataclass(frozen=True)
class TitledFigure:
    """A figure with the words that it needs to stand alone."""

    title: str
    figure: Figure
    remarks: Sequence[str] = ()
    """Sentences on how to read it."""
    height: int = 400
    """In pixels, without the title."""


@singledispatch
def default_figure(result: object) -> TitledFigure:
    """Draw the main figure of `result`."""
    kind = words.quoted(type(result).__name__)
    raise mc.DataError(f"There is no figure for a value of type {kind}. {WHAT_CAN_BE_PLOTTED}")


@default_figure.register
def _declaration(declaration: mc.Model | mc.Law) -> TitledFigure:
    raise mc.DataError(
        f"{declaration.label} has no numbers to plot until it is fitted. Plot the result of fit or "
        "fit_law."
    )


def titled_grid(title: str, plots: Sequence[Plot], remarks: Sequence[str] = ()) -> TitledFigure:
    """Lay out any number of plots in rows, since a notebook is narrower than a page."""
    across = 2 if len(plots) == 4 else _MAX_PLOTS_ACROSS
    rows = -(-len(plots) // across)
    drawn = figure(*plots, across=across, gap=0.105)
    return TitledFigure(title, drawn, remarks, 60 + rows * _ROW_HEIGHT)


def height_of_rows(count: int) -> int:
    """The height in pixels of a figure with a labelled row for each of `count` values."""
    return 110 + 30 * count
