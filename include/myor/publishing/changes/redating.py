"""The fixings that the days already published have on another calendar."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from decimal import Decimal

from myor.errors import InputError, PublicationRefused
from myor.publishing.changes.restate import recarried
from myor.publishing.daily.conflicts import proven_open_days
from myor.publishing.daily.polling import Poll, poll
from myor.publishing.daily.rules import decide_day
from myor.publishing.daily.state import BenchmarkState
from myor.publishing.figures import Fixing
from myor.rates.calendar import Calendar
from myor.store.database import Store


def redated_fixings(
    store: Store,
    state: BenchmarkState,
    calendar: Calendar,
    states: Collection[BenchmarkState],
    polls: list[Poll],
) -> dict[date, Fixing]:
    """A carried or entered rate is kept only if its publication date stays. BNM is polled for the missing days.

    That poll is added to `polls`.
    """
    old = state.published
    last_published = old.publication_date(old.last_reference_date)
    days = [
        day
        for day in calendar.business_days(min(old.fixings), last_published)
        if calendar.add(day, 1) <= last_published
    ]
    fixings = {
        day: old.fixings[day]
        for day in days
        if day in old.bnm_dates or (day in old.fixings and calendar.add(day, 1) == old.publication_date(day))
    }
    missing = [day for day in days if day not in fixings]
    if not missing:
        return recarried(fixings)
    asked_at = store.settings.clock()
    polls.append(fresh := poll(store, state, missing[0], missing[-1]))
    redated = replace(fresh.state, published=replace(old, calendar=calendar, fixings=fixings), events=())
    were_open = {day for each in (*states, fresh.state) for day in proven_open_days(each)}
    for day in missing:
        case = redated.case(day, fixings.get(calendar.add(day, -1)), asked_at, store.settings.clock())
        # The preview warns of a large move, and its approval vouches for it.
        decided = decide_day(replace(case, max_move_bp=Decimal("Infinity")))
        if decided.verdict == "carry" and not old.calendar.is_business_day(day) and day not in were_open:
            raise InputError(
                f"BNM has no {state.name} rate for {day}, so the market was not open that day. "
                "Nothing was changed. Check the date."
            )
        if decided.fixing:
            fixings[day] = decided.fixing
        elif any(later > day for later in fixings):
            raise PublicationRefused(
                f"The new calendar needs the {state.name} rate for {day}, which is in doubt, so nothing was changed. "
                f"{decided.reason.rstrip('.')}. Try again once both of BNM's sources answer and agree."
            )
        else:
            break  # the days from here on are withdrawn, and published again once BNM's answers are clear
    return recarried(fixings)
