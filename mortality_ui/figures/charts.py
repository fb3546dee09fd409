"""Whole figures: plots in a row, or one interval."""

from collections.abc import Collection
from typing import Any

from mortality_ui.figures.encoding import Figure, columns, heading
from mortality_ui.figures.lines import Plot, axis_of, rule
from mortality_ui.figures.template import BLUE
from mortality_ui.figures.units import Unit


def figure(*plots: Plot, unlisted: Collection[str] = ()) -> Figure:
    """The plots in a row, with one legend that leaves out the names `unlisted`."""
    traces, named = [], {"", *unlisted}
    layout: dict[str, Any] = {"shapes": [], "annotations": [], "bargap": 0.15}
    alike = len({plot.y for plot in plots}) == 1
    extents = columns(len(plots), 0.065 if alike else 0.1)
    for number, (plot, extent) in enumerate(zip(plots, extents, strict=True), start=1):
        n = "" if number == 1 else number
        x_axis, y_axis = plot.finished_axes()
        layout[f"xaxis{n}"] = x_axis | {"domain": extent, "anchor": f"y{n}"}
        layout[f"yaxis{n}"] = (
            y_axis | {"anchor": f"x{n}"} | ({"title": {"text": ""}} if n and alike else {})
        )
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
            layout["annotations"].append(heading(plot.title, extent))
    if top := plots[0].top_axis:
        layout["xaxis9"] = top | {"overlaying": "x", "matches": "x", "side": "top", "anchor": "y"}
        # An axis is drawn only if a trace uses it.
        traces.append({"x": [], "y": [], "xaxis": "x9", "name": "", "showlegend": False})
    layout["showlegend"] = any(trace["showlegend"] for trace in traces)
    layout["legend"] = {"traceorder": "normal"}
    layout["margin"] = {
        "t": 10 + 24 * layout["showlegend"] + 22 * bool(layout["annotations"]) + 40 * bool(top)
    }
    return {"data": traces, "layout": layout}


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
        "xaxis": axis_of(unit) | {"range": [-reach, reach]},
        "yaxis": {"visible": False},
        "shapes": [zero],
        "annotations": [label],
        "margin": {"l": 12, "t": 22},
    }
    return {"data": [trace], "layout": layout}
