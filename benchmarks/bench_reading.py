"""Reading time and memory, at a usual size and at ten times that."""

import csv
from collections import deque
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import xlsxwriter

from benchmarks.measure import Figure, seconds_and_peak_mb
from myor import get_benchmark
from myor.sources.files.cells.columns import Column, Kind
from myor.sources.files.kinds.rates import read_rates
from myor.sources.files.tables.table import read_table

FIRST_DAY = date(1990, 1, 1)
# Ten times the rows, with room for a noisy clock.
MOST_GROWTH = 12

LOAN_COLUMNS = [
    Column("id", Kind.TEXT),
    Column("start", Kind.DATE, required=True),
    Column("end", Kind.DATE, required=True),
    Column("notional", Kind.DECIMAL, required=True),
    Column("spread", Kind.PERCENT),
    Column("lookback", Kind.WHOLE),
]

Rows = Iterator[list[object]]


def rate_rows(count: int) -> Rows:
    yield ["date", "rate"]
    for at in range(count):
        yield [FIRST_DAY + timedelta(at), (175 + at % 125) / 100]


def loan_rows(count: int) -> Rows:
    yield [column.name for column in LOAN_COLUMNS]
    for at in range(count):
        start = FIRST_DAY + timedelta(at % 1500)
        yield [f"L{at}", start, start + timedelta(91), f"{1_000_000 + 37 * at}.50", at % 300 / 100, at % 6]


def write(path: Path, rows: Rows) -> None:
    if path.suffix == ".csv":
        with path.open("w", newline="") as stream:
            csv.writer(stream).writerows(rows)
        return
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)


def read_all_rates(path: Path) -> None:
    read_rates(path, get_benchmark("MYOR"))


def stream_loans(path: Path) -> None:
    deque(read_table(path, LOAN_COLUMNS).rows(), maxlen=0)


def growth(name: str, rows: Callable[[int], Rows], usual: int, read: Callable[[Path], None]) -> Figure:
    measured = []
    with TemporaryDirectory() as folder:
        for count in (usual, 10 * usual):
            write(path := Path(folder, name), rows(count))
            measured.append(min(seconds_and_peak_mb(read, path) for _ in range(2)))
    (seconds, mb), (more_seconds, more_mb) = measured
    return Figure(
        f"Read {name}, {usual:,} then {10 * usual:,} rows",
        f"{seconds:.2f} s and {mb:.0f} MB, then {more_seconds:.2f} s and {more_mb:.0f} MB",
        f"at most {MOST_GROWTH} times the time; at most 300 MB",
        more_seconds <= MOST_GROWTH * seconds and more_mb <= 300,
    )


def run() -> Iterator[Figure]:
    yield growth("rates.csv", rate_rows, 3_000, read_all_rates)
    yield growth("rates.xlsx", rate_rows, 3_000, read_all_rates)
    yield growth("loans.csv", loan_rows, 100_000, stream_loans)
