"""The visitor's data sets, and what can be done with each."""

from collections.abc import Mapping
from typing import Any

from dash import dcc, get_relative_path, html

from mortality_ui.library.data_page.forms import (
    action,
    bullets,
    deletion_form,
    link_box,
    menu,
    text_box,
)
from mortality_ui.library.data_page.request import DataPageRequest
from mortality_ui.library.data_page.summary import extent
from mortality_ui.library.routes import download_path, sharing_path
from mortality_ui.library.store.data_sets import DataSet
from mortality_ui.text.words import capitalised


def library(
    sets: Mapping[str, DataSet], labels: Mapping[str, str], request: DataPageRequest, mode: str
) -> list[Any]:
    """`mode` is the form that stands open under the request's data set, if any."""
    if not sets:
        empty = "No populations yet. Those that you keep are listed here, and in every page’s menu."
        rows: list[Any] = [html.P(empty, className="caption")]
    else:
        rows = [_row(each, request, mode * (each.id == request.subject)) for each in sets.values()]
    # A pool with made-up lives in it could not be told from real data.
    poolable = {key: label for key, label in labels.items() if key != "simulated"}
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
    pool = [html.Details(pooling, open=mode == "pool", className="pooling")] * (len(poolable) > 1)
    return [html.H2("Your data sets"), *rows, *pool]


def _row(own: DataSet, request: DataPageRequest, mode: str) -> html.Div:
    about, buttons = own.about, []
    name: Any = html.B(own.name)
    if about:
        name = dcc.Link(own.name, href=get_relative_path(f"/surface?population={own.id}"))
        link = get_relative_path(download_path(own.id))
        buttons.append(html.A("Download", href=link, download="", className="as-button"))
    if about and own.is_own:
        buttons += [action("Rename", "ask-name", own.id)]
        buttons += [action("Sharing link" if about.sharing_key else "Share", "share", own.id)]
    buttons.append(
        action("Delete", "ask-delete", own.id, color="red")
        if own.is_own
        else action("Remove", "delete", own.id)
    )
    heading = html.Div(
        [name, *_badges(own), html.P(own.problem or _facts(own), className="caption")]
    )
    parts = [html.Div([heading, html.Div(buttons, className="buttons")], className="row spread")]
    if form := _form(own, request, mode):
        parts.append(html.Div(form, className="row form"))
    if about and (
        notes := [*(n for part in about.parts for n in part.notes), *about.reading_notes]
    ):
        parts.append(
            html.Div(html.Details([html.Summary("Notes"), bullets([*dict.fromkeys(notes)])]))
        )
    marks: dict[str, Any] = {"data-set": own.id}
    return html.Div(parts, className="data-set", **marks)


def _badges(own: DataSet) -> list[html.Span]:
    if not own.about:
        return []
    words = ["Ungrouped"] * any(part.ungrouped for part in own.about.parts)
    words += ["Shared with you" if not own.is_own else "Shared" if own.about.sharing_key else ""]
    return [html.Span(word, className="badge") for word in words if word]


def _facts(own: DataSet) -> str:
    assert own.about
    span, source = capitalised(extent(own.about.parts)), own.about.parts[0].source
    return f"{span}. Source: {source}. Kept on {own.about.kept_on}."


def _form(own: DataSet, request: DataPageRequest, mode: str) -> list[Any]:
    cancel = action("Cancel", "close", own.id, size="xs")
    if mode == "ask-name":
        box = text_box("new-name", "New name", own.name, "rename", own.id, w=280)
        return [box, action("Save", "rename", own.id, "filled", size="xs"), cancel]
    if mode == "ask-delete":
        return deletion_form(own.id)
    if mode == "share" and own.about:
        link = request.base + get_relative_path(sharing_path(own.id, own.about.sharing_key))
        label = "Anyone who opens this link can see and download the data set"
        return [
            *link_box(label, link),
            action("Stop sharing", "unshare", own.id, color="red", size="xs"),
            action("Close", "close", own.id, size="xs"),
        ]
    return []
