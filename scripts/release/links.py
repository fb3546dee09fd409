"""The tables that a link gives, through the server's exports."""

import io
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from python_calamine import CalamineWorkbook

from scripts.release.digests import differences, digest
from scripts.release.record import Record, read_list
from scripts.release.server import Server


def table_digest(server: Server, link: str, name: str, recorded: Any = None) -> Any:
    """A digest of the CSV file of the panel or table of this name."""
    return csv_digest(server.export("table", link, subject=name), recorded)


def csv_digest(content: bytes, recorded: Any = None) -> Any:
    """A digest of a CSV file, whose first column names the rows if it holds text."""
    table = pd.read_csv(io.BytesIO(content))
    first = table.iloc[:, 0]
    if pd.api.types.is_string_dtype(first):
        table = table.iloc[:, 1:].set_axis(pd.Index(first), axis=0)
    return digest(table, recorded)


def link_differences(server: Server, link: str, tables: Mapping[str, Any]) -> Iterator[str]:
    """Each way in which the tables of a link depart from their recorded digests."""
    for name, recorded in tables.items():
        yield from differences(table_digest(server, link, name, recorded), recorded, name)


def observe_links(server: Server, list_name: str) -> Record:
    """For each view in a list in `programs`, its link as Copy link spells it, and its tables."""
    observed: Record = {}
    for line in read_list(list_name):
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
