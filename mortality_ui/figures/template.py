"""The one Plotly template, in a light and a dark shade, and the colours that suit both."""

from functools import cache
from typing import Any

# After Okabe and Ito's palette for colour-blind readers.
BLUE, ORANGE, GREEN, PINK, AMBER, SKY = COLOURS = (
    "#2380c4",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
)
GREY = "#868e96"
_FONT = '-apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif'
CAMERA = {"eye": {"x": 1.3, "y": -1.45, "z": 0.5}, "center": {"z": -0.22}}
_SHADES = {
    "light": (
        "#343a40",
        "#e9ecef",
        "#ffffff",
        ["#1c5a99", "#86b9dc", "#f7f7f5", "#f0a273", "#a8380b"],
    ),
    "dark": (
        "#ced4da",
        "#343a42",
        "#22262b",
        ["#8ccaf7", "#2f6fa3", "#2b2f35", "#a9501f", "#ffb07c"],
    ),
}


def tinted(colour: str, opacity: float) -> str:
    """A hexadecimal colour with an opacity, as CSS."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def label_colour(colour: str, theme: str) -> str:
    """A line's colour, moved towards the ink so that its name can be read."""
    pairs = zip(bytes.fromhex(colour[1:]), bytes.fromhex(_SHADES[theme][0][1:]), strict=True)
    return "#" + bytes(round(0.7 * own + 0.3 * ink) for own, ink in pairs).hex()


@cache
def template(theme: str) -> dict[str, Any]:
    """The template for the theme "light" or "dark"."""
    ink, grid, paper, diverging = _SHADES[theme]
    axis = {
        "gridcolor": grid,
        "linecolor": GREY,
        "zeroline": False,
        "exponentformat": "none",
        "automargin": True,
        "title": {"standoff": 8, "font": {"size": 12}},
    }
    wall = {
        "gridcolor": GREY,
        "showbackground": False,
        "exponentformat": "none",
        "showspikes": False,
    }
    return {
        "layout": {
            "font": {"family": _FONT, "size": 12, "color": ink},
            "paper_bgcolor": paper,
            "plot_bgcolor": paper,
            "colorway": COLOURS,
            "colorscale": {"diverging": [[n / 4, colour] for n, colour in enumerate(diverging)]},
            "xaxis": axis
            | {
                "showgrid": False,
                "showline": True,
                "ticks": "outside",
                "ticklen": 4,
                "tickcolor": GREY,
            },
            "yaxis": axis | {"minorloglabels": "complete", "ticklabelstandoff": 4},
            "scene": {"xaxis": wall, "yaxis": wall, "zaxis": wall, "camera": CAMERA},
            "margin": {"l": 56, "r": 12, "t": 28, "b": 44},
            "legend": {
                "orientation": "h",
                "x": 0,
                "xref": "container",
                "y": 1,
                "yref": "container",
                "yanchor": "top",
            },
            "annotationdefaults": {"font": {"size": 12}},
            "shapedefaults": {"fillcolor": paper},
            "hovermode": "closest",
            "hoverlabel": {
                "bgcolor": paper,
                "bordercolor": GREY,
                "font": {"color": ink, "family": _FONT, "size": 13},
            },
            "modebar": {"bgcolor": paper, "color": GREY, "activecolor": ink},
            "coloraxis": {
                "colorbar": {
                    "thickness": 12,
                    "outlinewidth": 0,
                    "xpad": 4,
                    "ypad": 0,
                    "title": {"side": "right", "font": {"size": 12}},
                }
            },
        }
    }
