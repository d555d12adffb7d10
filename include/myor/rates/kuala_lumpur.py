"""Kuala Lumpur's business days and time zone."""

from collections.abc import Mapping
from datetime import date, datetime, time
from functools import cache
from zoneinfo import ZoneInfo

from myor.errors import InputError
from myor.rates.calendar import ONE_DAY, Calendar

ZONE = ZoneInfo("Asia/Kuala_Lumpur")

# Outside these years the library lacks the lunar holidays, and would call them business days.
YEARS = range(1952, 2078)

# The one day on which BNM published although the `holidays` library has it as a holiday.
CORRECTIONS: Mapping[date, str | None] = {date(2021, 12, 3): None}

_SUNDAY = 6


def sunday_replacements(holidays: Mapping[date, str]) -> dict[date, str]:
    """A holiday on a Sunday is replaced by the next day that is not itself a holiday."""
    replacements: dict[date, str] = {}
    for sunday in sorted(day for day in holidays if day.weekday() == _SUNDAY):
        day = sunday
        while day in holidays or day in replacements:
            day += ONE_DAY
        replacements[day] = f"{holidays[sunday]} (observed)"
    return replacements


@cache
def _holidays_in(year: int) -> Mapping[date, str]:
    if year not in YEARS:
        raise InputError(
            f"The Kuala Lumpur calendar covers {YEARS[0]} to {YEARS[-1]}, not {year}. Check the date."
        )
    import holidays  # slow to load, and other calendars do not need it

    def listed(observed: bool) -> dict[date, str]:
        return dict(
            holidays.country_holidays("MY", subdiv="KUL", years=year, language="en_US", observed=observed)
        )

    # The library replaces most Sunday holidays itself, but not the Islamic New Year.
    return sunday_replacements(listed(observed=False)) | listed(observed=True)


KUALA_LUMPUR = Calendar(
    "Kuala Lumpur",
    _holidays_in,
    observed_from=date(2015, 1, 1),
    observed_through=date(2026, 10, 15),
    overrides=CORRECTIONS,
)


def as_moment(when: datetime | date | str) -> datetime:
    """A date is the end of that day, and a time without an offset is Kuala Lumpur's. Raises `ValueError`."""
    if isinstance(when, str):
        when = date.fromisoformat(when) if len(when) <= len("YYYY-MM-DD") else datetime.fromisoformat(when)
    moment = when if isinstance(when, datetime) else datetime.combine(when, time.max)
    return moment if moment.tzinfo else moment.replace(tzinfo=ZONE)
