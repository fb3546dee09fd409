"""A panel's notes, ranked: warnings stay in sight, and routine notes fold away."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from mortality_core.wording import Caution, counted
from mortality_ui.text.prose import element, explained


@dataclass
class PageNotes:
    """Sees to it that a note is read once on the screen.

    A repeat is still sent, marked "said", for a figure that is presented alone.
    """

    sentence: str = ""
    said: set[str] = field(default_factory=set)

    def of_panel(
        self, notes: Iterable[str], terms: set[str]
    ) -> tuple[list[dict[str, Any]], list[dict[str, Any]], str]:
        """A panel's warnings and its routine notes as list items, and the label of the fold."""
        warnings, routine, count = [], [], 0
        for note in dict.fromkeys(notes):
            is_new = note not in self.said and note not in self.sentence
            self.said.add(note)
            if not is_new:
                routine.append(element("li", str(note), className="said"))
            elif isinstance(note, Caution):
                warnings.append(element("li", explained(note, terms)))
            else:
                routine.append(element("li", explained(note, terms)))
                count += 1
        return warnings, routine, counted(count, "note") if count else "Notes"
