"""The fixings that the days already published have on another calendar."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from decimal import Decimal

from myor.errors import InputError, PublicationRefused
from myor.publishing.changes.restate import recarried
from myor.publishing.daily.asking import Look, look
from myor.publishing.daily.conflicts import shown_open
from myor.publishing.daily.record import Record
from myor.publishing.daily.rules import judge
from myor.publishing.figures import Fixing
from myor.rates.calendar import Calendar
from myor.store.database import Store


def redated_fixings(
    store: Store, record: Record, calendar: Calendar, records: Collection[Record], looks: list[Look]
) -> dict[date, Fixing]:
    """A stand-in rate goes with the day that it was published on, and BNM is asked for what is then missing.

    The look at BNM is added to `looks`.
    """
    old = record.published
    last_published = old.publication_date(old.last_reference_date)
    days = [
        day
        for day in calendar.business_days(min(old.fixings), last_published)
        if calendar.add(day, 1) <= last_published
    ]
    fixings = {
        day: old.fixings[day]
        for day in days
        if day in old.bnms_days or (day in old.fixings and calendar.add(day, 1) == old.publication_date(day))
    }
    missing = [day for day in days if day not in fixings]
    if not missing:
        return recarried(fixings)
    asked_at = store.settings.clock()
    looks.append(fresh := look(store, record, missing[0], missing[-1]))
    redated = replace(fresh.record, published=replace(old, calendar=calendar, fixings=fixings), events=())
    were_open = {day for each in (*records, fresh.record) for day in shown_open(each)}
    for day in missing:
        case = redated.case(day, fixings.get(calendar.add(day, -1)), asked_at, store.settings.clock())
        # The preview warns of a large move, and its approval vouches for it.
        ruling = judge(replace(case, max_move_bp=Decimal("Infinity")))
        if ruling.verdict == "carry" and not old.calendar.is_business_day(day) and day not in were_open:
            raise InputError(
                f"BNM has no {record.name} rate for {day}, so the market was not open that day. "
                "Nothing was changed. Check the date."
            )
        if ruling.fixing:
            fixings[day] = ruling.fixing
        elif any(later > day for later in fixings):
            raise PublicationRefused(
                f"The new calendar needs the {record.name} rate for {day}, which is in doubt, so nothing was changed. "
                f"{ruling.reason.rstrip('.')}. Try again once both of BNM's sources answer and agree."
            )
        else:
            break  # the days from here on are withdrawn, and published again once BNM's word is clear
    return recarried(fixings)
