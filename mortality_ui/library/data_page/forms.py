"""Controls that `assets/data.js` listens to."""

from collections.abc import Mapping, Sequence
from typing import Any

import dash_mantine_components as dmc
from dash import html

from mortality_ui.view.ids import ComponentKind


def action(label: str, name: str, subject: str = "", variant: str = "subtle", **more: Any) -> Any:
    marks = {"data-action": name, "data-subject": subject}
    return dmc.Button(label, variant=variant, **{"size": "compact-sm"} | marks | more)


def menu(
    kind: str, key: str, options: Mapping[Any, str], value: object, spoken: str, **more: Any
) -> Any:
    """`kind` is "option" or "role" for an answer, "sex" for a role's other half, or "field"."""
    common = {
        "id": ComponentKind.CHOICE.of(_id(kind, key, value)),
        "data": [{"value": str(each), "label": label} for each, label in options.items()],
        "searchable": len(options) > 16,
        "size": "xs",
        "aria-label": spoken,
        "maxDropdownHeight": 400,
    }
    if isinstance(value, list):
        return dmc.MultiSelect(value=value, hidePickedOptions=True, clearable=True, **common | more)
    shown = None if value is None else str(value)
    return dmc.Select(value=shown, allowDeselect=False, placeholder="Choose", **common | more)


def _id(kind: str, key: str, value: object) -> str:
    """Holds the value as drawn, so that the browser can tell a change from a new menu. In hex,
    since a heading may hold anything and Dash reads meaning into an id's dots."""
    drawn = "\0".join(value) if isinstance(value, list) else "" if value is None else str(value)
    return "-".join(
        [kind, key.encode(errors="replace").hex(), drawn.encode(errors="replace").hex()]
    )


def text_box(field: str, label: str, value: str, enter: str, subject: str = "", **more: Any) -> Any:
    """Enter does the action `enter`."""
    marks = {"data-field": field, "data-enter": enter, "data-subject": subject}
    return dmc.TextInput(label=label, value=value, size="xs", **marks | more)


def link_box(label: str, link: str) -> list[Any]:
    return [
        dmc.TextInput(label=label, value=link, readOnly=True, size="xs", className="sharing-link"),
        dmc.CopyButton("Copy", value=link, copiedChildren="Copied", variant="default", size="xs"),
    ]


def banner(kind: str, *parts: Any) -> html.Div:
    """`kind` is "good", "ask" or "bad"."""
    return html.Div(
        parts, className=f"banner {kind}", role="alert" if kind == "bad" else "status", tabIndex=-1
    )


def bullets(lines: Sequence[str], most: int = 30) -> html.Ul:
    rest = [f"… and {len(lines) - most:,} more."] * (len(lines) > most)
    return html.Ul([html.Li(line) for line in [*lines[:most], *rest]], className="remarks")
