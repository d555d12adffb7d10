"""Whether each of BNM's addresses gives a benchmark's rates, and whether our index on them equals BNM's own."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from myor.document import Document
from myor.errors import InputError, SourceError, SourceUnreachable, some_of
from myor.oversight.comparison import compare, computed_figures
from myor.oversight.doctor import Finding
from myor.publishing.current import PublishedSeries
from myor.rates.calendar import Calendar
from myor.rates.definitions import Benchmark
from myor.rates.history import RateHistory
from myor.rates.kuala_lumpur import KUALA_LUMPUR
from myor.settings import Settings
from myor.sources.bnm.client import MEDIA_TYPES, Addresses, fault_message, patient, rates_in
from myor.sources.bnm.http import Http
from myor.sources.bnm.replies import (
    FIGURE_FIELDS,
    PORTAL_HEADINGS,
    SOURCE_NAMES,
    BnmRow,
    Source,
)

_METHODOLOGY = "bnm"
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
            parsed = rates_in(source, self.benchmark, status, reply)
        except SourceError as fault:
            return Probe(Finding("warning", check, _fault_text(source, fault)))
        if not (rates := parsed.rates):
            return Probe(Finding("warning", check, "It answers, but with no rate where there should be one."))
        span = str(max(rates)) if len(rates) == 1 else f"{min(rates)} to {max(rates)}"
        shape = _api_shape(reply) if is_api else f"A table of {_count(len(rates), 'rate')}"
        text = f"{shape}, {span}, {_figures_given(rates)}."
        if odd := list(dict.fromkeys(parsed.unreadable.values())):
            return Probe(
                Finding("warning", check, f"{text} Some rows cannot be read: {some_of(odd, 3)}."), rates
            )
        return Probe(Finding("ok", check, text), rates)


def _fault_text(source: Source, fault: SourceError) -> str:
    if isinstance(fault, SourceUnreachable):
        return fault_message(source, fault)
    advice = f"Check {_URL_SETTINGS[source]}, and see what came with `myor doctor --save DIR`."
    return f"{fault_message(source, fault)} {advice}"


def _api_shape(reply: Document) -> str:
    data = json.loads(reply.body)["data"]
    rows = data if isinstance(data, list) else [data]
    fields = {name for row in rows if isinstance(row, dict) for name in row}
    whole = f"A list of {_count(len(rows), 'row')}" if isinstance(data, list) else "One object"
    unknown = ", ".join(sorted(fields - PORTAL_HEADINGS.keys()))
    return f"{whole} with {len(fields)} fields" + (f" (not known: {unknown})" if unknown else "")


def _figures_given(rates: Mapping[date, BnmRow]) -> str:
    given = [name for name in FIGURE_FIELDS if any(name in each.figures for each in rates.values())]
    return f"with BNM's {', '.join(given)}" if given else "with no index or average"


def _count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def check_benchmark(ask: EndpointProber, published: PublishedSeries | None) -> Iterator[Finding]:
    benchmark, calendar = ask.benchmark, published.calendar if published else KUALA_LUMPUR
    # Yesterday's rate may not be out yet. That of the business day before it must be.
    day = calendar.add(calendar.preceding(ask.settings.clock().date()), -2)
    recent = day - timedelta(weeks=1)
    yield (latest := ask.latest()).finding
    yield (one_day := ask.day(day)).finding
    yield (month := ask.month(day)).finding
    yield (portal := ask.portal(recent)).finding
    probes = [latest, one_day, month, portal]
    if not (latest.rates or month.rates or portal.rates):
        text = f"Neither source gives a rate, so {benchmark.name} cannot be published. Mend one of the above."
        yield Finding("fault", f"{benchmark.name} rates", text)
        return

    first = published.next_reference_date if published else benchmark.required_feed.first_date
    if first < recent and portal.rates:
        probes.append(history := ask.portal(first, long=True))
        yield history.finding
    if month.rates:
        probes += _missing_months(ask, calendar.business_days(first, day), probes)
    seen = [each for probe in probes for each in probe.rates.values()]
    ours = {each.reference_date: each.rate for each in published.fixings.values()} if published else {}
    rates = {each.reference_date: each.rate for each in reversed(seen) if each.reference_date >= first} | ours
    yield _check_rates(
        benchmark, seen, is_enough=bool(month.rates or portal.rates) or first >= max(latest.rates)
    )
    if _METHODOLOGY in benchmark.methodologies:
        yield _check_index(benchmark, calendar, rates, seen)


def _missing_months(ask: EndpointProber, needed: Sequence[date], probes: Sequence[Probe]) -> Iterator[Probe]:
    """The API's months for the days that no reply has given, newest first, until one fails."""
    given = {day for probe in probes for day in probe.rates}
    for month in sorted({day.replace(day=1) for day in needed if day not in given}, reverse=True):
        yield (probe := ask.month(month))
        if not probe.rates:
            return


def _check_rates(benchmark: Benchmark, seen: Sequence[BnmRow], *, is_enough: bool) -> Finding:
    check, by_day = f"{benchmark.name} rates", {each.reference_date: each for each in seen}
    if not is_enough:
        return Finding(
            "fault",
            check,
            "Only the latest rate can be had, and the days before it are not published yet. "
            "Mend the month path or the portal, or load them with `myor import`.",
        )
    for one in seen:
        if one.rate != (other := by_day[one.reference_date]).rate:
            return Finding(
                "warning",
                check,
                f"For {one.reference_date}, {SOURCE_NAMES[one.source]} has {one.rate}% and "
                f"{SOURCE_NAMES[other.source]} has {other.rate}%. Ask BNM which is right.",
            )
    last = by_day[max(by_day)]
    return Finding("ok", check, f"The latest is {last.rate}%, for {last.reference_date}.")


def _check_index(
    benchmark: Benchmark, calendar: Calendar, rates: dict[date, Decimal], seen: Sequence[BnmRow]
) -> Finding:
    """Our figures are computed here from what is published and what BNM has just sent. Nothing is stored."""
    check, base = f"{benchmark.name} index", benchmark.methodologies[_METHODOLOGY].base_date
    try:
        history = RateHistory.of(benchmark, rates, calendar=calendar)
    except InputError as error:
        return Finding("warning", check, f"It cannot be compared with BNM's. {error}")
    if history.days[0] > base:
        text = (
            f"It cannot be compared with BNM's, which starts on {base}: the rates start on {history.days[0]}."
        )
        return Finding("warning", check, text)
    ours = computed_figures(history, _METHODOLOGY)
    found = {
        (each.date, each.figure, each.theirs): each
        for one in seen
        for each in compare(
            ours, {calendar.add(one.reference_date, 1): one.figures}, SOURCE_NAMES[one.source]
        )
    }.values()
    if differing := sorted((each for each in found if not each.matches), key=lambda each: each.date):
        return Finding(
            "warning",
            check,
            f"{len(differing)} of BNM's {len(found)} figures differ from ours. The first: {differing[0]}. "
            "Once it is published, `myor reconcile` lists them.",
        )
    indexes = [each for each in found if each.figure == "index"]
    averages = (
        f"{len(found) - len(indexes):,} of BNM's averages equal ours." if len(found) > len(indexes) else ""
    )
    if not indexes:
        return Finding("warning", check, f"BNM sent no index to compare with ours. {averages}".strip())
    last = max(indexes, key=lambda each: each.date)
    text = f"Ours equals BNM's on every day compared ({len(indexes):,}), and is {last.ours} on {last.date}. {averages}"
    return Finding("ok", check, text.strip())
