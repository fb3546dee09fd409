"""The files that hold what has been released."""

import json
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parents[2] / "tests" / "compatibility"
Record = dict[str, dict[str, Any]]
"""By subject, such as a function or a link, its entries by name."""


def read_record(name: str) -> Record:
    path = FOLDER / "record" / f"{name}.json"
    record: Record = json.loads(path.read_text(encoding="utf-8"))
    return record


def extend_record(name: str, observed: Record) -> int:
    """Add the entries that the record lacks, and return their number. None is changed."""
    path = FOLDER / "record" / f"{name}.json"
    record = read_record(name) if path.exists() else {}
    added = 0
    for subject, entries in observed.items():
        known = record.setdefault(subject, {})
        new = {key: entry for key, entry in entries.items() if key not in known}
        known |= new
        added += len(new)
    path.write_text(_one_entry_a_line(record), encoding="utf-8")
    return added


def read_list(name: str) -> list[str]:
    """The lines of a list of things to observe, without comments and blanks."""
    lines = (FOLDER / "programs" / name).read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def _one_entry_a_line(record: Record) -> str:
    def text(value: object) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    subjects = []
    for subject, entries in record.items():
        lines = ",".join(f"\n  {text(key)}: {text(entry)}" for key, entry in entries.items())
        subjects.append(f"{text(subject)}: {{{lines}\n}}")
    return "{\n" + ",\n".join(subjects) + "\n}\n"
