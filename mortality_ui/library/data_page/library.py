"""The list of what the visitor keeps, and what can be done with each item."""

from collections.abc import Mapping, Sequence
from typing import Any

from dash import dcc, get_relative_path, html

from mortality_ui.library.data_page.forms import action, bullets, link_box, menu, text_box
from mortality_ui.library.data_page.members import page_of
from mortality_ui.library.data_page.request import DataPageRequest
from mortality_ui.library.data_page.summary import extent
from mortality_ui.library.data_page.tables import setting_menus
from mortality_ui.library.routes import download_path, sharing_path
from mortality_ui.library.store.formats.data_sets import DATA_SETS, DataSet, DataSetHeader
from mortality_ui.library.store.formats.records import RECORDS
from mortality_ui.library.store.item import AnyItem
from mortality_ui.text.words import capitalised


def library(
    items: Sequence[AnyItem],
    labels: Mapping[str, str],
    request: DataPageRequest,
    mode: str,
    name_error: str = "",
) -> list[Any]:
    """A row for each item, and the form for pooling the populations in `labels`. `mode` names the
    form that stands open, if any: "pool", or one under the item that the request is about.
    `name_error` says why a new name was refused."""
    data_sets, records = (
        [
            _row(item, request, mode if item.id == request.subject else "", name_error)
            for item in items
            if item.format.area == area
        ]
        for area in (DATA_SETS, RECORDS)
    )
    empty = "No populations yet. Those that you keep are listed here, and in every page’s menu."
    parts: list[Any] = [html.H2("Your data sets")]
    parts += data_sets or [html.P(empty, className="caption")]
    parts += _pooling(labels, request, is_open=mode == "pool")
    if records:
        parts += [html.H3("Portfolios, histories and standard tables"), *records]
    return parts


def _pooling(labels: Mapping[str, str], request: DataPageRequest, *, is_open: bool) -> list[Any]:
    # A pool with made-up lives in it could not be told from real data.
    poolable = {key: label for key, label in labels.items() if key != "simulated"}
    if len(poolable) < 2:
        return []
    pooling = [
        html.Summary("Pool populations"),
        html.P(
            "Adds deaths and exposures, on the ages and years that all of them have.",
            className="caption",
        ),
        html.Div(
            [
                menu(
                    "field",
                    "pooled",
                    poolable,
                    [k for k in request.picked("pooled", []) if k in poolable],
                    "Populations",
                    label="Populations",
                ),
                text_box("pool", "Name of the pool", request.text("pool"), "pool", w=220),
                action("Pool", "pool", variant="light", size="xs"),
            ],
            className="row",
        ),
    ]
    return [html.Details(pooling, open=is_open, className="pooling")]


def _row(item: AnyItem, request: DataPageRequest, mode: str, name_error: str) -> html.Div:
    heading: list[Any]
    if not item.header:
        heading, details = [html.B(item.name), html.P(item.problem, className="caption")], []
    elif item.format.area == DATA_SETS:
        heading, details = _data_set_heading(item, item.header), _notes(item.header)
    else:
        facts = html.P(f"{item.header.size}. Kept on {item.header.kept_on}.", className="caption")
        heading, details = [dcc.Link(item.name, href=page_of(item)), facts], setting_menus(item)
    buttons = html.Div(_buttons(item), className="buttons")
    parts = [html.Div([html.Div(heading), buttons], className="row spread")]
    if form := _form(item, request, mode, name_error):
        parts.append(html.Div(form, className="row form"))
    marks: dict[str, Any] = {"data-set": item.id}
    return html.Div([*parts, *details], className="data-set", **marks)


def _buttons(item: AnyItem) -> list[Any]:
    buttons: list[Any] = []
    if item.header:
        link = get_relative_path(download_path(item.id))
        buttons.append(html.A("Download", href=link, download="", className="as-button"))
    if not item.is_own:
        return [*buttons, action("Remove", "delete", item.id)]
    if item.header:
        buttons.append(action("Rename", "ask-name", item.id))
    if isinstance(item.header, DataSetHeader):
        label = "Sharing link" if item.header.sharing_key else "Share"
        buttons.append(action(label, "share", item.id))
    return [*buttons, action("Delete", "ask-delete", item.id, color="red")]


def _data_set_heading(item: DataSet, header: DataSetHeader) -> list[Any]:
    badges = ["Ungrouped"] if any(part.ungrouped for part in header.parts) else []
    if header.sharing_key:
        badges.append("Shared" if item.is_own else "Shared with you")
    span, source = capitalised(extent(header.parts)), header.parts[0].source
    return [
        dcc.Link(item.name, href=get_relative_path(f"/surface?population={item.id}")),
        *(html.Span(badge, className="badge") for badge in badges),
        html.P(f"{span}. Source: {source}. Kept on {header.kept_on}.", className="caption"),
    ]


def _notes(header: DataSetHeader) -> list[Any]:
    notes = [*(note for part in header.parts for note in part.notes), *header.reading_notes]
    if not notes:
        return []
    return [html.Div(html.Details([html.Summary("Notes"), bullets([*dict.fromkeys(notes)])]))]


def _form(item: AnyItem, request: DataPageRequest, mode: str, name_error: str) -> list[Any]:
    cancel = action("Cancel", "close", item.id, size="xs")
    if mode == "ask-name":
        name = request.text("new-name") if name_error else item.name
        box = text_box(
            "new-name", "New name", name, "rename", item.id, w=280, error=name_error or None
        )
        return [box, action("Save", "rename", item.id, "filled", size="xs"), cancel]
    if mode == "ask-delete":
        return [
            html.P("Delete it for good? Links to it will stop working."),
            action("Delete for good", "delete", item.id, "filled", color="red", size="xs"),
            cancel,
        ]
    if mode == "share" and isinstance(item.header, DataSetHeader):
        link = request.base + get_relative_path(sharing_path(item.id, item.header.sharing_key))
        label = "Anyone who opens this link can see and download the data set"
        return [
            *link_box(label, link),
            action("Stop sharing", "unshare", item.id, color="red", size="xs"),
            action("Close", "close", item.id, size="xs"),
        ]
    return []
