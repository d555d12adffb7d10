from decimal import Decimal

import pytest

from myor.interest import InterestCalculator, Loan, report
from myor.interest.notes import loan_notes
from tests.support.data import bnm_history, day

MARCH = Loan(day("2024-03-01"), day("2024-04-01"), 1_000_000)


def notes_on(loan, benchmark="MYOR"):
    accrual = InterestCalculator(bnm_history(benchmark), "bnm").price(loan)
    return {note.topic: note.text for note in loan_notes([accrual])}


def test_an_ordinary_loan_has_no_notes():
    assert notes_on(MARCH) == {}


@pytest.mark.parametrize(
    ("terms", "topic", "words"),
    [
        ({"start": day("2024-03-02")}, "rules", "starts on a closed day"),
        ({"lookback": 2, "shift": True}, "rules", "the 28 days observed, and isda for the period's 31"),
        ({"spread": Decimal(50)}, "spread", "50 percent a year, not as basis points"),
        ({"end": day("2024-03-31")}, "payment_date", "2024-03-31 is a closed day (Weekend)"),
        ({"end": day("2026-10-15"), "payment_delay": 2}, "calendar", "up to 2026-10-19 are forecast"),
        ({"lockout": 2}, "no_index", "No index values"),
    ],
)
def test_what_a_reader_should_know_is_noted(terms, topic, words):
    found = notes_on(MARCH.replace(**terms))
    assert list(found) == [topic]
    assert words in found[topic]


def test_myor_i_earns_profit_and_never_interest():
    loan = MARCH.replace(start=day("2024-03-02"), end=day("2024-03-31"), lockout=1, spread=50)
    words = " ".join(
        [*report.labels(bnm_history("MYOR-i").benchmark).values(), *notes_on(loan, "MYOR-i").values()]
    )
    assert "Profit (MYR)" in words
    assert "The profit is" in words
    assert "interest" not in words.lower()
