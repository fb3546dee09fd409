"""The browser's way to exports. `assets/exports.js` is their only client."""

import json
from collections.abc import Sequence
from typing import Literal
from urllib.parse import parse_qsl, urlencode

from flask import Flask, Response, jsonify, request
from pydantic import BaseModel, Field, ValidationError

from mortality_core import DataError, SettingsError
from mortality_core.data.long_table import csv_pieces
from mortality_core.wording import brief, counted
from mortality_ui.app.logs import report_fault
from mortality_ui.execution.context import PendingError, RequestContext, request_context
from mortality_ui.execution.workspace import Workspace
from mortality_ui.exports.cautions import without_warnings
from mortality_ui.exports.files.csv_file import csv_text
from mortality_ui.exports.files.pins import MAX_PINS, Pin, read_pins
from mortality_ui.exports.files.report import page_report, pins_report
from mortality_ui.exports.files.script import data_file, data_files, script
from mortality_ui.exports.files.workbook import workbook
from mortality_ui.exports.labels import file_stem, run_mark, settings_in_words
from mortality_ui.exports.sheets import chosen_sheet
from mortality_ui.exports.snapshot import Snapshot, take_snapshot
from mortality_ui.library.catalogue import PopulationRef, RecordRef
from mortality_ui.library.identity import visitor
from mortality_ui.library.responses import (
    csv_download,
    download,
    plain_text,
    private,
    record_download,
)
from mortality_ui.settings.model import resolve_settings
from mortality_ui.view.links import Pages, parse_link

_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class _ExportRequest(BaseModel):
    """What `assets/exports.js` sends. The field names are its protocol."""

    kind: Literal["workbook", "report", "table", "picture", "python", "data", "pins", "file"]
    owner: str = Field(min_length=16, max_length=64)
    link: str = ""
    subject: str = ""
    """The name of a table or a figure, or the id of a population."""
    base: str = Field("", max_length=500)
    pins: list[Pin] = Field([], max_length=MAX_PINS)


def add_export_routes(server: Flask, workspace: Workspace, pages: Pages) -> None:
    """Add the routes that make exports, and that read files of pins and pages' own files."""

    @server.post("/_export")
    def export() -> Response:
        """Answer with the export, or with 202 while jobs work on it: the browser asks again."""
        try:
            wanted = _ExportRequest.model_validate_json(request.get_data())
        except ValidationError:
            return plain_text("That export was not understood. Reload the page.", 400)
        try:
            with request_context(workspace, wanted.owner, visitor=visitor()) as context:
                return _export(wanted, context, pages)
        except PendingError as pending:
            if pending.delay and not pending.jobs:
                return plain_text(f"{pending.delay} Please try again in a minute.", 400)
            return private(jsonify(pending.jobs), 202)
        except (DataError, SettingsError) as refusal:
            return plain_text(str(refusal), 400)
        except Exception:
            return plain_text(report_fault(), 400)

    @server.post("/_pins")
    def open_pins() -> Response:
        try:
            pins = read_pins(request.get_data(), pages)
        except DataError as refusal:
            return plain_text(str(refusal), 400)
        return private(jsonify([pin.model_dump() for pin in pins]))

    @server.post("/_open")
    def open_file() -> Response:
        """The link to what a page's own file holds."""
        page = pages.get(request.args.get("page", ""))
        if not page or not page.file:
            return plain_text("That page opens no files. Reload it.", 400)
        try:
            return plain_text(f"{page.path}?{urlencode(page.file.read(request.get_data()))}", 200)
        except (DataError, SettingsError) as refusal:
            return plain_text(str(refusal), 400)


def _page_file(link: str, pages: Pages) -> Response:
    """The download of a page's own file, such as a model of states."""
    page, values = parse_link(link, pages)
    if not page.file:
        raise SettingsError("That page has no file of its own. Copy its link.")
    resolved = resolve_settings(page.settings, values, from_link=True, strict=True)
    text = page.file.write(resolved.settings, dict(parse_qsl(resolved.query(), True)))
    return download(text.encode(), f"{page.file.noun}.json", "application/json")


def _export(wanted: _ExportRequest, context: RequestContext, pages: Pages) -> Response:
    if wanted.kind == "file":
        return _page_file(wanted.link, pages)
    if wanted.kind == "pins":
        text, problems, warnings = pins_report(context, pages, wanted.pins, wanted.base)
        response = download(text.encode(), "pinned-views.html", "text/html")
        response.headers["X-Views-Missing"] = str(len(problems))
        return _with_warnings(response, warnings)
    if wanted.kind == "data" and wanted.subject not in context.catalogue.labels:
        return record_download(
            context.catalogue.load_record(RecordRef(wanted.subject)), wanted.subject
        )
    if wanted.kind == "data":
        sexes = context.catalogue.sexes(wanted.subject)
        populations = [context.catalogue.load(PopulationRef(wanted.subject, sex)) for sex in sexes]
        return csv_download("".join(csv_pieces(populations)), data_file(wanted.subject))
    panels = [wanted.subject] if wanted.kind in ("table", "picture") else None
    view = take_snapshot(context, pages, wanted.link, wanted.base, panels)
    if wanted.kind == "picture":
        return private(jsonify(_picture_texts(view, wanted.subject)))
    if wanted.kind == "table":
        sheet = chosen_sheet(view, wanted.subject)
        stem = file_stem(view, sheet.about, sheet.keys, sheet.warnings)
        return _with_warnings(csv_download(csv_text(sheet.numbers), f"{stem}.csv"), sheet.warnings)
    # A doubt about one rival among several is no verdict on the whole view.
    stem = file_stem(view, "", view.every_key, view.main_warnings)
    if wanted.kind == "python":
        labels = context.catalogue.labels | {
            each.id: context.catalogue.load_record(each).name for each in view.records
        }
        files = [[key, labels[key], name] for key, name in data_files(view).items()]
        return private(jsonify(code=script(view), files=files, name=f"{stem}.py"))
    if wanted.kind == "workbook":
        response = download(workbook(view), f"{stem}.xlsx", _WORKBOOK)
    else:
        response = download(page_report(view).encode(), f"{stem}.html", "text/html")
    return _with_warnings(response, view.every_warning)


def _picture_texts(view: Snapshot, panel: str) -> dict[str, object]:
    """What `assets/picture.js` writes around a figure, and the name of its file."""
    if panel not in view.contents:
        raise SettingsError("This page has no such figure. Reload it.")
    content, keys, warnings = view.contents[panel], view.keys[panel], view.warnings[panel]
    return {
        "title": content.title,
        "caption": content.caption,
        "warnings": warnings,
        "notes": without_warnings(content.notes, warnings),
        "settings": settings_in_words(view, keys),
        "source": f"{view.source} Mortality Explorer, run {run_mark(view)}.",
        "stem": file_stem(view, panel, keys, warnings),
    }


def _with_warnings(response: Response, warnings: Sequence[str]) -> Response:
    """The response, with what the browser must say as it saves the file. Proxies allow only short
    headers."""
    if warnings:
        rest = len(warnings) - 1
        text = brief(warnings[0], 300) + (f" And {counted(rest, 'more warning')}." if rest else "")
        response.headers["X-Warning"] = json.dumps(text)
    return response
