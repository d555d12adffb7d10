"""An operator's change through Airflow: preview, approval by a second person, then the change as previewed."""

import re
from collections.abc import Callable
from datetime import timedelta
from decimal import Decimal
from typing import Any

from airflow.providers.standard.operators.hitl import ApprovalOperator
from airflow.sdk import get_current_context, task
from airflow.sdk.exceptions import AirflowSkipException

from myor.errors import InputError, PublicationRefused
from myor.orchestration.runtime import authority, log, send_alerts, task_store
from myor.orchestration.tasks import attempt, form, form_date
from myor.publishing.calendar_change import propose_calendar_change, stalled_by
from myor.publishing.differences import preview
from myor.publishing.manual import propose_rate
from myor.publishing.proposal import Proposal, apply, required_reason
from myor.publishing.publication import describe_written
from myor.publishing.restate import propose_restatement
from myor.store.database import REHEARSAL_NOTICE, Store

Proposer = Callable[[Store], Proposal]


def rate_from_form(benchmark: str) -> Proposer:
    def propose(store: Store) -> Proposal:
        chosen = store.settings.benchmark(benchmark)
        return propose_rate(store, chosen, _form_rate(), form()["reason"], confirm=form()["confirm"])

    return propose


def restatement_from_form(store: Store) -> Proposal:
    chosen = store.settings.benchmark(form()["benchmark"])
    return propose_restatement(store, chosen, form()["reason"], form_date("reference_date"), _form_rate())


def calendar_change_from_form(store: Store) -> Proposal:
    day = form_date("date")
    if day is None:
        raise InputError("The form has no date. Trigger the DAG again with one.")
    return propose_calendar_change(store, day, form()["action"] == "close", form()["reason"])


@task.branch
def fetch_or_ask_approval() -> str:
    return "preview" if _form_rate() is not None or form()["confirm"] else "check_for_revision"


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


def _form_rate() -> Decimal | None:
    return Decimal(text) if (text := (form()["rate"] or "").strip()) else None
