"""What every task shares: its settings, its store, who started the run, and the alert for a failure."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from airflow.sdk import Connection, get_current_context
from airflow.sdk.exceptions import AirflowFailException
from psycopg2.extensions import make_dsn

from myor.alerts.sending import raise_alerts, send_pending
from myor.dag_names import named
from myor.errors import InputError, PublicationRefused, Reported, SourceError
from myor.settings import Settings, load_settings
from myor.store.database import REHEARSAL_NOTICE, Store, connect
from myor.store.events import Event
from myor.store.ledger import Authority

log = logging.getLogger("myor")

_LIBPQ_EXTRAS = ("sslmode", "sslrootcert", "sslcert", "sslkey", "connect_timeout")


def airflow_settings() -> Settings:
    """The settings, with the database taken from an Airflow Connection where one is named."""
    settings = load_settings()
    if settings.connection_id is None:
        return settings
    found = Connection.get(settings.connection_id)
    extras = {name: value for name, value in found.extra_dejson.items() if name in _LIBPQ_EXTRAS}
    dsn = make_dsn(host=found.host, port=found.port, user=found.login, password=found.password)
    return settings.model_copy(update={"database_url": make_dsn(dsn, dbname=found.schema, **extras)})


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
    """A callback, so that a slow channel delays no task."""
    with connect(airflow_settings()) as store:
        send_pending(store)


def report_failure(context: Any) -> None:
    settings, task, error = airflow_settings(), context["task_instance"], context.get("exception")
    run_id = run_id_of(context["dag_run"])
    message = (
        f"The task {task.task_id} of {named(task.dag_id, benchmark_of(context))} failed: "
        f"{str(error or 'it was stopped').rstrip('.')}. "
        "Correct the cause, then clear the task or trigger the DAG again. Both are always safe."
    )
    event = Event(benchmark_of(context), settings.clock().date(), "failed", message, key=run_id)
    has_its_own_alert = isinstance(getattr(error, "__cause__", None), Reported)
    raise_alerts(settings, [] if has_its_own_alert else [event], run_id)


def benchmark_of(context: Any) -> str:
    """The benchmark that the run is about: the DAG's own, or else the one in its form."""
    tags = sorted(set(context["dag"].tags) - {"myor", "form"})
    return str(tags[0] if tags else context.get("params", {}).get("benchmark", "myor"))


def run_id_of(run: Any) -> str:
    return f"{run.dag_id}/{run.run_id}"
