"""Which settings a piece of work reads, and so which of them can have shaped its numbers.

Whether a control is on the screen is no guide: one step's settings shape the next step's results,
and a control in view may bear on only one of the page's figures.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any, TypeVar

from mortality_ui.settings.model import Settings

S = TypeVar("S", bound=Settings)


def watched(settings: S, read: set[str], prefix: str = "") -> S:
    """A copy of the settings that adds to `read` the link key of each that is asked of it."""
    values, keys = dict(settings), {}
    for name, value in values.items():
        if isinstance(value, Settings):
            values[name] = watched(value, read, f"{prefix}{name}.")
        else:
            keys[name] = prefix + name
    copy: S = _watching(type(settings)).model_construct(**values)
    copy.__dict__.update(_keys=keys, _read=read)
    return copy


@cache
def _watching(model: Any) -> Any:
    """A subclass of the settings model that records which fields are read."""

    class Watching(model):  # type: ignore[misc]
        """The model, with `_keys` giving the link key of each field that `_read` is told of."""

        def __getattribute__(self, name: str) -> Any:
            own = object.__getattribute__(self, "__dict__")
            if name in own.get("_keys", ()):
                own["_read"].add(own["_keys"][name])
            return object.__getattribute__(self, name)

        def model_dump(self, **options: Any) -> Any:
            values = super().model_dump(**options)
            self._read.update(key for name, key in self._keys.items() if name in values)
            return values

        def model_copy(self, *, update: Mapping[str, Any] | None = None) -> Any:
            """A copy that does not watch the fields in `update`, which are not the user's."""
            keys = {name: key for name, key in self._keys.items() if name not in (update or ())}
            copy = super().model_copy(update=update)
            copy.__dict__["_keys"] = keys
            return copy

    return Watching
