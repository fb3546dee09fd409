"""Raw rates against a smoothed curve, along one line of the surface."""

import pandas as pd

from mortality_core import DataError
from mortality_core.data.surface import Surface
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import AMBER, BLUE
from mortality_ui.figures.units import AGE, RATE, YEAR


def raw_rates(cells: pd.DataFrame, along: str, title: str = "") -> tuple[Plot, pd.DataFrame]:
    """A plot held to the raw rates of a profile, and the profile indexed by its axis."""
    if cells["crude"].isna().all():
        raise DataError("There are no data along this line. Choose another age or year.")
    cells = cells.set_index("year" if along == "by_year" else "age", drop=False)
    plot = Plot(YEAR if along == "by_year" else AGE, RATE, title).on_cells(cells)
    return plot, cells


def profile_plot(
    cells: pd.DataFrame, along: str, surface: Surface, *, truth: bool, colour: str = BLUE
) -> Plot:
    plot, cells = raw_rates(cells, along)
    rows, across = cells["age"] - surface.ages.start, cells["year"] - surface.years.start
    smoothed = pd.Series(surface.grid[rows, across], cells.index)
    if not (smoothed > 0).any():
        raise DataError("Nobody died on or near this line. Choose another age or year.")
    # Raw rates with few deaths are never the smallest: leave the curve room beneath them.
    some_none = (cells["crude"] == 0).any()
    held = cells["crude"] if (cells["crude"] > 0).any() else smoothed
    plot.hold(held, held / 4 if some_none else held).points(cells["crude"], "Raw")
    plot.line(smoothed, "Smoothed", colour)
    return true_line(plot, cells["true"]) if truth else plot


def true_line(plot: Plot, series: pd.Series) -> Plot:
    """Drawn only where there is a truth to draw."""
    return (
        plot if series.isna().all() else plot.line(series, "True (simulated)", AMBER, "dash", 1.8)
    )
