"""An operator's change through Airflow: preview, approval by a second person, then the change as previewed."""

import re
from datetime import timedelta
from typing import Any

from airflow.providers.standard.operators.hitl import ApprovalOperator
from airflow.sdk import get_current_context, task
from airflow.sdk.exceptions import AirflowSkipException

from myor.errors import PublicationRefused
from myor.orchestration.forms import Proposer
from myor.orchestration.runtime import authority, log, send_alerts, task_store
from myor.orchestration.tasks import attempt, form
from myor.publishing.changes.calendar import stalled_by
from myor.publishing.changes.preview import preview
from myor.publishing.changes.proposal import apply, required_reason
from myor.publishing.publication import describe_written
from myor.store.database import REHEARSAL_NOTICE


def approved_change(propose: Proposer) -> tuple[Any, Any]:
    """Wires the three steps, and returns the first and the last."""

    @task(task_id="preview", retries=0, multiple_outputs=True)
    def show() -> dict[str, str]:
        with task_store() as store:
            # A second preview under the first one's approval would apply something that nobody saw.
            if get_current_context()["task_instance"].try_number > 1:
                raise PublicationRefused("A request is previewed only once. Trigger a new run to ask again.")
            proposal = propose(store)
        log.info("%s.\n%s", proposal.title, text := preview(proposal))
        if not proposal.changes_something:
            raise AirflowSkipException("Nothing would change, so there is nothing to approve.")
        # Escaped, so that the approver reads the reason as it will be published and not as Markdown.
        reason = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", required_reason(form()["reason"]))
        asked = f"Asked by {authority().actor}, because: {reason}"
        body = "\n\n".join([*[REHEARSAL_NOTICE] * store.rehearsal, asked, text])
        return {"subject": proposal.title, "body": body, "fingerprint": proposal.fingerprint}

    @task(task_id="apply", on_success_callback=send_alerts)
    def apply_as_previewed(fingerprint: str, answer: dict[str, Any] | None) -> None:
        approved = answer and answer["chosen_options"] == [ApprovalOperator.APPROVE]
        approver = answer["responded_by_user"]["name"] if answer and approved else None
        with task_store() as store:
            proposal = propose(store)
            written = apply(store, proposal, authority(approver), approved_fingerprint=fingerprint)
            lines = [line for name in written for line in describe_written(store, name, written[name])]
            log.info("%s", "\n".join(lines) or "No published figure has changed.")
            for benchmark in stalled_by(store, proposal.declaration.day) if proposal.declaration else ():
                if stop := attempt(store, benchmark).stop:
                    log.warning("%s", stop)

    shown: Any = show()
    approval = ApprovalOperator(
        task_id="approve",
        subject=shown["subject"],
        body=shown["body"],
        response_timeout=timedelta(days=1),
        execution_timeout=None,
        retries=0,
    )
    return shown, apply_as_previewed(shown["fingerprint"], approval.output)  # type: ignore[arg-type]
