"""The tasks that deliver to the consumers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta

from airflow.sdk import task

from myor.delivery.consumers import load_consumers
from myor.delivery.notices import notify
from myor.delivery.owed import record_overdue
from myor.delivery.threads import Result
from myor.errors import InputError, Reported, some_of
from myor.orchestration.runtime import authority, log, send_alerts, task_store
from myor.orchestration.tasks import form
from myor.store.database import Store

# The watchdog starts another run each minute while anything is owed, so these tasks have no retries.
_TIMEOUT = timedelta(minutes=6)


@task(retries=0, execution_timeout=_TIMEOUT, on_success_callback=send_alerts)
def send_files() -> None:
    """One task serves all, because a task for each would let dead consumers take the slots of a publication."""
    from myor.delivery import sending

    asked = form()
    with _delivery_store() as store:
        deleted = [date.fromisoformat(day) for day in (asked["deleted"] or "").split()]
        if asked["again"]:
            _report(sending.deliver_again(store, authority(), int(asked["again"]), asked["consumer"] or None))
        else:
            _report(sending.deliver(store, authority(), asked["consumer"] or None, deleted=deleted))


@task(retries=0, execution_timeout=_TIMEOUT, on_success_callback=send_alerts)
def send_revision_notices() -> None:
    with _delivery_store() as store:
        _report(notify(store, authority(), form()["consumer"] or None))


@contextmanager
def _delivery_store() -> Iterator[Store]:
    """A bad file of consumers raises one alert a day, and not one for each run."""
    with task_store() as store:
        try:
            load_consumers(store.settings)
        except InputError as error:
            record_overdue(store, authority().run_id)
            raise Reported(str(error)) from None
        yield store


def _report(results: Sequence[Result]) -> None:
    for each in results:
        (log.error if each.failed else log.info)("%s: %s", each.consumer, each.text)
    if failed := dict.fromkeys(each.consumer for each in results if each.failed):
        raise Reported(f"These consumers were not served: {some_of(failed)}. The lines above say why.")
    if not results:
        log.info("Nothing is owed.")
