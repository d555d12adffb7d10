"""The calculator against two other ways to the same figures: plain fractions, and QuantLib."""

import math
import random
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.quantlib import coupon, overnight_index, ql_date
from myor import KUALA_LUMPUR, InputError, RateHistory, get_benchmark
from myor.interest import InterestCalculator, Loan
from tests.support.data import day

CALENDAR = KUALA_LUMPUR
FIRST, LAST = day("2022-01-03"), day("2023-06-30")

# Every day's rate differs from its neighbours', and some are negative, so that no slip by a day can hide.
GENERATOR = random.Random(7)
RATES = {
    each: Decimal(GENERATOR.randrange(-999, 6000)) / 1000 for each in CALENDAR.business_days(FIRST, LAST)
}
BENCHMARK = get_benchmark("MYOR", 'MYOR.rate_range = ["-5", "25"]')
CALCULATOR = InterestCalculator(RateHistory.of(BENCHMARK, RATES))


@st.composite
def loans(draw):
    start = FIRST + timedelta(draw(st.integers(25, 330)))
    lookback = draw(st.integers(0, 10))
    return Loan(
        start,
        start + timedelta(draw(st.integers(1, 8) | st.integers(1, 200))),
        draw(st.decimals("0.01", 10**15, places=2)),
        draw(st.just(0) | st.decimals(-5, 5, places=5)),
        lookback,
        shift=draw(st.booleans()),
        lockout=draw(st.just(0) | st.integers(0, 6)),
        payment_delay=draw(st.integers(0, 3)),
        adjust=draw(st.booleans()),
        floor=draw(st.none() | st.decimals(-6, 7, places=2)),
        rate_decimals=draw(st.none() | st.integers(0, 12)),
        rules=draw(st.sampled_from(["bpam", "isda"])),
    )


def rounded(value, places):
    size = Fraction(math.floor(abs(value) * 10**places + Fraction(1, 2)), 10**places)
    return size if value >= 0 else -size


def day_by_day(loan):
    """The rate and the amount, or None if the period is impossible."""
    start, end = loan.start, loan.end
    if loan.adjust:
        start, end = CALENDAR.modified_following(start), CALENDAR.modified_following(end)
    first, last, lag = start, end, loan.lookback
    if loan.shift:
        first, last, lag = CALENDAR.add(start, -lag), CALENDAR.add(end, -lag), 0
    days = CALENDAR.business_days(CALENDAR.preceding(first), last - timedelta(1))
    if first >= last or loan.lockout >= len(days):
        return None
    rates = [RATES[CALENDAR.add(each, -lag)] for each in days]
    rates[len(days) - loan.lockout :] = [rates[-1 - loan.lockout]] * loan.lockout
    rates = [Fraction(rate if loan.floor is None else max(rate, loan.floor)) / 36500 for rate in rates]
    growth = Fraction(1)
    if loan.rules == "isda":
        days[0] = first
    else:
        growth /= 1 + rates[0] * (first - days[0]).days
    for rate, since, until in zip(rates, days, [*days[1:], last], strict=True):
        growth *= 1 + rate * (until - since).days
    rate = (growth - 1) * 36500 / (last - first).days
    if loan.rate_decimals is not None:
        rate = rounded(rate, loan.rate_decimals)
    paid_days = (last - first if loan.rules == "bpam" else end - start).days
    amount = Fraction(loan.notional) * (rate + Fraction(loan.spread)) * paid_days / 36500
    return rounded(rate, max(8, loan.rate_decimals or 0)), rounded(amount, 2)


@settings(max_examples=600)
@given(loans())
def test_every_option_agrees_with_day_by_day_fractions(loan):
    expected = day_by_day(loan)
    if expected is None:
        with pytest.raises(InputError):
            CALCULATOR.amounts([loan])
        return
    accrual = CALCULATOR.price(loan)
    assert (Fraction(accrual.compounded_rate), Fraction(accrual.interest)) == expected
    _, other_amount = day_by_day(loan.replace(rules="isda" if loan.rules == "bpam" else "bpam"))
    assert Fraction((accrual.under_other_rules or accrual).interest) == other_amount


@settings(max_examples=30)
@given(st.lists(loans(), min_size=5, max_size=20))
def test_a_batch_of_mixed_conventions_agrees_with_day_by_day_fractions(book):
    possible = [loan for loan in book if day_by_day(loan)] * 20
    expected = {loan: day_by_day(loan)[1] for loan in set(possible)}
    assert list(map(Fraction, CALCULATOR.amounts(iter(possible)))) == [expected[loan] for loan in possible]


@settings(max_examples=100)
@given(loans())
def test_the_explanation_covers_every_day_observed_and_ends_at_the_total(loan):
    assume(day_by_day(loan))
    accrual = CALCULATOR.price(loan)
    days, (first, last) = accrual.explain(), accrual.observation_dates
    assert [each.date + timedelta(each.weight) for each in days] == [*(each.date for each in days[1:]), last]
    assert (days[0].date, days[-1].accrued) == (first, accrual.interest)
    assert all(each.fixing == RATES[each.reference_date] for each in days)


@settings(max_examples=100)
@given(loans())
def test_the_ratio_of_the_index_values_shown_is_the_loans_growth(loan):
    loan = loan.replace(lockout=0)
    assume(day_by_day(loan))
    accrual = CALCULATOR.price(loan)
    if values := accrual.index_values:
        assert abs(values[1] / values[0] - accrual.explain()[-1].factor) < Decimal("2E-10")


@pytest.fixture(scope="module")
def quantlib_index():
    return overnight_index(RATES, CALENDAR.closed_weekdays(FIRST, LAST))


@settings(max_examples=300)
@given(loans())
def test_isda_agrees_with_quantlib_except_under_a_shift_from_or_to_a_closed_day(quantlib_index, loan):
    loan = loan.replace(notional=10**9, rules="isda", floor=None, rate_decimals=None)
    loan = loan.replace(adjust=loan.adjust or loan.shift)
    assume(day_by_day(loan))
    accrual = CALCULATOR.price(loan)
    start, end = map(ql_date, accrual.effective_dates)
    spread = float(loan.spread) / 100
    theirs = coupon(quantlib_index, start, end, 1e9, spread, loan.lookback, loan.lockout, loan.shift)
    assert float(accrual.interest) == pytest.approx(theirs.amount(), abs=0.00501)
