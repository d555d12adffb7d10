"""Resolves a loan's terms against the calendar and the fixings at hand."""

from bisect import bisect_left
from datetime import date
from itertools import count, pairwise, takewhile
from typing import Literal, NamedTuple

from myor.errors import InputError, RatesMissing
from myor.interest.terms import MAX_LOCKOUT, Loan, check_terms, months_in
from myor.rates.calendar import Calendar, add_months
from myor.rates.definitions import MAX_LOOKBACK
from myor.rates.history import RateHistory

Status = Literal["complete", "accruing", "future"]


class ObservationWindow(NamedTuple):
    """Where a period's observation starts. Step i runs from business day i to the next."""

    start: date
    observation_start: date
    first_step: int
    last_fixed_step: int
    """Later steps are locked out, and repeat this one's rate."""


class AccrualEnd(NamedTuple):
    """Where an accrual stops: at `day`, which is the period's end or an earlier date."""

    day: date
    observation_end: date
    last_step: int
    days: int
    """The days that the amount pays for."""


class Period(NamedTuple):
    """`cut` is at the end, or at the as-of date if that is earlier. A future period has no window and no cut."""

    number: int
    status: Status
    start: date
    end: date
    window: ObservationWindow | None = None
    cut: AccrualEnd | None = None


def principal_date_fault(loan: Loan, day: date, calendar: Calendar) -> str | None:
    """Why the principal cannot change on `day`. Both the given and the adjusted dates belong to the loan."""
    first, last = loan.start, loan.end
    if loan.adjust and not first <= day <= last:
        first = min(first, calendar.modified_following(first))
        last = max(last, calendar.modified_following(last))
    return None if first <= day <= last else f"{day} is outside the loan, which runs from {first} to {last}"


class Schedule:
    """A history's business days, continued as far as a lookback and a lockout can reach."""

    def __init__(self, history: RateHistory) -> None:
        self.history = history
        self.days = history.days_with_ahead(MAX_LOOKBACK + MAX_LOCKOUT + 1)
        self.spans = [(end - start).days for start, end in pairwise(self.days)]

    def periods(self, loan: Loan) -> list[Period]:
        check_terms(loan, self.history.benchmark)
        for day, _ in loan.principals:
            if fault := principal_date_fault(loan, day, self.history.calendar):
                raise InputError(f"The principal's date {fault}. Check the date.", term="principal")
        spans = pairwise(self._boundaries(loan))
        return [self._period(loan, number, start, end) for number, (start, end) in enumerate(spans, 1)]

    def cut(self, loan: Loan, window: ObservationWindow, day: date) -> AccrualEnd:
        at = bisect_left(self.days, day) - loan.shifted_by
        observed = self.days[at] if loan.shifted_by else day
        paid = observed - window.observation_start if loan.rules == "bpam" else day - window.start
        return AccrualEnd(day, observed, at - 1, paid.days)

    def _boundaries(self, loan: Loan) -> list[date]:
        days = [loan.start, loan.end]
        if loan.frequency:
            months = months_in(loan.frequency)
            regular = (add_months(loan.start, elapsed) for elapsed in count(months, months))
            days[1:1] = takewhile(lambda day: day < loan.end, regular)
        if loan.adjust:
            days = sorted(set(map(self.history.calendar.modified_following, days)))
        return days if len(days) > 1 else days * 2  # a period of no days, which `_period` refuses

    def _period(self, loan: Loan, number: int, start: date, end: date) -> Period:
        until = end if loan.as_of is None else min(end, loan.as_of)
        if until <= start < end:
            return Period(number, "future", start, end)
        lookback = loan.lookback or 0
        opening, closing = bisect_left(self.days, start), bisect_left(self.days, end)
        if not loan.shifted_by and self.days[opening : opening + 1] != [start]:
            opening -= 1  # a closed day belongs to the business day before it
        if opening < lookback:
            raise self._before_history(loan, start)
        if min(bisect_left(self.days, until), closing - loan.lockout) - lookback > len(self.history.rates):
            raise self._not_published(loan, end, until)
        if start >= end:
            raise InputError(
                f"Modified Following moves both {loan.start} and {loan.end} to {start}, leaving no days. "
                "Check the dates, or do not adjust them.",
                term="adjust",
            )
        if opening >= closing:
            raise InputError(
                f"There is no business day from {start} until {end}, so a shift leaves no days to observe. "
                "Check the dates, or use the lookback without a shift.",
                term="shift",
            )
        if closing - loan.lockout <= opening:
            raise InputError(
                f"A lockout of {loan.lockout} business days is as long as the period from {start} to {end}, "
                f"so there is no earlier rate to repeat. This period allows at most {closing - 1 - opening}.",
                term="lockout",
            )
        first, last = opening - loan.shifted_by, closing - 1 - loan.shifted_by
        window = ObservationWindow(
            start, self.days[first] if loan.shifted_by else start, first, last - loan.lockout
        )
        status: Status = "complete" if until == end else "accruing"
        return Period(number, status, start, end, window, self.cut(loan, window, until))

    def _before_history(self, loan: Loan, start: date) -> InputError:
        history, calendar = self.history, self.history.calendar
        counted_from = start if loan.shifted_by else calendar.preceding(start)
        needed = calendar.add(counted_from, -(loan.lookback or 0))
        return InputError(
            f"A period that starts on {start} needs the {history.benchmark.name} rate of {needed}, and the "
            f"history starts on {history.days[0]}. Check the date, or supply the earlier rates.",
            term="start",
        )

    def _not_published(self, loan: Loan, end: date, until: date) -> InputError:
        history, calendar, lookback = self.history, self.history.calendar, loan.lookback or 0
        needed = min(calendar.add(end, -1 - lookback - loan.lockout), calendar.add(until, -1 - lookback))
        known_on, first_missing = calendar.add(needed, 1), history.days[-1]
        what = f"A period that ends on {end}" if until == end else f"An accrual to {until}"
        which = f"rate of {needed}" if needed == first_missing else f"rates of {first_missing} to {needed}"
        sentences = [
            f"{what} needs the {history.benchmark.name} {which}, not yet published: "
            f"the latest rate at hand is that of {history.days[-2]}. The answer will be known on {known_on}.",
            calendar.caveat(first_missing, known_on),
        ]
        latest = self.days[len(history.rates) + lookback]
        return RatesMissing(
            " ".join(filter(None, sentences)),
            term="end" if until == end else "as_of",
            accruable_to=latest if loan.start < latest else None,
        )
