"""Asks one path of one of BNM's sources, and describes what came back."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from myor.document import Document
from myor.errors import SourceError, SourceUnreachable
from myor.oversight.doctor import Finding
from myor.rates.definitions import Benchmark
from myor.settings import Settings
from myor.sources.bnm.client import MEDIA_TYPES, Addresses, fault_message, patient, rates_in
from myor.sources.bnm.http import Http
from myor.sources.bnm.replies import (
    FIGURE_FIELDS,
    PORTAL_HEADINGS,
    BnmRow,
    Source,
)

_URL_SETTINGS = {"bnm_api": "MYOR_BNM_API_URL", "bnm_portal": "MYOR_BNM_PORTAL_URL"}


@dataclass(frozen=True)
class Probe:
    finding: Finding
    rates: Mapping[date, BnmRow] = field(default_factory=dict)


@dataclass(frozen=True)
class EndpointProber:
    settings: Settings
    benchmark: Benchmark
    http: Http
    save_to: Path | None

    @property
    def _addresses(self) -> Addresses:
        return Addresses(self.settings, self.benchmark)

    def latest(self) -> Probe:
        return self._ask(self.http, "bnm_api", "API latest", self._addresses.latest())

    def day(self, day: date) -> Probe:
        return self._ask(self.http, "bnm_api", f"API date {day}", self._addresses.day(day))

    def month(self, day: date) -> Probe:
        return self._ask(self.http, "bnm_api", f"API month {day:%Y-%m}", self._addresses.month(day))

    def portal(self, first: date, *, long: bool = False) -> Probe:
        http = patient(self.http, self.settings) if long else self.http
        url = self._addresses.portal(first, self.settings.clock().date())
        return self._ask(http, "bnm_portal", f"portal since {first}", url)

    def _ask(self, http: Http, source: Source, name: str, url: str) -> Probe:
        """A path that fails is only a warning, because another may stand in for it."""
        check, is_api = f"{self.benchmark.name} {name}", source == "bnm_api"
        try:
            status, reply = http.get(url, MEDIA_TYPES[source])
            if self.save_to:
                file_name = re.sub(r"[^\w-]+", "-", check) + (".json" if is_api else ".html")
                (self.save_to / file_name).write_bytes(reply.body)
            rates = rates_in(source, self.benchmark, status, reply)
        except SourceError as fault:
            return Probe(Finding("warning", check, _fault_text(source, fault)))
        if not rates:
            return Probe(Finding("warning", check, "It answers, but with no rate where there should be one."))
        span = str(max(rates)) if len(rates) == 1 else f"{min(rates)} to {max(rates)}"
        shape = _api_shape(reply) if is_api else f"A table of {_count(len(rates), 'rate')}"
        return Probe(Finding("ok", check, f"{shape}, {span}, {_figures_given(rates)}."), rates)


def _fault_text(source: Source, fault: SourceError) -> str:
    if isinstance(fault, SourceUnreachable):
        return fault_message(source, fault)
    advice = f"Check {_URL_SETTINGS[source]}, and see what came with `myor doctor --save DIR`."
    return f"{fault_message(source, fault)} {advice}"


def _api_shape(reply: Document) -> str:
    data = json.loads(reply.body)["data"]
    rows = data if isinstance(data, list) else [data]
    fields = {name for row in rows for name in row}
    whole = f"A list of {_count(len(rows), 'row')}" if isinstance(data, list) else "One object"
    unknown = ", ".join(sorted(fields - PORTAL_HEADINGS.keys()))
    return f"{whole} with {len(fields)} fields" + (f" (not known: {unknown})" if unknown else "")


def _figures_given(rates: Mapping[date, BnmRow]) -> str:
    given = [name for name in FIGURE_FIELDS if any(name in each.figures for each in rates.values())]
    return f"with BNM's {', '.join(given)}" if given else "with no index or average"


def _count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
