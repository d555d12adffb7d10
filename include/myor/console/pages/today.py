"""Is today out, is it right, and what is there to do?"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response

from myor.console.airflow_api import AirflowAsVisitor, AirflowRefused, Run
from myor.console.progress import progress_of
from myor.console.rendering import duration, page_request, reading, respond
from myor.oversight.status import Status, benchmark_statuses
from myor.oversight.warnings import CHECK, Action, StatusWarning
from myor.publishing.bonds.status import bond_status
from myor.services.health import service_problem, service_states
from myor.store.answers import Answer, answers_on
from myor.store.approvals import request_of
from myor.store.database import Store
from myor.web.today import today as shared_today

router = APIRouter()


@dataclass(frozen=True)
class NoticeWithAnswers:
    """A warning, with each source's answers for its day."""

    benchmark: str
    notice: StatusWarning
    answers: Sequence[Answer]


@dataclass
class Runs:
    """The runs that wait for approval, and the one that the page follows."""

    waiting: list[str] = field(default_factory=list)
    followed: Run | None = None
    faults: list[str] = field(default_factory=list)


async def _runs(
    airflow: AirflowAsVisitor, run: Annotated[str, Query(pattern=r"^([\w.-]+/[^\x00]+)?$")] = ""
) -> Runs:
    """Whatever Airflow answers, the figures are still shown."""
    runs = Runs()
    try:
        runs.waiting = await airflow.awaiting_approval()
    except AirflowRefused as refusal:
        if refusal.status != 403:  # a read-only login cannot approve, so it needs no list
            runs.faults.append(f"Requests for approval cannot be listed. {refusal}")
    try:
        runs.followed = await airflow.run(run) if run else None
    except AirflowRefused as refusal:
        runs.faults.append(f"That run cannot be followed. {refusal}")
    return runs


@router.get("/")
def today(request: Request, runs: Annotated[Runs, Depends(_runs)]) -> Response:
    with reading() as store:
        settings = store.settings
        statuses = benchmark_statuses(store)
        services = service_states(settings.home)
        return respond(
            request,
            store,
            shared_today(page_request(request, store)),
            statuses={each.benchmark.name: each for each in statuses},
            timings={each.benchmark.name: _timing(each) for each in statuses},
            actions={each.benchmark.name: _actions(each) for each in statuses},
            notices=_notices(store, statuses),
            requests={run_id: asked for run_id in runs.waiting if (asked := request_of(store, run_id))},
            progress=runs.followed and progress_of(store, runs.followed),
            faults=[*runs.faults, *filter(None, (service_problem(settings.home, each) for each in services))],
            services=services,
            bonds=bond_status(store),
            scheduled=settings.schedule,
            is_own_approval=settings.is_own_approval,
        )


def _notices(store: Store, statuses: Sequence[Status]) -> list[NoticeWithAnswers]:
    """The benchmarks share the calendar, so a notice about it would otherwise show twice."""
    found: dict[str, NoticeWithAnswers] = {}
    for status in statuses:
        for notice in status.notices:
            answers = answers_on(store, status.benchmark.name, notice.day) if notice.day else []
            found.setdefault(notice.text, NoticeWithAnswers(status.benchmark.name, notice, answers))
    return list(found.values())


def _actions(status: Status) -> list[Action]:
    if status.latest and not status.closed_for and status.now < status.final_at:
        form = {"reference_date": str(status.reference_date), "rate": None}
        return [CHECK, Action("republish", "Enter a rate", form)]
    return [CHECK]


def _timing(status: Status) -> str:
    due = status.due_at
    if status.first_published_at:
        out, gap = status.first_published_at, (due - status.first_published_at).total_seconds()
        return f"Out at {out:%H:%M:%S}, {duration(gap)} {'before' if gap >= 0 else 'after'} its due time of {due:%H:%M}"
    if late := status.overdue_since:
        return f"Was due {late:%a %Y-%m-%d %H:%M}, {duration((status.now - late).total_seconds())} ago"
    if status.closed_for:
        return f"Closed today ({status.closed_for}). Next due {due:%a %Y-%m-%d %H:%M}"
    return f"Due at {due:%H:%M}, in {duration((due - status.now).total_seconds())}"
