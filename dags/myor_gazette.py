"""The Airflow DAG that declares a year's gazetted holidays."""

from dataclasses import replace

from airflow.sdk import Param

from myor import dag_names
from myor.cells import one_line
from myor.orchestration import approval, tasks
from myor.orchestration.wiring import myor_dag, optional_text, reason_field
from myor.publishing.changes.gazette import propose_gazette
from myor.publishing.changes.proposal import Proposal
from myor.store.database import Store

NOTES = """
Declares a year's gazetted holidays in one act. The console's Calendar page fills this form from a file.

It adds the replacements of Sunday holidays, confirms the forecasts that the list has, and opens those that it
lacks. The preview waits in `approve` for a second person. A red `preview` or `apply` declared nothing: read the
log, correct the list and trigger a new run.
"""


def gazette_from_form(store: Store) -> Proposal:
    # The file readers would slow every parse of this file.
    from myor.sources.files.grid import InputFile
    from myor.sources.files.kinds.holidays import read_holidays
    from myor.sources.files.options import ReadingOptions

    form = tasks.form()
    doubts = [caution] if (caution := one_line(form["caution"] or "")) else []
    holidays = read_holidays(
        InputFile("The list", form["holidays"].encode()), ReadingOptions(warn=doubts.append)
    )
    proposal = propose_gazette(store, holidays, form["reason"])
    return replace(proposal, warnings=[*doubts, *proposal.warnings])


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
    tasks.follow_up_all(approval.approved_change(gazette_from_form)[1], bonds=True)
