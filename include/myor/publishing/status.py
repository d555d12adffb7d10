"""Is today out, and is it right?"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Literal

from myor.publishing.bonds.status import bond_status
from myor.publishing.history import Published, load_published
from myor.publishing.manual import open_hold
from myor.publishing.publication import Publication, latest_days, versions_of
from myor.publishing.timing import at, due_at, final_at
from myor.rates.calendar import ONE_DAY, Calendar
from myor.rates.definitions import Benchmark
from myor.rates.index import compute_index
from myor.store import events
from myor.store.database import Store
from myor.store.events import Event

FORECAST_HORIZON = timedelta(days=92)
DISCREPANCY_MEMORY = timedelta(days=31)

State = Literal["waiting", "published", "carried forward", "revised", "held", "late", "final", "holiday"]
Remedy = Literal["backfill", "republish", "restate", "calendar"]


@dataclass(frozen=True)
class Notice:
    """Something to look at, and the kind of form that resolves it."""

    text: str
    remedy: Remedy | None = None
    urgent: bool = True


@dataclass(frozen=True)
class Reconciliation:
    compared: int
    mismatches: list[str]

    def __str__(self) -> str:
        if self.mismatches:
            return f"{len(self.mismatches)} of {self.compared} figures differ"
        return f"all {self.compared} figures match" if self.compared else "BNM gave no figures to compare"


@dataclass(frozen=True)
class Status:
    """`latest` is today's publication once it is out, and until then the last one."""

    benchmark: Benchmark
    now: datetime
    state: State
    closed_for: str | None
    due_at: datetime
    overdue_since: datetime | None
    latest: Publication | None
    previous: Publication | None
    first_published_at: datetime | None
    reconciliation: Reconciliation | None
    next_run: datetime
    notices: list[Notice]


def benchmark_status(store: Store, benchmark: Benchmark) -> Status:
    with store.snapshot():
        published, now = load_published(store, benchmark), store.settings.clock()
        today, calendar = now.date(), published.calendar
        days = [versions_of(store, benchmark.name, day) for day in latest_days(store, benchmark.name, 2)]
        latest, previous, *_ = [*(versions[-1] for versions in days), None, None]
        todays = days[0] if latest and latest.version["publication_date"] == today else []
        missing = published.publication_date(published.next_reference_date)
        hold = open_hold(store, published, min(missing, today))
        overdue_since = overdue(published, now)
        reconciliation = _reconciliation(store, latest) if latest else None

        state: State
        if hold and (not todays or now < final_at(store.settings, today)):
            state = "held"
        elif overdue_since:
            state = "late"
        elif not calendar.is_business_day(today):
            state = "holiday"
        else:
            state = _state_of_the_day(todays, final=now >= final_at(store.settings, today))
        notices = [
            *(
                [
                    Notice(
                        hold.message,
                        "republish" if now < final_at(store.settings, hold.publication_date) else "restate",
                    )
                ]
                if hold
                else []
            ),
            *_conflicts(store, published),
            *(
                [Notice(late_event(published, overdue_since).message, "backfill")]
                if overdue_since and not hold
                else []
            ),
            *_doubts(store, published, latest, reconciliation, today),
            *_caveats(published, today),
        ]
    return Status(
        benchmark,
        now,
        state,
        calendar.why_closed(today),
        due_at(benchmark, calendar.following(today)),
        overdue_since,
        latest,
        previous,
        todays[0].version["published_at"] if todays else None,
        reconciliation,
        _next_run(benchmark, calendar, now),
        notices,
    )


def overdue(published: Published, now: datetime) -> datetime | None:
    """The due time of the earliest publication that is missing, if that has passed."""
    if published.fixings:
        due = due_at(published.benchmark, published.publication_date(published.next_reference_date))
    else:
        due = due_at(published.benchmark, published.calendar.preceding(now.date()))
    return due if due <= now else None


def late_event(published: Published, due: datetime) -> Event:
    name = published.benchmark.name
    message = (
        f"{name} of {due.date()} was due at {due:%H:%M} and is not published. Check that Airflow is running and "
        f"read its last run, or run `myor publish --benchmark {name}`, which says what stands in the way."
    )
    return Event(name, due.date(), "late", message)


def record_lateness(store: Store, run_id: str | None = None) -> list[Event]:
    """An alert for each overdue publication. It looks only at the store, so it sees a run that never started."""
    states = [load_published(store, each) for each in store.settings.published_benchmarks()]
    late = [late_event(each, due) for each in states if (due := overdue(each, store.settings.clock()))]
    if (bonds := bond_status(store)) and bonds.late:
        late.append(bonds.late)
    for event in late:
        events.record(store, event, run_id)
    return late


def _state_of_the_day(versions: list[Publication], *, final: bool) -> State:
    if not versions:
        return "waiting"
    if final:
        return "final"
    if (versions[-1].fixing or {}).get("origin") == "carried_forward":
        return "carried forward"
    return "revised" if len(versions) > 1 else "published"


def _reconciliation(store: Store, publication: Publication) -> Reconciliation | None:
    rows = store.rows(
        """SELECT compared, mismatches FROM ledger.reconciliations WHERE (benchmark, publication_date, version) = %s
           ORDER BY reconciliation_id DESC LIMIT 1""",
        tuple(publication.version[name] for name in ("benchmark", "publication_date", "version")),
    )
    return Reconciliation(**rows[0]) if rows else None


def _conflicts(store: Store, published: Published) -> Iterator[Notice]:
    for event in events.since(store, published.benchmark.name, "calendar_conflict", date.min):
        day = event.publication_date
        unsettled = published.calendar.is_business_day(day) == (event.key == "close")
        if unsettled and not published.has_own_rate(day):
            yield Notice(event.message, "calendar")


def _doubts(
    store: Store,
    published: Published,
    latest: Publication | None,
    reconciliation: Reconciliation | None,
    today: date,
) -> Iterator[Notice]:
    if latest and latest.fixing and latest.fixing["origin"] == "carried_forward":
        is_open = store.settings.clock() < final_at(store.settings, latest.version["publication_date"])
        text = f"The rate for {latest.fixing['reference_date']} is carried forward, not BNM's own."
        yield Notice(text, "republish" if is_open else "restate")
    if reconciliation and reconciliation.mismatches:
        yield Notice(f"Our figures differ from BNM's: {reconciliation.mismatches[0]}.", "restate")
    for event in events.since(
        store, published.benchmark.name, "late_discrepancy", today - DISCREPANCY_MEMORY
    ):
        fixing = published.fixings.get(date.fromisoformat(event.detail["reference_date"]))
        if fixing and fixing.rate != Decimal(event.detail["rate"]):
            yield Notice(event.message, "restate")


def _caveats(published: Published, today: date) -> Iterator[Notice]:
    calendar = published.calendar
    coming = calendar.closed_weekdays(today, today + FORECAST_HORIZON)
    if forecast := [str(day) for day in coming if calendar.certainty(day) == "forecast"]:
        text = (
            f"The next three months rest on forecast holidays: {', '.join(forecast)}. "
            "Confirm each with `myor calendar close` once it is gazetted."
        )
        yield Notice(text, "calendar", urgent=False)
    if published.fixings:
        history = published.history()
        warnings = (compute_index(history, name).warning for name in published.benchmark.methodologies)
        yield from (Notice(text, urgent=False) for text in warnings if text)


def _next_run(benchmark: Benchmark, calendar: Calendar, now: datetime) -> datetime:
    feed = benchmark.required_feed
    days = (calendar.following(now.date()), calendar.following(now.date() + ONE_DAY))
    runs = (at(day, each) for day in days for each in (feed.release_time, *feed.revision_checks))
    return min(run for run in runs if run > now)
