"""How far a run has got, and what came of it, in an operator's words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from myor.cells import Row
from myor.console.airflow_api import Run
from myor.store.approvals import last_answer, request_of
from myor.store.database import Store
from myor.store.report import failure_of_run, versions_by_run


class Stage(NamedTuple):
    state: Literal["running", "waiting", "done", "rejected", "failed"]
    text: str


@dataclass(frozen=True)
class Progress:
    run_id: str
    subject: str
    stage: Stage
    written: Sequence[Row]


def progress_of(store: Store, run: Run) -> Progress:
    request, written = request_of(store, run.run_id), versions_by_run(store, run.run_id)
    asks_bnm = "check_for_revision" in run.tasks and not run.form.get("rate")
    subject = request.subject if request else "Check BNM again" if asks_bnm else "Your request"
    return Progress(run.run_id, subject, _stage(store, run, bool(written)), written)


def _stage(store: Store, run: Run, wrote: bool) -> Stage:
    tasks, answer = run.tasks, last_answer(store, run.run_id)
    if run.paused:
        return Stage("waiting", "Its DAG is paused, so it cannot start. Unpause the DAG in Airflow.")
    if answer and not answer.approved:
        return Stage("rejected", f"{answer.person} rejected it, and nothing was changed.")
    if run.state == "failed" and tasks.get("approve") == "failed":
        return Stage(
            "failed", "It lapsed, or its approval did not go through. Nothing was changed. Ask again."
        )
    if run.state == "failed":
        # A hold, a conflict or a discrepancy records no failure, because it has its own warning.
        return Stage(
            "failed", failure_of_run(store, run.run_id) or "It could not settle the day. See the warning."
        )
    approved = f"{answer.person} approved it. " if answer else ""
    if run.state == "success":
        if wrote:
            return Stage("done", f"{approved}The figures are in the database and in the files.")
        return Stage(
            "done", f"{approved}It is recorded, and no figure changed." if answer else "Nothing has changed."
        )
    if tasks.get("approve") == "awaiting_input":
        return Stage("waiting", "It waits for approval, and an alert has been raised.")
    if wrote:
        return Stage("running", f"{approved}Published. Writing the files and comparing with BNM ...")
    if tasks.get("preview") in ("queued", "running"):
        return Stage("running", "Working out the preview ...")
    return Stage("running", f"{approved}Applying it ..." if answer else "Airflow is running it ...")
