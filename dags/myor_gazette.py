"""The Airflow DAG that declares a year's gazetted holidays."""

from airflow.sdk import Param

from myor import dag_names
from myor.orchestration import approval, forms, tasks
from myor.orchestration.dag_factory import myor_dag, optional_text, reason_field

NOTES = """
Declares all the gazetted holidays of a year. The console's **Calendar** page fills this form from a file.

Trigger it when a year's holidays are gazetted.

It adds a replacement day for each holiday on a Sunday. A forecast holiday that is in the list is confirmed, and one
that is not becomes a working day. A second person must approve the preview on the console's **Today** page.

If `preview` or `apply` is red, nothing was declared. Read the log, correct the list and trigger a new run.
"""


form = {
    "holidays": Param(
        "date,name\n",
        type="string",
        format="multiline",
        title="Holidays",
        description="A header, then a date and a name to a line, weekends included.",
    ),
    "reason": reason_field(),
    "caution": optional_text("Caution", "Anything doubtful about the list. The approver sees it."),
}
with myor_dag(dag_names.CALENDAR_IMPORT, NOTES, form=form):
    tasks.add_tasks_after_write_for_all(approval.add_approval_tasks(forms.gazette_from_form)[1], bonds=True)
