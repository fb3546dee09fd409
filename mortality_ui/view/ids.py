"""Ids of the components that the server and the scripts in `assets` both address."""

from enum import StrEnum


class Id(StrEnum):
    """Components of which the app has one."""

    REQUEST = "request"
    RESPONSE = "response"
    OPENED = "opened"
    SENTENCE = "sentence"
    TABS = "tabs"
    SOURCE = "source"
    NOTICES = "notices"
    JOB = "job"
    JOB_TEXT = "job-text"
    JOB_PROGRESS = "job-progress"
    PIN_TITLE = "pin-title"
    SCREEN_REQUEST = "screen-request"
    SCREEN_RESPONSE = "screen-response"
    DROP = "drop"
    PASTED = "pasted"
    UPLOADING = "uploading"
    OUTCOME = "outcome"
    PREVIEW = "preview"
    LIBRARY = "library"
    LIBRARY_OUTCOME = "library-outcome"


class ComponentKind(StrEnum):
    """Kinds of component that a page has many of."""

    SETTING = "setting"
    TOGGLE = "toggle"
    ROWS = "rows"
    CONTROL = "control"
    READOUT = "readout"
    BUTTON = "button"
    PANEL = "panel"
    TITLE = "title"
    CAPTION = "caption"
    CONTENT = "content"
    GRAPH = "graph"
    TABLE = "table"
    MESSAGE = "message"
    WARNINGS = "warnings"
    NOTES = "notes"
    NOTE_COUNT = "note-count"
    SOURCE = "source"
    MENU = "menu"
    LINK = "link"
    STEP = "step"
    CHOICE = "choice"

    def of(self, key: object) -> dict[str, object]:
        """The pattern-matching id of the component of this kind with that key."""
        return {"part": self.value, "key": key}
