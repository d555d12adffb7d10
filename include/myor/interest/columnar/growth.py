"""The benchmark's rate up to each accrual's end, in constant time, with a bound on its error.

Growth is a sum over the steps, of log(1 + rate × days) or, for a simple average, of rate × days. Let u be
2^-53, and S the sum of the terms' sizes, which is at most the largest rate times the days that they span.

- rate × days is a whole number under 2^53, so a term errs by one division and one log1p (4 ulp): under 12u.
- A running sum would lose digits, so each term is split into a multiple of 2^-40, whose sums are exact, and
  a rest under 2^-41, whose sums err by less than 10^-7 u a step. A difference of sums then errs by 2uS.
- At most 64 more terms are added singly, for a lockout and the two ends: 64uS.
- expm1 multiplies all that by the growth, and adds 8u. Annualising adds 2u.

That is under 90u. An amount takes a dozen more operations, and its inputs err by u each. `ERROR` is 256u.
"""

from functools import lru_cache
from math import gcd
from typing import NamedTuple

import numpy as np

from myor.interest.columnar.columns import NOT_GIVEN, Flags, Floats, Integers
from myor.interest.columnar.days import DayTables
from myor.interest.columnar.periods import ObservationWindows
from myor.interest.schedule import Schedule
from myor.rates.definitions import MAX_LOOKBACK
from myor.rates.history import RATE_SCALE

ERROR = 2.0**-45
COARSE = 2.0**40
# The proof takes no step to earn or lose more than this, and no sum to need more than 53 bits.
LARGEST_STEP, LARGEST_SUM = 0.25, 2.0**12
# Days of history that the cached sums may hold, which keeps them under 50 MB however varied a book is.
DAYS_KEPT = 2_000_000
POWERS_OF_TEN = np.array([float(10**places) for places in range(19)])


class Sums(NamedTuple):
    """Running totals before each fixing. `floored` counts the fixings that the floor has raised."""

    coarse: Floats
    rest: Floats
    floored: Integers


class CompoundedRates(NamedTuple):
    """`rate` is rounded as the contract says, and is within `error` of the exact one unless `needs_exact`."""

    observation_end: Integers
    last_step: Integers
    rate: Floats
    error: Floats
    needs_exact: Flags
    floor_binds: Flags


def nearest(value: Floats, error: Floats) -> tuple[Integers, Flags]:
    """The nearest whole numbers, and those that the error leaves in doubt, as it does every tie."""
    whole = np.rint(value)
    clear = np.abs(value - whole) + error + ERROR * np.abs(value) < 0.5
    return np.where(clear, whole, 0).astype(np.int64), ~clear


class Growth:
    def __init__(self, schedule: Schedule) -> None:
        history = schedule.history
        self._rates = np.array(history.rate_units, float)
        self._spans = np.array(schedule.spans, float)
        self._year, self._percent_year = float(history.year_units), 100.0 * history.benchmark.basis
        self._lowest, self._largest = self._rates.min(), max(np.abs(self._rates).max(), RATE_SCALE)
        self._common_units = gcd(*history.rate_units)
        self._sums = lru_cache(2 + DAYS_KEPT // len(self._rates))(self._new_sums)

    def observe(self, windows: ObservationWindows, cut: Integers, days: DayTables) -> CompoundedRates:
        first, since = windows.first_step, windows.observation_start
        last = days.next_step[cut] - windows.shifted_by - 1
        until = np.where(windows.shifted_by > 0, days.business[last + 1], cut)
        seen = last >= first
        # Steps before `tail` are whole and have their own rates. The rest all earn the rate of `tail`.
        tail = np.maximum(np.minimum(last, windows.last_fixed_step), first)
        last_fixing = np.minimum(tail - windows.lag, len(self._rates) - 1)
        total, floor_binds = self._whole_steps(windows, first - windows.lag, last_fixing)
        rate = np.maximum(self._rates[last_fixing], windows.floor)
        floor_binds |= rate > self._rates[last_fixing]
        total += self._term(rate * (until - days.business[last]), windows.simple)
        locked, step = np.flatnonzero(tail < last), 0
        while len(locked):
            at = tail[locked] + step
            total[locked] += self._term(rate[locked] * self._spans[at], windows.simple[locked])
            locked, step = locked[at + 1 < last[locked]], step + 1
        spanned = until - days.business[first]
        if len(closed := np.flatnonzero(since > days.business[first])):
            total[closed] += self._closed_start(windows.take(closed), until[closed], days)
            spanned[closed] += 2 * self._spans[first[closed]].astype(np.int64)

        grown = np.where(windows.simple, total, np.expm1(total))
        annualiser = seen * self._percent_year / np.maximum(until - since, 1)
        largest = np.maximum(self._largest, windows.floor) / self._year
        rate, error = grown * annualiser, ERROR * largest * spanned * (1 + np.abs(grown)) * annualiser
        needs_exact = (largest * self._spans.max() > LARGEST_STEP) | (
            largest * self._spans.sum() > LARGEST_SUM
        )
        if len(rounds := np.flatnonzero(windows.rate_decimals != NOT_GIVEN)):
            scale = POWERS_OF_TEN[windows.rate_decimals[rounds]]
            scaled, margin = rate[rounds] * scale, error[rounds] * scale
            units, near_tie = nearest(scaled, margin)
            some, ties = rounds[near_tie], np.flatnonzero(near_tie)
            gap = self._gap_to_a_tie(windows.take(some), (until - since)[some])
            ties = ties[2 * (margin[ties] + ERROR * np.abs(scaled[ties])) < gap]
            units[ties], near_tie[ties] = np.trunc(scaled[ties]) + np.sign(scaled[ties]), False
            rate[rounds], error[rounds] = units / scale, 0
            needs_exact[rounds] |= near_tie
        return CompoundedRates(until, last, rate, error, needs_exact, floor_binds)

    def _gap_to_a_tie(self, windows: ObservationWindows, days: Integers) -> Floats:
        """A rate that is nearer than this to a tie, in its last place, is on the tie. It is 0 if unknown.

        A simple average is often on one, because it is a whole multiple of the rates' last place over the days.
        """
        common = np.gcd(self._common_units, np.maximum(windows.floor, self._lowest).astype(np.int64))
        last_place = np.maximum(RATE_SCALE // 10**windows.rate_decimals, 1)
        return np.where(
            windows.simple, np.gcd(common, last_place) / (2 * last_place * np.maximum(days, 1)), 0
        )

    def _term(self, earned: Floats, simple: Flags | bool) -> Floats:
        share = earned / self._year
        return np.where(simple, share, np.log1p(share))

    def _closed_start(self, windows: ObservationWindows, until: Integers, days: DayTables) -> Floats:
        """What to add where the first step was counted from the business day before the start."""
        first, since, simple = windows.first_step, windows.observation_start, windows.simple
        rate = np.maximum(self._rates[first - windows.lag], windows.floor)
        opened, closed = days.business[first], np.minimum(days.business[first + 1], until)
        stub = self._term(rate * (closed - since), simple) - self._term(rate * (closed - opened), simple)
        return np.where(windows.isda, stub, -self._term(rate * (since - opened), simple))

    def _whole_steps(
        self, windows: ObservationWindows, first: Integers, stop: Integers
    ) -> tuple[Floats, Flags]:
        """The sum over the fixings from `first` up to `stop`, and whether the floor raised any."""
        floor = np.maximum(windows.floor, self._lowest)
        # Few and small numbers sort fastest.
        raised = (floor - self._lowest).astype(np.int64)
        raised //= max(np.gcd.reduce(raised), 1)
        kinds = (raised * (MAX_LOOKBACK + 1) + windows.lag) * 2 + windows.simple
        order = np.argsort(kinds.astype(np.min_scalar_type(kinds.max(initial=0))), kind="stable")
        total, floor_binds = np.zeros(len(order)), np.zeros(len(order), bool)
        for rows in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1) if len(order) else []:
            sums = self._sums(int(windows.lag[rows[0]]), float(floor[rows[0]]), bool(windows.simple[rows[0]]))
            low, high = first[rows], stop[rows]
            total[rows] = (sums.coarse[high] - sums.coarse[low]) + (sums.rest[high] - sums.rest[low])
            floor_binds[rows] = sums.floored[high] > sums.floored[low]
        return total, floor_binds

    def _new_sums(self, lag: int, floor: float, simple: bool) -> Sums:
        terms = self._term(np.maximum(self._rates, floor) * self._spans[lag : lag + len(self._rates)], simple)
        coarse = np.rint(terms * COARSE) / COARSE
        running = (
            np.concatenate(([0], np.cumsum(each))) for each in (coarse, terms - coarse, self._rates < floor)
        )
        return Sums(*running)
