"""Airflow DAGs for each overnight rate: publish, check for a revision, and keep looking."""

from datetime import timedelta
from typing import Any

from airflow.providers.standard.operators.trigger_dagrun import TriggerDagRunOperator
from airflow.sdk import DAG, TriggerRule

from myor.dag_names import dag_id
from myor.orchestration import tasks
from myor.orchestration.dag_factory import business_day_schedule, myor_dag
from myor.orchestration.runtime import send_alerts
from myor.orchestration.waiting import StartLooking, WaitForBnm
from myor.rates.definitions import Benchmark
from myor.settings import load_settings

PUBLISH_NOTES = """
Publishes {name} each business day. It starts at {feed.release_time:%H:%M}, and is due at {feed.due_time:%H:%M}.

Trigger it to publish now.

`wait_for_bnm` asks BNM every few seconds, and publishes the rate as soon as it appears. `publish` checks that the day
is out. The other tasks complete the files, update the Asset `{name}` and compare our figures with BNM's. Missed days
are published first. Every task works on the present day, so it is always safe to clear a task or to trigger the DAG.

If a task is red, the **Watchdog** has the work tried again until it is done. You only need to remove the cause:

- `publish`, *unreachable* or *not understood*: the rate is unknown, so nothing is carried forward. It is published
  when BNM answers. You can also enter it in **{name}: republish**.
- `publish`, *held*: the move is large, or the sources disagree. Check BNM's site, then confirm the rate in
  **{name}: republish**.
- `publish`, *has stopped*: BNM contradicts our calendar. Declare the day that the log names, on the console's
  **Calendar** page.
- `export_files`: the figures are in the store, but not in the files. Free some space or correct the permissions.
- `reconcile_with_bnm`: the day is published, but BNM's own figures differ or could not be read. If our rate is wrong,
  use **Restate final days**.

`announce` and `reconcile_with_bnm` are skipped when there is no new version.
"""

CHECK_NOTES = """
Watches BNM for ten minutes from {checks}, and republishes {name} if the rate has changed.

Trigger it if a check could not reach BNM.

If nothing changes, it writes nothing and ends green. After a revision, a new run watches the rest of the ten minutes.

If `check_for_revision` is red:

- *Unreachable*: we do not know whether BNM has revised the rate. Trigger the DAG again before the day is final.
- *Held*: check BNM's site, then confirm the rate in **{name}: republish**.
- *Final*: BNM's revision came too late, and nothing was changed. Decide whether to use **Restate final days**.
"""

LOOKING_NOTES = """
Finishes the work that is still owed for {name}, and keeps asking BNM while the day is late.

Trigger it only if the schedule is off.

The other DAGs and the **Watchdog** start it when it is needed, so keep it unpaused. While today is missing, held or
carried forward, `look` waits without a worker, and publishes BNM's rate as soon as the rules allow.

If `look` is red, the store has refused the change, and the log says why. The other tasks are the same as in
**{name}: publish**. While a task stays red, a new run tries it again about once a minute.
"""

# These free the worker of a task that hangs. By then another run has done its work.
RUN_TIMEOUT = timedelta(hours=2)
EXPORT_TIMEOUT = timedelta(minutes=1)


def define_dags(benchmark: Benchmark) -> None:
    name, feed = benchmark.name, benchmark.required_feed
    checks = " and ".join(f"{at:%H:%M}" for at in feed.revision_checks)

    def dag_for(job: str, notes: str, **options: Any) -> DAG:
        notes = notes.format(name=name, feed=feed, checks=checks)
        return myor_dag(dag_id(name, job), notes, benchmark=name, dagrun_timeout=RUN_TIMEOUT, **options)

    with dag_for("publish", PUBLISH_NOTES, schedule=business_day_schedule([feed.release_time])):
        published = tasks.publish.override(trigger_rule=TriggerRule.ALL_DONE)(name)
        WaitForBnm(task_id="wait_for_bnm", benchmark=name, goal="rate") >> published
        tasks.add_tasks_after_write(name, published, execution_timeout=EXPORT_TIMEOUT)
        published >> StartLooking(task_id="keep_looking", benchmark=name)

    schedule = business_day_schedule(feed.revision_checks, grace_minutes=15)
    with dag_for("revision_check", CHECK_NOTES, schedule=schedule) as dag:
        revised = tasks.check_for_revision.override(trigger_rule=TriggerRule.ALL_DONE)(name)
        WaitForBnm(task_id="watch_bnm", benchmark=name, goal="revision") >> revised
        tasks.add_tasks_after_write(name, revised, execution_timeout=EXPORT_TIMEOUT)
        revised >> StartLooking(task_id="keep_looking", benchmark=name)
        watch_again = TriggerDagRunOperator(task_id="watch_again", trigger_dag_id=dag.dag_id)
        tasks.is_there_time_to_watch(name, revised) >> watch_again

    with dag_for("keep_looking", LOOKING_NOTES, is_paused_upon_creation=False):
        looked = WaitForBnm(task_id="look", benchmark=name, goal="change", on_success_callback=send_alerts)
        tasks.add_tasks_after_write(name, looked, execution_timeout=EXPORT_TIMEOUT, retries=0)
        looked >> StartLooking(task_id="keep_looking", benchmark=name, trigger_rule=TriggerRule.ALL_SUCCESS)


for each in load_settings().published_benchmarks():
    define_dags(each)
