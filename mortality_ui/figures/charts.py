"""Whole figures: plots in a row, one interval, or icon arrays."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_ui.figures.drawing import Figure
from mortality_ui.figures.encoding import columns, escaped, heading, packed
from mortality_ui.figures.lines import Plot, axis_of, rule
from mortality_ui.figures.numbers import Numbers, PlottedSeries, series_numbers
from mortality_ui.figures.template import BLUE, GREY
from mortality_ui.figures.units import Unit

_AXIS_TITLE_WIDTH = 0.035
_MAX_UNCROWDED = 4
_ROW_GAP = 0.34
"""Between rows of plots, for an axis and a heading, as a share of a row."""


def figure(
    *plots: Plot, unlisted: Collection[str] = (), across: int | None = None, gap: float = 0.065
) -> Figure:
    """Join plots in a row, or in rows of `across`, under one legend.

    The legend leaves out the names `unlisted`. The lines of a single plot carry their own names.
    `gap` is the share of the width between two plots, for the ticks of the second.
    """
    traces, named = [], {"", *unlisted}
    layout: dict[str, Any] = {"shapes": [], "annotations": [], "bargap": 0.15, "barmode": "overlay"}
    across = min(across or len(plots), len(plots))
    # In a crowded row, headings stand in for the titles of the axes.
    is_crowded = across > _MAX_UNCROWDED
    one_title = is_crowded or len({plot.y for plot in plots}) == 1
    rows = math.ceil(len(plots) / across)
    extents, heights = (
        columns(across, gap if one_title else gap + _AXIS_TITLE_WIDTH),
        columns(rows, _ROW_GAP / rows)[::-1],
    )
    for number, plot in enumerate(plots):
        n, (row, column) = number + 1 if number else "", divmod(number, across)
        extent = extents[column]
        x_axis, y_axis = plot.finished_axes()
        layout[f"xaxis{n}"] = x_axis | {"domain": extent, "anchor": f"y{n}"}
        if across > 2:
            layout[f"xaxis{n}"]["nticks"] = 4
        if is_crowded:
            layout[f"xaxis{n}"]["tickfont"] = {"size": 10}
        layout[f"yaxis{n}"] = y_axis | {"anchor": f"x{n}"}
        if column and one_title:
            layout[f"yaxis{n}"]["title"] = {"text": ""}
        if rows > 1:
            layout[f"yaxis{n}"]["domain"] = heights[row]
        for trace in plot.traces:
            legend = {
                "legendgroup": trace["name"],
                "showlegend": trace["showlegend"] and trace["name"] not in named,
            }
            traces.append(trace | legend | {"xaxis": f"x{n}", "yaxis": f"y{n}"})
            named.add(trace["name"])
        for shape in plot.shapes:
            layout["shapes"].append(shape | {ref: shape[ref].format(n) for ref in ("xref", "yref")})
        if plot.title:
            layout["annotations"].append(heading(plot.title, extent, heights[row][1]))
    layout["legend"] = {"traceorder": "normal"}
    has_legend = any(trace["showlegend"] for trace in traces)
    top_margin = 10
    if layout["annotations"]:
        top_margin += 48 if has_legend else 22
    layout["margin"] = {"t": top_margin}
    ends = [end for end in plots[0].ends() if end.name not in unlisted] if len(plots) == 1 else []
    series = [each for plot in plots for each in plot.series]
    return Figure(traces, layout, lambda: series_numbers(series), ends)


def interval_figure(estimate: float, lower: float, upper: float, unit: Unit) -> Figure:
    """One estimate with its interval, against zero."""
    low, middle, high = (value * unit.factor for value in (lower, estimate, upper))
    reach = 1.15 * max(abs(low), abs(high))
    trace = {
        "x": [middle],
        "y": [0],
        "mode": "markers",
        "marker": {"size": 11, "color": BLUE},
        "error_x": {
            "array": [high - middle],
            "arrayminus": [middle - low],
            "thickness": 3,
            "width": 10,
            "color": BLUE,
        },
        "hovertemplate": f"%{{x:{unit.format}}}{unit.suffix}{unit.spoken}<extra></extra>",
    }
    zero = rule("x", 0, "dot") | {"xref": "x", "yref": "paper"}
    label = {
        "text": "No difference",
        "x": 0,
        "y": 1,
        "yref": "paper",
        "yanchor": "bottom",
        "showarrow": False,
    }
    layout = {
        "xaxis": axis_of(unit) | {"range": [-reach, reach], "nticks": 4, "tickangle": 0},
        "yaxis": {"visible": False},
        "shapes": [zero],
        "annotations": [label],
        "margin": {"l": 12, "t": 22},
    }
    row = {"Quantity": unit.heading, "Estimate": middle, "Lower": low, "Upper": high}
    return Figure([trace], layout, lambda: Numbers(pd.DataFrame([row]), ["", *[unit.format] * 3]))


def icon_arrays(chances: "pd.Series[float]", titles: Sequence[str], x: Unit, y: Unit) -> Figure:
    """Icon arrays: for each chance, a hundred dots, of which that many are filled."""
    up, across = np.divmod(np.arange(100), 10)
    traces: list[dict[str, Any]] = []
    layout: dict[str, Any] = {"annotations": [], "margin": {"l": 0, "r": 0, "t": 8, "b": 0}}
    for number, (chance, title) in enumerate(zip(chances, titles, strict=True)):
        left, filled = 11.5 * number, np.arange(100) < round(100 * chance)
        # Shapes, since they grow with the figure and markers do not.
        for dots, colour, opacity in ((filled, BLUE, 1), (~filled, GREY, 0.25)):
            traces.append(
                _discs(left + across[dots], up[dots])
                | {"fillcolor": colour, "opacity": opacity, "name": title}
            )
        place = {"x": left + 4.5, "y": 9.7, "yanchor": "bottom", "showarrow": False}
        layout["annotations"].append(
            {"text": escaped(title), "font": {"size": 18, "weight": 700}, **place}
        )
    fixed = {"visible": False, "fixedrange": True, "constrain": "domain"}
    layout["xaxis"] = fixed | {"range": [-0.7, 11.5 * len(titles) - 1.8]}
    layout["yaxis"] = fixed | {"range": [-0.7, 11.2], "scaleanchor": "x"}
    return Figure(traces, layout, lambda: series_numbers([PlottedSeries("", chances, x, y)]))


def _discs(across: ArrayLike, up: ArrayLike) -> dict[str, Any]:
    """One trace that outlines a disc at each place."""
    rim = 0.41 * np.exp(1j * np.append(np.linspace(0, 2 * np.pi, 25), np.nan))
    outline = np.add.outer(np.add(across, np.multiply(up, 1j)), rim).ravel()
    return {
        "x": packed(outline.real),
        "y": packed(outline.imag),
        "mode": "lines",
        "line": {"width": 0},
        "fill": "toself",
        "hoverinfo": "skip",
    }
