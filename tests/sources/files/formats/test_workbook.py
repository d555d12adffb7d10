import io
import zipfile
from datetime import date, datetime
from decimal import Decimal

import pytest
import xlsxwriter

from myor.errors import InputError
from myor.sources.files.cells.columns import Column, Kind
from myor.sources.files.grid import InputFile
from myor.sources.files.options import DateOrder, ReadingOptions
from myor.sources.files.tables.table import read_table

COLUMNS = [Column("date", Kind.DATE, required=True), Column("rate", Kind.PERCENT), Column("id", Kind.TEXT)]
DAY = date(2022, 5, 13)


def workbook(rows, edit=lambda book, sheet: None, **settings):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "d/m/yy", **settings}) as book:
        sheet = book.add_worksheet("Rates")
        for number, row in enumerate([["date", "rate", "id"], *rows]):
            sheet.write_row(number, 0, row)
        edit(book, sheet)
    return InputFile("f.xlsx", content.getvalue())


def read(file, **options):
    return list(read_table(file, COLUMNS, ReadingOptions(**options)).rows())


@pytest.mark.parametrize(
    ("number", "number_format", "rate"),
    [
        (1.97, "General", "1.97"),
        (1.1 + 2.2, "0.00", "3.3"),
        (0.0197, "0.00%", "1.97"),
        (0.07, "0%", "7"),
        (1.97, '0.00"%"', "1.97"),
        (1.97, r"0.00\%", "1.97"),
        (1.97, "0.00_%", "1.97"),
        (1.974, "0.0", "1.974"),
    ],
)
def test_a_number_has_no_float_noise_and_follows_its_percent_format(number, number_format, rate):
    def write(book, sheet):
        sheet.write(1, 1, number, book.add_format({"num_format": number_format}))

    assert str(read(workbook([[DAY]], write))[0].values[1]) == rate


@pytest.mark.parametrize(("settings", "serial"), [({}, 44694), ({"date_1904": True}, 43232)])
def test_dates_in_either_system_as_cells_serials_or_text(settings, serial):
    days = [DAY, datetime.fromisoformat("2022-05-12T23:59:59.990"), serial, "13/05/2022"]
    assert [row.values[0] for row in read(workbook([[day] for day in days], **settings))] == [DAY] * 4


def test_a_numeric_id_is_text_without_a_point():
    assert read(workbook([[DAY, 1, 1001]]))[0].values[2] == "1001"


def test_a_formula_gives_its_saved_result_and_without_one_is_a_fault():
    def write(book, sheet):
        sheet.write_formula(1, 1, "=1+0.75", None, 1.75)
        sheet.write_formula(2, 1, "=1+0.75")
        sheet.write_formula(3, 1, "=1+0.75", None, "")

    saved, as_zero, as_nothing, zero = read(workbook([[DAY], [DAY], [DAY], [DAY, 0]], write))
    assert (saved.values[1], zero.values[1]) == (Decimal("1.75"), 0)
    assert "formula with no saved result" in as_zero.faults[0]
    assert as_nothing.faults == as_zero.faults


def test_a_cell_merged_downward_belongs_to_each_of_its_rows():
    rows = read(workbook([[DAY]] * 3, lambda book, sheet: sheet.merge_range("B2:B3", 1.25)))
    assert [row.values[1] for row in rows] == [Decimal("1.25"), Decimal("1.25"), None]


def test_dates_that_a_spreadsheet_has_half_swapped_are_refused():
    file = workbook([[date(2022, 12, 5)], ["13/05/2022"]])
    with pytest.raises(InputError, match="swaps day and month"):
        read(file)
    assert read(file, date_order=DateOrder.DMY)[1].values[0] == DAY


def test_two_sheets_that_fit_need_the_flag():
    def add_sheets(book, sheet):
        book.add_worksheet("Template").write_row(0, 0, ["date", "rate"])
        other = book.add_worksheet("Old")
        other.write_row(0, 0, ["date", "rate"])
        other.write_row(1, 0, [DAY, 2])

    file = workbook([[DAY, 1]], add_sheets)
    with pytest.raises(InputError, match=r"fit: 'Rates', 'Old'\. Choose one with --sheet"):
        read(file)
    assert [read(file, sheet=sheet)[0].values[1] for sheet in ("old", "1")] == [2, 1]
    with pytest.raises(InputError, match="no sheet 'New'"):
        read(file, sheet="New")


def test_a_small_file_that_unpacks_to_too_much_is_refused_unread(monkeypatch):
    monkeypatch.setattr("myor.sources.files.formats.workbook.MAX_UNPACKED_BYTES", 2**21)
    content = io.BytesIO(workbook([[DAY, 1]]).content)
    with (
        zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/padding.xml", "w") as member,
    ):
        member.write(bytes(2**21))
    with pytest.raises(InputError, match="unpacks to more than 2 MB"):
        read(InputFile("f.xlsx", content.getvalue()))


def test_a_download_cut_short_is_called_damaged():
    with pytest.raises(InputError, match="damaged workbook"):
        read(InputFile("f.xlsx", workbook([[DAY, 1]]).content[:2000]))
