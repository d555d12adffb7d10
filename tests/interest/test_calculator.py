import decimal
from datetime import datetime, timedelta
from decimal import Decimal, localcontext

import pytest

from myor import KUALA_LUMPUR, InputError, RateHistory
from myor.errors import UsageError
from myor.interest import InterestCalculator, Loan
from tests.support.data import bnm_history, bnm_rates, day

BPAM_ILLUSTRATION = Loan(day("2025-09-16"), day("2026-03-16"), 1_000_000)
MARCH = Loan(day("2024-03-01"), day("2024-04-01"), 1_000_000)


@pytest.fixture
def calculator():
    return InterestCalculator(bnm_history(), "bnm")


def flat(rate, first="2024-01-02", last="2024-12-31"):
    return dict.fromkeys(KUALA_LUMPUR.business_days(day(first), day(last)), Decimal(rate))


@pytest.mark.parametrize(
    ("terms", "rate", "interest", "index_values"),
    [
        ({"adjust": True}, "2.76874823", "13654.10", "1.1120417902 1.1272257210"),
        (
            {"adjust": True, "lookback": 0, "shift": True},
            "2.76874823",
            "13654.10",
            "1.1120417902 1.1272257210",
        ),
        ({}, "2.76884746", "13730.45", "1.1119580378 1.1272257210"),
        ({"lookback": 5}, "2.76901544", "13731.28", "1.1113434817 1.1266036524"),
        (
            {"adjust": True, "lookback": 5, "shift": True},
            "2.76905931",
            "13807.36",
            "1.1112874727 1.1266314235",
        ),
    ],
)
def test_the_illustrations_of_bpams_calculator(calculator, terms, rate, interest, index_values):
    accrual = calculator.price(BPAM_ILLUSTRATION.replace(**terms))
    assert (str(accrual.compounded_rate), str(accrual.interest)) == (rate, interest)
    assert list(map(str, accrual.index_values)) == index_values.split()


def test_under_a_shift_isda_pays_for_the_interest_period_and_bpam_for_the_days_observed(calculator):
    bpam = calculator.price(BPAM_ILLUSTRATION.replace(adjust=True, lookback=5, shift=True))
    isda = bpam.under_other_rules
    assert bpam.observation_dates == isda.observation_dates == (day("2025-09-08"), day("2026-03-09"))
    assert (bpam.days, isda.days, isda.loan.rules, str(isda.interest)) == (182, 180, "isda", "13655.63")


@pytest.mark.parametrize("shift", [False, True])
def test_the_loan_in_bpams_methodology(shift):
    rates = flat("1.75", "2021-03-01", "2021-03-10") | {day("2021-03-02"): Decimal("1.72")}
    loan = Loan(day("2021-03-09"), day("2021-03-16"), 100_000_000, Decimal("1.5"), 5, shift)
    calculator = InterestCalculator(RateHistory.of("MYOR", rates))
    accrual = calculator.price(loan)
    assert (str(accrual.compounded_rate), str(accrual.interest)) == ("1.74592882", "62250.69")
    assert str(calculator.price(loan.replace(rate_decimals=3)).interest) == "62252.05"


@pytest.mark.parametrize(("spread", "interest"), [("0.5", "0.01"), ("-0.5", "-0.01"), ("-0.4", "0.00")])
def test_half_a_sen_rounds_away_from_zero_and_nothing_is_never_negative(spread, interest):
    calculator = InterestCalculator(RateHistory.of("MYOR", flat("0")))
    loan = Loan(day("2024-03-04"), day("2024-05-16"), 5, Decimal(spread))
    assert str(calculator.price(loan).interest) == interest


@pytest.mark.parametrize("nudge", [-1, 0, 1])
def test_an_amount_closer_to_a_tie_than_a_float_can_see(nudge):
    # Two days at 3.65% earn exactly 0.00020001, so 500,000 earns 100.005.
    calculator = InterestCalculator(RateHistory.of("MYOR", flat("2.77") | flat("3.65", "2024-03-04")))
    notional = Decimal(f"{500_000 * 10**40 + nudge}E-40")
    accrual = calculator.price(Loan(day("2024-03-04"), day("2024-03-06"), notional))
    assert str(accrual.interest) == ("100.00" if nudge < 0 else "100.01")


def test_a_rate_on_a_tie_rounds_up():
    calculator = InterestCalculator(RateHistory.of("MYOR", flat("2.77") | flat("3.65", "2024-03-04")))
    accrual = calculator.price(Loan(day("2024-03-04"), day("2024-03-06"), 1, rate_decimals=6))
    assert str(accrual.compounded_rate) == "3.65018300"  # from 3.6501825


def test_the_callers_decimal_context_changes_nothing():
    loan = BPAM_ILLUSTRATION.replace(lookback=5, notional=Decimal(1_000_000))
    with decimal.localcontext(prec=3, rounding=decimal.ROUND_DOWN, traps=[decimal.Inexact]):
        accrual = InterestCalculator(bnm_history()).price(loan)
        assert (str(accrual.compounded_rate), str(accrual.interest)) == ("2.76901544", "13731.28")


def test_a_payment_delay_moves_the_payment_and_not_the_amount(calculator):
    loan = Loan(day("2025-08-12"), day("2025-09-12"), 1_000_000)
    delayed = calculator.price(loan.replace(payment_delay=2))
    assert (delayed.payment_date, delayed.interest) == (day("2025-09-18"), calculator.price(loan).interest)


@pytest.mark.parametrize(
    ("terms", "shown"),
    [
        ({"floor": 0}, True),
        ({"floor": Decimal("2.5")}, True),
        ({"floor": Decimal("3.5")}, False),
        ({"lockout": 1}, False),
        ({"rules": "isda"}, True),
        ({"rules": "isda", "start": day("2024-03-02")}, False),
    ],
)
def test_index_values_are_shown_only_where_their_ratio_gives_the_rate(calculator, terms, shown):
    assert (calculator.price(MARCH.replace(**terms)).index_values is not None) == shown


def test_a_carried_forward_rate_is_named_only_by_the_loans_that_use_it():
    rates = bnm_rates()
    del rates[day("2024-03-29")]
    calculator = InterestCalculator(RateHistory.of("MYOR", rates, carry_forward=True))
    accrual = calculator.price(MARCH)
    assert accrual.carried_forward == [day("2024-03-29")]
    assert accrual.explain()[-1].note == "carried forward"
    assert not calculator.price(MARCH.replace(lockout=1)).carried_forward


def test_a_lookback_and_a_lockout_make_the_answer_known_early(calculator):
    loan = Loan(day("2026-09-01"), day("2026-10-26"), 1_000_000, lookback=5, lockout=2)
    assert calculator.price(loan).fixing_dates[1] == day("2026-10-14")
    with pytest.raises(InputError, match=r"rate of 2026-10-15, not yet published.*known on 2026-10-16"):
        calculator.price(loan.replace(end=loan.end + timedelta(1)))


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"end": day("2026-12-01")}, "rates of 2026-10-15 to 2026-11-30.*known on 2026-12-01.*forecast"),
        ({"start": day("2030-01-02"), "end": day("2030-04-02")}, "known on 2030-04-02"),
        ({"end": day("2150-01-01")}, "calendar covers 1952 to 2077"),
        ({"start": day("2021-09-23")}, "rate of 2021-09-23, and the history starts on 2021-09-24"),
        ({"start": day("2021-09-27"), "lookback": 2}, "rate of 2021-09-23"),
        ({"start": day("2021-09-25"), "lookback": 2, "shift": True}, "rate of 2021-09-23"),
        ({"end": day("2024-03-08"), "lockout": 5}, "as long as the period.*at most 4"),
        ({"start": day("2024-03-02"), "end": day("2024-03-03"), "adjust": True}, "moves both"),
        ({"start": day("2024-03-02"), "end": day("2024-03-04"), "lookback": 1, "shift": True}, "no days to"),
    ],
)
def test_a_period_that_cannot_be_priced_says_why(calculator, terms, message):
    with pytest.raises(InputError, match=message) as refusal:
        calculator.amounts([MARCH] * 30 + [MARCH.replace(**terms)])
    assert refusal.value.exit_status == 1


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"end": day("2024-02-01")}, "must be after the start"),
        ({"end": MARCH.start}, "must be after the start"),
        ({"start": "2024-03-01"}, "must be a date"),
        ({"start": datetime.fromisoformat("2024-03-01T10:00")}, "no time of day"),
        ({"start": day("0001-01-01")}, "outside the years"),
        ({"notional": 1e6}, "is a float"),
        ({"spread": 0.0}, "is a float"),
        ({"floor": 0.1}, "is a float"),
        ({"notional": "1000"}, "finite Decimal"),
        ({"notional": Decimal("NaN")}, "finite Decimal"),
        ({"floor": Decimal("sNaN")}, "finite Decimal"),
        ({"notional": -5}, "must be from 0.01"),
        ({"notional": Decimal("1E+999999999")}, "must be from 0.01"),
        ({"spread": 150}, "basis points"),
        ({"spread": Decimal("1E-999999999"), "rate_decimals": 4}, "too small"),
        ({"floor": 200}, "not a possible MYOR rate"),
        ({"floor": Decimal("1E-999999999")}, "more than 10 decimals"),
        ({"lookback": -1}, "lookback must be a whole number from 0 to 60"),
        ({"lockout": 10**9}, "lockout must be"),
        ({"payment_delay": 1.5}, "payment delay must be"),
        ({"rate_decimals": 99}, "rate decimals must be"),
        ({"shift": True}, "needs a lookback"),
        ({"adjust": "no"}, "True or False"),
        ({"rules": "lma", "notional": 0}, "notional must be.*bpam or isda"),
    ],
)
def test_impossible_terms_are_refused_alone_and_in_a_batch(calculator, terms, message):
    loan = MARCH.replace(**terms)
    with pytest.raises(UsageError, match=message):
        calculator.price(loan)
    with pytest.raises(UsageError, match=message):
        calculator.amounts([loan] + [MARCH] * 30)


def test_a_callers_generator_keeps_its_own_decimal_context(calculator):
    with localcontext(prec=4):
        amounts = calculator.amounts(MARCH.replace(notional=Decimal(10**7) / 3) for _ in range(2))
    assert amounts == [calculator.price(MARCH.replace(notional=3_333_000)).interest] * 2
