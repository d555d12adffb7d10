"""The Airflow DAG that declares a year's gazetted holidays."""

from airflow.sdk import Param

from myor import dag_names
from myor.orchestration import approval, forms, tasks
from myor.orchestration.dag_factory import myor_dag, optional_text, reason_field

NOTES = """
Declares a year's gazetted holidays in one act. The console's Calendar page fills this form from a file.

It adds the replacements of Sunday holidays, confirms the forecasts that the list has, and opens those that it
lacks. The preview waits in `approve` for a second person. A red `preview` or `apply` declared nothing: read the
log, correct the list and trigger a new run.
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
with myor_dag(dag_names.CALENDAR_IMPORT, "Calendar: import a year's holidays", NOTES, form=form):
    tasks.add_tasks_after_write_for_all(approval.add_approval_tasks(forms.gazette_from_form)[1], bonds=True)
