"""Is today out, and is it right?"""

from dataclasses import dataclass
from decimal import Decimal

from fastapi import APIRouter, Request, Response

from myor import dag_names
from myor.console.rendering import reading, render
from myor.oversight.notices import Notice
from myor.oversight.status import Status, benchmark_status
from myor.publishing.bonds.status import bond_status
from myor.publishing.publication import Publication

router = APIRouter()

_FORMS = {
    "backfill": (dag_names.BACKFILL, "Catch up"),
    "restate": (dag_names.RESTATE, "Restate"),
    "calendar": (dag_names.CALENDAR, "Declare a day"),
}


@dataclass(frozen=True)
class Figure:
    name: str
    value: Decimal
    change: str


@router.get("/")
def today(request: Request) -> Response:
    with reading() as store:
        statuses = [benchmark_status(store, each) for each in store.settings.published_benchmarks()]
        # Both benchmarks share the calendar, so the same caveat would otherwise show twice.
        notices = {notice.text: (notice, _form(each, notice)) for each in statuses for notice in each.notices}
        return render(
            request,
            store,
            "today.html",
            now=statuses[0].now,
            cards=[(each, _timing(each), _figures(each)) for each in statuses],
            notices=list(notices.values()),
            bonds=bond_status(store),
            scheduled=store.settings.schedule,
        )


def _form(status: Status, notice: Notice) -> tuple[str, str] | None:
    if notice.remedy == "republish":
        return dag_names.dag_id(status.benchmark.name, "republish"), "Republish"
    return _FORMS[notice.remedy] if notice.remedy else None


def _timing(status: Status) -> str:
    due = status.due_at
    if status.first_published_at:
        out, gap = status.first_published_at, (due - status.first_published_at).total_seconds()
        return f"Out at {out:%H:%M:%S}, {_span(gap)} {'before' if gap >= 0 else 'after'} its due time of {due:%H:%M}"
    if late := status.overdue_since:
        return f"Was due {late:%a %Y-%m-%d %H:%M}, {_span((status.now - late).total_seconds())} ago"
    if status.closed_for:
        return f"Closed today ({status.closed_for}). Next due {due:%a %Y-%m-%d %H:%M}"
    return f"Due at {due:%H:%M}, in {_span((due - status.now).total_seconds())}"


def _span(seconds: float) -> str:
    hours, minutes = divmod(int(abs(seconds)) // 60, 60)
    if hours >= 48:
        return f"{hours // 24} days"
    return f"{hours} h {minutes} min" if hours else f"{minutes} min" if minutes else f"{int(abs(seconds))} s"


def _figures(status: Status) -> list[Figure]:
    now, before = (
        _values(each, status.benchmark.default_methodology) for each in (status.latest, status.previous)
    )
    return [Figure(name, value, _change(name, value, before.get(name))) for name, value in now.items()]


def _values(publication: Publication | None, methodology: str) -> dict[str, Decimal]:
    index = publication and publication.plain_index(methodology)
    if not (publication and publication.fixing and index):
        return {}
    return {"Rate": publication.fixing["rate"], "Index": index["value"], **publication.terms(methodology)}


def _change(name: str, value: Decimal, before: Decimal | None) -> str:
    if before is None:
        return ""
    if value == before:
        return "unchanged"
    return f"{value - before:+f}" if name == "Index" else f"{(value - before).scaleb(2):+f} bp"
