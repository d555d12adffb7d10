"""Finds the days on which BNM and our calendar disagree."""

from datetime import date

from myor.publishing.history import Published
from myor.rates.calendar import SATURDAY
from myor.sources.bnm.survey import Survey
from myor.store.events import Event


def calendar_conflict(published: Published, survey: Survey, latest: date) -> Event | None:
    """The earliest conflict that the survey shows. `latest` is the reference date of today's publication."""
    calendar = published.calendar
    for day in survey.days():
        if not calendar.is_business_day(day):
            return _conflict(published, day, "open", f"BNM has a rate for {day}")
        expected = published.publication_date(day)
        dated = {each.publication_date for each in survey.on(day) if each.publication_date}
        if dated and min(dated) < expected and min(dated).weekday() < SATURDAY:
            return _conflict(published, min(dated), "open", f"BNM published on {min(dated)}")
        if survey.on(expected) or published.has_own_rate(expected):
            continue
        if dated and min(dated) > expected:
            evidence = f"BNM published the rate of {day} on {min(dated)}, and not on {expected}"
            return _conflict(published, expected, "close", evidence)
        if not dated and _looks_like_a_holiday(published, survey, day, latest):
            evidence = f"BNM has no rate for {expected}, and does not say when it published that of {day}"
            return _conflict(published, expected, "close", evidence)
    return None


def _looks_like_a_holiday(published: Published, survey: Survey, day: date, latest: date) -> bool:
    """Without publication dates, a hole in the series is likelier a holiday than a rate never published."""
    hole = published.publication_date(day)
    if hole in published.fixings or not survey.covers(hole):
        return False
    came_late = day in published.fixings and not published.has_own_rate(day)
    return survey.days()[-1] > hole or (came_late and hole <= latest)


def _conflict(published: Published, day: date, action: str, evidence: str) -> Event:
    name = published.benchmark.name
    ours = "a business day" if action == "close" else f"closed ({published.calendar.why_closed(day)})"
    message = (
        f"Publishing of {name} has stopped: {evidence}, but the calendar has {day} as {ours}. "
        f'If BNM is right, run `myor calendar {action} {day} --reason "..."` or the DAG myor_calendar, '
        "which restates what follows and publishes."
    )
    if action == "close":
        message += (
            " If the market was open, give that day's rate: "
            f"`myor restate --benchmark {name} --reference-date {day} --rate R`."
        )
    return Event(name, day, "calendar_conflict", message, key=action)
