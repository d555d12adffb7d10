"""The steps after a publication, as the DAGs' tasks do them."""

from myor.oversight.reconcile import reconcile_with_bnm
from myor.store import events
from myor.store.events import Event
from myor.store.versions import newest_version


def announce(desk, benchmark="MYOR"):
    with desk.open() as store:
        newest = newest_version(store, benchmark)
        events.record(
            store, Event(benchmark, newest["publication_date"], "announced", "", str(newest["change_id"]))
        )


def reconcile(desk, benchmark="MYOR"):
    with desk.open() as store:
        reconcile_with_bnm(store, store.settings.benchmark(benchmark))


def finish_the_work(desk, benchmark="MYOR"):
    desk.export(benchmark)
    announce(desk, benchmark)
    reconcile(desk, benchmark)
