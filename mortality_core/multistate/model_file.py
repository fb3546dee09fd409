"""The file of a model: JSON with a format version. Nothing in it is run."""

import json
from collections.abc import Sequence
from typing import Any

from mortality_core.errors import DataError, SettingsError
from mortality_core.multistate.transitions import Transition

KIND, VERSION = "mortality-explorer-state-model", 1
_FIELDS = ("from", "to", "intensity", "values", "by_duration")
_CURE = "Choose a file made with Save the model."


def model_text(transitions: Sequence[Sequence[Any]], settings: dict[str, str] | None = None) -> str:
    """The text of a model's file. `settings` are a page's, spelled as in its link."""
    checked = [Transition.checked(each) for each in transitions]
    for each in checked:
        if each.has_defined_law:
            raise SettingsError(
                f"The model cannot be saved: {each.name} follows a law of your own, "
                f"{each.kind!r}, and a file holds no code. Give that intensity as a table by age, "
                "or keep the Python that defines the model."
            )
    rows = [dict(zip(_FIELDS, each.as_given(), strict=False)) for each in checked]
    whole = {"kind": KIND, "format": VERSION, "transitions": rows, "settings": settings or {}}
    return json.dumps(whole, indent=1, ensure_ascii=False) + "\n"


def read_model_text(content: bytes) -> tuple[list[tuple[Any, ...]], dict[str, str]]:
    """The transitions and the page's settings in a model's file."""
    try:
        found = json.loads(content)
    except (ValueError, RecursionError):
        raise DataError(f"That file is damaged, or is not a model. {_CURE}") from None
    if not isinstance(found, dict) or found.get("kind") != KIND:
        raise DataError(f"That is not a model of states. {_CURE}")
    if isinstance(found.get("format"), int) and found["format"] > VERSION:
        raise DataError("That model was saved by a later version. Upgrade to open it.")
    rows, settings = found.get("transitions"), found.get("settings", {})
    if not (
        found.get("format") == VERSION
        and isinstance(rows, list)
        and all(isinstance(r, dict) and {*_FIELDS[:4]} <= r.keys() <= {*_FIELDS} for r in rows)
        and isinstance(settings, dict)
        and all(isinstance(value, str) for value in settings.values())
    ):
        raise DataError(f"The model’s file is damaged. {_CURE}")
    try:
        checked = [Transition.checked([row.get(name, ()) for name in _FIELDS]) for row in rows]
    except SettingsError as error:
        raise DataError(f"The model’s file is damaged. {error}") from None
    return [each.as_given() for each in checked], settings
