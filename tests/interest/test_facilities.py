"""Running periods, schedules, repayments, simple averages and ceilings."""

from decimal import Decimal

import pytest

from myor import InputError, InterestCalculator, Loan, RateHistory, get_benchmark
from myor.errors import UsageError
from myor.interest.statement import statement
from myor.interest.terms import loan_from_text
from myor.sources.files.kinds.rates import read_history
from tests.support.data import DATA, bnm_history, bnm_rates, day, rows, shared

QUARTER = Loan(day("2022-04-15"), day("2022-07-15"), 100_000_000, rules="isda")


@pytest.fixture(scope="module")
def calculator():
    return InterestCalculator(bnm_history())


def test_the_worked_facilities_from_their_terms_as_text(calculator):
    changes, expected = rows(DATA / "facilities/principals.csv"), rows(DATA / "facilities/expected.csv")
    found = []
    for terms in rows(DATA / "facilities/facilities.csv"):
        name = terms.pop("id")
        own = [("principal", f"{each['date']}={each['principal']}") for each in changes if each["id"] == name]
        for each in calculator.periods(loan_from_text([*terms.items(), *own], get_benchmark("MYOR"))):
            ibra = "" if each.ibra is None else each.ibra
            found.append(
                list(map(str, [name, each.period, *each.effective_dates, each.status, each.interest, ibra]))
            )
    assert found == [list(row.values()) for row in expected]


def test_the_sterling_markets_loan_with_a_repayment():
    history = read_history(shared("data/official/sonia.csv"), get_benchmark("SONIA"))
    loan = Loan(day("2019-04-15"), day("2019-05-15"), 100_000_000, 2, lookback=5, rate_decimals=4)
    loan = loan.replace(adjustment_spread=Decimal("0.05"), principals=((day("2019-04-30"), 90_000_000),))
    accrual = InterestCalculator(history).price(loan)
    assert str(accrual.interest) == "215439.45"
    # The spreads earn on 100 million for 15 days and 90 million for 15.
    assert list(map(str, accrual.parts)) == ["55370.96", "3904.11", "156164.38", "0.00"]


def test_a_running_period_needs_only_the_rates_so_far(calculator):
    loan = QUARTER.replace(lockout=5, as_of=day("2022-05-19"))
    so_far = {each: rate for each, rate in bnm_rates().items() if each < loan.as_of}
    short = InterestCalculator(RateHistory.of("MYOR", so_far))
    assert str(short.price(loan).interest) == "168266.68"
    with pytest.raises(InputError, match=r"accrual to 2022-05-20 needs .* of 2022-05-19.*--as-of 2022-05-19"):
        short.price(loan.replace(as_of=day("2022-05-20")))
    with pytest.raises(InputError, match=r"ends on 2022-07-15.*accrued so far, give --as-of 2022-05-19"):
        short.price(loan.replace(as_of=None))


def test_periods_years_ahead_are_listed_with_nothing_observed(calculator):
    loan = Loan(day("2026-08-31"), day("2036-08-31"), 10**6, frequency="6M", as_of=day("2026-10-15"))
    running, *future = calculator.periods(loan)
    assert (running.status, running.days, running.effective_dates[1]) == ("accruing", 45, day("2027-02-28"))
    assert len(future) == 19
    assert {(each.status, str(each.interest), each.compounded_rate) for each in future} == {
        ("future", "0.00", None)
    }
    assert calculator.amounts([loan]) == [running.interest]
    with pytest.raises(UsageError, match="Call `periods`"):
        calculator.price(loan)


def test_dates_that_coincide_when_adjusted_merge(calculator):
    loan = Loan(day("2024-02-09"), day("2024-03-11"), 1000, frequency="1M")
    assert len(calculator.periods(loan)) == 2
    (merged,) = calculator.periods(loan.replace(adjust=True))
    assert merged.effective_dates == (day("2024-02-09"), day("2024-03-11"))


@pytest.mark.parametrize(("rules", "interest"), [("isda", "10000.00"), ("bpam", "0.00")])
def test_until_a_day_is_observed_only_the_spread_earns(calculator, rules, interest):
    loan = Loan(day("2024-03-02"), day("2024-04-02"), 10**8, Decimal("3.65"), 2, True, rules=rules)
    accrual = calculator.price(loan.replace(as_of=day("2024-03-03")))
    assert (str(accrual.interest), accrual.compounded_rate, accrual.fixing_dates) == (interest, None, None)


@pytest.mark.parametrize(
    ("roll", "paid"), [("following", "2024-04-01"), ("modified_following", "2024-03-29")]
)
def test_a_payment_roll_moves_only_the_payment(calculator, roll, paid):
    loan = Loan(day("2024-03-01"), day("2024-03-31"), 10**6)
    rolled = calculator.price(loan.replace(payment_roll=roll))
    assert (rolled.payment_date, rolled.interest) == (day(paid), calculator.price(loan).interest)


def test_the_explanation_shows_each_principal_and_the_rate_that_it_earns(calculator):
    changes = ((day("2022-04-23"), 60_000_000), (day("2022-04-26"), 0))
    accrual = calculator.price(QUARTER.replace(as_of=day("2022-04-28"), principals=changes))
    days = accrual.explain()
    assert [(str(each.date), each.weight, each.principal) for each in days[-5:]] == [
        ("2022-04-22", 1, 100_000_000),
        ("2022-04-23", 2, 60_000_000),
        ("2022-04-25", 1, 60_000_000),
        ("2022-04-26", 1, 0),
        ("2022-04-27", 1, 0),
    ]
    daily = sum(each.principal * each.non_cumulative_rate * each.weight for each in days) / 36500
    assert round(daily, 2) == days[-1].accrued == accrual.interest


def test_what_is_above_the_ceiling_is_shown_and_not_charged(calculator):
    loan = QUARTER.replace(spread=Decimal("1.5"), ceiling=Decimal("3.3"))
    (row,) = statement(calculator, loan).rows
    assert (str(row["interest"]), str(row["ibra"])) == ("822739.73", "0.00")
    assert row["benchmark_part"] + row["spread_part"] == Decimal("859886.55")
    assert str(row["above_ceiling"]) == "37146.82"


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"frequency": "2M"}, "frequency must be 1M, 3M, 6M or 12M"),
        ({"averaging": "mean"}, "compound or simple"),
        ({"payment_roll": "preceding"}, "following or modified_following"),
        ({"as_of": "2022-05-01"}, "as-of date must be a date"),
        ({"ceiling": 0}, "above 0"),
        ({"ceiling": 1200}, "basis points"),
        ({"adjustment_spread": 0.05}, "adjustment spread 0.05 is a float"),
        ({"principals": ((day("2022-05-01"), -1),)}, "principal must be 0, or from 0.01"),
        ({"principals": ((day("2022-05-01"), 1), (day("2022-05-01"), 2))}, "twice for 2022-05-01"),
        ({"principals": ((day("2022-07-16"), 1),)}, "2022-07-16 is outside the loan"),
        ({"principals": ((day("2022-04-14"), 1),)}, "2022-04-14 is outside the loan"),
        ({"principals": {day("2022-05-01"): 1}}, "pairs of a date and an amount"),
    ],
)
def test_impossible_terms_are_refused(calculator, terms, message):
    with pytest.raises(InputError, match=message):
        calculator.periods(QUARTER.replace(**terms))


def test_text_that_cannot_be_read_has_every_fault_named():
    pairs = [("start", "1/3/24"), ("notional", "NaN"), ("cap", "5"), ("lookback", "2"), ("lookback", "5")]
    with pytest.raises(UsageError, match=r"start.*notional.*no term 'cap'.*given twice.*Give the end"):
        loan_from_text(pairs, get_benchmark("MYOR"))
