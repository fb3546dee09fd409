"""A file's sheets, in whatever format its first bytes show. Its name is not trusted."""

from mortality_core.readers.formats.delimited import delimited_sheet
from mortality_core.readers.formats.files import File
from mortality_core.readers.formats.parquet import parquet_sheet
from mortality_core.readers.formats.sheet import Budget, NoTableError, Sheet
from mortality_core.readers.formats.text import as_utf8
from mortality_core.readers.formats.workbook import workbook_sheets
from mortality_core.readers.parsing.questions import ReadLog

_CURE = "Give the data as CSV, text, Excel or Parquet."
_OTHER_FORMATS = {
    b"%pdf": "a PDF document",
    b"<?xml": "an XML document",
    b"<!doctype": "a web page",
    b"<html": "a web page",
    b"<table": "a web page",
    b"{": "a JSON document",
    b"[{": "a JSON document",
    b"charset=": "a PC-Axis file",
}


def read_sheets(file: File, log: ReadLog, budget: Budget) -> list[Sheet]:
    raw = file.read()
    budget.spend(file.name, size=len(raw))
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return workbook_sheets(file, raw, budget)
    if raw.startswith(b"PAR1"):
        return [parquet_sheet(file, raw, budget)]
    raw, guessed = as_utf8(raw, log.answers.encoding)
    start = raw[:2000].lstrip().lower()
    if not start and not raw.strip():
        raise NoTableError(f"{file.name} is empty. Download or save it again.")
    for mark, kind in _OTHER_FORMATS.items():
        if start.startswith(mark):
            raise NoTableError(f"{file.name} is {kind}, not a table. {_CURE}")
    if start.count(0) > 2:
        raise NoTableError(f"{file.name} is not a table. {_CURE}")
    if guessed:
        log.note("not Unicode, so read as Windows-1252. That cannot change a number.", file.name)
    return [delimited_sheet(file, raw, budget)]
