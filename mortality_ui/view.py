"""Answer the browser: settle the settings, build the panels, and send what has changed.

The browser keeps one request in flight, so a dragged slider never builds up a queue.
"""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

import orjson
from pydantic import BaseModel, Field

from mortality_core import DataError, SettingsError
from mortality_core.wording import counted
from mortality_ui.figures.template import template
from mortality_ui.ids import Id, Part
from mortality_ui.page import Changes, Chart, Page, Panel, Table
from mortality_ui.running.jobs import report_fault
from mortality_ui.running.visit import PendingError, visiting
from mortality_ui.running.workspace import Workspace
from mortality_ui.settings.model import Settled, settle
from mortality_ui.settings.shared import Selection
from mortality_ui.widgets import readout, widget_id, widget_limits, widget_value

T = TypeVar("T")


class Point(BaseModel, allow_inf_nan=False):
    x: float
    y: float


class Request(BaseModel):
    page: str
    owner: str = Field(min_length=16, max_length=64)
    """An unguessable name that the browser tab gave itself."""
    number: int = 0
    values: dict[str, Any] = Field({}, max_length=200)
    """Settings at their defaults are left out, and so follow the default when it moves."""
    theme: Literal["light", "dark"] = "light"
    panels: list[str] | None = None
    """While a control moves, only the panels on screen."""
    action: str | None = None
    """The id of a button that was pressed, or of the panel in which `point` was clicked."""
    point: Point | None = None
    held: dict[str, str] = {}
    """A digest of each update that the browser has applied."""
    jobs: dict[str, list[str]] = Field({}, max_length=50)
    """The jobs that each part of the page was waiting for."""
    paused: bool = False


def control_states(settled: Settled[Any]) -> dict[str, dict[str, object]]:
    return {
        key: {
            "id": widget_id(key, entry),
            "value": widget_value(entry),
            "isDefault": entry.is_default,
        }
        for key, entry in settled.entries.items()
    }


def respond(
    workspace: Workspace, pages: Mapping[str, Page[Any]], request: Request, visitor: str
) -> dict[str, Any]:
    page = pages[request.page]
    with visiting(workspace, request.owner, visitor=visitor, paused=request.paused):
        view = _View(request)
        settled = settle(page.settings, request.values, from_link=False)
        if request.action and (changes := view.act(page, settled.settings)):
            settled = settle(page.settings, {**request.values, **changes}, from_link=False)
        view.show_controls(settled, pages)
        view.show_results(page, settled.settings)

    built = {*view.built, Id.SENTENCE.value}
    skipped = {panel.id for panel in page.panels} - built
    jobs = {
        part: keys for part, keys in request.jobs.items() if part in skipped and not request.paused
    }
    jobs |= {part: list(shares) for part, shares in view.waiting.items()}
    wanted = {key for keys in jobs.values() for key in keys}
    for key in {key for keys in request.jobs.values() for key in keys} - wanted:
        workspace.jobs.cancel(request.owner, key)
    view.show_progress()
    return {
        "number": request.number,
        "link": f"{page.path.lstrip('/')}?{settled.query()}",
        "controls": control_states(settled),
        "notices": [*settled.notices, *view.notices],
        "updates": view.updates,
        "jobs": jobs,
        "actionPending": "action" in view.waiting,
    }


@dataclass
class _View:
    request: Request
    updates: list[dict[str, Any]] = field(default_factory=list)
    waiting: dict[str, dict[str, float]] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)
    built: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def act(self, page: Page[Any], settings: Selection) -> Changes | None:
        name, point = self.request.action, self.request.point

        def changes() -> Changes:
            for panel in page.panels:
                if panel.id == name and panel.on_click and point:
                    return panel.on_click(settings, point.model_dump())
            return next((b.changes(settings) for b in page.buttons if b.id == name), {})

        found = self._attempt("action", changes)
        if "action" in self.problems:
            self.notices.append(self.problems["action"])
        return found

    def show_controls(self, settled: Settled[Any], pages: Mapping[str, Page[Any]]) -> None:
        for key, entry in settled.entries.items():
            self._put(Part.CONTROL.of(key), hidden=not entry.shown)
            if text := readout(entry):
                self._put(Part.READOUT.of(key), children=text)
            self._put(widget_id(key, entry), **widget_limits(entry))
        if self.request.panels is not None:
            return
        for path, page in pages.items():
            here = path == self.request.page
            # The page's own item keeps its settings, so that clicking it loses nothing.
            query = settled.query() if here else settled.query_for(page.settings)
            self._put(Part.MENU.of(path), href=f"{path}?{query}")

    def show_results(self, page: Page[Any], settings: Selection) -> None:
        said: set[str] = set()
        on_screen = self.request.panels
        for number, panel in enumerate(page.panels):
            if on_screen is None or panel.id in on_screen:
                self._show_panel(panel, settings, said)
            # After the main figure, so that the two have first claim on the request's time.
            if number == 0:
                self._show_sentence(page, settings)

    def show_progress(self) -> None:
        shares = {key: done for jobs in self.waiting.values() for key, done in jobs.items()}
        state = "paused" if self.request.paused else "working" if self.waiting else "idle"
        done = round(100 * sum(shares.values()) / len(shares)) if shares else 0
        text = f"Computing {counted(len(shares), 'result')}: {done}%"
        if not shares:
            text = "The server is busy. Waiting for a turn."
        self._put(Id.JOB, className=f"job {state}")
        self._put(Id.JOB_TEXT, children="Cancelled." if self.request.paused else text)
        self._put(Id.JOB_PROGRESS, value=done)

    def _show_sentence(self, page: Page[Any], settings: Selection) -> None:
        sentence = self._attempt(Id.SENTENCE, lambda: page.sentence(settings))
        if Id.SENTENCE in self.waiting:
            self._put(Id.SENTENCE, className="sentence waiting", children="Working it out…")
            return
        if sentence and settings.data.simulated:
            sentence = f"Simulated data. {sentence}"
        if sentence and settings.data.ungrouped:
            sentence = f"Ungrouped ages. {sentence}"
        self._put(
            Id.SENTENCE, className="sentence", children=sentence or self.problems[Id.SENTENCE]
        )

    def _show_panel(self, panel: Panel[Any], settings: Selection, said: set[str]) -> None:
        self.built.append(panel.id)
        content = self._attempt(panel.id, lambda: panel.build(settings))
        state = "ready" if content else "waiting" if panel.id in self.waiting else "problem"
        self._put(Part.PANEL.of(panel.id), className=f"panel {state}")
        self._put(Part.MESSAGE.of(panel.id), children=self.problems.get(panel.id))
        if content is None:
            return
        self._put(Part.TITLE.of(panel.id), children=content.title)
        self._put(Part.CAPTION.of(panel.id), children=content.caption)
        if isinstance(content, Chart):
            self._put(Part.GRAPH.of(panel.id), figure=self._themed(content, settings))
        else:
            self._put(Part.TABLE.of(panel.id), **_grid(content))
        # Each note stands once on a page, which only a full view can arrange.
        if self.request.panels is None:
            notes = [note for note in dict.fromkeys(content.notes) if note not in said]
            said.update(notes)
            mark = ", ungrouped to single ages" * settings.data.ungrouped
            items = _items([*notes, f"Source: {settings.data.source}{mark}."])
            self._put(Part.NOTES.of(panel.id), children=items)

    def _themed(self, chart: Chart, settings: Selection) -> dict[str, Any]:
        layout = chart.figure["layout"]
        # Zoom is kept for as long as the axes show the same things.
        axes = [layout[name].get("title") for name in layout if name.startswith(("xaxis", "yaxis"))]
        revision = repr([settings.population, settings.ages, settings.years, axes])
        themed = layout | {"template": template(self.request.theme), "uirevision": revision}
        if "coloraxis" not in layout:
            # Under another title, such as another age, the line may lie outside a vertical zoom.
            for name in (name for name in layout if name.startswith("yaxis")):
                themed[name] = layout[name] | {"uirevision": revision + chart.title}
        return {"data": chart.figure["data"], "layout": themed}

    def _attempt(self, part: str, work: Callable[[], T]) -> T | None:
        """One part's trouble leaves the rest of the page standing."""
        try:
            return work()
        except PendingError as pending:
            self.waiting[str(part)] = pending.jobs
        except (DataError, SettingsError) as refusal:
            self.problems[part] = str(refusal)
        except Exception:
            self.problems[part] = report_fault()
        return None

    def _put(self, component: Id | dict[str, object], **props: object) -> None:
        name = str(component) if isinstance(component, Id) else "{part}:{key}".format(**component)
        text = orjson.dumps(props, option=orjson.OPT_SERIALIZE_NUMPY)
        digest = hashlib.sha1(text, usedforsecurity=False).hexdigest()[:16]
        if props and self.request.held.get(name) != digest:
            self.updates.append({"name": name, "digest": digest, "id": component, "props": props})


def _items(lines: Sequence[str]) -> list[dict[str, Any]]:
    return [
        {"namespace": "dash_html_components", "type": "Li", "props": {"children": line}}
        for line in lines
    ]


def _grid(table: Table) -> dict[str, Any]:
    frame = table.frame.reset_index()
    values = [frame[name].tolist() for name in table.columns]
    definitions = []
    for name, (heading, number_format) in table.columns.items():
        definition: dict[str, Any] = {"field": name, "headerName": heading, "cellDataType": False}
        if number_format:
            formatter = f"params.value == null ? '–' : d3.format('{number_format}')(params.value)"
            definition |= {"type": "rightAligned", "valueFormatter": {"function": formatter}}
        else:
            definition |= {"minWidth": 140}
        definitions.append(definition)
    rows = [dict(zip(table.columns, row, strict=True)) for row in zip(*values, strict=True)]
    return {"columnDefs": definitions, "rowData": rows}
