"""What `as_of` means, wherever a consumer gives it."""

from datetime import date, datetime, time

from myor.rates.kuala_lumpur import ZONE


def as_moment(when: datetime | date | str) -> datetime:
    """A date is the end of that day, and a time without an offset is Kuala Lumpur's. Raises `ValueError`."""
    if isinstance(when, str):
        when = date.fromisoformat(when) if len(when) <= len("YYYY-MM-DD") else datetime.fromisoformat(when)
    moment = when if isinstance(when, datetime) else datetime.combine(when, time.max)
    return moment if moment.tzinfo else moment.replace(tzinfo=ZONE)
