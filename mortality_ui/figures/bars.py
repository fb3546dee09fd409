"""Horizontal bar charts: plain bars, and waterfalls."""

from typing import Any

import numpy as np
import pandas as pd

from mortality_core.arrays import Grid
from mortality_ui.figures.drawing import Figure
from mortality_ui.figures.encoding import escaped
from mortality_ui.figures.lines import axis_of, rule
from mortality_ui.figures.numbers import Numbers
from mortality_ui.figures.template import BLUE, COLOURS, GREEN, ORANGE
from mortality_ui.figures.units import Unit
from mortality_ui.text.words import capitalised

_BARS: dict[str, Any] = {
    "type": "bar",
    "orientation": "h",
    "textposition": "outside",
    "cliponaxis": False,
    "hoverinfo": "skip",
}
_CHARACTER_WIDTH = 9
_MAX_TICK_CHARACTERS = 8
"""Longer numbers would crowd a waterfall's axis, and each bar has its own."""


def horizontal_bars(table: pd.DataFrame, unit: Unit, mark: float | None = None) -> Figure:
    """A labelled bar for each value, grouped by row, and a dotted line at any `mark`."""
    scaled, traces = unit.scaled(table.astype(float)), []
    for (name, values), colour in zip(scaled.items(), COLOURS, strict=False):
        labels = [
            "no value" if np.isnan(value) else f"{value:{unit.format}}{unit.suffix}"
            for value in values
        ]
        traces.append(
            {
                **_BARS,
                "y": [*range(len(table))],
                "x": values.fillna(0).tolist(),
                "text": [label.replace("-", "−") for label in labels],
                "name": escaped(str(name)),
                "showlegend": bool(name),
                "marker": {"color": colour},
            }
        )
    ends = np.append(scaled.fillna(0), [0, (mark or 0) * unit.factor])
    layout = _layout([capitalised(str(label)) for label in table.index], unit, ends, ends.min() < 0)
    if mark is not None:
        layout["shapes"].append(_upright(mark * unit.factor, "dot"))
    formats = ["", *[unit.format] * table.shape[1]]
    return Figure(traces, layout, lambda: Numbers(scaled.reset_index(), formats))


def waterfall(
    steps: "pd.Series[float]", total: tuple[str, float], unit: Unit, less: str = ""
) -> Figure:
    """Bars that each start where the last one ended, and a bar for their `total`.

    The step named `less` is given as the size of a fall.
    """
    sizes = unit.scaled(pd.concat([steps, pd.Series(dict([total]))]))
    moves = sizes.where(sizes.index != less, -sizes).to_numpy()
    starts = np.concatenate([[0], moves[:-2].cumsum(), [0]])
    signs = np.where(moves < 0, "−", np.where(moves > 0, "+", ""))
    labels = [
        f"{sign}{size:{unit.format}}{unit.suffix}"
        for sign, size in zip(signs, np.abs(moves), strict=True)
    ]
    trace = {
        **_BARS,
        "y": [*range(len(moves))],
        # Falls too are drawn from left to right, so that no label can run into a row's name.
        "x": np.abs(moves).tolist(),
        "base": np.minimum(starts, starts + moves).tolist(),
        "text": labels,
        "marker": {"color": [*(GREEN if move < 0 else ORANGE for move in moves[:-1]), BLUE]},
    }
    ends = np.concatenate([starts, starts + moves])
    layout = _layout([*sizes.index], unit, ends, has_falls=False)
    # The labels' room is in pixels, since a share of a phone's width is too little.
    longest = max(map(len, labels))
    layout["margin"]["r"] = _CHARACTER_WIDTH * longest
    slack = 0.02 * np.ptp(ends) or 1.0
    layout["xaxis"]["range"] = [float(ends.min() - slack), float(ends.max() + slack)]
    layout["xaxis"]["showticklabels"] = longest <= _MAX_TICK_CHARACTERS
    frame = sizes.rename(unit.heading).rename_axis("Step").reset_index()
    return Figure([trace], layout, lambda: Numbers(frame, ["", unit.format]))


def _layout(
    labels: list[str], unit: Unit, ends: Grid, has_falls: bool | np.bool_
) -> dict[str, Any]:
    """Axes for a row to each label, with room for the text beyond the `ends` of the bars."""
    room = 0.16 * np.ptp(ends) or 1.0
    reach = [float(ends.min() - room if has_falls else ends.min()), float(ends.max() + room)]
    rows = {"tickvals": [*range(len(labels))], "ticktext": [*map(escaped, labels)]}
    return {
        "xaxis": axis_of(unit) | {"showgrid": True, "range": reach},
        "yaxis": rows | {"showgrid": False, "range": [len(labels) - 0.4, -0.6], "fixedrange": True},
        "shapes": [_upright(0, "solid")],
        "margin": {"t": 10},
        "bargap": 0.35,
    }


def _upright(place: float, dash: str) -> dict[str, Any]:
    return rule("x", place, dash) | {"xref": "x", "yref": "paper"}
