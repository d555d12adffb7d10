"""Requests for a second person's approval, and their answers.

They are events in the ledger, because whoever may trigger a run in Airflow may also edit its XComs.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from myor.store import events
from myor.store.database import Store
from myor.store.events import Event


@dataclass(frozen=True)
class ApprovalRequest:
    """Who asked, with which form, and the preview that the approver is shown. A run has only one."""

    benchmark: str
    requester: str
    form: Mapping[str, Any]
    subject: str
    body: str
    fingerprint: str
    release: str = "0.1.0"  # which did not record this


@dataclass(frozen=True)
class ApprovalResponse:
    person: str
    approved: bool
    answered_at: str


def record_request(store: Store, run_id: str, request: ApprovalRequest, message: str) -> None:
    today = store.settings.clock().date()
    event = Event(request.benchmark, today, "approval_requested", message, run_id, asdict(request))
    events.record(store, event, run_id)


def record_response(store: Store, run_id: str, request: ApprovalRequest, answer: ApprovalResponse) -> None:
    verb = "approved" if answer.approved else "rejected"
    message = f"{answer.person} {verb} the request of {request.requester}: {request.subject}."
    today, key = store.settings.clock().date(), f"{run_id} {answer.answered_at}"
    events.record(
        store, Event(request.benchmark, today, "approval_answered", message, key, asdict(answer)), run_id
    )


def request_of(store: Store, run_id: str) -> ApprovalRequest | None:
    detail = store.value(
        "SELECT detail FROM ledger.events WHERE kind = 'approval_requested' AND run_id = %s ORDER BY event_id",
        run_id,
    )
    return ApprovalRequest(**detail) if detail else None


def last_response(store: Store, run_id: str) -> ApprovalResponse | None:
    """Clearing the task asks again, so there may be several."""
    detail = store.value(
        "SELECT detail FROM ledger.events WHERE kind = 'approval_answered' AND run_id = %s ORDER BY event_id DESC",
        run_id,
    )
    return ApprovalResponse(**detail) if detail else None
