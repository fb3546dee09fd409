"""Write made-up populations as people and their programs do."""

import csv
import io
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xlsxwriter
import xlwt


def saved(folder, **texts):
    """Text files, named by keyword with `_` before the extension."""
    paths = [folder / ".".join(name.rsplit("_", 1)) for name in texts]
    for path, text in zip(paths, texts.values(), strict=True):
        lines = text.removeprefix("\n").rstrip(" ").split("\n")
        path.write_text("\n".join(line.lstrip(" ") for line in lines), encoding="utf-8")
    return paths


def write_workbook(path, sheets):
    """`sheets` holds rows by name. The format follows the extension."""
    if path.suffix == ".ods":
        with pd.ExcelWriter(path, engine="odf") as book:
            for name, rows in sheets.items():
                pd.DataFrame(map(pd.Series, rows)).to_excel(
                    book, sheet_name=name, header=False, index=False
                )
        return path
    book = xlwt.Workbook() if path.suffix == ".xls" else xlsxwriter.Workbook(path)
    for name, rows in sheets.items():
        sheet = (book.add_sheet if path.suffix == ".xls" else book.add_worksheet)(name)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                if cell != "":
                    sheet.write(row, column, cell)
    book.save(path) if path.suffix == ".xls" else book.close()
    return path


@dataclass(frozen=True)
class Dialect:
    format: str = "csv"
    separator: str = ","
    decimal: str = "."
    thousands: str = ""
    encoding: str = "utf-8"
    line_end: str = "\n"
    missing: str = ""
    quoting: int = csv.QUOTE_MINIMAL
    case: str = "lower"
    age: str = "{}"
    infant: str = ""
    open_age: str = "{}+"
    sexes: tuple = ("female", "male")
    measures: tuple = ("deaths", "exposure")
    trimmings: bool = False
    """A title, blank rows, totals and a footer."""

    def word(self, text):
        return getattr(text, self.case)()

    def age_label(self, age, data):
        if age == data.open_age:
            return self.open_age.format(age)
        if age == 0 and self.infant:
            return self.infant
        return age if self.age == "{}" else self.age.format(age)

    def text(self, cell):
        if not isinstance(cell, float):
            return cell
        marks = {ord(","): self.thousands, ord("."): self.decimal}
        return f"{cell:,.2f}".translate(marks)

    def write(self, folder, tables):
        """`tables` holds rows by name: one sheet each, or one file each."""
        if self.format == "parquet":
            for name, (header, *rows) in tables.items():
                frame = pd.DataFrame(rows, columns=list(map(str, header)))
                texts = frame.columns[frame.dtypes == "object"]
                frame.astype(dict.fromkeys(texts, str)).to_parquet(folder / f"{name}.parquet")
            return sorted(folder.iterdir())
        tables = {name: self._trimmed(rows) for name, rows in tables.items()}
        if self.format != "csv":
            return [write_workbook(folder / f"book.{self.format}", tables)]
        for name, rows in tables.items():
            text = io.StringIO()
            options = {"lineterminator": self.line_end, "quoting": self.quoting}
            writer = csv.writer(text, delimiter=self.separator, **options)
            writer.writerows([map(self.text, row) for row in rows])
            (folder / f"{name}.csv").write_bytes(text.getvalue().encode(self.encoding))
        return sorted(folder.iterdir())

    def _trimmed(self, rows):
        header, *body = [[self.missing if c != c else c for c in row] for row in rows]
        if not self.trimmings:
            return [header, *body]
        total = ["Total" if not isinstance(cell, float) else 1234.5 for cell in rows[1]]
        title, footer = ["Table 3: Région de l’Est, by age"], ["Source: made up, 12 May 2021"]
        return [title, [], header, *body[:2], [], *body[2:], total, [], footer]


def laid_out(populations, layout, dialect):
    """Tables by name, for `populations` by (name, sex)."""
    word = dialect.word
    sexes = dict(zip(("female", "male"), map(word, dialect.sexes), strict=True))
    measures = dict(zip(("deaths", "exposure"), map(word, dialect.measures), strict=True))
    records = [
        {
            "country": name,
            "sex": sexes[sex],
            "year": year,
            "age": dialect.age_label(age, data),
            "measure": measures[what],
            "value": float(getattr(data, what).loc[age, year]),
        }
        for (name, sex), data in populations.items()
        for what in measures
        for year in data.years
        for age in data.ages
    ]
    across, apart = layout
    down = [
        key for key in ("country", "sex", "year", "age", "measure") if key not in across + apart
    ]
    cells = {}
    for record in records:
        table, row, column = (tuple(record[k] for k in keys) for keys in (apart, down, across))
        cells.setdefault(table, {}).setdefault(row, {})[column] = record["value"]
    tables = {}
    for table, rows in cells.items():
        columns = list(dict.fromkeys(column for row in rows.values() for column in row))
        headings = [
            c[0] if len(c) == 1 else " ".join(map(str, c)) or word("value") for c in columns
        ]
        body = [[*row, *(own.get(c, np.nan) for c in columns)] for row, own in rows.items()]
        tables[" ".join(table) or "table"] = [[*map(word, down), *headings], *body]
    return tables
