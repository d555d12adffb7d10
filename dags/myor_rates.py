"""Airflow DAGs for each overnight rate: publish, check for a revision, and keep looking."""

from typing import Any

from airflow.providers.standard.operators.trigger_dagrun import TriggerDagRunOperator
from airflow.sdk import DAG, TriggerRule

from myor.dag_names import dag_id
from myor.orchestration import tasks
from myor.orchestration.dag_factory import business_day_schedule, myor_dag
from myor.orchestration.runtime import send_alerts
from myor.orchestration.waiting import KeepLooking, StartLooking, WaitForBnm
from myor.rates.definitions import Benchmark
from myor.settings import load_settings

PUBLISH_NOTES = """
Publishes {name} each business day, from {feed.release_time:%H:%M} and due at {feed.due_time:%H:%M}.

It waits for BNM's rate, commits the indexes and term rates, writes the files, updates the Asset `{name}` and
compares our figures with BNM's. It loads any history and missed days first. Every task acts on the present
day, so clearing one or triggering again is always safe.

When a task is red:

- `publish`, *unreachable* or *not understood*: the rate is unknown, and nothing is carried forward.
  **{name}: keep looking** publishes it once BNM answers, or enter it in **{name}: republish**.
- `publish`, *held*: a large move, or the sources disagree. Check BNM's site, then confirm in
  **{name}: republish**.
- `publish`, *has stopped*: BNM contradicts our calendar. Declare the day that the log names in
  **Calendar: close or open a day**.
- `export_files`: the figures are in the database, but not in files. Free space or mend permissions, then
  clear the task.
- `reconcile_with_bnm`: published, but BNM's own figures differ. **Restate final days** mends a wrong rate.

`announce` is skipped when there is no new version.
"""

CHECK_NOTES = """
Watches BNM for ten minutes from {checks}, and republishes {name} if the rate has changed.

No change writes nothing and ends green. After a revision a new run watches the rest of the ten minutes.

When `check_for_revision` is red:

- *Unreachable*: whether BNM revised is unknown. Trigger again before the day is final.
- *Held*: check BNM's site, then confirm in **{name}: republish**.
- *Final*: BNM's revision came too late, and nothing changed. Decide whether to use **Restate final days**.
"""

LOOKING_NOTES = """
Asks BNM every minute while today's {name} is missing, held or carried forward, until the day is final.

The other DAGs start it when it is needed, and it publishes the real rate as soon as the evidence allows.
`look` stays deferred meanwhile, and holds no worker. Leave this DAG unpaused.

A red `look` means that the database cannot be reached or refuses the change: read its log, then trigger
this DAG again. The other tasks are those of **{name}: publish**.
"""


def define_dags(benchmark: Benchmark) -> None:
    name, feed = benchmark.name, benchmark.required_feed
    checks = " and ".join(f"{at:%H:%M}" for at in feed.revision_checks)

    def dag_for(job: str, notes: str, **options: Any) -> DAG:
        notes = notes.format(name=name, feed=feed, checks=checks)
        return myor_dag(dag_id(name, job), notes, benchmark=name, **options)

    with dag_for("publish", PUBLISH_NOTES, schedule=business_day_schedule([feed.release_time])):
        published = tasks.publish(name)
        WaitForBnm(task_id="wait_for_bnm", benchmark=name) >> published
        tasks.add_tasks_after_write(name, published)
        published >> StartLooking(task_id="keep_looking", benchmark=name)

    schedule = business_day_schedule(feed.revision_checks, grace_minutes=15)
    with dag_for("revision_check", CHECK_NOTES, schedule=schedule) as dag:
        revised = tasks.check_for_revision(name)
        WaitForBnm(task_id="watch_bnm", benchmark=name, revision=True) >> revised
        tasks.add_tasks_after_write(name, revised)
        revised >> StartLooking(task_id="keep_looking", benchmark=name)
        watch_again = TriggerDagRunOperator(task_id="watch_again", trigger_dag_id=dag.dag_id)
        tasks.is_there_time_to_watch(name, revised) >> watch_again

    with dag_for("keep_looking", LOOKING_NOTES, max_active_runs=1, is_paused_upon_creation=False):
        looked = KeepLooking(task_id="look", benchmark=name, on_success_callback=send_alerts)
        tasks.add_tasks_after_write(name, looked)
        looked >> StartLooking(task_id="keep_looking", benchmark=name, trigger_rule=TriggerRule.ALL_SUCCESS)


for each in load_settings().published_benchmarks():
    define_dags(each)
