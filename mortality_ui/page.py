"""What a page declares. The layout, the link, caching, jobs and messages all follow from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar

import pandas as pd

from mortality_ui.figures.encoding import Figure
from mortality_ui.running.workspace import Workspace
from mortality_ui.settings.shared import Selection

S = TypeVar("S", bound=Selection)
Changes = Mapping[str, object]
"""New values of settings, by their keys in a link."""


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    figure: Figure
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Table:
    title: str
    caption: str
    frame: pd.DataFrame
    columns: Mapping[str, tuple[str, str]]
    """For the index and each column shown: a heading, and a d3 format or "" for text."""
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Panel(Generic[S]):
    id: str
    build: Callable[[S], Chart | Table]
    width: Literal["full", "half", "third", "row"] = "full"
    """A "row" of plots is full width, and scrolls sideways on a phone."""
    height: int | None = 300
    """In pixels. A table with None is as tall as its rows."""
    is_table: bool = False
    on_click: Callable[[S, Mapping[str, Any]], Changes] | None = None
    """Given the x and y of the point clicked."""


@dataclass(frozen=True)
class Button(Generic[S]):
    id: str
    label: str
    after: str
    """The key of the setting that it stands under."""
    changes: Callable[[S], Changes]


@dataclass(frozen=True)
class Page(Generic[S]):
    path: str
    group: str
    """The question in the menu under which the page stands."""
    name: str
    order: int
    question: str
    settings: type[S]
    sentence: Callable[[S], str]
    panels: Sequence[Panel[S]]
    method: str
    """Markdown for "How this is computed"."""
    buttons: Sequence[Button[S]] = ()


@dataclass(frozen=True)
class Screen:
    """A page that manages data. It has no settings and no link, and answers its own script."""

    path: str
    group: str
    name: str
    order: int
    layout: Callable[[Workspace, str], list[Any]]
    respond: Callable[[Workspace, str, dict[str, Any]], dict[str, Any]]
    """Both are given the visitor."""


def mark_cell(settings: Selection, point: Mapping[str, Any]) -> Changes:
    """For a click on a Lexis map, on a page with the settings `age` and `year`."""
    return {"age": round(point["y"]), "year": round(point["x"])}
