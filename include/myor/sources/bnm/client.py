"""The requests that BNM's two services take for one benchmark, and what their replies mean."""

from dataclasses import dataclass, replace
from datetime import date
from http import HTTPStatus

from myor.document import Document
from myor.errors import ReplyNotUnderstood, SourceError, SourceUnreachable
from myor.rates.definitions import Benchmark
from myor.settings import Settings
from myor.sources.bnm.http import Http
from myor.sources.bnm.replies import SOURCE_NAMES, ParsedReply, Source, parse_reply

MEDIA_TYPES = {"bnm_api": "application/vnd.BNM.API.v1+json", "bnm_portal": "text/html"}


@dataclass(frozen=True)
class Addresses:
    settings: Settings
    benchmark: Benchmark

    def latest(self) -> str:
        return f"{self.settings.bnm_api_url.rstrip('/')}/{self.benchmark.required_feed.api_path}"

    def day(self, day: date) -> str:
        return f"{self.latest()}/date/{day}"

    def month(self, day: date) -> str:
        return f"{self.latest()}/month/{day.month}/year/{day.year}"

    def portal(self, first: date, last: date) -> str:
        return self._portal(f"month_date&date_select={first}&date_end={last}")

    def portal_history(self) -> str:
        """The second route to the history, which takes no dates."""
        return self._portal("all_trade")

    def _portal(self, date_range: str) -> str:
        path = self.benchmark.required_feed.portal_path
        return f"{self.settings.bnm_portal_url.rstrip('/')}/{path}?date_range={date_range}"


def patient(http: Http, settings: Settings) -> Http:
    """For the portal's one request for years of history."""
    timeout = max(http.timeout, settings.history_timeout_seconds)
    return replace(http, timeout=timeout, timeout_setting="MYOR_HISTORY_TIMEOUT_SECONDS")


def rates_in(source: Source, benchmark: Benchmark, status: int, reply: Document) -> ParsedReply:
    # A 404 in HTML is a wrong path or header, not an absent rate.
    says_none = source == "bnm_api" and reply.body.lstrip().startswith(b"{") and b"No records" in reply.body
    if status == HTTPStatus.NOT_FOUND and says_none:
        return ParsedReply()
    if status != HTTPStatus.OK:
        raise ReplyNotUnderstood(f"HTTP {status}")
    return parse_reply(source, benchmark, reply)


def fault_message(source: Source, fault: SourceError) -> str:
    how = "is unreachable" if isinstance(fault, SourceUnreachable) else "sent a reply that is not understood"
    return f"{SOURCE_NAMES[source]} {how}: {str(fault).rstrip('.')}."
