"""The Airflow DAG that publishes the bond indexes."""

from airflow.sdk import Param

from myor import dag_names
from myor.orchestration import tasks
from myor.orchestration.dag_factory import business_day_schedule, myor_dag, optional_text
from myor.orchestration.waiting import WaitForBondFiles
from myor.settings import load_settings
from myor.store.ledger import BONDS

NOTES = """
Publishes the bond indexes after the close, from the files in the inbox.

It waits for `securities` and `prices` in the inbox folder named for the day, and the watchdog alerts when
they are late. Every run also publishes earlier days that were missed, and new versions from any day whose
files were corrected, so after a correction just trigger it. With an empty inbox it does nothing.

When `publish` is red, the log names each bond and day at fault, and that day is not published. Correct the
file and trigger again. If a quote cannot be had, tick **Carry forward**.
"""

form = {
    "carry_forward": Param(
        False,
        type="boolean",
        title="Carry forward",
        description="Value a held bond with no quote at its last yield.",
    ),
    "reason": optional_text("Reason", "Published with any new version."),
}
schedule = business_day_schedule([load_settings().bonds_time])
with myor_dag(dag_names.BONDS_PUBLISH, NOTES, benchmark=BONDS, schedule=schedule, form=form):
    published = tasks.publish_bond_indexes()
    WaitForBondFiles(task_id="wait_for_files") >> published
    tasks.add_tasks_after_write(BONDS, published, reconciled=False)
