"""A page's tabs. Each panel names its own, and a tab is addressed by any panel that it holds.

So a link or a pin finds its panel however the tabs are later named or regrouped.
"""

from dataclasses import dataclass
from typing import Any

from mortality_ui.page import Page, Panel
from mortality_ui.shared.settings.selection import Selection
from mortality_ui.text.prose import element


@dataclass(frozen=True)
class Tabs:
    """The tabs that hold some panel under the present settings, and which one is open."""

    panels: dict[str, list[Panel[Any]]]
    """By label, in the order of the page."""
    open_label: str

    @classmethod
    def of(cls, page: Page[Any], settings: Selection, panel_id: object) -> "Tabs":
        """The tab that holds the panel is open or, if no such tab is there, the first."""
        panels: dict[str, list[Panel[Any]]] = {}
        for panel in page.panels:
            if panel.shown(settings):
                panels.setdefault(panel.tab, []).append(panel)
        wanted = next((panel.tab for panel in page.panels if panel.id == panel_id), None)
        return cls(panels, wanted if wanted in panels else next(iter(panels), ""))

    @property
    def open_ids(self) -> list[str]:
        return [panel.id for panel in self.panels.get(self.open_label, ())]

    @property
    def address(self) -> str:
        """The panel by which a link names the open tab. Empty for the first, which needs none."""
        is_first = self.open_label == next(iter(self.panels), "")
        return "" if is_first else self.open_ids[0]

    def buttons(self) -> list[Any]:
        """The row of tabs, for `assets/tabs.js`. A single tab needs none."""
        if len(self.panels) < 2:
            return []
        return [self._button(label, panels[0].id) for label, panels in self.panels.items()]

    def _button(self, label: str, panel_id: str) -> dict[str, Any]:
        is_open = label == self.open_label
        marks = {"aria-selected": str(is_open).lower(), "data-command": "tab"}
        return element(
            "button",
            label,
            role="tab",
            tabIndex=0 if is_open else -1,
            **marks | {"data-subject": panel_id},
        )
