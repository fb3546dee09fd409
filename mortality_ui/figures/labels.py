"""Names at the ends of lines, in place of a legend, and axis titles that fit a low figure."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from mortality_ui.figures.encoding import escaped
from mortality_ui.figures.template import label_colour

_LETTERS, _LETTER_WIDTH, _LINE_HEIGHT = 17, 7.6, 15
"""The width allows for DejaVu Sans, the wide font that Linux may fall back on."""
_TITLE_LETTER_WIDTH, _X_AXIS_HEIGHT = 6.6, 44


@dataclass(frozen=True)
class LineEnd:
    """Where a named line is last seen, and so where its label belongs."""

    trace: int | None
    """The one whose entry in the legend it replaces."""
    name: str
    """It is wrapped, and also broken at any newline."""
    colour: str
    x: float | None
    """None for a line that runs to the right edge."""
    y: float
    """On a log axis, the logarithm."""
    span: tuple[float, float]
    """Of the vertical axis."""


def line_labels(ends: Sequence[LineEnd], height: int, theme: str) -> tuple[list[Any], int]:
    """Annotations for a plot `height` pixels high, and the margin that they need on its right."""
    edge = sorted((end for end in ends if end.x is None), key=lambda end: end.y)
    labels = [_label(end, end.y, theme) for end in ends if end.x is not None]
    if not edge:
        return labels, 12
    low, high = edge[0].span
    sizes = (
        np.array([len(_lines(end)) * (_LINE_HEIGHT + 3) - 1 for end in edge])
        * (high - low)
        / height
    )
    # The least movement that keeps them apart and in order.
    stacked = sizes.cumsum() - sizes / 2
    feet = isotonic_regression([end.y for end in edge] - stacked).x
    places = np.maximum(np.minimum(feet, high - sizes.sum()), low) + stacked
    labels += [_label(end, y, theme) for end, y in zip(edge, places.tolist(), strict=True)]
    longest = max(len(line) for end in edge for line in _lines(end))
    return labels, round(17 + longest * _LETTER_WIDTH)


def with_wrapped_titles(layout: dict[str, Any], height: int) -> dict[str, Any]:
    """The layout with each vertical axis's title broken to fit a figure `height` pixels high."""
    wrapped = dict(layout)
    for name, axis in layout.items():
        if name.startswith("yaxis") and (text := axis.get("title", {}).get("text")):
            foot, top = axis.get("domain", (0, 1))
            letters = max(int((height - _X_AXIS_HEIGHT) * (top - foot) / _TITLE_LETTER_WIDTH), 12)
            lines = textwrap.wrap(text, letters, break_long_words=False)
            wrapped[name] = axis | {"title": axis["title"] | {"text": "<br>".join(lines)}}
    return wrapped


def _lines(end: LineEnd) -> list[str]:
    parts = end.name.splitlines()
    return [
        line
        for part in parts
        for line in textwrap.wrap(part, _LETTERS, max_lines=3, placeholder="…")
    ]


def _label(end: LineEnd, y: float, theme: str) -> dict[str, Any]:
    return {
        "text": "<br>".join(map(escaped, _lines(end))),
        "font": {"color": label_colour(end.colour, theme), "weight": 600},
        **({"x": 1, "xref": "paper"} if end.x is None else {"x": end.x, "xref": "x"}),
        "y": y,
        "yref": "y",
        "xanchor": "left",
        "yanchor": "middle",
        "xshift": 4,
        "align": "left",
        "showarrow": False,
    }
