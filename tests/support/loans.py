"""Random loans on rates chosen to expose any slip."""

import random
from datetime import timedelta
from decimal import Decimal

from myor import KUALA_LUMPUR, InterestCalculator, Loan, RateHistory, get_benchmark
from tests.support.data import day

FIRST, LAST = day("2022-01-03"), day("2023-06-30")

# Every day's rate differs from its neighbours', and some are negative, so that no slip by a day can hide.
_GENERATOR = random.Random(7)
RATES = {
    each: Decimal(_GENERATOR.randrange(-999, 6000)) / 1000 for each in KUALA_LUMPUR.business_days(FIRST, LAST)
}
BENCHMARK = get_benchmark("MYOR", 'MYOR.rate_range = ["-5", "25"]')
CALCULATOR = InterestCalculator(RateHistory.of(BENCHMARK, RATES))


def loans(seed, count):
    """Loans of one finished period on a fixed principal. A few are too short for their terms."""
    generator = random.Random(seed)
    pick, whole = generator.choice, generator.randint
    for _ in range(count):
        start = FIRST + timedelta(whole(25, 330))
        yield Loan(
            start,
            start + timedelta(whole(1, pick([8, 200]))),
            Decimal(pick([1, 10**17, *[whole(1, 10 ** whole(1, 17))] * 8])) / 100,
            pick([0, Decimal(whole(-500_000, 500_000)) / 100_000]),
            whole(0, 10),
            shift=pick([True, False]),
            lockout=pick([0, whole(0, 6)]),
            payment_delay=whole(0, 3),
            adjust=pick([True, False]),
            floor=pick([None, Decimal(whole(-600, 700)) / 100]),
            rate_decimals=pick([None, whole(0, 12)]),
            rules=pick(["bpam", "isda"]),
        )


def facilities(seed, count):
    """Loans with every term. A few cannot be priced: they run off the history, or are too short."""
    generator = random.Random(seed)
    pick, whole = generator.choice, generator.randrange

    def amount():
        return pick(
            [Decimal(whole(1, 10 ** whole(1, 13))) / 100] * 6 + [365 * 10 ** whole(7), 10**15, 10**15 - 1]
        )

    for _ in range(count):
        start = FIRST + timedelta(whole(540))
        length = pick([whole(1, 9), whole(1, 100), whole(1, 100), whole(1, 400)])
        days = sorted({start + timedelta(whole(length + 1)) for _ in range(pick([0, 0, 1, 4]))})
        lookback = pick([None, 0, 2, 5, whole(12)])
        yield Loan(
            start,
            start + timedelta(length),
            amount(),
            pick([0, Decimal(whole(-500, 2000)) / 100]),
            lookback,
            shift=lookback is not None and pick([True, False]),
            lockout=pick([0, 0, 2, whole(7)]),
            payment_delay=pick([0, 2, 60]),
            adjust=pick([True, False]),
            floor=pick([None, None, -6, 0, Decimal(whole(-600, 700)) / 100]),
            rate_decimals=pick([None, None, 2, 4, whole(13)]),
            rules=pick(["bpam", "isda"]),
            as_of=pick([None, start + timedelta(whole(-3, 6)), start + timedelta(whole(length + 3))]),
            frequency=pick([None, None, "1M", "1M", "3M", "6M", "12M"]),
            averaging=pick(["compound", "compound", "simple"]),
            adjustment_spread=pick([None, Decimal("0.1193"), Decimal(whole(-30, 300)) / 100]),
            ceiling=pick([None, None, Decimal(whole(1, 800)) / 100]),
            payment_roll=pick([None, "following", "modified_following"]),
            principals=tuple((each, pick([0, amount(), amount()])) for each in days),
        )
