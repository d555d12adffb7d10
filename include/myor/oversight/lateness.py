"""Which publications are overdue."""

from contextlib import suppress
from datetime import datetime, timedelta

from myor.alerts.sending import raise_alerts
from myor.dag_names import dag_id, named
from myor.delivery.owed import record_overdue
from myor.publishing.bonds.status import bond_status
from myor.publishing.current import PublishedSeries, load_published
from myor.publishing.timing import due_at
from myor.rates.kuala_lumpur import KUALA_LUMPUR, ZONE
from myor.settings import Settings
from myor.store import events
from myor.store.database import Store
from myor.store.events import Event
from myor.store.export_manifest import LATEST, read_identity
from myor.store.ledger import BONDS
from myor.store.versions import versions_on

# A rate that is carried forward at the due time is written a moment after it.
_LEEWAY = timedelta(minutes=1)


def overdue(published: PublishedSeries, now: datetime) -> datetime | None:
    """The due time of the earliest publication that is missing, if that has passed."""
    if published.fixings:
        due = due_at(published.benchmark, published.publication_date(published.next_reference_date))
    else:
        # With nothing stored, the last due time to have passed was missed, whatever the hour.
        due = due_at(published.benchmark, published.calendar.preceding(now.date()))
        if due > now:
            due = due_at(published.benchmark, published.calendar.add(due.date(), -1))
    return due if due <= now else None


def late_event(published: PublishedSeries, due: datetime) -> Event:
    name = published.benchmark.name
    message = (
        f"{name} of {due.date()} was due at {due:%H:%M} and is not published. Check that Airflow is running, "
        f"and read the last run of {named(dag_id(name, 'publish'), name)}. "
        f"You can also run `myor publish --benchmark {name}`, which publishes the rate or says why it cannot."
    )
    return Event(name, due.date(), "late", message)


def late_events(store: Store) -> list[Event]:
    """One for each overdue publication, and for one that came out late today while nothing was running to notice."""
    now, late = store.settings.clock(), []
    for benchmark in store.settings.published_benchmarks():
        published = load_published(store, benchmark)
        if due := overdue(published, now):
            late.append(late_event(published, due))
        elif (out := _first_out_at(store, published)) and out > (
            due := due_at(benchmark, now.date())
        ) + _LEEWAY:
            message = f"{benchmark.name} of {now.date()} was due at {due:%H:%M}, and was published only at {out:%H:%M}."
            late.append(Event(benchmark.name, now.date(), "late", message))
    with suppress(OSError):  # an inbox that cannot be read must not hide a late rate
        if (bonds := bond_status(store)) and bonds.late:
            late.append(bonds.late)
    return late


def record_lateness(store: Store, run_id: str | None = None) -> list[Event]:
    """It looks only at the store, so it also notices a run that never started."""
    for event in (late := late_events(store)):
        events.record(store, event, run_id)
    record_overdue(store, run_id)
    return late


def alert_if_late_without_store(settings: Settings, run_id: str | None = None) -> None:
    """Goes by the export folder. Holidays that an operator has declared are in the store, and so are not known."""
    now, late = settings.clock(), []
    due_times = {each.name: each.required_feed.due_time for each in settings.published_benchmarks()}
    if (settings.exports / BONDS).exists():
        due_times[BONDS] = settings.bonds_due_time
    for name, due in due_times.items() if KUALA_LUMPUR.is_business_day(now.date()) else ():
        exported = read_identity(settings.exports / name / LATEST)
        if now.time() >= due and not (exported and exported.publication_date == now.date()):
            message = (
                f"{name} of {now.date()} was due at {due:%H:%M}. It is not in the export folder, and the store cannot "
                "be reached. Bring Postgres back, and the day is then published by itself."
            )
            late.append(Event(name, now.date(), "late", message))
    raise_alerts(settings, late, run_id)


def _first_out_at(store: Store, published: PublishedSeries) -> datetime | None:
    """When today's first version was written. A day that came with the first load of the history does not count."""
    name, today = published.benchmark.name, store.settings.clock().date()
    versions = versions_on(store, name, today)
    if (
        not versions
        or versions[0]["change_id"] == versions_on(store, name, min(published.versions))[0]["change_id"]
    ):
        return None
    out: datetime = versions[0]["published_at"]
    return out.astimezone(ZONE)
