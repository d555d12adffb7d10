"""Which dates BNM is asked about, and keeping what it says."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from myor.publishing.daily.conflicts import conflicts
from myor.publishing.daily.decision import open_days
from myor.publishing.daily.discrepancies import unaccepted
from myor.publishing.daily.evidence import last_known_before, weigh
from myor.publishing.daily.record import Record
from myor.rates.calendar import ONE_DAY, SATURDAY
from myor.sources.bnm.replies import Source
from myor.sources.bnm.survey import Reading, Survey, ask_bnm
from myor.store import answers, documents
from myor.store.answers import Answer
from myor.store.database import Store
from myor.wording import Tell

# How many published days are compared with BNM again on every attempt.
RECHECKED_DAYS = 21
# A rate taken on one source's word is put to the other as soon as that answers, unless it is older than this.
SECOND_OPINION = timedelta(days=366)
_WEEK = timedelta(weeks=1)


@dataclass(frozen=True)
class Look:
    """One survey of one benchmark, and the record as it stands with its answers."""

    survey: Survey
    answers: Sequence[Answer]
    before: Record
    record: Record


def look(
    store: Store,
    record: Record,
    first: date,
    last: date,
    needed: Collection[date] | None = None,
    tell: Tell = lambda progress: None,
) -> Look:
    """Asks about these dates and writes nothing. With `needed`, the second source may be cut short."""
    evidence, stored = record.evidence, record.published.bnms_days

    def suffices(lead: Reading) -> bool:
        others = (
            each
            for day, offers in evidence.offers.items()
            for each in offers
            if first <= day <= last and each.origin != lead.source
        )
        # A word of the other source's that this one contradicts stands until that source is heard again.
        agrees = all(
            (seen := lead.rates.get(each.reference_date)) and seen.rate == each.rate for each in others
        )
        return needed is not None and all(day in lead.rates for day in needed) and agrees

    # The request reaches back to a rate that a live source must show.
    start = last_known_before(first, evidence, stored) or first
    survey = ask_bnm(
        record.settings,
        record.published.benchmark,
        start,
        last,
        accept_replay=store.rehearsal,
        suffices=suffices,
        portal_first=evidence.is_api_quiet(max(needed or [last])),
        tell=tell,
    )
    heard = list(weigh(survey, first, last, evidence, stored, record.settings.clock()))
    return Look(survey, heard, record, record.hearing(heard))


def daily_looks(
    store: Store, records: Mapping[str, Record], name: str, now: datetime, tell: Tell
) -> list[Look]:
    """The recent dates first; then older ones that are in question; then any conflict, from every benchmark."""
    record, published, yesterday = records[name], records[name].published, _last_weekday_before(now.date())
    needed = open_days(record, now, now)
    first = min([published.next_reference_date, yesterday, *list(published.fixings)[-RECHECKED_DAYS:]])
    looks = [look(store, record, first, yesterday, needed, tell)]
    if not any(each.covered for each in looks[0].survey.readings) or looks[0].survey.retry_after:
        return looks
    latest = {**records, name: looks[0].record}

    def look_around(benchmark: str, days: Iterable[date]) -> None:
        # One ordinary try each, because today's publication waits for these.
        limits = {"http_attempts": 1, "history_timeout_seconds": record.settings.http_timeout_seconds}
        for start, end in _spans(days):
            brief = replace(latest[benchmark], settings=record.settings.model_copy(update=limits))
            found = look(store, brief, start, min(end, yesterday))
            latest[benchmark] = latest[benchmark].hearing(found.answers)
            looks.append(replace(found, record=latest[benchmark]))

    answering = {each.source for each in looks[0].survey.readings if first in each.covered and each.rates}
    look_around(name, [day for day in _in_question(record, answering, now) if day < first])
    disputed = [each.day + margin for each in conflicts(latest.values(), now) for margin in (-_WEEK, _WEEK)]
    for other in records:
        look_around(other, [day for day in disputed if other != name or day - 2 * _WEEK < first])
    return looks


def _in_question(record: Record, answering: set[Source], now: datetime) -> Iterator[date]:
    """Discrepancies, stand-ins that BNM may since have a rate for, and days that a source has yet to speak of."""
    published, evidence = record.published, record.evidence
    yield from (each.reference_date for each in unaccepted(record, now))
    for day in published.fixings:
        is_stand_in = day not in published.bnms_days and day not in evidence.offers
        is_unchecked = now.date() - day < SECOND_OPINION and not answering.issubset(
            evidence.words.get(day, ())
        )
        if (is_stand_in or is_unchecked) and day >= published.benchmark.required_feed.first_date:
            yield day


def keep(store: Store, found: Look, used: Collection[str | None] = (), *, final_only: bool = False) -> None:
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
    replies = (each.reply for reading in found.survey.readings for each in reading.rates.values())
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
