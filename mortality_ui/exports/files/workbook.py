"""A view as an Excel workbook: a sheet that records how it was made, then one for each table."""

import io
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import xlsxwriter

from mortality_ui.exports import record
from mortality_ui.exports.cautions import without_warnings
from mortality_ui.exports.files.script import script
from mortality_ui.exports.labels import run_mark
from mortality_ui.exports.record import Percentage, Section
from mortality_ui.exports.sheets import ExportSheet, sheets_of
from mortality_ui.exports.snapshot import Snapshot
from mortality_ui.figures.number_format import NumberFormat
from mortality_ui.text.words import capitalised

_HEADER_ROW = 2
_ABOUT_WIDTHS = (34, 70, 34, 44, 34)
_MAX_TEXT = 32_767
_PRINTED_WIDTH = 180
"""In characters."""
_WARNING = {"bold": True, "font_color": "#A61E1E"}
_HEADER = {"bold": True, "bg_color": "#E7F1FB", "bottom": 1, "text_wrap": True, "valign": "bottom"}


class _ExactFloat(float):
    """A float that is written in full. XlsxWriter writes 16 digits, and a double needs up to 17."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).upper()


def workbook(view: Snapshot) -> bytes:
    """The view as an .xlsx file: the About sheet, its tables, and its Python."""
    file = io.BytesIO()
    named, problems = sheets_of(view)
    sheets = {_tab_name(name): sheet for name, sheet in named.items()}
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        writer = _Writer(book)
        writer.about(view.page.question, _sections(view, sheets, problems))
        for name, sheet in sheets.items():
            writer.table(name, sheet, view.source)
        writer.python(script(view))
    return file.getvalue()


def _tab_name(name: str) -> str:
    return name if name in ("m", "q") else capitalised(name.replace("_", " "))[:31]


def _sections(
    view: Snapshot, sheets: Mapping[str, ExportSheet], problems: Mapping[str, str]
) -> list[Section]:
    """The sections of the About sheet."""
    keys = view.every_key.union(*(sheet.keys for sheet in sheets.values()))
    of_sheets = (warning for sheet in sheets.values() for warning in sheet.warnings)
    warnings = list(dict.fromkeys([*view.every_warning, *of_sheets]))
    facts = [
        ("Finding", view.sentence),
        *(("Warning", warning) for warning in warnings),
        ("Link", view.link),
        ("Run", run_mark(view)),
        ("Version", record.made_with()),
        ("Seed", record.seeds(view)),
    ]
    notes = [("Note", note) for note in without_warnings(view.notes, warnings)]
    notes += [(f"{_tab_name(name)}: not available", why) for name, why in problems.items()]
    sections = [
        Section(view.page.name, (), facts),
        record.data_section(view),
        Section("Notes", (), notes or [("None",)]),
        *record.settings_sections(view, keys),
        Section("Sheets", (), [(name, sheet.title) for name, sheet in sheets.items()]),
        record.calculations_section(view),
        record.unused_section(view, keys),
    ]
    return [section for section in sections if section.rows]


class _Writer:
    """Adds sheets to an XlsxWriter workbook."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._style = cache(lambda **properties: book.add_format(properties))

    def about(self, title: str, sections: Iterable[Section]) -> None:
        tab = self._book.add_worksheet("About")
        tab.hide_gridlines(2)
        tab.set_landscape()
        tab.fit_to_pages(1, 0)
        for column, width in enumerate(_ABOUT_WIDTHS):
            tab.set_column(column, column, width)
        self._write_row(tab, 0, [title], bold=True, font_size=15)
        tab.freeze_panes(1, 0)
        row = 0
        for section in sections:
            row += 2
            self._write_row(
                tab, row, [section.title], bold=True, font_size=12, font_color="#1864AB"
            )
            if section.headings:
                row += 1
                self._write_row(tab, row, section.headings, **_HEADER)
            for values in section.rows:
                row += 1
                look = _WARNING if values[0] == "Warning" else {}
                self._write_row(
                    tab, row, values, text_wrap=True, valign="top", align="left", **look
                )
                _fit_row(tab, row, values, _ABOUT_WIDTHS)

    def table(self, name: str, sheet: ExportSheet, source: str) -> None:
        tab, numbers = self._book.add_worksheet(name), sheet.numbers
        unit = "" if numbers.unit in ("", sheet.title) else f"Unit: {numbers.unit}. "
        self._write_row(tab, 0, [sheet.title], bold=True, font_size=12)
        about = " ".join([*sheet.warnings, f"{unit}{sheet.caption}", source])
        self._write_row(
            tab, 1, [about], **(_WARNING if sheet.warnings else {"font_color": "#5A636C"})
        )
        rows = list(numbers.rows())
        columns = list(zip(*rows, strict=True)) or [()] * len(numbers.headings)
        widths = []
        for column, (heading, values, format) in enumerate(
            zip(numbers.headings, columns, NumberFormat.of_columns(numbers, columns), strict=True)
        ):
            side = "left" if column < numbers.labels else "right"
            self._write_cell(tab, _HEADER_ROW, column, heading, self._style(**_HEADER, align=side))
            style = self._style(num_format=format.excel, align=side, bold=column < numbers.labels)
            for row, value in enumerate(values, start=_HEADER_ROW + 1):
                self._write_cell(tab, row, column, value, style)
            widest = max(map(len, map(format.text, _extremes(values))), default=0)
            widths.append(2 + max(widest, min(len(str(heading)), 18), 6))
            tab.set_column(column, column, widths[-1])
        _fit_row(tab, _HEADER_ROW, numbers.headings, widths)
        tab.freeze_panes(_HEADER_ROW + 1, numbers.labels)
        tab.repeat_rows(_HEADER_ROW)
        tab.repeat_columns(0, numbers.labels - 1)
        tab.set_landscape()
        tab.fit_to_pages(math.ceil(sum(widths) / _PRINTED_WIDTH), 0)

    def python(self, text: str) -> None:
        tab = self._book.add_worksheet("Python")
        tab.hide_gridlines(2)
        tab.set_column(0, 0, 110)
        for row, line in enumerate(text.splitlines()):
            self._write_row(tab, row, [line], font_name="Consolas", font_size=10)

    def _write_row(self, tab: Any, row: int, values: Sequence[object], **style: object) -> None:
        for column, value in enumerate(values):
            own = {"num_format": "0.0###%"} if isinstance(value, Percentage) else {}
            self._write_cell(tab, row, column, value, self._style(**style, **own))

    def _write_cell(self, tab: Any, row: int, column: int, value: object, style: Any) -> None:
        # Never `write`, which makes formulas and links out of text.
        if isinstance(value, int | float) and math.isfinite(value):
            tab.write_number(row, column, _ExactFloat(value) if value % 1 else value, style)
        elif value is not None and (text := str(value)):
            cut = text if len(text) <= _MAX_TEXT else text[: _MAX_TEXT - 1] + "…"
            tab.write_string(row, column, cut, style)


def _fit_row(tab: Any, row: int, values: Sequence[object], widths: Sequence[int]) -> None:
    """Make a row tall enough for its wrapped text, which not every spreadsheet does itself."""
    lines = (len(textwrap.wrap(str(v), w - 2)) for v, w in zip(values, widths, strict=False))
    if (line_count := max(lines, default=1)) > 1:
        tab.set_row(row, min(15 * line_count, 409))


def _extremes(values: Sequence[object]) -> list[object]:
    """Those of a column's values that may be the widest."""
    numbers = [value for value in values if isinstance(value, int | float)]
    texts: list[object] = [value for value in values if isinstance(value, str)]
    return [*texts, min(numbers), max(numbers)] if numbers else texts
