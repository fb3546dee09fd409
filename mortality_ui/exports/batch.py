"""`mortality-explorer run`: the same exports, with no browser and no server."""

import os
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import urlsplit

from flask import Flask

from mortality_core import DataError, SettingsError
from mortality_core.wording import listed, quoted
from mortality_ui.app.config import Config
from mortality_ui.app.discovery import pages_with_figures
from mortality_ui.execution.context import RequestContext, request_context
from mortality_ui.execution.workspace import Workspace
from mortality_ui.exports.cautions import without_warnings
from mortality_ui.exports.files.csv_file import csv_text
from mortality_ui.exports.files.pins import read_pins
from mortality_ui.exports.files.report import page_report, pins_report
from mortality_ui.exports.files.workbook import workbook
from mortality_ui.exports.sheets import chosen_sheet, main_table, sheets_of
from mortality_ui.exports.snapshot import take_snapshot
from mortality_ui.library.identity import EVERYONE
from mortality_ui.view.links import parse_link

_MAX_PINS_BYTES = 2**20


def run(link: str, out: Path, table: str | None, config: Config) -> list[str]:
    """Write `out`, whole or not at all, and give what the user should be told."""
    kind = out.suffix.lower()
    if kind not in (".xlsx", ".html", ".htm", ".csv"):
        raise SettingsError(f"--out cannot be {quoted(out.name)}. End it in .xlsx, .html or .csv.")
    if table is not None and kind != ".csv":
        raise SettingsError("--table chooses the table of a .csv file. Leave it out, or write one.")
    if not out.parent.is_dir():
        raise SettingsError(f"The folder {out.parent} does not exist. Make it, or choose another.")
    # Whoever can run this can read the store's files, so all of them are theirs to name.
    with request_context(
        Workspace(Flask(__name__), config), visitor=EVERYONE, without_jobs=True
    ) as context:
        if link.lower().endswith(".json") and "?" not in link:
            content, remarks = _from_pins(context, Path(link), kind)
        else:
            content, remarks = _from_link(context, link, kind, table)
    _write(out, content)
    return remarks


def _from_link(
    context: RequestContext, link: str, kind: str, table: str | None
) -> tuple[bytes, list[str]]:
    """The file for a link, and the remarks that go with it."""
    pages = pages_with_figures()
    path, parts = parse_link(link, pages)[0].path, urlsplit(link.strip())
    prefix = parts.path.rstrip("/").removesuffix(path)
    base = f"{parts.scheme}://{parts.netloc}{prefix}" if parts.netloc else ""
    view = take_snapshot(context, pages, link, base)
    notes = without_warnings(view.notes, view.every_warning)
    remarks = [view.sentence, *(f"Note: {note}" for note in notes)]
    if kind == ".csv":
        name = main_table(view) if table is None else table
        sheet = chosen_sheet(view, name)
        others = listed((other for other in sheets_of(view)[0] if other != name), 30)
        remarks.append(f"Wrote --table {name}: {sheet.title}. The others are {others}.")
        return csv_text(sheet.numbers).encode("utf-8-sig"), remarks + _warning_lines(sheet.warnings)
    problems = sheets_of(view)[1] if kind == ".xlsx" else view.problems
    remarks += [f"Not available, {name}: {why}" for name, why in problems.items()]
    content = workbook(view) if kind == ".xlsx" else page_report(view).encode()
    return content, remarks + _warning_lines(view.every_warning)


def _warning_lines(warnings: Iterable[str]) -> list[str]:
    """The warnings as they are printed. They come last, where the eye is."""
    return [f"Warning: {warning}" for warning in warnings]


def _from_pins(context: RequestContext, path: Path, kind: str) -> tuple[bytes, list[str]]:
    """The report of a file of pins, and its warnings."""
    if kind not in (".html", ".htm"):
        raise SettingsError("A file of pins gives a report. End --out in .html.")
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_PINS_BYTES)
    except OSError as error:
        raise DataError(f"{path} cannot be read ({error.strerror}). Check the path.") from None
    pages = pages_with_figures()
    text, problems, warnings = pins_report(context, pages, read_pins(content, pages), "")
    if problems:
        raise DataError("\n".join(problems))
    return text.encode(), _warning_lines(warnings)


def _write(out: Path, content: bytes) -> None:
    draft = out.with_name(f".{os.getpid()}.part")
    try:
        try:
            draft.write_bytes(content)
            draft.replace(out)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise DataError(
            f"{out} cannot be written ({error.strerror}). Close it if it is open, or choose "
            "another place."
        ) from None
