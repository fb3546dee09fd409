"""Add what this version releases to the record in `tests/compatibility/record`.

Run `python -m scripts.record_release` at each release, after adding new results and pages to the
lists in `tests/compatibility/programs`, and a file of any new format to `stored`. No entry is ever
overwritten or dropped. When a wrong result has been corrected, delete its entry by hand, run this,
and say why in the commit.
"""

import tempfile
from pathlib import Path

from scripts.release.interfaces import observe_commands, observe_routes
from scripts.release.links import observe_links
from scripts.release.record import Record, extend_record
from scripts.release.results import observe_results, observe_scripts
from scripts.release.server import running_app
from scripts.release.signatures import public_signatures
from scripts.release.stores import copy_stores, observe_library


def main() -> None:
    _add("signatures", public_signatures())
    values, attributes = observe_results()
    _add("values", values)
    _add("attributes", attributes)
    _add("scripts", observe_scripts())
    _add("commands", observe_commands())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _add("routes", observe_routes(folder / "routes"))
        with running_app(folder / "empty") as server:
            _add("links", observe_links(server, "links.txt"))
        copy_stores(folder)
        with running_app(folder, "--single-user") as server:
            _add("stored", observe_library(server))
            _add("stored-links", observe_links(server, "stored-links.txt"))


def _add(name: str, observed: Record) -> None:
    print(f"{name}: {extend_record(name, observed)} new")


if __name__ == "__main__":
    main()
