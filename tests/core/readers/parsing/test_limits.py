"""Past a limit the refusal is clear, and comes before the memory is taken."""

import gzip
import tracemalloc
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

import mortality_core as mc
from mortality_core.readers.parsing import limits
from tests.writing import saved

HEADER = "country,year,age,deaths,exposure\n"


def assert_refused_in_little_memory(path, message):
    tracemalloc.start()
    try:
        with pytest.raises(mc.DataError, match=message):
            mc.read_populations(path)
        assert tracemalloc.get_traced_memory()[1] < 20 * limits.MEGABYTE
    finally:
        tracemalloc.stop()


def test_a_huge_file_is_not_read(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    assert_refused_in_little_memory(tmp_path / "a.csv", "over 250 MB")


def test_archives_that_unpack_to_too_much(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2 * limits.MEGABYTE)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 3 * limits.MEGABYTE)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"0" * 50 * limits.MEGABYTE, 1))
    assert_refused_in_little_memory(tmp_path / "a.csv.gz", "over 2 MB")
    for name, sizes, message in (("one", [50], "over 2 MB"), ("many", [1] * 50, "3 MB unpacked")):
        with zipfile.ZipFile(tmp_path / f"{name}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for number, size in enumerate(sizes):
                archive.writestr(f"{number}.csv", b"a" * size * limits.MEGABYTE)
        assert_refused_in_little_memory(tmp_path / f"{name}.zip", message)


def test_a_zips_names_are_never_paths(tmp_path):
    (tmp_path / "in").mkdir()
    with zipfile.ZipFile(tmp_path / "in" / "a.zip", "w") as archive:
        archive.writestr("../out.csv", HEADER + "A,2000,64,1,100")
    assert mc.read_population(tmp_path / "in" / "a.zip").name == "A"
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a.zip", "in"]


def test_a_workbook_with_a_cell_in_its_far_corner_does_not_end_the_process(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "age")
        sheet.write("XFD1048576", 1)
    assert_refused_in_little_memory(tmp_path / "a.xlsx", "stray cells far from the data")


def test_a_small_parquet_file_of_very_many_rows(tmp_path):
    column = pa.chunked_array([pa.repeat(pa.scalar(1, pa.int8()), 10**6)] * 7)
    pq.write_table(
        pa.table(dict.fromkeys(["year", "age", "deaths", "exposure"], column)),
        tmp_path / "a.parquet",
    )
    assert_refused_in_little_memory(tmp_path / "a.parquet", "25,000,000 cells")


def test_a_few_rows_that_span_vast_grids(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "GRID_CELLS", 200_000)
    rows = (
        f"C{n},{year},{age},1,100\n" for n in range(400) for year, age in ((1500, 0), (2200, 130))
    )
    (path,) = saved(tmp_path, a_csv=HEADER + "".join(rows))
    assert_refused_in_little_memory(path, "ages or years far from the rest")


def test_too_many_populations(tmp_path):
    rows = (f"C{n},2000,64,1,100\n" for n in range(limits.POPULATIONS + 1))
    assert_refused_in_little_memory(
        *saved(tmp_path, a_csv=HEADER + "".join(rows)), "over 500 populations"
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"%PDF-1.7", "is a PDF document"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is not a table"),
        (b"<html><table>", "is a web page"),
        (b"PK\x03\x04 cut short", "damaged or cut short"),
        (b"year,age,deaths,exposure\n", "no table with ages or years"),
    ],
)
def test_what_is_no_table_is_named(tmp_path, content, message):
    (tmp_path / "a.xls").write_bytes(content)
    with pytest.raises(mc.DataError, match=message):
        mc.read_population(tmp_path / "a.xls")


def test_one_endless_line(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"1," * 4_300_000)
    assert_refused_in_little_memory(tmp_path / "a.csv", "has a line of over 4 MB")
