"""Whether a benchmark's rates can be had from BNM, and whether our index on them equals BNM's own."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal

from myor.errors import InputError
from myor.oversight.comparison import compare, computed_figures
from myor.oversight.doctor import Finding
from myor.oversight.doctor.endpoints import EndpointProber, Probe
from myor.publishing.current import PublishedSeries
from myor.rates.calendar import Calendar
from myor.rates.definitions import Benchmark
from myor.rates.history import RateHistory
from myor.rates.kuala_lumpur import KUALA_LUMPUR
from myor.sources.bnm.replies import SOURCE_NAMES, BnmRow

_METHODOLOGY = "bnm"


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
