"""Kuala Lumpur's business days and time zone."""

from collections.abc import Mapping
from datetime import date
from functools import cache
from zoneinfo import ZoneInfo

from myor.errors import InputError
from myor.rates.calendar import Calendar

ZONE = ZoneInfo("Asia/Kuala_Lumpur")

# Outside these years the library lacks the lunar holidays, and would call them business days.
YEARS = range(1952, 2078)

# Days on which the `holidays` library differs from the days that BNM published on.
CORRECTIONS: Mapping[date, str | None] = {
    date(2016, 10, 3): "Islamic New Year (observed)",
    date(2019, 9, 2): "Islamic New Year (observed)",
    date(2021, 12, 3): None,
    date(2024, 7, 8): "Islamic New Year (observed)",
}


@cache
def _holidays_in(year: int) -> Mapping[date, str]:
    if year not in YEARS:
        raise InputError(
            f"The Kuala Lumpur calendar covers {YEARS[0]} to {YEARS[-1]}, not {year}. Check the date."
        )
    import holidays  # slow to load, and other calendars do not need it

    return dict(holidays.country_holidays("MY", subdiv="KUL", years=year, language="en_US"))


KUALA_LUMPUR = Calendar(
    "Kuala Lumpur",
    _holidays_in,
    observed_from=date(2015, 1, 1),
    observed_through=date(2026, 10, 15),
    overrides=CORRECTIONS,
)
