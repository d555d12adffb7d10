"""Splits columns of loans into periods, and resolves them as `Schedule` does."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from myor.interest.columnar.columns import NOT_GIVEN, Flags, Floats, Integers, LoanColumns
from myor.interest.columnar.days import DayTables
from myor.interest.term_kinds import LARGEST_NOTIONAL, LARGEST_SPREAD, SMALLEST_NOTIONAL, SMALLEST_SPREAD
from myor.rates.calendar import PLAUSIBLE_YEARS
from myor.rates.history import RATE_SCALE, RateHistory


@dataclass(frozen=True)
class Columns:
    """A record of arrays of one length."""

    def take(self, rows: Integers) -> Self:
        return type(self)(*(getattr(self, each.name)[rows] for each in fields(self)))


@dataclass(frozen=True)
class Periods(Columns):
    """In order of loan. `until` is the end or the as-of date, and in a future period it is the start."""

    loan: Integers
    number: Integers
    start: Integers
    end: Integers
    until: Integers


@dataclass(frozen=True)
class ObservationWindows(Columns):
    """The columns of `ObservationWindow`, with the terms that bear on the benchmark's rate."""

    start: Integers
    observation_start: Integers
    first_step: Integers
    last_fixed_step: Integers
    lag: Integers
    shifted_by: Integers
    floor: Floats
    rate_decimals: Integers
    simple: Flags
    isda: Flags

    def paid_days(self, cut: Integers, observation_end: Integers) -> Integers:
        return np.where(self.isda, cut - self.start, observation_end - self.observation_start)


def valid_loans(loans: LoanColumns, history: RateHistory, days: DayTables) -> Flags:
    """The loans that `check_terms` is sure to pass, and that lie within the tables.

    A float on a limit may stand for a decimal just beyond it, so every limit is left out.
    """
    start, end, notional, floor = loans["start"], loans["end"], loans["notional"], loans["floor"]
    spread = np.abs(loans["spread"])
    valid = (days.origin <= start) & (start < end) & (end <= days.origin + days.last_end)
    valid &= (float(SMALLEST_NOTIONAL) < notional) & (notional < float(LARGEST_NOTIONAL))
    valid &= (spread < float(LARGEST_SPREAD)) & ((spread == 0) | (spread > float(SMALLEST_SPREAD)))
    valid &= floor < float(history.benchmark.rate_range[1]) * RATE_SCALE - 1
    valid &= (loans["shift"] == 0) | (loans["lookback"] != NOT_GIVEN)
    valid &= loans["ceiling"] > 0
    valid &= history.days[0].year in PLAUSIBLE_YEARS
    for values in loans.terms.values():
        valid &= ~np.isnan(values)
    changed, day, _ = loans.changes
    valid[changed[(day < start[changed]) | (day > end[changed])]] = False
    return valid


def split(loans: LoanColumns, chosen: Integers, days: DayTables) -> Periods:
    start, end, as_of = (_whole(loans, name, chosen) - days.origin for name in ("start", "end", "as_of"))
    months, place = _whole(loans, "frequency", chosen), np.zeros_like(chosen)
    if months.any():
        regular = np.where(months > 0, (days.month[end] - days.month[start]) // np.maximum(months, 1), 0)
        counts = regular + (days.add_months(start, regular * months) < end)
        owner, place = expand_counts(counts)
        chosen, as_of = chosen[owner], as_of[owner]
        start = days.add_months(start[owner], place * months[owner])
        end = np.where(place == counts[owner] - 1, end[owner], np.roll(start, -1))
    if (adjust := loans["adjust"][chosen] == 1).any():
        start, end = (np.where(adjust, days.modified_following[day], day) for day in (start, end))
    periods = Periods(chosen, place + 1, start, end, np.clip(as_of, start, end))
    # A last period of no days merges into the one before. Any other is for the exact engine to judge.
    merged = (start == end) & (place > 0) & (np.roll(place, -1) == 0)
    return periods.take(np.flatnonzero(~merged)) if merged.any() else periods


def windows_of(
    loans: LoanColumns, periods: Periods, days: DayTables, rate_count: int
) -> tuple[ObservationWindows, Flags]:
    """A window for each period, and whether `Schedule` is sure to accept it."""
    loan, start = periods.loan, periods.start
    lookback, lockout = np.maximum(_whole(loans, "lookback", loan), 0), _whole(loans, "lockout", loan)
    shifted_by = lookback * _whole(loans, "shift", loan)
    opening = days.next_step[start] - (~days.is_open[start] & (shifted_by == 0))
    fixed_until = days.next_step[periods.end] - lockout
    published = np.minimum(days.next_step[periods.until], fixed_until) - lookback <= rate_count
    first = opening - shifted_by
    windows = ObservationWindows(
        start=start,
        observation_start=np.where(shifted_by > 0, days.business[first], start),
        first_step=first,
        last_fixed_step=fixed_until - 1 - shifted_by,
        lag=lookback - shifted_by,
        shifted_by=shifted_by,
        floor=loans["floor"][loan],
        rate_decimals=_whole(loans, "rate_decimals", loan),
        simple=loans["averaging"][loan] == 1,
        isda=loans["rules"][loan] == 1,
    )
    return windows, (opening >= lookback) & published & (fixed_until > opening)


def expand_counts(counts: Integers) -> tuple[Integers, Integers]:
    """For `counts[i]` rows that belong to each i: every row's i, and its place among those rows."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def _whole(loans: LoanColumns, name: str, rows: Integers) -> Integers:
    return loans[name][rows].astype(np.int64)
