"""Read exports back, with other libraries than those that wrote them."""

import csv
import io
import json
from html.parser import HTMLParser

import openpyxl

from tests.made_up import gompertz

WILD = "/forecast?forecast.model=m7&forecast.ages=0-98&rivals=blend&paths=200"
"""A model for old ages, fitted from birth: its forecast is not credible."""
NAMES = [
    '=HYPERLINK("#A1")',
    "+1+1",
    "-2",
    "@SUM(1)",
    "</script><b>&amp; 'x'",
    'a"""\\\r\nraise SystemExit #',
]


def table_named(name):
    text = io.StringIO()
    rows = [
        (name, "M", year, age, round(9000 * gompertz(age, year)), 9000)
        for year in range(2000, 2012)
        for age in range(60, 100)
    ]
    csv.writer(text).writerows([("country", "sex", "year", "age", "deaths", "exposure"), *rows])
    return text.getvalue()


def book_of(content):
    return openpyxl.load_workbook(io.BytesIO(content))


def body_of(sheet):
    """The headings, and then the rows."""
    return list(sheet.iter_rows(min_row=3, values_only=True))


def rows_of(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))


class Report(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.figures, self.text, self._open = [], [], "", None
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self._open = (tag, dict(attributes))
        self.tags.append(self._open)

    def handle_endtag(self, tag):
        self._open = None

    def handle_data(self, data):
        if self._open == ("script", {"type": "application/json"}):
            self.figures.append(json.loads(data))
        elif not self._open or self._open[0] not in ("script", "style"):
            self.text += data
