"""Books that state their units. Each is priced on both engines, which must print the same bytes."""

import random
import shlex
from decimal import Decimal

import pytest
import xlsxwriter

from myor import InputError, ReadingOptions
from myor.books import book
from myor.books.columnar import values
from myor.sources.files.grid import InputFile
from tests.support.cli import myor
from tests.support.data import DATA, ROOT

RATES = ROOT / "include/myor/sources/history/myor.csv"
PERIOD = "A,2025-01-15,2025-04-30"
PLAIN = {"notional": "1000000", "spread": "2.5", "interest": "15866.81"}


@pytest.fixture
def price(tmp_path, monkeypatch):
    def run(text, *flags, name="book.csv"):
        if text is not None:
            (tmp_path / name).write_text(text)
        results = []
        for smallest in (10**9, 0):
            monkeypatch.setattr(book, "SMALLEST_COLUMNAR_BYTES", smallest)
            loans = ("--loans", tmp_path / name, "--format", "csv")
            results.append(myor("interest", "--benchmark", "MYOR", "--rates", RATES, *loans, *flags))
        assert results[0] == results[1]
        return results[0]

    return run


def figures(done):
    return [{name: row[name] for name in PLAIN} for row in done.csv()]


def read(text, **said):
    options = ReadingOptions(**{"warn": pytest.fail, **said})
    return list(book.read_loans(InputFile("book.csv", text.encode()), options))


@pytest.mark.parametrize("name", ["scaled", "units-in-cells"])
def test_a_book_that_states_its_units_earns_what_a_plain_one_does(price, name):
    done = price((DATA / f"units/book-{name}.csv").read_text())
    assert (figures(done), "Warning" in done.stderr) == ([PLAIN], False)


def test_fractions_get_a_warning_whose_flags_both_work(price):
    text = (DATA / "units/book-fractions.csv").read_text()
    warned, mended = price(text), price(text, "--spread-unit", "fraction")
    assert (figures(warned)[0]["interest"], figures(mended)[0]) == ("8746.94", PLAIN)
    assert "--spread-unit fraction" in " ".join(warned.stderr.split())
    assert "fractions" not in mended.stderr + price(text, "--spread-unit", "percent").stderr


@pytest.mark.parametrize(
    ("term", "header", "cell", "value"),
    [
        *(("notional", each, "2500", 2_500_000) for each in [
            "Notional (RM'000)", "Notional RM’000", "NOTIONAL_RM000", "Principal ('000)", "Nominal (000s)",
            "Pokok (RM ribu)", "Principal in thousands", "notional_k", "Notional (x1,000)", "Notional MYR k",
        ]),
        *(("notional", each, "2.5", 2_500_000) for each in [
            "Notional (RM mil)", "Notional (RM'm)", "Notional RMm", "Pokok (RM juta)", "Pokok (dalam juta)",
            "Notional (MYR million)", "notional_mn", "Notional (MM)", "Notional (RM'000,000)", "NotionalMillions",
        ]),
        *(("notional", each, "0.0025", 2_500_000) for each in ["Notional (RM bn)", "Pokok (bilion)", "Notional RM'b"]),
        *(("notional", "notional", each, 2_500_000) for each in [
            "2.5m", "RM2.5 million", "RM 2.5 juta", "2500k", "2500 ribu", "0.0025bn", "2.5mn MYR", "MYR2.5M",
        ]),
        ("notional", "Notional (RM'000)", "2.5m", 2_500_000),
        ("notional", "Notional (RM'000)", "RM2500.00001", "2500000.01"),
        ("notional", "Notional (RM m)", "1.1000000000000001", 1_100_000),
        *(("spread", each, "125", "1.25") for each in [
            "Spread (bps)", "Margin bp", "margin_bps", "SpreadBps", "SPREADBPS", "Spread in basis points",
            "Margin (mata asas)", "Spread (bps p.a.)", "Spread [b.p.]",
        ]),
        *(("spread", "spread", each, "1.25") for each in ["125bp", "125 bps", "+125BPS", "125 bps p.a."]),
        ("spread", "Spread (bps)", "(12.5)", "-0.125"),
        ("spread", "Spread (bps)", "1.25%", "1.25"),
        ("spread", "Spread (fraction)", "0.0125", "1.25"),
        ("spread", "Margin (decimal)", "0.012500000000000002", "1.25"),
        ("spread", "Spread (%)", "0.05", "0.05"),
        ("spread", "spread", "5bp", "0.05"),
        ("adjustment_spread", "CAS (bps)", "11.93", "0.1193"),
        ("floor", "Floor (bps)", "0", 0),
        ("ceiling", "Kadar Siling (mata asas)", "1200", 12),
        *(("lookback", "lookback", each, 5) for each in ["5D", "5BD", "5 bd", "5 days", "5 business days", "5 hari"]),
        ("lockout", "Lockout (BD)", "2", 2),
        ("payment_delay", "Payment Delay (hari bekerja)", "2d", 2),
    ],
)  # fmt: skip
def test_a_unit_in_the_header_or_the_cell_is_honoured(term, header, cell, value):
    notional = ("", "") if term == "notional" else ("notional,", "1,")
    (row,) = read(f'id,start,end,{notional[0]}"{header}"\n{PERIOD},{notional[1]}"{cell}"')
    assert (row.faults, getattr(row.loan or row, term, None)) == ((), Decimal(value))


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (
            f"id,start,end,Amt 2025 ('000),Marge (bp)\n{PERIOD},1000,250",
            {"notional": 4, "spread": "Marge (bp)"},
        ),
        (f"id,start,end,Exposure RMm,x\n{PERIOD},1,2.5", {"notional": "Exposure RMm", "spread": "x"}),
        (f"id,start,end,notional,spread\n,,,RM'000,bps\n{PERIOD},1000,250", {}),
        (f"id,start,end,notional,spread\nUnit,date,date,RM juta,%\n{PERIOD},1,2.5", {}),
        (f"Loans over RM1 million, Schedule M\nid,start,end,notional,spread\n{PERIOD},1000000,2.5", {}),
        (f"Total in RM'000\nid,start,end,Notional (RM),spread\n{PERIOD},1000000,2.5", {}),
    ],
)
def test_a_unit_is_found_in_a_picked_column_and_in_a_row_under_the_header(text, columns):
    (row,) = read(text, columns=columns)
    assert (row.loan.notional, row.loan.spread) == (1_000_000, Decimal("2.5"))


@pytest.mark.parametrize(
    ("header", "role", "unit"),
    [
        ("Amount (lakh)", "notional", "lakh"),
        ("Amount (sen)", "notional", "sen"),
        ("Amount (B)", "notional", "b"),
        ("Amount (bps)", "notional", "bps"),
        ("Amount (ribu juta)", "notional", "juta and ribu"),
        ("Fee (RM'000)", "spread", "rm 000"),
        ("Fee (% per month)", "spread", "per month"),
        ("Fee (% or bps)", "spread", "percent and bps"),
        ("Notice (calendar days)", "lookback", "calendar"),
        ("Notice (weeks)", "lookback", "weeks"),
    ],
)
def test_a_unit_that_cannot_be_honoured_is_refused_in_a_picked_column(header, role, unit):
    with pytest.raises(InputError, match=f"states '{unit}', in which the {role} cannot be read"):
        read(f"id,start,end,{header},principal\n{PERIOD},1,1", columns={role: header})


@pytest.mark.parametrize(
    ("term", "cell"),
    [
        ("spread", "1.5m"),
        ("lookback", "1M"),
        ("lookback", "5 calendar days"),
        ("lookback", "5bp"),
        ("rate_decimals", "5D"),
    ],
)
def test_a_cell_in_the_wrong_unit_refuses_its_row(term, cell):
    (row,) = read(f"id,start,end,notional,{term}\n{PERIOD},1,{cell}")
    assert row.faults[0].startswith(f"{term} '{cell}' is not")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            f"Loan book (RM'000)\nid,start,end,notional\n{PERIOD},1000",
            "Write that column's unit in its header",
        ),
        (
            f"Margins in bps\nid,start,end,notional,margin\n{PERIOD},1,9",
            "Write that column's unit in its header",
        ),
        (f"id,start,end,notional,Unit\n{PERIOD},1,RM\n{PERIOD},1,RM million", "'RM million' on line 3"),
        (f"id,start,end,notional,spread,Quoted in\n{PERIOD},1,9,bps", "states a unit"),
        (f"id,start,end,notional,spread,Spread (bps)\n{PERIOD},1,1,100", "looks like 'spread'"),
        (
            '{"unit": "RM million", "loans": [{"start": "2025-01-15", "end": "2025-04-30", "notional": 1}]}',
            "states a unit",
        ),
    ],
)
def test_a_unit_that_is_stated_somewhere_else_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_unit_in_a_note_below_is_a_warning():
    warnings = []
    read(f"id,start,end,notional\n{PERIOD},1000\nNote: amounts in RM'000", warn=warnings.append)
    assert ["states a unit, but the header 'notional' states none" in each for each in warnings] == [True]


def test_a_scale_does_not_hide_a_foreign_currency(price):
    for header, cell in [("Notional (USDm)", "1"), ("notional", "USD1m"), ("Notional (US$'000)", "1000")]:
        assert "The notional is in 'US" in price(f"id,start,end,{header}\n{PERIOD},{cell}").stderr


def test_the_flag_serves_only_the_spreads_whose_header_states_no_unit(price):
    header = "id,start,end,notional,margin,CAS (%),ceiling"
    (row,) = price(f"{header}\n{PERIOD},1000000,250,0.1,12", "--spread-unit", "bp").csv()
    assert (row["spread"], row["adjustment_spread"], row["ceiling"]) == ("2.5", "0.1", "12")
    refused = price(f"id,start,end,notional,Margin (bps)\n{PERIOD},1,250", "--spread-unit", "fraction")
    assert (refused.status, "states another unit" in " ".join(refused.stderr.split())) == (2, True)


def test_a_workbook_that_only_shows_thousands_holds_the_whole_amount(price, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, ["id", "start", "end", "Notional (RM'000)", "spread"])
        for row, (amount, shown) in enumerate(
            [(10**6, "#,##0,"), (1000, "#,##0.00"), (10**6, '0.0,,"m"')], 1
        ):
            sheet.write_row(row, 0, PERIOD.split(","))
            sheet.write(row, 3, amount, workbook.add_format({"num_format": shown}))
            sheet.write(row, 4, 250, workbook.add_format({"num_format": '0" bps"'}))
    assert figures(price(None, name="book.xlsx")) == [PLAIN] * 3


@pytest.mark.parametrize(
    ("headers", "scales", "units"),
    [
        ("Notional (RM'000),Spread (bps)", (3, -2), ("", "")),
        ("Pokok (RM juta),Margin (fraction)", (6, 2), ("", "")),
        ("notional,spread", (6, -2), ("m", " bps")),
    ],
)
def test_scaled_columns_stay_on_the_quick_way_and_print_as_plain_ones_do(
    price, monkeypatch, headers, scales, units
):
    draw = random.Random(headers)
    loans = [
        [(Decimal(draw.randrange(1, 10**digits)) / 100).normalize() for digits in (11, 3)] for _ in range(40)
    ]
    scaled = [
        [f"{each.scaleb(-power):f}{unit}" for each, power, unit in zip(loan, scales, units, strict=True)]
        for loan in loans
    ]
    odd = [['"1,234.5"', "-0.01"], ["0", ""], ["2500k", "1%"], ["0.123456789012", "0.00000000001"]]

    def text(headers, rows):
        return "\n".join([f"id,start,end,{headers}", *(",".join([PERIOD, *row]) for row in rows)])

    plain = price(text("notional,spread", [[f"{each:f}" for each in loan] for loan in loans]))
    assert price(text(headers, scaled + odd)).stdout.startswith(plain.stdout)
    monkeypatch.setattr(values.ColumnReader, "_text", pytest.fail)
    assert price(text(headers, scaled)).stdout == plain.stdout


@pytest.mark.parametrize(
    "text",
    [
        f"id,start,end,Amt (RM'000),spread\n{PERIOD},1000,2.5",
        f"id,start,end,notional,spread,Fixed Rate,Lender's Margin,Margin\n{PERIOD},1000000,2.5,1,1,1",
        f"id,start,end,notional,spread,Rate,Rate,{'Rate ' * 20}\n{PERIOD},1000000,2.5,1,1,1",
        f"id,start,end,notional,Spread (bps),Spread (bps)\n{PERIOD},1000000,250,9",
        f"id,Drawn,end,Amt,spread\n{PERIOD},1000000,2.5",
    ],
)
def test_the_flags_that_a_refusal_suggests_price_the_book(price, text):
    refused = price(text)
    last_sentence = " ".join(refused.stderr.split()).rpartition(". ")[2]
    flags = shlex.split(last_sentence[last_sentence.index("--") :])
    if "ambiguous" in refused.stderr:
        flags += shlex.split(" ".join(price(text, *flags).stderr.split()).rpartition(", add ")[2])
    assert (refused.status, figures(price(text, *flags))) == (1, [PLAIN])
