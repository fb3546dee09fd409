"""A short ranking for a narrow panel: each name stands above its bar."""

from collections.abc import Sequence

import pandas as pd

from mortality_ui.figures.drawing import Figure
from mortality_ui.figures.encoding import escaped
from mortality_ui.figures.numbers import Numbers


def ranking_figure(behind: "pd.Series[float]", colours: Sequence[str], numbers: Numbers) -> Figure:
    """A bar for how far each name lies `behind` the first. `numbers` holds the scores."""
    rows = [*range(len(behind))]
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": rows,
        "x": behind.tolist(),
        "width": 0.3,
        "text": ["best", *(f"+{gap:,.1f}" for gap in behind.iloc[1:])],
        "textposition": "outside",
        "constraintext": "none",
        "cliponaxis": False,
        "marker": {"color": list(colours), "line": {"color": list(colours), "width": 2}},
        "hoverinfo": "skip",
    }
    place = {"x": 0, "xanchor": "left", "yanchor": "bottom", "borderpad": 0, "showarrow": False}
    hidden = {"visible": False, "fixedrange": True}
    layout = {
        "xaxis": hidden | {"range": [0, 1.4 * max(float(behind.max()), 10)]},
        "yaxis": hidden | {"range": [len(rows) - 0.7, -0.75]},
        "annotations": [
            {"text": escaped(name), "y": row - 0.17, **place}
            for row, name in zip(rows, behind.index, strict=True)
        ],
        "margin": {"l": 4, "r": 4, "t": 4, "b": 4},
    }
    return Figure([bars], layout, lambda: numbers)
