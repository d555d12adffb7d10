import csv
import io

import pytest

from myor.cli.loan import MAX_TABLE_ROWS
from tests.support.cli import myor
from tests.support.data import DATA, history_file, rows, shared

ILLUSTRATION = ("--start", "2025-09-16", "--end", "2026-03-16", "--notional", "1000000")
SHIFTED = (*ILLUSTRATION, "--adjust", "--lookback", "5", "--shift")


def interest(*arguments, benchmark="MYOR"):
    return myor("interest", "--benchmark", benchmark, "--rates", history_file(benchmark), *arguments)


def book_of(tmp_path, *lines):
    path = tmp_path / "book.csv"
    path.write_text("\n".join(["id,start,end,notional,lockout", *lines]))
    return path


def test_all_that_bpams_calculator_shows_with_the_isda_amount_beside_it():
    result = interest(*SHIFTED, "--methodology", "bnm", "--payment-delay", "2", "--format", "json")
    expected = {
        "effective_start": "2025-09-17",
        "effective_end": "2026-03-16",
        "observation_start": "2025-09-08",
        "observation_end": "2026-03-09",
        "index_start": "1.1112874727",
        "index_end": "1.1266314235",
        "compounded_rate": "2.76905931",
        "interest": "13807.36",
        "payment_date": "2026-03-18",
        "other_rules": "isda",
        "other_rules_interest": "13655.63",
    }
    assert expected.items() <= result.json().items()
    assert "MYR 13,807.36 under bpam, and MYR 13,655.63 under isda" in result.stderr


def test_the_sofr_loan_with_its_rate_rounded_to_four_decimals():
    loan = ("--start", "2020-04-01", "--end", "2020-05-01", "--notional", "10000000", "--rate-decimals", "4")
    rates = shared("data/official/sofr.csv")
    (row,) = myor("interest", "--benchmark", "sofr", "--rates", rates, *loan, "--format", "csv").csv()
    assert (row["compounded_rate"], row["interest"]) == ("0.01930000", "160.83")


def test_the_explanation_ends_at_the_total_in_every_format():
    days = interest(*SHIFTED, "--explain", "--format", "csv").csv()
    assert (days[0]["reference_date"], days[-1]["accrued"]) == ("2025-09-08", "13807.36")
    assert sum(int(day["weight"]) for day in days) == 182
    assert (
        interest(*SHIFTED, "--explain", "--format", "json").json()["explanation"][-1]["accrued"] == "13807.36"
    )
    table = interest(*SHIFTED, "--explain").stdout
    assert table.count("13807.36") == 2
    assert "\nInterest (MYR)             13807.36\n" in table


@pytest.mark.parametrize("arguments", [(*SHIFTED, "--explain"), ("--loans", DATA / "loans.csv")])
def test_tables_and_warnings_on_myor_i_say_profit(arguments):
    result = interest(*arguments, benchmark="MYOR-i")
    assert "profit" in result.stdout.lower()
    assert "interest" not in result.stdout.lower()
    assert "The profit is" in result.stderr


def test_a_book_of_every_convention():
    priced = interest("--loans", DATA / "loans.csv", "--format", "csv").csv()
    expected = rows(DATA / "loans-expected.csv")
    assert [{field: row[field] for field in expected[0]} for row in priced] == expected


def test_every_bad_row_is_reported_and_the_good_ones_are_still_priced(tmp_path):
    book = book_of(
        tmp_path,
        "=1+1,2024-03-01,2024-04-01,1000,",
        "typo,2024-03-01,2024-04-31,1000,",
        "reversed,2024-04-01,2024-03-01,1000,",
        "future,2026-10-01,2026-11-02,1000,",
        "locked,2024-03-04,2024-03-06,1000,2",
        "last,2024-03-01,2024-04-01,1000,",
    )
    result = interest("--loans", book, "--format", "csv")
    assert result.status == 1
    assert [row["id"] for row in csv.DictReader(io.StringIO(result.stdout))] == ["'=1+1", "last"]
    for words in ("line 3 ('typo'): end", "line 4 ('reversed')", "line 5 ('future')", "line 6", "4 of 6"):
        assert words in result.stderr


def test_a_book_too_long_for_a_table_is_printed_as_csv(tmp_path):
    result = interest("--loans", book_of(tmp_path, *["a,2024-03-01,2024-04-01,1000,"] * (MAX_TABLE_ROWS + 1)))
    assert len(result.csv()) == MAX_TABLE_ROWS + 1
    assert "printed as CSV" in result.stderr


def test_a_result_on_a_carried_forward_rate_says_so(tmp_path):
    rates = tmp_path / "rates.csv"
    rates.write_text("date,rate\n2024-03-04,3.00\n2024-03-06,3.01\n")
    loan = ("--start", "2024-03-04", "--end", "2024-03-07", "--notional", "1000", "--format", "json")
    result = myor("interest", "--benchmark", "MYOR", "--rates", rates, "--carry-forward", *loan)
    assert result.json()["carried_forward"] == "2024-03-05"
    assert "rests on a rate carried forward" in result.stderr


def test_a_rate_not_yet_published_is_named_with_the_day_of_the_answer():
    result = interest("--start", "2026-09-16", "--end", "2026-10-17", "--notional", "1000")
    assert (result.status, result.stdout) == (1, "")
    assert "rates of 2026-10-15 to 2026-10-16" in result.stderr
    assert "known on 2026-10-19" in result.stderr
    assert "give --as-of 2026-10-15" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--start", "2024-03-01"), "Give --end, --notional"),
        ((*ILLUSTRATION, "--shift"), "needs a lookback"),
        ((*ILLUSTRATION, "--methodology", "fed"), "bpam, bnm"),
        (("--loans", DATA / "loans.csv", "--spread", "0", "--explain"), "Leave out --spread, --explain"),
        ((*ILLUSTRATION, "--principal", "2025-10-01"), "written as 2024-03-15=900000"),
        ((*ILLUSTRATION, "--principals", DATA / "loans.csv"), "goes with --loans"),
    ],
)
def test_wrong_usage_exits_2(arguments, words):
    result = interest(*arguments)
    assert result.status == 2
    assert words in result.stderr


def test_another_administrators_benchmark_needs_a_file_of_rates():
    result = myor("interest", "--benchmark", "SOFR", *ILLUSTRATION)
    assert result.status == 2
    assert "--rates FILE" in result.stderr


def test_without_a_file_the_published_rates_are_used_and_a_rehearsal_says_so(desk):
    command = ("interest", "--benchmark", "MYOR", "--format", "csv")
    empty = myor(*command, *SHIFTED)
    assert empty.status == 1
    assert "No MYOR rate is published yet" in empty.stderr
    assert myor("publish", "--benchmark", "MYOR").status == 0
    (loan,) = myor(*command, *SHIFTED).csv()
    assert (loan["interest"], loan["rehearsal"]) == ("13807.36", "true")
    book = myor(*command, "--loans", DATA / "loans.csv")
    assert {row["rehearsal"] for row in book.csv()} == {"true"}
    assert "rehearsal" in book.stderr.lower()
    assert myor("publish", "--benchmark", "MYOR-i").status == 0
    mixed = myor(*command, "--loans", DATA / "columns/book-mixed.csv").csv()
    assert [(row["benchmark"], row["interest"]) for row in mixed] == [
        ("MYOR", "247382.39"),
        ("MYOR-i", "246860.63"),
    ]


def test_a_spread_of_nan_is_a_bad_row_and_not_a_spread_of_nothing(tmp_path):
    book = tmp_path / "book.csv"
    book.write_text(
        "id,start,end,notional,spread\na,2024-01-02,2024-04-02,1000,NaN\nb,2024-01-02,2024-04-02,1000,\n"
    )
    done = myor(
        "interest", "--benchmark", "MYOR", "--rates", history_file(), "--loans", book, "--format", "csv"
    )
    assert (done.status, [line[0] for line in done.stdout.splitlines()[1:]]) == (1, ["b"])
    assert "spread is NaN" in done.stderr


def test_a_book_of_facilities_with_its_changes_of_principal():
    files = (
        "--loans",
        DATA / "facilities/facilities.csv",
        "--principals",
        DATA / "facilities/principals.csv",
    )
    priced, expected = interest(*files, "--format", "csv").csv(), rows(DATA / "facilities/expected.csv")
    assert [{field: row[field] for field in expected[0]} for row in priced] == expected


def test_one_facility_has_a_row_for_each_period_and_explains_the_one_that_is_running():
    loan = (
        "--start", "2023-09-06", "--end", "2024-06-06", "--notional", "53548570.12", "--spread", "0.85",
        "--lookback", "5", "--ceiling", "3.9", "--rate-decimals", "4", "--frequency", "3m", "--as-of", "2024-01-17",
        "--principal", "2024-01-17=5",
    )  # fmt: skip
    document = interest(*loan, "--explain", "--format", "json").json()
    assert [(row["period"], row["status"], row["interest"], row["ibra"]) for row in document["periods"]] == [
        (1, "complete", "515154.41", "5513.74"),
        (2, "accruing", "237572.56", "2735.82"),
        (3, "future", "0.00", "0.00"),
    ]
    last = document["explanation"][-1]
    assert (last["period"], last["date"], last["principal"], last["accrued"]) == (
        2,
        "2024-01-16",
        "53548570.12",
        "237572.56",
    )


def test_a_large_book_takes_one_as_of_date_and_named_columns(tmp_path):
    book, changes = tmp_path / "book.csv", tmp_path / "changes.csv"
    lines = [f"{number},2022-04-15,2022-07-15,100000000,1.2,5,isda,9" for number in range(3000)]
    book.write_text("\n".join(["Deal,start,end,Amt,spread,lookback,rules,Old Rate", *lines]))
    changes.write_text("Deal,When,principal\n2999,2022-04-15,0\n")
    named = (
        "--column",
        "id=Deal",
        "--column",
        "notional=Amt",
        "--column",
        "date=When",
        "--ignore-column",
        "Old Rate",
    )
    *same, repaid = interest("--loans", book, "--principals", changes, "--as-of", "2022-05-16", *named).csv()
    assert {(row["status"], row["interest"]) for row in same} == {("accruing", "250182.04")}
    assert (len(same), repaid["id"], repaid["interest"]) == (2999, "2999", "0.00")


@pytest.mark.parametrize(
    ("name", "amount"), [("payment-date", "3295.74"), ("day-count", "3295.74"), ("cas", "3336.84")]
)
def test_a_banks_other_columns(name, amount):
    # The benchmark earns 2,473.82, the spread 821.92 and the adjustment spread 41.10.
    (row,) = interest("--loans", DATA / f"columns/book-{name}.csv", "--format", "csv").csv()
    assert row["interest"] == amount


def test_a_row_on_another_benchmark_is_not_priced_from_this_ones_file():
    result = interest("--loans", DATA / "columns/book-mixed.csv", "--format", "csv")
    assert (result.status, [line[0] for line in result.stdout.splitlines()[1:]]) == (1, ["a"])
    assert "line 3 ('b'): The benchmark is MYOR-i" in result.stderr
