import pytest

from tests.bonds.market import CASE
from tests.support.cli import myor
from tests.support.data import rows

BOND = ("bonds", "price", "--coupon", "8.5", "--maturity", "2012-11-30", "--settle", "2011-04-01")


def compute(*flags, prices=CASE / "prices.csv"):
    return myor("bonds", "compute", "--securities", CASE / "securities.csv", "--prices", prices, *flags)


def test_bnms_price_from_its_yield_and_back():
    [priced] = myor(*BOND, "--yield", "3.1248", "--format", "json").json()
    assert " ".join(priced) == "clean_price dirty_price accrued yield duration modified_duration convexity"
    assert (round(float(priced["clean_price"]), 2), priced["accrued"]) == (108.65, "2.848901")
    [solved] = myor(*BOND, "--price", priced["clean_price"], "--format", "csv").csv()
    assert solved["yield"] == "3.124800"


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ((), 2, "either --yield or --price"),
        (("--yield", "3", "--price", "100"), 2, "either --yield or --price"),
        (("--price", "-5"), 1, "impossible"),
    ],
)
def test_a_missing_doubled_or_impossible_quote_is_refused(flags, status, message):
    result = myor(*BOND, *flags)
    assert (result.status, result.stdout) == (status, "")
    assert message in result.stderr


def test_the_worked_case():
    result = compute("--format", "csv")
    printed = [tuple(row.values())[:4] for row in result.csv()]
    assert result.stdout.startswith("date,family,bucket,level,yield,duration,modified_duration,convexity,")
    assert {tuple(row.values()) for row in rows(CASE / "levels-expected.csv")} < set(printed)
    assert "2025-09-08,GII,all,1000.000000,,,,,0.00,0,false\n" in result.stdout
    assert "Left out on 2025-09-19: C-CUT, C-SMALL." in result.stderr


def test_bonds_left_out_are_listed_with_the_reason():
    assert "RM149,000,000 on issue" in compute("--show", "left-out").stdout


def test_a_missing_quote_prints_nothing_unless_its_yield_may_be_carried(tmp_path):
    prices = tmp_path / "prices.csv"
    prices.write_text((CASE / "prices.csv").read_text().replace("2025-09-10,K-ZERO,,3.574\n", ""))
    refused = compute(prices=prices)
    assert (refused.status, refused.stdout) == (1, "")
    assert "K-ZERO has no quote on 2025-09-10" in refused.stderr
    allowed = compute("--carry-forward", "--show", "constituents", "--format", "json", prices=prices)
    [carried] = [row for row in allowed.json() if row["carried_forward"]]
    assert (carried["date"], carried["code"], carried["yield"]) == ("2025-09-10", "K-ZERO", "3.572000")
    assert "Warning: K-ZERO" in allowed.stderr


def test_the_markets_conventions_are_flags_of_price():
    def priced(words):
        return myor("bonds", "price", *words.split(), "--format", "json").json()[0]

    new = "--coupon 4 --maturity 2030-12-15 --settle 2025-09-10 --price 100 --issue-date 2025-09-09"
    assert priced(f"{new} --first-coupon 2025-12-15")["accrued"] == "0.010929"
    assert priced(f"{new} --first-coupon 2025-12-15 --day-count ACT/365")["accrued"] == "0.010959"
    trade = "--coupon 3.955 --maturity 2025-09-15 --settle 2025-05-23 --price 100.34"
    assert round(float(priced(f"{trade} --last-period simple")["yield"]), 3) == 2.836
    assert myor("bonds", "price", *new.split()).status == 2


def test_compute_reads_a_first_coupon_date_under_any_header(tmp_path):
    header, row = (CASE / "odd-first-coupon/securities.csv").read_text().splitlines()
    (securities := tmp_path / "s.csv").write_text(f"{header},Kupon 1\n{row},2025-12-15\n")
    words = ("bonds", "compute", "--securities", securities, "--prices", CASE / "odd-first-coupon/prices.csv")
    unnamed = myor(*words, "--format", "csv").stderr
    assert "'Kupon 1'" in unnamed
    assert "NEW looks odd" in unnamed
    named = myor(*words, "--column", "first_coupon_date=Kupon 1", "--format", "csv")
    assert [r["level"] for r in named.csv() if (r["family"], r["bucket"]) == ("MGS", "all")][
        -1
    ] == "1010.601700"
