"""One night's housekeeping in a real Airflow, however that was started."""

import os
from contextlib import suppress
from urllib.parse import unquote

import requests

from myor.services.loopback import wait_until
from tests.support.postgres import sql
from tests.support.runs import remember


def run_housekeeping(api):
    """The run's path, and its tasks' states."""
    run = api.trigger("myor_housekeeping")

    def ended():
        with suppress(requests.Timeout):  # the API server stalls on its first tasks when the machine is busy
            return api.ended(run)

    wait_until(ended, run, 600)
    return run, api.task_states(run)


def check_a_night_of_housekeeping(api, home, logs, metadata_url):
    """The store must have a publication, with its files."""
    remember(home, airflow_keep_days=30)
    old_log, old_run = logs / "dag_id=myor_publish/run_id=old/task_id=publish/attempt=1.log", "manual__old"
    old_log.parent.mkdir(parents=True)
    old_log.touch()
    os.utime(old_log, (0, 0))
    (home / "backups").mkdir(exist_ok=True)
    for day in (1, 2, 3):
        (home / f"backups/nightly-2020-01-0{day}-023000.dump").touch()
    wait_until(lambda: "myor_housekeeping" in api.dag_ids(), "the DAG")
    for run_id, age in [(old_run, "31 days"), ("manual__recent", "29 days")]:
        sql(
            metadata_url,
            """INSERT INTO dag_run (dag_id, run_id, run_type, state, start_date, run_after, log_template_id)
               SELECT 'myor_housekeeping', %s, 'manual', 'success', began, began, (SELECT max(id) FROM log_template)
               FROM (SELECT now() - %s::interval) AS run (began)""",
            run_id,
            age,
        )
    run, states = run_housekeeping(api)
    assert (set(states.values()), len(states)) == ({"success"}, 7), states
    runs = sql(metadata_url, "SELECT run_id FROM dag_run WHERE dag_id = 'myor_housekeeping'")
    assert {name for (name,) in runs} == {"manual__recent", unquote(run.rpartition("/")[2])}
    assert not old_log.exists()
    assert list(logs.glob("dag_id=myor_housekeeping/*/task_id=back_up/*.log"))
    *kept, newest = sorted((home / "backups").iterdir())
    assert [path.name[8:18] for path in kept] == ["2020-01-02", "2020-01-03"]
    assert newest.read_bytes().startswith(b"PGDMP")
