"""Values and text in the form that plotly.js takes."""

import base64
import html
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

CELL_HOVER = (
    "<b>Age %{{{age}}} in %{{{year}}}</b> (born about %{{customdata[0]}})<br>"
    "Deaths: %{{customdata[1]:,.1~f}}<br>Exposure: %{{customdata[2]:,.1~f}} person-years<br>"
)


def packed(values: ArrayLike) -> dict[str, str]:
    """A typed array. Seven digits are more than a picture needs; tables keep all of them."""
    with np.errstate(over="ignore"):
        array = np.ascontiguousarray(values, dtype="<f4")
    shape = ",".join(map(str, array.shape))
    return {"dtype": "f4", "shape": shape, "bdata": base64.b64encode(array.data).decode("ascii")}


def plain(text: str) -> str:
    """Plotly reads tags and %{...} in its labels. A name from a file must stay text."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")


def columns(count: int, gap: float) -> list[list[float]]:
    """The horizontal extent of each of `count` plots in a row."""
    width = (1 - gap * (count - 1)) / count
    return [[n * (width + gap), min(n * (width + gap) + width, 1.0)] for n in range(count)]


def heading(text: str, extent: list[float]) -> dict[str, Any]:
    """A title over one plot of a row."""
    place = {"x": extent[0], "y": 1, "xref": "paper", "yref": "paper"}
    anchor = {"xanchor": "left", "yanchor": "bottom", "showarrow": False}
    return {"text": f"<b>{plain(text)}</b>", **place, **anchor}
