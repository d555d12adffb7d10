"""A year's gazetted holidays, declared in one change."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date

from myor.errors import InputError, some_of
from myor.publishing.changes.calendar import propose_declarations
from myor.publishing.changes.proposal import Proposal, required_reason
from myor.publishing.current import shared_calendar
from myor.rates.calendar import SATURDAY, Calendar
from myor.rates.kuala_lumpur import sunday_replacements
from myor.store.database import Store
from myor.store.declared_days import Declaration

_FEWEST_HOLIDAYS = 12
# Half a year can hold most of its holidays, so a list is also measured against the forecast.
_MOST_MISSING = 3
_REPLACEMENT = re.compile(r"\b(ganti(an)?|replacement|observed|in lieu|substitute)\b", re.IGNORECASE)


def propose_gazette(store: Store, holidays: Mapping[date, str], reason: str | None) -> Proposal:
    """Days up to today are left as they are: BNM's rates are better evidence of them than any list."""
    reason, year, today = required_reason(reason), _year_of(holidays), store.settings.clock().date()
    calendar = shared_calendar(store)
    listed = _closed_weekdays(holidays)
    known = calendar.closed_weekdays(date(year, 1, 1), date(year, 12, 31))
    lacking = {day: name for day, name in known.items() if day not in listed}
    forecast = [day for day in known if calendar.certainty(day) == "forecast"]
    if len(holidays) < _FEWEST_HOLIDAYS or len(listed) < len(forecast) - _MOST_MISSING:
        raise InputError(
            f"The list is too short to be all of {year}: its {len(holidays)} holidays close {len(listed)} weekdays, "
            f"where the calendar has {len(known)}. Give the whole year's list, or declare single days with "
            "`myor calendar close`."
        )
    confirmed = {day for day in known if calendar.certainty(day) == "declared"}
    closing = {day: name for day, name in listed.items() if day > today and day not in confirmed}
    opening = {day: name for day, name in lacking.items() if day > today and day in forecast}
    warnings = list(_warnings(calendar, listed, lacking, today))
    declarations = [
        *(Declaration(day, True, f"{name} ({reason})") for day, name in closing.items()),
        *(Declaration(day, False, f"{name} is not on this day ({reason})") for day, name in opening.items()),
    ]
    if not declarations:
        return Proposal(f"The list of {year} has no coming day left to declare", [], warnings=warnings)
    groups = {
        "newly closed": {day: name for day, name in closing.items() if day not in known},
        "opened": opening,
        "confirmed": {day: name for day, name in closing.items() if day in known},
    }
    counts = ", ".join(f"{len(days)} {fate}" for fate, days in groups.items())
    proposal = propose_declarations(store, declarations, f"Declare the holidays of {year}: {counts}")
    lists = [
        f"{fate.capitalize()}:\n" + "\n".join(f"- {day:%a} {day}: {name}" for day, name in days.items())
        for fate, days in groups.items()
        if days
    ]
    return replace(
        proposal, warnings=[*warnings, *proposal.warnings], consequences=[*lists, *proposal.consequences]
    )


def _year_of(holidays: Mapping[date, str]) -> int:
    if not holidays:
        raise InputError("The list has no holidays. Give a date and a name to a row.")
    year = Counter(day.year for day in holidays).most_common(1)[0][0]
    if other_years := [day for day in holidays if day.year != year]:
        raise InputError(
            f"The list is of {year}, but also has {some_of(other_years)}. Correct the dates, or import each year apart."
        )
    return year


def _closed_weekdays(holidays: Mapping[date, str]) -> dict[date, str]:
    # A replacement that the list already has must not push the rule on to one more day.
    proper = {day: name for day, name in holidays.items() if not _REPLACEMENT.search(name)}
    closed = {**sunday_replacements(proper), **holidays}
    return {day: closed[day] for day in sorted(closed) if day.weekday() < SATURDAY}


def _warnings(
    calendar: Calendar, listed: Mapping[date, str], lacking: Mapping[date, str], today: date
) -> Iterator[str]:
    for day, name in sorted({**listed, **lacking}.items()):
        is_open, declared = calendar.is_business_day(day), calendar.certainty(day) == "declared"
        if is_open and day <= today:
            yield f"{day} ({name}) is not a coming day, and stays open. `myor calendar close` would restate it."
        elif is_open and declared:
            yield f"{day} ({name}) was declared open before, and this list closes it again."
        elif day in lacking and (declared or day <= today):
            yield f"{day} ({name}) is not in the list, and stays closed. `myor calendar open` would open it."
