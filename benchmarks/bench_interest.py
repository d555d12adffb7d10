"""Books from file to file beside a QuantLib script, and loans in memory beside QuantLib's coupons."""

import csv
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.made_up_loans import PLAIN_FIELDS, SCALED_FIELDS, plain_loans, scaled, write, write_mixed_book
from benchmarks.measure import Figure, best_seconds
from myor import InterestCalculator, Loan, RateHistory, get_benchmark, read_history

RATES_FILE = Path(str(files("myor.sources") / "history" / "myor.csv"))
BOOK = 1_000_000
# About a million periods.
MIXED_BOOK = 300_000
IN_MEMORY = 10_000
MOST_MB = 500
# The script works in floats, so its last digit may differ. It does not price the other rule set.
TOLERANCES = {"index_start": 1.1e-8, "index_end": 1.1e-8, "compounded_rate": 1.1e-8, "interest": 0.011}
# A scaled number is printed with no zeros at its end.
TOLERANCES |= {"notional": 0, "spread": 0}
NOT_IN_THE_SCRIPT = ("other_rules", "other_rules_interest")


class Run(NamedTuple):
    seconds: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.peak_mb:.0f} MB"


def run() -> Iterator[Figure]:
    history = read_history(RATES_FILE, get_benchmark("MYOR"))
    with TemporaryDirectory() as folder:
        yield from file_to_file(history, Path(folder))
    yield from in_memory(history)


def file_to_file(history: RateHistory, folder: Path) -> Iterator[Figure]:
    book, ours, theirs = folder / "book.csv", folder / "ours.csv", folder / "theirs.csv"
    write(book, PLAIN_FIELDS, plain_loans(history, BOOK))
    script = [sys.executable, Path(__file__).with_name("quantlib_book.py"), RATES_FILE, book, theirs]
    scaled_book, from_scaled = folder / "scaled.csv", folder / "from-scaled.csv"
    write(scaled_book, SCALED_FIELDS, map(scaled, plain_loans(history, BOOK)))
    turns = [
        (price(ours, book), price(from_scaled, scaled_book), whole_process(script, Path(os.devnull)))
        for _ in range(2)
    ]
    plain, in_units, quantlib = (min(runs) for runs in zip(*turns, strict=True))
    check_agreement(ours, theirs)
    check_agreement(from_scaled, theirs)
    for what, found in (("CSV to CSV, whole process", plain), ("in RM'000 and basis points", in_units)):
        ratio = quantlib.seconds / found.seconds
        yield Figure(
            f"{BOOK:,} loans, {what}",
            f"{ratio:.1f}× ({found} against {quantlib})",
            f"10× QuantLib, under {MOST_MB} MB",
            ratio >= 10 and found.peak_mb < MOST_MB,
        )

    mixed_book, principals = folder / "mixed.csv", folder / "principals.csv"
    write_mixed_book(history, MIXED_BOOK, mixed_book, principals)
    mixed = min(price(ours, mixed_book, "--principals", principals) for _ in range(2))
    periods = count_rows(ours)
    share = (periods / mixed.seconds) / (BOOK / plain.seconds)
    yield Figure(
        f"{MIXED_BOOK:,} facilities with every term, in {periods:,} periods",
        f"{share:.2f} of that speed for each period ({mixed})",
        "at least a third",
        share >= 1 / 3,
    )

    long = price(ours, repeated(book, 10, folder / "long.csv"))
    if count_rows(ours) != 10 * BOOK:
        raise AssertionError("The long book lost rows.")
    yield Figure(
        f"{10 * BOOK:,} loans",
        f"{long.seconds / plain.seconds:.1f} times as long ({long})",
        f"at most 11 times, under {MOST_MB} MB",
        long.seconds <= 11 * plain.seconds and long.peak_mb < MOST_MB,
    )


def price(output: Path, book: Path, *more: object) -> Run:
    myor = [Path(sys.executable).with_name("myor"), "interest", "--benchmark", "MYOR", "--rates", RATES_FILE]
    return whole_process([*myor, "--loans", book, *more, "--format", "csv"], output)


def whole_process(command: list[object], output: Path) -> Run:
    """From its start to its exit. Raises if it fails, as `myor` does when it refuses any loan."""
    with output.open("wb") as stream:
        started = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=stream, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return Run(seconds, usage.ru_maxrss / 1024)


def check_agreement(ours: Path, theirs: Path) -> None:
    with ours.open(newline="") as one, theirs.open(newline="") as other:
        for our, their in zip(csv.DictReader(one), csv.DictReader(other), strict=True):
            for field in (
                field for field in our if our[field] != their[field] and field not in NOT_IN_THE_SCRIPT
            ):
                if (
                    field not in TOLERANCES
                    or abs(float(our[field]) - float(their[field])) > TOLERANCES[field]
                ):
                    raise AssertionError(f"The two sides differ in {field}: {our} and {their}")


def count_rows(path: Path) -> int:
    with path.open("rb") as stream:
        return sum(1 for _ in stream) - 1


def repeated(book: Path, times: int, longer: Path) -> Path:
    with book.open("rb") as source, longer.open("wb") as target:
        target.write(header := source.readline())
        for _ in range(times):
            source.seek(len(header))
            shutil.copyfileobj(source, target)
    return longer


def in_memory(history: RateHistory) -> Iterator[Figure]:
    """Each side is timed from the same plain rates and terms to a list of amounts."""
    # Imported here, because a child's peak memory starts from this process's size.
    from benchmarks.quantlib import best_seconds_side_by_side, coupon, overnight_index, ql_date, speed_up

    def terms_of(days: int) -> list[tuple[date, date, Decimal, Decimal]]:
        return [
            (date.fromisoformat(start), date.fromisoformat(end), Decimal(notional), Decimal(spread))
            for _, start, end, notional, spread, *_ in plain_loans(history, IN_MEMORY, [days])
        ]

    terms, rates = terms_of(91), dict(zip(history.days, history.rates, strict=False))
    holidays = list(history.calendar.closed_weekdays(history.days[0], history.days[-1]))

    def ours() -> list[Decimal]:
        calculator = InterestCalculator(RateHistory.of("MYOR", rates))
        return calculator.amounts(Loan(*each, 5, rules="isda") for each in terms)

    def theirs() -> list[float]:
        index = overnight_index(rates, holidays)
        return [
            coupon(index, ql_date(start), ql_date(end), float(notional), float(spread) / 100, 5).amount()
            for start, end, notional, spread in terms
        ]

    if any(abs(float(our) - their) > 0.00501 for our, their in zip(ours(), theirs(), strict=True)):
        raise AssertionError("The two sides do not compute the same amounts.")
    what = f"{IN_MEMORY:,} three-month loans through `amounts`"
    yield replace(speed_up(what, *best_seconds_side_by_side(ours, theirs), target=10), target="", met=None)

    calculator, loans = InterestCalculator(history), [Loan(*each, 5) for each in terms]
    seconds = best_seconds(lambda: [calculator.price(loan).interest for loan in loans], repeats=3)
    yield Figure("One such loan through `price`", f"{seconds / IN_MEMORY * 1e6:.0f} µs")

    def pricing(days: int) -> Callable[[], object]:
        loans = [Loan(*each, 5, lockout=2, floor=Decimal("2.5")) for each in terms_of(days)]
        return lambda: calculator.amounts(loans)

    long, short = best_seconds_side_by_side(pricing(4 * 365), pricing(30))
    what = "Time for a four-year loan over a one-month loan, with floor and lockout"
    yield Figure(what, f"{long / short:.2f}", "at most 1.5", long / short <= 1.5)
