"""Asks both of BNM's services about a span, and keeps "no rate" apart from "no answer"."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import requests

from myor.errors import ReplyNotUnderstood, SourceError, SourceUnreachable
from myor.rates.definitions import Benchmark
from myor.settings import Settings
from myor.sources.bnm.http import Http
from myor.sources.bnm.replies import SOURCE_NAMES, Observation, Source, parse_reply

API_MEDIA_TYPE = "application/vnd.BNM.API.v1+json"

# With the rate in hand from the API, the portal is only a cross-check and must not delay the publication.
_CROSS_CHECK_SECONDS = 3


@dataclass(frozen=True)
class Answer:
    """A source's rates. From `complete_from` on, a date that is not among them has no rate."""

    observations: Mapping[date, Observation]
    complete_from: date


@dataclass
class Survey:
    answers: dict[Source, Answer] = field(default_factory=dict)
    faults: dict[Source, SourceError] = field(default_factory=dict)

    def on(self, day: date) -> list[Observation]:
        """What the sources have for a reference date, the API first."""
        return [answer.observations[day] for answer in self.answers.values() if day in answer.observations]

    def days(self) -> list[date]:
        return sorted({day for answer in self.answers.values() for day in answer.observations})

    def covers(self, day: date) -> bool:
        """Whether a source would have shown this day's rate if there were one."""
        return any(answer.complete_from <= day for answer in self.answers.values())

    def failure(self, consequence: str) -> SourceError:
        unreachable = all(isinstance(fault, SourceUnreachable) for fault in self.faults.values())
        kind = SourceUnreachable if unreachable else ReplyNotUnderstood
        return kind(" ".join([*self.fault_messages(), consequence]))

    def fault_messages(self) -> list[str]:
        return [
            f"{SOURCE_NAMES[source]} is unreachable: {fault}."
            if isinstance(fault, SourceUnreachable)
            else f"{SOURCE_NAMES[source]} sent a reply that is not understood: {fault}."
            for source, fault in self.faults.items()
        ]


def ask_bnm(
    settings: Settings, benchmark: Benchmark, first: date, last: date, *, accept_replay: bool
) -> Survey:
    """The rates with reference dates from `first` to `last`. A source's failure is recorded, not raised.

    A week more is looked at, short of today, so that a rate on a day that we think closed comes to light.
    """
    survey, today = Survey(), settings.clock().date()
    end = min(last + timedelta(weeks=1), today - timedelta(1))
    with requests.Session() as session:
        http = Http(session, settings.http_timeout_seconds, settings.http_attempts, accept_replay)
        try:
            survey.answers["bnm_api"] = _ask_api(http, settings.bnm_api_url, benchmark, first, last, end)
        except SourceError as fault:
            survey.faults["bnm_api"] = fault
        if survey.on(last) and survey.covers(first):
            http = replace(http, attempts=1, timeout=min(http.timeout, _CROSS_CHECK_SECONDS))
        try:
            # It is not known which of its two dates the portal filters on, so the span covers either.
            portal_end = min(end + timedelta(weeks=1), today)
            survey.answers["bnm_portal"] = _ask_portal(
                http, settings.bnm_portal_url, benchmark, first, portal_end
            )
        except SourceError as fault:
            survey.faults["bnm_portal"] = fault
    for source, answer in survey.answers.items():
        in_span = {day: each for day, each in answer.observations.items() if first <= day <= end}
        survey.answers[source] = replace(answer, observations=in_span)
    return survey


def _ask_api(http: Http, base_url: str, benchmark: Benchmark, first: date, last: date, end: date) -> Answer:
    """Month by month. For MYOR only the path of the latest rate is confirmed, so that is asked too."""
    url = f"{base_url.rstrip('/')}/{benchmark.required_feed.api_path}"
    by_month: dict[date, Observation] = {}
    fault = None
    try:
        for months in range(first.year * 12 + first.month - 1, end.year * 12 + end.month):
            year, month = divmod(months, 12)
            by_month |= _api_rates(http, f"{url}/month/{month + 1}/year/{year}", benchmark)
    except ReplyNotUnderstood as error:
        fault, by_month = error, {}
    latest: dict[date, Observation] = {}
    if last not in by_month:
        with suppress(SourceError):
            latest = _api_rates(replace(http, attempts=1), url, benchmark)
    if fault and not latest:
        raise fault
    months_work = bool(by_month) or (not fault and not any(first <= day <= last for day in latest))
    return Answer(latest | by_month, first if months_work else max(latest))


def _api_rates(http: Http, url: str, benchmark: Benchmark) -> dict[date, Observation]:
    status, reply = http.get(url, API_MEDIA_TYPE)
    # A 404 in HTML is a wrong path or header, not an absent rate.
    if (
        status == requests.codes.not_found
        and reply.body.lstrip().startswith(b"{")
        and b"No records" in reply.body
    ):
        return {}
    _expect_ok(status)
    return parse_reply("bnm_api", benchmark, reply)


def _ask_portal(http: Http, base_url: str, benchmark: Benchmark, first: date, last: date) -> Answer:
    url = (
        f"{base_url.rstrip('/')}/{benchmark.required_feed.portal_path}"
        f"?date_range=month_date&date_select={first}&date_end={last}"
    )
    status, reply = http.get(url, "text/html")
    _expect_ok(status)
    return Answer(parse_reply("bnm_portal", benchmark, reply), first)


def _expect_ok(status: int) -> None:
    if status != requests.codes.ok:
        raise ReplyNotUnderstood(f"HTTP {status}")
