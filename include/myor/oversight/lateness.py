"""Which publications are overdue."""

from datetime import datetime

from myor.dag_names import dag_id, named
from myor.publishing.bonds.status import bond_status
from myor.publishing.current import PublishedSeries, load_published
from myor.publishing.timing import due_at
from myor.store import events
from myor.store.database import Store
from myor.store.events import Event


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


def record_lateness(store: Store, run_id: str | None = None) -> list[Event]:
    """An alert for each overdue publication. It looks only at the store, so it sees a run that never started."""
    states = [load_published(store, each) for each in store.settings.published_benchmarks()]
    late = [late_event(each, due) for each in states if (due := overdue(each, store.settings.clock()))]
    if (bonds := bond_status(store)) and bonds.late:
        late.append(bonds.late)
    for event in late:
        events.record(store, event, run_id)
    return late
