"""The tasks of the nightly DAG."""

import os
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

from airflow.sdk import conf, task
from airflow.sdk.exceptions import AirflowSkipException

from myor.alerts.sending import raise_alerts
from myor.errors import MyorError, Reported
from myor.orchestration.runtime import airflow_settings, authority, log, send_alerts, task_store
from myor.oversight import housekeeping
from myor.settings import Settings
from myor.store import events
from myor.store.events import Event

# What grows with every run. A run's tasks, XComs and approvals go with it.
_HISTORY_TABLES = "dag_run,task_instance,asset_event,log,job,import_error,celery_taskmeta,celery_tasksetmeta"


@task
def check_disks() -> None:
    settings = airflow_settings()
    if alerts := housekeeping.full_disks(settings, [_log_folder()]):
        raise_alerts(settings, alerts, authority().run_id)
    else:
        log.info("Every disk is under %d%% full.", settings.disk_alert_percent)


@task
def back_up() -> None:
    with task_store() as store:
        written = housekeeping.take_backup(store)
    if written is None:
        raise AirflowSkipException("Nothing is published.")
    log.info("Wrote %s.", written)


@task
def prove_restore() -> None:
    with task_store() as store:
        proved = housekeeping.prove_restore(store)
    log.info("%s", f"{proved} was restored in a trial." if proved else "A trial passed within the last week.")


@task(on_success_callback=send_alerts)
def verify() -> None:
    with task_store() as store:
        if faults := housekeeping.store_faults(store):
            log.error("%s", "\n".join(faults))
            # An alert of its own, because a run's other failures share one.
            message, run_id = housekeeping.describe_faults(faults), authority().run_id
            event = Event("myor", store.settings.clock().date(), "failed", message, f"{run_id} verify")
            events.record(store, event, run_id)
            raise Reported(message)
    log.info("Everything that was checked tonight is as it was published.")


@task
def remove_old_backups() -> None:
    removed = housekeeping.remove_old_backups(airflow_settings())
    log.info("%s", "\n".join(f"Removed {path}" for path in removed) or "No backup is old enough to remove.")


@task
def trim_logs() -> None:
    settings, logs = airflow_settings(), _log_folder()
    # In an existing Airflow, only the logs of myor's DAGs are removed.
    folders = [logs] if settings.airflow_database_url else list(logs.glob("dag_id=myor_*"))
    folders.append(settings.alert_records)
    log.info("Removed %d log files.", housekeeping.remove_old_logs(folders, _keep_from(settings)))


@task
def trim_run_history() -> None:
    """A task has no access to Airflow's database, so this runs `airflow db clean` on MYOR_AIRFLOW_DATABASE_URL."""
    settings = airflow_settings()
    if not settings.airflow_database_url:
        raise AirflowSkipException(
            "MYOR_AIRFLOW_DATABASE_URL is not set, so this is left to Airflow's owners."
        )
    command = f"airflow db clean --yes --skip-archive --error-on-cleanup-failure --tables {_HISTORY_TABLES}"
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            *command.split(),
            "--clean-before-timestamp",
            _keep_from(settings).isoformat(),
        ],
        env=os.environ | {"AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": settings.airflow_database_url},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    log.info("%s", done.stdout)
    if done.returncode:
        raise MyorError(
            "`airflow db clean` failed, as the task's log shows. Check MYOR_AIRFLOW_DATABASE_URL."
        )


def _log_folder() -> Path:
    return Path(conf.get_mandatory_value("logging", "base_log_folder"))


def _keep_from(settings: Settings) -> datetime:
    """Airflow's records and files follow the real clock, even in a rehearsal."""
    return datetime.now(UTC) - timedelta(days=settings.airflow_keep_days)
