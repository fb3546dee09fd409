"""What stands in place of a page whose data are gone or cannot be read."""

from typing import Any

from dash import dcc, html
from flask import has_request_context

from mortality_ui.library.identity import Access, access
from mortality_ui.page import Page
from mortality_ui.serving.personal import FOR_GUESTS
from mortality_ui.settings.controls import STORED_ID, Choices
from mortality_ui.settings.model import Unavailable
from mortality_ui.view.links import with_prefix
from mortality_ui.view.widgets import command


def unavailable_page(page: Page[Any], unavailable: Unavailable) -> html.Main:
    """A page with no figure: the reason, and buttons to go on, which `assets/navigation.js`
    handles."""
    choices: list[Any] = []
    if entry := unavailable.entry:
        if isinstance(entry.control, Choices):
            rest = entry.control.to_text(entry.value)
            choices.append(
                command("Continue without it", "other-data", rest, className="tool primary")
            )
        else:
            options = [
                html.Option(label, value=str(value))
                for value, label in entry.domain.items()
                if value != unavailable.id
            ]
            choices.append(html.Label([entry.control.label, html.Select(options)]))
            choices.append(command("Continue with this", "other-data", className="tool primary"))
    others = [
        dcc.Link("Go to Your data", href=with_prefix("/data"), className="tool"),
        command("Start this page afresh", "afresh"),
    ]
    may_be_their_own = (
        STORED_ID.match(unavailable.id) and has_request_context() and access() is Access.GUEST
    )
    parts = [
        html.H1(page.question),
        html.P(unavailable.message, className="sentence", role="alert"),
        html.P(FOR_GUESTS, className="card guest") if may_be_their_own else None,
        html.Div(choices, className="choices"),
        html.Div(others, className="choices"),
    ]
    return html.Main(parts, className="unavailable")


def keys_to_drop(unavailable: Unavailable, given: dict[str, object], is_link: bool) -> list[str]:
    """The settings that name the same data, or that were made to fit them.

    A link spells out even the defaults of the data that are gone. A tab holds only the user's own
    choices, which stay.
    """
    keys = {key for key, value in given.items() if unavailable.id and value == unavailable.id}
    if unavailable.key == "population":
        keys |= {"ages", "years"}
    elif is_link and unavailable.entry and unavailable.entry.place == "bar":
        group = unavailable.key.partition(".")[0]
        keys |= {key for key in given if key.startswith(f"{group}.")}
    return sorted(keys)
