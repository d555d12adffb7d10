"""The Airflow DAG that alerts when a publication is overdue."""

from datetime import date, timedelta

from myor import dag_names
from myor.orchestration import tasks
from myor.orchestration.dag_factory import business_day_schedule, myor_dag
from myor.publishing.timing import at
from myor.settings import load_settings

NOTES = """
Alerts when a publication is overdue, even if its run never started, and resends alerts that failed.

It ends green whether or not it alerts. Red means that the database cannot be reached.
It cannot see a scheduler that is down, so also run `myor status --alert` from outside Airflow.
"""

settings = load_settings()
due_times = [each.required_feed.due_time for each in settings.published_benchmarks()]
# The minute lets a rate that is carried forward at the due time commit first.
check_times = [
    (at(date.min, each) + timedelta(minutes=1)).time()
    for each in [*due_times, settings.final_time, settings.bonds_due_time]
]
with myor_dag(dag_names.WATCHDOG, NOTES, schedule=business_day_schedule(check_times, grace_minutes=5)):
    tasks.alert_if_late()
