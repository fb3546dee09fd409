"""Raw rates against a curve, along one line of the surface."""

import numpy as np
import pandas as pd

import mortality_core as mc
from mortality_core.data.profiles import Profile
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import AMBER, BLUE
from mortality_ui.figures.units import AGE, RATE, YEAR


def rate_plot(cells: Profile, title: str = "") -> Plot:
    """Empty axes for rates of these cells."""
    if not (cells.exposure > 0).any():
        raise mc.DataError("There are no data along this line. Choose another age or year.")
    return Plot(YEAR if cells.along == "by_year" else AGE, RATE, title).on_cells(cells)


def profile_plot(cells: Profile, surface: mc.Surface, *, truth: bool, colour: str = BLUE) -> Plot:
    """The raw rates of the cells, their smoothed rates on `surface`, and perhaps the true ones."""
    plot, crude, smoothed = rate_plot(cells), cells.crude, cells.rates_on(surface)
    in_view = np.asarray(crude if (cells.deaths > 0).any() else smoothed)
    if not (in_view > 0).any():
        raise mc.DataError("Nobody died on or near this line. Choose another age or year.")
    # Where some cells have no deaths, the curve runs below the least raw rate that can be drawn.
    plot.fix_range(in_view, in_view / 4 if (cells.deaths == 0).any() else in_view, margin=0.1)
    plot.points(crude, "Raw").line(smoothed, "Smoothed", colour)
    return true_line(plot, cells.truth if truth else None)


def true_line(plot: Plot, series: pd.Series | None) -> Plot:
    """Draw the true values of simulated data, if there are any."""
    return plot if series is None else plot.line(series, "True (simulated)", AMBER, "dash", 1.8)
