"""Workbooks, tables and reports, as the browser gets them."""

import math

import numpy as np
import pytest

import mortality_core as mc
from mortality_ui.execution import context
from mortality_ui.figures.number_format import NumberFormat
from tests.ui.exports.reading import Report, body_of, book_of, rows_of, table_named
from tests.viewing import OWNER, PAGES, Tab, finish_jobs, unpacked

FLEDELIUS = "sex=male&ages=0-98&years=1974-1998&smoothing.neighbours=false"


def about(book):
    return {row[0]: row[1:] for row in book["About"].iter_rows(values_only=True)}


def lines_not_in(rows, figure, is_relative):
    """The names of the lines that have a value which no cell of the sheet has.

    A figure that `is_relative` draws limits as percentages off their estimate, in the same row.
    """
    numbers = [[v for v in row if isinstance(v, int | float)] for row in rows]
    if is_relative:
        numbers = [100 * (np.divide.outer(row, row).ravel() - 1) for row in numbers]
    written = np.concatenate(numbers).astype("f4")
    # On a log axis, a rate or a lower limit of 0 is drawn at the foot.
    foot = [unpacked(line["y"])[0] for line in figure["data"] if line.get("name") == "No deaths"]
    lacking = []
    for line in figure["data"]:
        is_mark = line.get("name") in (None, "", "Contours", "Off the scale", "No deaths")
        if is_mark or "z" in line or "bdata" not in line["y"]:
            continue
        values = unpacked(line["y"])
        values = values[np.isfinite(values)]
        if line.get("fill"):
            values = values[~np.isin(values, foot)]
        if not np.isin(values, written).all():
            lacking.append(line["name"])
    return lacking


@pytest.mark.slow
@pytest.mark.parametrize("path", PAGES)
def test_the_workbook_and_the_report_hold_what_the_screen_shows(ann, workspace, path):
    tab = Tab(workspace, f"{path}?sex=male&years=1980-2012").settle()
    link = tab.response["link"]
    book, report = (
        book_of(ann.export("workbook", link).data),
        Report(ann.export("report", link).data),
    )
    record = about(book)
    keys = {cell.value for cell in book["About"]["C"]}
    assert (record["Finding"][0], record["Link"][0]) == (tab.sentence, link)
    assert keys >= tab.controls.keys()
    assert tab.sentence in report.text
    figures = iter(report.figures)
    for panel, sheet in zip(tab.panels, book.worksheets[1:], strict=False):
        assert sheet["A1"].value == tab.text(f"title:{panel.id}")
        assert sheet.freeze_panes.endswith("4")
        for text in (sheet["A1"].value, *tab.notes(panel.id)):
            assert text in report.text
        _, *rows = body_of(sheet)
        if panel.is_table:
            shown = [
                [None if v != v or v == "" else v for v in row.values()]
                for row in tab.rows(panel.id)
            ]
            assert [list(row) for row in rows] == shown
            continue
        drawn = tab.figure(panel.id)["data"]
        assert [t.get("z", t["y"]) for t in next(figures)["data"] if isinstance(t["y"], dict)] == [
            t.get("z", t["y"]) for t in drawn if isinstance(t["y"], dict)
        ]
        # A crowd's dots are a picture of one number.
        if panel.id != "crowd":
            assert lines_not_in(rows, tab.figure(panel.id), is_relative=panel.id == "widths") == []
    assert not [tag for tag in report.tags if "src" in tag[1] or tag[0] == "link"]


def test_rates_are_exact_as_m_and_as_q_with_age_down_and_year_across(ann, danish_men):
    link = f"/surface?{FLEDELIUS}"
    book, wanted = book_of(ann.export("workbook", link).data), mc.smooth(danish_men).rates
    headings, *rows = body_of(book["m"])
    assert headings == ("Age", *range(1974, 1999))
    assert rows == list(wanted.itertuples(name=None))
    assert body_of(book["q"])[71][1] == pytest.approx(1 - math.exp(-wanted.loc[70, 1974]), 1e-14)
    assert body_of(book["Deaths"])[71][1] == danish_men.deaths.loc[70, 1974]
    assert (book["q"]["B4"].number_format, book["q"].freeze_panes) == ("0.000000", "B4")
    for name in "mq":
        written = rows_of(ann.export("table", link, subject=name).data)
        assert [tuple(map(float, row)) for row in written[1:]] == body_of(book[name])[1:]


def test_the_record_holds_the_data_the_seed_the_version_and_automatic_choices(ann):
    book = book_of(ann.export("workbook", "/bands?seed=77&replicates=200").data)
    record = about(book)
    women = mc.sample("denmark", sex="female")
    assert (record["Fingerprint"][0], record["Source"][0]) == (women.fingerprint, women.source)
    assert (record["Seed"][0], record["Replicates"][0]) == (77, 200)
    assert mc.__version__ in record["Version"][0]
    assert any(row[0] == "Note" and "Kannisto" in row[1] for row in book["About"].values)

    # Thirty-nine years are too few for cohorts, so the page chooses the period basis.
    record = about(book_of(ann.export("workbook", "/windows").data))
    assert record["Basis"] == ("Period", "basis", "The default for these data")


def test_a_name_stays_text(ann, awkward):
    name, link = awkward
    answer = ann.export("workbook", link)
    cells = [cell for sheet in book_of(answer.data) for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert not any(cell.hyperlink for cell in cells)
    assert any(str(cell.value).startswith(name) for cell in cells)
    assert not set(answer.headers["Content-Disposition"].partition("=")[2]) & set("<>\r\n'@=")

    report = Report(ann.export("report", link).data)
    assert name in report.text
    assert "b" not in dict(report.tags)


def test_a_name_in_a_figure_and_in_its_csv_stays_text(ann, awkward):
    name, link = awkward
    rival = f"/windows?others={link.partition('=')[2]}:male"
    rival += "&years=2000-2011&windows=3-5&horizon=2&to_age=90"
    headings = rows_of(ann.export("table", rival, subject="others").data)[0]
    assert any(name in heading for heading in headings)
    assert not any(heading[0] in "=+-@" for heading in headings)
    report = Report(ann.export("report", rival).data)
    assert "</script>" not in str(report.figures[-1])
    assert len(report.figures) == sum(not panel.is_table for panel in PAGES["/windows"].panels)


def test_another_browser_cannot_export_an_upload(ann, bob):
    id = ann.keep(table_named("Atlantis"))
    link = f"/surface?population={id}"
    assert ann.export("workbook", link).status_code == 200
    for kind in ("workbook", "report", "python", "table", "data"):
        answer = bob.export(kind, link, subject=id if kind == "data" else "m")
        assert (answer.status_code, "Atlantis" in answer.text) == (400, False)
    answer = bob.export("pins", pins=[{"title": "Hers", "link": link, "panel": "map"}])
    assert answer.headers["X-Views-Missing"] == "1"
    assert "Atlantis" not in answer.text


def test_slow_work_goes_to_a_job_and_the_export_follows(ann, monkeypatch):
    monkeypatch.setattr(context, "MAX_REQUEST_SECONDS", 0)
    order = {"kind": "table", "owner": OWNER, "link": "/bands", "subject": "band"}
    assert ann.client.post("/_export", json=order).status_code == 202
    finish_jobs()
    assert len(rows_of(ann.export("table", "/bands", subject="band").data)) == 1 + 39


@pytest.mark.parametrize(
    ("kind", "link", "subject", "reason"),
    [
        ("workbook", "/nowhere", "", "There is no page"),
        ("workbook", "/bands?replicates=7", "", "replicates cannot be"),
        ("table", "/surface", "absent", "There is no table"),
        ("poster", "/surface", "", "not understood"),
    ],
)
def test_a_bad_order_gives_a_reason(ann, kind, link, subject, reason):
    answer = ann.export(kind, link, subject=subject)
    assert (answer.status_code, answer.mimetype) == (400, "text/plain")
    assert reason in answer.text


@pytest.mark.parametrize(
    ("notation", "value", "excel", "text"),
    [
        (",.0f", 12345.6, "#,##0", "12,346"),
        ("+.1%", -0.0123, "+0.0%;-0.0%;0.0%", "−1.2%"),
        (".3~r", 0.012345, "0.0000", "0.0123"),
        ("d", 2012, "0", "2012"),
    ],
)
def test_formats(notation, value, excel, text):
    found = NumberFormat.of(notation, [value])
    assert (found.excel, found.text(value)) == (excel, text)
