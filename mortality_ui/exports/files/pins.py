"""The file of pinned views. The browser keeps its own pins in the same form."""

import json
from typing import Literal

from pydantic import BaseModel, Field, ValidationError

from mortality_core import DataError, SettingsError
from mortality_core.wording import quoted
from mortality_ui.view.links import MAX_LINK, Pages, parse_link

KIND, VERSION = "mortality-explorer-pins", 1
MAX_PINS = 100
_CURE = "Choose a file made with Save as a file, under Pinned views."


class Pin(BaseModel, extra="forbid"):
    """A saved view: a link, with a title and the panel to present."""

    title: str = Field(max_length=200)
    link: str = Field(max_length=MAX_LINK)
    panel: str = ""
    """What is presented. By default, or if the link hides it, the first figure that is shown."""


class _PinsFile(BaseModel, extra="forbid"):
    """The whole of a file of pins."""

    kind: str
    format: Literal[1]
    pins: list[Pin] = Field(max_length=MAX_PINS)


def read_pins(content: bytes, pages: Pages) -> list[Pin]:
    """The pins in a file, each with a link to one of this server's pages. Raises DataError if any
    is unfit."""
    try:
        # From bytes, json finds the encoding that an editor may have changed.
        found = json.loads(content)
    except (ValueError, RecursionError):
        raise DataError(f"That file is damaged, or is not a file of pins. {_CURE}") from None
    if not isinstance(found, dict) or found.get("kind") != KIND:
        raise DataError(f"That is not a file of pins. {_CURE}")
    if isinstance(found.get("format"), int) and found["format"] > VERSION:
        raise DataError("Those pins were saved by a later version. Upgrade to open them.")
    try:
        pins = _PinsFile.model_validate(found).pins
    except ValidationError as error:
        first = error.errors()[0]
        place = " ".join(str(p + 1 if isinstance(p, int) else p) for p in first["loc"])
        raise DataError(
            f"The file of pins is damaged at {quoted(place)}: {first['msg']}. {_CURE}"
        ) from None
    return [_checked(pin, pages) for pin in pins]


def _checked(pin: Pin, pages: Pages) -> Pin:
    """The pin with its link cut to a path and query, and with its panel named."""
    try:
        page = parse_link(pin.link, pages)[0]
    except SettingsError as error:
        raise DataError(f"The pin {quoted(pin.title)} cannot be opened. {error}") from None
    panels = [panel.id for panel in page.panels]
    if pin.panel not in ("", *panels):
        raise DataError(
            f"The pin {quoted(pin.title)} names the figure {quoted(pin.panel)}, which its page "
            f"lacks. Change it to one of {', '.join(panels)}."
        )
    query = pin.link.partition("#")[0].partition("?")[2]
    return Pin(title=pin.title, link=f"{page.path}?{query}", panel=pin.panel or panels[0])
