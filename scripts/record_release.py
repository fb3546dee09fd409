"""Add what this version releases to the record in `tests/compatibility/record`.

Run `python -m scripts.record_release` at each release, after adding new results and pages to the
lists in `tests/compatibility/programs`. No entry is ever overwritten or dropped. When a wrong
result has been corrected, delete its entry by hand, run this, and say why in the commit.
"""

import tempfile
from pathlib import Path

from scripts.release.links import observe_links
from scripts.release.record import Record, extend_record
from scripts.release.results import observe_results
from scripts.release.server import serving
from scripts.release.signatures import public_signatures


def main() -> None:
    _add("signatures", public_signatures())
    values, attributes = observe_results()
    _add("values", values)
    _add("attributes", attributes)
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder)) as server:
        _add("links", observe_links(server))


def _add(name: str, observed: Record) -> None:
    print(f"{name}: {extend_record(name, observed)} new")


if __name__ == "__main__":
    main()
