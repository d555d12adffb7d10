from contextlib import suppress
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from myor.errors import InputError
from myor.sources.files.cells.columns import Column, Kind, readings
from myor.sources.files.grid import InputFile
from myor.sources.files.options import DateOrder, DecimalMark, ReadingOptions
from myor.sources.files.tables.table import read_table


@pytest.mark.parametrize(
    "text",
    [
        "2022-08-05",
        "2022/8/5",
        "20220805",
        "5 Ogos 2022",
        "5hb Ogos 2022",
        "05-AUG-22",
        "05Aug2022",
        "Friday, August 5th, 2022",
        "Jumaat, 5 Ogo 2022",
        "2022-08-05T00:00:00.000Z",
        "2022-08-05 10:00:00+08:00",
        "5 Aug 2022 12:00:00 AM",
        "2022年8月5日",
        "\u200e2022\u201108\u201105\u00a0",
        "44778",
    ],
)
def test_a_date_that_needs_no_order(text):
    found = readings(Kind.DATE, text)
    assert found[DateOrder.DMY] == found[DateOrder.MDY] == date(2022, 8, 5)


@pytest.mark.parametrize(
    "text",
    ["2022-02-30", "2022-13-01", "May 2022", "5/5", "2022", "5/5/202", "0022-05-05", "2022-08-04T16:00Z"],
)
def test_not_a_date(text):
    assert readings(Kind.DATE, text) == {}


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        (Kind.DECIMAL, "RM1,234,567.89", "1234567.89"),
        (Kind.DECIMAL, "1.234.567,89 €", "1234567.89"),
        (Kind.DECIMAL, "1\u202f234,5", "1234.5"),
        (Kind.DECIMAL, "1’234.50", "1234.50"),
        (Kind.DECIMAL, "12,34,567", "1234567"),
        (Kind.DECIMAL, "2.5E+08", "250000000"),
        (Kind.PERCENT, "(0.35%)", "-0.35"),
        (Kind.PERCENT, "−0,549", "-0.549"),
        (Kind.PERCENT, "1,750 % p.a.", "1.750"),
        (Kind.PERCENT, ".5", "0.5"),
        (Kind.PERCENT, "\uff11\uff0e\uff17\uff15", "1.75"),
        (Kind.PERCENT, "1.9699999999999998", "1.97"),
        (Kind.PERCENT, "1.234567890123456789", "1.234567890123456789"),
        (Kind.WHOLE, "5.0", "5"),
    ],
)
def test_a_number_with_one_meaning(kind, text, value):
    assert set(map(str, readings(kind, text).values())) == {value}


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        *[
            (Kind.PERCENT, text)
            for text in ["l.00", "1.7.5", "1 75", "1.75²", "inf", "25k", "RM2", "--1", "."]
        ],
        *[(Kind.DECIMAL, text) for text in ["5%", "1,00,000,000", "1_000", "250m", "1.23457E+11", "1e999"]],
    ],
)
def test_not_a_number(kind, text):
    assert readings(kind, text) == {}


@given(
    st.lists(st.tuples(st.dates(date(1980, 1, 1), date(2079, 12, 31)), st.integers(0, 10**12)), min_size=1),
    st.sampled_from([("%d/%m/%Y", DateOrder.DMY), ("%m-%d-%y", DateOrder.MDY), ("%d %B %Y", None)]),
    st.sampled_from(DecimalMark),
    st.integers(0, 4),
)
def test_a_file_is_read_rightly_or_asks_for_flags_that_make_it_right(pairs, dates, mark, places):
    written = [(day, Decimal(units).scaleb(-places)) for day, units in pairs]
    marks = str.maketrans(".,", ",." if mark is DecimalMark.COMMA else ".,")
    lines = [f"{day:{dates[0]}};{f'{amount:,f}'.translate(marks)}" for day, amount in written]
    file = InputFile("f", "\n".join(["day;amount", *lines]).encode())
    columns = [Column("day", Kind.DATE), Column("amount", Kind.DECIMAL)]
    assert [row.values for row in read_table(file, columns, ReadingOptions(dates[1], mark)).rows()] == written
    with suppress(InputError):
        assert [row.values for row in read_table(file, columns).rows()] == written
