"""QuantLib, set up with the same calendar and fixings, for the benchmarks and the tests to compare with."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date
from decimal import Decimal

import QuantLib as ql  # noqa: N813

from benchmarks.measure import Figure, best_seconds

ACTUAL_365 = ql.Actual365Fixed()
NO_DATE = ql.Date()
COMPOUND, SIMPLE = ql.RateAveraging.Compound, ql.RateAveraging.Simple


def ql_date(day: date) -> ql.Date:
    return ql.Date(day.day, day.month, day.year)


def overnight_index(rates: Mapping[date, Decimal], holidays: Iterable[date]) -> ql.OvernightIndex:
    """Replaces QuantLib's global fixings, and moves its global date past them."""
    calendar = ql.BespokeCalendar("Kuala Lumpur")
    calendar.addWeekend(ql.Saturday)
    calendar.addWeekend(ql.Sunday)
    for day in holidays:
        calendar.addHoliday(ql_date(day))
    ql.IndexManager.instance().clearHistories()
    ql.Settings.instance().evaluationDate = ql_date(max(rates)) + 1
    index = ql.OvernightIndex("MYOR", 0, ql.MYRCurrency(), calendar, ACTUAL_365)
    index.addFixings([ql_date(day) for day in rates], [float(rate) / 100 for rate in rates.values()])
    return index


def coupon(
    index: ql.OvernightIndex,
    start: ql.Date,
    end: ql.Date,
    notional: float = 1.0,
    spread: float = 0.0,
    lookback: int = 0,
    lockout: int = 0,
    shift: bool = False,
    simple: bool = False,
) -> ql.OvernightIndexedCoupon:
    return ql.OvernightIndexedCoupon(
        end, notional, start, end, index, 1.0, spread, NO_DATE, NO_DATE, ACTUAL_365, False,
        SIMPLE if simple else COMPOUND, lookback, lockout, shift,
    )  # fmt: skip


def best_seconds_side_by_side(
    ours: Callable[[], object], theirs: Callable[[], object], rounds: int = 21
) -> tuple[float, float]:
    """Takes turns, so that a busy spell on the machine slows both."""
    times = [(best_seconds(ours, repeats=1), best_seconds(theirs, repeats=1)) for _ in range(rounds)]
    return min(time for time, _ in times), min(time for _, time in times)


def speed_up(what: str, ours: float, theirs: float, target: int) -> Figure:
    measured = f"{theirs / ours:.1f}× ({ours * 1000:.0f} ms against {theirs * 1000:.0f} ms)"
    return Figure(what, measured, f"{target}× QuantLib", theirs / ours >= target)
