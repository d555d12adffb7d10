"""Builds the report for a span of publication dates, starting from whether each day was out on time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import ROUND_DOWN, Decimal
from itertools import groupby
from math import ceil

from myor.delivery.owed import OVERDUE_AFTER
from myor.formatting import Row
from myor.oversight.report import incidents
from myor.oversight.report.incidents import COLUMNS, ReportLine
from myor.publishing.current import PublishedSeries
from myor.publishing.daily.discrepancies import discrepancies, is_accepted
from myor.publishing.daily.state import BenchmarkState, load_state
from myor.publishing.timing import due_at
from myor.rates.calendar import require_forward
from myor.sources.bnm.replies import SOURCE_NAMES
from myor.store.database import Store
from myor.store.receipts import delivery_record
from myor.store.report import events_between, operator_actions, rate_versions

# A rate may be carried forward only once the due time has come, so it gets the minute that the watchdog allows.
_TIME_TO_CARRY = timedelta(minutes=1)


@dataclass(frozen=True)
class Punctuality:
    """`days` were due to be published. `history` were loaded afterward, and count neither way."""

    benchmark: str
    days: int
    on_time: int
    late: int
    history: int
    on_time_percent: Decimal | None

    @classmethod
    def of(cls, benchmark: str, days: Sequence[ReportLine]) -> "Punctuality":
        history = sum(each.kind == "history" for each in days)
        due, on_time = len(days) - history, sum(each.kind == "on time" for each in days)
        # Rounded down, so that 100.0 means every day.
        share = (Decimal(100 * on_time) / due).quantize(Decimal("0.1"), ROUND_DOWN) if due else None
        return cls(benchmark, due, on_time, due - on_time, history, share)


def timed_days(
    published: PublishedSeries, versions: Mapping[date, Sequence[Row]], first: date, last: date, now: datetime
) -> Iterator[ReportLine]:
    """A day that turned out to be a holiday is left out. One that is overdue and still not out is `missing`."""
    benchmark = published.benchmark
    for day, (original, *later) in versions.items():
        if [original, *later][-1]["kind"] == "withdrawal":
            continue
        delay = original["published_at"] - due_at(benchmark, day)
        on_time = delay <= (_TIME_TO_CARRY if original["origin"] == "carried_forward" else timedelta())
        # The last day of a first load was due before there was a service to publish it.
        if original["kind"] == "history" or (original["loaded"] and not on_time):
            yield ReportLine(benchmark.name, day, "history")
            continue
        yield ReportLine(
            benchmark.name,
            day,
            "on time" if on_time else "late",
            original["reference_date"],
            original["rate"],
            delay_seconds=ceil(delay.total_seconds()),
            at=original["published_at"],
        )
    if published.fixings:
        missing_from = max(first, published.publication_date(published.next_reference_date))
        for day in published.calendar.business_days(missing_from, min(last, now.date())):
            if (delay := now - due_at(benchmark, day)) >= timedelta():
                yield ReportLine(benchmark.name, day, "missing", delay_seconds=ceil(delay.total_seconds()))


CSV_COLUMNS = ("section", *COLUMNS)

_ACTIONS = {
    "history": "loaded",
    "original": "published",
    "republication": "republished",
    "restatement": "restated",
    "calendar": "restated",
    "withdrawal": "restated",
}


@dataclass(frozen=True)
class Report:
    first: date
    last: date
    made_at: datetime
    rehearsal: bool
    summary: list[Punctuality] = field(default_factory=list)
    days: list[ReportLine] = field(default_factory=list)
    incidents: list[ReportLine] = field(default_factory=list)
    set_aside: list[ReportLine] = field(default_factory=list)
    discrepancies: list[ReportLine] = field(default_factory=list)
    acts: list[ReportLine] = field(default_factory=list)
    deliveries: list[ReportLine] = field(default_factory=list)

    def sections(self) -> dict[str, list[Row]]:
        names = (
            "days",
            "incidents",
            "set_aside",
            "discrepancies",
            "acts",
            *["deliveries"] * bool(self.deliveries),
        )
        return {name: [each.as_row() for each in getattr(self, name)] for name in names}

    def as_rows(self) -> list[Row]:
        return [{"section": name, **row} for name, rows in self.sections().items() for row in rows]

    def as_document(self) -> Row:
        heading = {"from": self.first, "to": self.last, "made_at": self.made_at, "rehearsal": self.rehearsal}
        return {**heading, "summary": [vars(each) for each in self.summary], **self.sections()}


def report_of(store: Store, first: date | None = None, last: date | None = None) -> Report:
    """By default up to today, from the start of the quarter that it ends in."""
    now = store.settings.clock()
    last = last or now.date()
    first = first or date(last.year, last.month - (last.month - 1) % 3, 1)
    require_forward(first, last)
    report = Report(first, last, now, store.rehearsal)
    with store.snapshot():
        for benchmark in store.settings.published_benchmarks():
            _add_benchmark(report, store, load_state(store, benchmark))
        report.acts.extend(map(_action_line, operator_actions(store, first, last)))
        report.deliveries.extend(map(_delivery_line, delivery_record(store, first, last, OVERDUE_AFTER)))
    report.incidents.sort(key=lambda each: (each.publication_date, each.benchmark, each.at or now))
    return report


def _add_benchmark(report: Report, store: Store, state: BenchmarkState) -> None:
    span = report.first, report.last
    rows, events = rate_versions(store, state.name, *span), events_between(store, state.name, *span)
    versions = {day: list(group) for day, group in groupby(rows, lambda row: row["publication_date"])}
    days = list(timed_days(state.published, versions, *span, report.made_at))
    report.summary.append(Punctuality.of(state.name, days))
    report.days.extend(each for each in days if each.kind != "history")
    report.incidents.extend(incidents.holds(store, state, events))
    report.incidents.extend(incidents.substituted_rates(state, versions))
    report.incidents.extend(incidents.delays(days, events))
    report.incidents.extend(incidents.new_versions(state, versions))
    report.set_aside.extend(_set_aside(state, events))
    report.discrepancies.extend(_discrepancy_lines(report, state, events))


def _set_aside(state: BenchmarkState, events: Sequence[Row]) -> Iterator[ReportLine]:
    """One line for a rate, even where both sources gave it."""
    alike: dict[tuple[date, str, str], list[Row]] = {}
    for each in (each for each in events if each["kind"] == "overruled"):
        alike.setdefault(
            (each["publication_date"], each["detail"]["chosen"], each["detail"]["rate"]), []
        ).append(each)
    for event, *others in alike.values():
        detail = event["detail"]
        sources = (SOURCE_NAMES.get(each["detail"]["source"], "BNM") for each in (event, *others))
        yield ReportLine(
            state.name,
            event["publication_date"],
            "set aside",
            date.fromisoformat(detail["reference_date"]),
            Decimal(detail["chosen"]),
            Decimal(detail["rate"]),
            cause=f"Given by {' and '.join(sources)}",
            actor=detail.get("actor"),
            approver=detail.get("approver"),
            at=event["happened_at"],
        )


def _discrepancy_lines(report: Report, state: BenchmarkState, events: Sequence[Row]) -> Iterator[ReportLine]:
    acceptances = {each["key"]: each for each in events if each["kind"] == "accepted"}
    for each in discrepancies(state, report.made_at):
        if report.first <= each.publication_date <= report.last:
            acceptance = acceptances.get(each.key, {})
            detail, given_by = acceptance.get("detail", {}), f"Given by {SOURCE_NAMES[each.sources[0]]}"
            yield ReportLine(
                state.name,
                each.publication_date,
                "accepted" if is_accepted(state, each) else "open",
                each.reference_date,
                each.ours,
                each.theirs,
                cause=". ".join(
                    filter(None, [each.summary if each.theirs is None else given_by, detail.get("reason")])
                ),
                actor=detail.get("actor"),
                approver=detail.get("approver"),
                at=acceptance.get("happened_at"),
            )


def _delivery_line(row: Row) -> ReportLine:
    """One line for a consumer and a benchmark, with the last day that it holds and the longest delay."""
    return ReportLine(
        row["benchmark"],
        row["through_date"],
        "late" if row["late"] else "on time",
        delay_seconds=row["longest_seconds"],
        cause=f"To {row['consumer']}: {row['deliveries']} sent, {row['late']} overdue. "
        f"The last was change {row['change_id']}",
        at=row["last_at"],
    )


def _action_line(row: Row) -> ReportLine:
    through = f" (days up to {row['last_day']})" if row["last_day"] != row["first_day"] else ""
    return ReportLine(
        row["benchmark"],
        row["first_day"],
        _ACTIONS.get(row["kind"]) or row["kind"],
        cause=row["cause"] + through,
        actor=row["actor"],
        approver=row["approver"],
        at=row["at"],
    )
