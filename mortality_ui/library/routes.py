"""Uploads, downloads and sharing links. They stream, where a callback would hold all in memory."""

import datetime

from flask import Flask, Response, redirect, request
from werkzeug.wrappers import Response as BaseResponse

import mortality_core as mc
from mortality_core.data.long_table import csv_pieces
from mortality_ui.library.identity import visitor, visitor_or_new
from mortality_ui.library.responses import (
    csv_download,
    plain_page,
    plain_text,
    private,
    record_download,
)
from mortality_ui.library.store.archive import archive_pieces
from mortality_ui.library.store.formats.data_sets import DATA_SETS
from mortality_ui.library.store.staging import MAX_BYTES, Staging
from mortality_ui.library.store.store import Store

UPLOAD, TEMPLATE, ARCHIVE = "/data/upload", "/data/template.csv", "/data/library.zip"


def download_path(id: str) -> str:
    """The path at which a kept item is downloaded."""
    return f"/data/download/{id}"


def sharing_path(id: str, key: str) -> str:
    """The path of a data set's sharing link."""
    return f"/data/shared/{id}/{key}"


def add_routes(server: Flask, store: Store, staging: Staging) -> None:
    """Add the routes of uploads, downloads, the archive, the template and sharing links."""

    @server.put(UPLOAD)
    def upload() -> BaseResponse:
        # A PUT, which no form can send, and which another site's script must ask leave for.
        request.max_content_length = max(request.content_length or 0, MAX_BYTES)
        try:
            if request.content_length is None:
                raise mc.DataError("The upload does not state its size. Use the Data page.")
            name = request.args.get("name", "")
            return plain_text(
                staging.add(visitor(), name, request.stream, request.content_length), 200
            )
        except mc.DataError as refusal:
            return plain_text(str(refusal), 400)

    @server.get(download_path("<id>"))
    def download(id: str) -> BaseResponse:
        try:
            item = store.get(visitor(), id)
            stem = item.name.strip(". ") or "data"
            if item.format.area == DATA_SETS:
                return csv_download("".join(csv_pieces(item.load())), f"{stem}.csv")
            return record_download(item.load(), stem)
        except mc.DataError as refusal:
            return plain_text(str(refusal), 404)

    @server.get(ARCHIVE)
    def archive() -> BaseResponse:
        if not (own := store.owned_by(visitor())):
            return plain_text("Your library is empty, so there is nothing to download.", 404)
        response = Response(archive_pieces(own), mimetype="application/zip")
        name = f"mortality-library-{datetime.date.today()}.zip"
        response.headers.set("Content-Disposition", "attachment", filename=name)
        return private(response)

    @server.get(TEMPLATE)
    def template() -> BaseResponse:
        sample = [mc.sample("simulated", sex=sex) for sex in ("female", "male")]
        rows = [data.select(ages=(60, 99), years=(2016, 2020)) for data in sample]
        return csv_download("".join(csv_pieces(rows)), "template.csv")

    @server.get(sharing_path("<id>", "<key>"))
    def accept(id: str, key: str) -> BaseResponse:
        try:
            store.follow_sharing_link(visitor_or_new(), id, key)
        except mc.DataError as refusal:
            return plain_page(str(refusal), 404)
        return redirect(f"{request.script_root}/surface?population={id}")
