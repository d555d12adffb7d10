"""The columnar engine against the exact one."""

from contextlib import suppress
from datetime import timedelta
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest

from myor import KUALA_LUMPUR, InputError, InterestCalculator, Loan, RateHistory
from myor.interest import compounding
from myor.interest.columnar import columns
from myor.interest.columnar.columns import columns_of
from myor.interest.terms import TERMS
from tests.support.data import bnm_history, day
from tests.support.loans import BENCHMARK, CALCULATOR, RATES, facilities

MARCH = Loan(day("2024-03-01"), day("2024-04-01"), 1_000_000)


def exactly(calculator, loan):
    with suppress(InputError):
        return sum(each.interest for each in calculator.periods(loan))


@pytest.mark.parametrize("seed", range(2))
def test_whatever_it_settles_is_the_exact_amount_and_it_settles_nearly_all(seed):
    book = list(facilities(seed, 1500))
    found = [
        (loan, quick, exactly(CALCULATOR, loan))
        for loan, quick in zip(book, CALCULATOR.columnar.amounts(book), strict=True)
    ]
    assert [loan for loan, quick, exact in found if quick is not None and str(quick) != str(exact)] == []
    ordinary = [
        quick
        for loan, quick, exact in found
        if exact is not None and max([loan.notional, *dict(loan.principals).values()]) < 10**9
    ]
    assert len(ordinary) > 700
    assert ordinary.count(None) < len(ordinary) / 20


@pytest.mark.parametrize(
    "name", [name for name, term in TERMS.items() if not term.required and name != "spread"]
)
def test_a_term_that_it_does_not_implement_sends_the_loan_to_the_exact_engine(monkeypatch, name):
    book = list(facilities(5, 100))
    before = CALCULATOR.columnar.amounts(book)
    monkeypatch.setattr(columns, "IMPLEMENTED", columns.IMPLEMENTED - {name})
    uses = [getattr(loan, name) != TERMS[name].default for loan in book]
    assert any(amount and used for amount, used in zip(before, uses, strict=True))
    assert not any(
        amount for amount, used in zip(CALCULATOR.columnar.amounts(book), uses, strict=True) if used
    )
    others = [at for at, used in enumerate(uses) if not used]
    assert CALCULATOR.columnar.amounts([book[at] for at in others]) == [before[at] for at in others]


def test_a_choice_that_it_does_not_know_sends_the_loan_to_the_exact_engine(monkeypatch):
    monkeypatch.setattr(TERMS["averaging"], "choices", ("compound", "simple", "weighted"))
    known, new = InterestCalculator(bnm_history()).columnar.amounts(
        [MARCH, MARCH.replace(averaging="weighted")]
    )
    assert (bool(known), new) == (True, None)


def test_the_rate_is_well_within_its_stated_error():
    book = [
        loan.replace(frequency=None, rate_decimals=None, principals=(), notional=1)
        for loan in facilities(2, 800)
    ]
    priced = CALCULATOR.columnar.price(columns_of(book))
    shares = []
    for at, rate, error in zip(priced.loan, priced.observed.rate, priced.observed.error, strict=True):
        (period,) = CALCULATOR.schedule.periods(book[at])
        (seen,) = compounding.observe(CALCULATOR.schedule, book[at], period.window, [period.cut])
        shares.append(abs(Fraction(rate) - seen.rate) / Fraction(error) if error else abs(seen.rate))
    assert len(shares) > 500
    assert 0 < max(shares) < 0.1


@pytest.mark.parametrize("sign", [1, -1])
def test_amounts_on_and_beside_a_tie(sign):
    # Two days at 3.65% earn exactly 0.00020001, and at -3.65% lose 0.00019999.
    rates = dict.fromkeys(
        KUALA_LUMPUR.business_days(day("2024-01-02"), day("2024-06-28")), sign * Decimal("3.65")
    )
    calculator = InterestCalculator(RateHistory.of(BENCHMARK, rates))
    notionals = [
        Decimal(f"{500_000 * odd * 10**12 + nudge}E-12") for odd in range(1, 60, 2) for nudge in (-1, 0, 1)
    ]
    book = [Loan(day("2024-03-04"), day("2024-03-06"), notional) for notional in notionals]
    amounts = calculator.amounts(book)
    assert amounts == [calculator.price(loan).interest for loan in book]
    assert list(map(str, amounts[:3])) == (
        ["100.00", "100.01", "100.01"] if sign > 0 else ["-99.99", "-100.00", "-100.00"]
    )


def test_a_simple_average_on_a_tie_is_settled_without_the_exact_engine():
    calculator = InterestCalculator(
        RateHistory.of(BENCHMARK, {each: rate - 2 for each, rate in RATES.items()})
    )
    start = day("2022-02-01")
    book = [
        Loan(start + timedelta(at), start + timedelta(at + 8), 1234567, averaging="simple", rate_decimals=3)
        for at in range(400)
    ]
    unrounded = [calculator.price(loan.replace(rate_decimals=None)).compounded_rate for loan in book]
    ties = [rate for rate in unrounded if abs(rate) * 1000 % 1 == Decimal("0.5")]
    assert min(ties) < 0 < max(ties)
    assert calculator.columnar.amounts(book) == [calculator.price(loan).interest for loan in book]


def test_a_long_loan_is_priced_without_a_walk_through_its_days(monkeypatch):
    calculator = InterestCalculator(bnm_history())
    loan = Loan(day("2022-01-01"), day("2026-01-01"), 10**9, lookback=5, lockout=5, floor=Decimal("2.9"))
    walked = calculator.price(loan).interest
    monkeypatch.delattr(compounding, "observe")
    with localcontext(prec=3):
        assert calculator.amounts([loan] * 50) == [walked] * 50


def test_a_batch_in_which_nothing_can_be_settled():
    loans = [
        MARCH.replace(start=day("1999-01-04")),
        MARCH.replace(end=day("2199-01-04")),
        MARCH.replace(floor=99),
    ]
    assert InterestCalculator(bnm_history()).columnar.amounts(loans) == [None] * 3


@pytest.mark.parametrize(
    ("good", "bad"),
    [({"lookback": 1}, {"lookback": True}), ({"lockout": 2}, {"lockout": 2.0}), ({}, {"adjust": 0})],
)
def test_a_term_of_the_wrong_type_is_refused_behind_loans_with_an_equal_one(good, bad):
    loan = Loan(day("2022-03-14"), day("2022-06-14"), 1000)
    with pytest.raises(InputError, match=next(iter(bad))):
        CALCULATOR.amounts([loan.replace(**good)] * 20 + [loan.replace(**bad)])
