"""A year's gazetted holidays, declared in one change."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta

from myor.errors import InputError, some_of
from myor.publishing.changes.calendar import propose_declarations
from myor.publishing.changes.proposal import Proposal, required_reason
from myor.publishing.current import shared_calendar
from myor.rates.calendar import SATURDAY, Calendar
from myor.rates.kuala_lumpur import KUALA_LUMPUR, sunday_replacements
from myor.sources.files.kinds.holidays import TENTATIVE
from myor.store.database import Store
from myor.store.declared_days import Declaration

_FEWEST_HOLIDAYS = 12
# Half a year can hold most of its holidays, and a list may hold other states', so it is measured against the forecast.
_MOST_MISSING = _MOST_ADDED = 3
# The moon moves a holiday by a day or two.
_LONGEST_MOVE = timedelta(days=3)
_FURTHER_DAY = re.compile(r"\b(holiday|cuti)\b", re.IGNORECASE)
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
    if len(listed) > len(known) + _MOST_ADDED:
        added = some_of((f"{day} ({name})" for day, name in listed.items() if day not in known), most=30)
        raise InputError(
            f"The list closes {len(listed)} weekdays of {year}, where the calendar has {len(known)}, so it may hold "
            f"the holidays of other states. It adds {added}. Keep only Kuala Lumpur's holidays, or add a column "
            "headed States. If the days are right, declare them first with `myor calendar close`."
        )
    tentative = {day: name for day, name in {**holidays, **listed}.items() if TENTATIVE in name}
    listed = {day: name for day, name in listed.items() if day not in tentative}
    lacking = {
        day: name
        for day, name in lacking.items()
        if all(abs(day - each) > _LONGEST_MOVE for each in tentative)
    }
    confirmed = {day for day in known if calendar.certainty(day) == "declared"}
    closing = {day: name for day, name in listed.items() if day > today and day not in confirmed}
    opening = {day: name for day, name in lacking.items() if day > today and day in forecast}
    warnings = list(_warnings(calendar, listed, lacking, today))
    if coming := [day for day in sorted(tentative) if day > today and day.weekday() < SATURDAY]:
        days = (f"{day} ({'open' if calendar.is_business_day(day) else 'closed'})" for day in coming)
        warnings.append(
            f"The list marks some dates as tentative, so they and the days near them stay as they are: "
            f"{some_of(days, most=30)}. When a date is announced, declare it with `myor calendar close`."
        )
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
    proper = {day: name for day, name in holidays.items() if not _is_replacement(day, name)}
    closed = {**sunday_replacements(proper), **holidays}
    return {day: closed[day] for day in sorted(closed) if day.weekday() < SATURDAY}


def _is_replacement(day: date, name: str) -> bool:
    """Many lists call it "New Year Holiday", as they call a second day. The forecast tells the two apart."""
    forecast_so = _REPLACEMENT.search(KUALA_LUMPUR.why_closed(day) or "")
    return bool(_REPLACEMENT.search(name) or (forecast_so and _FURTHER_DAY.search(name)))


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
