"""The calendar as an operator sees it: each holiday, how sure it is, and who declared it."""

from datetime import date

from myor.formatting import Row
from myor.publishing.current import shared_calendar
from myor.rates.calendar import require_forward
from myor.store import declared_days
from myor.store.database import Store


def calendar_listing(store: Store, first: date, last: date) -> list[Row]:
    """The closed weekdays and the declared days of a span."""
    require_forward(first, last)
    calendar = shared_calendar(store)
    closed, entries = calendar.closed_weekdays(first, last), declared_days.entries(store)
    return [
        {
            "date": day,
            "weekday": f"{day:%a}",
            "state": "closed" if day in closed else "open",
            "name": closed.get(day) or entries[day]["reason"],
            "certainty": calendar.certainty(day),
            "actor": entries.get(day, {}).get("actor"),
            "declared_at": entries.get(day, {}).get("declared_at"),
        }
        for day in sorted({*closed, *(day for day in entries if first <= day <= last)})
    ]
