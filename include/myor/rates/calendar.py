"""Business-day arithmetic, and how far each answer can be trusted."""

from calendar import monthrange
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Literal

from myor.errors import UsageError

ONE_DAY = timedelta(days=1)
SATURDAY = 5

# A date outside these years is a typing error.
PLAUSIBLE_YEARS = range(1900, 2201)

Certainty = Literal["observed", "declared", "forecast", "unchecked"]


def days_between(first: date, last: date) -> Iterator[date]:
    """Every day from `first` to `last`, both included."""
    return map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1))


def add_months(day: date, months: int) -> date:
    """Clamped to the month's last day."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, day.day if day.day <= 28 else min(day.day, monthrange(year, month + 1)[1]))


def require_forward(first: date, last: date) -> None:
    if first > last:
        raise UsageError(f"The span runs backward, from {first} to {last}. Swap the dates.")


@dataclass(frozen=True)
class Calendar:
    """Weekends and holidays are closed. `overrides` closes a day by naming it, and opens it with None."""

    name: str
    holidays_in: Callable[[int], Mapping[date, str]]
    observed_from: date
    observed_through: date
    overrides: Mapping[date, str | None] = field(default_factory=dict)
    declared: frozenset[date] = frozenset()

    @classmethod
    def of_business_days(cls, name: str, days: Collection[date]) -> "Calendar":
        """The calendar that a file of rates implies. Outside the file only weekends are known."""
        first, last, known = min(days), max(days), set(days)
        closed = {day: "No rate" for day in days_between(first, last) if day not in known}
        return cls(name, lambda year: {}, first, last, closed)

    def declare(self, days: Mapping[date, str | None]) -> "Calendar":
        """This calendar with days that an operator has declared: a reason closes a day, and None opens it."""
        return replace(self, overrides={**self.overrides, **days}, declared=self.declared | set(days))

    def pin(self, first: date, last: date, closed: Collection[date]) -> "Calendar":
        """This calendar with exactly the weekdays in `closed` closed from `first` to `last`."""
        moved: dict[date, str | None] = dict.fromkeys(self.closed_weekdays(first, last).keys() - set(closed))
        moved |= {day: "Closed when published" for day in closed if self.is_business_day(day)}
        return replace(self, overrides={**self.overrides, **moved})

    def why_closed(self, day: date) -> str | None:
        if day.weekday() >= SATURDAY:
            return "Weekend"
        if day in self.overrides:
            return self.overrides[day]
        return self.holidays_in(day.year).get(day)

    def is_business_day(self, day: date) -> bool:
        return self.why_closed(day) is None

    def certainty(self, day: date) -> Certainty:
        if day in self.declared:
            return "declared"
        if day < self.observed_from:
            return "unchecked"
        return "observed" if day <= self.observed_through else "forecast"

    def caveat(self, first: date, last: date) -> str | None:
        """A warning if the holidays from `first` to `last` are not all known."""
        if self.observed_from <= first and last <= self.observed_through:
            return None
        beyond = (
            f"up to {last} are forecast" if last > self.observed_through else f"from {first} are unchecked"
        )
        return (
            f"The {self.name} calendar is known from {self.observed_from} to {self.observed_through}; "
            f"its holidays {beyond}."
        )

    def add(self, day: date, business_days: int) -> date:
        """Counts from `day` itself, so one business day before a Saturday is the Friday."""
        step = ONE_DAY if business_days > 0 else -ONE_DAY
        for _ in range(abs(business_days)):
            day += step
            while not self.is_business_day(day):
                day += step
        return day

    def following(self, day: date) -> date:
        return day if self.is_business_day(day) else self.add(day, 1)

    def preceding(self, day: date) -> date:
        return day if self.is_business_day(day) else self.add(day, -1)

    def modified_following(self, day: date) -> date:
        moved = self.following(day)
        return moved if moved.month == day.month else self.preceding(day)

    def modified_preceding(self, day: date) -> date:
        moved = self.preceding(day)
        return moved if moved.month == day.month else self.following(day)

    def business_days(self, first: date, last: date) -> list[date]:
        return [day for day in days_between(first, last) if self.is_business_day(day)]

    def closed_weekdays(self, first: date, last: date) -> dict[date, str]:
        candidates = set(self.overrides).union(*map(self.holidays_in, range(first.year, last.year + 1)))
        weekdays = sorted(day for day in candidates if first <= day <= last and day.weekday() < SATURDAY)
        return {day: reason for day in weekdays if (reason := self.why_closed(day)) is not None}
