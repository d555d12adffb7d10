"""Files headed as other publishers head theirs. The figures are made up."""

from decimal import Decimal

import pytest

from myor import InputError, ReadingOptions, compute_index, get_benchmark, read_history
from myor.sources.files.grid import InputFile
from myor.sources.files.kinds.figures import read_published_figures
from tests.support.data import DATA, day

DEFINITION = """
[DEMO]
title = "Demonstration Rate"
currency = "SGD"
basis = 365
calendar = "from_file"
rate_range = ["-1", "15"]
default_methodology = "official"
{more}
[DEMO.methodologies.official]
base_date = 2024-01-02
base_value = "100"
index_decimals = 8
tenors = {{ 1W = "stub", 1M = "stub", 3M = "stub", 12M = "stub", 30D = "stub" }}
"""
DEMO = get_benchmark("DEMO", DEFINITION.format(more=""))


def history(text, benchmark=DEMO, **said):
    options = ReadingOptions(**{"warn": pytest.fail, **said})
    return read_history(InputFile("f", text.encode()), benchmark, options=options)


def rates(*arguments, **said):
    found = history(*arguments, **said)
    return {str(each): str(rate) for each, rate in zip(found.days, found.rates, strict=False)}


@pytest.mark.parametrize("name", ["on", "value-date", "no-header"])
def test_a_date_and_a_rate_are_read_as_they_are(name):
    assert rates((DATA / f"columns/rates-{name}.csv").read_text(), "MYOR") == {
        "2024-03-04": "3.00",
        "2024-03-05": "3.01",
    }


@pytest.mark.parametrize(
    "text",
    [
        "observation_date,DEMO\n2024-03-02,.\n2024-03-14,3.5",
        "Time Period,DEMO\n2024-03-03,ND\n2024-03-14,3.5",
        "DEMO Value Date,DEMO Publication Date,DEMO,DEMO Index\n14 Mar 2024,15 Mar 2024,3.5,1.1",
        "Date|DEMO in % p.a.|Volume\n14.03.2024|3,5|900",
        "Date,Overnight,1W,1M\n2024-03-14,3.5,3.6,3.7",
        "Trading Day,DEMO O/N Rate (%),DEMO High\n2024-03-14,3.5,3.6",
        "Transaction date,Daily DEMO fixing,DEMO change\n2024-03-14,3.5,0.1",
        "TIME_PERIOD:Time period,OBS_VALUE:Observation value\n2024-03-14,3.5",
        "Selections\nStart Date: 2022-04-28\nDate,Benchmark Name,Rate,Volume\n2024-03-14,DEMO,3.5,9",
        "Date,Open,Close\n2024-03-14,3.4,3.5",
        "Date,Close,DEMO Rate\n2024-03-14,3.4,3.5",
    ],
)
def test_other_publishers_headers_need_no_flag(text):
    assert rates(text) == {"2024-03-14": "3.5"}


@pytest.mark.parametrize(
    "header",
    [
        "DEMO Index",
        "DEMO 1M",
        "DEMO average",
        "DEMO change",
        "O/N volume",
        "DEMO change (bps)",
        "DEMO-i",
        "OPR",
    ],
)
def test_a_header_that_may_not_be_the_daily_rate_is_refused(header):
    with pytest.raises(InputError, match="--column rate="):
        rates(f"Date,{header}\n2024-03-14,3.5")


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("SYMBOL;DEMO;OTHER\nDate;Close;Close\n14.03.2024; 3.5; 3.6", {"rate": 2}),
        (
            'Series code,AB\'C,AB\'D\n\nName,"Call, Average","Call, Highest"\n2024/03/14,3.5,3.6',
            {"date": 1, "rate": 2},
        ),
        ("Reference Date,Dealt,Rate\n2024-03-15,2024-03-14,3.5", {"date": "Dealt"}),
    ],
)
def test_any_other_is_read_with_flags(text, columns):
    assert rates(text, columns=columns) == {"2024-03-14": "3.5"}


@pytest.mark.parametrize(
    ("header", "figure"),
    [
        ("DEMO_CI", "index"),
        ("DEMOINDEX", "index"),
        ("DEMO Compound Index", "index"),
        ("Compound DEMO - 3 month", "3M"),
        ("Three-month compounded DEMO (%)", "3M"),
        ("DEMO_1M", "1M"),
        ("1-week average", "1W"),
        ("1Y", "12M"),
        ("DEMO30DAYAVG", "30D"),
        ("DEMO Index Lag 5", None),
        ("3M KLIBOR", None),
        ("13M", None),
        ("1M simple average", None),
    ],
)
def test_a_figure_is_placed_by_its_header_or_named_as_unplaced(header, figure):
    other = "1M" if figure == "index" else "index"
    found = read_published_figures(InputFile("f", f"Date,{other},{header}\n2024-03-14,1,2".encode()), DEMO)
    assert found == {day("2024-03-14"): {other: 1} | ({figure: 2} if figure else {})}
    assert found.unplaced == (() if figure else (header,))


BEFORE_EASTER = "date,rate,index\n2024-03-27,3.65,\n2024-03-28,3.65,\n"


def test_a_blank_rate_ahead_or_the_definition_tells_of_a_holiday():
    warnings = []
    blank = history(BEFORE_EASTER + "2024-03-29,,\n2024-03-30,,\n2024-04-01,,", warn=warnings.append)
    assert ["2024-03-29, 2024-04-01 is taken as a holiday" in each for each in warnings] == [True]
    listed = get_benchmark("DEMO", DEFINITION.format(more="holidays = [2024-03-29, 2024-04-01]"))
    for found in (blank, history(BEFORE_EASTER, listed)):
        assert compute_index(found).on(day("2024-04-02")).value == Decimal("100.06000500")
        assert found.days[-1] == day("2024-04-02")
    with pytest.raises(InputError, match=r"2024-03-29 \(A holiday in the definition\)"):
        history(BEFORE_EASTER + "2024-03-29,3.65,", listed)


@pytest.mark.parametrize(
    "ahead", ["2024-03-29,,100.02", "2024-03-29,,\n" + "".join(f"2024-04-{n:02},,\n" for n in range(1, 20))]
)
def test_the_next_days_index_and_an_unfilled_template_are_no_holidays(ahead):
    assert history(BEFORE_EASTER + ahead, warn=lambda _: None).days[-1] == day("2024-03-29")


def test_a_kuala_lumpur_benchmark_learns_no_holiday_from_a_file_or_definition():
    assert history("date,rate\n2024-03-04,3\n2024-03-05,", "MYOR", warn=lambda _: None).days[-1] == day(
        "2024-03-05"
    )
    with pytest.raises(InputError, match="myor calendar close"):
        get_benchmark("MYOR", "[MYOR]\nholidays = [2024-03-05]")
