"""Shorthand for the panels of a page with steps, where each step has tabs of its own."""

from collections.abc import Callable
from dataclasses import replace

from mortality_ui.page import Panel, S, Table


def tab(label: str, shown: Callable[[S], bool], *panels: Panel[S]) -> list[Panel[S]]:
    """The panels, under the tab of this label and `shown` together."""
    return [replace(panel, tab=label, shown=shown) for panel in panels]


def table(id: str, build: Callable[[S], Table], height: int | None = None) -> Panel[S]:
    """A table's panel, which is as tall as its rows unless it has a `height`."""
    return Panel(id, build, height=height, is_table=True)
