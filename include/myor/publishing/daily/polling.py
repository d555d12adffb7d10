"""Which dates BNM is asked about, and keeping what it says."""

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
from myor.store import answers, documents
from myor.store.answers import Answer
from myor.store.database import Store

# How many published days are compared with BNM again on every attempt.
RECHECKED_DAYS = 21
# A rate taken on one source's word is put to the other as soon as that answers, unless it is older than this.
SECOND_OPINION = timedelta(days=366)
_WEEK = timedelta(weeks=1)


@dataclass(frozen=True)
class Poll:
    """One survey of one benchmark, and the record as it stands with its answers."""

    responses: Responses
    answers: Sequence[Answer]
    before: BenchmarkState
    record: BenchmarkState


def poll(
    store: Store,
    record: BenchmarkState,
    first: date,
    last: date,
    needed: Collection[date] | None = None,
    tell: Tell = lambda progress: None,
) -> Poll:
    """Asks about these dates and writes nothing. With `needed`, the second source may be cut short."""
    evidence, stored = record.evidence, record.published.bnm_dates

    def suffices(lead: Response) -> bool:
        others = (
            each
            for day, candidate_rates in evidence.candidate_rates.items()
            for each in candidate_rates
            if first <= day <= last and each.origin != lead.source
        )
        # A word of the other source's that this one contradicts stands until that source is heard again.
        agrees = all(
            (seen := lead.rates.get(each.reference_date)) and seen.rate == each.rate for each in others
        )
        return needed is not None and all(day in lead.rates for day in needed) and agrees

    # The request reaches back to a rate that a live source must show.
    start = last_known_before(first, evidence, stored) or first
    responses = fetch_rates(
        record.settings,
        record.published.benchmark,
        start,
        last,
        accept_replay=store.rehearsal,
        suffices=suffices,
        portal_first=evidence.is_api_down(max(needed or [last])),
        tell=tell,
    )
    heard = list(classify(responses, first, last, evidence, stored, record.settings.clock()))
    return Poll(responses, heard, record, record.with_answers(heard))


def daily_polls(
    store: Store, states: Mapping[str, BenchmarkState], name: str, now: datetime, tell: Tell
) -> list[Poll]:
    """The recent dates first; then older ones that are in question; then any conflict, from every benchmark."""
    record, published, yesterday = states[name], states[name].published, _last_weekday_before(now.date())
    needed = open_days(record, now, now)
    first = min([published.next_reference_date, yesterday, *list(published.fixings)[-RECHECKED_DAYS:]])
    polls = [poll(store, record, first, yesterday, needed, tell)]
    if not any(each.covered for each in polls[0].responses.by_source) or polls[0].responses.retry_after:
        return polls
    latest = {**states, name: polls[0].record}

    def poll_around(benchmark: str, days: Iterable[date]) -> None:
        # One ordinary try each, because today's publication waits for these.
        limits = {"http_attempts": 1, "history_timeout_seconds": record.settings.http_timeout_seconds}
        for start, end in _spans(days):
            brief = replace(latest[benchmark], settings=record.settings.model_copy(update=limits))
            found = poll(store, brief, start, min(end, yesterday))
            latest[benchmark] = latest[benchmark].with_answers(found.answers)
            polls.append(replace(found, record=latest[benchmark]))

    answering = {each.source for each in polls[0].responses.by_source if first in each.covered and each.rates}
    poll_around(name, [day for day in _in_question(record, answering, now) if day < first])
    disputed = [each.day + margin for each in conflicts(latest.values(), now) for margin in (-_WEEK, _WEEK)]
    for other in states:
        poll_around(other, [day for day in disputed if other != name or day - 2 * _WEEK < first])
    return polls


def _in_question(record: BenchmarkState, answering: set[Source], now: datetime) -> Iterator[date]:
    """Discrepancies, stand-ins that BNM may since have a rate for, and days that a source has yet to speak of."""
    published, evidence = record.published, record.evidence
    yield from (each.reference_date for each in unaccepted(record, now))
    for day in published.fixings:
        is_stand_in = day not in published.bnm_dates and day not in evidence.candidate_rates
        is_unchecked = now.date() - day < SECOND_OPINION and not answering.issubset(
            evidence.last_answers.get(day, ())
        )
        if (is_stand_in or is_unchecked) and day >= published.benchmark.required_feed.first_date:
            yield day


def keep(store: Store, found: Poll, used: Collection[str | None] = (), *, final_only: bool = False) -> None:
    """Stores the answers that have changed, their replies, and the replies with the checksums in `used`."""
    record, now = found.before, store.settings.clock()
    news = [
        each
        for each in found.answers
        if record.evidence.is_new(each)
        # Silence about a final day is not news.
        and (each.answer != "unknown" if record.is_final(each.reference_date, now) else not final_only)
    ]
    wanted = {*used, *(each.document for each in news)}
    replies = (each.reply for response in found.responses.by_source for each in response.rates.values())
    documents.keep(store, (each for each in replies if each.sha256 in wanted))
    answers.record(store, record.name, news)


def _spans(days: Iterable[date]) -> list[tuple[date, date]]:
    """Dates within a month of each other share a request."""
    spans: list[tuple[date, date]] = []
    for day in sorted(days):
        joins = spans and day - spans[-1][1] <= timedelta(days=31)
        spans.append((spans.pop()[0] if joins else day, day))
    return spans


def _last_weekday_before(day: date) -> date:
    """Closed or not, so that a rate on a day that we think closed comes to light."""
    day -= ONE_DAY
    return day - timedelta(max(0, day.weekday() - SATURDAY + 1))
