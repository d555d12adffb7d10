"""Prices whole columns of periods on one history of rates. Amounts are whole sen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Context, Decimal
from functools import cached_property
from itertools import repeat

import numpy as np

from myor.interest.columnar.columns import Flags, Floats, Integers, LoanColumns, columns_of
from myor.interest.columnar.days import DayTables
from myor.interest.columnar.growth import ERROR, POWERS_OF_TEN, CompoundedRates, Growth, nearest
from myor.interest.columnar.periods import ObservationWindows, expand_counts, split, valid_loans, windows_of
from myor.interest.compounding import AMOUNT_DECIMALS, RATE_DECIMALS
from myor.interest.schedule import Schedule
from myor.interest.terms import Loan
from myor.rates.calendar import PLAUSIBLE_YEARS
from myor.rates.exact import from_units
from myor.rates.history import RateHistory

# Every setting that matters is given, because the rest come from the caller's DefaultContext.
_EXACT = Context(prec=40, Emin=-99, Emax=99, clamp=0, traps=[])
_SEN = from_units(1, AMOUNT_DECIMALS)
# More than any count of days, so that a loan and a day make one number that sorts by both.
LOAN_STRIDE = 2**22


@dataclass(frozen=True)
class PrincipalLayers:
    """The columns of `PrincipalLayer`. `period` is a place among the periods that have begun.

    The rate is within `error` of the exact one, and the amount within `ERROR` times `size`.
    """

    period: Integers
    amount: Floats
    size: Floats
    days: Integers
    rate: Floats
    error: Floats


class PricedPeriods:
    """`periods` has a row for each period, and the other columns for each that has begun, at the rows `begun`.

    Reading a figure may add loans to `needs_exact`, so read that last. The rows of those loans mean nothing.
    """

    def __init__(self, history: RateHistory, growth: Growth, loans: LoanColumns, days: DayTables) -> None:
        self.loans, self.days, self._growth, self._basis = loans, days, growth, history.benchmark.basis
        self.needs_exact: Flags = ~valid_loans(loans, history, days)
        self.periods = periods = split(loans, np.flatnonzero(~self.needs_exact), days)
        windows, accepted = windows_of(loans, periods, days, len(history.rates))
        begun = periods.until > periods.start
        self.needs_exact[periods.loan[(begun & ~accepted) | (periods.start >= periods.end)]] = True
        self.begun: Integers = np.flatnonzero(begun & accepted)
        self.windows = windows if len(self.begun) == len(begun) else windows.take(self.begun)
        self.loan, self.until = periods.loan[self.begun], periods.until[self.begun]
        self.observed = self._observe(self.windows, self.until, self.loan)
        self.paid_days = self.windows.paid_days(self.until, self.observed.observation_end)
        self.starts_closed = self.windows.observation_start > days.business[self.windows.first_step]
        self._changes = loans.changes.loan * LOAN_STRIDE + loans.changes.day - days.origin
        self._spreads = self.term("spread") + self.term("adjustment_spread")
        self._spread_sizes = np.abs(self.term("spread")) + np.abs(self.term("adjustment_spread"))
        self._layers = self._new_layers(self.windows, self.observed)

    @cached_property
    def interest(self) -> Integers:
        return self._sen(self._layers, self._spreads, self.term("ceiling"))

    @cached_property
    def at_ceiling(self) -> Integers:
        """Zero where there is no ceiling."""
        nothing = np.zeros(len(self._layers.rate))
        ceiling = np.nan_to_num(self.term("ceiling"), posinf=0)
        return self._sen(replace(self._layers, rate=nothing, error=nothing), ceiling, None)

    @cached_property
    def uncapped(self) -> Integers:
        return self.earned(self._spreads) if "ceiling" in self.loans.terms else self.interest

    @cached_property
    def under_other_rules(self) -> Integers:
        """The rules change the days paid for, and the rate only where the period starts on a closed day."""
        windows, closed = replace(self.windows, isda=~self.windows.isda), np.flatnonzero(self.starts_closed)
        again = self._observe(windows.take(closed), self.until[closed], self.loan[closed])
        rate, error = self.observed.rate.copy(), self.observed.error.copy()
        rate[closed], error[closed] = again.rate, again.error
        layers = self._new_layers(windows, self.observed._replace(rate=rate, error=error))
        return self._sen(layers, self._spreads, self.term("ceiling"))

    @cached_property
    def rate_places(self) -> Integers:
        return np.maximum(self.windows.rate_decimals, RATE_DECIMALS)

    @cached_property
    def rate(self) -> Integers:
        """In units of the last of `rate_places`."""
        scale = POWERS_OF_TEN[self.rate_places]
        units, near_tie = nearest(self.observed.rate * scale, self.observed.error * scale)
        self.needs_exact[self.loan[near_tie]] = True
        return units

    @cached_property
    def payment_date(self) -> Integers:
        """For every period."""
        days, end, loan = self.days, self.periods.end, self.periods.loan
        delay, roll = self.loans["payment_delay"][loan].astype(np.int64), self.loans["payment_roll"][loan]
        due = np.where(delay > 0, days.business[days.next_step[end + 1] + delay - 1], end)
        return np.where(
            roll == 0, due, np.where(roll == 1, days.following[due], days.modified_following[due])
        )

    def latest_change(self, loan: Integers, before: Integers) -> Integers:
        """The place among the changes of each loan's last one before a day, or -1 if it has none."""
        place = self._changes_before(loan, before) - 1
        return np.where(np.append(self.loans.changes.loan, -1)[place] == loan, place, -1)

    def term(self, name: str) -> Floats:
        return self.loans[name][self.loan]

    def earned(self, spread: Floats) -> Integers:
        """With another spread, and no ceiling."""
        return self._sen(self._layers, spread, None)

    def _changes_before(self, loan: Integers, day: Integers) -> Integers:
        return np.searchsorted(self._changes, loan * LOAN_STRIDE + day)

    def _principal_before(self, loan: Integers, day: Integers) -> Floats:
        place = self.latest_change(loan, day)
        return np.where(place < 0, self.loans["notional"][loan], self.loans.changes.principal[place])

    def _new_layers(self, windows: ObservationWindows, seen: CompoundedRates) -> PrincipalLayers:
        """One for each period, up to where it accrues, and one more for each change of principal before that."""
        loan, changes, periods = self.loan, self.loans.changes, np.arange(len(self.loan))
        paid = windows.paid_days(self.until, seen.observation_end)
        if not len(changes.loan):
            notional = self.term("notional")
            return PrincipalLayers(periods, notional, notional, paid, seen.rate, seen.error)
        latest, first = (
            self._principal_before(loan, self.until),
            self._changes_before(loan, windows.start + 1),
        )
        period, place = expand_counts(self._changes_before(loan, self.until) - first)
        change, windows = first[period] + place, windows.take(period)
        day, after = changes.day[change] - self.days.origin, changes.principal[change]
        before, early = self._principal_before(loan[period], day), self._observe(windows, day, loan[period])
        period = np.append(periods, period)
        return PrincipalLayers(
            period,
            amount=np.append(latest, before - after),
            # Adding up n layers errs by up to nu, and ERROR has room for 128u.
            size=np.append(latest, before + after) * (1 + np.bincount(period)[period] / 128),
            days=np.append(paid, windows.paid_days(day, early.observation_end)),
            rate=np.append(seen.rate, early.rate),
            error=np.append(seen.error, early.error),
        )

    def _observe(self, windows: ObservationWindows, cut: Integers, loan: Integers) -> CompoundedRates:
        seen = self._growth.observe(windows, cut, self.days)
        self.needs_exact[loan[seen.needs_exact]] = True
        return seen

    def _sen(self, layers: PrincipalLayers, spread: Floats, ceiling: Floats | None) -> Integers:
        period, years = layers.period, layers.days / self._basis
        rate = layers.rate + spread[period]
        # Taking the lesser of two rates adds no error to theirs.
        error = layers.error + ERROR * (np.abs(rate) + np.abs(layers.rate) + self._spread_sizes[period])
        if ceiling is not None:
            rate = np.minimum(rate, ceiling[period])
        terms = layers.amount * rate * years, layers.size * error * years
        sen, near_tie = nearest(*(np.bincount(period, each, len(self.loan)).astype(float) for each in terms))
        self.needs_exact[self.loan[near_tie]] = True
        return sen


class ColumnarEngine:
    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._growth = schedule, Growth(schedule)
        self._days: DayTables | None = None

    def price(self, loans: LoanColumns) -> PricedPeriods:
        latest = date.fromordinal(int(np.nanmax(loans["end"], initial=1)))
        through, days = date(min(latest.year, PLAUSIBLE_YEARS[-1]), 12, 31), self._days
        if days is None or through > days.through:
            days = self._days = DayTables(self._schedule, through)
        return PricedPeriods(self._schedule.history, self._growth, loans, days)

    def amounts(self, loans: Sequence[Loan]) -> list[Decimal | None]:
        """Each loan's interest over all its periods, or None where the exact engine must decide."""
        if (columns := columns_of(loans)) is None:
            return [None] * len(loans)
        priced, totals = self.price(columns), np.zeros(len(loans), np.int64)
        np.add.at(totals, priced.loan, priced.interest)
        amounts: list[Decimal | None] = list(map(_EXACT.multiply, totals.tolist(), repeat(_SEN)))
        for at in np.flatnonzero(priced.needs_exact).tolist():
            amounts[at] = None
        return amounts
