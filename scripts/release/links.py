"""The tables that a link gives, through the server's exports."""

import io
from typing import Any

import pandas as pd
from python_calamine import CalamineWorkbook

from scripts.release.digests import digest
from scripts.release.record import Record, read_list
from scripts.release.server import Server


def table_digest(server: Server, link: str, name: str, recorded: Any = None) -> Any:
    """A digest of the CSV file of the panel or table of this name."""
    table = pd.read_csv(io.BytesIO(server.export("table", link, subject=name)))
    first = table.iloc[:, 0]
    if pd.api.types.is_string_dtype(first):
        table = table.iloc[:, 1:].set_axis(pd.Index(first), axis=0)
    return digest(table, recorded)


def observe_links(server: Server) -> Record:
    """For each view in `programs/links.txt`, its link as Copy link spells it, and its tables."""
    observed: Record = {}
    for line in read_list("links.txt"):
        view, *wanted = line.split()
        link, every_table = _link_and_table_names(server, view)
        names = [table for each in wanted for table in (every_table if each == "*" else [each])]
        observed[link] = {name: table_digest(server, link, name) for name in names}
    return observed


def _link_and_table_names(server: Server, view: str) -> tuple[str, list[str]]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(server.export("workbook", view)))
    link = next(row[1] for row in book.get_sheet_by_name("About").to_python() if row[0] == "Link")
    tabs = [name for name in book.sheet_names if name not in ("About", "Python")]
    return str(link), [name.lower().replace(" ", "_") for name in tabs]
