import subprocess
import sys
from decimal import Decimal

import pytest

from myor import get_benchmark
from myor.sources.files.grid import InputFile
from myor.sources.files.kinds.figures import read_published_figures
from tests.support.cli import MYOR, myor
from tests.support.data import DATA, ROOT, day, history_file, rows

FILES = DATA / "files"
CLEAN = FILES / "clean.csv"
TENORS = ["1W", "1M", "2M", "3M", "6M", "12M"]


def compute(file, *flags, benchmark="myor", **environment):
    return myor("compute", file, "--benchmark", benchmark, "--format", "csv", *flags, **environment)


def by_date(result):
    return {row["date"]: row for row in result.csv()}


def test_bnms_history_gives_the_independently_computed_figures():
    result = compute(history_file())
    plain, lag = by_date(result), by_date(compute(history_file(), "--lookback", 5))
    assert list(plain["2021-09-24"]) == ["date", "base_date", "index", "index_full", *TENORS]
    assert list(plain) == sorted(plain)
    for expected in rows(DATA / "bpam-myor-expected.csv"):
        assert lag[expected["date"]]["index_full"] == expected.pop("lag_5_full")
        assert expected.items() <= plain[expected["date"]].items()
        assert lag[expected["date"]]["1M"] == expected["1M"]
    assert "import the rates from 2021-01-04 to 2021-09-23" in result.stderr


def test_a_shift_runs_ahead_with_no_term_rates_there():
    plain, shifted = compute(CLEAN).csv(), compute(CLEAN, "--lookback", 2, "--shift").csv()
    assert [row["index_full"] for row in shifted] == [row["index_full"] for row in plain]
    assert [(row["date"], row["1W"]) for row in shifted[-3:]] == [
        ("2022-05-23", plain[-1]["1W"]),
        ("2022-05-24", ""),
        ("2022-05-25", ""),
    ]


def test_an_anchor_puts_a_short_file_on_bnms_level():
    result = compute(CLEAN, "--methodology", "BNM", "--anchor", "2022-05-06=1.0107541569")
    assert by_date(result)["2022-05-09"]["index"] == "1.0108995393"
    assert result.stderr == ""
    figures = read_published_figures(InputFile("out", result.stdout.encode()), get_benchmark("MYOR"))
    assert figures[day("2022-05-09")] == {"index": Decimal("1.0108995393")}


def test_a_gap_is_refused_until_it_is_carried_forward_aloud():
    refused, carried = compute(FILES / "bad-gap.csv"), compute(FILES / "bad-gap.csv", "--carry-forward")
    assert (refused.status, refused.stdout) == (1, "")
    assert len(carried.csv()) == 12
    assert "carried forward to 2022-05-11" in carried.stderr


def test_the_flag_that_a_message_names_settles_the_file(tmp_path):
    (path := tmp_path / "rates.csv").write_text("date,rate\n01/03/2027,2.75\n")
    assert "--date-order dmy" in compute(path).stderr
    result = compute(path, "--date-order", "dmy")
    assert list(by_date(result)) == ["2027-03-01", "2027-03-02"]
    assert "holidays up to 2027-03-02 are forecast" in result.stderr


def test_json_has_decimals_as_strings_and_the_default_is_a_table():
    first = myor("compute", CLEAN, "--benchmark", "MYOR", "--format", "json").json()[0]
    assert (first["index"], first["1W"]) == ("100.00000000", None)
    table = myor("compute", CLEAN, "--benchmark", "MYOR").stdout
    assert table.split()[:4] == ["date", "base_date", "index", "index_full"]


@pytest.mark.parametrize("name", ["-", "/dev/stdin"])
def test_rates_from_a_pipe(processes, name):
    command = [MYOR, "compute", name, "--benchmark", "MYOR", "--format", "csv"]
    done = subprocess.run(command, input=CLEAN.read_text(), capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1].startswith("2022-05-23,")


def test_the_benchmark_that_the_manual_defines(tmp_path):
    definition = (ROOT / "docs" / "files.md").read_text().split("```toml")[1].split("```")[0]
    (definitions := tmp_path / "mine.toml").write_text(definition)
    (rates := tmp_path / "rates.csv").write_text("Date,DEMO\n2024-01-02,3.65\n")
    result = compute(rates, benchmark="demo", MYOR_DEFINITIONS=definitions)
    assert [row["index"] for row in result.csv()] == ["100.00000000", "100.01000000"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--shift"], "needs a lookback"),
        (["--anchor", "100"], "DATE=VALUE"),
        (["--anchor", "May=100"], "YYYY-MM-DD"),
        (["--methodology", "isda"], "bpam, bnm"),
    ],
)
def test_wrong_usage_exits_2(flags, message):
    result = compute(CLEAN, *flags)
    assert (result.status, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_csv_file_loads_no_heavy_library(processes):
    command = [sys.executable, "-X", "importtime", MYOR, "compute", CLEAN, "--benchmark", "MYOR"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"pandas", "numpy", "openpyxl", "lxml", "airflow"}
