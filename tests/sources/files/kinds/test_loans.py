from decimal import Decimal

import openpyxl
import pytest

from myor import InputError
from myor.interest import Loan
from myor.interest.terms import TERM_NAMES
from myor.sources.files.kinds.loans import TERMS, read_loans
from myor.sources.files.tables.table import InputFile, ReadingOptions
from tests.support.data import day

MARCH = Loan(day("2024-03-14"), day("2024-04-15"), Decimal(1_000_000))
HEADER, ROW = "id,start,end,notional", "a,2024-03-14,2024-04-15,1000000"


def book(text, warn=pytest.fail):
    return list(read_loans(InputFile("book.csv", text.encode()), ReadingOptions(warn=warn)))


def test_every_term_of_a_loan_has_a_column():
    assert tuple(column.name for column in TERMS) == TERM_NAMES[: len(TERMS)]


def test_an_empty_cell_is_the_default_and_a_zero_is_not():
    rows = book(f"{HEADER},floor,rate_decimals,rules\n{ROW},,,\n{ROW},0,0,ISDA\n")
    assert [row.loan for row in rows] == [MARCH, MARCH.replace(floor=0, rate_decimals=0, rules="isda")]


def test_headers_and_cells_as_a_treasury_writes_them():
    (row,) = book(
        "Loan ID;Start Date;End Date;Principal (RM);Margin (%);Lookback (days);Observation Shift\n"
        "007;14/03/2024;15/04/2024;1.000.000,00;1,25%;5;Yes\n"
    )
    assert (row.id, row.loan) == ("007", MARCH.replace(spread=Decimal("1.25"), lookback=5, shift=True))


def test_a_workbook_with_real_dates_and_a_percentage(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["id", "start", "end", "notional", "spread", "adjust"])
    workbook.active.append([17, MARCH.start, MARCH.end, 1e6, 0.0115, True])
    workbook.active["E2"].number_format = "0.00%"
    workbook.save(tmp_path / "book.xlsx")
    (row,) = read_loans(tmp_path / "book.xlsx")
    assert row == ("row 2", "17", MARCH.replace(spread=Decimal("1.15"), adjust=True), ())


def test_a_bad_row_has_all_its_faults_and_does_not_stop_the_rest():
    bad, good = book(f"{HEADER},shift\nb,2024-03-14,2024-04-31,,perhaps\n{ROW},\n")
    assert (bad.where, bad.loan, len(bad.faults)) == ("line 2", None, 3)
    assert good.loan == MARCH


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("sprad", "spread"),
        ("Spread (bps)", "spread"),
        ("lokback", "lookback"),
        ("lockout_period", "lockout"),
        ("delay_period", "payment_delay"),
        ("decimals", "rate_decimals"),
        ("rule", "rules"),
        ("adjusted", "adjust"),
    ],
)
def test_a_header_that_looks_like_an_option_is_refused(header, meant):
    with pytest.raises(InputError, match=f"looks like '{meant}'"):
        book(f"{HEADER},{header}\n{ROW},1\n")


def test_other_columns_are_named_in_a_warning():
    warnings = []
    (row,) = book(f"{HEADER},borrower,branch\n{ROW},Acme,Ipoh\n", warnings.append)
    assert row.loan == MARCH
    assert "ignored: 'borrower', 'branch'" in warnings[0]


def test_a_file_with_no_loans_is_refused():
    with pytest.raises(InputError, match="no loans"):
        book(f"{HEADER}\n")
