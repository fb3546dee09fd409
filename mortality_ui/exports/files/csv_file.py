"""One table as CSV."""

import csv
import io

from mortality_core.data.long_table import escape_formula, full_precision
from mortality_ui.figures.numbers import Numbers


def csv_text(numbers: Numbers) -> str:
    """The table at full precision, with no text that a spreadsheet would take for a formula."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in [numbers.headings, *numbers.rows()])
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        return escape_formula(value)
    return full_precision(value) if isinstance(value, float) else value
