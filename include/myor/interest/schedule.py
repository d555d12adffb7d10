"""Resolves a loan's terms against the calendar and the fixings at hand."""

from bisect import bisect_left
from datetime import date
from typing import NamedTuple

from myor.errors import InputError
from myor.interest.terms import MAX_LOCKOUT, Loan, check_terms
from myor.rates.definitions import MAX_LOOKBACK
from myor.rates.history import RateHistory


class Period(NamedTuple):
    """Step i runs from business day i to the next. The observation period touches `first` to `last`."""

    start: date
    end: date
    observation_start: date
    observation_end: date
    first: int
    last: int
    fixings: range
    """The positions in the history of the rates used."""
    days: int
    """The days that the amount pays for."""

    @property
    def observation_days(self) -> int:
        return (self.observation_end - self.observation_start).days


class Schedule:
    """A history's business days, continued as far as a lookback and a lockout can reach."""

    def __init__(self, history: RateHistory) -> None:
        self.history = history
        self.days = history.days_with_ahead(MAX_LOOKBACK + MAX_LOCKOUT + 1)
        self._steps = {day: at for at, day in enumerate(self.days)}  # spares most dates a search

    def resolve(self, loan: Loan) -> Period:
        check_terms(loan, self.history.benchmark)
        start, observation_start, paid_from, first = self.opening(loan, loan.start)
        end, observation_end, paid_to, last = self.closing(loan, loan.end)
        if start >= end:
            raise InputError(
                f"Modified Following moves both {loan.start} and {loan.end} to {start}, leaving no days. "
                "Check the dates, or do not adjust them."
            )
        if observation_start >= observation_end:
            raise InputError(
                f"There is no business day from {start} until {end}, so a shift leaves no days to observe. "
                "Check the dates, or use the lookback without a shift."
            )
        if last - loan.lockout < first:
            raise InputError(
                f"A lockout of {loan.lockout} business days is as long as the period from {start} to {end}, "
                f"so there is no earlier rate to repeat. This period allows at most {last - first}."
            )
        fixings = range(first - loan.lag, last - loan.lockout - loan.lag + 1)
        days = (paid_to - paid_from).days
        return Period(start, end, observation_start, observation_end, first, last, fixings, days)

    def opening(self, loan: Loan, start: date) -> tuple[date, date, date, int]:
        """The effective start, the observation start, the day that the amount counts from, and the step."""
        if loan.adjust:
            start = self.history.calendar.modified_following(start)
        if start > self.days[-1]:
            return start, start, start, len(self.days)  # `closing` refuses it, and knows the last rate needed
        lookback = loan.lookback or 0
        shifted = loan.shift and lookback
        at = self._steps.get(start)
        if at is None:
            at = bisect_left(self.days, start) - (0 if shifted else 1)
        if at < lookback:
            raise self._before_history(loan, start)
        if not shifted:
            return start, start, start, at
        observed = self.days[at - lookback]
        return start, observed, observed if loan.rules == "bpam" else start, at - lookback

    def closing(self, loan: Loan, end: date) -> tuple[date, date, date, int]:
        """The effective end, the observation end, the day that the amount counts to, and the last step."""
        if loan.adjust:
            end = self.history.calendar.modified_following(end)
        lookback = loan.lookback or 0
        at = self._steps.get(end) or bisect_left(self.days, end)
        if at - lookback - loan.lockout > len(self.history.rates):
            raise self._not_published(loan, end)
        if not (loan.shift and lookback):
            return end, end, end, at - 1
        observed = self.days[at - lookback]
        return end, observed, observed if loan.rules == "bpam" else end, at - lookback - 1

    def _before_history(self, loan: Loan, start: date) -> InputError:
        history, calendar = self.history, self.history.calendar
        counted_from = start if loan.shift and loan.lookback else calendar.preceding(start)
        needed = calendar.add(counted_from, -(loan.lookback or 0))
        return InputError(
            f"A period that starts on {start} needs the {history.benchmark.name} rate of {needed}, and the "
            f"history starts on {history.days[0]}. Check the date, or supply the earlier rates."
        )

    def _not_published(self, loan: Loan, end: date) -> InputError:
        history, calendar = self.history, self.history.calendar
        needed = calendar.add(end, -1 - (loan.lookback or 0) - loan.lockout)
        known_on, first_missing = calendar.add(needed, 1), history.days[-1]
        which = f"rate of {needed}" if needed == first_missing else f"rates of {first_missing} to {needed}"
        message = (
            f"A period that ends on {end} needs the {history.benchmark.name} {which}, not yet published: "
            f"the latest rate at hand is that of {history.days[-2]}. The answer will be known on {known_on}."
        )
        return InputError(" ".join(filter(None, [message, calendar.caveat(first_missing, known_on)])))
