"""What tells one run from another: its settings in words, its mark, and its files' names."""

import hashlib
import re
from collections.abc import Collection, Iterable

from mortality_core.wording import brief
from mortality_ui.exports.cautions import NOT_CREDIBLE
from mortality_ui.exports.snapshot import Snapshot
from mortality_ui.settings.controls import Rows, Text, Toggle
from mortality_ui.settings.model import Entry
from mortality_ui.text.words import capitalised

_SAID_ELSEWHERE = ("population", "step")
"""The source line names the one, and the figure is the other."""
_MAX_VALUE_CHARACTERS = 400
_MAX_PART_BYTES = 60
"""Of each part of a file's name, so that the whole stays within 255."""


def label_of(key: str, entry: Entry) -> str:
    """A setting's name in an export. An editable table's label is advice, so its key names it."""
    if isinstance(entry.control, Rows):
        return _in_words(key.rpartition(".")[2])
    return entry.control.label


def value_of(entry: Entry) -> str:
    """A setting's whole value, in words."""
    if isinstance(entry.control, Toggle):
        return "yes" if entry.value else "no"
    if isinstance(entry.control, Text):
        return "; ".join(filter(None, map(str.strip, entry.value.splitlines())))
    return entry.control.display(entry.value, entry.domain)


def settings_in_words(view: Snapshot, keys: Collection[str]) -> list[tuple[str, list[str]]]:
    """The settings with these keys, to go under a picture: the page's own, each group's, and each
    editable table's rows."""
    groups: dict[str, list[str]] = {"": []}
    for key, entry in view.resolved.entries.items():
        if key not in keys or key in _SAID_ELSEWHERE:
            continue
        group, _, name = key.rpartition(".")
        if isinstance(entry.control, Rows):
            rows = (", ".join(filter(None, row)) for row in entry.value)
            groups[name] = [brief(row, _MAX_VALUE_CHARACTERS) for row in rows if row]
        elif value := brief(value_of(entry), _MAX_VALUE_CHARACTERS):
            groups.setdefault(group, []).append(f"{label_of(key, entry)}: {value}")
    return [(_in_words(name) or "Settings", pairs) for name, pairs in groups.items() if pairs]


def run_mark(view: Snapshot) -> str:
    """Six characters that are the same in every export of one link on the same data."""
    fingerprint = view.resolved.settings.data.fingerprint
    text = f"{view.page.path}?{view.resolved.query()}{fingerprint}"
    return hashlib.sha256(text.encode()).hexdigest()[:6]


def file_stem(view: Snapshot, about: str, keys: Collection[str], warnings: Iterable[str]) -> str:
    """An export's file name, without its suffix.

    It gives the data, the page, the changed settings, the run, any warning, and `about`.
    """
    changed = [
        _slug(f"{key.rpartition('.')[2]} {_short_value(entry)}")
        for key, entry in view.resolved.entries.items()
        if key in keys and key not in ("population", "sex") and not entry.is_default
    ]
    fitting: list[str] = []
    for each in changed:
        if len("-".join([*fitting, each]).encode()) < _MAX_PART_BYTES:
            fitting.append(each)
    said = " ".join(warnings)
    flag = NOT_CREDIBLE if NOT_CREDIBLE in said else "with warning" if said else ""
    who = view.source.partition(". ")[0]
    parts = [
        _shortened(_slug(who)),
        _slug(view.page.path) or "start",
        *fitting,
        run_mark(view),
        flag,
        _slug(about).encode()[:_MAX_PART_BYTES].decode(errors="ignore"),
    ]
    return "-".join(filter(None, map(_slug, parts)))


def _shortened(slug: str) -> str:
    """A long slug cut to its start and its last word, which is the sex."""
    if len(slug.encode()) <= _MAX_PART_BYTES:
        return slug
    start, _, last = slug.rpartition("-")
    start = start.encode()[: _MAX_PART_BYTES - 12].decode(errors="ignore")
    return f"{start}-{last.encode()[:11].decode(errors='ignore')}"


def _short_value(entry: Entry) -> str:
    if isinstance(entry.control, Rows | Text):
        return "edited"
    text = re.sub(r"^\d\. ", "", value_of(entry))
    return re.sub(r"^[−-]", "minus ", text).replace("%", "pc")


def _slug(text: str) -> str:
    """The text's letters and digits, and the points within numbers, joined by hyphens."""
    return "-".join(re.findall(r"(?:[^\W_]|(?<=\d)\.(?=\d))+", text.lower().replace("’", "")))


def _in_words(name: str) -> str:
    return capitalised(name.replace("_", " "))
