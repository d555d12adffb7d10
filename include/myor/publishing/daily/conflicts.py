"""The days on which BNM and our calendar disagree, by the evidence about all benchmarks."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date, datetime
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from myor.dag_names import CALENDAR, named
from myor.publishing.daily.state import BenchmarkState
from myor.publishing.timing import due_at
from myor.rates.calendar import ONE_DAY, SATURDAY
from myor.rates.kuala_lumpur import ZONE

# More dates than this in a row without a rate is a fault at the source, not holidays or unpublished rates.
LONGEST_GAP = 3

_OURS = {"close": "a business day", "open": "closed"}


class Conflict(NamedTuple):
    """`action` is what BNM's answers suggest: `close` or `open`."""

    day: date
    action: str
    evidence: str


def conflicts(states: Collection[BenchmarkState], now: datetime) -> list[Conflict]:
    """Oldest first, without those for which an operator has kept the calendar."""
    were_open = cache(lambda: {day for each in states for day in proven_open_days(each)})
    kept = {(e.publication_date, e.key) for each in states for e in each.events if e.kind == "dismissed"}
    found: dict[date, Conflict] = {}
    for state in states:
        for each in (*_open_days(state), *_gaps(state, now), *_unexamined(state)):
            contradicts = state.published.calendar.is_business_day(each.day) == (each.action == "close")
            refuted = each.action == "close" and each.day in were_open()
            if contradicts and not refuted and (each.day, each.action) not in kept:
                found.setdefault(each.day, each)
    return sorted(found.values())


def conflict_message(found: Sequence[Conflict]) -> str:
    """Names one command that settles them all."""
    causes = "; ".join(
        f"{each.evidence}, but the calendar has {each.day} as {_OURS[each.action]}" for each in found
    )
    close, reopen = (
        [str(each.day) for each in found if each.action == action] for action in ("close", "open")
    )
    return (
        f'Publishing has stopped: {causes}. If BNM is right, run `{_command(close, reopen)} --reason "..."` or '
        f"{named(CALENDAR)}. That restates the days that follow, and publishes. If the calendar is right, "
        f'say so with `{_command(reopen, close)} --reason "..."`.'
    )


def _command(close: Sequence[str], reopen: Sequence[str]) -> str:
    parts = ["close", *close, *(f"--open {day}" for day in reopen)] if close else ["open", *reopen]
    return " ".join(["myor calendar", *parts])


def proven_open_days(state: BenchmarkState) -> set[date]:
    """The days that BNM has a rate for, and those on which it published a rate that it has not withdrawn."""
    evidence, published = state.evidence, state.published
    dated = {
        each.published_on
        for answers in evidence.standing_answers.values()
        for each in answers.values()
        if each.published_on
    }
    days = {*state.bnm_dates, *dated}
    return days | {
        seen_on
        for day in evidence.standing_answers
        for each in evidence.history[day]
        if each.answer == "rate"
        and not each.published_on
        and (seen_on := each.seen_at.astimezone(ZONE).date()) not in days
        and seen_on == published.publication_date(each.reference_date)
    }


def _open_days(state: BenchmarkState) -> Iterator[Conflict]:
    published, standing = state.published, state.evidence.standing_answers
    if not standing:
        return
    first, last = date(min(standing).year, 1, 1), published.publication_date(max(standing))
    closed = published.calendar.closed_weekdays(first, last)
    for day, answers in standing.items():
        if day in closed or day.weekday() >= SATURDAY:
            yield Conflict(day, "open", f"BNM has a {state.name} rate for {day}")
        for each in answers.values():
            if (dated := each.published_on) in closed and dated and dated < published.publication_date(day):
                yield Conflict(dated, "open", f"BNM published {state.name} on {dated}")


def _gaps(state: BenchmarkState, now: datetime) -> Iterator[Conflict]:
    """The business days after a rate that have none of their own."""
    published, last_answers = state.published, state.evidence.last_answers
    for before, after in pairwise([*sorted(state.bnm_dates), now.date()]):
        if (after - before).days <= (
            3 if before.weekday() == SATURDAY - 1 else 1
        ):  # No weekday lies between.
            continue
        gap = published.calendar.business_days(before + ONE_DAY, after - ONE_DAY)
        if not gap or before not in state.evidence.standing_answers:
            continue
        if dated := min(
            (
                each.published_on
                for each in state.evidence.standing_answers[before].values()
                if each.published_on
            ),
            default=None,
        ):
            late = f"BNM published the {state.name} rate of {before} only on {dated}"
            yield from (Conflict(day, "close", late) for day in gap if day < dated)
        # Without publication dates, a gap before a later rate is more likely a holiday than a missing rate.
        elif len(gap) <= LONGEST_GAP and all(last_answers.get(day) for day in gap):
            came_late = before in published.fixings and not published.has_own_rate(before)
            is_due = now >= due_at(published.benchmark, published.publication_date(gap[-1]))
            if after < now.date() or (came_late and is_due):
                hole = f"BNM has no {state.name} rate for %s, and does not say that it published that day"
                yield from (Conflict(day, "close", hole % day) for day in gap)


def _unexamined(state: BenchmarkState) -> Iterator[Conflict]:
    """A conflict from a release that stored no answers stands until a source answers for its day."""
    for each in state.events:
        if (
            each.kind == "calendar_conflict"
            and not each.detail
            and each.publication_date not in state.evidence.last_answers
        ):
            cause = each.message.partition("stopped: ")[2].partition(", but the calendar")[0]
            yield Conflict(each.publication_date, each.key, cause)
