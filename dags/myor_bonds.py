"""The Airflow DAG that publishes the bond indexes."""

from airflow.sdk import Param, TriggerRule

from myor import dag_names
from myor.orchestration import tasks
from myor.orchestration.dag_factory import business_day_schedule, myor_dag, optional_text
from myor.orchestration.waiting import WaitForBondFiles
from myor.settings import load_settings
from myor.store.ledger import BONDS

NOTES = """
Publishes the bond indexes after the market closes, from the files in the inbox.

Trigger it after you correct a bond file.

It waits for the `securities` and `prices` files in the inbox folder of the day. The **Watchdog** alerts if they are
late. Every run also publishes days that were missed, and new versions of any day whose files were corrected.
With an empty inbox it does nothing.

If `publish` is red, that day is not published, and the log names each bond at fault. Correct the file and trigger the
DAG again. If you cannot get a quote, tick **Carry forward**.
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
    published = tasks.publish_bond_indexes.override(trigger_rule=TriggerRule.ALL_DONE)()
    WaitForBondFiles(task_id="wait_for_files") >> published
    tasks.add_tasks_after_write(BONDS, published, reconciled=False)
