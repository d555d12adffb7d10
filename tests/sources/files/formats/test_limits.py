"""Files past a limit, each refused by a whole process that may use 5 s of CPU and 2 GB."""

import io
import subprocess
import zipfile

import pytest
import xlsxwriter

from myor.errors import InputError
from myor.sources.files.cells.columns import Column, Kind
from myor.sources.files.grid import InputFile
from myor.sources.files.tables.table import read_table
from tests.support.cli import MYOR

HEADER, ROW = b"date,rate\n", b"2024-03-04,3.00\n"
PAGE = b"<html><table><tr><th>date<th>rate"
COLUMNS = [Column("date", Kind.DATE), Column("rate", Kind.PERCENT)]


def workbook(row, count):
    """With no stated size, so that a parser must go through the rows to learn it."""
    empty, content = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(empty) as book:
        book.add_worksheet()
    start = b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData><row>'
    start += b'<c t="str"><v>date</v></c><c t="str"><v>rate</v></c></row>'
    with (
        zipfile.ZipFile(empty) as parts,
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name in parts.namelist():
            is_sheet = name.endswith("sheet1.xml")
            archive.writestr(
                name, start + row * count + b"</sheetData></worksheet>" if is_sheet else parts.read(name)
            )
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        pytest.param(lambda: HEADER + ROW + b"\n" * 60_000_000, "1,048,576 lines", id="blank lines"),
        pytest.param(lambda: PAGE + b"<tr></tr>" * 3_400_000, "200,000 rows", id="empty table rows"),
        pytest.param(
            lambda: workbook(b"<row>" + b"<c/>" * 900 + b"</row>", 11_500),
            "10,000,000 cells",
            id="cells",
        ),
        pytest.param(
            lambda: workbook(b"<row><c><v>1</v></c></row>", 300_000),
            "200,000 rows",
            id="sheet rows",
            marks=pytest.mark.slow,
        ),
        pytest.param(lambda: HEADER + ROW * 300_000, "200,000 rows", id="rows", marks=pytest.mark.slow),
        pytest.param(
            lambda: b"[[" + b"1," * 15_000_000 + b"1]]",
            "3,000,000 cells",
            id="values",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_file_past_a_limit_is_refused_quickly_in_little_memory(processes, tmp_path, content, limit):
    (file := tmp_path / "huge").write_bytes(content())
    capped = 'ulimit -t 5; ulimit -v 2097152; exec "$0" compute "$1" --benchmark MYOR'
    done = subprocess.run(["sh", "-c", capped, MYOR, file], capture_output=True, text=True)
    file.unlink()
    assert (done.returncode, f"has more than {limit}" in done.stderr) == (1, True), done.stderr


def test_the_empty_rows_that_a_spreadsheet_saves_are_within_the_limit():
    table = read_table(InputFile("f", HEADER + ROW + b",\n" * 5000), COLUMNS, max_rows=10)
    assert len(list(table.rows())) == 1


def test_cells_that_span_are_counted_as_they_are_met(monkeypatch):
    monkeypatch.setattr("myor.sources.files.formats.documents.MAX_DOCUMENT_CELLS", 5000)
    with pytest.raises(InputError, match="5,000 cells"):
        read_table(InputFile("f", PAGE + b"<tr><td colspan=900>" * 10), COLUMNS)
