"""The days on which BNM and our calendar disagree. An event's key is what BNM suggests: close or open."""

from collections.abc import Iterator
from datetime import date, datetime

from myor.publishing.daily.precedents import Precedents, dismissed_conflicts
from myor.publishing.standing import Published
from myor.publishing.timing import due_at
from myor.rates.calendar import SATURDAY
from myor.sources.bnm.survey import Survey
from myor.store import events
from myor.store.database import Store
from myor.store.events import Event


def calendar_conflict(
    published: Published, survey: Survey, precedents: Precedents, asked_at: datetime
) -> Event | None:
    """The earliest conflict that the survey shows."""
    for day, action, evidence in _disagreements(published, survey, precedents, asked_at):
        if (day, action) not in precedents.dismissed:
            name, opposite = published.benchmark.name, "open" if action == "close" else "close"
            ours = "a business day" if action == "close" else f"closed ({published.calendar.why_closed(day)})"
            message = (
                f"Publishing of {name} has stopped: {evidence}, but the calendar has {day} as {ours}. If BNM is "
                f'right, run `myor calendar {action} {day} --reason "..."` or the DAG myor_calendar, which restates '
                f"what follows and publishes. If the calendar is right, say so with `calendar {opposite}` instead."
            )
            return Event(name, day, "calendar_conflict", message, key=action)
    return None


def standing_conflicts(store: Store, published: Published) -> list[Event]:
    """Those that were raised, and that neither an operator nor a rate from BNM has settled."""
    name = published.benchmark.name
    dismissed = dismissed_conflicts(store, name)
    return [
        event
        for event in events.since(store, name, ("calendar_conflict",))
        if published.calendar.is_business_day(event.publication_date) == (event.key == "close")
        and (event.publication_date, event.key) not in dismissed
        and not _has_bnms_rate(published, event.publication_date)
    ]


def _disagreements(
    published: Published, survey: Survey, precedents: Precedents, asked_at: datetime
) -> Iterator[tuple[date, str, str]]:
    days = survey.days()
    for day in days:
        if not published.calendar.is_business_day(day):
            yield day, "open", f"BNM has a rate for {day}"
            continue
        expected = published.publication_date(day)
        dated = min((each.publication_date for each in survey.on(day) if each.publication_date), default=None)
        if dated and dated < expected and dated.weekday() < SATURDAY:
            yield dated, "open", f"BNM published on {dated}"
        if survey.on(expected) or _has_bnms_rate(published, expected):
            continue
        if dated and dated > expected:
            yield expected, "close", f"BNM published the rate of {day} on {dated}, and not on {expected}"
        # Without publication dates, a hole in the series is likelier a holiday than a rate never published.
        if not dated and survey.covers(expected) and expected not in precedents.seen_open:
            came_late = day in published.fixings and not published.has_own_rate(day)
            is_due = asked_at >= due_at(published.benchmark, published.publication_date(expected))
            if days[-1] > expected or (came_late and is_due):
                yield (
                    expected,
                    "close",
                    f"BNM has no rate for {expected}, and does not say that it published that day",
                )


def _has_bnms_rate(published: Published, day: date) -> bool:
    """An operator's entry is no evidence: it takes its date from the calendar that is in doubt."""
    return published.has_own_rate(day) and published.fixings[day].origin != "manual"
