"""An operator's change through Airflow: preview, approval by a second person, then the change as previewed.

The three steps pass nothing through XComs. The request and its answer are in the ledger, so editing an XCom, or
marking or clearing a task, cannot stand in for the second person.
"""

import re
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from airflow.providers.standard.operators.hitl import ApprovalOperator
from airflow.sdk import Context, get_current_context, task
from airflow.sdk.exceptions import AirflowSkipException

from myor.delivery.notices import with_holders
from myor.errors import PublicationRefused
from myor.orchestration.forms import Proposer
from myor.orchestration.runtime import authority, benchmark_of, log, run_id_of, send_alerts, task_store
from myor.orchestration.tasks import form, resume_after
from myor.publishing.changes.preview import preview, shows_the_same
from myor.publishing.changes.proposal import Proposal, apply, required_reason
from myor.publishing.publication import describe_written
from myor.store import approvals
from myor.store.approvals import ApprovalRequest, ApprovalResponse
from myor.store.database import REHEARSAL_NOTICE, Store
from myor.version import VERSION


class RecordedApproval(ApprovalOperator):
    """Shows the request that the ledger holds, and writes Airflow's own record of the answer beside it."""

    def execute(self, context: Context) -> Any:
        with task_store() as store:
            request = _this_request(store)
        self.subject, self.body = request.subject, request.body
        return super().execute(context)

    def execute_complete(self, context: Context, event: dict[str, Any]) -> Any:
        # Airflow builds the event from its record of who was logged in and answered. A time-out has nobody.
        if person := event.get("responded_by_user"):
            approved = event["chosen_options"] == [self.APPROVE]
            answer = ApprovalResponse(person["name"], approved, event["responded_at"].isoformat())
            with task_store() as store:
                approvals.record_response(store, _this_run(), _this_request(store), answer)
        return super().execute_complete(context, event)


def add_approval_tasks(propose: Proposer) -> tuple[Any, Any]:
    """Wires the three steps, and returns the first and the last."""

    @task(task_id="preview", retries=0, on_success_callback=send_alerts)
    def show() -> None:
        with task_store() as store:
            # A second preview under the first one's approval would apply something that nobody saw.
            if approvals.request_of(store, _this_run()):
                raise PublicationRefused("A request is previewed only once. Trigger a new run to ask again.")
            _ask_for_approval(store, propose(store))

    @task(task_id="apply", on_success_callback=send_alerts)
    def apply_as_previewed() -> None:
        with task_store() as store:
            request, answer = _this_request(store), approvals.last_response(store, _this_run())
            approver = answer.person if answer and answer.approved else None
            proposal = propose(store)
            # After an upgrade the fingerprint differs, even if all that the approver saw is still true.
            stands = request.release != VERSION and shows_the_same(proposal, request.subject, request.body)
            approved = proposal.fingerprint if stands else request.fingerprint
            written = apply(store, proposal, authority(approver), approved_fingerprint=approved)
            lines = [line for name in written for line in describe_written(store, name, written[name])]
            log.info("%s", "\n".join(lines) or "No published figure has changed.")
            resume_after(store, proposal)

    shown, applied = show(), apply_as_previewed()
    approval = RecordedApproval(
        task_id="approve",
        subject="Approve a change",
        response_timeout=timedelta(days=1),
        execution_timeout=None,
        retries=0,
    )
    shown >> approval >> applied
    return shown, applied


def _ask_for_approval(store: Store, proposal: Proposal) -> None:
    log.info("%s.\n%s", proposal.title, text := preview(with_holders(store, proposal)))
    if not proposal.changes_something:
        raise AirflowSkipException("Nothing would change, so there is nothing to approve.")
    requester, reason = authority().actor, required_reason(form()["reason"])
    # Escaped, so that the approver reads the reason as it will be published and not as Markdown.
    escaped = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", reason)
    notice = [REHEARSAL_NOTICE] if store.rehearsal else []
    body = [*notice, f"Asked by {requester}, because: {escaped}", text]
    benchmark = benchmark_of(get_current_context())
    request = ApprovalRequest(
        benchmark, requester, form(), proposal.title, "\n\n".join(body), proposal.fingerprint, VERSION
    )
    message = (
        f"{requester} asks for approval: {proposal.title}. The reason: {reason.rstrip('.')}. "
        "Nothing changes until it is approved, on the console's Today page or under Required Actions. "
        "The request expires after a day."
    )
    approvals.record_request(store, _this_run(), request, message)


def _this_request(store: Store) -> ApprovalRequest:
    """A deleted run's id can be given to a new run, which must not inherit its approval."""
    request = approvals.request_of(store, _this_run())
    if request is None or (request.requester, _filled(request.form)) != (authority().actor, _filled(form())):
        raise PublicationRefused(
            "This run has no preview of its own, so nothing was changed. Trigger a new run to ask again."
        )
    return request


def _filled(fields: Mapping[str, Any]) -> dict[str, Any]:
    """An upgrade may have added a field to the form since the request was made."""
    return {name: value for name, value in fields.items() if value}


def _this_run() -> str:
    return run_id_of(get_current_context()["dag_run"])
