"""Answers that hold a user's own data or text, which nothing may cache or take for a page."""

from io import BytesIO

from flask import Response, send_file

from mortality_core.data.long_table import as_text
from mortality_core.data.standard_table import StandardTable
from mortality_core.portfolio.lives import Portfolio
from mortality_core.readers.xtbml import as_xtbml
from mortality_ui.store.shelf import Thing

_UNSAFE = str.maketrans(dict.fromkeys('/\\:*?"<>|', "_"))


def download(content: bytes, name: str, mimetype: str) -> Response:
    name = name.translate(_UNSAFE)
    return private(send_file(BytesIO(content), mimetype, as_attachment=True, download_name=name))


def csv_download(text: str, name: str) -> Response:
    # Excel takes a file for UTF-8 only if it is marked.
    return download(text.encode("utf-8-sig"), name, "text/csv")


def plain_text(message: str, status: int) -> Response:
    return private(Response(message, mimetype="text/plain"), status)


def private(response: Response, status: int = 200) -> Response:
    response.status_code = status
    response.headers.update({"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"})
    return response


def held_download(thing: Thing, stem: str) -> Response:
    """In a form that reads back as the same."""
    if isinstance(thing, StandardTable):
        return download(as_xtbml(thing), f"{stem}.xml", "application/xml")
    table = thing.records.as_file() if isinstance(thing, Portfolio) else thing.as_file()
    for column in table.select_dtypes("category"):
        table[column] = table[column].cat.rename_categories(as_text)
    return csv_download(table.to_csv(index=False), f"{stem}.csv")
