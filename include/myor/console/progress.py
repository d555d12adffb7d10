"""The progress and the result of a DAG run, in plain sentences."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from myor.console.airflow_api import Run
from myor.formatting import Row
from myor.store.approvals import last_response, request_of
from myor.store.database import Store
from myor.store.events import failure_of_run
from myor.store.versions import versions_by_run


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
    answer = last_response(store, run.run_id)
    if answer and not answer.approved:
        return Stage("rejected", f"{answer.person} rejected it, and nothing was changed.")
    failed = {task.rpartition(".")[2] for task, state in run.tasks.items() if state == "failed"}
    if run.state != "failed":
        state, text = _outcome(run, wrote) if run.state == "success" else _step(run, wrote)
    elif failed == {"reconcile_with_bnm"}:  # expected when an operator enters a rate because BNM is down
        state, text = _outcome(run, wrote)
        text += " BNM's own figures could not be read, or differ from ours."
    else:
        return Stage("failed", _failure(store, run, wrote))
    return Stage(state, f"{answer.person} approved it. {text}" if answer else text)


def _failure(store: Store, run: Run, wrote: bool) -> str:
    if run.tasks.get("approve") == "failed":
        return "The request expired, or its approval failed. Nothing was changed. Ask again."
    # A hold, a conflict or a discrepancy records no failure, because it has a warning of its own.
    cause = failure_of_run(store, run.run_id) or "See the warning below, or the run's log."
    if wrote or run.tasks.get("apply") == "success":
        return f"The change was made, but something still needs attention. {cause}"
    return f"Nothing was published. {cause}"


def _outcome(run: Run, wrote: bool) -> Stage:
    if wrote:
        return Stage("done", "The figures are in the database and in the files.")
    if run.tasks.get("apply") == "success":
        return Stage("done", "It is recorded, and no figure has changed.")
    if run.tasks.get("check_for_revision") == "success":
        return Stage("done", "BNM has nothing new to publish.")
    return Stage("done", "There was nothing to change.")


def _step(run: Run, wrote: bool) -> Stage:
    if run.paused:
        return Stage("waiting", "Its DAG is paused, so it cannot start. Unpause the DAG in Airflow.")
    if run.tasks.get("approve") == "awaiting_input":
        return Stage("waiting", "It waits for approval, below.")
    if run.tasks.get("wait_for_files") == "deferred":
        return Stage("waiting", "It waits for the day's files in the inbox.")
    if wrote:
        return Stage("running", "Published. Writing the files and comparing with BNM ...")
    if run.tasks.get("preview") in ("queued", "running"):
        return Stage("running", "Working out the preview ...")
    return Stage("running", "Airflow is running it ...")
