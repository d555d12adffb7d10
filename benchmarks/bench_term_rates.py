"""Six tenors on each of 3,000 days, beside QuantLib. Both sides start from the same table of rates."""

import random
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

import QuantLib as ql  # noqa: N813

from benchmarks.measure import Figure
from benchmarks.quantlib import best_seconds_side_by_side, coupon, overnight_index, ql_date, speed_up
from myor import KUALA_LUMPUR, RateHistory, compute_index, term_rates

DAYS = 3000
TENORS = ("1W", "1M", "2M", "3M", "6M", "12M")


def run() -> Iterator[Figure]:
    # Made-up rates, because BNM's history is shorter than this.
    generator = random.Random(2)
    business_days = KUALA_LUMPUR.business_days(date(2013, 1, 1), date(2026, 10, 14))
    rates = {day: Decimal(generator.randrange(170, 330)) / 100 for day in business_days}
    holidays = list(KUALA_LUMPUR.closed_weekdays(business_days[0], business_days[-1]))
    days = business_days[-DAYS:]

    def ours() -> list[Decimal]:
        index = compute_index(RateHistory.of("MYOR", rates))
        return [term.rate for day in days for term in term_rates(index, day).values()]

    def theirs() -> list[float]:
        index, periods = overnight_index(rates, holidays), [ql.Period(tenor) for tenor in TENORS]
        return [coupon(index, end - period, end).rate() for end in map(ql_date, days) for period in periods]

    # On a closed start QuantLib uses a stub and BPAM the implied index, which moves the fourth decimal.
    if any(abs(float(our) - 100 * their) > 0.001 for our, their in zip(ours(), theirs(), strict=True)):
        raise AssertionError("The two sides do not compute the same term rates.")
    yield speed_up(f"Six tenors for {DAYS:,} days", *best_seconds_side_by_side(ours, theirs, 5), target=3)
