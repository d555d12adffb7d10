"""The compounded index, chained at 18 decimals: plain, lag and shift."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from myor.errors import InputError, UsageError
from myor.rates.calendar import Calendar
from myor.rates.definitions import MAX_LOOKBACK, Benchmark, Methodology
from myor.rates.exact import divide, from_units
from myor.rates.history import RateHistory

FULL_DECIMALS = 18

Method = Literal["plain", "lag", "shift"]


@dataclass(frozen=True)
class IndexValue:
    date: date
    value: Decimal
    value_full: Decimal


@dataclass(frozen=True)
class Index:
    """`units[i]` is the value on `days[i]` in 10^-18, and its next step uses `history.rates[i]`."""

    history: RateHistory
    methodology: Methodology
    method: Method
    lookback: int
    base_date: date
    days: Sequence[date]
    units: Sequence[int]
    warning: str | None = None

    def values(self) -> list[IndexValue]:
        """Every business day's value, oldest first. Lag and shift run `lookback` days ahead."""
        return [self._value(day, units) for day, units in zip(self.days, self.units, strict=True)]

    def on(self, day: date) -> IndexValue:
        """The value on any day in range. On a closed day it is the implied value."""
        return self._value(day, self.units_on(day))

    def units_on(self, day: date) -> int:
        if not self.days[0] <= day <= self.days[-1]:
            raise InputError(
                f"The {self.history.benchmark.name} {self.method} index runs from {self.days[0]} "
                f"to {self.days[-1]}, so it has no value on {day}."
            )
        at = bisect_right(self.days, day) - 1
        elapsed = (day - self.days[at]).days
        if not elapsed:
            return self.units[at]
        if self.method == "shift":
            # Counting back from a closed day reaches the same day as from the next business day.
            return self.units[at + 1]
        year = self.history.year_units
        return divide(self.units[at] * (year + self.history.rate_units[at] * elapsed), year)

    def _value(self, day: date, units: int) -> IndexValue:
        places = self.methodology.index_decimals
        shown = from_units(divide(units, 10 ** (FULL_DECIMALS - places)), places)
        return IndexValue(day, shown, from_units(units, FULL_DECIMALS))


def compute_index(
    history: RateHistory,
    methodology: str | None = None,
    *,
    lookback: int = 0,
    shift: bool = False,
    anchor: tuple[date, Decimal] | None = None,
) -> Index:
    """The index over the whole history.

    `anchor` replaces the base with a known value: of the lag index for a lag, else of the plain index.
    """
    if not 0 <= lookback <= MAX_LOOKBACK:
        raise UsageError(f"The lookback must be 0 to {MAX_LOOKBACK} business days, not {lookback}.")
    if shift and not lookback:
        raise UsageError("An observation shift needs a lookback: add --lookback N.")
    rules = history.benchmark.methodology(methodology)
    days = history.days_with_ahead(lookback)[lookback:]
    weighted_days = history.days if shift else days
    warning = None
    if anchor:
        base_date, base_value = anchor
        base_at = _anchor_position(weighted_days, base_date, base_value)
    else:
        warning = base_warning(history.benchmark, rules, history.calendar, history.days)
        base_date, base_value = history.days[0] if warning else rules.base_date, rules.base_value
        base_at = history.days.index(base_date)
    method: Method = "shift" if shift else "lag" if lookback else "plain"
    units = _chain(history, weighted_days, base_at, base_value)
    return Index(history, rules, method, lookback, base_date, days, units, warning)


def _chain(history: RateHistory, days: Sequence[date], base_at: int, base_value: Decimal) -> list[int]:
    year = history.year_units
    growth = [year + rate * (days[at + 1] - days[at]).days for at, rate in enumerate(history.rate_units)]
    numerator, denominator = base_value.as_integer_ratio()
    units = [divide(numerator * 10**FULL_DECIMALS, denominator)]
    for step in reversed(growth[:base_at]):
        units.append(divide(units[-1] * year, step))
    units.reverse()
    for step in growth[base_at:]:
        units.append(divide(units[-1] * step, year))
    return units


def _anchor_position(days: Sequence[date], day: date, value: Decimal) -> int:
    if not value.is_finite() or not Decimal("1E-6") <= value <= 10**12:
        raise InputError(f"The anchor's value must be a positive index level, not {value}.")
    if day not in days:
        raise InputError(f"The anchor's date must be a business day from {days[0]} to {days[-1]}, not {day}.")
    return days.index(day)


def base_warning(
    benchmark: Benchmark, rules: Methodology, calendar: Calendar, days: Sequence[date]
) -> str | None:
    """A warning if `days` lack the official base date, so that the index is based on the first of them."""
    if rules.base_date in days:
        return None
    first, last = days[0], days[-1]
    if rules.base_date < first:
        span = f"{rules.base_date} to {calendar.add(first, -1)}"
    else:
        span = f"{last} to {rules.base_date}"
    return (
        f"The {benchmark.name} {rules.name} index is based at {rules.base_value} on {first}, the "
        f"first fixing, and not on {rules.base_date}. For the official level, import the rates from {span}. "
        "Ratios and term rates do not depend on the base."
    )
