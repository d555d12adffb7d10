"""A bond's terms, the market conventions that it may follow, and its coupon dates."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from myor.bonds.arrays import Days, Flags, Floats, Ints
from myor.errors import UsageError
from myor.rates.calendar import Calendar

LastPeriod = Literal["compound", "simple"]

NO_DAY = np.datetime64("NaT", "D")
# For each spelling of a day count: True for ACT/365, and False for ACT/ACT.
BY_DAYS = dict.fromkeys(
    ("", "AA", "ACTACT", "ACTACTICMA", "ACTACTISMA", "ACTACTBOND"), False
) | dict.fromkeys(("A365", "A365F", "ACT365", "ACT365F", "ACT365FIXED"), True)
# FAST prints this day count, and no definition of it was found.
ACT_BOTH = r"(?i)a(ct(ual)?)?\W*both"
LONGEST_MOVE = np.timedelta64(10, "D")


@dataclass(frozen=True)
class Schedule:
    """Dates every six months back from an end, on the same day of the month where the month has it."""

    last_month: Days
    days_into_month: Ints

    @classmethod
    def ending(cls, end: Days, on_month_ends: Flags) -> "Schedule":
        month = end.astype("datetime64[M]")
        return cls(month, np.where(on_month_ends, 30, (end - month).astype(np.int64)))

    def __getitem__(self, chosen: Ints) -> "Schedule":
        return Schedule(self.last_month[chosen], self.days_into_month[chosen])

    def date(self, periods_back: Ints | int) -> Days:
        month = self.last_month - 6 * periods_back
        month_end = (month + 1).astype("datetime64[D]") - 1
        paid: Days = np.minimum(month.astype("datetime64[D]") + self.days_into_month, month_end)
        return paid

    def count_after(self, day: Days | np.datetime64) -> Ints:
        periods = (self.last_month - day.astype("datetime64[M]")).astype(np.int64) // 6
        count: Ints = periods + (self.date(periods) > day)
        return count


@dataclass(frozen=True)
class BondTerms:
    """An entry for each bond. Where it has a `first_coupon`, interest runs to that day from `issue_date`.

    `by_days` is ACT/365, and `simple_end` discounts the last coupon period at simple interest.
    """

    coupon: Floats
    maturity: Days
    issue_date: Days
    first_coupon: Days
    by_days: Flags
    simple_end: Flags

    @classmethod
    def regular(cls, coupon: Floats, maturity: Days) -> "BondTerms":
        """Terms as the index manual has them, with none of the market's conventions."""
        never, no = np.full(len(coupon), NO_DAY), np.zeros(len(coupon), bool)
        return cls(coupon, maturity, never, never, no, no)

    def __getitem__(self, chosen: Flags | Ints) -> "BondTerms":
        return BondTerms(*(getattr(self, name)[chosen] for name in self.__dataclass_fields__))

    @cached_property
    def on_month_ends(self) -> Flags:
        return (self.maturity + 1).astype("datetime64[M]") > self.maturity.astype("datetime64[M]")

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule.ending(self.maturity, self.on_month_ends)

    def notional_dates(self) -> tuple[Days, Days]:
        """Where the two regular periods before the first coupon would have started, the later first."""
        later = Schedule.ending(self.first_coupon, self.on_month_ends).date(1)
        return later, Schedule.ending(later, self.on_month_ends).date(1)

    def scheduled_first_coupons(self, calendar: Calendar) -> Days:
        """FAST and BIX print a first coupon date already moved off a closed day, either way. This moves it back."""
        first = self.first_coupon.copy()
        given = np.flatnonzero(~np.isnat(first) & ~np.isnat(self.maturity))
        schedule = self.schedule[given]
        near = schedule.date(schedule.count_after(first[given] + LONGEST_MOVE))
        moved = (near != first[given]) & (near >= first[given] - LONGEST_MOVE)
        for at, scheduled in zip(given[moved], near[moved], strict=True):
            passed = np.arange(scheduled, first[at], 1 if scheduled < first[at] else -1).tolist()
            if not any(map(calendar.is_business_day, passed)):
                first[at] = scheduled
        return first

    def first_coupon_faults(self) -> dict[str, Flags]:
        """Each way in which a first coupon date can be wrong, with the bonds that have that fault."""
        given, first = ~np.isnat(self.first_coupon), self.first_coupon
        in_life = (self.issue_date < first) & (first <= self.maturity)
        on_schedule = self.schedule.date(self.schedule.count_after(first)) == first
        return {
            "must be after the issue date, and not after maturity": given & ~in_life,
            "must be a whole number of half years before maturity, or be such a date moved off a closed day": in_life
            & ~on_schedule,
            "must be within a year of the issue date": in_life & (self.issue_date < self.notional_dates()[1]),
        }

    def odd_first_period_end(self) -> Days:
        """The end of a first period that looks odd and has no stated end. NaT for any other bond."""
        count = self.schedule.count_after(self.issue_date)
        odd = (self.schedule.date(count) != self.issue_date) & (self.coupon > 0) & np.isnat(self.first_coupon)
        # A stub of under a month is as likely to be paid with the next coupon.
        joined = (self.schedule.date(count - 1) - self.issue_date < np.timedelta64(31, "D")) & (count > 1)
        return np.where(odd, self.schedule.date(count - 1 - joined), NO_DAY)


def by_days(day_counts: "pd.Series[Any]") -> "pd.Series[Any]":
    """True for ACT/365, False for ACT/ACT or a blank, and NaN for any other day count."""
    spelt = day_counts.fillna("").astype(str).str.upper().str.replace("ACTUAL", "ACT")
    return spelt.str.replace(r"[\W_]", "", regex=True).map(BY_DAYS)


def is_simple(last_period: str) -> bool:
    if last_period not in get_args(LastPeriod):
        raise UsageError(f"The last period is discounted as compound or simple, not {last_period!r}.")
    return last_period == "simple"
