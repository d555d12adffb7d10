"""The calendar as tables. A day is a count from the history's first, and a step is a business day's place."""

from datetime import date

import numpy as np

from myor.errors import InputError
from myor.interest.columnar.columns import Integers
from myor.interest.schedule import Schedule
from myor.interest.terms import MAX_PAYMENT_DELAY

# Room after a loan's end for an adjustment, the longest payment delay and a roll.
SPARE_STEPS = MAX_PAYMENT_DELAY + 3


class DayTables:
    """They reach past `through` if the calendar does. `last_end` is the latest end that they can serve."""

    def __init__(self, schedule: Schedule, through: date) -> None:
        first, business = schedule.days[0], list(schedule.days)
        try:
            while business[-1 - SPARE_STEPS] < through:
                business.append(schedule.history.calendar.add(business[-1], 1))
        except InputError:
            pass  # the calendar ends here, as the exact engine will say
        self.through, self.origin = through, first.toordinal()
        self.business: Integers = np.array([day.toordinal() for day in business]) - self.origin
        self.last_end = int(self.business[-1 - SPARE_STEPS])
        days = np.arange(self.business[-1] + 1)
        self.dates = np.datetime64(first) + days
        self.next_step: Integers = np.searchsorted(self.business, days)
        self.following: Integers = self.business[self.next_step]
        self.is_open = self.following == days
        months = self.dates.astype("M8[M]")
        self.month: Integers = (months - months[0]).astype(np.int64)
        first_days = (months[0] + np.arange(self.month[-1] + 2)).astype("M8[D]")
        self._month_start: Integers = (first_days - self.dates[0]).astype(np.int64)
        same_month = self.month[self.following] == self.month
        self.modified_following: Integers = np.where(
            same_month, self.following, self.business[self.next_step - 1]
        )

    def add_months(self, days: Integers, months: Integers) -> Integers:
        """Clamped to the month's last day."""
        month = self.month[days]
        moved = self._month_start[month + months] + days - self._month_start[month]
        clamped: Integers = np.minimum(moved, self._month_start[month + months + 1] - 1)
        return clamped
