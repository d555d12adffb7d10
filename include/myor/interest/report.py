"""What a person is shown about a priced loan: its figures, their labels, and what to beware of."""

from collections.abc import Iterator
from dataclasses import fields
from decimal import Decimal
from typing import NamedTuple

from myor.interest.calculator import Accrual
from myor.interest.compounding import AccrualDay
from myor.rates.definitions import Benchmark
from myor.rates.history import some_of

# No contract pays this much over the benchmark, but many pay as many basis points.
SUSPECT_SPREAD = 15

_LABELS = {
    "benchmark": "Benchmark",
    "rules": "Rules",
    "notional": "Notional ({currency})",
    "spread": "Spread (%)",
    "effective_start": "Effective start",
    "effective_end": "Effective end",
    "observation_start": "Observation start",
    "observation_end": "Observation end",
    "first_fixing_date": "First fixing",
    "last_fixing_date": "Last fixing",
    "days": "Days of {earnings}",
    "methodology": "Index methodology",
    "base_date": "Index base date",
    "index_start": "Index at start",
    "index_end": "Index at end",
    "compounded_rate": "Compounded {name} (%)",
    "interest": "{Earnings} ({currency})",
    "payment_date": "Payment date",
    "other_rules": "Other rules",
    "other_rules_interest": "{Earnings} under them ({currency})",
    "carried_forward": "Rates carried forward",
}
SUMMARY_FIELDS = tuple(_LABELS)
DAY_FIELDS = tuple(field.name for field in fields(AccrualDay))


class Note(NamedTuple):
    """A `warning` bears on the amount or its date. Notes of one `topic` differ only in their figures."""

    topic: str
    text: str
    warning: bool = True


def labels(benchmark: Benchmark) -> dict[str, str]:
    """The words for each of `SUMMARY_FIELDS`. An Islamic benchmark earns profit, never interest."""
    earnings = benchmark.earnings
    return {
        field: label.format(
            name=benchmark.name, currency=benchmark.currency, earnings=earnings, Earnings=earnings.title()
        )
        for field, label in _LABELS.items()
    }


def summary(accrual: Accrual) -> dict[str, object]:
    """The value of each of `SUMMARY_FIELDS`, or None where there is none."""
    calculator, loan, other = accrual.calculator, accrual.loan, accrual.under_other_rules
    values = (
        calculator.history.benchmark.name,
        loan.rules,
        Decimal(loan.notional),
        Decimal(loan.spread),
        *accrual.effective_dates,
        *accrual.observation_dates,
        *accrual.fixing_dates,
        accrual.days,
        calculator.methodology.name,
        calculator.index.base_date,
        *(accrual.index_values or (None, None)),
        accrual.compounded_rate,
        accrual.interest,
        accrual.payment_date,
        other and other.loan.rules,
        other and other.interest,
        " ".join(map(str, accrual.carried_forward)) or None,
    )
    return dict(zip(SUMMARY_FIELDS, values, strict=True))


def notes(accrual: Accrual) -> Iterator[Note]:
    """The most important first."""
    history, loan, payment_date = accrual.calculator.history, accrual.loan, accrual.payment_date
    if other := accrual.under_other_rules:
        yield Note("rules", _rules_differ(accrual, other))
    if carried := accrual.carried_forward:
        yield Note(
            "carried_forward",
            f"The {history.benchmark.earnings} rests on a rate carried forward from the day before, "
            f"for {some_of(carried)}.",
        )
    if not -SUSPECT_SPREAD < loan.spread < SUSPECT_SPREAD:
        yield Note("spread", f"The spread is read as {loan.spread} percent a year, not as basis points.")
    if caveat := history.calendar.caveat(accrual.fixing_dates[0], payment_date):
        yield Note("calendar", caveat)
    if closed := history.calendar.why_closed(payment_date):
        text = f"The payment date {payment_date} is a closed day ({closed}), and has not been moved."
        yield Note("payment_date", text)
    if accrual.index_values is None:
        text = (
            "No index values are shown, because their ratio does not give the rate under a lockout, "
            "a floor that binds, or an isda start on a closed day."
        )
        yield Note("no_index", text, warning=False)
    elif rebased := accrual.calculator.index.warning:
        yield Note("index_base", rebased, warning=False)


def _rules_differ(accrual: Accrual, other: Accrual) -> str:
    benchmark = accrual.calculator.history.benchmark
    bpam, isda = (accrual, other) if accrual.loan.rules == "bpam" else (other, accrual)
    if bpam.days == isda.days:
        cause = "The period starts on a closed day, where bpam uses the implied index and isda a stub."
    else:
        cause = f"bpam pays for the {bpam.days} days observed, and isda for the period's {isda.days}."
    return (
        f"The two rule sets disagree. The {benchmark.earnings} is {benchmark.currency} {accrual.interest:,} "
        f"under {accrual.loan.rules}, and {benchmark.currency} {other.interest:,} under {other.loan.rules}. "
        f"{cause} Check which the contract follows."
    )
