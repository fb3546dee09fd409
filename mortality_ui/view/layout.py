"""A page's skeleton: its controls, and empty panels for the view to fill."""

import secrets
from collections.abc import Mapping, Sequence
from typing import Any

import dash_ag_grid as dag
import dash_mantine_components as dmc
from dash import dcc, html

from mortality_ui.page import Link, Page, Panel
from mortality_ui.settings.model import ResolvedSettings, resolve_settings
from mortality_ui.text.prose import explained, markdown
from mortality_ui.view.ids import ComponentKind, Id
from mortality_ui.view.links import Pages, address, link_changes, with_prefix
from mortality_ui.view.memory import TAB_KEY, Arrival, scopes_of
from mortality_ui.view.menu import link_class, links_of, menu_path, neighbours, scenes
from mortality_ui.view.tabs import Tabs
from mortality_ui.view.unavailable import keys_to_drop, unavailable_page
from mortality_ui.view.updates import control_states
from mortality_ui.view.widgets import GRID, GRID_COLUMN, command, control_box

_GRAPH_CONFIG: Any = {
    "displaylogo": False,
    "scrollZoom": "gl3d",
    "modeBarButtons": [["zoom2d", "pan2d", "resetViews"]],
    "showTips": False,
}


def opened_page(page: Page[Any], query: Mapping[str, object], pages: Pages) -> html.Div:
    """The layout for an address, which is a link or holds what the tab remembers."""
    arrival = Arrival.in_query(query)
    scopes = scopes_of(page.path, page.settings, (each.settings for each in pages.values()))
    is_link, recalled = arrival.remembered is None, arrival.recalled(scopes)
    if is_link:
        given = {key: value for key, value in query.items() if key != TAB_KEY}
    else:
        given = recalled | arrival.changes
    resolved = resolve_settings(page.settings, given, from_link=is_link)
    opened: dict[str, Any] = {
        "page": page.path,
        "menu": menu_path(page, pages.values()),
        "number": arrival.number,
        "isLink": is_link,
        "scopes": scopes,
    }
    if unavailable := resolved.unavailable:
        opened["unavailable"] = {
            "key": unavailable.key,
            "drop": keys_to_drop(unavailable, given, is_link),
        }
        parts = [unavailable_page(page, unavailable)]
    else:
        tabs = Tabs.of(page, resolved.settings, arrival.panel(page.path, query))
        opened |= {
            "panel": tabs.address,
            "link": f"{page.path}?{resolved.query()}",
            "recalled": [*recalled],
            "linkChanges": link_changes(page.links, resolved),
            "neighbours": [each and each.path for each in neighbours(page, pages.values())],
            "controls": control_states(resolved),
            "notices": resolved.notices,
            # Even an empty grid or plot is slow to make, so those of other tabs wait until needed.
            "later": {p.id: _content(p) for p in page.panels if p.id not in tabs.open_ids},
        }
        parts = _page_parts(page, resolved, tabs, pages)
    # A key of its own makes React build the page afresh, with no state from the last one.
    return html.Div([dcc.Store(id=Id.OPENED, data=opened), *parts], key=secrets.token_hex(8))


def _page_parts(
    page: Page[Any], resolved: ResolvedSettings[Any], tabs: Tabs, pages: Pages
) -> list[Any]:
    """The bar, and under it the heading, the controls at the side and the panels."""
    side_keys = [key for key, entry in resolved.entries.items() if entry.place == "main"]
    main = page.main_controls or side_keys[:1]

    def buttons_after(key: str) -> list[Any]:
        return [
            button(each.id, each.label, is_shown=each.shown(resolved.settings))
            for each in page.buttons
            if each.after == key
        ]

    def controls(place: str) -> list[Any]:
        boxes: list[Any] = []
        for key, entry in resolved.entries.items():
            if entry.place == place:
                boxes.append(control_box(key, entry, is_main=key in main))
                boxes += buttons_after(key)
                if page.file and page.file.after == key:
                    saving = command(f"Save the {page.file.noun}", "export", "file")
                    opening = command(f"Open a {page.file.noun}", "open-file", page.path)
                    boxes.append(html.Div([saving, opening], className="choices"))
        return boxes

    def with_groups(place: str, prefix: str = "") -> list[Any]:
        """The controls of a place, and then each of its groups under its heading."""
        groups = {heading: controls(prefix + group) for group, heading in page.groups.items()}
        return [
            *controls(place),
            *(_group(heading, boxes) for heading, boxes in groups.items() if boxes),
        ]

    def link_to(part: ComponentKind, link: Link[Any], *words: Any, **more: Any) -> dcc.Link:
        return dcc.Link(
            words, href=with_prefix(address(link, resolved, pages)), id=part.of(link.path), **more
        )

    links = [
        link_to(
            ComponentKind.LINK,
            link,
            html.B(link.label),
            html.Span(link.about),
            className=link_class(link, resolved.settings),
        )
        for link in links_of(page, pages.values())
    ]
    side, heading = with_groups("main"), _heading(page, buttons_after(Id.SENTENCE))
    panels: list[Any] = [
        _panel(panel, with_groups(panel.id, f"{panel.id}:"), _first_state(panel, resolved, tabs))
        for panel in page.panels
    ]
    for place, title in {**page.folds, "more": "More settings"}.items():
        if folded := controls(place):
            side.append(html.Details([html.Summary(title), html.Div(folded, className="stack")]))
    if page.kind == "analysis":
        heading.append(html.Div(tabs.buttons(), id=Id.TABS, role="tablist"))
        panels.append(html.P(id=Id.SOURCE, className="source"))
        summary = html.Summary("How this is computed")
        panels.append(html.Details([summary, html.Div(markdown(page.method))], className="method"))
    if page.kind == "scene":
        steps = [
            link_to(
                ComponentKind.STEP,
                Link(each.name, each.path),
                f"{number}",
                html.Span(each.name),
                className="here" if each is page else "",
            )
            for number, each in enumerate(scenes(pages.values()), start=1)
        ]
        heading.insert(0, html.Div(steps, className="steps"))
        side.append(html.P(explained(page.intro), className="intro"))
    if links:
        side.append(html.Div(links, className="ways"))
    side.append(_undo_tools())

    body = [
        html.Header(heading),
        html.Aside(side, id="controls", className="stack"),
        html.Div(panels, id="results", className="panels"),
    ]
    bar: dict[str, Any] = {"role": "region", "aria-label": "Choice of data"}
    return [
        html.Div(controls("bar"), className="bar", **bar),
        html.Main(body, className=f"page {page.kind}"),
    ]


def _group(heading: str, controls: list[Any]) -> html.Fieldset:
    return html.Fieldset([html.Legend(heading), html.Div(controls)], className="group")


def _undo_tools() -> html.Div:
    about = "Put this page’s settings back to their defaults. The choice of data stays."
    tools = [
        command("Reset", "reset", title=about),
        command("Undo", "undo"),
        command("Redo", "redo"),
    ]
    return html.Div(tools, className="undo-tools")


def _heading(page: Page[Any], buttons: list[Any]) -> list[Any]:
    exports = [
        command("Excel workbook", "export", "workbook"),
        command("Report (HTML)", "export", "report"),
        command("Rates as q (CSV)", "table", "q"),
        command("Rates as m (CSV)", "table", "m"),
        *(command(label, "table", name) for label, name in page.tables),
        command("Show the Python", "python"),
    ]
    tools = [
        command("Copy link", "copy-link"),
        _drop_down("Export", exports),
        command("Pin", "pin"),
        command("Present", "present", title="Full screen. The key P does the same."),
    ]
    return [
        html.H1(page.question),
        html.P(id=Id.PIN_TITLE),
        html.Div(tools, className="tools"),
        html.P(page.intro, className="lead") if page.kind == "start" else None,
        html.Div(
            [html.P(id=Id.SENTENCE, className="sentence", role="status"), *buttons],
            className="answer",
        ),
        html.Ul(id=Id.NOTICES, className="notices"),
    ]


def _drop_down(label: str, commands: list[Any]) -> html.Details:
    summary = html.Summary(label, className="tool")
    return html.Details([summary, html.Div(commands)], className="drop-down")


def screen_layout(path: str, parts: list[Any]) -> html.Div:
    """The layout of a screen, such as the Data page, around its own parts."""
    opened = dcc.Store(id=Id.OPENED, data={"page": path, "menu": path, "isScreen": True})
    return html.Div([opened, html.Main(parts, className="page screen")], key=path)


def button(name: str, label: str, *, is_shown: bool = True) -> Any:
    """A button whose press is sent to the server as the action `name`."""
    return dmc.Button(
        label,
        id=ComponentKind.BUTTON.of(name),
        variant="light",
        size="xs",
        className=f"button-{name}",
        display=None if is_shown else "none",
    )


def _content(panel: Panel[Any]) -> Any:
    """The panel's empty graph or grid."""
    size = {"height": panel.height}
    if not panel.is_table:
        return dcc.Graph(
            id=ComponentKind.GRAPH.of(panel.id), config=_GRAPH_CONFIG, responsive=True, style=size
        )
    options = GRID | {"enableCellTextSelection": True}
    return dag.AgGrid(
        id=ComponentKind.TABLE.of(panel.id),
        rowData=[],
        columnDefs=[],
        defaultColDef=GRID_COLUMN | {"flex": 1, "minWidth": 84},
        dashGridOptions=options | {"domLayout": "normal" if panel.height else "autoHeight"},
        style=size,
    )


def _first_state(panel: Panel[Any], resolved: ResolvedSettings[Any], tabs: Tabs) -> str:
    if panel.id in tabs.open_ids:
        return "loading"
    return "closed" if panel.shown(resolved.settings) else "absent"


def _panel(panel: Panel[Any], controls: Sequence[Any], state: str) -> html.Section:
    """A panel's frame: its titles, own controls, content, notes and Save menu."""
    content = _content(panel) if state == "loading" else None
    pictures = [command(f"Picture ({kind.upper()})", "picture", kind) for kind in ("png", "svg")]
    saving = [
        *([] if panel.is_table else pictures),
        command("Numbers (CSV)", "table", panel.id),
        command("Pin this", "pin", panel.id),
    ]
    notes = [
        html.Summary(id=ComponentKind.NOTE_COUNT.of(panel.id)),
        html.Ul(id=ComponentKind.NOTES.of(panel.id), className="notes"),
    ]
    foot = [
        html.Details(notes, className="small-print"),
        html.P(id=ComponentKind.SOURCE.of(panel.id), className="source"),
        _drop_down("Save", saving),
    ]
    parts = [
        html.H2(id=ComponentKind.TITLE.of(panel.id)),
        html.P(id=ComponentKind.CAPTION.of(panel.id), className="caption"),
        html.Div(controls, className="panel-controls") if controls else None,
        html.Div(
            [
                html.Div(content, id=ComponentKind.CONTENT.of(panel.id), className="content"),
                html.P(id=ComponentKind.MESSAGE.of(panel.id), className="message"),
            ],
            className="stage",
        ),
        html.Ul(id=ComponentKind.WARNINGS.of(panel.id), className="warnings"),
        html.Div(foot, className="foot"),
    ]
    marks: dict[str, Any] = {"data-panel": panel.id, "data-width": panel.width}
    if panel.sixths:
        marks["data-sixths"] = panel.sixths
    return html.Section(
        parts,
        id=ComponentKind.PANEL.of(panel.id),
        className=f"panel {state}",
        **marks,
    )
