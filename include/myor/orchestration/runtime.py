"""What every task shares: its settings, its store, who started the run, and the alert for a failure."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from airflow.sdk import Connection, get_current_context
from airflow.sdk.exceptions import AirflowFailException
from airflow.utils.types import DagRunType
from psycopg2.extensions import make_dsn

from myor.alerts.heartbeat import send_heartbeat
from myor.alerts.sending import raise_alerts, send_pending
from myor.dag_names import named
from myor.errors import InputError, PublicationRefused, Reported, SourceError, StoreError
from myor.oversight.owed import owed_work
from myor.settings import Settings, load_settings
from myor.store.database import REHEARSAL_NOTICE, Store, connect
from myor.store.events import Event
from myor.store.ledger import Authority

log = logging.getLogger("myor")

_LIBPQ_EXTRAS = ("sslmode", "sslrootcert", "sslcert", "sslkey", "connect_timeout")


def airflow_settings() -> Settings:
    return settings_reader()()


def settings_reader() -> Callable[[], Settings]:
    """Reads the settings afresh at each call. If an Airflow Connection names the store, it is looked up only now."""
    if (connection_id := load_settings().connection_id) is None:
        return load_settings
    found = Connection.get(connection_id)
    extras = {name: value for name, value in found.extra_dejson.items() if name in _LIBPQ_EXTRAS}
    dsn = make_dsn(host=found.host, port=found.port, user=found.login, password=found.password)
    return lambda: load_settings().model_copy(
        update={"database_url": make_dsn(dsn, dbname=found.schema, **extras)}
    )


@contextmanager
def task_store() -> Iterator[Store]:
    """The store for one task. If a retry cannot help, the task fails and alerts at once."""
    try:
        with connect(airflow_settings()) as store:
            if store.rehearsal:
                log.warning(REHEARSAL_NOTICE)
            yield store
    except (InputError, PublicationRefused, SourceError) as error:
        log.error("%s", error)
        raise AirflowFailException(str(error)) from error


def authority(approver: str | None = None) -> Authority:
    run = get_current_context()["dag_run"]
    return Authority(run.triggering_user_name or "scheduler", "airflow", run_id_of(run), approver)


def send_alerts(context: Any) -> None:
    """Also calls the heartbeat of a benchmark whose work is done. As a callback it delays no task."""
    with suppress(StoreError), connect(airflow_settings()) as store:  # the watchdog comes back for the rest
        send_pending(store)
        for owed in owed_work(store) if store.settings.heartbeat_url else ():
            if owed.benchmark and owed.step == "heartbeat":
                send_heartbeat(store, owed.benchmark, store.settings.clock().date())


def report_failure(context: Any) -> None:
    settings, task, error = airflow_settings(), context["task_instance"], context.get("exception")
    run_id = run_id_of(context["dag_run"])
    message = (
        f"The task {task.task_id} of {named(task.dag_id, benchmark_of(context))} failed: "
        f"{str(error or 'it was stopped').rstrip('.')}. "
        "Correct the cause, then clear the task or trigger the DAG again. Both are always safe."
    )
    benchmark, key = benchmark_of(context), run_id
    # Automatic runs repeat until the work is done, so one cause raises one alert a day.
    if context["dag_run"].run_type != DagRunType.MANUAL:
        benchmark, key = ("myor", "store") if isinstance(error, StoreError) else (benchmark, task.task_id)
    event = Event(benchmark, settings.clock().date(), "failed", message, key)
    has_its_own_alert = isinstance(getattr(error, "__cause__", None), Reported)
    raise_alerts(settings, [] if has_its_own_alert else [event], run_id)


def benchmark_of(context: Any) -> str:
    """The benchmark that the run is about: the DAG's own, or else the one in its form."""
    tags = sorted(set(context["dag"].tags) - {"myor", "form"})
    return str(tags[0] if tags else context.get("params", {}).get("benchmark", "myor"))


def run_id_of(run: Any) -> str:
    return f"{run.dag_id}/{run.run_id}"
