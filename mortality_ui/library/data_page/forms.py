"""Controls that `assets/data.js` listens to."""

from collections.abc import Mapping, Sequence
from typing import Any

import dash_mantine_components as dmc
from dash import html

from mortality_ui.view.ids import ComponentKind


def action(label: str, name: str, subject: str = "", variant: str = "subtle", **more: Any) -> Any:
    """A button that sends the action `name`, about `subject`."""
    marks = {"data-action": name, "data-subject": subject}
    return dmc.Button(label, variant=variant, **{"size": "compact-sm"} | marks | more)


def menu(
    kind: str, key: str, options: Mapping[Any, str], value: object, aria_label: str, **more: Any
) -> Any:
    """A drop-down menu, of several choices if `value` is a list.

    `kind` is "option" or "role" for an answer, "sex" for a role's other half, "table" for a kept
    table's setting, or "field" for what is sent only with the next action.
    """
    common = {
        "id": ComponentKind.CHOICE.of(_id(kind, key, value)),
        "data": [{"value": str(each), "label": label} for each, label in options.items()],
        "searchable": len(options) > 16,
        "size": "xs",
        "aria-label": aria_label,
        "maxDropdownHeight": 400,
    }
    if isinstance(value, list):
        return dmc.MultiSelect(value=value, hidePickedOptions=True, clearable=True, **common | more)
    shown = None if value is None else str(value)
    return dmc.Select(value=shown, allowDeselect=False, placeholder="Choose", **common | more)


def _id(kind: str, key: str, value: object) -> str:
    """A menu's id, which holds the value as drawn, so that the browser can tell a change from a new
    menu.

    It is in hex, since a heading may hold anything and Dash reads meaning into an id's dots.
    """
    drawn = "\0".join(value) if isinstance(value, list) else "" if value is None else str(value)
    return "-".join(
        [kind, key.encode(errors="replace").hex(), drawn.encode(errors="replace").hex()]
    )


def text_box(field: str, label: str, value: str, enter: str, subject: str = "", **more: Any) -> Any:
    """A box for the request's field `field`, in which Enter sends the action `enter`."""
    marks = {"data-field": field, "data-enter": enter, "data-subject": subject}
    return dmc.TextInput(label=label, value=value, size="xs", **marks | more)


def link_box(label: str, link: str) -> list[Any]:
    """A link to be copied, and its button."""
    return [
        dmc.TextInput(label=label, value=link, readOnly=True, size="xs", className="sharing-link"),
        dmc.CopyButton("Copy", value=link, copiedChildren="Copied", variant="default", size="xs"),
    ]


def banner(kind: str, *parts: Any) -> html.Div:
    """A coloured message. `kind` is "good", "ask" or "bad"."""
    return html.Div(
        parts, className=f"banner {kind}", role="alert" if kind == "bad" else "status", tabIndex=-1
    )


def bullets(lines: Sequence[str], max_lines: int = 30) -> html.Ul:
    """A list of the first lines, and a count of the rest."""
    rest = [f"… and {len(lines) - max_lines:,} more."] if len(lines) > max_lines else []
    return html.Ul([html.Li(line) for line in [*lines[:max_lines], *rest]], className="remarks")
