"""Asks one path of one of BNM's sources, and describes what came back."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from http import HTTPStatus
from pathlib import Path

from myor.document import Document
from myor.errors import ReplyNotUnderstood, SourceError, SourceUnreachable
from myor.oversight.doctor.findings import Finding
from myor.rates.definitions import Benchmark
from myor.settings import Settings
from myor.sources.bnm.http import Http
from myor.sources.bnm.replies import (
    FIGURE_FIELDS,
    PORTAL_HEADINGS,
    SOURCE_NAMES,
    Observation,
    Source,
    parse_reply,
)
from myor.sources.bnm.survey import API_MEDIA_TYPE

_URL_SETTINGS = {"bnm_api": "MYOR_BNM_API_URL", "bnm_portal": "MYOR_BNM_PORTAL_URL"}


@dataclass(frozen=True)
class Probe:
    finding: Finding
    rates: Mapping[date, Observation] = field(default_factory=dict)


@dataclass(frozen=True)
class Prober:
    settings: Settings
    benchmark: Benchmark
    http: Http
    save_to: Path | None

    def latest(self) -> Probe:
        return self._api("latest", "")

    def day(self, day: date) -> Probe:
        return self._api(f"date {day}", f"/date/{day}")

    def month(self, day: date) -> Probe:
        return self._api(f"month {day:%Y-%m}", f"/month/{day.month}/year/{day.year}")

    def portal(self, first: date, *, long: bool = False) -> Probe:
        url = (
            f"{self.settings.bnm_portal_url.rstrip('/')}/{self.benchmark.required_feed.portal_path}"
            f"?date_range=month_date&date_select={first}&date_end={self.settings.clock().date()}"
        )
        patient = replace(
            self.http,
            timeout=self.settings.history_timeout_seconds,
            timeout_setting="MYOR_HISTORY_TIMEOUT_SECONDS",
        )
        return self._ask(patient if long else self.http, "bnm_portal", f"portal since {first}", url)

    def _api(self, name: str, path: str) -> Probe:
        url = f"{self.settings.bnm_api_url.rstrip('/')}/{self.benchmark.required_feed.api_path}{path}"
        return self._ask(self.http, "bnm_api", f"API {name}", url)

    def _ask(self, http: Http, source: Source, name: str, url: str) -> Probe:
        """A path that fails is only a warning, because another may stand in for it."""
        check, is_api = f"{self.benchmark.name} {name}", source == "bnm_api"
        try:
            status, reply = http.get(url, API_MEDIA_TYPE if is_api else "text/html")
            if self.save_to:
                file_name = re.sub(r"[^\w-]+", "-", check) + (".json" if is_api else ".html")
                (self.save_to / file_name).write_bytes(reply.body)
            if status == HTTPStatus.NOT_FOUND and b"No records" in reply.body:
                rates = {}
            elif status == HTTPStatus.OK:
                rates = parse_reply(source, self.benchmark, reply)
            else:
                raise ReplyNotUnderstood(f"HTTP {status}")
        except SourceError as fault:
            return Probe(Finding("warning", check, _fault_text(source, fault)))
        if not rates:
            return Probe(Finding("warning", check, "It answers, but with no rate where there should be one."))
        span = str(max(rates)) if len(rates) == 1 else f"{min(rates)} to {max(rates)}"
        shape = _api_shape(reply) if is_api else f"A table of {_count(len(rates), 'rate')}"
        return Probe(Finding("ok", check, f"{shape}, {span}, {_figures_given(rates)}."), rates)


def _fault_text(source: Source, fault: SourceError) -> str:
    if isinstance(fault, SourceUnreachable):
        return f"{SOURCE_NAMES[source]} is unreachable: {fault}."
    return (
        f"{SOURCE_NAMES[source]} sent a reply that is not understood: {fault}. "
        f"Check {_URL_SETTINGS[source]}, and see what came with `myor doctor --save DIR`."
    )


def _api_shape(reply: Document) -> str:
    data = json.loads(reply.body)["data"]
    rows = data if isinstance(data, list) else [data]
    fields = {name for row in rows for name in row}
    whole = f"A list of {_count(len(rows), 'row')}" if isinstance(data, list) else "One object"
    unknown = ", ".join(sorted(fields - PORTAL_HEADINGS.keys()))
    return f"{whole} with {len(fields)} fields" + (f" (not known: {unknown})" if unknown else "")


def _figures_given(rates: Mapping[date, Observation]) -> str:
    given = [name for name in FIGURE_FIELDS if any(name in each.figures for each in rates.values())]
    return f"with BNM's {', '.join(given)}" if given else "with no index or average"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
