"""Airflow DAGs that span the benchmarks: backfill, restate, accept, calendar and the watchdog."""

from datetime import date, timedelta

from airflow.sdk import Param, TaskGroup

from myor import dag_names
from myor.orchestration import approval, forms, tasks
from myor.orchestration.dag_factory import (
    business_day_schedule,
    date_field,
    myor_dag,
    optional_text,
    rate_field,
    reason_field,
)
from myor.publishing.timing import at
from myor.settings import load_settings

BACKFILL_NOTES = """
Loads the history and every missed day from BNM, in order, and can write files for past days.

It never changes a final day. Days loaded as history have no export folder; give a span to get them.
A red `catch_up` names the day that it stopped at and why. The days before that one are published.
"""

RESTATE_NOTES = """
Changes final days: new versions from a day on, with the old ones kept.

Give a reference date and the right rate, or only the date to take BNM's present rate, or neither to
recalculate every day. The preview waits in `approve` (on the console's **Today** page) for a second person.
A red `preview` or `apply` changed nothing: read the log and trigger a new run.
"""

ACCEPT_NOTES = """
Records that a final day stays as it is, though BNM gives another rate.

The discrepancy then warns no more, and reconciliation allows for it. No figure changes. The preview waits in
`approve` (on the console's **Today** page) for a second person. A red `preview` or `apply` recorded nothing: read the
log and trigger a new run. A red `reconcile_with_bnm` has found another difference.
"""

CALENDAR_NOTES = """
Declares a holiday or a business day, and revises what was published on the old calendar.

For a day ahead, only lag and shift values change. For a day gone by, it restates from there and publishes
what the conflict held up. The preview waits in `approve` (on the console's **Today** page) for a second person.
If `preview` or `apply` is red, read the log, see in the console's calendar whether the day was declared, and
trigger a new run if not.
"""

WATCHDOG_NOTES = """
Alerts when a publication is overdue, even if its run never started, and resends alerts that failed.

It ends green whether or not it alerts. Red means that the database cannot be reached.
It cannot see a scheduler that is down, so also run `myor status --alert` from outside Airflow.
"""

settings = load_settings()
benchmarks = [each.name for each in settings.published_benchmarks()]

backfill_form = {
    "benchmark": Param(tasks.EVERY_BENCHMARK, enum=[tasks.EVERY_BENCHMARK, *benchmarks], title="Benchmark"),
    "first": date_field("Write files from", "The first publication date that should have a folder."),
    "last": date_field("Write files to", "The last one."),
}
with myor_dag(dag_names.BACKFILL, "Backfill history and missed days", BACKFILL_NOTES, form=backfill_form):
    for name in benchmarks:
        with TaskGroup(name):
            tasks.add_tasks_after_write(name, tasks.catch_up(name))

restate_form = {
    "benchmark": Param(benchmarks[0], enum=benchmarks, title="Benchmark"),
    "reference_date": date_field(
        "Reference date", "The day that the rate is for, not the day it was published."
    ),
    "rate": rate_field("The right rate. Leave it empty to take BNM's."),
    "reason": reason_field(),
}
with myor_dag(dag_names.RESTATE, "Restate final days", RESTATE_NOTES, form=restate_form):
    tasks.add_tasks_after_write_for_all(approval.add_approval_tasks(forms.restatement_from_form)[1])

accept_form = {
    "benchmark": restate_form["benchmark"],
    "reference_date": Param(None, type="string", format="date", title="Reference date"),
    "reason": Param(None, type=["string"], minLength=1, title="Reason", description="Kept in the record."),
}
with myor_dag(dag_names.ACCEPT, "Accept a discrepancy", ACCEPT_NOTES, form=accept_form):
    approval.add_approval_tasks(forms.acceptance_from_form)[1] >> tasks.reconcile("{{ params.benchmark }}")

calendar_form = {
    "date": Param(None, type="string", format="date", title="Date"),
    "action": Param("close", enum=["close", "open"], title="Close or open"),
    "also_close": optional_text("Also close", "More dates for the same act, separated by spaces."),
    "also_open": optional_text("Also open", "More dates for the same act, separated by spaces."),
    "reason": reason_field(),
}
with myor_dag(dag_names.CALENDAR, "Calendar: close or open a day", CALENDAR_NOTES, form=calendar_form):
    tasks.add_tasks_after_write_for_all(
        approval.add_approval_tasks(forms.calendar_change_from_form)[1], bonds=True
    )

# A minute after each deadline, which leaves a carry-forward made at the due time room to commit.
deadlines = [each.required_feed.due_time for each in settings.published_benchmarks()]
check_times = [
    (at(date.min, each) + timedelta(minutes=1)).time()
    for each in [*deadlines, settings.final_time, settings.bonds_due_time]
]
with myor_dag(
    dag_names.WATCHDOG,
    "Watchdog",
    WATCHDOG_NOTES,
    schedule=business_day_schedule(check_times, grace_minutes=5),
):
    tasks.alert_if_late()
