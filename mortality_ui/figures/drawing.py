"""A figure as a page makes it, and as it is finished for one screen or for paper."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, Field

from mortality_ui.figures.labels import LineEnd, line_labels, with_wrapped_titles
from mortality_ui.figures.numbers import Numbers
from mortality_ui.figures.template import CAMERA, template

_SIZES = {"size", "width", "thickness", "standoff", "ticklen", "xshift", "yshift", *"lrtb"}
_PRESENTED_HEIGHT = 290
"""Of a presented figure, in pixels before scaling."""


class Look(BaseModel, frozen=True):
    """How a figure is to appear on one screen."""

    theme: Literal["light", "dark"] = "light"
    scale: float = Field(default=1, ge=1, le=8)
    """Of type and lines. Above 1 while presenting."""
    narrow: bool = False
    """There is no room for labels beside a plot."""


@dataclass(frozen=True)
class Figure:
    """Plotly's traces and layout as plain dictionaries, with the numbers behind them."""

    data: list[dict[str, Any]]
    layout: dict[str, Any]
    numbers: Callable[[], Numbers]
    """Put off until an export asks, since a slider has no use for them."""
    ends: Sequence[LineEnd] = ()
    """Lines that can carry their own names."""

    def finished(self, look: Look, height: int) -> dict[str, Any]:
        """The figure for plotly.js, on its template, to be drawn `height` pixels high."""
        data = self.data
        layout: dict[str, Any] = with_wrapped_titles(self.layout, height) | {
            "template": template(look.theme)
        }
        margin = layout["margin"] = dict(layout.get("margin", {}))
        if self.ends and not look.narrow:
            height = height if look.scale == 1 else _PRESENTED_HEIGHT
            labels, margin["r"] = line_labels(self.ends, height - margin["t"] - 70, look.theme)
            layout["annotations"] = [*layout["annotations"], *labels]
            named = {end.trace for end in self.ends}
            data = [t | {"showlegend": False} if n in named else t for n, t in enumerate(data)]
        if look.narrow and "annotations" in layout:
            layout["annotations"] = [
                each | {"font": each.get("font", {}) | {"size": 11}}
                for each in layout["annotations"]
            ]
        if look.narrow and "scene" in layout:
            # Further back, or a tall, narrow box would cut off the axes.
            eye = {axis: 1.8 * far for axis, far in CAMERA["eye"].items()}
            layout["scene"] = layout["scene"] | {"camera": CAMERA | {"eye": eye}}
        if look.scale > 1:
            layout |= {name: _sparse(layout[name]) for name in layout if name.startswith("scene")}
        has_legend = any(trace.get("showlegend") for trace in data)
        figure = {"data": data, "layout": layout | {"showlegend": has_legend}}
        return figure if look.scale == 1 else dict(_enlarged(figure, look.scale))


def _sparse(scene: dict[str, Any]) -> dict[str, Any]:
    """A 3-D scene with fewer and smaller labels, since its axes make no room for large ones."""
    font = {"size": 9}
    return scene | {
        name: axis | {"nticks": 4, "tickfont": font, "title": axis["title"] | {"font": font}}
        for name, axis in scene.items()
        if name.endswith("axis")
    }


def _enlarged(part: Any, scale: float, key: str = "") -> Any:
    """A copy of any part of a figure, with its sizes multiplied by `scale`."""
    # The size of contours is the step between them.
    if isinstance(part, dict) and key != "contours":
        return {name: _enlarged(value, scale, name) for name, value in part.items()}
    if isinstance(part, list):
        return [_enlarged(value, scale, key) for value in part]
    return part * scale if key in _SIZES else part
