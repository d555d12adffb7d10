"""Fetches a span of dates from both of BNM's sources, and notes which dates each answered in full."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, date, timedelta
from email.utils import parsedate_to_datetime
from functools import partial

import requests

from myor.errors import ReplyNotUnderstood, SourceError, SourceUnreachable
from myor.formatting import Tell
from myor.rates.calendar import ONE_DAY, days_between
from myor.rates.definitions import Benchmark
from myor.settings import Settings
from myor.sources.bnm.client import MEDIA_TYPES, Addresses, fault_message, patient, rates_in
from myor.sources.bnm.http import ErrorStatus, Http
from myor.sources.bnm.replies import BnmRow, ParsedReply, Source

_CROSS_CHECK_SECONDS = 3
_LONG_SPAN = timedelta(days=92)
_SHORT_BY = timedelta(weeks=2)
_MOST_FAILURES_IN_A_ROW = 4


@dataclass
class Response:
    """What one source showed. A date in `covered` that is not in `rates` was left out of a full reply."""

    source: Source
    rates: dict[date, BnmRow] = field(default_factory=dict)
    covered: set[date] = field(default_factory=set)
    fault: SourceError | None = None
    # How far our clock was ahead of the source's, if it told its time.
    clock_error: timedelta | None = None

    def add(self, parsed: ParsedReply, first: date, last: date) -> None:
        """Takes a reply that answers for the dates from `first` to `last`, apart from its unreadable rows."""
        self.rates |= parsed.rates
        for day in days_between(first, last):
            if (why := parsed.fault_on(day)) is None:
                self.covered.add(day)
            elif self.fault is None:
                self.fault = ReplyNotUnderstood(why)

    @property
    def fault_message(self) -> str | None:
        return fault_message(self.source, self.fault) if self.fault else None


@dataclass(frozen=True)
class Responses:
    """The API's response, then the portal's."""

    by_source: tuple[Response, Response]

    def on(self, day: date) -> list[BnmRow]:
        return [each.rates[day] for each in self.by_source if day in each.rates]

    def fault_messages(self) -> list[str]:
        return [each.fault_message for each in self.by_source if each.fault_message]

    def failure(self, message: str) -> SourceError:
        faults = [each.fault for each in self.by_source if each.fault]
        unreachable = faults and all(isinstance(each, SourceUnreachable) for each in faults)
        return (SourceUnreachable if unreachable else ReplyNotUnderstood)(message)


def fetch_rates(
    settings: Settings,
    benchmark: Benchmark,
    first: date,
    last: date,
    *,
    accept_replay: bool,
    suffices: Callable[[Response], bool] = lambda response: False,
    portal_first: bool = False,
    why_not_ask: Callable[[Source], str | None] = lambda source: None,
    on_retry_after: Callable[[Source, int], None] = lambda source, seconds: None,
    tell: Tell = lambda progress: None,
) -> Responses:
    """The rates with reference dates from `first` to `last`. A failure is noted, not raised.

    If `suffices` accepts the first source's response, the second is only a cross-check and gets a short time-out.
    A source for which `why_not_ask` gives a reason gets no request, and that reason is its fault.
    """
    addresses, is_long = Addresses(settings, benchmark), last - first > _LONG_SPAN

    def api(http: Http, hurried: bool) -> Response:
        return _read_api(http, addresses, first, last, hurried, tell if is_long else lambda progress: None)

    def portal(http: Http, hurried: bool) -> Response:
        if is_long and not hurried:
            http = patient(http, settings)
            tell(
                f"Asking BNM's portal for {benchmark.name} since {first}, which may take {http.timeout:g} s ..."
            )
        return _read_portal(http, addresses, first, last, is_long and not hurried)

    def ask(source: Source, http: Http, hurried: bool) -> Response:
        if reason := why_not_ask(source):
            return Response(source, fault=SourceUnreachable(reason))
        http = replace(http, on_retry_after=partial(on_retry_after, source))
        return _timed(api if source == "bnm_api" else portal, http, hurried, settings)

    with requests.Session() as session:
        http = Http(session, settings.http_timeout_seconds, settings.http_attempts, accept_replay)
        led = ask("bnm_portal" if portal_first else "bnm_api", http, False)
        if hurried := suffices(led):
            http = replace(http, attempts=1, timeout=min(http.timeout, _CROSS_CHECK_SECONDS))
        followed = ask("bnm_api" if portal_first else "bnm_portal", http, hurried)
    return Responses((followed, led) if portal_first else (led, followed))


def _timed(read: Callable[[Http, bool], Response], http: Http, hurried: bool, settings: Settings) -> Response:
    """Reads one source, and compares our clock with the `Date` of its replies."""
    errors = []

    def compare_clocks(reply: requests.Response, **_: object) -> None:
        with suppress(ValueError, OverflowError):
            # A cache keeps the `Date` of the reply that it stored, and says in `Age` how long ago that was.
            sent = parsedate_to_datetime(reply.headers.get("Date", ""))
            age = timedelta(seconds=int(reply.headers.get("Age", 0)))
            errors.append(settings.clock() - (sent.replace(tzinfo=sent.tzinfo or UTC) + age))

    http.session.hooks["response"] = [compare_clocks]
    return replace(read(http, hurried), clock_error=min(errors, key=abs, default=None))


def _read_api(
    http: Http, addresses: Addresses, first: date, last: date, hurried: bool, tell: Tell
) -> Response:
    """Month by month, newest first. For MYOR only the path of the latest rate is confirmed, so that is asked too."""
    response, failures, benchmark = Response("bnm_api"), 0, addresses.benchmark
    for start, end in _months(first, last):
        if end == last or end.month == 12:
            tell(f"Asking BNM's API for {benchmark.name} of {end.year} ...")
        try:
            # A service that has just failed gets one try for each further month.
            patience = replace(http, attempts=1) if failures else http
            response.add(_rates(patience, "bnm_api", addresses.month(start), benchmark), start, end)
            failures = 0
        except SourceError as fault:
            response.fault, failures = fault if fault.retry_after else response.fault or fault, failures + 1
            is_silent = isinstance(fault, SourceUnreachable) and not isinstance(fault, ErrorStatus)
            if fault.retry_after or (hurried and is_silent):
                return response
            if failures == _MOST_FAILURES_IN_A_ROW:
                break
    if last not in response.rates:
        try:
            latest = _rates(replace(http, attempts=1), "bnm_api", addresses.latest(), benchmark)
            _add_latest(response, latest, last)
        except SourceError as fault:
            response.fault = response.fault or (None if response.rates else fault)
    return response


def _add_latest(response: Response, parsed: ParsedReply, last: date) -> None:
    latest = parsed.rates
    if latest and (day := max(latest)) not in response.rates and day in response.covered:
        # Months that lack the API's own latest rate are not whole, from their own last rate on.
        response.covered = {
            each for each in response.covered if each <= max(response.rates, default=date.min)
        }
    response.rates = {**latest, **response.rates}
    response.covered.update(days_between(max(latest), last) if latest and not parsed.unreadable else ())


def _months(first: date, last: date) -> Iterator[tuple[date, date]]:
    while last >= first:
        yield last.replace(day=1), last
        last = last.replace(day=1) - ONE_DAY


def _rates(http: Http, source: Source, url: str, benchmark: Benchmark) -> ParsedReply:
    return rates_in(source, benchmark, *http.get(url, MEDIA_TYPES[source]))


def _read_portal(http: Http, addresses: Addresses, first: date, last: date, wants_history: bool) -> Response:
    """A request for the history that fails, or comes back short, is tried again by the second route."""
    # It is not known which of its two dates the portal filters on, so the span covers either.
    end = min(last + timedelta(weeks=1), addresses.settings.clock().date())

    def ask(http: Http, url: str) -> Response:
        response = Response("bnm_portal")
        try:
            response.add(_rates(http, "bnm_portal", url, addresses.benchmark), first, last)
        except SourceError as fault:
            response.fault = fault
        return response

    dated = ask(http, addresses.portal(first, end))
    is_short = min(dated.rates, default=date.max) > first + _SHORT_BY
    if not (wants_history and is_short) or (dated.fault and dated.fault.retry_after):
        return dated
    whole = ask(replace(http, attempts=1), addresses.portal_history())
    if whole.fault and whole.fault.retry_after:
        dated.fault = whole.fault
    return whole if len(whole.rates) > len(dated.rates) else dated
