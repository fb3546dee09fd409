"""What stands in place of a page whose data are gone or cannot be read."""

from typing import Any

from dash import dcc, html
from flask import has_request_context

from mortality_ui.library.identity import Access, access
from mortality_ui.page import Page
from mortality_ui.serving.personal import FOR_GUESTS
from mortality_ui.settings.controls import STORED_ID, Choices
from mortality_ui.settings.model import Unavailable
from mortality_ui.view.links import rooted
from mortality_ui.view.widgets import command


def unavailable_page(page: Page[Any], trouble: Unavailable) -> html.Main:
    """The reason, and the ways on, which `assets/navigation.js` takes. It has no figure."""
    ways: list[Any] = []
    if entry := trouble.entry:
        if isinstance(entry.control, Choices):
            rest = entry.control.to_text(entry.value)
            ways.append(
                command("Continue without it", "other-data", rest, className="tool primary")
            )
        else:
            options = [
                html.Option(label, value=str(value))
                for value, label in entry.domain.items()
                if value != trouble.id
            ]
            ways.append(html.Label([entry.control.label, html.Select(options)]))
            ways.append(command("Continue with this", "other-data", className="tool primary"))
    others = [
        dcc.Link("Go to Your data", href=rooted("/data"), className="tool"),
        command("Start this page afresh", "afresh"),
    ]
    may_be_their_own = (
        STORED_ID.match(trouble.id) and has_request_context() and access() is Access.GUEST
    )
    parts = [
        html.H1(page.question),
        html.P(trouble.message, className="sentence", role="alert"),
        html.P(FOR_GUESTS, className="card guest") if may_be_their_own else None,
        html.Div(ways, className="choices"),
        html.Div(others, className="choices"),
    ]
    return html.Main(parts, className="unavailable")


def keys_to_drop(trouble: Unavailable, given: dict[str, object], is_link: bool) -> list[str]:
    """The settings that name the same data, or that were made to fit them.

    A link spells out even the defaults of the data that are gone. A tab holds only the user's own
    choices, which stay.
    """
    keys = {key for key, value in given.items() if trouble.id and value == trouble.id}
    if trouble.key == "population":
        keys |= {"ages", "years"}
    elif is_link and trouble.entry and trouble.entry.place == "bar":
        group = trouble.key.partition(".")[0]
        keys |= {key for key in given if key.startswith(f"{group}.")}
    return sorted(keys)
