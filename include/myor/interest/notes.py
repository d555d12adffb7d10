"""Warnings and remarks about a priced period."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from myor.errors import some_of
from myor.interest.calculator import Accrual

# No contract pays this much over the benchmark, but many pay as many basis points.
SUSPECT_SPREAD = 15
# An adjustment spread is a fraction of one percent, so 5 or 11.93 was meant as basis points.
SUSPECT_ADJUSTMENT_SPREAD = 2
# No ceiling is this low, but 0.12 may be meant as 12 percent.
SUSPECT_CEILING = 1


class Note(NamedTuple):
    """A `warning` concerns the amount or its date. Notes of one `topic` differ only in their figures."""

    topic: str
    text: str
    warning: bool = True


def loan_notes(periods: Iterable[Accrual]) -> list[Note]:
    """The first note on each topic."""
    found: dict[str, Note] = {}
    for accrual in periods:
        for note in _period_notes(accrual):
            if accrual.loan.frequency and note.topic in ("rules", "carried_forward", "payment_date"):
                note = note._replace(text=f"Period {accrual.period}: {note.text}")
            found.setdefault(note.topic, note)
    return list(found.values())


def _period_notes(accrual: Accrual) -> Iterator[Note]:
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
        yield _read_as_percent("spread", loan.spread, "basis points")
    if (
        added := loan.adjustment_spread
    ) and not -SUSPECT_ADJUSTMENT_SPREAD < added < SUSPECT_ADJUSTMENT_SPREAD:
        yield _read_as_percent("adjustment_spread", added, "basis points")
    if loan.ceiling is not None and loan.ceiling < SUSPECT_CEILING:
        yield _read_as_percent("ceiling", loan.ceiling, "a fraction")
    if caveat := history.calendar.caveat((accrual.fixing_dates or accrual.effective_dates)[0], payment_date):
        yield Note("calendar", caveat)
    if closed := history.calendar.why_closed(payment_date):
        text = f"The payment date {payment_date} is a closed day ({closed}), and has not been moved."
        yield Note("payment_date", text)
    if accrual.index_values:
        if rebased := accrual.calculator.index.warning:
            yield Note("index_base", rebased, warning=False)
    elif accrual.fixing_dates and loan.averaging == "compound":
        text = (
            "No index values are shown, because their ratio does not give the rate under a lockout, "
            "a floor that binds, or an isda start on a closed day."
        )
        yield Note("no_index", text, warning=False)


def _read_as_percent(term: str, value: Decimal | int, other_reading: str) -> Note:
    return Note(
        term, f"The {term.replace('_', ' ')} is read as {value} percent a year, not as {other_reading}."
    )


def _rules_differ(accrual: Accrual, other: Accrual) -> str:
    benchmark = accrual.calculator.history.benchmark
    bpam, isda = (accrual, other) if accrual.loan.rules == "bpam" else (other, accrual)
    if accrual.observes_from_closed_day:
        cause = "The period starts on a closed day, where bpam uses the implied index and isda a stub."
    elif bpam.days != isda.days:
        cause = f"bpam pays for the {bpam.days} days observed, and isda for the period's {isda.days}."
    else:
        cause = "Up to each change of principal, bpam pays for the days observed, and isda for the period's."
    return (
        f"The two rule sets disagree. The {benchmark.earnings} is {benchmark.currency} {accrual.interest:,} "
        f"under {accrual.loan.rules}, and {benchmark.currency} {other.interest:,} under {other.loan.rules}. "
        f"{cause} Check which the contract follows."
    )
