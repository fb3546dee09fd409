"""Responses that hold a user's own data or text, which nothing may cache or take for a page."""

from io import BytesIO

from flask import Response, render_template_string, send_file

from mortality_core.data.long_table import escape_formula
from mortality_core.data.standard_table import StandardTable
from mortality_core.portfolio.lives import Portfolio
from mortality_core.readers.tables.xtbml import as_xtbml
from mortality_ui.library.store.formats.records import StoredRecord

_PAGE = """<!doctype html><html lang="en"><meta name="viewport" content="width=device-width">
<title>Mortality Explorer</title><link rel="icon" href="data:,">
<style>
:root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif }
main { max-width: 24em; margin: 18vh auto; padding: 0 1em }
input, button { display: block; box-sizing: border-box; width: 100%; margin: .3em 0 1em;
  padding: .5em; font: inherit; border: 1px solid #868e96; border-radius: 4px }
button { background: #1971c2; border: 0; color: white; font-weight: 600; cursor: pointer }
</style>
<main><h1>Mortality Explorer</h1><p role="status">{{ message }}</p>
{% if asks_password %}<form method="post"><label>Password
<input type="password" name="password" autocomplete="current-password" required autofocus></label>
<button>Sign in</button></form>
{% else %}<p><a href="{{ request.script_root }}/">Go to the start</a></p>{% endif %}</main>"""
_UNSAFE = str.maketrans(dict.fromkeys('/\\:*?"<>|', "_"))


def download(content: bytes, name: str, mimetype: str) -> Response:
    """A file to be saved, under a name that every system allows."""
    name = name.translate(_UNSAFE)
    return private(send_file(BytesIO(content), mimetype, as_attachment=True, download_name=name))


def csv_download(text: str, name: str) -> Response:
    """A CSV file to be saved."""
    # Excel takes a file for UTF-8 only if it is marked.
    return download(text.encode("utf-8-sig"), name, "text/csv")


def plain_text(message: str, status: int) -> Response:
    """A message that no browser will take for HTML."""
    return private(Response(message, mimetype="text/plain"), status)


def plain_page(message: str, status: int, *, asks_password: bool = False) -> Response:
    """A small page with a message, for when the app itself cannot be shown."""
    page = render_template_string(_PAGE, message=message, asks_password=asks_password)
    return private(Response(page), status)


def private(response: Response, status: int = 200) -> Response:
    """The response, with that status, marked so that nothing caches it or guesses its type."""
    response.status_code = status
    response.headers.update({"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"})
    return response


def record_download(record: StoredRecord, stem: str) -> Response:
    """A portfolio, histories, a table or a scale, as a file that reads back as the same."""
    if isinstance(record, StandardTable):
        return download(as_xtbml(record), f"{stem}.xml", "application/xml")
    table = record.records.as_file() if isinstance(record, Portfolio) else record.as_file()
    for column in table.select_dtypes("category"):
        table[column] = table[column].cat.rename_categories(escape_formula)
    return csv_download(table.to_csv(index=False), f"{stem}.csv")
