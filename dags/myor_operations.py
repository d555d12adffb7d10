"""Airflow DAGs that operators trigger: republish, backfill, restate, accept and change the calendar."""

from airflow.sdk import Param, TaskGroup

from myor import dag_names
from myor.orchestration import approval, forms, tasks
from myor.orchestration.dag_factory import (
    date_field,
    myor_dag,
    optional_text,
    rate_field,
    reason_field,
)
from myor.orchestration.waiting import StartLooking
from myor.settings import load_settings

REPUBLISH_NOTES = """
Republishes today's {name}. It asks BNM again, takes a rate that you enter, or confirms a held rate.

Trigger it to enter, confirm or fetch today's rate.

Give the reference date from the alert. The run is refused if it would change another day.

If you give no rate, it asks BNM again and needs no approval. If you enter or confirm a rate, it shows a
preview. A second person must then approve it on the console's **Today** page.

If `preview` or `apply` is red, nothing was changed. The log gives the cause: for example, the day became final, or
the figures changed after the preview. Trigger a new run. For a final day, use **Restate final days**.
"""

BACKFILL_NOTES = """
Loads the history and every missed day from BNM, in order. It can also write the files of past days.

Trigger it to load the history, or to write old files.

It never changes a final day. Days that were loaded as history have no export folder. To get their folders, give the
first and the last date in the form.

If `catch_up` is red, its log names the day at which it stopped, and why. The days before that day are published.
"""

RESTATE_NOTES = """
Changes final days. It writes new versions from one day on, and keeps the old versions.

Trigger it to correct a final day.

Give a reference date and the right rate. If you give only the date, it takes the rate that BNM gives now. If you give
neither, it calculates every day again. A second person must approve the preview on the console's **Today** page.

If `preview` or `apply` is red, nothing was changed. Read the log and trigger a new run.
"""

ACCEPT_NOTES = """
Records that a final day stays as it is, although BNM gives another rate.

Trigger it to keep a final rate that BNM has changed.

No figure changes. The warning about the discrepancy ends, and reconciliation no longer counts it as a mismatch. A
second person must approve the preview on the console's **Today** page.

If `preview` or `apply` is red, nothing was recorded. Read the log and trigger a new run. If `reconcile_with_bnm` is
red, it has found another difference.
"""

CALENDAR_NOTES = """
Declares a holiday or a working day, and revises the figures that used the old calendar.

Trigger it for a holiday at short notice.

For a future day, only the lag and shift values change. For a past day, it restates the figures from that day on, and
publishes the days that were waiting. A second person must approve the preview on the console's **Today** page.

If `preview` or `apply` is red, read the log. Then look at the console's **Calendar** page. If the day is not declared
there, trigger a new run.
"""

benchmarks = [each.name for each in load_settings().published_benchmarks()]

republish_form = {
    "reference_date": date_field("Reference date", "The day that the rate is for. No other day is changed."),
    "rate": rate_field("Such as 2.75. Leave it empty to take BNM's."),
    "confirm": Param(
        False, type="boolean", title="Confirm", description="Confirm a held rate or a large move."
    ),
    "reason": reason_field(required=False),
}
for name in benchmarks:
    dag_id, notes = dag_names.dag_id(name, "republish"), REPUBLISH_NOTES.format(name=name)
    with myor_dag(dag_id, notes, benchmark=name, form=republish_form):
        fetched = tasks.check_for_revision(name)
        previewed, applied = approval.add_approval_tasks(forms.rate_from_form(name))
        forms.fetch_or_ask_approval(name) >> [fetched, previewed]
        tasks.add_tasks_after_write(name, fetched, applied)
        fetched >> StartLooking(task_id="keep_looking", benchmark=name)

backfill_form = {
    "benchmark": Param(tasks.EVERY_BENCHMARK, enum=[tasks.EVERY_BENCHMARK, *benchmarks], title="Benchmark"),
    "first": date_field("Write files from", "The first publication date that should have a folder."),
    "last": date_field("Write files to", "The last one."),
}
with myor_dag(dag_names.BACKFILL, BACKFILL_NOTES, form=backfill_form):
    for name in benchmarks:
        with TaskGroup(name):
            tasks.add_tasks_after_write(name, tasks.catch_up(name))

restate_form = {
    "benchmark": Param(benchmarks[0], enum=benchmarks, title="Benchmark"),
    "reference_date": date_field(
        "Reference date", "The day that the rate is for, not the day it was published."
    ),
    "rate": rate_field("The right rate. Leave it empty to take BNM's."),
    "confirm": Param(
        False, type="boolean", title="Confirm", description="Refuse the rate if BNM has replaced it."
    ),
    "reason": reason_field(),
}
with myor_dag(dag_names.RESTATE, RESTATE_NOTES, form=restate_form):
    tasks.add_tasks_after_write_for_all(approval.add_approval_tasks(forms.restatement_from_form)[1])

accept_form = {
    "benchmark": restate_form["benchmark"],
    "reference_date": Param(None, type="string", format="date", title="Reference date"),
    "bnm_rate": optional_text(
        "BNM's rate", "The rate that you saw, or none. No other difference is accepted."
    ),
    "reason": Param(None, type=["string"], minLength=1, title="Reason", description="Kept in the record."),
}
with myor_dag(dag_names.ACCEPT, ACCEPT_NOTES, form=accept_form):
    approval.add_approval_tasks(forms.acceptance_from_form)[1] >> tasks.reconcile("{{ params.benchmark }}")

calendar_form = {
    "date": Param(None, type="string", format="date", title="Date"),
    "action": Param("close", enum=["close", "open"], title="Close or open"),
    "also_close": optional_text("Also close", "More dates for the same change, separated by spaces."),
    "also_open": optional_text("Also open", "More dates for the same change, separated by spaces."),
    "reason": reason_field(),
}
with myor_dag(dag_names.CALENDAR, CALENDAR_NOTES, form=calendar_form):
    tasks.add_tasks_after_write_for_all(
        approval.add_approval_tasks(forms.calendar_change_from_form)[1], bonds=True
    )
