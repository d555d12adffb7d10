"""A benchmark's card on Today: its figures, their change on the day, and its timing."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from myor.console.rendering import duration
from myor.formatting import Row
from myor.oversight.status import Status
from myor.oversight.warnings import CHECK, Action
from myor.publishing.publication import Publication
from myor.publishing.timing import final_at
from myor.settings import Settings


@dataclass(frozen=True)
class Figure:
    name: str
    value: Decimal
    change: str


@dataclass(frozen=True)
class Card:
    """`ahead` are the furthest lag and shift values. `final_at` is that of the publication shown."""

    status: Status
    timing: str
    figures: list[Figure]
    ahead: list[Row]
    final_at: datetime | None
    actions: list[Action]


def card_of(status: Status, settings: Settings) -> Card:
    latest, methodology = status.latest, status.benchmark.default_methodology
    rows = sorted(latest.content.rows("indexes") if latest else [], key=lambda row: row["index_date"])
    ahead = {
        (row["method"], row["lookback"]): row
        for row in rows
        if row["methodology"] == methodology and row["method"] != "plain"
    }
    actions = [CHECK]
    if latest and not status.closed_for and status.now < final_at(settings, status.now.date()):
        actions.append(Action("republish", "Enter a rate", {"rate": None}))
    return Card(
        status,
        _timing(status),
        _figures(status),
        [ahead[key] for key in sorted(ahead)],
        final_at(settings, latest.version["publication_date"]) if latest else None,
        actions,
    )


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
