from decimal import Decimal

import openpyxl
import pytest

from myor import InputError, get_benchmark
from myor.books.book import read_loans, read_principals
from myor.books.calculators import Calculators
from myor.books.columns import TERMS
from myor.interest import Loan
from myor.sources.files.grid import InputFile
from myor.sources.files.options import ReadingOptions
from tests.support.data import bnm_history, day

MARCH = Loan(day("2024-03-14"), day("2024-04-15"), Decimal(1_000_000))
HEADER, ROW = "id,start,end,notional", "a,2024-03-14,2024-04-15,1000000"


def book(text, warn=pytest.fail):
    return list(read_loans(InputFile("book.csv", text.encode()), ReadingOptions(warn=warn)))


def test_every_term_of_a_loan_has_a_column():
    assert tuple(column.name for column in TERMS) == tuple(
        name for name in Loan.__struct_fields__ if name != "principals"
    )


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
    assert (row.name, row.loan) == ("row 2 ('17')", MARCH.replace(spread=Decimal("1.15"), adjust=True))


def test_a_bad_row_has_all_its_faults_and_does_not_stop_the_rest():
    bad, good = book(f"{HEADER},shift\nb,2024-03-14,2024-04-31,,perhaps\n{ROW},\n")
    assert (bad.line, bad.loan, len(bad.faults)) == (2, None, 3)
    assert good.loan == MARCH


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("sprad", "spread"),
        ("Spread (sen)", "spread"),
        ("lokback", "lookback"),
        ("lockout_period", "lockout"),
        ("delay_period", "payment_delay"),
        ("decimals", "rate_decimals"),
        ("rule", "rules"),
        ("adjusted", "adjust"),
        ("CAS (3M)", "adjustment_spread"),
        ("Celing", "ceiling"),
        ("Max Rate Cap", "cap"),
        ("Reset Frequency", "frequency"),
        ("Leg Day Count", "day_count"),
        ("Loan Currency", "currency"),
        ("PAYMENTDELY", "payment_delay"),
        ("Outstanding Balance", "notional"),
        ("Floating Index Name", "benchmark"),
        ("Deal Ccy ID", "currency"),
        ("Mark-up", "spread"),
        ("MARGINOVERRIDE", "spread"),
        ("Interest Period", "frequency"),
        ("Accrual Method", "averaging"),
        ("Max (%)", "ceiling"),
        ("Minimum", "floor"),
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


@pytest.mark.parametrize("headers", ["spread,Margin", "spread,Fixed Rate", "spread,Business Day Convention"])
def test_another_column_that_could_change_the_money_is_refused_until_it_is_set_aside(headers):
    text, other = f"{HEADER},{headers}\n{ROW},1,2\n", headers.split(",")[1]
    with pytest.raises(InputError, match=f"would be ignored: '{other}'.*--ignore-column '{other}'"):
        book(text)
    (row,) = read_loans(InputFile("book.csv", text.encode()), ReadingOptions(ignore_columns=[other]))
    assert row.loan == MARCH.replace(spread=1)


@pytest.mark.parametrize(
    "header",
    [
        "Payment Date", "Maturity Date", "Rate Fixing Date", "Payment Method", "Payment Account", "Credit Rating",
        "NPL Flag", "Manager", "Market", "Agency", "Product", "Status", "Tenor", "Accrued Interest", "Country",
        "Counterparty", "Capital Class", "Cost Centre", "Notes", "Principal Officer", "Customer Reference",
        "Customer Name", "Index No", "Max Tenor", "Interest Account", "Payment Terms Note",
    ],
)  # fmt: skip
def test_a_column_that_only_describes_does_not_stop_the_run(header):
    warnings = []
    assert [row.loan for row in book(f"{HEADER},{header}\n{ROW},x\n", warnings.append)] == [MARCH]
    assert f"ignored: '{header}'" in warnings[0]


def test_a_facilitys_terms_in_a_banks_words():
    (row,) = book(
        f"{HEADER},Payment Frequency,Averaging Method,CAS (%),Ceiling Profit Rate,Payment Roll,As At\n"
        f"{ROW},Semi-Annual,Compounded,0.05,12%,Modified Following,20 Mac 2024\n"
    )
    assert row.loan == MARCH.replace(
        frequency="6M",
        adjustment_spread=Decimal("0.05"),
        ceiling=12,
        payment_roll="modified_following",
        as_of=day("2024-03-20"),
    )


@pytest.mark.parametrize(
    ("header", "agrees", "differs", "fault"),
    [
        ("Ccy", ["MYR", "rm", ""], "USD", "currency is 'USD'"),
        ("Day Count", ["ACT/365", "Actual/365 (Fixed)", "A365F", "365"], "ACT/360", "by ACT/365 alone"),
        ("Basis", ["act/365"], "30/365", "by ACT/365 alone"),
        ("Rate Type", ["Floating"], "Fixed", "only a floating rate"),
        ("Cap (%)", ["", "n/a"], "5", "--column ceiling="),
        ("Reference Rate", ["myor", "-"], "3M KLIBOR", "no benchmark '3M KLIBOR'"),
        ("Index", ["MYOR", "17"], "OPR", "no benchmark 'OPR'"),
        ("Benchmark Name", ["MYOR"], "OPR", "no benchmark 'OPR'"),
        ("Currency ID", ["MYR"], "SGD", "currency is 'SGD'"),
        ("Days in Year", ["365"], "360", "by ACT/365 alone"),
    ],
)
def test_a_value_passes_only_if_it_agrees_with_what_is_priced(header, agrees, differs, fault):
    calculators = Calculators(bnm_history(), get_benchmark, pytest.fail)
    *good, bad = book("\n".join([f"{HEADER},{header}", *(f"{ROW},{cell}" for cell in [*agrees, differs])]))
    assert [calculators.agreeing_with(row.attributes) for row in good] == [calculators.own] * len(agrees)
    with pytest.raises(InputError, match=fault):
        calculators.agreeing_with(bad.attributes)


@pytest.mark.parametrize(
    ("header", "cell", "refused"),
    [
        ("Notional (RM)", "1000", None),
        ("notional", "MYR 1000", None),
        ("notional", "$1000", None),
        ("Notional (USD)", "1000", "USD"),
        ("NotionalEUR", "1000", "EUR"),
        ("Notional (£)", "1000", "£"),
        ("Notional (RM)", "US$1000", "US$"),
        ("notional", "1000 €", "€"),
    ],
)
def test_a_currency_beside_the_notional_must_be_the_benchmarks(header, cell, refused):
    (row,) = book(f"start,end,{header}\n2024-03-14,2024-04-15,{cell}\n")
    fault = row.attributes.fault(get_benchmark("MYOR"))
    assert row.loan.notional == 1000
    assert (fault and fault.partition(", but")[0]) == (refused and f"The notional is in {refused!r}")


def test_a_change_of_principal_cannot_carry_a_new_spread():
    with pytest.raises(InputError, match=r"'Margin' looks like 'spread'.*only the new principal"):
        read_principals(InputFile("changes.csv", b"id,date,principal,Margin\na,2024-04-01,5,1.5\n"))


def test_a_file_with_no_loans_is_refused():
    with pytest.raises(InputError, match="no loans"):
        book(f"{HEADER}\n")


def test_a_row_may_name_its_benchmark_as_isda_does():
    calculators = Calculators(bnm_history(), get_benchmark, pytest.fail)
    (row,) = book(f"{HEADER},Floating Rate Index\n{ROW},MYR-MYOR-OIS Compound")
    assert calculators.agreeing_with(row.attributes) is calculators.own
