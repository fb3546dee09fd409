"""Answer the browser: resolve the settings, build the panels, and send what has changed.

The browser keeps one request in flight, so a dragged slider never builds up a queue.
"""

import hashlib
from dataclasses import dataclass, field
from typing import Any, Literal

import orjson
from pydantic import BaseModel, Field

from mortality_core.wording import WARNING, counted
from mortality_ui.execution.context import request_context
from mortality_ui.execution.jobs import JobOwner
from mortality_ui.execution.workspace import Workspace
from mortality_ui.figures.drawing import Look
from mortality_ui.page import Changes, Chart, Link, Page, Panel, Table
from mortality_ui.settings.controls import (
    MAX_TEXT,
    Choice,
    Control,
    Number,
    Rows,
    Slider,
    Text,
    Years,
)
from mortality_ui.settings.model import ResolvedSettings, resolve_settings
from mortality_ui.settings.typed_values import typed_value
from mortality_ui.shared.settings.selection import Selection
from mortality_ui.text.prose import element, explained
from mortality_ui.view.content import Attempts, sentence_of
from mortality_ui.view.cures import CuringControls
from mortality_ui.view.grids import grid_props
from mortality_ui.view.ids import ComponentKind, Id
from mortality_ui.view.links import MAX_LINK, Pages, address, link_changes, values_in, with_prefix
from mortality_ui.view.menu import in_menu, link_class, links_of, scenes
from mortality_ui.view.notes import PageNotes
from mortality_ui.view.tabs import Tabs
from mortality_ui.view.widgets import has_readout, readout, widget_id, widget_limits, widget_value

_MIN_SEPARATE_BYTES = 20_000


class ClickedPoint(BaseModel, allow_inf_nan=False):
    """Where a figure was clicked, in the units of its axes."""

    x: float
    y: float


class ViewRequest(BaseModel):
    """What `assets/view.js` sends. The field names are its protocol."""

    page: str
    owner: str = Field(min_length=16, max_length=64)
    """An unguessable name that the browser tab gave itself."""
    number: int = 0
    values: dict[str, Any] = Field({}, max_length=200)
    """Settings at their defaults are left out, and so follow the default when it moves."""
    query: str | None = Field(None, max_length=MAX_LINK)
    """Of a link to this same page, whose settings take the place of `values`."""
    look: Look = Look()
    panel: str | None = Field(None, max_length=100)
    """A panel of the open tab, or "" for the first tab. Without it, every tab is built."""
    panels: list[str] | None = None
    """While a control moves, only the panels on screen."""
    action: str | None = None
    """The id of a button that was pressed, or of the panel in which `point` was clicked."""
    point: ClickedPoint | None = None
    typed: str | None = Field(None, max_length=MAX_TEXT)
    """What was typed as the value of the slider whose key is `action`."""
    held: dict[str, str] = {}
    """A digest of each update that the browser has applied."""
    jobs: dict[str, list[str]] = Field({}, max_length=50)
    """The jobs that each part of the page was waiting for."""
    paused: bool = False


def control_states(resolved: ResolvedSettings[Any]) -> dict[str, dict[str, object]]:
    """What the browser must know of each control, by key: its id, value and traits."""
    return {
        key: {
            "id": widget_id(key, entry),
            "value": widget_value(entry),
            "isDefault": entry.is_default,
        }
        | _control_traits(key, entry.control)
        for key, entry in resolved.entries.items()
    }


def _control_traits(key: str, control: Control) -> dict[str, object]:
    """What the browser must know of a control's kind."""
    traits: dict[str, object] = {}
    if isinstance(control, Rows):
        traits |= {"columns": len(control.columns), "most": control.max_items}
    if isinstance(control, Text | Years | Number) and not isinstance(control, Slider):
        traits["isTyped"] = True
    if isinstance(control, Choice) and (control.place == "bar" or key in Selection.model_fields):
        # Which data and which step: Reset leaves them.
        traits["isSubject"] = True
    if control.replaces:
        traits |= {"replaces": control.replaces, "label": control.label}
    return traits


def respond(
    workspace: Workspace, pages: Pages, request: ViewRequest, visitor: str
) -> dict[str, Any]:
    """The reply to one request: the changed properties, the link, and the jobs to wait for."""
    page = pages[request.page]
    with request_context(workspace, request.owner, visitor=visitor, paused=request.paused):
        view = _ViewUpdate(request)
        given = request.values if request.query is None else values_in(request.query)
        resolved = resolve_settings(page.settings, given, from_link=request.query is not None)
        if request.action and not resolved.unavailable and (changes := view.act(page, resolved)):
            resolved = resolve_settings(
                page.settings, {**request.values, **changes}, from_link=False
            )
        if not resolved.unavailable:
            view.show_controls(page, resolved)
            if request.panels is None:
                view.show_links(page, resolved, pages)
            view.parts.controls = CuringControls(page, resolved.entries)
            view.show_results(page, resolved.settings)

    built = {*view.built, Id.SENTENCE.value}
    skipped = {panel.id for panel in page.panels} - built
    jobs = {
        part: keys for part, keys in request.jobs.items() if part in skipped and not request.paused
    }
    jobs |= {part: list(shares) for part, shares in view.parts.waiting.items()}
    wanted = {key for keys in jobs.values() for key in keys}
    abandoned = {key for keys in request.jobs.values() for key in keys} - wanted
    workspace.jobs.cancel(JobOwner(visitor, request.owner), abandoned)
    view.show_progress()
    return {
        "number": request.number,
        "link": f"{page.path}?{resolved.query()}",
        "panel": view.open_panel,
        "controls": control_states(resolved),
        "notices": [*resolved.notices, *view.notices],
        "updates": view.updates,
        "jobs": jobs,
        "linkChanges": view.link_changes,
        "isUnavailable": resolved.unavailable is not None,
        "actionPending": "action" in view.parts.waiting,
    }


@dataclass
class _ViewUpdate:
    """The changes to send for one request, gathered as the parts of the page are built."""

    request: ViewRequest
    parts: Attempts = field(default_factory=Attempts)
    updates: list[dict[str, Any]] = field(default_factory=list)
    built: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    link_changes: dict[str, Changes] | None = None
    open_panel: str = ""
    source: str = ""

    def act(self, page: Page[Any], resolved: ResolvedSettings[Any]) -> Changes | None:
        """The changes of settings that a button, a click or a typed value asks for, if any."""
        name, point, settings = self.request.action or "", self.request.point, resolved.settings

        def changes() -> Changes | str:
            entry = resolved.entries.get(name)
            if self.request.typed is not None and entry and isinstance(entry.control, Slider):
                return {name: typed_value(entry.control, self.request.typed, entry.domain)}
            for panel in page.panels:
                if panel.id == name and panel.on_click and point:
                    return panel.on_click(settings, point.model_dump())
            return next((b.changes(settings) for b in page.buttons if b.id == name), {})

        found = self.parts.attempt("action", changes)
        if "action" in self.parts.problems:
            self.notices.append(self.parts.problems["action"])
        if isinstance(found, str):
            self.notices.append(found)
            return None
        return found

    def show_controls(self, page: Page[Any], resolved: ResolvedSettings[Any]) -> None:
        for button in page.buttons:
            display = None if button.shown(resolved.settings) else "none"
            self._set_props(ComponentKind.BUTTON.of(button.id), display=display)
        for key, entry in resolved.entries.items():
            self._set_props(ComponentKind.CONTROL.of(key), hidden=not entry.shown)
            if has_readout(entry):
                self._set_props(ComponentKind.READOUT.of(key), children=readout(entry))
            self._set_props(widget_id(key, entry), **widget_limits(entry))

    def show_links(self, page: Page[Any], resolved: ResolvedSettings[Any], pages: Pages) -> None:
        # A link to this very page keeps its settings, so that clicking it loses nothing.
        own = f"{page.path}?{resolved.query()}"

        def set_href(part: ComponentKind, link: Link[Any], **more: object) -> None:
            href = own if link.path == page.path else address(link, resolved, pages)
            self._set_props(part.of(link.path), href=with_prefix(href), **more)

        for each in in_menu(pages.values()):
            set_href(ComponentKind.MENU, Link(each.name, each.path))
        for each in scenes(pages.values()) if page.kind == "scene" else ():
            set_href(ComponentKind.STEP, Link(each.name, each.path))
        for link in links_of(page, pages.values()):
            set_href(ComponentKind.LINK, link, className=link_class(link, resolved.settings))
        self.link_changes = link_changes(page.links, resolved)

    def show_results(self, page: Page[Any], settings: Selection) -> None:
        """Build the sentence, and those panels of the open tab that were asked for."""
        tabs, on_screen = Tabs.of(page, settings, self.request.panel), self.request.panels
        self.open_panel = tabs.address
        self.source = self.parts.attempt(Id.SOURCE, settings.source_line) or ""
        if page.kind == "analysis":
            self._set_props(Id.TABS, children=tabs.buttons())
            self._set_props(Id.SOURCE, children=self.source)
        wanted = []
        for panel in page.panels:
            if not panel.shown(settings):
                self._hide_panel(panel, "absent")
            elif self.request.panel is not None and panel.id not in tabs.open_ids:
                self._hide_panel(panel, "closed")
            elif on_screen is None or panel.id in on_screen:
                wanted.append(panel)
        # The main figure and then the sentence have first claim on the request's time.
        contents = [self._build(panel, settings) for panel in wanted[:1]]
        notes = PageNotes(self._show_sentence(page, settings))
        contents += [self._build(panel, settings) for panel in wanted[1:]]
        for panel, content in zip(wanted, contents, strict=True):
            if content:
                self._show_content(panel, content, settings, notes)

    def show_progress(self) -> None:
        shares = self.parts.jobs
        state = "paused" if self.request.paused else "working" if self.parts.waiting else "idle"
        done = round(100 * sum(shares.values()) / len(shares)) if shares else 0
        text = f"Computing {counted(len(shares), 'result')}: {done}%"
        if not shares and self.parts.delay:
            text = f"{self.parts.delay} Please wait: this will start by itself."
        self._set_props(Id.JOB, className=f"job {state}")
        self._set_props(Id.JOB_TEXT, children="Cancelled." if self.request.paused else text)
        self._set_props(Id.JOB_PROGRESS, value=done)

    def _show_sentence(self, page: Page[Any], settings: Selection) -> str:
        sentence = self.parts.attempt(Id.SENTENCE, lambda: sentence_of(page, settings))
        if Id.SENTENCE in self.parts.waiting:
            self._set_props(Id.SENTENCE, className="sentence waiting", children="Working it out…")
            return ""
        finding, mark, warnings = (sentence or self.parts.problems[Id.SENTENCE]).partition(WARNING)
        text = explained(finding)
        if warnings:
            text = [element("span", text), element("span", mark + warnings, className="warning")]
        self._set_props(Id.SENTENCE, className="sentence", children=text)
        return sentence or ""

    def _hide_panel(self, panel: Panel[Any], state: Literal["absent", "closed"]) -> None:
        self.built.append(panel.id)
        self._set_props(ComponentKind.PANEL.of(panel.id), className=f"panel {state}")
        self._set_props(ComponentKind.MESSAGE.of(panel.id), children=None)

    def _build(self, panel: Panel[Any], settings: Selection) -> Chart | Table | None:
        """A panel's content, or None once its frame shows why it waits or has failed."""
        self.built.append(panel.id)
        content = self.parts.attempt(panel.id, lambda: panel.build(settings))
        state = "ready" if content else "waiting" if panel.id in self.parts.waiting else "problem"
        if state == "problem" and self._was_said(panel):
            state += " repeated"
        self._set_props(ComponentKind.PANEL.of(panel.id), className=f"panel {state}")
        self._set_props(
            ComponentKind.MESSAGE.of(panel.id), children=self.parts.problems.get(panel.id)
        )
        return content

    def _was_said(self, panel: Panel[Any]) -> bool:
        """Whether an earlier panel that is on the screen has the same reason in its place."""
        problems = self.parts.problems
        earlier = (problems.get(each) for each in self.built if each != panel.id)
        return problems.get(panel.id) in earlier

    def _show_content(
        self, panel: Panel[Any], content: Chart | Table, settings: Selection, notes: PageNotes
    ) -> None:
        terms: set[str] = set()
        caption = explained(content.caption, terms)
        if isinstance(content, Chart) and content.hint:
            parts = caption if isinstance(caption, list) else [caption]
            caption = [*parts, element("span", f" {content.hint}", className="mouse")]
        self._set_props(ComponentKind.CAPTION.of(panel.id), children=caption)
        self._set_props(ComponentKind.TITLE.of(panel.id), children=explained(content.title, terms))
        if isinstance(content, Chart):
            self._set_figure(panel.id, self._finished_figure(content, panel, settings))
        else:
            self._set_props(ComponentKind.TABLE.of(panel.id), **grid_props(content))
        # Which notes are repeats is known only when the whole tab is built.
        if self.request.panels is None:
            warnings, routine, label = notes.of_panel(content.notes, terms)
            self._set_props(ComponentKind.WARNINGS.of(panel.id), children=warnings)
            self._set_props(ComponentKind.NOTES.of(panel.id), children=routine)
            self._set_props(ComponentKind.NOTE_COUNT.of(panel.id), children=label)
            self._set_props(ComponentKind.SOURCE.of(panel.id), children=self.source)

    def _finished_figure(
        self, chart: Chart, panel: Panel[Any], settings: Selection
    ) -> dict[str, Any]:
        figure = chart.figure.finished(self.request.look, panel.height or 0)
        layout = figure["layout"]
        # Zoom is kept for as long as the axes show the same things.
        axes = [layout[name].get("title") for name in layout if name.startswith(("xaxis", "yaxis"))]
        revision = repr([settings.population, settings.ages, settings.years, axes])
        layout["uirevision"] = revision
        if "coloraxis" not in layout:
            # Of another subject, such as another age, the line may lie outside a vertical zoom.
            subject = chart.subject or chart.title
            for name in [name for name in layout if name.startswith("yaxis")]:
                layout[name] = layout[name] | {"uirevision": revision + subject}
        return figure

    def _set_figure(self, panel: str, figure: dict[str, Any]) -> None:
        """Set a panel's figure, with a map's counts sent apart.

        Those are for its hover labels. They are most of its bytes, and no smoother changes them.
        """
        traces = []
        for number, trace in enumerate(figure["data"]):
            counts = trace.get("customdata")
            if isinstance(counts, dict) and len(counts["bdata"]) > _MIN_SEPARATE_BYTES:
                name = f"counts:{panel}:{number}"
                reference = {"name": name, "digest": self._send(name, None, counts)}
                trace = trace | {"customdata": reference}
            traces.append(trace)
        self._set_props(ComponentKind.GRAPH.of(panel), figure=figure | {"data": traces})

    def _set_props(self, component: Id | dict[str, object], **props: object) -> None:
        name = str(component) if isinstance(component, Id) else "{part}:{key}".format(**component)
        if props:
            self._send(name, component, props)

    def _send(self, name: str, component: object, props: dict[str, Any]) -> str:
        """Queue an update unless the browser already has it, and give its digest."""
        text = orjson.dumps(props, option=orjson.OPT_SERIALIZE_NUMPY)
        digest = hashlib.sha1(text, usedforsecurity=False).hexdigest()[:16]
        if self.request.held.get(name) != digest:
            self.updates.append({"name": name, "digest": digest, "id": component, "props": props})
        return digest
