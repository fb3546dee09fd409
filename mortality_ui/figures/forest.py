"""Forest plots: ratios with their intervals, one under another, against 1."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortality_ui.figures.drawing import Figure
from mortality_ui.figures.encoding import escaped
from mortality_ui.figures.lines import axis_of, rule
from mortality_ui.figures.numbers import Numbers
from mortality_ui.figures.template import COLOURS
from mortality_ui.figures.units import Unit
from mortality_ui.text.words import capitalised

_ENDS = ["estimate", "lower", "upper"]
_MAX_VALUE_BESIDE = 1000
_MAX_LABEL_ON_ONE_LINE, _MAX_ROWS_OF_TWO_LINES = 20, 10


def forest(tables: Mapping[str, pd.DataFrame], unit: Unit) -> Figure:
    """A forest plot of tables that have the same rows, and columns estimate, lower and upper."""
    labels = [
        capitalised(str(label).replace("=", ": ", 1)) for label in next(iter(tables.values())).index
    ]
    traces: list[dict[str, Any]] = []
    columns: dict[str, Any] = {"Group": labels}
    for number, ((name, table), colour) in enumerate(zip(tables.items(), COLOURS, strict=False)):
        middle, low, high = unit.scaled(table[_ENDS]).to_numpy().T
        for end, values in zip(_ENDS, (middle, low, high), strict=True):
            columns[f"{', '.join(filter(None, [name, end]))}: {unit.heading}"] = values
        bars = {"array": (high - middle).tolist(), "arrayminus": (middle - low).tolist()}
        traces.append(
            {
                "x": middle.tolist(),
                "y": (np.arange(len(labels)) + 0.24 * (number - (len(tables) - 1) / 2)).tolist(),
                "name": escaped(name),
                "showlegend": len(tables) > 1,
                "mode": "markers",
                "marker": {"size": 9, "color": colour},
                "error_x": bars | {"thickness": 2, "width": 0, "color": colour},
                "hovertemplate": f"%{{x:{unit.format}}}{unit.suffix}<extra></extra>",
            }
        )
    rows = {
        "tickvals": [*range(len(labels))],
        "ticktext": [_tick_text(label, len(labels)) for label in labels],
        "automargin": True,
    }
    layout = {
        "xaxis": axis_of(unit) | {"showgrid": True},
        "yaxis": rows | {"range": [len(labels) - 0.4, -0.6], "zeroline": False, "fixedrange": True},
        "shapes": [rule("x", unit.factor, "dot") | {"xref": "x", "yref": "paper"}],
        "margin": {"t": 10, "r": 56},
        "annotations": _values_beside(
            next(iter(tables.values()))["estimate"], traces[0]["y"], unit
        ),
    }
    formats = ["", *[unit.format] * (len(columns) - 1)]
    return Figure(traces, layout, lambda: Numbers(pd.DataFrame(columns), formats))


def _tick_text(label: str, rows: int) -> str:
    """A long label breaks after its factor, if the rows have room for two lines."""
    if len(label) <= _MAX_LABEL_ON_ONE_LINE or rows > _MAX_ROWS_OF_TWO_LINES:
        return escaped(label)
    return ":<br>".join(map(escaped, label.split(": ", 1)))


def _values_beside(estimates: pd.Series, rows: list[float], unit: Unit) -> list[dict[str, Any]]:
    """The estimates in figures, in the right margin and level with their dots."""
    place = {"x": 1, "xref": "paper", "xanchor": "left", "xshift": 3, "showarrow": False}
    return [
        place | {"y": row, "text": f"{value * unit.factor:{unit.format}}{unit.suffix}"}
        for row, value in zip(rows, estimates, strict=True)
        if abs(value * unit.factor) < _MAX_VALUE_BESIDE
    ]
