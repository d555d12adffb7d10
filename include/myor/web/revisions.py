"""Each change that replaced published figures: the old and the new value, and the reason. It names no operator."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple
from uuid import NAMESPACE_URL, uuid5

from pydantic import Field

from myor.formatting import Row, as_text
from myor.store.database import Store
from myor.store.published import figures, versions
from myor.store.published.figures import FigureKey, VersionKey
from myor.web.page import Day, Page, PageQuery, PageRequest

PER_PAGE = 20
LARGEST_ID = 2**63 - 1


class RevisionsQuery(PageQuery):
    """With `change`, the page lists that change's days from `first` on. Otherwise it lists changes."""

    before: int = Field(LARGEST_ID, ge=0, le=LARGEST_ID)
    change: int | None = Field(None, ge=0, le=LARGEST_ID)
    first: Day = date.min


class Difference(NamedTuple):
    figure: str
    old: Decimal | None
    new: Decimal | None


@dataclass(frozen=True)
class Revision:
    version: Row
    differences: list[Difference]

    @property
    def feed_id(self) -> str:
        """With the time, so that another store's change of the same number has another id."""
        return uuid5(
            NAMESPACE_URL, f"myor:{self.version['change_id']}:{as_text(self.version['published_at'])}"
        ).urn


def revisions(request: PageRequest) -> Page:
    store, query = request.store, request.query(RevisionsQuery)
    if query.change is None:
        rows = figures.revising_changes(store, query.before, PER_PAGE + 1)
        more = rows[PER_PAGE:] and {"before": rows[PER_PAGE - 1]["change_id"]}
    else:
        rows = figures.revised_days(store, query.change, query.first, PER_PAGE + 1)
        more = rows[PER_PAGE:] and {"change": query.change, "first": rows[PER_PAGE]["publication_date"]}
    shown = _with_differences(store, rows[:PER_PAGE])
    return Page("revisions.html", {"revisions": shown, "change": query.change, "more": more})


def revisions_feed(request: PageRequest) -> Page:
    store = request.store
    request.query(PageQuery)
    shown = _with_differences(store, figures.revising_changes(store, LARGEST_ID, PER_PAGE))
    updated = max((each.version["published_at"] for each in shown), default=None) or versions.clock(store)
    feed_id = uuid5(NAMESPACE_URL, f"myor:revisions:{store.rehearsal}").urn
    return Page("revisions.atom", {"revisions": shown, "updated": updated, "feed_id": feed_id})


def _with_differences(store: Store, rows: list[Row]) -> list[Revision]:
    keys = [VersionKey(row["benchmark"], row["publication_date"], row["version"]) for row in rows]
    replaced = [each._replace(version=each.version - 1) for each in keys]
    found, shown = figures.figures_of(store, [*keys, *replaced]), []
    for row, key, earlier in zip(rows, keys, replaced, strict=True):
        old, new = found[earlier], found[key]
        changed = [each for each in new | old if old.get(each) != new.get(each)]
        shown.append(
            Revision(row, [Difference(_label(each), old.get(each), new.get(each)) for each in changed])
        )
    return shown


def _label(figure: FigureKey) -> str:
    publisher = figure.group.upper()
    return {
        "rate": f"Rate for {figure.day} (%)",
        "plain": f"{publisher} index of {figure.day}",
        "term": f"{publisher} {figure.name} rate (%)",
        "level": f"{figure.group} index, bucket {figure.name}",
    }.get(figure.kind, f"{publisher} {figure.kind} {figure.name} index of {figure.day}")
