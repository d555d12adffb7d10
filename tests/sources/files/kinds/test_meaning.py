"""Rates, figures and bonds whose dates, units or other columns change what they mean."""

import shlex
from decimal import Decimal

import pytest

from myor import (
    InputError,
    ReadingOptions,
    compute_bond_indexes,
    get_benchmark,
    read_bond_prices,
    read_bond_securities,
)
from myor.sources.files.grid import InputFile
from myor.sources.files.kinds.figures import read_published_figures
from myor.sources.files.kinds.rates import read_rates
from tests.support.cli import myor
from tests.support.data import DATA, ROOT, day

UNITS, MYOR = DATA / "units", get_benchmark("MYOR")
JULY = {day("2025-07-08"): Decimal("3.00"), day("2025-07-09"): Decimal("2.78")}
SECURITY = "code,family,coupon,issue_date,maturity_date,amount,{}\nA,GII,4,2020-01-15,2030-01-15,200000000,{}"


def file(text):
    return InputFile("f", text.encode())


def options(**said):
    return ReadingOptions(**{"warn": pytest.fail, **said})


@pytest.mark.parametrize(
    "text",
    [
        (UNITS / "rates-split-date.csv").read_text(),
        (UNITS / "rates-described.csv").read_text(),
        "Year,Month,Day,Rate\n2025,7,8,3.00\n,,9,2.78",
        "Hari;Bulan;Tahun;Kadar\n8;Julai;2025;3,00\n9;;;2,78\nSumber: BNM",
        "Rate,Date,,\n3.00,8,Jul,2025\n2.78,9,,",
        "Date,,,Rate\nJul,8,2025,3.00\n\nDate,,,Rate\n,9,,2.78",
        "Date,Rate\nDescription,Weighted by volume in RM million\nDecimals,2\n2025-07-08,3.00\n2025-07-09,2.78",
        "Title,MYOR\nUnits,Basis points\nPublication date,10-Jul-2025\n2025-07-08,300\n2025-07-09,278",
        "Date,MYOR (bps)\n2025-07-08,300\n2025-07-09,278",
        "Date,Rate (decimal)\n2025-07-08,0.03\n2025-07-09,0.0278",
        "Date,Tenor,Ccy,Status,Unit,Rate\n2025-07-08,O/N,MYR,Final,Percent,3.00\n2025-07-09,Overnight,RM,,%,2.78",
        '{"a": {"b": {"rows": [{"date": "2025-07-08", "value": 3}, {"date": "2025-07-09", "value": 2.78}]}}}',
        '{"MYOR": {"2025-07-08": 3.00, "2025-07-09": 2.78}}',
    ],
)
def test_each_layout_gives_the_same_rates(text):
    assert read_rates(file(text), MYOR, options()).rates == JULY


def test_a_split_date_is_filled_down_across_a_month_but_a_day_is_never_filled():
    text = "Date,,,Rate\n2025,Jun,30,3\n,Jul,01,3\n,,02,3"
    assert [each.day for each in read_rates(file(text), MYOR).rates] == [30, 1, 2]
    with pytest.raises(InputError, match="line 5"):
        read_rates(file(text + "\n,Aug,,3"), MYOR)


def test_other_words_under_the_header_are_skipped_aloud():
    warnings = []
    found = read_rates(
        file("Date,Rate\nTarikh,Kadar semalaman\n2025-07-08,3.00"), MYOR, options(warn=warnings.append)
    )
    assert (len(found.rates), warnings) == (1, ["f: line 2 is taken as a description of the columns."])


@pytest.mark.parametrize("role", ["date", "reference_date"])
@pytest.mark.parametrize("header", ["Publication Date", "Tarikh Siaran", "Released on (MYT)", "pub_dt"])
def test_a_column_headed_as_a_publication_date_is_one_whoever_picks_it(role, header):
    text, warnings = (UNITS / "rates-split-date.csv").read_text().replace("Publication Date", header), []
    assert read_rates(file(text), MYOR, options(columns={role: 4}, warn=warnings.append)).rates == JULY
    assert warnings == [f"f: {header!r} is read as the publication date, as its header says."]


@pytest.mark.parametrize(
    ("header", "cell"), [("Volume", "1500.0"), ("Volume (RM bn)", "1.5"), ("Volume (RM'000)", "1500000")]
)
def test_a_volume_is_in_millions_whatever_its_unit(header, cell):
    found = read_rates(file(f"Date,Rate,{header}\n2025-07-08,3,{cell}"), MYOR, with_volumes=True)
    assert found.volumes == {day("2025-07-08"): 1500}


def rates(text, options):
    return read_rates(file(f"Date,Rate,{text[0]}\n2025-07-08,3,{text[1]}"), MYOR, options)


def securities(text, options):
    return read_bond_securities(file(SECURITY.format(*text)), options)


def prices(text, options):
    return read_bond_prices(file(f"date,code,yield,{text[0]}\n2025-07-08,A,3,{text[1]}"), options)


@pytest.mark.parametrize(
    ("read", "header", "harmless", "harmful"),
    [
        (rates, "Tenor", "overnight", "1M"),
        (rates, "Currency", "MYR", "SGD"),
        (rates, "OBS_STATUS", "A", "Forecast"),
        (rates, "Unit", "Percent", "basis points"),
        (securities, "Callable", "No", "Yes"),
        (securities, "Call Date", "", "2027-01-15"),
        (securities, "Profit Type", "Fixed Rate", "Floating Rate"),
        (securities, "Bond Type", "Non-callable", "Perpetual"),
        (securities, "Profit Frequency", "Semi-Annual", "Quarterly"),
        (securities, "Currency", "Malaysia Ringgit", "US Dollar"),
        (securities, "Stock Status", "Active", "Defaulted"),
        (securities, "Rating Agency", "RAM", "S&P"),
        (securities, "Issuer Rating", "", "A3"),
        (securities, "Unit", "RM", "RM million"),
        (prices, "Price Type", "Mid", "Dirty"),
    ],
)
def test_a_column_that_changes_the_meaning_is_refused_until_the_suggested_flag_is_given(
    read, header, harmless, harmful
):
    read((header, harmless), options(warn=lambda _: None))
    with pytest.raises(
        InputError, match=f"would be ignored: '{header}' holds '{harmful}' on line 2"
    ) as refusal:
        read((header, harmful), options())
    ignored = shlex.split(str(refusal.value).rpartition("--ignore-column")[2])
    read((header, harmful), options(ignore_columns=ignored))


def test_a_file_that_an_earlier_release_published_from_is_read_as_it_was_then():
    text = SECURITY.format("Callable,Credit Rating", "Yes,AAA")
    found = read_bond_securities(file(text), options(warn=lambda _: None), strict=False)
    assert found["rating"].isna().all()


def test_bond_records_in_the_spellings_of_fast_bix_and_bpam():
    printed = read_bond_securities(UNITS / "securities-as-printed.csv", options())
    plain = printed.assign(
        rating=["A1", "AAA", "AA3", "", "AA-"],
        first_coupon_date=["2020-09-26", "2022-04-07", "2019-11-30", None, None],
        day_count=["act/365", "act/act", "act/act", "", ""],
    )
    found, expected = (
        compute_bond_indexes(each, read_bond_prices(UNITS / "prices.csv")) for each in (printed, plain)
    )
    assert found.constituents().equals(expected.constituents())
    assert list(found.constituents()["code"]) == list("ABCDE")
    assert ["of B is ACT/BOTH" in each and "act/365 if" in each for each in found.warnings] == [True]


def test_fasts_headers_and_amounts_in_millions():
    (row,) = read_bond_securities(
        file(
            "Stock Code,Family,Profit Rate,Issue Date,Maturity Date,Outstanding Amount (RM mil),Credit Rating,"
            "First Profit Payment Date,Day Count Basis\n"
            "VO1,Corporate,4.050%,15/09/2021,15/09/2032,80.5,AA3,15/03/2022,ACT365"
        ),
        options(),
    ).itertuples()
    assert (row.amount, row.coupon, row.rating, str(row.first_coupon_date.date())) == (
        80_500_000,
        4.05,
        "AA3",
        "2022-03-15",
    )


def test_coupons_that_look_like_fractions_get_a_warning_whose_advice_works():
    text, warnings = SECURITY.format("straight", "").replace(",4,", ",0.04,"), []
    read_bond_securities(file(text), options(warn=warnings.append))
    assert "write (fraction) in the header" in warnings[0]
    assert (
        read_bond_securities(file(text.replace("coupon", "coupon (fraction)")), options())["coupon"][0] == 4
    )


def test_what_marks_an_empty_rate_marks_an_empty_figure():
    found = read_published_figures(file("date,index,1M,3M\n2025-07-09,ND,N/E,3.0"), MYOR)
    assert found == {day("2025-07-09"): {"3M": 3}}


@pytest.mark.parametrize("columns", ["end_date,index,note", "index,end_date,note", "end_date,note,index"])
def test_a_column_number_that_is_meant_for_the_rates_leaves_the_figures_alone(tmp_path, columns):
    history = (ROOT / "include/myor/sources/history/myor.csv").read_text().splitlines()[1:]
    (tmp_path / "rates.csv").write_text(
        "\n".join(["Tarikh,Zins", *(",".join(line.split(",")[:2]) for line in history)])
    )
    cells = {"end_date": "2026-08-14", "index": "1.1401270471", "note": "x"}
    (tmp_path / "theirs.csv").write_text(f"{columns}\n{','.join(cells[each] for each in columns.split(','))}")
    flags = ("--rates", tmp_path / "rates.csv", "--column", "rate=2", "--column", "date=end_date")
    done = myor("reconcile", tmp_path / "theirs.csv", "--benchmark", "MYOR", *flags)
    assert (done.status, "1 of 1 figures match" in done.stderr) == (0, True), done.stderr
