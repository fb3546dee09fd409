"""Settings that name data, and what is said when those data are not there."""

from mortality_core.wording import brief, quoted
from mortality_ui.execution.context import catalogue
from mortality_ui.library.store.records import HISTORIES, LIVES, SCALE, TABLE
from mortality_ui.settings.controls import STORED_ID, Choice, Control

_RECORDS = {
    LIVES: "portfolio",
    HISTORIES: "set of life histories",
    TABLE: "standard table",
    SCALE: "improvement scale",
}


def references(control: Control, value: object) -> list[str]:
    """The ids of the populations and stored records that a control's value names."""
    if not isinstance(control, Choice):
        return []
    values = [str(each) for each in (value if isinstance(value, tuple) else [value])]
    return [each for each in values if control.names_populations or _record_kind(each)]


def why_missing(control: Control, id: str) -> str:
    """One sentence if the visitor has no such data, and otherwise "".

    Deleted and private data are not told apart, since that would say what others have.
    """
    if isinstance(control, Choice) and control.names_populations:
        labels = catalogue().labels
        if id in labels or id.rpartition(":")[0] in labels:
            return ""
        if STORED_ID.match(id):
            return (
                "A population that this view needs has been deleted, is private to someone else or "
                "is no longer shared: choose another, or ask its owner for a sharing link."
            )
        return (
            f"There is no population {quoted(brief(id, 40))} here: choose another, or load its "
            "files (on Your data, or by starting with --data)."
        )
    kind = _record_kind(id)
    if id in catalogue().held_labels(kind):
        return ""
    return (
        f"The {_RECORDS[kind]} that this view needs has been deleted or is private to someone "
        "else: choose another, or load it again on Your data."
    )


def _record_kind(id: str) -> str:
    kind, dash, _ = id.partition("-")
    return kind if dash and kind in _RECORDS else ""
