"""Values and text in the form that plotly.js takes."""

import base64
import html
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

CELL_HOVER = (
    "<b>Age %{{{age}}} in %{{{year}}}</b> (born about %{{customdata[0]}})<br>"
    "Deaths: %{{customdata[1]:,.1~f}}<br>Exposure: %{{customdata[2]:,.1~f}} person-years<br>"
)


def packed(values: ArrayLike) -> dict[str, str]:
    """Encode values as a typed array of 32-bit floats.

    Seven digits are more than a picture needs; tables keep all of them.
    """
    with np.errstate(over="ignore"):
        array = np.ascontiguousarray(values, dtype="<f4")
    shape = ",".join(map(str, array.shape))
    return {"dtype": "f4", "shape": shape, "bdata": base64.b64encode(array.data).decode("ascii")}


def unpacked(array: dict[str, str]) -> NDArray[np.float32]:
    """The values of a typed array from `packed`."""
    shape = [int(size) for size in array["shape"].split(",")]
    return np.frombuffer(base64.b64decode(array["bdata"]), "<f4").reshape(shape)


def escaped(text: str) -> str:
    """Escape a user's text, since Plotly reads tags, %{...} and in Jupyter $...$ in its labels."""
    return html.escape(text, quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def columns(count: int, gap: float) -> list[list[float]]:
    """The horizontal extent of each of `count` plots in a row."""
    width = (1 - gap * (count - 1)) / count
    return [[n * (width + gap), min(n * (width + gap) + width, 1.0)] for n in range(count)]


def heading(text: str, extent: list[float], top: float = 1) -> dict[str, Any]:
    """An annotation that titles one of several plots, whose upper edge is at `top`."""
    place = {"x": extent[0], "y": top, "xref": "paper", "yref": "paper"}
    anchor = {"xanchor": "left", "yanchor": "bottom", "showarrow": False}
    return {"text": f"<b>{escaped(text)}</b>", **place, **anchor}
