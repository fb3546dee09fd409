"""Raw rates against a curve, along one line of the surface."""

from dataclasses import replace

import numpy as np
import pandas as pd

import mortality_core as mc
from mortality_core.data.profiles import Profile
from mortality_ui.figures.charts import figure
from mortality_ui.figures.drawing import Figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import AMBER, BLUE
from mortality_ui.figures.units import AGE, RATE, YEAR
from mortality_ui.text import words

_TRUE = "True (simulated)"
_MAX_TICKS = 4
_TICK_STEPS = ((1, 2, 5), (1, 3), (1,))


def rate_plot(cells: Profile, title: str = "") -> Plot:
    """Empty axes for rates of these cells."""
    if not (cells.exposure > 0).any():
        if cells.along == "by_age":
            missing = words.no_data_for(cells.years[:1].tolist())
            raise mc.DataError(words.Refusal(f"There are {missing}. Choose another year.", "year"))
        reason = "There are no data along this line. Choose another age or year."
        raise mc.DataError(words.Refusal(reason, "age", "year"))
    return Plot(YEAR if cells.along == "by_year" else AGE, RATE, title).on_cells(cells)


def profile_plot(cells: Profile, surface: mc.Surface, *, truth: bool, colour: str = BLUE) -> Plot:
    """The raw rates of the cells, their smoothed rates on `surface`, and perhaps the true ones."""
    plot, crude, smoothed = rate_plot(cells), cells.crude, cells.rates_on(surface)
    in_view = np.asarray(crude if (cells.deaths > 0).any() else smoothed)
    if not (in_view > 0).any():
        raise mc.DataError(
            words.Refusal(
                "Nobody died on or near this line. Choose another age or year.", "age", "year"
            )
        )
    # Where some cells have no deaths, the curve runs below the least raw rate that can be drawn.
    plot.fix_range(in_view, in_view / 4 if (cells.deaths == 0).any() else in_view, margin=0.1)
    plot.points(crude, "Raw").line(smoothed, "Smoothed", colour)
    return true_line(plot, cells.truth if truth else None)


def small_profile(plot: Plot) -> Figure:
    """A `profile_plot` for a low panel, whose title must say what runs along the bottom."""
    drawn = figure(plot.compact(), unlisted=("Raw", "Smoothed", "No deaths", _TRUE))
    rates = {key: value for key, value in drawn.layout["yaxis"].items() if key != "dtick"}
    ticks = _few_ticks(*(10**end for end in rates["range"]))
    axes = {
        "xaxis": drawn.layout["xaxis"] | {"tickangle": 0, "automargin": False},
        "yaxis": rates | {"title": {"text": "Per 1,000"}, "tickvals": ticks},
        "margin": {"l": 58, "r": 16, "t": 8, "b": 24},
    }
    return replace(drawn, layout=drawn.layout | axes)


def _few_ticks(low: float, high: float) -> list[float]:
    """A few round values between two rates, for a short logarithmic axis."""
    if high / low < 6:
        sizes = 10 ** np.floor(np.log10((high - low) / _MAX_TICKS)) * np.array([1, 2, 5, 10])
        step = sizes[(high - low) / sizes <= _MAX_TICKS][0]
        return [float(f"{n * step:.6g}") for n in np.arange(np.ceil(low / step), high / step)]
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high))
    for steps in _TICK_STEPS:
        ticks = [float(t) for t in np.outer(powers, steps).ravel() if low <= t <= high]
        if len(ticks) <= _MAX_TICKS + 1:
            return ticks
    return ticks[::2]


def true_line(plot: Plot, series: pd.Series | None) -> Plot:
    """Draw the true values of simulated data, if there are any."""
    return plot if series is None else plot.line(series, _TRUE, AMBER, "dash", 1.8)
