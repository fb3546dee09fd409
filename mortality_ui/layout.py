"""A page's skeleton: its controls, and empty panels for the view to fill."""

from collections.abc import Sequence
from typing import Any

import dash_ag_grid as dag
import dash_mantine_components as dmc
from dash import dcc, html

from mortality_ui.ids import Id, Part
from mortality_ui.page import Page, Panel
from mortality_ui.settings.model import Settled
from mortality_ui.view import control_states
from mortality_ui.widgets import control_box

_GRAPH: Any = {
    "displaylogo": False,
    "scrollZoom": "gl3d",
    "modeBarButtons": [["zoom2d", "pan2d", "resetViews"]],
    "showTips": False,
}


def page_layout(page: Page[Any], settled: Settled[Any]) -> html.Div:
    def controls(place: str) -> list[Any]:
        boxes: list[Any] = []
        for key, entry in settled.entries.items():
            if entry.place == place:
                boxes.append(control_box(key, entry))
                boxes += [button(each.id, each.label) for each in page.buttons if each.after == key]
        return boxes

    side = controls("main")
    if more := controls("more"):
        side.append(
            html.Details([html.Summary("More settings"), html.Div(more, className="stack")])
        )
    method = html.Details(
        [html.Summary("How this is computed"), dcc.Markdown(page.method)], className="method"
    )
    opened = {"page": page.path, "controls": control_states(settled), "notices": settled.notices}
    copy_link = dmc.CopyButton(
        "Copy link",
        id=Id.COPY_LINK,
        value="",
        copiedChildren="Copied",
        variant="default",
        size="xs",
    )
    heading = [
        html.H1(page.question),
        html.P(id=Id.SENTENCE, className="sentence", role="status"),
        html.Ul(id=Id.NOTICES, className="notices"),
    ]
    panels = [_panel(panel, controls(panel.id)) for panel in page.panels]
    body = [
        html.Header(heading),
        html.Aside(side, className="stack"),
        html.Div([*panels, method], className="panels"),
    ]
    return html.Div(
        [
            dcc.Store(id=Id.OPENED, data=opened),
            html.Div([*controls("bar"), copy_link], className="bar"),
            html.Main(body, className="page"),
        ],
        # A key of its own makes React build the page afresh, with no state from the last one.
        key=f"{page.path}?{settled.query()}",
    )


def screen_layout(path: str, parts: list[Any]) -> html.Div:
    opened = dcc.Store(id=Id.OPENED, data={"page": path, "isScreen": True})
    return html.Div([opened, html.Main(parts, className="page screen")], key=path)


def button(name: str, label: str) -> Any:
    return dmc.Button(
        label, id=Part.BUTTON.of(name), variant="light", size="xs", className=f"button-{name}"
    )


def _panel(panel: Panel[Any], controls: Sequence[Any]) -> html.Section:
    size = {"height": panel.height}
    if panel.is_table:
        options = {
            "rowHeight": 30,
            "headerHeight": 34,
            "enableCellTextSelection": True,
            "animateRows": False,
        }
        content = dag.AgGrid(
            id=Part.TABLE.of(panel.id),
            rowData=[],
            columnDefs=[],
            defaultColDef={
                "flex": 1,
                "minWidth": 84,
                "sortable": False,
                "suppressMovable": True,
                "wrapHeaderText": True,
                "autoHeaderHeight": True,
            },
            dashGridOptions=options | {"domLayout": "normal" if panel.height else "autoHeight"},
            style=size,
        )
    else:
        content = dcc.Graph(id=Part.GRAPH.of(panel.id), config=_GRAPH, responsive=True, style=size)
    parts = [
        html.H2(id=Part.TITLE.of(panel.id)),
        html.P(id=Part.CAPTION.of(panel.id), className="caption"),
        html.Div(controls, className="panel-controls") if controls else None,
        html.Div(
            [
                html.Div(content, className="content"),
                html.P(id=Part.MESSAGE.of(panel.id), className="message"),
            ],
            className="stage",
        ),
        html.Ul(id=Part.NOTES.of(panel.id), className="notes"),
    ]
    marks: dict[str, Any] = {"data-panel": panel.id, "data-width": panel.width}
    return html.Section(parts, id=Part.PANEL.of(panel.id), className="panel loading", **marks)
