"""The calculator against two other ways to the same figures: plain fractions, and QuantLib."""

import math
import random
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest

from benchmarks.quantlib import coupon, overnight_index, ql_date
from myor import KUALA_LUMPUR, InputError
from myor.interest import Loan
from tests.support.loans import CALCULATOR, FIRST, LAST, RATES, facilities, loans

CALENDAR = KUALA_LUMPUR


def rounded(value, places):
    size = Fraction(math.floor(abs(value) * 10**places + Fraction(1, 2)), 10**places)
    return size if value >= 0 else -size


def accrual_to(loan, until):
    """The rate, and the days paid for, up to a date. None if the period is impossible."""
    start, end = loan.start, loan.end
    if loan.adjust:
        start, end = CALENDAR.modified_following(start), CALENDAR.modified_following(end)
    until, shift = min(until, end), loan.lookback if loan.shift else 0
    first, last, cut = (CALENDAR.add(each, -shift) for each in (start, end, until))
    days = CALENDAR.business_days(CALENDAR.preceding(first), last - timedelta(1))
    if first >= last or loan.lockout >= len(days):
        return None
    fixed = [CALENDAR.add(each, shift - (loan.lookback or 0)) for each in days]
    fixed[len(days) - loan.lockout :] = [fixed[-1 - loan.lockout]] * loan.lockout
    paid_days = (cut - first if loan.rules == "bpam" else until - start).days
    if cut <= first:
        return 0, paid_days
    days = [each for each in days if each < cut]
    rates = [RATES[each] for each in fixed[: len(days)]]
    rates = [Fraction(rate if loan.floor is None else max(rate, loan.floor)) / 36500 for rate in rates]
    growth = Fraction(1)
    if loan.rules == "isda" or loan.averaging == "simple":
        days[0] = first
    else:
        growth /= 1 + rates[0] * (first - days[0]).days
    for rate, since, to in zip(rates, days, [*days[1:], cut], strict=True):
        growth += rate * (to - since).days * (1 if loan.averaging == "simple" else growth)
    rate = (growth - 1) * 36500 / (cut - first).days
    return rate if loan.rate_decimals is None else rounded(rate, loan.rate_decimals), paid_days


def day_by_day(loan):
    """The rate and the amount of a finished period, or None if it is impossible."""
    if (found := accrual_to(loan, date.max)) is None:
        return None
    rate, days = found
    amount = Fraction(loan.notional) * (rate + Fraction(loan.spread)) * days / 36500
    return rounded(rate, max(8, loan.rate_decimals or 0)), rounded(amount, 2)


def possible(book):
    """Those that the calculator takes. The test of every option holds that it refuses the right ones."""
    found = []
    for loan in book:
        with suppress(InputError):
            found.append(CALCULATOR.price(loan))
    assert len(found) > 100
    return found


def begun_periods(seed, count):
    for loan in facilities(seed, count):
        with suppress(InputError):
            yield from (each for each in CALCULATOR.periods(loan) if each.status != "future")


def test_each_balance_earns_its_principal_times_the_rise_in_the_accrual():
    periods = list(begun_periods(3, 300))
    for accrual in periods:
        (start, end), until = accrual.effective_dates, accrual.accrued_to
        loan = accrual.loan.replace(start=start, end=end)
        spreads = Fraction(loan.spread) + Fraction(loan.adjustment_spread or 0)
        dates = [start, *(each for each, _ in loan.principals if start < each < until), until]
        found = [accrual_to(loan, each) for each in dates]
        unit = [min(rate + spreads, Fraction(loan.ceiling or 1000)) * days / 36500 for rate, days in found]
        held = [
            [loan.notional, *(amount for on, amount in loan.principals if on <= each)][-1] for each in dates
        ]
        total = sum(
            Fraction(each) * (to - since) for each, since, to in zip(held, unit, unit[1:], strict=False)
        )
        assert Fraction(accrual.interest) == rounded(total, 2), loan
        assert accrual.explain()[-1].accrued == accrual.interest == sum(accrual.parts[:3]) - accrual.parts[3]
    assert len(periods) > 250


def test_an_unchanged_principal_restated_in_mid_period_changes_nothing():
    generator, book, restated = random.Random(4), [], []
    for loan in (accrual.loan.replace(principals=()) for accrual in begun_periods(4, 300)):
        days = {loan.start + timedelta(generator.randrange((loan.end - loan.start).days)) for _ in range(3)}
        book.append(loan)
        restated.append(loan.replace(principals=tuple((each, loan.notional) for each in days)))
        before, after = (
            [(each.interest, each.ibra) for each in CALCULATOR.periods(it)] for it in (loan, restated[-1])
        )
        assert before == after, restated[-1]
    assert CALCULATOR.amounts(book) == CALCULATOR.amounts(restated)


def test_every_option_agrees_with_day_by_day_fractions_alone_and_in_a_batch():
    expected = {loan: day_by_day(loan) for loan in loans(1, 400)}
    for loan, figures in expected.items():
        if figures is None:
            with pytest.raises(InputError):
                CALCULATOR.amounts([loan])
            continue
        accrual = CALCULATOR.price(loan)
        assert (Fraction(accrual.compounded_rate), Fraction(accrual.interest)) == figures, loan
        _, other_amount = day_by_day(loan.replace(rules="isda" if loan.rules == "bpam" else "bpam"))
        assert Fraction((accrual.under_other_rules or accrual).interest) == other_amount, loan
    book = [loan for loan, figures in expected.items() if figures]
    assert 300 < len(book) < 400
    assert list(map(Fraction, CALCULATOR.amounts(iter(book)))) == [expected[loan][1] for loan in book]


def test_the_explanation_covers_every_day_observed_and_ends_at_the_total():
    for accrual in possible(loans(2, 130)):
        days, (first, last) = accrual.explain(), accrual.observation_dates
        assert [each.date + timedelta(each.weight) for each in days] == [
            *(each.date for each in days[1:]),
            last,
        ]
        assert (days[0].date, days[-1].accrued) == (first, accrual.interest), accrual.loan
        assert all(each.fixing == RATES[each.reference_date] for each in days)


def test_the_ratio_of_the_index_values_shown_is_the_loans_growth():
    shown = [
        each for each in possible(loan.replace(lockout=0) for loan in loans(3, 130)) if each.index_values
    ]
    assert len(shown) > 50
    for accrual in shown:
        first, last = accrual.index_values
        assert abs(last / first - accrual.explain()[-1].factor) < Decimal("2E-10"), accrual.loan


@pytest.fixture(scope="module")
def quantlib_index():
    return overnight_index(RATES, CALENDAR.closed_weekdays(FIRST, LAST))


def test_isda_agrees_with_quantlib_except_under_a_shift_from_or_to_a_closed_day(quantlib_index):
    plain = {"notional": 10**9, "rules": "isda", "floor": None, "rate_decimals": None}
    for accrual in possible(
        loan.replace(**plain, adjust=loan.adjust or loan.shift) for loan in loans(4, 350)
    ):
        loan, (start, end) = accrual.loan, map(ql_date, accrual.effective_dates)
        spread = float(loan.spread) / 100
        theirs = coupon(quantlib_index, start, end, 1e9, spread, loan.lookback, loan.lockout, loan.shift)
        assert float(accrual.interest) == pytest.approx(theirs.amount(), abs=0.00501), loan


@pytest.mark.parametrize("averaging", ["compound", "simple"])
def test_accruals_and_simple_averages_agree_with_quantlib_on_business_days(quantlib_index, averaging):
    generator, days, simple = random.Random(6), sorted(RATES), averaging == "simple"
    for _ in range(300):
        first, length = generator.randrange(10, 250), generator.randrange(8, 100)
        start, end, as_of = days[first], days[first + length], days[first + generator.randint(1, length)]
        # QuantLib's simple average takes no lookback, shift or lockout.
        lookback, lockout = (0, 0) if simple else (generator.randrange(6), generator.randrange(4))
        shift = lookback > 0 and generator.random() < 0.5
        loan = Loan(start, end, 10**9, Decimal("1.25"), lookback, shift, lockout, rules="isda")
        ours = CALCULATOR.price(loan.replace(as_of=as_of, averaging=averaging)).interest
        theirs = coupon(
            quantlib_index, ql_date(start), ql_date(end), 1e9, 0.0125, lookback, lockout, shift, simple
        )
        assert float(ours) == pytest.approx(theirs.accruedAmount(ql_date(as_of)), abs=0.00501), (loan, as_of)
