"""The figures of whole columns of periods. Amounts are whole sen."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from myor.interest.compounding import RATE_DECIMALS
from myor.interest.fast.columns import Flags, Floats, LoanColumns, Whole
from myor.interest.fast.days import DayTables
from myor.interest.fast.growth import ERROR, POWERS_OF_TEN, Growth, Observations, nearest
from myor.interest.fast.periods import Windows, sound_loans, split, spread_out, windows_of
from myor.rates.history import RateHistory

# More than any count of days, so that a loan and a day make one number that sorts by both.
LOAN_STRIDE = 2**22


@dataclass(frozen=True)
class Tranches:
    """The columns of `Tranche`. `period` is a place among the periods that have begun.

    The rate is within `error` of the exact one, and the amount within `ERROR` times `size`.
    """

    period: Whole
    amount: Floats
    size: Floats
    days: Whole
    rate: Floats
    error: Floats


class PricedPeriods:
    """`periods` has a row for each period, and the other columns for each that has begun, at the rows `begun`.

    Reading a figure may add loans to `doubtful`, so read that last. A doubtful loan's rows mean nothing.
    """

    def __init__(self, history: RateHistory, growth: Growth, loans: LoanColumns, days: DayTables) -> None:
        self.loans, self.days, self._growth, self._basis = loans, days, growth, history.benchmark.basis
        self.doubtful: Flags = ~sound_loans(loans, history, days)
        self.periods = periods = split(loans, np.flatnonzero(~self.doubtful), days)
        windows, accepted = windows_of(loans, periods, days, len(history.rates))
        begun = periods.until > periods.start
        self.doubtful[periods.loan[(begun & ~accepted) | (periods.start >= periods.end)]] = True
        self.begun: Whole = np.flatnonzero(begun & accepted)
        self.windows = windows if len(self.begun) == len(begun) else windows.take(self.begun)
        self.loan, self.until = periods.loan[self.begun], periods.until[self.begun]
        self.observed = self._observe(self.windows, self.until, self.loan)
        self.paid_days = self.windows.paid_days(self.until, self.observed.observation_end)
        self.starts_closed = self.windows.observation_start > days.business[self.windows.first_step]
        self._changes = loans.changes.loan * LOAN_STRIDE + loans.changes.day - days.origin
        self._spreads = self.term("spread") + self.term("adjustment_spread")
        self._spread_sizes = np.abs(self.term("spread")) + np.abs(self.term("adjustment_spread"))
        self._tranches = self._new_tranches(self.windows, self.observed)

    @cached_property
    def interest(self) -> Whole:
        return self._sen(self._tranches, self._spreads, self.term("ceiling"))

    @cached_property
    def at_ceiling(self) -> Whole:
        """Zero where there is no ceiling."""
        nothing = np.zeros(len(self._tranches.rate))
        ceiling = np.nan_to_num(self.term("ceiling"), posinf=0)
        return self._sen(replace(self._tranches, rate=nothing, error=nothing), ceiling, None)

    @cached_property
    def uncapped(self) -> Whole:
        return self.earned(self._spreads) if "ceiling" in self.loans.terms else self.interest

    @cached_property
    def under_other_rules(self) -> Whole:
        """The rules change the days paid for, and the rate only where the period starts on a closed day."""
        windows, closed = replace(self.windows, isda=~self.windows.isda), np.flatnonzero(self.starts_closed)
        again = self._observe(windows.take(closed), self.until[closed], self.loan[closed])
        rate, error = self.observed.rate.copy(), self.observed.error.copy()
        rate[closed], error[closed] = again.rate, again.error
        tranches = self._new_tranches(windows, self.observed._replace(rate=rate, error=error))
        return self._sen(tranches, self._spreads, self.term("ceiling"))

    @cached_property
    def rate_places(self) -> Whole:
        return np.maximum(self.windows.rate_decimals, RATE_DECIMALS)

    @cached_property
    def rate(self) -> Whole:
        """In units of the last of `rate_places`."""
        scale = POWERS_OF_TEN[self.rate_places]
        units, near_tie = nearest(self.observed.rate * scale, self.observed.error * scale)
        self.doubtful[self.loan[near_tie]] = True
        return units

    @cached_property
    def payment_date(self) -> Whole:
        """For every period."""
        days, end, loan = self.days, self.periods.end, self.periods.loan
        delay, roll = self.loans["payment_delay"][loan].astype(np.int64), self.loans["payment_roll"][loan]
        due = np.where(delay > 0, days.business[days.next_step[end + 1] + delay - 1], end)
        return np.where(
            roll == 0, due, np.where(roll == 1, days.following[due], days.modified_following[due])
        )

    def latest_change(self, loan: Whole, before: Whole) -> Whole:
        """The place among the changes of each loan's last one before a day, or -1 if it has none."""
        place = self._changes_before(loan, before) - 1
        return np.where(np.append(self.loans.changes.loan, -1)[place] == loan, place, -1)

    def term(self, name: str) -> Floats:
        return self.loans[name][self.loan]

    def earned(self, spread: Floats) -> Whole:
        """With another spread, and no ceiling."""
        return self._sen(self._tranches, spread, None)

    def _changes_before(self, loan: Whole, day: Whole) -> Whole:
        return np.searchsorted(self._changes, loan * LOAN_STRIDE + day)

    def _principal_before(self, loan: Whole, day: Whole) -> Floats:
        place = self.latest_change(loan, day)
        return np.where(place < 0, self.loans["notional"][loan], self.loans.changes.principal[place])

    def _new_tranches(self, windows: Windows, seen: Observations) -> Tranches:
        """One for each period, up to its cut, and one more for each change of principal before that."""
        loan, changes, periods = self.loan, self.loans.changes, np.arange(len(self.loan))
        paid = windows.paid_days(self.until, seen.observation_end)
        if not len(changes.loan):
            notional = self.term("notional")
            return Tranches(periods, notional, notional, paid, seen.rate, seen.error)
        latest, first = (
            self._principal_before(loan, self.until),
            self._changes_before(loan, windows.start + 1),
        )
        period, place = spread_out(self._changes_before(loan, self.until) - first)
        change, windows = first[period] + place, windows.take(period)
        day, after = changes.day[change] - self.days.origin, changes.principal[change]
        before, early = self._principal_before(loan[period], day), self._observe(windows, day, loan[period])
        period = np.append(periods, period)
        return Tranches(
            period,
            amount=np.append(latest, before - after),
            # Adding up n tranches errs by up to nu, and ERROR has room for 128u.
            size=np.append(latest, before + after) * (1 + np.bincount(period)[period] / 128),
            days=np.append(paid, windows.paid_days(day, early.observation_end)),
            rate=np.append(seen.rate, early.rate),
            error=np.append(seen.error, early.error),
        )

    def _observe(self, windows: Windows, cut: Whole, loan: Whole) -> Observations:
        seen = self._growth.observe(windows, cut, self.days)
        self.doubtful[loan[seen.doubtful]] = True
        return seen

    def _sen(self, tranches: Tranches, spread: Floats, ceiling: Floats | None) -> Whole:
        period, years = tranches.period, tranches.days / self._basis
        rate = tranches.rate + spread[period]
        # Taking the lesser of two rates adds no error to theirs.
        error = tranches.error + ERROR * (np.abs(rate) + np.abs(tranches.rate) + self._spread_sizes[period])
        if ceiling is not None:
            rate = np.minimum(rate, ceiling[period])
        terms = tranches.amount * rate * years, tranches.size * error * years
        sen, near_tie = nearest(*(np.bincount(period, each, len(self.loan)).astype(float) for each in terms))
        self.doubtful[self.loan[near_tie]] = True
        return sen
