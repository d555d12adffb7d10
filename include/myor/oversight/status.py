"""What an operator sees: whether today is out and right, and the calendar's holidays."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from myor.formatting import Row
from myor.oversight.lateness import overdue
from myor.oversight.reconcile import Reconciliation, last_reconciliation
from myor.oversight.warnings import StatusWarning, warnings_for
from myor.publishing.current import shared_calendar
from myor.publishing.daily.conflicts import Conflict, conflicts
from myor.publishing.daily.decision import current_hold
from myor.publishing.daily.state import BenchmarkState, load_states
from myor.publishing.publication import Publication, versions_of
from myor.publishing.timing import at, due_at
from myor.rates.calendar import ONE_DAY, Calendar, require_forward
from myor.rates.definitions import Benchmark
from myor.store import declared_days
from myor.store.database import Store
from myor.store.versions import latest_days

State = Literal["waiting", "published", "carried forward", "revised", "held", "late", "final", "holiday"]


@dataclass(frozen=True)
class Status:
    """`latest` is today's publication once it is out, and until then the last one."""

    benchmark: Benchmark
    now: datetime
    state: State
    closed_for: str | None
    reference_date: date
    due_at: datetime
    final_at: datetime
    overdue_since: datetime | None
    latest: Publication | None
    previous: Publication | None
    first_published_at: datetime | None
    reconciliation: Reconciliation | None
    next_run: datetime
    notices: list[StatusWarning]


def benchmark_statuses(store: Store, name: str | None = None) -> list[Status]:
    """Of every published benchmark, or only the one named."""
    benchmarks = store.settings.published_benchmarks(name)
    with store.snapshot():
        records, now = load_states(store), store.settings.clock()
        disputed = conflicts(records.values(), now)
        return [_status(store, records[each.name], disputed, now) for each in benchmarks]


def _status(store: Store, record: BenchmarkState, disputed: list[Conflict], now: datetime) -> Status:
    published, benchmark = record.published, record.published.benchmark
    today, calendar = now.date(), published.calendar
    days = [versions_of(store, benchmark.name, day) for day in latest_days(store, benchmark.name, 2)]
    latest, previous, *_ = [*(versions[-1] for versions in days), None, None]
    todays = days[0] if latest and latest.version["publication_date"] == today else []
    overdue_since = overdue(published, now)
    reconciliation = last_reconciliation(store, latest.version) if latest else None

    state: State
    if current_hold(record, now):
        state = "held"
    elif overdue_since:
        state = "late"
    elif not calendar.is_business_day(today):
        state = "holiday"
    else:
        state = _state_of_the_day(todays, final=now >= published.final_at(today))
    notices = list(warnings_for(record, disputed, reconciliation, now))
    return Status(
        benchmark,
        now,
        state,
        calendar.why_closed(today),
        published.latest_reference_date(now),
        due_at(benchmark, calendar.following(today)),
        published.final_at(today),
        overdue_since,
        latest,
        previous,
        todays[0].version["published_at"] if todays else None,
        reconciliation,
        _next_run(benchmark, calendar, now),
        notices,
    )


def _state_of_the_day(versions: list[Publication], *, final: bool) -> State:
    if not versions:
        return "waiting"
    if final:
        return "final"
    if (versions[-1].fixing or {}).get("origin") == "carried_forward":
        return "carried forward"
    return "revised" if len(versions) > 1 else "published"


def _next_run(benchmark: Benchmark, calendar: Calendar, now: datetime) -> datetime:
    feed = benchmark.required_feed
    days = (calendar.following(now.date()), calendar.following(now.date() + ONE_DAY))
    runs = (at(day, each) for day in days for each in (feed.release_time, *feed.revision_checks))
    return min(run for run in runs if run > now)


def calendar_listing(store: Store, first: date, last: date) -> list[Row]:
    """The closed weekdays and the declared days of a span."""
    require_forward(first, last)
    calendar = shared_calendar(store)
    closed, entries = calendar.closed_weekdays(first, last), declared_days.entries(store)
    return [
        {
            "date": day,
            "weekday": f"{day:%a}",
            "state": "closed" if day in closed else "open",
            "name": closed.get(day) or entries[day]["reason"],
            "certainty": calendar.certainty(day),
            "actor": entries.get(day, {}).get("actor"),
            "declared_at": entries.get(day, {}).get("declared_at"),
        }
        for day in sorted({*closed, *(day for day in entries if first <= day <= last)})
    ]
