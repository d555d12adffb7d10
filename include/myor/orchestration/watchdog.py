"""The watchdog's schedule and tasks. A run comes whenever work is overdue, and starts the DAG that does it."""

from datetime import date, datetime, timedelta

from airflow.sdk import get_current_context, task

from myor import dag_names
from myor.errors import StoreError
from myor.orchestration.dag_factory import business_day_schedule, read_at_parse_time
from myor.orchestration.runtime import airflow_settings, authority, log, send_alerts, task_store
from myor.orchestration.timetable import BusinessDayTimetable
from myor.oversight.lateness import alert_if_late_without_store, record_lateness
from myor.oversight.owed import Owed, owed_work
from myor.publishing.timing import at
from myor.rates.kuala_lumpur import ZONE
from myor.settings import load_settings
from myor.store.database import Store
from myor.store.ledger import BONDS

# The run that is already on its way gets this long. It also covers the 30 s between two parses of a DAG file.
_GRACE = timedelta(minutes=1)
_LONG_AGO = datetime(2021, 1, 1, tzinfo=ZONE)
_NEVER = datetime(9999, 1, 1, tzinfo=ZONE)


def watchdog_schedule() -> BusinessDayTimetable | None:
    """A run after each due time, and runs from the moment when anything that is owed becomes overdue.

    Each parse of the DAG file moves that moment on. If parsing stops, or the store cannot be read, the runs come.
    """
    settings = load_settings()
    due_times = [each.required_feed.due_time for each in settings.published_benchmarks()]
    due_times += [settings.final_time, settings.bonds_due_time]
    times = [(at(date.min, each) + _GRACE).time() for each in due_times]
    if schedule := business_day_schedule(times, grace_minutes=5):
        schedule.repeats_from = read_at_parse_time(_overdue_from, otherwise=_LONG_AGO)
    return schedule


def _overdue_from(store: Store) -> datetime:
    due = owed_work(store)[0].due
    if store.settings.now:  # the scheduler does not follow a rehearsal's clock
        return _LONG_AGO if due <= store.settings.now else _NEVER
    return due + _GRACE


def dag_for(owed: Owed) -> str | None:
    """The DAG that does this work. The watchdog sends alerts and heartbeats itself."""
    if owed.benchmark is None or owed.step == "heartbeat":
        return None
    if owed.step == "deliver":
        return dag_names.DELIVER
    return (
        dag_names.BONDS_PUBLISH
        if owed.benchmark == BONDS
        else dag_names.dag_id(owed.benchmark, "keep_looking")
    )


@task(retries=0, on_success_callback=send_alerts)
def alert_if_late() -> None:
    try:
        with task_store() as store:
            late = record_lateness(store, authority().run_id)
    except StoreError:
        alert_if_late_without_store(airflow_settings(), authority().run_id)
        raise
    log.info("%s", "\n".join(event.message for event in late) or "No publication is late.")


@task.branch(retries=0, execution_timeout=_GRACE)
def find_owed_work() -> list[str]:
    """The tasks that start the DAGs with work to do."""
    with task_store() as store:
        owed = [each for each in owed_work(store) if each.due <= store.settings.clock()]
    for each in owed:
        log.info("Owed since %s: %s %s.", f"{each.due:%Y-%m-%d %H:%M:%S}", each.benchmark or "all", each.step)
    count_runs = get_current_context()["ti"].get_dr_count
    # One queued run is enough. More would only pile up, for example while the DAG is paused.
    dags = sorted(
        name for name in set(map(dag_for, owed)) if name and not count_runs(name, states=["queued"])
    )
    return [f"start_{name}" for name in dags]
