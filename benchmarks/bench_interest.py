"""Loans beside QuantLib's OvernightIndexedCoupon, long loans beside short ones, and a very large book."""

import csv
import os
import random
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr, redirect_stdout
from datetime import date, timedelta
from decimal import Decimal
from importlib.resources import files
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import Figure, best_seconds, seconds_and_peak_mb
from myor import RateHistory, get_benchmark
from myor.cli.app import app
from myor.interest import InterestCalculator, Loan
from myor.sources.files.kinds.rates import read_history

RATES_FILE = Path(str(files("myor.sources") / "history" / "myor.csv"))
LOANS = 10_000
BOOK = 1_000_000
LOOKBACK = 5

Terms = tuple[date, date, Decimal, Decimal]


def run() -> Iterator[Figure]:
    history = read_history(RATES_FILE, get_benchmark("MYOR"))
    terms = list(islice(made_up_terms(history, 91), LOANS))
    for shift in (False, True):
        yield beside_quantlib(history, terms, shift)
    yield one_at_a_time(history, terms)
    yield long_beside_short(history)
    yield large_book(history)


def made_up_terms(history: RateHistory, days: int) -> Iterator[Terms]:
    """Start, end, notional and spread. Each period lasts within three days of `days`."""
    generator, calendar = random.Random(4), history.calendar
    starts = [day for day in history.days[LOOKBACK:] if day + timedelta(days + 10) < history.days[-1]]
    while True:
        start = generator.choice(starts)
        end = calendar.following(start + timedelta(days + generator.randint(-3, 3)))
        notional, spread = generator.randrange(10**7, 10**11), generator.randrange(1, 300)
        yield start, end, Decimal(notional) / 100, Decimal(spread) / 100


def beside_quantlib(history: RateHistory, terms: list[Terms], shift: bool) -> Figure:
    """Each side is timed from the same plain rates and terms to a list of amounts."""
    # Imported here, so that the process that prices the large book does not load QuantLib.
    from benchmarks.quantlib import best_seconds_side_by_side, coupon, overnight_index, ql_date, speed_up

    rates = dict(zip(history.days, history.rates, strict=False))
    holidays = list(history.calendar.closed_weekdays(history.days[0], history.days[-1]))

    def ours() -> list[Decimal]:
        return InterestCalculator(RateHistory.of("MYOR", rates)).amounts(
            Loan(start, end, notional, spread, LOOKBACK, shift, 0, 0, False, None, None, "isda")
            for start, end, notional, spread in terms
        )

    def theirs() -> list[float]:
        index = overnight_index(rates, holidays)
        return [
            coupon(
                index, ql_date(start), ql_date(end), float(notional), float(spread) / 100, LOOKBACK, 0, shift
            ).amount()
            for start, end, notional, spread in terms
        ]

    if any(abs(float(our) - their) > 0.00501 for our, their in zip(ours(), theirs(), strict=True)):
        raise AssertionError("The two sides do not compute the same amounts.")
    what = f"{LOANS:,} three-month loans, lookback {LOOKBACK}, {'with' if shift else 'without'} shift"
    return speed_up(what, *best_seconds_side_by_side(ours, theirs), target=10)


def one_at_a_time(history: RateHistory, terms: list[Terms]) -> Figure:
    calculator = InterestCalculator(history)
    loans = [Loan(*each, LOOKBACK) for each in terms]
    seconds = best_seconds(lambda: sum(calculator.price(loan).interest for loan in loans), repeats=3)
    return Figure("One loan through `price`", f"{seconds / LOANS * 1e6:.0f} µs")


def long_beside_short(history: RateHistory) -> Figure:
    from benchmarks.quantlib import best_seconds_side_by_side

    def pricing(days: int) -> Callable[[], object]:
        calculator, floor = InterestCalculator(history), Decimal("2.5")
        terms = islice(made_up_terms(history, days), LOANS)
        loans = [Loan(*each, LOOKBACK, lockout=2, floor=floor) for each in terms]
        return lambda: calculator.amounts(loans)

    long, short = best_seconds_side_by_side(pricing(4 * 365), pricing(30))
    ratio = long / short
    what = "Time for a four-year loan over a one-month loan, with floor and lockout"
    return Figure(what, f"{ratio:.2f}", "at most 1.5", ratio <= 1.5)


def large_book(history: RateHistory) -> Figure:
    generator = random.Random(5)
    with TemporaryDirectory() as folder:
        path = Path(folder, "book.csv")
        with path.open("w", newline="") as stream:
            writer = csv.writer(stream)
            writer.writerow(["id", "start", "end", "notional", "spread", "lookback", "shift", "floor"])
            for number, terms in enumerate(islice(made_up_terms(history, 91), BOOK)):
                conventions = generator.choice([2, 5]), generator.random() < 0.5, generator.choice(["", 0, 2])
                writer.writerow([f"loan-{number}", *terms, *conventions])
        seconds, peak_mb = seconds_and_peak_mb(price_book, path)
    measured = f"{peak_mb:.0f} MB, {seconds:.0f} s"
    return Figure(f"{BOOK:,} loans through `myor interest --loans`", measured, "under 300 MB", peak_mb < 300)


def price_book(path: Path) -> None:
    """Raises if any loan is refused."""
    arguments = ["interest", "--benchmark", "MYOR", "--rates", str(RATES_FILE), "--loans", str(path)]
    with Path(os.devnull).open("w") as nowhere, redirect_stdout(nowhere), redirect_stderr(nowhere):
        app([*arguments, "--format", "csv"], standalone_mode=False)
