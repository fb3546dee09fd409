"""What a page declares. The layout, the link, caching, jobs and messages all follow from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any, Generic, Literal, TypeVar

import pandas as pd

from mortality_ui.execution.workspace import Workspace
from mortality_ui.figures.drawing import Figure
from mortality_ui.figures.numbers import Numbers
from mortality_ui.shared.settings.selection import Selection

S = TypeVar("S", bound=Selection)
Changes = Mapping[str, object]
"""New values of settings, by their keys in a link."""


@dataclass(frozen=True)
class Chart:
    """A panel's content: a figure, with its finding as the title."""

    title: str
    caption: str
    figure: Figure
    notes: Sequence[str] = ()
    subject: str = ""
    """What is drawn, if the title holds a finding that moves with the sliders."""
    hint: str = ""
    """What to do with the mouse. Slides and exports leave it out."""

    def numbers(self) -> Numbers:
        return self.figure.numbers()


@dataclass(frozen=True)
class Table:
    """A panel's content: a table, with its finding as the title."""

    title: str
    caption: str
    frame: pd.DataFrame
    columns: Mapping[str, tuple[str, str]]
    """For the index and each column shown: a heading, and a d3 format or "" for text."""
    notes: Sequence[str] = ()

    def numbers(self) -> Numbers:
        headings, formats = zip(*self.columns.values(), strict=True)
        frame = self.frame.reset_index()[[*self.columns]].set_axis(headings, axis=1)
        levels = takewhile(lambda name: name in self.frame.index.names, self.columns)
        return Numbers(frame, formats, max(len([*levels]), 1))


@dataclass(frozen=True)
class Panel(Generic[S]):
    """A place on a page, and the function that builds its chart or table from the settings."""

    id: str
    build: Callable[[S], Chart | Table]
    width: Literal["full", "two_thirds", "half", "third", "row"] = "full"
    """A "row" of plots is full width, and scrolls sideways on a phone."""
    height: int | None = 300
    """In pixels. A table with None is as tall as its rows."""
    is_table: bool = False
    on_click: Callable[[S, Mapping[str, Any]], Changes] | None = None
    """Given the x and y of the point clicked."""
    shown: Callable[[S], bool] = lambda _: True
    """If not, it is neither on the screen nor in an export."""
    tab: str = ""
    """The label of its tab. Tabs follow the order of the panels, and only the open one is built."""
    sixths: int = 0
    """On a wide screen, how many sixths of the first screen's height it fills, in place of
    `height`. A tab's first panels should fill all six, side by side or one over another."""


@dataclass(frozen=True)
class Button(Generic[S]):
    """A button among the controls, which changes settings or does a task."""

    id: str
    label: str
    after: str
    """The key of the setting that it stands under, or "sentence"."""
    changes: Callable[[S], Changes | str]
    """Text is shown as a notice, for a button that does something else."""
    shown: Callable[[S], bool] = lambda _: True


@dataclass(frozen=True)
class Link(Generic[S]):
    """A link to another page, on the same population."""

    label: str
    path: str
    about: str = ""
    changes: Callable[[S], Changes] | None = None
    """The settings with which it shows the same numbers."""
    shown: Callable[[S], bool] = lambda _: True


@dataclass(frozen=True)
class PageFile(Generic[S]):
    """A file that a page saves, and opens again. Settings are spelled as in a link."""

    noun: str
    after: str
    """The key of the setting that its buttons stand under."""
    write: Callable[[S, dict[str, str]], str]
    read: Callable[[bytes], dict[str, str]]


@dataclass(frozen=True)
class Page(Generic[S]):
    """The declaration of a page: its address, settings, sentence and panels."""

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
    folds: Mapping[str, str] = field(default_factory=dict)
    """By place, the titles of groups of controls that fold away, besides "more"."""
    main_controls: Sequence[str] = ()
    """The keys of those that stay while presenting. By default, the first beside the figures."""
    kind: Literal["analysis", "start", "scene"] = "analysis"
    """The scenes, in their order, are the tour."""
    intro: str = ""
    links: Sequence[Link[S]] = ()
    tables: Sequence[tuple[str, str]] = ()
    """For the Export menu: the label and the name of each of the settings' `closed_tables`."""
    file: PageFile[S] | None = None
    appendix: Sequence[Panel[S]] = ()
    """Tables that are not on the screen, but that a workbook or a report needs to be checked."""
    groups: Mapping[str, str] = field(default_factory=dict)
    """By place, the headings of groups of controls that stand open. A group is at the side or,
    if its controls' place is "panel:group", in that panel."""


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
    """The `age` and `year` of a click on a Lexis map, as changes to those settings."""
    return {"age": round(point["y"]), "year": round(point["x"])}
