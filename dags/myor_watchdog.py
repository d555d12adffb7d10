"""The Airflow DAG that sees to it that the day's work gets done."""

from datetime import timedelta

from airflow.providers.standard.operators.trigger_dagrun import TriggerDagRunOperator

from myor import dag_names
from myor.orchestration import watchdog
from myor.orchestration.dag_factory import myor_dag
from myor.settings import load_settings

NOTES = """
Alerts when a publication is late, and starts the DAG that finishes any work that is overdue.

Trigger it to see what is owed.

It runs a minute after each due time. While any work is overdue, or the store cannot be reached, it also runs every
45 seconds. The log of `find_owed_work` lists what is owed. It sends any alert that has not gone out yet.

Keep this DAG unpaused. Without it, work that has failed waits for the next scheduled run.

If it is red, the store cannot be reached. It cannot run while the scheduler is down, so also set
`MYOR_HEARTBEAT_URL`, or run `myor status --alert` from outside Airflow.
"""

looking = [dag_names.dag_id(each.name, "keep_looking") for each in load_settings().published_benchmarks()]
with myor_dag(
    dag_names.WATCHDOG,
    NOTES,
    schedule=watchdog.watchdog_schedule(),
    dagrun_timeout=timedelta(minutes=20),
    # A run that is stuck must not keep the next away. But on a slow machine more runs would only slow the work.
    max_active_runs=3,
):
    watchdog.alert_if_late()
    watchdog.find_owed_work() >> [
        # A run that waited for BNM would keep the other work waiting too.
        TriggerDagRunOperator(task_id=f"start_{name}", trigger_dag_id=name, conf={"wait": False}, retries=0)
        for name in [*looking, dag_names.BONDS_PUBLISH, dag_names.DELIVER]
    ]
