"""Bars that each start where the last one ended."""

from typing import Any

import numpy as np
import pandas as pd

from mortality_ui.figures.drawing import Figure
from mortality_ui.figures.encoding import plain
from mortality_ui.figures.lines import axis_of, rule
from mortality_ui.figures.numbers import Numbers
from mortality_ui.figures.template import BLUE, GREEN, ORANGE
from mortality_ui.figures.units import Unit


def waterfall(
    steps: "pd.Series[float]", total: tuple[str, float], unit: Unit, less: str = ""
) -> Figure:
    """The step named `less` is given as the size of a fall."""
    sizes = unit.scaled(pd.concat([steps, pd.Series(dict([total]))]))
    moves = sizes.where(sizes.index != less, -sizes).to_numpy()
    starts = np.concatenate([[0], moves[:-2].cumsum(), [0]])
    signs = np.where(moves < 0, "−", np.where(moves > 0, "+", ""))
    labels = [
        f"{sign}{size:{unit.format}}{unit.suffix}"
        for sign, size in zip(signs, np.abs(moves), strict=True)
    ]
    ends = np.concatenate([starts, starts + moves])
    room = 0.16 * np.ptp(ends) or 1.0
    trace: dict[str, Any] = {
        "type": "bar",
        "orientation": "h",
        "y": [*range(len(moves))],
        "x": moves.tolist(),
        "base": starts.tolist(),
        "text": labels,
        "textposition": "outside",
        "cliponaxis": False,
        "marker": {"color": [*(GREEN if move < 0 else ORANGE for move in moves[:-1]), BLUE]},
        "hoverinfo": "skip",
    }
    rows = {"tickvals": trace["y"], "ticktext": [*map(plain, sizes.index)], "showgrid": False}
    reach = [float(ends.min() - room * (moves < 0).any()), float(ends.max() + room)]
    layout = {
        "xaxis": axis_of(unit) | {"showgrid": True, "range": reach},
        "yaxis": rows | {"range": [len(moves) - 0.4, -0.6], "fixedrange": True},
        "shapes": [rule("x", 0, "solid") | {"xref": "x", "yref": "paper"}],
        "margin": {"t": 10},
        "bargap": 0.35,
    }
    frame = sizes.rename(unit.heading).rename_axis("Step").reset_index()
    return Figure([trace], layout, lambda: Numbers(frame, ["", unit.format]))
