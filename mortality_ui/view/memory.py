"""The server's half of what a browser tab remembers. The other is `assets/memory.js`.

A tab keeps the settings that the user chose, in scopes. The bar is one scope, nested settings that
several pages have are one each, and the rest of a page's settings are under its path.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from mortality_ui.settings.model import PANEL_KEY, Settings, keys_of, nested_groups
from mortality_ui.shared.settings.selection import Selection

BAR = "bar"
TAB_KEY = "_tab"
"""In an address, between a click and the page's opening. No saved link has it."""


class Arrival(BaseModel):
    """How a tab came to a page."""

    number: int | None = None
    remembered: dict[str, dict[str, Any]] | None = None
    """By scope. None for a link that must mean exactly what it says."""
    changes: dict[str, Any] = {}
    """What the link that was clicked sets, over what is remembered."""

    @classmethod
    def in_query(cls, query: Mapping[str, object]) -> "Arrival":
        """The arrival that an address describes. One with no valid `_tab` is a plain link."""
        try:
            return cls.model_validate_json(str(query.get(TAB_KEY, "{}")))
        except ValidationError:
            return cls()

    def panel(self, path: str, query: Mapping[str, object]) -> object:
        """The panel whose tab is to be open: as a link names it, or as the page was left."""
        if self.remembered is None:
            return query.get(PANEL_KEY)
        return self.changes.get(PANEL_KEY, self.remembered.get(path, {}).get(PANEL_KEY))

    def recalled(self, scopes: Mapping[str, str]) -> dict[str, object]:
        """The remembered values that still count, of the keys in `scopes`."""
        remembered = dict(self.remembered or {})
        bar = remembered.get(BAR, {})
        if self.changes.get("population", bar.get("population")) != bar.get("population"):
            # A link to another population shows all of it.
            remembered[BAR] = {}
        return {
            key: remembered[scope][key]
            for key, scope in scopes.items()
            if key in remembered.get(scope, {}) and key not in self.changes
        }


def scopes_of(
    path: str, model: type[Settings], all_models: Iterable[type[Settings]]
) -> dict[str, str]:
    """The scope of each key of the page at `path`. `all_models` holds the settings of all pages."""
    uses = Counter(group for each in all_models for group in nested_groups(each))
    shared = {
        name: f"{name}:{kind.__name__}"
        for name, kind in nested_groups(model)
        if uses[name, kind] > 1
    }
    return {
        key: BAR if key in Selection.model_fields else shared.get(key.partition(".")[0], path)
        for key in keys_of(model)
    }
