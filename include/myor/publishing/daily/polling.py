"""Chooses the dates to fetch from BNM, and stores the answers."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from myor.formatting import Tell
from myor.publishing.daily.conflicts import conflicts
from myor.publishing.daily.decision import open_days
from myor.publishing.daily.discrepancies import unaccepted
from myor.publishing.daily.evidence import classify, last_known_before
from myor.publishing.daily.state import BenchmarkState
from myor.rates.calendar import ONE_DAY, SATURDAY
from myor.sources.bnm.fetch import Response, Responses, fetch_rates
from myor.sources.bnm.replies import Source
from myor.store import answers, ledger, timers
from myor.store.answers import Answer
from myor.store.database import Store

# How many published days are compared with BNM again on every attempt.
RECHECKED_DAYS = 21
# A rate that only one source gave is checked with the other when that answers again, unless it is this old.
_CROSS_CHECK_AGE = timedelta(days=366)
# A longer Retry-After is taken for a mistake. Recent releases of urllib3 cut it to the same length.
_LONGEST_PAUSE = timedelta(hours=6)
_CLOCK_TOLERANCE = timedelta(minutes=10)
_WEEK = timedelta(weeks=1)


@dataclass(frozen=True)
class Poll:
    """One fetch for one benchmark. `state` is `before` with the new answers added."""

    responses: Responses
    answers: Sequence[Answer]
    before: BenchmarkState
    state: BenchmarkState
    # How far our clock is ahead, if every source that answered contradicts it. A rehearsal's clock is not checked.
    clock_error: timedelta | None = None


def poll(
    store: Store,
    state: BenchmarkState,
    first: date,
    last: date,
    needed: Collection[date] | None = None,
    tell: Tell = lambda progress: None,
    *,
    only: Source | None = None,
) -> Poll:
    """Fetches these dates, from both sources or `only` one, and stores no answer.

    If one source has all the `needed` dates, the other gets less time. A source's Retry-After binds every run.
    """
    evidence, stored = state.evidence, state.published.bnm_dates

    def suffices(lead: Response) -> bool:
        # If this source contradicts the other or has dropped a row, the other needs its full time to answer.
        agrees = all(
            day in lead.rates and (each.origin == lead.source or each.rate == lead.rates[day].rate)
            for day, candidates in evidence.candidate_rates.items()
            if first <= day <= last
            for each in candidates
        )
        return needed is not None and all(day in lead.rates for day in needed) and agrees

    def why_not_ask(source: Source) -> str | None:
        if only not in (None, source):
            return "it was not asked"
        if seconds := timers.seconds_left(store, f"retry-after {source}"):
            until = store.settings.clock() + timedelta(seconds=seconds)
            return f"it has asked us to wait until {until:%H:%M:%S} (Retry-After)"
        return None

    def pause(source: Source, seconds: int) -> None:
        if not store.read_only:
            timers.start(store, f"retry-after {source}", min(seconds, _LONGEST_PAUSE.total_seconds()))

    newest = max(needed or [last])
    only_portal_has_it = [each.origin for each in evidence.candidate_rates.get(newest, ())] == ["bnm_portal"]
    # The request reaches back to a rate that an up-to-date source must show.
    start = last_known_before(first, evidence, stored) or first
    responses = fetch_rates(
        state.settings,
        state.published.benchmark,
        start,
        last,
        accept_replay=store.rehearsal,
        suffices=suffices,
        portal_first=only_portal_has_it or evidence.is_api_down(newest),
        why_not_ask=why_not_ask,
        on_retry_after=pause,
        tell=tell,
    )
    found = list(classify(responses, first, last, evidence, stored, state.settings.clock()))
    found = [each for each in found if only in (None, each.source)]
    errors = [
        each.clock_error for each in responses.by_source if each.covered and each.clock_error is not None
    ]
    least = min(errors, key=abs, default=timedelta())
    is_wrong = abs(least) > _CLOCK_TOLERANCE and not store.rehearsal
    return Poll(responses, found, state, state.with_answers(found), least if is_wrong else None)


def daily_polls(
    store: Store, states: Mapping[str, BenchmarkState], name: str, now: datetime, tell: Tell
) -> list[Poll]:
    """Polls the recent dates, then older dates in doubt, then the dates of any calendar conflict."""
    state, published, yesterday = states[name], states[name].published, _last_weekday_before(now.date())
    needed = open_days(state, now, now)
    first = min([published.next_reference_date, yesterday, *list(published.fixings)[-RECHECKED_DAYS:]])
    polls = [poll(store, state, first, yesterday, needed, tell)]
    if not any(each.covered for each in polls[0].responses.by_source):
        return polls
    latest = {**states, name: polls[0].state}

    def poll_around(benchmark: str, days: Iterable[date]) -> None:
        # One ordinary try each, because today's publication waits for these.
        limits = {"http_attempts": 1, "history_timeout_seconds": state.settings.http_timeout_seconds}
        for start, end in _spans(days):
            brief = replace(latest[benchmark], settings=state.settings.model_copy(update=limits))
            found = poll(store, brief, start, min(end, yesterday))
            latest[benchmark] = latest[benchmark].with_answers(found.answers)
            polls.append(replace(found, state=latest[benchmark]))

    answering = {each.source for each in polls[0].responses.by_source if first in each.covered and each.rates}
    poll_around(name, [day for day in _dates_in_doubt(state, answering, now) if day < first])
    disputed = [each.day + margin for each in conflicts(latest.values(), now) for margin in (-_WEEK, _WEEK)]
    for other in states:
        poll_around(other, [day for day in disputed if other != name or day - 2 * _WEEK < first])
    return polls


def _dates_in_doubt(state: BenchmarkState, answering: set[Source], now: datetime) -> Iterator[date]:
    """Discrepancies, carried or entered rates that BNM may now have, and days that a source has not answered for."""
    published, evidence = state.published, state.evidence
    yield from (each.reference_date for each in unaccepted(state, now))
    for day in published.fixings:
        is_substitute = day not in published.bnm_dates and day not in evidence.candidate_rates
        is_unchecked = now.date() - day < _CROSS_CHECK_AGE and not answering.issubset(
            evidence.last_answers.get(day, ())
        )
        if (is_substitute or is_unchecked) and day >= published.benchmark.required_feed.first_date:
            yield day


def save_answers(
    store: Store, found: Poll, used: Collection[str | None] = (), *, final_only: bool = False
) -> None:
    """Stores the answers that have changed, their replies, and the replies with the checksums in `used`."""
    state, now = found.before, store.settings.clock()
    news = [
        each
        for each in found.answers
        if state.evidence.is_new(each)
        # That a source did not answer for a final day is not worth storing.
        and (each.answer != "unknown" if state.is_final(each.reference_date, now) else not final_only)
    ]
    wanted = {*used, *(each.document for each in news)}
    replies = (each.reply for response in found.responses.by_source for each in response.rates.values())
    ledger.keep_documents(store, (each for each in replies if each.sha256 in wanted))
    answers.record(store, state.name, news)


def _spans(days: Iterable[date]) -> list[tuple[date, date]]:
    """Dates within a month of each other share a request."""
    spans: list[tuple[date, date]] = []
    for day in sorted(days):
        joins = spans and day - spans[-1][1] <= timedelta(days=31)
        spans.append((spans.pop()[0] if joins else day, day))
    return spans


def _last_weekday_before(day: date) -> date:
    """Holidays count too, so that we notice a rate on a day that our calendar closes."""
    day -= ONE_DAY
    return day - timedelta(max(0, day.weekday() - SATURDAY + 1))
